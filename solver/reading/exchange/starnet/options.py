"""How data lines are to be read: the project's options, and the inline options that change them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ....language import tr
from ....network.units import ARC_SECOND, METRES, MILLIGON
from .words import BadLine, completions, keyword, not_negative, number, quoted

LINEAR_UNITS = {"METERS": "m", "FEETUS": "us-ft", "FEETINT": "ft"}
ANGULAR_UNITS = {"DMS": "dms", "GONS": "gon"}
GON_ERRORS = {"MILLIGONS": MILLIGON, "CENTESIMAL": MILLIGON / 10}
REFRACTION_RATIO = 2  # STAR*NET's coefficient is half the usual k
LARGEST_REFRACTION = 20  # of k, as in the settings
LARGEST_FACTOR = 1e6  # of lengths and of standard errors: beyond any unit, and far short of overflow
REPORT_ONLY = ("COPYINPUT", "ELLIPSE", "LOSTSTATIONS", "PTOLERANCE", "RELATIVE")
NOT_APPLIED = ("ALIAS", "CURVE", "DATA", "GRID", "MEASURED", "NORMALIZE", "PRISM", "SCALE")


class Precision(NamedTuple):
    """An instrument's standard errors, in metres and radians. NaN leaves one to the settings."""

    distance: float = math.nan
    distance_ppm: float = 0.0
    angle: float = math.nan
    direction: float = math.nan
    azimuth: float = math.nan
    zenith: float = math.nan
    rise: float = math.nan
    rise_ppm: float = 0.0
    instrument_centring: float = 0.0
    target_centring: float = 0.0
    vertical_centring: float = 0.0
    levelling: float = math.nan  # for the root of a metre, or of a turn


class InHorizon(NamedTuple):
    horizontal: float
    vertical: float


@dataclass(frozen=True)
class Options:
    """`stated` names those that the project or an inline option gave. `refraction` is the usual k."""

    length_unit: str = "m"
    multiplier: float = 1.0
    angle_unit: str = ""
    gon_error: float = MILLIGON
    north_first: bool = True
    station_first: bool = True
    three_dimensional: bool = True
    reduces: bool = False
    delta: bool = False
    west_positive: bool = True
    ellipsoidal: bool = False
    separator: str = "-"
    map_mode: bool = False
    refraction: float = math.nan
    precision: Precision = field(default_factory=Precision)
    adds_ppm: bool = True
    always_centring: bool = False
    counts_turns: bool = False
    vector_correlations: bool = False
    vector_side_shots: bool = False
    vector_factor: InHorizon = field(default=InHorizon(1.0, 1.0))
    vector_centring: InHorizon = field(default=InHorizon(0.0, 0.0))
    vector_sd: InHorizon = field(default=InHorizon(math.nan, math.nan))
    vector_ppm: InHorizon = field(default=InHorizon(0.0, 0.0))
    stated: frozenset[str] = frozenset()

    @property
    def metres(self) -> float:
        """In one unit of a length as written."""
        return METRES[self.length_unit] * self.multiplier

    @property
    def fine_radians(self) -> float:
        """In one unit of an angle's standard error."""
        return self.gon_error if self.angle_unit == "gon" else ARC_SECOND

    def stating(self, changes: Mapping[str, object]) -> Options:
        given: dict = {**changes, "stated": self.stated | changes.keys()}
        return replace(self, **given)

    def restoring(self, defaults: Options, names: Sequence[str]) -> Options:
        given: dict = {name: getattr(defaults, name) for name in names}
        return replace(self, **given, stated=self.stated.difference(names) | defaults.stated.intersection(names))


Changes = dict[str, object]


def _only(words: Sequence[str]) -> str:
    if len(words) != 1:
        raise BadLine(tr("this option takes one value. Correct the line."))
    return words[0]


def _is_on(word: str) -> bool:
    return keyword(word, ("ON", "OFF")) == "ON"


def _factor(word: str) -> float:
    if not 1 / LARGEST_FACTOR <= number(word) <= LARGEST_FACTOR:
        raise BadLine(tr("{text} is no usable factor. Correct it.", text=quoted(word)))
    return number(word)


def usual_refraction(word: str) -> float:
    refraction = REFRACTION_RATIO * number(word)
    if abs(refraction) > LARGEST_REFRACTION:
        raise BadLine(tr("{text} is no coefficient of refraction. The usual one is 0.07.", text=quoted(word)))
    return refraction


def _units(words: Sequence[str]) -> Changes:
    changes: Changes = {}
    for word in words:
        found = keyword(word, [*LINEAR_UNITS, *ANGULAR_UNITS, *GON_ERRORS])
        if found in LINEAR_UNITS:
            changes["length_unit"] = LINEAR_UNITS[found]
        elif found in ANGULAR_UNITS:
            changes["angle_unit"] = ANGULAR_UNITS[found]
        else:
            changes["gon_error"] = GON_ERRORS[found]
    return changes


