"""State-dependent coefficients: f(x) − f(0) = F(x)x for any f, without symbolic integration."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import column
from observers.engine.batch import Batch
from observers.model.plant import Model, Plant
from observers.model.setup import Setup
from observers.schema.expressions import Expression

Entry = Any


def near_zero(box: Array) -> Array:
    """Per state, the size below which a difference quotient is worse than the derivative."""
    return np.asarray(1e-5 * np.minimum((box[:, 1] - box[:, 0]) / 2, 1.0))


def factor(
    model: Model, expressions: tuple[Expression, ...], x: ca.SX, small: ca.SX, blend: ca.SX
) -> ca.SX:
    """Column j is [f(x₁..xⱼ,0..0) − f(x₁..xⱼ₋₁,0..0)]/xⱼ; each row gains `blend`·(x₂, −x₁, ...)."""
    n = x.numel()
    point = ca.SX.sym("x", n)
    F = ca.SX(len(expressions), n)
    for j in range(n):
        zeros = ca.SX.zeros(n - j - 1)
        upto = model.evaluate(
            expressions, ca.vertcat(point[:j, 0], point[j], zeros), model.differentiated
        )
        before = ca.substitute(upto, point[j], ca.SX(0))
        for i in range(len(expressions)):
            F[i, j] = _quotient(upto[i], before[i], point[j], small[j])
    vanishing = column(vanishing_row([point[j] for j in range(n)], ca.SX(0))).T
    return ca.substitute(F + ca.repmat(blend * vanishing, len(expressions), 1), point, x)


def vanishing_row(x: list[Entry], zero: Entry) -> list[Entry]:
    """(x₂, x₃ − x₁, ..., −xₙ₋₁), whose product with x is zero."""
    padded = [zero, *x, zero]
    return [padded[j + 2] - padded[j] for j in range(len(x))]


def _quotient(upto: ca.SX, before: ca.SX, xj: ca.SX, small: ca.SX) -> ca.SX:
    slope = ca.jacobian(upto, xj)
    if not ca.depends_on(upto, xj) or (not ca.depends_on(slope, xj) and _is_smooth(upto)):
        return slope
    quotient = (upto - before) / xj
    # A difference that one rounding of xⱼ would undo is zero, as sin π is.
    quotient = ca.if_else(ca.fabs(quotient) < 2e-16 * ca.fabs(slope), 0, quotient)
    return ca.if_else(ca.fabs(xj) < small, ca.substitute(slope, xj, xj / 2), quotient)


def _is_smooth(expression: ca.SX) -> bool:
    """CasADi gives jumps the derivative zero, so a constant slope does not yet mean a line."""
    function = ca.Function("f", ca.symvar(expression), [expression])
    used = {function.instruction_id(k) for k in range(function.n_instructions())}
    return not used & {ca.OP_SIGN, ca.OP_LE, ca.OP_LT}


@lru_cache(maxsize=32)
def _factor_values(plant: Plant) -> Batch:
    def build(x: ca.SX, small: ca.SX, blend: ca.SX, **instant: ca.SX) -> Mapping[str, ca.SX]:
        model = Model(plant, **instant)
        return {
            "F": factor(model, plant.dynamics, x, small, blend),
            "G": factor(model, plant.outputs, x, small, blend),
        }

    sizes = {"x": plant.n, "parameters": len(plant.parameters), "small": plant.n, "blend": 1}
    return Batch(sizes | {"u": plant.m, "t": 1}, build)


def factors_at(
    setup: Setup, x: Array, blend: float = 0.0, u: Array | None = None, t: Array | float = 0.0
) -> tuple[Array, Array]:
    """F and G at states of shape (..., n), by default with no input."""
    values = _factor_values(setup.plant)(
        x=x,
        u=np.zeros(setup.plant.m) if u is None else u,
        t=np.asarray(t)[..., None],
        parameters=setup.parameters,
        small=near_zero(setup.box),
        blend=blend,
    )
    return values["F"], values["G"]
