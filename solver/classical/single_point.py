"""One new point by intersection, resection or both, from Starkl's complex sums (1957).

A ray is z = exp(i·bearing) / length, with north as the real axis. A shift d of the point turns it by Im(d·conj z).
With the weights p, the sums L = Σ p·|z|² and V = Σ p·z² stand for the normal equations, and W is |V|. The semi-axes of
the error ellipse are √(2 / (L ∓ W)), and the major one has half the phase of V as its bearing.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import Estimate, Model, reduced
from ..adjustment.start.values import Strategy, start_values
from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.frames import frame_for
from ..geometry.plane import PlaneFrame
from ..geometry.raster import Raster
from ..language import mark, tr
from ..network.instrument import standard_deviations
from ..network.model import Kind, Network, Observations
from ..network.settings import Settings
from ..network.units import ARC_SECOND
from ..progress import checkpoint
from ..statistics.distributions import ellipse_factor
from ..statistics.fit import fit_scales
from .rays import new_point, with_rays_of

INTERSECTION = mark("intersection")
RESECTION = mark("resection")
COMBINED = mark("combined intersection")

MOST_ITERATIONS = 50  # a sound point needs a few; one near the danger circle needs many more
SETTLED = 1e-7  # metres: a shift that no result shows
SINGULAR = 1e-11  # of the unreduced L: what rounding leaves of L − W where the rays do not fix the point
WEAK = 0.9  # W/L from which the ellipse is over four times as long as wide
NEAR_DANGER_CIRCLE = 0.08  # width over length of the targets' images, which lie in one line on the circle itself
MOST_CROSSED = 40  # rays in the error figure, whose crossings grow with the square of their number
PARALLEL = 1e-3  # the sine between two rays that cross too far away to be drawn
SINGULAR_CELL = 1e-10  # of L: what rounding leaves of L − W in a raster's cell
TALLEST_RASTER = 4  # rows for each column; bounds the work for a narrow extent


class Sums(NamedTuple):
    total: float  # L
    squares: complex  # V


class Crossing(NamedTuple):
    """Of two rays: where they cross, as a shift from the point, and Jacobi's weight."""

    one: int
    other: int
    shift: complex
    weight: float


class SinglePoint(NamedTuple):
    """`rays` are the weighted z, reduced by their set's mean. `offsets` say how far each ray passes beside the point."""

    network: Network
    frame: PlaneFrame
    point: int
    kind: str
    positions: np.ndarray
    ellipse: np.ndarray
    factor: float
    sigma_ratio: float | None
    dof: int
    rays: np.ndarray
    plain_rays: np.ndarray
    offsets: np.ndarray
    corrections: np.ndarray
    findings: tuple[Finding, ...]

    @property
    def sums(self) -> Sums:
        return Sums(float((np.abs(self.rays) ** 2).sum()), complex((self.rays**2).sum()))

    def crossings(self) -> list[Crossing]:
        """The error figure."""
        rows = np.flatnonzero(self.plain_rays).tolist()[:MOST_CROSSED]
        found = []
        for one, other in itertools.combinations(rows, 2):
            first, second = self.plain_rays[one], self.plain_rays[other]
            determinant = (first.conjugate() * second).imag
            if abs(determinant) > PARALLEL * abs(first * second):
                shift = (self.offsets[one] * second - self.offsets[other] * first) / determinant
                found.append(Crossing(one, other, shift, determinant**2))
        return found


class _Rays(NamedTuple):
    """At one estimate, for each row: its weight, its z, and its z and misclosure less the mean of its set."""

    estimate: Estimate
    weight: np.ndarray
    plain: np.ndarray
    centred: np.ndarray
    misclosure: np.ndarray

    def sums(self) -> Sums:
        return Sums((self.weight * np.abs(self.centred) ** 2).sum(), (self.weight * self.centred**2).sum())

    def fix_the_point(self) -> bool:
        total, squares = self.sums()
        return bool(total - abs(squares) > SINGULAR * (self.weight * np.abs(self.plain) ** 2).sum())

    def shift(self) -> complex:
        """The least-squares step."""
        total, squares = self.sums()
        load = 1j * (self.weight * self.misclosure * self.centred).sum()
        return -2 * (total * load + squares * load.conjugate()) / (total**2 - abs(squares) ** 2)


