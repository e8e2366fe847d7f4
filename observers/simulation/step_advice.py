"""Tells a failure of the integration apart from a failure of an estimator."""

import math
from collections.abc import Iterator

import numpy as np

from observers.arrays import Array, Mask
from observers.engine.integrators import amplification
from observers.estimators.notes import Note
from observers.model.setup import Setup

# Step × rate. At the first, noise is inflated by half; the second is what advice aims for.
_COARSE, _FINE = 0.5, 0.2


def _round_down(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(k for k in (5, 2, 1) if k * power <= value * (1 + 1e-9)) * power:.1g}")


def _typical(probes: dict[str, Array], name: str) -> float:
    return float(np.median(probes[name] / np.maximum(probes["count"], 1)))


def step_notes(
    setup: Setup,
    label: str | None,
    probes: dict[str, Array],
    failed: Mask,
    linear: Array | None,
) -> Iterator[Note]:
    """Advice for one estimator, or for the plant if `label` is None.

    `linear` is a constant matrix of its dynamics, if it has one.
    """
    simulation = setup.simulation
    step = setup.sensors.longest_step(simulation.step)
    subject = "this gain" if label else "the plant"

    def smaller(message: str, advised: float) -> Note:
        return Note(message, label, "simulation.step", _round_down(min(advised, step / 2)))

    rate, peak = (
        _typical(probes, "rate"),
        float(probes["peak_rate"][failed[: len(probes["count"])]].max(initial=0)),
    )
    if peak * step > 1:
        yield smaller(
            f"The step is too coarse for {subject}: runs that failed met time constants of "
            f"{1 / peak:.2g} s, so the integration may be what failed.",
            _FINE / peak,
        )
    elif rate * step > _COARSE:
        yield smaller(
            f"The step is too coarse for {subject}, whose time constant is about {1 / rate:.2g} s. "
            "What you see is partly integration error.",
            _FINE / rate,
        )
    elif np.mean(probes.get("resampled", np.zeros(1)) > 0) > 0.2 and _has_curved_sensor(setup):
        message = (
            "The step is too coarse for moments of high gain, which it takes as single samples."
        )
        fastest = max(float(probes["peak_rate"].max()), 1 / step)
        if (simulation.first_step or step) * fastest > 1:
            yield Note(message, label, "simulation.first_step", _round_down(_FINE / fastest))
        else:
            yield smaller(message, step / 5)
    elif np.any(probes.get("indefinite", 0)):
        message = "The step is too coarse: the integration made the covariance indefinite."
        yield smaller(message, step / 5)
    elif linear is not None and (growth := _false_growth(setup, linear, step)) > 0.3:
        yield smaller(
            f"The step is too coarse for {subject}: these steps pump energy into an oscillation "
            "that should not grow.",
            step * 0.1 / growth,
        )
    if (
        "correction" in probes
        and (rate := _typical(probes, "correction")) * setup.sensors.period > 1.4
    ):
        yield Note(
            "The sample period is too long for this gain: each reading over-corrects the estimate.",
            label,
            "noise.sample_period",
            _round_down(_COARSE / rate),
        )


def _has_curved_sensor(setup: Setup) -> bool:
    """With linear sensors one sample is nearly exact; otherwise it changes the statistics."""
    slopes = setup.at(setup.scattered(4))["C"]
    return not np.allclose(slopes, slopes[0], rtol=1e-9, atol=0)


def _false_growth(setup: Setup, matrix: Array, step: float) -> float:
    """The log of how much the integrator grows, over a run, modes that do not grow."""
    if not np.isfinite(matrix).all():
        return 0.0
    simulation = setup.simulation
    modes = np.linalg.eigvals(matrix)
    factors = [amplification(simulation.method, step * m) for m in modes if m.real <= 1e-9 * abs(m)]
    return math.log(max([1.0, *factors])) * simulation.duration / step
