import io

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from filterpy.kalman import KalmanFilter

import observers
from observers.filtering.tuning import fit_noise
from observers.logs.example import example_log
from observers.logs.files import open_log
from observers.numerics.linear import discretise
from tests.estimator_cases import each_estimator, scenario_of
from tests.references import SCENARIOS, real_log

SPRING = observers.load("mass-spring").replace(
    {
        "estimators": [{"kind": "ekf"}],
        "noise": {"process": [0, 0.1], "sensor_variance": 0.01, "sample_period": 0.02},
    }
)


def test_the_filter_its_likelihood_and_the_smoother_agree_with_filterpy(filtered, tmp_path):
    text = example_log(SPRING)
    result, y = filtered(SPRING, text, smooth=True), pd.read_csv(io.StringIO(text))["y1"].to_numpy()
    theirs = KalmanFilter(2, 1)
    theirs.F, theirs.Q = discretise(np.array([[0, 1], [-4, -0.2]]), np.diag([0, 0.1]), 0.02)
    theirs.x, theirs.P, theirs.H, theirs.R = (
        np.array([1.0, 0]),
        0.25 * np.eye(2),
        np.eye(1, 2),
        0.01 * np.eye(1),
    )
    means, covariances, before, spreads = theirs.batch_filter(y[1:])
    smoothed, smoothed_P, *_ = theirs.rts_smoother(means, covariances)
    ekf, smoother = result.estimators.values()
    np.testing.assert_allclose(ekf.estimate[1:], means, atol=1e-7)
    np.testing.assert_allclose(smoother.estimate[1:], smoothed, atol=1e-7)
    np.testing.assert_allclose(smoother.std[1:] ** 2, np.einsum("kii->ki", smoothed_P), rtol=1e-6)
    innovations, variances = y[1:] - before[:, 0], spreads[:, 0, 0] + 0.01
    np.testing.assert_allclose(ekf.nis[1:], innovations**2 / variances, atol=1e-5)
    tuning = fit_noise(SPRING, open_log(SPRING, tmp_path / "log").readings, lambda _: True)
    assert tuning.before == pytest.approx(
        scipy.stats.norm.logpdf(innovations, 0, variances**0.5).sum()
    )
    assert smoother.rmse["x2"] < 0.8 * ekf.rmse["x2"]


@each_estimator()
def test_every_estimator_runs_on_a_log(filtered, options):
    scenario = SPRING.replace({"estimators": [options], "start.estimate": [0.5, 0]})
    outcome = filtered(scenario, example_log(SPRING)).estimators["it"]
    assert np.sqrt(np.mean(outcome.error["x1"][100:] ** 2)) < 0.08
    if np.isfinite(outcome.std).all():
        assert outcome.nis[100:].mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("wrong", [(1e4, 1e-4), (1e-6, 100), (1, 1)])
def test_tuning_recovers_the_true_levels(tmp_path, wrong):
    (tmp_path / "log").write_text(example_log(SPRING.replace({"simulation.duration": 100})))
    start = SPRING.replace(
        {"noise.process": [0, 0.1 * wrong[0]], "noise.sensor_variance": 0.01 * wrong[1]}
    )
    tuning = fit_noise(start, open_log(start, tmp_path / "log").readings, lambda _: True)
    for level, true in zip(tuning.levels, (0.1, 0.01), strict=True):
        assert abs(np.log(level.after / true)) < 1.5 * np.log(level.factor) < 0.5
    assert tuning.levels[1].factor == pytest.approx(np.exp(1.96 * np.sqrt(2 / 5000)), abs=0.005)
    assert observers.tune(start, tmp_path / "log").noise.process[0] == 0


def test_the_commands(command, tmp_path):
    (tmp_path / "log").write_text(example_log(SPRING))
    printed = command("filter", SPRING, tmp_path / "log", "--json", "--csv", tmp_path / "out").json
    table = pd.read_csv(tmp_path / "out")
    assert list(table) == ["time", "ekf.x1", "ekf.x1.std", "ekf.x2", "ekf.x2.std"]
    assert len(table) == printed["rows"] == 501
    assert "smoother" in command("filter", SPRING, tmp_path / "log", "--smooth").out
    tuned = command("tune", SPRING, tmp_path / "log")
    (tmp_path / "tuned.toml").write_text(tuned.out)
    assert observers.load(tmp_path / "tuned.toml") == observers.tune(SPRING, tmp_path / "log")
    assert "before" in tuned.err
    assert command("filter", SPRING, tmp_path / "absent").status == 2


def test_the_recorded_pendulum():
    result = observers.filter_log(
        SCENARIOS / "recorded-pendulum.toml",
        real_log("multiarm_pendulum_100hz.csv"),
    )
    assert np.sqrt(np.mean(result.estimators["ekf"].error["omega"][100:] ** 2)) == pytest.approx(
        0.035, abs=0.001
    )


def test_the_wheel_gives_its_frequency_and_the_gyro_s_bias():
    scenario = scenario_of(
        ["x2", "-x3*sin(x1) - 0.034*x2", "0", "0"],
        ["x2 + x4"],
        {"kind": "ekf"},
        noise={"process": [0, 1e-4, 0, 0], "sensor_variance": 1e-4},
        start={"estimate": [0, 0.6, 15, 0], "covariance": [0.1, 0.1, 25, 0.01]},
    )
    final = (
        observers.filter_log(scenario, real_log("wheel_pendulum_gyro.csv"))
        .estimators["ekf"]
        .estimate[-1]
    )
    assert final[2] == pytest.approx(19.3, abs=0.06) and final[3] == pytest.approx(
        -0.031, abs=0.001
    )


def test_nis_shows_where_the_swing_up_leaves_its_model():
    scenario = scenario_of(
        ["x2", "(u - 4.051*sin(x1) - 0.0198*x2 - 0.0409*tanh(x2/0.1))/0.2084"],
        ["x1"],
        {"kind": "ekf"},
        inputs=["u"],
        noise={"process": [0, 0.01], "sensor_variance": 1e-6},
        log={"outputs": ["position"], "inputs": ["torque"]},
    )
    result = observers.filter_log(scenario, real_log("dfki_pendulum_swingup.csv"))
    nis, fitted = result.estimators["ekf"].nis, result.time < 3.5
    assert nis[~fitted].mean() > 5 * nis[fitted].mean()


def test_the_heaters_model_runs_free_within_its_error():
    def heater(k, sign, gain):
        loss = f"0.001*(5.012*(296.61 - x{k}) + 5.1e-8*(296.61^4 - x{k}^4))"
        return f"({loss} {sign} 0.0002*(5.012*(x2 - x1) + 5.1e-8*(x2^4 - x1^4)) + {gain}*Q{k})/2"

    scenario = scenario_of(
        [heater(1, "+", 0.006412), heater(2, "-", 0.003259), "(x1 - x3)/16.4", "(x2 - x4)/16.4"],
        ["x3", "x4"],
        {"kind": "luenberger", "gain": 0},
        inputs=["Q1", "Q2"],
        start={"estimate": [293.98, 293.08] * 2},
        log={
            "outputs": ["temperature 1", "temperature 2"],
            "inputs": ["heater 1", "heater 2"],
            "offset": {"temperature 1": 273.15, "temperature 2": 273.15},
        },
    )
    result = observers.filter_log(scenario, real_log("tclab_two_heaters.txt"))
    assert np.sqrt(np.mean(result.estimators["luenberger"].innovation ** 2)) == pytest.approx(
        0.62, abs=0.01
    )
