"""One attacker for each promise. It raises if the claim is false, and says if it could test it."""

import numpy as np
import scipy.linalg
import scipy.stats

from tests.checks.attack.equations import rightmost_root
from tests.checks.attack.target import RUNS, require, without

FALSE_ALARMS = 1e-7
"""The chance that sampling error alone refutes a true claim."""
EIGENVALUES = 1e-3
"""A fourfold pole is computed to the fourth root of the rounding error, 1e-4 of the matrix."""


def length(vectors, weight):
    return np.linalg.norm(vectors @ np.linalg.cholesky(weight), axis=-1)


def length_of_slack(slack, weight):
    return slack @ np.sqrt(np.diag(weight))


def rates_of(closed, weight):
    """Rising rates at which ė = closed·e shrinks in this weight, and their directions."""
    root = np.linalg.cholesky(weight)
    whitened = root.T @ closed @ np.linalg.inv(root.T)
    rates, directions = np.linalg.eigh(-(whitened + whitened.mT) / 2)
    return rates, np.linalg.inv(root.T) @ directions


def observability(A, C, reach):
    """The matrix [C; CA; …] in units of the box, with A and each sensor brought to size 1."""
    A, C = A * reach / reach[:, None], C * reach
    A = A / (np.abs(A).max() or 1)
    C = C / np.maximum(np.abs(C).max(axis=(0, 2), keepdims=True), 1e-300)
    return np.concatenate([C @ np.linalg.matrix_power(A, k) for k in range(len(reach))], axis=1)


def _edge_of_the_starts(target, count):
    starts = target.claim["starts"]
    if starts["level"] is None:
        return target.points(count) - target.centre
    return 0.999 * np.sqrt(starts["level"]) * target.directions(count, np.array(starts["weight"]))


def _pairs(target, state, estimate):
    """Runs from these starts, of which a half give way to certified ones that must not leave."""
    count = RUNS // 2 if target.claim["starts"] else 0
    if count:
        state[:count] = target.own_starts(count)
        estimate[:count] = state[:count] + _edge_of_the_starts(target, count)
    runs = target.runs(state, estimate)
    require(~target.outside(runs, "x", "estimate")[:count], "a certified start leaves the region")
    return runs, target.inside(runs, "x", "estimate")


def _never_rises(values, slack, valid):
    least_so_far = np.minimum.accumulate(values + slack, axis=1)
    return ~valid | (values - slack <= least_so_far)


def contracts(target):
    weight, rate = np.array(target.claim["weight"]), target.claim["rate"]
    state, estimate = target.points(RUNS), target.points(RUNS)
    # The last runs start where the error falls slowest, and in that direction.
    candidates, worst = target.points(256), RUNS // 4
    J, C = target.equations.slopes(candidates)
    rates, directions = rates_of(J - target.loop.gain * target.loop.H @ C, weight)
    chosen = np.argsort(rates[:, 0])[:worst]
    errors = directions[chosen, :, 0]
    errors *= 1e-3 / np.abs(errors / target.reach).max(axis=1, keepdims=True)
    state[-worst:], estimate[-worst:] = candidates[chosen], candidates[chosen] + errors

    runs, inside = _pairs(target, state, estimate)
    growth = np.exp(rate * runs.time)
    sizes = length(runs["error"], weight) * growth
    slack = length_of_slack(runs.slack["error"], weight) * growth
    require(_never_rises(sizes, slack, inside & (growth < 1e200)), "the error falls too slowly")
    return inside[:, 5].any()


