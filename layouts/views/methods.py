"""The pictures that belong to one method: energy landscapes, particle clouds and ‖qx̃‖."""

from collections.abc import Iterator, Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import swatch
from layouts.formats import figure_of
from layouts.naming import symbol
from layouts.protocol import Film, PlotAxis
from layouts.theme import translucent
from layouts.views.base import Picture, Subject, card
from layouts.views.phase_plane import plane_axes
from layouts.views.player import film
from observers.analysis.single_run import EstimatorRun, NormRun, SingleRun
from observers.arrays import Array
from observers.estimators.portraits import Cloud, Landscape, ScaledCorrection
from observers.numerics.angles import on_the_circle
from observers.scenario.experiment import Member
from observers.simulation.paths import Snapshots
from observers.simulation.result import Result

Energies = Mapping[tuple[Member, Member], Snapshots]
"""For each of the `energy_pairs`, the particles' density on the scale of the grid's energy."""


def energy_pairs(subject: Subject) -> list[tuple[Member, Member]]:
    """On a plant of one state, each particle filter is laid over each grid's landscape."""
    members = subject.experiment.members if subject.experiment.setup.plant.n == 1 else []
    grids = [member for member in members if isinstance(member.design.portrait, Landscape)]
    clouds = [member for member in members if isinstance(member.design.portrait, Cloud)]
    return [(particles, grid) for particles in clouds for grid in grids]


def _riders(
    subject: Subject, result: Result, member: Member, run: EstimatorRun, axes: tuple[int, ...]
) -> list[figures.Trace]:
    """Dots for the local observers, the estimate and the true state."""
    angles = np.array(subject.experiment.setup.plant.angles)

    def rider(states: Array, energy: Array | float, ink: str, radius: float) -> figures.Trace:
        placed = on_the_circle(states, angles) + np.where(np.isfinite(energy), 0, np.nan)[..., None]
        up = placed[:, axes[1]] if len(axes) > 1 else np.broadcast_to(energy, len(states))
        return figures.rider(placed[:, axes[0]], up, ink, radius)

    muted, colour = subject.theme.muted, subject.theme.colour(member.colour)
    return [
        *(rider(own.estimate[0], own.energy[0], muted, 5.5) for own in run.local_observers),
        rider(result.estimators[member.label].estimate[0], 0.0, colour, 8),
        rider(result.state[0], 0.0, subject.theme.text, 4.5),
    ]


def _state_axis(subject: Subject, k: int, span: figures.Range) -> PlotAxis:
    return figures.axis(subject.names.axis(subject.names.plant.states[k]), span)


def _bin_centres(subject: Subject, count: int) -> Array:
    low, high = subject.experiment.setup.box[0]
    return np.asarray(low + (high - low) * (np.arange(count) + 0.5) / count)


def _particle_energies(subject: Subject, energies: Energies, grid: Member) -> Iterator[Film]:
    for (particles, under), energy in energies.items():
        if under is grid:
            colour = subject.theme.colour(particles.colour)
            centres = _bin_centres(subject, energy.frames.shape[1])
            yield film("curve", energy.times, energy.frames, colour) | {"x": centres}


def _landscape(
    picture: Picture,
    subject: Subject,
    result: Result,
    member: Member,
    landscape: Landscape,
    run: EstimatorRun,
    shots: Snapshots,
    energies: Energies,
) -> Component:
    colour = subject.theme.colour(member.colour)
    frames, name = shots.frames, f"landscape-{member.index}"
    ticks = landscape.ticks[: frames.ndim - 1]
    spans = [(float(own[0]), float(own[-1])) for own in ticks]
    top = float(np.quantile(np.nan_to_num(frames[::4]), 0.72)) or 1.0
    if len(ticks) == 1:
        films = [
            film("curve", shots.times, frames, colour) | {"x": ticks[0]},
            *_particle_energies(subject, energies, member),
        ]
        y, hint = (
            figures.axis("energy Q", (-0.12 * top, 1.5 * top)),
            "with −ε log density" if films[1:] else "",
        )
    else:
        depth = 255 * (1 - np.sqrt(np.nan_to_num(frames / top, nan=1).clip(0, 1))) ** 2.5
        pixels = depth.swapaxes(1, 2)[:, ::-1].astype(np.uint8)
        films = [film("heat", shots.times, pixels, colour) | {"x": ticks[0], "y": ticks[1]}]
        y, hint = _state_axis(subject, 1, spans[1]), "stronger is lower"
    picture.films[f"chart-{name}"] = films
    traces = _riders(subject, result, member, run, tuple(range(len(ticks))))
    figure = figures.figure(subject.theme, traces, _state_axis(subject, 0, spans[0]), y)
    hint = (
        hint if len(films) > 1 or landscape.local_observers == 1 else "grey: other local observers"
    )
    return card(
        [swatch(member.colour), "Energy ", html.Small(hint)],
        picture.chart(name, f"Energy landscape of {member.label}", figure),
    )


