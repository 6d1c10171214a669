"""Good rough coordinates as the only witness against an observation that nothing checks."""

from __future__ import annotations

import numpy as np

from ..adjustment.leverage import sight_lengths
from ..adjustment.result import Result
from ..adjustment.start.values import misfit_shares
from ..errors import Finding
from ..language import listing, tr

FAR = 0.3  # of the sight
FAR_METRES = 1.0  # less is within what any rough position may be off
USUAL = 75  # the percentile of the misfits that tells how good the rough coordinates are
UNUSUAL = 10.0  # times that


def against_rough_coordinates(result: Result) -> list[Finding]:
    """Coordinates that an instrument stored are compared point by point instead."""
    solution, network = result.solution, result.network
    if network.points.stored.any() or not result.unchecked.any() or not (np.abs(result.shifts) > FAR_METRES).any():
        return []
    shares = misfit_shares(solution.observations, solution.given, result.frame, result.settings, np.nan)
    metres = shares * sight_lengths(solution.observations, solution.estimate.positions)
    judged = metres[shares > 0]
    if not len(judged):
        return []
    is_far = (shares > FAR) & (metres > max(FAR_METRES, UNUSUAL * float(np.percentile(judged, USUAL))))
    rows = solution.rows[is_far & result.unchecked[solution.rows]].tolist()
    if not rows:
        return []
    text = tr(
        "Nothing checks these observations, and they are far from what the rough coordinates say, which fit the others: "
        "{names}. Check their values and ids. If they are right, correct or clear the rough coordinates.",
        names=listing([network.describe(row) for row in rows]),
    )
    return [Finding("against_rough", text, network.names(np.unique(network.observations.ends[:, rows])), tuple(rows))]
