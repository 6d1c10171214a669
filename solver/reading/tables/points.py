"""The table of points."""

from __future__ import annotations

import numpy as np

from ...errors import Finding
from ...geometry.projection import Projection
from ...language import listing, tr
from ...network.model import ROLE_NAMES, Kind, Observations, Points, Role, Use
from ...network.units import METRES, Units, metres_in
from .cells import LEAST_SD, Cells
from .degrees import geographic_column
from .fields import FIXED_FLAGS, ONE_AXIS_ROLES, POINT_SD, ROLES, STORED, STORED_HEIGHT, STORED_POSITION, plain
from .point_geoid import deflections, geoid_heights
from .point_precision import point_precision
from .point_units import ground_metres

OTHER_FRAME = 1.0  # metres between an instrument's and a list's coordinates of one point
_UNSTATED = -1
_ONE_AXIS = {plain(word): int(kind) for word, kind in ONE_AXIS_ROLES.items()}


def has_lettered_axes(cells: Cells) -> bool:
    """Whether the coordinates come from fields X and Y, which may each mean east or north."""
    if "east" in cells or "north" in cells or cells.table.geometry is not None:
        return False
    return "x" in cells or "y" in cells


def read_points(
    cells: Cells, notes: list[Finding], units: Units, projection: Projection | None, tolerance: float
) -> Points:
    """Fields further than `tolerance` from the geometry are noted."""
    table = cells.table
    ids = _ids(cells)
    drawn = np.full((len(table), 3), np.nan) if table.geometry is None else table.geometry
    coordinates = _written_coordinates(cells, units)
    ellipsoidal = _ellipsoidal_heights(cells, units)
    from_drawn = np.hypot(*(coordinates - drawn)[:, :2].T) * ground_metres(units)
    _note_disagreement(cells, notes, [ids[row] for row in np.flatnonzero(from_drawn > tolerance)])
    lacks_position = np.isnan(coordinates[:, :2]).any(axis=1)
    lacks_height = np.isnan(coordinates[:, 2]) & np.isnan(ellipsoidal)
    coordinates[lacks_position, :2] = drawn[lacks_position, :2]
    coordinates[lacks_height, 2] = drawn[lacks_height, 2]
    ellipsoidal[~np.isnan(coordinates[:, 2])] = np.nan  # a result has both
    given = ~np.isnan(coordinates)
    given[:, 2] |= ~np.isnan(ellipsoidal)
    coordinates[np.isinf(coordinates)] = np.nan  # unreadable, and noted as a fault
    sd, correlation = point_precision(cells, coordinates, projection)
    roles = _roles(cells, given, sd)
    return Points.build(
        ids,
        coordinates,
        roles,
        sd,
        table.rows,
        cells.texts("description"),
        _stored(cells, roles, from_drawn) & given[:, 1:],
        correlation,
        geoid_heights(cells),
        deflections(cells),
        ellipsoidal,
    )


def held_coordinates(cells: Cells, points: Points, units: Units) -> Observations:
    """A row for each point that is fixed in one axis. Its station is its place in this list."""
    if "role" not in cells:
        return Observations.join([])
    texts = cells.texts("role")
    kind_of = {text: _ONE_AXIS.get(plain(text), -1) for text in set(texts)}
    kinds = np.array([kind_of[text] for text in texts], np.int64)
    rows = np.flatnonzero(kinds >= 0)
    text = tr("a point that is fixed in one axis needs coordinates; the other may be rough. Give them.")
    cells.fault(rows[~points.given[rows, 0]], text)
    values = points.coordinates[rows, kinds[rows] - Kind.EAST] * metres_in(units.coordinate)
    return Observations.build(kinds[rows], rows, -1, value=values, use=Use.HOLD, row=points.row[rows])


