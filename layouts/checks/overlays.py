"""The certified starts, which the browser lays over the charts of starts once they are known."""

from collections.abc import Sequence

import numpy as np

from layouts import figures
from layouts.protocol import Overlay
from layouts.views.base import Subject
from layouts.views.phase_plane import plane_axes
from observers.checks.base import Check, Starts

_FAR = 1e9


def _overlay(subject: Subject, starts: Starts | None) -> Overlay:
    if starts is None or not starts.level > 0:
        return {"traces": [], "note": "no start is certified"}
    if starts.level == np.inf:
        return {"traces": [], "note": "every start is certified"}
    axes = list(dict.fromkeys(plane_axes(subject)))
    root = np.linalg.cholesky(
        np.linalg.pinv(starts.weight[np.ix_(axes, axes)]) * starts.level
        + 1e-300 * np.eye(len(axes))
    )
    if len(axes) == 1:
        x, y = (
            starts.centre[axes[0]] + root[0, 0] * np.array([-1, 1, 1, -1, -1]),
            _FAR * np.array([-1, -1, 1, 1, -1]),
        )
    else:
        angles = np.linspace(0, 2 * np.pi, 91)
        x, y = starts.centre[axes, None] + root @ [np.cos(angles), np.sin(angles)]
    ink = subject.theme.text
    note = "outlined: certified" + ", in this plane" * (len(starts.centre) > 2)
    return {"traces": [figures.area(x, y, ink, 0.1), figures.line(x, y, ink)], "note": note}


def overlays(subject: Subject, checks: Sequence[Check]) -> dict[str, Overlay]:
    """By the name that a chart gives as `overlay` in its layout's `meta`."""
    own = {c.estimator: c.starts for c in checks if c.starts and c.id != "regulator"}
    result = {
        f"estimator-{m.index}": _overlay(subject, own.get(m.label))
        for m in subject.experiment.members
    }
    for check in checks:
        if check.id == "regulator":
            result["regulator"] = _overlay(subject, check.starts)
    return result
