"""The Luenberger observer: any constant gain, typed or from placed poles."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from observers.arrays import Array, Complex
from observers.estimators.base import Estimator
from observers.estimators.constant_gain import (
    OBSERVER_EQUATION,
    ConstantGain,
    LoopDelay,
    LoopGain,
    Lyapunov,
    SampledConstantGain,
    loop_theorems,
)
from observers.estimators.design import (
    Assumptions,
    Design,
    DesignPoint,
    EstimatorOptions,
)
from observers.estimators.gain_notes import frozen_gain_notes, unstable_loop_notes
from observers.estimators.notes import Note
from observers.estimators.sampled_gain import ColumnGain, SampledGain, placed_gain
from observers.estimators.theorems import (
    LinearLoop,
    Positivity,
)
from observers.model.setup import covariance_matrix
from observers.numerics.linear import DesignError, is_definite
from observers.numerics.placement import place_poles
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


_POLES_REPLACED = Note(
    "These poles cannot be kept with readings this far apart, so a stable gain of about their "
    "speed stands in. To keep them, read every sensor more often."
)


def default_poles(A: Array) -> list[float]:
    speed = max(float(np.abs(np.linalg.eigvals(A)).max()), 1.0)
    return [float(f"{-speed * (1.5 + 0.5 * k):.3g}") for k in range(len(A))]


@dataclass(frozen=True, eq=False)
class Correction:
    """A typed or placed gain."""

    loop: LinearLoop
    sampled: SampledGain | None
    """None for continuous sensors."""
    notes: tuple[Note, ...]
    placed: Complex | None
    """None for a typed gain."""


def _spectrum(poles: Any) -> Complex:
    spectrum: list[complex] = []
    for pole in poles:
        spectrum += (
            [complex(*pole), complex(*pole).conjugate()] if isinstance(pole, list) else [pole]
        )
    return np.array(spectrum)


def choose_correction(
    assumed: Assumptions,
    design_point: list[float] | None,
    gain: Any,
    poles: Any,
    loop_gain: float = 1.0,
    delay: float = 0.0,
) -> Correction:
    design = assumed.linearise(design_point, needed="JC" if gain is None else "")
    A, C, sensors = design.A, design.C, assumed.setup.sensors
    sampled: SampledGain | None = None
    notes: tuple[Note, ...] = ()
    spectrum: Complex | None = None
    if gain is not None:
        H = as_matrix(gain, assumed.plant.n, assumed.plant.p)
    else:
        spectrum, kept = _spectrum(poles or default_poles(A)), True
        try:
            H = place_poles(A, C, spectrum)
            if sensors.sampled and sensors.timing.known:
                sampled, kept = placed_gain(A, C, H, spectrum, sensors.timing)
        except DesignError as error:
            raise assumed.refusal("poles", str(error)) from None
        notes += frozen_gain_notes(assumed, design.point, "JC")
        if poles and not kept:
            notes += (_POLES_REPLACED,)
    loop = LinearLoop(A, C, H, loop_gain, delay)
    if sensors.sampled:
        sampled = sampled or ColumnGain.proportional(H, sensors.timing)
        notes += unstable_loop_notes(sampled, loop, typed=gain is not None)
    return Correction(loop, sampled, notes, spectrum)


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

    def idle(self) -> dict[str, str]:
        unused = () if self.loop_gain else ("poles", "gain", "design_point", "loop_delay")
        return dict.fromkeys(unused, "at a loop gain of 0 the estimate ignores the sensor")

    def design(self, assumed: Assumptions) -> Design:
        correction = choose_correction(
            assumed, self.design_point, self.gain, self.poles, self.loop_gain, self.loop_delay
        )
        loop, n = correction.loop, assumed.plant.n
        weight = None if self.lyapunov is None else covariance_matrix(self.lyapunov, n)
        if weight is not None and not is_definite(weight):
            raise assumed.refusal("lyapunov", "must be positive definite")
        positivity = Positivity(loop, weight, movable=self.gain is None)
        return Design(
            _observer(loop, correction.sampled),
            loop_theorems(positivity, correction.placed),
            loop,
            chosen=chosen_gain(loop),
            notes=correction.notes,
        )


def _observer(loop: LinearLoop, sampled: SampledGain | None) -> Estimator:
    if sampled is None:
        return ConstantGain(loop)
    if loop.delay:
        return ConstantGain(replace(loop, H=sampled.as_rate()))
    return SampledConstantGain(sampled, loop.gain)
