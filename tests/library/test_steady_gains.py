"""Constant and steady gains with slow, uneven or missing readings, and on plants that change."""

import control
import numpy as np
import pytest
import scipy.linalg

import observers
from observers.filtering.replay import Readings, replay
from observers.scenario.experiment import Experiment
from tests.estimator_cases import linear_rows, scenario_of

FROM_NOISE = ["lkf", "cgekf", "scheduled", "sdre"]
PLACED = [{"kind": "luenberger"}, {"kind": "norm-based", "p": 2}]
ALL = [*({"kind": kind} for kind in FROM_NOISE), *PLACED]
CART = ["x2", "0"]


def on_log(scenario, times, outputs):
    """The designs, and what each estimator makes of the readings."""
    readings = Readings(np.asarray(times, float), outputs, np.zeros((len(times), 0)))
    experiment = Experiment.for_readings(scenario, readings.timing)
    assert not experiment.refused
    found = replay(experiment.setup, experiment.estimators, readings)
    return [member.design for member in experiment.members], found


def notes_of(scenario):
    return [note for member in Experiment.of(scenario).members for note in member.design.notes]


def test_the_sampled_gain_in_nanometres():
    noise = {"process": [1e-20, 5e-20], "sensor_variance": 1e-20, "sample_period": 0.1}
    scenario = scenario_of(
        ["x2", "-2*x1-0.3*x2"], ["x1"], ALL[:4], noise=noise, start__covariance=1e-19
    )
    for outcome in observers.run(scenario).estimators.values():
        np.testing.assert_allclose(outcome.gain[0, -1, :, 0], [3.4671, 3.3027], rtol=1e-4)


def test_the_sdre_filter_does_not_depend_on_each_states_unit():
    def gain(a, b):
        scenario = scenario_of(
            [f"{a / b}*x2", f"-{b}*sin(x1/{a})"],
            [f"x1/{a}"],
            {"kind": "sdre"},
            noise__process=[a**2, b**2],
            start={"state": [a, 0], "covariance": [a**2, b**2]},
            plant__box={"x1": [-3 * a, 3 * a], "x2": [-3 * b, 3 * b]},
            simulation__duration=1,
        )
        return observers.run(scenario).estimators["sdre"].gain[0, :, :, 0] / [a, b]

    np.testing.assert_allclose(gain(1e-9, 1e6), gain(1.0, 1.0), rtol=1e-5)


def test_a_slow_sensor_gets_the_discrete_kalman_gain_and_a_true_covariance():
    noise = {"process": [0, 100], "sensor_variance": 1, "sample_period": 1}
    simulation = {"runs": 200, "duration": 30, "step": 0.1}
    scenario = scenario_of(CART, ["x1"], ALL[:4], noise=noise, simulation=simulation)
    transition, Q = np.array([[1, 1], [0, 1]]), 100 * np.array([[1 / 3, 1 / 2], [1 / 2, 1]])
    predictor = control.dlqe(transition, np.eye(2), [[1, 0]], Q, 1)[0]
    for outcome in observers.run(scenario).estimators.values():
        np.testing.assert_allclose(transition @ outcome.gain[0, -1], predictor, rtol=1e-6)
        assert outcome.nees == pytest.approx(2, rel=0.2)


def test_sampled_gains_tend_to_the_continuous_ones():
    scenario = scenario_of(
        ["x2", "-sin(x1)"],
        ["x1"],
        ALL,
        start__state=[2, 0],
        world__noise_scale=0,
        simulation={"runs": 1, "duration": 1, "step": 1e-3},
    )
    continuous = observers.run(scenario).estimators
    sampled = observers.run(scenario.replace({"noise.sample_period": 1e-3})).estimators
    for label, outcome in continuous.items():
        np.testing.assert_allclose(sampled[label].gain[0, -1], outcome.gain[0, -1], rtol=5e-3)


