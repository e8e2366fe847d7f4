"""The certified starts, which the browser lays over the charts of starts once they are known."""

import numpy as np

from layouts import figures
from layouts.protocol import Overlay
from layouts.views.base import Subject
from observers.analysis.certified_starts import CertifiedStarts, Cut

_FAR = 1e9


def _overlay(subject: Subject, cut: Cut) -> Overlay:
    if cut.outline is None:
        which = "every" if cut.covers == "all" else "no"
        return {"traces": [], "note": f"{which} start is certified"}
    if len(cut.outline) == 1:
        x, y = cut.outline[0, [0, 1, 1, 0, 0]], _FAR * np.array([-1, -1, 1, 1, -1])
    else:
        x, y = cut.outline
    ink, note = subject.theme.text, "outlined: certified"
    if subject.experiment.setup.plant.n > 2:
        note += ", in this plane"
    return {"traces": [figures.area(x, y, ink, 0.1), figures.line(x, y, ink)], "note": note}


def overlays(subject: Subject, found: CertifiedStarts) -> dict[str, Overlay]:
    """By the name that a chart gives as `overlay` in its layout's `meta`."""
    cuts = {f"estimator-{m.index}": found.estimators[m.label] for m in subject.experiment.members}
    if found.regulator:
        cuts["regulator"] = found.regulator
    return {name: _overlay(subject, cut) for name, cut in cuts.items()}
