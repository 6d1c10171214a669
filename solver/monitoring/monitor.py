"""All epochs of a job, each later one compared with the first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..adjustment.model import HEIGHT
from ..errors import Finding
from ..geometry.plane import PlaneFrame
from ..language import tr
from ..network.epochs import Epoch
from ..network.model import Network, Role
from ..network.settings import Settings
from . import stations
from .comparison import Comparison, Roles, compare
from .free_epochs import Adjuster, FreeEpoch, adjust_free
from .options import Options, points_named
from .remarks import codes_on_the_latest, remarks_on
from .tracks import Velocities, velocities_of


@dataclass(frozen=True)
class Monitoring:
    """Arrays follow the points of `network`, which is the first epoch's as it was read."""

    epochs: list[FreeEpoch]
    comparisons: list[Comparison]
    options: Options
    is_temporary: np.ndarray
    findings: tuple[Finding, ...]
    latest_codes: frozenset[str]  # of the findings that bear on the latest comparison

    @property
    def network(self) -> Network:
        return self.epochs[0].epoch.network

    @property
    def settings(self) -> Settings:
        return self.epochs[0].result.settings

    @property
    def frame(self) -> PlaneFrame:
        return self.epochs[0].result.frame

    @property
    def positions(self) -> np.ndarray:
        """In the first epoch; rough ones for benchmarks."""
        return self.epochs[0].result.solution.estimate.positions

    @cached_property
    def north(self) -> np.ndarray:
        return np.nan_to_num(self.frame.grid_north(self.positions))

    @property
    def latest(self) -> Comparison:
        return self.comparisons[-1]

    @property
    def has_dates(self) -> bool:
        return all(each.epoch.date is not None for each in self.epochs)

    @cached_property
    def compared(self) -> np.ndarray:
        """The points that any comparison has."""
        return np.flatnonzero(np.any([each.compared for each in self.comparisons], axis=(0, 2)))

    @cached_property
    def uncompared(self) -> np.ndarray:
        """The points that some epoch has, and that the latest comparison lacks though they are not temporary."""
        is_measured = np.any([each.measured for each in self.epochs], axis=(0, 2))
        is_temporary = np.any([self.is_temporary, *(np.isfinite(each.apart) for each in self.comparisons)], axis=0)
        return np.flatnonzero(is_measured & ~is_temporary & ~self.latest.compared.any(axis=1))

    @cached_property
    def velocities(self) -> Velocities:
        return velocities_of(self.comparisons, [each.epoch.date for each in self.epochs])

    def label(self, epoch: int) -> str:
        return self.epochs[epoch].epoch.label

    def noting(self, *findings: Finding) -> Monitoring:
        return replace(self, findings=(*self.findings, *findings))


def monitor(
    epochs: Sequence[Epoch], settings: Settings, options: Options, adjust: Adjuster, notes: Sequence[Finding] = ()
) -> Monitoring:
    """The epochs have the same points. `adjust` adjusts one of them, and looks for its blunders."""
    settings, options, changes = _for_free_epochs(settings, options)
    roles = _roles(epochs, options)
    is_datum = roles.reference | roles.chosen[:, None]
    free = adjust_free(epochs, settings, adjust, is_datum)
    comparisons = [compare(free[0], free[later], (0, later), roles, options) for later in range(1, len(free))]
    findings = (*remarks_on(free, comparisons, roles, options), *notes, *changes)
    codes = codes_on_the_latest(free, comparisons[-1], roles, options) | {each.code for each in notes}
    return Monitoring(free, comparisons, options, roles.temporary, findings, frozenset(codes))


def _for_free_epochs(settings: Settings, options: Options) -> tuple[Settings, Options, list[Finding]]:
    """A free network cannot estimate what only control shows, and the tests need least squares."""
    texts = []
    if settings.robust:
        texts.append(
            tr("The tests need least squares, so blunders are removed by data snooping in place of robust weights.")
        )
    if settings.estimate_scale:
        texts.append(tr("A free epoch cannot estimate its scale, so the scale between the epochs is free instead."))
    if settings.estimate_gnss_frame:
        texts.append(tr("A free epoch cannot estimate the GNSS frame, so the vectors are compared in their own."))
    plain = replace(
        settings,
        snoop=settings.snoop or bool(settings.robust),
        robust="",
        method="coordinates",
        estimate_scale=False,
        estimate_gnss_frame=False,
    )
    options = replace(options, free_scale=options.free_scale or settings.estimate_scale)
    return plain, options, [Finding("reading", text) for text in texts]


def _roles(epochs: Sequence[Epoch], options: Options) -> Roles:
    networks = [epoch.network for epoch in epochs]
    chosen, temporary, lasting = (
        points_named(networks[0], ids) for ids in (options.stable, options.temporary, options.lasting)
    )
    role = networks[0].points.role
    # An import leaves a datum point whose position it had to compute that role only for its height.
    reference = ((role != Role.NEW) | (role[:, [HEIGHT]] == Role.DATUM)) & ~temporary[:, None]
    unmarked = stations.unsighted_stations(networks) | stations.numbered_by_reading(networks[0])
    temporary = temporary | (unmarked & ~reference.any(axis=1) & ~chosen & ~lasting)
    return Roles(reference, chosen, temporary, lasting)
