"""The GNSS records of Carlson RW5. A shot's grid coordinates, its precision and its vector follow it line by line."""

from __future__ import annotations

import math
import re
import statistics
from dataclasses import dataclass, field

from ...language import listing, tr
from ...progress import checkpoint
from ..notation import parse_packed, recorded_number
from .gnss_earth import end_of, gap_between, level_gap
from .records import (
    NOWHERE,
    FieldBook,
    Geodetic,
    GeodeticPoint,
    GnssPosition,
    GnssRecord,
    GnssVector,
    Place,
    Precision,
)

NO_ELEVATION = -9999  # and below: what collectors store for a point without one
CLOSES = 0.005  # metres: a vector is written to a millimetre, and so are the heights at both its ends
SAME_HEIGHT = 0.0005  # metres between two roundings of one height
UNNAMED_BASE = "BASE"
_VECTOR_FIELDS = {"G1": ("DX", "DY", "DZ"), "G2": ("VX", "VY", "VZ"), "G3": ("XY", "XZ", "YZ")}
_COVARIANCES = ("VX", "XY", "XZ", "VY", "YZ", "VZ")
_STATED_CRS = re.compile(r"-*(?:User Defined|Projection) ?:(.*)")
_QUALITY = re.compile(r"\b([HVNE](?:RMS|SDV|SIG)|STATUS)( Avg)?: ?([^\s,]+)")


@dataclass
class _Entry:
    """A base or a shot as it is written. `height` is that of the antenna above the mark; NaN if none is recorded."""

    line: int
    name: str
    is_base: bool
    written: tuple[float, ...]  # longitude, latitude and the antenna's ellipsoidal height
    height: float
    description: str
    place: Place = NOWHERE
    surveyed_itself: bool = False
    base: _Entry | None = None
    vector: dict[str, float] = field(default_factory=dict)
    quality: dict[str, float] = field(default_factory=dict)
    status: str = ""

    def mark(self, packed: bool) -> Geodetic:
        """NaN where the angles cannot be degrees, minutes and seconds."""
        longitude, latitude, height = self.written
        try:
            angles = [parse_packed(repr(each)) if packed else math.radians(each) for each in (longitude, latitude)]
        except ValueError:
            return Geodetic()
        return Geodetic(angles[0], angles[1], height - self.known_height)

    @property
    def known_height(self) -> float:
        return self.height if math.isfinite(self.height) else 0.0

    @property
    def precision(self) -> Precision:
        east, north, level, up = (self.quality.get(axis, math.nan) for axis in "ENHV")
        each_axis = Precision(east, north, up)
        return each_axis if each_axis.is_stated else Precision.from_radial(level, up)


