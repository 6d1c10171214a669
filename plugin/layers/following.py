"""Which vertices of the observations' lines lie on a point that moves, and where they go."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsPoint,
    QgsWkbTypes,
)

from ...solver.network.model import Points
from ...solver.network.settings import Settings
from ...solver.network.units import Units
from ...solver.reading.tables.headers import observation_cells
from ...solver.reading.tables.index import PointIndex
from .point_rows import EAST, HEIGHT, NORTH
from .reading import Snapshot

SAME_HEIGHT = 0.001  # a vertex that was snapped to a point has its height; any other height is the line's own


class Anchor(NamedTuple):
    """A place where lines may touch a point, and the place that they go to. A NaN there changes nothing."""

    point_id: str
    place: Sequence[float]
    destination: Sequence[float]


class MovedLine(NamedTuple):
    """A line that does not name its ends is matched to its points by place alone."""

    feature_id: int
    geometry: QgsGeometry
    names_its_ends: bool


class _Transforms(NamedTuple):
    to_points: QgsCoordinateTransform
    to_lines: QgsCoordinateTransform


class LineFollower:
    """Anchors are in `crs`. Those of points that stay keep a neighbour from taking their lines."""

    def __init__(
        self,
        anchors: Sequence[Anchor],
        crs: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
        units: Units,
        settings: Settings,
    ) -> None:
        self._anchors = anchors
        self._crs = crs
        self._context = context
        places = np.array([anchor.place for anchor in anchors]).reshape(-1, 3)[:, :2]
        points = Points.build([anchor.point_id for anchor in anchors])
        self._index = PointIndex(points, places, units, settings, numeric=False)
        self._near: dict[tuple[float, float], list[Anchor]] = {}

    def moved_lines(self, layer: Snapshot) -> Iterator[MovedLine]:
        if layer.shape != QgsWkbTypes.GeometryType.LineGeometry:
            return
        table = layer.table(self._crs, self._context, points=False)
        cells = observation_cells(table, [], [])
        names = dict(zip(table.rows, zip(*map(cells.texts, ("station", "target", "backsight")))))
        transforms = None
        if layer.crs.isValid() and self._crs.isValid() and layer.crs != self._crs:
            transforms = _Transforms(
                QgsCoordinateTransform(layer.crs, self._crs, self._context),
                QgsCoordinateTransform(self._crs, layer.crs, self._context),
            )
        for feature_id, geometry in layer.geometries():
            station, target, _backsight = names[feature_id]
            if self._follow(geometry, names[feature_id], transforms):
                yield MovedLine(feature_id, geometry, bool(station and target))

    def _follow(self, line: QgsGeometry, names: Sequence[str], transforms: _Transforms | None) -> bool:
        """Changes the line in place, and says whether it did."""
        changed = False
        for number, vertex in enumerate(list(line.vertices())):
            anchor = self._anchor_at(vertex, names, transforms)
            if anchor is None:
                continue
            moved = _moved_vertex(vertex, anchor, transforms)
            if moved.asWkb() != vertex.asWkb():  # QGIS takes degrees that are a millimetre apart as equal
                changed |= line.moveVertex(moved, number)
        return changed

    def _anchor_at(self, vertex: QgsPoint, names: Sequence[str], transforms: _Transforms | None) -> Anchor | None:
        """Of those within the tolerance, the nearest that the line names, or else the nearest."""
        place = (vertex.x(), vertex.y())
        if transforms is not None:
            try:
                transformed = transforms.to_points.transform(*place)
            except QgsCsException:
                return None
            place = (transformed.x(), transformed.y())
        if place not in self._near:
            self._near[place] = [self._anchors[each] for each in self._index.near(np.array(place))]
        near = self._near[place]
        named = [anchor for anchor in near if anchor.point_id in names]
        return next(iter(named or near), None)


def _moved_vertex(vertex: QgsPoint, anchor: Anchor, transforms: _Transforms | None) -> QgsPoint:
    moved = vertex.clone()
    east, north = anchor.destination[EAST], anchor.destination[NORTH]
    if np.isfinite(east):
        if transforms is not None:
            place = transforms.to_lines.transform(east, north)
            east, north = place.x(), place.y()
        moved.setX(east)
        moved.setY(north)
    if np.isfinite(anchor.destination[HEIGHT]) and abs(vertex.z() - anchor.place[HEIGHT]) <= SAME_HEIGHT:
        moved.setZ(anchor.destination[HEIGHT])
    return moved
