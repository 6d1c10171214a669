"""The precision of weighted points: standard deviations with their correlations, or a covariance matrix."""

from __future__ import annotations

import numpy as np

from ...geometry.geocentric import coordinate_axes
from ...geometry.projection import Projection
from ...language import tr
from .cells import LENGTH_UNITS, Cells
from .covariances import square_metres
from .fields import COVARIANCES, POINT_CORRELATIONS, POINT_SD

ONE, OTHER = np.triu_indices(3, 1)  # east and north, east and height, north and height


def point_precision(
    cells: Cells, coordinates: np.ndarray, projection: Projection | None
) -> tuple[np.ndarray, np.ndarray]:
    """The sd of east, north and height in metres, and their correlations. On earth, a covariance is on the earth's axes."""
    sd = np.column_stack(
        [cells.numbers(name) * LENGTH_UNITS[cells.unit(name, LENGTH_UNITS) or "mm"] for name in POINT_SD]
    )
    correlation = np.nan_to_num(np.column_stack([cells.numbers(name) for name in POINT_CORRELATIONS]), posinf=0)
    cells.fault((np.abs(correlation) >= 1).any(axis=1), tr("a correlation must lie between -1 and 1. Correct it."))
    if any(name in cells for name in COVARIANCES):
        rows, matrices = _covariances(cells, np.isfinite(sd).any(axis=1))
        if projection is not None and projection.on_earth:
            axes = np.nan_to_num(coordinate_axes(projection, coordinates[rows, :2]))
            matrices = axes @ matrices @ axes.transpose(0, 2, 1)
        sd[rows] = np.sqrt(np.einsum("nii->ni", matrices))
        correlation[rows] = matrices[:, ONE, OTHER] / np.maximum(
            sd[rows][:, ONE] * sd[rows][:, OTHER], np.finfo(float).tiny
        )
    return sd, correlation


def _covariances(cells: Cells, has_sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a sound matrix, and those matrices."""
    entries = np.column_stack([square_metres(cells, name, np.arange(len(cells.table))) for name in COVARIANCES])
    is_filled = ~np.isnan(entries).all(axis=1)
    cells.fault(is_filled & has_sd, tr("the point has both standard deviations and a covariance. Empty one of them."))
    rows = np.flatnonzero(is_filled & ~np.isinf(entries).any(axis=1))
    matrices = np.zeros((len(rows), 3, 3))
    row, column = np.triu_indices(3)
    matrices[:, row, column] = matrices[:, column, row] = np.nan_to_num(entries[rows])
    is_definite = np.linalg.eigvalsh(matrices)[:, 0] > 0
    text = tr("the covariance is not positive definite. Give all three variances, and check the signs and the order.")
    cells.fault(rows[~is_definite], text)
    return rows[is_definite], matrices[is_definite]