class GnssDecoder:
    """Collects the records first, because only the whole file shows how its latitudes are written."""

    def __init__(self, book: FieldBook) -> None:
        self.book = book
        self.entries: list[_Entry] = []
        self.current: _Entry | None = None
        self.bases: dict[str, _Entry] = {}
        self.next_base_surveyed_itself = False

    @property
    def has_shots(self) -> bool:
        return any(not each.is_base for each in self.entries)

    def decode(self, line: int, text: str, metres: float, rod_height: float) -> bool:
        """Whether the line was taken. `metres` are in the job's unit, which the receiver's own values do not have."""
        is_comment = text.startswith("--")
        values, _, description = text.removeprefix("--").partition(",--" if ",--" in text else "--")
        kind, *cells = (cell.strip() for cell in values.split(","))
        fields = {cell[:2].strip(): cell[2:].strip() for cell in cells}
        if kind in ("GPS", "BP"):
            self.current = None
            if not is_comment and all(fields.get(key) for key in ("LA", "LN", "EL")):
                self._begin(line, kind == "BP", fields, rod_height, description.strip())
            return self.current is not None
        if kind == "GS":
            return self._grid(fields, metres)
        if is_comment and kind == "G1":
            self.book.unread[tr("vector that is commented out")] += 1
        elif kind in ("G0", *_VECTOR_FIELDS) and not is_comment:
            return self._vector(kind, fields)
        elif stated := _STATED_CRS.match(text):
            self.book.stated_crs = stated[1].strip()[:100]
        elif text.startswith("--Base Configuration"):
            self.next_base_surveyed_itself = "Reading GPS" in text or "from GPS" in text
        elif is_comment and self.current:
            self._quality(self.current, text, metres)
        return False

    def _begin(self, line: int, is_base: bool, fields: dict[str, str], height: float, description: str) -> None:
        name = fields.get("PN", "") or (UNNAMED_BASE if is_base else "")
        if not name:
            raise ValueError(tr("the {name} is empty. Fill it in.", name="PN"))
        if is_base:
            phase_centre = _number(fields, "PA", 0.0) if fields.get("AT") != "ARP" else 0.0
            height = _number(fields, "AG", 0.0) + phase_centre
        written = tuple(_number(fields, key) for key in ("LN", "LA", "EL"))
        self.current = _Entry(line, name, is_base, written, height, description)
        self.entries.append(self.current)
        if is_base:
            self.current.surveyed_itself, self.next_base_surveyed_itself = self.next_base_surveyed_itself, False
            self.bases[name] = self.current

    def _grid(self, fields: dict[str, str], metres: float) -> bool:
        entry = self.current
        if entry is None or fields.get("PN", "") not in (entry.name, "") or entry.place.has_position:
            return False
        east, north, height = (_number(fields, key) for key in ("E", "N", "EL"))
        entry.place = Place(east * metres, north * metres, height * metres if height > NO_ELEVATION else math.nan)
        return True

    def _vector(self, kind: str, fields: dict[str, str]) -> bool:
        entry = self.current
        if kind == "G1" and (entry is None or entry.is_base or entry.vector or entry.name != fields.get("PN")):
            self.current = None
            raise ValueError(
                tr("the vector does not follow a GPS record of its point. Restore that, or delete the vector.")
            )
        if entry is None or (kind != "G1" and not entry.vector):
            return kind == "G0"  # the time of the vector that follows
        if kind == "G1":
            entry.base = self.bases.get(fields.get("BP", "") or UNNAMED_BASE)
        entry.vector.update({key: _number(fields, key) for key in _VECTOR_FIELDS.get(kind, ())})
        return True

    def _quality(self, entry: _Entry, text: str, metres: float) -> None:
        """Of an averaged shot, the mean of the epochs' precisions holds over that of the last."""
        for key, is_mean, value in _QUALITY.findall(text):
            if key == "STATUS":
                entry.status = entry.status or value[:20]
            elif re.fullmatch(r"\d{0,6}\.?\d{1,12}", value, re.ASCII) and (is_mean or key[0] not in entry.quality):
                entry.quality[key[0]] = float(value) * metres

    def finish(self) -> None:
        """Puts the records among the book's others, in the order of their lines."""
        shots = [each for each in self.entries if not each.is_base]
        if not shots:
            self.book.unread.update(tr("record {kind}", kind="BP") for _ in self.entries)
            return
        packed = self._is_packed(shots)
        if faulty := [each for each in self.entries if not each.mark(packed).is_known]:
            text = tr("the latitude or longitude has 60 or more minutes or seconds. Write it as DD.MMSS.")
            for entry in faulty:
                self.book.fault(entry.line, text)
            return
        self._note_heights(shots)
        records: list[GnssRecord] = [self._shot(each, packed) for each in shots]
        self._note_unused_vectors(shots, records)
        records += self._bases([each for each, record in zip(shots, records) if isinstance(record, GnssVector)], packed)
        self.book.records = sorted([*self.book.records, *records], key=lambda each: each.line)

    def _is_packed(self, shots: list[_Entry]) -> bool:
        """Carlson writes DD.MMSS, and some others decimal degrees. The distances on the grid tell which."""
        stored = [each for each in shots if each.place.has_position]
        if len(stored) > 1:
            packed = _misfit(stored, packed=True) <= _misfit(stored, packed=False)
        else:
            packed = all(each.mark(packed=True).is_known for each in stored)
        if not packed:
            self.book.note(
                None, "reading", tr("latitudes and longitudes are taken as decimal degrees, not as DD.MMSS.")
            )
        return packed

    def _note_heights(self, shots: list[_Entry]) -> None:
        stored = [each for each in shots if each.place.has_height and each.height > 0]
        if stored and all(abs(each.place.height - each.written[2]) < SAME_HEIGHT for each in stored):
            for entry in shots:
                entry.written = (*entry.written[:2], entry.written[2] + entry.known_height)
            text = tr(
                "the stored heights show that the GPS records give the mark's height, so the rod is not taken off again."
            )
            self.book.note(None, "reading", text)
        if names := tuple(dict.fromkeys(each.name for each in shots if math.isnan(each.height))):
            text = tr("no antenna height is recorded for {names}, so it is taken as 0.")
            self.book.note(None, "target_height", text.format(names=listing(names)), names)

    def _shot(self, entry: _Entry, packed: bool) -> GnssPosition | GnssVector:
        """The vector, if it leads from its base to the position; else that position."""
        checkpoint()
        mark, solution = entry.mark(packed), "" if entry.status.upper().startswith("FIX") else entry.status
        if entry.base is not None:
            vector = GnssVector(
                entry.line,
                entry.base.name,
                entry.name,
                tuple(entry.vector.get(key, math.nan) for key in _VECTOR_FIELDS["G1"]),
                entry.base.height,
                entry.known_height,
                tuple(entry.vector.get(key, 0.0) for key in _COVARIANCES) if "VX" in entry.vector else (),
                entry.precision,
                mark,
                entry.place,
                entry.description,
                solution,
                base_line=entry.base.line,
            )
            if gap_between(end_of(vector, entry.base.mark(packed)), mark) <= CLOSES:
                return vector
        return GnssPosition(entry.line, entry.name, mark, entry.place, entry.precision, entry.description, solution)

    def _note_unused_vectors(self, shots: list[_Entry], records: list[GnssRecord]) -> None:
        unused = [each.name for each, record in zip(shots, records) if each.vector and isinstance(record, GnssPosition)]
        if unused:
            text = tr(
                "the vectors to {names} do not lead from a base record to their GPS records, so these positions are used instead. "
                "Check for a missing base, a tilted pole or an offset."
            )
            self.book.note(None, "stored_misfit", text.format(names=listing(unused)), tuple(unused))

    def _bases(self, with_vectors: list[_Entry], packed: bool) -> list[GeodeticPoint]:
        """A base without vectors holds nothing, and its further records say nothing of the survey."""
        in_use = {each.base.line for each in with_vectors if each.base}
        names = {each.name for each in self.entries if not each.is_base or each.line in in_use}
        points = []
        for base in (each for each in self.entries if each.is_base):
            if base.line in in_use or base.name not in names:
                computed = base.surveyed_itself or base.line not in in_use
                points.append(
                    GeodeticPoint(base.line, base.name, base.mark(packed), base.place, base.description, computed)
                )
                names.add(base.name)
            else:
                self.book.unread[tr("record {kind}", kind="BP")] += 1
        return points


def _number(fields: dict[str, str], key: str, otherwise: float = math.nan) -> float:
    if not (text := fields.get(key, "")):
        return otherwise
    return recorded_number(text, key)


def _misfit(shots: list[_Entry], packed: bool) -> float:
    """By how much the distances between neighbours usually differ from those on the grid."""
    misfits = []
    for one, other in zip(shots, shots[1:]):
        checkpoint()
        misfit = abs(level_gap(one.mark(packed), other.mark(packed)) - abs(one.place.position - other.place.position))
        misfits.append(misfit if math.isfinite(misfit) else math.inf)
    return statistics.median_low(misfits)
