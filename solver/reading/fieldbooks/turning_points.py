"""Which stops of the levelling lines are one point. The ends of lines are; turning points belong to their line."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ...language import listing, tr
from ...progress import checkpoint
from .curvature import curvature
from .ids import Namer
from .levelling import LevelLine, Stop
from .records import FieldBook
from .setups import Setup, all_pointings

SAME_MARK = 0.02  # metres of misclosure within which two stops with a name of their own are one point
SAME_PEG = 0.003  # the same for counted turning points, where a match may well be chance
SAME_BY_OTHER_MEANS = 0.05  # the same against trigonometric or listed heights
MOST_PARTNERS = 100  # shared points that each is compared with; more would only take time


class _Heights:
    """Stops joined into parts, each with heights of its own: a union-find that carries the height above the leader."""

    def __init__(self) -> None:
        self._above: dict[Stop, tuple[Stop, float]] = {}

    def _leader(self, stop: Stop) -> tuple[Stop, float]:
        path = []
        while stop in self._above:
            path.append(stop)
            stop = self._above[stop][0]
        height = 0.0
        for each in reversed(path):
            height += self._above[each][1]
            self._above[each] = stop, height
        return stop, height

    def between(self, one: Stop, other: Stop) -> float:
        """NaN if nothing joins them."""
        (first, first_height), (second, second_height) = self._leader(one), self._leader(other)
        return second_height - first_height if first is second else math.nan

    def join(self, one: Stop, other: Stop, rise: float = 0.0) -> None:
        (first, first_height), (second, second_height) = self._leader(one), self._leader(other)
        if first is not second:
            self._above[second] = first, first_height + rise - second_height


class _OtherPoints:
    """The points of the tables and of the total station, with the heights that these give them."""

    def __init__(self, control: Mapping[str, float], setups: Sequence[Setup]) -> None:
        self.heights = _Heights()
        self.stops = {name: Stop(0, name) for name in control}
        self.with_height = {name for name, height in control.items() if math.isfinite(height)}
        datum = Stop(0, "")
        for name in self.with_height:
            self.heights.join(datum, self.stops[name], control[name])
        for setup, pointing in all_pointings(setups):
            names = setup.station, pointing.target
            station, target = (self.stops.setdefault(name, Stop(0, name)) for name in names)
            if math.isfinite(pointing.mark_to_mark):
                self.heights.join(station, target, pointing.mark_to_mark + curvature(pointing.reach))
                self.with_height.update(names)

    def between(self, one: Stop, other: Stop) -> float:
        return self.heights.between(self.stops[one.name], self.stops[other.name])


def name_stops(
    books: Sequence[tuple[FieldBook, list[LevelLine]]],
    control: Mapping[str, float],
    setups: Sequence[Setup],
    namer: Namer,
) -> None:
    """Renames each stop that is another point than the first of its id. `control` are known heights, or NaN."""
    lines = [line for _, own in books for line in own]
    if not lines:
        return
    network = _Network(lines, control, _OtherPoints(control, setups))
    for book, own in books:
        stops = [stop for line in own for stop in line.stops]
        renamed = []
        for stop in stops:
            checkpoint()
            if stop not in network.point_of and not network.join_to_earlier(stop):
                stop.name = namer.further(stop.name)
                renamed.append(stop)
            stop.name = network.point_of[stop].name
        _note_decisions(book, network, renamed, [stop for stop in stops if stop in network.on_trust])


def _note_decisions(book: FieldBook, network: _Network, renamed: list[Stop], on_trust: list[Stop]) -> None:
    def note(code: str, stops: list[Stop], text: str) -> None:
        if names := tuple(dict.fromkeys(stop.name for stop in stops)):
            book.note(None, code, text.format(names=listing(names)), names)

    counted = [stop for stop in renamed if stop in network.counted]
    text = tr(
        "turning points belong to their line, so those whose number is used again become points of their own: {names}."
    )
    note("reading", [stop for stop in counted if stop not in network.unconfirmed], text)
    text = tr(
        "ids are used again at other heights, and become points of their own: {names}. If two are one mark, declare them to be one point."
    )
    note("reused_id", [stop for stop in renamed if stop not in network.counted], text)
    text = tr(
        "numbered turning points have the ids of other points, and no height shows that they are the same. They become "
        "points of their own: {names}. If two are one mark, declare them to be one point."
    )
    note("reused_id", [stop for stop in counted if stop in network.unconfirmed], text)
    text = tr(
        "the numbered turning points {names} are taken as the points with these ids in the other inputs, though no "
        "height checks that. If they are not, rename them."
    )
    note("shared_id", on_trust, text)


def _number(name: str) -> tuple[str, float]:
    """`TP12` as its prefix and its number, which is NaN if there is none."""
    match = re.fullmatch(r"(\D*)(\d{1,9})", name, re.ASCII)
    return (match[1], int(match[2])) if match else (name, math.nan)


def _is_of_the_ends_series(stop: Stop, line: LevelLine) -> bool:
    """`BM2` on a line from `BM1` is a mark, as that one is."""
    prefix = _number(stop.name)[0]
    return bool(prefix) and any(_number(end.name)[0] == prefix for end in (line.route[0], line.route[-1]))


def _counted_stops(line: LevelLine) -> Iterator[Stop]:
    """Those that the level's counter numbered: they follow on from a neighbour, or begin with 1."""
    for before, stop, after in zip(line.route, line.route[1:], line.route[2:]):
        prefix, number = _number(stop.name)
        if _is_of_the_ends_series(stop, line):
            continue
        neighbours = [_number(each.name) for each in (before, after)]
        follows = any(own == prefix and abs(other - number) == 1 for own, other in neighbours)
        if follows or stop.name in (before.name, after.name) or (number == 1 and before is line.route[0]):
            yield stop


