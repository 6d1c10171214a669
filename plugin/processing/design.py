"""Algorithms for planning a network."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...solver import job
from ...solver.design.figures import SHAPES, compare_chains, lay_figure
from ...solver.design.optimiser import most_helpful, optimise
from ...solver.design.sights import MEASURING, Site
from ...solver.errors import TrigpointError
from ...solver.language import mark, tr
from ...solver.quality.derived import derive_all
from ...solver.report import tools, words
from ...solver.report.page import plain_text
from ...solver.sheets.networks import bare_points, field_list, network_sheets, proposal_sheet, simulated_sheet
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON
from ..compat import crs_definition, real_crs
from ..layers.reading import SiteInputs, Snapshot
from .adjustment import RESULT_OUTPUTS, Adjust
from .base import SOURCE_TYPES, Algorithm, Outcome, Parameters, number
from .classical import split_ids


class Design(Adjust):
    key, title, section = "design", mark("Pre-analyse a plan"), "design"
    purpose = mark(
        "Gives the ellipses, redundancy numbers and smallest detectable blunders of a planned network. Measured values are not needed."
    )
    outputs = {**RESULT_OUTPUTS, "field_list": (mark("Field list"), NONE)}
    optional_outputs = ("problems", "relative", "field_list")
    main_sections = ("instrument", "tolerances")

    def compute(self) -> Outcome:
        result = job.pre_analyse(self.inputs.network(self.settings, planned=True), self.settings)
        return self.outcome(result, field_list=field_list(result))


class Derived(Algorithm):
    key, title, section = "derived", mark("Precision of a derived quantity (Schelling)"), "design"
    purpose = mark(
        "The precision of the line between two points, the angle at the middle one of three, or the angle between two sides, observed or not."
    )

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [QgsProcessingParameterString("IDS", tr("Two, three or four point ids"))]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.ids = split_ids(self.parameterAsString(parameters, "IDS", context))

    def compute(self) -> Outcome:
        network = self.inputs.network(self.settings, planned=True)
        result = job.adjust_or_pre_analyse(network, self.settings)
        blocks = tools.derived_blocks(result, derive_all(result, self.ids))
        return Outcome({}, blocks, list(plain_text(blocks)), result.findings)


class CompareChains(Algorithm):
    key, title, section = "comparechains", mark("Compare chain shapes (Schelling)"), "design"
    purpose = mark(
        "Lays every chain shape along a route, and compares their length, bearing and lateral errors with the number of measurements."
    )
    sections = main_sections = ("instrument",)
    reads_network = transforms = False

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterFeatureSource("ROUTE", tr("Route (one line)"), [SOURCE_TYPES[LINE]]),
            number("LONGEST", tr("Longest sight [m]"), 300, 0.01),
        ]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        source = self.parameterAsSource(parameters, "ROUTE", context)
        lines = (
            [feature.geometry() for feature in source.getFeatures(QgsFeatureRequest().setLimit(2))]
            if source is not None
            else []
        )
        if len(lines) != 1 or lines[0].isEmpty():
            raise TrigpointError(tr("The route must be one line. Select one, and tick “Selected features only”."))
        self.crs, self.longest = real_crs(source.sourceCrs()), self.parameterAsDouble(parameters, "LONGEST", context)
        self.route = np.array([(vertex.x(), vertex.y()) for vertex in lines[0].vertices()]), crs_definition(self.crs)

    def compute(self) -> Outcome:
        blocks = tools.chain_blocks(compare_chains(bare_points(*self.route), self.settings, self.longest))
        return Outcome({}, blocks, list(plain_text(blocks)))


class LayFigure(CompareChains):
    key, title = "layfigure", mark("Lay a standard figure")
    purpose = mark("Lays a chain or a traverse along a line, or a central figure around its first vertex, as a plan.")
    outputs = {"observations": (mark("Observations"), LINE), "points": (mark("Points"), POINT)}
    sections = main_sections = ()  # type: ignore[assignment]
    reports = False

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        shapes = QgsProcessingParameterEnum(
            "SHAPE", tr("Shape"), [tr(each) for each in SHAPES.values()], defaultValue=0
        )
        return [
            *super().own_parameters(),
            shapes,
            number("CORNERS", tr("Corners of a central figure"), 6, 3, whole=True),
        ]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().read_own(parameters, context)
        self.shape, self.corners = (
            list(SHAPES)[self.parameterAsEnum(parameters, "SHAPE", context)],
            self.parameterAsInt(parameters, "CORNERS", context),
        )

    def compute(self) -> Outcome:
        return Outcome(
            network_sheets(
                lay_figure(self.shape, bare_points(*self.route), self.settings, self.longest, self.corners),
                self.settings,
            )
        )


class MostHelpful(Algorithm):
    key, title, section = "mosthelpful", mark("Find the observation that helps most"), "design"
    purpose = mark("Ranks the possible further observations by how much each shrinks the largest ellipse.")
    main_sections = ("instrument",)
    needs_observations = transforms = False

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            number("LONGEST", tr("Longest sight [m]"), Site.longest, 0.01),
            QgsProcessingParameterEnum("MEASURE", tr("Measure"), [tr(each) for each in MEASURING], defaultValue=0),
            number("SETUP_COST", tr("Cost of a set-up"), Site.setup_cost),
            number("SIGHT_COST", tr("Cost of a sight"), Site.sight_cost),
            QgsProcessingParameterFeatureSource("OBSTACLES", tr("Obstacles"), [SOURCE_TYPES[POLYGON]], optional=True),
            QgsProcessingParameterRasterLayer("TERRAIN", tr("Terrain"), optional=True),
            number("EYE_HEIGHT", tr("Height of instrument and target [m]"), Site.eye_height),
        ]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        directions, distances = list(MEASURING.values())[self.parameterAsEnum(parameters, "MEASURE", context)]
        numbers = {
            name: self.parameterAsDouble(parameters, name.upper(), context)
            for name in ("longest", "setup_cost", "sight_cost", "eye_height")
        }
        obstacles: Snapshot | None = (
            self.snapshot(parameters, "OBSTACLES", context) if parameters.get("OBSTACLES") is not None else None
        )
        self.site = SiteInputs(
            Site(directions=directions, distances=distances, **numbers),
            obstacles,
            self.parameterAsRasterLayer(parameters, "TERRAIN", context),
        )

    def compute(self) -> Outcome:
        network = self.inputs.network(self.settings, planned=True)
        blocks = tools.help_blocks(
            network, most_helpful(network, self.settings, self.site.around(network, self.inputs))
        )
        return Outcome({}, blocks, list(plain_text(blocks)))


class Optimise(MostHelpful):
    key, title = "optimise", mark("Propose a plan")
    purpose = mark(
        "Proposes cheap sights with which the points meet the tolerances. Observations that are given are kept, and cost nothing."
    )
    outputs = {"observations": (mark("Proposed observations"), LINE)}
    main_sections = ("tolerances",)
    reports = False

    def compute(self) -> Outcome:
        network = self.inputs.network(self.settings, planned=True)
        proposal = optimise(network, self.settings, self.site.around(network, self.inputs))
        lines = [tools.proposal_text(proposal), *words.sentences(proposal.result)]
        return Outcome(
            {"observations": proposal_sheet(network, proposal.added)}, lines=lines, findings=proposal.result.findings
        )


class Simulate(Algorithm):
    key, title, section = "simulate", mark("Simulate measurements"), "design"
    purpose = mark(
        "Fills a copy of the plan with simulated values, for a rehearsal. The same seed gives the same values."
    )
    outputs = {"observations": (mark("Simulated observations"), LINE)}
    reports = transforms = False

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [number("SEED", tr("Seed"), 1, whole=True)]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.seed = self.parameterAsInt(parameters, "SEED", context)

    def compute(self) -> Outcome:
        return Outcome(
            {
                "observations": simulated_sheet(
                    self.inputs.network(self.settings, planned=True), self.settings, self.seed
                )
            }
        )
