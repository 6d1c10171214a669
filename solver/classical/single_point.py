"""One new point by intersection, resection or both, from Starkl's complex sums (1957).

A ray is z = exp(i·bearing) / length, with north as the real axis. A shift d of the point turns it by Im(d·conj z).
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import Model, needed_dimensions, reduced
from ..adjustment.start.values import start_values
from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.frames import frame_for
from ..geometry.plane import PlaneFrame
from ..geometry.raster import Raster
from ..language import listing, mark, tr
from ..network.instrument import standard_deviations
from ..network.model import Kind, Network, Role, Use
from ..network.settings import Settings
from ..network.units import ARC_SECOND
from ..progress import checkpoint
from ..statistics.distributions import ellipse_factor

INTERSECTION, RESECTION, COMBINED = mark("intersection"), mark("resection"), mark("combined intersection")
WEAK = 0.9  # W/L from which the ellipse is over four times as long as wide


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
    def sums(self) -> tuple[float, complex]:
        """L and V."""
        return float((np.abs(self.rays) ** 2).sum()), complex((self.rays**2).sum())

    def crossings(self) -> list[tuple[int, int, complex, float]]:
        """The error figure: each pair of rays, its crossing as a shift from the point, and Jacobi's weight."""
        rows, found = np.flatnonzero(self.plain_rays).tolist()[:40], []
        for one, other in itertools.combinations(rows, 2):
            first, second = self.plain_rays[one], self.plain_rays[other]
            if abs(determinant := (first.conjugate() * second).imag) > 1e-3 * abs(first * second):
                found.append(
                    (
                        one,
                        other,
                        (self.offsets[one] * second - self.offsets[other] * first) / determinant,
                        determinant**2,
                    )
                )
        return found


def _cut_out(network: Network, name: str) -> tuple[Network, int]:
    """The rays at and towards the point, with the sights between fixed points that orient their sets."""
    rows, points = network.observations, network.points
    fixed = (points.role[:, 0] == Role.FIXED) & points.given[:, 0]
    usable = rows.are(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.BEARING) & (rows.use != Use.NO)
    choices = (
        np.flatnonzero(points.ids == name)
        if name
        else np.flatnonzero(needed_dimensions(rows.take(usable), len(points))[:, 0] & ~fixed)
    )
    if len(choices) != 1:
        raise TrigpointError(
            Finding(
                "scope",
                tr(
                    "This tool computes one new point from directions, angles or bearings to and from fixed points. Name one such point: {names}.",
                    names=listing(network.names(~fixed)),
                ),
            )
        )
    point, ends = int(choices[0]), rows.ends
    usable &= (fixed[ends] | (ends == point)).all(axis=0)
    own, sets = (
        usable & (ends == point).any(axis=0),
        np.where(rows.kind == Kind.DIRECTION, rows.station << 32 | rows.set, -1),
    )
    chosen = own | usable & (sets >= 0) & np.isin(sets, sets[own])
    if (rows.use[chosen] == Use.HOLD).any() or chosen[network.correlations.pairs].any():
        raise TrigpointError(
            Finding("scope", tr("This tool takes no held or correlated observations. Use the general adjustment."))
        )
    passed_over = int(((rows.use != Use.NO) & ~chosen).sum())
    notes = [
        Finding(
            "scope",
            tr(
                "{count} observations are not rays between this point and fixed points, and are not used here.",
                count=passed_over,
            ),
        )
    ] * bool(passed_over)
    role = points.role.copy()
    role[point] = Role.NEW
    return replace(network.keeping(np.flatnonzero(chosen)), notes=tuple(notes)).with_points(role=role), point


