"""How large a sensor bias can make the error of a linear observer, e' = Ae + Fv."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from observers.arrays import Array
from observers.numerics.linear import discretise, remembered, with_least_norm

_MOST_POINTS = 2**17


def lemma_gain(A: Array, F: Array) -> float:
    """Smith's Lemma 1: 2λmax(P)²‖F‖/λmin(P), with PA + AᵀP + I = 0."""
    spectrum = np.linalg.eigvalsh(scipy.linalg.solve_continuous_lyapunov(A.T, -np.eye(len(A))))
    return float(2 * spectrum[-1] ** 2 * np.linalg.norm(F, 2) / spectrum[0])


class _Span(NamedTuple):
    start: float
    step: float
    states: Array
    """exp(At)F at equal steps, with both ends."""

    @property
    def sizes(self) -> Array:
        squares = self.states.mT @ self.states
        one_column = squares.shape[1] == 1
        return np.sqrt(squares[:, 0, 0] if one_column else np.linalg.eigvalsh(squares)[:, -1])


def _spans(A: Array, F: Array) -> Iterator[_Span]:
    """Each resolves the modes still alive, as far as its number of points allows."""
    A, units = with_least_norm(A)
    poles, now, state = np.linalg.eigvals(A), 0.0, F / units[:, None]
    lifetime = 30 + 2 * len(A)  # In time constants. A repeated pole lives longer.
    for _ in range(64):
        alive = poles[poles.real * now > 1 - lifetime]
        if not alive.size:
            break
        end = lifetime / np.abs(alive.real).max()
        count = int(
            min(2 ** np.ceil(np.log2((end - now) * np.abs(alive).max() * 25 + 64)), _MOST_POINTS)
        )
        step = (end - now) / count
        states, transition = state[None], scipy.linalg.expm(A * step)
        while len(states) < count:
            states, transition = (
                np.concatenate([states, transition @ states]),
                transition @ transition,
            )
        state = transition @ state
        yield _Span(now, step, np.concatenate([states, state[None]]) * units[:, None])
        now = end


def impulse_response(A: Array, F: Array) -> tuple[Array, Array]:
    """Times and ‖exp(At)F‖."""
    spans = list(_spans(A, F))
    times = [span.start + span.step * np.arange(len(span.states) - 1) for span in spans]
    return np.concatenate(times), np.concatenate([span.sizes[:-1] for span in spans])


def _off_the_chords(A: Array, span: _Span) -> float:
    """At least the integral of the distance between exp(At)F and its chords, by Cauchy-Schwarz."""
    (A, units), n = with_least_norm(A), len(A)
    eye, zero, over_a_step = np.eye(n), np.zeros((n, n)), A * span.step
    # With the step as the unit of time: the distance, the chord, and the chord's slope.
    joint = np.block([[over_a_step, over_a_step, -eye], [zero, zero, eye], [zero, zero, zero]])
    weights = np.diag(np.pad(units / units.max(), (0, 2 * n)) ** 2)
    gramian = discretise(joint.T, weights, 1.0)[1]
    start = np.vstack([zero, eye, scipy.linalg.expm(over_a_step) - eye])
    states = span.states[:-1] * (units.max() / units[:, None])
    largest = np.abs(states).max() or 1.0
    states = states / largest
    squares = np.sum(states * (start.T @ gramian @ start @ states), axis=(1, 2))
    return span.step * float(largest * np.sqrt(np.abs(squares)).sum())


def _tail(A: Array, state: Array, rate: float) -> float:
    """At least the integral of ‖exp(At)·state‖, by Cauchy-Schwarz with the weight exp(rate·t)."""
    A, units = with_least_norm(A)
    state, shifted = state / units[:, None], A / rate + np.eye(len(A))
    energy = scipy.linalg.solve_sylvester(shifted, shifted.T, -state @ state.T)
    return float(np.sqrt(np.abs(np.diag(energy)) @ units**2 / 2) / rate)


@remembered
def integral_gain(A: Array, F: Array) -> tuple[float, float]:
    """The integral of ‖exp(At)F‖ for a Hurwitz A, and how much larger it can be.

    A norm is convex, so the trapezoid rule is an upper bound along the chords. The distance from
    the chords and the tail are bounded too, whatever the step. Rounding gets an allowance.
    """
    slowest = -float(np.linalg.eigvals(A).real.max())
    rounding = 16 * np.finfo(float).eps * np.linalg.norm(with_least_norm(A)[0], 1)
    if slowest <= rounding:
        return np.inf, np.inf
    estimate = ceiling = 0.0
    for span in _spans(A, F):
        sizes = span.sizes
        fine, coarse = (float(np.trapezoid(sizes[::k], dx=k * span.step)) for k in (1, 2))
        estimate += fine + (fine - coarse) / 3
        ceiling += fine + _off_the_chords(A, span)
    ceiling += _tail(A, span.states[-1], slowest / 2)
    ceiling *= 1 + 1e-6 + float(rounding / (slowest - rounding))
    return estimate, abs(ceiling - estimate)


def hinf_gain(A: Array, F: Array) -> float:
    """The peak of ‖(sI − A)⁻¹F‖ over frequency, by the iteration of Bruinsma and Steinbuch."""
    eye = np.eye(len(A))

    def peak(frequencies: Array) -> float:
        responses = np.linalg.solve(1j * frequencies[:, None, None] * eye - A, F)
        return float(np.linalg.norm(responses, 2, axis=(1, 2)).max())

    gain = peak(np.append(0, np.abs(np.linalg.eigvals(A))))
    for _ in range(30 if gain else 0):
        level = gain * (1 + 1e-8)
        roots = np.linalg.eigvals(np.block([[A, F @ F.T / level], [-eye / level, -A.T]]))
        crossings = np.sort(roots.imag[np.abs(roots.real) < 1e-7 * np.abs(roots)])
        if len(crossings) < 2 or (higher := peak((crossings[1:] + crossings[:-1]) / 2)) <= level:
            break
        gain = higher
    return gain
