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
from observers import lessons
from observers.lessons.measures import attempt


def _maker(view: str | None) -> Callable[[Wish, Draft, Abandoned], Iterator[Frame]]:
    if view == "data":
        from callbacks import data  # noqa: PLC0415  # It needs pandas, which costs memory.

        return data.frames
    return maps.frames if view == "map" else simulations.frames


def frames(wish: Wish, abandoned: Abandoned) -> Generator[Frame]:
    if abandoned():
        return
    draft, view = Draft.after(wish), wish.choices.get("view")
    in_sight = None if view == "map" else wish.in_sight
    place = lessons.find(wish.choices) if in_sight is None else None
    if place and not place.step.challenge:
        yield {"lesson": lesson_panel(place, wish.choices), "progress": 0}
    try:
        yield from _maker(view)(wish, draft, abandoned)
    except NotUploadedError:
        yield {"upload": True}
    if abandoned():
        yield {
            "alert": f"This took more than the {LIMITS.seconds} s that the page allows. Ask for "
            "less, or use the command observer-lab."
        }
    elif place and place.step.challenge:
        yield {"lesson": lesson_panel(place, wish.choices, attempt(place, draft.scenario))}
