"""Which pointings are of one mark. An id that the book uses for two places becomes two points, `23` and `23~2`."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ...errors import TrigpointError
from ...language import listing, tr
from ...progress import checkpoint
from .records import NOWHERE, Backsight, Coordinates, FieldBook, LevelHeight, Record, Shot, StaffReading, Station
from .sets import TURNED
from .setups import SAME_RECORD, UNNAMED, Pointing, Setup
from .stations import SLACK_BY_LENGTH, Pose

ELSEWHERE = 0.5  # metres: no misclosure of a sound survey puts one mark this far from itself
SAME_LENGTH = 0.05  # metres by which two set-ups may differ on the distance between two marks
SAME_STATION = 0.02  # metres between two resections of one mark
MOST_TRIED = 8  # shared marks whose pairs are tried for a set-up's pose
UNKNOWN = complex(math.nan, math.nan)


def parse_same(text: str) -> dict[str, str]:
    """`1087=103, 1093=104` says that 1087 is 103 and 1093 is 104."""
    pairs = [[name.strip() for name in pair.split("=")] for pair in text.replace(";", ",").split(",") if pair.strip()]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise TrigpointError(tr("Write ids that are one point as pairs, such as 1087=103, 1093=104."))
    same: dict[str, str] = {}
    for one, other in pairs:
        one, other = same.get(one, one), same.get(other, other)
        same = {name: other if kept == one else kept for name, kept in {**same, one: one}.items()}
    return same


def ids_in(book: FieldBook) -> list[str]:
    """In the order of their first record."""
    names: list[str] = []
    for record in book.records:
        if isinstance(record, (Shot, Backsight)):
            names += [record.station, record.target]
        elif isinstance(record, (Coordinates, Station, StaffReading, LevelHeight)):
            names.append(record.name)
    return [name for name in dict.fromkeys(names) if name]


def restore_leading_zeros(book: FieldBook, known: Collection[str]) -> None:
    """A format that pads its ids cannot tell `1` from `001`, so the spelling of the other inputs holds."""
    spellings = defaultdict(list)
    for name in known:
        spellings[name.lstrip("0") or "0"].append(name)
    padded = {}
    for name in ids_in(book):
        if len(spellings[name]) > 1:
            text = tr(
                "{name} cannot tell these ids apart, because its format fills them up with zeros: {names}. Rename one of them."
            )
            raise TrigpointError(text.format(name=book.name, names=" / ".join(sorted(spellings[name]))))
        if spellings[name] and spellings[name] != [name]:
            padded[name] = spellings[name][0]
    if padded:
        book.records = [_renamed(record, padded) for record in book.records]
        pairs = [f"{name} = {spelling}" for name, spelling in padded.items()]
        book.note(None, "reading", tr("ids are matched without their leading zeros: {names}.", names=listing(pairs)))


def _renamed(record: Record, names: Mapping[str, str]) -> Record:
    if isinstance(record, (Shot, Backsight)):
        return record._replace(
            station=names.get(record.station, record.station), target=names.get(record.target, record.target)
        )
    if isinstance(record, (Coordinates, Station, StaffReading, LevelHeight)):
        return record._replace(name=names.get(record.name, record.name))
    return record


class Namer:
    """Gives each further mark of an id a name that no input uses."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)

    def further(self, name: str) -> str:
        free = next(each for number in itertools.count(2) if (each := f"{name}~{number}") not in self._taken)
        self._taken.add(free)
        return free


@dataclass
class Mark:
    name: str
    position: complex = UNKNOWN


@dataclass
class _Sight:
    """A set's pointings to one mark."""

    name: str
    offset: complex
    pointings: list[Pointing] = field(default_factory=list)