def single_point(network: Network, settings: Settings, name: str = "") -> SinglePoint:
    network, point = _cut_out(network, name)
    rows, frame = network.observations, frame_for(network, settings)
    undetermined = Finding(
        "undetermined",
        tr(
            "The rays do not determine {name}: they are too few or parallel, or it lies on the danger circle. Add a ray from another side.",
            name=network.points.ids[point],
        ),
    )
    positions = start_values(network, frame, settings, afresh=True).positions
    if not len(rows) or np.isnan(positions[point, 0]):
        raise TrigpointError(undetermined)
    model = Model(frame, rows, np.outer(np.arange(len(positions)) == point, [True, False]), Settings())
    estimate, in_set = model.first_estimate(positions), rows.kind == Kind.DIRECTION
    sets = model.set_of(rows)[in_set]
    for _ in range(50):
        computed, design = model.linearise(estimate)
        by_east, by_north = design.dense(np.arange(len(rows)))[:2]
        weight, plain = standard_deviations(rows, estimate.positions, settings) ** -2.0, by_east - 1j * by_north
        rays, misclosure = plain.copy(), reduced(rows, computed - rows.value)
        for values in (rays, misclosure):  # taking out each set's weighted mean eliminates its orientation
            totals = np.zeros(model.size - 2, values.dtype)
            np.add.at(totals, sets, (weight * values)[in_set])
            values[in_set] -= (totals / np.bincount(sets, weight[in_set], len(totals)))[sets]
        total, squares, load = (
            (weight * np.abs(rays) ** 2).sum(),
            (weight * rays**2).sum(),
            1j * (weight * misclosure * rays).sum(),
        )
        if not total - abs(squares) > 1e-11 * (weight * np.abs(plain) ** 2).sum():
            raise TrigpointError(undetermined)
        shift = -2 * (total * load + squares * load.conjugate()) / (total**2 - abs(squares) ** 2)
        if abs(shift) < 1e-7:
            break
        estimate = model.moved(estimate, np.concatenate([[shift.imag, shift.real], np.zeros(model.size - 2)]))
    else:
        raise NotConverged(undetermined)
    dof = len(rows) - model.size
    ratio = math.sqrt((weight * misclosure**2).sum() / dof) if dof else None
    by_fit = ratio is not None and (settings.sigma or network.sigma) != "apriori"
    axes = (ratio if by_fit else 1.0) * np.sqrt(2 / (total + np.array([-1, 1]) * abs(squares)))
    bearing = (np.angle(squares) / 2 - frame.grid_north(estimate.positions[[point]])[0]) % math.pi
    inner = (rows.station == point) & rows.are(Kind.DIRECTION, Kind.ANGLE)
    kind = RESECTION if inner.all() else COMBINED if inner.any() else INTERSECTION
    findings = [*network.notes, *_warnings(network, point, kind, estimate.positions, abs(squares) / total)]
    root, factor = np.sqrt(weight), ellipse_factor(settings.confidence / 100, dof if by_fit else None)
    return SinglePoint(
        network,
        frame,
        point,
        kind,
        estimate.positions,
        np.append(axes, bearing),
        factor,
        ratio,
        dof,
        rays * root,
        plain * root,
        misclosure * root,
        misclosure,
        tuple(findings),
    )


def _warnings(network: Network, point: int, kind: str, positions: np.ndarray, weakness: float) -> list[Finding]:
    names, findings = network.names([point]), []
    if weakness > WEAK:
        findings.append(
            Finding(
                "weak",
                tr(
                    "Weak geometry: W/L is {ratio:.3f}, so the ellipse is long and thin. Add a ray across its long axis.",
                    ratio=weakness,
                ),
                names,
            )
        )
    if kind == RESECTION:
        targets = positions[np.setdiff1d(network.observations.ends, [point]), :2] - positions[point, :2]
        # Inversion about the point turns any circle through it into a straight line.
        images = targets / (targets**2).sum(axis=1, keepdims=True)
        wide, narrow = np.linalg.svd(images - images.mean(axis=0), compute_uv=False)
        if narrow < 0.08 * wide:
            findings.append(
                Finding(
                    "danger_circle",
                    tr(
                        "The point lies near the danger circle through its targets. Add a target off that circle, or a distance."
                    ),
                    names,
                )
            )
    return findings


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
    if len(fixed) < (3 if kind == RESECTION else 2):
        raise TrigpointError(
            Finding("scope", tr("An intersection needs two control points, and a resection three. Select more."))
        )
    left, bottom, right, top = extent
    if not (right > left and top > bottom):
        raise TrigpointError(tr("The extent is empty. Choose the map view, or draw one."))
    raster = Raster(
        np.zeros((min(max(1, round(columns * (top - bottom) / (right - left))), 4 * columns), columns)),
        extent,
        control.crs,
    )
    cells = frame.to_positions(np.pad(raster.centres(), ((0, 0), (0, 1))))
    total, squares, vector, weights = (
        np.zeros(len(cells)),
        np.zeros(len(cells), complex),
        np.zeros(len(cells), complex),
        np.zeros(len(cells)),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        for east, north, _ in fixed:
            checkpoint()
            ray = 1 / ((cells[:, 1] - north) - 1j * (cells[:, 0] - east))
            weight = (np.abs(ray) * longest >= 1) / (
                (settings.direction_seconds * ARC_SECOND) ** 2 + 2 * (settings.centring_mm / 1000 * np.abs(ray)) ** 2
            )
            total, squares, vector, weights = (
                total + weight * np.abs(ray) ** 2,
                squares + weight * ray**2,
                vector + weight * ray,
                weights + weight,
            )
        outer, inner = kind != RESECTION, kind != INTERSECTION
        smaller = (
            (outer + inner) * total
            - inner * np.abs(vector) ** 2 / weights
            - np.abs((outer + inner) * squares - inner * vector**2 / weights)
        )
        major = np.where(smaller > 1e-10 * total, np.sqrt(2 / smaller), np.nan)
    return replace(raster, values=major.reshape(raster.values.shape) * 1000 * ellipse_factor(settings.confidence / 100))
