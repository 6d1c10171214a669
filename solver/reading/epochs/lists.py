"""A list of coordinates with their precision, as the observations of an epoch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import Finding, TrigpointError
from ...geometry.frames import with_geoid
from ...language import listing, tr
from ...network.model import Network, Role, Surface
from ...network.settings import Settings
from ..tables.cells import LEAST_SD
from ..tables.fields import COVARIANCES, POINT_SD
from ..tables.headers import point_cells
from ..tables.reader import assemble_network
from ..tables.table import Table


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
