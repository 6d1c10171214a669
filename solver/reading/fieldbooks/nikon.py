"""Nikon RAW, which Ruide and the Trimble M3 write too: a record type, then fields in a fixed order."""

from __future__ import annotations

import math
import re

from ...language import listing, tr
from ...progress import checkpoint
from ..files import Source
from .nikon_faces import FaceRun, turn_onto_circle
from .nikon_header import Header
from .records import NOWHERE, Backsight, Coordinates, FieldBook, Heights, Place, Shot, Station
from .setups import SAME_RECORD, UNNAMED

_OPENING_LINES = 200  # in which the header or a record is sought
_KEYED_IN, _COMPUTED = ("UP", "UC", "MP", "MC"), ("CC", "RE")
_FACES = ("F1", "F2")
_WITH_SECOND_ID = ("CP", "SO")
_SHOTS = ("SS", *_FACES, *_WITH_SECOND_ID)
_PADDING = "".join(map(chr, range(33)))  # spaces, and the control characters of a serial transfer
_HEADER = re.compile(r"CO,\s*(\w+ raw data( format.*)?$|(dist|angle) units:)", re.IGNORECASE)
_STATION = re.compile(r"ST(,[^,]*){4}(,\s*-?\d+\.\d+){3}$")
_TIMED_SHOT = re.compile(r"SS,[^,]*(,[-\d. ]*){4},\s*\d\d?:\d\d:\d\d")
_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?")
_PRISM = re.compile(r"Prism(?: constant)?:\s*([-+]?\d+(?:\.\d+)?)", re.IGNORECASE)
_OLD_TARGET_HEIGHT = re.compile(r"HT changed at PT=(.{1,40}?) +Old HT= *(-?[\d.]+)")
_OLD_PLACE = re.compile(r"OLD=(.{1,40}?) +[XN] *(-?[\d.]+) +[YE] *(-?[\d.]+) +Z *(-?[\d.]+)")
_KEYED_HEIGHT = re.compile(r"\b(ih|th) +(\S+)(?: +(m|ft)\b)?")
_CIRCLE_SET = re.compile(r"TI +(?:HOLD|Hz=0)(?: +Hz +(\S+))?")


def is_nikon(source: Source) -> bool:
    opening = [line.strip(_PADDING) for line in source.lines[:_OPENING_LINES]]
    if any(map(_HEADER.match, opening)):
        return True
    return any(map(_STATION.match, opening)) and any(map(_TIMED_SHOT.match, opening))


def read_nikon(source: Source) -> FieldBook:
    book = FieldBook(source.name, "Nikon RAW")
    decoder = _Decoder(book, Header(source, book))
    for line, text in enumerate(source.lines, 1):
        checkpoint()
        if text := text.strip(_PADDING):
            try:
                decoder.decode(line, text, is_ended=line < len(source.lines))
            except ValueError as error:
                book.fault(line, str(error))
    turn_onto_circle(book, decoder.face_runs, decoder.resected)
    if decoder.last_shot:
        book.corrections.append(_corrections(list(decoder.prisms)))
    return book


def _corrections(prisms: list[str]) -> str:
    if not prisms:
        return tr("Distances are taken as recorded: no prism constant or ppm is added.")
    text = tr(
        "Distances are taken as recorded: no prism constant or ppm is added. The instrument's prism constant was set to {constants} mm."
    )
    return text.format(constants=listing(prisms))


