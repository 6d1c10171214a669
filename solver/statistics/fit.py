"""The global test of a fit, and whether that fit scales the precision."""

from __future__ import annotations

import math

from . import distributions


def sigma_bounds(significance: float, dof: int) -> tuple[float, float]:
    """Where the two-sided chi-square test accepts a sigma ratio. `significance` is in percent."""
    each_tail = significance / 100 / 2
    least_squares = distributions.chi_square_above(1 - each_tail, dof)
    most_squares = distributions.chi_square_above(each_tail, dof)
    return math.sqrt(least_squares / dof), math.sqrt(most_squares / dof)


def fit_scales(choice: str, squares: float, dof: int, significance: float) -> bool:
    """For the setting `sigma`, and a fit with at least one degree of freedom."""
    if choice == "tested":
        return math.sqrt(max(squares, 0) / dof) > sigma_bounds(significance, dof)[1]
    return choice != "apriori"
