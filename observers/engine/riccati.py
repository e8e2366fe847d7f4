"""The stabilising solution of AP + PAᵀ − PSP + Q = 0, for eight runs at once.

Newton steps start from the last solution. Runs for which they do not reach a stabilising one
restart from the sign of the Hamiltonian matrix. Matrices are row-major arrays of vectors.
"""

from observers.engine.compiled import inlined, subroutine, word
from observers.engine.vectors import (
    VECTOR,
    Pointer,
    Vector,
    absolute,
    any_lane,
    at_most,
    less,
    load,
    multiply_add,
    shifted,
    splat,
    square_root,
    store,
    where,
)

# A Newton step this small leaves an error of about its square.
_LAST_STEP = 1e-6
_WARM_STEPS = 8
_COLD_STEPS = 40
_SIGN_STEPS = 60


def scratch_size(n: int) -> int:
    """The doubles that `solve_riccati` needs for n states."""
    unknowns = n * (n + 1) // 2
    return VECTOR * (20 * n * n + unknowns * (unknowns + 2))


@inlined
def _get(matrix: Pointer, index: int) -> Vector:
    return load(matrix, index * VECTOR)


@inlined
def _put(matrix: Pointer, index: int, value: Vector) -> None:
    store(matrix, index * VECTOR, value)


