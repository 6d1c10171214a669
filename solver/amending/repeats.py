"""Observations that a network has already, as when an instrument goes on writing to yesterday's file."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import groups, pair_keys
from ..network.model import Network

LEAST_REPEATED = 5  # fewer equal values are what measuring a line again may give, unless they are the whole file
LEAST_IN_A_FILE = 3
_FURTHER_MARK = re.compile(r"~\d+$")  # the number depends on what was read before


def repeated_rows(survey: Network, added: Network) -> np.ndarray:
    """A set-up counts only as a whole, since a single reading, such as 0 on the backsight, may well come twice."""
    known = set(_measurements(survey))
    rows = added.observations
    is_known = np.array([each in known for each in _measurements(added)], bool) & np.isfinite(rows.value)
    repeated = np.zeros(len(rows), bool)
    for in_file in groups(rows.source):
        for setup in groups(pair_keys(rows.station[in_file], rows.set[in_file])):
            members = in_file[setup]
            measured = members[~rows.fallback[members]]
            repeated[members] = len(measured) and is_known[measured].all()
        if repeated[in_file].sum() < np.clip(len(in_file), LEAST_IN_A_FILE, LEAST_REPEATED):
            repeated[in_file] = False
    return repeated


def _measurements(network: Network) -> list[tuple[object, ...]]:
    rows = network.observations
    ids = np.array([_FURTHER_MARK.sub("", name) for name in network.points.ids], object)
    return list(zip(rows.kind.tolist(), *ids[rows.ends], rows.value.round(9).tolist()))
