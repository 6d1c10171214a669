"""A tool's parameters and outputs as Processing defines them."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...solver.language import mark, tr
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON
from ...solver.tools import parameters as kinds
from ...solver.tools.outputs import ONLY_FILE, JsonResult, Layer, Output, RasterFile, TextFile
from ...solver.tools.parameters import GEOID, VARIANCE_SCALE, Parameter, settings_in
from ...solver.tools.report_options import REPORT_PARAMETERS
from ...solver.tools.tool import Tool

SOURCE_TYPES = {
    POINT: QgsProcessing.SourceType.TypeVectorPoint,
    LINE: QgsProcessing.SourceType.TypeVectorLine,
    POLYGON: QgsProcessing.SourceType.TypeVectorPolygon,
    NONE: QgsProcessing.SourceType.TypeVector,
}
_GEOMETRIES: dict[type, str] = {kinds.ControlPoints: POINT, kinds.Route: LINE, kinds.Polygons: POLYGON}
SOURCE_CRS = kinds.Crs(
    "source_crs",
    mark("CRS of a points table without geometry"),
    mark("For points whose coordinates are only in fields. A layer's own CRS overrules it."),
)
FIELDS = kinds.Text(
    "fields",
    mark("Fields mapped by hand, as name=header;name=header"),
    mark("For columns whose headers Trigpoint does not recognise, such as value=Tape."),
)
TARGET_CRS = kinds.Crs(
    "target_crs",
    mark("CRS of the new layers and files"),
    mark(
        "Without it, temporary layers and GeoPackages are in the project's CRS, and other files in the points' own. The fields east and north always stay in the points' own CRS."
    ),
)


def parameter_key(parameter: Parameter) -> str:
    return parameter.name.upper()


def output_key(output: Output) -> str:
    if output.name == ONLY_FILE:
        return "OUTPUT"
    return f"OUTPUT_{output.name.upper()}"


def has_target_crs(tool: Tool) -> bool:
    return bool(tool.layers) and not tool.makes_input


def definitions(tool: Tool) -> Iterator[QgsProcessingParameterDefinition]:
    """In the order of the dialog."""
    if tool.reads_network:
        yield from _network_layers(tool)
    for parameter in tool.parameters:
        yield _parameter(parameter, advanced=parameter in REPORT_PARAMETERS)
    for section in tool.sections:
        for setting in settings_in(section):
            yield _parameter(setting, advanced=section not in tool.main_sections)
    if tool.reads_network:
        for parameter in (GEOID, SOURCE_CRS, FIELDS, VARIANCE_SCALE):
            yield _parameter(parameter, advanced=True)
    if has_target_crs(tool):
        yield _parameter(TARGET_CRS, advanced=True)
    for output in tool.outputs:
        definition = _output_definition(output)
        definition.setHelp(tr(output.help))
        yield definition


def _network_layers(tool: Tool) -> list[QgsProcessingParameterDefinition]:
    points = QgsProcessingParameterFeatureSource("POINTS", tr("Points"), [SOURCE_TYPES[NONE]])
    points.setHelp(tr("A point layer or a table, with the id and the role of each point."))
    observations = QgsProcessingParameterMultipleLayers(
        "OBSERVATIONS", tr("Observations"), SOURCE_TYPES[NONE], optional=not tool.needs_observations
    )
    observations.setHelp(tr("Line layers or tables, with the station, the target and the value of each observation."))
    if tool.reads_epochs:
        observations.setHelp(
            tr(
                "Each layer is an epoch, unless its rows have a field epoch. It holds observations, or coordinates with their sd."
            )
        )
    return [points, observations]


def _parameter(parameter: Parameter, advanced: bool = False) -> QgsProcessingParameterDefinition:
    label = tr(parameter.label)
    if parameter.unit:
        label += f" [{parameter.unit}]"
    definition = _parameter_definition(parameter, parameter_key(parameter), label)
    definition.setHelp(tr(parameter.help))
    if advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def _parameter_definition(parameter: Parameter, key: str, label: str) -> QgsProcessingParameterDefinition:
    optional = not parameter.required
    if isinstance(parameter, kinds.Number):
        return _number(parameter, key, label)
    if isinstance(parameter, kinds.Switch):
        return QgsProcessingParameterBoolean(key, label, parameter.default)
    if isinstance(parameter, kinds.Choice):
        labels = [tr(each) for each in parameter.choices.values()]
        default_place = list(parameter.choices).index(str(parameter.default))
        return QgsProcessingParameterEnum(key, label, labels, defaultValue=default_place)
    if isinstance(parameter, kinds.Crs):
        return QgsProcessingParameterCrs(key, label, optional=optional)
    if isinstance(parameter, kinds.Extent):
        return QgsProcessingParameterExtent(key, label, optional=optional)
    if isinstance(parameter, kinds.SurveyFile) and parameter.several:
        return QgsProcessingParameterMultipleLayers(key, label, QgsProcessing.SourceType.TypeFile, optional=optional)
    if isinstance(parameter, (kinds.SurveyFile, kinds.Logo)):
        return QgsProcessingParameterFile(key, label, optional=optional)
    if isinstance(parameter, kinds.RasterLayer):
        return QgsProcessingParameterRasterLayer(key, label, optional=optional)
    if type(parameter) in _GEOMETRIES:
        source_type = SOURCE_TYPES[_GEOMETRIES[type(parameter)]]
        return QgsProcessingParameterFeatureSource(key, label, [source_type], optional=optional)
    return QgsProcessingParameterString(key, label, optional=optional)


def _number(number: kinds.Number, key: str, label: str) -> QgsProcessingParameterNumber:
    number_type = QgsProcessingParameterNumber.Type.Double
    if isinstance(number, kinds.WholeNumber):
        number_type = QgsProcessingParameterNumber.Type.Integer
    optional = number.default is None
    return QgsProcessingParameterNumber(key, label, number_type, number.default, optional, number.least)


def _output_definition(output: Output) -> QgsProcessingParameterDefinition:
    key = output_key(output)
    label = tr(output.label)
    if isinstance(output, Layer):
        source_type = SOURCE_TYPES[output.geometry]
        return QgsProcessingParameterFeatureSink(key, label, source_type, optional=True, createByDefault=output.usual)
    if isinstance(output, RasterFile):
        return QgsProcessingParameterRasterDestination(key, label)
    if isinstance(output, TextFile):
        return QgsProcessingParameterFileDestination(key, label, output.file_filter)
    file_filter = "JSON (*.json)" if isinstance(output, JsonResult) else "HTML (*.html)"
    return QgsProcessingParameterFileDestination(key, label, file_filter, optional=True, createByDefault=output.usual)
