"""Jobs in one project: on the user's own layers, tied down, side by side, and going out of date."""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import processing
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from trigpoint.plugin.gui.tool_dialog import processing_parameters

sys.path.insert(0, str(Path(__file__).parents[2]))
from support import days
from support.digitised import saved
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

UTM = QgsCoordinateReferenceSystem("EPSG:25833")


def off_in_processing(window, parameters):
    path = window.folder / "processing.json"
    processing.run("trigpoint:adjust", {**parameters, "OUTPUT_JSON": str(path)})
    rows = json.loads(path.read_text())["observations"]
    return {(row["type"], row["station"], row["target"]) for row in rows if not row["used"]}


def own_shapefiles(window, name):
    """The site example, as the user's own files."""
    window.open_example(0)
    settings = window.dock.network.settings()
    layers = [
        saved(layer, window.folder / f"{name}{number}.shp")
        for number, layer in enumerate(window.dock.network.chosen_layers())
    ]
    window.clear()
    PROJECT.addMapLayers(layers)
    window.dock.network.choose(layers[0], layers[1:], settings)
    window.wait()
    return layers


def a_switch_belongs_to_its_observation(window):
    dock = window.dock
    _points, rows = own_shapefiles(window, "own")
    blunder = rows.getFeature(119)
    wanted = {(blunder["type"], blunder["station"], blunder["target"])}
    edit(rows, 119, "value", blunder["value"] + 0.03)
    window.adjust()
    tick(window, dock.results.suspects, 0)
    assert set(switched_off(dock.jobs.present.run)) == wanted and rows.getFeature(119)["use"] == "yes"
    assert rows.commitChanges()
    window.wait()
    assert not dock.jobs.present.changes
    assert rows.startEditing() and rows.deleteFeatures([3, 40]) and rows.commitChanges()
    window.wait()
    assert list(dock.jobs.present.changes) == ["observations"]
    assert (
        set(switched_off(window.adjust().run))
        == wanted
        == off_in_processing(window, processing_parameters(dock.network))
    )

    by_path = {**processing_parameters(dock.network), "OBSERVATIONS": [rows.source()]}
    assert off_in_processing(window, by_path) == wanted
    dock.results.observations.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    tick(window, dock.results.observations, 2)
    window.picture("observations")
    assert len(switched_off(dock.jobs.present.run)) == 2
    assert dock.results.observations.columnViewportPosition(5) <= dock.results.observations.viewport().width()
    assert PROJECT.write(str(window.folder / "own.qgz"))
    dock.job_actions.save_copy(window.folder / "sent.gpkg")
    window.wait()
    found, off = coordinates(dock.jobs.present.run), switched_off(dock.jobs.present.run)

    window.clear()
    sent = {
        key: f"{window.folder / 'sent.gpkg'}|layername=layer_{number}"
        for number, key in enumerate(("POINTS", "OBSERVATIONS"), 1)
    }
    assert off_in_processing(window, sent) == set(off)
    for open_it in (
        lambda: drop(window, window.folder / "sent.gpkg"),
        lambda: PROJECT.read(str(window.folder / "own.qgz")),
    ):
        window.clear()
        open_it()
        window.wait(seconds=0.2)
        assert (list(dock.jobs.present.changes), switched_off(dock.jobs.present.run)) == ([], off)
        assert all((found[name] == place).all() for name, place in coordinates(window.adjust().run).items())
    dock.switcher.write_into_layers()
    window.wait()
    assert not dock.jobs.present.record.switches and switched_off(window.adjust().run) == off