def test_placed_poles_are_kept_at_a_long_period():
    estimators = [options | {"poles": [-3, -4]} for options in PLACED]
    scenario = scenario_of(CART, ["x1"], estimators, noise__sample_period=1)
    for outcome in observers.run(scenario).estimators.values():
        loop = (np.eye(2) - outcome.gain[0, -1] @ [[1, 0]]) @ [[1, 1], [0, 1]]
        np.testing.assert_allclose(np.sort(np.linalg.eigvals(loop)), np.exp([-4, -3]))
    assert not notes_of(scenario)


@pytest.mark.parametrize("seed", range(8))
def test_sensors_with_their_own_rates_jitter_and_gaps(seed):
    """Errors die out unless a note says otherwise, and no band is below the Kalman filter's."""
    generator = np.random.default_rng(seed)
    A, C = generator.normal(size=(3, 3)), generator.normal(size=(2, 3))
    A -= np.linalg.eigvals(A).real.max() * np.eye(3)
    times = np.cumsum(generator.uniform(0.08, 0.12, 900))
    outputs = np.zeros((900, 2))
    outputs[np.arange(900) % generator.integers(2, 20) > 0, 0] = np.nan
    outputs[generator.random(900) < 0.1] = np.nan
    scenario = scenario_of(
        linear_rows(A),
        linear_rows(C),
        [{"kind": "ekf"}, *ALL],
        noise={"process": 1, "sensor_variance": (10 ** generator.uniform(-4, 0, 2)).tolist()},
        start__estimate=[1, 1, 1],
        simulation__step=0.05,
    )
    designs, (kalman, *others) = on_log(scenario, times, outputs)
    assert not any(design.notes for design in designs)
    least = np.diagonal(kalman["covariance"], axis1=1, axis2=2)
    for found in others:
        assert np.abs(found["estimate"][-1]).max() < 1e-2
        if "covariance" in found:
            assert np.all(np.diagonal(found["covariance"], axis1=1, axis2=2) >= least * (1 - 1e-6))


def test_the_band_is_the_spread_of_the_errors_through_a_gap():
    generator, runs = np.random.default_rng(0), 150
    times = np.delete(np.arange(40) * 0.5, range(20, 30))
    noise = {"process": [0, 1], "sensor_variance": [1, 0.04]}
    scenario = scenario_of(CART, ["x1", "x2"], ALL[:4], noise=noise, simulation__step=0.5)
    states = [generator.normal(size=(runs, 2)) * np.sqrt(scenario.start.covariance)]
    for gap in np.diff(times):
        Q = [[gap**3 / 3, gap**2 / 2], [gap**2 / 2, gap]]
        states.append(
            states[-1] @ [[1, 0], [gap, 1]] + generator.multivariate_normal([0, 0], Q, runs)
        )
    truths = np.stack(states, axis=1)
    outputs = truths + generator.normal(size=truths.shape) * [1, 0.2]
    outputs[:, np.arange(len(times)) % 3 > 0, 0] = np.nan
    logs = [Readings(times, each, np.zeros((len(times), 0))) for each in outputs]
    experiment = Experiment.for_readings(scenario, logs[0].timing)
    results = [replay(experiment.setup, experiment.estimators, log) for log in logs]
    for found in zip(*results, strict=True):
        errors = truths - [run["estimate"][..., 0] for run in found]
        weights = np.linalg.inv(found[0]["covariance"])
        nees = np.einsum("rti,tij,rtj->t", errors, weights, errors) / runs
        np.testing.assert_allclose(nees, 2, atol=0.6)


