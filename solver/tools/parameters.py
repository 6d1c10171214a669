"""The kinds of parameter that a tool can take. Each door has a control for each kind."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Generic, NamedTuple, Optional, TypeVar, Union

from ..errors import TrigpointError
from ..geometry.raster import Raster
from ..language import mark, tr
from ..network.model import Network
from ..network.settings import Option, options_in, refused_setting
from ..reading.files import read_bytes
from ..reading.geojson import Places
from ..reading.tables.table import Table
from ..report.options import checked_logo

Value = TypeVar("Value")
Source = Union[str, Path, Table]  # a file, or a table that QGIS has read from a spreadsheet
RasterReader = Callable[[Network], Raster]  # gives the cells around a network


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


@dataclass(frozen=True)
class Parameter(Generic[Value]):
    """The name `eye_height` is `EYE_HEIGHT` in Processing, `--eye-height` on the command line, and a keyword in Python.

    `Value` is what the tool gets, whichever door was used.
    """

    name: str
    label: str
    help: str
    default: object = None
    required: bool = False
    unit: str = ""

    def checked(self, given: object) -> object:
        """What the user gave, in the form that the tool takes."""
        return given

    def refusal(self, given: object, allowed: str) -> TrigpointError:
        return refused_setting(self.name, given, allowed)


@dataclass(frozen=True)
class Number(Parameter[Value]):
    """With the default None it may stay unset."""

    least: float = 0.0

    def checked(self, given: object) -> float:
        if not isinstance(given, Real) or not self.least <= float(given) < math.inf:
            raise self.refusal(given, tr("a number from {least:g} up", least=self.least))
        return float(given)


@dataclass(frozen=True)
class WholeNumber(Number[int]):
    def checked(self, given: object) -> int:
        number = super().checked(given)
        if not number.is_integer():
            raise self.refusal(given, tr("a whole number"))
        return int(number)


@dataclass(frozen=True)
class Switch(Parameter[bool]):
    default: bool = False

    def checked(self, given: object) -> bool:
        if given not in (True, False):
            raise self.refusal(given, "True, False")
        return bool(given)


@dataclass(frozen=True)
class Choice(Parameter[str]):
    """`choices` are keys with their labels. Processing stores a choice's place, so add new ones at the end."""

    choices: Mapping[str, str] = field(default_factory=dict)

    def checked(self, given: object) -> str:
        if not isinstance(given, str) or given not in self.choices:
            raise self.refusal(given, ", ".join(filter(None, self.choices)))
        return given


@dataclass(frozen=True)
class Text(Parameter[str]):
    default: str = ""

    def checked(self, given: object) -> str:
        return str(given).strip()


class Crs(Text):
    """A definition that PROJ reads, or empty."""


@dataclass(frozen=True)
class Ids(Parameter[Sequence[str]]):
    def checked(self, given: object) -> list[str]:
        if isinstance(given, (list, tuple)):
            return [str(name) for name in given]
        return split_ids(str(given))


class Dates(Ids):
    """A date may have a time after a space, and a name before it, so only commas part them where either occurs."""

    def checked(self, given: object) -> list[str]:
        if isinstance(given, Mapping):
            return [f"{name}={date}" for name, date in given.items()]
        if isinstance(given, str) and ("=" in given or ":" in given):
            return [date.strip() for date in given.split(",")]
        return super().checked(given)


def split_ids(text: str) -> list[str]:
    """By commas where there are any, so that ids may hold spaces."""
    if "," in text:
        return [name.strip() for name in text.split(",")]
    return text.split()


@dataclass(frozen=True)
class Keys(Ids):
    """Any number of the `keys`."""

    default: Sequence[str] = ()
    keys: Sequence[str] = ()

    def checked(self, given: object) -> list[str]:
        chosen = [key for key in super().checked(given) if key]
        for key in chosen:
            if key not in self.keys:
                raise self.refusal(key, ", ".join(self.keys))
        return chosen


@dataclass(frozen=True)
class Logo(Parameter[bytes]):
    """The user names a picture's file, and the tool gets its content."""

    default: bytes = b""

    def checked(self, given: object) -> bytes:
        if not given:
            return b""
        path = Path(str(given))
        return checked_logo(read_bytes(path), path.name)


@dataclass(frozen=True)
class Pairs(Parameter[Sequence[str]]):
    """Texts of the `form` A=B. The command line takes the flag once for each, and Python a dictionary too."""

    default: Sequence[str] = ()
    form: str = ""

    def checked(self, given: object) -> list[str]:
        if isinstance(given, Mapping):
            return [f"{left}={right}" for left, right in given.items()]
        if isinstance(given, (list, tuple)):
            return [str(pair) for pair in given]
        return [str(given)]


class Extent(Parameter[Box]):
    """In the CRS of the tool's other input. Users give west, east, south and north, as in QGIS."""

    def checked(self, given: object) -> Box:
        if not isinstance(given, (list, tuple)) or len(given) != 4 or not all(map(_is_finite, given)):
            raise self.refusal(given, tr("four numbers: west, east, south, north"))
        west, east, south, north = map(float, given)
        return Box(west, south, east, north)


def _is_finite(given: object) -> bool:
    return isinstance(given, Real) and math.isfinite(given)


@dataclass(frozen=True)
class SurveyFile(Parameter[Sequence[Source]]):
    """A file of points or observations, or `several`. A spreadsheet reaches the tool as its tables."""

    default: Sequence[Source] = ()
    several: bool = False


class Route(Parameter[Places]):
    """One line: a layer in QGIS, and GeoJSON outside."""


class ControlPoints(Parameter[Places]):
    """A layer of points in QGIS, and GeoJSON outside."""


@dataclass(frozen=True)
class Polygons(Parameter[Sequence[bytes]]):
    """A layer in QGIS, and GeoJSON outside. The tool gets WKB in the network's CRS."""

    default: Sequence[bytes] = ()


class RasterLayer(Parameter[Optional[RasterReader]]):
    """Only QGIS can read one."""


class GeoidGrid(RasterLayer):
    """Outside QGIS, a file that PROJ reads."""


def settings_in(section: str) -> list[Parameter]:
    return [_setting(name, option) for name, option in options_in(section).items()]


def _setting(name: str, option: Option) -> Parameter:
    if option.choices:
        return Choice(name, option.label, option.help, option.default, choices=option.choices)
    if option.default is False:
        return Switch(name, option.label, option.help)
    return Number(name, option.label, option.help, option.default, unit=option.unit, least=option.least)


CRS = Crs(
    "crs",
    mark("CRS of the coordinates"),
    mark("The points' CRS, such as EPSG:25833. Measurements are then ground values."),
)
SAME = Pairs(
    "same",
    mark("Ids that are one point, as 1087=103, 1093=104"),
    mark("In a field book, the first id of a pair is the same point as the second."),
    form="ID=ID",
)
ENCODING = Text(
    "encoding",
    mark("Encoding of text that is not Unicode, such as cp1250"),
    mark("The encoding of text files that are neither UTF-8 nor UTF-16, such as cp1250."),
)
GEOID = GeoidGrid(
    "geoid",
    mark("Geoid raster"),
    mark("A grid of geoid heights in metres, such as a GTX or GeoTIFF file, in place of the constant geoid height."),
)
VARIANCE_SCALE = Pairs(
    "variance_scale",
    mark("Variance scales of groups, as day 1=4, vector=10"),
    mark("Multiplies the variances of a group of observations. Rows without a group go by their type."),
    form="GROUP=FACTOR",
)
