"""Adjusting and checking from the dock, and all that is done with the result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTime, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMessageBox

from ...solver.classical.conditions import conditions_of
from ...solver.errors import Finding, TrigpointError
from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.network.settings import OPTIONS, Settings
from ...solver.quality.variance import Component, better_precision
from ...solver.report.blocks import Banner, Block
from ...solver.sheets.conditions import figures_sheet, truss_sheet
from ...solver.sheets.results import problems_sheet
from ...solver.tools import adjust, check, check_control, design, variance_components
from ...solver.tools.tool import Outcome, Request
from ..layers import groups
from ..layers.building import prepare
from ..layers.editing import Editor, apply_coordinates, write_switched_off
from ..layers.reading import Inputs
from .desk import Desk
from .exports import EXPORTS, ask_for_path, export_work
from .network_panel import NetworkPanel
from .results_panel import ResultsPanel, Shown
from .running import Finished, run_for_map

MOST_WARNINGS = 10  # on the summary page; the Messages tab lists all
_REPORTS = ("html", "pdf")


@dataclass
class Subject:
    """What the listed messages refer to: the inputs, and the network with its points' places once it has been read."""

    inputs: Inputs
    network: Network | None = None
    places: np.ndarray | None = None

    def read(self, settings: Settings, planned: bool) -> Network:
        network = self.inputs.network(settings, planned).with_observed_coordinates()
        if self.network is None:
            self.locate(network, network.points.coordinates[:, :2])
        return network

    def locate(self, network: Network, places: np.ndarray) -> None:
        self.network = network
        self.places = places