def _cloud(
    picture: Picture,
    subject: Subject,
    result: Result,
    member: Member,
    run: EstimatorRun,
    shots: Snapshots,
) -> Component:
    colour = subject.theme.colour(member.colour)
    setup, frames, name = subject.experiment.setup, shots.frames, f"cloud-{member.index}"
    axes: tuple[int, ...] = (0,) if setup.plant.n == 1 else plane_axes(subject)
    angles = np.array(setup.plant.angles)
    spans = [
        figures.extent(setup.box[k], on_the_circle(result.state[0], angles)[:, k]) for k in axes
    ]
    if len(axes) == 1:
        centres = _bin_centres(subject, frames.shape[1])
        cloud = film("curve", shots.times, frames, colour) | {"x": centres}
        top = float(np.quantile(frames.max(axis=1), 0.9)) or 1.0
        y = figures.axis("density", (-0.1 * top, 1.2 * top))
    else:
        particles = on_the_circle(frames.swapaxes(1, 2), angles)[..., list(axes)]
        cloud = film("cloud", shots.times, particles, colour)
        y = _state_axis(subject, axes[1], spans[1])
    picture.films[f"chart-{name}"] = [cloud]
    traces = _riders(subject, result, member, run, axes)
    figure = figures.figure(subject.theme, traces, _state_axis(subject, axes[0], spans[0]), y)
    return card(
        [swatch(member.colour), "Particles"],
        picture.chart(name, f"{member.label}: its particles", figure),
    )


def _norm(
    picture: Picture, subject: Subject, result: Result, member: Member, run: NormRun
) -> Iterator[Component]:
    outcome, colour, theme = (
        result.estimators[member.label],
        subject.theme.colour(member.colour),
        subject.theme,
    )
    time, norm = result.time, run.norm
    traces = [
        figures.level((time[0], time[-1]), 1, theme.bad),
        *figures.owned(member.label, figures.line(time, norm, colour, "‖qx̃‖", follow=True)),
    ]
    y = figures.axis("‖qx̃‖", figures.extent([0, 1.1], norm.clip(0, 20)))
    peak = picture.slot(f"peak-{member.index}", f"peak {figure_of(run.peak)}", "tools")
    chart = picture.chart(
        f"norm-{member.index}", f"Norm of {member.label}", figures.over_time(theme, time, traces, y)
    )
    yield card([swatch(member.colour), "‖qx̃‖ against 1"], chart, tools=peak)

    k = subject.choice("state", subject.experiment.setup.plant.n)
    name = subject.names.plant.states[k]
    luenberger, alone = run.luenberger_error[:, k], run.open_loop_error[:, k]
    traces = [
        figures.line(time, luenberger, translucent(theme.muted, 0.6), "p = 2, q = 1", 1.2),
        *figures.owned(
            member.label, figures.line(time, outcome.error[0, :, k], colour, member.label)
        ),
        figures.line(time, alone, theme.text, "open-loop model", 1.2, "dot"),
    ]
    span = figures.extent_around([luenberger, alone], [outcome.error[0, :, k]])
    figure = figures.over_time(
        theme,
        time,
        traces,
        figures.axis(subject.names.with_unit(f"error in {symbol(name)}", name), span),
    )
    title = [swatch(member.colour), "Error ", html.Small("grey: Luenberger; dotted: open loop")]
    yield card(title, picture.chart(f"price-{member.index}", f"Error of {member.label}", figure))


def _local_observers(member: Member) -> int:
    portrait = member.design.portrait
    return portrait.local_observers if isinstance(portrait, Landscape) else 0


def portrait_cards(
    picture: Picture, subject: Subject, result: Result, run: SingleRun, energies: Energies
) -> Iterator[Component]:
    """The landscape with the most observers comes first, as it shows the most."""
    for member in sorted(subject.experiment.members, key=_local_observers, reverse=True):
        own = run.estimators[member.label]
        match member.design.portrait:
            case Landscape() as landscape if own.snapshots:
                yield _landscape(
                    picture, subject, result, member, landscape, own, own.snapshots, energies
                )
            case Cloud() if own.snapshots:
                yield _cloud(picture, subject, result, member, own, own.snapshots)


def norm_cards(
    picture: Picture, subject: Subject, result: Result, run: SingleRun
) -> Iterator[Component]:
    for member in subject.experiment.members:
        norm = run.estimators[member.label].norm
        scaled = isinstance(member.design.portrait, ScaledCorrection)
        if scaled and norm and subject.wants("norm", "price"):
            yield from _norm(picture, subject, result, member, norm)
