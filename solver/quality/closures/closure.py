"""What a closure is, and how it is judged."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...network.settings import Settings
from ...network.units import ARC_SECOND
from ...statistics.distributions import chi_square_above, single_level

TRAVERSE = "traverse"
LEVELLING = "levelling"
ANGLE = "angle"
DISTANCE = "distance"
EXACT = 1e-6  # metres: a smaller misclosure is rounding, and has no ratio


class Culprit(NamedTuple):
    """The angle at one point, or the distance between two. It is too large by `size`, in radians or metres."""

    kind: str
    points: tuple[int, ...]
    size: float


@dataclass(frozen=True)
class Closure:
    """Metres and radians, computed minus known, with NaN for what does not apply.

    `points` are in the order of the route, and a loop ends with its first. `east`, `north` and `linear` remain after
    `angular` is spread equally over the `angles`. The test value is the root of a chi-square with `dof` degrees of
    freedom. Each of the `culprits` alone would explain a failure; the likeliest comes first. They are None
    where none were sought.
    """

    kind: str
    points: tuple[int, ...]
    rows: tuple[int, ...]
    length: float
    test_value: float
    dof: int
    angles: int = 0
    angular: float = math.nan
    east: float = math.nan
    north: float = math.nan
    height: float = math.nan
    sd_angular: float = math.nan
    sd_linear: float = math.nan
    sd_height: float = math.nan
    critical: float = math.inf
    allowed_angular: float = math.nan
    allowed_linear: float = math.nan
    allowed_height: float = math.nan
    culprits: tuple[Culprit, ...] | None = None

    @property
    def is_loop(self) -> bool:
        return self.points[0] == self.points[-1]

    @property
    def linear(self) -> float:
        return math.hypot(self.east, self.north)

    @property
    def ratio(self) -> float:
        """The N of 1:N."""
        return self.length / self.linear if self.linear > EXACT else math.nan

    @property
    def height_by_root_km(self) -> float:
        return abs(self.height) / math.sqrt(self.length / 1000)

    @property
    def passes_test(self) -> bool:
        return self.test_value <= self.critical

    @property
    def share_of_limit(self) -> float:
        """The largest misclosure over what the user allows it; NaN where no limit applies."""
        shares = (
            self.angular / self.allowed_angular,
            self.linear / self.allowed_linear,
            self.height / self.allowed_height,
        )
        return max((abs(share) for share in shares if math.isfinite(share)), default=math.nan)

    @property
    def exceeds_limit(self) -> bool:
        return self.share_of_limit > 1

    @property
    def passed(self) -> bool:
        return self.passes_test and not self.exceeds_limit

    @property
    def severity(self) -> float:
        """Over 1 where it fails."""
        of_test = self.test_value / self.critical
        return self.share_of_limit if self.share_of_limit > of_test else of_test


class Closures(NamedTuple):
    """`found` has the worst first. `partial` names the kinds of which only a part of the network was searched."""

    found: Sequence[Closure] = ()
    partial: tuple[str, ...] = ()

    def of_kind(self, kind: str) -> list[Closure]:
        return [each for each in self.found if each.kind == kind]

    @property
    def failing(self) -> list[Closure]:
        return [each for each in self.found if not each.passed]


def judged(closure: Closure, settings: Settings, count: int) -> Closure:
    """With its limits. The significance holds for all `count` closures together."""
    level = single_level(settings.significance / 100, count)
    closure = replace(closure, critical=math.sqrt(chi_square_above(level, closure.dof)))
    if closure.angles and settings.closure_seconds is not None:
        closure = replace(closure, allowed_angular=settings.closure_seconds * ARC_SECOND * math.sqrt(closure.angles))
    if math.isfinite(closure.linear) and (settings.closure_mm or settings.closure_ratio):
        by_length = closure.length / (settings.closure_ratio or math.inf)
        closure = replace(closure, allowed_linear=(settings.closure_mm or 0) / 1000 + by_length)
    if closure.kind == LEVELLING and settings.closure_levelling_mm is not None:
        closure = replace(
            closure, allowed_height=settings.closure_levelling_mm / 1000 * math.sqrt(closure.length / 1000)
        )
    return closure
