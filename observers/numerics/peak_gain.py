"""How large a sensor bias can make the error of a linear observer, e' = Ae + Fv."""

import numpy as np
import scipy.linalg

from observers.arrays import Array

_MOST_POINTS = 2**17


def lemma_gain(A: Array, F: Array) -> float:
    """Smith's Lemma 1: 2λmax(P)²‖F‖/λmin(P), with PA + AᵀP + I = 0."""
    spectrum = np.linalg.eigvalsh(scipy.linalg.solve_continuous_lyapunov(A.T, -np.eye(len(A))))
    return float(2 * spectrum[-1] ** 2 * np.linalg.norm(F, 2) / spectrum[0])


def impulse_response(A: Array, F: Array) -> tuple[Array, Array]:
    """Times and ‖exp(At)F‖, in spans that each resolve the modes still alive."""
    poles = np.linalg.eigvals(A)
    times, sizes, now, state = [], [], 0.0, F
    for _ in range(64):
        alive = poles[poles.real * now > -30]
        if not alive.size:
            break
        end = 31 / np.abs(alive.real).max()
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
        squares = states.mT @ states
        largest = squares[:, 0, 0] if F.shape[1] == 1 else np.linalg.eigvalsh(squares)[:, -1]
        times.append(now + step * np.arange(count))
        sizes.append(np.sqrt(largest))
        now, state = end, transition @ state
    return np.concatenate(times), np.concatenate(sizes)


def integral_gain(A: Array, F: Array) -> tuple[float, float]:
    """The integral of ‖exp(At)F‖, and an allowance for the error of its quadrature."""
    times, sizes = impulse_response(A, F)
    fine, coarse = (float(np.trapezoid(sizes[::k], times[::k])) for k in (1, 2))
    return fine + (fine - coarse) / 3, abs(fine - coarse) + 1e-6 * fine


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
