"""Linear design: observability, Kalman gains and pole placement."""

import warnings
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

import numpy as np
import scipy.linalg

from observers.arrays import Array, Complex

Design = TypeVar("Design")


class DesignError(ValueError):
    """A linear design that does not exist. The message says why."""


class UndetectableError(DesignError):
    """The sensors miss a mode that does not decay. Where to look instead depends on the design."""

    def __init__(self, modes: Complex, instead: str = "design at another point") -> None:
        super().__init__(
            f"the plant is unobservable: the sensors cannot see the mode at "
            f"{describe_modes(modes)}, which does not decay by itself. "
            f"Measure another state, or {instead}"
        )
        self.modes = modes


def unit_diagonal(matrix: Array) -> Array:
    """The matrix in units that make its diagonal 1, where tolerances are fair to every row."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1
    return np.asarray(matrix / scale / scale[:, None])


def is_definite(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(unit_diagonal(matrix))[0] > 1e-12)


def square_root(covariance: Array) -> Array:
    """A lower-triangular L with LLᵀ equal to a semidefinite matrix, singular or not."""
    rest, root = covariance.copy(), np.zeros_like(covariance)
    for k in range(len(rest)):
        if rest[k, k] > 1e-14 * covariance[k, k]:
            root[k:, k] = rest[k:, k] / np.sqrt(rest[k, k])
            rest -= np.outer(root[:, k], root[:, k])
    return root


def balancing_units(system: Array) -> tuple[Array, float]:
    """Powers of two that bring the entries of A, or of A above C, near 1, whatever their units.

    There is one for each state and sensor, and a speed. Any entry but zero counts, however small,
    so rounding noise must be removed first.
    """
    rows, columns = np.nonzero(system)
    # Least squares on the logarithms.
    equations = np.zeros((len(rows), len(system) + 1))
    equations[np.arange(len(rows)), rows] += 1
    equations[np.arange(len(rows)), columns] -= 1
    equations[:, -1] = 1
    sizes = np.abs(system[rows, columns])
    units = np.exp2(np.linalg.lstsq(equations, np.log2(sizes))[0].round().clip(-400, 400))
    return units[:-1], float(units[-1])


def with_least_norm(A: Array) -> tuple[Array, Array]:
    """A in units of the states that keep its norm, and so its rounding, small; and those units."""
    balanced, _, _, units, _ = scipy.linalg.lapack.dgebal(A, scale=1, permute=0)
    return balanced, units


def _balanced(A: Array, C: Array) -> tuple[Array, Array]:
    """The pair in units of state and sensor that make their entries comparable."""
    n, system = len(A), np.vstack([A, C])
    units = balancing_units(system)[0]
    system = system * units[:n] / units[:, None]
    return system[:n], system[n:]


def unobservable_modes(A: Array, C: Array) -> Array:
    """The eigenvalues of A that C cannot see, by the orthogonal staircase."""
    A, C = _balanced(A, C)
    tolerance = 1e-10 * np.linalg.norm(C)
    size = np.linalg.norm(A)
    while len(A):
        _, strengths, directions = np.linalg.svd(C)
        rank = int(np.sum(strengths > tolerance))
        if rank == 0:
            break
        seen, unseen = directions[:rank], directions[rank:]
        A, C, tolerance = unseen @ A @ unseen.T, seen @ A @ unseen.T, 1e-10 * size
    return np.asarray(np.linalg.eigvals(A))


def undetectable_modes(A: Array, C: Array) -> Array:
    modes = unobservable_modes(A, C)
    return modes[modes.real >= -1e-12 * np.abs(np.linalg.eigvals(A)).max()]


def describe_modes(modes: Complex) -> str:
    return ", ".join(
        f"{mode.real + 0.0:.3g}" + (f" ± {mode.imag:.3g}i" if mode.imag else "")
        for mode in np.round(modes, 12)
        if mode.imag >= 0
    )


def _remembered(design: Callable[..., Design]) -> Callable[..., Design]:
    """Most slider moves and points of a sweep leave most designs as they were."""

    @lru_cache(maxsize=256)
    def of_bytes(*packed: tuple[tuple[int, ...], bytes]) -> Design:
        return design(*(np.frombuffer(data).reshape(shape) for shape, data in packed))

    @wraps(design)
    def of_arrays(*matrices: Array) -> Design:
        return of_bytes(*((m.shape, np.asarray(m, float).tobytes()) for m in matrices))

    return of_arrays


@_remembered
def _require_detectable(A: Array, C: Array) -> None:
    if len(hidden := undetectable_modes(A, C)):
        raise UndetectableError(hidden)


def _quick_solution(A: Array, S: Array, Q: Array) -> Array | None:
    """From the Hamiltonian's eigenvectors, ten times faster than SciPy; None unless it is exact."""
    n = len(A)
    roots, vectors = np.linalg.eig(np.vstack([np.hstack([A.T, -S]), np.hstack([-Q, -A])]))
    stable = vectors[:, np.argsort(roots.real)[:n]]
    if np.abs(roots.real).min() < 1e-4 * np.abs(roots).max() or np.linalg.cond(stable[:n]) > 1e4:
        return None
    P = np.linalg.solve(stable[:n].T, stable[n:].T).real
    P = (P + P.T) / 2
    terms = np.array([A @ P, P @ A.T, -P @ S @ P, Q])
    sizes = np.sqrt(np.abs(terms).sum(axis=0).diagonal())
    return P if np.all(np.abs(terms.sum(axis=0)) <= 1e-13 * np.outer(sizes, sizes)) else None


