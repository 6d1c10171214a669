"""General helpers for arrays of indices and labels."""

from __future__ import annotations

import numpy as np


def distinct(values: np.ndarray) -> np.ndarray:
    """Sorted distinct integers. numpy 2's own `unique` hashes first, which is slower for these sizes."""
    values = np.sort(values, axis=None)
    keep = np.ones(len(values), bool)
    keep[1:] = values[1:] != values[:-1]
    return values[keep]


def groups(labels: np.ndarray) -> list[np.ndarray]:
    """The indices that share each label, by rising label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """All of `range(start, start + length)`, joined."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def pairs_within(labels: np.ndarray) -> np.ndarray:
    """Every pair of indices (lower first) that share a label."""
    order = np.argsort(labels, kind="stable")
    later = np.searchsorted(labels[order], labels[order], side="right") - np.arange(len(order)) - 1
    return np.array([np.repeat(order, later), order[ranges(np.arange(len(order)) + 1, later)]])
