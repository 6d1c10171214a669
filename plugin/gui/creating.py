"""The ways to get a network into the project: new, imported, or an example."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...solver.language import tr
from ...solver.network.settings import Settings
from ...solver.report.blocks import GOOD
from ...solver.sheets.networks import empty_network, network_sheets
from ...solver.sheets.sheet import Sheet
from ...solver.writing.files import FileSet
from ..compat import ROOT, crs_definition
from ..layers.building import PreparedLayer, fill_in_steps, prepare_layer
from ..layers.geopackage import Package, refuse_taken_names, stored_layer, write_geopackage
from ..layers.groups import add_group
from ..layers.importing import import_files
from ..layers.reprojection import reprojection_between
from ..layers.stored_styles import style_of
from ..tasks import WAIT_FOR_QGIS, Steps
from .dialogs import ImportDialog, NewNetworkDialog
from .examples import EXAMPLES
from .network_panel import NetworkPanel
from .workspace import Workspace
from .zooming import zoom_to_places


def _next_step(points: Sheet) -> str:
    if not len(points):
        return tr("The layers are ready: draw on the Design tab, or with QGIS's own tools.")
    if not np.isfinite(points.shapes).any():
        return tr(
            "The network is ready: press Adjust. Its points have no positions, so the map stays empty and the results are in the tables."
        )
    return tr("The network is ready: press Adjust.")


def write_network(path: Path, package: Package) -> None:
    refuse_taken_names(path, package.sheets)
    with FileSet() as files:
        write_geopackage(files, path, package)


class NetworkCreator:
    def __init__(self, workspace: Workspace, network_panel: NetworkPanel) -> None:
        self._workspace = workspace
        self._network_panel = network_panel

    def new_network(self) -> None:
        dialog = NewNetworkDialog(self._network_panel)
        if dialog.exec():
            sheets = network_sheets(empty_network(), Settings())
            self.create_layers(tr("Network"), sheets, dialog.crs.crs(), path=dialog.geopackage_path())
        dialog.deleteLater()

    def import_network(self) -> None:
        dialog = ImportDialog(self._network_panel, self._network_panel.settings())
        if dialog.exec() and dialog.imported is not None:
            title = Path(dialog.file_paths()[0]).stem
            imported = dialog.imported
            self.create_layers(title, imported.sheets, dialog.crs.crs(), imported.settings, dialog.geopackage_path())
        dialog.deleteLater()

    def open_example(self, key: str) -> None:
        example = EXAMPLES[key]
        folder = ROOT / "examples" / key
        crs = QgsCoordinateReferenceSystem(example.crs)
        files = [folder / "points.csv", folder / "observations.csv"]
        imported = import_files(files, example.settings, crs_definition(crs))
        settings = replace(example.settings, angle_unit=imported.settings.angle_unit)
        self.create_layers(tr(example.title), imported.sheets, crs, settings)

    def create_layers(
        self,
        title: str,
        sheets: Mapping[str, Sheet],
        crs: QgsCoordinateReferenceSystem,
        settings: Settings | None = None,
        path: str = "",
    ) -> None:
        """In a GeoPackage if there is a `path`, and else temporary. They are then chosen in the dock."""
        same_crs = reprojection_between(crs, crs)
        styles = {}
        if path:
            styles = {name: style_of(sheet, crs) for name, sheet in sheets.items()}

        def work() -> list[PreparedLayer]:
            if path:
                write_network(Path(path), Package(sheets, same_crs, styles))
                return []
            return [prepare_layer(sheet, same_crs) for sheet in sheets.values()]

        def finish(temporary: list[PreparedLayer]) -> Steps:
            layers = []
            if path:
                layers = [stored_layer(path, name, sheet, crs) for name, sheet in sheets.items()]
            for prepared in temporary:
                layer = yield from fill_in_steps(prepared)
                layers.append(layer)
            if not QgsProject.instance().count():
                QgsProject.instance().setCrs(crs)
            add_group(title, layers)
            points, *observations = layers
            self._network_panel.choose(points, observations, settings)
            yield WAIT_FOR_QGIS  # it zooms to a project's first layer by itself, with no margin
            self._present(sheets["points"], crs)

        self._workspace.runner.start(tr("Making the network's layers"), work, finish, saves=True)

    def _present(self, points: Sheet, crs: QgsCoordinateReferenceSystem) -> None:
        if len(points):
            zoom_to_places(self._workspace, points.shapes[:, 0], crs, flash=False)
        self._workspace.message_bar.show(GOOD, _next_step(points))
