"""Many blunders that all end on one control point are one wrong coordinate."""

from __future__ import annotations

import numpy as np

from ..adjustment.result import Result
from ..errors import Finding
from ..language import tr
from ..network.model import Role
from .snooping import blunders_of

LEAST_BLUNDERS = 3
LEAST_STATIONS = 2  # those of a single sight, or of one set-up, have likelier causes


def blamed_control(result: Result) -> list[Finding]:
    network = result.network
    rows = np.array([each.row for each in blunders_of(result) if each.removed], np.int64)
    ends = network.observations.ends[:, rows]
    if len(rows) < LEAST_BLUNDERS or len(np.unique(ends)) <= LEAST_STATIONS:
        return []
    is_control = np.isin(network.points.role, (Role.FIXED, Role.WEIGHTED)).any(axis=1)
    blamed = [
        point for point in np.unique(ends[:, 0]).tolist() if is_control[point] and (ends == point).any(axis=0).all()
    ]
    if not blamed:
        return []
    text = tr(
        "All {count} observations that were removed concern the control point {name}. Its coordinates, or another control point's, "
        "are likelier to be wrong than they are, and then so is this result. Check the control."
    )
    name = network.points.ids[blamed[0]]
    return [Finding("blamed_control", text.format(count=len(rows), name=name), (name,), tuple(rows.tolist()))]