def single_point(network: Network, settings: Settings, name: str = "") -> SinglePoint:
    point = new_point(network, name)
    network = with_rays_of(network, point)
    frame = frame_for(network, settings)
    positions = start_values(network, frame, settings, Strategy(afresh=True)).positions
    if not len(network.observations) or np.isnan(positions[point, 0]):
        raise TrigpointError(_undetermined(network, point))
    unknown = np.zeros((len(positions), 2), bool)
    unknown[point, 0] = True
    model = Model(frame, network.observations, unknown, Settings())
    estimate = model.first_estimate(positions)
    for _ in range(MOST_ITERATIONS):
        rays = _rays_at(estimate, model, settings)
        if not rays.fix_the_point():
            raise TrigpointError(_undetermined(network, point))
        shift = rays.shift()
        if abs(shift) < SETTLED:
            return _summary(network, settings, model, point, rays)
        step = np.zeros(model.size)
        step[:2] = shift.imag, shift.real
        estimate = model.moved(estimate, step)
    raise NotConverged(_undetermined(network, point))


def _undetermined(network: Network, point: int) -> Finding:
    text = tr(
        "The rays do not determine {name}: they are too few or parallel, or it lies on the danger circle. Add a ray from another side.",
        name=network.points.ids[point],
    )
    return Finding("undetermined", text)


def _rays_at(estimate: Estimate, model: Model, settings: Settings) -> _Rays:
    rows = model.observations
    computed, design = model.linearise(estimate)
    by_east, by_north = design.dense(np.arange(len(rows)))[:2]
    plain = by_east - 1j * by_north
    weight = standard_deviations(rows, estimate.positions, settings) ** -2.0
    centred = _less_mean_of_set(plain, weight, model)
    misclosure = _less_mean_of_set(reduced(rows, computed - rows.value), weight, model)
    return _Rays(estimate, weight, plain, centred, misclosure)


def _less_mean_of_set(values: np.ndarray, weight: np.ndarray, model: Model) -> np.ndarray:
    """Taking out each set's weighted mean eliminates its orientation."""
    in_set = model.observations.kind == Kind.DIRECTION
    sets = model.set_of(model.observations)[in_set]
    totals = np.zeros(model.size - model.coordinates, values.dtype)
    np.add.at(totals, sets, (weight * values)[in_set])
    means = totals / np.bincount(sets, weight[in_set], len(totals))
    centred = values.copy()
    centred[in_set] -= means[sets]
    return centred


def _summary(network: Network, settings: Settings, model: Model, point: int, rays: _Rays) -> SinglePoint:
    positions = rays.estimate.positions
    dof = len(network.observations) - model.size
    sigma_ratio = None
    sigma, sigma_dof = 1.0, None
    if dof:
        sigma_ratio = math.sqrt((rays.weight * rays.misclosure**2).sum() / dof)
        if fit_scales(settings.sigma or network.sigma, sigma_ratio**2 * dof, dof, settings.significance):
            sigma, sigma_dof = sigma_ratio, dof
    total, squares = rays.sums()
    major = sigma * np.sqrt(2 / (total - abs(squares)))
    minor = sigma * np.sqrt(2 / (total + abs(squares)))
    bearing = (np.angle(squares) / 2 - model.frame.grid_north(positions[[point]])[0]) % math.pi
    kind = _kind(network.observations, point)
    root_weight = np.sqrt(rays.weight)
    return SinglePoint(
        network=network,
        frame=model.frame,
        point=point,
        kind=kind,
        positions=positions,
        ellipse=np.array([major, minor, bearing]),
        factor=ellipse_factor(settings.confidence / 100, sigma_dof),
        sigma_ratio=sigma_ratio,
        dof=dof,
        rays=rays.centred * root_weight,
        plain_rays=rays.plain * root_weight,
        offsets=rays.misclosure * root_weight,
        corrections=rays.misclosure,
        findings=(*network.notes, *_warnings(network, point, kind, positions, abs(squares) / total)),
    )


def _kind(rows: Observations, point: int) -> str:
    inner = (rows.station == point) & rows.are(Kind.DIRECTION, Kind.ANGLE)
    if inner.all():
        return RESECTION
    if inner.any():
        return COMBINED
    return INTERSECTION


