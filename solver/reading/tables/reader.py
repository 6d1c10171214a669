"""From tables to a network: the one reader behind layers, the import dialog and the command line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...adjustment.start.values import misfit_shares, start_values
from ...errors import Finding, TrigpointError
from ...geometry.plane import PlaneFrame
from ...geometry.projection import projection_of
from ...language import listing, tr
from ...network.model import Correlations, Kind, Network, Observations, Points, Use
from ...network.settings import Settings
from ...progress import checkpoint
from .cells import Cells
from .fields import OBSERVATION_FIELDS, POINT_FIELDS
from .observations import ObservationReader, shown_length_unit
from .points import PointIndex, ground_metres, read_points, units_of
from .table import Table


def read_network(
    point_table: Table, tables: Sequence[Table], settings: Settings, crs: str = "", planned: bool = False
) -> Network:
    """With `planned`, values may be empty."""
    checkpoint("reading")
    faults: list[Finding] = []
    notes = [note for table in (point_table, *tables) for note in table.notes]
    point_cells = Cells(point_table, POINT_FIELDS, faults)
    all_cells = [Cells(table, OBSERVATION_FIELDS, faults) for table in tables]
    units = units_of(point_cells, settings, crs, next(filter(None, map(shown_length_unit, all_cells)), ""))
    points, lettered = read_points(point_cells, notes, ground_metres(units), settings.snap_tolerance)
    drawn = points.coordinates[:, :2]
    if point_table.geometry is not None:
        drawn = np.where(np.isnan(point_table.geometry[:, :2]), drawn, point_table.geometry[:, :2])
    if "id" not in point_cells:
        raise TrigpointError(faults)
    index = PointIndex(
        points, drawn, units, settings, any(isinstance(cell, (int, float)) for cell in point_cells.raw("id")[:100])
    )
    parts: list[Observations] = []
    pairs, coefficients, angle_units, sets = [np.zeros((2, 0), np.int64)], [np.zeros(0)], [], {"": 0}
    for source, cells in enumerate(all_cells):
        if not points.given[:, 0].any():
            _take_distance_as_line_length(cells, notes)
        reader = ObservationReader(cells, settings, units, planned, sets)
        observations, correlations = reader.read(index, source)
        pairs.append(correlations.pairs + sum(map(len, parts)))
        coefficients.append(correlations.coefficient)
        parts.append(observations)
        angle_units += reader.angle_units
        notes += reader.notes + cells.unread()
    if faults:
        order = {table.name: place for place, table in enumerate((point_table, *tables))}
        raise TrigpointError(sorted(dict.fromkeys(faults), key=lambda fault: (order[fault.source], fault.row or 0)))
    if index.added:
        points = Points.join([points, Points.build(index.added)])
        notes.append(
            Finding(
                "reading",
                tr("These ids were added as new points: {names}.", names=listing(index.added)),
                tuple(index.added),
            )
        )
    sexagesimal = settings.angle_unit in ("dms", "ddd.mmss") and "deg" in angle_units
    shown = [] if settings.angle_unit in angle_units or sexagesimal else angle_units
    network = Network(
        points,
        Observations.join(parts),
        Correlations(np.hstack(pairs), np.concatenate(coefficients)),
        replace(units, angle=Counter(shown).most_common(1)[0][0]) if shown else units,
        crs,
        point_source=point_table.name,
        sources=tuple(table.name for table in tables),
        notes=(*notes, *point_cells.unread()),
    )
    return _settle_axes(network, point_table, settings) if lettered and points.given[:, 0].any() else network


def _take_distance_as_line_length(cells: Cells, notes: list[Finding]) -> None:
    """In a list of height differences between points without positions, a distance is the levelled length."""
    if set(cells.headers) & {"type", "direction", "angle", "line_length"} or not {
        "distance",
        "height_difference",
    } <= set(cells.headers):
        return
    header = cells.headers["line_length"] = cells.headers.pop("distance")
    notes.append(
        cells.table.fault(None, tr("{header} is taken as the length of the levelling line.", header=header), "reading")
    )


def swapped(network: Network) -> Network:
    return network.with_points(coordinates=network.points.coordinates[:, [1, 0, 2]])


def _settle_axes(network: Network, table: Table, settings: Settings) -> Network:
    """X is east in a GIS, and north in much of Europe."""
    if settings.xy_order:
        return swapped(network) if settings.xy_order == "ne" else network
    choices = (network, swapped(network))
    fits = [False, False]
    if network.crs and (projection := projection_of(network.crs)).on_earth:
        fits = [
            projection.covers(each.points.coordinates[each.points.given[:, 0], :2]).mean() > 0.5 for each in choices
        ]
    reason = tr("only so do the points lie in the area of the CRS")
    if fits[0] == fits[1] and network.units.coordinate != "deg":
        first, second = (_misfit(each, settings) for each in choices)
        fits, reason = [second > 2 * first + 0.05, first > 2 * second + 0.05], tr("only so do the measured angles fit")
    if fits[0] == fits[1]:
        text = tr(
            "neither the CRS nor the observations show whether the first coordinate (X) is east or north. "
            "Name the fields east and north, or choose the order (--xy-order en or ne)."
        )
        raise TrigpointError(table.fault(None, text, "xy_order"))
    text = (
        tr("X, the first coordinate, is read as east and Y as north: {reason}.")
        if fits[0]
        else tr("X, the first coordinate, is read as north and Y as east: {reason}.")
    )
    return replace(
        choices[int(fits[1])], notes=(*network.notes, table.fault(None, text.format(reason=reason), "reading"))
    )


def _misfit(network: Network, settings: Settings) -> float:
    observations = network.observations
    if not observations.are(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.BEARING, Kind.DX).any():
        return 0.0
    network = network.keeping(np.flatnonzero((observations.use != Use.NO) & np.isfinite(observations.value)))
    frame = PlaneFrame(network.metres)
    # All given points count as control here: it is their handedness that is in question.
    held = network.with_points(role=np.ones_like(network.points.role))
    shares = misfit_shares(network.observations, start_values(held, frame, settings).positions, frame, settings, 0.0)
    return float(np.minimum(shares, 0.5).sum())
