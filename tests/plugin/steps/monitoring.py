"""The dam from its example to its report, and a job that grows by field books and a list."""

import json
import sys
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QPoint, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLineEdit

sys.path.insert(0, str(Path(__file__).parents[2]))
from support import days
from support.hands import PROJECT, answering, edit, group_names, import_files, layer_named, message
from support.layers import drawn

DAM = "Dam, four epochs (simulated)"
LAYERS = ("Displacements", "Movement in plan", "Confidence ellipses", "Height changes", "Tracks and velocities")


class Viewer(QObject):
    """In place of the desktop's program for a report."""

    def __init__(self):
        super().__init__()
        self.names = []

    @pyqtSlot(QUrl)
    def note(self, url):
        self.names.append(url.fileName())


def compare(window):
    job = window.dock.jobs.present
    earlier = job.compared.run
    window.dock.tabs.setCurrentWidget(window.dock.monitoring)
    window.click(window.dock.monitoring.compare_button)
    assert job.compared.run is not earlier and not job.compared.changes, message(window)
    return job.compared.run


def latest(run, field):
    is_latest = run.values("displacements", "latest")
    return dict(zip(*(run.values("displacements", name)[is_latest].tolist() for name in ("id", field))))


def held(run):
    return sorted(name for name, stable in latest(run, "stable").items() if stable == "yes")


def epochs_page(window):
    panel = window.dock.monitoring
    window.dock.tabs.setCurrentWidget(panel)
    panel.tabs.setCurrentWidget(panel.epochs)
    window.wait()
    return panel.epochs


def type_into(window, line, text):
    line.selectAll()
    QTest.keyClick(line, Qt.Key.Key_Delete)
    QTest.keyClicks(line, text)
    QTest.keyClick(line, Qt.Key.Key_Return)
    window.wait()


def choose(window, button, words):
    button.menu().aboutToShow.emit()
    next(each for each in button.menu().actions() if words in each.text()).trigger()
    window.wait()


def export(window, kind, name):
    path = window.folder / name
    window.dock.workspace.message_bar.guarded(window.dock.monitoring.saver.export)(kind, str(path))
    window.wait()
    return path


def drawn_epochs(window):
    settings = window.canvas.mapSettings()
    return {feature["epoch"] for name in LAYERS[:4] for feature in drawn(layer_named(name), settings)}


def from_example_to_report(window):
    dock, panel = window.dock, window.dock.monitoring
    window.open_example([each.text() for each in dock.examples.actions()].index(DAM))
    assert dock.tabs.currentWidget() is panel and len(panel.epochs.table.epochs) == 4
    run = compare(window)
    assert held(run) == ["R1", "R3", "R4", "R5", "R6"] and not run.findings
    assert run.verdict.text in panel.summary.page.toPlainText()
    assert dock.minimumSizeHint().height() < 480  # with QGIS's own bars, on a screen of 768 pixels

    def title_block(dialog):
        dialog.client.setText("Lake & Sons <b>")
        dialog.accept()

    def file_name(dialog):
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(window.folder / "dam.pdf"))
        dialog.accept()

    opened = Viewer()
    QDesktopServices.setUrlHandler("file", opened, "note")
    answering(window, panel.report_button.click, title_block, file_name)
    QDesktopServices.unsetUrlHandler("file")
    assert opened.names == ["dam.pdf"] and (window.folder / "dam.pdf").stat().st_size > 20_000
    assert "Lake &amp; Sons &lt;b&gt;" in export(window, "html", "dam.html").read_text("utf-8")


def chart_and_slider(window):
    panel, run = window.dock.monitoring, window.dock.jobs.present.compared.run
    page = panel.displacements
    panel.tabs.setCurrentWidget(page)
    assert page.chart.track.name == "C4"
    window.click(page.table.viewport(), QPoint(9, page.table.rowViewportPosition(1) + 8))
    assert page.chart.track.name == "C5"
    window.click(panel.pick_button)
    place = run.places[run.values("places", "id") == "R2"][0]
    pixel = window.canvas.getCoordinateTransform().transform(*place.tolist())
    window.click(window.canvas.viewport(), QPoint(int(pixel.x()) + 4, int(pixel.y())))
    assert page.chart.track.name == page.table.currentIndex().data() == "R2"

    assert drawn_epochs(window) == {4}
    window.click(panel.slider_button)
    for epoch in (2, 3, 4):
        assert (drawn_epochs(window), page.epoch.currentData()) == ({epoch}, epoch)
        panel.slider.controller.next()
    page.epoch.setCurrentIndex(1)
    page.epoch.activated.emit(1)
    assert drawn_epochs(window) == {3}
    window.click(panel.slider_button)
    assert (drawn_epochs(window), page.epoch.currentData()) == ({4}, 4)


