"""A network as editable sheets, which the table reader takes back without loss."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.start.values import start_values
from ..arrays import groups
from ..errors import Finding
from ..geometry.equations import ANGULAR
from ..geometry.frames import frame_for
from ..geometry.projection import projection_of
from ..language import tr
from ..network.model import (
    KIND_NAMES,
    LENGTH,
    ROLE_NAMES,
    USE_NAMES,
    Network,
    Observations,
    Points,
    Role,
    Use,
    only_where,
)
from ..network.settings import Settings
from ..network.units import ARC_SECOND, Units, metres_in
from ..reading.fieldbooks.reduction import Reduction
from ..reading.tables.fields import STORED
from ..reading.tables.table import Table
from ..sparse.graph import components
from .columns import description_column, fine_units, set_column, sight_columns
from .shapes import sight_lines
from .sheet import LINE, NONE, POINT, Column, Legend, Sheet, text

# The layers show these causes themselves, so their warnings need not be kept.
_FOUND_AT_EACH_READING = (
    "stored_ties",
    "heights_not_applied",
    "vector_axes",
    "vector_precision",
    "steep_angles",
    "several_epochs",
)


class _Mean(NamedTuple):
    """What a field book knows of an observation beside its value."""

    pointings: int = 0
    spread: float | None = None
    flag: str = ""


def empty_network() -> Network:
    return Network(Points.build([]), Observations.join([]))


def bare_points(places: np.ndarray, crs: str) -> Network:
    """Places without ids, such as a route's vertices, as a network in the CRS's own unit."""
    ids = [str(number + 1) for number in range(len(places))]
    unit = projection_of(crs).unit if crs else "m"
    return Network(Points.build(ids, _with_empty_heights(places)), Observations.join([]), units=Units(unit), crs=crs)


def _with_empty_heights(places: np.ndarray) -> np.ndarray:
    return np.pad(places, ((0, 0), (0, 1)), constant_values=np.nan)


def network_sheets(network: Network, settings: Settings, books: Sequence[Reduction] = ()) -> dict[str, Sheet]:
    """`books` are the field books that the network was read from."""
    places = sketch_places(network, settings)
    points = editable_points(network, places)
    observations = imported_observations(network, places, books)
    sights = observations.shapes[:, 1] - observations.shapes[:, 0]
    lengths = np.hypot(*sights.T)
    if np.isfinite(lengths).any():
        points = replace(points, legend=Legend(sight=float(np.nanmedian(lengths))))
    return {"points": points, "observations": observations}


def imported_observations(network: Network, places: np.ndarray, books: Sequence[Reduction]) -> Sheet:
    """With the file of each row, and with what its reading had to say."""
    files = np.array([*network.sources, network.point_source or None], object)[network.observations.source]
    return editable_observations(network, places).adding(
        Column("source_file", tr("File"), files),
        *(_book_columns(network, books) if books else ()),
        *_scale_column(network),
        *_warning_column(network),
    )


def sketch_places(network: Network, settings: Settings) -> np.ndarray:
    """Each point's given position, or else a computed one."""
    given = network.points.coordinates[:, :2]
    observations = network.observations
    usable = np.flatnonzero((observations.use != Use.NO) & np.isfinite(observations.value))
    if np.isfinite(given).all() or not len(usable):
        return given
    frame = frame_for(network, settings)
    positions = start_values(network.keeping(usable), frame, settings).positions
    return np.where(np.isnan(given), frame.to_coordinates(positions)[:, :2], given)


def editable_points(network: Network, places: np.ndarray) -> Sheet:
    """Control keeps its coordinates in fields too, so that a slip of the mouse cannot move it."""
    points = network.points
    role = _roles_once_drawn(points)
    is_control = np.isin(role[:, 0], (Role.FIXED, Role.WEIGHTED))
    east, north = np.where(is_control, points.coordinates[:, :2].T, np.nan)
    role[points.stored] = Role.NEW  # whether stored coordinates are needed is decided at each reading
    position_role, height_role = role.T
    own_height_role = only_where(height_role != position_role, ROLE_NAMES[height_role])
    columns = [
        Column("id", tr("Point"), points.ids),
        Column("role", tr("Role"), ROLE_NAMES[position_role]),
        Column("east", tr("East (empty: as drawn)"), east),
        Column("north", tr("North (empty: as drawn)"), north),
        Column("height", tr("Height"), points.coordinates[:, 2]),
        Column("height_role", tr("Role of the height (empty: the same)"), own_height_role),
        Column("sd_east", tr("sd east [mm], if weighted"), points.sd[:, 0] * 1000),
        Column("sd_north", tr("sd north [mm], if weighted"), points.sd[:, 1] * 1000),
        Column("sd_height", tr("sd height [mm], if weighted"), points.sd[:, 2] * 1000),
        description_column(points),
    ]
    columns += _earth_columns(points)
    if points.stored.any():
        columns.append(_stored_column(points))
    return Sheet("network_points", tr("Points"), POINT, columns, places[:, None])


