"""Every setting, declared once. The dock, Processing and the command line build their controls from this."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..errors import TrigpointError
from ..language import mark, tr

LENGTHS = {"m": mark("Metres"), "ft": mark("International feet"), "us-ft": mark("US survey feet")}


@dataclass(frozen=True)
class Option:
    """How a setting is shown and checked. A number whose default is None may stay unset."""

    section: str
    label: str
    default: Any
    choices: Mapping[str, str] | None = None
    least: float = 0.0
    most: float = 1e6
    unit: str = ""


def _option(section: str, label: str, default: Any, choices: Mapping[str, str] | None = None, **limits: Any) -> Any:
    return field(default=default, metadata={"option": Option(section, label, default, choices, **limits)})


@dataclass(frozen=True)
class Settings:
    """How to read and adjust a network. `docs/reference.md` lists the settings."""

    angle_unit: str = _option(
        "units",
        mark("Angles"),
        "",
        {
            "": mark("As the values show"),
            "gon": mark("Gon"),
            "deg": mark("Decimal degrees"),
            "dms": mark("Degrees, minutes, seconds"),
            "ddd.mmss": mark("Packed ddd.mmss"),
        },
    )
    length_unit: str = _option("units", mark("Lengths"), "", {"": mark("As the CRS, else metres"), **LENGTHS})
    frame: str = _option(
        "units",
        mark("Values are"),
        "ground",
        {"ground": mark("Measured on the ground"), "plane": mark("Already on the grid, or local")},
    )
    distance_mm: float = _option("instrument", mark("Distance"), 2.0, unit="mm")
    distance_ppm: float = _option("instrument", mark("Distance, by length"), 2.0, unit="ppm")
    direction_seconds: float = _option("instrument", mark("Direction"), 3.0, least=1e-4, unit="″")
    zenith_seconds: float = _option("instrument", mark("Zenith angle"), 3.0, least=1e-4, unit="″")
    centring_mm: float = _option("instrument", mark("Centring, each end"), 0.0, unit="mm")
    levelling_mm: float = _option("instrument", mark("Levelling over 1 km"), 1.0, least=1e-4, unit="mm")
    gnss_mm: float = _option("instrument", mark("GNSS vector"), 5.0, least=1e-4, unit="mm")
    gnss_ppm: float = _option("instrument", mark("GNSS vector, by length"), 1.0, unit="ppm")
    height_unit: str = _option("earth", mark("Heights"), "", {"": mark("As the lengths"), **LENGTHS})
    coordinate_unit: str = _option("earth", mark("Coordinates, if no CRS"), "", {"": mark("As the lengths"), **LENGTHS})
    project_height: float | None = _option("earth", mark("Project height"), None, least=-4e4, most=4e4)
    geoid_height: float = _option("earth", mark("Geoid height"), 0.0, least=-200, most=200, unit="m")
    refraction: float = _option("earth", mark("Refraction coefficient"), 0.13, least=-20, most=20)
    estimate_scale: bool = _option("earth", mark("Estimate a distance scale"), False)
    estimate_constant: bool = _option("earth", mark("Estimate an additive constant"), False)
    estimate_refraction: bool = _option("earth", mark("Estimate the refraction"), False)
    snoop: bool = _option("testing", mark("Remove blunders one by one (data snooping)"), False)
    robust: str = _option(
        "testing",
        mark("Robust weights"),
        "",
        {"": mark("None"), "huber": mark("Huber"), "danish": mark("Danish"), "l1": mark("L1 norm")},
    )
    method: str = _option(
        "testing",
        mark("Adjust by"),
        "coordinates",
        {"coordinates": mark("Coordinates"), "conditions": mark("Conditions")},
    )
    sigma: str = _option(
        "testing",
        mark("Scale precision by"),
        "",
        {"": mark("The fit, or as the file says"), "aposteriori": mark("The fit"), "apriori": mark("The stated sd")},
    )
    confidence: float = _option("testing", mark("Confidence of ellipses"), 95.0, least=1, most=99.999, unit="%")
    significance: float = _option("testing", mark("Significance of tests"), 5.0, least=0.001, most=50, unit="%")
    power: float = _option("testing", mark("Power of tests"), 80.0, least=50, most=99.99, unit="%")
    magnification: float | None = _option("testing", mark("Magnify ellipses by"), None, least=0.001, most=1e9)
    tolerance_mm: float | None = _option("tolerances", mark("Largest semi-axis"), None, least=1e-4, unit="mm")
    relative_mm: float | None = _option("tolerances", mark("Between neighbours"), None, unit="mm")
    relative_ppm: float | None = _option("tolerances", mark("Between neighbours, by length"), None, unit="ppm")
    least_redundancy: float | None = _option("tolerances", mark("Least redundancy"), None, most=1)
    xy_order: str = _option(
        "input",
        mark("Fields X and Y are"),
        "",
        {"": mark("Decided from the data"), "en": mark("X east, Y north"), "ne": mark("X north, Y east")},
    )
    snap_tolerance: float = _option("input", mark("Match line ends within"), 0.5, unit="m")
    add_unknown_points: bool = _option("input", mark("Add unknown ids as new points"), False)

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if option.choices is not None:
                allowed = ", ".join(filter(None, option.choices))
                valid = isinstance(value, str) and value in option.choices
            else:
                allowed = f"{option.least:g} … {option.most:g}"
                number = isinstance(value, (int, float)) and math.isfinite(value)
                valid = value == option.default or (number and option.least <= value <= option.most)
            if not valid:
                text = tr(
                    "The setting {name} cannot be {value}. Use {allowed}.", name=name, value=value, allowed=allowed
                )
                raise TrigpointError(text)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The extra unknowns that are asked for."""
        return tuple(name for name in ("scale", "constant", "refraction") if getattr(self, f"estimate_{name}"))

    @property
    def has_tolerances(self) -> bool:
        return any(getattr(self, name) is not None for name in options_in("tolerances"))


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Settings)}
SECTIONS = {
    "units": mark("Units"),
    "instrument": mark("Instrument precision"),
    "earth": mark("Heights and the earth"),
    "testing": mark("Blunders and statistics"),
    "tolerances": mark("Tolerances"),
    "input": mark("Reading the input"),
}
# Relative positional precision in the ALTA/NSPS land title survey standards of 2021.
ALTA_NSPS = {"relative_mm": 20.0, "relative_ppm": 50.0, "confidence": 95.0}


def options_in(*sections: str) -> dict[str, Option]:
    return {name: option for name, option in OPTIONS.items() if option.section in sections}
