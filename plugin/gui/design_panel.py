"""The Design tab: map tools with live ellipses, tolerances, and the optimiser."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QAction, QCheckBox, QGridLayout, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...solver import job
from ...solver.design.optimiser import most_helpful, optimise
from ...solver.design.sights import MEASURING, Site
from ...solver.errors import TrigpointError
from ...solver.language import mark, tr
from ...solver.network.settings import ALTA_NSPS, Option, options_in
from ...solver.quality.derived import derive_all
from ...solver.report import tools, words
from ...solver.report.page import Block
from ...solver.sheets.networks import field_list, proposal_sheet, simulated_sheet
from ...solver.writing.exports import write_csv
from ..compat import icon
from ..layers import groups
from ..layers.building import Target, filling, prepare
from ..layers.reading import SiteInputs, Snapshot
from . import map_tools
from .adjusting import Adjuster
from .desk import Desk
from .exports import ask_for_path
from .live import Live
from .network_panel import NetworkPanel
from .widgets import Filter, LayerBox, Options, Page, button, choice_box, column, folded, form, note, row, scrolling

_SITE = {
    "longest": Option("", mark("Longest sight"), Site.longest, least=0.01, unit="m"),
    "setup_cost": Option("", mark("Cost of a set-up"), Site.setup_cost),
    "sight_cost": Option("", mark("Cost of a sight"), Site.sight_cost),
    "eye_height": Option("", mark("Sight above the terrain"), Site.eye_height, unit="m"),
}


class DesignPanel(QWidget):
    def __init__(
        self, desk: Desk, panel: NetworkPanel, adjuster: Adjuster, open_algorithm: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.desk, self.panel, self.adjuster, self.live = desk, panel, adjuster, Live(desk, panel)
        self.plan = map_tools.PlanEditor(self.live)
        self._proposal: Any = None
        self._seed = 0
        outer = column(self)
        layout = scrolling(outer)
        self.switch = QCheckBox(tr("Design mode: ellipses follow every edit"))
        self.switch.toggled.connect(self._switched)
        self.measuring = choice_box((tr(label), place) for place, label in enumerate(MEASURING))
        self.status, self.answer = note(tr("Choose a tool to begin. No measured values are needed.")), Page()
        self.status.setMinimumHeight(6 * self.fontMetrics().height())
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.live.updated.connect(self.status.setText)
        self.answer.setMinimumHeight(190)
        self.answer.hide()
        layout.addWidget(self.switch)
        self._lay_out_tools(layout)
        top = form()
        top.addRow(tr("A sight measures"), self.measuring)
        layout.addLayout(top)
        layout.addWidget(self.status)
        layout.addWidget(self.answer)
        tolerances = folded(tr("Tolerances"), layout, collapsed=False)[1]
        panel.options.lay_out(tolerances, options_in("tolerances"))
        preset = button(
            tr("ALTA/NSPS"),
            functools.partial(panel.options.set_values, ALTA_NSPS),
            tr("20 mm + 50 ppm between neighbours, at 95 %"),
        )
        tolerances.addRow(row(preset, button(tr("Refit the ellipses' size"), self.live.refit)))
        self._lay_out_optimiser(layout)
        layout.addStretch()
        more: list[tuple[str, Callable[[], object]]] = [
            (tr("Lay a standard figure…"), functools.partial(open_algorithm, "layfigure")),
            (tr("Compare chain shapes…"), functools.partial(open_algorithm, "comparechains")),
            (tr("Export the field list…"), desk.guarded(self._ask_for_field_list)),
            (tr("Simulate measurements"), desk.guarded(self.simulate)),
        ]
        outer.addLayout(
            row(button(tr("More"), more), button(tr("Pre-analyse into layers"), desk.guarded(adjuster.adjust, True)))
        )

    def _lay_out_tools(self, layout: QVBoxLayout) -> None:
        plan, grid = self.plan, QGridLayout()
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
        self.buttons = {}
        for place, (name, (tool, title, tip)) in enumerate(self.tools.items()):
            action, widget = QAction(icon(name), title, self), QToolButton()
            action.setCheckable(True)
            action.setToolTip(tip)
            action.triggered.connect(lambda checked, chosen=tool: self._take_up(chosen, checked))
            tool.setAction(action)
            widget.setDefaultAction(action)
            widget.setIconSize(QSize(20, 20))
            widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            grid.addWidget(widget, place // 3, place % 3)
            self.buttons[name] = widget
        layout.addLayout(grid)

    def _lay_out_optimiser(self, layout: QVBoxLayout) -> None:
        box, self.site = folded(tr("Optimiser"), layout, collapsed=False)[1], Options(self)
        self.site.lay_out(box, _SITE)
        self.obstacles, self.terrain = LayerBox(Filter.PolygonLayer), LayerBox(Filter.RasterLayer)
        box.insertRow(3, tr("Obstacles"), self.obstacles)
        box.insertRow(4, tr("Terrain"), self.terrain)
        box.addRow(
            row(
                button(tr("Propose a plan"), self.desk.guarded(self.propose)),
                button(tr("What helps most?"), self.desk.guarded(self.find_help)),
            )
        )
        self.deciding = QWidget()
        column(self.deciding, 0).addLayout(
            row(button(tr("Accept proposal"), self.desk.guarded(self.accept)), button(tr("Discard"), self.discard))
        )
        layout.insertWidget(layout.indexOf(self.answer) + 1, self.deciding)
        self.deciding.hide()

    def _measured(self) -> tuple[bool, bool]:
        return list(MEASURING.values())[self.measuring.currentData()]

    def _take_up(self, tool: map_tools.PlanTool, checked: bool) -> None:
        self.switch.setChecked(True)
        self.desk.canvas.setMapTool(tool) if checked else self.desk.canvas.unsetMapTool(tool)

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

    def _tell(self, blocks: list[Block]) -> None:
        self.answer.show_blocks(blocks)
        self.answer.show()

    def derive(self, ids: tuple[str, ...]) -> None:
        network, settings = self.plan.picture().network, self.panel.settings()

        def work() -> list[Block]:
            result = job.adjust_or_pre_analyse(network, settings)
            return tools.derived_blocks(result, derive_all(result, ids))

        self.desk.runner.start(tr("Deriving the precision"), work, self._tell)

    def _on_site(self, title: str, work: Callable[..., Any], finish: Callable[[Any], Iterator[None] | None]) -> None:
        inputs, settings, obstacles = self.panel.inputs(), self.panel.settings(), self.obstacles.currentLayer()
        directions, distances = self._measured()
        site = SiteInputs(
            Site(directions=directions, distances=distances, **self.site.values()),
            None if obstacles is None else Snapshot(obstacles),
            self.terrain.currentLayer(),
        )
        target = self.desk.target(inputs.crs)

        def on_network() -> Any:
            network = inputs.network(settings, planned=True)
            return work(network, settings, site.around(network, inputs), target)

        self.desk.runner.start(title, on_network, finish)

    def find_help(self) -> None:
        self._on_site(
            tr("Ranking observations"),
            lambda network, settings, site, _: tools.help_blocks(network, most_helpful(network, settings, site)),
            self._tell,
        )

    def propose(self) -> None:
        def work(network: Any, settings: Any, site: Site, target: Target) -> Any:
            proposal = optimise(network, settings, site)
            return (
                network,
                proposal.added,
                prepare(proposal_sheet(network, proposal.added), target),
                [tools.proposal_text(proposal), *words.sentences(proposal.result)[1:]],
            )

        def finish(outcome: Any) -> Iterator[None]:
            network, added, prepared, blocks = outcome
            self.discard()
            self._tell(blocks)
            if len(added):
                yield from groups.showing(tr("Proposal"), [prepared], "proposal")
                self._proposal = network, added, self.panel.points.currentLayer().id()
                self.deciding.show()

        self._on_site(tr("Looking for a plan"), work, finish)

    def accept(self) -> None:
        network, added, layer_id = self._proposal
        if self.plan.editor().layer.id() != layer_id:
            raise TrigpointError(tr("The proposal was made for another point layer. Propose again."))
        self.plan.add_observations(added, network)
        self.discard()
        self.switch.setChecked(True)

    def discard(self) -> None:
        groups.discard("proposal")
        self._proposal = None
        self.deciding.hide()
        self.answer.hide()

    def _ask_for_field_list(self) -> None:
        if path := ask_for_path(self, tr("Field list"), "field-list.csv"):
            self.export_field_list(path)

    def export_field_list(self, path: str) -> None:
        inputs, settings = self.panel.inputs(), self.panel.settings()

        def work() -> str:
            write_csv({"list": field_list(job.pre_analyse(inputs.network(settings, planned=True), settings))}, path)
            return path

        self.desk.runner.start(
            tr("Exporting"), work, lambda name: self.desk.tell("good", tr("Written: {name}", name=name)), saves=True
        )

    def simulate(self) -> None:
        """Into a layer of its own, so that simulated values can never pass for measured ones."""
        inputs, settings = self.panel.inputs(), self.panel.settings()
        target, seed = Target(inputs.crs, inputs.crs, inputs.context), self._seed + 1

        def finish(prepared: Any) -> Iterator[None]:
            layer = yield from filling(prepared)
            self._seed = seed
            groups.add_group(tr("Rehearsal"), [layer])
            self.panel.choose(self.panel.points.currentLayer(), [layer])
            self.desk.tell(
                "good", tr("The simulated layer is now chosen on the Network tab: press Adjust to rehearse.")
            )

        self.desk.runner.start(
            tr("Simulating"),
            lambda: prepare(simulated_sheet(inputs.network(settings, planned=True), settings, seed), target),
            finish,
        )
