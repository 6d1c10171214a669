"""The booking sheet with real key events, QGIS's own forms, the new map tools, and the manual."""

import math
import re
import sys
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from qgis.gui import QgsEditorWidgetWrapper, QgsGui
from qgis.PyQt.QtCore import QPoint, Qt, QUrl
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialogButtonBox, QLineEdit, QTableView

from trigpoint.plugin.compat import ROOT, plain_value
from trigpoint.plugin.gui.help import HelpWindow
from trigpoint.plugin.job.record import JobRecord
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.sheets.networks import empty_network, network_sheets
from trigpoint.solver.writing.result_json import as_dict

sys.path.insert(0, str(Path(__file__).parents[2]))
from support.hands import answering, message

KEY, CONTROL, SHIFT = Qt.Key, Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
PLAIN = Qt.KeyboardModifier.NoModifier
START = {"RO": (408_000.0, 5_645_300.0), "S1": (408_000.0, 5_645_000.0)}
# The angle at each station, the next point, and the distance to it. The last leg ends on control, and sights more.
LEGS = [
    ((101, 12, 2), "T1", 112.405),
    ((161, 47, 31), "T2", 98.772),
    ((205, 3, 18), "T3", 131.09),
    ((148, 55, 40), "T4", 87.316),
    ((121, 30, 9), "T5", 104.551),
    ((197, 8, 57), "T6", 93.208),
    ((110, 41, 26), "T7", 120.934),
    ((188, 19, 44), "T8", 101.117),
    ((163, 2, 15), "E1", 109.863),
    ((241, 12, 2), "E2", 150.0),
]
MISCLOSURE = (0.006, -0.008)  # by which the closing control lies off the computed end


def by_hand():
    """Bearings carried forward, then latitudes and departures."""
    places, (east, north), bearing = dict(START), START["S1"], 180.0
    for (degrees, minutes, seconds), name, distance in LEGS:
        bearing += degrees + minutes / 60 + seconds / 3600 - 180
        east += distance * math.sin(math.radians(bearing))
        north += distance * math.cos(math.radians(bearing))
        places[name] = (east, north)
    return places


class Typist:
    def __init__(self, window):
        self.window, self.sheet = window, window.plugin.booking

    def press(self, key, modifiers=PLAIN):
        QTest.keyClick(QApplication.activePopupWidget() or QApplication.focusWidget(), key, modifiers)
        QApplication.processEvents()

    def type(self, text):
        """`|` is Enter."""
        for letter in text:
            self.press(KEY.Key_Return if letter == "|" else letter)

    def settle(self):
        self.window.wait(lambda: self.sheet.settled)

    def cells(self, row):
        model = self.sheet.commands.table.model()
        return [model.index(row, column).data() for column in range(model.columnCount())]

    def row_count(self):
        return self.sheet.commands.table.model().rowCount()

    def go_to(self, row, column):
        self.press(KEY.Key_Home, CONTROL)
        for key in [KEY.Key_Down] * row + [KEY.Key_Right] * column:
            self.press(key)


def new_network(window, path="", crs="EPSG:25833"):
    window.clear()
    sheets = network_sheets(empty_network(), Settings())
    record = JobRecord("Job", settings=vars(Settings(frame="plane")).copy())
    window.dock.creator.create_job(record, sheets, QgsCoordinateReferenceSystem(crs), Path(path) if path else None)
    window.wait()
    window.dock.workspace.message_bar.clear()
    return window.dock.network.chosen_layers()


def add_control(points, places):
    for name, (east, north) in places.items():
        feature = QgsFeature(points.fields())
        feature["id"], feature["role"], feature["east"], feature["north"] = name, "fixed", east, north
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(east, north)))
        assert points.dataProvider().addFeature(feature)


