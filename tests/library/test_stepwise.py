import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

import observers
from observers.filtering.replay import Readings, replay
from observers.filtering.stepwise import StepwiseFilter
from observers.model.sensors import Timing
from observers.scenario.experiment import Experiment
from tests.estimator_cases import each_estimator, scenario_of


@each_estimator()
def test_row_by_row_gives_the_numbers_of_the_whole_log(options):
    scenario = scenario_of(
        ["x2", "-sin(x1) - 0.3*x2 + u"], ["x1", "x2 + u"], options, inputs=["u"], noise__sensor=0.01
    )
    generator = np.random.default_rng(0)
    times = 3 + np.cumsum(generator.uniform(0.01, 0.05, 40))
    outputs = 0.3 * generator.normal(size=(40, 2))
    outputs[generator.random((40, 2)) < 0.3] = np.nan
    readings = Readings(times, outputs, generator.normal(size=(40, 1)))
    experiment = Experiment.for_readings(scenario, readings.timing)
    (whole,) = replay(experiment.setup, experiment.estimators, readings)

    stepwise = StepwiseFilter(experiment.members[0])
    for row, time in enumerate(times):
        stepwise.step(time, outputs[row], readings.inputs[row])
        np.testing.assert_allclose(stepwise.estimate, whole["estimate"][row, :, 0], atol=1e-9)
        if "covariance" in whole:
            np.testing.assert_allclose(stepwise.covariance, whole["covariance"][row], atol=1e-9)


def stepwise_walk(options):
    walk = scenario_of(["0"], ["x1"], options, noise__process=2, noise__sensor=0.05)
    return StepwiseFilter(Experiment.for_readings(walk, Timing.every(0.1, 1)).members[0])


def test_it_is_the_kalman_filter_on_a_random_walk():
    ours, theirs = stepwise_walk({"kind": "ekf"}), KalmanFilter(1, 1)
    theirs.H, theirs.Q, theirs.R = np.eye(1), 0.2 * np.eye(1), 0.5 * np.eye(1)
    for row, y in enumerate([0.3, -1.0, 0.7, 0.2]):
        if row:
            theirs.predict()
        theirs.update(y)
        ours.step(0.1 * row, [y])
        np.testing.assert_allclose([ours.estimate, ours.covariance[0]], [theirs.x[0], theirs.P[0]])


def test_bad_steps_are_refused_with_their_cause():
    stepwise = stepwise_walk({"kind": "ekf"})
    stepwise.step(1.0, [0.0])
    with pytest.raises(ValueError, match="never fall"):
        stepwise.step(0.5, [0.0])
    with pytest.raises(ValueError, match="needs 1 readings"):
        stepwise.step(2.0, [0.0, 1.0])
    with pytest.raises(observers.ScenarioError, match="loop_delay"):
        stepwise_walk({"kind": "cgekf", "loop_delay": 0.1})
