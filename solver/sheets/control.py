"""The sheets that compare a survey with its control."""

from __future__ import annotations

import numpy as np

from ..adjustment.result import Result
from ..classical.old_control import OldControlFit
from ..language import tr
from ..quality.control import ControlCheck
from .columns import fine_units, magnify_column, shift_columns, sight_columns, value_units, verdicts
from .shapes import magnification, placed, sight_lines, usual_sight
from .sheet import LINE, Column, Legend, Sheet

ARROW_SHARE = 0.16  # of the distance between control points: the longest arrow is plain to see, and meets no other


def shifts_sheet(result: Result, check: ControlCheck) -> Sheet:
    """Arrows from the given control towards where the survey puts it."""
    rows = check.points
    given = result.solution.given[rows]
    in_plan = np.nan_to_num(result.shifts[rows, :2])
    lengths = np.hypot(*in_plan.T)
    magnify = result.settings.magnification or _arrow_magnification(result, given, lengths)
    columns = [
        Column("id", tr("Point"), result.network.points.ids[rows]),
        *shift_columns(result.shifts[rows]),
        Column("shift_mm", tr("Shift in plan [mm]"), lengths * 1000),
        Column("test_ratio", tr("Test value over its limit"), check.ratio),
        Column("test", tr("Test"), verdicts(check.ratio)),
        magnify_column(len(rows), magnify),
    ]
    tails_and_heads = np.stack([np.zeros_like(in_plan), in_plan * magnify], axis=1)
    arrows = placed(result.frame, given, tails_and_heads, np.nan_to_num(result.north[rows]))
    legend = Legend(label=tr("× {factor:.10g} magnified", factor=magnify))
    return Sheet("shifts", tr("Shifts of the control"), LINE, columns, arrows, legend)


def _arrow_magnification(result: Result, control: np.ndarray, lengths: np.ndarray) -> float:
    if not len(control):
        return 1.0
    extent = float(np.ptp(np.nan_to_num(control[:, :2]), axis=0).max())
    spacing = max(usual_sight(result), extent / 2)
    return magnification(spacing, lengths.max(keepdims=True), ARROW_SHARE)


def comparison_sheet(fit: OldControlFit) -> Sheet:
    network = fit.result.network
    unit = value_units(fit.figures, network.units)
    fine = fine_units(fit.figures, network.units)
    columns = [
        *sight_columns(network, fit.figures),
        Column("before", tr("Before"), fit.before / unit.sizes),
        Column("after", tr("After"), fit.after / unit.sizes),
        Column("value_unit", tr("Unit of the value"), unit.names),
        Column("change", tr("Change"), (fit.after - fit.before) / fine.sizes),
        Column("unit", tr("Unit of the change"), fine.names),
    ]
    return Sheet("comparison", tr("Sides and angles"), LINE, columns, sight_lines(fit.result.drawn, fit.figures))
