"""The Design tab: map tools with live ellipses, tolerances, and the optimiser."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QAction, QCheckBox, QGridLayout, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...solver.design.sights import MEASURING
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import ALTA_NSPS, Option, options_in
from ...solver.tools import derived, design, most_helpful, optimise, plans, simulate
from ...solver.tools.optimise import Addition
from ...solver.tools.tool import Outcome, Request
from ...solver.writing.csv_tables import write_csv
from ..compat import icon
from ..layers import groups
from ..layers.building import Target, filling
from ..layers.rasters import RasterSnapshot
from ..layers.reading import Inputs, Snapshot
from . import map_tools
from .adjusting import Adjuster
from .desk import Desk
from .exports import ask_for_path
from .live import Live
from .network_panel import NetworkPanel
from .running import Finished, run_for_map
from .widgets import Filter, LayerBox, Options, Page, button, choice_box, column, folded, form, note, row, scrolling

_SITE_OPTIONS = {
    number.name: Option("", number.label, number.help, number.default, least=number.least, unit=number.unit)
    for number in (plans.LONGEST_SIGHT, plans.SETUP_COST, plans.SIGHT_COST, plans.EYE_HEIGHT)
}
BUTTONS_IN_A_ROW = 3


class PendingProposal(NamedTuple):
    addition: Addition
    point_layer_id: str


class DesignPanel(QWidget):
    def __init__(
        self, desk: Desk, panel: NetworkPanel, adjuster: Adjuster, open_algorithm: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.desk = desk
        self.panel = panel
        self.adjuster = adjuster
        self.live = Live(desk, panel)
        self.plan = map_tools.PlanEditor(self.live)
        self._proposal: PendingProposal | None = None
        self._seed = 0
        outer = column(self)
        layout = scrolling(outer)
        self.switch = QCheckBox(tr("Design mode: ellipses follow every edit"))
        self.switch.toggled.connect(self._switched)
        layout.addWidget(self.switch)
        self._lay_out_tools(layout)
        self._lay_out_measuring(layout)
        self._lay_out_answers(layout)
        self._lay_out_tolerances(layout)
        self._lay_out_optimiser(layout)
        layout.addStretch()
        self._lay_out_buttons(outer, open_algorithm)

    def _lay_out_measuring(self, layout: QVBoxLayout) -> None:
        self.measuring = choice_box((tr(label), key) for key, label in plans.MEASURE.choices.items())
        self.measuring.setToolTip(tr(plans.MEASURE.help))
        line = form()
        line.addRow(tr("A sight measures"), self.measuring)
        layout.addLayout(line)

    def _lay_out_answers(self, layout: QVBoxLayout) -> None:
        self.status = note(tr("Choose a tool to begin. No measured values are needed."))
        self.status.setMinimumHeight(6 * self.fontMetrics().height())
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.live.updated.connect(self.status.setText)
        self.answer = Page()
        self.answer.setMinimumHeight(190)
        self.deciding = QWidget()
        column(self.deciding, 0).addLayout(
            row(button(tr("Accept proposal"), self.desk.guarded(self.accept)), button(tr("Discard"), self.discard))
        )
        for widget in (self.status, self.answer, self.deciding):
            layout.addWidget(widget)
        self.answer.hide()
        self.deciding.hide()

    def _lay_out_tolerances(self, layout: QVBoxLayout) -> None:
        _, tolerances = folded(tr("Tolerances"), layout, collapsed=False)
        self.panel.options.lay_out(tolerances, options_in("tolerances"))
        preset = button(
            tr("ALTA/NSPS"),
            functools.partial(self.panel.options.set_values, ALTA_NSPS),
            tr("20 mm + 50 ppm between neighbours, at 95 %"),
        )
        tolerances.addRow(row(preset, button(tr("Refit the ellipses' size"), self.live.refit)))

    def _lay_out_buttons(self, layout: QVBoxLayout, open_algorithm: Callable[[str], None]) -> None:
        guarded = self.desk.guarded
        more: list[tuple[str, Callable[[], object]]] = [
            (tr("Lay a standard figure…"), functools.partial(open_algorithm, "layfigure")),
            (tr("Compare chain shapes…"), functools.partial(open_algorithm, "comparechains")),
            (tr("Export the field list…"), guarded(self._ask_for_field_list)),
            (tr("Simulate measurements"), guarded(self.simulate)),
        ]
        pre_analyse = functools.partial(self.adjuster.adjust, planned=True)
        layout.addLayout(row(button(tr("More"), more), button(tr("Pre-analyse into layers"), guarded(pre_analyse))))

    def _lay_out_tools(self, layout: QVBoxLayout) -> None:
        plan = self.plan
        self.tools = {
            "point": (map_tools.AddPoint(plan), tr("Add point"), tr("Click where a point is to be")),
            "fix": (map_tools.FixPoint(plan), tr("Fix point"), tr("Click a point to make it fixed, or new again")),
            "sight": (
                map_tools.DrawSight(plan, self._measured),
                tr("Draw sight"),
                tr("Click from point to point; a right click ends the run"),
            ),
            "move": (map_tools.DragPoint(plan), tr("Drag point"), tr("Drag a point; its sights follow")),
            "off": (map_tools.SwitchOff(plan), tr("Switch off"), tr("Click a sight to switch it off, or on again")),
            "pick": (
                map_tools.PickPoints(plan, self.derive),
                tr("Precision"),
                tr("Click two points for a line, three for an angle, or four for two sides"),
            ),
        }
        self.buttons = {name: self._tool_button(name, *entry) for name, entry in self.tools.items()}
        grid = QGridLayout()
        for place, widget in enumerate(self.buttons.values()):
            grid.addWidget(widget, *divmod(place, BUTTONS_IN_A_ROW))
        layout.addLayout(grid)

    def _tool_button(self, icon_name: str, tool: map_tools.PlanTool, title: str, tip: str) -> QToolButton:
        action = QAction(icon(icon_name), title, self)
        action.setCheckable(True)
        action.setToolTip(tip)
        action.triggered.connect(lambda checked: self._take_up(tool, checked))
        tool.setAction(action)
        widget = QToolButton()
        widget.setDefaultAction(action)
        widget.setIconSize(QSize(20, 20))
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        return widget

    def _lay_out_optimiser(self, layout: QVBoxLayout) -> None:
        _, box = folded(tr("Optimiser"), layout, collapsed=False)
        self.site = Options(self)
        self.site.lay_out(box, _SITE_OPTIONS)
        self.obstacles = LayerBox(Filter.PolygonLayer)
        self.terrain = LayerBox(Filter.RasterLayer)
        for parameter, picker in ((plans.OBSTACLES, self.obstacles), (plans.TERRAIN, self.terrain)):
            picker.setToolTip(tr(parameter.help))
            box.insertRow(box.rowCount() - 1, tr(parameter.label), picker)  # the height above the terrain stays last
        box.addRow(
            row(
                button(tr("Propose a plan"), self.desk.guarded(self.propose)),
                button(tr("What helps most?"), self.desk.guarded(self.find_help)),
            )
        )

    def _measured(self) -> tuple[bool, bool]:
        """Whether a sight has directions, and whether it has a distance."""
        return MEASURING[plans.MEASURE.choices[self.measuring.currentData()]]

    def _take_up(self, tool: map_tools.PlanTool, checked: bool) -> None:
        self.switch.setChecked(True)
        if checked:
            self.desk.canvas.setMapTool(tool)
        else:
            self.desk.canvas.unsetMapTool(tool)

    def _switched(self, active: bool) -> None:
        self.live.switch(active)
        self.plan.follow()
        if active:
            layers = (self.panel.points.currentLayer(), *self.panel.observation_layers())
            groups.favour_result([each.id() for each in layers if each is not None], False)
        else:
            self.status.setText(tr("Choose a tool to begin. No measured values are needed."))
            self.answer.hide()
            for tool, _, _ in self.tools.values():
                self.desk.canvas.unsetMapTool(tool)

    def leave(self) -> None:
        self.switch.setChecked(False)

    def shut_down(self) -> None:
        self.leave()
        self.live.shut_down()
        for tool, _, _ in self.tools.values():
            sip.delete(tool)

    def _show_answer(self, outcome: Outcome) -> None:
        self.answer.show_blocks(outcome.blocks)
        self.answer.show()

    def derive(self, ids: tuple[str, ...]) -> None:
        network = self.plan.picture().network
        request = Request(self.panel.settings(), lambda _settings, _planned: network, {derived.IDS.name: ids})
        self.desk.runner.start(tr("Deriving the precision"), lambda: derived.TOOL.run(request), self._show_answer)

    def _site_request(self, inputs: Inputs) -> Callable[[], Request]:
        """Takes the optimiser's controls now. The function that it gives reads the obstacles, in the background."""
        settings = self.panel.settings()
        values = {**self.site.values(), plans.MEASURE.name: self.measuring.currentData()}
        if self.terrain.currentLayer() is not None:
            values[plans.TERRAIN.name] = RasterSnapshot(self.terrain.currentLayer()).reader(inputs.crs, inputs.context)
        obstacles = None
        if self.obstacles.currentLayer() is not None:
            obstacles = Snapshot(self.obstacles.currentLayer())

        def request() -> Request:
            if obstacles is not None:
                values[plans.OBSTACLES.name] = obstacles.shapes(inputs.crs, inputs.context)
            return Request(settings, inputs.network, values)

        return request

    def find_help(self) -> None:
        request = self._site_request(self.panel.inputs())
        self.desk.runner.start(tr("Ranking observations"), lambda: most_helpful.TOOL.run(request()), self._show_answer)

    def propose(self) -> None:
        inputs = self.panel.inputs()
        request = self._site_request(inputs)
        target = self.desk.target(inputs.crs)

        def finish(finished: Finished) -> Iterator[None]:
            addition: Addition = finished.outcome.found
            self.discard()
            self._show_answer(finished.outcome)
            if len(addition.observations):
                yield from groups.showing(tr("Proposal"), [finished.layer], "proposal")
                self._proposal = PendingProposal(addition, inputs.points.layer_id)
                self.deciding.show()

        self.desk.runner.start(tr("Looking for a plan"), lambda: run_for_map(optimise.TOOL, request(), target), finish)

    def accept(self) -> None:
        proposal = self._proposal
        if proposal is None or self.plan.editor().layer.id() != proposal.point_layer_id:
            raise TrigpointError(tr("The proposal was made for another point layer. Propose again."))
        self.plan.add_observations(proposal.addition.observations, proposal.addition.plan)
        self.discard()
        self.switch.setChecked(True)

    def discard(self) -> None:
        groups.discard("proposal")
        self._proposal = None
        self.deciding.hide()
        self.answer.hide()

    def _ask_for_field_list(self) -> None:
        path = ask_for_path(self, tr("Field list"), "field-list.csv")
        if path:
            self.export_field_list(path)

    def export_field_list(self, path: str) -> None:
        inputs = self.panel.inputs()
        request = Request(self.panel.settings(), inputs.network, wanted={design.FIELD_LIST.name})

        def work() -> str:
            write_csv(design.TOOL.run(request).sheets, path)
            return path

        def finish(written: str) -> None:
            self.desk.tell("good", tr("Written: {name}", name=written))

        self.desk.runner.start(tr("Exporting"), work, finish, saves=True)

    def simulate(self) -> None:
        """Into a layer of its own, so that simulated values can never pass for measured ones."""
        inputs = self.panel.inputs()
        target = Target(inputs.crs, inputs.crs, inputs.context)
        seed = self._seed + 1
        request = Request(self.panel.settings(), inputs.network, {simulate.SEED.name: seed})

        def finish(finished: Finished) -> Iterator[None]:
            layer = yield from filling(finished.layer)
            self._seed = seed
            groups.add_group(tr("Rehearsal"), [layer])
            self.panel.choose(self.panel.points.currentLayer(), [layer])
            self.desk.tell(
                "good", tr("The simulated layer is now chosen on the Network tab: press Adjust to rehearse.")
            )

        self.desk.runner.start(tr("Simulating"), lambda: run_for_map(simulate.TOOL, request, target), finish)
