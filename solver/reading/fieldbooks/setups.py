"""From records to set-ups: where the instrument stood, how high, and what it pointed at."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ...language import listing, tr
from .records import NOWHERE, Backsight, Coordinates, FieldBook, Heights, Place, Shot, Station, Zero

UNNAMED = "SETUP"  # the id of a station that no record names
SAME_RECORD = 0.002  # metres: one stored value, rounded twice


@dataclass
class Pointing:
    """One press of the button. NaN is not measured, and `place` is where the instrument put the target."""

    line: int
    target: str
    direction: float = math.nan
    zenith: float = math.nan
    slope_distance: float = math.nan
    distance: float = math.nan
    height_difference: float = math.nan
    instrument_height: float = math.nan
    target_height: float = 0.0
    line_length: float = math.nan
    place: Place = NOWHERE
    description: str = ""
    second_face: bool = False
    from_record: bool = False  # of the backsight, and no shot
    remark: str = ""

    @property
    def reach(self) -> float:
        """The horizontal distance."""
        if math.isfinite(self.distance):
            return self.distance
        return self.slope_distance * math.sin(self.zenith)

    @property
    def offset(self) -> complex:
        """From the station, with the circle's zero as north."""
        return self.reach * cmath.exp(1j * self.direction)

    @property
    def rise(self) -> float:
        """From the instrument's axis to the target's mark, on a flat earth."""
        if math.isfinite(self.slope_distance):
            return self.slope_distance * math.cos(self.zenith) - self.target_height
        if 0 < self.zenith < math.pi:
            return self.distance / math.tan(self.zenith) - self.target_height
        return math.nan

    @property
    def mark_to_mark(self) -> float:
        """The height difference, on a flat earth."""
        if math.isfinite(self.rise):
            return self.instrument_height + self.rise
        return self.height_difference

    def to_face_one(self) -> None:
        self.direction = (self.direction + math.pi) % math.tau
        self.zenith = math.tau - self.zenith
        self.second_face = True


@dataclass
class Setup:
    """Pointings from one place, on one setting of the circle. An empty `station` was not recorded.

    `place` and `orientation`, the azimuth of the circle's zero, are what the instrument computed with.
    It `continues` the one before if only the circle was set anew.
    """

    line: int
    station: str
    place: Place = NOWHERE
    orientation: float = math.nan
    instrument_height: float = math.nan
    turn: float = math.nan
    backsight: Backsight | None = None
    backsight_distance: float = math.nan  # by the stored coordinates
    description: str = ""
    continues: bool = False
    pointings: list[Pointing] = field(default_factory=list)


def all_pointings(setups: Iterable[Setup]) -> Iterator[tuple[Setup, Pointing]]:
    return ((setup, pointing) for setup in setups for pointing in setup.pointings)


class StoredPositions:
    """Every position that the book stores under an id."""

    def __init__(self, book: FieldBook) -> None:
        self.by_name: dict[str, list[tuple[int, Place]]] = defaultdict(list)
        for record in book.records:
            if isinstance(record, (Coordinates, Station, Shot)) and record.place.has_position:
                name = record.target if isinstance(record, Shot) else record.name
                self.by_name[name].append((record.line, record.place))

    def at(self, name: str, line: int) -> Place:
        """What the instrument had for the id at that line: the last before it, else the first after it."""
        stored = self.by_name.get(name) or [(line, NOWHERE)]
        earlier = [place for own_line, place in stored if own_line <= line]
        return earlier[-1] if earlier else stored[0][1]

    def name_at(self, position: complex, within: float) -> str:
        gaps = ((abs(place.position - position), name) for name, stored in self.by_name.items() for _, place in stored)
        gap, name = min(gaps, default=(math.inf, ""))
        return name if gap <= within else ""


def setups_of(book: FieldBook, stored: StoredPositions) -> list[Setup]:
    """In the book's order. Pointings whose zenith angle shows face two are reduced to face one."""
    builder = _Builder(book, stored)
    for record in book.records:
        if isinstance(record, Station):
            builder.occupy(record)
        elif isinstance(record, Heights):
            builder.change_heights(record)
        elif isinstance(record, Backsight):
            builder.orient(record)
        elif isinstance(record, Shot):
            builder.shoot(record)
    if names := tuple(dict.fromkeys(builder.without_target_height)):
        text = tr(
            "no target height is recorded for {names}, so it is taken as 0. Their heights are those of the prism."
        )
        book.note(None, "target_height", text.format(names=listing(names)), names)
    if names := tuple(dict.fromkeys(builder.from_turned_backsight)):
        text = tr(
            "the backsight's circle is not zero, and the left or deflection angles to {names} are taken as counted from the backsight, "
            "not from the circle's zero. Check these points."
        )
        book.note(None, "pointing", text.format(names=listing(names)), names)
    return builder.setups