@pytest.mark.parametrize(
    ("options", "unstable", "cure"),
    [
        ({"kind": "luenberger", "gain": [[1.99]]}, False, {}),
        ({"kind": "luenberger", "gain": [[2.01]]}, True, {"gain": None, "poles": [-2.01]}),
        ({"kind": "norm-based", "gain": [[2.01]]}, True, {"gain": None, "poles": [-2.01]}),
        ({"kind": "luenberger", "poles": [-9], "loop_gain": 1.9}, False, {}),
        ({"kind": "luenberger", "poles": [-9], "loop_gain": 2.1}, True, {"loop_gain": 1}),
        ({"kind": "luenberger", "poles": [-9], "loop_delay": 1.5}, False, {}),
        ({"kind": "luenberger", "poles": [-9], "loop_delay": 2.5}, True, {"loop_delay": 0}),
        ({"kind": "cgekf", "loop_gain": 3.2}, False, {}),
        ({"kind": "cgekf", "loop_gain": 3.3}, True, {"loop_gain": 1}),
    ],
)
def test_the_note_comes_exactly_when_the_sampled_loop_is_unstable(options, unstable, cure):
    def noted_and_grown(options):
        scenario = scenario_of(
            ["0"],
            ["x1"],
            {key: value for key, value in options.items() if value is not None} | {"label": "it"},
            noise__sample_period=1,
            world__noise_scale=0,
            start__estimate=[0.1],
            simulation={"runs": 1, "duration": 200, "step": 0.1},
        )
        late = observers.run(scenario).estimators["it"].estimate[0, -50:]
        return bool(notes_of(scenario)), bool(np.abs(late).max() > 0.3)

    assert noted_and_grown(options) == (unstable, unstable)
    assert noted_and_grown(options | cure) == (False, False)


def test_a_log_too_uneven_for_one_gain_gets_the_note():
    times = np.cumsum(np.tile([1, 1, 1, 1, 9, 9, 9], 60))
    estimators = [{"kind": "cgekf"}, {"kind": "ekf"}]
    scenario = scenario_of(CART, ["x1"], estimators, start__estimate=[1, 1], simulation__step=1)
    (design, _), (steady, kalman) = on_log(scenario, times, np.zeros((len(times), 1)))
    assert len(design.notes) == 1
    assert np.abs(steady["estimate"][-1]).max() > 1e3 > 1e-3 > np.abs(kalman["estimate"][-1]).max()


def test_a_mode_that_dies_between_readings_does_not_stop_the_design():
    A = np.array([[-200, 1], [0, 0]])
    options = {"kind": "luenberger", "poles": [-1, -2]}
    scenario = scenario_of(linear_rows(A), ["x1 + x2"], options, noise__sample_period=1)
    K = Experiment.of(scenario).members[0].estimator.numbers["H"]
    loop = (np.eye(2) - K @ [[1, 1]]) @ scipy.linalg.expm(A)
    assert np.abs(np.linalg.eigvals(loop)).max() < 0.6
    assert len(notes_of(scenario)) == 1


@pytest.mark.parametrize("period", [0, 0.1])
@pytest.mark.parametrize("stiffness", ["4 + 3*cos(t)", "4 + 3*u"])
def test_the_linear_filter_follows_a_plant_that_changes(stiffness, period):
    scenario = scenario_of(
        ["x2", f"-({stiffness})*x1 - 0.5*x2"],
        ["(2 + sin(t))*x1"],
        [{"kind": "ekf"}, {"kind": "lkf", "steady": False, "label": "moving"}, *ALL[:2]],
        inputs=["u"],
        noise={"process": [0, 0.01], "sensor": 0.01, "sample_period": period},
        start__state=[2, 0],
        simulation={"runs": 1, "duration": 6, "input": ["cos(t)"]},
    )
    found = observers.run(scenario).estimators
    np.testing.assert_allclose(found["moving"].estimate, found["ekf"].estimate, atol=1e-9)
    np.testing.assert_allclose(found["lkf"].estimate, found["cgekf"].estimate, atol=1e-9)
    noted = [bool(member.design.notes) for member in Experiment.of(scenario).members]
    assert noted == [False, False, True, True]


@pytest.mark.parametrize(
    ("rate", "signal", "frozen"),
    [("-(2+u)*x1", "sin(t)", True), ("-(2+u)*x1", "0", False), ("-x1 + u + cos(t)", "1", False)],
)
def test_a_gain_is_called_frozen_only_if_the_slopes_move(rate, signal, frozen):
    scenario = scenario_of([rate], ["x1"], ALL, inputs=["u"], simulation__input=[signal])
    for member in Experiment.of(scenario).members:
        assert bool(member.design.notes) == (frozen and member.label != "sdre")
