"""From a scenario and a log to estimates, or to fitted noise levels.

The modules that read logs need pandas, and are imported only when one is read.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from observers.errors import refusal
from observers.filtering.result import LogResult
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.schema.sections import LogSection
from observers.simulation.simulate import Source, as_scenario, load_kernels_for

if TYPE_CHECKING:
    from observers.filtering.replay import Log


def open_log(scenario: Scenario, path: str | os.PathLike[str]) -> "Log":
    from observers.logs.columns import read_log
    from observers.logs.table import MAX_BYTES, read_table

    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise refusal("log", f"Cannot read {path}: {error.strerror}.") from None
    return read_log(scenario, read_table(content, scenario.log or LogSection()))


def filter_log(scenario: Source, log: str | os.PathLike[str], *, smooth: bool = False) -> LogResult:
    """Run the estimators on a CSV, TSV, text or xlsx file. `smooth` adds an RTS smoother."""
    from observers.filtering.estimates import filtered

    scenario = as_scenario(scenario)
    opened = open_log(scenario, log)
    if not scenario.estimators and not smooth:
        raise refusal("estimators", 'needs an entry, such as [[estimators]] with kind = "ekf"')
    load_kernels_for(scenario)
    experiment = Experiment.for_readings(scenario, opened.readings.timing)
    experiment.require_an_estimator()
    return filtered(experiment, opened, smooth)


def tune(scenario: Source, log: str | os.PathLike[str]) -> Scenario:
    """The scenario with the noise levels under which the log is likeliest."""
    from observers.filtering.tuning import fit_noise

    scenario = as_scenario(scenario)
    return scenario.replace(
        fit_noise(scenario, open_log(scenario, log).readings, lambda _: True).changes
    )
