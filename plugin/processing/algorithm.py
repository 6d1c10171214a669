"""Any tool as a Processing algorithm."""

from __future__ import annotations

import functools

from qgis.core import (
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ...solver.errors import Cancelled, TrigpointError
from ...solver.language import tr
from ...solver.report.page import page
from ...solver.sheets.sheet import Sheet
from ...solver.tools.outputs import JsonResult, Layer, Output, RasterFile, Report, TextFile
from ...solver.tools.tool import GROUPS, Outcome, Tool
from ...solver.writing.files import write_text
from ...solver.writing.result_json import json_pieces
from ..compat import icon
from ..layers.building import WKB_TYPES, features_of, fields_of
from ..layers.precision_raster import class_limits, shade, write_geotiff
from ..layers.reprojection import Reprojection
from ..tasks import as_refusal, in_fresh_thread
from .arguments import ArgumentReader, Parameters
from .definitions import definitions, output_key
from .loading import AfterLoading, LayerGroup


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool

    def createInstance(self) -> Algorithm:
        return Algorithm(self.tool)

    def name(self) -> str:
        return self.tool.id

    def displayName(self) -> str:
        return tr(self.tool.title)

    def groupId(self) -> str:
        return self.tool.group

    def group(self) -> str:
        return tr(GROUPS[self.tool.group])

    def shortHelpString(self) -> str:
        return tr(self.tool.help)

    def icon(self) -> QIcon:
        return icon("trigpoint")

    def initAlgorithm(self, config: object = None) -> None:
        for definition in definitions(self.tool):
            self.addParameter(definition)

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._refusal: TrigpointError | None = None
        self._raster_limits: dict[str, list[float]] = {}  # by the raster's path
        try:
            self._arguments = ArgumentReader(self, parameters, context).read(self.tool)
        except TrigpointError as error:  # raised later, where Processing passes the message on
            self._refusal = error
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        if self._refusal is not None:
            raise QgsProcessingException(str(self._refusal))
        paths = self._file_paths(parameters, context)
        try:
            outcome = in_fresh_thread(lambda: self._run_tool(paths), feedback.isCanceled, feedback.setProgress)
            destinations = self._write_layers(outcome, parameters, context, feedback)
        except Cancelled:
            return {}
        except QgsProcessingException:
            raise
        except Exception as error:
            raise QgsProcessingException(str(as_refusal(error))) from None
        for line in outcome.lines:
            feedback.pushInfo(line)
        for finding in outcome.findings:
            feedback.pushWarning(finding.text)
        return {**destinations, **{output_key(output): path for output, path in paths.items()}}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Parameters:
        for path, limits in self._raster_limits.items():
            if context.willLoadLayerOnCompletion(path):
                shading = AfterLoading(functools.partial(shade, limits=limits))
                context.layerToLoadOnCompletionDetails(path).setPostProcessor(shading)
        return {}

    def _file_paths(self, parameters: Parameters, context: QgsProcessingContext) -> dict[Output, str]:
        """Of the outputs that were asked for, other than vector layers."""
        paths: dict[Output, str] = {}
        for output in self.tool.outputs:
            if isinstance(output, RasterFile):
                paths[output] = self.parameterAsOutputLayer(parameters, output_key(output), context)
            elif not isinstance(output, Layer):
                paths[output] = self.parameterAsFileOutput(parameters, output_key(output), context)
        return {output: path for output, path in paths.items() if path}

    def _run_tool(self, paths: dict[Output, str]) -> Outcome:
        outcome = self.tool.run(self._arguments.request())
        for output, path in paths.items():
            if isinstance(output, Report):
                write_text(path, page(tr(self.tool.title), outcome.blocks))
            elif isinstance(output, TextFile):
                write_text(path, outcome.text)
            elif isinstance(output, JsonResult) and outcome.result is not None:
                write_text(path, json_pieces(outcome.result))
            elif isinstance(output, RasterFile) and outcome.raster is not None:
                write_geotiff(outcome.raster, path)
                self._raster_limits[path] = class_limits(outcome.raster)
        return outcome

    def _write_layers(
        self, outcome: Outcome, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        reprojection = self._arguments.reprojection
        group = LayerGroup(tr(self.tool.title), self._arguments.input_layer_ids(), self.tool.hidden_styles)
        destinations = {}
        for layer in self.tool.layers:
            sheet = outcome.sheets.get(layer.name)
            if sheet is None:
                continue
            # Newer QGIS warns of each alias in a sink, which would bury the real warnings. The style brings them.
            fields = fields_of(sheet, with_aliases=False)
            sink, destination = self.parameterAsSink(
                parameters, output_key(layer), context, fields, WKB_TYPES[sheet.geometry], reprojection.crs
            )
            if sink is None:
                continue
            _fill(sink, sheet, reprojection, feedback)
            _prepare_for_loading(destination, sheet, reprojection, group, context)
            destinations[output_key(layer)] = str(destination)
        return destinations


def _fill(sink: QgsFeatureSink, sheet: Sheet, reprojection: Reprojection, feedback: QgsProcessingFeedback) -> None:
    for feature in features_of(sheet, reprojection):
        if feedback.isCanceled():
            raise Cancelled
        if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
            raise TrigpointError(
                tr("The layer {name} could not be filled: {cause}", name=sheet.title, cause=sink.lastError())
            )


def _prepare_for_loading(
    destination: str, sheet: Sheet, reprojection: Reprojection, group: LayerGroup, context: QgsProcessingContext
) -> None:
    temporary = context.temporaryLayerStore().mapLayer(destination)
    if temporary is not None and not reprojection.crs.isValid():
        temporary.setCrs(reprojection.crs)  # QGIS 3.22 gives a temporary layer without a CRS WGS 84
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name = sheet.title
        without_shapes = sheet.without_shapes()  # styling needs none, and they are large
        details.setPostProcessor(AfterLoading(functools.partial(group.add, without_shapes)))
