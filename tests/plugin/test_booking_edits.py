"""What the booking sheet writes into layers that Trigpoint did not make, and what it refuses to."""

import pytest
from qgis.core import QgsCoordinateTransformContext, QgsFeature, QgsGeometry, QgsVectorFileWriter, QgsVectorLayer

from support.layers import memory_layer, values
from trigpoint.plugin.layers.booking_edits import BookingWriter, require_bookable
from trigpoint.plugin.layers.editing import LayerEditor
from trigpoint.plugin.layers.linked_undo import LinkedUndo
from trigpoint.plugin.layers.reading import Snapshot
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.sheets.booking.entries import Entry, Notation
from trigpoint.solver.sheets.booking.measurements import booking_cells, measurements_in
from trigpoint.solver.sheets.booking.traverse import TraversePage

ENDS = "field=from:string&field=to:string&field=type:string"


@pytest.fixture
def points(qgis_app):
    return memory_layer("PointZ?field=name:string", "points", ("POINT Z (0 0 7)", "A"), ("POINT Z (0 9 8)", "B"))


def book(points, rows, index, mapping=None, **texts):
    cells = booking_cells(Snapshot(rows, mapping).table(rows.crs(), QgsCoordinateTransformContext(), points=False))
    page, editor = TraversePage(measurements_in(cells), Notation()), LayerEditor(rows, points=False)
    editor.headers = cells.headers
    features = {feature["name"]: feature.id() for feature in points.getFeatures()}
    writer = BookingWriter(LayerEditor(points, points=True), editor, {rows.id(): mapping or {}}, features, set())
    page.type_into(index, {name: Entry(text) for name, text in texts.items()})
    page.book(lambda changes: writer.write(changes, [], "Book"))


def test_beside_at_the_field_from_is_the_backsight(points):
    rows = memory_layer(f"None?field=at:string&{ENDS}&field=value:string", "rows")
    book(points, rows, 0, station="A", backsight="B", target="C", heading="41-15-00")
    book(points, rows, 0, instrument_height="1.5")
    assert rows.commitChanges() and points.commitChanges()
    found = [values(rows, name) for name in ("at", "from", "to", "value", "angle_unit", "instrument_height")]
    assert (found, values(points, "name")) == ([["A"], ["B"], ["C"], ["41.25"], ["deg"], [1.5]], ["A", "B", "C"])


@pytest.mark.parametrize(
    ("fields", "mapping", "cause"),
    [
        (f"{ENDS}&field=value:double(10,2)", None, "cannot hold “12.345”"),
        ("field=from:string&field=to:integer&field=type:string&field=value:double", None, "cannot hold “007”"),
        (f"{ENDS}&field=value:double&field=th:double", {"target_height": ""}, "is read as target_height"),
        (f"{ENDS}&field=value_mm:double", None, "headers state units"),
        (ENDS, None, "lacks the fields value"),
    ],
)
def test_what_would_not_read_back_is_refused_whole(points, fields, mapping, cause):
    rows = memory_layer(f"None?{fields}", "rows")
    with pytest.raises(TrigpointError, match=cause):
        book(points, rows, 0, mapping, station="A", target="007", distance="12.345", target_height="1.3")
    assert not rows.isEditable() and not points.isEditable()


def test_no_value_is_written_that_saving_would_drop(points):
    rows = memory_layer(f"None?{ENDS}&field=value:double", "rows")
    feature = QgsFeature(rows.fields())
    feature.setAttributes(["A", "B", "slope_distance", 9.0])
    assert rows.startEditing() and rows.addFeature(feature)
    with pytest.raises(TrigpointError, match="Save the edits first"):
        book(points, rows, 0, target_height="1.3")
    assert rows.commitChanges()
    book(points, rows, 0, target_height="1.3")
    assert rows.commitChanges() and values(rows, "target_height") == [1.3]


def test_a_filter_and_a_shapefile_are_refused(points, tmp_path):
    rows = memory_layer(f"LineString?{ENDS}&field=value:double", "rows")
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "ESRI Shapefile"
    QgsVectorFileWriter.writeAsVectorFormatV3(
        rows, str(tmp_path / "rows.shp"), QgsCoordinateTransformContext(), options
    )
    with pytest.raises(TrigpointError, match="is a Shapefile"):
        require_bookable(points, QgsVectorLayer(str(tmp_path / "rows.shp"), "rows"))
    points.setSubsetString("name = 'A'")
    with pytest.raises(TrigpointError, match="has a filter"):
        require_bookable(points, rows)


def test_steps_that_were_joined_are_undone_and_redone_as_one(points):
    rows, linked_undo = memory_layer(f"None?{ENDS}&field=value:double", "rows"), LinkedUndo()
    book(points, rows, 0, station="A", target="C", distance="5")
    link, editor = linked_undo.link([points, rows]), LayerEditor(points, points=True)
    for east in (1, 2):
        assert linked_undo.is_newest(link)
        with editor.undo_step("Draw"):
            editor.draw(1, QgsGeometry.fromWkt(f"POINT ({east} 0)"))
        linked_undo.extend(link, [points])

    def state():
        return (
            rows.featureCount(),
            points.featureCount(),
            tuple(getattr(points.getFeature(1).geometry().vertexAt(0), axis)() for axis in "xz"),
        )

    for undone, redone in ((points, rows), (rows, points)):
        undone.undoStack().undo()
        assert state() == (0, 2, (0, 7))
        redone.undoStack().redo()
        assert state() == (1, 3, (2, 7))
