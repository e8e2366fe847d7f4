"""Which settings have no effect as a scenario stands, and why."""

from collections.abc import Iterator

from observers.model.setup import Setup
from observers.scenario.scenario import Scenario
from observers.schema.expressions import normal_name
from observers.schema.options import declared_options

Reasons = Iterator[tuple[str, str]]

_CONTINUOUS = "it acts on single readings, and the sample period is 0"
_SILENT = "the noise scale is 0"


def _is_assumed(scenario: Scenario, name: str) -> bool:
    """Whether some estimator takes this value of the true world as its own."""
    return any(
        name in options.assumes and getattr(options, name) is None and name not in options.idle()
        for options in scenario.estimators
    )


def _is_scattered(setup: Setup) -> bool:
    return setup.start.draw != "none" and bool(setup.covariance.any())


def has_noise_to_scale(setup: Setup) -> bool:
    levels = [level for level in (setup.process, setup.sensors.noise) if level is not None]
    return _is_scattered(setup) or any(level.any() for level in levels)


def is_noisy(setup: Setup) -> bool:
    """Whether the plant's runs or readings differ from each other."""
    return setup.world.noise_scale > 0 and has_noise_to_scale(setup)


def _of_estimators(scenario: Scenario, setup: Setup) -> Reasons:
    for index, options in enumerate(scenario.estimators):
        own = options.idle()
        if "sensor" in options.assumes and not setup.sensors.sampled:
            own["gate"] = _CONTINUOUS
        yield from ((f"estimators.{index}.{name}", reason) for name, reason in own.items())


def _of_noise(scenario: Scenario, setup: Setup) -> Reasons:
    if not setup.world.noise_scale:
        unused = f"{_SILENT}, and no estimator is tuned by it"
        if not _is_assumed(scenario, "process"):
            yield "noise.process", unused
        if not _is_assumed(scenario, "sensor"):
            yield from (("noise.sensor", unused), ("noise.sensor_variance", unused))
    if not has_noise_to_scale(setup):
        yield "world.noise_scale", "there is no noise to scale, and no start is drawn"
    if not is_noisy(setup) and not any(options.is_random for options in scenario.estimators):
        for name in ("runs", "seed"):
            yield f"simulation.{name}", "without noise every run is the same"


def _of_the_start(scenario: Scenario, setup: Setup) -> Reasons:
    if not setup.world.noise_scale:
        yield "start.draw", f"{_SILENT}, so nothing is scattered"
    elif not setup.covariance.any():
        yield "start.draw", "the start covariance is 0, so nothing is scattered"
    drawn = setup.world.noise_scale > 0 and setup.start.draw != "none"
    sizes_the_box = set(scenario.plant.box) != set(scenario.plant.states)
    if not (drawn or sizes_the_box or _is_assumed(scenario, "covariance")):
        yield "start.covariance", "no start is scattered, and no estimator starts from it"


def _of_outliers(setup: Setup) -> Reasons:
    noise, both = setup.sensors.noise, ("world.outlier_rate", "world.outlier_size")
    if not setup.sensors.sampled:
        yield from ((key, _CONTINUOUS) for key in both)
    elif not setup.world.noise_scale or noise is None or not noise.any():
        yield from ((key, "the sensors have no noise to multiply") for key in both)
    elif not setup.world.outlier_rate:
        yield "world.outlier_size", "the share of outliers is 0"


def _of_parameters(scenario: Scenario, setup: Setup) -> Reasons:
    has_functions = any(
        option.form == "functions" and getattr(options, name)
        for options in scenario.estimators
        for name, option in declared_options(type(options))
    )
    if scenario.controller or has_functions:
        return  # A cost or a target may hold any parameter.
    plant = setup.plant
    noise_input = (entry for row in plant.noise_input for entry in row)
    expressions = (*plant.dynamics, *plant.outputs, *noise_input, *setup.inputs, *setup.bias)
    used = {normal_name(name) for expression in expressions for name in expression.names}
    for name in scenario.plant.parameters:
        if normal_name(name) not in used:
            for table in ("plant", "world"):
                yield f"{table}.parameters.{name}", "no equation in use contains it"


def idle_settings(scenario: Scenario, setup: Setup) -> dict[str, str]:
    """By dotted key, why no value of that setting would change a state or an estimate."""
    reasons = dict(_of_estimators(scenario, setup))
    if setup.simulated:
        reasons.update(_of_noise(scenario, setup))
        reasons.update(_of_the_start(scenario, setup))
        reasons.update(_of_outliers(setup))
        reasons.update(_of_parameters(scenario, setup))
    return reasons
