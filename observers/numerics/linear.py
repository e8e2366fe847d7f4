"""Linear design: units, observability and steady Kalman gains."""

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


def power_of_two(sizes: Array) -> Array:
    """The nearest ones, which as units add no rounding. A size of zero gets the unit 1."""
    return np.asarray(np.exp2(np.log2(np.where(sizes > 0, sizes, 1.0)).round()))


def solve_definite(matrix: Array, right: Array) -> Array:
    """M⁻¹B for a definite M, with pivots that do not depend on the units of its rows."""
    units = power_of_two(np.sqrt(np.diag(matrix)))[:, None]
    return np.asarray(np.linalg.solve(matrix / units / units.T, right / units) / units)


def square_root(covariance: Array) -> Array:
    """A lower-triangular L with LLᵀ equal to a semidefinite matrix, singular or not."""
    rest, root = covariance.copy(), np.zeros_like(covariance)
    for k in range(len(rest)):
        if rest[k, k] > 1e-14 * covariance[k, k]:
            root[k:, k] = rest[k:, k] / np.sqrt(rest[k, k])
            rest -= np.outer(root[:, k], root[:, k])
    return root


def _unit_equations(system: Array) -> tuple[Array, Array]:
    """For least squares on logarithms: each entry is its row's unit × a speed / its column's."""
    rows, columns = np.nonzero(system)
    equations = np.zeros((len(rows), len(system) + 1))
    equations[np.arange(len(rows)), rows] += 1
    equations[np.arange(len(rows)), columns] -= 1
    equations[:, -1] = 1
    return equations, np.log2(np.abs(system[rows, columns]))


def balancing_units(system: Array) -> tuple[Array, float]:
    """Powers of two that bring the entries of A, or of A above C, near 1, whatever their units.

    There is one for each state and sensor, and a speed. Any entry but zero counts, however small,
    so rounding noise must be removed first.
    """
    units = np.exp2(np.linalg.lstsq(*_unit_equations(system))[0].round().clip(-400, 400))
    return units[:-1], float(units[-1])


def units_at_speed(system: Array, speed: float) -> Array:
    """Units that bring the entries near this speed. Unrounded, they follow any rescaling."""
    equations, sizes = _unit_equations(system / speed)
    return np.asarray(np.exp2(np.linalg.lstsq(equations[:, :-1], sizes)[0]))


def riccati_units(A: Array, S: Array, Q: Array) -> Array:
    """Powers of two for the states that make the entries of AP + PAᵀ − PSP + Q comparable."""
    n = len(A)
    equations, sizes = _unit_equations(A)
    for diagonal, power in ((np.diag(Q), 2), (np.diag(S), -2)):
        rows = np.column_stack([power * np.eye(n), np.ones(n)])[diagonal > 0]
        equations = np.vstack([equations, rows])
        sizes = np.append(sizes, np.log2(diagonal[diagonal > 0]))
    return np.asarray(np.exp2(np.linalg.lstsq(equations, sizes)[0][:n].round().clip(-400, 400)))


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


def with_repeats_joined(modes: Complex) -> Complex:
    """Rounding splits an m-fold mode by about its own m-th root. This puts such modes together.

    A cluster counts as one mode if its polynomial is that of its mean, to nine digits.
    """
    joined, free = np.array(modes, complex), np.isfinite(modes)
    for count in range(len(modes), 1, -1):
        for mode in modes[free]:
            cluster = np.argsort(np.where(free, np.abs(modes - mode), np.inf))[:count]
            mean = modes[cluster].mean()
            if not (free[cluster].all() and mean):
                continue
            if np.abs(np.poly(modes[cluster] / mean - 1)[1:]).max() < 1e-9:
                joined[cluster] = mean if abs(mean.imag) > 1e-9 * abs(mean) else mean.real
                free[cluster] = False
    return joined


