"""The linear-quadratic regulator of the plant and the cost at the origin."""

from functools import lru_cache

from observers.controllers.base import Regulator, linear_parts
from observers.controllers.problem import ControlProblem


@lru_cache(maxsize=16)
def design(problem: ControlProblem) -> Regulator:
    K = problem.solve()
    return Regulator(problem, K, *linear_parts(problem, K))
