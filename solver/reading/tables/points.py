"""The points table, and looking points up by id or by place."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict

import numpy as np

from ...errors import Finding
from ...geometry.projection import projection_of
from ...language import listing, tr
from ...network.model import ROLE_NAMES, Points, Role
from ...network.settings import Settings
from ...network.units import Units, metres_in
from .cells import LENGTH_UNITS, Cells, nearest_id
from .fields import ROLES

METRES_A_DEGREE = 111_200.0


def units_of(cells: Cells, settings: Settings, crs: str, measured: str) -> Units:
    """`measured` is the unit that the observation tables show for their lengths, if any."""
    projection = projection_of(crs) if crs else None
    own = projection.unit if projection and not projection.geographic else ""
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
    role = cells.words("role", ROLES, Role.NEW, advice)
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
    return Points.build(ids, coordinates, roles, sd, table.rows), lettered


def ground_metres(units: Units) -> float:
    """About how many metres one unit of east or north is."""
    return METRES_A_DEGREE if units.coordinate == "deg" else metres_in(units.coordinate)


class PointIndex:
    """Finds the points that observations name or touch. `added` are ids that only the observations know."""

    def __init__(self, points: Points, drawn: np.ndarray, units: Units, settings: Settings, numeric: bool) -> None:
        self.ids = points.ids.tolist()
        self.added: list[str] = []
        self._index = {name: place for place, name in enumerate(self.ids)}
        self._index[""] = -1
        self._settings, self._numeric = settings, numeric
        self._scale = np.full(2, ground_metres(units))
        if units.coordinate == "deg" and np.isfinite(drawn).any():
            self._scale[0] *= np.cos(np.radians(np.nanmedian(drawn[:, 1])))
        self._drawn = drawn * self._scale
        self._cells: dict[tuple[float, ...], list[int]] | None = None

    def by_id(self, cells: Cells, name: str) -> np.ndarray:
        """-1 for an empty cell, and -2 for an id whose fault has been noted."""
        if name not in cells:
            return np.full(len(cells.table), -1)
        texts, index = cells.texts(name), self._index
        numeric = any(isinstance(cell, (int, float)) for cell in cells.raw(name)[:100])
        if numeric:
            self._refuse_collisions(cells, name, set(texts))
        found = np.array([index.get(text, -2) for text in texts], np.int64)
        advice: dict[str, str] = {}
        for row in np.flatnonzero(found == -2).tolist():
            text = texts[row]
            twin = re.sub(r"^(\d+)\.0+$", r"\1", text) if "." in text else f"{text}.0"
            if text not in index and twin in index and twin[0].isdigit():
                index[text] = index[twin]
            if text not in index and self._settings.add_unknown_points:
                index[text] = len(self.ids) + len(self.added)
                self.added.append(text)
            if text in index:
                found[row] = index[text]
                continue
            if text not in advice:
                advice[text] = self._advice(text, numeric) if len(advice) < 30 else ""
            message = tr(
                "the {name} {text} is not among the points. {advice}Correct the id, add the point, or let unknown ids be added as new points."
            )
            cells.fault(row, message.format(name=name, text=text[:80], advice=advice[text]))
        return found

    def _advice(self, text: str, numeric: bool) -> str:
        nearest = nearest_id(text, self.ids)
        advice = tr("The nearest known id is {name}.", name=nearest) + " " if nearest else ""
        if (numeric or self._numeric) and nearest.strip("0") == text.strip("0"):
            advice += tr("One of the fields holds numbers, which drop zeros: load it as text.") + " "
        return advice

    def _refuse_collisions(self, cells: Cells, name: str, used: set[str]) -> None:
        alike = defaultdict(list)
        for each in self.ids:
            if re.fullmatch(r"\d+(\.\d+)?", each, re.ASCII):
                alike[float(each)].append(each)
        if clashes := [" / ".join(names) for names in alike.values() if len(names) > 1 and used.intersection(names)]:
            text = tr(
                "the field {name} holds numbers, which cannot tell these ids apart: {names}. Load it as text.",
                name=name,
                names=listing(clashes),
            )
            cells.fault(None, text)

    def by_place(self, cells: Cells, row: int, end: np.ndarray) -> int:
        tolerance = max(self._settings.snap_tolerance, 1e-9)
        if self._cells is None:
            self._cells = defaultdict(list)
            for point, cell in enumerate(np.floor(self._drawn / tolerance).tolist()):
                self._cells[tuple(cell)].append(point)
        end = end * self._scale
        column, line = np.floor(end / tolerance).tolist()
        around = itertools.product((column - 1, column, column + 1), (line - 1, line, line + 1))
        gaps = {
            point: float(np.hypot(*(self._drawn[point] - end)))
            for cell in around
            for point in self._cells.get(cell, ())
        }
        near = [point for point, gap in gaps.items() if gap <= tolerance]
        if len(near) == 1:
            return near[0]
        if near:
            text = tr(
                "an end of the line is near more than one point: {names}. Fill in station and target, or lower the tolerance."
            )
        else:
            text = tr(
                "an end of the line is near no point, within {tolerance:g} m. Snap it to its point, or fill in station and target."
            )
        cells.fault(row, text.format(names=listing([self.ids[point] for point in near]), tolerance=tolerance))
        return -2
