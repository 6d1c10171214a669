"""One job through its life. Each part runs in a QGIS of its own, with an empty profile."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsPrintLayout,
)
from qgis.PyQt.QtGui import QColor

from trigpoint.plugin.job import store
from trigpoint.plugin.job.presets import read_presets

sys.path.insert(0, str(Path(__file__).parents[2]))
from support import days
from support.hands import (
    PROJECT,
    answering,
    coordinates,
    drop,
    edit,
    export,
    group_names,
    import_files,
    layer_named,
    message,
    previewed,
    switched_off,
    tick,
)

BLUNDER = ("slope_distance", "P1", "P2")
PINK = "#ff00aa"


def remember(window, **facts):
    (window.folder / "facts.json").write_text(json.dumps({**recall(window), **facts}, default=np.ndarray.tolist))


def recall(window):
    path = window.folder / "facts.json"
    return json.loads(path.read_text()) if path.exists() else {}


def ellipse_rule():
    return layer_named("Error ellipses").renderer().rootRule().children()[0]


def assert_near_the_truth(run, count):
    found = coordinates(run)
    assert len(found) == count
    assert max(np.abs(place - days.PLACES[name]).max() for name, place in found.items()) < 0.006


def assert_shown_without_adjusting(window, wanted):
    dock = window.dock
    job = dock.jobs.present
    assert (job.fresh, list(job.changes), dock.job_bar.notice.isVisible()) == (None, [], False), job.changes
    assert {name: place.tolist() for name, place in coordinates(job.run).items()} == wanted
    assert job.run.verdict.text in dock.results.summary.toPlainText()
    assert dock.results.points.model().rowCount() == layer_named("Adjusted points").featureCount() == len(wanted)
    assert PROJECT.layerTreeRoot().findLayer(layer_named("Adjusted points")).isVisible()
    assert window.canvas.extent().contains(layer_named("Adjusted points").extent())
    assert ellipse_rule().symbol().color().name() == PINK
    assert switched_off(job.run) == {BLUNDER: "<b>wrong prism</b>"}


def first_day(window):
    dock, folder = window.dock, window.folder
    (folder / "control.csv").write_text(days.control_list())
    (folder / "day1.gsi").write_text(days.book(days.FIRST_DAY, 1, blunder=("P1", "P2", 0.034)))

    def declare(dialog):
        dialog.files.boxes["control.csv"].setCurrentIndex(1)
        dialog.name.setText("Harbour")
        dialog.crs.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
        previewed(window, dialog)
        window.picture("1-import", dialog)

    import_files(window, folder / "control.csv", folder / "day1.gsi", prepare=declare)
    dock.network.options.set_values({"frame": "plane", "distance_ppm": 1})
    dock.network.instrument.save("TS 3″")
    window.picture("2-imported")
    assert "Suspect" in window.adjust().run.verdict.text
    layer_ids = set(PROJECT.mapLayers())
    tick(window, dock.results.suspects, 0)
    assert list(switched_off(dock.jobs.present.run)) == [BLUNDER]
    window.picture("3-switched-off")

    def give_reason(dialog):
        dialog.setTextValue("<b>wrong prism</b>")
        dialog.accept()

    dock.results.suspects.selectRow(dock.results.suspects.model().rowCount() - 1)
    answering(window, dock.results.reason_buttons[1].click, give_reason)
    window.canvas.zoomToFullExtent()
    ellipse_rule().symbol().setColor(QColor(PINK))
    layout = QgsPrintLayout(PROJECT)
    layout.initializeDefaults()
    layout.setName("Sheet")
    sheet = QgsLayoutItemMap(layout)
    sheet.attemptResize(QgsLayoutSize(200, 200))
    sheet.setLayers([layer_named(name) for name in ("Adjusted points", "Error ellipses", "Corrections")])
    sheet.setKeepLayerSet(True)
    sheet.zoomToExtent(window.canvas.extent())
    layout.addLayoutItem(sheet)
    layout.addLayoutItem(QgsLayoutItemLegend(layout))
    PROJECT.layoutManager().addLayout(layout)
    run = window.adjust().run
    assert_near_the_truth(run, 6)
    assert (set(PROJECT.mapLayers()), ellipse_rule().symbol().color().name()) == (layer_ids, PINK)
    assert PROJECT.write(str(folder / "site.qgz"))
    window.picture("4-saved")
    assert dock.jobs.present.path == folder / "Harbour.gpkg"
    assert all(layer.source().startswith(str(folder / "Harbour.gpkg")) for layer in PROJECT.mapLayers().values())
    assert not PROJECT.isDirty()
    remember(window, first=coordinates(run), layer_ids=sorted(layer_ids), label=ellipse_rule().label())


def second_day_and_crash(window):
    dock, folder, facts = window.dock, window.folder, recall(window)
    assert window.iface.addProject(str(folder / "site.qgz"))
    window.picture("5-reopened")
    assert_shown_without_adjusting(window, facts["first"])
    assert (PROJECT.isDirty(), read_presets(), dock.network.instrument.choice.currentText()) == (False, {}, "TS 3″")
    assert "&lt;b&gt;wrong prism" in export(window, "html", "first.html")

    def see_it_refused(dialog):
        assert "in the job already" in previewed(window, dialog) and not dialog.ok.isEnabled()

    shutil.copy(folder / "day1.gsi", folder / "renamed.gsi")
    answering(window, lambda: drop(window, folder / "renamed.gsi"), see_it_refused)
    (folder / "day2.gsi").write_text(days.book(days.SECOND_DAY, 2).replace("000K3", "00K03", 1))

    def settle_the_id(dialog):
        window.picture("6-second-book", dialog)
        dialog.shown.answer_boxes["K03"].setCurrentIndex(1)
        dialog.files.boxes["day2.gsi"].setCurrentIndex(1)

    import_files(window, folder / "day2.gsi", prepare=settle_the_id)
    window.picture("7-added")
    assert dock.job_bar.notice.isVisible() and group_names()[0].startswith("OUT OF DATE")
    assert export(window, "html", "stale.html") is None and "Out of date" in message(window)
    dock.kept.keep("Day 1")
    window.wait()
    dock.network.options.set_values({"magnification": 2500})
    displayed = window.adjust()
    window.picture("8-second-day")
    assert_near_the_truth(displayed.run, 8)
    assert displayed.result.network.observations.has_instrument.sum() == 33
    assert switched_off(displayed.run) == {BLUNDER: "<b>wrong prism</b>"}
    assert not any(name.startswith("OUT") for name in group_names())
    (kept,) = (group for group in PROJECT.layerTreeRoot().findGroups() if "Day 1" in group.name())
    assert {len(node.layer()) for node in kept.findLayers() if node.name() == "Adjusted points"} == {6}
    PROJECT.layerTreeRoot().removeChildNode(kept)
    window.wait()
    assert sorted(PROJECT.mapLayers()) == facts["layer_ids"]
    assert (ellipse_rule().symbol().color().name(), ellipse_rule().label()[:6]) == (PINK, "× 2500")
    (sheet,) = (
        each for each in PROJECT.layoutManager().layoutByName("Sheet").items() if type(each) is QgsLayoutItemMap
    )
    assert [len(layer) for layer in sheet.layers()] == [8, 5, 87]
    assert PROJECT.write()
    remember(window, second=coordinates(displayed.run))

    def die(*_arguments):
        (folder / "killed").touch()
        os.kill(os.getpid(), signal.SIGKILL)

    edit(dock.network.observation_layers()[0], 3, "value", 1.0)
    write_part = store.write_part
    store.write_part = lambda dataset, part, data: (write_part(dataset, part, data), part == store.LATEST and die())
    window.adjust()  # with all its tables written, and not yet committed


def after_the_crash_and_elsewhere(window):
    dock, folder, facts = window.dock, window.folder, recall(window)
    assert window.iface.addProject(str(folder / "site.qgz"))
    window.wait()
    assert_shown_without_adjusting(window, facts["second"])
    window.clear()

    (folder / "colleague").mkdir()
    shutil.copy(folder / "Harbour.gpkg", folder / "colleague" / "received.gpkg")
    drop(window, folder / "colleague" / "received.gpkg")
    window.wait(seconds=0.3)
    window.picture("9-colleague")
    assert dock.jobs.present.name == "Harbour" and "Kept: Day 1 (Harbour)" in group_names()
    PROJECT.layerTreeRoot().removeChildNode(PROJECT.layerTreeRoot().findGroup("Kept: Day 1 (Harbour)"))
    window.wait()
    assert_shown_without_adjusting(window, facts["second"])
    again = coordinates(window.adjust().run)
    assert max(np.abs(again[name] - place).max() for name, place in facts["second"].items()) < 1e-8
    answering(window, dock.network.files_button.click, lambda dialog: window.picture("10-files", dialog))


def main(window):
    globals()[os.environ["TRIGPOINT_PART"]](window)
