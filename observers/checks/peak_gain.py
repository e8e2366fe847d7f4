"""The q for which no bias within its bound takes ‖qx̃‖ of Smith's observer to 1."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from observers.checks.base import Action, Card, Checker, Finding, Limit, Verdict
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Obstacle, Treatments
from observers.checks.claims import Claim
from observers.checks.evidence import Curves
from observers.checks.gauges import Gauge
from observers.checks.promises import (
    PeakBelow,
)
from observers.checks.trials import redesigned
from observers.checks.wording import floor, shown
from observers.estimators.theorems import (
    PeakGain,
)
from observers.model.plant import signal_values
from observers.numerics.margins import Loop
from observers.numerics.peak_gain import hinf_gain, impulse_response, integral_gain, lemma_gain
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.jets import JETS

TREATMENTS = Treatments(
    voids=(
        *(C.SAMPLING, C.WRONG_MODEL, C.NONLINEAR, C.ANGLE_SENSOR, C.WRONG_START, C.NOISE),
        *(C.DISTURBANCE, C.DELAY),
    ),
    sets_aside=(),
    # A jump, or slopes that change in time, count as nonlinear, and a drawn start as a wrong one.
    covers=(C.SENSOR_BIAS, C.JUMP, C.TIME, C.DRAWN_STATE),
    unaffected=(C.INPUT, C.FEEDBACK, C.VARYING_NOISE, C.LINEARISED, C.TYPED_MODEL, C.EXTRA_TERMS),
)

_SLACK = 1 + 1e-9
_UNSTABLE = Obstacle(
    "unstable",
    "The assurance needs a stable Luenberger observer. Choose poles in the left half-plane.",
)
_SPANS = 4096


@dataclass(frozen=True, eq=False, kw_only=True)
class PeakFinding(Finding):
    theorem: PeakGain
    bias: tuple[float, float] = (0.0, 0.0)
    """A size that it reaches, and one that it certainly does not exceed."""


def _largest_bias(domain: Domain) -> tuple[float, float]:
    """A size that the bias reaches, and one that it certainly does not exceed."""
    setup, edges = domain.setup, np.linspace(-1, 1, _SPANS + 1)
    low, high = np.zeros((2, _SPANS, domain.n + 1))
    low[:, -1], high[:, -1] = edges[:-1], edges[1:]
    names = domain.names(Interval(low, high))
    squares = sum(bias.evaluate(names, JETS).value.size ** 2 for bias in setup.bias)
    values = signal_values(setup.plant, setup.bias)(
        t=domain.time(low)[:, None], parameters=setup.true_parameters
    )
    return float(np.linalg.norm(values["values"], axis=1).max()), float(np.sqrt(np.max(squares)))


def _obstacles(theorem: PeakGain, reached: float) -> list[Obstacle]:
    design, found = theorem.loop, []
    if not Loop(design.A, 0 * design.H, design.C).is_stable(0):
        found.append(Obstacle("open-loop", "The assurance needs a plant that decays by itself."))
    if theorem.bias_bound is None:
        found.append(Obstacle("no-bias-bound", "The assurance needs a bias bound."))
    elif not reached <= theorem.bias_bound * _SLACK:
        sentence = (
            f"The assurance needs a bias within its bound, and this one reaches {shown(reached)}."
        )
        found.append(Obstacle("bias-beyond-bound", sentence))
    return found


def decide(case: Case) -> PeakFinding | None:
    if (theorem := case.theorem(PeakGain)) is None:
        return None
    design = theorem.loop
    if not Loop(design.A, design.H, design.C).is_stable(0):
        values = dict.fromkeys(("lemma_gain", "l1_gain", "hinf_gain", "q_max"))
        return PeakFinding(
            verdict="not-applicable", values=values, obstacles=(_UNSTABLE,), theorem=theorem
        )
    reached, at_most = _largest_bias(case.domain)
    q_max, bound = theorem.q_max() or 0.0, theorem.bias_bound or np.inf
    verdict: Verdict = "violated"
    if theorem.q < q_max:
        verdict = "proved" if at_most <= bound * _SLACK else "undecided"
    return PeakFinding(
        verdict=verdict,
        values={
            "lemma_gain": lemma_gain(design.closed, design.H),
            "l1_gain": integral_gain(design.closed, design.H)[0],
            "hinf_gain": hinf_gain(design.closed, design.H),
            "q_max": theorem.q_max(),
        },
        claims=(Claim(PeakBelow(theorem.q / q_max, bound)),) if verdict == "proved" else (),
        obstacles=tuple(_obstacles(theorem, reached)),
        theorem=theorem,
        bias=(reached, at_most),
    )


def _actions(case: Case, found: PeakFinding) -> Iterator[Action]:
    for name, offer in case.judged.design.offers().items():
        if found.theorem.q > offer.value:
            yield Action(f"Set q to {offer.value:g}", redesigned(case, {name: offer.value}))
    reached, at_most = found.bias
    if at_most < np.inf and reached > (found.theorem.bias_bound or 0) * _SLACK:
        bound = float(f"{1.01 * at_most:.3g}")
        yield Action("Bound this bias", redesigned(case, {"bias_bound": bound}))


def word(case: Case, found: PeakFinding) -> Card:
    if _UNSTABLE in found.obstacles:
        return Card()
    design, q, q_max = found.theorem.loop, found.theorem.q, found.values["q_max"]
    leads = {
        "violated": f"Some bias within the bound may take ‖qx̃‖ up to {shown(q / (q_max or 1))}.",
        "undecided": "The bias could not be shown to stay within its bound. Raise that a little.",
    }
    times = np.linspace(0, 5 / -np.linalg.eigvals(design.closed).real.max(), 400)
    sizes = np.interp(times, *impulse_response(design.closed, design.H))
    gains = {"Lemma 1": "lemma_gain", "Integral": "l1_gain", "H∞ (energy, not peaks)": "hinf_gain"}
    rows = [[name, shown(found.values[key], 4)] for name, key in gains.items()]
    return Card(
        lead=leads.get(found.verdict, ""),
        condition=f"q = {shown(q)} {'<' if q < q_max else '≥'} 1/(g·b̄) = {shown(q_max)}"
        if q_max
        else "",
        gauge=Gauge("q-room", f"q may be {floor(q_max / q)} × this", q_max / q, 1, (0, 2))
        if q_max
        else None,
        advice="A lower observer gain admits a larger q.",
        table=[["Gain from bias to x̃", "g"], *rows],
        evidence=[
            Curves("time (s)", times, {"The response of ‖x̃‖ to an impulse; its area is g": sizes})
        ],
        actions=list(_actions(case, found)),
    )


def certify(case: Case, found: PeakFinding) -> Iterator[Limit]:
    q_max, bound = found.values["q_max"], found.theorem.bias_bound
    if q_max and bound and found.bias[1] <= bound * _SLACK:
        yield Limit(case.judged.assumed.key("q"), 0, q_max, f"certified: q < {floor(q_max)}")


CHECKER = Checker("peak-gain", TREATMENTS, decide, word, certify=certify)