@inlined
def _packed(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i


@inlined
def _eliminate(system: Pointer, size: int, columns: int) -> None:
    """Replace the right-hand columns of [M | B] by M⁻¹B. Each run chooses its own pivots."""
    for k in range(size):
        for i in range(k + 1, size):
            pivot = absolute(_get(system, k * columns + k))
            swap = less(pivot, absolute(_get(system, i * columns + k)))
            if any_lane(swap):
                for j in range(k, columns):
                    upper, lower = _get(system, k * columns + j), _get(system, i * columns + j)
                    _put(system, k * columns + j, where(swap, lower, upper))
                    _put(system, i * columns + j, where(swap, upper, lower))
        inverse = 1.0 / _get(system, k * columns + k)
        for j in range(k + 1, columns):
            _put(system, k * columns + j, _get(system, k * columns + j) * inverse)
        for i in range(size):
            factor = 0.0 - _get(system, i * columns + k)
            if i != k and any_lane(factor):
                for j in range(k + 1, columns):
                    entry = _get(system, i * columns + j)
                    row = _get(system, k * columns + j)
                    _put(system, i * columns + j, multiply_add(factor, row, entry))


@inlined
def _is_definite(matrix: Pointer, n: int) -> Vector:
    """Whether every pivot of a symmetric matrix is positive. Overwrites the matrix."""
    definite = splat(1.0)
    for k in range(n):
        pivot = _get(matrix, k * n + k)
        definite *= less(0.0, pivot)
        for i in range(k + 1, n):
            factor = _get(matrix, i * n + k) / pivot
            for j in range(k + 1, i + 1):
                _put(matrix, i * n + j, _get(matrix, i * n + j) - factor * _get(matrix, j * n + k))
    return definite


@inlined
def _newton_step(
    problem: Pointer, p: Pointer, n: int, active: Vector, scratch: Pointer
) -> tuple[Vector, Vector]:
    """Improve P in the active runs; say where it has converged and where A − PS was stable."""
    a, s, q = problem, shifted(problem, n * n * VECTOR), shifted(problem, 2 * n * n * VECTOR)
    closed, system = scratch, shifted(scratch, n * n * VECTOR)
    unknowns = n * (n + 1) // 2
    columns = unknowns + 2
    for i in range(n):
        for j in range(n):
            entry = _get(a, i * n + j)
            for k in range(n):
                entry -= _get(p, i * n + k) * _get(s, k * n + j)
            _put(closed, i * n + j, entry)
    for index in range(unknowns * columns):
        _put(system, index, 0.0)
    # Two Lyapunov equations share the matrix: the step, and one whose solution is definite
    # exactly when the loop is stable.
    for i in range(n):
        for j in range(i + 1):
            row = _packed(i, j) * columns
            residual = _get(q, i * n + j)
            for k in range(n):
                left, right = row + _packed(k, j), row + _packed(i, k)
                _put(system, left, _get(system, left) - _get(closed, i * n + k))
                _put(system, right, _get(system, right) - _get(closed, j * n + k))
                residual += _get(closed, i * n + k) * _get(p, k * n + j)
                residual += _get(p, i * n + k) * _get(a, j * n + k)
            _put(system, row + unknowns, residual)
            _put(system, row + unknowns + 1, 1.0 if i == j else 0.0)
    _eliminate(system, unknowns, columns)

    trace = splat(0.0)
    for i in range(n):
        trace += absolute(_get(p, i * n + i))
    converged = splat(1.0)
    for i in range(n):
        for j in range(i + 1):
            row = _packed(i, j) * columns
            change = _get(system, row + unknowns)
            scale = absolute(_get(p, i * n + i) * _get(p, j * n + j)) + 1e-18 * trace * trace
            converged *= at_most(change * change, _LAST_STEP**2 * scale)
            improved = _get(p, i * n + j) + where(active, change, 0.0)
            _put(p, i * n + j, improved)
            _put(p, j * n + i, improved)
            _put(closed, i * n + j, _get(system, row + unknowns + 1))
    return converged, _is_definite(closed, n)


@subroutine
def _newton(
    problem: Pointer, p: Pointer, n: int, active: Vector, steps: int, scratch: Pointer
) -> Vector:
    solved = splat(0.0)
    for _ in range(steps):
        # With the size as a constant the compiler unrolls every loop of the commonest case.
        if n == 2:
            converged, stable = _newton_step(problem, p, word(2), active, scratch)
        else:
            converged, stable = _newton_step(problem, p, n, active, scratch)
        solved += active * converged * stable
        active *= (1.0 - converged) * stable
        if not any_lane(active):
            break
    return solved


@subroutine
def _solve_linear(system: Pointer, size: int, columns: int) -> None:
    _eliminate(system, size, columns)


@subroutine
def _matrix_sign(z: Pointer, size: int, active: Vector, system: Pointer) -> None:
    for _ in range(_SIGN_STEPS):
        for i in range(size):
            for j in range(size):
                _put(system, 2 * i * size + j, _get(z, i * size + j))
                _put(system, (2 * i + 1) * size + j, 1.0 if i == j else 0.0)
        _solve_linear(system, size, 2 * size)
        norm, inverse_norm, change = splat(0.0), splat(0.0), splat(0.0)
        for i in range(size):
            for j in range(size):
                entry, inverse = _get(z, i * size + j), _get(system, (2 * i + 1) * size + j)
                norm += absolute(entry)
                inverse_norm += absolute(inverse)
                change += absolute(entry - inverse)
        scale = square_root(inverse_norm / norm)
        for i in range(size):
            for j in range(size):
                entry, inverse = _get(z, i * size + j), _get(system, (2 * i + 1) * size + j)
                _put(z, i * size + j, where(active, 0.5 * (scale * entry + inverse / scale), entry))
        active *= less(1e-8 * norm, change)
        if not any_lane(active):
            break


@subroutine
def _restart(problem: Pointer, p: Pointer, n: int, active: Vector, scratch: Pointer) -> None:
    """Read P from the stable subspace: (sign(Z) + I) [I; P] = 0 for Z = [Aᵀ, −S; −Q, −A]."""
    a, s, q = problem, shifted(problem, n * n * VECTOR), shifted(problem, 2 * n * n * VECTOR)
    size = 2 * n
    z, system = scratch, shifted(scratch, size * size * VECTOR)
    s_norm, q_norm = splat(0.0), splat(0.0)
    for index in range(n * n):
        s_norm += absolute(_get(s, index))
        q_norm += absolute(_get(q, index))
    unit = where(s_norm * q_norm, square_root(q_norm / s_norm), where(s_norm, 1.0 / s_norm, 1.0))
    for i in range(n):
        for j in range(n):
            _put(z, i * size + j, _get(a, j * n + i))
            _put(z, i * size + n + j, 0.0 - _get(s, i * n + j) * unit)
            _put(z, (n + i) * size + j, 0.0 - _get(q, i * n + j) / unit)
            _put(z, (n + i) * size + n + j, 0.0 - _get(a, i * n + j))
    _matrix_sign(z, size, active, system)
    for i in range(size):
        _put(z, i * size + i, _get(z, i * size + i) + 1.0)
    for i in range(n):
        for j in range(size):
            total = splat(0.0)
            for k in range(size):
                total += _get(z, k * size + n + i) * _get(z, k * size + (j + n) % size)
            _put(system, i * size + j, total)
    _solve_linear(system, n, size)
    for i in range(n):
        for j in range(n):
            both = _get(system, i * size + n + j) + _get(system, j * size + n + i)
            _put(p, i * n + j, where(active, -0.5 * unit * both, _get(p, i * n + j)))


@subroutine
def solve_riccati(registers: Pointer, n: int, width: int, scratch: Pointer) -> None:
    """Update P and a `solved` flag in consecutive registers A, S, Q, P, solved.

    Where there is no stabilising solution, P keeps its value and the flag is zero.
    """
    entries = n * n
    p, rest = shifted(scratch, 3 * entries * VECTOR), shifted(scratch, 4 * entries * VECTOR)
    for lane in range(0, width, VECTOR):
        total = splat(0.0)
        for index in range(4 * entries):
            entry = load(registers, index * width + lane)
            _put(scratch, index, entry)
            total += absolute(entry)
        finite = less(total, 1e150)
        solved = _newton(scratch, p, n, finite, word(_WARM_STEPS), rest)
        unsolved = finite - solved
        if any_lane(unsolved):
            _restart(scratch, p, n, unsolved, rest)
            solved += _newton(scratch, p, n, unsolved, word(_COLD_STEPS), rest)
        for index in range(entries):
            offset = (3 * entries + index) * width + lane
            store(registers, offset, where(solved, _get(p, index), load(registers, offset)))
        store(registers, 4 * entries * width + lane, solved)
