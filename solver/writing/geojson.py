"""Sheets as one GeoJSON collection (RFC 7946)."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from ..geometry.projection import reproject
from ..sheets.sheet import LINE, NONE, POINT, Sheet
from .cells import sheet_rows
from .files import FileSet, write_text

WGS_84 = "EPSG:4326"


def write_geojson(files: FileSet, path: Path, sheets: Mapping[str, Sheet], crs: str) -> None:
    """In WGS 84 as the format demands; without a CRS, in the network's own coordinates."""
    write_text(files, path, _collection(sheets, crs))


def _collection(sheets: Mapping[str, Sheet], crs: str) -> Iterator[str]:
    yield '{"type": "FeatureCollection", "features": [\n'
    separator = ""
    for layer, sheet in sheets.items():
        for feature in _features(layer, sheet, crs):
            yield separator + json.dumps(feature, ensure_ascii=False)
            separator = ",\n"
    yield "\n]}\n"


def _features(layer: str, sheet: Sheet, crs: str) -> Iterator[dict[str, object]]:
    names = [column.name for column in sheet.columns]
    for row, shape in zip(sheet_rows(sheet), _shapes_in_wgs_84(sheet, crs)):
        properties = {"layer": layer, **dict(zip(names, row))}
        yield {"type": "Feature", "properties": properties, "geometry": _geometry(sheet.geometry, shape)}


def _shapes_in_wgs_84(sheet: Sheet, crs: str) -> Iterable[np.ndarray]:
    if sheet.geometry == NONE or not len(sheet):
        return np.full((len(sheet), 1, 2), np.nan)
    if sheet.shapes.dtype != object:
        return reproject(sheet.shapes.reshape(-1, 2), crs, WGS_84).reshape(sheet.shapes.shape)
    ends = np.cumsum([len(shape) for shape in sheet.shapes])  # these shapes differ in their number of vertices
    return np.split(reproject(np.vstack(list(sheet.shapes)), crs, WGS_84), ends[:-1])


def _geometry(kind: str, shape: np.ndarray) -> dict[str, object] | None:
    if not np.isfinite(shape).all():
        return None
    vertices = shape.tolist()
    if kind == POINT:
        coordinates = vertices[0]
    elif kind == LINE:
        coordinates = vertices
    else:  # outlines run clockwise, and GeoJSON wants outer rings the other way
        coordinates = [vertices[::-1]]
    return {"type": kind, "coordinates": coordinates}