def type_control(window, places):
    """From the dock's button on, by keys alone."""

    def answer(dialog):
        dialog.activateWindow()
        QTest.qWaitForWindowActive(dialog)
        for name, (east, north) in places.items():
            for text in (name, repr(east), repr(north)):
                QTest.keyClicks(QApplication.focusWidget(), text[0])
                QTest.keyClicks(QApplication.focusWidget(), text[1:])
                QTest.keyClick(QApplication.focusWidget(), KEY.Key_Return)
                QTest.qWait(10)
            QTest.keyClick(QApplication.focusWidget(), KEY.Key_Return)  # no height
        window.picture("control", dialog)
        QTest.keyClick(QApplication.focusWidget(), KEY.Key_Return, CONTROL)

    answering(window, lambda: QTest.keyClick(window.dock.network.control_button, KEY.Key_Space), answer)


def drawn(points):
    return {each["id"]: tuple(each.geometry().asPoint()) for each in points.getFeatures() if each.hasGeometry()}


def stored(layer, *names):
    features = sorted(layer.getFeatures(), key=lambda each: (each.id() < 0, abs(each.id())))
    return [tuple(plain_value(each[name]) for name in names) for each in features]


def assert_sights_join_their_points(points, rows):
    places = drawn(points)
    for row in rows.getFeatures():
        ends = [tuple(end) for end in row.geometry().asPolyline()]
        assert max(map(math.dist, ends, (places[row["station"]], places[row["target"]]))) < 0.011


def open_sheet(window):
    main = window.iface.mainWindow()
    main.activateWindow()
    window.canvas.setFocus()
    window.wait(main.isActiveWindow)
    QTest.keyClick(window.canvas, KEY.Key_K, CONTROL | SHIFT)
    typist = Typist(window)
    typist.settle()
    assert typist.sheet.commands.table.hasFocus()
    return typist


def a_traverse_is_typed(window):
    points, rows = new_network(window, str(window.folder / "traverse.gpkg"))
    expected = by_hand()
    ends = {name: (expected[name][0] + MISCLOSURE[0], expected[name][1] + MISCLOSURE[1]) for name in ("E1", "E2")}
    type_control(window, {**START, **ends})
    same_keys = [
        each for each in QgsGui.shortcutsManager().listActions() if each.shortcut() == QKeySequence("Ctrl+Shift+K")
    ]
    assert same_keys == [window.plugin.booking.action], [each.text() for each in same_keys]
    typist = open_sheet(window)
    typist.type("S1|r")
    assert QApplication.activePopupWidget().model().index(0, 0).data() == "RO"
    typist.press(KEY.Key_Down)
    typist.type("|")
    for number, ((degrees, minutes, seconds), name, distance) in enumerate(LEGS):
        typist.type(f"{name}|{degrees}-{minutes:02}-{seconds:02}|{distance if name != 'E2' else ''}||")
        if number == 2:  # an open traverse so far
            typist.settle()
            assert math.dist(drawn(points)["T3"], expected["T3"]) < 1e-6
        if name == "T8":
            typist.settle()
            assert max(math.dist(place, expected[name]) for name, place in drawn(points).items() if "T" in name) < 1e-6
    typist.settle()
    assert typist.cells(1) == ["T1", "S1", "T2", "161°47′31″", "98.772", "", "", "", "", "angle", "horizontal"]
    assert (rows.featureCount(), points.featureCount(), typist.sheet.waiting_rows()) == (19, 12, 0)
    assert_sights_join_their_points(points, rows)
    typist.go_to(4, 3)
    assert typist.sheet.highlight.sights.asGeometry().length() > 87.316 + 104.551 - 0.05
    window.picture("traverse")

    # A slip, its correction, and Undo, of which one takes back the cell and all that it moved.
    typist.go_to(0, 4)
    before = drawn(points)
    typist.type("121.405|")
    typist.settle()
    assert abs(math.dist(drawn(points)["T1"], START["S1"]) - 121.405) < 1e-6
    assert_sights_join_their_points(points, rows)
    typist.press(KEY.Key_Z, CONTROL)
    typist.settle()
    assert (typist.cells(0)[4], drawn(points)) == ("112.405", before)
    window.iface.mainWindow().findChild(QAction, "mActionRedo").trigger()
    typist.settle()
    assert typist.cells(0)[4] == "121.405" and drawn(points) != before
    window.iface.mainWindow().findChild(QAction, "mActionUndo").trigger()
    typist.settle()
    assert drawn(points) == before
    assert_sights_join_their_points(points, rows)

    typist.go_to(2, 3)
    typist.type("205-63-18|")
    assert "60 or more minutes" in typist.sheet.remark.text() and typist.sheet.waiting_rows() == 1
    assert abs(stored(rows, "value")[4][0] - (205 + 3 / 60 + 18 / 3600)) < 1e-11
    window.picture("fault")
    window.dock.network.adjust_button.click()
    assert "booking sheet are marked" in message(window)
    window.dock.workspace.message_bar.clear()
    typist.press(KEY.Key_S, CONTROL)  # the feature ids change, and the mark stays
    typist.settle()
    assert not rows.isModified() and not points.isModified() and typist.cells(2)[3] == "205-63-18"
    typist.press(KEY.Key_F8)
    typist.type("205.3|")
    assert "does not show its unit" in typist.sheet.remark.text()
    typist.press(KEY.Key_F8)
    typist.type("205 03 18|")
    typist.settle()
    assert (typist.sheet.waiting_rows(), rows.featureCount()) == (0, 19)

    # A mistyped id leaves no point behind.
    typist.press(KEY.Key_End, CONTROL)
    typist.press(KEY.Key_Home)
    typist.type("T3||X11|10-00-00|25||")
    typist.go_to(10, 2)
    typist.type("X1|")
    typist.settle()
    assert typist.cells(10)[:3] == ["T3", "T2", "X1"] and drawn(points).keys() - expected.keys() == {"X1"}
    assert points.featureCount() == 13
    typist.press(KEY.Key_Delete, CONTROL)
    typist.settle()
    assert (points.featureCount(), rows.featureCount()) == (12, 19)

    result = window.adjust().result
    (closure,) = as_dict(result)["closures"]
    assert math.dist((closure["east"], closure["north"]), [-each for each in MISCLOSURE]) < 1e-6
    assert abs(closure["angular"]) < 1e-9 and abs(closure["length"] - sum(leg[2] for leg in LEGS[:-1])) < 0.02
    assert "Traverse closure" in window.dock.results.summary.toPlainText()
    assert result.dof == 3 and not [each for each in result.network.notes if each.code == "unread"]
    adjusted = dict(zip(result.network.points.ids, result.positions[:, :2].tolist()))
    assert max(math.dist(adjusted[f"T{number}"], expected[f"T{number}"]) for number in range(1, 9)) < 0.0101
    assert {name: place for name, place in drawn(points).items() if "T" not in name} == {**START, **ends}
    return points, rows


