"""Bounds on J and on its derivative, over all of state space or over the box."""

from collections.abc import Callable
from functools import lru_cache

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine import opcodes as op
from observers.engine.lowering import INPUT, LITERAL, Graph
from observers.engine.tape import SYMBOLIC_LOCK
from observers.plant import Model, Plant, column
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.jets import JETS, Jet

_NAMES = {
    op.ADD: "+", op.SUBTRACT: "-", op.MULTIPLY: "*", op.DIVIDE: "/", op.POWER: "^",
    op.SQUARE_ROOT: "sqrt", op.ABSOLUTE: "abs", op.SIGN: "sign", op.MINIMUM: "min",
    op.MAXIMUM: "max", op.SINE: "sin", op.COSINE: "cos", op.TANGENT: "tan",
    op.EXPONENTIAL: "exp", op.LOGARITHM: "log", op.ARCSINE: "asin", op.ARCCOSINE: "acos",
    op.ARCTANGENT: "atan", op.ARCTANGENT2: "atan2", op.SINH: "sinh", op.COSH: "cosh",
    op.TANH: "tanh",
}  # fmt: skip
_OPERATIONS: dict[int, Callable[..., Jet]] = {code: JETS[name] for code, name in _NAMES.items()} | {
    op.AT_MOST: lambda a, b: JETS["step"](b - a),
    op.LESS: lambda a, b: Jet.constant(1.0) - JETS["step"](a - b),
}
_PIECES = 2048


def pieces(domain: Domain) -> Interval:
    """The box, cut along the coordinates on which J or C depend."""
    low, high = -np.ones((1, domain.n + 1)), np.ones((1, domain.n + 1))
    cuts = int(_PIECES ** (1 / max(domain.curved.sum(), 1)))
    edges = np.linspace(-1, 1, cuts + 1)
    for axis in np.flatnonzero(domain.curved):
        count = len(low)
        low, high = np.repeat(low, cuts, axis=0), np.repeat(high, cuts, axis=0)
        low[:, axis], high[:, axis] = np.tile(edges[:-1], count), np.tile(edges[1:], count)
    return Interval(low, high)


def jacobian_hull(domain: Domain, boxes: Interval) -> Interval:
    each = domain.jacobians(boxes)
    return Interval(each.low.min(axis=0), each.high.max(axis=0))


@lru_cache(maxsize=16)
def _jacobian_graph(plant: Plant) -> Graph:
    with SYMBOLIC_LOCK:
        groups = (plant.states, plant.parameters, plant.inputs, ("t",))
        x, parameters, u, t = (column([ca.SX.sym(name) for name in names]) for names in groups)
        return Graph(ca.vec(ca.densify(Model(plant, parameters, u, t).J(x)).T))


def curvature(domain: Domain, boxes: Interval) -> float:
    """At least ‖D²f‖, as a bilinear map; infinite if f has a corner."""
    graph, names, n = _jacobian_graph(domain.setting.plant), domain.names(boxes), domain.n
    jets: dict[int, Jet] = {}
    for index in graph.needed():
        value = graph.values[index]
        if value.opcode == INPUT:
            jets[index] = names[value.name]
        elif value.opcode == LITERAL:
            jets[index] = Jet.constant(value.number)
        elif value.opcode in _OPERATIONS:
            jets[index] = _OPERATIONS[value.opcode](*(jets[k] for k in value.operands))
        else:
            return np.inf
    sizes: Array = np.zeros((len(boxes.low), n * n, n))
    for entry, index in enumerate(graph.results):
        for k, slope in jets[index].slopes.items():
            sizes[:, entry, k] = slope.size + 0 * np.minimum(jets[index].value.size, 1)
    if not np.isfinite(sizes).all():
        return np.inf
    norms = np.linalg.norm(sizes.reshape(-1, n, n, n), 2, axis=(2, 3))
    return float(np.linalg.norm(norms, axis=1).max()) * (1 + 1e-12)
