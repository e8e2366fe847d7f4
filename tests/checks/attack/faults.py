"""Faults that give false claims, each as a small change to the product."""

import numpy as np

from observers.checks import observability, positivity, regulator, riccati_bounds
from observers.checks.circumstances import Circumstance
from observers.model.setup import Setup
from observers.numerics.margins import Loop
from observers.proofs.definiteness import Definiteness
from observers.proofs.rank import Rank
from observers.proofs.regions import Region


def _overlook(patch, overlooked):
    is_in = Circumstance.is_in
    patch.setattr(Circumstance, "is_in", lambda it, case: it is not overlooked and is_in(it, case))


def disturbance_not_set_aside(patch):
    _overlook(patch, Circumstance.DISTURBANCE)


def proof_at_the_true_disturbance(patch):
    patch.setattr(Setup, "told_inputs", property(lambda setup: setup.inputs))


def crossings_of_repeated_poles_cancel(patch):
    is_stable = Loop.is_stable

    def miscounted(loop, delay):
        poles = np.linalg.eigvals(loop.A)
        repeated = len(poles) > 1 and np.allclose(poles, poles[0], rtol=1e-3, atol=0)
        return is_stable(loop, 0 if repeated else delay)

    patch.setattr(Loop, "is_stable", miscounted)


def saturation_limits_no_state(patch):
    patch.setattr(regulator, "nonlinear_in_inputs", lambda plant: False)


def regulators_extent_alone(patch):
    patch.setattr(Region, "within", lambda region, other: region)


def rate_of_the_box_everywhere(patch):
    patch.setattr(Definiteness, "is_uniform", property(lambda it: it.scale == np.inf))
    patch.setattr(Definiteness, "assured", property(lambda it: it.in_the_box.bound))


def true_path_not_followed(patch):
    def room_at_the_start(case, region):
        return np.abs(region.half_widths - np.abs(case.setup.state - region.centre))

    for check in (positivity, riccati_bounds):
        patch.setattr(check, "room_beside_the_path", room_at_the_start)


def drawn_true_start_overlooked(patch):
    _overlook(patch, Circumstance.DRAWN_STATE)


def typed_model_taken_for_the_plant(patch):
    _overlook(patch, Circumstance.TYPED_MODEL)


def rounding_counts_as_rank(patch):
    least_rank = observability.least_rank

    def by_floating_point(pair):
        centre = pair.domain.samples[0]
        if pair.domain.is_linear and np.abs(pair.at(centre)[pair.domain.n :]).max(axis=0).all():
            return Rank(True, pair.domain.n, centre)
        return least_rank(pair)

    patch.setattr(observability, "least_rank", by_floating_point)
