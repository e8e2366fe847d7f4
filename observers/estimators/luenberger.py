"""The Luenberger observer: any constant gain, typed or from placed poles."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from observers.arrays import Array
from observers.estimators.constant_gain import (
    OBSERVER_EQUATION,
    ConstantGain,
    LoopDelay,
    LoopGain,
    Lyapunov,
    loop_theorems,
)
from observers.estimators.design import (
    Assumptions,
    Design,
    DesignPoint,
    EstimatorOptions,
    Linearisation,
)
from observers.estimators.theorems import (
    LinearLoop,
    Positivity,
)
from observers.model.setup import covariance_matrix
from observers.numerics.linear import DesignError, is_definite, place_poles
from observers.schema.options import Option
from observers.schema.values import Matrix, as_matrix, read_numbers


def _read_poles(value: Any) -> Any:
    entries = read_numbers(value)
    poles = entries if isinstance(entries, list) else [entries]
    poles = [pole[0] if isinstance(pole, list) and len(pole) == 1 else pole for pole in poles]
    if any(isinstance(pole, list) and len(pole) != 2 for pole in poles):
        raise ValueError("each pole is a number, or [real, imaginary] for a conjugate pair")
    return poles


PlacedPoles = Annotated[
    Annotated[list[float | list[float]], BeforeValidator(_read_poles)] | None,
    Option(
        "Poles",
        "λ",
        "Further left forgets a wrong start sooner, and lets in more noise.",
        "poles",
        unset="real, and faster than the plant",
        instead_of="gain",
    ),
]
Gain = Annotated[
    Matrix | None,
    Option(
        "Gain",
        "H",
        "How strongly each sensor corrects each state.",
        "matrix",
        columns="outputs",
        instead_of="poles",
    ),
]


def default_poles(A: Array) -> list[float]:
    speed = max(float(np.abs(np.linalg.eigvals(A)).max()), 1.0)
    return [float(f"{-speed * (1.5 + 0.5 * k):.3g}") for k in range(len(A))]


def choose_gain(assumed: Assumptions, design: Linearisation, gain: Any, poles: Any) -> Array:
    if gain is not None:
        return as_matrix(gain, assumed.plant.n, assumed.plant.p)
    spectrum: list[complex] = []
    for pole in poles or default_poles(design.A):
        spectrum += (
            [complex(*pole), complex(*pole).conjugate()] if isinstance(pole, list) else [pole]
        )
    try:
        return place_poles(design.A, design.C, np.array(spectrum))
    except DesignError as error:
        raise assumed.refusal("poles", str(error)) from None


def chosen_gain(loop: LinearLoop) -> dict[str, Any]:
    if np.isfinite(loop.A).all():
        return {"gain": loop.H, "poles": default_poles(loop.A)}
    return {"gain": loop.H}


class Options(EstimatorOptions):
    title = "Luenberger observer"
    summary = "A copy of the plant, corrected through a constant gain that you choose."
    equations = (OBSERVER_EQUATION,)
    assumes = ()
    exports_to_c = True

    poles: PlacedPoles = None
    gain: Gain = None
    loop_gain: LoopGain = 1
    loop_delay: LoopDelay = 0
    design_point: DesignPoint = None
    lyapunov: Lyapunov = None

    def design(self, assumed: Assumptions) -> Design:
        design = assumed.linearise(self.design_point, needed="JC" if self.gain is None else "")
        H = choose_gain(assumed, design, self.gain, self.poles)
        loop = LinearLoop(design.A, design.C, H, self.loop_gain, self.loop_delay)
        weight = None if self.lyapunov is None else covariance_matrix(self.lyapunov, len(H))
        if weight is not None and not is_definite(weight):
            raise assumed.refusal("lyapunov", "must be positive definite")
        positivity = Positivity(loop, weight, movable=self.gain is None)
        return Design(ConstantGain(loop), loop_theorems(positivity), loop, chosen=chosen_gain(loop))
