"""The records of a total station in M5. A station's record comes after the sights that fixed it, and before its height."""

from __future__ import annotations

import cmath
import math
import re
from dataclasses import dataclass, field

from ...language import listing, tr
from .m5_lines import M5Line
from .m5_shots import ALONG_THE_SIGHT, LEVEL_OFFSETS, is_shot, shot_of, with_offset
from .mirrored_axes import settle_axes
from .records import NOWHERE, Backsight, Coordinates, FieldBook, Heights, Place, Shot, Station
from .sets import TURNED

_CODE_WIDTH, _NAME_WIDTH = 5, 12
_CODE_START, _NAME_START = 10, 15  # unless the header's items 21 and 22 move them
_Y_IS_NORTH = 2  # in the header's item 05
_STATION = "S"
_GIVEN = ("!", "%")  # the codes of what a program was given: a point to stake out, or a bench mark's height
_DETAIL = "POLAR"  # the program in which every code is the user's own
_SETTINGS = re.compile(r"INPUT|PR|DR|START|END|ADJUST|COM-O\w+|")  # texts that begin no program
_PLACE = {"Y", "X", "N", "E", "Z"}


@dataclass
class _Stationing:
    """What a program recorded under its own codes. `turn` is Om, which its readings lack and all later ones have."""

    sights: list[Shot] = field(default_factory=list)
    given: list[Coordinates] = field(default_factory=list)
    station: Station | None = None
    turn: float = math.nan


def read_total_station(book: FieldBook, lines: list[M5Line]) -> None:
    decoder = _Decoder(book)
    book.decode_each(lines, decoder.decode)
    decoder.finish()
    settle_axes(book)


