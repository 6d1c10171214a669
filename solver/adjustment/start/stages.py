"""Completing a set of positions, by ever cruder means."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ...geometry.ellipsoid import EllipsoidFrame
from ...geometry.plane import PlaneFrame
from ...network.model import PLUMB, Kind, Observations
from ...network.settings import Settings
from ..model import needed_dimensions
from .bundles import bundles_of
from .doubts import Doubts
from .heights import carry_heights, seed_heights
from .in_plane import PlaneBuilder
from .in_space import SpaceBuilder
from .links import Sights
from .search import search_clusters


class Stage(IntEnum):
    """Each allows a cruder way to place points, and is reached only if the earlier ones leave some."""

    SURE = 0
    LOOSE_PIECES = 1
    FREE_HEIGHTS = 2
    ROUGH_COORDINATES = 3
    SEARCH = 4
    SLOPE_AS_LEVEL = 5


class Completion:
    """Fills the NaN in `positions`. `hints` are rough positions, which choose between places that fit equally well."""

    def __init__(
        self,
        rows: Observations,
        positions: np.ndarray,
        hints: np.ndarray,
        frame: PlaneFrame,
        settings: Settings,
        doubts: Doubts,
    ) -> None:
        self.rows = rows
        self.positions = positions
        self.hints = hints
        self.frame = frame
        self.settings = settings
        self.doubts = doubts
        self._needed = needed_dimensions(rows, len(positions))
        self._has_known_heights = bool(np.isfinite(positions[:, 2]).any())
        # Without zenith angles, slope distances cannot be reduced to the horizontal, and are built up in space.
        self._in_space = bool(rows.are(Kind.SLOPE_DISTANCE).any() and not rows.are(Kind.ZENITH).any())
        level_kinds = (Kind.DISTANCE, Kind.DIRECTION, Kind.ANGLE, Kind.HEIGHT_DIFFERENCE, *PLUMB)
        self._only_in_space = self._in_space and not rows.are(*level_kinds).any()

    def run(self) -> None:
        """Each stage is repeated for as long as it places a further point."""
        for stage in Stage:
            if self.doubts.quick and stage >= Stage.SEARCH:
                return
            placed_more = True
            while placed_more and self._missing().any():
                placed_more = self._round(stage)

    def _missing(self) -> np.ndarray:
        """(point, position or height)."""
        return self._needed & np.isnan(self.positions[:, 1:])

    def _round(self, stage: Stage) -> bool:
        """Heights, then the plane, then space, and only then the stage's own means. Say whether any of it helped."""
        before = self._missing()
        sights = Sights(self.rows, self.positions, self.frame, self.settings)

        def stalled() -> bool:
            return bool(self._missing().sum() == before.sum())

        if before[:, 1].any():
            self._place_heights(sights, stage)
        if self._missing()[:, 0].any() and not self._only_in_space:
            self._place_in_plane(sights, stage)
        if self._missing().any() and sights.has_slopes and (self._in_space or stalled()):
            self._place_in_space(sights, stage)
        if stage == Stage.ROUGH_COORDINATES and stalled():
            self.positions[:] = np.where(np.isnan(self.positions), self.hints, self.positions)
        if stage == Stage.SEARCH and stalled():
            search_clusters(self.rows, self.positions, self._missing(), self.frame, self.settings)
        if self._is_by_trial(sights, stage):
            placed_without_hint = before & ~self._missing() & np.isnan(self.hints[:, 1:])
            self.doubts.by_trial.update(np.flatnonzero(placed_without_hint.any(axis=1)).tolist())
        return not stalled()

    def _is_by_trial(self, sights: Sights, stage: Stage) -> bool:
        if stage >= Stage.SEARCH:
            return True
        # Beside known heights, a slope distance fixes a height that was only assumed on either of two sides.
        return stage >= Stage.FREE_HEIGHTS and sights.has_slopes and self._has_known_heights

    def _place_heights(self, sights: Sights, stage: Stage) -> None:
        heights = self.positions[:, 2]
        if stage >= Stage.FREE_HEIGHTS:
            usual = self.frame.project_height if isinstance(self.frame, EllipsoidFrame) else 0.0
            seed_heights(sights.rises, heights, self.hints[:, 2], usual)
        carry_heights(sights.rises, heights)

    def _place_in_plane(self, sights: Sights, stage: Stage) -> None:
        lengths = sights.level.by_point()
        if stage == Stage.SLOPE_AS_LEVEL:
            for point, slopes in sights.slope.by_point().items():
                lengths[point] = {**slopes, **lengths.get(point, {})}
        builder = PlaneBuilder(
            self.positions, self.hints, self.doubts, lengths, bundles_of(sights), sights.plumb.by_point()
        )
        builder.build(last_resort=stage >= Stage.LOOSE_PIECES)

    def _place_in_space(self, sights: Sights, stage: Stage) -> None:
        builder = SpaceBuilder(self.positions, self.hints, self.doubts, sights.slope.by_point())
        builder.build(last_resort=stage >= Stage.LOOSE_PIECES and self._in_space)
