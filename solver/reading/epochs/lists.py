"""A list of coordinates with their precision, as the observations of an epoch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import Finding, TrigpointError
from ...geometry.frames import with_geoid
from ...language import listing, tr
from ...network.epochs import Epoch
from ...network.model import Network, Role, Surface
from ...network.settings import Settings
from ..tables.cells import LEAST_SD
from ..tables.fields import COVARIANCES, POINT_SD
from ..tables.headers import point_cells
from ..tables.reader import assemble_network
from ..tables.table import Table

SAME_COORDINATE = 1e-11  # relative: a tenth of a millimetre on any grid


def is_measured_list(table: Table) -> bool:
    """Whether it states a precision, and no role that this could be meant for."""
    cells = point_cells(table, [])
    has_precision = any(any(cells.texts(name)) for name in (*POINT_SD, *COVARIANCES))
    return has_precision and not any(text.lower().startswith("weight") for text in cells.texts("role"))


def read_list(tables: Sequence[Table], settings: Settings, crs: str, geoid: Surface | None) -> Network:
    """The points keep the roles that the list gives them."""
    network = with_geoid(assemble_network(tables, [], settings, crs, planned=False), settings, geoid)
    points = network.points
    has_sd = points.sd > LEAST_SD
    measured = points.given & np.column_stack([has_sd[:, :2].all(axis=1), has_sd[:, 2]])
    # A dimension in which no point has a precision, such as the position of benchmarks, only says where they are.
    lacking = points.given & ~measured & measured.any(axis=0)
    held = lacking & (points.role == Role.FIXED)
    unmeasured = points.given.any(axis=1) & ~measured.any(axis=1) & ~(points.role == Role.FIXED).any(axis=1)
    if unmeasured.any() or not measured.any():
        text = tr(
            "{name}: a list is an epoch only with the precision of its coordinates, which these points lack: {names}. "
            "Give sd_east, sd_north or sd_height in millimetres, or remove the points."
        )
        names = network.names(unmeasured if unmeasured.any() else np.arange(len(points)))
        raise TrigpointError(Finding("input", text.format(name=network.point_source, names=listing(names)), names))
    observed = network.with_points(role=np.where(measured, np.int8(Role.WEIGHTED), np.int8(Role.NEW)))
    observed = observed.with_observed_coordinates().with_points(role=points.role)
    observed = observed.with_observations(source=np.zeros(len(observed.observations), np.int16))
    notes = (*network.notes, *_unmeasured(network, held, lacking & ~held))
    return replace(observed, notes=notes, sources=(network.point_source,))


def differently_held(lists: Sequence[Epoch]) -> list[Finding]:
    """The points that lists were held on give them one datum only if they have the same coordinates in all."""
    first: dict[tuple[str, int], float] = {}
    differing: dict[str, None] = {}
    for points in (each.network.points for each in lists):
        is_held = (points.role[:, [0, 0, 1]] == Role.FIXED) & np.isfinite(points.coordinates)
        for point, axis in np.argwhere(is_held).tolist():
            value = points.coordinates[point, axis]
            if not math.isclose(first.setdefault((points.ids[point], axis), value), value, rel_tol=SAME_COORDINATE):
                differing[points.ids[point]] = None
    if not differing:
        return []
    text = tr(
        "The lists were held on different coordinates of {names}, which passes for movement of all other points. "
        "Compare the epochs' observations instead, or adjust them on the same control."
    )
    return [Finding("datum_change", text.format(names=listing(list(differing))), tuple(differing))]


def _unmeasured(network: Network, held: np.ndarray, without_sd: np.ndarray) -> list[Finding]:
    texts = (
        tr("{name}: these points were held fixed, so the list cannot show whether they moved: {names}."),
        tr("{name}: these points have no sd for their position or their height, so that is not compared: {names}."),
    )
    findings = []
    for text, marked in zip(texts, (held, without_sd)):
        if names := network.names(marked.any(axis=1)):
            findings.append(
                Finding("not_compared", text.format(name=network.point_source, names=listing(names)), names)
            )
    return findings
