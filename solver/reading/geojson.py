"""A route, control points or obstacles from GeoJSON (RFC 7946), for the doors that have no layers."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..geometry.projection import projection_of, reproject
from ..language import tr
from .files import read_bytes

WGS_84 = "EPSG:4326"
SMALLEST_SITE = 1.0  # local coordinates that span less than this are degrees, and not metres
_WKB_LITTLE_ENDIAN = 1
_WKB_POLYGON = 3

Shape = list[np.ndarray]  # a polygon's rings, or the one run of vertices of a line or a point


class Shapes(NamedTuple):
    shapes: list[Shape]
    crs: str


class Places(NamedTuple):
    """Positions without ids, as (place, 2) in `crs`."""

    coordinates: np.ndarray
    crs: str


def read_route(path: Path, crs: str) -> Places:
    lines = _read(path, "LineString", crs)
    if len(lines.shapes) != 1:
        raise TrigpointError(
            tr("The route must be one line, and {name} has {count}.", name=path.name, count=len(lines.shapes))
        )
    return _places(lines.shapes[0][0], lines.crs, path.name)


def read_points(path: Path, crs: str) -> Places:
    points = _read(path, "Point", crs)
    return _places(_all_vertices(points.shapes), points.crs, path.name)


def read_polygons(path: Path, crs: str) -> list[bytes]:
    """As WKB (OGC Simple Features, part 1)."""
    found = _read(path, "Polygon", crs)
    _refuse_degrees(_all_vertices(found.shapes), crs, path.name)
    polygons = []
    for rings in found.shapes:
        pieces = [struct.pack("<BII", _WKB_LITTLE_ENDIAN, _WKB_POLYGON, len(rings))]
        for ring in rings:
            pieces += [struct.pack("<I", len(ring)), ring.astype("<f8").tobytes()]
        polygons.append(b"".join(pieces))
    return polygons


def _read(path: Path, kind: str, crs: str) -> Shapes:
    """The file's shapes of one kind: in `crs`, or else in the CRS that the file names."""
    try:
        document = json.loads(read_bytes(path))
        shapes = [_shape(kind, coordinates) for coordinates in _coordinates(document, kind)]
        # GeoJSON of 2008 may name its CRS, and QGIS still writes that.
        named_crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else ""
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError):
        raise TrigpointError(
            tr("{name} is no valid GeoJSON. Save the layer as GeoJSON, or run the tool in QGIS.", name=path.name)
        ) from None
    if not shapes:
        raise TrigpointError(tr("{name} holds no {kind}. Give a file that does.", name=path.name, kind=kind))
    own_crs = named_crs or crs
    if crs and not named_crs and _may_be_degrees(_all_vertices(shapes)):
        own_crs = WGS_84  # as the format demands
    for definition in filter(None, (own_crs, crs)):
        projection_of(definition)  # refuses one that is not known
    return Shapes(_reprojected(shapes, own_crs, crs, path.name), crs or own_crs)


def _coordinates(member: Any, kind: str) -> Iterator[Any]:
    """Those of each geometry of this kind. A multiple geometry counts as its parts."""
    if member is None:
        return
    if member["type"] == "FeatureCollection":
        for feature in member["features"]:
            yield from _coordinates(feature, kind)
    elif member["type"] == "Feature":
        yield from _coordinates(member["geometry"], kind)
    elif member["type"] == "GeometryCollection":
        for geometry in member["geometries"]:
            yield from _coordinates(geometry, kind)
    elif member["type"] == f"Multi{kind}":
        yield from member["coordinates"]
    elif member["type"] == kind:
        yield member["coordinates"]


def _shape(kind: str, coordinates: Any) -> Shape:
    if kind == "Point":
        return [_vertices([coordinates], least=1)]
    if kind == "LineString":
        return [_vertices(coordinates, least=2)]
    rings = [_vertices(ring, least=4) for ring in coordinates]
    if not rings or any((ring[0] != ring[-1]).any() for ring in rings):
        raise ValueError(kind)
    return rings


def _vertices(positions: Any, least: int) -> np.ndarray:
    vertices = np.array([(position[0], position[1]) for position in positions], float)
    if len(vertices) < least or vertices.ndim != 2 or not np.isfinite(vertices).all():
        raise ValueError(positions)
    return vertices


def _all_vertices(shapes: list[Shape]) -> np.ndarray:
    return np.vstack([run for shape in shapes for run in shape])


def _may_be_degrees(vertices: np.ndarray) -> bool:
    return bool((np.abs(vertices) <= [180, 90]).all())


def _places(vertices: np.ndarray, crs: str, name: str) -> Places:
    _refuse_degrees(vertices, crs, name)
    return Places(vertices, crs)


def _refuse_degrees(vertices: np.ndarray, crs: str, name: str) -> None:
    if not crs and _may_be_degrees(vertices) and np.ptp(vertices, axis=0).max() < SMALLEST_SITE:
        raise TrigpointError(tr("{name} seems to be in degrees. Give the CRS to work in.", name=name))


def _reprojected(shapes: list[Shape], source: str, target: str, name: str) -> list[Shape]:
    vertices = reproject(_all_vertices(shapes), source, target)
    if not np.isfinite(vertices).all():
        raise TrigpointError(tr("{name} lies outside the CRS. Check the CRS, and the file's own.", name=name))
    run_ends = np.cumsum([len(run) for shape in shapes for run in shape])
    runs = iter(np.split(vertices, run_ends[:-1]))
    return [[next(runs) for _ in shape] for shape in shapes]
