"""What a person does with the dock's jobs, for the scenarios in a real window."""

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtWidgets import QApplication

PROJECT = QgsProject.instance()


def answering(window, action, *answers):
    """Each of `answers` gets the next dialog that opens."""
    waiting, errors = list(answers), []

    def answer():
        dialog = QApplication.activeModalWidget()
        if dialog is not None and waiting:
            timer.stop()
            try:
                waiting.pop(0)(dialog)
            except Exception as error:
                errors.append(error)
            finally:
                if dialog.isVisible():
                    dialog.close()
                timer.start(50)

    timer = QTimer()
    timer.timeout.connect(answer)
    timer.start(50)
    action()
    window.wait(lambda: errors or not waiting)
    timer.stop()
    if errors:
        raise errors[0]
    window.wait()


def message(window):
    item = window.iface.messageBar().currentItem()
    return "" if item is None else item.text()


def drop(window, *paths):
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    how = (Qt.DropAction.CopyAction, files, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    for event in (QDragEnterEvent(QPoint(9, 9), *how), QDropEvent(QPointF(9, 9), *how)):
        QApplication.sendEvent(window.dock, event)
        assert event.isAccepted()


def previewed(window, dialog):
    """The text of the import dialog, once it has read the files."""
    window.wait(lambda: not dialog.runner.running and not dialog._pause.isActive(), 0.05)
    return dialog.shown.report.toPlainText()


def import_files(window, *paths, prepare=None):
    def answer(dialog):
        previewed(window, dialog)
        if prepare:
            prepare(dialog)
        text = previewed(window, dialog)
        assert dialog.ok.isEnabled(), text
        dialog.ok.click()

    answering(window, lambda: drop(window, *paths), answer)


def tick(window, view, row):
    """`row` counts in the table as it is shown."""
    window.dock.tabs.setCurrentWidget(window.dock.results)
    window.dock.results.tabs.setCurrentWidget(view.parent())
    view.scrollTo(view.model().index(row, 0))
    window.click(view.viewport(), QPoint(9, view.rowViewportPosition(row) + 8))


def layer_named(name):
    (layer,) = PROJECT.mapLayersByName(name)
    return layer


def group_names():
    return [group.name() for group in PROJECT.layerTreeRoot().findGroups()]


def coordinates(run):
    places = np.column_stack([run.values("points", axis) for axis in ("east", "north", "height")])
    return dict(zip(run.values("points", "id"), places))


def switched_off(run):
    names = zip(*(run.values("observations", name) for name in ("type", "station", "target", "status", "reason")))
    return {(kind, station, target): reason for kind, station, target, status, reason in names if status == "off"}


def edit(layer, feature_id, name, value):
    layer.startEditing()
    assert layer.changeAttributeValue(feature_id, layer.fields().indexOf(name), value)


def export(window, kind, name):
    """The file's text, or None if it was not written."""
    path = window.folder / name
    window.dock.workspace.message_bar.guarded(window.dock.saver.export)(kind, str(path))
    window.wait()
    return path.read_text("utf-8") if path.exists() else None
