"""What changes the user's layers: Apply, and Design's map tools."""

import sys
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QMessageBox

sys.path.insert(0, str(Path(__file__).parents[2]))
from support.digitised import DRAWN, content, feature, line_layer, place, point_layer, saved

PROJECT = QgsProject.instance()
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def open_digitised(window, name):
    window.clear()
    points = point_layer(
        "&field=X:double&field=Y:double&field=x_design:double", lambda name: [*DRAWN[name], DRAWN[name][0]]
    )
    layers = [saved(layer, window.folder / f"{name}-{layer.name()}.gpkg") for layer in (points, line_layer())]
    PROJECT.addMapLayers(layers)
    window.wait()
    PROJECT.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    window.dock.network.choose(layers[0], layers[1:])
    window.dock.network.options.set_values({"frame": "plane"})
    window.canvas.setExtent(QgsRectangle(407_900, 5_644_900, 408_500, 5_645_650))
    window.wait()
    return layers


def message(window):
    return window.iface.messageBar().currentItem().text()


def apply(window):
    next(each for each in window.dock.results.apply_button.menu().actions() if "source" in each.text()).trigger()
    window.wait()
    assert QApplication.activeModalWidget() is None


def press(window, action):
    window.iface.mainWindow().findChild(QAction, action).trigger()
    window.wait()


def drag(window, name, pixels=40):
    """From where the point was first drawn."""
    view = window.canvas.viewport()
    pixel = window.canvas.getCoordinateTransform().transform(*DRAWN[name])
    start = QPoint(round(pixel.x()), round(pixel.y()))
    end = start + QPoint(pixels, 0)
    QTest.mousePress(view, LEFT, PLAIN, start)
    QApplication.sendEvent(view, QMouseEvent(QEvent.Type.MouseMove, QPointF(end), Qt.MouseButton.NoButton, LEFT, PLAIN))
    QTest.mouseRelease(view, LEFT, PLAIN, end)
    window.wait()


def arm(window):
    window.dock.tabs.setCurrentWidget(window.dock.design)
    window.click(window.dock.design.buttons["move"])
    assert window.dock.design.buttons["move"].isChecked()


def lines_at(lines, point):
    return sum(
        point in [(vertex.x(), vertex.y()) for vertex in each.geometry().vertices()] for each in lines.getFeatures()
    )


def adjust_apply_adjust_undo(window):
    points, lines = open_digitised(window, "applied")
    before = content(points, lines)
    window.dock.design.design_mode.setChecked(True)  # its own following of points must keep out
    first = window.adjust().result
    apply(window)
    assert "Points: 4, lines: 13" in message(window)
    assert "Fields written in “points”: X, Y" in window.dock.results.summary.toPlainText()
    window.picture("applied")
    after = content(points, lines)
    assert np.abs(window.adjust().result.coordinates - first.coordinates)[:, :2].max() < 1e-6
    press(window, "mActionUndo")
    assert (content(points, lines), points.isModified(), lines.isModified()) == (before, False, False)
    press(window, "mActionRedo")
    assert content(points, lines) == after


def cancelling_changes_nothing(window):
    points, lines = open_digitised(window, "cancelled")
    window.adjust()
    window.dock.saver.apply_to_source()
    QTest.keyClick(QApplication.activeModalWidget(), Qt.Key.Key_Escape)
    window.wait(seconds=0.3)
    assert (points.isEditable(), lines.isEditable(), QApplication.activeModalWidget()) == (False, False, None)


def tools_are_disarmed(window):
    dock, main = window.dock, window.iface.mainWindow()
    points, lines = open_digitised(window, "disarmed")
    other = QDockWidget("Other", main)
    main.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, other)
    main.tabifyDockWidget(other, dock)
    for leave in (lambda: dock.tabs.setCurrentWidget(dock.results), other.raise_, dock.close):
        dock.setUserVisible(True)
        window.wait(seconds=0.1)
        arm(window)
        leave()
        window.wait(seconds=0.1)
        centre = window.canvas.center()
        drag(window, "C", 10)
        assert not dock.design.buttons["move"].isChecked() and window.canvas.center() != centre
        assert not points.isEditable() and not lines.isEditable()
    main.removeDockWidget(other)
    dock.setUserVisible(True)
    window.wait(seconds=0.1)