def mean_square(target):
    """From an exact start Itô's rule bounds the mean at once, if a run counts until it leaves."""
    state = target.centre + (target.points(2 * RUNS) - target.centre) * 0.3
    J, C = target.equations.slopes(state)
    speed = np.abs(np.linalg.eigvals(J - target.loop.gain * target.loop.H @ C)).max()
    steps = 1500
    step = min(0.02 / speed, min(target.until, 3 * target.duration) / steps)
    paths = target.simulate(state, state, step * steps, steps)
    stays = True
    for path in paths.values():
        # An unstable plant grows until rounding swamps the error.
        known = np.abs(path - target.centre) < 1e3 * target.reach
        stays = stays & (known & (path > target.low) & (path < target.high)).all(axis=2)
    stays = np.logical_and.accumulate(stays, axis=1)
    squares = np.where(stays[..., None], paths["x"] - paths["estimate"], 0) ** 2
    means = np.column_stack([squares.mean(axis=1), squares.mean(axis=1).sum(axis=1)])
    doubt = scipy.stats.t.isf(FALSE_ALARMS, len(means) - 1) * scipy.stats.sem(means)
    bounds = np.array([*target.claim["per_state"], target.claim["total"]])
    # Noise added once a step raises a variance by the share speed·step.
    allowed = (
        bounds * (1 + 2 * speed * step) + (1e-9 * np.append(target.reach, target.reach.max())) ** 2
    )
    require(means.mean(axis=0) - doubt <= allowed, "the mean square is above its bound")
    return bounds.any() and stays[:, steps // 4].any()


def bounded_covariance(target):
    runs = target.runs(target.points(RUNS), target.points(RUNS), signals=("covariance",))
    valid = target.inside(runs, "estimate") & runs.resolved("covariance")
    P, slack = runs["covariance"][valid], runs.slack["covariance"][valid]
    units = np.sqrt(np.einsum("kii->ki", P))
    square = units[:, :, None] * units[:, None]
    inverse = np.linalg.inv(P / square)
    share = np.linalg.norm(inverse, axis=(1, 2)) * np.linalg.norm(slack / square, axis=(1, 2))
    for name, matrices in (("q", P), ("p", inverse / square)):
        largest = np.linalg.eigvalsh(matrices)[:, -1]
        require(largest * (1 - share) <= target.claim[name], f"the covariance passes {name}")
    return valid[:, 5].any()


def converges(target):
    claim, plain = target.claim, np.eye(target.n)
    radius = claim["radius"] or np.inf
    state, estimate = target.points(RUNS), target.points(RUNS)
    if radius < np.inf:
        shares = target.random.choice([0.99, 0.5, 0.01], (RUNS, 1))
        estimate = state + radius * shares * target.directions(RUNS, plain)
    runs, inside = _pairs(target, state, estimate)
    sizes = length(runs["error"], plain)
    first = sizes[:, :1]
    envelope = (
        claim["overshoot"] * first * np.exp(-claim["rate"] * (1 - first / radius) * runs.time)
    )
    below = sizes - length_of_slack(runs.slack["error"], plain) <= envelope
    require(below | ~inside | (first >= radius), "the error passes its envelope")
    return inside[:, 5].any()


def _plant_matrices(target):
    """A and C, which must be the same at all states, times and inputs."""
    J, C = target.equations.slopes(target.points(16), *target.moments(16))
    for each in (J, C):
        require(np.isclose(each, each[0], rtol=1e-9, atol=0), "the plant is not linear")
    return J[0], C[0]


def loop_stable(target):
    claim, loop = target.claim, target.loop
    A, C = _plant_matrices(target) if claim["of_plant"] else (loop.A, loop.C)
    root = rightmost_root(A, claim["gain"] * loop.H @ C, claim["delay"])
    require(root * target.duration < EIGENVALUES, "the loop has an unstable root")
    return True


def _decays_at(closed, rate):
    poles = np.linalg.eigvals(closed)
    gap = abs(poles.real.max() + rate)
    require(rate > 0 and gap <= EIGENVALUES * np.abs(poles).max(), "the slowest mode is another")


def error_poles(target):
    A, C = _plant_matrices(target)
    closed = A - target.loop.gain * target.loop.H @ C
    _decays_at(closed, target.claim["rate"])
    runs = target.runs(target.points(8), target.points(8))
    flow = scipy.linalg.expm(closed * target.reach / target.reach[:, None] * runs.time[20])
    errors, slack = runs["error"] / target.reach, runs.slack["error"] / target.reach
    gap = np.abs(errors[:, 20] - errors[:, 0] @ flow.T).max(axis=1)
    allowed = 2 * slack[:, :21].max(axis=(1, 2)) + 1e-9 * np.abs(errors[:, 0]).max(axis=1)
    valid = runs.resolved("x", "estimate")[:, 20]
    require(~valid | (gap <= allowed), "the error does not follow the linear system")
    return valid.any()


def model_forgets(target):
    _decays_at(_plant_matrices(target)[0], target.claim["rate"])
    return True


def peak_below(target):
    """The worst bias for a direction v points along Hᵀ·exp(closedᵀt)·v, backward in time."""
    claim, H, q = target.claim, target.loop.H, target.scenario["estimators"][0]["q"]
    require(claim["peak"] < 1, "the peak is not below 1")
    A, C = _plant_matrices(target)
    closed = (A - H @ C) * target.reach / target.reach[:, None]
    poles = np.linalg.eigvals(closed)
    require(poles.real < 0, "the inner observer is unstable")
    # Each bias is constant during a step, and its effect is exact: any step gives a true peak.
    step, n = min(0.3 / np.abs(poles).max(), 0.01 / -poles.real.max()), target.n
    block = scipy.linalg.expm(np.block([[closed, np.eye(n)], [np.zeros((n, 2 * n))]]) * step)
    responses, power = (block[:n, n:] @ (H / target.reach[:, None]))[None], block[:n, :n]
    for _ in range(11):
        responses, power = np.concatenate([responses, power @ responses]), power @ power
    responses = responses * target.reach[:, None]
    pushes = np.linalg.norm(target.directions(16, np.eye(n)) @ responses, axis=-1).sum(axis=0)
    worst = q * claim["bias_bound"] * pushes.max()
    require(worst <= claim["peak"] * (1 + 1e-9), "the worst bias passes the peak")

    start = target.scenario["start"]
    runs = target.runs(target.own_starts(1), np.array([start["estimate"]]), signals=("signal",))
    below = runs["norm"] - runs.slack["norm"] <= claim["peak"] * (1 + 1e-9)
    require(below[runs.resolved("x", "norm")], "the scenario's own bias passes the peak")
    return True


def observable(target):
    points, moments = target.points(400), target.moments(400)
    if target.claim["pair"] == ["J", "C"]:
        pair = target.equations.slopes(points, *moments)
    else:
        blend = target.scenario["estimators"][0].get("blend", 0)
        pair = target.equations.factors(points, *moments, blend)
    matrices = observability(*pair, target.reach)
    # Rows of one size, so that a weak coupling does not pass for none.
    rows = matrices / np.maximum(np.linalg.norm(matrices, axis=2, keepdims=True), 1e-300)
    require(np.linalg.matrix_rank(rows) == target.n, "the rank is lost")
    if pair[1].shape[1] == 1:
        signs = np.sign(np.linalg.det(rows))
        require(signs == signs[0], "the determinant changes sign, so the rank is lost in between")
    return True


def _go_to_zero(target, state, estimate, names):
    """A run that stays in the region fails if it has stopped falling, even when run for longer."""
    tested = False
    for stretch in (5, 40):
        runs = target.runs(state, estimate, stretch * target.duration, 100 * stretch)
        sizes = np.max([np.abs(runs[name] / target.reach).max(axis=2) for name in names], axis=0)
        inside = target.inside(runs, *names)
        stays = inside[:, -1]
        if np.isinf(target.high).all():
            escaped = (inside & (sizes > 1e6 * np.maximum(sizes[:, :1], 1))).any(axis=1)
            require(~escaped, "a run grows without bound")
        *_, third, fourth = (part.max(axis=1) for part in np.array_split(sizes, 4, axis=1))
        stalled = stays & (fourth > 0.999 * third) & (fourth > 1e-9 * sizes.max(axis=1))
        tested |= stays.any()
        if not stalled.any():
            return tested
        state, estimate = state[stalled], estimate[stalled]
    return require(False, "a run does not go to zero")


def value_falls(target):
    weight, state = np.array(target.claim["weight"]), target.points(RUNS)
    count = RUNS // 2 if target.claim["starts"] else 0
    if count:
        state[:count] = target.claim["starts"]["centre"] + _edge_of_the_starts(target, count)
    runs = target.runs(state, state)
    require(~target.outside(runs, "x")[:count], "a certified start leaves the region")
    inside, slack = target.inside(runs, "x"), length_of_slack(runs.slack["x"], weight)
    require(_never_rises(length(runs["x"], weight), slack, inside), "the value rises")
    _go_to_zero(target, state[::4], state[::4], ("x",))
    return inside[:, 5].any()


def regulates(target):
    return _go_to_zero(target, target.points(RUNS), target.points(RUNS), ("x", "estimate"))


def returns_to_origin(target):
    """The promise is for y = 0, so the plant rests, and its sensors have no noise or fault."""
    faults = ["sensor-bias"] if "sensor_bias" in target.scenario["world"] else []
    target.scenario = without(target.scenario, ["noise", *faults])
    if target.claim["boundary"] is None:
        estimate = target.points(8)
    else:
        estimate = 0.97 * target.random.permutation(target.claim["boundary"])[:8]
    return _go_to_zero(target, np.zeros_like(estimate), estimate, ("estimate",))


ATTACKERS = {
    "contracts": contracts,
    "mean-square": mean_square,
    "bounded-covariance": bounded_covariance,
    "converges": converges,
    "loop-stable": loop_stable,
    "error-poles": error_poles,
    "model-forgets": model_forgets,
    "peak-below": peak_below,
    "observable": observable,
    "value-falls": value_falls,
    "regulates": regulates,
    "returns-to-origin": returns_to_origin,
}