def _earth_columns(points: Points) -> list[Column]:
    """Those that any point has."""
    east, north = points.deflection.T / ARC_SECOND
    correlations = _empty_if(0, points.correlation).T
    columns = [
        Column("ellipsoidal_height", tr("Ellipsoidal height (if the height is empty)"), points.ellipsoidal_height),
        Column("geoid_height", tr("Geoid height [m]"), points.geoid_height),
        Column("deflection_north", tr("Deflection north, ξ [″]"), north),
        Column("deflection_east", tr("Deflection east, η [″]"), east),
        Column("corr_en", tr("Correlation of east and north"), correlations[0]),
        Column("corr_eh", tr("Correlation of east and height"), correlations[1]),
        Column("corr_nh", tr("Correlation of north and height"), correlations[2]),
    ]
    return _filled(columns)


def _filled(columns: list[Column]) -> list[Column]:
    return [each for each in columns if np.isfinite(each.values).any()]


def _roles_once_drawn(points: Points) -> np.ndarray:
    """A computed position must not come back as a given one that defines the datum."""
    role = points.role.copy()
    in_datum = role[:, 0] == Role.DATUM
    has_position = points.given[:, 0]
    if (in_datum & has_position).sum() > 1:  # the given ones hold the datum by themselves
        role[in_datum & ~has_position, 0] = Role.NEW
    given = points.given | np.column_stack([has_position, np.isfinite(points.ellipsoidal_height)])
    role[~given & (role != Role.DATUM)] = Role.NEW
    return role


def _stored_column(points: Points) -> Column:
    position, height = points.stored.T
    codes = position * STORED["position"] + height * STORED["height"]
    word_of = {code: word for word, code in STORED.items()}
    words = text(word_of[code] for code in codes.tolist())
    return Column("stored", tr("Computed by the instrument"), only_where(position | height, words))


def editable_observations(network: Network, places: np.ndarray) -> Sheet:
    observations = network.observations
    units = network.units
    angular = ANGULAR[observations.kind]
    length_unit = metres_in(units.length)
    values = observations.value / np.where(angular, units.radians, length_unit)
    sd = observations.sd / fine_units(observations, units).sizes
    use = np.where(observations.fallback, "fallback", USE_NAMES[observations.use])
    instrument_heights = _empty_if(0, observations.instrument_height / length_unit)
    target_heights = _empty_if(0, observations.target_height / length_unit)
    has_numbers = np.isfinite(observations.value) | np.isfinite(observations.sd)
    angle_units = only_where(has_numbers & angular, units.decimal_angle)
    columns = [
        *sight_columns(network, observations),
        Column("value", tr("Value"), values),
        Column("sd", tr("sd [mm, mgon or ″] (empty: instrument)"), sd),
        Column("use", tr("Use"), use),
        set_column(observations),
        Column("instrument_height", tr("Instrument height"), instrument_heights),
        Column("target_height", tr("Target height"), target_heights),
        Column("line_length", tr("Length of the levelling line"), observations.line_length / length_unit),
        Column("group", tr("Group"), only_where(observations.group != "", observations.group)),
        Column("angle_unit", tr("Angle unit (empty: as in the dock)"), angle_units),
        Column("length_unit", tr("Length unit (empty: as in the dock)"), only_where(has_numbers, units.length)),
        Column("reason", tr("Why it is switched off"), _reasons(network)),
    ]
    columns += _filled(
        [
            Column("variance_scale", tr("Variance scale (empty: 1)"), _empty_if(1, observations.variance_scale)),
            Column("refraction", tr("Refraction (empty: as in the dock)"), observations.refraction),
        ]
    )
    if (observations.epoch != "").any():
        columns.append(Column("epoch", tr("Epoch"), only_where(observations.epoch != "", observations.epoch)))
    if len(network.correlations.coefficient):
        columns += _block_columns(network)
    return Sheet("network_observations", tr("Observations"), LINE, columns, sight_lines(places, observations))


def _reasons(network: Network) -> np.ndarray:
    reasons = np.full(len(network.observations), None, object)
    for row in np.flatnonzero(network.observations.use == Use.NO).tolist():
        reasons[row] = network.reason(row) or None
    return reasons


