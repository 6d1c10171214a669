"""Observations that are switched off outside their table. They are known by their content, never by their row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import Finding
from ..language import listing, tr
from ..network.model import KIND_NAMES, Network, Origin
from ..progress import checkpoint
from .tables.headers import observation_cells
from .tables.table import Table


class Key(NamedTuple):
    """`reading` is the value as the table has it, which no choice of units changes."""

    kind: str
    station: str
    target: str
    backsight: str
    set: str
    reading: str

    @property
    def ends(self) -> tuple[str, str, str]:
        return self.station, self.target, self.backsight

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} {' → '.join(filter(None, (self.station, self.target)))}"


class Switch(NamedTuple):
    """Names one observation: that with the number `twin`, from 0, among the `twins` that had its key."""

    key: Key
    twin: int = 0
    twins: int = 1
    reason: str = ""


class Keys:
    """Of a network that was read from `tables`."""

    def __init__(self, network: Network, tables: Sequence[Table]) -> None:
        self._network = network
        self._ids = set(network.points.ids)
        self._keys = _keys_of(network, tables)
        self._rows: dict[Key, list[int]] = defaultdict(list)
        for row in np.flatnonzero(~network.observations.derived).tolist():
            self._rows[self._keys[row]].append(row)

    def switch(self, row: int) -> Switch:
        """A derived plumb line is switched by the zenith angle that it stands for."""
        twins = self._rows[self._keys[row]]
        if row not in twins:
            origin = self._network.origin(row)
            row = next(each for each in twins if self._network.origin(each) == origin)
        return Switch(self._keys[row], twins.index(row), len(twins))

    def row(self, switch: Switch) -> int | None:
        """None if the observation is gone. Where one of several twins is gone, nothing tells which."""
        twins = self._rows.get(switch.key) or self._after_renaming(switch.key)
        return twins[switch.twin] if len(twins) >= switch.twins else None

    def _after_renaming(self, key: Key) -> list[int]:
        """The same reading, where it names other points only in place of ids that no longer exist."""
        if all(name in self._ids for name in key.ends if name):
            return []
        rows: list[int] = []
        for other, twins in self._rows.items():
            if (other.kind, other.set, other.reading) != (key.kind, key.set, key.reading):
                continue
            if all(old == new or old not in self._ids for old, new in zip(key.ends, other.ends)):
                if rows:
                    return []
                rows = twins
        return rows


def _keys_of(network: Network, tables: Sequence[Table]) -> list[Key]:
    rows = network.observations
    ids = np.append(network.points.ids, "")  # for the point -1
    readers = [_Readings(table) for table in tables]
    keys: list[Key] = []
    first_of: dict[Origin, Key] = {}
    for row, ends in enumerate(zip(ids[rows.station], ids[rows.target], ids[rows.backsight])):
        checkpoint()
        origin = network.origin(row)
        kind = KIND_NAMES[origin.kind]
        direction_set, reading = readers[origin.source].at(origin.row, kind) if origin.source >= 0 else ("", "")
        key = Key(kind, *ends, direction_set, reading or f"{rows.value[row]:.12g}")
        first_of.setdefault(origin, key)
        keys.append(first_of[origin] if rows.derived[row] else key)
    return keys


class _Readings:
    def __init__(self, table: Table) -> None:
        cells = observation_cells(table, [], [])
        self._index = {row: index for index, row in enumerate(table.rows)}
        self._sets = cells.texts("set")
        self._texts = {name: cells.texts(name) for name in ("value", *KIND_NAMES) if name in cells}

    def at(self, row: int, kind: str) -> tuple[str, str]:
        """The row's set, and its reading of that kind if one cell holds it."""
        index = self._index[row]
        cells = (self._texts[name][index] for name in (kind, "value") if name in self._texts)
        return self._sets[index], next(filter(None, cells), "")


def with_switches(network: Network, tables: Sequence[Table], switches: Sequence[Switch]) -> Network:
    """The network without those observations. It tells of any that it no longer has."""
    if not switches:
        return network
    network = network.with_observed_coordinates()  # these can be switched off too
    keys = Keys(network, tables)
    rows, lost = [], []
    reasons = dict(network.reasons)
    for switch in switches:
        row = keys.row(switch)
        if row is None:
            lost.append(str(switch.key))
            continue
        rows.append(row)
        if switch.reason:
            reasons[network.origin(row)] = switch.reason
    notes = network.notes
    if lost:
        text = tr(
            "These observations were switched off, and have since been deleted or changed: {names}. A changed one counts again."
        )
        notes += (Finding("reading", text.format(names=listing(lost))),)
    return replace(network.without(rows), reasons=reasons, notes=notes)
