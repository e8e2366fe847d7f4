"""The margins of the residual loop, beside those that a Kalman gain guarantees."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Complex
from observers.checks.base import Action, Card, Checker, Finding, Limit, verdict_of
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Treatments
from observers.checks.claims import Claim
from observers.checks.evidence import Nyquist
from observers.checks.gauges import Gauge
from observers.checks.promises import LoopStable
from observers.checks.trials import redesigned
from observers.checks.wording import ceiling, floor, shown
from observers.estimators.theorems import LinearLoop, LoopMargins
from observers.numerics.margins import Loop

TREATMENTS = Treatments(
    voids=(C.SAMPLING, C.WRONG_MODEL),
    sets_aside=(C.ANGLE_SENSOR,),
    # With any of the last five, the claim is about the linear design model alone.
    covers=(C.DELAY, C.TYPED_MODEL, C.NONLINEAR, C.LINEARISED, C.JUMP, C.TIME),
    unaffected=(
        *(C.NOISE, C.VARYING_NOISE, C.SENSOR_BIAS, C.DISTURBANCE, C.INPUT, C.FEEDBACK),
        *(C.WRONG_START, C.DRAWN_STATE, C.EXTRA_TERMS),
    ),
)

TYPED = "That model is typed, and the plant's own loop may differ."
UNCLEAR = "A root lies too near the imaginary axis for floating point to tell its side."

Margins = dict[str, float | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class MarginsFinding(Finding):
    design: LinearLoop
    stable: bool | None
    together: Margins
    """Where all sensors' loops change at once."""
    channels: list[Loop]
    """Each sensor's loop, with the others closed."""


def _margins(loop: Loop, gain: float) -> Margins:
    low, high = loop.gain_range(gain) or (None, None)
    phase, delay = loop.scaled(gain).margins()
    return {"gain_low": low, "gain_high": high, "phase": phase, "delay": delay}


def decide(case: Case) -> MarginsFinding | None:
    if (theorem := case.theorem(LoopMargins)) is None:
        return None
    design = theorem.loop
    loop = Loop(design.A, design.H, design.C)
    together, running = _margins(loop, design.gain), loop.scaled(design.gain)
    channels = [running.channel(k) for k in range(len(loop.C))]
    each = [_margins(channel, 1.0) for channel in channels] if len(channels) > 1 else []
    stable, typed = running.is_stable(design.delay), C.TYPED_MODEL.is_in(case)
    promise = LoopStable(design.gain, design.delay, case.domain.is_linear and not typed)
    return MarginsFinding(
        verdict="sampled" if typed and stable is not None else verdict_of(stable),
        values=together | {"channels": each},
        claims=(Claim(promise),) if stable else (),
        design=design,
        stable=stable,
        together=together,
        channels=channels,
    )


def _row(name: str, margins: Margins) -> list[str]:
    low, high, phase, delay = map(shown, margins.values())
    gains = "none" if margins["gain_low"] is None else f"{low} to {high}"
    return [name, gains, f"{phase}°", f"{delay} s"]


def _response(channel: Loop, delay: float, frequencies: Array) -> Complex:
    return np.asarray(channel.response(frequencies)[:, 0, 0] * np.exp(-1j * frequencies * delay))


def _distance(channel: Loop, delay: float) -> float:
    """Of the Nyquist curve from −1. The curve ends at 0, so it is at most 1."""
    frequencies = channel.frequencies()
    nearest = int(np.abs(1 + _response(channel, delay, frequencies)).argmin())
    around = frequencies[max(nearest - 1, 0) : nearest + 2]
    closer = np.linspace(around[0], around[-1], 200)
    return float(np.fmin.reduce(np.abs(1 + _response(channel, delay, closer)), initial=1))


def _clearance(found: MarginsFinding) -> Gauge | None:
    if found.stable is None:
        return None
    distance = min(_distance(channel, found.design.delay) for channel in found.channels)
    if found.stable:
        return Gauge("clearance", f"clears −1 by {shown(distance, 2)}", distance, 0, (-1, 1))
    return Gauge("clearance", f"unstable by {shown(distance, 2)}", -distance, 0, (-1, 1))


def word(case: Case, found: MarginsFinding) -> Card:
    design, each, typed = found.design, found.values["channels"], C.TYPED_MODEL.is_in(case)
    table = [
        ["margins", "gain", "phase", "delay"],
        _row("all together" if each else "now", found.together),
    ]
    table += [_row(f"y{k + 1} alone", margins) for k, margins in enumerate(each)]
    advice = "Only a Kalman gain with a diagonal Θ is sure to avoid the disc, for ½ to ∞ and ±60°."
    kalman = design.covariance is not None and not case.setup.sensors.sampled
    if kalman and np.count_nonzero(case.judged.assumed.sensor) == len(design.C):
        table.append(["Kalman", "½ to ∞", "60°", ""])
        advice = "At k = 1 a Kalman gain keeps the curve out of the disc, for the last row."
    lead = UNCLEAR if found.stable is None else ""
    if found.stable is False:
        whose = "" if case.domain.is_linear and not typed else " of the linear design model"
        lead = f"The loop{whose} is unstable at this gain and delay."
    responses = [_response(each, design.delay, each.frequencies()) for each in found.channels]
    reset = Action(
        "Reset gain and delay", redesigned(case, {"loop_gain": None, "loop_delay": None})
    )
    return Card(
        lead=lead,
        remark="These are the margins without that." if found.obstacles else TYPED if typed else "",
        condition=f"k = {shown(design.gain)}, τ = {shown(design.delay)} s",
        gauge=_clearance(found),
        advice=advice,
        table=table,
        evidence=[Nyquist(responses)],
        actions=[reset] if not found.stable and (design.gain != 1 or design.delay) else [],
    )


def certify(case: Case, found: MarginsFinding) -> Iterator[Limit]:
    """The range of gains is that of the loop without delay, so with one it is left out."""
    if C.TYPED_MODEL.is_in(case):
        return
    key, margins = case.judged.assumed.key, found.together
    stable = "stable" if case.domain.is_linear else "linear loop stable"
    low, high, delay = margins["gain_low"], margins["gain_high"], margins["delay"]
    if low is not None and high is not None and not found.design.delay:
        yield Limit(key("loop_gain"), low, high, f"{stable}: {ceiling(low)} to {floor(high)}")
    if delay:
        label = f"{stable}: τ < {floor(delay)} s" if delay < np.inf else f"{stable} at any delay"
        yield Limit(key("loop_delay"), 0, delay, label)


CHECKER = Checker("loop-margins", TREATMENTS, decide, word, certify=certify)
