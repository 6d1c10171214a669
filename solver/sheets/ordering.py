"""The order in which people expect ids and other cells."""

from __future__ import annotations

import numpy as np


def _natural_order(text: str) -> tuple[str, int, str]:
    """P2 comes before P10."""
    stem = text.rstrip("0123456789")
    return stem.casefold(), len(text), text


def sort_keys(values: np.ndarray) -> np.ndarray:
    """Numbers, with NaN for an empty cell."""
    if values.dtype.kind != "O":
        return values.astype(float)
    texts = values.tolist()
    in_order = sorted(set(texts) - {None, ""}, key=_natural_order)
    rank_of = {text: rank for rank, text in enumerate(in_order)}
    return np.array([rank_of.get(text, np.nan) for text in texts], float)


def ranks_by(*columns: np.ndarray) -> np.ndarray:
    """Each row's place, if sorted by the first column, then by the second, and so on."""
    return np.argsort(np.lexsort([sort_keys(values) for values in reversed(columns)]))
