"""A booking sheet with a field for each face, such as `Hz FL` and `Hz FR`, as one with a row for each face."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from .faces import FACES, ONE, TWO
from .fields import MEASURED, OBSERVATION_FIELDS, match_fields, plain, split_header
from .table import Cell, Table, as_text

_FACE_WORDS = {**FACES, **{f"{prefix}{word}": face for word, face in FACES.items() for prefix in ("face", "lage")}}
_MEASURED_WORDS = {word for name, others in MEASURED.items() for word in (plain(name), *others.split())} | {"sd"}
_HORIZONTAL_BY_THEMSELVES = ("fl", "fr", "faceleft", "faceright")


def with_a_row_for_each_face(table: Table) -> Table:
    """What was booked only once stays in the first of the two rows."""
    pairs = _pairs(table)
    if not pairs:
        return table
    faced = {header for headers in pairs.values() for header in headers.values()}
    others = [header for header in table.columns if header not in faced]
    fields = match_fields(others, OBSERVATION_FIELDS, table.mapping)
    if "face" in fields or set(others) & pairs.keys():
        return table
    once = {header for name, header in fields.items() if name in (*MEASURED, "value", "type")}
    if "sd" in fields and split_header(fields["sd"])[0] == "sd":  # a booking sheet's slope distance
        once.add(fields["sd"])
    rows, faces, is_first = _unfolded_rows(table, pairs)
    columns: dict[str, Sequence[Cell]] = {}
    for header in others:
        cells = table.columns[header]
        columns[header] = [cells[row] if first or header not in once else "" for row, first in zip(rows, is_first)]
    for header, by_face in pairs.items():
        columns[header] = [table.columns[by_face[face]][row] for row, face in zip(rows, faces)]
    columns["face"] = faces
    geometry = None if table.geometry is None else table.geometry[rows]
    return replace(table, columns=columns, rows=[table.rows[row] for row in rows], geometry=geometry)


def _pairs(table: Table) -> dict[str, dict[int, str]]:
    """For each measurement that has a field for both faces: its header without the face, and the two fields."""
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for header in table.columns:
        if header in table.mapping.values():
            continue
        name, unit = split_header(header)
        for word, face in _FACE_WORDS.items():
            if measured := _beside(name, word):
                found[f"{measured} [{unit}]" if unit else measured][face] = header
                break
    return {header: by_face for header, by_face in found.items() if len(by_face) == 2}


def _beside(name: str, face_word: str) -> str:
    """The measurement that a header names before or after the face."""
    if name == face_word:
        return "ha" if name in _HORIZONTAL_BY_THEMSELVES else ""
    for rest in (name.removesuffix(face_word), name.removeprefix(face_word)):
        if rest != name and rest in _MEASURED_WORDS:
            return rest
    return ""


def _unfolded_rows(table: Table, pairs: dict[str, dict[int, str]]) -> tuple[list[int], list[int], list[bool]]:
    """For each new row: the old one, its face, and whether it is the first made from the old one."""
    rows, faces, is_first = [], [], []
    for row in range(len(table)):
        booked = [
            face for face in (ONE, TWO) if any(as_text(table.columns[each[face]][row]) for each in pairs.values())
        ]
        for place, face in enumerate(booked or [ONE]):
            rows.append(row)
            faces.append(face)
            is_first.append(place == 0)
    return rows, faces, is_first
