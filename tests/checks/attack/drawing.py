"""Whole scenarios from a seed.

Neighbouring seeds share their text and differ in their numbers, so that they share tapes too.
Everything is drawn in natural units, and then written in those of a `Units`.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

FAMILY = 10
"""How many seeds in a row have the same text."""

_CURVES = (
    *("sin({a})", "tanh({a})", "{a}^3", "{a}*{b}", "{a}^2*{b}", "atan({a})", "abs({a})"),
    *("sin({a})", "sin(w*t)*{a}", "w*t*{a}/4", "step({a} - 2)"),
)
_SENSORS = ("tanh({a})", "atan({a})", "sin({a})", "{a} + 0.2*{a}^3", "(1 + cos(w*t)/2)*{a}")
_ACTUATORS = ("u", "u", "u", "tanh(u)", "max(-2, min(2, u))", "(1 + {a}/2)*u", "u + 0.1*u^3")
_KINDS = (
    *("cgekf", "cgekf", "cgekf", "luenberger", "luenberger", "luenberger", "ekf"),
    *("minimum-energy", "lkf", "sdre", "norm-based"),
)


@dataclass(frozen=True)
class Units:
    """Each state and sensor reads so many times more, and time runs so many times faster."""

    states: np.ndarray
    sensors: np.ndarray
    speed: float

    @classmethod
    def drawn(cls, random, decades):
        sizes = 10 ** random.uniform(-decades, decades, 9)
        return cls(sizes[:4], sizes[4:8], float(np.sqrt(sizes[8])))


def draw(seed, units=None):
    """The scenario as plain data. By default a third are in units far from natural."""
    return _Drawing(seed, units).scenario()


class _Drawing:
    def __init__(self, seed, units):
        self.text = np.random.default_rng([seed // FAMILY, 0])
        self.random = np.random.default_rng([seed, 1])
        self.kind = self.pick(_KINDS)
        self.n = self.pick((1, 1, 2, 2, 2, 2, 3, 3, 4))
        self.form = self.pick(("dense", "dense", "chain", "repeated", "decoupled"))
        self.is_linear = self.has(0.75 if self.kind in ("lkf", "norm-based") else 0.3)
        self.p = self.n if self.has(0.5) else self.pick(range(1, self.n + 1))
        self.has_angle = self.has(0.12)
        self.is_controlled = self.has(0.1 if self.kind == "sdre" else 0.4)

        own = Units.drawn(np.random.default_rng([seed, 2]), 6 if self.happens(0.33) else 0)
        units = units or own
        self.s, self.r = units.states[: self.n].copy(), units.sensors[: self.p].copy()
        self.w = units.speed
        if self.has_angle:
            self.s[0] = self.r[0] = 1
        self.states = [f"x{i + 1}" for i in range(self.n)]
        self.natural = [f"(k{i + 1}*x{i + 1})" for i in range(self.n)]
        self.parameters = {"w": self.w}
        self.parameters |= {f"k{i + 1}": 1 / size for i, size in enumerate(self.s.tolist())}
        self.parameters |= {f"r{k + 1}": size for k, size in enumerate(self.r.tolist())}
        self.A, self.C = self.linear_part(), np.eye(self.p, self.n)

    def pick(self, choices):
        return choices[self.text.integers(len(choices))]

    def has(self, chance):
        """A choice that the family shares."""
        return self.text.random() < chance

    def happens(self, chance):
        return self.random.random() < chance

    def size(self, low, high, count=None):
        return np.exp(self.random.uniform(np.log(low), np.log(high), count))

    def named(self, value):
        name = f"c{len(self.parameters)}"
        self.parameters[name] = float(value)
        return name

    def filled(self, template):
        return template.format(a=self.pick(self.natural), b=self.pick(self.natural))

    def combination(self, row):
        pairs = zip(row / self.s, self.states, strict=True)
        return " + ".join(f"{self.named(value)}*{state}" for value, state in pairs if value)

    def covariance(self, units, low, high):
        root = np.diag(self.size(low, high, len(units)) ** 0.5)
        root += 0.3 * root @ np.tril(self.random.normal(size=root.shape), -1)
        return (root @ root.T * np.outer(units, units)).tolist()

    def linear_part(self):
        n, random = self.n, self.random
        if self.form == "dense":
            return random.normal(size=(n, n)) * 0.7 - random.uniform(-0.3, 2) * np.eye(n)
        if self.form == "decoupled":
            return np.diag([*-self.size(0.3, 2, n - 1), random.uniform(-1.5, 1)])
        poles = np.full(n, -self.size(0.2, 2))
        if self.form == "chain":
            poles = random.uniform(-2, 0.4, n)
        return scipy.linalg.companion(np.poly(poles))[::-1, ::-1]

    def dynamics(self):
        """With the inputs that they name."""
        rows, inputs = [self.combination(row) for row in self.w * self.s[:, None] * self.A], {}

        def add(term, low, high, row=None):
            row = self.pick(range(self.n)) if row is None else row
            factor = self.size(low, high) * self.random.choice([-1, 1]) * self.w * self.s[row]
            rows[row] += f" + {self.named(factor)}*({self.filled(term)})"

        for _ in range(0 if self.is_linear else self.pick((0, 1, 1, 1, 2))):
            add(self.pick(_CURVES), 0.05, 1.2)
        if self.is_controlled:
            add(self.pick(_ACTUATORS[:5] if self.is_linear else _ACTUATORS), 0.5, 2, -1)
            inputs["u"] = "0.3*sin(2*w*t)" if self.has(0.15) else "0"
            if self.has(0.4):
                add(self.pick(("d", "d*{a}")), 0.3, 1.5)
                inputs["d"] = self.pick(("2", "-2", "sin(w*t)"))
        elif self.has(0.1 if self.kind == "sdre" else 0.45):
            add("v" if self.is_linear else self.pick(("v", "v", "v*{a}")), 0.2, 2)
            inputs["v"] = self.pick(("1", "sin(w*t)", "step(w*t - 1)"))
        return rows, inputs

    def outputs(self):
        rows = self.natural[: self.p]
        is_curved = not self.is_linear and self.kind not in ("ekf", "minimum-energy")
        for k in range(self.has_angle, self.p):
            if is_curved and self.has(0.4):
                rows[k] = self.pick(_SENSORS).format(a=rows[k])
            elif self.form != "repeated" and self.has(0.3):
                self.C[k] += 0.5 * self.random.normal(size=self.n)
                rows[k] = self.combination(self.C[k])
            elif k == self.n - 2 == self.p - 1 and self.has(0.5):
                rows[k] += f" + cos(pi/2)*{self.natural[-1]}"
        rows = [f"r{k + 1}*({row})" for k, row in enumerate(rows)]
        return ["x1", *rows[1:]] if self.has_angle else rows

    def gain(self):
        """A multiple of the identity keeps repeated poles repeated."""
        H = self.size(0.3, 10) * self.C.T
        if self.form != "repeated":
            H = H + 0.3 * self.random.normal(size=H.shape)
        if self.p == 1 and self.form in ("chain", "repeated"):
            poles = -self.size(0.5, 4, 1 if self.form == "repeated" else self.n) * np.ones(self.n)
            return {"poles": (poles * self.w).tolist()}
        return {"gain": (self.w * H * self.s[:, None] / self.r).tolist()}

    def estimator(self):
        kind, options = self.kind, {"kind": self.kind, "label": "it"}
        if kind in ("luenberger", "norm-based"):
            options |= self.gain()
        if kind in ("luenberger", "cgekf"):
            if self.happens(0.25):
                options["loop_gain"] = self.size(0.2, 4)
            if self.has(0.5 if self.form == "repeated" else 0.1):
                options["loop_delay"] = self.size(0.03, 2) / self.w
            if self.happens(0.15):
                options["design_point"] = (self.random.normal(size=self.n) * self.s / 2).tolist()
        if kind == "luenberger" and self.happens(0.15):
            options["lyapunov"] = self.covariance(self.s, 0.2, 5)
        if kind == "cgekf" and self.has(0.25):
            typed = self.A - self.random.uniform(-1, 4) * np.eye(self.n)
            options["design_a"] = (self.w * typed * self.s[:, None] / self.s).tolist()
        if kind == "lkf":
            options["steady"] = self.has(0.6)
        if kind == "minimum-energy" and self.has(0.2):
            options["forgetting"] = self.size(0.1, 2) * self.w
        if kind == "sdre" and self.has(0.3):
            options["blend"] = self.random.uniform(-0.5, 0.5)
        if kind == "norm-based":
            options["p"] = self.random.uniform(0.3, 2)
            options["q"] = self.size(0.05, 2) / self.s.max()
            options["bias_bound"] = self.size(0.25, 1) * np.linalg.norm(self.r)
        return options

    def controller(self, inputs):
        squares = [f"{self.named(self.size(0.3, 5))}*{state}^2" for state in self.natural]
        kind = self.pick(("lqr",) * 8 + ("series", "sdre"))
        cost = " + ".join([*squares, "u^2"])
        return {
            "kind": kind,
            "cost": cost + (" - 100*d^2" if "d" in inputs and kind == "series" else ""),
            "disturbances": ["d"] if "d" in inputs else [],
            "feedback": "it" if self.has(0.5) else "state",
        }

    def scenario(self):
        n, s, w, random = self.n, self.s, self.w, self.random
        rows, inputs = self.dynamics()
        reach = self.size(0.3, 2, n)
        centre = reach * random.uniform(-1.2, 1.2, n) * self.happens(0.3)
        sides = np.column_stack([centre - reach, centre + reach]) * s[:, None]
        plant = {
            "states": self.states,
            "inputs": list(inputs),
            "dynamics": rows,
            "outputs": self.outputs(),
            "angles": ["x1"] if self.has_angle else [],
            "box": dict(zip(self.states, sides.tolist(), strict=True)),
        }
        if self.has(0.1):
            plant["noise_input"] = np.diag([self.filled("1 + {a}^2") for _ in rows]).tolist()
            plant["noise_input"] = [[entry or "0" for entry in row] for row in plant["noise_input"]]
        # Smith's assurance needs an exact start and no noise, which would else be rare.
        is_ideal = self.kind == "norm-based" and self.has(0.8)
        state = (centre + reach * random.uniform(-0.7, 0.7, n)) * s
        error = reach * random.uniform(-0.5, 0.5, n) * s * (not is_ideal)
        world = {"noise_scale": self.size(1e-3, 0.3) if self.has(0.6) and not is_ideal else 0}
        if self.has(0.8 if is_ideal else 0.2):
            world["sensor_bias"] = [f"r{k + 1}*0.2*cos({k}*w*t)" for k in range(self.p)]
        if self.has(0.06):
            wrong = next(name for name in self.parameters if name.startswith("c"))
            world["parameters"] = {wrong: self.parameters[wrong] * 1.5}
        noise = {
            "process": self.covariance(s * np.sqrt(w), 0.2, 3),
            "sensor": self.covariance(self.r / np.sqrt(w), 0.1, 2),
        }
        if self.has(0.04):
            noise["sample_period"] = 0.4 / w
        scenario = {
            "noise": noise,
            "start": {
                "state": state.tolist(),
                "estimate": (state + error).tolist(),
                "covariance": self.covariance(s, 0.2, 3),
                "draw": self.pick(("state", "estimate", "none")),
            },
            "world": world,
            "simulation": {"runs": 1, "duration": 4 / w, "step": 0.02 / w},
            "estimators": [self.estimator()],
        }
        if inputs:
            scenario["simulation"]["input"] = list(inputs.values())
        if self.is_controlled:
            scenario["controller"] = self.controller(inputs)
        return scenario | {"plant": plant | {"parameters": self.parameters}}
