"""What the checks claim, which the browser lays over the charts once it is known."""

from collections.abc import Sequence

import numpy as np

from layouts import figures
from layouts.formats import figure_of
from layouts.protocol import Overlay
from layouts.views.base import Subject
from observers.analysis.certified_starts import CertifiedStarts, Cut
from observers.checks.base import Check
from observers.checks.promises import MeanSquare
from observers.formatting import round_up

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


def noise_overlays(subject: Subject, checks: Sequence[Check]) -> dict[str, Overlay]:
    """The bounds on each state's RMS error: per estimator, and of all together."""
    span, found = (0.0, subject.experiment.setup.simulation.duration), {}
    members = {member.label: member for member in subject.experiment.members}
    together: dict[int, list[figures.Trace]] = {}
    for check in checks:
        for claim in check.claims:
            if not isinstance(claim.promise, MeanSquare) or not claim.promise.total:
                continue
            member = members[check.estimator or ""]
            for k, rms in enumerate(np.sqrt(claim.promise.per_state).tolist()):
                at_most = figure_of(round_up(rms, 3) if rms else 0)
                note = f"dashed: long-run RMS ≤ {at_most}{claim.conditions()}"
                levels = [figures.level(span, y, subject.theme.text) for y in (rms, -rms)]
                found[f"noise-{member.index}-{k}"] = Overlay(traces=levels, note=note)
                own = figures.level(span, rms, subject.theme.colour(member.colour))
                together.setdefault(k, []).append(own)
    note = "coloured dashes: proved noise bounds"
    return found | {f"noise-{k}": Overlay(traces=lines, note=note) for k, lines in together.items()}
