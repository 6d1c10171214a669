"""Every setting, declared once. The dock, Processing and the command line build their controls from this."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ..errors import TrigpointError
from ..language import mark, tr

Value = TypeVar("Value")
GNSS_FRAME = ("gnss_scale", "gnss_rotation_x", "gnss_rotation_y", "gnss_rotation_z")
LENGTHS = {"m": mark("Metres"), "ft": mark("International feet"), "us-ft": mark("US survey feet")}


@dataclass(frozen=True)
class Option:
    """How a setting is shown and checked. A number whose default is None may stay unset."""

    section: str
    label: str
    help: str
    default: Any
    choices: Mapping[str, str] | None = None
    least: float = 0.0
    most: float = 1e6
    unit: str = ""

    def allows(self, value: object) -> bool:
        if self.choices is not None:
            return isinstance(value, str) and value in self.choices
        if value == self.default:
            return True
        return isinstance(value, (int, float)) and self.least <= value <= self.most

    def allowed_text(self) -> str:
        if self.choices is not None:
            return ", ".join(filter(None, self.choices))
        if self.default is False:
            return "True, False"
        return f"{self.least:g} … {self.most:g}"


def _option(
    section: str,
    label: str,
    help: str,
    default: Value,
    choices: Mapping[str, str] | None = None,
    least: float = Option.least,
    most: float = Option.most,
    unit: str = "",
) -> Value:
    """A field of `Settings` that carries its `Option`."""
    return field(
        default=default, metadata={"option": Option(section, label, help, default, choices, least, most, unit)}
    )


@dataclass(frozen=True)
class Settings:
    """How to read and adjust a network. `docs/reference.md` lists the settings."""

    angle_unit: str = _option(
        "units",
        mark("Angles"),
        mark("The unit of angles whose table does not state one."),
        "",
        {
            "": mark("As the values show"),
            "gon": mark("Gon"),
            "deg": mark("Decimal degrees"),
            "dms": mark("Degrees, minutes, seconds"),
            "ddd.mmss": mark("Packed ddd.mmss"),
        },
    )
    length_unit: str = _option(
        "units",
        mark("Lengths"),
        mark("The unit of distances and other lengths whose table does not state one."),
        "",
        {"": mark("As the CRS, else metres"), **LENGTHS},
    )
    frame: str = _option(
        "units",
        mark("Values are"),
        mark(
            "With a CRS, ground values are reduced to the ellipsoid and the grid. Values on the grid are taken as they are."
        ),
        "ground",
        {"ground": mark("Measured on the ground"), "plane": mark("Already on the grid, or local")},
    )
    distance_mm: float = _option(
        "instrument",
        mark("Distance"),
        mark("The constant part of a distance's standard deviation, where its row gives none."),
        2.0,
        unit="mm",
    )
    distance_ppm: float = _option(
        "instrument",
        mark("Distance, by length"),
        mark(
            "The part of a distance's standard deviation that grows with its length. It is added to the constant part."
        ),
        2.0,
        unit="ppm",
    )
    direction_seconds: float = _option(
        "instrument",
        mark("Direction"),
        mark(
            "The standard deviation of one direction in arc seconds, where its row gives none. An angle counts as two directions."
        ),
        3.0,
        least=1e-4,
        unit="″",
    )
    zenith_seconds: float = _option(
        "instrument",
        mark("Zenith angle"),
        mark("The standard deviation of a zenith angle in arc seconds, where its row gives none."),
        3.0,
        least=1e-4,
        unit="″",
    )
    centring_mm: float = _option(
        "instrument",
        mark("Centring, each end"),
        mark("The standard deviation of setting up over a mark, at station and target alike."),
        0.0,
        unit="mm",
    )
    levelling_mm: float = _option(
        "instrument",
        mark("Levelling over 1 km"),
        mark("The standard deviation of a levelled height difference over 1 km. It grows with the root of the length."),
        1.0,
        least=1e-4,
        unit="mm",
    )
    gnss_mm: float = _option(
        "instrument",
        mark("GNSS vector"),
        mark("The constant part of the standard deviation of each component of a vector, where its row gives none."),
        5.0,
        least=1e-4,
        unit="mm",
    )
    gnss_ppm: float = _option(
        "instrument",
        mark("GNSS vector, by length"),
        mark("The part of a vector's standard deviation that grows with its length."),
        1.0,
        unit="ppm",
    )
    height_unit: str = _option(
        "earth", mark("Heights"), mark("The unit of the points' heights."), "", {"": mark("As the lengths"), **LENGTHS}
    )
    coordinate_unit: str = _option(
        "earth",
        mark("Coordinates, if no CRS"),
        mark("The unit of east and north where the points have no CRS."),
        "",
        {"": mark("As the lengths"), **LENGTHS},
    )
    project_height: float | None = _option(
        "earth",
        mark("Project height"),
        mark(
            "The height of points that have none, in the height unit. If it is not set, the median of the given heights serves."
        ),
        None,
        least=-4e4,
        most=4e4,
    )
    geoid_height: float = _option(
        "earth",
        mark("Geoid height"),
        mark("The height of the geoid above the ellipsoid. An error of 6.4 m changes lengths by 1 ppm."),
        0.0,
        least=-200,
        most=200,
        unit="m",
    )
    refraction: float = _option(
        "earth",
        mark("Refraction coefficient"),
        mark("The earth's radius over that of a line of sight. It corrects zenith angles."),
        0.13,
        least=-20,
        most=20,
    )
    estimate_scale: bool = _option(
        "earth", mark("Estimate a distance scale"), mark("Add an unknown scale of all distances, and test it."), False
    )
    estimate_constant: bool = _option(
        "earth",
        mark("Estimate an additive constant"),
        mark("Add an unknown constant to all distances, such as a prism's, and test it."),
        False,
    )
    estimate_refraction: bool = _option(
        "earth",
        mark("Estimate the refraction"),
        mark("Take the refraction coefficient as an unknown, and test it."),
        False,
    )
    snoop: bool = _option(
        "testing",
        mark("Remove blunders one by one (data snooping)"),
        mark("Remove the worst observation, test again, and go on until none is suspect."),
        False,
    )
    robust: str = _option(
        "testing",
        mark("Robust weights"),
        mark("Keep all observations, and lower the weight of those that misfit."),
        "",
        {"": mark("None"), "huber": mark("Huber"), "danish": mark("Danish"), "l1": mark("L1 norm")},
    )
    method: str = _option(
        "testing",
        mark("Adjust by"),
        mark("Conditions are for a network of distances alone. Both methods give the same result."),
        "coordinates",
        {"coordinates": mark("Coordinates"), "conditions": mark("Conditions")},
    )
    sigma: str = _option(
        "testing",
        mark("Scale precision by"),
        mark(
            "Whether ellipses and standard deviations are scaled by the fit (a posteriori) or follow from the stated sd (a priori). The last choice takes the stated sd unless the fit is significantly worse, so that a lucky fit cannot shrink the ellipses."
        ),
        "",
        {
            "": mark("The fit, or as the file says"),
            "aposteriori": mark("The fit"),
            "apriori": mark("The stated sd"),
            "tested": mark("The stated sd, or a worse fit"),
        },
    )
    confidence: float = _option(
        "testing",
        mark("Confidence of ellipses"),
        mark("The probability that a point lies within its ellipse. Tolerances hold at this level too."),
        95.0,
        least=1,
        most=99.999,
        unit="%",
    )
    significance: float = _option(
        "testing",
        mark("Significance of tests"),
        mark("The risk of a false alarm, for all observations together."),
        5.0,
        least=0.001,
        most=50,
        unit="%",
    )
    power: float = _option(
        "testing",
        mark("Power of tests"),
        mark("The probability of finding a blunder or a movement of the smallest detectable size."),
        80.0,
        least=50,
        most=99.99,
        unit="%",
    )
    magnification: float | None = _option(
        "testing",
        mark("Magnify ellipses by"),
        mark("How much larger ellipses and arrows are drawn. If it is not set, a round factor that suits is chosen."),
        None,
        least=0.001,
        most=1e9,
    )
    tolerance_mm: float | None = _option(
        "tolerances",
        mark("Largest semi-axis"),
        mark("The largest semi-axis that a point's ellipse may have."),
        None,
        least=1e-4,
        unit="mm",
    )
    relative_mm: float | None = _option(
        "tolerances",
        mark("Between neighbours"),
        mark("The constant part of the largest semi-axis allowed between two points that a sight joins."),
        None,
        unit="mm",
    )
    relative_ppm: float | None = _option(
        "tolerances",
        mark("Between neighbours, by length"),
        mark("The part of the tolerance between neighbours that grows with their distance."),
        None,
        unit="ppm",
    )
    least_redundancy: float | None = _option(
        "tolerances",
        mark("Least redundancy"),
        mark("The redundancy number, from 0 to 1, that each observation must reach."),
        None,
        most=1,
    )
    xy_order: str = _option(
        "input",
        mark("Fields X and Y are"),
        mark("Which way fields named X and Y run."),
        "",
        {"": mark("Decided from the data"), "en": mark("X east, Y north"), "ne": mark("X north, Y east")},
    )
    snap_tolerance: float = _option(
        "input",
        mark("Match line ends within"),
        mark("How near to a point the end of a drawn line must be, where the line names no ids."),
        0.5,
        unit="m",
    )
    add_unknown_points: bool = _option(
        "input",
        mark("Add unknown ids as new points"),
        mark("Take an id that only the observations know for a new point, and not for a typing error."),
        False,
    )
    plumb_mm: float = _option(
        "instrument",
        mark("Plumb line"),
        mark("The standard deviation of a plumb line, sideways, where its row gives none."),
        1.0,
        least=1e-4,
        unit="mm",
    )
    height_mm: float = _option(
        "instrument",
        mark("Instrument, target height"),
        mark(
            "The standard deviation of an instrument or target height, at each end. It weakens zenith angles, slope distances and vectors."
        ),
        0.0,
        unit="mm",
    )
    closure_seconds: float | None = _option(
        "closures",
        mark("Angular, times √angles"),
        mark("A traverse's angular misclosure may be this many arc seconds, times the root of its number of angles."),
        None,
        least=1e-4,
        unit="″",
    )
    closure_ratio: float | None = _option(
        "closures",
        mark("Linear, 1 in"),
        mark("A traverse's linear misclosure may be its length over this number, such as 10000."),
        None,
        least=1,
        most=1e9,
    )
    closure_mm: float | None = _option(
        "closures",
        mark("Linear, constant part"),
        mark("The constant part of the linear misclosure that a traverse may have. It is added to the part by length."),
        None,
        least=1e-4,
        unit="mm",
    )
    closure_levelling_mm: float | None = _option(
        "closures",
        mark("Levelling, times √km"),
        mark("A level loop or line may miss by this many millimetres, times the root of its length in km."),
        None,
        least=1e-4,
        unit="mm",
    )

    deflections: bool = _option(
        "earth",
        mark("Deflections from the geoid's slope"),
        mark(
            "Take the deflection of the vertical from the slope of the geoid grid, where a point has none of its own."
        ),
        False,
    )
    estimate_by_group: bool = _option(
        "earth",
        mark("Estimate these for each group"),
        mark(
            "Give each group of observations its own distance scale, additive constant and refraction, where these are estimated."
        ),
        False,
    )
    estimate_gnss_frame: bool = _option(
        "earth",
        mark("Estimate the GNSS frame"),
        mark("Add one scale and three rotations between the vectors and the CRS's datum, and test them."),
        False,
    )
    gnss_variance_scale: float = _option(
        "instrument",
        mark("GNSS variance scale"),
        mark("Multiplies the covariance of every vector. A processor's own figures are often several times too small."),
        1.0,
        least=1e-4,
    )
    gnss_centring_mm: float = _option(
        "instrument",
        mark("Antenna centring"),
        mark("The standard deviation of centring an antenna, at each end. It is added to every vector's covariance."),
        0.0,
        unit="mm",
    )
    gnss_height_mm: float = _option(
        "instrument",
        mark("Antenna height"),
        mark("The standard deviation of an antenna's height, at each end. It is added to every vector's covariance."),
        0.0,
        unit="mm",
    )
    detectable_mm: float | None = _option(
        "tolerances",
        mark("Detectable movement"),
        mark(
            "A movement of this size must show at each point, with the chosen power, if the network is measured twice."
        ),
        None,
        least=1e-4,
        unit="mm",
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if not option.allows(value):
                raise refused_setting(name, value, option.allowed_text())

    @property
    def parameters(self) -> tuple[str, ...]:
        """The extra unknowns that are asked for."""
        names = tuple(name for name in ("scale", "constant", "refraction") if getattr(self, f"estimate_{name}"))
        return names + GNSS_FRAME if self.estimate_gnss_frame else names

    @property
    def has_tolerances(self) -> bool:
        return any(getattr(self, name) is not None for name in options_in("tolerances"))

    @property
    def has_closure_limits(self) -> bool:
        return any(getattr(self, name) is not None for name in options_in("closures"))


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Settings)}
SECTIONS = {
    "units": mark("Units"),
    "instrument": mark("Instrument precision"),
    "earth": mark("Heights and the earth"),
    "testing": mark("Blunders and statistics"),
    "tolerances": mark("Tolerances"),
    "input": mark("Reading the input"),
    "closures": mark("Limits of closures"),
}
# Relative positional precision in the ALTA/NSPS land title survey standards of 2021.
ALTA_NSPS = {"relative_mm": 20.0, "relative_ppm": 50.0, "confidence": 95.0}


def options_in(*sections: str) -> dict[str, Option]:
    return {name: option for name, option in OPTIONS.items() if option.section in sections}


def refused_setting(name: str, value: object, allowed: str) -> TrigpointError:
    if isinstance(value, str):  # else the text “3” would look like a number
        value = tr("the text “{text}”", text=value)
    return TrigpointError(
        tr("The setting {name} cannot be {value}. Use {allowed}.", name=name, value=value, allowed=allowed)
    )
