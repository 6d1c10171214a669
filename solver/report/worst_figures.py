"""The worst figure of each kind, against its limit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..language import tr
from ..network.model import Use
from ..quality.detectable_movement import detectable_movements, shows_movements
from ..quality.tolerances import ToleranceCheck, check_tolerances
from .blocks import Grid, GridColumn, rounded
from .control import Control

MOST_EXTRA_DIGITS = 3  # to tell a figure from a limit that it barely exceeds


class Figure(NamedTuple):
    """Without a limit, nothing is `passed`."""

    name: str
    worst: str
    place: str = ""
    limit: str = ""
    passed: bool | None = None
    remark: str = ""  # in place of the word for `passed`


def worst_figures(result: Result, control: Control) -> Grid:
    check = check_tolerances(result, relative=True)
    found = [
        _fit(result),
        _test_value(result),
        _control(result, control),
        _ellipse(result),
        _neighbours(result, check),
        _height(result),
        _movement(result),
        _redundancy(result, check),
    ]
    figures = [figure for figure in found if figure is not None]
    columns = [
        GridColumn(tr("Worst figures"), [figure.name for figure in figures]),
        GridColumn(tr("At"), [figure.place for figure in figures]),
        GridColumn(tr("Found"), [figure.worst for figure in figures], numeric=True),
        GridColumn(tr("Allowed"), [figure.limit or tr("not set") for figure in figures], numeric=True),
        GridColumn(tr("Result"), [_result_text(figure) for figure in figures]),
    ]
    return Grid(columns, marked=[figure.passed is False for figure in figures])


def _result_text(figure: Figure) -> str:
    if figure.remark or figure.passed is None:
        return figure.remark
    return tr("passes") if figure.passed else tr("fails")


def _against(name: str, place: str, value: float, limit: float | None, digits: int, unit: str = "") -> Figure:
    """A value that fails gets the digits that show it."""
    if limit is None or not math.isfinite(limit):
        return Figure(name, f"{value:.{digits}f}{unit}", place)
    for _ in range(MOST_EXTRA_DIGITS):
        if value > limit and round(value, digits) == round(limit, digits):
            digits += 1
    return Figure(name, f"{value:.{digits}f}{unit}", place, f"{limit:.{digits}f}{unit}", bool(value <= limit))


def _fit(result: Result) -> Figure | None:
    if result.sigma_ratio is None:
        return None
    low, high = result.sigma_bounds
    figure = Figure(
        tr("Corrections over those expected"),
        f"{result.sigma_ratio:.2f}",
        tr("all observations"),
        tr("{low:.2f} to {high:.2f}", low=low, high=high),
        result.global_test != "too large",
    )
    return figure._replace(remark=tr("better than stated")) if result.global_test == "too small" else figure


def _test_value(result: Result) -> Figure | None:
    tests = np.where(result.used, result.test_values, np.nan)
    if not np.isfinite(tests).any() or not math.isfinite(result.critical_value):
        return None
    row = int(np.nanargmax(tests))
    return _against(tr("Test value"), result.network.describe(row), tests[row], result.critical_value, 2)


def _control(result: Result, control: Control) -> Figure | None:
    name = tr("Control: test value over its limit")
    if control.check is None or not np.isfinite(control.check.ratio).any():
        if len(control.points) < 2 or result.planned:
            return None
        return Figure(name, "", limit="1.00", remark=tr("not checked"))
    worst = int(np.nanargmax(control.check.ratio))
    figure = _against(name, result.network.points.ids[control.check.points[worst]], control.check.ratio[worst], 1, 2)
    untested = len(control.points) - int(np.isfinite(control.check.ratio).sum())
    if untested > 0 and figure.passed:
        return figure._replace(remark=tr("passes; {count} untested", count=untested))
    return figure


def _ellipse(result: Result) -> Figure | None:
    major = result.ellipses[:, 0] * result.ellipse_factor * 1000
    if not np.isfinite(major).any():
        return None
    point = int(np.nanargmax(major))
    name = tr("Semi-axis of a {confidence:g} % ellipse", confidence=result.settings.confidence)
    return _against(name, result.network.points.ids[point], major[point], result.settings.tolerance_mm, 1, " mm")


def _neighbours(result: Result, check: ToleranceCheck) -> Figure | None:
    """With a tolerance, the worst pair is the one that comes nearest to its own."""
    major = check.pair_ellipses[:, 0]
    badness = check.pair_ratio if np.isfinite(check.pair_allowed).any() else major
    if not np.isfinite(badness).any():
        return None
    pair = int(np.nanargmax(badness))
    name = tr("Between neighbours, at {confidence:g} %", confidence=result.settings.confidence)
    place = " – ".join(result.network.names(check.pairs[:, pair]))
    return _against(name, place, major[pair] * 1000, check.pair_allowed[pair] * 1000, 1, " mm")


def _height(result: Result) -> Figure | None:
    sd = result.sd_coordinates[:, 2] * 1000
    if not np.isfinite(sd).any():
        return None
    point = int(np.nanargmax(sd))
    return _against(tr("Standard deviation of a height"), result.network.points.ids[point], sd[point], None, 1, " mm")


def _movement(result: Result) -> Figure | None:
    if not shows_movements(result):
        return None
    sizes = detectable_movements(result).whole * 1000
    if not np.isfinite(sizes).any():
        return None
    point = int(np.nanargmax(sizes))
    name = tr("Detectable movement, at {power:g} % power", power=result.settings.power)
    return _against(name, result.network.points.ids[point], sizes[point], result.settings.detectable_mm, 1, " mm")


def _redundancy(result: Result, check: ToleranceCheck) -> Figure | None:
    observations = result.network.observations
    measured = result.used & (observations.use == Use.YES) & (observations.target >= 0)
    redundancy = np.where(measured, result.redundancy, np.nan)
    if not np.isfinite(redundancy).any():
        return None
    row = int(np.nanargmin(redundancy))
    figure = Figure(tr("Redundancy number"), f"{rounded(redundancy[row], 2):.2f}", result.network.describe(row))
    least = result.settings.least_redundancy
    if not least:
        return figure
    return figure._replace(limit=tr("at least {least:g}", least=least), passed=not check.failures.rows)
