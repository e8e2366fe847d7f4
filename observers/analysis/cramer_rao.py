"""The posterior Cramér-Rao bound, with its means taken over the simulated true runs."""

import numpy as np
import scipy.linalg

from observers.arrays import Array
from observers.errors import refusal
from observers.model.plant import plant_values
from observers.model.setup import Setup
from observers.numerics.linear import is_definite

_MOST_READINGS, _MOST_SUBSTEPS = 3000, 50


def _means(setup: Setup, time: Array, x: Array, u: Array) -> tuple[Array, Array, Array, Array]:
    """Ā, Ξ, and the information from the sensors and from the scatter of J, at each time."""
    scale = setup.world.noise_scale
    if (
        setup.process is None
        or setup.sensors.noise is None
        or not scale
        or not is_definite(setup.sensors.noise)
    ):
        raise refusal("", "The bound needs noise on every sensor.")
    at = plant_values(setup.plant)(x=x, u=u, t=time[:, None], parameters=setup.true_parameters)
    J, C, D = at["J"], at["C"], at["D"][0, 0]
    if not all(np.isfinite(values).all() for values in (J, C)) or np.any(at["D"] != D):
        raise refusal(
            "", "The bound needs finite runs, and noise that does not depend on the state."
        )
    process, mean = scale * D @ setup.process @ D.T, J.mean(axis=0)
    inverse, scatter = np.linalg.pinv(process, hermitian=True), J - mean
    if np.abs(scatter - process @ inverse @ scatter).max() > 1e-9 * np.abs(J).max():
        raise refusal(
            "", "The bound needs process noise on each state whose equation is nonlinear."
        )
    sensed = (C.mT @ np.linalg.inv(scale * setup.sensors.noise) @ C).mean(axis=0)
    return mean, process, sensed, (scatter.mT @ inverse @ scatter).mean(axis=0)


def cramer_rao(setup: Setup, time: Array, x: Array, u: Array) -> Array:
    """Shape (times, n, n), for states and inputs of shape (runs, times, ...)."""
    A, process, sensed, scattered = _means(setup, time, x, u)
    n, period = setup.plant.n, setup.sensors.period
    sampled = period > 0 and time[-1] / period < _MOST_READINGS
    readings = np.arange(1, time[-1] / period + 1e-6) * period if sampled else np.empty(0)
    events = np.unique(np.append(time, readings).round(12))
    is_reading, is_sample = (np.isin(events, marks.round(12)) for marks in (readings, time))

    def at(moments: Array, values: Array) -> Array:
        return np.stack(
            [np.interp(moments, time, entry) for entry in values.reshape(len(time), -1).T], -1
        ).reshape(-1, n, n)

    middles, spans = (events[1:] + events[:-1]) / 2, np.diff(events)
    A, S = at(middles, A), at(middles, scattered if sampled else scattered + sensed)
    # With P = YX⁻¹ the Riccati equation is linear, and each span has an exact solution.
    hamiltonians = (
        np.block([[-A.mT, S], [np.broadcast_to(process, A.shape), A]]) * spans[:, None, None]
    )
    growth = np.abs(np.linalg.eigvals(hamiltonians).real).max(axis=1)
    substeps = np.maximum(np.ceil(growth / 4), 1)
    flows = scipy.linalg.expm(hamiltonians / substeps[:, None, None])
    P, information = (
        setup.world.noise_scale * setup.covariance,
        period * at(events, sensed),
    )
    bounds = [P]
    for k, flow in enumerate(flows, 1):
        for _ in range(int(min(substeps[k - 1], _MOST_SUBSTEPS))):
            both = flow[:, :n] + flow[:, n:] @ P
            P = np.linalg.solve(both[:n].T, both[n:].T)
        if is_reading[k]:
            P = np.linalg.solve(np.eye(n) + P @ information[k], P)
        P = (P + P.T) / 2
        bounds += [P] * int(is_sample[k])
    return np.array(bounds)