def describe_modes(modes: Complex) -> str:
    unit = float(power_of_two(np.abs(modes).max(initial=0)))
    return ", ".join(
        f"{mode.real + 0.0:.3g}" + (f" ± {mode.imag:.3g}i" if mode.imag else "")
        for mode in np.round(with_repeats_joined(modes) / unit, 12) * unit
        if mode.imag >= 0
    )


def remembered(design: Callable[..., Design]) -> Callable[..., Design]:
    """Most slider moves and points of a sweep leave most designs as they were."""

    @lru_cache(maxsize=256)
    def of_bytes(*packed: tuple[tuple[int, ...], bytes]) -> Design:
        return design(*(np.frombuffer(data).reshape(shape) for shape, data in packed))

    @wraps(design)
    def of_arrays(*matrices: Array) -> Design:
        return of_bytes(*((m.shape, np.asarray(m, float).tobytes()) for m in matrices))

    return of_arrays


_UNEXCITED = (
    "no steady gain is stabilising, because the process noise does not reach a mode that neither "
    "grows nor decays. Set noise.process, or this estimator's own process, above 0 for every state"
)
_INACCURATE = (
    "the steady gain cannot be computed accurately: a mode is barely seen by the sensors, or "
    "barely reached by noise.process. Assume more process noise, or use the EKF"
)


@remembered
def require_steady_gain(A: Array, C: Array, process: Array) -> None:
    """Raises `DesignError` unless the Riccati equation has a stabilising solution."""
    if len(hidden := undetectable_modes(A, C)):
        raise UndetectableError(hidden)
    if not is_definite(process):
        quiet = unobservable_modes(A.T, process)
        if np.any(np.abs(quiet.real) <= 1e-13 * np.abs(np.linalg.eigvals(A)).max()):
            raise DesignError(_UNEXCITED)


def _imbalance(terms: Array, floor: float = 0.0) -> float:
    """How far symmetric terms are from summing to zero, each entry beside its own size."""
    sizes = np.sqrt(np.abs(terms).sum(axis=0).diagonal())
    sizes = np.maximum(sizes, floor * sizes.max())
    return float(np.max(np.abs(terms.sum(axis=0)) / (np.outer(sizes, sizes) + 1e-300)))


def _continuous_terms(A: Array, S: Array, Q: Array, P: Array) -> Array:
    return np.array([A @ P, P @ A.T, -P @ S @ P, Q])


def _quick_solution(A: Array, S: Array, Q: Array) -> Array | None:
    """From the Hamiltonian's eigenvectors, ten times faster than SciPy; None unless it is exact."""
    n = len(A)
    roots, vectors = np.linalg.eig(np.vstack([np.hstack([A.T, -S]), np.hstack([-Q, -A])]))
    stable = vectors[:, np.argsort(roots.real)[:n]]
    if np.abs(roots.real).min() < 1e-4 * np.abs(roots).max() or np.linalg.cond(stable[:n]) > 1e4:
        return None
    P = np.linalg.solve(stable[:n].T, stable[n:].T).real
    P = (P + P.T) / 2
    return P if _imbalance(_continuous_terms(A, S, Q, P)) <= 1e-13 else None


def _careful_solution(A: Array, S: Array, Q: Array, discrete: bool) -> Array:
    """SciPy's solution, improved by Newton's method until the equation holds."""
    identity = np.eye(len(A))
    solver = scipy.linalg.solve_discrete_are if discrete else scipy.linalg.solve_continuous_are
    P = solver(A.T, square_root(S), Q, identity)
    best, least = P, np.inf
    for _ in range(8):
        if discrete:
            closed = np.linalg.solve(identity + S @ P, A.T).T
            terms = np.array([closed @ (P + P @ S @ P) @ closed.T, Q, -P])
            slope = np.kron(closed, closed) - np.eye(A.size)
        else:
            closed, terms = A - P @ S, _continuous_terms(A, S, Q, P)
            slope = np.kron(closed, identity) + np.kron(identity, closed)
        if (imbalance := _imbalance(terms, floor=1e-6)) < least:
            best, least = P, imbalance
        if imbalance <= 1e-13:
            break
        change = np.linalg.solve(slope, terms.sum(axis=0).ravel()).reshape(A.shape)
        P = P - (change + change.T) / 2
    if least > 1e-7:
        raise DesignError(_INACCURATE)
    return np.asarray(best)


