"""A scenario's numbers as arrays, with every default filled in."""

import itertools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from observers.arrays import Array
from observers.model.angles import Angularity, angularity
from observers.model.plant import Plant, plant_values
from observers.model.sensors import Sensors, Timing
from observers.schema.expressions import Expression, parse
from observers.schema.sections import (
    ControllerSection,
    NoiseSection,
    SimulationSection,
    StartSection,
    Tables,
    WorldSection,
)
from observers.schema.values import as_matrix


def covariance_matrix(value: Any, size: int) -> Array:
    matrix = as_matrix(value, size, size)
    return (matrix + matrix.T) / 2


@dataclass(frozen=True, eq=False)
class Setup:
    noise: NoiseSection
    start: StartSection
    world: WorldSection
    simulation: SimulationSection
    controller: ControllerSection | None
    plant: Plant
    parameters: Array
    true_parameters: Array
    process: Array | None
    """W, before `world.noise_scale`; None if the scenario gives none."""
    sensors: Sensors
    """Their noise, too, is before `world.noise_scale`."""
    state: Array
    estimate: Array
    covariance: Array
    box: Array
    """Shape (n, 2): low and high."""
    lost_above: Array
    """As given; or else the least that the default can be, which a simulation may raise."""
    inputs: tuple[Expression, ...]
    bias: tuple[Expression, ...]
    simulated: bool
    """False if the readings, with their times and inputs, come from outside."""

    @classmethod
    def of(cls, scenario: Tables, timing: Timing | None = None) -> Self:
        """`timing` replaces the scenario's, for readings that are not simulated."""
        plant = Plant.from_section(scenario.plant)
        noise, start = scenario.noise, scenario.start
        simulated = timing is None
        timing = timing or Timing.every(noise.sample_period, plant.p)
        sensor = None if noise.sensor is None else covariance_matrix(noise.sensor, plant.p)
        if noise.sensor_variance is not None and timing.period > 0:
            sensor = covariance_matrix(noise.sensor_variance, plant.p) * timing.period
        state = np.array(start.state or [0.0] * plant.n)
        estimate = np.array(start.estimate or state)
        covariance = covariance_matrix(start.covariance, plant.n)

        reach = 3 * np.sqrt(np.diag(covariance))
        spread = np.maximum(reach, 1.0)
        low, high = np.minimum(state, estimate) - spread, np.maximum(state, estimate) + spread
        given_box, limits = scenario.plant.box, scenario.simulation.lost_above
        box = np.array([given_box.get(s, (low[i], high[i])) for i, s in enumerate(plant.states)])
        # The default box's floor of 1 depends on the units, so it may not decide who is lost.
        boxed = [name in given_box for name in plant.states]
        lost_above = np.where(boxed, box[:, 1] - box[:, 0], abs(state - estimate) + 2 * reach) / 4
        if limits:
            lost_above = np.array([limits.get(name, np.inf) for name in plant.states])

        def signals(texts: list[str] | None, count: int) -> tuple[Expression, ...]:
            texts = texts if texts and len(texts) == count else ["0"] * count
            return tuple(parse(text, (*plant.parameters, "t")) for text in texts)

        parameters = scenario.plant.parameters
        return cls(
            noise=noise,
            start=start,
            world=scenario.world,
            simulation=scenario.simulation,
            controller=scenario.controller,
            plant=plant,
            parameters=np.array(list(parameters.values()), float),
            true_parameters=np.array(
                list((parameters | scenario.world.parameters).values()), float
            ),
            process=None
            if noise.process is None
            else covariance_matrix(noise.process, plant.noises),
            sensors=Sensors(plant.angle_outputs, timing, sensor),
            state=state,
            estimate=estimate,
            covariance=covariance,
            box=box,
            lost_above=lost_above,
            inputs=signals(scenario.simulation.input, plant.m),
            bias=signals(scenario.world.sensor_bias, plant.p),
            simulated=simulated,
        )

    @property
    def controls(self) -> list[str]:
        """The inputs that a controller sets."""
        controller = self.controller
        others = [name for name in self.plant.inputs if name not in self.disturbances]
        return (controller.controls or others) if controller else []

    @property
    def disturbances(self) -> list[str]:
        """The inputs of which the estimators are not told."""
        return self.controller.disturbances if self.controller else []

    @property
    def told_inputs(self) -> tuple[Expression, ...]:
        """The typed inputs as the estimators know them: without the disturbances."""
        pairs = zip(self.plant.inputs, self.inputs, strict=True)
        return tuple(parse("0", ()) if name in self.disturbances else u for name, u in pairs)

    @property
    def angularities(self) -> list[Angularity]:
        """Of each output, at the assumed values of the parameters."""
        plant = self.plant
        angles = list(itertools.compress(plant.states, plant.angles))
        values = dict(zip(plant.parameters, self.parameters.tolist(), strict=True))
        return [angularity(output, angles, values) for output in plant.outputs]

    def scattered(self, count: int) -> Array:
        """States spread over the box, the same ones every time."""
        low, high = self.box.T
        return np.random.default_rng(0).uniform(low, high, size=(count, self.plant.n))

    def at(
        self, x: ArrayLike, u: ArrayLike | None = None, t: ArrayLike = 0.0, strict: bool = False
    ) -> dict[str, Array]:
        """f, h, J, B, C and D of the estimators' model at states of shape (..., n)."""
        inputs = np.zeros(self.plant.m) if u is None else u
        time = np.asarray(t, float)[..., None]
        return plant_values(self.plant, strict)(x=x, u=inputs, t=time, parameters=self.parameters)
