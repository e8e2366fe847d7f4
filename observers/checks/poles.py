"""The closed-loop poles of a constant gain's design model."""

import numpy as np

from observers.checks import hypotheses
from observers.checks.base import Case, Check, Spectrum, Verdict, shown
from observers.estimators.theorems import (
    Poles,
)
from observers.numerics.linear import describe_modes
from observers.numerics.margins import is_hurwitz


def check(case: Case) -> Check | None:
    domain, member = case.domain, case.member
    if (theorem := member.design.theorem(Poles)) is None:
        return None
    design = theorem.loop
    setup = domain.setup
    closed = design.closed
    poles, stable = np.sort_complex(np.linalg.eigvals(closed))[::-1], is_hurwitz(closed)
    verdict: Verdict = ("proved" if domain.is_linear else "sampled") if stable else "violated"
    message = f"At {describe_modes(poles).replace('-', '−')}."
    if stable and not domain.is_linear:
        message += " They describe small errors near the design point only."
    delayed = "These poles leave the delay out; the margins take it in." * bool(design.delay)
    if missing := hypotheses.continuous_sensing(setup) or hypotheses.true_model(setup) or delayed:
        verdict, message = "not-applicable", f"{missing} {message}"
    return Check(
        "poles",
        member.label,
        verdict,
        message,
        {"poles": [[pole.real, pole.imag] for pole in poles]},
        f"max Re λ(A₀ − kHC₀) = {shown(poles.real.max())} {'<' if stable else '≥'} 0",
        "" if stable else "Choose poles in the left half-plane, or a loop gain within the margins.",
        evidence=[Spectrum(poles, np.linalg.eigvals(design.A))],
    )
