"""The views of the centre column. `VIEWS` are those that show one simulation."""

from layouts.views import control, inside, live, monte_carlo
from layouts.views.base import View

VIEWS: dict[str, View] = {
    "live": live.VIEW,
    "monte-carlo": monte_carlo.VIEW,
    "inside": inside.VIEW,
    "control": control.VIEW,
}
TABS = {name: view.title for name, view in VIEWS.items()} | {"map": "Map", "data": "Data"}
