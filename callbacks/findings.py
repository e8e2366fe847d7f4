"""Asks the library for what a simulated view shows, and hands it over to be drawn."""

import numpy as np
from dash.development.base_component import Component

from layouts.shading import add_shading
from layouts.views import control, inside, live, monte_carlo, statistics
from layouts.views.base import Picture, Subject
from layouts.views.methods import energy_pairs
from layouts.views.phase_plane import PhaseLine, design_points, distinct_axes, line_span, plane_axes
from layouts.views.starts import starts_card
from observers.analysis.attraction import attraction
from observers.analysis.bounds import bounds
from observers.analysis.consistency import consistency
from observers.analysis.distributions import distributions
from observers.analysis.faults import Faults
from observers.analysis.single_run import particle_energy, single_run, unforced_rates
from observers.analysis.spread import comparisons, dispersion, spreads, starting_estimates
from observers.simulation.paths import ideal_loop_paths, loop_paths
from observers.simulation.result import Result
from observers.simulation.thresholds import lost_thresholds

_LINE_POINTS = 200


def picture_of(subject: Subject, result: Result, faults: Faults) -> Picture:
    """The chosen view, of a result that has the paths which that view keeps."""
    picture = _view(subject, result, faults)
    add_shading(picture, subject, faults)
    return picture


def _view(subject: Subject, result: Result, faults: Faults) -> Picture:
    match subject.choices.get("view"):
        case "monte-carlo":
            return _monte_carlo(subject, result, faults)
        case "inside":
            return inside.draw(subject, result, single_run(subject.experiment.setup, result))
        case "control":
            return _control(subject, result)
    return _live(subject, result)


def _live(subject: Subject, result: Result) -> Picture:
    setup = subject.experiment.setup
    run = single_run(setup, result)
    energies = {
        (particles, grid): particle_energy(density, particles, grid)
        for particles, grid in energy_pairs(subject)
        if (density := run.estimators[particles.label].snapshots)
    }
    line = _phase_line(subject, result) if setup.plant.n == 1 else None
    spread = dispersion(result, subject.choice("state", setup.plant.n))
    return live.draw(subject, result, run, spread, energies, line)


def _phase_line(subject: Subject, result: Result) -> PhaseLine:
    setup = subject.experiment.setup
    across = np.linspace(*line_span(subject, result), _LINE_POINTS)
    return PhaseLine(
        unforced_rates(setup, across[:, None]),
        unforced_rates(setup, result.state[0]),
        {label: unforced_rates(setup, o.estimate[0]) for label, o in result.estimators.items()},
        {member.label: unforced_rates(setup, points) for member, points in design_points(subject)},
    )


def _control(subject: Subject, result: Result) -> Picture:
    setup, loop = subject.experiment.setup, subject.experiment.loop
    if loop is None:
        return control.without_a_loop(subject)
    found = attraction(loop.regulator, setup, distinct_axes(subject))
    return control.draw(subject, result, loop, loop_paths(result), ideal_loop_paths(result), found)


def _monte_carlo(subject: Subject, result: Result, faults: Faults) -> Picture:
    """A sketch has no table, and the starts only if they are in sight."""
    picture, experiment = Picture(), subject.experiment
    k = subject.choice("state", experiment.setup.plant.n)
    cards, starts = _part(picture, subject, result, k, faults), []
    if monte_carlo.chosen_part(subject) == "spread" and subject.wants("starts"):
        estimates = starting_estimates(experiment.setup, result)
        starts.append(starts_card(picture, subject, result, estimates))
    if subject.in_sight is None:
        compared = comparisons(experiment, result, k)
        table = monte_carlo.comparison_card(picture, subject, result, k, compared)
        picture.layout = [monte_carlo.tools(subject), *cards, table, *starts]
    return picture


def _part(
    picture: Picture, subject: Subject, result: Result, k: int, faults: Faults
) -> list[Component]:
    match monte_carlo.chosen_part(subject):
        case "consistency":
            return statistics.consistency_cards(picture, subject, result, k, consistency(result, k))
        case "bounds":
            theory = bounds(subject.experiment, result, k, subject.samples(monte_carlo.SAMPLES))
            return statistics.bound_cards(picture, subject, result, k, theory)
        case "moment":
            found = distributions(result, k, plane_axes(subject))
            return statistics.moment_cards(picture, subject, result, k, found, faults)
    threshold = lost_thresholds(subject.experiment)[k]
    return monte_carlo.spread_cards(picture, subject, result, k, spreads(result, k), threshold)
