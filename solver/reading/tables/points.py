"""The table of points."""

from __future__ import annotations

import numpy as np

from ...errors import Finding
from ...language import listing, tr
from ...network.model import ROLE_NAMES, Points, Role
from .cells import LEAST_SD, LENGTH_UNITS, Cells
from .fields import FIXED_FLAGS, ROLES, STORED, STORED_HEIGHT, STORED_POSITION

OTHER_FRAME = 1.0  # metres between an instrument's and a list's coordinates of one point
_UNSTATED = -1


def has_lettered_axes(cells: Cells) -> bool:
    """Whether the coordinates come from fields X and Y, which may each mean east or north."""
    if "east" in cells or "north" in cells or cells.table.geometry is not None:
        return False
    return "x" in cells or "y" in cells


def read_points(cells: Cells, notes: list[Finding], metres: float, tolerance: float) -> Points:
    """`metres` is the size of a coordinate's unit. Fields further than `tolerance` from the geometry are noted."""
    table = cells.table
    ids = _ids(cells)
    drawn = np.full((len(table), 3), np.nan) if table.geometry is None else table.geometry
    coordinates = _written_coordinates(cells)
    from_drawn = np.hypot(*(coordinates - drawn)[:, :2].T) * metres
    _note_disagreement(cells, notes, [ids[row] for row in np.flatnonzero(from_drawn > tolerance)])
    lacks_position, lacks_height = np.isnan(coordinates[:, :2]).any(axis=1), np.isnan(coordinates[:, 2])
    coordinates[lacks_position, :2] = drawn[lacks_position, :2]
    coordinates[lacks_height, 2] = drawn[lacks_height, 2]
    given = ~np.isnan(coordinates)
    roles, sd = _roles_and_sd(cells, given)
    coordinates[np.isinf(coordinates)] = np.nan  # unreadable, and noted as a fault
    stored = _stored(cells, roles, from_drawn) & given[:, 1:]
    return Points.build(ids, coordinates, roles, sd, table.rows, cells.texts("description"), stored)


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


def _written_coordinates(cells: Cells) -> np.ndarray:
    first, second = ("x", "y") if has_lettered_axes(cells) else ("east", "north")
    absent = [name for name in (first, second) if name not in cells]
    if len(absent) == 1 and cells.table.geometry is None:
        cells.missing(absent[0])
    coordinates = np.column_stack([cells.numbers(name) for name in (first, second, "height")])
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


def _roles_and_sd(cells: Cells, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The roles of position and height, and the sd of east, north and height."""
    advice = ", ".join(ROLE_NAMES)
    role = cells.words("role", ROLES, _UNSTATED, advice)
    role = np.where(role == _UNSTATED, cells.words("fixed", FIXED_FLAGS, Role.NEW, "1, 0, yes, no"), role)
    height_role = cells.words("height_role", ROLES, _UNSTATED, advice)
    follows_position = height_role == _UNSTATED
    roles = np.column_stack([role, np.where(follows_position, role, height_role)])
    is_control = (roles == Role.FIXED) | (roles == Role.WEIGHTED)
    text = tr("a fixed or weighted point needs coordinates. Give them, or make its role new.")
    cells.fault(is_control.any(axis=1) & ~(is_control & given[:, 1:]).any(axis=1), text)

    names = ("sd_east", "sd_north", "sd_height")
    sd = np.column_stack([cells.numbers(name) * LENGTH_UNITS[cells.unit(name, LENGTH_UNITS) or "mm"] for name in names])
    # A position may be weighted without its height being meant.
    height_unmeant = follows_position & (role == Role.WEIGHTED) & given[:, 0] & given[:, 2] & np.isnan(sd[:, 2])
    roles[height_unmeant, 1] = Role.NEW
    lacks_sd = (roles[:, [0, 0, 1]] == Role.WEIGHTED) & given & ~(sd > LEAST_SD)
    for name, rows in zip(names, lacks_sd.T):
        text = tr("a weighted point needs {name} above zero, in millimetres. Give it, or change the role.", name=name)
        cells.fault(rows, text)
    return roles, sd


def _stored(cells: Cells, roles: np.ndarray, from_drawn: np.ndarray) -> np.ndarray:
    """Which positions and heights an instrument computed. Control that was typed in far from them is in another frame."""
    flags = cells.words("stored", STORED, 0, ", ".join(STORED))
    stored = np.column_stack([flags & STORED_POSITION, flags & STORED_HEIGHT]).astype(bool)
    moved_control = stored[:, 0] & (roles[:, 0] != Role.NEW) & (from_drawn > OTHER_FRAME)
    if moved_control.any():
        stored[:] = False
    return stored & (roles == Role.NEW)
