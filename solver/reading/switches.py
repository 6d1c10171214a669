"""Observations that are switched off outside their table. They are known by their content, never by their row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import Finding
from ..language import listing, tr
from ..network.model import KIND_NAMES, VERTICALS, Network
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


# A key as a plain tuple. Python's collector passes those over, and would stall the window on many named ones.
_PlainKey = tuple[str, str, str, str, str, str]


class Keys:
    """Of a network that was read from `tables`. A derived plumb line has the key of the zenith angle that it stands for."""

    def __init__(self, network: Network, tables: Sequence[Table]) -> None:
        self._ids = set(network.points.ids)
        self._keys = _keys_of(network, tables)
        self._twin = np.zeros(len(self._keys), np.int64)
        self._rows: dict[_PlainKey, tuple[int, ...]] = {}
        derived = network.observations.derived
        for row in np.flatnonzero(~derived).tolist():
            twins = self._rows.get(self._keys[row], ())
            self._twin[row] = len(twins)
            self._rows[self._keys[row]] = (*twins, row)
        if derived.any():
            zeniths = np.flatnonzero(network.observations.are(*VERTICALS)).tolist()
            row_of = {network.origin(row): row for row in reversed(zeniths)}
            for row in np.flatnonzero(derived).tolist():
                zenith = row_of[network.origin(row)]
                self._keys[row], self._twin[row] = self._keys[zenith], self._twin[zenith]

    def switch(self, row: int) -> Switch:
        key = self._keys[row]
        return Switch(Key(*key), int(self._twin[row]), len(self._rows[key]))

    def columns(self) -> dict[str, np.ndarray]:
        """The same for all rows: each part of the key, `twin` and `twins`."""
        parts = {name: np.array([key[place] for key in self._keys], object) for place, name in enumerate(Key._fields)}
        return {**parts, "twin": self._twin, "twins": np.array([len(self._rows[key]) for key in self._keys], np.int64)}

    def row(self, switch: Switch) -> int | None:
        """None if the observation is gone. Where one of several twins is gone, nothing tells which."""
        twins = self._rows.get(switch.key) or self._after_renaming(switch.key)
        return twins[switch.twin] if len(twins) >= switch.twins else None

    def _after_renaming(self, key: Key) -> tuple[int, ...]:
        """The same reading, where it names other points only in place of ids that no longer exist."""
        if all(name in self._ids for name in key.ends if name):
            return ()
        alike = [Key(*other) for other in self._rows if other[-1] == key.reading]
        found = [
            other
            for other in alike
            if (other.kind, other.set) == (key.kind, key.set)
            and all(old == new or old not in self._ids for old, new in zip(key.ends, other.ends))
        ]
        return self._rows[found[0]] if len(found) == 1 else ()


def _keys_of(network: Network, tables: Sequence[Table]) -> list[_PlainKey]:
    rows = network.observations
    ids = np.append(network.points.ids, "")  # for the point -1
    readers = [_Readings(table) for table in tables]
    named = zip(KIND_NAMES[rows.kind], ids[rows.station], ids[rows.target], ids[rows.backsight])
    keys: list[_PlainKey] = []
    for names, source, row, value in zip(named, rows.source.tolist(), rows.row.tolist(), rows.value.tolist()):
        checkpoint()
        direction_set, reading = readers[source].at(row, names[0]) if source >= 0 else ("", "")
        keys.append((*names, direction_set, reading or f"{value:.12g}"))
    return keys


class _Readings:
    def __init__(self, table: Table) -> None:
        cells = observation_cells(table, [], [])
        self._index = {row: index for index, row in enumerate(table.rows)}
        self._sets = cells.texts("set")
        self._values = cells.texts("value")
        self._own_fields = {name: cells.texts(name) for name in KIND_NAMES if name in cells}

    def at(self, row: int, kind: str) -> tuple[str, str]:
        """The row's set, and its reading of that kind if one cell holds it."""
        index = self._index[row]
        own = self._own_fields[kind][index] if kind in self._own_fields else ""
        return self._sets[index], own or self._values[index]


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