class _Decoder:
    def __init__(self, book: FieldBook) -> None:
        self.book = book
        self.code_start, self.name_start, self.y_is_north = _CODE_START, _NAME_START, False
        self.program, self.stationing = "", _Stationing()
        self.station = Station(0, "")
        self.instrument_height, self.target_height = math.nan, math.nan
        self.offset: M5Line | None = None
        self.unused_station: int | None = None  # the place of its record, until a detail is measured from it
        self.takes_place: tuple[str, str] | None = None  # the id and code of the shot that coordinates may follow
        self.prism_constants: dict[float, None] = {}
        self.offsets = 0

    def decode(self, record: M5Line) -> None:
        name, code = self._name(record), record.information[self.code_start :][:_CODE_WIDTH].strip()
        labels = record.values.keys()
        if record.is_text or "Om" in labels:
            self._settings(record)
        elif labels and labels <= {*LEVEL_OFFSETS, ALONG_THE_SIGHT}:
            self._require_no_offset()
            self.offset = record
        elif any(re.fullmatch("T[a-z]", label) for label in labels):
            text = tr("the offset {labels} is not known. Put it into the measurement, and remove this line.")
            raise ValueError(text.format(labels=", ".join(labels)))
        elif is_shot(record) and not (code in _GIVEN and self.program != _DETAIL):
            self._shot(record, name, code)
        elif labels <= _PLACE and record.label_of("Y", "X", "N", "Z"):
            self._coordinates(record, name, code)
        elif labels:
            self.book.unread[tr("result of a program, with {labels}", labels=" ".join(labels))] += 1

    def finish(self) -> None:
        self._end_stationing()
        self._require_no_offset()
        book, shots = self.book, [each for each in self.book.records if isinstance(each, Shot)]
        if not shots:
            return
        if constants := [f"{1000 * each + 0.0:g} mm" for each in self.prism_constants]:
            text = tr("The distances already include the prism constant ({values}). Neither it nor a ppm is added.")
            book.corrections.append(text.format(values=listing(constants)))
        else:
            book.corrections.append(tr("No prism constant and no ppm is added: the distances are taken as recorded."))
        if self.offsets:
            book.corrections.append(tr("{count} offsets are applied to their sights.", count=self.offsets))
        if book.scale != 1:
            text = tr("the instrument's scale was {scale:.6f}. The distances are taken as recorded.", scale=book.scale)
            book.note(None, "reading", text)
        unchecked = (each for each in shots if math.isfinite(each.rise + each.distance) and not each.place.has_height)
        if names := tuple(dict.fromkeys(each.target for each in unchecked)):
            text = tr(
                "h is taken to run from the instrument to the prism, and no stored height checks that at {names}."
            )
            book.note(None, "pointing", text.format(names=listing(names)), names)

    def _name(self, record: M5Line) -> str:
        return record.information[self.name_start :][:_NAME_WIDTH].strip()

    def _description(self, record: M5Line) -> str:
        """The code and the free text, which is all but the id."""
        text = record.information
        return " ".join(f"{text[: self.name_start]} {text[self.name_start + _NAME_WIDTH :]}".split())

    def _settings(self, record: M5Line) -> None:
        if record.is_text and not record.values:
            self._text(record.information.strip())
        if "Om" in record.values:
            if math.isfinite(self.stationing.turn):
                self._end_stationing()
            self.stationing.turn = record.angle("Om")
        if math.isfinite(height := record.length("th")):
            self.target_height = height
        if math.isfinite(height := record.length("ih")):
            self.instrument_height = height
        if math.isfinite(constant := record.length("PC")):
            self.prism_constants[constant] = None
        if record.number("m") > 0:
            self.book.scale = record.number("m")
        if "05" in record.values:
            self.y_is_north = record.number("05") == _Y_IS_NORTH
        if record.number("21") >= 1 and record.number("22") >= 1:
            self.code_start, self.name_start = int(record.number("21")) - 1, int(record.number("22")) - 1

    def _text(self, text: str) -> None:
        if text != _DETAIL and not text.endswith(" STAT"):
            self.book.unread[tr("line of text")] += 1
        if not _SETTINGS.fullmatch(text):
            self.program, self.takes_place = text, None
            if self.stationing.station is None:
                self._end_stationing()

    def _require_no_offset(self) -> None:
        if self.offset is not None:
            self.book.fault(self.offset.line, tr("no measurement to its point follows this offset. Remove it."))
        self.offset = None

    def _is_programs_own(self, code: str) -> bool:
        """Programs letter their sights A, B, C and so on."""
        return self.program != _DETAIL and len(code) == 1 and (code.isupper() or code in _GIVEN)

    def _shot(self, record: M5Line, name: str, code: str) -> None:
        is_programs_own = self._is_programs_own(code)
        if not is_programs_own or self.stationing.station is not None:
            self._end_stationing()
        shot = shot_of(record, name, self.station.place.height)
        shot = shot._replace(target_height=self.target_height, description=self._description(record))
        if self.offset is not None and self._name(self.offset) == name:
            offset, self.offset = self.offset, None
            shot = with_offset(shot, offset)
            self.offsets += bool(shot.remark)
        self._require_no_offset()
        if is_programs_own:
            self.stationing.sights.append(shot)
        else:
            self._write(shot)
        self.takes_place = name, code

    def _write(self, shot: Shot) -> None:
        self.unused_station = None
        self.book.records += [Heights(shot.line, instrument=self.instrument_height), shot]

    def _place(self, record: M5Line) -> Place:
        north, east = ("Y", "X") if self.y_is_north else ("X", "Y")
        return Place(record.length(east, "E"), record.length(north, "N"), record.length("Z"))

    def _coordinates(self, record: M5Line, name: str, code: str) -> None:
        place, records, stationing = self._place(record), self.book.records, self.stationing
        follows_shot, self.takes_place = (name, code) == self.takes_place, None
        if follows_shot and stationing.sights:
            stationing.sights[-1] = stationing.sights[-1]._replace(place=place)
        elif follows_shot and records and isinstance(records[-1], Shot):
            records[-1] = records[-1]._replace(place=place)
        elif code == _STATION and self.program != _DETAIL:
            self._station(record, name, place)
        elif self._is_programs_own(code):
            if stationing.station is not None:
                self._end_stationing()
            self.stationing.given.append(Coordinates(record.line, name, place))
        else:
            self._end_stationing()
            # Once the instrument is set up, coordinates alone may as well have been measured.
            is_measured = bool(self.station.name) or self.program == _DETAIL
            records.append(Coordinates(record.line, name, place, self._description(record), computed=is_measured))

    def _station(self, record: M5Line, name: str, place: Place) -> None:
        if self.stationing.station is not None:
            self._end_stationing()
        self.stationing.station = Station(record.line, name or self.station.name, place)

    def _end_stationing(self) -> None:
        stationing, self.stationing = self.stationing, _Stationing()
        if stationing.station is None and math.isfinite(stationing.turn) and self.station.place.has_position:
            stationing.station = self.station  # only its circle was turned
        if stationing.station is None:  # it was another program, run from the last station
            self.book.unread.update(tr("coordinates that a program was given") for _ in stationing.given)
            for sight in stationing.sights:
                self._write(sight)
            return
        station = stationing.station._replace(instrument_height=self.instrument_height)
        # One backsight only orients a station that is itself taken from the memory. Several points fix it.
        only_orients = station.place.has_position and len(stationing.given) == 1
        self.book.records += [each._replace(computed=only_orients) for each in stationing.given]
        if station.place.has_position:
            self._set_up(station, stationing)
        else:
            self._set_height(station, stationing.sights)

    def _set_up(self, station: Station, stationing: _Stationing) -> None:
        self.station, records = station._replace(orientation=0.0), self.book.records
        sights = [each._replace(place=NOWHERE, description="") for each in stationing.sights]
        if sights and not _fits_turn(station, stationing):  # they keep a circle of their own
            records += [station, *sights, Backsight(station.line, station.name, "", 0.0, 0.0)]
            self.unused_station = None
            return
        self.unused_station = len(records)
        records.append(self.station)
        turned = [each._replace(direction=(each.direction + stationing.turn) % math.tau) for each in sights]
        if len(turned) == 1 and not (turned[0].slope_distance > 0 or turned[0].distance > 0):
            line, target, azimuth = turned[0].line, turned[0].target, turned[0].direction
            azimuth += math.pi if turned[0].zenith > math.pi else 0.0
            records.append(Backsight(line, station.name, target, azimuth, azimuth))
            if math.isfinite(turned[0].zenith):  # no target height is asked for it
                self.book.unread[tr("zenith angle to a backsight without a distance")] += 1
        else:
            records += turned

    def _set_height(self, station: Station, sights: list[Shot]) -> None:
        """The sights to bench marks give only the height, since nothing says which circle they were read on."""
        records, is_same = self.book.records, station.name == self.station.name
        if is_same:
            station = self.station._replace(
                place=self.station.place._replace(height=station.place.height),
                instrument_height=station.instrument_height,
            )
        if is_same and self.unused_station is not None:
            records[self.unused_station] = station
        else:
            records.append(station)
        self.station = station
        for sight in sights:
            self.book.unread[tr("direction and distance to a bench mark, which gives only a height")] += 1
            rise = sight.rise if math.isfinite(sight.rise) else sight.slope_distance * math.cos(sight.zenith)
            records.append(Shot(sight.line, sight.target, rise=rise, target_height=sight.target_height))


def _fits_turn(station: Station, stationing: _Stationing) -> bool:
    """Whether Om is recorded, and turns the sights onto their targets as far as these are known."""
    known = {each.name: each.place.position - station.place.position for each in stationing.given}
    misses = [
        math.remainder(cmath.phase(known[each.target]) - each.direction - stationing.turn, math.pi)
        for each in stationing.sights
        if abs(known.get(each.target, 0j)) > 0
    ]
    return math.isfinite(stationing.turn) and not (misses and all(abs(each) > TURNED for each in misses))
