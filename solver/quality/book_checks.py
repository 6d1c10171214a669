"""What a surveyor holds a result against: the instrument's own coordinates, and the closure of levelling loops."""

from __future__ import annotations

import numpy as np

from ..adjustment.result import Result
from ..errors import Finding
from ..language import listing, tr
from ..network.model import Kind, Network
from ..network.units import metres_in
from ..statistics.distributions import critical_value, single_level
from .hints import LARGEST_HINTED
from .misclosures import LINE, LOOP, Misclosure, misclosures

NEAR_STORED = 0.005  # metres: rounding, and the scatter of a repeated shot
MOST_NAMED = 200
MOST_LOOPS = 3
MOST_IN_LOOP = 12  # points in a message
SHORT_LOOP = 6  # points, all of which are named


def stored_shifts(result: Result) -> list[Finding]:
    """Names the points that the adjustment puts elsewhere than the instrument did."""
    network = result.network
    if not network.points.stored.any():
        return []
    shifts = np.where(network.points.stored[:, [0, 0, 1]], result.shifts, np.nan)
    gaps = np.sqrt(np.nansum(shifts**2, axis=1))
    if not (names := network.names(gaps > NEAR_STORED)):
        return []
    text = tr(
        "Points more than {limit:.0f} mm from the coordinates that the instrument stored: {count}, with {name} the furthest at {gap:.3f} {unit}: {names}.",
        count=len(names),
        limit=NEAR_STORED * 1000,
        name=network.points.ids[gaps.argmax()],
        gap=gaps.max() / metres_in(network.units.length),
        unit=network.units.length,
        names=listing(names, MOST_NAMED),
    )
    return [Finding("stored_shift", text, names)]


def levelling_misclosures(result: Result) -> list[Finding]:
    """The loops that close worst, where they fail their test. Turning points check nothing, so a loop says more than a suspect."""
    rows = np.flatnonzero(result.used & result.network.observations.are(Kind.HEIGHT_DIFFERENCE))
    if not len(rows) or len(result.network.points) > LARGEST_HINTED:
        return []
    network = result.network.keeping(rows)
    closed = misclosures(network, result.sd[rows], result.positions, result.frame, result.settings.refraction)
    loops = [each for each in closed if each.kind in (LOOP, LINE)]
    limit = critical_value(single_level(result.settings.significance / 100, len(loops)))
    return [_loop_finding(network, each, rows) for each in loops[:MOST_LOOPS] if each.test_value > limit]


def _loop_finding(network: Network, loop: Misclosure, rows: np.ndarray) -> Finding:
    steps = np.bincount(network.observations.ends[:2].ravel(), minlength=len(network.points))
    junctions = [point for point in loop.points if steps[point] != 2]
    named = list(loop.points)
    if len(named) > SHORT_LOOP and len(junctions) > 1:  # its turning points would only hide its course
        named = junctions
    text = tr(
        "The {kind} through {names} misses by {size:.1f} mm over {count} height differences, where about {sd:.1f} mm is expected. Check its readings, and whether each id is one mark.",
        kind=tr(loop.kind),
        names=listing(network.names(named), MOST_IN_LOOP),
        size=abs(loop.value) * 1000,
        count=len(loop.rows),
        sd=loop.sd * 1000,
    )
    return Finding("misclosure", text, network.names(list(loop.points)), tuple(rows[list(loop.rows)].tolist()))
