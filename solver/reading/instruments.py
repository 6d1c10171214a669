"""Giving the observations of a file, or of a group, an instrument or a variance scale of their own."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import TrigpointError
from ..language import listing, tr
from ..network.model import Instrument, Network
from .notation import parse_number
from .tables.cells import LONGEST_QUOTED
from .tables.headers import observation_cells
from .tables.observations import MOST_VARIANCE_SCALE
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


def with_group_scales(network: Network, pairs: Sequence[str]) -> Network:
    """Each text has one or more GROUP=FACTOR. The factor comes on top of a row's own."""
    pairs = [pair for text in pairs for pair in re.split("[,;]", text) if pair.strip()]
    if not pairs:
        return network
    groups = network.observations.group_names()
    scales = network.observations.variance_scale.copy()
    for pair in pairs:
        group, _, written = (part.strip() for part in pair.rpartition("="))
        try:
            factor = parse_number(written, set(), set())
        except ValueError:
            factor = 0.0
        if not group or not 1 / MOST_VARIANCE_SCALE <= factor <= MOST_VARIANCE_SCALE:
            text = tr(
                "The variance scale “{pair}” cannot be read. Write a group and a factor above zero, such as vector=4."
            )
            raise TrigpointError(text.format(pair=pair[:LONGEST_QUOTED]))
        if group not in groups:
            text = tr("No observation is in the group {group}. The groups are: {groups}.")
            raise TrigpointError(text.format(group=group[:LONGEST_QUOTED], groups=listing(sorted(set(groups)))))
        scales[groups == group] *= factor
    return network.with_observations(variance_scale=scales)


def rows_by(field: str, tables: Sequence[Table]) -> Counter[str]:
    """How many rows each file, or each group, has."""
    return Counter(text for table in tables for text in observation_cells(table, [], []).texts(field) if text)
