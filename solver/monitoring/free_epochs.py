"""Each epoch adjusted on its own, with no point held, and moved onto another without changing its shape."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.iteration import Iteration
from ..adjustment.model import by_axis, needed_dimensions
from ..adjustment.result import Result
from ..adjustment.solution import pose_problem
from ..adjustment.solve import solve
from ..adjustment.start.values import Start
from ..adjustment.statistics import summarise
from ..errors import TrigpointError
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.frames import frame_for
from ..geometry.similarity import fit_similarity
from ..language import tr
from ..network.epochs import Epoch
from ..network.model import Network, Role
from ..network.settings import Settings

Adjuster = Callable[[Network, Settings], Result]


class FreeEpoch(NamedTuple):
    epoch: Epoch
    result: Result

    @property
    def measured(self) -> np.ndarray:
        """Whether it determines each point's position, and its height."""
        return self.result.solution.unknown


def adjust_free(epochs: Sequence[Epoch], settings: Settings, adjust: Adjuster, is_datum: np.ndarray) -> list[FreeEpoch]:
    """The later epochs start from the first one's result, so that all have one frame and one hand."""
    role = np.where(is_datum, np.int8(Role.DATUM), np.int8(Role.NEW))
    first = _adjusted(epochs[0], epochs[0].network.with_points(role=role), settings, adjust)
    settings = _in_the_frame_of(first.result)
    start = _over(first.result.coordinates, epochs[0].network.points.coordinates)
    later = [
        _adjusted(each, each.network.with_points(role=role, coordinates=start), settings, adjust) for each in epochs[1:]
    ]
    return [first, *later]


def _over(coordinates: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(coordinates), otherwise, coordinates)


def _in_the_frame_of(result: Result) -> Settings:
    """Another project height would look like a change of scale."""
    if isinstance(result.frame, EllipsoidFrame):
        return replace(result.settings, project_height=result.frame.project_height / result.network.metres[2])
    has_positions = np.isfinite(result.positions[:, 0]).any()
    return replace(result.settings, frame="plane") if has_positions else result.settings


def _adjusted(epoch: Epoch, network: Network, settings: Settings, adjust: Adjuster) -> FreeEpoch:
    try:
        return FreeEpoch(epoch, _as_listed(network, settings) if epoch.is_list else adjust(network, settings))
    except TrigpointError as error:
        text = tr("Epoch {name}: {text}")
        faults = [
            replace(each, text=text.format(name=epoch.label, text=each.text), observations=())
            for each in error.findings
        ]
        raise TrigpointError(faults) from None


def _as_listed(network: Network, settings: Settings) -> Result:
    """Observed coordinates alone need no start values and no datum."""
    settings = replace(settings, estimate_constant=False, estimate_refraction=False)
    frame = frame_for(network, settings)
    rows = np.arange(len(network.observations))
    listed = network.with_points(coordinates=np.full_like(network.points.coordinates, np.nan)).known_coordinates()
    start = frame.to_positions(_over(listed, network.points.coordinates))
    iteration = Iteration(pose_problem(network, settings, frame, rows, start, parts=[]))
    iteration.converge()
    known = needed_dimensions(network.observations, len(start))
    return summarise(iteration.solution(), known, planned=False).noting(*network.notes)


def moved_onto(moving: FreeEpoch, other: FreeEpoch, by: np.ndarray) -> FreeEpoch:
    """With the least shift from the other epoch at the positions and heights `by`, as far as its datum is free."""
    result = moving.result
    if not result.defect:
        return moving
    network = result.network.with_points(
        role=np.where(by, np.int8(Role.DATUM), np.int8(Role.NEW)),
        coordinates=np.where(by_axis(by), other.result.coordinates, result.network.points.coordinates),
    )
    network = network.with_points(role=_with_a_datum_in_each_part(result, network.points.role))
    frame = frame_for(network, result.settings)
    start = frame.to_positions(_over(result.coordinates, network.points.coordinates))
    target = frame.to_positions(network.points.coordinates)
    for part in result.solution.parts:  # the iteration cannot turn a figure far
        placed = part.points[part.axes[:, 0]]
        common = placed[by[placed, 0]]
        if len(common) > 1 and "rotation" in part.motion_names():
            start[placed, :2] = fit_similarity(start[common, :2], target[common, :2], scale=False)(start[placed, :2])
    return moving._replace(result=solve(network, result.settings, start=Start(start), examine=False))


def _with_a_datum_in_each_part(result: Result, role: np.ndarray) -> np.ndarray:
    """A part without one would be left out."""
    role = role.copy()
    for part in result.solution.parts:
        own = part.axes[:, 1:]
        if not (role[part.points][own] == Role.DATUM).any():
            role[part.points] = np.where(own, np.int8(Role.DATUM), role[part.points])
    return role
