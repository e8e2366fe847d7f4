"""How much work one request may ask for."""

from observers.errors import refusal
from observers.experiment import Experiment

MAX_STEPS = 500_000
MAX_RUNS = 100_000
MAX_RUN_STEPS = 500_000_000

_OFFLINE = "or give the link to the command observer-lab run"


def require_affordable(experiment: Experiment) -> None:
    scenario = experiment.scenario
    simulation = scenario.simulation
    steps = simulation.duration / min(simulation.step, scenario.noise.sample_period or 1e300)
    if steps > MAX_STEPS:
        message = f"The page takes up to {MAX_STEPS:,} steps, and this makes {steps:,.0f}."
        raise refusal(
            "simulation.step", f"{message} Use a longer step or a shorter duration, {_OFFLINE}."
        )
    most = int(min(MAX_RUNS, MAX_RUN_STEPS / max(steps, 1)))
    if simulation.runs > most:
        message = f"The page takes up to {most:,} runs of this length."
        raise refusal("simulation.runs", f"{message} Ask for fewer, {_OFFLINE}.")
