"""A claim's JSON in the scenario that it speaks of, with runs from chosen starts."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from observers import Scenario
from observers.scenario.experiment import Experiment
from observers.simulation.study import KeptPaths, Progress, Simulation
from tests.checks.attack.equations import Equations

RUNS = 32
ROUNDING = 1e-12
"""Relative to the state, what a few thousand steps of rounding can add up to."""
_EARLY = 10
"""The step whose size stands in for those before it."""


class FalseClaimError(AssertionError):
    pass


def require(holds, complaint):
    if not np.all(holds):
        raise FalseClaimError(complaint)


def _zero_inputs(scenario, hidden):
    names = scenario["plant"].get("inputs", [])
    disturbances = scenario.get("controller", {}).get("disturbances", [])
    for k, name in enumerate(names):
        if (name in disturbances) == hidden:
            scenario["simulation"].get("input", [None] * len(names))[k] = "0"


_REMOVALS = {
    "noise": lambda scenario: scenario["world"].update(noise_scale=0),
    "sensor-bias": lambda scenario: scenario["world"].pop("sensor_bias"),
    "wrong-model": lambda scenario: scenario["world"].pop("parameters"),
    "angle-sensor": lambda scenario: scenario["plant"].pop("angles"),
    "disturbance": lambda scenario: _zero_inputs(scenario, hidden=True),
    "input": lambda scenario: _zero_inputs(scenario, hidden=False),
}


def without(scenario, names):
    scenario = copy.deepcopy(scenario)
    for name in names:
        _REMOVALS[name](scenario)
    return scenario


class _FromStarts(Simulation):
    def __init__(self, experiment, signals, state, estimate):
        kept = KeptPaths(range(len(state)), None, signals, detailed=False)
        super().__init__(experiment.with_runs(len(state)), kept)
        self.chosen = {"state": state, "estimate": estimate}

    def starts(self, block, count):
        return self.chosen


@dataclass
class Runs:
    """Paths of shape (runs, times, ...) by name, and in `slack` the errors of their integration."""

    time: np.ndarray
    paths: dict
    slack: dict

    def __getitem__(self, name):
        return self.paths[name]

    def resolved(self, *names):
        """Up to when halving the step changed the paths by less than 1% of their size."""
        fine = True
        for name in names:
            size = np.maximum.accumulate(np.abs(self[name]), axis=1)
            size = np.maximum(size, size[:, [_EARLY]])  # A path may start at zero.
            close = (self.slack[name] <= 0.01 * size) & (size < np.inf)
            fine = fine & close.reshape(*close.shape[:2], -1).all(axis=2)
        fine = np.logical_and.accumulate(fine, axis=1)
        # A run that blows up at once would else pass against its own later size.
        return fine & fine[:, [_EARLY]]


class Target:
    def __init__(self, scenario, claim, random):
        self.claim, self.random, self.typed = claim, random, scenario
        self.scenario = without(scenario, claim["without"])
        self.states = scenario["plant"]["states"]
        self.n = len(self.states)
        box = np.array([scenario["plant"]["box"][name] for name in self.states])
        self.centre, self.reach = box.mean(axis=1), np.ptp(box, axis=1) / 2
        sides = [claim["region"].get(name, (-np.inf, np.inf)) for name in self.states]
        self.low, self.high = np.array(sides).T
        self.duration = scenario["simulation"]["duration"]
        self.until = claim["until"] or np.inf

    @cached_property
    def equations(self):
        return Equations(self.scenario)

    @cached_property
    def experiment(self):
        return Experiment.of(Scenario.from_dict(self.scenario))

    @property
    def loop(self):
        """The estimator's constant gain, and the linear model that it was designed for."""
        return self.experiment.members[0].design.loop

    def points(self, count):
        """In the region, many of them at its edge, and far out where it has none."""
        shape = (count, self.n)
        shares = (self.random.uniform(-1.3, 1.3, shape)).clip(-0.995, 0.995)
        far = self.reach * self.random.choice([1, 3, 10, 30], (count, 1))
        half = np.where(np.isfinite(self.high), (self.high - self.low) / 2, far)
        return self.centre + half * shares * self.random.choice([1, 1, 1, 0.3], (count, 1))

    def moments(self, count):
        """Times at which the claim holds, and values that a controller might set."""
        times = self.random.uniform(0, min(self.until, 3 * self.duration), count)
        return times, self.random.normal(size=count) * self.random.choice([0, 1, 10], count)

    def directions(self, count, weight):
        """Of length 1 in this weight."""
        vectors = self.random.normal(size=(count, self.n))
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        return np.linalg.solve(np.linalg.cholesky(weight).T, vectors.T).T

    def own_starts(self, count):
        """The true starts of the scenario's runs."""
        start, scale = self.typed["start"], self.typed["world"]["noise_scale"]
        scatter = np.linalg.cholesky(start["covariance"]) * np.sqrt(scale)
        draws = self.random.normal(size=(count, self.n)) * (start["draw"] == "state")
        return start["state"] + draws @ scatter.T

    def inside(self, runs, *names):
        """Up to when these paths are certainly in the region, also between their points."""
        stays = runs.resolved(*names) & (runs.time <= self.until)
        for name in names:
            path = runs[name]
            bend = np.abs(np.diff(path, 2, axis=1, prepend=path[:, :1], append=path[:, -1:]))
            bend[:, 0] = 0
            margin = runs.slack[name] + bend / 4
            stays &= ((path - margin > self.low) & (path + margin < self.high)).all(axis=2)
        return np.logical_and.accumulate(stays, axis=1)

    def outside(self, runs, *names):
        """Where one of these paths has certainly left the region."""
        beyond = [
            np.maximum(self.low - runs[name], runs[name] - self.high) > runs.slack[name]
            for name in names
        ]
        return np.any(beyond, axis=(0, 3)) & runs.resolved(*names) & (runs.time <= self.until)

    def simulate(self, state, estimate, duration, steps, signals=(), scenario=None):
        scenario = scenario or self.scenario
        timing = {"duration": duration, "step": duration / steps}
        scenario = scenario | {"simulation": scenario["simulation"] | timing}
        experiment = Experiment.of(Scenario.from_dict(scenario))
        simulation = _FromStarts(experiment, ("x", "estimate", *signals), state, estimate)
        recorded = simulation.run_block(0, Progress()).paths
        assert np.array_equal(recorded["x"][:, 0, :, 0], state), "the runs ignored their starts"
        paths = {name.rpartition(".")[2]: path for name, path in recorded.items()}
        return {
            name: path[..., 0] if name != "covariance" else path for name, path in paths.items()
        }

    def runs(self, state, estimate, duration=None, steps=200, signals=()):
        """RK4 errs by a fifteenth of what halving the step changes; all of that is allowed."""
        duration = duration or self.duration
        quiet = without(self.scenario, ["noise"])
        coarse = self.simulate(state, estimate, duration, steps, signals, quiet)
        paths = fine = self.simulate(state, estimate, duration, 2 * steps, signals, quiet)
        if self.scenario["world"]["noise_scale"]:
            paths = self.simulate(state, estimate, duration, 2 * steps, signals)
        for each in (coarse, fine, paths):
            each["error"] = each["x"] - each["estimate"]
        slack = {}
        for name, path in coarse.items():
            change = np.nan_to_num(np.abs(fine[name][:, ::2] - path), nan=np.inf, posinf=np.inf)
            size = np.abs(fine["x" if name == "error" else name][:, ::2])
            slack[name] = _recent_largest(change) + ROUNDING * np.maximum.accumulate(size, axis=1)
        time = np.linspace(0, duration, steps + 1)
        return Runs(time, {name: path[:, ::2] for name, path in paths.items()}, slack)


def _recent_largest(change):
    """Two integrations may cross by chance, so a few neighbouring steps count too."""
    padded = np.concatenate([change[:, :1]] * 4 + [change] + [change[:, -1:]] * 4, axis=1)
    return np.max([padded[:, k : k + change.shape[1]] for k in range(9)], axis=0)
