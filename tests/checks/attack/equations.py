"""A scenario's equations in plain NumPy, apart from the intervals and tapes under attack."""

import numpy as np
import scipy.linalg

from observers.schema.expressions import ARITHMETIC, parse

_TINY = 1e-40


def _exact_zero(function):
    """cos(π/2) is zero, whatever rounding makes of it."""
    return lambda a: (
        function(a) - np.where(abs(function(a.real)) < 1e-15 * abs(a), function(a.real), 0)
    )


_NUMPY = {
    **ARITHMETIC,
    "number": np.float64,
    "pi": lambda: np.float64(np.pi),
    "sin": _exact_zero(np.sin),
    "cos": _exact_zero(np.cos),
    "tanh": np.tanh,
    "atan": np.arctan,
    "abs": lambda a: a * np.sign(a.real),
    "step": lambda a: 1.0 * (a.real >= 0),
    "min": lambda a, b: np.where(a.real < b.real, a, b),
    "max": lambda a, b: np.where(a.real > b.real, a, b),
}


class Equations:
    """States have the shape (points, n), and times and controls the shape (points,)."""

    def __init__(self, scenario, believed=False):
        plant = scenario["plant"]
        self.states, self.n = plant["states"], len(plant["states"])
        self.parameters = plant.get("parameters", {})
        if not believed:
            self.parameters = self.parameters | scenario["world"].get("parameters", {})
        inputs = plant.get("inputs", [])
        names = (*self.states, *inputs, *self.parameters, "t")
        self.rows = [parse(text, names) for text in (*plant["dynamics"], *plant["outputs"])]
        typed = scenario["simulation"].get("input", ["0"] * len(inputs))
        self.inputs = {name: parse(text, names) for name, text in zip(inputs, typed, strict=True)}
        hidden = scenario.get("controller", {}).get("disturbances", inputs)
        self.controls = [name for name in inputs if name not in hidden]

    def values(self, x, t=0.0, control=0.0):
        """f beside h."""
        names = {name: np.float64(value) for name, value in self.parameters.items()}
        names["t"] = np.asarray(t, float)
        names |= {name: typed.evaluate(names, _NUMPY) for name, typed in self.inputs.items()}
        names |= {name: names[name] + control for name in self.controls}
        names |= dict(zip(self.states, x.T, strict=True))
        return np.stack([row.evaluate(names, _NUMPY) + 0 * x[:, 0] for row in self.rows], -1)

    def slopes(self, x, t=0.0, control=0.0):
        """J and C by complex steps, which are exact to rounding."""
        steps = 1j * _TINY * np.eye(self.n)
        both = np.stack([self.values(x + step, t, control).imag / _TINY for step in steps], -1)
        return both[:, : self.n], both[:, self.n :]

    def factors(self, x, t=0.0, control=0.0, blend=0.0):
        """The SDRE's F and G. A state that is zero is moved off it a little."""
        x = np.where(x == 0, _TINY, x)
        ends = [self.values(x * (np.arange(self.n) < j), t, control) for j in range(self.n + 1)]
        both = np.stack(np.diff(ends, axis=0), -1) / x[:, None]
        for j in range(self.n):
            slope = np.concatenate(self.slopes(x * (np.arange(self.n) < j), t, control), axis=1)
            lost = np.abs(ends[j + 1] - ends[j]) < 1e-9 * np.abs(ends[j]) + 1e-30
            both[..., j] = np.where(lost & (np.abs(x[:, [j]]) < 1e-30), slope[..., j], both[..., j])
        padded = np.pad(x, ((0, 0), (1, 1)))
        both += blend * (padded[:, 2:] - padded[:, :-2])[:, None]
        return both[:, : self.n], both[:, self.n :]


def rightmost_root(A, feedback, delay, nodes=40):
    """The largest real part of a root of det(sI − A + feedback·exp(−s·delay)).

    The past is a polynomial through Chebyshev points (Breda, Maset and Vermiglio, "Pseudospectral
    differencing methods for characteristic roots of delay differential equations").
    """
    if not delay:
        return np.linalg.eigvals(A - feedback).real.max()
    units = scipy.linalg.matrix_balance(abs(A) + abs(feedback), permute=False, separate=True)[1][0]
    A, feedback = (matrix * units / units[:, None] for matrix in (A, feedback))
    k, n = np.arange(nodes + 1), len(A)
    points, weights = np.cos(np.pi * k / nodes), np.where(k % nodes, 1, 2) * (-1.0) ** k
    slope = np.outer(weights, 1 / weights) / (points[:, None] - points + np.eye(nodes + 1))
    slope -= np.diag(slope.sum(axis=1))
    generator = np.kron(slope * 2 / delay, np.eye(n))
    generator[:n] = 0
    generator[:n, :n], generator[:n, -n:] = A, -feedback
    return np.linalg.eigvals(generator).real.max()
