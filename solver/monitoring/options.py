"""What the user chooses about a comparison, beyond the settings of the adjustments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..language import listing, tr
from ..network.model import Network
from .motions import SHIFT_AND_TURN, STRETCH


class Limits(NamedTuple):
    """In metres. Without one for heights, a limit holds for the whole length of a displacement; with one, for that in plan."""

    warning: float | None = None
    alarm: float | None = None
    warning_height: float | None = None
    alarm_height: float | None = None

    @property
    def are_set(self) -> bool:
        return any(limit is not None for limit in self)


@dataclass(frozen=True)
class Options:
    """Points are given by their ids. `stable` replaces the search.

    `temporary` points are never compared, and `lasting` ones are, although they look like free stations.
    """

    stable: Sequence[str] = ()
    temporary: Sequence[str] = ()
    lasting: Sequence[str] = ()
    free_scale: bool = False
    free_datum: bool = False
    limits: Limits = Limits()

    def __post_init__(self) -> None:
        limits = self.limits
        for warning, alarm in ((limits.warning, limits.alarm), (limits.warning_height, limits.alarm_height)):
            if warning is not None and alarm is not None and warning > alarm:
                raise TrigpointError(tr("The warning limit lies above the alarm limit. Swap them."))
        if both := sorted(set(self.temporary) & {*self.stable, *self.lasting}):
            text = tr("These points are named as temporary, and also as stable or lasting: {names}. Name them once.")
            raise TrigpointError(text.format(names=listing(both)))

    @property
    def freed(self) -> list[Sequence[int]]:
        """The motions between the epochs that are no movement."""
        return [
            motions for motions, wanted in ((SHIFT_AND_TURN, self.free_datum), (STRETCH, self.free_scale)) if wanted
        ]


def points_named(network: Network, ids: Sequence[str]) -> np.ndarray:
    """A mask over the points."""
    wanted = set(filter(None, ids))
    if unknown := sorted(wanted.difference(network.points.ids)):
        raise TrigpointError(tr("These ids are not among the points: {names}. Correct them.", names=listing(unknown)))
    return np.array([name in wanted for name in network.points.ids], bool)
