"""The report of an adjustment or pre-analysis: a first page that stands alone, and then its sections."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..classical.conditions import ConditionResult
from ..language import tr
from ..quality.causes import blunder_sizes, likely_cause
from ..quality.snooping import blunders_of
from ..sheets.results import result_sheets
from ..sheets.sheet import Sheet
from . import words
from .basis import basis_blocks
from .blocks import Block, Drawing, Grid, GridColumn, Heading, Items, number_column
from .charts import histogram
from .closures import closure_blocks
from .conditions import condition_blocks
from .control import control_blocks, examine_control
from .coordinates import coordinate_blocks, line_blocks, neighbour_blocks
from .first_page import first_page, has_room_for
from .observations import observation_blocks, unused_blocks
from .options import ReportOptions

MOST_SUSPECTS = 200  # nobody works through a longer list
ALWAYS_LISTED = 5  # the worst rows are worth a look even where they pass
MOST_EXPLAINED = 20  # each search for a cause takes time
TIE_DIGITS = 9  # test values that differ only by rounding keep the order of their rows


class Suspect(NamedTuple):
    """`size` is the estimated blunder, in metres or radians."""

    row: int
    test_value: float
    size: float
    cause: str


def report_title(result: Result) -> str:
    return tr("Pre-analysis report") if result.planned else tr("Adjustment report")


def opening(result: Result) -> list[Block]:
    """What the dock shows too."""
    return [words.verdict(result), *words.sentences(result)]


def report_blocks(
    result: Result,
    sheets: Mapping[str, Sheet] | None = None,
    inserted: tuple[Block, ...] = (),
    options: ReportOptions | None = None,
) -> Iterator[Block]:
    """`inserted` is what a special tool has to add; it follows the suspects."""
    options = options or ReportOptions()
    all_sheets = sheets or result_sheets(result)
    observations = all_sheets["observations"]
    control = examine_control(result)
    yield from first_page(result, report_title(result), options, control)
    if not has_room_for(result.findings):
        yield Heading(tr("Warnings"))
        yield Items(result.warnings)
    yield from _suspects(result, observations)
    yield from inserted
    sections: dict[str, Callable[[], Iterable[Block]]] = {
        "basis": lambda: basis_blocks(result),
        "control": lambda: control_blocks(result, control),
        "closures": lambda: closure_blocks(result),
        "coordinates": lambda: coordinate_blocks(result, all_sheets["points"]),
        "lines": lambda: line_blocks(result),
        "neighbours": lambda: neighbour_blocks(all_sheets["relative"]) if "relative" in all_sheets else [],
        "observations": lambda: observation_blocks(result, observations),
        "tests": lambda: _test_values(result),
        "conditions": lambda: condition_blocks(result) if isinstance(result, ConditionResult) else [],
        "unused": lambda: unused_blocks(result, observations),
    }
    for name, blocks in sections.items():
        if options.shows(name):
            yield from blocks()


def suspects(result: Result, most: int = MOST_SUSPECTS) -> list[Suspect]:
    """The blunders that were removed, and then the worst rows in their order."""
    tests = np.nan_to_num(result.test_values)
    sizes = blunder_sizes(result)
    listed = [Suspect(each.row, each.test_value, each.size, each.cause) for each in blunders_of(result) if each.removed]
    worst_first = np.argsort(-tests.round(TIE_DIGITS), kind="stable")
    for rank, row in enumerate(worst_first[:most].tolist()):
        among_the_worst = rank < ALWAYS_LISTED and tests[row] > 0
        if not result.suspect[row] and not among_the_worst:
            continue
        cause = ""
        if result.suspect[row] and rank < MOST_EXPLAINED:
            cause = likely_cause(result, row, float(result.blunder_sd[row]))
        listed.append(Suspect(row, float(tests[row]), float(sizes[row]), cause))
    return listed


def _suspects(result: Result, observations: Sheet) -> Iterator[Block]:
    failing = [each for each in suspects(result) if result.suspect[each.row]]
    if not failing:
        return
    rows = [each.row for each in failing]
    sizes = np.array([each.size for each in failing]) / result.fine_unit[rows]
    columns = [
        GridColumn(tr("Observation"), [result.network.describe(row) for row in rows]),
        number_column(tr("Test value"), [each.test_value for each in failing], 2),
        number_column(tr("Estimated blunder"), sizes, 1, signed=True),
        GridColumn(tr("Unit"), observations["unit"][rows].tolist()),
        GridColumn(tr("Status"), observations["status"][rows].tolist()),
        GridColumn(tr("Likely cause"), [each.cause for each in failing]),
    ]
    yield Heading(tr("Suspects"))
    yield Grid(columns)


def _test_values(result: Result) -> Iterator[Block]:
    chart = histogram(result)
    if chart:
        yield Heading(tr("Test values"))
        yield words.single_tests(result)
        yield Drawing(chart)
