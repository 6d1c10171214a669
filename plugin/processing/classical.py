"""Algorithms for the classical methods."""

from __future__ import annotations

import math
import re

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsColorRampShader,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...solver.classical.conditions import adjust_by_conditions
from ...solver.classical.old_control import fit_to_old_control
from ...solver.classical.single_point import COMBINED, INTERSECTION, RESECTION, precision_raster, single_point
from ...solver.errors import TrigpointError
from ...solver.language import mark, tr
from ...solver.network.model import Kind, Use
from ...solver.report import tools
from ...solver.report.page import plain_text
from ...solver.sheets.classical import comparison_sheet, figures_sheet, shifts_sheet, single_point_sheets, truss_sheet
from ...solver.sheets.networks import bare_points
from ...solver.sheets.sheet import LINE, POINT, POLYGON
from ...solver.writing.files import replacing
from ..compat import crs_definition
from .adjustment import RESULT_OUTPUTS, Adjust
from .base import SOURCE_TYPES, Algorithm, Dresser, Outcome, Parameters, number


class Conditions(Adjust):
    key, title, section = "conditions", mark("Adjust by conditions (Danial)"), "classical"
    purpose = mark(
        "For a network of distances alone: finds its figures, tests their misclosures, adjusts through the correlates, and draws the forces as a truss."
    )
    outputs = {"figures": (mark("Figures"), POLYGON), **RESULT_OUTPUTS, "truss": (mark("Truss"), LINE)}
    report_by_default = True
    unchecked = ("observations", "ellipses")
    kind = Kind.DISTANCE
    named: list[list[str]] = []

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [number("CONDITION", tr("Condition to draw as a truss (0: all together)"), 0, whole=True)]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().read_own(parameters, context)
        self.condition = self.parameterAsInt(parameters, "CONDITION", context)

    def compute(self) -> Outcome:
        network = self.inputs.network(self.settings)
        if self.kind not in network.observations.kind[network.observations.use != Use.NO]:
            raise TrigpointError(
                tr(
                    "Danial's conditions are for horizontal distances, and Kabeláč's volumes for slope distances. This network has none of the kind that this tool needs."
                )
            )
        result = adjust_by_conditions(network, self.settings, self.named)
        return self.outcome(result, figures=figures_sheet(result), truss=truss_sheet(result, self.condition))


class Volumes(Conditions):
    key, title = "volumes", mark("Adjust by volume conditions (Kabeláč)")
    purpose = mark(
        "For a network of slope distances alone: adjusts by the volumes of five-point figures, and turns the lengths into coordinates."
    )
    kind = Kind.SLOPE_DISTANCE

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterString(
                "FIGURES", tr("Figures, as 1 2 3 4 5; 2 3 4 5 6 (empty: found automatically)"), optional=True
            ),
            *super().own_parameters(),
        ]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().read_own(parameters, context)
        self.named = [
            split_ids(each)
            for each in re.split(r"[;\n]", self.parameterAsString(parameters, "FIGURES", context))
            if each.strip()
        ]


def split_ids(text: str) -> list[str]:
    """By commas where there are any, so that ids may hold spaces."""
    return [name.strip() for name in text.split("," if "," in text else None)]


class OldControl(Adjust):
    key, title, section = "oldcontrol", mark("Fit to old control (Wellisch)"), "classical"
    purpose = mark(
        "Keeps the shape of the new survey, and moves the old points as little as possible. The old points are those with the role datum, fixed or weighted."
    )
    outputs = {
        "comparison": (mark("Sides and angles"), LINE),
        **RESULT_OUTPUTS,
        "shifts": (mark("Shifts of the control"), LINE),
    }
    report_by_default = True
    unchecked = ("observations", "ellipses")

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterBoolean("FREE_SCALE", tr("Take the scale from the old points"), False),
            QgsProcessingParameterBoolean("DROP_MISFITS", tr("Drop old points that do not fit"), False),
        ]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().read_own(parameters, context)
        self.choices = [self.parameterAsBoolean(parameters, name, context) for name in ("FREE_SCALE", "DROP_MISFITS")]

    def compute(self) -> Outcome:
        fit = fit_to_old_control(self.inputs.network(self.settings), self.settings, *self.choices)
        return self.outcome(
            fit.result,
            tuple(tools.old_control_blocks(fit)),
            shifts=shifts_sheet(fit.result, fit.check),
            comparison=comparison_sheet(fit),
        )


