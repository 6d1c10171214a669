"""Tying a survey to other control: its new points move onto that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.start.values import Strategy, start_values
from ..geometry.frames import frame_for
from ..geometry.plane import PlaneFrame
from ..geometry.projection import projection_of
from ..geometry.similarity import Similarity, fit_similarity
from ..language import tr
from ..network.model import OBSERVED_COORDINATES, Network, Points, Role, Use
from ..network.settings import Settings
from ..reading.tables.point_units import ground_metres
from ..reading.tables.points import OTHER_FRAME
from .figures import own_figure, parts_of

STRETCH = 0.002  # of a figure's size: what the scale of a grid and rough start values can add to a gap
NOWHERE = 1e9  # metres, for local coordinates that are no longitude and latitude
MOST_COMPARED = 200  # control points whose distances are compared with the survey's
LEAST_TURN = 1e-4  # radians; less moves a point by a centimetre on a long sight


class Control(NamedTuple):
    """What a point is to be, as in `Points`. A coordinate of NaN stays as it is."""

    name: str
    roles: tuple[int, int]
    coordinates: tuple[float, float, float]
    sd: tuple[float, float, float] = (np.nan, np.nan, np.nan)
    description: str = ""


class Tie(NamedTuple):
    """`released` were control in the survey's former frame, and `turned` says that its stored bearings no longer hold.

    `misfit` tells of control that is not as far apart as the survey has it.
    """

    network: Network
    released: tuple[str, ...]
    turned: bool
    misfit: str = ""


def tie_down(survey: Network, drawn: np.ndarray, control: Sequence[Control], crs: str, settings: Settings) -> Tie:
    """`drawn` are the points' coordinates on the map. Those of `control` are in `crs`, as all are afterwards."""
    network = _with_control(survey, control, crs)
    given = network.points.coordinates
    on_the_map = _padded(drawn, len(given))
    is_held = (network.points.role != Role.NEW) & network.points.given
    if not (is_held & _lies_elsewhere(on_the_map, network)).any():
        return Tie(network, (), turned=False)
    former_frame = _frame(survey.with_points(coordinates=drawn), np.isfinite(drawn[:, 0]), settings)
    before = _padded(_completed(survey, former_frame, former_frame.to_positions(drawn), settings), len(given))
    has_moved = is_held & _lies_elsewhere(former_frame.to_coordinates(before), network)
    frame = former_frame
    if survey.crs != crs or not np.isfinite(drawn[:, 0]).any():
        frame = _frame(network, has_moved[:, 0], settings)
    after = np.where(
        np.isnan(given), np.nan, np.nan_to_num(frame.to_positions(given), nan=NOWHERE, posinf=NOWHERE, neginf=NOWHERE)
    )

    outranked = _outranked(network.points.role, is_held & np.isfinite(before[:, 1:]), has_moved)
    holds = is_held & ~outranked
    motion, left_in_plan = _motion(before[:, :2], after[:, :2], holds[:, 0], has_moved[:, 0])
    rise, left_in_height = _rise(before[:, 2], after[:, 2], holds[:, 1], has_moved[:, 1])
    left_behind = np.column_stack([left_in_plan, left_in_height]) | outranked
    turned = motion is not None and abs(np.arctan2(*motion.rotation[0, ::-1])) > LEAST_TURN
    network = _released(network, left_behind, turned)
    is_free = ~(is_held & ~left_behind)[:, [0, 0, 1]]
    carried = np.column_stack([before[:, :2] if motion is None else motion(before[:, :2]), before[:, 2] + rise])
    coordinates = frame.to_coordinates(_computed(network, frame, np.where(is_free, carried, after), settings))

    coordinates[np.isnan(on_the_map[:, 2]), 2] = np.nan  # a rough height that nobody gave is of no use
    follows_control = (has_moved & np.isfinite(before[:, 1:])).any(axis=0)
    moves = is_free & (follows_control | ~network.points.given)[:, [0, 0, 1]]
    network = network.with_points(coordinates=np.where(moves, coordinates, given))
    misfit = _misfit(measured_part(network), after, ~is_free[:, 0], has_moved[:, 0], settings)
    return Tie(network, network.names(left_behind.any(axis=1)), turned, misfit)


def _misfit(network: Network, given: np.ndarray, is_held: np.ndarray, has_moved: np.ndarray, settings: Settings) -> str:
    """The distance between two control points that differs most from what the observations alone give, if by much."""
    points = np.flatnonzero(is_held)[:MOST_COMPARED]
    figure = own_figure(network, settings)[points, :2] if len(points) > 1 else np.zeros((0, 2))
    if not np.isfinite(figure).any():
        return ""
    part = parts_of(network, 0)[points]
    by_control, by_survey = (np.linalg.norm(each[:, None] - each, axis=2) for each in (given[points, :2], figure))
    excess = np.nan_to_num(np.abs(by_control - by_survey) - OTHER_FRAME / 2 - STRETCH * by_survey)
    excess[(part[:, None] != part) | ~(has_moved[points][:, None] | has_moved[points])] = 0
    if not excess.max() > 0:
        return ""
    pair = np.unravel_index(excess.argmax(), excess.shape)
    one, other = network.names(points[list(pair)])
    return tr(
        "{one} to {other} is {control:.2f} m by the control, but {survey:.2f} m by the survey. Check their coordinates, their ids and the CRS.",
        one=one,
        other=other,
        control=by_control[pair],
        survey=by_survey[pair],
    )


def _padded(coordinates: np.ndarray, count: int) -> np.ndarray:
    """With no place for the points that are new."""
    return np.vstack([coordinates, np.full((count - len(coordinates), 3), np.nan)])


