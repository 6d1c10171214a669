"""A <cov-mat> element: the upper band of a symmetric matrix, row by row from the diagonal."""

from __future__ import annotations

import itertools

from ....adjustment.weights import LARGEST_BLOCK
from ....language import tr
from ...xml_tree import Element
from .attributes import AttributeReader

VECTOR_BAND = 2  # of independent vectors or points, which make many small blocks however long the cluster is
LEAST_VARIANCE = 1e-18  # in the file's units; anything smaller stands for zero


def read_band(element: Element, count: int, read: AttributeReader) -> list[list[float]]:
    """For each of `count` observations, its variance and its covariances with the next. Empty after a fault."""
    size = int(read.number(element, "dim"))
    band = int(read.number(element, "band"))
    words = "".join(element.text).split()
    if size > LARGEST_BLOCK and band > VECTOR_BAND:
        cause = tr(
            "{count} observations are correlated in one block; the limit is {limit}. Split the block.",
            count=size,
            limit=LARGEST_BLOCK,
        )
        read.fault(element.line, cause)
        return []
    widths = [min(band + 1, count - row) for row in range(count)]
    suits = count > 0 and size == count and band >= 0 and len(words) == sum(widths)
    if not suits:
        cause = tr(
            "<cov-mat> has dim {size}, band {band} and {numbers} numbers, which does not suit its {count} observations. Correct it.",
            size=size,
            band=band,
            numbers=len(words),
            count=count,
        )
        read.fault(element.line, cause)
        return []
    values = (read.parsed(element.line, "cov-mat", word) for word in words)
    rows = [list(itertools.islice(values, width)) for width in widths]
    if any(row[0] <= LEAST_VARIANCE for row in rows):
        read.fault(element.line, tr("a variance is zero or less. Give it in square millimetres."))
        return []
    return rows
