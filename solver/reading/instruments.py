"""Giving the observations of a file, or of a group, an instrument of their own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ..network.model import Instrument, Network
from .tables.headers import observation_cells
from .tables.table import Table


def with_instruments(
    network: Network, tables: Sequence[Table], of_file: Mapping[str, Instrument], of_group: Mapping[str, Instrument]
) -> Network:
    """A group's instrument goes before a file's. The network was read from `tables`."""
    if not of_file and not of_group:
        return network
    files = [dict(zip(table.rows, observation_cells(table, [], []).texts("source_file"))) for table in tables]
    rows = network.observations
    instruments = np.full(len(rows), None, object)
    for index, (source, row, group) in enumerate(zip(rows.source.tolist(), rows.row.tolist(), rows.group)):
        if source >= 0:
            instruments[index] = of_group.get(group) or of_file.get(files[source][row])
    return network.with_observations(instrument=instruments)


def rows_by(field: str, tables: Sequence[Table]) -> Counter[str]:
    """How many rows each file, or each group, has."""
    return Counter(text for table in tables for text in observation_cells(table, [], []).texts(field) if text)