def qgis_takes_no_mangled_angle(window, rows):
    typist, index = Typist(window), rows.fields().indexOf("value")
    before = stored(rows, "value")
    table = window.iface.showAttributeTable(rows)
    view = table.findChild(QTableView)
    window.wait(lambda: view.model().rowCount() == rows.featureCount())
    table.activateWindow()
    window.wait(table.isActiveWindow)
    names = [view.model().headerData(each, Qt.Orientation.Horizontal, 0) for each in range(view.model().columnCount())]
    view.setCurrentIndex(view.model().index(0, names.index("Value")))
    view.edit(view.currentIndex())
    QApplication.focusWidget().selectAll()
    typist.type("41-12-02")
    window.picture("attribute-table", table)
    typist.type("||")
    assert stored(rows, "value") == before and "41-12-02" in window.iface.messageBar().currentItem().text()
    view.edit(view.currentIndex())
    QApplication.focusWidget().selectAll()
    typist.type("41.25|")
    window.wait(lambda: (41.25,) in stored(rows, "value"))
    table.close()
    rows.undoStack().undo()

    feature = next(each for each in rows.getFeatures() if each["type"] == "angle")
    dialog = window.iface.getFeatureForm(rows, feature)
    dialog.show()
    dialog.activateWindow()
    window.wait(dialog.isActiveWindow)
    wrappers = {each: QgsEditorWidgetWrapper.fromWidget(each) for each in dialog.findChildren(QLineEdit)}
    editor = next(each for each, wrapper in wrappers.items() if wrapper and wrapper.fieldIdx() == index)
    editor.setFocus()
    editor.selectAll()
    typist.type("0-01-20|")
    assert dialog.isVisible() and float(editor.text()) == feature["value"]
    editor.setText("411202")  # what is left of it without the plugin
    window.picture("form", dialog)
    assert not dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok).isEnabled()
    dialog.reject()
    assert stored(rows, "value") == before
    colleagues = QgsVectorLayer(rows.source(), "", "ogr")
    feature["value"] = 411202
    assert not QgsVectorLayerUtils.validateAttribute(colleagues, feature, index)[0]
    context = colleagues.createExpressionContext()
    context.setFeature(feature)
    assert [each.matches(411202, context) for each in colleagues.conditionalStyles().fieldStyles("value")] == [True]
    window.dock.workspace.message_bar.clear()


