"""Carrying heights from point to point."""

from __future__ import annotations

import numpy as np

from ...arrays import distinct, groups
from ...progress import checkpoint
from ...sparse.graph import Adjacency, components
from ..model import medians
from .links import PairValues

LEAST_FOR_MEDIAN = 3  # of fewer steps none can outvote another, and a long line has many such levels


def seed_heights(rises: PairValues, heights: np.ndarray, hints: np.ndarray, usual: float) -> None:
    """In each connected part that has no height, give the first point its hint, or else the `usual` height."""
    part = components(len(heights), np.array([rises.station, rises.target]))
    seeds = distinct(part[rises.station])
    seeds = seeds[~np.isin(seeds, part[np.isfinite(heights)])]
    heights[seeds] = np.where(np.isnan(hints[seeds]), usual, hints[seeds])


def carry_heights(rises: PairValues, heights: np.ndarray) -> None:
    """Outward from the known heights, each is the median through the neighbours that are one step nearer to them."""
    station, target, rise = rises
    lines = np.array([station, target])[:, station < target]
    level = Adjacency(len(heights), lines).levels(np.flatnonzero(np.isfinite(heights)))
    onward = np.flatnonzero((level[station] >= 0) & (level[target] == level[station] + 1))
    for same_level in groups(level[target[onward]]):
        checkpoint()
        steps = onward[same_level]
        reached = heights[station[steps]] + rise[steps]
        if len(steps) < LEAST_FOR_MEDIAN:
            heights[target[steps]] = reached
        else:
            points, label = np.unique(target[steps], return_inverse=True)
            heights[points] = medians(label, reached, len(points))
