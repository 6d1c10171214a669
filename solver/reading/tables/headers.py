"""What a table holds, and what its headers mean where the name alone does not say."""

from __future__ import annotations

from ...errors import Finding
from ...language import tr
from .cells import Cells
from .fields import MEASURED, OBSERVATION_FIELDS, POINT_FIELDS, match_fields, split_header
from .table import Table

# Booking sheets use these for a circle reading too.
_CIRCLE_OR_ANGLE = ("ha", "har", "hangle", "hzangle", "horizangle", "horizontalangle")
_IN_DEGREES = ("longitude", "lon", "long", "latitude", "lat")


def holds_points(table: Table) -> bool:
    as_points, as_rows = (
        match_fields(list(table.columns), each, table.mapping).keys() for each in (POINT_FIELDS, OBSERVATION_FIELDS)
    )
    has_coordinates = bool(as_points & {"east", "north", "x", "y"})
    has_values = bool(as_rows & {"value", "line_length", *MEASURED})
    if as_rows >= {"station", "target"}:
        return has_coordinates and not has_values and "type" not in as_rows
    return has_coordinates or "role" in as_points or not has_values


def _word(cells: Cells, name: str) -> str:
    """The field's header without its unit; empty where it was mapped by hand, which leaves no doubt."""
    if name in cells.table.mapping:
        return ""
    return split_header(cells.headers.get(name, ""))[0]


def point_cells(table: Table, faults: list[Finding]) -> Cells:
    cells = Cells(table, POINT_FIELDS, faults)
    if _word(cells, "id") and not any(cells.texts("id")):  # QGIS gives every new layer an empty `id`
        others = [
            header for header in table.columns if header != cells.headers["id"] and header not in cells.headers.values()
        ]
        if header := match_fields(others, {"id": POINT_FIELDS["id"]}).get("id"):
            cells.headers["id"] = header
    _tell_heights_apart(cells)
    return cells


def _letter(header: str) -> str:
    """The header without its unit, in its own case."""
    return header.strip()[:1] if split_header(header)[0] == "h" else ""


def _tell_heights_apart(cells: Cells) -> None:
    """Side by side, h is above the ellipsoid and H above the geoid."""
    by_letter = {_letter(header): header for header in cells.table.columns}
    is_free = "ellipsoidal_height" not in cells and "ellipsoidal_height" not in cells.table.mapping
    if by_letter.keys() >= {"h", "H"} and _word(cells, "height") == "h" and is_free:
        cells.headers.update(height=by_letter["H"], ellipsoidal_height=by_letter["h"])


def may_be_ellipsoidal(cells: Cells) -> bool:
    return _word(cells, "height") == "h" and _letter(cells.headers["height"]) == "h"


def has_degrees(cells: Cells) -> bool:
    """Whether the headers say that the coordinates are longitude and latitude."""
    return any(_word(cells, name) in _IN_DEGREES for name in ("east", "north"))


def observation_cells(
    table: Table, faults: list[Finding], notes: list[Finding], points_have_positions: bool = True
) -> Cells:
    cells = Cells(table, OBSERVATION_FIELDS, faults)

    def take(name: str, meaning: str, text: str) -> None:
        header = cells.headers[meaning] = cells.headers.pop(name)
        notes.append(table.fault(None, text.format(header=header), "reading"))

    _read_at_from_to(cells)
    fields = cells.headers.keys()
    if _word(cells, "angle") in _CIRCLE_OR_ANGLE and not fields & {"backsight", "direction", "type"}:
        take("angle", "direction", tr("{header} is taken as a circle reading, because there is no backsight."))
    if _word(cells, "sd") == "sd" and _is_booking_sheet(cells):
        take("sd", "slope_distance", tr("{header} is taken as the slope distance."))
    has_distances = fields & {"value", "distance", "slope_distance"}
    has_angles = fields & {"direction", "angle", "azimuth", "bearing"}
    is_line = "height_difference" in cells and not has_angles
    if _word(cells, "line_length") in ("length", "laenge") and not has_distances and not is_line:
        take("line_length", "distance", tr("{header} is taken as the measured horizontal distance."))
    elif _word(cells, "distance") in ("distance", "dist") and "zenith" in cells and "slope_distance" not in cells:
        text = tr("{header} is taken as horizontal. If it was measured along the sight, map it to slope_distance.")
        notes.append(table.fault(None, text.format(header=cells.headers["distance"]), "reading"))
    elif _word(cells, "sd") == "sd" and has_angles and not has_distances:
        text = tr("{header} is taken as the standard deviation. If it is the slope distance, map it to slope_distance.")
        notes.append(table.fault(None, text.format(header=cells.headers["sd"]), "reading"))
    has_other_fields = fields & {"type", "direction", "angle", "line_length"}
    is_levelling = fields >= {"distance", "height_difference"} and not has_other_fields
    if is_levelling and not points_have_positions:
        take("distance", "line_length", tr("{header} is taken as the length of the levelling line."))
    return cells


def _read_at_from_to(cells: Cells) -> None:
    """Beside a field for the station, `From` is the backsight."""
    if "backsight" in cells or "backsight" in cells.table.mapping:
        return
    free = [header for header in cells.table.columns if header not in cells.headers.values()]
    if _word(cells, "station") == "from":
        if station := match_fields(free, {"station": OBSERVATION_FIELDS["station"]}).get("station"):
            cells.headers.update(backsight=cells.headers["station"], station=station)
    elif backsight := next((header for header in free if split_header(header)[0] == "from"), ""):
        cells.headers["backsight"] = backsight


def _is_booking_sheet(cells: Cells) -> bool:
    """A row with both angles cannot have one standard deviation, so its `SD` is the slope distance."""
    if cells.headers.keys() & {"value", "slope_distance"} or "zenith" not in cells:
        return False
    horizontal = cells.texts("direction" if "direction" in cells else "angle")
    return any(map(all, zip(horizontal, cells.texts("zenith"), cells.texts("sd"))))


def is_named_vertical_angle(cells: Cells) -> bool:
    return _word(cells, "zenith") == "verticalangle"


def may_be_elevation(cells: Cells) -> bool:
    """A vertical angle may be counted from the zenith or from the horizon."""
    return _word(cells, "zenith") in ("va", "verticalangle", "vertangle", "vangle")
