"""The GNSS Vector Exchange format of the US National Geodetic Survey. Its vectors run from mark to mark."""

from __future__ import annotations

import math
from collections import Counter

from ...language import listing, tr
from ...progress import checkpoint
from ..files import Source
from ..notation import parse_number
from ..xml_tree import parse_xml, root_name
from .gnss_earth import mark_below
from .records import FieldBook, Geodetic, GeodeticPoint, GnssVector, VectorCorrelation
from .xml_children import Fields, RecordFault

_UNITS = {"LINEAR_UNIT": ("meters", "metres", "meter", "metre"), "ANGULAR_UNIT": ("decimal degrees",)}
_MEASURED = ("Fixed", "PartialFixed", "Float")
_AXES = "XYZ"
_READ = ("REFERENCE_SYSTEM", "POINT", "GNSS_VECTOR", "SESSION")


def is_gvx(source: Source) -> bool:
    return root_name(source) == "GVX"


def read_gvx(source: Source) -> FieldBook:
    # The file has no grid and no lengths of its own to be shown in metres.
    book = FieldBook(source.name, "GVX", "deg", source.length_unit or "m")
    _Decoder(book, Fields(parse_xml(source))).decode()
    return book


def _id(record: Fields) -> str:
    return record.text("ID") or record.attribute("ID")


class _Decoder:
    def __init__(self, book: FieldBook, root: Fields) -> None:
        self.book, self.root = book, root
        self.systems = {_id(each): each.text("NAME") for each in root.children("REFERENCE_SYSTEM")}
        self.points: dict[str, Fields] = {}
        self.arrivals = Counter(each.text("TERMINAL_POINT_ID") for each in root.children("GNSS_VECTOR"))
        self.vectors: set[str] = set()
        self.used_points: set[str] = set()
        self.pairs: set[frozenset[str]] = set()
        self.orbit_frames: set[str] = set()
        self.control_frame = ""
        self.in_other_frame: list[str] = []

    def decode(self) -> None:
        self.book.unread.update(each.kind[:40] for each in self.root.children() if each.kind not in _READ)
        for kind, decode in zip(_READ, (self._units, self._point, self._vector, self._session)):
            for record in self.root.children(kind):
                checkpoint()
                try:
                    decode(record)
                except RecordFault as fault:
                    self.book.fault(fault.line, str(fault))
            if self.book.faults:  # what follows refers to these
                return
        self.book.unread.update(tr("POINT without a vector") for key in self.points if key not in self.used_points)
        self._note_frames()

    def _units(self, system: Fields) -> None:
        for kind, allowed in _UNITS.items():
            if (unit := system[kind].text("NAME")) and unit.lower() not in allowed:
                text = tr("the unit “{unit}” is not allowed in GVX. Export the file in metres and decimal degrees.")
                raise RecordFault(system[kind].line, text.format(unit=unit[:40]))

    def _point(self, point: Fields) -> None:
        if _id(point) in self.points:
            raise RecordFault(
                point.line, tr("the ID {key} is used twice. Give each record its own.", key=_id(point)[:40])
            )
        point.required_text("NAME")
        _geodetic(point)
        self.points[_id(point)] = point
        if _is_keyed_in(point):
            self.control_frame = self.control_frame or self._frame(point)

    def _frame(self, point: Fields) -> str:
        coordinates = point["COORDINATES"]
        epoch = coordinates.number("EPOCH")
        return self._system(coordinates) + (f" {epoch:.2f}" if math.isfinite(epoch) else "")

    def _system(self, record: Fields) -> str:
        key = record.text("REFERENCE_SYSTEM_ID")
        return (self.systems.get(key) or key)[:100]

    def _end(self, vector: Fields, name: str) -> Fields:
        """Its coordinates are put before the vector, so that a name that is used for two places is told apart."""
        key = vector.required_text(name)
        if key not in self.points:
            text = tr("{name} {key} refers to a {kind} that the file lacks. Export the whole job again.")
            raise RecordFault(vector.line, text.format(name=name, key=key[:40], kind="POINT"))
        point = self.points[key]
        is_control = _is_keyed_in(point) and self._frame(point) == self.control_frame
        if _is_keyed_in(point) and not is_control:
            self.in_other_frame.append(point.text("NAME"))
        self.used_points.add(key)
        record = GeodeticPoint(point.line, point.text("NAME"), _geodetic(point), description=point.text("CODE"))
        self.book.records.append(record._replace(computed=not is_control, rough=not is_control))
        return point

    def _vector(self, record: Fields) -> None:
        key = _id(record)
        if key in self.vectors:
            raise RecordFault(record.line, tr("the ID {key} is used twice. Give each record its own.", key=key[:40]))
        self.vectors.add(key)
        start, end = self._end(record, "INITIAL_POINT_ID"), self._end(record, "TERMINAL_POINT_ID")
        self.orbit_frames.add(self._system(record["QUALITY_CONTROL"]["ORBIT"]))
        kind = end.text("POINT_TYPE")
        follows_from_vector = kind in _MEASURED and self.arrivals[_id(end)] == 1
        self.book.records.append(
            GnssVector(
                record.line,
                start.text("NAME"),
                end.text("NAME"),
                record["ECEF_DELTAS"].required_numbers("DX", "DY", "DZ"),
                covariance=_covariance(record["CORRELATION_MATRIX"]),
                geodetic=_geodetic(end) if follows_from_vector else Geodetic(),
                solution=kind if kind == "Float" else "",
                key=key,
            )
        )

    def _session(self, session: Fields) -> None:
        matrix = session["CROSS_CORRELATION_MATRIX"]
        order = matrix.attribute("ORDER").upper() or _AXES
        if sorted(order) != list(_AXES):
            raise RecordFault(matrix.line, tr("ORDER must name the axes X, Y and Z. Correct it."))
        keys: set[str] = set()
        for block in (blocks := matrix.children("CCM_BLOCK")):
            checkpoint()
            first, second = (
                block.attribute(f"VECTOR_ID_{end}") or block.attribute(f"VEC_ID_{end}") for end in ("ROW", "COL")
            )
            pair = frozenset((first, second))
            if len(pair & self.vectors) < 2 or pair in self.pairs:
                raise RecordFault(
                    block.line, tr("a CCM_BLOCK must join two of the file's vectors, and only once. Correct its ids.")
                )
            self.pairs.add(pair)
            keys |= pair
            listed = _coefficients(block)
            in_order = tuple(listed[3 * order.index(row) + order.index(column)] for row in _AXES for column in _AXES)
            self.book.records.append(VectorCorrelation(block.line, first, second, in_order))
        if 2 * len(blocks) < len(keys) * (len(keys) - 1):
            text = tr("the session lacks the correlations of some pairs of vectors, which are taken as 0.")
            self.book.note(session.line, "reading", text)

    def _note_frames(self) -> None:
        points = [self.points[key] for key in self.used_points]
        self.book.stated_crs = self.control_frame or listing(sorted({self._frame(each) for each in points}))
        if names := tuple(dict.fromkeys(self.in_other_frame)):
            text = tr("{names} are keyed in for another frame or epoch than {frame}, and so are not held.")
            self.book.note(None, "other_frame", text.format(names=listing(names), frame=self.control_frame), names)
        if others := sorted(self.orbit_frames - {"", *(self._system(each["COORDINATES"]) for each in points)}):
            text = tr(
                "the orbits are in {frames}, and the points are not. The vectors are taken as they are, unrotated."
            )
            self.book.note(None, "reading", text.format(frames=listing(others)))


