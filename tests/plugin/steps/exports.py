"""The questions and messages of the dock's exports."""

import sys
import time
from pathlib import Path

from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox, QTextBrowser

sys.path.insert(0, str(Path(__file__).parents[2]))
from support.hands import answering, message


def shapefiles(window):
    def keep_the_crs(dialog):
        dialog.grab().save(str(window.folder / "crs.png"))
        assert dialog.findChild(QgsProjectionSelectionWidget).crs().authid() == "EPSG:25833"
        dialog.accept()

    def name_the_file(dialog):
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(window.folder / "client.shp"))
        dialog.accept()

    answering(window, lambda: window.dock.saver.ask_to_export("shp"), keep_the_crs, name_the_file)
    window.picture("shapefiles")
    assert "EPSG:25833" in message(window)
    assert QgsVectorLayer(str(window.folder / "client.shp")).crs().authid() == "EPSG:25833"


def under_a_name_with_a_dot(window):
    path = window.folder / "site.v2.dxf"

    def name_the_file(dialog):
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(window.folder / "site.v2"))
        dialog.accept()

    def see_the_whole_name(dialog):
        assert dialog.findChild(QLineEdit, "fileNameEdit").text() == path.name
        dialog.reject()

    answering(window, lambda: window.dock.saver.ask_to_export("dxf"), name_the_file)
    assert "ENTITIES" in path.read_text(errors="replace")
    path.write_text("signed")
    answering(window, lambda: window.dock.saver.ask_to_export("dxf"), name_the_file, see_the_whole_name)
    assert path.read_text() == "signed"


def cancelled_in_time_and_too_late(window):
    path = window.folder / "cancelled.pdf"
    window.dock.saver.export("pdf", str(path))
    window.dock.cancel_button.click()
    window.wait()
    window.picture("cancelled")
    assert ("Nothing was written" in message(window), path.exists()) == (True, False)

    window.dock.saver.export("pdf", str(path))
    QApplication.processEvents()  # the task manager starts it
    deadline = time.monotonic() + 60
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.01)  # without events, so that the dock has not heard of the end
    window.dock.cancel_button.click()
    window.wait()
    assert "Written: cancelled.pdf" in message(window)


def with_a_warning(window):
    window.dock.saver.export("shp", str(window.folder / "web.shp"), crs=QgsCoordinateReferenceSystem("EPSG:3857"))
    window.wait()
    window.picture("warning")
    listed = window.dock.results.summary.toPlainText()
    assert "Written: web.shp" in listed and "coarser than the survey" in listed and "descriptio," in listed


def over_a_users_layer(window):
    path = window.folder / "job.gpkg"
    ogr.GetDriverByName("GPKG").CreateDataSource(str(path)).CreateLayer("Corrections", geom_type=ogr.wkbLineString)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{path}|layername=Corrections", "mine"))

    def press(role):
        def answer(box):
            box.grab().save(str(window.folder / "question.png"))
            assert "job.gpkg, layer Corrections" in box.text()
            next(button for button in box.buttons() if box.buttonRole(button) == role).click()

        return answer

    for role, rows in ((QMessageBox.ButtonRole.RejectRole, 0), (QMessageBox.ButtonRole.DestructiveRole, 249)):
        answering(window, lambda: window.dock.saver.export("gpkg", str(path)), press(role))
        assert len(list(layer.getFeatures())) == rows, message(window)


def over_a_read_only_file(window):
    path = window.folder / "Projects 2026" / "Harbour extension" / "For the client" / "signed.pdf"
    path.parent.mkdir(parents=True)
    path.write_text("signed")
    path.chmod(0o444)
    window.dock.saver.export("pdf", str(path))
    window.wait()
    window.picture("read-only")
    assert ("read-only" in message(window), path.read_text()) == (True, "signed")
    text = window.iface.messageBar().currentItem().findChild(QTextBrowser)
    assert text.document().size().height() > 2 * text.fontMetrics().lineSpacing()
    assert text.verticalScrollBar().maximum() == 0


def from_processing(window):
    import processing

    points, observations = window.dock.network.chosen_layers()
    outputs = {f"OUTPUT_{name}": str(window.folder / "run.gpkg") for name in ("POINTS", "OBSERVATIONS")}
    outputs["OUTPUT_ELLIPSES"] = str(window.folder / "run.shp")
    processing.runAndLoadResults("trigpoint:adjust", {"POINTS": points, "OBSERVATIONS": [observations], **outputs})
    window.picture("processing")
    loaded = [layer for layer in QgsProject.instance().mapLayers().values() if "run." in layer.source()]
    assert {layer.customProperty("trigpoint/style") for layer in loaded} == {"points", "observations", "ellipses"}
    assert {"Adjusted points", "Corrections"} <= {layer.name() for layer in loaded}

    plan = {"POINTS": points, "OBSERVATIONS": [observations], "OUTPUT_OBSERVATIONS": "TEMPORARY_OUTPUT"}
    simulated = processing.runAndLoadResults("trigpoint:simulate", plan)["OUTPUT_OBSERVATIONS"]
    window.dock.network.choose(points, [QgsProject.instance().mapLayer(simulated)])
    window.adjust()
    assert window.dock.adjuster.displayed.result.says("simulated")


def with_a_title_block_and_on_the_ground(window):
    def name_the_file(name):
        def answer(dialog):
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(window.folder / name))
            dialog.accept()

        return answer

    def fill_in(dialog):
        dialog.client.setText("A & B")
        dialog.accept()

    def choose_the_origin(dialog):
        dialog.origin.setEditText("K3")
        dialog.accept()

    def see_it_remembered(dialog):
        assert (dialog.title.text(), dialog.client.text()) == (window.dock.jobs.present.name, "A & B")
        dialog.accept()

    saver = window.dock.saver
    answering(window, lambda: saver.ask_to_export("ground"), choose_the_origin, name_the_file("ground.csv"))
    assert ',"K3",' in (window.folder / "ground.csv").read_text("utf-8-sig").splitlines()[1]
    answering(window, saver.make_map_sheet, fill_in)
    answering(window, saver.make_map_sheet, see_it_remembered)
    saver.export("html", str(window.folder / "report.html"))
    window.wait()
    report = (window.folder / "report.html").read_text("utf-8")
    assert "Edited since" not in report and "entered in this layer" not in report
    assert "A &amp; B" in report and window.dock.jobs.present.record.files[0].checksum in report
    warning = QgsProject.instance().layoutManager().printLayouts()[0].itemById("warning")
    for confidence, text in ((99, "OUT OF DATE"), (95, "")):
        window.dock.network.options.set_values({"confidence": confidence})
        window.wait()
        assert warning.currentText() == text
    for designer in window.iface.openLayoutDesigners():
        designer.close()


def main(window):
    window.open_example(0)
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    window.adjust()
    with_a_title_block_and_on_the_ground(window)
    shapefiles(window)
    under_a_name_with_a_dot(window)
    cancelled_in_time_and_too_late(window)
    with_a_warning(window)
    over_a_users_layer(window)
    over_a_read_only_file(window)
    from_processing(window)
