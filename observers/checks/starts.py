"""How much room the true path leaves in a region, for an estimate that goes along with it."""

import numpy as np

from observers.arrays import Array
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance
from observers.checks.claims import NoStarts
from observers.checks.trials import trial
from observers.proofs.regions import Region


def room_beside_the_path(case: Case, region: Region) -> Array | NoStarts:
    """Per state, the least distance from the noise-free path to the region's edge, over the run."""
    if region.is_everything:
        return region.half_widths
    if Circumstance.FEEDBACK.is_in(case):
        return NoStarts.FED_BACK
    if Circumstance.DRAWN_STATE.is_in(case):
        return NoStarts.DRAWN
    simulation, reached = case.setup.simulation, []
    for step in (simulation.step, simulation.step / 2):
        changes = {"world.noise_scale": 0, "simulation.method": "rk4", "simulation.step": step}
        result = trial(case.experiment.scenario, [], changes, samples=None)
        if result.time[-1] < simulation.duration:
            return NoStarts.PATH_TOO_LONG
        path = result.state[0]
        # Half the largest move in a step stands for what lies between two points.
        between = np.abs(np.diff(path, axis=0)).max(axis=0) / 2
        reached.append(np.abs(path - region.centre).max(axis=0) + between)
    # What halving the step changed stands for the error of the integration.
    farthest = reached[1] + np.abs(reached[1] - reached[0])
    room = np.where(region.limited, region.half_widths - farthest, np.inf)
    return room if np.all(room > 0) else NoStarts.PATH_LEAVES
