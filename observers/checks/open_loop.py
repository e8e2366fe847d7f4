"""The price of Smith's observer: its model never sees the sensor, and must forget by itself."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Complex
from observers.checks.base import Card, Checker, Finding, verdict_of
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Treatments
from observers.checks.claims import Claim
from observers.checks.evidence import Spectrum
from observers.checks.gauges import least_damping
from observers.checks.loop_margins import UNCLEAR
from observers.checks.promises import ModelForgets
from observers.checks.wording import shown
from observers.estimators.theorems import OpenLoopModel
from observers.numerics.margins import Loop

TREATMENTS = Treatments(
    voids=(C.WRONG_MODEL,),
    sets_aside=(),
    # Nothing is claimed unless the plant is linear.
    covers=(C.NONLINEAR, C.JUMP, C.TIME, C.WRONG_START, C.DRAWN_STATE),
    unaffected=(
        *(C.SAMPLING, C.SENSOR_BIAS, C.ANGLE_SENSOR, C.DELAY, C.NOISE, C.VARYING_NOISE),
        *(C.DISTURBANCE, C.INPUT, C.FEEDBACK, C.LINEARISED, C.TYPED_MODEL, C.EXTRA_TERMS),
    ),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenLoopFinding(Finding):
    poles: Complex
    decays: bool | None


def decide(case: Case) -> OpenLoopFinding | None:
    if (theorem := case.theorem(OpenLoopModel)) is None:
        return None
    design = theorem.loop
    poles = np.linalg.eigvals(design.A)
    rate, decays = (
        -float(poles.real.max()) + 0.0,
        Loop(design.A, 0 * design.H, design.C).is_stable(0),
    )
    verdict = "sampled" if decays and C.NONLINEAR.is_in(case) else verdict_of(decays)
    return OpenLoopFinding(
        verdict=verdict,
        values={"decay_rate": rate},
        claims=(Claim(ModelForgets(rate)),) if verdict == "proved" else (),
        poles=poles,
        decays=decays,
    )


def word(case: Case, found: OpenLoopFinding) -> Card:
    rate, lead = found.values["decay_rate"], "The model ζ never sees the sensor."
    if found.decays is None:
        lead += f" {UNCLEAR}"
    elif not found.decays:
        lead = "The model ζ never sees the sensor, and never forgets a wrong start."
    elif found.verdict == "sampled":
        lead += f" Near the design point, a wrong start halves every {shown(np.log(2) / rate)} s."
    sign = {True: "<", False: "≥", None: "≈"}[found.decays]
    return Card(
        lead=lead,
        remark="The sensor will not correct that." if found.obstacles else "",
        condition=f"max Re λ(A) = {shown(-rate)} {sign} 0",
        gauge=least_damping(found.poles),
        advice="If the start or the model is uncertain, keep p near 2 and q near 1.",
        evidence=[Spectrum(np.empty(0), found.poles)],
    )


CHECKER = Checker("open-loop", TREATMENTS, decide, word)