def _decays(A: Array, discrete: bool) -> bool:
    poles = np.linalg.eigvals(A)
    if discrete:
        return bool(np.abs(poles).max() < 1 - 1e-14)
    return bool(poles.real.max() < -1e-13 * np.abs(poles).max())


def solve_riccati(A: Array, S: Array, Q: Array, discrete: bool = False) -> Array:
    """The stabilising P of AP + PAᵀ − PSP + Q = 0, or of P = A(I + PS)⁻¹PAᵀ + Q, verified."""
    if not Q.any() and _decays(A, discrete):
        return np.zeros_like(A)
    identity = np.eye(len(A))
    try:
        P = None if discrete else _quick_solution(A, S, Q)
        if P is not None and _decays(A - P @ S, discrete):
            return P
        # SciPy's tolerances are absolute, so it gets the equation in units that balance it.
        units = riccati_units(A - identity if discrete else A, S, Q)
        squares = np.outer(units, units)
        A, S, Q = A * units / units[:, None], S * squares, Q / squares
        speed = 1.0 if discrete else power_of_two(np.abs([A, S, Q]).max())
        P = _careful_solution(A / speed, S / speed, Q / speed, discrete)
        closed = np.linalg.solve(identity + S @ P, A.T).T if discrete else A - P @ S
        if _decays(np.asarray(closed, float), discrete):
            return np.asarray(P * squares)
    except (np.linalg.LinAlgError, ValueError):
        pass
    raise DesignError(_INACCURATE)


def information(C: Array, variance: Array) -> Array:
    """CᵀR⁻¹C."""
    units = power_of_two(np.sqrt(np.diag(variance)))[:, None]
    whitened = np.linalg.solve(np.linalg.cholesky(variance / units / units.T), C / units)
    return np.asarray(whitened.T @ whitened)


@remembered
def kalman_design(A: Array, C: Array, process: Array, sensor: Array) -> tuple[Array, Array]:
    """The steady gain H = ΣCᵀΘ⁻¹ and Σ, with AΣ + ΣAᵀ − ΣCᵀΘ⁻¹CΣ + Ξ = 0."""
    require_steady_gain(A, C, process)
    covariance = solve_riccati(A, information(C, sensor), process)
    return solve_definite(sensor, C @ covariance).T, covariance


def balanced_over(A: Array, period: float) -> tuple[Array, Array]:
    """A in powers of two that suit its exponential over this time; and those units."""
    first = power_of_two(units_at_speed(A - np.diag(np.diag(A)), 1 / period))
    balanced, second = with_least_norm(A * first / first[:, None])
    return balanced, first * second


def discretise(A: Array, process: Array, period: float) -> tuple[Array, Array]:
    """The transition matrix and the noise covariance over a period (Van Loan, with doubling)."""
    n = len(A)
    A, units = balanced_over(A, period or 1.0)
    squares = np.outer(units, units)
    squares = squares * power_of_two(np.abs(process / squares).max() * period)
    halvings = int(max(0, np.ceil(np.log2(np.abs(A).sum() * period + 1e-300))))
    generator = np.block([[-A, process / squares], [np.zeros((n, n)), A.T]])
    blocks = scipy.linalg.expm(generator * (period / 2**halvings))
    transition = blocks[n:, n:].T
    noise = transition @ blocks[:n, n:]
    for _ in range(halvings):
        transition, noise = transition @ transition, transition @ noise @ transition.T + noise
    return transition * units[:, None] / units, (noise + noise.T) / 2 * squares
