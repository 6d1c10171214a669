"""An outcome as Python's own lists, dictionaries, numbers and text."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..geometry.raster import Raster
from ..language import tr
from ..report.adjustment import report_title
from ..report.page import page
from ..sheets.sheet import NONE, Sheet
from ..writing.cells import plain_list, sheet_rows
from ..writing.result_json import FORMAT, as_dict
from .outputs import ONLY_FILE
from .tool import Outcome, Tool


def outcome_data(outcome: Outcome) -> dict[str, Any]:
    """All but the report. An adjustment or pre-analysis brings the keys of its JSON result."""
    findings = [
        {"code": each.code, "text": each.text, "points": each.points, "observations": each.observations}
        for each in outcome.findings
    ]
    data = {
        "format": FORMAT,
        "lines": list(outcome.lines),
        "warnings": [each.text for each in outcome.findings],
        "findings": _plain(findings),
        **_plain(outcome.numbers),
        "layers": {name: _rows(sheet) for name, sheet in outcome.sheets.items()},
    }
    if outcome.result is not None:
        data.update(as_dict(outcome.result))
    if outcome.text:
        data[ONLY_FILE] = outcome.text
    if outcome.raster is not None:
        data[ONLY_FILE] = _raster_data(outcome.raster)
    return data


def report_page(tool: Tool, outcome: Outcome) -> Iterator[str]:
    title = tr(tool.title) if outcome.result is None else report_title(outcome.result)
    return page(title, outcome.blocks)


def _rows(sheet: Sheet) -> list[dict[str, Any]]:
    names = [column.name for column in sheet.columns]
    rows = [dict(zip(names, cells)) for cells in sheet_rows(sheet)]
    if sheet.geometry != NONE:
        for row, shape in zip(rows, sheet.shapes):
            row["vertices"] = shape.tolist() if np.isfinite(shape).all() else None
    return rows


def _raster_data(raster: Raster) -> dict[str, Any]:
    west, south, east, north = raster.extent
    return {"extent": [west, east, south, north], "crs": raster.crs, "values": plain_list(raster.values)}


def _plain(value: object) -> Any:
    """Without numpy's types, and with None for NaN."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