def _given(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise


class _Builder:
    def __init__(self, book: FieldBook, stored: StoredPositions) -> None:
        self.book, self.stored = book, stored
        self.setups = [Setup(1, "")]
        self.instrument_height, self.target_height = math.nan, math.nan
        self.without_target_height: list[str] = []
        self.from_turned_backsight: list[str] = []

    def occupy(self, record: Station) -> None:
        if not record.name:
            self.book.fault(record.line, tr("the {name} is empty. Fill it in.", name="station"))
        if math.isfinite(record.instrument_height) or not record.keeps_height:
            self.instrument_height = record.instrument_height
        last = self.setups[-1]
        if not last.pointings and (last.station, last.place.position) == (record.name, record.place.position):
            self.setups.pop()  # the same record once more
        setup = Setup(record.line, record.name, record.place, record.orientation, self.instrument_height, record.turn)
        setup.description = record.description
        self.setups.append(setup)

    def change_heights(self, record: Heights) -> None:
        self.instrument_height = _given(record.instrument, self.instrument_height)
        self.target_height = _given(record.target, self.target_height)

    def orient(self, record: Backsight) -> None:
        setup = self._setup_at(record.station, record.line)
        if setup.pointings:
            setup = Setup(record.line, setup.station, setup.place, continues=True)
            self.setups.append(setup)
        station = setup.place if setup.place.has_position else self.stored.at(setup.station, record.line)
        sight = self.stored.at(record.target, record.line).position - station.position
        azimuth = record.azimuth
        if math.isnan(azimuth) and abs(sight) > 0:
            azimuth = cmath.phase(sight)
        setup.backsight_distance = abs(sight)
        setup.backsight = record._replace(azimuth=azimuth)
        setup.orientation = azimuth - record.circle

    def _setup_at(self, station: str, line: int) -> Setup:
        if station and station != self.setups[-1].station:
            self.setups.append(Setup(line, station))
        return self.setups[-1]

    def _follow_station_words(self, shot: Shot) -> None:
        """A shot that carries other station coordinates than its set-up was taken from another one."""
        setup, place = self.setups[-1], shot.station_place
        if not place.has_position:
            return
        if abs(setup.place.position - place.position) > SAME_RECORD:
            self.setups.append(Setup(shot.line, "", place, 0.0))
        elif not setup.place.has_position:
            setup.place, setup.orientation = place, 0.0

    def shoot(self, shot: Shot) -> None:
        self._setup_at(shot.station, shot.line)
        self._follow_station_words(shot)
        if not shot.target:
            self.book.fault(shot.line, tr("the {name} is empty. Fill it in.", name="target"))
        if shot.zenith < 0 or shot.zenith > math.tau or shot.slope_distance < 0 or shot.distance < 0:
            text = tr("the pointing has an impossible zenith angle or distance, and is not read.")
            self.book.note(shot.line, "pointing", text)
            return
        setup, target_height = self.setups[-1], self._target_height(shot)
        self._note_changed_height(setup, shot.line)
        between_marks = shot.rise + _given(self.instrument_height, 0.0) - target_height
        pointing = Pointing(
            shot.line,
            shot.target,
            self._on_circle(setup, shot) % math.tau,
            shot.zenith,
            shot.slope_distance,
            shot.distance,
            _given(shot.height_difference, between_marks),
            self.instrument_height,
            target_height,
            place=shot.place,
            description=shot.description,
            remark=shot.remark,
        )
        if pointing.zenith > math.pi or (shot.second_face and math.isnan(pointing.zenith)):
            pointing.to_face_one()
        setup.pointings.append(pointing)

    def _target_height(self, shot: Shot) -> float:
        height = _given(shot.target_height, self.target_height)
        if math.isfinite(height):
            return height
        gives_height = math.isfinite(shot.zenith) or math.isfinite(shot.rise)
        if gives_height and not shot.place.has_height:  # a stored height checks the assumption
            self.without_target_height.append(shot.target)
        return 0.0

    def _on_circle(self, setup: Setup, shot: Shot) -> float:
        if shot.zero == Zero.BACKSIGHT and setup.backsight:
            circle = _given(setup.backsight.circle, 0.0)
            if circle:
                self.from_turned_backsight.append(shot.target)
            return shot.direction + circle
        if shot.zero == Zero.NORTH:
            if math.isnan(setup.orientation):  # azimuths are all that is known of this circle
                setup.orientation = 0.0
                if setup.backsight:
                    setup.backsight = setup.backsight._replace(circle=setup.backsight.azimuth)
            return shot.direction - setup.orientation
        return shot.direction

    def _note_changed_height(self, setup: Setup, line: int) -> None:
        if setup.pointings and abs(setup.pointings[-1].instrument_height - self.instrument_height) > SAME_RECORD:
            text = tr(
                "the instrument height changes without a station record. The set-up is taken as the same; if the instrument was moved, add the record."
            )
            self.book.note(line, "unrecorded_setup", text)