def _empty_if(usual: float, values: np.ndarray) -> np.ndarray:
    return np.where(values != usual, values, np.nan)


def _block_columns(network: Network) -> list[Column]:
    """Each row of a correlated block lists its row of the correlation matrix, up to the diagonal."""
    count = len(network.observations)
    pairs, coefficients = network.correlations.pairs, network.correlations.coefficient
    block = np.full(count, None, object)
    block_row = np.full(count, np.nan)
    correlation = np.full(count, None, object)
    block_of_pair = components(count, pairs)[pairs[0]]
    for number, links in enumerate(groups(block_of_pair), 1):
        rows = np.unique(pairs[:, links])
        earlier, later = np.sort(np.searchsorted(rows, pairs[:, links]), axis=0)
        matrix = np.zeros((len(rows), len(rows)))
        matrix[later, earlier] = coefficients[links]
        for place, row in enumerate(rows):
            block[row] = str(number)
            block_row[row] = place + 1
            correlation[row] = " ".join(f"{value:.15g}" for value in matrix[place, :place].tolist())
    return [
        Column("block", tr("Correlated block"), block),
        Column("block_row", tr("Row in the block"), block_row),
        Column("correlation", tr("Correlation with earlier rows"), correlation),
    ]


def _book_columns(network: Network, books: Sequence[Reduction]) -> list[Column]:
    """What the books know of each mean. Means of one type that begin on one line, as XML allows, keep their order."""
    known: dict[tuple[str, int, str], deque[_Mean]] = defaultdict(deque)
    for book in books:
        table = book.observations
        cells = table.columns
        for index, line in enumerate(table.rows):
            mean = _Mean(cells["pointings"][index], cells["spread"][index], cells["flag"][index])
            known[table.name, line, cells["type"][index]].append(mean)
    observations = network.observations
    files = [network.sources[source] if source >= 0 else "" for source in observations.source]
    keys = zip(files, observations.row.tolist(), KIND_NAMES[observations.kind])
    means = [known[key].popleft() if known[key] else _Mean() for key in keys]
    return [
        Column("pointings", tr("Pointings"), np.array([each.pointings for each in means], int)),
        Column("spread", tr("Spread of one pointing"), np.array([each.spread for each in means], float)),
        Column("flag", tr("Flag"), text(each.flag for each in means)),
    ]


def _scale_column(network: Network) -> list[Column]:
    """A record for the files that are added later. No column if the lengths are as they were written."""
    scales = np.where(network.observations.are(*LENGTH), _empty_if(1, np.array(network.applied_scale)), np.nan)
    return _filled([Column("applied_scale", tr("Scale factor that the import applied"), scales)])


def _warning_column(network: Network) -> list[Column]:
    """Each warning of the reading, at the first observation that it concerns. No column if there is none."""
    warnings = [each for each in network.notes if each.is_warning and each.code not in _FOUND_AT_EACH_READING]
    if not warnings or not len(network.observations):
        return []
    cells = np.full(len(network.observations), None, object)
    for warning in warnings:
        row = _first_concerned(network, warning)
        cells[row] = "\n".join(filter(None, [cells[row], warning.text]))
    return [Column("import_warning", tr("Warning of the import (empty it once checked)"), cells)]


def _first_concerned(network: Network, finding: Finding) -> int:
    observations = network.observations
    in_source = np.array([name == finding.source for name in network.sources])[observations.source]
    from_its_row = in_source & (finding.row is not None) & (observations.row >= (finding.row or 0))
    named = set(finding.points)
    at_its_points = np.array([name in named for name in network.points.ids], bool)[observations.ends].any(axis=0)
    for concerned in (from_its_row, at_its_points, in_source):
        if concerned.any():
            return int(concerned.argmax())
    return 0


def as_table(sheet: Sheet, with_shapes: bool = True) -> Table:
    """What the reader gets from a layer made of this sheet."""
    if not with_shapes or sheet.geometry == NONE:
        geometry = None
    elif sheet.geometry == POINT:
        geometry = _with_empty_heights(sheet.shapes[:, 0])
    else:
        geometry = sheet.shapes.reshape(-1, 4)
    cells = {column.name: _with_none_for_nan(column.values) for column in sheet.columns}
    return Table(sheet.title, cells, range(1, len(sheet) + 1), is_layer=True, geometry=geometry)


def _with_none_for_nan(values: np.ndarray) -> Sequence[object]:
    if values.dtype.kind == "f":
        values = only_where(~np.isnan(values), values)
    return values.tolist()
