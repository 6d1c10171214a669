"""The table of points."""

from __future__ import annotations

import numpy as np

from ...errors import Finding
from ...geometry.projection import Projection, projection_of
from ...language import listing, tr
from ...network.model import ROLE_NAMES, Points, Role
from ...network.settings import Settings
from ...network.units import Units, metres_in
from .cells import LENGTH_UNITS, Cells
from .fields import FIXED_FLAGS, ROLES, STORED
from .headers import has_degrees

METRES_A_DEGREE = 111_200.0
OTHER_FRAME = 1.0  # metres between an instrument's and a list's coordinates of one point


def units_of(cells: Cells, settings: Settings, crs: str, measured: str) -> Units:
    """`measured` is the unit that the observation tables show for their lengths, if any."""
    projection = projection_of(crs) if crs else None
    own = projection.unit if projection and not projection.geographic else ""
    _check_degrees(cells, projection)
    stated = cells.unit("east" if "east" in cells else "x", [*LENGTH_UNITS, "deg"])
    if own and stated and stated != own and {stated, own} != {"ft", "us-ft"}:
        cells.fault(
            None,
            tr(
                "the header gives the coordinates in {stated}, but the CRS has {own}. Correct one of them.",
                stated=stated,
                own=own,
            ),
        )
    if stated in ("mm", "cm", "km") or (stated == "deg" and not projection):
        cells.fault(
            None,
            tr(
                "coordinates in {stated} cannot be used as they are. Give their CRS, or convert them to metres or feet.",
                stated=stated,
            ),
        )
    coordinate = projection.unit if projection else stated or settings.coordinate_unit
    usual = settings.length_unit or own or (coordinate if coordinate != "deg" else "") or measured or "m"
    height = (
        cells.unit("height", ("m", "ft", "us-ft"))
        or settings.height_unit
        or (projection and projection.height_unit)
        or usual
    )
    return Units(coordinate or usual, height, usual, settings.angle_unit or "gon")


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


def read_points(cells: Cells, notes: list[Finding], metres: float, tolerance: float) -> tuple[Points, bool]:
    """The points, and whether their first two coordinates came from fields X and Y, which may mean either."""
    table = cells.table
    if "id" not in cells:
        cells.missing("id")
    ids = cells.texts("id")
    first_row: dict[str, int] = {}
    for index, name in enumerate(ids if "id" in cells else ()):
        if not name:
            cells.fault(index, tr("the point has no id. Give it one."))
        elif first_row.setdefault(name, index) != index:
            text = tr(
                "the id {name} is a duplicate of row {row}. Rename or remove one of the two.",
                name=name,
                row=table.rows[first_row[name]],
            )
            if not isinstance(cells.raw("id")[index], str):
                text += " " + tr("The field holds numbers, so ids such as 007 and 7 have collided: load it as text.")
            cells.fault(index, text)

    drawn = table.geometry if table.geometry is not None else np.full((len(table), 3), np.nan)
    lettered = (
        "east" not in cells and "north" not in cells and table.geometry is None and ("x" in cells or "y" in cells)
    )
    names = ("x", "y") if lettered else ("east", "north")
    if (names[0] in cells) != (names[1] in cells) and table.geometry is None:
        cells.missing(names[names[0] in cells])
    coordinates = np.column_stack([cells.numbers(name) for name in (*names, "height")])
    blank = np.isnan(coordinates[:, :2])
    if all(name in cells for name in names):
        cells.fault(blank[:, 0] != blank[:, 1], tr("only one of east and north is given. Give both, or neither."))
    if apart := [
        ids[index] for index in np.flatnonzero(np.hypot(*(coordinates - drawn)[:, :2].T) * metres > tolerance)
    ]:
        text = tr(
            "east and north differ from the geometry at {names}. The fields are used; empty them to use the geometry.",
            names=listing(apart),
        )
        notes.append(Finding("reading", f"{table.name}: {text}", tuple(apart)))
    coordinates[blank.any(axis=1), :2] = drawn[blank.any(axis=1), :2]
    coordinates[:, 2] = np.where(np.isnan(coordinates[:, 2]), drawn[:, 2], coordinates[:, 2])

    advice = ", ".join(ROLE_NAMES)
    role = cells.words("role", ROLES, -1, advice)
    role = np.where(role < 0, cells.words("fixed", FIXED_FLAGS, Role.NEW, "1, 0, yes, no"), role)
    height_role = cells.words("height_role", ROLES, -1, advice)
    roles = np.column_stack([role, np.where(height_role < 0, role, height_role)])
    given = ~np.isnan(coordinates)
    control = (roles == Role.FIXED) | (roles == Role.WEIGHTED)
    cells.fault(
        control.any(axis=1) & ~(control & given[:, 1:]).any(axis=1),
        tr("a fixed or weighted point needs coordinates. Give them, or make its role new."),
    )
    sd = np.empty((len(table), 3))
    for axis, name in enumerate(("sd_east", "sd_north", "sd_height")):
        sd[:, axis] = cells.numbers(name) * LENGTH_UNITS[cells.unit(name, LENGTH_UNITS) or "mm"]
        weighted = (roles[:, axis // 2] == Role.WEIGHTED) & given[:, axis]
        if axis == 2:  # a position may be weighted without its height being meant
            unmeant = weighted & np.isnan(sd[:, 2]) & (height_role < 0) & given[:, 0]
            roles[unmeant, 1], weighted = Role.NEW, weighted & ~unmeant
        cells.fault(
            weighted & ~(sd[:, axis] > 1e-9),
            tr("a weighted point needs {name} above zero, in millimetres. Give it, or change the role.", name=name),
        )
    coordinates[np.isinf(coordinates)] = np.nan
    stored = _stored(cells, roles, np.hypot(*(coordinates - drawn)[:, :2].T) * metres) & given[:, 1:]
    return Points.build(ids, coordinates, roles, sd, table.rows, cells.texts("description"), stored), lettered


def _stored(cells: Cells, roles: np.ndarray, from_drawn: np.ndarray) -> np.ndarray:
    """Which positions and heights an instrument computed. Control that was typed in far from them is in another frame."""
    stored = cells.words("stored", STORED, 0, ", ".join(STORED))[:, None] & [1, 2] > 0
    if (stored[:, 0] & (roles[:, 0] != Role.NEW) & (from_drawn > OTHER_FRAME)).any():
        stored[:] = False
    return stored & (roles == Role.NEW)


def ground_metres(units: Units) -> float:
    """About how many metres one unit of east or north is."""
    return METRES_A_DEGREE if units.coordinate == "deg" else metres_in(units.coordinate)
