"""Which files and rows make which epoch, and when each was measured."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from ...errors import Finding, TrigpointError
from ...language import listing, tr
from ...network.epochs import date_text
from ...network.model import Network
from ..formats import Content
from ..tables.cells import LONGEST_QUOTED, Cells
from ..tables.fields import OBSERVATION_FIELDS
from ..tables.headers import holds_points, point_cells
from ..tables.table import Table
from .dates import date_in_name, parse_date

_FIELDS = {"epoch": OBSERVATION_FIELDS["epoch"], "date": "", "source_file": OBSERVATION_FIELDS["source_file"]}


class Piece(NamedTuple):
    """What was measured together. `rows` has the indices of the rows, by the place of their table among the contents.

    A field book or a whole network has none. One that the field `epoch` has named `stands_alone`, whatever its date.
    """

    name: str
    date: datetime | None
    rows: Mapping[int, Sequence[int]]
    stands_alone: bool = False


def pieces_of(contents: Sequence[Content], by_source_file: bool = False) -> list[Piece]:
    """A row belongs to its `epoch`; else, with `by_source_file`, to the file that it was imported from; else to its table."""
    pieces = []
    for place, content in enumerate(contents):
        if isinstance(content, Table):
            pieces += _pieces_of_table(content, place, by_source_file)
        else:
            name = content.point_source if isinstance(content, Network) else content.name
            pieces.append(Piece(name, date_in_name(name), {place: []}))
    by_name = defaultdict(list)
    for piece in pieces:
        by_name[piece.name].append(piece)
    return [_joined(name, alike) for name, alike in by_name.items()]


def _pieces_of_table(table: Table, place: int, by_source_file: bool) -> list[Piece]:
    cells = Cells(table, _FIELDS, [])
    names, dates = cells.texts("epoch"), cells.texts("date")
    if any(names) and by_source_file:  # a file without epochs may have joined one that has them
        files = cells.texts("source_file")
        with_epochs = {file for file, name in zip(files, names) if name}
        names = [name if file in with_epochs else file for file, name in zip(files, names)]
    if any(names) and not all(names):
        text = tr("the epoch is empty, although other rows have one. Fill it in.")
        raise TrigpointError([table.fault(row, text) for row, name in enumerate(names) if not name])
    if not any(names) and all(dates) and _lists_a_point_twice(table):
        names = dates
    elif not any(names) and by_source_file:
        names = cells.texts("source_file")
    rows_of = defaultdict(list)
    for row, name in enumerate(names):
        rows_of[name or table.name].append(row)
    named = set(cells.texts("epoch"))
    pieces = []
    for name, rows in rows_of.items():
        date = parse_date(name) or _first(map(parse_date, {dates[row] for row in rows})) or date_in_name(name)
        pieces.append(Piece(name, date, {place: rows}, stands_alone=name in named and parse_date(name) is None))
    return pieces


def _lists_a_point_twice(table: Table) -> bool:
    return holds_points(table) and len(set(point_cells(table, []).texts("id"))) < len(table)


def _first(dates: Iterable[datetime | None]) -> datetime | None:
    return min(filter(None, dates), default=None)


def _joined(name: str, pieces: Sequence[Piece]) -> Piece:
    rows: dict[int, list[int]] = defaultdict(list)
    for piece in pieces:
        for place, own in piece.rows.items():
            rows[place] = sorted([*rows[place], *own])
    return Piece(name, _first(piece.date for piece in pieces), dict(rows), any(piece.stands_alone for piece in pieces))


def dated(pieces: Sequence[Piece], dates: Sequence[str], skipped: Collection[str] = ()) -> list[Piece]:
    """One for each epoch. `dates` has a date for each piece, or some NAME=DATE. Those of one date become one."""
    given = _dates_by_name(pieces, dates)
    epochs: dict[datetime | str | None, list[Piece]] = defaultdict(list)
    for piece in (each for each in pieces if each.name not in skipped):
        date = given.get(piece.name, piece.date)
        is_own = date is None or (piece.stands_alone and piece.name not in given)
        epochs[piece.name if is_own else date].append(piece._replace(date=date))
    joined = [_joined(" + ".join(each.name for each in alike), alike) for alike in epochs.values()]
    if len(joined) < 2:
        text = tr(
            "A comparison needs at least two epochs, and there is only {names}. "
            "Give each epoch a file or a layer of its own, or give the rows a field epoch."
        )
        if joined and " + " in joined[0].name:
            text += " " + tr("What has the same date is one epoch; add a time of day, as in 2025-03-18T14:30.")
        raise TrigpointError(Finding("scope", text.format(names=joined[0].name if joined else tr("the points"))))
    return joined


def _dates_by_name(pieces: Sequence[Piece], dates: Sequence[str]) -> dict[str, datetime]:
    names = [piece.name for piece in pieces]
    dates = [text for text in dates if text.strip()]
    if dates and not any("=" in text for text in dates):
        if len(dates) != len(names):
            text = tr("There are {count} dates for these epochs: {names}. Give one date for each, in their order.")
            raise TrigpointError(text.format(count=len(dates), names=listing(names)))
        return {name: _date(text) for name, text in zip(names, dates)}
    by_name = {}
    for pair in dates:
        name, _, date = pair.rpartition("=")
        if name.strip() not in names:
            text = tr("“{pair}” names no epoch. Write NAME=DATE, with one of these names: {names}.")
            raise TrigpointError(text.format(pair=pair[: 2 * LONGEST_QUOTED], names=listing(names)))
        by_name[name.strip()] = _date(date)
    return by_name


def _date(text: str) -> datetime:
    date = parse_date(text)
    if date is None:
        message = tr("“{text}” is no date. Write it as 2025-03-18, or as 2025-03-18T14:30.")
        raise TrigpointError(message.format(text=text.strip()[:LONGEST_QUOTED]))
    return date


def in_order_of_time(pieces: Sequence[Piece]) -> tuple[list[Piece], list[Finding]]:
    """As they were given, unless all have a date."""
    if undated := [piece.name for piece in pieces if piece.date is None]:
        text = tr(
            "These epochs have no date, so all are taken in the order given, and there are no velocities: {names}. Give their dates (--dates)."
        )
        return list(pieces), [Finding("reading", text.format(names=listing(undated)))]
    ordered = sorted(pieces, key=lambda piece: piece.date or datetime.min)
    if ordered[0] is pieces[0] or ordered[0].date is None:
        return ordered, []
    text = tr("The epochs are put in the order of their dates, so {name} of {date} comes first.")
    return ordered, [Finding("reading", text.format(name=ordered[0].name, date=date_text(ordered[0].date)))]
