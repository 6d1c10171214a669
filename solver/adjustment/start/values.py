"""Start values: keep the given coordinates that fit the observations, and compute the rest."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import distinct
from ...errors import Finding
from ...geometry.ellipsoid import EllipsoidFrame
from ...geometry.plane import PlaneFrame
from ...language import listing, tr
from ...network.model import COORDINATE, Kind, Network, Observations, Role
from ...network.settings import Settings
from ...progress import checkpoint
from ...sparse.graph import Adjacency, components
from ..model import computable, medians, misfits, needed_dimensions
from .links import Sights, as_lookup, bundles_of
from .pieces import Builder, PlaneBuilder, SpaceBuilder
from .search import search_clusters

ROUGH = 0.15  # a misfit, as a share of the sight, from which the iteration may go astray


LARGEST_RETRY = 20_000  # points, beyond which sound-looking rough coordinates are not second-guessed


class Start(NamedTuple):
    positions: np.ndarray
    findings: tuple[Finding, ...] = ()


def start_values(network: Network, frame: PlaneFrame, settings: Settings, afresh: bool = False) -> Start:
    """With `afresh`, the coordinates of all but the control serve only as hints."""
    rows, role = network.observations, network.points.role
    control = (role == Role.FIXED) | (role == Role.WEIGHTED)
    coordinates = network.points.coordinates.copy()
    for axis, kind in enumerate(COORDINATE):
        observed = np.flatnonzero(rows.kind == kind)
        blank = observed[np.isnan(coordinates[rows.station[observed], axis])]
        coordinates[rows.station[blank], axis] = rows.value[blank] / network.metres[axis]
    coordinates[np.isnan(coordinates[:, :2]).any(axis=1), :2] = np.nan
    given = frame.to_positions(coordinates)
    rough = ~control & np.isfinite(given[:, 1:]) & needed_dimensions(rows, len(given))

    def without(doubtful: np.ndarray) -> Start:
        return _complete(network, np.where(doubtful[:, [0, 0, 1]], np.nan, given), given, frame, settings)

    def misfit(start: Start) -> float:
        return float(np.minimum(misfit_shares(rows, start.positions, frame, settings, np.pi), 2 * ROUGH).sum())

    if afresh:
        return without(rough)
    misplaced = rough & _misplaced(rows, given, frame, settings)[:, None]
    if not misplaced.any():
        return without(misplaced)
    # Rough coordinates may also fit each other, and yet lie in another frame than the control.
    choices = [misplaced, np.zeros_like(rough), *[rough] * bool(control.any() and len(given) <= LARGEST_RETRY)]
    return min(map(without, choices), key=misfit)


def misfit_shares(
    rows: Observations, positions: np.ndarray, frame: PlaneFrame, settings: Settings, otherwise: float
) -> np.ndarray:
    shares = np.full(len(rows), otherwise)
    usable = np.flatnonzero(computable(rows, np.isfinite(positions[:, 1:])))
    shares[usable] = misfits(frame, rows.take(usable), positions, settings)[1]
    return shares


def _misplaced(rows: Observations, positions: np.ndarray, frame: PlaneFrame, settings: Settings) -> np.ndarray:
    misplaced = np.zeros(len(positions), bool)
    misplaced[rows.ends[:, misfit_shares(rows, positions, frame, settings, 0.0) > ROUGH]] = True
    return misplaced


class Stage(IntEnum):
    """Each allows a cruder way to place points, and is reached only if the earlier ones leave some."""

    SURE = 0
    LOOSE_PIECES = 1
    FREE_HEIGHTS = 2
    ROUGH_COORDINATES = 3
    SEARCH = 4
    SLOPE_AS_LEVEL = 5


def _complete(network: Network, known: np.ndarray, hints: np.ndarray, frame: PlaneFrame, settings: Settings) -> Start:
    """Rounds of heights, plane and space, until no stage places a further point."""
    rows, positions = network.observations, known.copy()
    needed = needed_dimensions(rows, len(positions))
    spatial = rows.are(Kind.SLOPE_DISTANCE).any() and not rows.are(Kind.ZENITH).any()
    only_spatial = spatial and not rows.are(Kind.DISTANCE, Kind.DIRECTION, Kind.ANGLE, Kind.HEIGHT_DIFFERENCE).any()
    builders: list[Builder] = []
    searched: list[int] = []

    def missing() -> np.ndarray:
        return needed & np.isnan(positions[:, 1:])

    stage = 0
    while stage < len(Stage) and (before := missing().sum()):
        sights, unaided = Sights(rows, positions, frame, settings.refraction), missing() & np.isnan(hints[:, 1:])
        # Beside known heights, a slope distance fixes a height that was only assumed on either of two sides.
        crude = stage >= Stage.SEARCH or (
            stage >= Stage.FREE_HEIGHTS and len(sights.slope[0]) and np.isfinite(known[:, 2]).any()
        )
        if missing()[:, 1].any():
            usual = frame.project_height if isinstance(frame, EllipsoidFrame) else 0.0
            _carry_heights(sights, positions, hints[:, 2] if stage >= Stage.FREE_HEIGHTS else None, usual)
        if missing()[:, 0].any() and not only_spatial:
            lengths = as_lookup(sights.level)
            for point, others in as_lookup(sights.slope).items() if stage == Stage.SLOPE_AS_LEVEL else ():
                lengths[point] = {**others, **lengths[point]}
            builders.append(PlaneBuilder(positions, hints, dict(lengths), bundles_of(sights)))
            builders[-1].build(last_resort=stage >= Stage.LOOSE_PIECES)
        if missing().any() and len(sights.slope[0]) and (spatial or missing().sum() == before):
            builders.append(SpaceBuilder(positions, hints, dict(as_lookup(sights.slope))))
            builders[-1].build(last_resort=stage >= Stage.LOOSE_PIECES and bool(spatial))
        if missing().sum() == before and stage == Stage.ROUGH_COORDINATES:
            positions[:] = np.where(np.isnan(positions), hints, positions)
        if missing().sum() == before and stage == Stage.SEARCH:
            search_clusters(rows, positions, missing(), frame, settings)
        if crude:
            searched += np.flatnonzero((unaided & ~missing()).any(axis=1)).tolist()
        stage += missing().sum() == before
    return Start(positions, _choices(network, builders, searched))


def _carry_heights(sights: Sights, positions: np.ndarray, hints: np.ndarray | None, usual: float) -> None:
    """Level by level, each height is the median through the neighbours before it. `hints` seed parts without any."""
    station, target, rise = sights.rises
    heights = positions[:, 2]
    if hints is not None:
        part = components(len(heights), np.array([station, target]))
        seeds = distinct(part[station])
        seeds = seeds[~np.isin(seeds, part[np.isfinite(heights)])]
        heights[seeds] = np.where(np.isnan(hints[seeds]), usual, hints[seeds])
    level = Adjacency(len(heights), np.array([station, target])[:, station < target]).levels(
        np.flatnonzero(np.isfinite(heights))
    )
    onward = np.flatnonzero((level[station] >= 0) & (level[target] == level[station] + 1))
    onward = onward[np.argsort(level[target[onward]], kind="stable")]
    for steps in np.split(onward, np.flatnonzero(np.diff(level[target[onward]])) + 1):
        checkpoint()
        reached = heights[station[steps]] + rise[steps]
        if len(steps) <= 2:
            heights[target[steps]] = reached
        else:
            points, label = np.unique(target[steps], return_inverse=True)
            heights[points] = medians(label, reached, len(points))


def _choices(network: Network, builders: list[Builder], searched: list[int]) -> tuple[Finding, ...]:
    mirror = tr(
        "Distances alone cannot tell the network from its mirror image, which fits as well. Give rough coordinates for a point off the line or plane of the known ones."
    )
    fold = tr(
        "The observations do not settle on which side of their neighbours {names} lie; the unfolded figure is taken. Give rough coordinates, or measure across the fold."
    )
    arbitrary = tr(
        "Too few coordinates are given to place {names}, so they lie in a local frame with arbitrary origin and bearing."
    )
    by_trial = tr(
        "No rule places {names}, so they were found by trial. A second solution may exist: check them on the map, or give rough coordinates."
    )
    kinds = (
        ("mirror", by_trial, [set(searched)]),
        ("mirror", mirror, [each.mirrored for each in builders]),
        ("mirror", fold, [each.guessed for each in builders]),
        ("arbitrary", arbitrary, [each.arbitrary for each in builders]),
    )
    return tuple(
        Finding(code, text.format(names=listing(names)), names)
        for code, text, sets in kinds
        if (names := network.names(sorted(set().union(*sets))))
    )