def _ids(cells: Cells) -> list[str]:
    ids = cells.texts("id")
    if "id" not in cells:
        cells.missing("id")
        return ids
    first_row: dict[str, int] = {}
    for row, name in enumerate(ids):
        if not name:
            cells.fault(row, tr("the point has no id. Give it one."))
        elif name in first_row:
            text = tr("the id {name} is a duplicate of row {row}. Rename or remove one of the two.")
            if cells.table.is_layer:
                text = tr("the id {name} is a duplicate. Rename or remove one of the two.")
            text = text.format(name=name, row=cells.table.rows[first_row[name]])
            if not isinstance(cells.raw("id")[row], str):
                text += " " + tr("The field holds numbers, so ids such as 007 and 7 have collided: load it as text.")
            cells.fault(row, text)
        else:
            first_row[name] = row
    return ids


def _ellipsoidal_heights(cells: Cells, units: Units) -> np.ndarray:
    stated = cells.unit("ellipsoidal_height", METRES) or units.height
    if {stated, units.height} == {"ft", "us-ft"}:  # the header does not say which foot
        stated = units.height
    return cells.numbers("ellipsoidal_height") * (metres_in(stated) / metres_in(units.height))


def _written_coordinates(cells: Cells, units: Units) -> np.ndarray:
    first, second = ("x", "y") if has_lettered_axes(cells) else ("east", "north")
    absent = [name for name in (first, second) if name not in cells]
    if len(absent) == 1 and cells.table.geometry is None:
        cells.missing(absent[0])
    if units.geographic:
        position = [geographic_column(cells, name, units.coordinate) for name in (first, second)]
    else:
        position = [cells.numbers(name) for name in (first, second)]
    coordinates = np.column_stack([*position, cells.numbers("height")])
    if not absent:
        has_only_one = np.isnan(coordinates[:, 0]) != np.isnan(coordinates[:, 1])
        cells.fault(has_only_one, tr("only one of east and north is given. Give both, or neither."))
    return coordinates


def _note_disagreement(cells: Cells, notes: list[Finding], names: list[str]) -> None:
    if names:
        text = tr(
            "east and north differ from the geometry at {names}. The fields are used; empty them to use the geometry.",
            names=listing(names),
        )
        notes.append(Finding("reading", f"{cells.table.name}: {text}", tuple(names)))


def _roles(cells: Cells, given: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Of position and height."""
    advice = ", ".join(ROLE_NAMES)
    with_one_axis = {**ROLES, **dict.fromkeys(_ONE_AXIS, int(Role.NEW))}
    role = cells.words("role", with_one_axis, _UNSTATED, ", ".join([advice, *ONE_AXIS_ROLES]))
    role = np.where(role == _UNSTATED, cells.words("fixed", FIXED_FLAGS, Role.NEW, "1, 0, yes, no"), role)
    height_role = cells.words("height_role", ROLES, _UNSTATED, advice)
    follows_position = height_role == _UNSTATED
    roles = np.column_stack([role, np.where(follows_position, role, height_role)])
    is_control = (roles == Role.FIXED) | (roles == Role.WEIGHTED)
    text = tr("a fixed or weighted point needs coordinates. Give them, or make its role new.")
    cells.fault(is_control.any(axis=1) & ~(is_control & given[:, 1:]).any(axis=1), text)

    # A position may be weighted without its height being meant.
    height_unmeant = follows_position & (role == Role.WEIGHTED) & given[:, 0] & given[:, 2] & np.isnan(sd[:, 2])
    roles[height_unmeant, 1] = Role.NEW
    lacks_sd = (roles[:, [0, 0, 1]] == Role.WEIGHTED) & given & ~(sd > LEAST_SD)
    for name, rows in zip(POINT_SD, lacks_sd.T):
        text = tr("a weighted point needs {name} above zero, in millimetres. Give it, or change the role.", name=name)
        cells.fault(rows, text)
    return roles


def _stored(cells: Cells, roles: np.ndarray, from_drawn: np.ndarray) -> np.ndarray:
    """Which positions and heights an instrument computed. Control that was typed in far from them is in another frame."""
    flags = cells.words("stored", STORED, 0, ", ".join(STORED))
    stored = np.column_stack([flags & STORED_POSITION, flags & STORED_HEIGHT]).astype(bool)
    moved_control = stored[:, 0] & (roles[:, 0] != Role.NEW) & (from_drawn > OTHER_FRAME)
    if moved_control.any():
        stored[:] = False
    return stored & (roles == Role.NEW)
