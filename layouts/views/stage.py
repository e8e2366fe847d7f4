"""What the browser needs to animate a run: as the plant with its ghosts, or as a block diagram."""

import numpy as np

from layouts import figures
from layouts.naming import symbol
from layouts.protocol import Diagram, Scene, SensorSignal, Stage
from layouts.views.base import Subject
from observers.analysis.single_run import SensorRun, SingleRun
from observers.scenario.experiment import Member
from observers.simulation.result import Result

_SENSORS_ON_STAGE = 2


def _sensor(subject: Subject, sensor: SensorRun, k: int) -> SensorSignal:
    plant = subject.experiment.setup.plant
    first, *rest = plant.outputs[k].terms
    return {
        "label": symbol(subject.names.outputs[k]),
        "values": sensor.held,
        "span": list(figures.extent(sensor.exact, sensor.held)),
        "state": plant.states.index(first.text) if first.text in plant.states and not rest else -1,
    }


def scene(subject: Subject, result: Result, run: SingleRun) -> Scene:
    theme, plant, setup = subject.theme, subject.names.plant, subject.experiment.setup
    bodies = [("true", theme.text, result.state[0])]
    bodies += [(m.label, colour, o.estimate[0]) for m, o, colour in subject.outcomes(result)]
    stage: Stage = {
        "animation": plant.animation,
        "states": plant.states,
        "labels": [subject.names.title(name) for name in plant.states],
        "parameters": plant.parameters | result.scenario.world.parameters,
        "box": setup.box.tolist(),
        "inputs": list(run.inputs.T),
        "start": setup.estimate.tolist(),
        "sensors": [_sensor(subject, s, k) for k, s in enumerate(run.sensors[:_SENSORS_ON_STAGE])],
        "bodies": [
            {"label": label, "colour": colour, "ghost": index > 0, "path": list(path.T)}
            for index, (label, colour, path) in enumerate(bodies)
        ],
        "theme": {
            "text": theme.text,
            "muted": theme.muted,
            "grid": theme.grid,
            "surface": theme.surface,
        },
    }
    return {"time": result.time, "stage": stage}


def diagram_scene(
    subject: Subject, result: Result, run: SingleRun, member: Member, state: int, sensor: int
) -> Scene:
    """The signals around one estimator, for one state and one sensor."""
    whole, names = scene(subject, result, run), subject.names
    outcome, own = result.estimators[member.label], run.estimators[member.label]
    x, y = symbol(names.plant.states[state]), symbol(names.outputs[sensor])
    feeder = subject.experiment.feeder
    diagram: Diagram = {
        "label": member.label,
        "colour": subject.theme.colour(member.colour),
        "source": "Input" if subject.experiment.loop is None else "Controller",
        "fedBack": feeder is member,
        "wires": {
            "state": {"label": x, "values": result.state[0, :, state]},
            "reading": {"label": y, "values": run.sensors[sensor].held},
            "residual": {"label": "residual", "values": own.residual[:, sensor]},
            "gain": {"label": "H", "values": outcome.gain[0, :, state, sensor]},
            "estimate": {"label": f"estimate of {x}", "values": outcome.estimate[0, :, state]},
            "expected": {"label": f"expected {y}", "values": own.expected[:, sensor]},
        },
    }
    if names.plant.inputs:
        first = np.asarray(run.inputs[:, 0])
        diagram["wires"]["input"] = {"label": symbol(names.plant.inputs[0]), "values": first}
    whole["stage"]["diagram"] = diagram
    return whole
