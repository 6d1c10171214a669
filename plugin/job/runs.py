"""A run: all that the dock shows of a result, in a form that can be stored and shown again without adjusting."""

from __future__ import annotations

import datetime
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...solver.errors import Finding
from ...solver.progress import checkpoint
from ...solver.reading.switches import Key, Switch
from ...solver.report.blocks import Banner, Block, Fact, Facts, Heading, Items
from ...solver.sheets.sheet import Column, Sheet
from .fingerprint import Fingerprint
from .record import require_known_format

FORMAT = 1
HEAD = "head"  # the key of a run's JSON; each column has a key of its own
LATEST, COMPARED = "result", "monitoring"  # the prefixes of the last adjustment, and of the last comparison of epochs
FASTEST_COMPRESSION = 1
_STORED_TYPES = {"f": "<f8", "i": "<i8", "b": "?", "O": "O"}

Columns = Mapping[str, Column]


@dataclass(frozen=True)
class Run:
    """`layers` are the sheets on the map, without their rows. The `tables` are columns by name:

    `points` and `observations` as in those sheets; `suspects`, which name their `row` among the observations;
    `switches`, with the key of each observation; and `places`, with the `id`, `east` and `north` of every point.

    A comparison has `places` too; `displacements`, `tracks` and `epochs` as in those sheets; the `other_sets` that
    could be the stable one; and the `basis` of its tests.
    """

    made: str
    version: str
    planned: bool
    fingerprint: Fingerprint
    crs: str  # of the places
    decimals: int  # of east and north
    summary: Sequence[Block]  # the verdict first
    findings: Sequence[Finding]
    layers: Sequence[Sheet]
    tables: Mapping[str, Columns]

    @property
    def verdict(self) -> Banner:
        return next(block for block in self.summary if isinstance(block, Banner))

    @property
    def time(self) -> datetime.datetime:
        return datetime.datetime.fromisoformat(self.made)

    def values(self, table: str, name: str) -> np.ndarray:
        return self.tables[table][name].values

    @cached_property
    def places(self) -> np.ndarray:
        return np.column_stack([self.values("places", "east"), self.values("places", "north")])

    def switch(self, row: int) -> Switch:
        key = Key(*(self.values("switches", name)[row] for name in Key._fields))
        twin, twins = (int(self.values("switches", name)[row]) for name in ("twin", "twins"))
        return Switch(key, twin, twins)


@dataclass
class LastRun:
    """A job's last adjustment, or its last comparison. `changes` are what has changed since the `run`.

    Its tables in the GeoPackage begin with `prefix`, and `slot` is that of its layer group.
    """

    prefix: str
    slot: str
    run: Run | None = None
    changes: Sequence[str] = ()


def time_stamp() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


def by_name(columns: Sequence[Column]) -> Columns:
    return {column.name: column for column in columns}


def without_rows(sheet: Sheet) -> Sheet:
    return replace(sheet.without_shapes(), columns=[each._replace(values=each.values[:0]) for each in sheet.columns])


def encoded(run: Run) -> dict[str, bytes]:
    head = {
        "format": FORMAT,
        **vars(run),
        "summary": [_block_as_json(block) for block in run.summary],
        "findings": [asdict(finding) for finding in run.findings],
        "layers": [_sheet_as_json(sheet) for sheet in run.layers],
        "tables": {name: _heads(columns.values()) for name, columns in run.tables.items()},
    }
    head.pop("places", None)
    parts = {HEAD: json.dumps(head, default=np.generic.item).encode()}
    for table, columns in run.tables.items():
        for name, column in columns.items():
            checkpoint()
            stored_type = _STORED_TYPES[column.values.dtype.kind]
            is_text = stored_type == "O"
            values = json.dumps(column.values.tolist()).encode() if is_text else column.values.astype(stored_type)
            parts[f"{table}/{name}"] = zlib.compress(bytes(values), FASTEST_COMPRESSION)
    return parts


def decoded(parts: Mapping[str, bytes], place: str) -> Run:
    head = json.loads(parts[HEAD])
    require_known_format(head["format"], FORMAT, place)
    tables = {
        table: {name: Column(name, alias, _values(parts[f"{table}/{name}"], kind)) for name, alias, kind in heads}
        for table, heads in head["tables"].items()
    }
    return Run(
        **{name: head[name] for name in ("made", "version", "planned", "fingerprint", "crs", "decimals")},
        summary=[_block_from_json(*block) for block in head["summary"]],
        findings=[_finding_from_json(each) for each in head["findings"]],
        layers=layers_in(parts[HEAD]),
        tables=tables,
    )


def layers_in(head: bytes) -> list[Sheet]:
    return [_sheet_from_json(each) for each in json.loads(head)["layers"]]


def _values(stored: bytes, kind: str) -> np.ndarray:
    checkpoint()
    data = zlib.decompress(stored)
    return np.array(json.loads(data), object) if kind == "O" else np.frombuffer(data, _STORED_TYPES[kind])


def _heads(columns: Any) -> list[list[str]]:
    return [[column.name, column.alias, column.values.dtype.kind] for column in columns]


def _sheet_as_json(sheet: Sheet) -> dict[str, Any]:
    described = {name: getattr(sheet, name) for name in ("style", "title", "geometry", "legend")}
    return {**described, "columns": _heads(sheet.columns)}


def _sheet_from_json(stored: Mapping[str, Any]) -> Sheet:
    columns = [Column(name, alias, np.zeros(0, _STORED_TYPES[kind])) for name, alias, kind in stored["columns"]]
    return Sheet(stored["style"], stored["title"], stored["geometry"], columns, legend=stored["legend"])


def _finding_from_json(stored: Mapping[str, Any]) -> Finding:
    """Without its row, since a feature id may mean another row by now."""
    return Finding(stored["code"], stored["text"], tuple(stored["points"]), tuple(stored["observations"]))


def _block_as_json(block: Block) -> list[object]:
    return ["paragraph", block] if isinstance(block, str) else [type(block).__name__.lower(), *block]


def _block_from_json(kind: str, *values: Any) -> Block:
    if kind == "banner":
        return Banner(*values)
    if kind == "facts":
        return Facts([Fact(*pair) for pair in values[0]])
    return {"heading": Heading, "items": Items, "paragraph": str}[kind](values[0])
