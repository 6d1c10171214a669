"""Which measurements a table's rows hold: one under `type` and `value`, or several in fields named after their types."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry.equations import ANGULAR
from ...language import tr
from ...network.model import OBSERVED_COORDINATES, PLUMB, VECTOR, Kind
from .cells import Cells
from .fields import KINDS, MEASURED, PLUMB_ROW, VECTOR_ROW
from .values import Values

UNTYPED = -1
_OFFERED_TYPES = [
    *(kind.name.lower() for kind in Kind if kind not in (*VECTOR, *OBSERVED_COORDINATES, *PLUMB)),
    "vector",
    "plumb",
]


class Measurements(NamedTuple):
    """`rows` is each one's row in the table."""

    rows: np.ndarray
    kind: np.ndarray
    value: np.ndarray
    sd: np.ndarray


_NONE = Measurements(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


def read_measurements(values: Values, in_use: np.ndarray, planned: bool) -> Measurements:
    """In the table's order. With `planned`, values may be empty."""
    cells = values.cells
    types = cells.words("type", KINDS, UNTYPED, ", ".join(_OFFERED_TYPES))
    filled = {name: cells.filled(name) for name in MEASURED if name in cells}
    under_value = ~np.isin(types, (UNTYPED, VECTOR_ROW, PLUMB_ROW))
    for name, rows in filled.items():  # a typed row may keep its value in the field of that name
        under_value &= ~(rows & (types == Kind[name.upper()]))
    parts = [_NONE, *_under_value(values, types, under_value), *_in_own_fields(values, types, under_value, filled)]
    parts += _plumb_lines(values, np.flatnonzero(types == PLUMB_ROW))
    found = Measurements(*(np.concatenate(columns) for columns in zip(*parts)))
    if "type" not in cells and not filled:
        cells.missing("type")
    elif under_value.any() and "value" not in cells and not planned:
        cells.missing("value")
    else:
        _refuse_empty_rows(cells, found, in_use, planned)
    order = np.argsort(found.rows, kind="stable")
    return Measurements(*(column[order] for column in found))


def _under_value(values: Values, types: np.ndarray, under_value: np.ndarray) -> list[Measurements]:
    typed_rows = np.flatnonzero(under_value)
    parts = []
    for angular in (False, True):
        rows = typed_rows[ANGULAR[types[typed_rows]] == angular]
        if len(rows):
            parts.append(Measurements(rows, types[rows], *values.with_sd("value", "sd", rows, angular)))
    return parts


def _plumb_lines(values: Values, rows: np.ndarray) -> list[Measurements]:
    """Each gives two measurements of nothing: the target's offsets to the east and to the north."""
    if not len(rows):
        return []
    offsets, sd = values.with_sd("value", "sd", rows, angular=False)
    text = tr(
        "a plumb line has no value. Leave it empty, and enter the depth as a height_difference in a row of its own."
    )
    values.cells.fault(rows[np.nan_to_num(offsets) != 0], text)
    return [Measurements(rows, np.full(len(rows), int(kind)), np.zeros(len(rows)), sd) for kind in PLUMB]


def _in_own_fields(
    values: Values, types: np.ndarray, under_value: np.ndarray, filled: dict[str, np.ndarray]
) -> list[Measurements]:
    cells, is_vector = values.cells, types == VECTOR_ROW
    # A vector row has all its components, even in a plan, and counts as one measurement.
    components = {name: filled.get(name, False) | is_vector for name in ("dx", "dy", "dz")}
    wanted = {**filled, **components}
    counts = (under_value | (types == PLUMB_ROW)) + np.sum(
        [rows for name, rows in wanted.items() if name not in ("dy", "dz")], axis=0
    )
    parts = []
    for name in MEASURED:
        if name not in wanted or not wanted[name].any():
            continue
        rows, kind = np.flatnonzero(wanted[name]), Kind[name.upper()]
        sd_name = f"sd_{name}" if f"sd_{name}" in cells else "sd"
        value, sd = values.with_sd(name, sd_name, rows, ANGULAR[kind])
        if sd_name == "sd":
            text = tr(
                "the row has several measurements, so one sd cannot serve. Add the field sd_{name}; if the field sd holds slope distances, map it so."
            )
            sharing_sd = rows[(counts[rows] > 1) & ~np.isnan(sd)]
            cells.fault(sharing_sd[:1], text.format(name=name))
        kept = ~np.isnan(value) | is_vector[rows]
        parts.append(Measurements(rows[kept], np.full(kept.sum(), int(kind)), value[kept], sd[kept]))
    return parts


def _refuse_empty_rows(cells: Cells, found: Measurements, in_use: np.ndarray, planned: bool) -> None:
    has_measurement = np.bincount(found.rows, minlength=len(cells.table)) > 0
    text = tr("the row has no type and no measurement. Fill it in, or set use = no.")
    cells.fault(in_use & ~has_measurement & ~cells.filled("type"), text)
    if not planned:
        text = tr(
            "the value is empty. Enter the measurement, or set use = no; a plan without values is for the pre-analysis."
        )
        cells.fault(np.unique(found.rows[np.isnan(found.value) & in_use[found.rows]]), text)
