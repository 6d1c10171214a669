"""Exact quantiles, from the incomplete gamma and beta functions (NIST DLMF 8.7.1, 8.9.2 and 8.17.22)."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from statistics import NormalDist

TINY = 1e-300  # stands in for a zero denominator
FRACTION_PRECISION = 1e-15  # a few roundings of a float; a continued fraction cannot settle closer
SERIES_PRECISION = 1e-17  # a smaller share of the sum no longer changes it
QUANTILE_PRECISION = 1e-13  # about as good as the tails that a quantile is found from
MOST_TERMS = 1_000_000  # ends a continued fraction that NaN keeps from settling


def normal_above(tail: float) -> float:
    """The value that a standard normal variable exceeds with probability `tail`."""
    return -NormalDist().inv_cdf(tail)


def _not_zero(value: float) -> float:
    return TINY if value == 0 else value


def _continued_fraction(first: float, terms: Iterator[tuple[float, float]]) -> float:
    """first + a1 / (b1 + a2 / (b2 + ...)), by the modified Lentz method (Thompson and Barnett 1986)."""
    value = upper = _not_zero(first)
    lower = 0.0
    for numerator, denominator in itertools.islice(terms, MOST_TERMS):
        lower = 1 / _not_zero(denominator + numerator * lower)
        upper = _not_zero(denominator + numerator / upper)
        value *= upper * lower
        if abs(upper * lower - 1) < FRACTION_PRECISION:
            break
    return value


def chi_square_tail(value: float, dof: float) -> float:
    """The probability that a chi-square variable exceeds `value`: the incomplete gamma function Q(dof/2, value/2)."""
    shape, x = dof / 2, value / 2
    if x <= 0:
        return 1.0
    front = math.exp(shape * math.log(x) - x - math.lgamma(shape))
    if x > shape + 1:  # here the continued fraction converges faster than the series
        terms = ((step * (shape - step), x + 2 * step + 1 - shape) for step in itertools.count(1))
        return front / _continued_fraction(x + 1 - shape, terms)
    total = term = 1 / shape
    while term > SERIES_PRECISION * total:
        shape += 1
        term *= x / shape
        total += term
    return 1 - front * total


def _beta(x: float, a: float, b: float) -> float:
    """The regularised incomplete beta function."""
    if x <= 0:
        return 0.0
    if x >= 1:
        return 1.0
    if x > (a + 1) / (a + b + 2):  # the continued fraction converges fast only below this
        return 1 - _beta(1 - x, b, a)

    def terms() -> Iterator[tuple[float, float]]:
        for step in itertools.count():
            yield -(a + step) * (a + b + step) * x / ((a + 2 * step) * (a + 2 * step + 1)), 1.0
            yield (step + 1) * (b - step - 1) * x / ((a + 2 * step + 1) * (a + 2 * step + 2)), 1.0

    front = a * math.log(x) + b * math.log1p(-x) + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return math.exp(front) / a / _continued_fraction(1.0, terms())


def _invert(tail_of: Callable[[float], float], tail: float, guess: float) -> float:
    """The value at which the falling function `tail_of` is `tail`, by bisection."""
    low, high = 0.0, guess
    while tail_of(high) > tail:
        low, high = high, 2 * high
    while high - low > QUANTILE_PRECISION * high:
        middle = (low + high) / 2
        if tail_of(middle) > tail:
            low = middle
        else:
            high = middle
    return high


@functools.lru_cache(maxsize=256)
def chi_square_above(tail: float, dof: float) -> float:
    """The value that a chi-square variable exceeds with probability `tail`."""
    return _invert(lambda value: chi_square_tail(value, dof), tail, guess=dof)


@functools.lru_cache(maxsize=256)
def fisher_above(tail: float, first: float, second: float) -> float:
    """The value that an F variable with `first` and `second` degrees of freedom exceeds with probability `tail`."""

    def tail_of(value: float) -> float:
        # Abramowitz and Stegun 26.6.2
        return _beta(second / (second + first * value), second / 2, first / 2)

    return _invert(tail_of, tail, guess=2.0)


@functools.lru_cache(maxsize=64)
def noncentrality(level: float, power: float, dof: int) -> float:
    """The squared shift, in standard deviations, that a chi-square test at `level` finds with that `power` (Baarda 1968)."""
    critical = chi_square_above(level, dof)

    def missed(squared_shift: float) -> float:
        """The shifted distribution is a Poisson mixture of central ones (Abramowitz and Stegun 26.4.25)."""
        mean = squared_shift / 2
        share, total = math.exp(-mean), 0.0
        for count in itertools.count():
            total += share * (1 - chi_square_tail(critical, dof + 2 * count))
            share *= mean / (count + 1)
            if count > mean and share < SERIES_PRECISION:
                break
        return total

    return _invert(missed, 1 - power, guess=critical) if power > level else 0.0


def critical_value(level: float, dof: int | None = None) -> float:
    """Two-sided: of the normal distribution, or of Student's where the variance is estimated with `dof`."""
    if dof is None:
        return normal_above(level / 2)
    return math.sqrt(fisher_above(level, 1, dof))  # the square of Student's t is F(1, dof)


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
    """From the standard ellipse to the confidence ellipse; `dof` where the variance is estimated.

    The factor is √χ²(2), or √(2·F(2, dof)). Both quantiles have a closed form (Abramowitz and Stegun 26.4.5, 26.6.4).
    """
    if dof is None:
        return math.sqrt(-2 * math.log1p(-confidence))
    return math.sqrt(dof * math.expm1(-2 / dof * math.log1p(-confidence)))
