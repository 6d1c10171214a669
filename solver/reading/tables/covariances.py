"""Correlated observations in a table: the components of a vector, and blocks of rows."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...language import tr
from ...network.model import VECTOR, Correlations, Observations
from .cells import Cells
from .fields import COVARIANCES

SQUARE_MILLIMETRE = 1e-6
LAST_BLOCK_ROW = 1e9  # keeps an unreadable cell, which is infinite, from counting as a number


def vector_covariances(cells: Cells, observations: Observations, rows: np.ndarray) -> tuple[Observations, Correlations]:
    """The observations with the sd that the variances give. `rows` is each observation's row in the table."""
    if not any(name in cells for name in COVARIANCES):
        return observations, Correlations()
    components = [np.flatnonzero(observations.kind == kind) for kind in VECTOR]
    vector_rows = np.intersect1d(np.intersect1d(rows[components[0]], rows[components[1]]), rows[components[2]])
    x, y, z = (each[np.isin(rows[each], vector_rows)] for each in components)
    xx, xy, xz, yy, yz, zz = (square_metres(cells, name, vector_rows) for name in COVARIANCES)
    sd = observations.sd.copy()
    for component, variance in ((x, xx), (y, yy), (z, zz)):
        cells.fault(vector_rows[variance <= 0], tr("a variance is zero or less. Give it in square millimetres."))
        sd[component[variance > 0]] = np.sqrt(variance[variance > 0])
    covariance = np.nan_to_num(np.concatenate([xy, xz, yz]))
    pairs = np.hstack([[x, y], [x, z], [y, z]])[:, covariance != 0]
    with np.errstate(all="ignore"):
        coefficient = covariance[covariance != 0] / sd[pairs].prod(axis=0)
    is_possible = np.abs(coefficient) < 1
    text = tr("a covariance needs both its variances, and must be smaller than their mean. Correct them.")
    cells.fault(np.unique(rows[pairs[0, ~is_possible]]), text)
    return replace(observations, sd=sd), Correlations(pairs, coefficient)


def square_metres(cells: Cells, name: str, rows: np.ndarray) -> np.ndarray:
    numbers = cells.numbers(name, rows)
    return numbers if cells.unit(name, ("mm2", "m2")) == "m2" else numbers * SQUARE_MILLIMETRE


def block_correlations(cells: Cells, rows: np.ndarray) -> Correlations:
    """`correlation` lists a row's coefficients with the block's rows 1, 2, … before it, so rows may be sorted or deleted."""
    if "block" not in cells:
        return Correlations()
    texts = cells.texts("correlation")
    pairs, coefficients = [], []
    for members in _blocks(cells, rows):
        for block_row, row in members.items():
            for earlier, coefficient in enumerate(_coefficients(cells, row, texts[row], block_row), 1):
                if coefficient and earlier in members:
                    pairs.append((members[earlier], row))
                    coefficients.append(coefficient)
    table_pairs = np.array(pairs, np.int64).reshape(-1, 2).T
    return Correlations(np.searchsorted(rows, table_pairs), np.array(coefficients))


def _blocks(cells: Cells, rows: np.ndarray) -> list[dict[float, int]]:
    """For each block, the table's row for each of its `block_row`."""
    blocks: dict[str, dict[float, int]] = defaultdict(dict)
    measurements = np.bincount(rows, minlength=len(cells.table))
    for row, (block, block_row) in enumerate(zip(cells.texts("block"), cells.numbers("block_row").tolist())):
        if not block:
            continue
        is_count = 1 <= block_row < LAST_BLOCK_ROW and block_row.is_integer()
        if measurements[row] == 1 and is_count and block_row not in blocks[block]:
            blocks[block][block_row] = row
        else:
            text = tr("a row of a block needs one measurement and a block_row of its own, counted from 1. Correct it.")
            cells.fault(row, text)
    return list(blocks.values())


def _coefficients(cells: Cells, row: int, text: str, block_row: float) -> list[float]:
    try:
        listed = [float(word) for word in text.replace(",", ".").split()]
    except ValueError:
        listed = [math.nan]
    if len(listed) in (0, block_row - 1) and all(abs(each) < 1 for each in listed):
        return listed
    cells.fault(row, tr("correlation needs one coefficient between -1 and 1 for each earlier block_row. Correct it."))
    return []
