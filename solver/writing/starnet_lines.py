"""The lines of a STAR*NET data file. Each observation has a line and a standard error of its own."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, zip_longest
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..language import listing, tr
from ..network.instrument import SHORTEST_SIGHT, UNKNOWN_LINE
from ..network.model import OBSERVED_COORDINATES, VECTOR, Kind, Network, Observations, Role, Use
from ..network.units import METRES, format_angle, metres_in
from ..progress import checkpoint
from ..reading.exchange.starnet.options import REFRACTION_RATIO

_CODES = {
    Kind.DISTANCE: "D",
    Kind.SLOPE_DISTANCE: "D",
    Kind.ANGLE: "A",
    Kind.BEARING: "B",
    Kind.ZENITH: "V",
    Kind.HEIGHT_DIFFERENCE: "L",
}
WRITTEN_KINDS = (*_CODES, Kind.DIRECTION, Kind.AZIMUTH, *VECTOR, *OBSERVED_COORDINATES)
SEPARATORS = "-:;|~=+@%^$"
DECIMALS = 7  # of a length: rounding then stays far below the last digit of any result
EXTRA_ANGLE_DIGITS = 3  # beyond those of a report, for the same reason
_UNIT_NAMES = {"m": "Meters", "us-ft": "FeetUS", "ft": "FeetInt"}
_MARKS = {Use.HOLD: "!", Use.NO: "*"}
_UNFIT_IN_NAME = re.compile(r"[\s#'\"‘\x00-\x1f]|^[!*&]")
_UNFIT_IN_TEXT = re.compile(r"[\s\x00-\x1f]+")


class _Entry(NamedTuple):
    """A coordinate in metres, its standard error or mark, and the H that the code of an ellipsoidal height has."""

    value: float
    error: str = "*"
    suffix: str = ""


class Naming:
    """The ids as a data line can hold them, and a separator that none of them contains."""

    def __init__(self, network: Network) -> None:
        self._ids: list[str] = network.points.ids.tolist()
        self._has_comment_mark = any("#" in text for text in network.points.description)
        taken = set(self._ids)
        self.names = []
        for name in self._ids:
            fit = _UNFIT_IN_NAME.sub("_", name)
            if fit != name:
                fit = next(each for each in (fit + "_" * more for more in count()) if each not in taken)
                taken.add(fit)
            self.names.append(fit)
        letters = set("".join(self.names))
        self.separator = next((each for each in SEPARATORS if each not in letters), "")
        if not self.separator:
            text = tr("The ids leave none of {marks} to stand between them. Rename some points.", marks=SEPARATORS)
            raise TrigpointError(text)

    def warnings(self, longest: int) -> Iterator[str]:
        if changed := [f"{old} → {new}" for old, new in zip(self._ids, self.names) if old != new]:
            yield tr("These ids cannot stand in a data line, and are changed: {names}.", names=listing(changed))
        if long := [name for name in self.names if len(name) > longest]:
            text = tr("Older versions of STAR*NET take no ids of over {count} letters: {names}.")
            yield text.format(count=longest, names=listing(long))
        if self._has_comment_mark:
            yield tr("A # would begin a comment, so descriptions have “No.” in its place.")


def vector_rows(rows: Observations) -> list[list[int]]:
    """The three rows of each whole vector."""
    found: defaultdict[tuple[int, int], tuple[list[int], ...]] = defaultdict(lambda: ([], [], []))
    for row in np.flatnonzero(rows.are(*VECTOR)).tolist():
        found[int(rows.station[row]), int(rows.target[row])][rows.kind[row] - Kind.DX].append(row)
    return sorted(list(own) for components in found.values() for own in zip(*components))


def data_lines(network: Network, naming: Naming, rough: np.ndarray, comments: Sequence[str]) -> Iterator[str]:
    """`rough` coordinates fill a line where only one axis is known."""
    yield from (f"# {_one_line(text)}" for text in comments if text)
    writer = _Writer(network, naming, rough)
    yield from writer.opening()
    yield from writer.stations()
    yield from writer.sights()
    yield from writer.vectors()
    yield from writer.further_descriptions()


def _one_line(text: str) -> str:
    return _UNFIT_IN_TEXT.sub(" ", text).strip()


def _decimal(value: float) -> str:
    return f"{value:.{DECIMALS}f}".rstrip("0").rstrip(".")


def _significant(value: float) -> str:
    return np.format_float_positional(value, precision=8, fractional=False, trim="-")


class _Writer:
    def __init__(self, network: Network, naming: Naming, rough: np.ndarray) -> None:
        self._network, self._rows, self._naming = network, network.observations, naming
        self._unit = network.units.coordinate if network.units.coordinate in METRES else "m"
        self._metres = metres_in(self._unit)
        self._rough = rough * network.metres
        self._in_force: dict[str, str] = {}
        self._undescribed = {
            point: _one_line(text).replace("#", "No.") for point, text in enumerate(network.points.description) if text
        }

    def opening(self) -> Iterator[str]:
        yield f".UNITS {_UNIT_NAMES[self._unit]} {'GONS' if self._network.units.angle == 'gon' else 'DMS'}"
        yield ".ORDER NE AtFromTo"
        yield ".DELTA OFF"
        if self._naming.separator != "-":
            yield f".SEPARATOR {self._naming.separator}"

    def _option(self, name: str, line: str) -> Iterator[str]:
        if self._in_force.get(name) != line:
            self._in_force[name] = line
            yield line

    def _length(self, metres: float) -> str:
        return _decimal(metres / self._metres)

    def _angle(self, radians: float) -> str:
        unit = "gon" if self._network.units.angle == "gon" else "dms"
        return re.sub("[°′]", "-", format_angle(radians % math.tau, unit, EXTRA_ANGLE_DIGITS)).rstrip("″")

    def _error(self, use: int, sd: float, unit: float) -> str:
        return _MARKS.get(Use(use)) or ("&" if math.isnan(sd) else _significant(sd / unit))

    def _described(self, words: Sequence[str], point: int) -> str:
        description = self._undescribed.pop(point, "")
        return " ".join([*words, f"'{description}"] if description else words)

    def stations(self) -> Iterator[str]:
        points, rows = self._network.points, self._rows
        observed: defaultdict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero(rows.are(*OBSERVED_COORDINATES)).tolist():
            observed[int(rows.station[row])].append(row)
        for point in range(len(points)):
            checkpoint()
            east, north, heights = self._entries(point, observed[point])
            for own_east, own_north, height in zip_longest(east, north, heights):
                yield from self._station(point, own_north, own_east, height)

    def _entries(self, point: int, observed: Sequence[int]) -> list[list[_Entry]]:
        """Those of each axis."""
        points, rows = self._network.points, self._rows
        entries: list[list[_Entry]] = [[], [], []]
        for row in observed:
            error = self._error(rows.use[row], rows.sd[row], self._metres)
            axis = min(OBSERVED_COORDINATES.index(rows.kind[row]), 2)
            entries[axis].append(
                _Entry(rows.value[row], error, "H" if rows.kind[row] == Kind.ELLIPSOIDAL_HEIGHT else "")
            )
        given = points.coordinates[point] * self._network.metres
        for axis in np.flatnonzero(np.isfinite(given)).tolist():
            role, sd = points.role[point, axis // 2], points.sd[point, axis]
            if role == Role.FIXED:
                entries[axis].insert(0, _Entry(given[axis], "!"))
            elif role == Role.WEIGHTED and np.isfinite(sd):
                entries[axis].insert(0, _Entry(given[axis], self._error(Use.YES, sd, self._metres)))
            elif not entries[axis]:
                entries[axis].append(_Entry(given[axis]))
        return entries

    def _station(
        self,
        point: int,
        north: _Entry | None,
        east: _Entry | None,
        height: _Entry | None,
    ) -> Iterator[str]:
        code, entries = "E", [height] if height else []
        if north or east:
            rough_east, rough_north, _ = np.nan_to_num(self._rough[point])
            code, entries = "C", [north or _Entry(rough_north), east or _Entry(rough_east), *entries]
            yield from self._option("dimensions", ".3D" if height else ".2D")
        values, errors, suffixes = zip(*entries)
        marks = () if set(errors) == {"*"} else errors
        yield self._described(
            [code + suffixes[-1], self._naming.names[point], *map(self._length, values), *marks], point
        )

    def sights(self) -> Iterator[str]:
        rows = self._rows
        sets: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for row in np.flatnonzero(rows.are(Kind.DIRECTION)).tolist():
            sets[int(rows.station[row]), int(rows.set[row])].append(row)
        for (station, _), own in sets.items():
            checkpoint()
            yield self._described(["DB", self._naming.names[station]], station)
            for row in own:
                words = ["DN", self._naming.names[rows.target[row]], *self._angle_with_error(row)]
                yield self._described(words, int(rows.target[row]))
            yield "DE"
        for row in np.flatnonzero(rows.are(*_CODES)).tolist():
            checkpoint()
            yield from self._sight(row)

    def _angle_with_error(self, row: int) -> list[str]:
        rows = self._rows
        return [
            self._angle(rows.value[row]),
            self._error(rows.use[row], rows.sd[row], self._network.units.fine_radians),
        ]

    def _ends(self, row: int) -> str:
        rows = self._rows
        ends = (rows.station[row], rows.backsight[row], rows.target[row])
        return self._naming.separator.join(self._naming.names[end] for end in ends if end >= 0)

    def _sight(self, row: int) -> Iterator[str]:
        rows, kind = self._rows, Kind(self._rows.kind[row])
        if kind in (Kind.ANGLE, Kind.BEARING, Kind.ZENITH):
            words = self._angle_with_error(row)
        else:
            words = [self._length(rows.value[row]), self._error(rows.use[row], rows.sd[row], self._metres)]
        if kind == Kind.HEIGHT_DIFFERENCE:
            words.insert(1, self._length(self._line_length(row)))
        if kind == Kind.DISTANCE:
            yield from self._option("dimensions", ".2D")
        if kind == Kind.ZENITH:
            yield from self._option("refraction", f".REFRACTION {_decimal(rows.refraction[row] / REFRACTION_RATIO)}")
        if kind in (Kind.SLOPE_DISTANCE, Kind.ZENITH):
            yield from self._option("dimensions", ".3D")
            words.append(f"{self._length(rows.instrument_height[row])}/{self._length(rows.target_height[row])}")
        yield self._described([_CODES[kind], self._ends(row), *words], int(rows.target[row]))

    def _line_length(self, row: int) -> float:
        """An L line must have one. It has no bearing on the weight, which is written out."""
        rows = self._rows
        if np.isfinite(rows.line_length[row]):
            return float(rows.line_length[row])
        straight = math.dist(self._rough[rows.station[row], :2], self._rough[rows.target[row], :2])
        return straight if straight > SHORTEST_SIGHT else UNKNOWN_LINE

    def vectors(self) -> Iterator[str]:
        rows, correlations = self._rows, self._network.correlations
        coefficient = dict(zip(map(frozenset, correlations.pairs.T.tolist()), correlations.coefficient.tolist()))
        for x, y, z in vector_rows(rows):
            checkpoint()
            yield from self._option("weight", ".GPS WEIGHT COVARIANCE")
            yield self._described(["G1", self._ends(x), *map(_decimal, rows.value[[x, y, z]])], int(rows.target[x]))
            if np.isnan(rows.sd[[x, y, z]]).any():
                continue
            yield " ".join(["G2", *(f"{sd**2:.12E}" for sd in rows.sd[[x, y, z]])])
            pairs = ((x, y), (x, z), (y, z))
            covariances = (coefficient.get(frozenset(pair), 0.0) * rows.sd[list(pair)].prod() for pair in pairs)
            yield " ".join(["G3", *(f"{each:.12E}" for each in covariances)])

    def further_descriptions(self) -> Iterator[str]:
        """As comments, since a line describes only its target."""
        for point, description in self._undescribed.items():
            yield f"# {self._naming.names[point]}: {description}"
