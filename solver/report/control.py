"""The report's section on the control: its given coordinates, and whether they fit the survey."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import by_axis, needed_dimensions
from ..adjustment.result import Result
from ..errors import TrigpointError
from ..language import tr
from ..network.model import COORDINATE, ROLE_NAMES, Kind, Network, Role
from ..quality.control import ControlCheck, check_control
from ..sheets.columns import description_column, shift_columns, verdicts
from . import words
from .blocks import Block, Grid, GridColumn, Heading, grid_column, number_column

# The check adjusts the network again, once or twice. Within these it takes a few seconds at most.
MOST_OBSERVATIONS = 20_000
MOST_CONTROL_POINTS = 200
MOST_DATUM_POINTS = 50  # to list; more are no chosen marks, but all points that came with rough coordinates


class Control(NamedTuple):
    """`points` are the fixed and weighted ones that took part. `remark` is the check's verdict, or why there is none."""

    points: np.ndarray
    check: ControlCheck | None
    remark: str

    @property
    def fails(self) -> bool:
        return self.check is not None and bool(self.check.finding.points)


def _points_with(result: Result, *roles: Role) -> np.ndarray:
    points = result.network.points
    observations = result.solution.observations
    sights = observations.take(np.flatnonzero(observations.target >= 0))
    took_part = needed_dimensions(sights, len(points))
    return np.flatnonzero((np.isin(points.role, roles) & points.given & took_part).any(axis=1))


def examine_control(result: Result) -> Control:
    points = _points_with(result, Role.FIXED, Role.WEIGHTED)
    if result.planned:
        return Control(points, None, tr("A plan has no measurements to check the control with."))
    if len(points) < 2:
        return Control(points, None, tr("There is no check: it needs at least two fixed or weighted points."))
    if len(points) > MOST_CONTROL_POINTS or result.used.sum() > MOST_OBSERVATIONS:
        text = tr(
            "The control was not checked: the report does that for up to {observations} observations and {points} control points. Use the tool “Check the control”.",
            observations=MOST_OBSERVATIONS,
            points=MOST_CONTROL_POINTS,
        )
        return Control(points, None, text)
    try:
        check = check_control(_as_adjusted(result), result.settings)
    except TrigpointError as error:
        if error.findings[0].code in ("nothing_left", "undetermined"):
            return Control(
                points, None, tr("There is no check: the measurements alone do not join the control rigidly.")
            )
        return Control(points, None, tr("The control could not be checked. {cause}", cause=error.findings[0].text))
    return Control(points, check, check.finding.text)


def _as_adjusted(result: Result) -> Network:
    """Without the blunders, and with the weighted points' sd, which the adjustment moved to their observations."""
    network, observations = result.network, result.solution.observations
    own = observations.are(*COORDINATE)
    sd = network.points.sd.copy()
    sd[observations.station[own], observations.kind[own] - Kind.EAST] = observations.sd[own]
    sd[by_axis(network.points.role != Role.WEIGHTED)] = np.nan
    # Beside fixed points, a datum point's coordinates are only rough ones.
    role = np.where(network.points.role == Role.DATUM, np.int8(Role.NEW), network.points.role)
    return replace(network.with_points(sd=sd, role=role), notes=()).without(np.flatnonzero(~result.used))


def control_blocks(result: Result, control: Control) -> Iterator[Block]:
    yield Heading(tr("Control and its check"))
    if control.check is not None:
        how = tr(
            "The network was adjusted again without constraint, and laid on the control that fits. A shift is from the given coordinates to where the survey then puts the point. The test ratio is the test value over its limit."
        )
        yield f"{control.remark} {how}"
        yield _checked_control(result, control.points, control.check)
    elif len(control.points):
        yield control.remark
        yield Grid(_given_columns(result, control.points))
    else:
        yield from _datum_points(result)


def _checked_control(result: Result, points: np.ndarray, check: ControlCheck) -> Grid:
    ratio = np.full(len(result.network.points), np.nan)
    ratio[check.points] = check.ratio
    is_control = by_axis(check.result.network.points.given & (result.network.points.role != Role.NEW))
    shifts = np.where(is_control, check.result.shifts, np.nan)[points]
    columns = [
        *_given_columns(result, points),
        *(grid_column(column, 1) for column in shift_columns(shifts)),
        number_column(tr("Test ratio"), ratio[points], 2),
        GridColumn(tr("Test"), [verdict or tr("untested") for verdict in verdicts(ratio[points])]),
    ]
    return Grid(columns, marked=ratio[points] > 1)


def _datum_points(result: Result) -> Iterator[Block]:
    points = _points_with(result, Role.DATUM)
    yield tr(
        "No point is fixed or weighted, so there is no control to check. Datum: {datum}.",
        datum=words.datum_text(result),
    )
    if 0 < len(points) <= MOST_DATUM_POINTS and not result.planned:
        shifts = [grid_column(column, 1) for column in shift_columns(result.shifts[points])]
        yield Grid([*_given_columns(result, points), *shifts])


def _given_columns(result: Result, rows: np.ndarray) -> list[GridColumn]:
    """Only what was given as control: a benchmark's rough position is left out."""
    points, units = result.network.points.take(rows), result.network.units
    is_control = (points.role != Role.NEW) & points.given
    east, north, height = np.where(by_axis(is_control), points.coordinates, np.nan).T
    roles = [", ".join(dict.fromkeys(ROLE_NAMES[role[given]])) for role, given in zip(points.role, is_control)]
    digits = words.coordinate_digits(units)
    return [
        GridColumn(tr("Point"), points.ids.tolist()),
        grid_column(description_column(points)),
        GridColumn(tr("Role"), roles),
        number_column(tr("Given east [{unit}]", unit=units.coordinate), east, digits),
        number_column(tr("Given north [{unit}]", unit=units.coordinate), north, digits),
        number_column(tr("Given height [{unit}]", unit=units.height), height, 4),
    ]
