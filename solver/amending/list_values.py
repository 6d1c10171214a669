"""What a list of points brings to a job beside coordinates and roles."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..errors import Finding
from ..language import listing, tr
from ..network.model import Network, Points, Role


def with_list_values(network: Network, listed: Points, kept: Collection[str]) -> tuple[Network, list[Finding]]:
    """`network` has all the listed points already. Those in `kept` keep their heights and their precision."""
    points = network.points.take(np.arange(len(network.points)))  # a copy
    row_of = {name: row for row, name in enumerate(points.ids)}
    rows = np.array([row_of[name] for name in listed.ids], np.int64)
    is_open = np.array([name not in kept for name in listed.ids], bool)

    old = np.column_stack([points.geoid_height, points.deflection])[rows]
    new = np.column_stack([listed.geoid_height, listed.deflection])
    values = np.where(np.isnan(new), old, new)
    points.geoid_height[rows], points.deflection[rows] = values[:, 0], values[:, 1:]

    is_weighted = is_open & (listed.role[:, 0] == Role.WEIGHTED)
    points.correlation[rows[is_weighted]] = listed.correlation[is_weighted]

    # Without the geoid an ellipsoidal height cannot be compared with the job's, so it replaces only a rough one.
    brings = is_open & np.isfinite(listed.ellipsoidal_height)
    has_height = points.given[rows, 1] | np.isfinite(points.ellipsoidal_height[rows])
    is_control = listed.role[:, 1] != Role.NEW
    clashes = brings & is_control & has_height & (points.role[rows, 1] != Role.NEW)
    clashes &= points.ellipsoidal_height[rows] != listed.ellipsoidal_height
    taken = brings & ~clashes & (is_control | ~has_height)
    points.ellipsoidal_height[rows[taken]] = listed.ellipsoidal_height[taken]
    points.coordinates[rows[taken], 2], points.stored[rows[taken], 1] = np.nan, False
    points.role[rows[taken], 1], points.sd[rows[taken], 2] = listed.role[taken, 1], listed.sd[taken, 2]

    texts = {
        tr("The list's geoid heights or deflections replace the job's at {names}."): (np.abs(new - old) > 0).any(
            axis=1
        ),
        tr(
            "These points have a control height in the job, which holds against the list's ellipsoidal one: {names}. To use that, make them new points first."
        ): clashes,
    }
    notes = [
        Finding("keyed_in_again", text.format(names=listing(names)), names)
        for text, concerned in texts.items()
        if (names := tuple(listed.ids[concerned]))
    ]
    return replace(network, points=points), notes


def geoid_lines(before: Points, after: Points) -> list[str]:
    """What the preview says of values that move no point. `after` has the points of `before` first."""
    new = np.column_stack([after.geoid_height, after.deflection])
    old = np.full_like(new, np.nan)
    old[: len(before)] = np.column_stack([before.geoid_height, before.deflection])
    is_brought = np.isfinite(new) & (new != old)
    counts = {
        tr("Points that get a geoid height: {count}."): is_brought[:, 0].sum(),
        tr("Points that get a deflection of the vertical: {count}."): is_brought[:, 1:].any(axis=1).sum(),
    }
    return [text.format(count=int(count)) for text, count in counts.items() if count]


def other_values(points: Points) -> np.ndarray:
    """A row for each point, to tell whether it has changed."""
    return np.column_stack([points.geoid_height, points.deflection, points.ellipsoidal_height, points.correlation])
