"""Keyed-in heights, such as a level's 100.000, that the heights from GNSS contradict."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ...language import listing, tr
from ...network.units import METRES
from ...progress import checkpoint
from ..tables.points import OTHER_FRAME
from .gnss import GnssSurvey
from .gnss_heights import HIGHEST_GEOID
from .levelling import LevelLine
from .records import FieldBook
from .setups import Setup, all_pointings
from .stored_points import HEIGHT, UNCHANGED, BookPoint
from .wording import length_text

ROUND = 10  # metres or feet: a bench mark's height is hardly ever a multiple of this


class _Tied(NamedTuple):
    """The GNSS point `through` puts a point at `height`, in metres."""

    height: float
    through: str
    is_ellipsoidal: bool


class GnssLevels:
    """The heights that GNSS holds, carried along the levelling lines and the sights."""

    def __init__(self, surveys: Sequence[GnssSurvey], lines: Sequence[LevelLine], setups: Sequence[Setup]) -> None:
        self.of_gnss = {name for each in surveys for name in each.given}
        self.tied = {name: tied for each in surveys for name, tied in _held_heights(each)}
        rises = _rises(lines, setups) if self.tied else {}
        waiting = deque(self.tied)
        while waiting:
            checkpoint()
            start = waiting.popleft()
            for end, values in rises.get(start, {}).items():
                if end not in self.tied:
                    height = self.tied[start].height + statistics.median(values)
                    self.tied[end] = self.tied[start]._replace(height=height)
                    waiting.append(end)

    def weigh(self, book: FieldBook, points: Mapping[str, BookPoint], listed: Collection[str]) -> None:
        """A round height gives way. Any other may be the true one, so it holds and is named. Tables hold over both."""
        conflicts: dict[str, float] = {}
        for name, point in points.items():
            if not point.keyed_in[HEIGHT] or name not in self.tied or name in self.of_gnss or name in listed:
                continue
            gap = abs(point.place.height - self.tied[name].height)
            if gap > OTHER_FRAME and _is_round(point.place.height, book.length_unit):
                self._release(book, name, point, gap)
            elif gap > (HIGHEST_GEOID if self.tied[name].is_ellipsoidal else OTHER_FRAME):
                conflicts[name] = gap
        if conflicts:
            text = tr(
                "the keyed-in heights of {names} lie up to {gap} from what GNSS gives them, and both are held. "
                "If they are assumed, make these heights new; if they are right, correct the GNSS base or the geoid."
            )
            names = tuple(conflicts)
            text = text.format(names=listing(names), gap=length_text(max(conflicts.values()), book.length_unit))
            book.note(points[names[0]].lines[HEIGHT], "other_frame", text, names)

    def _release(self, book: FieldBook, name: str, point: BookPoint, gap: float) -> None:
        text = tr(
            "the height {height} of {name} lies {gap} from what GNSS at {other} gives it, so it is taken as assumed, "
            "and the GNSS heights hold. If it is control, give it in a table of points."
        )
        text = text.format(
            height=length_text(point.place.height, book.length_unit, exact=True),
            name=name,
            gap=length_text(gap, book.length_unit),
            other=self.tied[name].through,
        )
        book.note(point.lines[HEIGHT], "other_frame", text, (name,))
        point.place, point.keyed_in[HEIGHT] = point.place._replace(height=math.nan), False


def _is_round(metres: float, unit: str) -> bool:
    return abs(math.remainder(metres, ROUND * METRES[unit])) < UNCHANGED


def _held_heights(survey: GnssSurvey) -> Iterable[tuple[str, _Tied]]:
    """Vectors from a base that placed itself hold no height: they follow any control."""
    held = survey.given | {each.name for each in survey.positions}
    held |= {each.target for each in survey.vectors if each.station in held}
    for name, place in survey.places.items():
        if name in held and place.has_height:
            yield name, _Tied(place.height, name, False)
        elif name in held and name in survey.ellipsoidal_heights:
            height = survey.ellipsoidal_heights[name] - survey.geoid.get(name, 0.0)
            yield name, _Tied(height, name, name not in survey.geoid)


def _rises(lines: Sequence[LevelLine], setups: Sequence[Setup]) -> dict[str, dict[str, list[float]]]:
    levelled = [(step.start.name, step.end.name, step.rise) for line in lines for step in line.steps]
    sighted = [(setup.station, shot.target, shot.mark_to_mark) for setup, shot in all_pointings(setups)]
    rises: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for start, end, rise in (*levelled, *sighted):
        if math.isfinite(rise):
            rises[start][end].append(rise)
            rises[end][start].append(-rise)
    return rises