class Adjuster(QObject):
    """`attention` asks the dock to bring the results to the front."""

    attention = pyqtSignal()

    def __init__(self, desk: Desk, panel: NetworkPanel) -> None:
        super().__init__(desk)
        self.desk = desk
        self.panel = panel
        self.shown: Shown | None = None
        self._subject: Subject | None = None
        guarded = desk.guarded
        self.results = ResultsPanel(
            [(tr(label) + "…", guarded(self.ask_to_export, kind)) for kind, (label, _) in EXPORTS.items()],
            [
                (tr("Summary"), self._show_summary),
                (tr("Check the control"), guarded(self.check_control)),
                (tr("Estimate variance components"), guarded(self.estimate_variances)),
            ],
            [
                (tr("Keep this result when adjusting again"), guarded(self.keep)),
                (tr("Apply to source layer"), guarded(self.apply_to_source)),
                (tr("Write “use = no” for the ticked suspects"), guarded(self.write_switched_off)),
            ],
        )
        self.results.point_picked.connect(guarded(self.zoom_to_point))
        self.results.row_picked.connect(guarded(self.zoom_to_row))
        self.results.finding_picked.connect(guarded(self.zoom_to_finding))
        self.results.row_switched.connect(guarded(self.switch))
        desk.refused.connect(self._refused)

    def forget(self) -> None:
        self.shown = None
        self._subject = None
        self.results.clear()

    def _current(self) -> Shown:
        if self.shown is None:
            raise TrigpointError(tr("There is no result yet. Press Adjust first."))
        return self.shown

    def _begin(self) -> tuple[Subject, Request]:
        subject = Subject(self.panel.inputs())
        request = Request(self.panel.settings(), subject.read)
        self._subject = subject
        self.desk.hush()
        return subject, request

    def adjust(self, planned: bool = False, stay: bool = False) -> None:
        """With `stay`, the results keep the tab that is open."""
        subject, request = self._begin()
        target = self.desk.target(subject.inputs.crs)
        tool = design.TOOL if planned else adjust.TOOL

        def work() -> Shown:
            result = tool.run(request).found
            shown = Shown.of(result, subject.inputs, target)
            if conditions_of(result):
                shown.prepared += [prepare(sheet, target) for sheet in (truss_sheet(result), figures_sheet(result))]
            return shown

        def finish(shown: Shown) -> Iterator[None]:
            input_layers = subject.inputs.layer_ids()
            title = tr("Pre-analysis") if planned else tr("Adjustment")
            groups.discard("check")
            yield from groups.showing(title, shown.prepared, "result", input_layers)
            self.shown = shown
            subject.locate(shown.result.network, shown.result.drawn)
            groups.favour_result(input_layers, True)
            yield from self.results.showing(shown)
            if not stay:
                self.results.tabs.setCurrentIndex(0)
            self.desk.tell(*shown.headline)
            self.attention.emit()

        self.desk.runner.start(tr("Pre-analysing the plan") if planned else tr("Adjusting the network"), work, finish)

    def check(self) -> None:
        subject, request = self._begin()
        target = self.desk.target(subject.inputs.crs)

        def finish(finished: Finished) -> Iterator[None]:
            shape = finished.outcome.found.shape
            groups.discard("check")
            if len(finished.layer.sheet):
                yield from groups.showing(tr("Check"), [finished.layer], "check")
            subject.locate(shape.network, shape.drawn)
            self.results.list_findings(shape.findings)
            verdict, *details, _all_warnings = finished.outcome.blocks
            self.results.show_page([verdict, *shape.warnings[:MOST_WARNINGS], *details])
            self.attention.emit()

        self.desk.runner.start(tr("Checking the network"), lambda: run_for_map(check.TOOL, request, target), finish)

    def _refused(self, error: TrigpointError) -> None:
        if len(error.findings) == 1 and error.findings[0].code == "refused":
            return  # the message bar says it all
        self.results.list_findings(error.findings)
        blocks: list[Block] = [Banner("bad", tr("Refused. Click a message to see its place."))]
        if self.shown is not None:
            blocks.append(tr("The layers on the map and the tables are those of the earlier run."))
        self.results.summary.show_blocks(blocks)
        self.results.tabs.setCurrentWidget(self.results.messages)
        self.attention.emit()
        self._map_problems(error.findings)

    def _map_problems(self, findings: list[Finding]) -> None:
        subject = self._subject
        if subject is None or subject.network is None or subject.places is None:
            return
        problems = problems_sheet(subject.network, subject.places, findings)
        if len(problems):
            layer = prepare(problems, self.desk.target(subject.inputs.crs))
            for _step in groups.showing(tr("Check"), [layer], "check"):
                continue  # a small layer needs no pauses

    def _show_summary(self) -> None:
        self.results.show_page(self._current().summary)

    def check_control(self) -> None:
        subject, request = self._begin()
        target = self.desk.target(subject.inputs.crs)

        def finish(finished: Finished) -> Iterator[None]:
            self.results.show_page(list(finished.outcome.blocks))
            yield from groups.showing(tr("Check of the control"), [finished.layer], "check")

        self.desk.runner.start(
            tr("Checking the control"), lambda: run_for_map(check_control.TOOL, request, target), finish
        )

    def estimate_variances(self) -> None:
        result = self._current().result
        if result.planned:
            raise TrigpointError(tr("Variance components need measured values. Adjust first."))

        def finish(outcome: Outcome[list[Component]]) -> None:
            self.results.show_page(list(outcome.blocks))
            precision = better_precision(result, outcome.found)
            if precision:
                self._offer_precision(precision)

        self.desk.runner.start(
            tr("Estimating variance components"), lambda: variance_components.run_on_result(result), finish
        )

    def _offer_precision(self, precision: dict[str, float]) -> None:
        lines = [f"{tr(OPTIONS[name].label)}: {value:g} {OPTIONS[name].unit}" for name, value in precision.items()]
        box = QMessageBox(
            QMessageBox.Icon.Question,
            "Trigpoint",
            "\n".join([tr("Take this as the instrument precision, and adjust again?"), "", *lines]),
            QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No,
            self.results,
        )
        box.button(QMessageBox.StandardButton.Yes).clicked.connect(self.desk.guarded(self._adjust_with, precision))
        box.finished.connect(box.deleteLater)
        box.open()

    def _adjust_with(self, settings: dict[str, float], _checked: bool) -> None:
        self.panel.options.set_values(settings)
        self.adjust()

    def switch(self, row: int, off: bool) -> None:
        shown = self._current()
        key = shown.inputs.key(shown.result.network, row)
        if off:
            self.panel.off.add(key)
        else:
            self.panel.off.discard(key)
        self.panel.remember()
        self.adjust(stay=True)

    def keep(self) -> None:
        groups.keep("result", QTime.currentTime().toString("HH:mm"))
        self.desk.tell(
            "good",
            tr("The result's layers are kept. They are temporary: export them to keep them beyond this project."),
        )

    def _editor(self, layer_id: str, points: bool) -> Editor:
        layer = QgsProject.instance().mapLayer(layer_id)
        if not isinstance(layer, QgsVectorLayer):
            raise TrigpointError(tr("The source layer is no longer in the project. Add it, and adjust again."))
        return Editor(layer, points, self.panel.mappings.get(layer_id))

    def apply_to_source(self) -> None:
        shown = self._current()
        editor = self._editor(shown.inputs.points.layer_id, points=True)

        def finish(_: object) -> Iterator[None]:
            yield from apply_coordinates(editor, shown.result)
            self.desk.iface.setActiveLayer(editor.layer)
            self.desk.tell(
                "good",
                tr(
                    "The coordinates are in the edit buffer of {name}. Save the edits, or undo them in one step.",
                    name=editor.layer.name(),
                ),
            )

        self.desk.runner.start(tr("Applying the coordinates"), lambda: True, finish, saves=True)

    def write_switched_off(self) -> None:
        editors = {
            each.layer_id: self._editor(each.layer_id, points=False) for each in self._current().inputs.observations
        }
        written = write_switched_off(self.panel.off, editors)
        self.panel.off -= written
        self.panel.remember()
        text = tr("{count} observations now have use = no, as unsaved edits.", count=len(written))
        if self.panel.off:
            text += " " + tr(
                "{count} share their row with other measurements, and stay switched off in the dock only.",
                count=len(self.panel.off),
            )
        self.desk.tell("good", text)

    def ask_to_export(self, kind: str) -> None:
        label, suffix = EXPORTS[kind]
        is_report = kind in _REPORTS
        stem = "report" if is_report else "adjustment"
        path = ask_for_path(self.results, tr(label), f"{stem}.{suffix}")
        if path:
            self.export(kind, path, view=is_report)

    def export(self, kind: str, path: str, view: bool = False) -> None:
        def finish(warnings: list[str]) -> None:
            written = tr("Written: {name}", name=Path(path).name)
            self.desk.tell("doubtful" if warnings else "good", " ".join([written, *warnings]))
            if view:
                QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        self.desk.runner.start(tr("Exporting"), export_work(kind, path, self._current()), finish, saves=True)

    def zoom_to_point(self, point: int) -> None:
        shown = self._current()
        observations = shown.result.network.observations
        places = shown.result.drawn
        targets = observations.target[(observations.station == point) & (observations.target >= 0)]
        stations = observations.station[observations.target == point]
        neighbours = places[np.concatenate([targets, stations])]
        mirrored = 2 * places[point] - neighbours  # these keep the point in the middle of the view
        self.desk.zoom(places[[point]], shown.inputs.crs, np.vstack([neighbours, mirrored]))

    def zoom_to_row(self, row: int) -> None:
        shown = self._current()
        ends = shown.result.network.observations.take(np.array([row])).ends
        self.desk.zoom(shown.result.drawn[np.unique(ends)], shown.inputs.crs)

    def zoom_to_finding(self, finding: Finding) -> None:
        if self._subject is None:
            return
        layer = QgsProject.instance().mapLayer(self._subject.inputs.layer_id(finding.source))
        if layer is not None and finding.row is not None:
            self._zoom_to_feature(layer, finding.row)
        elif finding.points or finding.observations:
            self._zoom_to_named_points(self._subject, finding)

    def _zoom_to_feature(self, layer: QgsVectorLayer, feature_id: int) -> None:
        layer.selectByIds([feature_id])
        self.desk.iface.setActiveLayer(layer)
        vertices = layer.getFeature(feature_id).geometry().vertices()
        self.desk.zoom(np.array([(each.x(), each.y()) for each in vertices]).reshape(-1, 2), layer.crs())

    def _zoom_to_named_points(self, subject: Subject, finding: Finding) -> None:
        network = subject.network
        if network is None or subject.places is None:
            return
        names = set(finding.points)
        if not names:
            ends = network.observations.take(np.array(finding.observations)).ends
            names = set(network.names(ends.ravel()))
        self.desk.zoom(subject.places[[name in names for name in network.points.ids]], subject.inputs.crs)