def _with_control(survey: Network, control: Sequence[Control], crs: str) -> Network:
    known = set(survey.points.ids)
    points = Points.join([survey.points, Points.build([each.name for each in control if each.name not in known])])
    row_of = {name: row for row, name in enumerate(points.ids)}
    for each in control:
        row = row_of[each.name]
        points.coordinates[row] = np.where(np.isnan(each.coordinates), points.coordinates[row], each.coordinates)
        if np.isfinite(each.coordinates[2]):
            points.ellipsoidal_height[row] = np.nan
        points.role[row], points.sd[row] = each.roles, each.sd
        points.stored[row] &= points.role[row] == Role.NEW
        points.description[row] = points.description[row] or each.description
    units = replace(survey.units, coordinate=projection_of(crs).unit) if crs else survey.units
    if units.geographic and not crs:
        units = replace(units, coordinate="m")
    return replace(survey, points=points, crs=crs, units=units)


def _lies_elsewhere(coordinates: np.ndarray, network: Network) -> np.ndarray:
    """For position and height: whether the network's own differ from these, or are new."""
    gaps = network.points.coordinates - coordinates
    in_plan = np.hypot(*gaps[:, :2].T) * ground_metres(network.units)
    return ~(np.column_stack([in_plan, np.abs(gaps[:, 2]) * network.metres[2]]) <= OTHER_FRAME)


def _frame(network: Network, placed: np.ndarray, settings: Settings) -> PlaneFrame:
    """A plane where there is one, since the other points may lie nowhere on earth as yet."""
    if not network.units.geographic:
        return frame_for(network, replace(settings, frame="plane"))
    coordinates = np.where(placed[:, None] | ~placed.any(), network.points.coordinates, np.nan)
    return frame_for(network.with_points(coordinates=coordinates), replace(settings, frame="ground"))


def _outranked(roles: np.ndarray, anchors: np.ndarray, has_moved: np.ndarray) -> np.ndarray:
    """Datum points that stay where they were, while all the points that are really held lie elsewhere."""
    firm = anchors & (roles != Role.DATUM)
    all_moved = firm.any(axis=0) & ~(firm & ~has_moved).any(axis=0)
    return anchors & ~firm & ~has_moved & all_moved


def _motion(
    before: np.ndarray, after: np.ndarray, is_held: np.ndarray, has_moved: np.ndarray
) -> tuple[Similarity | None, np.ndarray]:
    """How the whole survey moves, if it does, and the control that would stay behind."""
    anchors = is_held & np.isfinite(before[:, 0])
    moved, nobody = anchors & has_moved, np.zeros_like(anchors)
    if not moved.any():
        return None, nobody
    motion = fit_similarity(before[anchors], after[anchors], scale=False)
    if (moved == anchors).all() or _fits(motion, before[anchors], after[anchors]):
        return motion, nobody
    motion = fit_similarity(before[moved], after[moved], scale=False)
    if moved.sum() > 1 and _fits(motion, before[moved], after[moved]):
        return motion, anchors & ~moved
    return None, nobody


def _fits(motion: Similarity, before: np.ndarray, after: np.ndarray) -> bool:
    allowed = OTHER_FRAME / 2 + STRETCH * np.ptp(before, axis=0).max()
    return bool(np.hypot(*(motion(before) - after).T).max() <= allowed)


def _rise(
    before: np.ndarray, after: np.ndarray, is_held: np.ndarray, has_moved: np.ndarray
) -> tuple[float, np.ndarray]:
    """The same for the heights."""
    anchors = is_held & np.isfinite(before)
    moved = anchors & has_moved
    rises = (after - before)[moved]
    moved_alike = len(rises) > 1 and np.ptp(rises) <= OTHER_FRAME
    if len(rises) and ((moved == anchors).all() or moved_alike):
        return float(np.median(rises)), anchors & ~moved
    return 0.0, np.zeros_like(anchors)


def _released(network: Network, left_behind: np.ndarray, turned: bool) -> Network:
    points = network.points
    network = network.with_points(
        role=np.where(left_behind, np.int8(Role.NEW), points.role),
        sd=np.where(left_behind[:, [0, 0, 1]], np.nan, points.sd),
        stored=points.stored & [not turned, True],
    )
    return network.without(np.flatnonzero(network.observations.fallback)) if turned else network


def measured_part(network: Network) -> Network:
    """With only those observations that can place points."""
    rows = network.observations
    return network.keeping(
        np.flatnonzero((rows.use != Use.NO) & np.isfinite(rows.value) & ~rows.are(*OBSERVED_COORDINATES))
    )


def _start_positions(
    network: Network, frame: PlaneFrame, positions: np.ndarray, settings: Settings, is_held: np.ndarray
) -> np.ndarray:
    """From the held coordinates and the observations. Where those do not reach, `positions` stay."""
    role = np.where(is_held, np.int8(Role.FIXED), np.int8(Role.NEW))
    sketch = measured_part(network.with_points(coordinates=frame.to_coordinates(positions), role=role))
    if not len(sketch.observations):
        return positions
    computed = start_values(sketch, frame, settings, Strategy(afresh=True)).positions
    return np.where(np.isnan(computed), positions, computed)


def _completed(survey: Network, frame: PlaneFrame, positions: np.ndarray, settings: Settings) -> np.ndarray:
    """With what is not drawn, such as most heights."""
    return _start_positions(survey, frame, positions, settings, np.isfinite(positions[:, 1:]))


def _computed(network: Network, frame: PlaneFrame, positions: np.ndarray, settings: Settings) -> np.ndarray:
    """From the control alone, so that an earlier slip of the pen leaves no trace."""
    return _start_positions(
        network, frame, positions, settings, (network.points.role != Role.NEW) & network.points.given
    )