class Marks:
    """Follows the set-ups of all books, and places their targets to see where an id is used again.

    `control` are the ids of control points, with their position where a book has keyed it in.
    """

    def __init__(self, setups: Sequence[Setup], control: Mapping[str, complex], namer: Namer) -> None:
        self.namer, self.control = namer, set(control)
        self.marks: dict[str, list[Mark]] = defaultdict(list, {name: [Mark(name, at)] for name, at in control.items()})
        self.sighted = {each.target for setup in setups for each in setup.pointings}
        self.occupied_at: dict[str, list[complex]] = defaultdict(list)
        for setup in setups:
            self.occupied_at[setup.station].append(setup.place.position)
        backsights = {setup.backsight.target for setup in setups if setup.backsight}
        # The points that carry the network. A shot that misses one of them is a blunder to be shown, not another point.
        self.framework = {*control, *self.occupied_at, *backsights}
        positions = [*control.values(), *(setup.place.position for setup in setups)]
        self.plain_reuses = 0
        self.lacks_frame = not any(map(cmath.isfinite, positions))

    def tell_apart(self, book: FieldBook, setups: Sequence[Setup]) -> None:
        """Renames stations and targets, and forgets the stored coordinates of a set-up that lie in another frame."""
        reused: list[str] = []
        free_stations: list[str] = []
        astray: list[str] = []
        for before, setup in zip([None, *setups], setups):
            checkpoint()
            name, sights = setup.station, _sights(setup)
            pose = self._pose(setup, sights)
            if _is_posed(setup) and pose != _stored_pose(setup):
                astray.append(name)
                _forget_stored_values(setup)
            if before is not None and setup.continues:
                setup.station = before.station
            else:
                setup.station = self._station(setup, pose, sights).name
            if setup.station != name and name != UNNAMED:
                (reused if name in self.sighted else free_stations).append(setup.station)
            reused += self._name_targets(setup, pose, sights)
        _note_identities(book, reused, free_stations, astray)

    def nearest(self, name: str, position: complex) -> str:
        marks = [each for each in self.marks.get(name, ()) if cmath.isfinite(each.position - position)]
        return min(marks, key=lambda each: abs(each.position - position)).name if marks else name

    def _new(self, name: str, position: complex) -> Mark:
        self.marks[name].append(Mark(self.namer.further(name) if self.marks[name] else name, position))
        return self.marks[name][-1]

    def _near(self, name: str, position: complex, within: float = ELSEWHERE) -> Mark | None:
        return next((each for each in self.marks[name] if abs(each.position - position) <= within), None)

    def _latest(self, name: str, position: complex) -> Mark:
        mark = self.marks[name][-1] if self.marks[name] else self._new(name, position)
        if not cmath.isfinite(mark.position):
            mark.position = position
        return mark

    def _is_placed(self, name: str) -> bool:
        return any(cmath.isfinite(each.position) for each in self.marks[name])

    def _pose(self, setup: Setup, sights: list[_Sight]) -> Pose:
        """The stored pose, unless another one fits the marks that are placed already."""
        if self.lacks_frame:
            self.lacks_frame = False
            return Pose(0j, 0.0)
        measured = [each for each in (*sights, _Sight(setup.station, 0j)) if cmath.isfinite(each.offset)]
        shared = [each for each in measured if self._is_placed(each.name)]
        framework = [each for each in shared if each.name in self.framework]
        stored = _stored_pose(setup)
        if self._fitting(stored, framework) > max(1, len(framework) / 2):
            return stored
        tried = [*framework, *(each for each in shared if each.name not in self.framework)][:MOST_TRIED]
        best = max(
            self._poses_through(tried),
            key=lambda pose: (self._fitting(pose, framework), self._fitting(pose, tried)),
            default=stored,
        )
        fitting = self._fitting(best, shared)
        if fitting < 2 or fitting <= self._fitting(stored, shared):
            return stored
        # Two marks may lie at the right distance by chance, so it takes a majority to overrule what the instrument stored.
        in_framework = self._fitting(best, framework)
        with_backsight = self._fitting(best, sights[:1]) > 0
        has_majority = (2 * fitting > len(shared) and (fitting > 2 or with_backsight)) or in_framework > max(
            1, len(framework) / 2
        )
        return best if has_majority or (in_framework and not _is_posed(setup)) else stored

    def _fitting(self, pose: Pose, sights: list[_Sight]) -> int:
        return sum(self._near(each.name, _position(pose, each)) is not None for each in sights)

    def _poses_through(self, shared: list[_Sight]) -> Iterable[Pose]:
        for one, other in itertools.combinations(shared, 2):
            start, end = (self.marks[each.name][-1].position for each in (one, other))
            measured = other.offset - one.offset
            allowed = SAME_LENGTH + SLACK_BY_LENGTH * abs(measured)
            if abs(measured) > ELSEWHERE and abs(abs(end - start) - abs(measured)) <= allowed:
                orientation = cmath.phase((end - start) / measured)
                yield Pose(start - one.offset * cmath.exp(1j * orientation), orientation)

    def _station(self, setup: Setup, pose: Pose, sights: list[_Sight]) -> Mark:
        name, position = setup.station, pose.position
        if name in self.control or not self.marks[name]:
            return self._latest(name, position)
        if name in self.sighted:
            if mark := self._near(name, position):
                return mark
            is_other = setup.place.has_position and self._is_placed(name)
            return self._new(name, position) if is_other else self._latest(name, position)
        # Nothing sights this station, so it is a mark only if it is found in the same place again.
        if mark := self._near(name, position, SAME_RECORD if setup.place.has_position else SAME_STATION):
            return mark
        ties = [each for each in sights if each.name in self.framework and cmath.isfinite(each.offset)]
        if (cmath.isfinite(position) and self._is_placed(name)) or len(ties) > 1 or name == UNNAMED:
            return self._new(name, position)
        return self._latest(name, position)

    def _name_targets(self, setup: Setup, pose: Pose, sights: list[_Sight]) -> list[str]:
        """Gives the new names."""
        self.plain_reuses += sum(self._is_plainly_elsewhere(pose, each) for each in sights)
        taken: set[str] = set()
        renamed = []
        for sight in sorted(sights, key=lambda each: self._near(each.name, _position(pose, each)) is None):
            position = _position(pose, sight)
            mark = self._near(sight.name, position)
            if mark is None and self._is_another_mark(pose, sight):
                mark = self._new(sight.name, position)
            mark = mark or self._latest(sight.name, position)
            if mark.name in taken:
                mark = self._new(sight.name, position)
            taken.add(mark.name)
            for pointing in sight.pointings:
                pointing.target = mark.name
            if mark.name != sight.name:
                renamed.append(mark.name)
        return renamed

    def _is_another_mark(self, pose: Pose, sight: _Sight) -> bool:
        position = _position(pose, sight)
        if sight.name in self.control or not cmath.isfinite(position) or not self._is_placed(sight.name):
            return False
        if sight.name in self.framework:
            return any(abs(each - position) <= ELSEWHERE for each in self.occupied_at.get(sight.name, ()))
        # Once a point counter is known to start again, a shot at the old distance or bearing is no blunder either.
        return self.plain_reuses > 1 or self._is_plainly_elsewhere(pose, sight)

    def _is_plainly_elsewhere(self, pose: Pose, sight: _Sight) -> bool:
        """Both distance and bearing miss every mark of that id, which no single blunder explains."""
        measured = _position(pose, sight) - pose.position
        known = [each.position - pose.position for each in self.marks[sight.name]]
        return (
            bool(known) and sight.name not in self.framework and all(_differ_wholly(measured, each) for each in known)
        )


