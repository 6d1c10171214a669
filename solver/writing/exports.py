"""Sheets as CSV, GeoJSON, DXF and coordinate lists."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..adjustment.result import Result
from ..errors import TrigpointError
from ..geometry.projection import reproject
from ..language import listing, tr
from ..network.units import metres_in
from ..progress import checkpoint
from ..sheets.sheet import LINE, POINT, Sheet
from .files import replacing, write_text
from .result_json import plain_list

FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # the apostrophe makes a spreadsheet show it as text; the table reader takes it off
        return f"'{value}" if value.lstrip("'").startswith(FORMULA_START) else value
    return round(value, 10) if isinstance(value, float) else "" if value is None else int(value)


def sheet_rows(sheet: Sheet) -> Iterator[tuple[Any, ...]]:
    """Python's own values, with None for NaN and 0 or 1 for truth."""
    columns = [each.values.astype(int) if each.values.dtype.kind == "b" else each.values for each in sheet.columns]
    for start in range(0, len(sheet), 1000):
        checkpoint()
        yield from zip(*(plain_list(values[start : start + 1000]) for values in columns))


def _write_csv(sheet: Sheet, path: Path) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerow(column.name for column in sheet.columns)
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(
            [_cell(value) for value in row] for row in sheet_rows(sheet)
        )


def sibling(path: Path, key: str) -> Path:
    """The first sheet takes the chosen name, and the others add their own."""
    return path.with_name(f"{path.stem}_{key}{path.suffix}")


def write_csv(sheets: Mapping[str, Sheet], path: str | Path) -> None:
    with replacing(path) as temporary:
        for place, (key, sheet) in enumerate(sheets.items()):
            _write_csv(sheet, sibling(temporary, key) if place else temporary)


def _shapes_in_wgs_84(sheet: Sheet, crs: str) -> Iterable[np.ndarray]:
    if not len(sheet.shapes):
        return np.full((len(sheet), 1, 2), np.nan)
    if sheet.shapes.dtype != object:
        return reproject(sheet.shapes.reshape(-1, 2), crs, "EPSG:4326").reshape(sheet.shapes.shape)
    ends = np.cumsum([len(shape) for shape in sheet.shapes])  # these shapes differ in their number of vertices
    return np.split(reproject(np.vstack(list(sheet.shapes)), crs, "EPSG:4326"), ends[:-1])


def write_geojson(sheets: Mapping[str, Sheet], crs: str, path: str | Path) -> None:
    """One collection, in WGS 84 as the format demands; without a CRS, in the network's own coordinates."""

    def features() -> Iterator[str]:
        for key, sheet in sheets.items():
            names = [column.name for column in sheet.columns]
            for row, shape in zip(sheet_rows(sheet), _shapes_in_wgs_84(sheet, crs)):
                # Outlines run clockwise; GeoJSON wants outer rings the other way.
                coordinates = (
                    shape[0] if sheet.geometry == POINT else shape if sheet.geometry == LINE else shape[None, ::-1]
                )
                geometry = (
                    {"type": sheet.geometry, "coordinates": coordinates.tolist()} if np.isfinite(shape).all() else None
                )
                yield json.dumps(
                    {"type": "Feature", "properties": {"layer": key, **dict(zip(names, row))}, "geometry": geometry},
                    ensure_ascii=False,
                )

    def pieces() -> Iterator[str]:
        yield '{"type": "FeatureCollection", "features": [\n'
        yield from (",\n" * bool(count) + feature for count, feature in enumerate(features()))
        yield "\n]}\n"

    write_text(path, pieces())


def _listed_description(description: str) -> str:
    """On one line, and quoted only where it must be: instruments take quotation marks for part of the text."""
    text: str = _cell(" ".join(description.split()))
    if "," in text or text.startswith('"'):
        return '"' + text.replace('"', '""') + '"'
    return text


