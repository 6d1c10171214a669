"""A survey's control as the user edits it: for each point one role, and the coordinates that are known."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from ..network.model import Role
from .amendment import Survey, single_axes
from .ties import Control

AXES = 3


class ControlRows:
    """`numbers` are east, north and height, and their sd in mm. Only what has a number is control.

    A point with a role and no coordinate at all is held where it is drawn.
    An `ellipsoidal` height is not edited here: it is control until a height is typed over it.
    """

    def __init__(self, survey: Survey) -> None:
        points = survey.network.points
        is_held = (points.role != Role.NEW) & points.given
        has_ellipsoidal = (points.role[:, 1] != Role.NEW) & np.isfinite(points.ellipsoidal_height)
        is_held[:, 1] |= has_ellipsoidal
        self.ellipsoidal = np.where(has_ellipsoidal, points.ellipsoidal_height, np.nan)
        self.single_axes = {point: word for word, points in single_axes(survey.network).items() for point in points}
        self.names: list[str] = points.ids.tolist()
        self.drawn = survey.drawn.copy()
        self.role = np.where(is_held[:, 0] | ~is_held[:, 1], points.role[:, 0], points.role[:, 1])
        self.numbers = np.hstack([np.where(is_held[:, [0, 0, 1]], points.coordinates, np.nan), points.sd * 1000])
        self._stated_roles = points.role
        self._first = (self.role.copy(), self.numbers.copy())

    def scale_heights(self, factor: float) -> None:
        """For another unit. What the user has typed stays as it is."""
        first = self._first[1][:, 2]
        self.numbers[: len(first), 2][self.numbers[: len(first), 2] == first] *= factor
        first *= factor
        self.drawn[:, 2] *= factor
        self.ellipsoidal *= factor

    def control_first(self) -> list[int]:
        is_new = self.role == Role.NEW
        is_new[list(self.single_axes)] = False
        return np.argsort(is_new, kind="stable").tolist()

    def add(self, names: list[str]) -> list[str]:
        count = len(names)
        self.names += names
        self.drawn = np.vstack([self.drawn, np.full((count, AXES), np.nan)])
        self.numbers = np.vstack([self.numbers, np.full((count, 2 * AXES), np.nan)])
        self.ellipsoidal = np.append(self.ellipsoidal, np.full(count, np.nan))
        self.role = np.append(self.role, np.full(count, Role.NEW, np.int8))
        return names

    def enter(self, row: int, first: int, numbers: Sequence[float], keeps_blanks: bool = False) -> None:
        """A coordinate makes a new point fixed, and an sd makes any point weighted."""
        places = slice(first, first + len(numbers))
        given = np.array(numbers, float)
        self.numbers[row, places] = np.where(np.isnan(given) & keeps_blanks, self.numbers[row, places], given)
        if np.isfinite(given[max(AXES - first, 0) :]).any():
            self.role[row] = Role.WEIGHTED
        elif self.role[row] == Role.NEW and np.isfinite(given).any():
            self.role[row] = Role.FIXED

    def is_held_as_drawn(self, row: int) -> bool:
        return bool(self.role[row] != Role.NEW and np.isnan([*self.numbers[row, :AXES], self.ellipsoidal[row]]).all())

    def changes(self) -> list[Control]:
        """Refuses a row that is incomplete."""
        first_role, first_numbers = self._first
        count = len(first_role)
        numbers = self.numbers[:count]
        is_same = ((numbers == first_numbers) | (np.isnan(numbers) & np.isnan(first_numbers))).all(axis=1)
        changed = np.flatnonzero(~is_same | (self.role[:count] != first_role)).tolist()
        return [self._control(row) for row in (*changed, *range(count, len(self.names)))]

    def _control(self, row: int) -> Control:
        name, role = self.names[row], int(self.role[row])
        coordinates = self.drawn[row] if self.is_held_as_drawn(row) else self.numbers[row, :AXES]
        sd = self.numbers[row, AXES:] / 1000
        if np.isnan(coordinates[0]) != np.isnan(coordinates[1]):
            raise TrigpointError(tr("{name} has only one of east and north. Give both, or neither.", name=name))
        is_known = np.isfinite([coordinates[1], np.fmax(coordinates[2], self.ellipsoidal[row])])
        if role in (Role.FIXED, Role.WEIGHTED) and not is_known.any():
            raise TrigpointError(tr("{name} has no coordinates to be held at. Type them, or untick it.", name=name))
        roles = np.where(is_known | ~is_known.any(), role, Role.NEW)
        if row < len(self._stated_roles) and role == self._first[0][row]:  # position and height may differ in role
            stated = self._stated_roles[row]
            roles = np.where((roles != Role.NEW) & (stated != Role.NEW), stated, roles)
        is_weighted = (roles == Role.WEIGHTED)[[0, 0, 1]]
        if (is_weighted & ~(sd > 0)).any():
            raise TrigpointError(
                tr("{name} is weighted, so each of its coordinates needs an sd above zero.", name=name)
            )
        east, north, height = coordinates.tolist()
        sd_east, sd_north, sd_height = np.where(is_weighted, sd, np.nan).tolist()
        return Control(name, (int(roles[0]), int(roles[1])), (east, north, height), (sd_east, sd_north, sd_height))
