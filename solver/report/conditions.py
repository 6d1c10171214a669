"""The report's section on an adjustment by conditions."""

from __future__ import annotations

from collections.abc import Iterator

from ..adjustment.result import Result
from ..classical.conditions import ConditionResult
from ..classical.figures import Condition
from ..language import tr
from ..sheets.conditions import condition_critical, condition_name, figures_sheet, volume_derivatives
from .blocks import Block, Grid, GridColumn, Heading, number_column, sheet_grid

MOST_DETAILED = 60  # conditions, and bars in one, whose forces are worth printing


def condition_blocks(result: ConditionResult) -> Iterator[Block]:
    yield Heading(tr("Conditions"))
    yield tr(
        "Each misclosure is tested before the adjustment, against the limit {limit:.2f}.",
        limit=condition_critical(result),
    )
    figures = figures_sheet(result)
    yield sheet_grid(figures, {"balance": 9, "before_m3": 1, "after_m3": 1}, marked=figures["test"] == "fail")
    for number, condition in enumerate(result.conditions[:MOST_DETAILED], 1):
        if len(condition.rows) <= MOST_DETAILED:
            yield f"{number}. {condition_name(result, condition)}"
            yield _forces(result, condition)


def _forces(result: Result, condition: Condition) -> Grid:
    columns = [
        GridColumn(tr("Bar"), [result.network.describe(row) for row in condition.rows]),
        number_column(tr("Force"), condition.forces, 6, signed=True),
        number_column(tr("Derivative of the volume [m²]"), volume_derivatives(condition), 0, signed=True),
    ]
    return Grid(columns)
