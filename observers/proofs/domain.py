"""The states, times and inputs that a proof must cover, in units of the box.

A point is n + 1 numbers: the states with the box at ±1, and then the time, with the run at ±1.
The inputs are those that the estimators are told. One that is fed back or recorded can be anything.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from observers.arrays import Array, Mask
from observers.model.plant import nonlinear_in, signal_values
from observers.model.setup import Setup
from observers.proofs import intervals as iv
from observers.proofs import jets
from observers.proofs.intervals import Interval
from observers.proofs.jets import JETS, Jet
from observers.proofs.regions import Region
from observers.proofs.search import obstacle
from observers.schema.expressions import Expression

_ANYTHING = Interval(np.array(-np.inf), np.array(np.inf))
_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Domain:
    setup: Setup

    @property
    def n(self) -> int:
        return self.setup.plant.n

    @cached_property
    def centre(self) -> Array:
        return np.append(self.setup.box.mean(axis=1), self.setup.simulation.duration / 2)

    @cached_property
    def reach(self) -> Array:
        ends = np.vstack([self.setup.box, [0, 2 * self.centre[-1]]])
        return np.asarray(Interval(*ends.T).radius)

    @cached_property
    def curved(self) -> Mask:
        """The coordinates along which J or C change. Only those are worth splitting."""
        return np.array(nonlinear_in(self.setup.plant))

    @cached_property
    def _risky(self) -> Mask:
        """The coordinates that occur in an expression with a jump or a limited domain."""
        plant, risky = self.setup.plant, {"/", "^", "tan", "asin", "acos", "atan2", "log", "sqrt"}
        used: set[str] = set()
        for expression in (*plant.dynamics, *plant.outputs):
            if any(
                t.kind == "apply" and t.text in {*risky, "sign", "step"} for t in expression.terms
            ):
                used |= expression.names
        return np.array([*(s in used for s in plant.states), bool(used & {"t", *plant.inputs})])

    @cached_property
    def is_smooth(self) -> bool:
        """Whether f and h are defined and continuous at every state."""
        return not np.isnan(self.jacobians(self.everywhere).low).any()

    @property
    def abrupt(self) -> Mask:
        """The coordinates along which f or h may jump or end."""
        return self._risky & (not self.is_smooth)

    @property
    def is_linear(self) -> bool:
        """Whether J and C are constant, and nothing jumps."""
        return not self.curved.any() and self.is_smooth

    @cached_property
    def jump(self) -> Array | None:
        """A point of the box at which f or h may jump or be undefined."""

        def regular(boxes: Interval) -> Array:
            return np.where(np.isnan(self.jacobians(boxes).low).any(axis=(1, 2)), np.nan, 1.0)

        return obstacle(regular, self.abrupt)[1]

    @cached_property
    def under_angles(self) -> Mask:
        """The states on which a sensor of an angle depends."""
        plant = self.setup.plant
        outputs = itertools.compress(plant.outputs, self.setup.sensors.angles)
        used = frozenset().union(*(output.names for output in outputs))
        return np.array([name in used for name in plant.states])

    @cached_property
    def wrapping_scale(self) -> float:
        """The multiple of the box inside which no residual of an angle can reach ±π."""
        rows = np.append(np.zeros(self.n, bool), self.setup.sensors.angles)
        if not rows.any():
            return np.inf

        def limit(scale: float) -> float:
            high = np.append(np.full(self.n, scale), 1.0)[None]
            slopes = self.jacobians(Interval(-high, high)).size[0, rows]
            return float(
                np.nan_to_num(np.pi / (slopes @ (2 * self.reach[:-1])).max(), posinf=np.inf)
            )

        # The slopes over a box also bound those over any smaller one.
        return max(min(scale, limit(scale)) for scale in (np.inf, *2.0 ** np.arange(-8, 4)))

    @property
    def horizon(self) -> float:
        """The time up to which a proof holds: the run's end if time or an input matters to it."""
        matters = self.curved[-1] or self.abrupt[-1]
        return self.setup.simulation.duration if matters and self.setup.simulated else np.inf

    def region(self, scale: float = np.inf, limited: Mask | None = None) -> Region:
        """By default it limits the states on which J, C, a jump or a wrapping residual depend."""
        if limited is None:
            limited = self.curved[:-1] | self.abrupt[:-1] | self.under_angles
        reach = np.ptp(self.setup.box, axis=1) / 2
        return Region(self.setup.plant.states, self.centre[:-1], reach, scale, limited)

    @property
    def everywhere(self) -> Interval:
        high = np.append(np.full(self.n, np.inf), 1.0)[None]
        return Interval(-high, high)

    def states(self, points: Array) -> Array:
        low, high = self.setup.box.T
        states = self.centre[:-1] + (high - low) / 2 * points[..., :-1]
        return np.where(np.abs(points[..., :-1]) <= 1, states.clip(low, high), states)

    def points(self, states: Array) -> Array:
        """At time zero."""
        scaled = (states - self.centre[:-1]) / self.reach[:-1]
        return np.concatenate([scaled, -np.ones((*scaled.shape[:-1], 1))], axis=-1)

    def time(self, points: Array) -> Array:
        return np.asarray(self.centre[-1] * (1 + points[..., -1]))

    def at(self, points: Array) -> dict[str, Array]:
        """The plant's values, by direct evaluation."""
        setup, t = self.setup, self.time(points)
        inputs = signal_values(setup.plant, setup.told_inputs)
        u = inputs(t=t[..., None], parameters=setup.parameters)["values"][..., 0]
        return setup.at(self.states(points), u, t, strict=True)

    @cached_property
    def samples(self) -> Array:
        """The centre, points along each axis, some corners, and random points."""
        generator, size = np.random.default_rng(0), self.n + 1
        axes = (np.linspace(-1, 1, 41)[:, None, None] * np.eye(size)).reshape(-1, size)
        corners = generator.choice([-1.0, 1.0], (64, size))
        return np.vstack(
            [np.zeros(size), axes, corners, generator.uniform(-1, 1, (_SAMPLES, size))]
        )

    def names(self, boxes: Interval) -> dict[str, Jet]:
        """Every name of the plant over boxes of shape (count, n + 1)."""
        setup, plant = self.setup, self.setup.plant
        spans = boxes * self.reach + self.centre
        parameters = zip(plant.parameters, setup.parameters.tolist(), strict=True)
        names = {name: Jet.constant(value) for name, value in parameters}
        times = spans[:, -1].map(lambda end: np.maximum(end, 0))
        names["t"] = Jet(times if setup.simulated else _ANYTHING, {})
        for name, expression in zip(plant.inputs, setup.told_inputs, strict=True):
            unknown = name in setup.controls or not setup.simulated
            names[name] = Jet(_ANYTHING, {}) if unknown else expression.evaluate(names, JETS)
        return names | {name: jets.state(k, spans[:, k]) for k, name in enumerate(plant.states)}

    def jacobians(self, boxes: Interval) -> Interval:
        """J above C, of shape (count, n + p, n). NaN where f or h may jump or be undefined."""
        plant = self.setup.plant
        return self.slopes((*plant.dynamics, *plant.outputs), self.names(boxes), len(boxes.low))

    def slopes(
        self, expressions: tuple[Expression, ...], names: dict[str, Jet], count: int
    ) -> Interval:
        low, high = np.zeros((2, count, len(expressions), self.n))
        for i, expression in enumerate(expressions):
            jet = expression.evaluate(names, JETS)
            for j, slope in jet.slopes.items():
                low[:, i, j], high[:, i, j] = slope.low, slope.high
            low[np.broadcast_to(np.isnan(jet.value.low), count), i] = np.nan
        return Interval(low, high).undefined_where(np.isnan(low) | np.isnan(high))

    def factors(
        self,
        expressions: tuple[Expression, ...],
        names: dict[str, Jet],
        count: int,
        variables: tuple[str, ...],
    ) -> Interval:
        """The SDRE factor: each column is a mean slope, and away from zero also a quotient."""
        zero, columns = Interval.of(np.zeros(count)), []
        fixed = {name: Jet(jet.value, {}, jet.exact) for name, jet in names.items()}
        for j, name in enumerate(variables):
            x = names[name].value + zero
            upto = fixed | {later: Jet(zero, {}) for later in variables[j + 1 :]}
            mean = self.slopes(expressions, upto | {name: jets.state(0, iv.hull(x, zero))}, count)[
                ..., 0
            ]
            ends = [
                iv.stack([e.evaluate(own, JETS).value + zero for e in expressions], -1)
                for own in (upto, upto | {name: Jet(zero, {})})
            ]
            quotient = (ends[0] - ends[1]) / x[:, None]
            columns.append(
                Interval(np.fmax(mean.low, quotient.low), np.fmin(mean.high, quotient.high))
            )
        return iv.stack(columns, -1)
