"""The margins of the residual loop, beside those that a Kalman gain guarantees."""

import numpy as np

from observers.checks import hypotheses
from observers.checks.base import Action, Case, Check, Nyquist, Verdict, shown
from observers.estimators.theorems import (
    LoopMargins,
)
from observers.numerics.margins import Loop


def _margins(loop: Loop, gain: float) -> dict[str, float | None]:
    low, high = loop.gain_range(gain) or (None, None)
    phase, delay = loop.scaled(gain).margins()
    return {"gain_low": low, "gain_high": high, "phase": phase, "delay": delay}


def _row(name: str, margins: dict[str, float | None]) -> list[str]:
    low, high, phase, delay = map(shown, margins.values())
    return [
        name,
        "none" if margins["gain_low"] is None else f"{low} to {high}",
        f"{phase}°",
        f"{delay} s",
    ]


def check(case: Case) -> Check | None:
    domain, member = case.domain, case.member
    if (theorem := member.design.theorem(LoopMargins)) is None:
        return None
    design = theorem.loop
    setup, gain, delay = domain.setup, design.gain, design.delay
    loop = Loop(design.A, design.H, design.C)
    together, running = _margins(loop, gain), loop.scaled(gain)
    channels = [running.channel(k) for k in range(len(loop.C))]
    each = [_margins(channel, 1.0) for channel in channels] if len(channels) > 1 else []
    table = [["", "gain", "phase", "delay"], _row("all" if each else "now", together)]
    table += [_row(f"y{k + 1} alone", margins) for k, margins in enumerate(each)]

    kalman = design.covariance is not None and not setup.sensors.sampled
    diagonal = kalman and np.count_nonzero(member.assumed.sensor) == len(loop.C)
    if diagonal:
        table.append(["Kalman", "½ to ∞", "60°", ""])
    advice = (
        "A Kalman gain keeps the curve out of the disc, which assures the last row at a "
        "loop gain of 1."
        if diagonal
        else "Only a Kalman gain with a diagonal Θ is sure to avoid the disc, for ½ to ∞ and ±60°."
    )
    stable = running.is_stable(delay)
    verdict: Verdict = "proved" if stable else "violated"
    subject = "The loop" if domain.is_linear else "The loop of the linear design model"
    message = f"{subject} is {'stable' if stable else 'unstable'} at this gain and delay."
    if missing := hypotheses.continuous_sensing(setup) or hypotheses.true_model(setup):
        verdict, message = "not-applicable", f"{missing} These are the margins without that."
    elif not design.is_linearisation:
        verdict, message = (
            "sampled",
            f"{message} That model is typed, and the plant's own loop may differ.",
        )
    responses = [
        channel.response(w := channel.frequencies())[:, 0, 0] * np.exp(-1j * w * delay)
        for channel in channels
    ]
    reset = {member.assumed.key(name): None for name in ("loop_gain", "loop_delay")}
    return Check(
        "loop-margins",
        member.label,
        verdict,
        message,
        together | {"channels": each},
        f"k = {shown(gain)}, τ = {shown(delay)} s",
        advice,
        table,
        [Nyquist(responses)],
        [Action("Reset gain and delay", reset)] if not stable and (gain != 1 or delay) else [],
    )
