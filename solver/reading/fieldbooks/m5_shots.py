"""A total station's measurement in M5, and the offset that leads from its prism to its point."""

from __future__ import annotations

import math

from ...language import tr
from .m5_lines import M5Line
from .offsets import at_offset
from .records import Shot

# In English and in German.
SLOPE_DISTANCES, DISTANCES = ("SD", "D"), ("HD", "E")
VERTICALS = ("V1", "V2", "V3", "V4")
# From the prism to the point: the real part away from the instrument, the imaginary part to the right as seen from it.
# The labels say where the prism stood: in front, behind, left or right.
LEVEL_OFFSETS = {"Tv": 1 + 0j, "Th": -1 + 0j, "Tl": 1j, "Tr": -1j}
ALONG_THE_SIGHT = "Ts"
_OF_A_SHOT = {"Hz", "h", "Z", *SLOPE_DISTANCES, *DISTANCES, *VERTICALS}


def is_shot(record: M5Line) -> bool:
    """A record with both distances is a line that was computed between two points."""
    if record.label_of(*SLOPE_DISTANCES) and record.label_of(*DISTANCES):
        return False
    return bool(record.label_of("Hz", *SLOPE_DISTANCES, *VERTICALS))


def shot_of(record: M5Line, name: str, station_height: float) -> Shot:
    if unknown := sorted(record.values.keys() - _OF_A_SHOT):
        text = tr("{labels} is not known in a measurement. Export SD, Hz and V1, or remove the line.")
        raise ValueError(text.format(labels=", ".join(unknown)))
    if "Z" in record.values and math.isnan(station_height):
        raise ValueError(tr("the measurement has a height, but its station has none. Add the station's record (S)."))
    return Shot(
        record.line,
        name,
        direction=record.angle("Hz"),
        zenith=_zenith(record),
        slope_distance=record.length(*SLOPE_DISTANCES) or math.nan,
        distance=record.length(*DISTANCES) or math.nan,
        rise=record.length("h"),
        height_difference=record.length("Z") - station_height,
    )


def _zenith(record: M5Line) -> float:
    """V1 is the zenith angle. V2 and V3 count from the horizon, and V4 is the slope in percent."""
    label = record.label_of(*VERTICALS)
    if label == "V4":
        return math.pi / 2 - math.atan(record.number(label) / 100)
    return record.angle(label) if label == "V1" else (math.pi / 2 - record.angle(label)) % math.tau


def with_offset(shot: Shot, offset: M5Line) -> Shot:
    """The sight that would have been measured to the point itself."""
    is_slope = math.isfinite(shot.slope_distance + shot.zenith)
    if not is_slope and (math.isnan(shot.distance) or ALONG_THE_SIGHT in offset.values):
        text = tr("the offset in line {row} needs a distance and a zenith angle. Add them, or remove the offset.")
        raise ValueError(text.format(row=offset.line))
    lengths = {label: offset.length(label) for label in offset.values if abs(offset.length(label)) > 0}
    shift = sum(length * LEVEL_OFFSETS.get(label, 0j) for label, length in lengths.items())
    written = ", ".join(f"{label} {offset.values[label].text} {offset.values[label].unit}" for label in lengths)
    shot = shot._replace(remark=tr("the offset {offset} is applied", offset=written) if lengths else "")
    return at_offset(shot._replace(slope_distance=shot.slope_distance + lengths.get(ALONG_THE_SIGHT, 0.0)), shift)