def levelling_is_typed_and_pasted(window):
    points, rows = new_network(window)
    typist = open_sheet(window)
    typist.press(KEY.Key_PageDown, CONTROL)
    typist.type("BM1|1.4325|31.5|")
    typist.type("K7||0.978|")
    typist.press(KEY.Key_Z, CONTROL)  # the back reading was stored with it, and waits again
    typist.settle()
    assert (rows.featureCount(), typist.cells(0)[:2], typist.cells(1)[:3]) == (0, ["BM1", "1.4325"], ["K7", "", ""])
    typist.go_to(1, 2)
    typist.type("0.987|12|")
    typist.type("CP1|1.106|2.2104|28|30.5|")
    QApplication.clipboard().setText("CP2\t0,875\t\t1,655\t25\t27\r\nBM2\t\t\t-0,412\t\t24\r\n")
    typist.press(KEY.Key_V, CONTROL)
    typist.settle()
    expected = [
        ("BM1", "K7", 0.4455, 43.5),
        ("BM1", "CP1", -0.7779, 62),
        ("CP1", "CP2", -0.549, 55),
        ("CP2", "BM2", 1.287, 49),
    ]
    assert stored(rows, "station", "target", "value", "line_length") == expected
    booked = [typist.cells(row) for row in range(5)]
    window.picture("levelling")
    typist.press(KEY.Key_Z, CONTROL)
    typist.settle()
    assert (rows.featureCount(), points.featureCount(), typist.row_count()) == (2, 3, 4)
    typist.press(KEY.Key_Y, CONTROL)
    assert points.commitChanges() and rows.commitChanges()
    typist.sheet.close()
    typist = open_sheet(window)
    assert [typist.cells(row) for row in range(5)] == booked
    assert booked[2] == ["CP1", "1.106", "", "2.2104", "28.000", "30.500", "-0.7779", "62.000"]
    typist.go_to(0, 1)
    typist.type("1.5325|")
    assert [value for (value,) in stored(rows, "value")] == [0.5455, -0.6779, -0.549, 1.287]
    rows.rollBack()
    typist.settle()
    assert typist.cells(0)[1] == "1.4325"


def imported_rows_keep_what_is_not_shown(window):
    window.open_example(next(n for n, each in enumerate(window.dock.examples.actions()) if "site" in each.text()))
    points, rows = window.dock.network.chosen_layers()
    window.dock.workspace.message_bar.clear()
    typist = open_sheet(window)
    assert typist.cells(0) == [
        "K1",
        "",
        "106",
        "39.56176 g",
        "166.6573",
        "97.58656 g",
        "1.561",
        "1.600",
        "",
        "direction",
        "slope",
    ]
    assert not rows.isEditable() and not points.isEditable()
    rows.startEditing()
    for name, cell in (("sd", 0.7), ("use", "no"), ("group", "old")):
        rows.changeAttributeValue(1, rows.fields().indexOf(name), cell)
    typist.settle()
    names = [name for name in rows.fields().names() if name != "value"]
    others, places = stored(rows, *names), drawn(points)
    typist.go_to(0, 3)
    typist.type("36-00-00|")
    typist.settle()
    assert (stored(rows, "value")[0], stored(rows, *names), drawn(points)) == ((40.0,), others, places)

    typist.press(KEY.Key_Return, CONTROL)
    typist.type("K1||106|0|||101|72.4746g|")
    typist.settle()
    assert stored(rows, "station", "target", "type", "set")[-2:] == [
        ("K1", name, "direction", "2") for name in ("106", "101")
    ]
    typist.go_to(0, 3)
    window.picture("imported")

    wide = QgsVectorLayer("None?field=from:string&field=to:string&field=distance:double", "Own", "memory")
    feature = QgsFeature(wide.fields())
    feature.setAttributes(["K1", "101", 175.9])
    wide.dataProvider().addFeature(feature)
    QgsProject.instance().addMapLayer(wide)
    window.dock.network.choose(points, [wide])
    typist.settle()
    assert typist.sheet.refusal.isVisible() and "Import…" in typist.sheet.refusal.text()
    window.picture("refusal")
    QgsProject.instance().removeMapLayer(wide)
    typist.settle()
    assert "no job" in typist.sheet.refusal.text()
    typist.sheet.close()


