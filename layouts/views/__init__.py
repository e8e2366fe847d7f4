"""The views of the centre column. One that is listed here gets a tab."""

from layouts.views import control, inside, live, monte_carlo
from layouts.views.base import View

VIEWS: dict[str, View] = {
    "live": live.VIEW,
    "monte-carlo": monte_carlo.VIEW,
    "inside": inside.VIEW,
    "control": control.VIEW,
}