def hidden_layers_are_not_edited(window):
    layers = open_digitised(window, "hidden")
    nodes = [PROJECT.layerTreeRoot().findLayer(layer) for layer in layers]
    nodes[0].setItemVisibilityChecked(False)
    arm(window)
    assert nodes[0].isVisible()
    for node in nodes:
        node.setItemVisibilityChecked(False)
        drag(window, "C")
        assert f"The layer {node.name()} is hidden" in message(window)
        assert not any(layer.isEditable() for layer in layers)
        node.setItemVisibilityChecked(True)
    window.dock.workspace.message_bar.clear()


def control_moves_only_on_a_yes(window):
    points, lines = open_digitised(window, "control")
    before = content(points, lines)
    arm(window)
    drag(window, "A")
    box = QApplication.activeModalWidget()
    window.picture("question", box)
    QTest.keyClick(box, Qt.Key.Key_Return)
    window.wait()
    assert (content(points, lines), points.isEditable()) == (before, False)
    drag(window, "A")
    window.click(QApplication.activeModalWidget().button(QMessageBox.StandardButton.Yes))
    moved = place(points, "A")
    assert moved != DRAWN["A"] and (feature(points, "A")["X"], lines_at(lines, moved)) == (moved[0], 4)
    press(window, "mActionUndo")
    assert (content(points, lines), lines.isModified()) == (before, False)
    drag(window, "C")
    assert QApplication.activeModalWidget() is None and lines_at(lines, place(points, "C")) == 5
    assert place(points, "A") == DRAWN["A"] and window.dock.design.live.picture is not None
    window.picture("dragged")


def a_datum_point_is_fixed_only_on_a_yes(window):
    points, _ = open_digitised(window, "datum")
    points.startEditing()
    points.changeAttributeValue(feature(points, "C").id(), points.fields().indexOf("role"), "datum")
    arm(window)
    window.click(window.dock.design.buttons["fix"])
    pixel = window.canvas.getCoordinateTransform().transform(*DRAWN["C"])
    for answer, role in ((QMessageBox.StandardButton.No, "datum"), (QMessageBox.StandardButton.Yes, "fixed")):
        window.click(window.canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())))
        window.click(QApplication.activeModalWidget().button(answer))
        assert feature(points, "C")["role"] == role


def a_rehearsal_is_not_applied(window):
    points, _ = open_digitised(window, "rehearsed")
    window.dock.design.simulate()
    window.wait()
    window.adjust()
    apply(window)
    window.picture("rehearsal")
    assert "rehearsal" in message(window) and not points.isEditable()


def sights_follow_other_tools(window):
    window.open_example(1)
    points, lines = window.dock.network.chosen_layers()
    arm(window)
    assert points.startEditing() and lines.startEditing()
    first = next(points.getFeatures())
    count = lines_at(lines, tuple(first.geometry().asPoint()))
    moved = first.geometry().asPoint().project(25, 0)
    points.changeGeometry(first.id(), QgsGeometry.fromPointXY(moved))
    window.wait()
    assert lines_at(lines, tuple(moved)) == count > 0


def the_plan_is_painted(window):
    open_digitised(window, "painted")
    window.wait(seconds=0.5)
    bare = window.canvas.grab().toImage()
    window.dock.design.design_mode.setChecked(True)
    window.wait(seconds=0.2)
    assert window.canvas.grab().toImage() != bare


def main(window):
    for step in (
        adjust_apply_adjust_undo,
        cancelling_changes_nothing,
        tools_are_disarmed,
        hidden_layers_are_not_edited,
        control_moves_only_on_a_yes,
        a_datum_point_is_fixed_only_on_a_yes,
        a_rehearsal_is_not_applied,
        sights_follow_other_tools,
        the_plan_is_painted,
    ):
        step(window)