def _differ_wholly(one: complex, other: complex) -> bool:
    turn = abs(math.remainder(cmath.phase(one) - cmath.phase(other), math.tau))
    return abs(one - other) > ELSEWHERE and abs(abs(one) - abs(other)) > 2 * SAME_LENGTH and turn > TURNED


def _is_posed(setup: Setup) -> bool:
    return setup.place.has_position and math.isfinite(setup.orientation)


def _stored_pose(setup: Setup) -> Pose:
    return Pose(setup.place.position, setup.orientation)


def _position(pose: Pose, sight: _Sight) -> complex:
    return pose.position + sight.offset * cmath.exp(1j * pose.orientation)


def _forget_stored_values(setup: Setup) -> None:
    setup.place, setup.orientation = NOWHERE, math.nan
    for pointing in setup.pointings:
        pointing.place = NOWHERE


def _sights(setup: Setup) -> list[_Sight]:
    """Of several under one id, that with most pointings comes first. A pointing in the same direction is a stray of it."""
    by_name: dict[str, list[_Sight]] = {each.target: [] for each in setup.pointings}
    for pointing in sorted(setup.pointings, key=lambda each: not cmath.isfinite(each.offset)):
        own = by_name[pointing.target]
        sight = next((each for each in own if _belongs(pointing, each)), None)
        if sight is None and own and not cmath.isfinite(pointing.offset):
            sight = own[0]
        if sight is None:
            sight = _Sight(pointing.target, pointing.offset)
            own.append(sight)
        sight.pointings.append(pointing)
    return [sight for own in by_name.values() for sight in sorted(own, key=lambda each: -len(each.pointings))]


def _belongs(pointing: Pointing, sight: _Sight) -> bool:
    first = sight.pointings[0]
    if abs(pointing.place.position - first.place.position) > ELSEWHERE and not pointing.second_face:
        return False
    same_direction = abs(math.remainder(pointing.direction - first.direction, math.tau)) <= TURNED
    return same_direction or abs(pointing.reach - first.reach) <= SAME_LENGTH


def _note_identities(book: FieldBook, reused: list[str], free_stations: list[str], astray: list[str]) -> None:
    texts = (
        (
            "reused_id",
            tr(
                "ids are used again for other places, which become points of their own: {names}. If two are one mark, declare them to be one point."
            ),
            reused,
        ),
        ("reading", tr("free stations that share an id become points of their own: {names}."), free_stations),
        (
            "reading",
            tr(
                "the stored coordinates or orientation of {names} do not fit the marks sighted from there. The measured ties hold."
            ),
            astray,
        ),
    )
    for code, text, names in texts:
        if own := tuple(dict.fromkeys(names)):
            book.note(None, code, text.format(names=listing(own)), own)