def _is_keyed_in(point: Fields) -> bool:
    return point.text("POINT_TYPE").lower() == "keyed-in"


def _geodetic(point: Fields) -> Geodetic:
    coordinates = point["COORDINATES"]
    if not coordinates["GEODETIC_COORDINATES"]:
        geocentric = coordinates["GEOCENTRIC_COORDINATES"]
        return mark_below(geocentric.required_numbers(*_AXES), 0.0) if geocentric else Geodetic()
    names = ("LONGITUDE", "LATITUDE", "ELLIPSOIDAL_HEIGHT")
    longitude, latitude, height = coordinates["GEODETIC_COORDINATES"].required_numbers(*names)
    return Geodetic(math.radians(longitude), math.radians(latitude), height)


def _covariance(matrix: Fields) -> tuple[float, ...]:
    if not matrix:
        return ()
    x, y, z, xy, xz, yz = matrix.required_numbers("SDX", "SDY", "SDZ", "PXY", "PXZ", "PYZ")
    if min(x, y, z) < 0:
        raise RecordFault(matrix.line, tr("a standard deviation is less than zero. Correct it."))
    return x * x, xy * x * y, xz * x * z, y * y, yz * y * z, z * z


def _coefficients(block: Fields) -> list[float]:
    try:
        listed = [parse_number(each, set(), set()) for each in block.text("CORRELATIONS").replace(",", " ").split()]
    except ValueError:
        listed = []
    if len(listed) != len(_AXES) ** 2 or any(abs(each) >= 1 for each in listed):
        raise RecordFault(block.line, tr("a CCM_BLOCK needs nine coefficients between -1 and 1. Correct it."))
    return listed
