"""The two sides of Smith's observer: the q that keeps ‖qx̃‖ below 1, and the model's own decay."""

import numpy as np

from observers.checks import hypotheses
from observers.checks.base import Action, Case, Check, Curves, Spectrum, Verdict, shown
from observers.estimators.theorems import (
    OpenLoopModel,
    PeakGain,
)
from observers.model.plant import signal_values
from observers.numerics.margins import is_hurwitz
from observers.numerics.peak_gain import hinf_gain, impulse_response, integral_gain, lemma_gain
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.jets import JETS

_SPANS = 4096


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


def _missing_for_the_peak(domain: Domain, theorem: PeakGain) -> str:
    setup = domain.setup
    needs = {
        "a linear plant": domain.is_linear and not any(setup.plant.angle_outputs),
        "a plant that decays by itself": is_hurwitz(theorem.loop.A),
        "an exact start": np.array_equal(setup.state, setup.estimate)
        and not hypotheses.start_is_drawn(setup),
        "no noise beside the bias": not hypotheses.has_noise(setup)
        and not hypotheses.has_disturbance(setup),
        "a bias bound": theorem.bias_bound is not None,
    }
    lacking = [name for name, holds in needs.items() if not holds]
    return (
        hypotheses.continuous_sensing(setup)
        or hypotheses.true_model(setup)
        or f"The assurance needs {', and '.join(lacking)}." * bool(lacking)
    )


def peak_gain(case: Case) -> Check | None:
    domain, member = case.domain, case.member
    if (theorem := member.design.theorem(PeakGain)) is None:
        return None
    design = theorem.loop
    closed, F, q, q_max = (
        design.closed,
        design.H,
        theorem.q,
        theorem.q_max(),
    )
    if not is_hurwitz(closed):
        values = dict.fromkeys(("lemma_gain", "l1_gain", "hinf_gain", "q_max"))
        message = (
            "The assurance needs a stable Luenberger observer. Choose poles in the left half-plane."
        )
        return Check("peak-gain", member.label, "not-applicable", message, values)
    gains = {
        "lemma_gain": lemma_gain(closed, F),
        "l1_gain": integral_gain(closed, F)[0],
        "hinf_gain": hinf_gain(closed, F),
    }
    (reached, ceiling), bound = _largest_bias(domain), theorem.bias_bound or np.inf
    key = member.assumed.key
    actions = [
        Action(f"Set q to {offer.value:g}", {key("q"): offer.value})
        for offer in member.design.offers().values()
        if q > offer.value
    ]

    verdict: Verdict
    if missing := _missing_for_the_peak(domain, theorem):
        verdict, message = "not-applicable", missing
    elif not reached <= bound * (1 + 1e-9):
        verdict, message = (
            "not-applicable",
            f"The assurance needs a bias within its bound, and this one reaches {shown(reached)}.",
        )
    elif q >= (q_max or 0):
        verdict, message = (
            "violated",
            f"Some bias within the bound may take ‖qx̃‖ up to {shown(q / (q_max or 1))}.",
        )
    elif not ceiling <= bound * (1 + 1e-9):
        verdict, message = (
            "undecided",
            "The bias could not be shown to stay within its bound. Raise the bound a little.",
        )
    else:
        verdict, message = "proved", "No bias within the bound can take ‖qx̃‖ to 1."
    if ceiling < np.inf and reached > 0 and (reached > bound * (1 + 1e-9) or bound == np.inf):
        actions.append(
            Action("Bound this bias", {key("bias_bound"): float(f"{1.01 * ceiling:.3g}")})
        )
    times, sizes = impulse_response(closed, F)
    shown_times = np.linspace(0, 5 / -np.linalg.eigvals(closed).real.max(), 400)
    rows = zip(("Lemma 1", "Integral", "H∞ (energy, not peaks)"), gains.values(), strict=True)
    return Check(
        "peak-gain",
        member.label,
        verdict,
        message,
        gains | {"q_max": q_max},
        f"q = {shown(q)} {'<' if q < q_max else '≥'} 1/(g·b̄) = {shown(q_max)}" if q_max else "",
        "A lower observer gain admits a larger q.",
        [["Gain from bias to x̃", "g"], *([name, shown(gain, 4)] for name, gain in rows)],
        [
            Curves(
                "time (s)",
                shown_times,
                {
                    "The response of ‖x̃‖ to an impulse; its area is g": np.interp(
                        shown_times, times, sizes
                    )
                },
            )
        ],
        actions,
    )


def open_loop(case: Case) -> Check | None:
    domain, member = case.domain, case.member
    if (theorem := member.design.theorem(OpenLoopModel)) is None:
        return None
    design = theorem.loop
    poles, decays = np.linalg.eigvals(design.A), is_hurwitz(design.A)
    rate = -float(poles.real.max()) + 0.0
    verdict: Verdict = ("proved" if domain.is_linear else "sampled") if decays else "violated"
    message = "The model ζ never sees the sensor, and never forgets a wrong start."
    if decays:
        near = "" if domain.is_linear else "Near the design point, "
        message = (
            f"The model ζ never sees the sensor. {near}{'a' if near else 'A'} wrong start "
            f"halves in {shown(np.log(2) / rate)} s."
        )
    if missing := hypotheses.true_model(domain.setup):
        verdict, message = "not-applicable", f"{missing} The sensor will not correct that."
    return Check(
        "open-loop",
        member.label,
        verdict,
        message,
        {"decay_rate": rate},
        f"max Re λ(A) = {shown(-rate)} {'<' if decays else '≥'} 0",
        "If the start or the model is uncertain, keep p near 2 and q near 1.",
        evidence=[Spectrum(np.empty(0), poles)],
    )
