"""Sokkia and Topcon SDR33 and SDR2x. Two digits give a record's type, and two letters its origin.

The types: 01 instrument, 02 station, 03 target height, 04 collimation, 05 weather, 06 scale, 07 backsight,
08 coordinates, 09 observation, 10 job, 11 reduced observation, 12 set, 13 note.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

from ...language import listing, tr
from ...network.units import GON
from ..files import Source
from .mirrored_axes import settle_axes
from .records import NOWHERE, Backsight, Coordinates, FieldBook, Heights, Shot, Station, Zero
from .sdr_corrections import Corrections
from .sdr_lines import HEADER, SdrLine, number_in, sdr_lines
from .sdr_shots import View, is_observation, shot_of, view_of
from .sets import TURNED
from .setups import SAME_RECORD

_OPENING_LINES = 20  # in which the header is sought
_GIVEN = ("KI", "CO")  # keyed in, or copied from a job of control
_NOT_OF_ONE_SHOT = ("KI", "AJ", "TV", "RS")  # keyed in, adjusted, or from a traverse or a resection
_BAD_SET = "2"


def is_sdr(source: Source) -> bool:
    return any(HEADER.match(line) for line in source.lines[:_OPENING_LINES])


def read_sdr(source: Source) -> FieldBook:
    book = FieldBook(source.name, "SDR33")
    lines = sdr_lines(source, book)
    if first := next((each for each in lines if each.kind in ("02", "08", "09")), None):
        book.format, book.pads_ids = ("SDR2x", True) if first.is_sdr2x else ("SDR33", False)
        book.angle_unit = "gon" if first.layout.radians == GON else "dms"
        book.length_unit = first.layout.length_unit
        _note_cut_end(book, lines[-1], source)
    decoder = _Decoder(book)
    occupations = list(_occupations(lines))
    for occupation, following in zip(occupations, [*occupations[1:], []]):
        decoder.read(occupation, next(iter(following), None))
    decoder.finish()
    _forget_default_positions(book)
    settle_axes(book)
    return book


def _note_cut_end(book: FieldBook, last: SdrLine, source: Source) -> None:
    """A number that is cut short is still a number."""
    if last.line == len(source.lines) and last.kind == "09" and not last.after(2, 2)[last.layout.number_width - 1 :]:
        book.note(last.line, "pointing", tr("the file ends within this record. Check that its numbers are whole."))


def _forget_default_positions(book: FieldBook) -> None:
    """An instrument stores 0, 0 for a station whose coordinates are not entered. Two marks cannot both lie there."""
    at_origin, measured, forgotten = "", set(), []
    for place, record in enumerate(book.records):
        if isinstance(record, Shot) and (record.slope_distance > 0 or record.distance > 0):
            measured.add(record.target)
        elif isinstance(record, Station) and record.place.position == 0:
            at_origin = at_origin or record.name
            if record.name != at_origin and record.name in measured:
                book.records[place] = record._replace(place=NOWHERE, orientation=math.nan)
                forgotten.append(record.name)
    if names := tuple(dict.fromkeys(forgotten)):
        text = tr("the coordinates 0, 0 of {names} are taken as not entered, since {first} has them too.")
        book.note(None, "reading", text.format(names=listing(names), first=at_origin), names)


def _occupations(lines: list[SdrLine]) -> Iterator[list[SdrLine]]:
    """The records from each station record to the next."""
    starts = [place for place, each in enumerate(lines) if each.kind == "02"]
    return (lines[start:end] for start, end in zip([0, *starts], [*starts, len(lines)]))


def _reads(shot: Shot, circle: float) -> bool:
    """In either face."""
    return abs(math.remainder(shot.direction - circle, math.pi)) <= TURNED


class _Decoder:
    def __init__(self, book: FieldBook) -> None:
        self.book, self.corrections = book, Corrections()
        self.station = ""
        self.next_station: SdrLine | None = None
        self.is_early = False  # whether the next station record has been taken before its place
        self.keyed_azimuths: dict[str, Backsight] = {}
        self.views: dict[tuple[str, str], Counter[View]] = {}  # of each sight in this occupation
        self.reads_azimuths = True
        self.set_start, self.set_is_oriented, self.set_has_shots = 0, False, False
        self.opens_set, self.bad_observations = False, 0.0
        self.last_shot: int | None = None  # the place of the shot that coordinates may follow
        self.resected_from: set[str] = set()  # the targets of a resection whose result is still to come
        self.resected: list[str] = []
        self.only_reduced: list[str] = []

    def read(self, occupation: list[SdrLine], next_station: SdrLine | None) -> None:
        self.views, self.next_station = {}, next_station
        for each in filter(is_observation, occupation):
            self.views.setdefault((each.name(), each.name(1)), Counter())[view_of(each)] += 1
        self.reads_azimuths = not any(each.kind in ("07", "12") for each in occupation)
        self.book.decode_each(occupation, self._decode)

    def finish(self) -> None:
        book = self.book
        book.scale = self.corrections.scale
        if any(isinstance(each, Shot) for each in book.records):
            self.corrections.tell(book)
        if names := tuple(dict.fromkeys(self.resected)):
            text = tr(
                "the instrument resected {names}, and kept those pointings only as notes. They are not used, so only the "
                "instrument's result places these stations."
            )
            book.note(None, "reading", text.format(names=listing(names)), names)
        if names := tuple(dict.fromkeys(self.only_reduced)):
            text = tr(
                "the sights to {names} are only there as the collector reduced them. They are taken as azimuths, and as "
                "running from mark to mark. Export the raw observations (OBS) if you can."
            )
            book.note(None, "pointing", text.format(names=listing(names)), names)

    def _decode(self, record: SdrLine) -> None:
        if is_observation(record):
            self._observation(record)
            return
        readers = {
            "01": self.corrections.instrument,
            "02": self._station,
            "03": self._target_height,
            "04": self.corrections.collimation,
            "05": self._weather,
            "06": self._scale,
            "07": self._backsight,
            "08": self._coordinates,
            "10": self.corrections.job,
            "11": self._keyed_line,
            "12": self._set,
            "13": self._note,
        }
        if record.kind in readers:
            readers[record.kind](record)
        else:
            self.book.unread[tr("record {kind}", kind=record.kind)] += 1
        if record.kind != "13":
            self.last_shot = None

    def _target_height(self, record: SdrLine) -> None:
        self.book.records.append(Heights(record.line, target=record.length(0, 0)))

    def _weather(self, record: SdrLine) -> None:
        self.corrections.has_weather = True
        self.book.unread[tr("weather record")] += 1

    def _scale(self, record: SdrLine) -> None:
        if record.number(0, 0) > 0:
            self.corrections.scale = record.number(0, 0)

    def _note(self, record: SdrLine) -> None:
        if record.origin in ("F1", "F2"):  # on a circle that is set anew afterwards, and without a target height
            self.resected_from.add(record.name(1))
            self.book.unread[tr("pointing of a resection, kept as a note")] += 1
        elif re.match(r"Zero azimuth: *South", record.body):
            self.corrections.azimuth_zero = math.pi
        elif record.origin in ("PC", "CP"):
            self.corrections.note(record)
        elif record.origin != "DU":
            self.book.unread[tr("note")] += 1

    def _station(self, record: SdrLine) -> None:
        place = record.place()
        # Without a backsight, the collector computes with the circle as it reads.
        orientation = self.corrections.azimuth_zero if self.reads_azimuths and place.has_position else math.nan
        station = Station(record.line, record.name(), place, record.length(1, 3), orientation=orientation)
        was_early, self.is_early = self.is_early and station.name == self.station, False
        if was_early:  # only the circle is set anew
            self._begin_set(Backsight(record.line, station.name, "", 0.0, orientation), is_oriented=False)
        else:
            self._occupy(self._resected(station._replace(description=record.after(1, 4).strip())))

    def _occupy(self, station: Station) -> None:
        self.station, self.resected_from, self.bad_observations = station.name, set(), 0
        self._begin_set(station, is_oriented=False)
        if keyed := self.keyed_azimuths.pop(station.name, None):
            self._begin_set(keyed, is_oriented=False)

    def _begin_set(self, record: Station | Backsight, is_oriented: bool) -> None:
        self.book.records.append(record)
        self.set_start, self.set_is_oriented = len(self.book.records), is_oriented
        self.set_has_shots, self.opens_set = False, False

    def _follow_station(self, record: SdrLine) -> None:
        """The last station's instrument height does not hold for another that has no record."""
        if record.name() and record.name() != self.station:
            self._occupy(self._resected(Station(record.line, record.name())))

    def _resected(self, station: Station) -> Station:
        """A resection writes the station's coordinates after the sights that fixed it."""
        later = self.next_station
        if station.place.has_position or later is None or later.name() != station.name:
            return station
        try:
            place, height = later.place(), later.length(1, 3)
        except ValueError:  # it is refused at its own line
            return station
        if not place.has_position or abs(height - station.instrument_height) > SAME_RECORD:
            return station
        self.is_early = True
        return station._replace(
            place=place, instrument_height=station.instrument_height if math.isnan(height) else height
        )

    def _backsight(self, record: SdrLine) -> None:
        self._follow_station(record)
        azimuth = record.angle(2, 0) + self.corrections.azimuth_zero
        backsight = Backsight(record.line, self.station, record.name(1), record.angle(2, 1), azimuth)
        if record.origin == "SC":  # it closes a set
            self.bad_observations = 0
        earlier = (each for each in self.book.records[self.set_start :] if isinstance(each, Shot))
        own = [each for each in earlier if each.target == backsight.target and each.zero == Zero.CIRCLE]
        if self.set_is_oriented or not own or not _reads(own[-1], backsight.circle):
            self._begin_set(backsight, is_oriented=True)
            return
        # A set's backsight record is written after its observations.
        circle = backsight.circle if _reads(own[0], backsight.circle) else math.nan
        self.book.records.insert(self.set_start, backsight._replace(circle=circle))
        self.set_start, self.set_is_oriented, self.opens_set = len(self.book.records), True, False

    def _keyed_line(self, record: SdrLine) -> None:
        """An azimuth alone orients its station, unless a backsight record does."""
        azimuth, name = record.angle(2, 0) + self.corrections.azimuth_zero, record.name()
        if record.origin != "KI" or math.isnan(azimuth) or record.length(2, 1) > 0:
            self.book.unread[tr("line that was keyed in or computed, and not measured")] += 1
            return
        keyed = Backsight(record.line, name, record.name(1), math.nan, azimuth)
        if name == self.station and not self.set_has_shots and not self.set_is_oriented:
            self._begin_set(keyed, is_oriented=False)
        else:
            self.keyed_azimuths[name] = keyed

    def _set(self, record: SdrLine) -> None:
        """After the station come the count of observations, the set's number and its mark; SDR2x has only the count."""
        fields = record.after(1)
        self.opens_set, self.bad_observations = self.set_has_shots, 0
        if not record.is_sdr2x and fields[6:7] == _BAD_SET:
            count = number_in(fields[:3])
            self.bad_observations = count if count > 0 else math.inf
            self.book.note(record.line, "reading", tr("the set is marked as bad, so its observations are not used."))

    def _coordinates(self, record: SdrLine) -> None:
        name, place, records = record.name(), record.place(), self.book.records
        if self.last_shot is not None and record.origin not in _NOT_OF_ONE_SHOT:
            shot = records[self.last_shot]
            if isinstance(shot, Shot) and shot.target == name:
                records[self.last_shot] = shot._replace(place=place)
                return
        is_resected = bool(self.resected_from) and name not in self.resected_from
        if is_resected:
            self.resected.append(name)
        computed = is_resected or record.origin not in _GIVEN
        records.append(Coordinates(record.line, name, place, record.after(1, 3).strip(), computed))

    def _observation(self, record: SdrLine) -> None:
        views = self.views[record.name(), record.name(1)]
        if view_of(record) != min(views):
            self.book.unread[tr("corrected or reduced copy of an observation")] += 1
            if views[min(views)] > 1:  # the coordinates after it are those of a mean
                self.last_shot = None
            return
        self.last_shot = None
        if self.bad_observations > 0:
            self.bad_observations -= 1
            self.book.unread[tr("observation of a bad set")] += 1
            return
        shot = shot_of(self.book, record, self.corrections)
        if shot.zero == Zero.NORTH:
            self.only_reduced.append(shot.target)
        if not shot.target and not record.length(2, 0) > 0 and record.kind == "09":
            self.book.unread[tr("direction to a backsight without an id")] += 1
            return
        self._follow_station(record)
        if self.opens_set:
            self._begin_set(Backsight(record.line, self.station, "", math.nan), is_oriented=False)
        self.last_shot, self.set_has_shots = len(self.book.records), True
        self.book.records.append(shot._replace(station=self.station))
