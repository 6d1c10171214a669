"""The units of a network, from its CRS, the headers of its points and the settings."""

from __future__ import annotations

from ...geometry.projection import Projection, projection_of
from ...language import tr
from ...network.settings import Settings
from ...network.units import GEOGRAPHIC_UNITS, METRES, Units, metres_in
from .cells import LENGTH_UNITS, Cells
from .degrees import SEXAGESIMAL
from .headers import has_degrees

METRES_A_DEGREE = 111_200.0


def units_of(cells: Cells, settings: Settings, crs: str, measured: str) -> Units:
    """`measured` is the unit that the observation tables show for their lengths, if any."""
    projection = projection_of(crs) if crs else None
    _check_degrees(cells, projection)
    stated = cells.unit("east" if "east" in cells else "x", [*LENGTH_UNITS, *GEOGRAPHIC_UNITS, *SEXAGESIMAL])
    if stated in SEXAGESIMAL:
        stated = projection.unit if projection and projection.geographic else "deg"
    _check_stated_unit(cells, stated, projection)
    if projection:
        coordinate, crs_height = projection.unit, projection.height_unit
    else:
        coordinate, crs_height = stated or settings.coordinate_unit, ""
    coordinate_length = "" if coordinate in GEOGRAPHIC_UNITS else coordinate
    length = settings.length_unit or coordinate_length or measured or "m"
    stated_height = cells.unit("height" if "height" in cells else "ellipsoidal_height", METRES)
    height = stated_height or settings.height_unit or crs_height or length
    return Units(coordinate or length, height, length, settings.angle_unit or "gon")


def ground_metres(units: Units) -> float:
    """About how many metres one unit of east or north is."""
    return METRES_A_DEGREE if units.geographic else metres_in(units.coordinate)


def _check_stated_unit(cells: Cells, stated: str, projection: Projection | None) -> None:
    if stated and projection and (stated in GEOGRAPHIC_UNITS or not projection.geographic):
        both_feet = {stated, projection.unit} == {"ft", "us-ft"}
        if stated != projection.unit and not both_feet:
            text = tr("the header gives the coordinates in {stated}, but the CRS has {own}. Correct one of them.")
            cells.fault(None, text.format(stated=stated, own=projection.unit))
    if stated in ("mm", "cm", "km") or (stated in GEOGRAPHIC_UNITS and not projection):
        text = tr(
            "coordinates in {stated} cannot be used as they are. Give their CRS, or convert them to metres or feet."
        )
        cells.fault(None, text.format(stated=stated))


def _check_degrees(cells: Cells, projection: Projection | None) -> None:
    """Longitude and latitude are never taken as metres. Beside a geometry in a grid they are just attributes."""
    if not has_degrees(cells) or (projection and projection.geographic):
        return
    if cells.table.geometry is not None:
        cells.headers = {name: header for name, header in cells.headers.items() if name not in ("east", "north")}
    elif any(cells.texts("east")):
        text = tr(
            "the coordinates are longitude and latitude, and need a geographic CRS. Give it (--crs, such as EPSG:4326), or name the fields east and north."
        )
        cells.fault(None, text)