class _Network:
    def __init__(self, lines: list[LevelLine], control: Mapping[str, float], others: _OtherPoints) -> None:
        self.heights = _Heights()
        self.counted = {stop for line in lines for stop in _counted_stops(line)}
        self.neighbours = {
            stop: {before.name, after.name}
            for line in lines
            for before, stop, after in zip(line.route, line.route[1:], line.route[2:])
        }
        self.points: dict[str, list[Stop]] = defaultdict(list)
        self.point_of: dict[Stop, Stop] = {}
        for step in (each for line in lines for each in line.steps):
            self.heights.join(step.start, step.end, step.rise)
        datum = Stop(0, "")
        self.control: set[Stop] = set()
        for name, height in control.items():
            self.points[name].append(Stop(0, name))
            self.control.add(self.points[name][0])
            if math.isfinite(height):
                self.heights.join(datum, self.points[name][0], height)
        for end in (each for line in lines for each in (line.route[0], line.route[-1])):
            self._join_first_of_its_id(end)
        self.numbers_restart = self._numbers_restart(lines)
        if self.numbers_restart:
            self._count_in_lone_numbers()
        self._join_spurs(lines)
        self.unconfirmed: set[Stop] = set()
        self.on_trust: set[Stop] = set()
        self._compare_with(others, lines)

    def _compare_with(self, others: _OtherPoints, lines: list[LevelLine]) -> None:
        """A counter's number may meet another input's id by chance, so a second shared point must bear it out."""
        shared = [stop for line in lines for stop in line.stops if stop.name in others.stops]
        doubtful = {stop for stop in shared if stop in self.counted and stop not in self.point_of}
        certain = [stop for stop in shared if stop not in doubtful]
        for line in lines:
            checkpoint()
            in_line = [stop for stop in line.stops if stop.name in others.stops]
            partners = [*in_line, *certain][:MOST_PARTNERS]
            gaps = {stop: self._least_gap(stop, partners, others) for stop in in_line if stop in doubtful}
            fitting = sum(gap <= SAME_BY_OTHER_MEANS for gap in gaps.values())
            missing = sum(gap > SAME_BY_OTHER_MEANS for gap in gaps.values())
            for stop, gap in gaps.items():
                is_unlikely = self.numbers_restart or (stop.name.isdigit() and stop.name in others.with_height)
                if gap <= SAME_BY_OTHER_MEANS and fitting > missing:  # among more that miss, it fits by chance
                    self._join_first_of_its_id(stop)
                elif math.isnan(gap) and not missing and not is_unlikely:
                    self.on_trust.add(stop)
                else:
                    self.unconfirmed.add(stop)

    def _least_gap(self, stop: Stop, shared: list[Stop], others: _OtherPoints) -> float:
        """Between the levelled and the other height difference to a second shared point; NaN if there is none."""
        partners = (each for each in shared if each.name != stop.name)
        gaps = (abs(self.heights.between(stop, each) - others.between(stop, each)) for each in partners)
        return min(filter(math.isfinite, gaps), default=math.nan)

    def _join_first_of_its_id(self, stop: Stop) -> None:
        earlier = self.points[stop.name]
        self._join(stop, earlier[0] if earlier else stop)

    def _join(self, stop: Stop, point: Stop) -> None:
        self.point_of[stop] = point
        self.heights.join(point, stop)
        if stop is point:
            self.points[stop.name].append(stop)

    def _count_in_lone_numbers(self) -> None:
        """Between two named marks, a turning point has no counted neighbour to show what it is."""
        highest: dict[str, float] = defaultdict(float)
        for prefix, number in (_number(stop.name) for stop in self.counted):
            highest[prefix] = max(highest[prefix], number)
        for stop in self.neighbours:
            prefix, number = _number(stop.name)
            if prefix in highest and number <= highest[prefix] + 1:
                self.counted.add(stop)

    def _join_spurs(self, lines: list[LevelLine]) -> None:
        """A line that starts on a turning point starts on the last one of that number."""
        last: dict[str, Stop] = {}
        for line in lines:
            start, stop = line.route[0], last.get(line.route[0].name)
            if stop is not None and stop not in self.point_of and self._is_same(self.point_of[start], stop):
                self._join(stop, self.point_of[start])
            last.update((each.name, each) for each in line.route)

    def _numbers_restart(self, lines: list[LevelLine]) -> bool:
        """Whether a counted number comes again at another height."""
        first: dict[str, Stop] = {}
        for stop in (each for line in lines for each in line.route if each in self.counted):
            earlier = first.setdefault(stop.name, stop)
            if abs(self.heights.between(earlier, stop)) > SAME_MARK:
                return True
        return False

    def join_to_earlier(self, stop: Stop) -> bool:
        """False if the id is taken by another point."""
        earlier = self.points[stop.name]
        is_first = not earlier
        if stop in self.unconfirmed:
            earlier, is_first = [each for each in earlier if each in self.unconfirmed], False
        point = next((each for each in earlier if self._is_same(each, stop)), None)
        self._join(stop, point or stop)
        return is_first or point is not None

    def _is_same(self, point: Stop, stop: Stop) -> bool:
        if point in self.control and not stop.name.isdigit():  # to miss a named bench mark is a misclosure
            return True
        if stop not in self.counted or point not in self.counted:
            return not abs(self.heights.between(point, stop)) > SAME_MARK
        if self.numbers_restart or self.neighbours[stop] != self.neighbours[point]:
            return False
        return abs(self.heights.between(point, stop)) <= SAME_PEG
