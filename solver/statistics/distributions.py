"""Exact quantiles, from the incomplete gamma and beta functions (NIST DLMF 8.7.1, 8.9.2 and 8.17.22)."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from statistics import NormalDist


def normal_above(tail: float) -> float:
    """The value that a standard normal variable exceeds with probability `tail`."""
    return -NormalDist().inv_cdf(tail)


def _continued_fraction(first: float, terms: Iterator[tuple[float, float]]) -> float:
    """first + a1 / (b1 + a2 / (b2 + ...)), by Lentz's method."""
    value = upper = first or 1e-300
    lower = 0.0
    for numerator, denominator in itertools.islice(terms, 1_000_000):
        lower = 1 / ((denominator + numerator * lower) or 1e-300)
        upper = (denominator + numerator / upper) or 1e-300
        value *= upper * lower
        if abs(upper * lower - 1) < 1e-15:
            break
    return value


def chi_square_tail(value: float, dof: float) -> float:
    shape, x = dof / 2, value / 2
    if x <= 0:
        return 1.0
    front = math.exp(shape * math.log(x) - x - math.lgamma(shape))
    if x > shape + 1:
        terms = ((step * (shape - step), x + 2 * step + 1 - shape) for step in itertools.count(1))
        return front / _continued_fraction(x + 1 - shape, terms)
    total = term = 1 / shape
    while term > 1e-17 * total:
        shape += 1
        term *= x / shape
        total += term
    return 1 - front * total


def _beta(x: float, a: float, b: float) -> float:
    if x <= 0 or x >= 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):
        return 1 - _beta(1 - x, b, a)

    def terms() -> Iterator[tuple[float, float]]:
        for step in itertools.count():
            yield -(a + step) * (a + b + step) * x / ((a + 2 * step) * (a + 2 * step + 1)), 1.0
            yield (step + 1) * (b - step - 1) * x / ((a + 2 * step + 1) * (a + 2 * step + 2)), 1.0

    front = a * math.log(x) + b * math.log1p(-x) + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return math.exp(front) / a / _continued_fraction(1.0, terms())


def _invert(tail_of: Callable[[float], float], tail: float, guess: float) -> float:
    low, high = 0.0, guess
    while tail_of(high) > tail:
        low, high = high, 2 * high
    while high - low > 1e-13 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if tail_of(middle) > tail else (low, middle)
    return high


@functools.lru_cache(maxsize=256)
def chi_square_above(tail: float, dof: float) -> float:
    return _invert(lambda value: chi_square_tail(value, dof), tail, dof)


@functools.lru_cache(maxsize=256)
def fisher_above(tail: float, first: float, second: float) -> float:
    return _invert(lambda value: _beta(second / (second + first * value), second / 2, first / 2), tail, 2.0)


def critical_value(level: float, dof: int | None = None) -> float:
    """Two-sided: of the normal distribution, or of Student's where the variance is estimated with `dof`."""
    return normal_above(level / 2) if dof is None else math.sqrt(fisher_above(level, 1, dof))


def critical_tau(level: float, dof: int) -> float:
    """Pope (1976). With one degree of freedom every tau is 1, and the test says nothing."""
    if dof < 2:
        return math.inf
    student = critical_value(level, dof - 1)
    return student * math.sqrt(dof / (dof - 1 + student**2))


def single_level(level: float, tests: int) -> float:
    """Each test's level, so that any false alarm among all has at most `level`, however correlated (Šidák 1967)."""
    return -math.expm1(math.log1p(-level) / max(tests, 1))


def ellipse_factor(confidence: float, dof: int | None = None) -> float:
    """From the standard ellipse to the confidence ellipse; `dof` where the variance is estimated."""
    if dof is None:
        return math.sqrt(-2 * math.log1p(-confidence))
    return math.sqrt(dof * math.expm1(-2 / dof * math.log1p(-confidence)))