def a_result_knows_when_it_is_out_of_date(window):
    dock = window.dock
    window.open_example(0)
    window.adjust()
    job, (points, rows) = dock.jobs.present, dock.network.chosen_layers()
    edit(rows, 7, "value", rows.getFeature(7)["value"] + 0.0001)
    window.picture("out-of-date")
    assert dock.results.summary.toPlainText().strip().startswith("Out of date")
    assert group_names()[0].startswith("OUT OF DATE") and "passed" not in message(window)
    assert export(window, "json", "stale.json") is None
    rows.undoStack().undo()
    window.wait()
    assert not job.changes and not group_names()[0].startswith("OUT") and export(window, "json", "current.json")
    dock.network.options.set_values({"confidence": 99})
    edit(points, 9, "description", "unsaved while the job moves")
    assert PROJECT.write(str(window.folder / "stale.qgs"))
    assert points.commitChanges()
    window.clear()
    PROJECT.read(str(window.folder / "stale.qgs"))
    window.wait()
    assert list(dock.jobs.present.changes) == ["points", "settings"] and dock.job_bar.notice.isVisible()
    assert dock.network.chosen_layers()[0].getFeature(9)["description"] == "unsaved while the job moves"
    edit(dock.network.observation_layers()[0], 7, "instrument_height", 1.6)
    edit(dock.network.observation_layers()[0], 8, "source_file", "")
    window.click(dock.job_bar.again_button)
    assert not dock.jobs.present.changes
    remarks = [file.remark for file in dock.adjuster.displayed.result.network.files]
    assert remarks == ["", "Edited since its import", "Rows entered in this layer: 1"]


def two_jobs_keep_their_own(window):
    dock = window.dock
    window.open_example(0)
    dock.network.options.set_values({"confidence": 99})
    site = coordinates(window.adjust().run)
    dock.examples.actions()[1].trigger()
    window.wait()
    assert dock.results.points.model().rowCount() == 0
    chain = coordinates(window.adjust().run)
    names = [layer.name() for layer in dock.network.points.layers()]
    assert len(set(names)) == len(names) == 2
    assert PROJECT.write(str(window.folder / "two.qgz"))
    window.clear()
    PROJECT.read(str(window.folder / "two.qgz"))
    window.wait()
    assert dock.jobs.present.name.startswith("Danial")
    for place, wanted, confidence in ((0, site, 99), (1, chain, 95)):
        dock.job_bar.choice.activated.emit(place)
        window.wait()
        assert (dock.network.options.values()["confidence"], list(dock.jobs.present.changes)) == (confidence, [])
        assert coordinates(dock.jobs.present.run).keys() == wanted.keys()
        assert dock.results.points.model().rowCount() == len(wanted)
    window.picture("two-jobs")

    dock.design.design_mode.setChecked(True)
    window.wait()
    ellipses = [PROJECT.layerTreeRoot().findLayer(layer) for layer in PROJECT.mapLayersByName("Error ellipses")]
    assert dock.design.live.picture is not None and not any(node.isVisible() for node in ellipses)
    ellipses[0].setItemVisibilityCheckedParentRecursive(True)
    window.wait()
    assert dock.design.live.picture is None
    dock.jobs.remove(dock.jobs.present)
    window.wait()
    assert len(dock.jobs.listed) == 1 and len(PROJECT.mapLayers()) == 5 and len(group_names()) == 2