class _Decoder:
    def __init__(self, book: FieldBook, header: Header) -> None:
        self.book, self.header = book, header
        self.places: dict[str, Place] = {}
        self.resected: set[str] = set()
        self.prisms: dict[str, None] = {}
        self.face_runs: list[FaceRun] = []
        self.last_shot: dict[str, int] = {}  # by target: its place among the records
        self.old_target_heights: dict[str, float] = {}
        self.station = Station(0, "")
        self.backsight = Backsight(1, "", "", math.nan)
        self.last_kind = ""  # of the set-up's latest shot
        self.instrument_height = self.height_at_last_shot = math.nan
        self.circle_set_at = 0  # the line, while no record has said where the instrument stood then

    def decode(self, line: int, text: str, is_ended: bool) -> None:
        kind, *cells = (cell.strip() for cell in text.split(","))
        if kind == "CO":
            self._comment(line, text.partition(",")[2].strip())
        elif kind in (*_KEYED_IN, *_COMPUTED):
            self._coordinates(line, kind, _filled(cells, 5, is_ended))
        elif kind in ("ST", "*ST"):  # the shots after a superseded station record were still taken on it
            self._station(line, _filled(cells, 7, is_ended=True))
        elif kind in _SHOTS:
            if kind in _WITH_SECOND_ID and len(cells) > 1:
                second_id = cells.pop(1)
                if kind == "CP":  # that of a stake-out is the design point, which is another mark
                    cells[0] = cells[0] or second_id
            self._shot(line, kind, _filled(cells, 5, is_ended))
        elif kind.startswith("*") and kind[1:] in (*_SHOTS, *_KEYED_IN, *_COMPUTED):
            self.book.unread[tr("superseded record {kind}", kind=kind)] += 1
        elif not cells:
            self.book.unread[tr("line that is no record")] += 1
        else:
            raise ValueError(
                tr("the record type “{kind}” is not known. Correct it, or remove the line.", kind=kind[:10])
            )

    def _coordinates(self, line: int, kind: str, cells: list[str]) -> None:
        name, place = cells[0] or cells[1], self.header.place(line, *cells[2:5])
        if not name:
            raise ValueError(tr("the point has no id. Give it one."))
        self.places[name] = place
        if kind == "RE":
            self.resected.add(name)
        self.book.records.append(Coordinates(line, name, place, cells[5], computed=kind in _COMPUTED))

    def _station(self, line: int, cells: list[str]) -> None:
        header, name = self.header, cells[0] or cells[1]
        height, azimuth, circle = header.length(cells[4]), header.angle(cells[5]), header.angle(cells[6])
        expected = azimuth if header.records_azimuths else 0.0
        if header.records_azimuths is not None and abs(math.remainder(circle - expected, math.tau)) > 0:
            text = tr(
                "the backsight's circle reading contradicts the comment “HA Raw data”. The shots are taken as on that circle; check their directions."
            )
            self.book.note(line, "pointing", text)
        self.station = Station(line, name, self.places.get(name, NOWHERE), height)
        self.backsight = Backsight(line, name, cells[2] or cells[3], circle, azimuth + header.azimuth_zero)
        self.book.records += [self.station, self.backsight]
        self.last_kind, self.circle_set_at = "", 0
        self.instrument_height = self.height_at_last_shot = height

    def _shot(self, line: int, kind: str, cells: list[str]) -> None:
        header, second_face = self.header, kind == "F2"
        target, target_height, distance, horizontal, vertical, time, code = cells[:7]
        if not target and kind == "SO":
            self.book.unread[tr("stake-out shot without an id")] += 1
            return
        if self.circle_set_at:
            self._follow_new_circle()
        zenith = header.zenith(line, vertical, second_face)
        if math.isfinite(zenith) and not target_height and not distance:  # aimed at no known height
            self.book.unread[tr("vertical angle without a distance or a target height")] += 1
            second_face, zenith = zenith > math.pi, math.nan
        shot = Shot(
            line,
            target or (self._backsight_name() if kind in _FACES else ""),
            direction=header.angle(horizontal),
            zenith=zenith,
            slope_distance=header.length(distance) or math.nan,
            target_height=header.length(target_height),
            description=code if _TIME.fullmatch(time) else code or time,
            second_face=second_face,
        )
        if kind in _FACES:
            if self.last_kind not in _FACES:
                self.face_runs.append(FaceRun(self.backsight, opens=not self.last_kind))
            self.face_runs[-1].places.append(len(self.book.records))
        self.last_shot[shot.target] = len(self.book.records)
        self.book.records.append(shot)
        self.last_kind, self.height_at_last_shot = kind, self.instrument_height

    def _backsight_name(self) -> str:
        """One that has no id is called after the line of its station record."""
        backsight = self.backsight
        if not backsight.target:
            self.backsight = backsight._replace(target=f"BS@{backsight.line}")
            if self.station.name and not self.last_kind:
                self.book.records.append(self.backsight)
            if self.last_kind in _FACES:
                self.face_runs[-1].backsight = self.backsight
        return self.backsight.target

    def _comment(self, line: int, text: str) -> None:
        if self.header.take(line, text):
            return
        if text.startswith("TI ") and self._instrument_input(line, text):
            return
        if prism := _PRISM.search(text):
            self.prisms[prism[1]] = None
        elif changed := _OLD_TARGET_HEIGHT.match(text):  # the shot itself has the new height
            self.old_target_heights[changed[1]] = self.header.length(changed[2])
        elif not self._take_old_place(line, text):
            self.book.unread[tr("comment")] += 1

    def _take_old_place(self, line: int, text: str) -> bool:
        """Where a target height was edited, the file has the point's earlier coordinates, and they check the shot."""
        old = _OLD_PLACE.match(text)
        # With east first, it is not known which of X and Y that is.
        if not old or self.header.east_first or not self.station.place.has_position:
            return False
        name = old[1]
        if name not in self.last_shot or name not in self.old_target_heights:
            return False
        shot, place = self.book.records[self.last_shot[name]], self.header.place(line, old[2], old[3], old[4])
        if not isinstance(shot, Shot) or shot.line < self.station.line:
            return False
        height = place.height + self.old_target_heights.pop(name) - shot.target_height
        self.book.records[self.last_shot[name]] = shot._replace(place=place._replace(height=height))
        return True

    def _instrument_input(self, line: int, text: str) -> bool:
        """The Trimble M3 notes in comments that heights were entered, or that the circle was set."""
        if circle := _CIRCLE_SET.match(text):
            as_recorded = not self.last_kind and self.header.angle(circle[1] or "0") == self.backsight.circle
            if not as_recorded and (self.last_kind or self.station.name):
                self.circle_set_at = line
            return True
        heights = {}
        for label, value, unit in _KEYED_HEIGHT.findall(text):
            if unit and not self.header.length_unit.endswith(unit):
                raise ValueError(tr("this height is not in the file's unit of length. Convert it."))
            heights[label] = self.header.length(value)
        if heights:
            self.instrument_height = heights.get("ih", self.instrument_height)
            self.book.records.append(Heights(line, heights.get("ih", math.nan), heights.get("th", math.nan)))
        return bool(heights)

    def _follow_new_circle(self) -> None:
        """Only a named station whose instrument height has not changed is taken to be occupied still."""
        line, name = self.circle_set_at, self.station.name
        is_moved = bool(self.last_kind) and abs(self.instrument_height - self.height_at_last_shot) > SAME_RECORD
        if name in ("", UNNAMED) or is_moved:
            self.station = Station(line, UNNAMED, keeps_height=True)
            text = tr(
                "the circle is set anew without a station record, so the shots from here on get a station of their own. "
                "If you know it, declare the two ids to be one point."
            )
            self.book.note(line, "unrecorded_setup", text)
        else:
            self.station = Station(line, name, self.station.place, keeps_height=True)
            text = tr(
                "the circle is set anew without a station record, so a new direction set begins at {name}. If the instrument was moved, add the record."
            )
            self.book.note(line, "turned_circle", text.format(name=name))
        self.backsight = Backsight(line, self.station.name, "", math.nan)
        self.book.records += [self.station, self.backsight]
        self.last_kind, self.circle_set_at = "", 0


def _filled(cells: list[str], values: int, is_ended: bool) -> list[str]:
    """With the time and the code, which may be left out. If the file ends in a value, that may have lost digits."""
    if len(cells) < values or (len(cells) == values and not is_ended):
        raise ValueError(tr("the record is damaged or cut short. Correct it, or download the file again."))
    return [*cells, "", ""]