def _warnings(network: Network, point: int, kind: str, positions: np.ndarray, weakness: float) -> list[Finding]:
    names = network.names([point])
    findings = []
    if weakness > WEAK:
        text = tr(
            "Weak geometry: W/L is {ratio:.3f}, so the ellipse is long and thin. Add a ray across its long axis.",
            ratio=weakness,
        )
        findings.append(Finding("weak", text, names))
    targets = np.setdiff1d(network.observations.ends, [point])
    if kind == RESECTION and _is_near_danger_circle(positions[targets, :2] - positions[point, :2]):
        text = tr(
            "The point lies near the danger circle through its targets. Add a target off that circle, or a distance."
        )
        findings.append(Finding("danger_circle", text, names))
    return findings


def _is_near_danger_circle(sights: np.ndarray) -> bool:
    """Inversion about the point turns any circle through it into a straight line."""
    images = sights / (sights**2).sum(axis=1, keepdims=True)
    length, width = np.linalg.svd(images - images.mean(axis=0), compute_uv=False)
    return bool(width < NEAR_DANGER_CIRCLE * length)


def precision_raster(
    control: Network,
    settings: Settings,
    extent: tuple[float, float, float, float],
    columns: int,
    kind: str,
    longest: float = math.inf,
) -> Raster:
    """The major semi-axis in millimetres, at the chosen confidence, of a new point in each cell.

    All points of `control` are taken as exact, and outer rays as perfectly oriented.
    """
    frame = frame_for(control, settings)
    fixed = frame.to_positions(control.points.coordinates)[control.points.given[:, 0]]
    least_control = 3 if kind == RESECTION else 2
    if len(fixed) < least_control:
        text = tr("An intersection needs two control points, and a resection three. Select more.")
        raise TrigpointError(Finding("scope", text))
    raster = _empty_raster(extent, columns, control.crs)
    cells = frame.to_positions(np.pad(raster.centres(), ((0, 0), (0, 1))))
    with np.errstate(divide="ignore", invalid="ignore"):  # a cell that the rays do not fix gets NaN
        major = _major_axes(cells, fixed, settings, kind, longest)
    return replace(raster, values=major.reshape(raster.values.shape) * 1000 * ellipse_factor(settings.confidence / 100))


def _empty_raster(extent: tuple[float, float, float, float], columns: int, crs: str) -> Raster:
    left, bottom, right, top = extent
    if not (right > left and top > bottom):
        raise TrigpointError(tr("The extent is empty. Choose the map view, or draw one."))
    rows = max(1, round(columns * (top - bottom) / (right - left)))
    return Raster(np.zeros((min(rows, TALLEST_RASTER * columns), columns)), extent, crs)


def _major_axes(cells: np.ndarray, fixed: np.ndarray, settings: Settings, kind: str, longest: float) -> np.ndarray:
    """Of the standard ellipse of a point at each of the `cells`."""
    pointing = (settings.direction_seconds * ARC_SECOND) ** 2
    centring = settings.centring_mm / 1000
    total = np.zeros(len(cells))
    squares = np.zeros(len(cells), complex)
    ray_sum = np.zeros(len(cells), complex)
    weight_sum = np.zeros(len(cells))
    for east, north, _ in fixed:
        checkpoint()
        ray = 1 / ((cells[:, 1] - north) - 1j * (cells[:, 0] - east))
        in_reach = np.abs(ray) * longest >= 1
        weight = in_reach / (pointing + 2 * (centring * np.abs(ray)) ** 2)
        total += weight * np.abs(ray) ** 2
        squares += weight * ray**2
        ray_sum += weight * ray
        weight_sum += weight
    least = SINGULAR_CELL * total
    if kind == COMBINED:  # each ray is measured from both ends
        total *= 2
        squares *= 2
    if kind != INTERSECTION:  # the inner rays are one set, whose orientation is eliminated
        total -= np.abs(ray_sum) ** 2 / weight_sum
        squares -= ray_sum**2 / weight_sum
    weakest = total - np.abs(squares)
    return np.where(weakest > least, np.sqrt(2 / weakest), np.nan)
