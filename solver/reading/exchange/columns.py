"""Another program's observations, read one by one, as the network's columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ...network.model import Observations

_AS_THEY_ARE = ("value", "sd", "use", "set", "instrument_height", "target_height", "line_length")


def as_columns(rows: Sequence[Any], ids: Iterable[str], **own_columns: ArrayLike) -> Observations:
    """Each row has a `kind`, the ids of its `station`, `target` and `backsight`, and the fields of `_AS_THEY_ARE`."""
    index = {name: place for place, name in enumerate(ids)}
    return Observations.build(
        kind=[row.kind for row in rows],
        station=[index[row.station] for row in rows],
        target=[index.get(row.target, -1) for row in rows],
        backsight=[index.get(row.backsight, -1) for row in rows],
        **{name: [getattr(row, name) for row in rows] for name in _AS_THEY_ARE},
        **own_columns,
    )
