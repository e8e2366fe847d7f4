from observers.checks import run_checks
from observers.scenario.experiment import Experiment


def check_of(scenario, name, estimator=..., search=None):
    found = run_checks(Experiment.of(scenario), search)
    return next(c for c in found if c.id == name and estimator in (..., c.estimator))
