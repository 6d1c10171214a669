"""The Design tab: map tools with live ellipses, tolerances, and the optimiser."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QAction, QCheckBox, QGridLayout, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...solver.design.drawing import MEASURES
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import ALTA_NSPS, options_in
from ...solver.report.blocks import GOOD
from ...solver.sheets.sheet import Sheet
from ...solver.tools import compare_chains, derived, lay_figure, most_helpful, optimise, plans, simulate
from ...solver.tools.optimise import Addition
from ...solver.tools.tool import Outcome, Request, Tool
from ..compat import icon
from ..layers import groups
from ..layers.building import fill_in_steps
from ..layers.groups import PROPOSAL_SLOT
from ..layers.inputs import Inputs
from ..layers.reprojection import Reprojection
from ..tasks import Steps
from . import map_tools
from .adjusting import Adjuster
from .dialogs import ask_for_path
from .exports import field_list_work
from .live import LivePreAnalysis
from .network_panel import NetworkPanel
from .plan_editor import PlanEditor
from .running import MappedOutcome, run_for_map
from .sight_follower import SightFollower
from .site_form import SiteForm
from .widgets import FoldingForm, Page, button, choice_box, column, form, menu_button, note, row, scrolling
from .workspace import Workspace

BUTTONS_IN_A_ROW = 3
STATUS_LINES = 6  # room that is kept, so that the controls below do not jump with every edit
ANSWER_HEIGHT = 190  # pixels


class PendingProposal(NamedTuple):
    addition: Addition
    point_layer_id: str


class DesignPanel(QWidget):
    def __init__(
        self, workspace: Workspace, network_panel: NetworkPanel, adjuster: Adjuster, open_tool: Callable[[Tool], None]
    ) -> None:
        super().__init__()
        self._workspace = workspace
        self._network_panel = network_panel
        self.live = LivePreAnalysis(workspace, network_panel)
        self._editor = PlanEditor(workspace, network_panel, self.live)
        self._follower = SightFollower(workspace, network_panel, self.live)
        self._map_tools: list[map_tools.PlanTool] = []
        self.buttons: dict[str, QToolButton] = {}  # of the map tools, by the names of their icons
        self._proposal: PendingProposal | None = None
        self._last_seed = 0

        outer = column(self)
        layout = scrolling(outer)
        self.design_mode = QCheckBox(tr("Design mode: ellipses follow every edit"))
        self.design_mode.toggled.connect(self._set_design_mode)
        layout.addWidget(self.design_mode)
        self._lay_out_map_tools(layout)
        self._lay_out_measure(layout)
        self._lay_out_answers(layout)
        self._lay_out_tolerances(layout)
        self._lay_out_optimiser(layout)
        layout.addStretch()
        self._lay_out_buttons(outer, adjuster, open_tool)

    def _lay_out_map_tools(self, layout: QVBoxLayout) -> None:
        editor = self._editor
        add = self._add_map_tool
        add("point", map_tools.AddPoint(editor), tr("Add point"), tr("Click where a point is to be"))
        add("fix", map_tools.FixPoint(editor), tr("Fix point"), tr("Click a point to make it fixed, or new again"))
        add(
            "sight",
            map_tools.DrawSight(editor, self._chosen_measure),
            tr("Draw sight"),
            tr("Click from point to point; a right click ends the run"),
        )
        add("move", map_tools.DragPoint(editor), tr("Drag point"), tr("Drag a point; its sights follow"))
        add("off", map_tools.SwitchOff(editor), tr("Switch off"), tr("Click a sight to switch it off, or on again"))
        add(
            "pick",
            map_tools.PickPoints(editor, self.derive_precision),
            tr("Precision"),
            tr("Click two points for a line, three for an angle, or four for two sides"),
        )
        add(
            "route",
            map_tools.DrawRoute(editor),
            tr("Lay figure"),
            tr("Click a route for a chain, a traverse or a central figure; a right click ends it"),
        )
        grid = QGridLayout()
        for number, widget in enumerate(self.buttons.values()):
            grid.addWidget(widget, number // BUTTONS_IN_A_ROW, number % BUTTONS_IN_A_ROW)
        layout.addLayout(grid)

    def _add_map_tool(self, icon_name: str, tool: map_tools.PlanTool, title: str, tip: str) -> None:
        action = QAction(icon(icon_name), title, self)
        action.setCheckable(True)
        action.setToolTip(tip)
        action.triggered.connect(lambda checked: self._switch_map_tool(tool, checked))
        tool.setAction(action)
        widget = QToolButton()
        widget.setDefaultAction(action)
        widget.setIconSize(QSize(20, 20))
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._map_tools.append(tool)
        self.buttons[icon_name] = widget

    def _lay_out_measure(self, layout: QVBoxLayout) -> None:
        self._measure_box = choice_box({key: tr(measure.title) for key, measure in MEASURES.items()})
        self._measure_box.setToolTip(tr("For an angle, click the backsight, the station and the target."))
        line = form()
        line.addRow(tr("A sight measures"), self._measure_box)
        layout.addLayout(line)

    def _lay_out_answers(self, layout: QVBoxLayout) -> None:
        self.status = note(tr("Choose a tool to begin. No measured values are needed."))
        self.status.setMinimumHeight(STATUS_LINES * self.fontMetrics().height())
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.live.status_changed.connect(self.status.setText)
        self.answer = Page()
        self.answer.setMinimumHeight(ANSWER_HEIGHT)
        accept = button(tr("Accept proposal"), self._workspace.message_bar.guarded(self.accept_proposal))
        discard = button(tr("Discard"), self.discard_proposal)
        self._proposal_buttons = QWidget()
        column(self._proposal_buttons, margin=0).addLayout(row(accept, discard))
        for widget in (self.status, self.answer, self._proposal_buttons):
            layout.addWidget(widget)
        self.answer.hide()
        self._proposal_buttons.hide()

    def _lay_out_tolerances(self, layout: QVBoxLayout) -> None:
        options = self._network_panel.options
        tolerances = FoldingForm(tr("Tolerances"), layout, collapsed=False).form
        options.lay_out(tolerances, options_in("tolerances"))
        preset = button(
            tr("ALTA/NSPS"),
            functools.partial(options.set_values, ALTA_NSPS),
            tr("20 mm + 50 ppm between neighbours, at 95 %"),
        )
        tolerances.addRow(row(preset, button(tr("Refit the ellipses' size"), self.live.refit)))

    def _lay_out_optimiser(self, layout: QVBoxLayout) -> None:
        guarded = self._workspace.message_bar.guarded
        propose = button(tr("Propose a plan"), guarded(self.propose))
        rank = button(tr("What helps most?"), guarded(self.rank_observations))
        self.site = SiteForm(layout)
        self.site.form.addRow(row(propose, rank))

    def _lay_out_buttons(self, layout: QVBoxLayout, adjuster: Adjuster, open_tool: Callable[[Tool], None]) -> None:
        guarded = self._workspace.message_bar.guarded
        more = menu_button(tr("More"))
        more.menu().addAction(tr("Lay a standard figure…"), functools.partial(open_tool, lay_figure.TOOL))
        more.menu().addAction(tr("Compare chain shapes…"), functools.partial(open_tool, compare_chains.TOOL))
        more.menu().addAction(tr("Export the field list…"), guarded(self._ask_for_field_list))
        more.menu().addAction(tr("Simulate measurements"), guarded(self.simulate))
        pre_analyse = functools.partial(adjuster.adjust, planned=True)
        layout.addLayout(row(more, button(tr("Pre-analyse into layers"), guarded(pre_analyse))))

    def _chosen_measure(self) -> str:
        return self._measure_box.currentData()

    def _switch_map_tool(self, tool: map_tools.PlanTool, on: bool) -> None:
        self.design_mode.setChecked(True)
        if on:
            self._show_inputs()
            self._workspace.canvas.setMapTool(tool)
        else:
            self._workspace.canvas.unsetMapTool(tool)

    def _set_design_mode(self, active: bool) -> None:
        self.live.set_active(active)
        self._follower.watch_point_layer()
        if active:
            groups.show_inputs_instead_of_result([layer.id() for layer in self._network_panel.chosen_layers()])
            for node in groups.drawn_ellipses():
                node.setItemVisibilityChecked(False)
        else:
            self.status.setText(tr("Choose a tool to begin. No measured values are needed."))
            self.answer.hide()
            self.disarm_map_tools()

    def make_way_for_results(self) -> None:
        """Live ellipses and those of a result have magnifications of their own, and must not be seen together."""
        if self.design_mode.isChecked() and groups.drawn_ellipses():
            self.leave_design_mode()

    def _show_inputs(self) -> None:
        """Before they are edited, whoever hid them."""
        layer_ids = [layer.id() for layer in self._network_panel.chosen_layers()]
        groups.show_inputs_instead_of_result(layer_ids)
        groups.reveal(layer_ids)

    def disarm_map_tools(self) -> None:
        """A drag on the map then pans it."""
        if self._workspace.canvas.mapTool() in self._map_tools:
            self._workspace.iface.actionPan().trigger()

    def leave_design_mode(self) -> None:
        self.design_mode.setChecked(False)

    def shut_down(self) -> None:
        self.leave_design_mode()
        self.live.shut_down()
        for tool in self._map_tools:
            sip.delete(tool)

    def _show_answer(self, outcome: Outcome) -> None:
        self.answer.show_blocks(outcome.blocks)
        self.answer.show()

    def derive_precision(self, point_ids: tuple[str, ...]) -> None:
        plan = self._editor.picture().network
        values = {derived.IDS.name: point_ids}
        request = Request(self._network_panel.settings(), lambda _settings, _planned: plan, values)
        self._workspace.runner.start(tr("Deriving the precision"), lambda: derived.TOOL.run(request), self._show_answer)

    def _site_request_maker(self, inputs: Inputs) -> Callable[[], Request]:
        if self._chosen_measure() not in plans.MEASURE.choices:
            raise TrigpointError(tr("The optimiser plans directions and distances. Let a sight measure one or both."))
        return self.site.request_maker(inputs, self._network_panel.settings(), self._chosen_measure())

    def rank_observations(self) -> None:
        make_request = self._site_request_maker(self._network_panel.inputs())
        self._workspace.runner.start(
            tr("Ranking observations"), lambda: most_helpful.TOOL.run(make_request()), self._show_answer
        )

    def propose(self) -> None:
        inputs = self._network_panel.inputs()
        make_request = self._site_request_maker(inputs)
        reprojection = self._workspace.to_project(inputs.crs)

        def finish(mapped: MappedOutcome[Addition]) -> Steps:
            addition = mapped.outcome.found
            self.discard_proposal()
            self._show_answer(mapped.outcome)
            if len(addition.observations):
                yield from groups.replace_in_steps(PROPOSAL_SLOT, tr("Proposal"), [mapped.layer])
                self._proposal = PendingProposal(addition, inputs.points.layer_id)
                self._proposal_buttons.show()

        self._workspace.runner.start(
            tr("Looking for a plan"), lambda: run_for_map(optimise.TOOL, make_request(), reprojection), finish
        )

    def accept_proposal(self) -> None:
        proposal = self._proposal
        if proposal is None or self._editor.point_layer().id() != proposal.point_layer_id:
            raise TrigpointError(tr("The proposal was made for another point layer. Propose again."))
        self._show_inputs()
        self._editor.add_observations(proposal.addition.observations, proposal.addition.plan)
        self.discard_proposal()
        self.design_mode.setChecked(True)

    def discard_proposal(self) -> None:
        groups.discard(PROPOSAL_SLOT)
        self._proposal = None
        self._proposal_buttons.hide()
        self.answer.hide()

    def _ask_for_field_list(self) -> None:
        path = ask_for_path(self, tr("Field list"), "field-list.csv")
        if path:
            self.export_field_list(path)

    def export_field_list(self, path: str) -> None:
        work = field_list_work(path, self._network_panel.inputs(), self._network_panel.settings())

        def finish(_nothing: None) -> None:
            self._workspace.message_bar.show(GOOD, tr("Written: {name}.", name=Path(path).name))

        self._workspace.runner.start(tr("Exporting"), work, finish, saves=True)

    def simulate(self) -> None:
        """Into a layer of its own, so that simulated values can never pass for measured ones."""
        inputs = self._network_panel.inputs()
        job = self._network_panel.job
        same_crs = Reprojection(inputs.crs, inputs.crs, inputs.context)
        seed = self._last_seed + 1
        request = Request(self._network_panel.settings(), inputs.network, {simulate.SEED.name: seed})

        def finish(mapped: MappedOutcome[Sheet]) -> Steps:
            layer = yield from fill_in_steps(mapped.layer)
            self._last_seed = seed
            groups.add_group(tr("Rehearsal"), [layer])
            rehearsal = job.successor()
            rehearsal.record.name, rehearsal.record.switches = tr("{job} rehearsal", job=job.name), []
            rehearsal.choose_layers(job.point_layer(), [layer])
            self._workspace.jobs.add(rehearsal)
            text = tr("The simulated values are a job of their own: press Adjust to rehearse.")
            self._workspace.message_bar.show(GOOD, text)

        self._workspace.runner.start(tr("Simulating"), lambda: run_for_map(simulate.TOOL, request, same_crs), finish)
