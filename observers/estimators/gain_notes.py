"""What users should know about a steady gain before it runs."""

import numpy as np

from observers.arrays import Array
from observers.estimators.design import Assumptions
from observers.estimators.notes import Note
from observers.estimators.sampled_gain import SampledGain
from observers.estimators.theorems import LinearLoop
from observers.model.plant import signal_values

_MOMENTS = 32


def frozen_gain_notes(
    assumed: Assumptions, point: Array, matrices: str, instead: str = "Use the EKF"
) -> tuple[Note, ...]:
    """If those of J, C and D from which the gain was designed do not keep their values."""
    setup, plant = assumed.setup, assumed.plant
    formulas = (*plant.dynamics, *plant.outputs, *(e for row in plant.noise_input for e in row))
    if not any(formula.names & {"t", *plant.inputs} for formula in formulas):
        return ()
    generator, rows = np.random.default_rng(0), setup.sensors.timing.rows
    if rows is None:
        times = generator.uniform(0, setup.simulation.duration, _MOMENTS)
        typed = signal_values(plant, setup.told_inputs) if plant.m else None
        inputs = np.zeros((_MOMENTS, plant.m))
        if typed:
            inputs += typed(t=times[:, None], parameters=setup.parameters)["values"][..., 0]
        free = [name in setup.controls or not setup.simulated for name in plant.inputs]
        inputs += generator.normal(size=inputs.shape) * free
    else:
        some = generator.integers(len(rows.times), size=_MOMENTS)
        times, inputs = rows.times[some], rows.inputs[some]
    designed, met = setup.at(point), setup.at(np.tile(point, (_MOMENTS, 1)), inputs, times)
    names = {"J": "the slopes of f", "C": "the slopes of h", "D": "the noise input"}
    moving = [
        names[name]
        for name in matrices
        if not np.allclose(met[name], designed[name], rtol=1e-3, atol=0, equal_nan=True)
    ]
    if not moving:
        return ()
    return (
        Note(
            f"The gain is frozen at its design for t = 0 and no input, but time or the inputs "
            f"change {' and '.join(moving)}. {instead}, whose gain follows them."
        ),
    )


def unstable_loop_notes(
    gain: SampledGain, loop: LinearLoop, typed: bool = False
) -> tuple[Note, ...]:
    """If the sampled error loop of the design model has a spectral radius above 1."""
    if not (gain.timing.known and loop.is_finite):
        return ()
    if not gain.is_unstable(loop.A, loop.C, loop.gain, loop.delay):
        return ()
    if not gain.is_unstable(loop.A, loop.C):
        changed = {"loop_gain to 1": loop.gain != 1, "loop_delay to 0": loop.delay > 0}
        advice = f"Set {' and '.join(text for text, needed in changed.items() if needed)}."
    elif typed:
        advice = "Give poles instead of a gain: they are placed for the time between readings."
    elif np.linalg.eigvals(loop.A - loop.H @ loop.C).real.max() > 0:
        advice = "Choose poles with negative real parts."
    else:
        advice = "The readings are too uneven for one gain. Use the EKF, whose gain follows them."
    message = "With readings this far apart the error loop is unstable at the design point"
    return (Note(f"{message}, so errors grow. {advice}"),)
