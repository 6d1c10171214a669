"""The measurement file as a table of observations."""

from __future__ import annotations

from collections.abc import Iterator

from ....language import tr
from ....network.settings import OPTIONS
from ...files import Source
from ...tables.table import Cell, Table
from .clusters import ClusterReader
from .records import Header, Line, Rows, data_lines

_LENGTHS = {
    "S": "slope_distance",
    "E": "ellipsoid_distance",
    "M": "sea_level_distance",
    "C": "ellipsoid_chord",
    "L": "height_difference",
    "H": "height",
    "R": "ellipsoidal_height",
}
_ANGLES = {"A": "angle", "B": "azimuth", "K": "astronomic_azimuth", "V": "zenith", "Z": "vertical_angle"}
_HEADERS = (
    *("station", "target", "backsight", "type", "value", "sd", "use", "set", "instrument_height", "target_height"),
    *("angle_unit", "length_unit", "refraction", "variance_scale", "block", "block_row", "correlation"),
)
_FIRST, _SECOND, _THIRD = (2, 22), (22, 42), (42, 62)
_LENGTH, _ANGLE, _SD, _INSTRUMENT_HEIGHT, _TARGET_HEIGHT = (62, 76), (76, 90), (90, 99), (99, 106), (106, 113)


def read_measurements(source: Source, header: Header) -> Table:
    rows = Rows(source, _HEADERS)
    reader = _Reader(source, rows, ClusterReader(source, header, rows))
    lines = data_lines(source)
    is_sound = True
    for line in lines:
        if not is_sound and not line.word(*_FIRST):  # the rest of a record whose fault has been noted
            continue
        try:
            reader.add(line, lines)
            is_sound = True
        except ValueError as error:
            if is_sound or line.text[0].upper() not in "XY":
                rows.fault(line.number, str(error))
            is_sound = False
    reader.finish()
    return rows.table()


class _Reader:
    def __init__(self, source: Source, rows: Rows, clusters: ClusterReader) -> None:
        self.source, self.rows, self.clusters = source, rows, clusters
        # The format has no refraction: its zenith angles are corrected already, unless the user says otherwise.
        self.refraction = 0.0 if source.settings.refraction == OPTIONS["refraction"].default else None
        self.unread = 0

    def add(self, line: Line, lines: Iterator[Line]) -> None:
        letter = line.text[0].upper()
        if letter in "GXY":
            self.clusters.add(line, lines)
        elif letter == "D":
            self._direction_set(line, lines)
        elif letter in _LENGTHS:
            value, sd = line.value(*_LENGTH), line.value(*_SD) * 1000
            self._single(line, _LENGTHS[letter], value=value, sd=sd)
        elif letter in _ANGLES:
            self._single(line, _ANGLES[letter], value=_angle(line), sd=line.value(*_SD))
        elif letter in "IJPQ" and _use(line) == "no":
            self.unread += 1
        elif letter in "IJPQ":
            text = tr(
                "a latitude or longitude on its own is not adjusted. Give the position as a Y record, or put * in column 2 to leave it out."
            )
            raise ValueError(text)
        else:
            raise ValueError(tr("the line begins with no known type of measurement. Correct it, or begin it with *."))

    def _single(self, line: Line, kind: str, **cells: Cell) -> None:
        station, target = line.word(*_FIRST), line.word(*_SECOND)
        if kind == "angle":
            cells["backsight"], target = target, line.word(*_THIRD)
        if kind in ("slope_distance", "zenith", "vertical_angle"):
            cells["instrument_height"] = line.value(*_INSTRUMENT_HEIGHT, default=0.0)
            cells["target_height"] = line.value(*_TARGET_HEIGHT, default=0.0)
        if kind in ("zenith", "vertical_angle"):
            cells["refraction"] = self.refraction
        self.rows.add(line.number, station=station, target=target, type=kind, use=_use(line), **cells)

    def _direction_set(self, first: Line, lines: Iterator[Line]) -> None:
        """Its first line has the reference direction, and counts the others."""
        station, count = first.word(*_FIRST), first.value(*_THIRD)
        sights = [(first, first.word(*_SECOND))]
        while len(sights) <= count:
            line = next(lines, None)
            if line is None or line.text[0].upper() != "D" or line.word(*_FIRST):
                raise ValueError(
                    tr("the record lacks some of its lines. Complete it, or correct the count of its members.")
                )
            sights.append((line, line.word(*_THIRD)))
        for line, target in sights:
            self.rows.add(
                line.number,
                station=station,
                target=target,
                type="direction",
                value=_angle(line),
                sd=line.value(*_SD),
                use="no" if "no" in (_use(first), _use(line)) else "yes",
                set=f"{self.source.name}, {first.number}",
            )

    def finish(self) -> None:
        count = len(self.rows.lines)
        self.rows.columns.update(angle_unit=["dms"] * count, length_unit=["m"] * count)
        self.clusters.note_frames()
        if self.unread:
            text = tr("{count} latitudes and longitudes that are marked as ignored are not read.", count=self.unread)
            self.rows.note("reading", text)


def _use(line: Line) -> str:
    return "no" if line.text[1:2] == "*" else "yes"


def _angle(line: Line) -> str:
    """As degrees, minutes and seconds, which the table's reader checks."""
    parts = line.word(*_ANGLE).split()
    if len(parts) != 3:
        raise ValueError(tr("columns 77 to 90 must hold degrees, minutes and seconds. Correct them."))
    return " ".join(parts)
