"""The ways to get a network into the project: new, imported, or an example."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...solver.language import mark, tr
from ...solver.network.settings import Settings
from ...solver.sheets.networks import empty_network, network_sheets
from ...solver.sheets.sheet import Sheet
from ..compat import ROOT, crs_definition
from ..layers.building import Prepared, Target, filling, prepare
from ..layers.groups import add_group
from ..layers.importing import import_files
from ..layers.storage import stored_layer, style_of, write_geopackage
from .desk import Desk
from .dialogs import ImportDialog, NewNetworkDialog
from .network_panel import NetworkPanel


class Example(NamedTuple):
    title: str
    crs: str = ""
    settings: Settings = Settings()


EXAMPLES = {
    "site": Example(
        mark("Building site (simulated, 3D)"),
        "EPSG:25833",
        Settings(
            angle_unit="gon",
            geoid_height=45.0,
            distance_mm=1.0,
            distance_ppm=1.5,
            direction_seconds=2.0,
            zenith_seconds=2.0,
        ),
    ),
    "danial": Example(mark("Danial's chain of distances")),
    "kabelac": Example(mark("Kabeláč's Tatra network")),
    "wellisch": Example(mark("Wellisch's triangle"), settings=Settings(sigma="apriori")),
}


def _next_step(points: Sheet) -> str:
    if not len(points):
        return tr("The layers are ready: draw on the Design tab, or with QGIS's own tools.")
    if not np.isfinite(points.shapes).any():
        return tr(
            "The network is ready: press Adjust. Its points have no positions, so the map stays empty and the results are in the tables."
        )
    return tr("The network is ready: press Adjust.")


class Starter:
    def __init__(self, desk: Desk, panel: NetworkPanel) -> None:
        self.desk, self.panel = desk, panel

    def new_network(self) -> None:
        dialog = NewNetworkDialog(self.panel)
        if dialog.exec():
            self.place(
                tr("Network"), network_sheets(empty_network(), Settings()), dialog.crs.crs(), dialog.path(), None
            )
        dialog.deleteLater()

    def import_network(self) -> None:
        dialog = ImportDialog(self.panel, self.panel.settings())
        if dialog.exec() and dialog.imported is not None:
            self.place(
                Path(dialog.paths()[0]).stem,
                dialog.imported.sheets,
                dialog.crs.crs(),
                dialog.path(),
                dialog.imported.settings,
            )
        dialog.deleteLater()

    def open_example(self, key: str) -> None:
        example, folder = EXAMPLES[key], ROOT / "examples" / key
        crs = QgsCoordinateReferenceSystem(example.crs)
        imported = import_files(
            [folder / "points.csv", folder / "observations.csv"], example.settings, crs_definition(crs)
        )
        self.place(
            tr(example.title),
            imported.sheets,
            crs,
            "",
            replace(example.settings, angle_unit=imported.settings.angle_unit),
        )

    def place(
        self,
        title: str,
        sheets: Mapping[str, Sheet],
        crs: QgsCoordinateReferenceSystem,
        path: str,
        settings: Settings | None,
    ) -> None:
        """Make the layers, in a GeoPackage if there is a `path`, and choose them in the dock."""
        target = Target(crs, crs, QgsProject.instance().transformContext())
        styles = {name: style_of(sheet, crs) for name, sheet in sheets.items()} if path else {}

        def work() -> list[Prepared]:
            if path:
                write_geopackage(path, sheets, styles, target, overwrite=False)
                return []
            return [prepare(sheet, target) for sheet in sheets.values()]

        def finish(prepared: list[Prepared]) -> Iterator[bool | None]:
            layers = [stored_layer(path, name, sheet, crs) for name, sheet in sheets.items() if path]
            for each in prepared:
                layers.append((yield from filling(each)))
            if not QgsProject.instance().count():
                QgsProject.instance().setCrs(crs)
            add_group(title, layers)
            self.panel.choose(layers[0], layers[1:], settings)
            yield True  # QGIS zooms to a project's first layer by itself, with no margin
            if len(sheets["points"]):
                self.desk.zoom(sheets["points"].shapes[:, 0], crs, flash=False)
            self.desk.tell("good", _next_step(sheets["points"]))

        self.desk.runner.start(tr("Making the network's layers"), work, finish, saves=True)
