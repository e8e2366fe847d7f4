"""Numbers, points and regions as a card says them."""

from collections.abc import Sequence

import numpy as np

from observers.arrays import Array
from observers.formatting import number, round_down, round_up
from observers.proofs.domain import Domain
from observers.proofs.regions import Region
from observers.proofs.search import MAX_BOXES

OUT_OF_BUDGET = (
    f"No violation was found, but the budget of {MAX_BOXES:,} sub-boxes did not suffice for "
    "a proof."
)


def shown(value: float | None, digits: int = 3) -> str:
    return number(value, digits).replace("-", "−").replace("inf", "∞")


def place(domain: Domain, point: Array) -> str:
    """A point of the domain as users name it."""
    state = np.where(
        np.abs(domain.states(point)) < 1e-9 * domain.reach[:-1], 0, domain.states(point)
    )
    text = ", ".join(map(shown, state))
    moment = f" and t = {shown(float(domain.time(point)))} s" if domain.curved[-1] else ""
    return f"x = {text if domain.n == 1 else f'({text})'}{moment}"


def floor(value: float) -> str:
    """A lower bound, which rounding must not raise."""
    return shown(round_down(value, 3) if 0 < value < np.inf else value)


def ceiling(value: float) -> str:
    """An upper bound, which rounding must not lower."""
    return shown(round_up(value, 3) if 0 < value < np.inf else value)


def listed(words: Sequence[str], joint: str) -> str:
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else words[0]


def extent(region: Region) -> str:
    """Follows a verb such as "holds" or "stays"."""
    if region.is_everything:
        return "on all of state space"
    if region.scale == 1:
        return "in the box"
    if region.limited.sum() > 1:
        return f"in {floor(region.scale)} times the box"
    k = int(region.limited.argmax())
    distance, centre = region.names[k], float(region.centre[k])
    if centre:
        distance += f" {'−' if centre > 0 else '+'} {shown(abs(centre), 6)}"
    return f"within |{distance}| < {floor(region.half_widths[k])}"
