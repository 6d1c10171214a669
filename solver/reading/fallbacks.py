"""Stored coordinates and orientations place what nothing else does, and nothing more.

A stored value is taken only if it adds no redundancy, so it cannot compete with a measurement. Whether it would is a
matter of which sights there are, not of their values: it is asked of the design matrix at scattered positions.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import Model
from ..errors import Finding
from ..geometry.equations import NEEDS
from ..geometry.plane import PlaneFrame
from ..language import listing, tr
from ..network.model import LENGTH, OBSERVED_HEIGHTS, Kind, Network, Observations, Role, Use
from ..network.settings import Settings
from ..progress import checkpoint
from ..sparse.graph import components

MOST_UNKNOWNS = 3000  # of the loose part, which is analysed densely
NOTICED = 1e-8  # a singular value below this, of equations of about unit size, is rounding


def settle_fallbacks(network: Network) -> Network:
    """Fixes the stored stations, and keeps the fallback bearings, that the network needs."""
    points, rows = network.points, network.observations
    spare = np.flatnonzero(rows.fallback & (rows.use != Use.NO))
    if not points.stored.any() and not len(spare):
        return network
    measured = rows.take(np.flatnonzero(~rows.fallback & (rows.use != Use.NO)))
    control = (points.role != Role.NEW) & points.given
    control[:, 1] |= (points.role[:, 1] != Role.NEW) & np.isfinite(points.ellipsoidal_height)
    stations = np.array(list(dict.fromkeys(measured.station[NEEDS[measured.kind, 0]].tolist())), np.int64)
    choice = _Plan(measured, control[:, 0]).choose(stations[points.stored[stations, 0]].tolist(), rows.take(spare))
    levels = _height_origins(measured, control[:, 1], points.stored[:, 1])
    role = points.role.copy()
    role[choice.stations, 0] = role[levels, 1] = Role.FIXED
    bearings = spare[choice.bearings]
    unneeded = np.setdiff1d(spare, bearings)
    reason = tr("A stored orientation, not needed since other data orient this sight")
    reasons = {**network.reasons, **dict.fromkeys(map(network.origin, unneeded.tolist()), reason)}
    settled = replace(network, reasons=reasons).with_points(role=role).without(unneeded)
    findings = _findings(network, choice.stations, rows.station[bearings].tolist(), levels, control)
    return replace(settled, notes=(*network.notes, *findings))


def _height_origins(rows: Observations, control: np.ndarray, stored: np.ndarray) -> list[int]:
    """For each part without a known height, its first point with a stored one."""
    links = rows.take(np.flatnonzero(rows.are(Kind.ZENITH, Kind.HEIGHT_DIFFERENCE, Kind.DZ)))
    part = components(len(control), links.ends[:2])
    settled = {*part[control].tolist(), *part[rows.station[rows.are(*OBSERVED_HEIGHTS)]].tolist()}
    origins = []
    for point in links.station[stored[links.station]].tolist():
        if part[point] not in settled:
            settled.add(part[point])
            origins.append(point)
    return origins


class _Choice(NamedTuple):
    """`bearings` count among the fallback rows. `freedom` is how many motions stay free."""

    stations: list[int]
    bearings: list[int]
    freedom: int = 0


class _Plan:
    """The observations that concern positions, and the points that they are known to determine."""

    def __init__(self, rows: Observations, control: np.ndarray) -> None:
        rows = rows.take(np.flatnonzero(NEEDS[rows.kind, 0] & ~rows.are(Kind.ZENITH, Kind.DZ)))
        kind = np.where(rows.kind == Kind.SLOPE_DISTANCE, Kind.DISTANCE, rows.kind)
        self.rows = Observations.build(
            kind, rows.station, rows.target, backsight=rows.backsight, set=rows.set, value=0.0
        )
        self.known = control.copy()
        self.known[rows.station[rows.kind == Kind.EAST]] = True
        lengths = rows.ends[:2, rows.are(*LENGTH)]
        self.lengths = {*zip(*lengths.tolist()), *zip(*lengths[::-1].tolist())}
        self.vectors = rows.ends[:2, rows.kind == Kind.DX]
        self.sets: dict[tuple[int, int], set[int]] = defaultdict(set)
        directions = rows.take(np.flatnonzero(rows.kind == Kind.DIRECTION))
        for station, number, target in zip(
            directions.station.tolist(), directions.set.tolist(), directions.target.tolist()
        ):
            self.sets[station, number].add(target)

    def choose(self, stations: list[int], bearings: Observations) -> _Choice:
        first = self._begin_bare_parts(stations, bearings)
        self._follow_vectors()
        self._spread()
        stations = [each for each in stations if not self.known[each]]
        loose = np.flatnonzero(~self.known[bearings.ends[:2]].all(axis=0)).tolist()
        if not stations and not loose:
            return first
        motions = _Motions(self, bearings, stations)
        # Bearings first keep a hinged set-up on its measured tie. Stations first suit one that only sees the rest.
        choices = [motions.take_up(stations, loose, bearings_first) for bearings_first in (True, False)]
        best = min(choices, key=lambda each: each.freedom)
        return _Choice(first.stations + best.stations, first.bearings + best.bearings)

    def _begin_bare_parts(self, stations: list[int], bearings: Observations) -> _Choice:
        """A part without a known point needs one, and a part with just one needs a bearing: that takes no analysis."""
        rows, choice = self.rows, _Choice([], [])
        part = components(len(self.known), np.hstack([rows.ends[:2], rows.ends[::2]]))
        anchors = np.bincount(part[self.known], minlength=len(part))
        for station in stations:
            if not anchors[part[station]]:
                anchors[part[station]], self.known[station] = 1, True
                choice.stations.append(station)
        oriented = set(part[rows.station[rows.are(Kind.AZIMUTH, Kind.BEARING, Kind.DX, Kind.DY)]].tolist())
        for place, (station, target) in enumerate(bearings.ends[:2].T.tolist()):
            can_turn = anchors[part[station]] == 1 and part[station] not in oriented
            if can_turn and self.known[station] and (station, target) in self.lengths:
                oriented.add(part[station])
                self.known[target] = True
                choice.bearings.append(place)
        return choice

    def _follow_vectors(self) -> None:
        """One known point gives all that vectors join to it."""
        part = components(len(self.known), self.vectors)
        self.known |= np.isin(part, part[self.known])

    def _spread(self) -> None:
        """Two known points of a set, its station among them or not, give all its points that have a distance."""
        sets_at = defaultdict(list)
        for key, targets in self.sets.items():
            for point in (key[0], *targets):
                sets_at[point].append(key)
        waiting, done = list(self.sets), set()
        while waiting:
            checkpoint()
            key = waiting.pop()
            if key in done:
                continue
            station, targets = key[0], self.sets[key]
            polar = [station, *(each for each in targets if (station, each) in self.lengths)]
            if self.known[polar].sum() > 1 or (self.known[station] and self.known[list(targets)].any()):
                done.add(key)
                waiting += [other for point in polar if not self.known[point] for other in sets_at[point]]
                self.known[polar] = True


class _Motions:
    """The motions that the measurements leave free, as columns over the unknowns."""

    def __init__(self, plan: _Plan, bearings: Observations, stations: list[int]) -> None:
        self.bearings = Observations.build(Kind.BEARING, bearings.station, bearings.target)
        rows = _without_side_shots(plan, bearings)
        unknown = np.zeros((len(plan.known), 2), bool)
        unknown[[*rows.ends.ravel(), *bearings.ends.ravel(), *stations], 0] = True
        unknown[plan.known] = False
        self.model = Model(PlaneFrame(), rows, unknown, Settings())
        self.estimate = self.model.first_estimate(np.random.default_rng(0).uniform(0, 1, (len(unknown), 3)))
        self.free = np.zeros((self.model.size, 0))
        if self.model.size <= MOST_UNKNOWNS:
            self.free = _null_space(self.model.linearise(self.estimate)[1].dense(np.arange(len(rows))).T)

    def take_up(self, stations: list[int], bearings: list[int], bearings_first: bool) -> _Choice:
        choice, free = _Choice([], []), self.free
        gradients = self.model.linearise(self.estimate, self.bearings)[1]
        for is_bearing in (bearings_first, not bearings_first):
            for each in bearings if is_bearing else stations:
                checkpoint()
                if is_bearing:
                    seen, taken = gradients.dense(np.array([each])).T @ free, choice.bearings
                else:
                    seen, taken = free[self.model.index[each, :2]], choice.stations
                rest = _null_space(seen)
                if rest.shape[1] == free.shape[1] - len(seen):  # each of its equations stops a motion of its own
                    free = free @ rest
                    taken.append(each)
        return choice._replace(freedom=free.shape[1])


def _without_side_shots(plan: _Plan, bearings: Observations) -> Observations:
    """Only the rows that can tie loose points to others. A point that one set alone sights ties nothing."""
    rows, count = plan.rows, len(plan.known)
    sets_to = np.bincount([target for targets in plan.sets.values() for target in targets], minlength=count)
    pairs = np.unique(rows.ends[:2], axis=1)
    side_shot = (sets_to == 1) & (np.bincount(pairs.ravel(), minlength=count) == 1) & ~plan.known
    other_targets = rows.ends[1, ~rows.are(Kind.DIRECTION, Kind.DISTANCE)]
    side_shot[[*rows.station, *rows.ends[2], *bearings.target, *other_targets]] = False
    loose = ~plan.known[rows.ends].all(axis=0)
    near_loose = np.zeros(count, bool)
    near_loose[rows.station[loose]] = True
    wanted = loose | ((rows.kind == Kind.DIRECTION) & near_loose[rows.station])
    return rows.take(np.flatnonzero(wanted & ~side_shot[rows.ends[1]]))


def _null_space(equations: np.ndarray) -> np.ndarray:
    count, size = equations.shape
    if not count or not size:
        return np.eye(size)
    _, strengths, combinations = np.linalg.svd(equations, full_matrices=count < size)
    return combinations[int((strengths > NOTICED).sum()) :].T


def _findings(
    network: Network, placed: list[int], oriented: list[int], levelled: list[int], control: np.ndarray
) -> list[Finding]:
    """One stored station and bearing are a local datum. More, or beside control, they join parts that nothing checks."""
    parts = [
        text.format(names=listing(network.names(sorted(set(chosen)))))
        for text, chosen in (
            (tr("the position of {names}"), placed),
            (tr("the orientation at {names}"), oriented),
            (tr("the height of {names}"), levelled),
        )
        if chosen
    ]
    if not parts:
        return []
    names = network.names(sorted({*placed, *oriented, *levelled}))
    positions, heights = control.sum(axis=0).tolist()
    several_positions = bool(placed or oriented) and len(placed) + positions > 1
    several_heights = bool(levelled) and len(levelled) + heights > 1
    if len(set(oriented)) > 1 or several_positions or several_heights:
        text = tr(
            "Measurements do not tie all set-ups together, so these are held as stored: {values}. "
            "Nothing checks them, and the precision shown leaves their errors out. Measure ties, or add control."
        )
        return [Finding("stored_ties", text.format(values="; ".join(parts)), names)]
    text = tr("Nothing else gives the datum, so these are held as stored: {values}.")
    return [Finding("stored_datum", text.format(values="; ".join(parts)), names)]
