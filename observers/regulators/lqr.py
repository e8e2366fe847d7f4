"""The linear-quadratic regulator of the plant and the cost at the origin."""

from functools import lru_cache

from observers.regulators.base import Regulator, linear_parts
from observers.regulators.problem import Problem


@lru_cache(maxsize=16)
def design(problem: Problem) -> Regulator:
    K = problem.solve()
    return Regulator(problem, K, *linear_parts(problem, K))
