"""A network drawn from nothing with the mouse."""

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

PLACES = [
    QPoint(*pixel) for pixel in ((110, 600), (600, 620), (340, 440), (130, 260), (570, 300), (350, 130), (620, 110))
]
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def new_network(window):
    def answer():
        dialog = QApplication.activeModalWidget()
        dialog.destination.setFilePath(str(window.folder / "plan"))
        dialog.accept()

    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    QTimer.singleShot(300, answer)
    window.dock.start_actions[0].trigger()
    window.wait()
    window.canvas.setExtent(QgsRectangle(408_000, 5_645_000, 408_700, 5_645_700))
    window.dock.workspace.message_bar.clear()
    window.dock.tabs.setCurrentWidget(window.dock.design)


def main(window):
    design, map_view = window.dock.design, window.canvas.viewport()

    def use(tool, *places):
        if not design.buttons[tool].isChecked():
            window.click(design.buttons[tool])
        for place in places:
            window.click(map_view, PLACES[place] if isinstance(place, int) else place)
        QTest.mouseClick(map_view, Qt.MouseButton.RightButton) if tool == "sight" else None

    new_network(window)
    points, rows = window.dock.network.points.currentLayer(), window.dock.network.observation_layers()[0]
    assert points.editorWidgetSetup(points.fields().indexOf("role")).type() == "ValueMap"
    use("point", *range(7))
    use("fix", 0, 1)
    assert design.live.picture.loose.sum() == 5
    use("sight", 1, 0, 2, 1, 4, 2, 3, 0)
    use("sight", 3, 5, 4)
    assert (rows.featureCount(), design.live.picture.loose.sum()) == (27, 1)
    assert "Still loose: P7" in design.status.text()
    window.dock.network.options.set_values({"tolerance_mm": 9})
    window.picture("design")

    use("move")
    magnify, before = design.live.magnification, design.live.picture.result.ellipses[5, 0]
    feature = int(design.live.picture.network.points.row[5])
    place = points.getFeature(feature).geometry().asPoint()
    QTest.mousePress(map_view, LEFT, PLAIN, PLACES[5])
    for step in range(1, 9):
        QApplication.sendEvent(
            map_view,
            QMouseEvent(
                QEvent.Type.MouseMove, QPointF(PLACES[5] + QPoint(0, -12 * step)), Qt.MouseButton.NoButton, LEFT, PLAIN
            ),
        )
    window.wait()
    dragged = design.live.picture.result.ellipses[5, 0]
    assert dragged > before
    QTest.mouseRelease(map_view, LEFT, PLAIN, PLACES[5] + QPoint(0, -96))
    window.wait()
    assert (design.live.magnification, abs(design.live.picture.result.ellipses[5, 0] - dragged) < 1e-9) == (
        magnify,
        True,
    )

    def attached():
        return sum(
            each.geometry().distance(points.getFeature(feature).geometry()) < 1e-6 for each in rows.getFeatures()
        )

    assert attached() == 6
    window.iface.activeLayer().undoStack().undo()
    window.wait()
    assert (attached(), abs(design.live.picture.result.ellipses[5, 0] - before) < 1e-9) == (6, True)
    points.changeGeometry(feature, QgsGeometry.fromPointXY(place.project(25, 0)))  # as QGIS's own tools do
    window.wait()
    assert design.live.picture.result.ellipses[5, 0] != before
    points.undoStack().undo()
    window.wait()

    dof = design.live.picture.result.dof
    use("off", (PLACES[2] + PLACES[4]) / 2)
    assert design.live.picture.result.dof == dof - 3
    use("off", (PLACES[2] + PLACES[4]) / 2)
    use("pick", 0, 5)
    assert "Error across the line" in design.answer.toPlainText()
    window.picture("derived")
    use("point")
    design.propose()
    window.wait()
    window.picture("proposal")
    design.accept_proposal()
    window.wait()
    assert "All tolerances are met" in design.status.text()
    assert points.commitChanges() and rows.commitChanges()
    design.export_field_list(str(window.folder / "list.csv"))
    window.wait()
    assert len((window.folder / "list.csv").read_text().splitlines()) == rows.featureCount() + 1
    window.dock.adjuster.adjust(planned=True)
    window.wait()
    assert window.dock.adjuster.displayed.run.verdict.text == "The plan meets the tolerances."
    design.simulate()
    window.wait()
    assert 0.3 < window.adjust().result.sigma_ratio < 2
