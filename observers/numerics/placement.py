"""Pole placement, for continuous and for sampled sensors."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg

from observers.arrays import Array, Complex
from observers.numerics.linear import (
    DesignError,
    describe_modes,
    power_of_two,
    remembered,
    units_at_speed,
    unobservable_modes,
)

_INACCURATE = "these poles cannot be placed accurately. Choose slower ones"
# Short Jordan chains peak less and are less sensitive, which is worth this much more gain.
_PRICE_OF_SHORT_CHAINS = 3.0


def natural_units(A: Array, C: Array, poles: Complex) -> tuple[Array, Array, float]:
    """For the states, the sensors and the rates. In them "a small gain" has one meaning."""
    speed = float(np.abs(poles).max() or np.abs(np.linalg.eigvals(A)).max() or 1.0)
    units = units_at_speed(np.vstack([A - np.diag(np.diag(A)), C * speed]), speed)
    return units[: len(A)], units[len(A) :], speed


def place_poles(A: Array, C: Array, poles: Complex) -> Array:
    """A gain H that gives A − HC these eigenvalues, which may repeat."""
    if len(hidden := unobservable_modes(A, C)):
        raise DesignError(
            f"the plant is unobservable: no gain moves the mode at {describe_modes(hidden)}, which "
            "the sensors cannot see. Measure another state, design at another point, or type a gain"
        )
    return _placed(A, C, poles.real, poles.imag)


@remembered
def _placed(A: Array, C: Array, real: Array, imaginary: Array) -> Array:
    poles = real + 1j * imaginary
    states, sensors, speed = natural_units(A, C, poles)
    if len(C) == 1:
        # The gain is unique, so the units need only be about right.
        states, sensors = power_of_two(states), power_of_two(sensors)
        speed = float(power_of_two(np.array(speed)))
    A, C = A * states / states[:, None] / speed, C * states / sensors[:, None]
    gain = _smallest_gain(A, C, poles / speed)
    return np.asarray(gain * speed * states[:, None] / sensors)


def _smallest_gain(A: Array, C: Array, poles: Complex) -> Array:
    if len(C) == 1:
        gain = _place_through_one_channel(A, C, poles)
        if _has_poles(A, gain @ C, poles):
            return gain
    gains = []
    for width in range(np.linalg.matrix_rank(C), 0, -1):
        with suppress(np.linalg.LinAlgError):
            gain = _place_by_deflation(A.T, C.T, poles, width).T
            # Redundant sensors share the work evenly.
            gain = gain @ C @ np.linalg.pinv(C)
            if _has_poles(A, gain @ C, poles):
                gains.append(gain)
    if not gains:
        raise DesignError(_INACCURATE)
    affordable = _PRICE_OF_SHORT_CHAINS * min(np.linalg.norm(gain) for gain in gains)
    return next(gain for gain in gains if np.linalg.norm(gain) <= affordable)


def _has_poles(A: Array, correction: Array, poles: Complex) -> bool:
    if not np.isfinite(correction).all():
        return False
    scale = max(np.abs(poles).max(), np.abs(np.linalg.eigvals(A)).max()) or 1.0
    misses = np.poly((A - correction) / scale) - np.poly(poles / scale)
    return bool(np.abs(misses).max() <= 1e-5)


def _place_through_one_channel(A: Array, c: Array, poles: Complex) -> Array:
    """Ackermann's formula."""
    n = len(A)
    rows = np.vstack([c @ np.linalg.matrix_power(A, k) for k in range(n)])
    gain = np.linalg.solve(rows, np.eye(n)[:, -1:]).astype(complex)
    for pole in poles:
        gain = A @ gain - pole * gain
    return np.asarray(gain.real)


def _place_by_deflation(A: Array, B: Array, poles: Complex, width: int) -> Array:
    """K for A − BK. Each round fixes up to `width` eigenvectors, and goes on orthogonally to them.

    Of all the eigenvectors that a pole can have, it takes those that need the least gain.
    """
    waiting = Counter(sorted((p for p in poles if p.imag >= 0), key=lambda p: (abs(p), p.imag)))
    gain, basis = np.zeros(B.T.shape), np.eye(len(A))
    while waiting.total():
        n = basis.shape[1]
        rest, inputs = basis.T @ A @ basis, basis.T @ B
        # A column is a vector x above Kx.
        chosen = np.zeros((n + B.shape[1], 0))
        for pole in list(waiting.elements())[:width]:
            options = [np.hstack([chosen, new]) for new in _eigenvectors(rest, inputs, pole)]
            costs = np.array([_gain_needed(option, n) for option in options])
            if np.isfinite(costs).any():
                chosen = options[np.argmax(costs <= costs.min() * (1 + 1e-6))]
                waiting[pole] -= 1
        if not chosen.size:
            raise np.linalg.LinAlgError
        gain += chosen[n:] @ np.linalg.pinv(chosen[:n]) @ basis.T
        basis = basis @ np.linalg.svd(chosen[:n])[0][:, chosen.shape[1] :]
    return gain