def edit_undo_and_compare_again(window):
    dock, job = window.dock, window.dock.jobs.present
    layer_ids, (observations,) = [layer_named(name).id() for name in LAYERS], job.observation_layers()
    edit(observations, 1, "value", 1.0)
    window.wait()
    assert dock.job_bar.notice.isVisible() and f"OUT OF DATE · Monitoring: {DAM}" in group_names()
    assert not export(window, "csv", "stale.csv").exists() and "Press Compare first" in message(window)
    observations.undoStack().undo()
    window.wait()
    assert not job.compared.changes and not dock.job_bar.notice.isVisible()
    observations.rollBack()
    window.wait()
    assert not job.compared.changes
    fields = observations.fields().names()
    for subset in ("target <> 'C1'", ""):
        observations.setSubsetString(subset)
        window.wait()
        assert (observations.fields().names(), bool(job.compared.changes)) == (fields, bool(subset))

    page = epochs_page(window)
    page.table.ticks["2025-04-15"].click()
    layer = layer_named("Displacements")
    layer.selectByExpression("id IN ('R1', 'R3', 'R4', 'R5')")
    choose(window, page.options.choose_button, "selected")
    layer.removeSelection()
    assert job.compared.changes == ["choices"]
    run = compare(window)
    assert held(run) == ["R1", "R3", "R4", "R5"] and layer.featureCount() == 40
    assert [layer_named(name).id() for name in LAYERS] == layer_ids


def assert_shown_without_computing(window, made):
    panel, job = window.dock.monitoring, window.dock.jobs.present
    assert (job.fresh_comparison, job.compared.run.made, list(job.compared.changes)) == (None, made, [])
    assert window.dock.tabs.currentWidget() is panel and panel.displacements.chart.track is not None
    assert job.compared.run.verdict.text in panel.summary.page.toPlainText()
    assert len(drawn_epochs(window)) == 1 and layer_named("Displacements").temporalProperties().isActive()


def save_and_reopen(window):
    made, project = window.dock.jobs.present.compared.run.made, str(window.folder / "dam.qgz")
    for _time in range(2):
        assert PROJECT.write(project)
        window.clear()
        assert not window.dock.monitoring.export_button.isEnabled()
        assert PROJECT.read(project)
        window.wait()
        assert_shown_without_computing(window, made)
    assert epochs_page(window).table.ticks["2025-04-15"].isChecked()
    assert len(json.loads(export(window, "json", "dam.json").read_text("utf-8"))["epochs"]) == 3
    window.click(window.dock.monitoring.summary.buttons[-1])  # back to the search
    assert "R6" in held(window.dock.jobs.present.compared.run)


def field_books_and_a_list(window):
    """The free station FS stands elsewhere on the second day, when P2 has moved by 30 mm."""
    dock, folder = window.dock, window.folder
    first = {**days.PLACES, "FS": days.ORIGIN + (110, 110, 111)}
    second = {**first, "FS": days.ORIGIN + (120, 30, 112), "P2": first["P2"] + (0.03, 0, 0)}
    free = {"FS": "K1 K2 K3 P1 P2 P3"}
    (folder / "control.csv").write_text(days.control_list().replace("\n", ",datum\n").replace("datum", "role", 1))
    (folder / "spring.gsi").write_text(days.book({**days.FIRST_DAY, **free}, 1, first, noise=0.5))
    (folder / "autumn.gsi").write_text(days.book(days.FIRST_DAY, 2, second, noise=0.5))
    (folder / "more.gsi").write_text(days.book(free, 3, second, noise=0.5))
    window.clear()
    import_files(window, folder / "control.csv", folder / "spring.gsi")
    epochs_page(window)
    window.click(dock.monitoring.compare_button)
    assert "two epochs" in message(window) and dock.tabs.currentWidget() is dock.monitoring
    import_files(window, folder / "autumn.gsi", folder / "more.gsi")
    dates = epochs_page(window).table.dates
    for name, date in (("spring.gsi", "2025-03-18"), ("autumn.gsi", "30.9.2025"), ("more.gsi", "soon")):
        type_into(window, dates[name], date)
    window.click(dock.monitoring.compare_button)
    assert "“soon” is no date" in message(window)
    type_into(window, dates["more.gsi"], "2025-09-30")
    run = compare(window)
    assert run.values("epochs", "name").tolist() == ["spring.gsi", "autumn.gsi + more.gsi"]
    assert {name for name, verdict in latest(run, "verdict").items() if verdict == "moved"} == {"P2"}
    assert abs(latest(run, "d_e_mm")["P2"] - 30) < 3 and not any("FS" in name for name in latest(run, "verdict"))
    assert "adjusted together" in window.adjust().run.summary[1].text

    third = {**days.PLACES, "P2": first["P2"] + (0.06, 0, 0)}
    rows = "".join(f"{name},{','.join(map(str, place))},1,1,1\n" for name, place in third.items() if name < "P4")
    (folder / "list.csv").write_text("id,east,north,height,sd_east,sd_north,sd_height\n" + rows)
    PROJECT.addMapLayer(QgsVectorLayer(str(folder / "list.csv"), "GNSS 2026-03-20"))
    choose(window, epochs_page(window).lists_button, "GNSS")
    run = compare(window)
    assert run.values("epochs", "date")[-1] == "2026-03-20" and abs(latest(run, "d_e_mm")["P2"] - 60) < 4
    assert not dock.jobs.present.changes  # the adjustment does not read the list

    dock.job_actions.save_copy(folder / "copy.gpkg")
    window.wait()
    window.clear()
    dock.job_actions.open(folder / "copy.gpkg")
    window.wait()
    assert_shown_without_computing(window, run.made)
    assert epochs_page(window).table.dates["autumn.gsi"].text() == "30.9.2025"
    assert export(window, "csv", "copy.csv").exists(), message(window)


def main(window):
    for part in (
        from_example_to_report,
        chart_and_slider,
        edit_undo_and_compare_again,
        save_and_reopen,
        field_books_and_a_list,
    ):
        part(window)
