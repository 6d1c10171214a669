"""The main job from the dock, as a newcomer meets it."""

import json

import numpy as np
import qgis.utils
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QPoint, QTimer
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QComboBox,
    QDockWidget,
    QGroupBox,
    QLineEdit,
    QMenu,
    QMessageBox,
    QPushButton,
)

DANIAL = [11.05, 15.64, -9.34, 0.20, 11.87, 1.36, 1.18, 11.30, -6.50, 11.10, 13.22, 9.26, 9.71, -21.52]
PROJECT = QgsProject.instance()


def groups():
    return [group.name() for group in PROJECT.layerTreeRoot().findGroups()]


def edit(layer, feature, name, value):
    layer.startEditing()
    assert layer.changeAttributeValue(feature, layer.fields().indexOf(name), value)


def message(window):
    return window.iface.messageBar().currentItem().text()


def first_row(view, x=40):
    return QPoint(x, view.rowViewportPosition(0) + 8)


def danial_twice_and_kept(window):
    window.click(window.dock.network.adjust_button)
    assert "Choose a point layer" in message(window)
    window.open_example(1)
    window.picture("network-tab")
    window.adjust()
    window.adjust()
    (layer,) = PROJECT.mapLayersByName("Corrections")
    assert np.abs(np.array([each["correction"] for each in layer.getFeatures()]) - DANIAL).max() < 0.02
    window.picture("danial")
    window.dock.kept.keep("first")
    window.wait()
    window.adjust()
    assert len(PROJECT.mapLayersByName("Corrections")) == 2
    PROJECT.removeMapLayer(window.dock.network.points.currentLayer())
    assert window.dock.network.points.currentLayer() is None


def faults_can_be_zoomed_to(window):
    window.open_example(0)
    rows = window.dock.network.observation_layers()[0]
    edit(rows, 5, "target", "<b>10l</b>")
    edit(rows, 200, "sd", 0.0)
    assert window.adjust() is None
    messages = window.dock.results.messages
    assert messages.count() == 2
    assert "&lt;b&gt;10l" in message(window)
    window.click(messages.viewport(), messages.visualItemRect(messages.item(1)).center())
    assert rows.selectedFeatureIds() == [200]
    assert window.canvas.extent().width() < 500
    window.picture("faults")


def a_blunder_is_hunted(window):
    dock = window.dock
    window.open_example(0)
    PROJECT.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    points, rows = dock.network.points.currentLayer(), dock.network.observation_layers()[0]
    edit(rows, 120, "value", rows.getFeature(120)["value"] + 0.03)
    assert window.adjust().run.values("suspects", "row")[0] == 119
    dock.results.tabs.setCurrentWidget(dock.results.suspects_page)
    window.click(dock.results.suspects.viewport(), first_row(dock.results.suspects, 90))
    assert window.canvas.extent().contains(
        PROJECT.mapLayersByName("Corrections")[0].getFeature(120).geometry().boundingBox()
    )
    window.canvas.zoomByFactor(1.7)
    window.wait(seconds=1.5)
    window.dock.workspace.message_bar.clear()
    window.picture("suspects")
    window.click(dock.results.suspects.viewport(), first_row(dock.results.suspects, 9))
    result = dock.adjuster.displayed.result
    assert (result.used[119], result.suspect.any(), rows.getFeature(120)["use"]) == (False, False, "no")

    before = points.getFeature(2).geometry().asPoint()
    dock.saver.apply_to_source()
    window.wait()
    moved = points.getFeature(2)
    assert [*moved.geometry().asPoint(), moved["height"]] == result.coordinates[1].tolist()
    points.undoStack().undo()
    assert (points.getFeature(2).geometry().asPoint(), points.isModified()) == (before, False)

    dock.results.tabs.setCurrentWidget(dock.results.points_page)
    dock.results.points.sortByColumn(4, dock.results.points.horizontalHeader().sortIndicatorOrder())
    window.click(dock.results.points.viewport(), first_row(dock.results.points))
    best = int(np.nanargmin(result.sd_coordinates[:, 0]))
    assert (
        window.canvas.extent()
        .center()
        .distance(PROJECT.mapLayersByName("Adjusted points")[0].getFeature(best + 1).geometry().asPoint())
        < 10
    )
    window.picture("points-table")
    dock.adjuster.check_control()
    window.wait()
    assert "No control point stands out" in dock.results.summary.toPlainText()
    dock.adjuster.check()
    window.wait()
    assert "All points can be determined" in dock.results.summary.toPlainText()


