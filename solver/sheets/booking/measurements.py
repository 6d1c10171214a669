"""The rows of a layer of observations, one measurement each, and the changes that a booking makes to them."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import TrigpointError
from ...language import listing, tr
from ...network.model import Kind
from ...progress import checkpoint
from ...reading.tables.cells import Cells, as_text
from ...reading.tables.fields import KINDS, MEASURED, UNIT_WORDS, USES, match_fields, plain
from ...reading.tables.headers import observation_cells
from ...reading.tables.table import Cell, Table

# What only the booking sheet reads. The adjustment needs none of them.
BOOKING_FIELDS = dict.fromkeys(
    ("booking_row", "back_reading", "intermediate_reading", "fore_reading", "back_length", "fore_length"), ""
)
_NEEDED = ("station", "target", "type", "value")
_WITH_UNITS = ("value", "instrument_height", "target_height", "line_length")
_ROWS_PER_CHECKPOINT = 2000


@functools.lru_cache(maxsize=256)
def _kind_named(word: str) -> Kind | None:
    number = KINDS.get(plain(word), len(Kind))
    return Kind(number) if number < len(Kind) else None


@functools.lru_cache(maxsize=256)
def _unit_named(word: str) -> str:
    return UNIT_WORDS.get(plain(word), word)


@dataclass(eq=False)
class Measurement:
    """Its filled cells by Trigpoint's names. It has no `feature_id` until it is written."""

    feature_id: int | None
    cells: dict[str, Cell]

    def text(self, name: str) -> str:
        return as_text(self.cells.get(name))

    def unit(self, name: str) -> str:
        """That the field `angle_unit` or `length_unit` states."""
        return _unit_named(self.text(name))

    @property
    def kind(self) -> Kind | None:
        """None for a whole vector or plumb line, and for what is no type."""
        return _kind_named(self.text("type"))

    @property
    def is_off(self) -> bool:
        return USES.get(plain(self.text("use"))) == USES["no"]

    @property
    def number(self) -> int:
        """Of its row on the sheet. Zero if it was not booked there."""
        text = self.text("booking_row")
        return int(text) if text.isdecimal() else 0


class Change(NamedTuple):
    """Sets these cells of a measurement and no others, or adds it if it is new. Without cells, it deletes it."""

    measurement: Measurement
    cells: dict[str, Cell] | None

    def settle(self) -> None:
        """Once the layer has taken it."""
        merged = {**self.measurement.cells, **(self.cells or {})}
        self.measurement.cells = {name: cell for name, cell in merged.items() if cell is not None}


def change_of(measurement: Measurement, wanted: dict[str, Cell]) -> list[Change]:
    """Nothing, if it has those cells already."""
    differing = {
        name: None if cell == "" else cell for name, cell in wanted.items() if as_text(cell) != measurement.text(name)
    }
    return [Change(measurement, differing)] if differing else []


def booking_cells(table: Table) -> Cells:
    """With the headers as the table reader takes them. A layout that the sheet cannot edit is refused."""
    cells = observation_cells(table, [], [])
    unread = [header for header in table.columns if header not in cells.headers.values()]
    cells.headers.update(match_fields(unread, BOOKING_FIELDS))
    _require_one_measurement_a_row(cells)
    return cells


def measurements_in(cells: Cells) -> list[Measurement]:
    """In the order in which they were added. Features that are not yet saved count down from -1."""
    names = list(cells.headers)
    found: list[Measurement] = []
    for feature_id, *row in zip(cells.table.rows, *map(cells.raw, names)):
        if len(found) % _ROWS_PER_CHECKPOINT == 0:
            checkpoint()
        filled = {name: cell for name, cell in zip(names, row) if cell is not None and cell != ""}
        found.append(Measurement(feature_id, filled))
    return sorted(found, key=_order_of_adding)


def _order_of_adding(measurement: Measurement) -> tuple[bool, int]:
    feature_id = measurement.feature_id or 0
    return feature_id < 0, abs(feature_id)


def _require_one_measurement_a_row(cells: Cells) -> None:
    missing = [name for name in _NEEDED if name not in cells]
    own_fields = [cells.headers[name] for name in MEASURED if name in cells and cells.filled(name).any()]
    with_units = [cells.headers[name] for name in _WITH_UNITS if cells.stated_unit(name)]
    if own_fields:
        cause = tr("it keeps measurements in fields of their own ({names})", names=listing(own_fields))
    elif missing:
        cause = tr("it lacks the fields {names}", names=listing(missing))
    elif with_units:
        cause = tr("its headers state units ({names})", names=listing(with_units))
    else:
        return
    text = tr(
        "The booking sheet cannot edit {name}, because {cause}. Use Import… to get a copy in Trigpoint's own layout, or edit it in its attribute table."
    )
    raise TrigpointError(text.format(name=cells.table.name, cause=cause))