def more_is_drawn_on_the_map(window):
    points, rows = new_network(window)
    design, view = window.dock.design, window.canvas.viewport()
    window.canvas.setExtent(QgsRectangle(408_000, 5_645_000, 408_700, 5_645_700))
    window.dock.tabs.setCurrentWidget(design)
    places = [QPoint(*pixel) for pixel in ((100, 560), (150, 380), (330, 470), (400, 250), (600, 120))]

    def use(tool, *numbers):
        if not design.buttons[tool].isChecked():
            window.click(design.buttons[tool])
        for number in numbers:
            window.click(view, places[number])
        QTest.mouseClick(view, Qt.MouseButton.RightButton)

    use("point", 0, 1, 2)
    for measure, clicks in (("angle", (0, 1, 2, 0)), ("zenith", (0, 1)), ("levelling", (1, 2))):
        design._measure_box.setCurrentIndex(design._measure_box.findData(measure))
        use("sight", *clicks)
    assert stored(rows, "type", "backsight", "station", "target") == [
        ("angle", "P1", "P2", "P3"),
        ("angle", "P2", "P3", "P1"),
        ("zenith", None, "P1", "P2"),
        ("height_difference", None, "P2", "P3"),
    ]
    use("route", 2, 3, 4)
    dialog = QApplication.activeModalWidget()
    dialog.longest.setValue(120)
    window.picture("route-dialog", dialog)
    dialog.accept()
    window.wait()
    ids = set(drawn(points))
    assert {"A1", "L1"} <= ids and "A0" not in ids  # the route began on P3
    assert rows.featureCount() - 4 == 2 * (len(ids) - 2) - 3  # the bars of a simple truss
    assert max(each.geometry().length() for each in rows.getFeatures() if each["type"] == "distance") < 120.001
    assert_sights_join_their_points(points, rows)
    window.picture("figure")
    rows.undoStack().undo()
    assert (points.featureCount(), rows.featureCount()) == (3, 4)
    design.leave_design_mode()


def the_manual_is_whole(window):
    window.plugin.menu.actions()[-1].trigger()
    manual = window.iface.mainWindow().findChild(HelpWindow)
    view = manual.view
    window.picture("help", manual)
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for is_picture, link in re.findall(r"(!?)\[[^\]]*\]\(([^)\s]+)\)", page.read_text(encoding="utf-8")):
            if is_picture:
                assert (page.parent / link).is_file(), link
            elif "#" in link and "://" not in link:
                view.open_page(page.parent / (QUrl(link).path() or page.name))
                assert view.heading_of(QUrl(link).fragment()) is not None, link
            elif "://" not in link:
                assert (page.parent / link).exists(), link
    view.open_page(ROOT / "README.md")
    view.follow(QUrl("docs/input.md#observations"))
    assert view.cursorForPosition(QPoint(30, 8)).block().text() == "Observations"
    window.picture("help-anchor", manual)
    manual.back.trigger()
    assert view.path == (ROOT / "README.md").resolve()
    manual.close()


def main(window):
    _points, rows = a_traverse_is_typed(window)
    qgis_takes_no_mangled_angle(window, rows)
    levelling_is_typed_and_pasted(window)
    imported_rows_keep_what_is_not_shown(window)
    more_is_drawn_on_the_map(window)
    the_manual_is_whole(window)