def paste_control(window, picture):
    def answer(dialog):
        dialog.crs.setCrs(UTM)
        QApplication.clipboard().setText(days.control_list().replace(",", "\t"))
        dialog.table.setCurrentIndex(dialog.model.index(0, 0))
        dialog.activateWindow()
        QTest.qWaitForWindowActive(dialog)
        QTest.keyClick(dialog.table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
        window.picture(picture, dialog)
        assert "pasted: 3" in dialog.status.text()
        dialog.accept()

    answering(window, window.dock.network.control_button.click, answer)


def assert_tied_down(window):
    points, rows = window.dock.network.chosen_layers()[:2]
    assert points.crs() == rows.crs() == PROJECT.crs() == UTM
    assert window.canvas.extent().contains(points.extent()) and window.canvas.extent().width() < 1000
    drawn = {each["id"]: each.geometry().asPoint() for each in points.getFeatures()}
    assert all(
        each.geometry().asPolyline() == [drawn[each["station"]], drawn[each["target"]]] for each in rows.getFeatures()
    )
    window.dock.network.options.set_values({"frame": "plane"})
    result = window.adjust().result
    assert np.nanmax(np.abs(result.shifts)) < 0.05
    for name, place in zip(result.network.points.ids, result.coordinates):
        assert np.abs(place - days.PLACES[name]).max() < 0.006
    assert layer_named("Adjusted points").crs() == UTM
    assert window.canvas.extent().contains(layer_named("Adjusted points").extent())


def a_local_survey_is_tied_down(window):
    window.clear()
    (window.folder / "local.gsi").write_text(days.book(days.FIRST_DAY, 1))
    import_files(window, window.folder / "local.gsi")
    window.adjust()
    window.picture("local")
    assert 300 < window.canvas.scale() < 5000
    paste_control(window, "control")
    window.picture("tied")
    assert len(window.iface.messageBar().items()) == 1, [each.text() for each in window.iface.messageBar().items()]
    assert_tied_down(window)
    assert QgsVectorLayer(window.dock.network.chosen_layers()[0].source()).crs() == UTM
    with closing(sqlite3.connect(window.dock.jobs.present.path)) as database:
        widths = dict(database.execute("SELECT table_name, max_x - min_x FROM gpkg_contents"))
    assert 200 < widths["points"] < 220 and 200 < widths["observations"] < 220


def so_is_one_on_the_users_own_layers(window):
    window.clear()
    import_files(window, window.folder / "local.gsi")
    settings = window.dock.network.settings()
    layers = [
        saved(layer, window.folder / f"mine{number}.gpkg")
        for number, layer in enumerate(window.dock.network.chosen_layers())
    ]
    window.clear()
    for layer in layers:
        layer.setCrs(QgsCoordinateReferenceSystem())
    PROJECT.addMapLayers(layers)
    window.dock.network.choose(layers[0], layers[1:], settings)
    paste_control(window, "own-control")
    assert all(layer.isModified() for layer in layers)
    assert_tied_down(window)
    (window.folder / "more.gsi").write_text(days.book(days.SECOND_DAY, 2))
    import_files(window, window.folder / "more.gsi")
    assert [len(layer) for layer in window.dock.network.chosen_layers()] == [8, 54, 33]
    assert_tied_down(window)


def a_variant_leaves_the_signed_job_alone(window):
    dock = window.dock
    window.open_example(1)
    window.adjust()
    for name in ("signed", "variant"):
        (window.folder / name).mkdir()
        assert PROJECT.write(str(window.folder / name / f"{name}.qgs"))
    assert "with signed.qgs" in message(window)
    window.iface.messageBar().clearWidgets()
    job, signed = dock.jobs.present, dock.jobs.present.path
    dock.job_actions.go_on_in_a_copy()
    window.wait()
    before = signed.read_bytes()
    dock.network.options.set_values({"confidence": 80})
    window.adjust()
    assert (job.path.parent.name, signed.read_bytes() == before) == ("variant", True)

    rows = job.observation_layers()[0]
    rows.setSubsetString("fid > 1")
    dock.workspace.message_bar.guarded(dock.job_actions.save_copy)(window.folder / "filtered.gpkg")
    assert "A filter hides" in message(window)
    PROJECT.removeMapLayer(rows)
    window.wait()
    assert list(job.changes) == ["layers"]
    drop(window, job.path)
    window.wait(seconds=0.2)
    assert (len(job.observation_layers()[0]), list(job.changes)) == (14, [])


def messages_are_for_the_window(window):
    window.clear()
    (window.folder / "p.csv").write_text("Mark,X,Y\nA,0,0\nB,100,0\nC,50,80\n")
    (window.folder / "o.csv").write_text("from,to,tape\nA,B,100\nA,C,94.34\nB,C,94.34\n")

    def map_by_hand(dialog):
        dialog.shown.map("p.csv", "id", "Mark")
        dialog.shown.map("o.csv", "distance", "tape")
        text = previewed(window, dialog)
        assert "choose the order." in text and "--" not in text
        dialog.options.set_values({"xy_order": "en"})
        dialog.shown.tabs.setCurrentIndex(2)
        previewed(window, dialog)
        window.picture("fields", dialog)

    import_files(window, window.folder / "p.csv", window.folder / "o.csv", prepare=map_by_hand)
    rows = window.dock.network.observation_layers()[0]
    edit(rows, 2, "value", -1.0)
    window.adjust()
    assert "A → C: the distance is zero or less" in message(window)


def main(window):
    for step in (
        a_switch_belongs_to_its_observation,
        a_result_knows_when_it_is_out_of_date,
        two_jobs_keep_their_own,
        a_local_survey_is_tied_down,
        so_is_one_on_the_users_own_layers,
        a_variant_leaves_the_signed_job_alone,
        messages_are_for_the_window,
    ):
        step(window)