def write_coordinate_list(result: Result, path: str | Path, north_first: bool) -> None:
    """PNEZD or PENZD, for instruments and CAD: no header, and ids exactly as they are. D is the description, else the role."""
    if result.network.units.coordinate == "deg":
        raise TrigpointError(
            tr(
                "This format needs grid coordinates, and the network's CRS is geographic. Export CSV or GeoPackage, or reproject the points."
            )
        )
    ids = result.network.points.ids
    if awkward := [
        name for name in ids[result.determined] if re.search(r'[,"\r\n]', name) or name.startswith(("=", "@"))
    ]:
        raise TrigpointError(
            tr("A coordinate list cannot carry these ids: {names}. Rename them, or export CSV.", names=listing(awkward))
        )
    lines = io.StringIO()
    for point in result.determined:
        east, north, height = ("" if math.isnan(value) else f"{value:.5f}" for value in result.coordinates[point])
        role = ("new", "fixed", "weighted", "datum")[result.network.points.role[point, 0 if east else 1]]
        description = _listed_description(result.network.points.description[point]) or role
        position = (north, east) if north_first else (east, north)
        lines.write(",".join([ids[point], *position, height, description]) + "\r\n")
    write_text(path, lines.getvalue())


def _dxf_text(name: str) -> str:
    """In the Western code page, with nothing that CAD would take for a control code."""
    codes = np.frombuffer(name.encode("utf-16-le"), "<u2").tolist()
    escaped = "".join(
        chr(code) if (32 <= code < 127 or 160 < code < 256) and chr(code) not in "\\^" else f"\\U+{code:04X}"
        for code in codes
    )
    return escaped.replace("%", "%%%") if "%%" in escaped else escaped


def write_dxf(result: Result, sheets: Mapping[str, Sheet], path: str | Path) -> None:
    """Release 12, which every CAD program reads, in the network's own coordinates."""
    if result.network.units.coordinate == "deg":
        raise TrigpointError(
            tr(
                "This format needs grid coordinates, and the network's CRS is geographic. Export CSV or GeoPackage, or reproject the points."
            )
        )
    size = (sheets["points"].legend["sight"] or 40) / 40 / metres_in(result.network.units.coordinate)
    layers = {"POINTS": 7, "LABELS": 7, "DESCRIPTIONS": 3, "OBSERVATIONS": 8, "ELLIPSES": 5}

    def entity(kind: str, layer: str, *codes: tuple[int, object]) -> str:
        return "".join(f"{code}\n{value}\n" for code, value in ((0, kind), (8, layer), *codes))

    def pieces() -> Iterator[str]:
        yield f"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_1252\n0\nENDSEC\n0\nSECTION\n2\nTABLES\n0\nTABLE\n2\nLAYER\n70\n{len(layers)}\n"
        yield from (f"0\nLAYER\n2\n{name}\n70\n0\n62\n{colour}\n6\nCONTINUOUS\n" for name, colour in layers.items())
        yield "0\nENDTAB\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
        points = sheets["points"]
        heights = np.nan_to_num(points["height"]).tolist()
        for name, description, ((x, y),), z in zip(
            points["id"], points["description"], points.shapes.tolist(), heights
        ):
            if math.isfinite(x):
                yield entity("POINT", "POINTS", (10, x), (20, y), (30, z))
                yield entity("TEXT", "LABELS", (10, x), (20, y), (30, z), (40, size), (1, _dxf_text(name)))
                if description:
                    below = y - 1.3 * size
                    yield entity(
                        "TEXT", "DESCRIPTIONS", (10, x), (20, below), (30, z), (40, size), (1, _dxf_text(description))
                    )
        checkpoint()
        for (x, y), (other_x, other_y) in dict.fromkeys(
            tuple(sorted(map(tuple, line))) for line in sheets["observations"].shapes.tolist()
        ):
            if math.isfinite(x + other_x):
                yield entity("LINE", "OBSERVATIONS", (10, x), (20, y), (11, other_x), (21, other_y))
        for ring in sheets["ellipses"].shapes:
            checkpoint()
            yield entity("POLYLINE", "ELLIPSES", (66, 1), (10, 0), (20, 0), (70, 1))
            yield from (entity("VERTEX", "ELLIPSES", (10, x), (20, y)) for x, y in ring[:-1].tolist())
            yield entity("SEQEND", "ELLIPSES")
        if len(sheets["ellipses"]):
            x, y = (np.nanmin(points.shapes[:, 0], axis=0) - 4 * size).tolist()
            caption = f"{sheets['ellipses'].title}: {sheets['ellipses'].legend['label']}"
            yield entity("TEXT", "ELLIPSES", (10, x), (20, y), (40, size), (1, _dxf_text(caption)))
        yield "0\nENDSEC\n0\nEOF\n"

    write_text(path, pieces(), "cp1252")
