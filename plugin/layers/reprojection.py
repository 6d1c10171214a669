"""From the CRS of a network to that of its layers, or of the map."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsProject,
)

from ...solver.adjustment.result import Result
from ...solver.errors import Finding, TrigpointError
from ...solver.language import tr
from ..compat import real_crs


class Reprojection:
    """`crs` is where geometries end up: the wanted CRS if it can be reached, and else the source's own."""

    def __init__(
        self,
        source: QgsCoordinateReferenceSystem,
        wanted: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self.source = real_crs(source)
        self.crs = self.source
        self.transform: QgsCoordinateTransform | None = None
        if is_on_earth(source) and is_on_earth(wanted) and wanted != source:
            self.crs = wanted
            self.transform = QgsCoordinateTransform(source, wanted, context)

    def apply(self, geometry: QgsGeometry) -> QgsGeometry:
        """Changes the geometry in place, and gives it back."""
        if self.transform is None:
            return geometry
        if not self.transform.isValid():
            raise self._refusal()
        try:
            failure = geometry.transform(self.transform)
        except QgsCsException as error:
            raise self._refusal() from error
        if failure:
            raise self._refusal()
        return geometry

    def _refusal(self) -> TrigpointError:
        return TrigpointError(
            tr(
                "The result cannot be transformed to {crs}. Choose a CRS that covers the network.",
                crs=self.crs.description(),
            )
        )

    def warnings(self, result: Result) -> list[Finding]:
        """Warns of a datum transformation that is less accurate than the usual point of the survey."""
        if self.transform is None or self._keeps_datum():
            return []
        major_axes = result.ellipses[:, 0]
        if not np.isfinite(major_axes).any():
            return []
        accuracy = self.transform.instantiatedCoordinateOperationDetails().accuracy  # metres; negative if unknown
        if 0 <= accuracy <= np.nanmedian(major_axes):
            return []
        text = tr(
            "The layers reach {crs} only through a datum transformation that is coarser than the survey ({accuracy}). "
            "Take coordinates from the fields east and north, which are in the points' own CRS, not from the map.",
            crs=self.crs.description(),
            accuracy=f"{accuracy:g} m" if accuracy > 0 else tr("of unknown accuracy"),
        )
        return [Finding("transformation", text)]

    def _keeps_datum(self) -> bool:
        datum = self.source.geographicCrsAuthId()
        return datum != "" and datum == self.crs.geographicCrsAuthId()


def is_on_earth(crs: QgsCoordinateReferenceSystem) -> bool:
    """A local grid cannot be transformed, even if it has a CRS of its own."""
    return bool(real_crs(crs).toProj())


def reprojection_between(source: QgsCoordinateReferenceSystem, wanted: QgsCoordinateReferenceSystem) -> Reprojection:
    """With the datum transformations that the project has chosen. On the main thread only."""
    return Reprojection(source, wanted, QgsProject.instance().transformContext())