def _order(words: Sequence[str]) -> Changes:
    changes: Changes = {}
    for word in words:
        found = keyword(word.replace("-", ""), ("NE", "EN", "ATFROMTO", "FROMATTO"))
        if found in ("NE", "EN"):
            changes["north_first"] = found == "NE"
        else:
            changes["station_first"] = found == "ATFROMTO"
    return changes


def _separator(words: Sequence[str]) -> Changes:
    if len(_only(words)) != 1:
        raise BadLine(tr("the separator must be one character. Correct it."))
    return {"separator": words[0]}


def _map_mode(words: Sequence[str]) -> Changes:
    if len(words) > 1:
        raise BadLine(tr("angles are not computed from a map's bearings. Write .MAPMODE ON alone, or give the angles."))
    return {"map_mode": _is_on(words[0])}


def _choice(name: str, true: str, false: str) -> Callable[[Sequence[str]], Changes]:
    return lambda words: {name: keyword(_only(words), (true, false)) == true}


class _Inline(NamedTuple):
    """Written bare, an option gives the fields in `restores` the project's values again."""

    changes: Callable[[Sequence[str]], Changes]
    restores: tuple[str, ...]


_INLINE = {
    "ADDCENTERING": _Inline(_choice("always_centring", "ON", "OFF"), ("always_centring",)),
    "DELTA": _Inline(_choice("delta", "ON", "OFF"), ("delta",)),
    "EDM": _Inline(_choice("adds_ppm", "ADDITIVE", "PROPAGATED"), ("adds_ppm",)),
    "ELEVATION": _Inline(_choice("ellipsoidal", "ELLIPSOIDAL", "ORTHOMETRIC"), ("ellipsoidal",)),
    "LONGITUDE": _Inline(_choice("west_positive", "POSITIVEWEST", "NEGATIVEWEST"), ("west_positive",)),
    "MAPMODE": _Inline(_map_mode, ("map_mode",)),
    "MULTIPLIER": _Inline(lambda words: {"multiplier": _factor(_only(words))}, ("multiplier",)),
    "ORDER": _Inline(_order, ("north_first", "station_first")),
    "REFRACTION": _Inline(lambda words: {"refraction": usual_refraction(_only(words))}, ("refraction",)),
    "SEPARATOR": _Inline(_separator, ("separator",)),
    "UNITS": _Inline(_units, ("length_unit", "angle_unit", "gon_error")),
}
DIMENSIONS = ("2D", "3D", "3REDUCE")
OPTION_NAMES = (*_INLINE, *DIMENSIONS, "GPS", "INCLUDE", "INSTRUMENT", *REPORT_ONLY, *NOT_APPLIED)


def option_name(code: str) -> str:
    found = completions(code.removeprefix("."), OPTION_NAMES)
    if len(found) > 1:
        raise BadLine(tr("{text} may be {advice}. Write it out.", text=quoted(code), advice=", ".join(found)))
    if not found or found[0] in NOT_APPLIED:
        text = tr(
            "the option {text} may change names or values, and cannot be applied here. Apply it to the data and remove it."
        )
        raise BadLine(text.format(text=quoted(code)))
    return found[0]


def with_inline(options: Options, defaults: Options, name: str, words: Sequence[str]) -> Options:
    if name in DIMENSIONS:
        return options.stating({"three_dimensional": name != "2D", "reduces": name == "3REDUCE"})
    if name == "GPS":
        return _with_vector_option(options, defaults, words)
    if not words:
        return options.restoring(defaults, _INLINE[name].restores)
    return options.stating(_INLINE[name].changes(words))


def _with_vector_option(options: Options, defaults: Options, words: Sequence[str]) -> Options:
    known = ("WEIGHT", "FACTOR", "CENTERING", "DEFAULT", "NETWORK", "SIDESHOT")
    name, values = keyword(" ".join(words[:1]), known), words[1:]
    if name in ("NETWORK", "SIDESHOT"):
        if values:
            raise BadLine(tr("this option is applied only to all vectors that follow. Remove what stands after it."))
        return options.stating({"vector_side_shots": name == "SIDESHOT"})
    if name == "WEIGHT":
        return options.stating(_choice("vector_correlations", "STDERRCORRELATION", "COVARIANCE")(values))
    names = {"FACTOR": ["vector_factor"], "CENTERING": ["vector_centring"], "DEFAULT": ["vector_sd", "vector_ppm"]}[
        name
    ]
    if not values:
        return options.restoring(defaults, names)
    if [word.upper() for word in values] == ["OFF"]:
        return options.restoring(Options(), names)
    read = _factor if name == "FACTOR" else not_negative
    pairs = [InHorizon(read(level), read(upright)) for level, upright in _by_horizon(values, len(names))]
    return options.stating(dict(zip(names, pairs)))


def _by_horizon(words: Sequence[str], count: int) -> list[tuple[str, str]]:
    """`count` horizontal values, which are the vertical ones too unless VERT and as many others follow."""
    if len(words) == count:
        return list(zip(words, words))
    if len(words) != 2 * count + 1 or not completions(words[count], ["VERTICAL"]):
        raise BadLine(tr("the values of this option are not complete. Write them as in .GPS FACTOR 2 VERT 3."))
    return list(zip(words[:count], words[count + 1 :]))
