"""The classical tools through their Processing dialogs, with their maps."""

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget

from trigpoint.plugin.job.record import JobRecord
from trigpoint.plugin.layers.importing import import_files
from trigpoint.solver.network.settings import Settings

POINTS = "id,east,north,role\nChurch,0,620,fixed\nMast,820,700,fixed\nTower,900,90,fixed\nPillar,120,-80,fixed\nN,,,"
RAYS = "from,to,direction [gon]\nN,Church,0.0000\nN,Mast,99.3866\nN,Tower,181.3638\nChurch,Mast,0.0000\nChurch,N,47.9997\nPillar,Tower,0.0000\nPillar,N,366.4268\n"


def run_from_menu(window, title, name, **values):
    """Open the dialog from the menu, press Run, and look at the map."""
    before, problems = set(QgsProject.instance().mapLayers()), []

    def answer():
        dialog = QApplication.activeModalWidget() or next(
            each for each in QApplication.topLevelWidgets() if each.isVisible() and hasattr(each, "runButton")
        )
        try:
            dialog.setParameters(values)
            window.picture(f"dialog-{name}", dialog)
            dialog.runButton().click()
            window.wait(dialog.runButton().isEnabled, 0.5)
            problems.extend([] if dialog.results() else [f"{title} gave no result"])
        finally:
            dialog.close()

    QTimer.singleShot(700, answer)
    (action,) = (
        each
        for group in window.plugin.menu.actions()[-4:]
        if group.menu()
        for each in group.menu().actions()
        if each.text().endswith(f"({title})…") or each.text().startswith(title)
    )
    action.trigger()
    assert not problems, problems
    added = [layer for key, layer in QgsProject.instance().mapLayers().items() if key not in before]
    assert all(layer.renderer().type() in ("RuleRenderer", "singlebandpseudocolor") for layer in added)
    window.dock.workspace.message_bar.clear()
    for panel in window.iface.mainWindow().findChildren(QDockWidget):
        panel.setVisible(panel.objectName() in ("Layers", "TrigpointDock"))
    window.picture(f"window-{name}")
    window.picture(name, window.canvas)
    return {layer.name() for layer in added}


def main(window):
    window.open_example(1)
    assert {"Truss of condition 1", "Figures", "Corrections"} <= run_from_menu(
        window, "Danial", "truss", CONDITION=1, SIGMA=2
    )
    window.open_example(2)
    assert "Truss of condition 1" in run_from_menu(window, "Kabeláč", "volumes", CONDITION=1)
    window.open_example(3)
    assert "Shifts of the control" in run_from_menu(window, "Wellisch", "old-control")
    window.clear()
    for name, text in (("points", POINTS), ("rays", RAYS)):
        (window.folder / f"{name}.csv").write_text(text)
    imported = import_files([window.folder / "points.csv", window.folder / "rays.csv"], Settings())
    window.dock.creator.create_job(
        JobRecord("Rays", settings=vars(imported.settings).copy()), imported.sheets, QgsCoordinateReferenceSystem()
    )
    window.wait()
    inputs = set(QgsProject.instance().mapLayers())
    assert len(run_from_menu(window, "Single point", "single-point")) == 4
    QgsProject.instance().removeMapLayers(list(set(QgsProject.instance().mapLayers()) - inputs))
    window.dock.network.points.currentLayer().selectByIds([1, 2, 3])
    assert len(run_from_menu(window, "Map the precision", "precision-map")) == 1
