"""Cheap measurements, taken along every run, of how fast the integrated dynamics are."""

import casadi as ca

from observers.engine.algebra import is_indefinite
from observers.engine.tape import Assembler
from observers.estimators.stepping import Wired
from observers.model.plant import Model


def spectral_radius(matrix: ca.SX) -> ca.SX:
    """The size of the fastest eigenvalue to about 20%, from traces, which ignore the units."""
    square = matrix @ matrix
    traces = ca.trace(matrix), ca.trace(square), ca.dot(square, square.T)
    first, second, fourth = (ca.fabs(ca.densify(trace)) / 2 for trace in traces)
    mean = first * 2 / max(matrix.size1(), 2)
    return 1.1 * ca.fmax(ca.fmax(mean, ca.sqrt(second)), ca.sqrt(ca.sqrt(fourth)))


def loads(rate: ca.SX, t: ca.SX, step: ca.SX) -> dict[str, ca.SX]:
    """Step × rate. That of the first step is kept apart, since a filter soon leaves it behind."""
    return {
        "first_load": ca.if_else(t > 0, 0, step * rate),
        "load": ca.if_else(t > 0, step * rate, 0),
    }


def probe(tape: Assembler, name: str, x: ca.SX, box: ca.SX, values: dict[str, ca.SX]) -> None:
    """Keep the sum and the peak of each value while x is near the box.

    Far outside it a run has already diverged, and its speed says nothing about the step.
    """
    reach = ca.fabs(x - (box[:, 0] + box[:, 1]) / 2) / (box[:, 1] - box[:, 0])
    counted = tape.temporary(ca.mmax(reach) < 20)
    tape.accumulate({f"{name}.probe.count": counted})
    for key, value in values.items():
        seen = tape.temporary(ca.if_else(counted * (value < 1e300), value, 0))
        peak = tape.variable(f"{name}.probe.peak_{key}")
        tape.assign([(peak, ca.fmax(peak, seen))])
        tape.accumulate({f"{name}.probe.{key}": seen})


def probe_estimator(
    tape: Assembler, part: Wired, known: Model, box: ca.SX, sampled: bool, step: ca.SX
) -> None:
    estimator, z = part.estimator, part.z
    model, x = part.believed(known), estimator.estimate(z)
    slopes = model.J(x) if sampled else estimator.loop(z, model)
    values = loads(spectral_radius(slopes), known.t, step)
    if (covariance := part.covariance(known)) is not None:
        values["indefinite"] = is_indefinite(covariance)
    probe(tape, part.name, x, box, values)
