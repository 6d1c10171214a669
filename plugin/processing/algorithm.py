"""Any tool as a Processing algorithm."""

from __future__ import annotations

import functools

from qgis.core import (
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from ...solver.errors import Cancelled, TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import Sheet
from ...solver.tools.outputs import Layer, Output, RasterFile
from ...solver.tools.tool import GROUPS, Outcome, Tool
from ...solver.writing.files import FileSet
from ...solver.writing.places import Place
from ..compat import icon
from ..layers.building import WKB_TYPES, features_of, fields_of
from ..layers.origins import reload_layers_from
from ..layers.other_formats import suited_to
from ..layers.precision_raster import class_limits, shade
from ..layers.reprojection import Reprojection
from ..tasks import as_refusal, in_fresh_thread
from .arguments import ArgumentReader, Parameters
from .definitions import definitions, output_key
from .delivery import Delivery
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
        self._written: list[Place] = []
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
            with FileSet(self._arguments.input_places, being_edited=self._arguments.being_edited) as files:
                outcome, sources = in_fresh_thread(
                    lambda: self._run_tool(paths, files), feedback.isCanceled, feedback.setProgress
                )
                sources.update(self._fill_sinks(outcome, parameters, context, feedback))
                if feedback.isCanceled():
                    raise Cancelled
        except Cancelled:
            return {}
        except QgsProcessingException:
            raise
        except Exception as error:
            raise QgsProcessingException(str(as_refusal(error))) from None
        self._written = files.claims.outputs
        self._prepare_for_loading(outcome, sources, context)
        for line in (*outcome.lines, *files.notes):
            feedback.pushInfo(line)
        for warning in (*(finding.text for finding in outcome.findings), *files.warnings):
            feedback.pushWarning(warning)
        return {output_key(output): source for output, source in (*sources.items(), *paths.items())}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Parameters:
        if self._written and context.project() is not None:
            reload_layers_from(self._written, context.project())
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

    def _run_tool(self, paths: dict[Output, str], files: FileSet) -> tuple[Outcome, dict[Layer, str]]:
        """Gives the sources of the layers that it has written too."""
        delivery = Delivery(self.tool, self._arguments, paths)
        delivery.check()
        outcome = self.tool.run(self._arguments.request())
        files.claims.protect(map(Place, outcome.read))
        for output, path in paths.items():
            if isinstance(output, RasterFile) and outcome.raster is not None:
                self._raster_limits[path] = class_limits(outcome.raster)
        return outcome, delivery.write(files, outcome)

    def _fill_sinks(
        self, outcome: Outcome, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[Layer, str]:
        """Those that are left to QGIS. Gives their sources."""
        reprojection = self._arguments.to_map
        sources = {}
        for destination in self._arguments.destinations:
            sheet = outcome.sheets.get(destination.layer.name)
            if sheet is None or not destination.left_to_qgis:
                continue
            if destination.place is not None:
                sheet = suited_to(destination.place.path, sheet)
            # Newer QGIS warns of each alias in a sink, which would bury the real warnings. The style brings them.
            fields = fields_of(sheet, with_aliases=False)
            sink, source = self.parameterAsSink(
                parameters, output_key(destination.layer), context, fields, WKB_TYPES[sheet.geometry], reprojection.crs
            )
            _fill(sink, sheet, reprojection, feedback)
            temporary = context.temporaryLayerStore().mapLayer(source)
            if temporary is not None and not reprojection.crs.isValid():
                temporary.setCrs(reprojection.crs)  # QGIS 3.22 gives a temporary layer without a CRS WGS 84
            sources[destination.layer] = str(source)
        return sources

    def _prepare_for_loading(self, outcome: Outcome, sources: dict[Layer, str], context: QgsProcessingContext) -> None:
        group = LayerGroup(tr(self.tool.title), self._arguments.input_layer_ids(), self.tool.hidden_styles)
        for destination in self._arguments.destinations:
            layer = destination.layer
            if layer not in sources or destination.project is None:
                continue
            sheet = outcome.sheets[layer.name].without_shapes()  # styling needs none, and they are large
            if not destination.left_to_qgis:
                hint = QgsProcessingUtils.LayerHint.Vector
                details = QgsProcessingContext.LayerDetails(sheet.title, destination.project, output_key(layer), hint)
                context.addLayerToLoadOnCompletion(sources[layer], details)
            details = context.layerToLoadOnCompletionDetails(sources[layer])
            details.name = sheet.title
            details.forceName = details.forceName or "|layername=" in sources[layer]  # else all take the file's name
            details.setPostProcessor(AfterLoading(functools.partial(group.add, sheet)))


def _fill(sink: QgsFeatureSink, sheet: Sheet, reprojection: Reprojection, feedback: QgsProcessingFeedback) -> None:
    for feature in features_of(sheet, reprojection):
        if feedback.isCanceled():
            raise Cancelled
        if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
            raise _not_filled(sink, sheet)
    if not sink.flushBuffer():
        raise _not_filled(sink, sheet)


def _not_filled(sink: QgsFeatureSink, sheet: Sheet) -> TrigpointError:
    return TrigpointError(tr("The layer {name} could not be filled: {cause}", name=sheet.title, cause=sink.lastError()))