_UNEXCITED = (
    "no steady gain is stabilising, because the process noise does not reach a mode that neither "
    "grows nor decays. Assume some process noise on every state"
)


@_remembered
def kalman_design(A: Array, C: Array, process: Array, sensor: Array) -> tuple[Array, Array]:
    """The steady gain H = ΣCᵀΘ⁻¹ and Σ, with AΣ + ΣAᵀ − ΣCᵀΘ⁻¹CΣ + Ξ = 0."""
    _require_detectable(A, C)
    whitened = np.linalg.solve(np.linalg.cholesky(sensor), C)
    # SciPy's tolerances are absolute, so Σ is computed in a unit that balances the equation.
    unit = np.sqrt(np.abs(process).max()) / np.abs(whitened).max() if whitened.any() else 1.0
    unit = unit or 1 / np.abs(whitened).max() ** 2
    try:
        covariance = _quick_solution(A, whitened.T @ whitened, process)
        if covariance is None:
            covariance = unit * scipy.linalg.solve_continuous_are(
                A.T, whitened.T * np.sqrt(unit), process / unit, np.eye(len(C))
            )
        gain = np.linalg.solve(sensor, C @ covariance).T
        poles = np.linalg.eigvals(A - gain @ C)
    except (np.linalg.LinAlgError, ValueError):
        raise DesignError(_UNEXCITED) from None
    if poles.real.max() >= -1e-13 * np.abs(poles).max():
        raise DesignError(_UNEXCITED)
    return np.asarray(gain, float), covariance


def discretise(A: Array, process: Array, period: float) -> tuple[Array, Array]:
    """The transition matrix and the noise covariance over a period (Van Loan, with doubling)."""
    n = len(A)
    halvings = int(max(0, np.ceil(np.log2(np.abs(A).sum() * period + 1e-300))))
    generator = np.block([[-A, process], [np.zeros((n, n)), A.T]])
    blocks = scipy.linalg.expm(generator * (period / 2**halvings))
    transition = blocks[n:, n:].T
    noise = transition @ blocks[:n, n:]
    for _ in range(halvings):
        transition, noise = transition @ transition, transition @ noise @ transition.T + noise
    return transition, (noise + noise.T) / 2


def sampled_kalman_design(
    A: Array, C: Array, process: Array, sensor: Array, period: float
) -> tuple[Array, Array]:
    """The steady discrete gain divided by Δ, and the covariance just after a reading."""
    _require_detectable(A, C)
    transition, noise = discretise(A, process, period)
    variance = sensor / period
    try:
        before = scipy.linalg.solve_discrete_are(transition.T, C.T, noise, variance)
    except (np.linalg.LinAlgError, ValueError):
        raise DesignError(f"{_UNEXCITED}, or sample faster") from None
    gain = np.linalg.solve(C @ before @ C.T + variance, C @ before).T
    rest = np.eye(len(A)) - gain @ C
    return gain / period, rest @ before @ rest.T + gain @ variance @ gain.T


def place_poles(A: Array, C: Array, poles: Array) -> Array:
    """A gain H that gives A − HC these eigenvalues, which may repeat."""
    if len(hidden := unobservable_modes(A, C)):
        raise DesignError(
            f"the plant is unobservable: no gain moves the mode at {describe_modes(hidden)}, which "
            "the sensors cannot see. Measure another state, design at another point, or type a gain"
        )
    gain = _place_through_one_channel(A, C, poles) if len(C) == 1 else _place_robustly(A, C, poles)
    wanted = np.poly(poles)
    scale = max(np.abs(poles).max(), np.abs(np.linalg.eigvals(A)).max()) or 1.0
    if not np.isfinite(gain).all() or np.any(
        np.abs(np.poly(A - gain @ C) - wanted) > 1e-5 * scale ** np.arange(len(wanted))
    ):
        raise DesignError("these poles cannot be placed accurately. Choose slower ones")
    return gain


def _place_through_one_channel(A: Array, c: Array, poles: Array) -> Array:
    """Ackermann's formula, which unlike SciPy's method takes repeated poles."""
    n = len(A)
    rows = np.vstack([c @ np.linalg.matrix_power(A, k) for k in range(n)])
    gain = np.linalg.solve(rows, np.eye(n)[:, -1:]).astype(complex)
    for pole in poles:
        gain = A @ gain - pole * gain
    return np.asarray(gain.real)


def _place_robustly(A: Array, C: Array, poles: Array) -> Array:
    import scipy.signal  # noqa: PLC0415  # Half a second to import, and seldom needed.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.asarray(scipy.signal.place_poles(A.T, C.T, poles).gain_matrix.T)
    except ValueError:
        # Almost any first gain makes the plant observable from almost any mix of its sensors.
        generator = np.random.default_rng(0)
        first = generator.normal(size=C.T.shape) * np.abs(poles).max() / np.linalg.norm(C)
        mix = generator.normal(size=(1, len(C)))
        return first + _place_through_one_channel(A - first @ C, mix @ C, poles) @ mix
