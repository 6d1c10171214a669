"""A network as editable sheets, which the table reader takes back without loss."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..adjustment.result import Result
from ..adjustment.start.values import start_values
from ..arrays import groups
from ..design.simulation import simulate
from ..geometry.equations import ANGULAR
from ..geometry.frames import frame_for
from ..geometry.projection import projection_of
from ..language import tr
from ..network.model import (
    KIND_NAMES,
    ROLE_NAMES,
    USE_NAMES,
    Kind,
    Network,
    Observations,
    Points,
    Role,
    Use,
    only_where,
)
from ..network.settings import Settings
from ..network.units import Units, metres_in, modulo
from ..reading.fieldbooks.reduction import Reduction
from ..reading.tables.fields import STORED
from ..reading.tables.table import Table
from ..sparse.graph import components
from .results import description_column, sight_columns, sight_lines, value_units
from .sheet import LINE, NONE, POINT, Column, Sheet, text


def empty_network() -> Network:
    return Network(Points.build([]), Observations.join([]))


def sketch_places(network: Network, settings: Settings) -> np.ndarray:
    """Each point's given position, or else a computed one."""
    places, rows = network.points.coordinates[:, :2], network.observations
    usable = np.flatnonzero((rows.use != Use.NO) & np.isfinite(rows.value))
    if np.isfinite(places).all() or not len(usable):
        return places
    frame = frame_for(network, settings)
    return np.where(
        np.isnan(places),
        frame.to_coordinates(start_values(network.keeping(usable), frame, settings).positions)[:, :2],
        places,
    )


def editable_points(network: Network, places: np.ndarray) -> Sheet:
    """Control keeps its coordinates in fields too, so that a slip of the mouse cannot move it."""
    points, role = network.points, network.points.role.copy()
    # A computed position must not come back as a given one that defines the datum.
    if ((role[:, 0] == Role.DATUM) & points.given[:, 0]).sum() > 1:
        role[(role[:, 0] == Role.DATUM) & ~points.given[:, 0], 0] = Role.NEW
    role[~points.given & (role != Role.DATUM)] = Role.NEW
    typed = np.where(np.isin(role[:, :1], (Role.FIXED, Role.WEIGHTED)), points.coordinates[:, :2], np.nan)
    role[points.stored] = Role.NEW  # whether stored coordinates are needed is decided at each reading
    columns = [
        Column("id", tr("Point"), points.ids),
        Column("role", tr("Role"), ROLE_NAMES[role[:, 0]]),
        Column("east", tr("East (empty: as drawn)"), typed[:, 0]),
        Column("north", tr("North (empty: as drawn)"), typed[:, 1]),
        Column("height", tr("Height"), points.coordinates[:, 2]),
        Column(
            "height_role",
            tr("Role of the height (empty: the same)"),
            only_where(role[:, 1] != role[:, 0], ROLE_NAMES[role[:, 1]]),
        ),
        Column("sd_east", tr("sd east [mm], if weighted"), points.sd[:, 0] * 1000),
        Column("sd_north", tr("sd north [mm], if weighted"), points.sd[:, 1] * 1000),
        Column("sd_height", tr("sd height [mm], if weighted"), points.sd[:, 2] * 1000),
        description_column(points),
    ]
    if points.stored.any():
        stored = text(sorted(STORED, key=STORED.__getitem__))[points.stored @ [1, 2]]
        columns.append(
            Column("stored", tr("Computed by the instrument"), only_where(points.stored.any(axis=1), stored))
        )
    return Sheet("network_points", tr("Points"), POINT, columns, places[:, None])


def _block_columns(network: Network) -> list[Column]:
    count, correlations = len(network.observations), network.correlations
    block, place, listed = np.full(count, None, object), np.full(count, np.nan), np.full(count, None, object)
    label = components(count, correlations.pairs)
    members = {int(label[each[0]]): each for each in groups(label) if len(each) > 1}
    for number, links in enumerate(groups(label[correlations.pairs[0]]), 1):
        rows = members[int(label[correlations.pairs[0, links[0]]])]
        low, high = np.sort(np.searchsorted(rows, correlations.pairs[:, links]), axis=0)
        matrix = np.zeros((len(rows), len(rows)))
        matrix[high, low] = correlations.coefficient[links]
        block[rows], place[rows] = str(number), np.arange(len(rows)) + 1
        listed[rows] = [
            " ".join(f"{value:.15g}" for value in line[:index]) for index, line in enumerate(matrix.tolist())
        ]
    return [
        Column("block", tr("Correlated block"), block),
        Column("block_row", tr("Row in the block"), place),
        Column("correlation", tr("Correlation with earlier rows"), listed),
    ]


