"""Numbers as the page writes them."""

from observers.formatting import number, percent


def figure_of(value: float | None, digits: int = 3) -> str:
    return number(value, digits).replace("-", "−").replace("inf", "∞")


def seconds(value: float) -> str:
    return f"{figure_of(value)} s"


def percent_range(interval: tuple[float, float]) -> str:
    return f"{percent(interval[0])[:-1]} to {percent(interval[1])}"
