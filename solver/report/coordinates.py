"""The report's tables of what was found: coordinates, bearings and distances, and their precision."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipsoid import EllipsoidFrame
from ..language import tr
from ..network.units import Units, metres_in
from ..progress import checkpoint
from ..quality.detectable_movement import detectable_movements, shows_movements
from ..quality.tolerances import movement_ratios
from ..sheets.columns import MOVEMENT_FIELDS, verdicts
from ..sheets.lines import Lines, adjusted_lines, sighted_pairs
from ..sheets.sheet import Column, Sheet
from .blocks import Block, Grid, GridColumn, Heading, angle_text, grid_column, number_column, sheet_grid

COARSE_SD = 30  # mm, from which tenths of a millimetre say nothing
MOST_LINES = 30_000  # nobody looks one up among more, and they would double the time for the report

# The decimals that show a millimetre.
MM_OF_METRES = 3
MM_OF_DEGREES = 8


def decimals_of_millimetres(sd: np.ndarray) -> int:
    """Enough to show two digits of the usual standard deviation, but at most two."""
    if not (sd > 0).any():
        return 1
    usual = float(np.median(sd[sd > 0])) * 1000
    if usual < 1:
        return 2
    return 1 if usual < COARSE_SD else 0


def coordinate_blocks(result: Result, points: Sheet) -> Iterator[Block]:
    units = result.network.units
    digits = decimals_of_millimetres(result.sd_coordinates)
    plan_digits = digits + (MM_OF_DEGREES if units.geographic else MM_OF_METRES)
    major, minor, bearing = result.ellipses[result.determined].T
    to_millimetres = result.ellipse_factor * 1000
    columns = [
        grid_column(points.column("id")),
        grid_column(points.column("role")),
        grid_column(points.column("east"), plan_digits),
        grid_column(points.column("north"), plan_digits),
        grid_column(points.column("height"), digits + MM_OF_METRES),
        *(grid_column(each, digits + MM_OF_METRES) for each in points.columns if each.name == "ellipsoidal_height"),
        grid_column(points.column("sd_e_mm"), digits),
        grid_column(points.column("sd_n_mm"), digits),
        grid_column(points.column("sd_h_mm"), digits),
        number_column(tr("Major [mm]"), major * to_millimetres, digits),
        number_column(tr("Minor [mm]"), minor * to_millimetres, digits),
        number_column(tr("Bearing [{unit}]", unit=units.decimal_angle), bearing / units.radians, 0),
        grid_column(points.column("tolerance")),
        grid_column(points.column("description")),
    ]
    yield Heading(tr("Coordinates"))
    explanation = tr("Standard deviations are one sigma.")
    if np.isfinite(major).any():
        explanation += " " + tr(
            "Major and minor are the semi-axes of the {confidence:g} % ellipse, which is {factor:.2f} times the standard one; the bearing is that of its major axis.",
            confidence=result.settings.confidence,
            factor=result.ellipse_factor,
        )
    yield explanation
    yield Grid(columns, marked=points["tolerance"] == "fail")
    if shows_movements(result):
        yield from _movement_blocks(result, points, digits)


def _movement_blocks(result: Result, points: Sheet, digits: int) -> Iterator[Block]:
    is_reference = detectable_movements(result).reference[result.determined]
    ratios = movement_ratios(result)[result.determined]
    columns = [
        grid_column(points.column("id")),
        grid_column(Column("reference", tr("Reference point"), is_reference)),
        *(grid_column(points.column(name), digits) for name in MOVEMENT_FIELDS),
        grid_column(Column("tolerance", tr("Tolerance"), verdicts(ratios))),
    ]
    yield Heading(tr("Smallest detectable movements"))
    yield tr(
        "If the network is measured twice, a test of the point at {level:g} % finds a movement of this size in its weakest direction with a probability of {power:g} %. The reference points are taken to stand still, and each is tested against the others.",
        level=result.settings.significance,
        power=result.settings.power,
    )
    yield Grid(columns, marked=ratios > 1)


def neighbour_blocks(sheet: Sheet) -> Iterator[Block]:
    digits = {"major_mm": 1, "minor_mm": 1, "bearing": 0, "allowed_mm": 1}
    yield Heading(tr("Precision between neighbours"))
    yield sheet_grid(sheet, digits, without=("confidence", "magnify"), marked=sheet["tolerance"] == "fail")


def line_blocks(result: Result) -> Iterator[Block]:
    pairs = sighted_pairs(result)
    count = pairs.shape[1]
    if not count:
        return
    yield Heading(tr("Planned bearings and distances") if result.planned else tr("Adjusted bearings and distances"))
    if count > MOST_LINES:
        yield tr("Not listed: there are {count} lines, and the report takes {limit}.", count=count, limit=MOST_LINES)
        return
    lines = adjusted_lines(result, pairs[:, np.argsort(_station_ranks(pairs[0]), kind="stable")])
    if isinstance(result.frame, EllipsoidFrame):
        explanation = tr(
            "From mark to mark. The azimuth is from true north at the first point, and the ground distance is level, at the mean height of the two."
        )
    else:
        explanation = tr("From mark to mark, in the plane of the coordinates. No scale factor is applied.")
    if result.defect:
        explanation += " " + tr("The network is free: what no observation fixes follows from its datum.")
    yield explanation
    yield Grid(_line_columns(result, lines), starts=np.diff(lines.pairs[0], prepend=-1) != 0)


def _station_ranks(stations: np.ndarray) -> np.ndarray:
    """For each row, where its station first appears."""
    _, first, station_of_row = np.unique(stations, return_index=True, return_inverse=True)
    return first[station_of_row]


def _line_columns(result: Result, lines: Lines) -> list[GridColumn]:
    ids, units = result.network.points.ids, result.network.units
    fine_digits = decimals_of_millimetres(result.sd_coordinates)
    digits = MM_OF_METRES + min(fine_digits, 1)

    def lengths(label: str, metres: np.ndarray, unit: str = units.length) -> GridColumn:
        return number_column(f"{label} [{unit}]", metres / metres_in(unit), digits)

    if isinstance(result.frame, EllipsoidFrame):
        in_plan = [
            _bearings(tr("Grid bearing"), lines.grid_bearing, units),
            lengths(tr("Grid distance"), lines.grid_distance),
            _bearings(tr("Azimuth"), lines.azimuth, units),
            lengths(tr("Ground distance"), lines.ground_distance),
        ]
    else:
        in_plan = [_bearings(tr("Bearing"), lines.grid_bearing, units), lengths(tr("Distance"), lines.grid_distance)]
    return [
        GridColumn(tr("From"), ids[lines.pairs[0]].tolist(), once=True),
        GridColumn(tr("To"), ids[lines.pairs[1]].tolist()),
        *in_plan,
        number_column(tr("sd distance [mm]"), lines.sd_distance * 1000, fine_digits),
        lengths(tr("Height difference"), lines.height_difference, units.height),
    ]


def _bearings(label: str, radians: np.ndarray, units: Units) -> GridColumn:
    checkpoint()
    header = label if units.angle == "dms" else f"{label} [{units.angle}]"
    return GridColumn(header, [angle_text(value, units.angle) for value in radians.tolist()], numeric=True)