def editable_observations(network: Network, places: np.ndarray) -> Sheet:
    rows, units = network.observations, network.units
    angular, length, measured = (
        ANGULAR[rows.kind],
        metres_in(units.length),
        np.isfinite(rows.value) | np.isfinite(rows.sd),
    )
    columns = [
        *sight_columns(network, rows),
        Column("value", tr("Value"), rows.value / np.where(angular, units.radians, length)),
        Column(
            "sd", tr("sd [mm, mgon or ″] (empty: instrument)"), rows.sd / np.where(angular, units.fine_radians, 1e-3)
        ),
        Column("use", tr("Use"), np.where(rows.fallback, "fallback", USE_NAMES[rows.use])),
        Column("set", tr("Direction set"), only_where(rows.set > 0, rows.set.astype(str))),
        Column(
            "instrument_height",
            tr("Instrument height"),
            np.where(rows.instrument_height != 0, rows.instrument_height / length, np.nan),
        ),
        Column(
            "target_height", tr("Target height"), np.where(rows.target_height != 0, rows.target_height / length, np.nan)
        ),
        Column("line_length", tr("Length of the levelling line"), rows.line_length / length),
        Column("group", tr("Group"), only_where(rows.group != "", rows.group)),
        Column(
            "angle_unit",
            tr("Angle unit (empty: as in the dock)"),
            only_where(measured & angular, units.decimal_angle),
        ),
        Column(
            "length_unit",
            tr("Length unit (empty: as in the dock)"),
            only_where(measured, units.length),
        ),
        *(_block_columns(network) if len(network.correlations.coefficient) else ()),
    ]
    return Sheet("network_observations", tr("Observations"), LINE, columns, sight_lines(places, rows))


def _book_columns(network: Network, books: Sequence[Reduction]) -> list[Column]:
    """What the books know of each mean. A line of a book begins at most one mean of each type."""
    known = {}
    for table in (each.observations for each in books):
        for line, kind, *values in zip(
            table.rows, *(table.columns[name] for name in ("type", "pointings", "spread", "flag"))
        ):
            known[table.name, line, kind] = values
    rows = network.observations
    keys = zip((network.sources[source] for source in rows.source), rows.row.tolist(), KIND_NAMES[rows.kind])
    cells = np.array([known.get(key, (0, None, "")) for key in keys], object).reshape(-1, 3)
    return [
        Column("pointings", tr("Pointings"), cells[:, 0].astype(int)),
        Column("spread", tr("Spread of one pointing"), cells[:, 1].astype(float)),
        Column("flag", tr("Flag"), cells[:, 2]),
    ]


def network_sheets(network: Network, settings: Settings, books: Sequence[Reduction] = ()) -> dict[str, Sheet]:
    """`books` are the field books that the network was read from."""
    places = sketch_places(network, settings)
    observations = editable_observations(network, places)
    if books:
        observations = observations.adding(*_book_columns(network, books))
    lengths = np.hypot(*np.diff(observations.shapes, axis=1)[:, 0].T)
    legend = {"sight": float(np.nanmedian(lengths))} if np.isfinite(lengths).any() else {}
    return {"points": replace(editable_points(network, places), legend=legend), "observations": observations}


def as_table(sheet: Sheet, with_shapes: bool = True) -> Table:
    """What the reader gets from a layer made of this sheet."""
    geometry = None
    if with_shapes and sheet.geometry != NONE:
        geometry = (
            np.pad(sheet.shapes[:, 0], ((0, 0), (0, 1)), constant_values=np.nan)
            if sheet.geometry == POINT
            else sheet.shapes.reshape(-1, 4)
        )
    cells: dict[str, Sequence[object]] = {
        each.name: [None if value != value else value for value in each.values.tolist()] for each in sheet.columns
    }
    return Table(sheet.title, cells, range(1, len(sheet) + 1), is_layer=True, geometry=geometry)


def field_list(plan: Result) -> Sheet:
    """What to measure, station by station and clockwise, with an empty `value` to fill in."""
    network, rows = plan.network, plan.network.observations
    sights = plan.positions[rows.ends[1], :2] - plan.positions[rows.station, :2]
    bearing = modulo(np.arctan2(*sights.T) - np.nan_to_num(plan.north[rows.station]))
    order = np.lexsort((rows.kind, bearing, rows.station))
    order = order[(rows.use[order] != Use.NO) & (rows.kind[order] < Kind.EAST)]
    units, names = network.units, value_units(network)[1]
    columns = [
        *sight_columns(network, rows.take(order)),
        Column("set", tr("Direction set"), only_where(rows.set > 0, rows.set.astype(str))[order]),
        Column("value", tr("Value"), np.full(len(order), np.nan)),
        Column(
            "remark",
            tr("Remark"),
            text(
                tr(
                    "in {unit}; bearing about {bearing:.0f} {angle}, about {length:.0f} {length_unit} away",
                    unit=unit,
                    bearing=heading / units.radians,
                    angle=units.decimal_angle,
                    length=length / metres_in(units.length),
                    length_unit=units.length,
                )
                if np.isfinite(length)
                else unit
                for unit, heading, length in zip(names[order], bearing[order], np.hypot(*sights[order].T))
            ),
        ),
    ]
    return Sheet("table", tr("Field list"), NONE, columns)


def bare_points(places: np.ndarray, crs: str) -> Network:
    """Places without ids, such as a route's vertices, as a network in the CRS's own unit."""
    points = Points.build(
        [str(number + 1) for number in range(len(places))], np.pad(places, ((0, 0), (0, 1)), constant_values=np.nan)
    )
    return Network(points, Observations.join([]), units=Units(projection_of(crs).unit if crs else "m"), crs=crs)


def proposal_sheet(network: Network, added: Observations) -> Sheet:
    sheet = editable_observations(network.with_rows(added), network.points.coordinates[:, :2])
    return replace(sheet, style="proposal", title=tr("Proposed observations"))


def simulated_sheet(plan: Network, settings: Settings, seed: int) -> Sheet:
    simulated = simulate(plan, settings, seed)
    return replace(
        editable_observations(simulated, plan.points.coordinates[:, :2]),
        title=tr("Simulated observations (seed {seed})", seed=seed),
    )
