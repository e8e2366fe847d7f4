"""Answers a wish with frames, which the view that is open makes."""

from collections.abc import Callable, Generator, Iterator

from callbacks import maps, simulations
from callbacks.budget import LIMITS
from callbacks.edits import Draft
from callbacks.pictures import Abandoned
from callbacks.protocol import Frame
from callbacks.uploads import NotUploadedError
from callbacks.wish import Wish
from layouts.lesson import lesson_panel
from layouts.views.base import Subject
from observers import lessons
from observers.scenario.experiment import Experiment


def _maker(view: str | None) -> Callable[[Wish, Draft, Subject, Abandoned], Iterator[Frame]]:
    if view == "data":
        from callbacks import data  # noqa: PLC0415  # It needs pandas, which costs memory.

        return data.frames
    return maps.frames if view == "map" else simulations.frames


def frames(wish: Wish, abandoned: Abandoned) -> Generator[Frame]:
    if abandoned():
        return
    draft, view = Draft.after(wish), wish.choices.get("view")
    in_sight = None if view == "map" else wish.in_sight
    subject = Subject(Experiment.of(draft.scenario), wish.colours, wish.choices, in_sight)
    place = lessons.find(wish.choices) if in_sight is None else None
    if place and not place.step.challenge:
        yield {"lesson": lesson_panel(place, subject), "progress": 0}
    try:
        yield from _maker(view)(wish, draft, subject, abandoned)
    except NotUploadedError:
        yield {"upload": True}
    if abandoned():
        yield {
            "alert": f"This took more than the {LIMITS.seconds} s that the page allows. Ask for "
            "less, or use the command observer-lab."
        }
    elif place and place.step.challenge:
        yield {"lesson": lesson_panel(place, subject)}
