"""A result as DXF of release 12, which every CAD program reads, in the network's own coordinates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..adjustment.result import Result
from ..network.units import metres_in
from ..progress import checkpoint
from ..sheets.sheet import Sheet
from .coordinate_list import require_grid_coordinates
from .dxf_text import best_code_page, in_code_page, label_warnings, without_codes
from .files import FileSet, write_text

# The file is a row of pairs: a group code, and its value (Autodesk, DXF Reference).
_TYPE = 0
_TEXT = 1
_NAME = 2
_OTHER_TEXT = 3
_LINE_TYPE = 6
_LAYER = 8
_VARIABLE = 9
_X, _Y, _Z = 10, 20, 30
_END_X, _END_Y = 11, 21
_LETTER_HEIGHT = 40
_COLOUR = 62
_VERTICES_FOLLOW = 66
_FLAGS = 70
_COUNT = 70  # in the head of a table
_CLOSED = 1  # the flag of a polyline

_BLACK, _GREEN, _GREY, _BLUE = 7, 3, 8, 5
_LAYER_COLOURS = {"POINTS": _BLACK, "LABELS": _BLACK, "DESCRIPTIONS": _GREEN, "OBSERVATIONS": _GREY, "ELLIPSES": _BLUE}

LETTERS_IN_A_SIGHT = 40  # labels can then be read in a view of a few sights, and seldom overlap
LINE_SPACING = 1.3  # letter heights
CAPTION_MARGIN = 4  # letter heights


def write_dxf(files: FileSet, path: Path, result: Result, sheets: Mapping[str, Sheet]) -> None:
    require_grid_coordinates(result.network)
    sight = sheets["points"].legend["sight"]
    metres = sight / LETTERS_IN_A_SIGHT if sight else 1.0
    letter_height = metres / metres_in(result.network.units.coordinate)
    labels = [label for name in ("id", "description") for label in sheets["points"][name] if label]
    code_page = best_code_page(labels)
    records = (in_code_page(record, code_page) for record in _drawing(sheets, letter_height, code_page))
    write_text(files, path, records, f"cp{code_page}")
    files.warnings += label_warnings(labels, code_page)


def _drawing(sheets: Mapping[str, Sheet], letter_height: float, code_page: int) -> Iterator[str]:
    yield from _header(code_page)
    yield from _layer_table()
    yield _record("SECTION", {_NAME: "ENTITIES"})
    yield from _points(sheets["points"], letter_height)
    checkpoint()
    yield from _sights(sheets["observations"])
    yield from _ellipses(sheets["ellipses"])
    if len(sheets["ellipses"]):
        yield _caption(sheets["ellipses"], sheets["points"], letter_height)
    yield _record("ENDSEC", {})
    yield _record("EOF", {})


def _pairs(values: Mapping[int, object]) -> str:
    return "".join(f"{code}\n{value}\n" for code, value in values.items())


def _record(kind: str, values: Mapping[int, object]) -> str:
    return _pairs({_TYPE: kind, **values})


def _header(code_page: int) -> Iterator[str]:
    yield _record("SECTION", {_NAME: "HEADER"})
    yield _pairs({_VARIABLE: "$ACADVER", _TEXT: "AC1009"})
    yield _pairs({_VARIABLE: "$DWGCODEPAGE", _OTHER_TEXT: f"ANSI_{code_page}"})
    yield _record("ENDSEC", {})


def _layer_table() -> Iterator[str]:
    yield _record("SECTION", {_NAME: "TABLES"})
    yield _record("TABLE", {_NAME: "LAYER", _COUNT: len(_LAYER_COLOURS)})
    for name, colour in _LAYER_COLOURS.items():
        yield _record("LAYER", {_NAME: name, _FLAGS: 0, _COLOUR: colour, _LINE_TYPE: "CONTINUOUS"})
    yield _record("ENDTAB", {})
    yield _record("ENDSEC", {})


def _points(points: Sheet, letter_height: float) -> Iterator[str]:
    places = points.shapes[:, 0].tolist()
    heights = np.nan_to_num(points["height"]).tolist()
    for name, description, (x, y), z in zip(points["id"], points["description"], places, heights):
        if not math.isfinite(x):
            continue
        place = {_X: x, _Y: y, _Z: z}
        yield _record("POINT", {_LAYER: "POINTS", **place})
        yield _text("LABELS", place, letter_height, name)
        if description:
            below = {_X: x, _Y: y - LINE_SPACING * letter_height, _Z: z}
            yield _text("DESCRIPTIONS", below, letter_height, description)


def _sights(observations: Sheet) -> Iterator[str]:
    """One line for each pair of places, from whichever end it was observed."""
    drawn = set()
    for line in observations.shapes.tolist():
        (x, y), (end_x, end_y) = sorted(line)
        ends = (x, y, end_x, end_y)
        if math.isfinite(x + end_x) and ends not in drawn:
            drawn.add(ends)
            yield _record("LINE", {_LAYER: "OBSERVATIONS", _X: x, _Y: y, _END_X: end_x, _END_Y: end_y})


def _ellipses(ellipses: Sheet) -> Iterator[str]:
    for ring in ellipses.shapes:
        checkpoint()
        yield _record("POLYLINE", {_LAYER: "ELLIPSES", _VERTICES_FOLLOW: 1, _X: 0, _Y: 0, _FLAGS: _CLOSED})
        for x, y in ring[:-1].tolist():
            yield _record("VERTEX", {_LAYER: "ELLIPSES", _X: x, _Y: y})
        yield _record("SEQEND", {_LAYER: "ELLIPSES"})


def _caption(ellipses: Sheet, points: Sheet, letter_height: float) -> str:
    """South-west of the network."""
    x, y = (np.nanmin(points.shapes[:, 0], axis=0) - CAPTION_MARGIN * letter_height).tolist()
    return _text("ELLIPSES", {_X: x, _Y: y}, letter_height, f"{ellipses.title}: {ellipses.legend['label']}")


def _text(layer: str, place: Mapping[int, float], letter_height: float, words: str) -> str:
    return _record("TEXT", {_LAYER: layer, **place, _LETTER_HEIGHT: letter_height, _TEXT: without_codes(words)})
