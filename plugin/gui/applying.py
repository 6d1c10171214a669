"""Apply to source layer: the adjusted coordinates as edits to the user's layers."""

from __future__ import annotations

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QProgressDialog

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ..job.outcomes import DisplayedResult
from ..layers.applying import Application, ApplyPlanner
from ..layers.inputs import Inputs
from ..layers.move_edits import edited_layers, make_move
from ..layers.source_layer import SourceLayer
from ..tasks import Steps
from .adjusting import Adjuster
from .apply_report import report_of
from .network_panel import NetworkPanel
from .workspace import Workspace


def apply_to_source(
    workspace: Workspace, network_panel: NetworkPanel, adjuster: Adjuster, displayed: DisplayedResult
) -> None:
    inputs = displayed.inputs
    planner = ApplyPlanner(displayed.result, inputs, _point_layer(inputs), _observation_layers(inputs, network_panel))

    def finish(application: Application) -> Steps:
        yield from make_move(application.move, tr("Apply adjusted coordinates"), workspace.linked_undo)
        if layers := edited_layers(application.move):
            workspace.iface.setActiveLayer(layers[-1])  # so that Undo acts on it
        banner, blocks = report_of(application)
        adjuster.show_page(blocks)
        workspace.message_bar.show(banner.standing, banner.text)

    title = tr("Applying the coordinates")
    workspace.runner.start(title, planner.plan, finish, saves=True)
    _block_the_window_meanwhile(workspace, title)


def _point_layer(inputs: Inputs) -> SourceLayer:
    layer = QgsProject.instance().mapLayer(inputs.points.layer_id)
    if not isinstance(layer, QgsVectorLayer):
        raise TrigpointError(tr("The source layer is no longer in the project. Add it, and adjust again."))
    return SourceLayer(layer, inputs.points.mapping)


def _observation_layers(inputs: Inputs, network_panel: NetworkPanel) -> list[SourceLayer]:
    """Those that were adjusted, and any that have been chosen since."""
    layer_ids = [each.layer_id for each in inputs.observations]
    if network_panel.points.layer_id() == inputs.points.layer_id:
        layer_ids += [layer.id() for layer in network_panel.observation_layers()]
    layers = [QgsProject.instance().mapLayer(layer_id) for layer_id in dict.fromkeys(layer_ids)]
    return [SourceLayer(layer, network_panel.mappings.get(layer.id())) for layer in layers if layer is not None]


def _block_the_window_meanwhile(workspace: Workspace, title: str) -> None:
    """An edit or a save by the user would fall between the reading of the layers and the writing."""
    dialog = QProgressDialog(title, tr("Cancel"), 0, 0, workspace.iface.mainWindow())
    dialog.setWindowTitle(tr("Apply to source layer"))
    dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
    dialog.canceled.connect(workspace.runner.cancel)
    dialog.rejected.connect(workspace.runner.cancel)
    workspace.runner.busy.connect(dialog.hide)
    workspace.runner.busy.connect(dialog.deleteLater)
    dialog.show()
