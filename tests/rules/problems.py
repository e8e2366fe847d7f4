"""Drawn estimation problems, in any units, and a Kalman filter that shares no code with ours."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy.linalg

import observers


@dataclass(frozen=True, eq=False)
class Problem:
    """ẋ = Ax + Bu + bend·sin(x₁) + w and y = Cx + v, in units in which all is of size 1."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    bend: np.ndarray
    process: np.ndarray
    variance: np.ndarray
    """Of one reading."""
    covariance: np.ndarray
    period: float
    rows: int
    seed: int
    sampled: bool = True
    closed: bool = False
    state_units: np.ndarray | float = 1.0
    sensor_units: np.ndarray | float = 1.0
    second: float = 1.0

    @property
    def n(self):
        return len(self.A)

    @property
    def p(self):
        return len(self.C)

    def in_other_units(self, generator):
        """Powers of ten, so that defaults which are rounded to a few digits scale too."""
        units = 10.0 ** generator.integers(-9, 7, self.n + self.p + 1)
        return replace(
            self, state_units=units[: self.n], sensor_units=units[self.n : -1], second=units[-1]
        )

    def scenario(self, options, runs=1):
        s, T = np.broadcast_to(self.state_units, self.n), self.second
        m = np.broadcast_to(self.sensor_units, self.p)
        matrices = {
            "a": self.A * s[:, None] / s / T,
            "b": (self.B * s / T)[:, None],
            "g": (self.bend * s / T)[:, None],
            "c": self.C * m[:, None] / s,
            "k": 1 / s[:, None],
        }
        parameters = {
            f"{name}{i}{j}": float(value)
            for name, matrix in matrices.items()
            for (i, j), value in np.ndenumerate(matrix)
        }

        def row(name, i):
            return " + ".join(f"{name}{i}{j}*x{j + 1}" for j in range(self.n))

        bent = " + g{}0*sin(k00*x1)" if self.bend.any() else ""
        options = dict(options, label="it")
        if options["kind"] in ("luenberger", "norm-based"):
            speed = max(np.abs(np.linalg.eigvals(self.A)).max(), 0.5)
            options["poles"] = (-speed * np.linspace(1, 1.5, self.n) / T).tolist()
        cost = " + ".join(f"(k{i}0*x{i + 1})^2" for i in range(self.n)) + " + u^2"
        step = self.period / np.ceil(self.period / 0.05)
        document = {
            "plant": {
                "states": [f"x{i + 1}" for i in range(self.n)],
                "inputs": ["u"],
                "dynamics": [f"{row('a', i)} + b{i}0*u{bent.format(i)}" for i in range(self.n)],
                "outputs": [row("c", i) for i in range(self.p)],
                "parameters": parameters,
                "box": {f"x{i + 1}": [-5 * s[i], 5 * s[i]] for i in range(self.n)},
            },
            "noise": {
                "process": (self.process * s**2 / T).tolist(),
                "sensor": (self.variance * self.period * m**2 * T).tolist(),
                "sample_period": self.period * T if self.sampled else 0,
            },
            "start": {"covariance": (self.covariance * s**2).tolist()},
            "simulation": {
                "runs": runs,
                "duration": self.rows * self.period * T,
                "step": step * T,
                "seed": self.seed,
            },
            "estimators": [options],
            "log": {
                "time": "time",
                "outputs": [f"y{i + 1}" for i in range(self.p)],
                "inputs": ["u"],
            },
        }
        if self.closed:
            document["controller"] = {"feedback": "it", "cost": cost}
        return observers.Scenario.from_dict(document)

    def log_text(self, times, readings, inputs):
        columns = [times * self.second, readings * self.sensor_units, inputs]
        names = ["time", *(f"y{i + 1}" for i in range(self.p)), "u"]
        rows = (",".join(map(repr, row)) for row in np.column_stack(columns).tolist())
        return "\n".join([",".join(names), *rows]).replace("nan", "")

    @cache  # noqa: B019  # A few small problems.
    def over(self, gap):
        """The transition, the effect of a held input, and the noise, by Van Loan's method."""
        n = self.n
        driven = scipy.linalg.expm(
            np.block([[self.A, self.B[:, None]], [np.zeros((1, n + 1))]]) * gap
        )
        blocks = scipy.linalg.expm(
            np.block([[-self.A, np.diag(self.process)], [np.zeros((n, n)), self.A.T]]) * gap
        )
        return driven[:n, :n], driven[:n, n], driven[:n, :n] @ blocks[:n, n:]

    def recorded(self, generator, gaps):
        """Times, readings, inputs and true states of the linear plant. `gaps` leaves holes."""
        steps = np.full(self.rows, self.period)
        if gaps:
            steps *= generator.choice([1, 0.6, 3], self.rows, p=[0.85, 0.1, 0.05])
        inputs = 0.3 * np.sin(np.arange(self.rows) / 7)
        states = [generator.normal(0, np.sqrt(self.covariance))]
        for gap, u in zip(steps[1:], inputs, strict=False):
            transition, effect, noise = self.over(gap)
            mean = transition @ states[-1] + effect * u
            states.append(generator.multivariate_normal(mean, (noise + noise.T) / 2))
        readings = states @ self.C.T + generator.normal(
            0, np.sqrt(self.variance), (self.rows, self.p)
        )
        if gaps:
            readings[generator.random(readings.shape) < 0.15] = np.nan
        return np.cumsum(steps) - steps[0], readings, inputs, np.array(states)

    def kalman(self, times, readings, inputs):
        """The mean and the covariance after each row."""
        x, P, means, covariances = np.zeros(self.n), np.diag(self.covariance), [], []
        for row, y in enumerate(readings):
            if row:
                transition, effect, noise = self.over(round(times[row] - times[row - 1], 12))
                x, P = (
                    transition @ x + effect * inputs[row - 1],
                    transition @ P @ transition.T + noise,
                )
            for c, value, variance in zip(self.C, y, self.variance, strict=True):
                if not np.isnan(value):
                    gain = P @ c / (c @ P @ c + variance)
                    x, P = x + gain * (value - c @ x), P - np.outer(gain, c @ P)
            means.append(x)
            covariances.append(P)
        return np.array(means), np.array(covariances)


def drawn(generator, most_states=3, linear=True):
    """Stable or marginal, from far slower than its sensors to as fast, and seldom well observed."""
    n, p = int(generator.integers(1, most_states + 1)), int(generator.integers(1, 3))
    A = generator.normal(size=(n, n))
    A -= (np.linalg.eigvals(A).real.max() + generator.choice([0.05, 0.3, 1])) * np.eye(n)
    A *= generator.choice([0.05, 1, 2]) / max(np.abs(np.linalg.eigvals(A)).max(), 1)
    process = 10 ** generator.uniform(-3, -1.3, n)
    if n > 1 and generator.random() < 0.3:
        process[0] = 0
    return Problem(
        A=A,
        B=generator.normal(size=n),
        C=generator.normal(size=(p, n)),
        bend=np.zeros(n) if linear else generator.normal(0, 0.1, n) * np.abs(A).max(),
        process=process,
        variance=10 ** generator.uniform(-2.5, -0.5, p),
        covariance=10 ** generator.uniform(-1.5, -0.3, n),
        period=float(generator.choice([0.02, 0.1, 0.5])),
        rows=100,
        seed=int(generator.integers(1000)),
    )
