"""Adjusting and checking from the dock, and all that is done with the result."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTime, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMessageBox

from ...solver import job
from ...solver.classical.conditions import conditions_of
from ...solver.errors import Finding, TrigpointError
from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.network.settings import OPTIONS
from ...solver.quality.check import check_network
from ...solver.quality.control import check_control
from ...solver.quality.variance import better_precision, variance_components
from ...solver.report import tools
from ...solver.report.page import Banner
from ...solver.sheets.classical import figures_sheet, shifts_sheet, truss_sheet
from ...solver.sheets.results import problems_sheet
from ..layers import groups
from ..layers.building import prepare
from ..layers.editing import Editor, apply_coordinates, write_switched_off
from ..layers.reading import Inputs
from .desk import Desk
from .exports import EXPORTS, ask_for_path, export_work
from .network_panel import NetworkPanel
from .results_panel import ResultsPanel, Shown


class Adjuster(QObject):
    """`attention` asks the dock to bring the results to the front."""

    attention = pyqtSignal()

    def __init__(self, desk: Desk, panel: NetworkPanel) -> None:
        super().__init__(desk)
        self.desk, self.panel = desk, panel
        self.shown: Shown | None = None
        # What the listed messages refer to: the inputs, and the network with its points' places if it could be read.
        self._inputs: Inputs | None = None
        self._located: list[tuple[Network, np.ndarray]] = []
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
        self.shown, self._inputs, self._located = None, None, []
        self.results.clear()

    def _current(self) -> Shown:
        if self.shown is None:
            raise TrigpointError(tr("There is no result yet. Press Adjust first."))
        return self.shown

    def _begin(self, planned: bool = False) -> tuple[Inputs, Any]:
        """The inputs, and a function that reads them and notes where the points are."""
        inputs, settings = self.panel.inputs(), self.panel.settings()
        located: list[tuple[Network, np.ndarray]] = []
        self._inputs, self._located = inputs, located
        self.desk.hush()

        def read() -> Network:
            network = inputs.network(settings, planned).with_observed_coordinates()
            located[:] = [(network, network.points.coordinates[:, :2])]
            return network

        return inputs, read

    def _spared(self) -> list[str]:
        return [each.layer_id for each in (self._inputs.points, *self._inputs.observations)] if self._inputs else []

    def adjust(self, planned: bool = False, stay: bool = False) -> None:
        (inputs, read), settings = self._begin(planned), self.panel.settings()
        target = self.desk.target(inputs.crs)

        def work() -> Shown:
            result = job.pre_analyse(read(), settings) if planned else job.adjust(read(), settings, inputs.network)
            shown = Shown.of(result, inputs, target)
            if conditions_of(result):
                shown.prepared += [prepare(sheet, target) for sheet in (truss_sheet(result), figures_sheet(result))]
            return shown

        def finish(shown: Shown) -> Iterator[None]:
            groups.discard("check")
            yield from groups.showing(
                tr("Pre-analysis") if planned else tr("Adjustment"), shown.prepared, "result", self._spared()
            )
            self.shown, self._located = shown, [(shown.result.network, shown.result.drawn)]
            groups.favour_result(self._spared(), True)
            yield from self.results.showing(shown)
            if not stay:
                self.results.tabs.setCurrentIndex(0)
            self.desk.tell(*shown.headline)
            self.attention.emit()

        self.desk.runner.start(tr("Pre-analysing the plan") if planned else tr("Adjusting the network"), work, finish)

    def check(self) -> None:
        (inputs, read), settings = self._begin(), self.panel.settings()
        target = self.desk.target(inputs.crs)

        def work() -> Any:
            check = check_network(read(), settings)
            problems = problems_sheet(check.shape.network, check.shape.drawn, check.shape.findings)
            return check.shape, tools.check_blocks(check), [prepare(problems, target)] if len(problems) else []

        def finish(outcome: Any) -> Iterator[None]:
            shape, blocks, prepared = outcome
            groups.discard("check")
            if prepared:
                yield from groups.showing(tr("Check"), prepared, "check")
            self._located = [(shape.network, shape.drawn)]
            self.results.list_findings(shape.findings)
            self.results.show_page([blocks[0], *shape.warnings[:10], *blocks[1:]])
            self.attention.emit()

        self.desk.runner.start(tr("Checking the network"), work, finish)

    def _refused(self, error: TrigpointError) -> None:
        if len(error.findings) == 1 and error.findings[0].code == "refused":
            return
        self.results.list_findings(error.findings)
        stale = [tr("The layers on the map and the tables are those of the earlier run.")] * (self.shown is not None)
        self.results.summary.show_blocks([Banner("bad", tr("Refused. Click a message to see its place.")), *stale])
        self.results.tabs.setCurrentWidget(self.results.messages)
        self.attention.emit()
        if self._inputs and self._located and len(problems := problems_sheet(*self._located[0], error.findings)):
            for _ in groups.showing(tr("Check"), [prepare(problems, self.desk.target(self._inputs.crs))], "check"):
                continue

    def _show_summary(self) -> None:
        self.results.show_page(self._current().summary)

    def check_control(self) -> None:
        (inputs, read), settings = self._begin(), self.panel.settings()
        target = self.desk.target(inputs.crs)

        def work() -> Any:
            check = check_control(read(), settings)
            return tools.control_blocks(check), prepare(shifts_sheet(check.result, check), target)

        def finish(outcome: Any) -> Iterator[None]:
            self.results.show_page(outcome[0])
            yield from groups.showing(tr("Check of the control"), [outcome[1]], "check")

        self.desk.runner.start(tr("Checking the control"), work, finish)

    def estimate_variances(self) -> None:
        result = self._current().result
        if result.planned:
            raise TrigpointError(tr("Variance components need measured values. Adjust first."))

        def finish(components: Any) -> None:
            self.results.show_page(tools.variance_blocks(components))
            if better := better_precision(result, components):
                lines = [f"{tr(OPTIONS[name].label)}: {value:g} {OPTIONS[name].unit}" for name, value in better.items()]
                box = QMessageBox(
                    QMessageBox.Icon.Question,
                    "Trigpoint",
                    "\n".join([tr("Take this as the instrument precision, and adjust again?"), "", *lines]),
                    QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No,
                    self.results,
                )
                box.button(QMessageBox.StandardButton.Yes).clicked.connect(self.desk.guarded(self._adjust_with, better))
                box.finished.connect(box.deleteLater)
                box.open()

        self.desk.runner.start(tr("Estimating variance components"), lambda: variance_components(result), finish)

    def _adjust_with(self, settings: dict[str, float], _: bool) -> None:
        self.panel.options.set_values(settings)
        self.adjust()

    def switch(self, row: int, off: bool) -> None:
        shown = self._current()
        (self.panel.off.add if off else self.panel.off.discard)(shown.inputs.key(shown.result.network, row))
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
        rest = (
            " "
            + tr(
                "{count} share their row with other measurements, and stay switched off in the dock only.",
                count=len(self.panel.off),
            )
            if self.panel.off
            else ""
        )
        self.desk.tell("good", text + rest)

    def ask_to_export(self, kind: str) -> None:
        label, suffix = EXPORTS[kind]
        if path := ask_for_path(
            self.results, tr(label), f"{'report' if kind in ('html', 'pdf') else 'adjustment'}.{suffix}"
        ):
            self.export(kind, path, view=kind in ("html", "pdf"))

    def export(self, kind: str, path: str, view: bool = False) -> None:
        def finish(warnings: list[str]) -> None:
            self.desk.tell(
                "doubtful" if warnings else "good", " ".join([tr("Written: {name}", name=Path(path).name), *warnings])
            )
            if view:
                QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        self.desk.runner.start(tr("Exporting"), export_work(kind, path, self._current()), finish, saves=True)

    def zoom_to_point(self, point: int) -> None:
        shown = self._current()
        rows, places = shown.result.network.observations, shown.result.drawn
        near = places[
            np.concatenate(
                [rows.target[(rows.station == point) & (rows.target >= 0)], rows.station[rows.target == point]]
            )
        ]
        self.desk.zoom(places[[point]], shown.inputs.crs, np.vstack([near, 2 * places[point] - near]))

    def zoom_to_row(self, row: int) -> None:
        shown = self._current()
        ends = shown.result.network.observations.take(np.array([row])).ends
        self.desk.zoom(shown.result.drawn[np.unique(ends)], shown.inputs.crs)

    def zoom_to_finding(self, finding: Finding) -> None:
        layer = QgsProject.instance().mapLayer(self._inputs.layer_id(finding.source)) if self._inputs else None
        if layer is not None and finding.row is not None:
            layer.selectByIds([finding.row])
            self.desk.iface.setActiveLayer(layer)
            vertices = layer.getFeature(finding.row).geometry().vertices()
            self.desk.zoom(np.array([(each.x(), each.y()) for each in vertices]).reshape(-1, 2), layer.crs())
        elif self._inputs and self._located and (finding.points or finding.observations):
            network, places = self._located[0]
            named = set(finding.points) or set(
                network.names(network.observations.take(np.array(finding.observations)).ends.ravel())
            )
            self.desk.zoom(places[[name in named for name in network.points.ids]], self._inputs.crs)
