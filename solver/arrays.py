"""General helpers for arrays of indices and labels.

numpy 1.x on Windows makes 32-bit integers by default. They hold any index, but no product of two: ask for 64 bits there.
"""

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
    if not len(labels):
        return []
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """All of `range(start, start + length)`, joined."""
    joined_starts = np.cumsum(lengths, dtype=np.int64) - lengths
    return np.repeat(starts - joined_starts, lengths) + np.arange(lengths.sum(dtype=np.int64))


def pairs_within(labels: np.ndarray) -> np.ndarray:
    """Every pair of indices (lower first) that share a label."""
    order = np.argsort(labels, kind="stable")
    following = np.arange(len(order)) + 1
    group_end = np.searchsorted(labels[order], labels[order], side="right")
    partners = group_end - following
    return np.array([np.repeat(order, partners), order[ranges(following, partners)]])


def pair_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One integer for each pair of indices. The keys sort as the pairs do."""
    return np.asarray(first, np.int64) << 32 | second


def split_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that `pair_keys` made these keys of."""
    return keys >> 32, keys & 0xFFFFFFFF
