"""What all algorithms share: inputs, settings, running the solver, and writing styled layers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon

from ...solver.errors import Cancelled, Finding, TrigpointError
from ...solver.language import mark, tr
from ...solver.network.settings import Option, Settings, options_in
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS
from ...solver.report.page import Block, page
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON, Sheet
from ...solver.writing.files import write_text
from ..compat import icon
from ..layers.building import WKB_TYPES, Target, features_of, fields_of
from ..layers.groups import gather
from ..layers.reading import Inputs, Snapshot
from ..layers.styles import dress
from ..tasks import as_refusal, in_fresh_thread

Parameters = dict[str, Any]
GROUPS = {
    "adjustment": mark("Adjustment"),
    "classical": mark("Classical methods"),
    "design": mark("Design"),
    "exchange": mark("Import and export"),
}
SOURCE_TYPES = {
    POINT: QgsProcessing.SourceType.TypeVectorPoint,
    LINE: QgsProcessing.SourceType.TypeVectorLine,
    POLYGON: QgsProcessing.SourceType.TypeVectorPolygon,
    NONE: QgsProcessing.SourceType.TypeVector,
}
ALL_SECTIONS = ("units", "instrument", "earth", "testing", "tolerances", "input")


@dataclass
class Outcome:
    """`sheets` are keyed like the outputs, in lower case. `blocks` make the report; `lines` go to the log."""

    sheets: Mapping[str, Sheet] = field(default_factory=dict)
    blocks: Any = ()
    lines: Sequence[str] = ()
    findings: Sequence[Finding] = ()
    values: Mapping[str, Any] = field(default_factory=dict)


class Dresser(QgsProcessingLayerPostProcessorInterface):
    # Processing does nothing, silently, with a post-processor that Python has let go of.
    waiting: ClassVar[list[Dresser]] = []

    def __init__(self, apply: Any) -> None:
        super().__init__()
        self._apply = apply
        Dresser.waiting[:] = [*(each for each in Dresser.waiting if each._apply), self]

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        apply, self._apply = self._apply, None
        apply(layer)


def number(
    name: str, label: str, default: float | None, least: float = 0.0, whole: bool = False
) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, label, kind, default, default is None, least)


def _setting(name: str, option: Option) -> QgsProcessingParameterDefinition:
    label = tr(option.label) + (f" [{option.unit}]" if option.unit else "")
    if option.choices:
        return QgsProcessingParameterEnum(
            name,
            label,
            [tr(each) for each in option.choices.values()],
            defaultValue=list(option.choices).index(option.default),
        )
    if option.default is False:
        return QgsProcessingParameterBoolean(name, label, False)
    return number(name, label, option.default, option.least)


def setting_values(settings: Settings) -> Parameters:
    """The settings as Processing parameters."""
    options = options_in(*ALL_SECTIONS).items()
    return {
        name.upper(): list(option.choices).index(getattr(settings, name)) if option.choices else getattr(settings, name)
        for name, option in options
    }


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares its names and outputs, and computes an `Outcome` without touching QGIS's layers."""

    key: ClassVar[str]
    title: ClassVar[str]
    section: ClassVar[str]
    purpose: ClassVar[str]
    outputs: ClassVar[Mapping[str, tuple[str, str]]] = {}
    optional_outputs: ClassVar[tuple[str, ...]] = ("problems", "relative")
    sections: ClassVar[tuple[str, ...]] = ALL_SECTIONS
    main_sections: ClassVar[tuple[str, ...]] = ("units",)
    unchecked: ClassVar[tuple[str, ...]] = ()  # styles of layers that would crowd the tool's own picture
    reads_network: ClassVar[bool] = True
    needs_observations: ClassVar[bool] = True
    reports: ClassVar[bool] = True
    report_by_default: ClassVar[bool] = True
    # Layers that go on to be input stay in the network's own CRS.
    transforms: ClassVar[bool] = True

    inputs: Inputs
    crs: QgsCoordinateReferenceSystem

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return tr(self.title)

    def groupId(self) -> str:
        return self.section

    def group(self) -> str:
        return tr(GROUPS[self.section])

    def shortHelpString(self) -> str:
        return tr(self.purpose)

    def icon(self) -> QIcon:
        return icon("trigpoint")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return []

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        """On the main thread: keep what `compute` needs."""

    def compute(self) -> Outcome:
        raise NotImplementedError

    def _add_advanced(self, parameter: QgsProcessingParameterDefinition) -> None:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def initAlgorithm(self, config: Any = None) -> None:
        if self.reads_network:
            self.addParameter(QgsProcessingParameterFeatureSource("POINTS", tr("Points"), [SOURCE_TYPES[NONE]]))
            self.addParameter(
                QgsProcessingParameterMultipleLayers(
                    "OBSERVATIONS", tr("Observations"), SOURCE_TYPES[NONE], optional=not self.needs_observations
                )
            )
        for parameter in self.own_parameters():
            self.addParameter(parameter)
        for name, option in options_in(*self.sections).items():
            (self.addParameter if option.section in self.main_sections else self._add_advanced)(
                _setting(name.upper(), option)
            )
        if self.reads_network:
            self._add_advanced(QgsProcessingParameterRasterLayer("GEOID", tr("Geoid raster"), optional=True))
            self._add_advanced(
                QgsProcessingParameterCrs("SOURCE_CRS", tr("CRS of a points table without geometry"), optional=True)
            )
            self._add_advanced(
                QgsProcessingParameterString(
                    "FIELDS", tr("Fields mapped by hand, as name=header;name=header"), optional=True
                )
            )
        if self.outputs and self.transforms:
            self._add_advanced(
                QgsProcessingParameterCrs(
                    "TARGET_CRS", tr("CRS of the new layers (default: the project's)"), optional=True
                )
            )
        for key, (label, shape) in self.outputs.items():
            spare = key in self.optional_outputs
            self.addParameter(
                QgsProcessingParameterFeatureSink(
                    f"OUTPUT_{key.upper()}", tr(label), SOURCE_TYPES[shape], optional=True, createByDefault=not spare
                )
            )
        if self.reports:
            self.addParameter(
                QgsProcessingParameterFileDestination(
                    "OUTPUT_REPORT",
                    tr("Report"),
                    "HTML (*.html)",
                    optional=True,
                    createByDefault=self.report_by_default,
                )
            )

    def _read_settings(self, parameters: Parameters, context: QgsProcessingContext) -> Settings:
        values: dict[str, Any] = {}
        for name, option in options_in(*self.sections).items():
            if parameters.get(name.upper()) in (None, ""):
                continue
            if option.choices:
                values[name] = list(option.choices)[self.parameterAsEnum(parameters, name.upper(), context)]
            else:
                values[name] = (self.parameterAsBoolean if option.default is False else self.parameterAsDouble)(
                    parameters, name.upper(), context
                )
        return Settings(**values)

    def snapshot(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> Snapshot:
        whole = (
            None
            if isinstance(parameters.get(name), QgsProcessingFeatureSourceDefinition)
            else self.parameterAsVectorLayer(parameters, name, context)
        )
        source = whole if whole is not None else self.parameterAsSource(parameters, name, context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, name))
        return Snapshot(source)

    def _read_inputs(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        observations = [Snapshot(layer) for layer in self.parameterAsLayerList(parameters, "OBSERVATIONS", context)]
        geoid = self.parameterAsRasterLayer(parameters, "GEOID", context)
        self.inputs = Inputs(
            self.snapshot(parameters, "POINTS", context), observations, context.transformContext(), geoid
        )
        self.inputs.use_crs(self.parameterAsCrs(parameters, "SOURCE_CRS", context))
        self.crs = self.inputs.crs
        for pair in filter(None, self.parameterAsString(parameters, "FIELDS", context).split(";")):
            name, _, header = (part.strip() for part in pair.partition("="))
            owners = (
                [self.inputs.points] if name in POINT_FIELDS else observations if name in OBSERVATION_FIELDS else []
            )
            if not (owners := [each for each in owners if not header or header in each.fields]):
                raise TrigpointError(tr("No table has the field {name}. Correct the mapping.", name=pair))
            for each in owners:
                each.mapping[name] = header

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._refusal: TrigpointError | None = None
        self._loaded: list[str] = []
        try:
            self.settings = self._read_settings(parameters, context)
            if self.reads_network:
                self._read_inputs(parameters, context)
            self.read_own(parameters, context)
        except TrigpointError as error:  # raised later, where Processing passes the message on
            self._refusal = error
            return True
        wanted = (
            self.parameterAsCrs(parameters, "TARGET_CRS", context) if self.transforms and self.outputs else self.crs
        )
        if not wanted.isValid() and context.project() is not None:
            wanted = context.project().crs()
        self.target = Target(self.crs, wanted, context.transformContext())
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        report = self.parameterAsFileOutput(parameters, "OUTPUT_REPORT", context) if self.reports else ""

        def work() -> Outcome:
            if self._refusal:
                raise self._refusal
            outcome = self.compute()
            if report:
                blocks: list[Block] = list(outcome.blocks)
                write_text(report, page(tr(self.title), blocks))
            return outcome

        try:
            outcome = in_fresh_thread(work, feedback.isCanceled, feedback.setProgress)
            written = {
                f"OUTPUT_{key.upper()}": self._write(outcome.sheets.get(key), key, parameters, context, feedback)
                for key in self.outputs
            }
        except Cancelled:
            return {}
        except Exception as error:
            raise QgsProcessingException(
                str(error if isinstance(error, QgsProcessingException) else as_refusal(error))
            ) from None
        for line in outcome.lines:
            feedback.pushInfo(line)
        for finding in outcome.findings:
            feedback.pushWarning(finding.text)
        return {
            **{name: value for name, value in {**written, "OUTPUT_REPORT": report}.items() if value},
            **outcome.values,
        }

    def _arrival(self, sheet: Sheet) -> Callable[[QgsVectorLayer], None]:
        """What to do with a layer that Processing loads. The algorithm itself may be gone by then."""
        loaded, title, unchecked = self._loaded, tr(self.title), self.unchecked
        input_ids = (
            [each.layer_id for each in (self.inputs.points, *self.inputs.observations)] if self.reads_network else []
        )

        def arrive(layer: QgsVectorLayer) -> None:
            dress(layer, sheet)
            if not loaded:
                QTimer.singleShot(200, lambda: gather(title, loaded, input_ids, unchecked))
            loaded.append(layer.id())

        return arrive

    def _write(
        self,
        sheet: Sheet | None,
        key: str,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> str:
        if sheet is None:
            return ""
        sink, destination = self.parameterAsSink(
            parameters, f"OUTPUT_{key.upper()}", context, fields_of(sheet), WKB_TYPES[sheet.geometry], self.target.crs
        )
        for feature in features_of(sheet, self.target) if sink is not None else ():
            if feedback.isCanceled():
                raise Cancelled
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise TrigpointError(
                    tr("The layer {name} could not be filled: {cause}", name=sheet.title, cause=sink.lastError())
                )
        if (
            not self.target.crs.isValid()
            and (layer := context.temporaryLayerStore().mapLayer(destination or "")) is not None
        ):
            layer.setCrs(self.target.crs)  # QGIS 3.22 gives a temporary layer without a CRS WGS 84
        if sink is not None and context.willLoadLayerOnCompletion(destination):
            shapeless, details = replace(sheet, shapes=None), context.layerToLoadOnCompletionDetails(destination)
            details.name = sheet.title
            details.setPostProcessor(Dresser(self._arrival(shapeless)))
        return str(destination or "")
