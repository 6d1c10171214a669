"""The shapes of sheets: sights, outlines, and small things drawn magnified."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipses import round_down, turned
from ..geometry.plane import PlaneFrame
from ..language import tr
from ..network.model import Observations

ELLIPSE_SHARE = 0.22  # of a usual sight: the ellipses at its two ends then stay well apart
USUAL_PERCENTILE = 90  # a few weak points must not shrink all other ellipses
LEAST_SIZE = 1e-9  # metres; anything smaller is rounding
SAMPLED_SIGHTS = 20_000  # plenty for a median


def usual_sight(result: Result) -> float:
    """The median length in plan, in metres; zero if no sight has one."""
    positions = result.solution.estimate.positions
    observations = result.solution.observations
    stride = len(observations) // SAMPLED_SIGHTS + 1
    stations, targets = observations.ends[:2, ::stride]
    lengths = np.hypot(*(positions[stations, :2] - positions[targets, :2]).T)
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return 0.0
    return float(np.median(lengths))


def magnification(sight_length: float, sizes: np.ndarray, share: float = ELLIPSE_SHARE) -> float:
    """A round factor that draws all but the largest few sizes within `share` of a usual sight."""
    sizes = sizes[np.isfinite(sizes) & (sizes > LEAST_SIZE)]
    if not len(sizes) or not sight_length > 0:
        return 1.0
    return round_down(share * sight_length / float(np.percentile(sizes, USUAL_PERCENTILE)))


def magnification_of(result: Result) -> float:
    """Of its ellipses."""
    if result.settings.magnification:
        return result.settings.magnification
    return magnification(usual_sight(result), result.ellipses[:, 0] * result.ellipse_factor)


def confidence_ellipses(result: Result, points: np.ndarray) -> np.ndarray:
    """The points' ellipses at the chosen confidence."""
    return result.ellipses[points] * [result.ellipse_factor, result.ellipse_factor, 1]


def ellipse_legend(confidence: float, magnify: float) -> str:
    return tr("× {factor:.10g} magnified, {confidence:g} %", confidence=confidence, factor=magnify)


def placed(
    frame: PlaneFrame, positions: np.ndarray, offsets: np.ndarray, north: np.ndarray | None = None
) -> np.ndarray:
    """Shapes in the CRS, from offsets (shape, vertex, 2) in ground metres. With `north` they are along the grid's axes."""
    count, corners = offsets.shape[:2]
    shifts = np.pad(offsets.reshape(-1, 2), ((0, 0), (0, 1)))  # none in height
    if north is not None:
        shifts = turned(shifts, -np.repeat(north, corners))
    vertices = frame.shifted(np.repeat(positions, corners, axis=0), shifts)
    return frame.to_coordinates(vertices)[:, :2].reshape(count, corners, 2)


def pairs_as_lines(places: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return places[pairs].transpose(1, 0, 2)


def sight_lines(places: np.ndarray, observations: Observations) -> np.ndarray:
    with_nowhere = np.vstack([places, [np.nan, np.nan]])  # for the target -1 of an observed coordinate
    return pairs_as_lines(with_nowhere, np.array([observations.station, observations.target]))


def convex_hull(places: np.ndarray) -> np.ndarray:
    """A closed ring, by Andrew's monotone chain (1979). Absent if the places lie in one line."""
    west_to_east = [complex(east, north) for east, north in sorted(set(map(tuple, places.tolist())))]
    southern = _half_hull(west_to_east)
    northern = _half_hull(reversed(west_to_east))
    corners = southern[:-1] + northern[:-1]
    if len(corners) < 3:
        return np.full((4, 2), np.nan)
    return np.array([(corner.real, corner.imag) for corner in [*corners, corners[0]]])


def _half_hull(points: Iterable[complex]) -> list[complex]:
    chain: list[complex] = []
    for point in points:
        while len(chain) > 1 and _turn_to_the_left(chain[-2], chain[-1], point) <= 0:
            chain.pop()
        chain.append(point)
    return chain


def _turn_to_the_left(first: complex, second: complex, third: complex) -> float:
    """The cross product of the two vectors from `first`."""
    return ((second - first).conjugate() * (third - first)).imag
