"""Cheap measurements, taken along every run, of how fast the integrated dynamics are."""

import casadi as ca

from observers.engine.algebra import factor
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


def is_indefinite(covariance: ca.SX) -> ca.SX:
    """Whether a covariance is further from semidefinite than rounding explains."""
    n = covariance.size1()
    _, pivots = factor(covariance + 1e-6 * ca.fabs(ca.trace(covariance)) * ca.SX.eye(n))
    return ca.mmin(pivots) < 0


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


def probe_estimator(tape: Assembler, part: Wired, known: Model, box: ca.SX, sampled: bool) -> None:
    estimator, z = part.estimator, part.z
    model, x = part.believed(known), estimator.estimate(z)
    loop = estimator.loop(z, model)
    values = {"rate": spectral_radius(model.J(x) if sampled else loop)}
    if sampled:
        values["correction"] = spectral_radius(model.J(x) - loop)
    if (covariance := part.covariance(known)) is not None:
        values["indefinite"] = is_indefinite(covariance)
    probe(tape, part.name, x, box, values)
