"""The report's observations, set-up by set-up, and those that were not used."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..adjustment.result import Result
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.units import metres_in
from ..sheets.setups import NEED_HEIGHTS, Setups, setups_of
from ..sheets.sheet import Sheet
from .blocks import Block, Grid, GridColumn, Heading, Items, angle_text, grid_column, number_column, numbers
from .coordinates import MM_OF_DEGREES, MM_OF_METRES, decimals_of_millimetres

SAME_HEIGHT = 1e-6  # of the unit: what converting it leaves of a height that was booked to three decimals


def observation_blocks(result: Result, sheet: Sheet) -> Iterator[Block]:
    units = result.network.units
    setups = setups_of(result.network.observations)
    instrument_heights, target_heights = _height_columns(result, setups)
    columns = [
        grid_column(sheet.column("station"))._replace(once=True),
        instrument_heights,
        grid_column(sheet.column("backsight")),
        grid_column(sheet.column("target")),
        target_heights,
        GridColumn(tr("Type"), [name.replace("_", " ") for name in sheet["type"]]),
        _value_column(tr("Observed"), result, result.network.observations.value, sheet["observed"]),
        _value_column(sheet.column("adjusted").alias, result, result.adjusted, sheet["adjusted"]),
        number_column(tr("Corr."), sheet["correction"], 2, signed=True),
        number_column(tr("sd"), sheet["sd"], 2),
        number_column(tr("sd adj."), sheet["sd_adj"], 2),
        number_column(tr("Red."), sheet["redundancy"], 2),
        number_column(tr("Test"), sheet["test_value"], 2),
        number_column(tr("Detect."), sheet["detectable"], 1),
        number_column(tr("Effect"), sheet["effect_mm"], 1),
        number_column(tr("Weight"), sheet["weight"], 3),
        GridColumn(tr("Note"), list(map(_note, sheet["status"], sheet["tolerance"]))),
    ]
    explanation = tr(
        "Values are in {length} and {angle}; corrections, standard deviations and blunders in mm and {fine}. Red. is the redundancy number. "
        "Detect. is the smallest blunder that is found {power:g} % of the time, and Effect is how far in mm it would move the observation's own points.",
        length=units.length,
        angle=units.angle,
        fine=units.fine_angle,
        power=result.settings.power,
    )
    if any(target_heights.cells):
        explanation += " " + tr("hi and ht are the heights of instrument and target, in {unit}.", unit=units.length)
    marked = sheet["suspect"] | (sheet["tolerance"] == "fail")
    yield Heading(tr("Observations"))
    yield explanation
    yield _by_setup(columns, marked, setups)


def _by_setup(columns: list[GridColumn], marked: np.ndarray, setups: Setups) -> Grid:
    order = np.argsort(setups.number, kind="stable")
    rows = order.tolist()
    in_order = [column._replace(cells=[column.cells[row] for row in rows]) for column in columns]
    return Grid(in_order, marked[order], starts=np.diff(setups.number[order], prepend=-1) != 0)


def _height_columns(result: Result, setups: Setups) -> tuple[GridColumn, GridColumn]:
    """Both are empty if the survey has no such heights."""
    observations = result.network.observations
    heights = np.array([setups.instrument_height, observations.target_height])
    heights[1, ~observations.are(*NEED_HEIGHTS)] = np.nan
    heights /= metres_in(result.network.units.length)
    given = heights[np.isfinite(heights)]
    if not given.any():
        heights[:] = np.nan
    has_tenths = (np.abs(given - given.round(MM_OF_METRES)) > SAME_HEIGHT).any()
    digits = MM_OF_METRES + 1 if has_tenths else MM_OF_METRES
    return number_column(tr("hi"), heights[0], digits)._replace(once=True), number_column(tr("ht"), heights[1], digits)


def _value_column(header: str, result: Result, values: np.ndarray, in_own_unit: np.ndarray) -> GridColumn:
    """Angles are written from `values`, in the user's notation, and the rest from `in_own_unit`."""
    observations, units = result.network.observations, result.network.units
    angular = ANGULAR[observations.kind]
    has_coordinates = (observations.target < 0).any()
    if units.geographic and has_coordinates:
        digits = MM_OF_DEGREES + 1
    else:
        digits = MM_OF_METRES + max(decimals_of_millimetres(result.sd[~angular]), 1)
    cells = numbers(in_own_unit, digits)
    for row in np.flatnonzero(angular & np.isfinite(values)).tolist():
        cells[row] = angle_text(float(values[row]), units.angle)
    return GridColumn(header, cells, numeric=True)


def _note(status: str, tolerance: str | None) -> str:
    remarks = []
    if status != "used":
        remarks.append(status)
    if tolerance == "fail":
        remarks.append(tr("fails"))
    return " ".join(remarks)


def unused_blocks(result: Result, observations: Sheet) -> Iterator[Block]:
    reasons = {
        "off": tr("switched off"),
        "removed": tr("removed as a blunder"),
        "left out": tr("its points are left out or coincide"),
    }
    statuses = observations["status"]
    texts = [f"{name}: {reason}" for name, reason in result.left_out]
    for row in np.flatnonzero(~result.used).tolist():
        given = result.network.reason(row)
        texts.append(f"{result.network.describe(row)}: {reasons[statuses[row]]}" + (f" ({given})" if given else ""))
    yield Heading(tr("Left out and switched off"))
    if texts:
        yield Items(texts)
    else:
        yield tr("Nothing: every point and observation was used.")