def choose(window, button, title):
    next(each for each in window.dock.results.buttons[button].menu().actions() if title in each.text()).trigger()
    window.wait()


def the_menus_work(window):
    def name_the_file():
        dialog = QApplication.activeModalWidget()
        dialog.findChild(QLineEdit).setText(str(window.folder / "list"))
        dialog.accept()

    window.open_example(0)
    window.dock.network.options.set_values({"direction_seconds": 6})
    window.adjust()
    QTimer.singleShot(500, name_the_file)
    choose(window, 0, "PNEZD")
    assert (window.folder / "list.txt").read_text().startswith("K1,56")
    choose(window, 1, "variance")
    window.picture("variances")
    window.click(window.dock.findChild(QMessageBox).button(QMessageBox.StandardButton.Yes))
    assert 1.5 < window.dock.network.settings().direction_seconds < 2.5
    assert window.dock.adjuster.displayed.result.global_test == "passed"


def fields_are_mapped_by_hand(window):
    network = window.dock.network
    window.open_example(1)
    rows = network.observation_layers()[0]
    rows.dataProvider().renameAttributes({rows.fields().indexOf("value"): "tape"})
    rows.updateFields()
    assert window.adjust() is None
    assert "the field value is missing" in message(window)
    window.dock.tabs.setCurrentWidget(network)
    fields = next(each for each in network.findChildren(QGroupBox) if each.title() == "Fields")
    fields.setCollapsed(False)
    window.click(fields.findChild(QPushButton))
    boxes = {fields.layout().labelForField(each).text(): each for each in fields.findChildren(QComboBox)}
    box = boxes["Measured value"]
    box.setCurrentText("tape")
    box.activated.emit(box.currentIndex())
    window.picture("fields")
    assert window.adjust().result.dof == 1
    fields.setCollapsed(True)


def cancelling_leaves_nothing(window):
    window.open_example(0)
    window.dock.network.adjust_button.click()
    window.dock.cancel_button.click()
    window.wait(lambda: not QgsApplication.taskManager().countActiveTasks())
    assert (window.dock.adjuster.displayed, len(groups())) == (None, 1)


def the_project_remembers(window):
    network, path = window.dock.network, str(window.folder / "job.qgz")
    window.open_example(0)
    network.options.set_values({"confidence": 99, "tolerance_mm": 4.5})
    chosen, layer = network.settings(), network.points.currentLayer().id()
    PROJECT.write(path)
    window.clear()
    assert network.settings().confidence == 95
    PROJECT.read(path)
    assert (network.settings(), network.points.currentLayer().id()) == (chosen, layer)
    # Format 1 as released, with a key from some later version.
    stored = {
        "format": 1,
        "points": layer,
        "observations": [],
        "geoid": None,
        "settings": {"angle_unit": "dms", "later": 1},
        "mappings": {layer: {"id": "role"}},
        "off": [["a", 1, 0]],
    }
    PROJECT.writeEntry("trigpoint", "dock", json.dumps(stored))
    window.dock.jobs.restore()
    assert (network.settings().angle_unit, network.mappings, network.job.ticks) == (
        "dms",
        stored["mappings"],
        [("a", 1, 0)],
    )
    window.clear()


def unloading_leaves_nothing(window):
    def census():
        window.wait(lambda: True, 0.2)
        main = window.iface.mainWindow()
        return (
            [len(main.findChildren(kind)) for kind in (QDockWidget, QMenu, QAction)],
            len(window.canvas.scene().items()),
            len(QgsApplication.processingRegistry().providers()),
        )

    window.open_example(0)
    window.dock.design.buttons["move"].click()
    window.dock.network.adjust_button.click()
    assert qgis.utils.unloadPlugin("trigpoint")
    window.wait(lambda: not QgsApplication.taskManager().countActiveTasks(), 1.5)
    bare = census()
    assert not [each for each in window.iface.mainWindow().findChildren(QAction) if "Trigpoint" in each.text()]
    assert qgis.utils.loadPlugin("trigpoint") and qgis.utils.startPlugin("trigpoint")
    assert census() != bare
    assert qgis.utils.unloadPlugin("trigpoint")
    assert census() == bare
    PROJECT.clear()


def main(window):
    for step in (
        danial_twice_and_kept,
        faults_can_be_zoomed_to,
        a_blunder_is_hunted,
        the_menus_work,
        fields_are_mapped_by_hand,
        cancelling_leaves_nothing,
        the_project_remembers,
        unloading_leaves_nothing,
    ):
        step(window)
