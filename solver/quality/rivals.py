"""Gross blunders that no test tells from other rows. To guess would put points metres off, with small ellipses."""

from __future__ import annotations

import numpy as np

from ..adjustment.curvature import scatter_scale
from ..adjustment.result import UNCHECKED, Result
from ..adjustment.start.values import misfit_shares
from ..network.plumb_sights import line_keys, plumb_sights
from .blunder_search import Blunder
from .predictions import predictions

HAS_A_SAY = 1e-6  # the redundancy that a row must have owed to a removed one, to be able to have caused its misfit
ROUNDING = 1e-9  # of a redundancy number
FITS_AS_WELL = 100.0  # what a rival may leave of the squares: generous, as the model is not linear over a gross blunder
STANDS_OUT = 5.0  # times the misfit of any rival to the rough coordinates,
LEAST_MISFIT = 0.01  # and at least this share of its sight: then they decide


def with_rivals(result: Result, rows: np.ndarray) -> list[Blunder]:
    """The removed `rows`. A row that only a removed one checked could be the wrong one just as well."""
    solution = result.solution
    redundancy = result.redundancy[solution.rows]
    blunders = []
    for row, prediction in zip(rows.tolist(), predictions(result, rows)):
        owed = solution.design.times(prediction.response) ** 2 / (solution.weighted_sd**2 * prediction.variance)
        inseparable = (owed > HAS_A_SAY) & (redundancy < UNCHECKED * owed)
        # A leg of nearly the same bearing explains nearly all of a blunder; the rest of a large one still shows.
        its_squares = result.correction[row] ** 2 / (prediction.variance * scatter_scale(result) ** 2)
        inseparable &= (redundancy - ROUNDING) * its_squares < FITS_AS_WELL * owed
        rivals = solution.rows[inseparable]
        measured = rivals[~result.network.observations.derived[rivals]]
        blunders.append(Blunder.untested(row, (*measured.tolist(), *_unproven_plumb_sights(result, row))))
    return blunders


def _unproven_plumb_sights(result: Result, row: int) -> list[int]:
    """The zenith angles that make the row's line a plumb line, if nothing else says that it is one."""
    rows = result.network.observations
    if not rows.derived.any():
        return []
    lines = line_keys(rows.station, rows.target)
    on_line = lines == lines[row]
    if (result.redundancy[on_line & rows.derived] >= UNCHECKED).any():
        return []
    return list(np.flatnonzero(on_line & plumb_sights(rows, result.settings).zeniths).tolist())


def rows_to_give_up(result: Result, blunders: list[Blunder]) -> list[Blunder]:
    """Of each blunder and its rivals, the one that the rough coordinates point to, or else all."""
    shares = misfit_shares(result.network.observations, result.solution.given, result.frame, result.settings, np.nan)
    given_up = {}
    for blunder in blunders:
        rivals = np.array([blunder.row, *blunder.alternatives])
        worst, *others = rivals[np.argsort(-shares[rivals])].tolist()
        if shares[worst] > np.max([STANDS_OUT * shares[others].max(), LEAST_MISFIT]):  # never with a NaN
            given_up[worst] = Blunder.untested(worst, tuple(others))
        else:
            given_up.update({row: Blunder.untested(row) for row in rivals.tolist()})
    return list(given_up.values())
