"""The closed-loop poles of a constant gain's design model."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Complex
from observers.checks.base import Card, Checker, Finding, verdict_of
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Treatments
from observers.checks.claims import Claim
from observers.checks.evidence import Placement, Spectrum
from observers.checks.gauges import least_damping
from observers.checks.loop_margins import TYPED, UNCLEAR
from observers.checks.promises import ErrorPoles
from observers.checks.wording import shown
from observers.estimators.theorems import OpenLoopModel, Poles
from observers.numerics.linear import describe_modes, with_repeats_joined
from observers.numerics.margins import Loop

TREATMENTS = Treatments(
    voids=(C.SAMPLING, C.WRONG_MODEL, C.DELAY),
    sets_aside=(C.NOISE, C.SENSOR_BIAS, C.DISTURBANCE, C.ANGLE_SENSOR),
    # Nothing is claimed unless the design model is the plant.
    covers=(C.TYPED_MODEL, C.NONLINEAR, C.LINEARISED, C.JUMP, C.TIME),
    unaffected=(C.VARYING_NOISE, C.INPUT, C.FEEDBACK, C.WRONG_START, C.DRAWN_STATE, C.EXTRA_TERMS),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PolesFinding(Finding):
    poles: Complex
    open_loop: Complex
    stable: bool | None


def decide(case: Case) -> PolesFinding | None:
    if (theorem := case.theorem(Poles)) is None:
        return None
    design = theorem.loop
    poles = np.sort_complex(np.linalg.eigvals(design.closed))[::-1]
    stable = Loop(design.A, design.gain * design.H, design.C).is_stable(0)
    verdict = verdict_of(stable)
    if (stable is not None and C.TYPED_MODEL.is_in(case)) or (stable and C.NONLINEAR.is_in(case)):
        verdict = "sampled"
    # An estimate that leans on an open-loop model has that model's poles too.
    tells_all = verdict == "proved" and not case.theorem(OpenLoopModel)
    return PolesFinding(
        verdict=verdict,
        values={"poles": [[pole.real, pole.imag] for pole in poles]},
        claims=(Claim(ErrorPoles(-float(poles.real.max()))),) if tells_all else (),
        poles=poles,
        open_loop=np.linalg.eigvals(design.A),
        stable=stable,
    )


def word(case: Case, found: PolesFinding) -> Card:
    where = f"At {describe_modes(found.poles).replace('-', '−')}."
    remark = ""
    if found.obstacles:
        remark = f"The poles leave that out. {where}"
    elif found.stable is None:
        remark = UNCLEAR
    elif C.TYPED_MODEL.is_in(case):
        remark = f"They are those of the design model. {TYPED}"
    elif found.stable and C.NONLINEAR.is_in(case):
        remark = "They describe small errors near the design point only."
    elif case.theorem(OpenLoopModel):
        remark = "They are those of the inner Luenberger observer."
    sign = {True: "<", False: "≥", None: "≈"}[found.stable]
    advice = "Choose poles in the left half-plane, or a loop gain within the margins."
    poles, theorem, placement = with_repeats_joined(found.poles), case.theorem(Poles), None
    if theorem and theorem.placed is not None:
        placement = Placement(case.judged.assumed.key("poles"), theorem.placed)
    return Card(
        lead=where,
        remark=remark,
        condition=f"max Re λ(A₀ − kHC₀) = {shown(poles.real.max())} {sign} 0",
        gauge=least_damping(poles),
        advice="" if found.stable else advice,
        evidence=[Spectrum(poles, found.open_loop, placement)],
    )


CHECKER = Checker("poles", TREATMENTS, decide, word)
