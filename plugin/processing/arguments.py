"""What was given to an algorithm. It is taken on the main thread, and read in the background."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
)

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import Settings
from ...solver.reading.geojson import Places
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS
from ...solver.tools import parameters as kinds
from ...solver.tools.outputs import SUMMARY
from ...solver.tools.parameters import GEOID, VARIANCE_SCALE, Box, Parameter
from ...solver.tools.tool import Request, Tool
from ...solver.writing.places import Place
from ..compat import crs_definition, crs_of_layers, real_crs
from ..job.finding import record_for
from ..job.job import annotations_of
from ..layers.epoch_inputs import EpochInputs
from ..layers.importing import as_sources
from ..layers.inputs import Inputs
from ..layers.origins import places_being_edited, places_of
from ..layers.rasters import RasterSnapshot
from ..layers.reading import Snapshot
from ..layers.reprojection import Reprojection
from .definitions import FIELDS, SOURCE_CRS, TARGET_CRS, has_target_crs, output_key, parameter_key
from .destinations import Destination, destination_of

Parameters = dict[str, Any]


@dataclass(frozen=True)
class Arguments:
    """Holds nothing of the algorithm or its context, which QGIS may delete first."""

    settings: Settings
    inputs: Inputs | None
    values: dict[str, object]
    slow_values: dict[str, Callable[[], object]]  # read in the background
    wanted: set[str]
    input_places: list[Place]
    being_edited: list[Place]
    destinations: list[Destination]  # of the layers that are asked for
    to_map: Reprojection
    to_files: Reprojection
    transform_context: QgsCoordinateTransformContext

    def request(self) -> Request:
        """In the background."""
        values = {**self.values, **{name: read() for name, read in self.slow_values.items()}}
        read_network = None if self.inputs is None else self.inputs.network
        only_files = self.destinations and not any(each.is_for_the_map for each in self.destinations)
        reprojection = self.to_files if only_files else self.to_map
        read_epochs = self.inputs.series if isinstance(self.inputs, EpochInputs) else None
        return Request(self.settings, read_network, values, self.wanted, reprojection.warnings, read_epochs)

    def input_layer_ids(self) -> list[str]:
        return [] if self.inputs is None else self.inputs.layer_ids()


class ArgumentReader:
    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._transform_context = context.transformContext()
        self._crs = QgsCoordinateReferenceSystem()  # that of the tool's first input; later ones are brought into it
        self._values: dict[str, object] = {}
        self._slow_values: dict[str, Callable[[], object]] = {}

    def read(self, tool: Tool) -> Arguments:
        settings = self._read_settings(tool)
        inputs = self._read_inputs(EpochInputs if tool.reads_epochs else Inputs) if tool.reads_network else None
        for parameter in filter(self._is_given, tool.parameters):
            self._take(parameter)
        wanted = {SUMMARY}
        for output in tool.outputs:
            if output.usual or self._parameters.get(output_key(output)):
                wanted.add(output.name)
        to_map, to_files = self._read_reprojections(tool)
        return Arguments(
            settings,
            inputs,
            self._values,
            self._slow_values,
            wanted,
            input_places=self._input_places(tool, inputs),
            being_edited=places_being_edited(self._context.project()),
            destinations=self._read_destinations(tool),
            to_map=to_map,
            to_files=to_files,
            transform_context=self._transform_context,
        )

    def _input_places(self, tool: Tool, inputs: Inputs | None) -> list[Place]:
        places = [] if inputs is None else [*inputs.places, *places_of([self._layer("POINTS")])]
        for parameter in filter(self._is_given, tool.parameters):
            if isinstance(parameter, kinds.SurveyFile):
                places += [Place(Path(path)) for path in self._paths(parameter)]
            elif isinstance(parameter, kinds.Logo):
                places.append(Place(Path(self._as(self._algorithm.parameterAsFile, parameter))))
            elif isinstance(parameter, (kinds.Route, kinds.ControlPoints, kinds.Polygons, kinds.RasterLayer)):
                places += places_of([self._layer(parameter_key(parameter))])
        return places

    def _layer(self, key: str) -> QgsMapLayer | None:
        """Also where only some of its features are meant."""
        given = self._parameters.get(key)
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given = given.source
        return self._algorithm.parameterAsLayer({key: given}, key, self._context)

    def _read_destinations(self, tool: Tool) -> list[Destination]:
        found = [destination_of(layer, self._parameters.get(output_key(layer)), self._context) for layer in tool.layers]
        return [destination for destination in found if destination is not None]

    def _is_given(self, parameter: Parameter) -> bool:
        return parameter.required or self._parameters.get(parameter_key(parameter)) not in (None, "", [])

    def _as(self, convert: Callable[..., Any], parameter: Parameter, *more: object) -> Any:
        """`convert` is one of the algorithm's `parameterAs…` methods."""
        return convert(self._parameters, parameter_key(parameter), self._context, *more)

    def _read_settings(self, tool: Tool) -> Settings:
        return Settings(**{each.name: self._plain_value(each) for each in tool.settings if self._is_given(each)})

    def _plain_value(self, parameter: Parameter) -> Any:
        algorithm = self._algorithm
        if isinstance(parameter, kinds.Choice):
            return list(parameter.choices)[self._as(algorithm.parameterAsEnum, parameter)]
        if isinstance(parameter, kinds.Switch):
            return self._as(algorithm.parameterAsBoolean, parameter)
        if isinstance(parameter, kinds.WholeNumber):
            return self._as(algorithm.parameterAsInt, parameter)
        if isinstance(parameter, kinds.Number):
            return self._as(algorithm.parameterAsDouble, parameter)
        return parameter.checked(self._as(algorithm.parameterAsString, parameter))

    def _take(self, parameter: Parameter) -> None:
        name = parameter.name
        if isinstance(parameter, kinds.Crs):
            chosen = self._as(self._algorithm.parameterAsCrs, parameter)
            self._crs, self._values[name] = crs_of_layers(chosen), crs_definition(chosen)
        elif isinstance(parameter, kinds.Extent):
            box = self._as(self._algorithm.parameterAsExtent, parameter, self._crs)
            self._values[name] = Box(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        elif isinstance(parameter, kinds.SurveyFile):
            self._slow_values[name] = functools.partial(as_sources, self._paths(parameter))
        elif isinstance(parameter, kinds.Route):
            self._values[name] = self._route(parameter)
        elif isinstance(parameter, kinds.ControlPoints):
            points = self._snapshot(parameter_key(parameter))
            self._crs = points.crs
            self._slow_values[name] = functools.partial(_places, points, self._transform_context)
        elif isinstance(parameter, kinds.Polygons):
            polygons = self._snapshot(parameter_key(parameter))
            self._slow_values[name] = functools.partial(polygons.shapes, self._crs, self._transform_context)
        elif isinstance(parameter, kinds.RasterLayer):
            layer = self._as(self._algorithm.parameterAsRasterLayer, parameter)
            if layer is not None:
                self._values[name] = RasterSnapshot(layer).reader(self._crs, self._transform_context)
        else:
            self._values[name] = self._plain_value(parameter)

    def _paths(self, parameter: kinds.SurveyFile) -> list[str]:
        if parameter.several:
            return self._as(self._algorithm.parameterAsFileList, parameter)
        path = self._as(self._algorithm.parameterAsFile, parameter)
        return [path] if path else []

    def _route(self, parameter: Parameter) -> Places:
        source = self._as(self._algorithm.parameterAsSource, parameter)
        lines = []
        if source is not None:
            lines = [feature.geometry() for feature in source.getFeatures(QgsFeatureRequest().setLimit(2))]
        if len(lines) != 1 or lines[0].isEmpty():
            raise TrigpointError(tr("The route must be one line. Select one, and tick “Selected features only”."))
        self._crs = real_crs(source.sourceCrs())
        vertices = np.array([(vertex.x(), vertex.y()) for vertex in lines[0].vertices()])
        return Places(vertices, crs_definition(self._crs))

    def _snapshot(self, key: str) -> Snapshot:
        """Of the layer itself, unless only some of its features are meant."""
        source = None
        if not isinstance(self._parameters.get(key), QgsProcessingFeatureSourceDefinition):
            source = self._algorithm.parameterAsVectorLayer(self._parameters, key, self._context)
        if source is None:
            source = self._algorithm.parameterAsSource(self._parameters, key, self._context)
        if source is None:
            raise QgsProcessingException(self._algorithm.invalidSourceError(self._parameters, key))
        return Snapshot(source)

    def _read_inputs(self, kind: type[Inputs]) -> Inputs:
        algorithm = self._algorithm
        layers = algorithm.parameterAsLayerList(self._parameters, "OBSERVATIONS", self._context)
        observations = [Snapshot(layer) for layer in layers]
        geoid = self._as(algorithm.parameterAsRasterLayer, GEOID)
        points = self._snapshot("POINTS")
        record = record_for(observations, self._context.project())
        annotations = None if record is None else annotations_of(record)
        inputs = kind(points, observations, self._transform_context, geoid, annotations)
        inputs.use_crs(self._as(algorithm.parameterAsCrs, SOURCE_CRS))
        self._crs = inputs.crs
        inputs.group_scales = VARIANCE_SCALE.checked(self._as(algorithm.parameterAsString, VARIANCE_SCALE))
        for pair in self._as(algorithm.parameterAsString, FIELDS).split(";"):
            if pair:
                _map_field(inputs, pair)
        return inputs

    def _read_reprojections(self, tool: Tool) -> tuple[Reprojection, Reprojection]:
        """For the map's layers, and for files to hand over. A CRS that the user chose holds for both."""
        for_map = for_files = self._crs
        if has_target_crs(tool):
            chosen = self._as(self._algorithm.parameterAsCrs, TARGET_CRS)
            if chosen.isValid():
                for_map = for_files = chosen
            elif self._context.project() is not None:
                for_map = self._context.project().crs()
        context = self._transform_context
        return Reprojection(self._crs, for_map, context), Reprojection(self._crs, for_files, context)


def _places(points: Snapshot, context: QgsCoordinateTransformContext) -> Places:
    geometry = points.table(points.crs, context, points=True).geometry
    coordinates = np.zeros((0, 2)) if geometry is None else geometry[:, :2]
    return Places(coordinates, crs_definition(points.crs))


def _map_field(inputs: Inputs, pair: str) -> None:
    """`pair` is name=header. With an empty header, the field is not read at all."""
    name, _, header = (part.strip() for part in pair.partition("="))
    layers = []
    if name in POINT_FIELDS:
        layers = [inputs.points]
    elif name in OBSERVATION_FIELDS:
        layers = inputs.observations
    if header:
        layers = [layer for layer in layers if header in layer.fields]
    if not layers:
        raise TrigpointError(tr("No table has the field {name}. Correct the mapping.", name=pair))
    for layer in layers:
        layer.mapping[name] = header