def _eigenvectors(A: Array, B: Array, pole: complex) -> Iterator[Array]:
    """Real columns [x; k] that span a solution of (A − λ)x = Bk, those with a small k first."""
    n = len(A)
    pencil = np.hstack([A - (pole if pole.imag else pole.real) * np.eye(n), -B])
    space = np.linalg.svd(pencil)[2][n:].conj().T
    # Where several directions are as good, the sensors' order decides and not rounding.
    preference = 1 + 1e-3 * np.arange(B.shape[1])
    vectors = list((space @ np.linalg.svd(preference[:, None] * space[n:])[2][::-1].conj().T).T)
    if not pole.imag:
        yield from (vector[:, None] for vector in vectors)
        return
    # A pair needs independent real and imaginary parts, which may take two directions.
    leads = [vector[np.abs(vector).argmax()] for vector in vectors]
    vectors = [vector * abs(lead) / lead for vector, lead in zip(vectors, leads, strict=True)]
    mixed = [first + 1j * second for k, first in enumerate(vectors) for second in vectors[k + 1 :]]
    yield from (np.column_stack([vector.real, vector.imag]) for vector in (*vectors, *mixed))


def _gain_needed(columns: Array, n: int) -> float:
    """The size of the least K with Kx = k for each column; infinite if the x are dependent."""
    _, strengths, directions = np.linalg.svd(columns[:n], full_matrices=False)
    if columns.shape[1] > n or strengths[-1] <= 1e-9 * np.abs(columns).max():
        return np.inf
    return float(np.linalg.norm(columns[n:] @ directions.T / strengths))


def place_sampled_poles(A: Array, C: Array, H: Array, poles: Complex, period: float) -> Array:
    """K that gives (I − KC)e^(AΔ) the eigenvalues e^(λΔ), if A − HC has the λ. K/Δ tends to H."""
    states, sensors, _ = natural_units(A, C, np.minimum(np.abs(poles), 1 / period))
    A, C = A * states / states[:, None] * period, C * states / sensors[:, None]
    H = H * sensors / states[:, None] * period
    # Differences from the identity keep their digits at a short period.
    drift, wanted = A @ _mean_exponential(A), np.expm1(poles * period)
    seen = C @ scipy.linalg.expm(A)
    gains = []
    if len(C) > 1:
        with suppress(np.linalg.LinAlgError):
            gains.append(_similar_loop(drift, seen, A - H @ C, H))
    with suppress(np.linalg.LinAlgError, DesignError):
        speed = np.abs(wanted).max() or 1.0
        gains.append(speed * _smallest_gain(drift / speed, seen, wanted / speed))
    size = float(np.linalg.norm(H))
    # A mode that all but dies or hides between readings can be moved only by amplifying noise.
    limit = 100 * max(size, 1)
    gains = [K for K in gains if np.linalg.norm(K) <= limit and _has_poles(drift, K @ seen, wanted)]
    if not gains:
        raise DesignError(_INACCURATE)
    # A gain no larger than HΔ is as good as the user expects, even if a smaller one exists.
    affordable = _PRICE_OF_SHORT_CHAINS * max(float(np.linalg.norm(gains[-1])), min(size, 1))
    gain = next(gain for gain in gains if np.linalg.norm(gain) <= affordable)
    return np.asarray(gain * states[:, None] / sensors)


def _mean_exponential(A: Array) -> Array:
    """The mean of e^(As) over 0 ≤ s ≤ 1."""
    n = len(A)
    return np.asarray(scipy.linalg.expm(np.block([[A, np.eye(n)], [np.zeros((n, 2 * n))]]))[:n, n:])


def _similar_loop(drift: Array, seen: Array, closed: Array, H: Array) -> Array:
    """T⁻¹G, where TΦ − e^F·T = GCΦ. The sampled loop is then T⁻¹e^F·T, for the continuous F."""
    identity, mean = np.eye(len(H)), _mean_exponential(closed)
    target, G = closed @ mean, mean @ H
    sylvester = np.kron(identity, drift.T) - np.kron(target, identity)
    change = np.linalg.lstsq(sylvester, (G @ seen - drift + target).ravel())[0]
    return np.asarray(np.linalg.solve(identity + change.reshape(drift.shape), G))
