"""Which pointings are of one mark. An id that the book uses for two places becomes two points, `23` and `23~2`."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...language import listing, tr
from ...progress import checkpoint
from .ids import Namer
from .poses import SLACK_BY_LENGTH, Pose
from .records import NOWHERE, FieldBook
from .sets import TURNED
from .setups import SAME_RECORD, UNNAMED, Setup
from .sights import ELSEWHERE, SAME_LENGTH, Sight, sights_of

SAME_STATION = 0.02  # metres between two resections of one mark
MOST_TRIED = 8  # shared marks whose pairs are tried for a set-up's pose
UNKNOWN = complex(math.nan, math.nan)


@dataclass
class Mark:
    name: str
    position: complex = UNKNOWN


class Marks:
    """Follows the set-ups of all books, and places their targets to see where an id is used again.

    `control` are the ids of control points, with their position where a book has keyed it in.
    """

    def __init__(self, setups: Sequence[Setup], control: Mapping[str, complex], namer: Namer) -> None:
        self.namer, self.control = namer, set(control)
        self.marks: dict[str, list[Mark]] = defaultdict(list)
        for name, position in control.items():
            self.marks[name].append(Mark(name, position))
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
            name, sights = setup.station, sights_of(setup)
            pose = self._pose(setup, sights)
            stored = Pose.stored_in(setup)
            if stored.is_known and pose != stored:
                astray.append(name)
                _forget_stored_values(setup)
            if before is not None and setup.continues:
                setup.station = before.station
            else:
                setup.station = self._station(setup, pose, sights).name
            if setup.station != name and name != UNNAMED:
                if name in self.sighted:
                    reused.append(setup.station)
                else:
                    free_stations.append(setup.station)
            reused += self._name_targets(book, setup, pose, sights)
        _note_identities(book, reused, free_stations, astray)

    def nearest(self, name: str, position: complex) -> str:
        marks = [each for each in self.marks.get(name, ()) if cmath.isfinite(each.position - position)]
        if not marks:
            return name
        return min(marks, key=lambda each: abs(each.position - position)).name

    def _new(self, name: str, position: complex) -> Mark:
        marks = self.marks[name]
        own_name = self.namer.further(name) if marks else name
        marks.append(Mark(own_name, position))
        return marks[-1]

    def _near(self, name: str, position: complex, within: float = ELSEWHERE) -> Mark | None:
        return next((each for each in self.marks[name] if abs(each.position - position) <= within), None)

    def _latest(self, name: str, position: complex) -> Mark:
        mark = self.marks[name][-1] if self.marks[name] else self._new(name, position)
        if not cmath.isfinite(mark.position):
            mark.position = position
        return mark

    def _is_placed(self, name: str) -> bool:
        return any(cmath.isfinite(each.position) for each in self.marks[name])

    def _pose(self, setup: Setup, sights: list[Sight]) -> Pose:
        """The stored pose, unless another one fits the marks that are placed already."""
        if self.lacks_frame:
            self.lacks_frame = False
            return Pose(0j, 0.0)
        measured = [each for each in sights if each.is_measured]
        if not self._is_free_station(setup, sights):
            measured.append(Sight(setup.station, 0j))
        shared = [each for each in measured if self._is_placed(each.name)]
        framework = [each for each in shared if each.name in self.framework]
        stored = Pose.stored_in(setup)
        if self._fits_most(stored, framework):
            return stored
        others = [each for each in shared if each.name not in self.framework]
        tried = [*framework, *others][:MOST_TRIED]
        best = max(
            self._poses_through(tried),
            key=lambda pose: (self._fitting(pose, framework), self._fitting(pose, tried)),
            default=stored,
        )
        fitting = self._fitting(best, shared)
        if fitting < 2 or fitting <= self._fitting(stored, shared):
            return stored
        if self._fits_most(best, framework) or (self._fitting(best, framework) and not stored.is_known):
            return best
        # Two marks may lie at the right distance by chance, so it takes more to overrule what the instrument stored.
        fits_backsight = self._fitting(best, sights[:1]) > 0
        if self._fits_most(best, shared) and (fitting > 2 or fits_backsight):
            return best
        return stored

    def _is_free_station(self, setup: Setup, sights: list[Sight]) -> bool:
        """Nothing sights it, and its own sights fix it."""
        if setup.station in self.sighted or setup.station in self.control or setup.continues:
            return False
        return sum(each.is_measured and each.name in self.framework for each in sights) > 1

    def _fits_most(self, pose: Pose, sights: list[Sight]) -> bool:
        fitting = self._fitting(pose, sights)
        return fitting >= 2 and 2 * fitting > len(sights)

    def _fitting(self, pose: Pose, sights: list[Sight]) -> int:
        return sum(self._near(each.name, each.position(pose)) is not None for each in sights)

    def _poses_through(self, shared: list[Sight]) -> Iterable[Pose]:
        for one, other in itertools.combinations(shared, 2):
            start, end = (self.marks[each.name][-1].position for each in (one, other))
            measured = other.offset - one.offset
            allowed = SAME_LENGTH + SLACK_BY_LENGTH * abs(measured)
            if abs(measured) > ELSEWHERE and abs(abs(end - start) - abs(measured)) <= allowed:
                orientation = cmath.phase((end - start) / measured)
                yield Pose.seeing(start, one.offset, orientation)

    def _station(self, setup: Setup, pose: Pose, sights: list[Sight]) -> Mark:
        name, position = setup.station, pose.position
        if name in self.control or not self.marks[name]:
            return self._latest(name, position)
        if name in self.sighted:
            if mark := self._near(name, position):
                return mark
            if setup.place.has_position and self._is_placed(name):
                return self._new(name, position)
            return self._latest(name, position)
        # Nothing sights this station, so it is a mark only if it is found in the same place again.
        is_free = self._is_free_station(setup, sights)
        if setup.place.has_position:
            mark = self._near(name, position, SAME_RECORD)
        else:
            mark = None if is_free else self._near(name, position, SAME_STATION)
        if mark:
            return mark
        lies_elsewhere = cmath.isfinite(position) and self._is_placed(name)
        if lies_elsewhere or is_free or name == UNNAMED:
            return self._new(name, position)
        return self._latest(name, position)

    def _name_targets(self, book: FieldBook, setup: Setup, pose: Pose, sights: list[Sight]) -> list[str]:
        """Gives the new names of ids that were merely used again."""
        self.plain_reuses += sum(self._is_plainly_elsewhere(pose, each) for each in sights)
        taken: set[str] = set()
        renamed = []
        hits_first = sorted(sights, key=lambda each: not self._hits(pose, each))
        for sight in hits_first:
            position = sight.position(pose)
            mark = self._near(sight.name, position)
            if mark is None and self._is_another_mark(pose, sight):
                mark = self._new(sight.name, position)
            mark = mark or self._latest(sight.name, position)
            misses_network = False
            if mark.name in taken or (mark.name == setup.station and sight.is_measured):
                mark = self._new(sight.name, position)
                misses_network = sight.name in self.framework
            taken.add(mark.name)
            for pointing in sight.pointings:
                pointing.target = mark.name
            if misses_network:
                _note_missed_point(book, setup, sight, mark.name)
            elif mark.name != sight.name:
                renamed.append(mark.name)
        return renamed

    def _hits(self, pose: Pose, sight: Sight) -> bool:
        return sight.is_backsight_record or self._near(sight.name, sight.position(pose)) is not None

    def _is_another_mark(self, pose: Pose, sight: Sight) -> bool:
        position = sight.position(pose)
        if sight.name in self.control or not cmath.isfinite(position) or not self._is_placed(sight.name):
            return False
        if sight.name in self.framework:
            return any(abs(each - position) <= ELSEWHERE for each in self.occupied_at.get(sight.name, ()))
        # Once a point counter is known to start again, a shot at the old distance or bearing is no blunder either.
        return self.plain_reuses > 1 or self._is_plainly_elsewhere(pose, sight)

    def _is_plainly_elsewhere(self, pose: Pose, sight: Sight) -> bool:
        """Both distance and bearing miss every mark of that id, which no single blunder explains."""
        marks = self.marks[sight.name]
        if not marks or sight.name in self.framework:
            return False
        measured = sight.position(pose) - pose.position
        return all(_differ_wholly(measured, each.position - pose.position) for each in marks)


def _differ_wholly(one: complex, other: complex) -> bool:
    turn = abs(math.remainder(cmath.phase(one) - cmath.phase(other), math.tau))
    return abs(one - other) > ELSEWHERE and abs(abs(one) - abs(other)) > 2 * SAME_LENGTH and turn > TURNED


def _forget_stored_values(setup: Setup) -> None:
    setup.place, setup.orientation = NOWHERE, math.nan
    for pointing in setup.pointings:
        pointing.place = NOWHERE


def _note_missed_point(book: FieldBook, setup: Setup, sight: Sight, new_name: str) -> None:
    text = tr(
        "this shot from {station} cannot be to {name}, so its target is called {new}. Either its id is wrong, "
        "or the instrument was moved without a station record, and then the shots after it are wrong too."
    )
    text = text.format(station=setup.station, name=sight.name, new=new_name)
    book.note(sight.pointings[0].line, "unrecorded_setup", text, (new_name,))


def _note_identities(book: FieldBook, reused: list[str], free_stations: list[str], astray: list[str]) -> None:
    def note(code: str, names: list[str], text: str) -> None:
        if own := tuple(dict.fromkeys(names)):
            book.note(None, code, text.format(names=listing(own)), own)

    text = tr(
        "ids are used again for other places, which become points of their own: {names}. If two are one mark, declare them to be one point."
    )
    note("reused_id", reused, text)
    note("reading", free_stations, tr("free stations that share an id become points of their own: {names}."))
    text = tr(
        "the stored coordinates or orientation of {names} do not fit the marks sighted from there. The measured ties hold."
    )
    note("reading", astray, text)
