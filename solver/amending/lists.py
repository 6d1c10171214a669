"""Lists of points that are added to a network."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..errors import TrigpointError
from ..geometry.projection import projection_of
from ..language import tr
from ..network.model import Network, Points, Role
from ..network.settings import Settings
from ..network.units import EARTH_RADIUS
from ..reading.fieldbooks.control import SAME_CONTROL
from ..reading.tables.axes import settle_axes
from ..reading.tables.geocentric_points import NEAR_THE_GROUND
from ..reading.tables.headers import point_cells
from ..reading.tables.point_units import ground_metres
from ..reading.tables.points import OTHER_FRAME, has_lettered_axes
from ..reading.tables.reader import assemble_network
from ..reading.tables.table import Table
from .matches import APART, REPLACE, SAME, Match
from .ties import Control


def read_lists(lists: Sequence[Table], survey: Network, settings: Settings, crs: str) -> Network:
    """In the survey's units, which are those for `crs` already. Its observations show which of X and Y is east."""
    for table in lists:
        _refuse_geocentric(table, crs)
    listed = assemble_network(lists, [], replace(settings, xy_order=settings.xy_order or "en"), crs, planned=True)
    lettered = [table for table in lists if has_lettered_axes(point_cells(table, []))]
    units = survey.units
    wanted = replace(survey, crs=crs, notes=())
    listed = replace(listed.with_lengths_times(listed.metres / wanted.metres), units=units)
    if not lettered or settings.xy_order:
        return listed
    names = {name for table in lettered for name in point_cells(table, []).texts("id")}
    ids = list(dict.fromkeys([*survey.points.ids, *listed.points.ids]))
    row_of = {name: row for row, name in enumerate(ids)}
    rows = [row_of[name] for name in listed.points.ids]
    points = Points.build(ids)
    points.coordinates[rows] = listed.points.coordinates
    is_lettered = np.array([name in names for name in ids]) & points.given[:, 0]
    settled = settle_axes(replace(wanted, points=points), is_lettered, lettered[0], settings)
    notes = (*listed.notes, *settled.notes)
    return replace(listed.with_points(coordinates=settled.points.coordinates[rows]), notes=notes)


def _refuse_geocentric(table: Table, crs: str) -> None:
    """Such a list names no datum, and taking the job's for it could put the points metres off."""
    cells = point_cells(table, [])
    if not crs or not projection_of(crs).on_earth or not has_lettered_axes(cells):
        return
    values = np.column_stack([cells.numbers(name) for name in ("x", "y", "height")])
    values = values[np.isfinite(values).all(axis=1)]
    radii = np.hypot.reduce(values, axis=1)
    if not len(values) or (np.abs(radii - EARTH_RADIUS) > NEAR_THE_GROUND).any():
        return
    # Near the equator Z could be a height. Then only the CRS can tell.
    fits_no_order = not any(projection_of(crs).covers(values[:, order]).any() for order in ([0, 1], [1, 0]))
    if fits_no_order or (np.abs(values[:, 2]) > NEAR_THE_GROUND).any():
        text = tr(
            "its X, Y and Z are geocentric, and the job's coordinates are not. "
            "Convert the list to the job's CRS, with the fields east, north and ellipsoidal_height, and add that."
        )
        raise TrigpointError(table.fault(None, text))


def listed_again(survey: Network, listed: Network) -> list[Match]:
    """The points whose coordinates contradict the survey's. Control simply takes the place of rough coordinates."""
    row_of = {name: row for row, name in enumerate(survey.points.ids)}
    in_one_axis = set(listed.observations.station.tolist())
    matches = []
    for index, name in enumerate(listed.points.ids):
        if name not in row_of:
            continue
        row = row_of[name]
        east, north, up = listed.points.coordinates[index] - survey.points.coordinates[row]
        gaps = np.nan_to_num([np.hypot(east, north) * ground_metres(listed.units), abs(up) * listed.metres[2]])
        was_held, is_held = survey.points.role[row] != Role.NEW, listed.points.role[index] != Role.NEW
        if (gaps[was_held & is_held] > SAME_CONTROL).any():
            text = tr("It is control in the job too, {gap:.3f} m away.", gap=gaps[was_held & is_held].max())
            matches.append(Match(name, name, text, (REPLACE, SAME, APART), is_doubtful=True))
        elif (gaps[~is_held] > OTHER_FRAME).any() and index not in in_one_axis:
            text = tr("The list is no control, and puts it {gap:.2f} m from its place in the job.", gap=gaps.max())
            matches.append(Match(name, name, text, (SAME, APART), is_doubtful=True))
    return matches


def as_control(survey: Network, listed: Points, kept: Collection[str]) -> list[Control]:
    """What the list adds to each point. Those in `kept` stay as the survey has them."""
    row_of = {name: row for row, name in enumerate(survey.points.ids)}
    entries = []
    for index, name in enumerate(listed.ids):
        if name in kept:
            continue
        present = survey.points.take(np.array([row_of[name]])) if name in row_of else Points.build([name])
        is_taken = listed.given[index] & ((listed.role[index] != Role.NEW) | ~present.given[0])
        by_axis = is_taken[[0, 0, 1]]
        entries.append(
            Control(
                name,
                tuple(np.where(is_taken, listed.role[index], present.role[0]).tolist()),
                tuple(np.where(by_axis, listed.coordinates[index], np.nan).tolist()),
                tuple(np.where(by_axis, listed.sd[index], present.sd[0]).tolist()),
                listed.description[index],
            )
        )
    return entries