class SinglePoint(Algorithm):
    key, title, section = "singlepoint", mark("Single point (Starkl)"), "classical"
    purpose = mark(
        "Computes one point from rays to and from fixed points, with its ellipse, pedal curve, error figure and vector polygon. No start value is needed."
    )
    outputs = {
        "curves": (mark("Ellipse and pedal curve"), POLYGON),
        "rays": (mark("Rays and vector polygon"), LINE),
        "crossings": (mark("Crossings of the rays"), POINT),
        "point": (mark("New point"), POINT),
    }

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [QgsProcessingParameterString("POINT", tr("Id of the point (empty: the only new one)"), optional=True)]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.point = self.parameterAsString(parameters, "POINT", context).strip()

    def compute(self) -> Outcome:
        found = single_point(self.inputs.network(self.settings), self.settings, self.point)
        blocks = tools.single_point_blocks(found, self.settings)
        return Outcome(single_point_sheets(found, self.settings), blocks, list(plain_text(blocks)), found.findings)


class PrecisionMap(Algorithm):
    key, title, section = "precisionmap", mark("Map the precision of a new point (Starkl)"), "classical"
    purpose = mark(
        "A raster of the major semi-axis, in millimetres, that a new point would have from directions to or from the control points."
    )
    sections, main_sections = ("instrument", "testing"), ()
    reads_network = reports = False
    kinds = (RESECTION, INTERSECTION, COMBINED)

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterFeatureSource("POINTS", tr("Control points"), [SOURCE_TYPES[POINT]]),
            QgsProcessingParameterExtent("EXTENT", tr("Extent")),
            QgsProcessingParameterEnum("KIND", tr("Method"), [tr(each) for each in self.kinds], defaultValue=0),
            number("LONGEST", tr("Longest sight [m]"), None),
            number("COLUMNS", tr("Columns of the raster"), 400, 2, whole=True),
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Precision of a new point [mm]")),
        ]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.points, self.context = self.snapshot(parameters, "POINTS", context), context.transformContext()
        self.crs = self.points.crs
        box = self.parameterAsExtent(parameters, "EXTENT", context, self.crs)
        self.extent = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        self.columns, self.kind = (
            min(self.parameterAsInt(parameters, "COLUMNS", context), 3000),
            self.kinds[self.parameterAsEnum(parameters, "KIND", context)],
        )
        self.longest = self.parameterAsDouble(parameters, "LONGEST", context) or math.inf

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        self.path = self.parameterAsOutputLayer(parameters, "OUTPUT", context)
        return super().processAlgorithm(parameters, context, feedback)

    def compute(self) -> Outcome:
        geometry = self.points.table(self.crs, self.context, True).geometry
        control = bare_points(np.zeros((0, 2)) if geometry is None else geometry[:, :2], crs_definition(self.crs))
        values = precision_raster(control, self.settings, self.extent, self.columns, self.kind, self.longest).values
        if not np.isfinite(values).any():
            raise TrigpointError(
                tr("No cell is within reach of enough control points. Allow a longer sight, or choose another extent.")
            )
        self.best = float(np.nanpercentile(values, 1))
        left, bottom, right, top = self.extent
        with replacing(self.path) as temporary:
            dataset = gdal.GetDriverByName("GTiff").Create(str(temporary), *values.shape[::-1], 1, gdal.GDT_Float32)
            dataset.SetGeoTransform(
                (left, (right - left) / values.shape[1], 0, top, 0, (bottom - top) / values.shape[0])
            )
            dataset.SetProjection(control.crs)
            dataset.GetRasterBand(1).SetNoDataValue(-1)
            dataset.WriteRaster(0, 0, *values.shape[::-1], np.nan_to_num(values, nan=-1).astype(np.float32).tobytes())
            del dataset  # GDAL writes on closing
        return Outcome(
            lines=[tr("The best semi-axis is {size:.1f} mm.", size=np.nanmin(values))], values={"OUTPUT": self.path}
        )

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Parameters:
        if hasattr(self, "best") and context.willLoadLayerOnCompletion(self.path):
            best = self.best
            context.layerToLoadOnCompletionDetails(self.path).setPostProcessor(
                Dresser(lambda layer: _shade(layer, best))
            )
        return {}


def _shade(layer: QgsRasterLayer, best: float) -> None:
    limits = [float(f"{best * factor:.2g}") for factor in (1.25, 1.6, 2.5, 5, 12)]
    colours = ("#0072b2", "#56b4e9", "#bfe3f5", "#f7e7b0", "#e69f00", "#d55e00")
    labels = [f"≤ {limit:g} mm" for limit in limits] + [f"> {limits[-1]:g} mm"]
    ramp = QgsColorRampShader(0, limits[-1], None, QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(limit, QColor(colour), label)
            for limit, colour, label in zip([*limits, math.inf], colours, labels)
        ]
    )
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
    layer.renderer().setOpacity(0.75)
