"""The constant-gain EKF of Safonov and Athans: the nonlinear model with a steady Kalman gain."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from observers.estimators.base import Estimator
from observers.estimators.constant_gain import (
    OBSERVER_EQUATION,
    LoopDelay,
    LoopGain,
    loop_theorems,
)
from observers.estimators.design import Assumptions, Design, DesignPoint, EstimatorOptions
from observers.estimators.gain_notes import frozen_gain_notes, unstable_loop_notes
from observers.estimators.notes import Note
from observers.estimators.steady import SampledSteadyKalman, SteadyKalman, sampled_kalman_gain
from observers.estimators.theorems import (
    LinearLoop,
    Positivity,
)
from observers.numerics.linear import kalman_design
from observers.schema.options import Option
from observers.schema.values import Matrix, as_matrix

DESIGN_EQUATIONS = (
    r"H = \Sigma\, C_0^{\top} \Theta^{-1}",
    r"0 = A_0 \Sigma + \Sigma A_0^{\top} - \Sigma\, C_0^{\top} \Theta^{-1} C_0 \Sigma + \Xi",
)

_DELAYED_BANDS = Note(
    "With a loop delay the bands, NEES and NIS are those of the continuous design: they ignore "
    "the delay and the time between readings. Set loop_delay to 0 for true ones."
)


class Options(EstimatorOptions):
    title = "Constant-gain EKF"
    summary = "The nonlinear model with one Kalman gain, designed in advance on a linear model."
    assumes = ("process", "sensor", "covariance")
    equations = (OBSERVER_EQUATION, *DESIGN_EQUATIONS)
    exports_to_c = True

    loop_gain: LoopGain = 1
    loop_delay: LoopDelay = 0
    design_point: DesignPoint = None
    design_a: Annotated[
        Matrix | None,
        Option(
            "Design dynamics",
            "A₀",
            "Replaces the Jacobian of f in the design.",
            "matrix",
            advanced=True,
            unset="the Jacobian at the design point",
        ),
    ] = None
    design_c: Annotated[
        Matrix | None,
        Option(
            "Design sensors",
            "C₀",
            "Replaces the Jacobian of h in the design.",
            "matrix",
            rows="outputs",
            columns="states",
            advanced=True,
            unset="the Jacobian at the design point",
        ),
    ] = None

    def design(self, assumed: Assumptions) -> Design:
        n, p = assumed.plant.n, assumed.plant.p
        typed = self.design_a is not None and self.design_c is not None
        design = assumed.linearise(self.design_point, needed="D" if typed else "JCD")
        A = design.A if self.design_a is None else as_matrix(self.design_a, n, n)
        C = design.C if self.design_c is None else as_matrix(self.design_c, p, n)
        process = design.D @ assumed.process @ design.D.T
        H, covariance = kalman_design(A, C, process, assumed.sensor)
        is_linearisation = np.array_equal(A, design.A) and np.array_equal(C, design.C)
        loop = LinearLoop(A, C, H, self.loop_gain, self.loop_delay, covariance, is_linearisation)
        notes = frozen_gain_notes(assumed, design.point, "D" if typed else "JCD")
        estimator: Estimator = SteadyKalman(loop, assumed.sensor)
        if assumed.setup.sensors.sampled:
            sampled = sampled_kalman_gain(assumed, A, C, process)
            notes += unstable_loop_notes(sampled, loop)
            if loop.delay:
                estimator = SteadyKalman(replace(loop, H=sampled.as_rate()), assumed.sensor)
                notes += (_DELAYED_BANDS,)
            else:
                estimator = SampledSteadyKalman(assumed, sampled, loop.gain)
        return Design(
            estimator,
            loop_theorems(Positivity(loop, movable=True, typed_model=True)),
            loop,
            tied_to_period=assumed.sensor_is_per_reading,
            notes=notes,
        )
