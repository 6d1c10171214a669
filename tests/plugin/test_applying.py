"""Apply to source layer, on the layers that surveyors have."""

import math

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDefaultValue,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
)

from support.digitised import (
    DRAWN,
    SIGHTS,
    TRUE,
    content,
    feature,
    line_layer,
    place,
    point_layer,
    saved,
    saved_together,
)
from support.layers import memory_layer, values, vertices
from trigpoint.plugin.gui.apply_report import report_of
from trigpoint.plugin.layers.applying import ApplyPlanner, Fate
from trigpoint.plugin.layers.inputs import Inputs
from trigpoint.plugin.layers.linked_undo import LinkedUndo
from trigpoint.plugin.layers.move_edits import make_move
from trigpoint.plugin.layers.reading import SIMULATED, Snapshot
from trigpoint.plugin.layers.source_layer import SourceLayer
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.report.page import body
from trigpoint.solver.tools import job

pytestmark = pytest.mark.usefixtures("qgis_new_project")
NEW = list("CDEF")


class Job:
    """Adjusted as it is made."""

    def __init__(self, points, *observations, planned=False, frame="plane", **settings):
        self.layers = [points, *observations]
        self.linked_undo = LinkedUndo()
        self.settings = Settings(frame=frame, **settings)
        snapshots = [Snapshot(layer) for layer in observations]
        self.inputs = Inputs(Snapshot(points), snapshots, QgsProject.instance().transformContext())
        network = self.inputs.network(self.settings, planned)
        self.result = (job.pre_analyse if planned else job.adjust)(network, self.settings)
        self.adjusted = dict(zip(self.result.network.points.ids, map(tuple, self.result.coordinates.tolist())))

    def steps(self):
        points, *observations = map(SourceLayer, self.layers)
        self.application = ApplyPlanner(self.result, self.inputs, points, observations).plan()
        return make_move(self.application.move, "Apply", self.linked_undo)

    def apply(self):
        """Gives what the user is told."""
        list(self.steps())
        self.fates = self.application.fates
        self.banner, blocks = report_of(self.application)
        return "".join(body(blocks))

    def assert_refused(self, message):
        before, editing = content(*self.layers), [layer.isEditable() for layer in self.layers]
        with pytest.raises(TrigpointError, match=message):
            self.apply()
        assert (content(*self.layers), [layer.isEditable() for layer in self.layers]) == (before, editing)

    def assert_adjusts_alike(self):
        again = Job(*self.layers, **{name: getattr(self.settings, name) for name in REPEATED_SETTINGS})
        assert again.result.dof == self.result.dof
        for name, coordinates in self.adjusted.items():
            assert again.adjusted[name] == pytest.approx(coordinates, abs=self.same, rel=0, nan_ok=True)

    @property
    def same(self):
        return 1e-11 if self.result.network.units.geographic else 1e-6


REPEATED_SETTINGS = ("frame", "angle_unit", "xy_order", "add_unknown_points")


def transformed(places, crs):
    source, target = QgsCoordinateReferenceSystem("EPSG:25833"), QgsCoordinateReferenceSystem(crs)
    transform = QgsCoordinateTransform(source, target, QgsProject.instance())
    return {name: tuple(transform.transform(*each[:2])) for name, each in places.items()}


def edit(layer, name, field, value):
    layer.startEditing()
    assert layer.changeAttributeValue(feature(layer, name).id(), layer.fields().indexOf(field), value)


def stored_as(kind, folder, *layers):
    return layers if kind == "memory" else [saved(layer, folder / f"{layer.name()}.{kind}") for layer in layers]


@pytest.mark.parametrize("kind", ["memory", "gpkg", "shp", "geojson"])
def test_adjust_apply_adjust_gives_the_same_and_undo_restores(kind, tmp_path):
    points, lines = stored_as(kind, tmp_path, point_layer(), line_layer())
    before = content(points, lines)
    first = Job(points, lines)
    assert "Points: 4, lines: 13." in first.apply() and first.banner.standing == "good"
    assert [place(points, name) for name in TRUE] == [first.adjusted[name][:2] for name in TRUE]
    first.assert_adjusts_alike()
    after = content(points, lines)
    for layer in (points, lines):
        layer.undoStack().undo()
        assert (content(points, lines), points.isModified(), lines.isModified()) == (before, False, False)
        layer.undoStack().redo()
        assert content(points, lines) == after
    assert "Nothing was changed" in first.apply() and first.fates == {Fate.IN_PLACE: NEW}
    assert points.commitChanges() and lines.isModified() and lines.commitChanges()
    first.assert_adjusts_alike()


@pytest.mark.filterwarnings("ignore:QgsProject.setAutoTransaction")  # QGIS 3.22 has no other way
@pytest.mark.parametrize("in_one_transaction", [False, True])
def test_layers_of_one_geopackage_are_undone_together(in_one_transaction, tmp_path):
    project = QgsProject.instance()
    project.setAutoTransaction(in_one_transaction)
    points, lines = project.addMapLayers(saved_together(tmp_path / "job.gpkg", point_layer(), line_layer()))
    before, adjustment = content(points, lines), Job(points, lines)
    adjustment.apply()
    assert (points.dataProvider().transaction() is not None) == in_one_transaction
    adjustment.assert_adjusts_alike()
    after = content(points, lines)
    for layer in (points, lines):
        layer.undoStack().undo()
        assert content(points, lines) == before
        layer.undoStack().redo()
        assert content(points, lines) == after
    project.clear()


def test_earlier_edits_stay_and_later_ones_are_not_undone():
    points, lines = point_layer("&field=note:string", lambda name: [""]), line_layer()
    edit(points, "C", "note", "nail")
    adjustment, left_behind = Job(points, lines), []
    adjustment.linked_undo.left_behind.connect(left_behind.append)
    adjustment.apply()
    assert lines.changeAttributeValue(1, 0, "A")
    points.undoStack().undo()
    assert (place(points, "C"), feature(points, "C")["note"]) == (DRAWN["C"], "nail")
    assert (lines.getFeature(1)["station"], left_behind) == ("A", ["lines"])


def test_a_new_step_with_the_same_title_is_no_redo():
    points, lines = point_layer(), line_layer()
    adjustment = Job(points, lines)
    adjustment.apply()
    points.undoStack().undo()
    adjustment.apply()
    assert (points.undoStack().count(), lines.undoStack().count()) == (1, 1)
    points.undoStack().undo()
    assert (points.isModified(), lines.isModified()) == (False, False)


def test_discarding_the_edits_of_the_points_takes_the_lines_back():
    points, lines = point_layer(), line_layer()
    before, adjustment = content(points, lines), Job(points, lines)
    adjustment.apply()
    assert points.rollBack() and content(points, lines) == before


def test_lines_that_were_discarded_follow_at_the_next_apply():
    points, lines = point_layer(), line_layer()
    adjustment = Job(points, lines)
    adjustment.apply()
    assert points.commitChanges() and lines.rollBack()
    assert "Points: 0, lines: 13." in adjustment.apply()
    adjustment.assert_adjusts_alike()


@pytest.mark.parametrize("editing", [False, True])
@pytest.mark.parametrize("steps_taken", [5, 15])
def test_cancelling_leaves_nothing_not_even_to_redo(editing, steps_taken):
    layers = point_layer(), line_layer()
    if editing:
        assert all(layer.startEditing() for layer in layers)
    before, steps = content(*layers), Job(*layers).steps()
    for _ in range(steps_taken):
        next(steps)
    assert content(*layers) != before
    steps.close()
    assert content(*layers) == before
    assert [(layer.isEditable(), layer.undoStack().count()) for layer in layers] == [(editing, 0)] * 2


def test_points_that_changed_since_the_run_are_not_moved(tmp_path):
    points, lines = stored_as("shp", tmp_path, point_layer(), line_layer())
    adjustment = Job(points, lines)
    edit(points, "C", "role", "fixed")
    points.changeGeometry(feature(points, "D").id(), QgsGeometry.fromWkt("Point(407990 5645391)"))
    points.deleteFeature(feature(points, "E").id())
    assert points.commitChanges()  # this packs the file, and F gets another feature id
    assert "edited since the adjustment (2): C, D" in adjustment.apply()
    assert adjustment.fates == {Fate.CHANGED: ["C", "D"], Fate.GONE: ["E"], Fate.MOVED: ["F"]}
    assert [place(points, name) for name in "CDF"] == [DRAWN["C"], (407990, 5645391), adjustment.adjusted["F"][:2]]
    assert adjustment.banner.standing == "doubtful"


def test_renamed_points_are_left_and_changed_control_is_refused():
    points, lines = point_layer(), line_layer()
    adjustment = Job(points, lines)
    edit(points, "C", "id", "G")
    edit(points, "D", "id", "C")
    edit(points, "A", "role", "new")
    adjustment.assert_refused("the control A has changed since the adjustment")
    edit(points, "A", "role", "fixed")
    adjustment.apply()
    assert (place(points, "G"), place(points, "C"), adjustment.fates[Fate.MOVED]) == (
        DRAWN["C"],
        DRAWN["D"],
        ["E", "F"],
    )


def test_weighted_control_is_not_overwritten():
    places = {**DRAWN, "F": (TRUE["F"][0] + 0.02, TRUE["F"][1])}
    points = point_layer("&field=sd_east:double&field=sd_north:double", lambda name: [20, 20], places=places)
    edit(points, "F", "role", "weighted")
    adjustment = Job(points, line_layer(places=places))
    assert math.dist(adjustment.adjusted["F"][:2], places["F"]) > 0.01
    assert "keeps what was given for it (1): F" in adjustment.apply()
    assert place(points, "F") == places["F"]
    adjustment.assert_adjusts_alike()


def levelling(*lines):
    fields = "None?field=station:string&field=target:string&field=height_difference:double"
    return memory_layer(fields, "levels", *[(None, *line) for line in lines])


def test_a_fixed_point_does_not_get_a_height_that_would_then_be_fixed(tmp_path):
    points = point_layer("&field=height:double", lambda name: [100.0 if name == "A" else None])
    adjustment = Job(points, line_layer(), levelling(("A", "B", 1.0), ("B", "C", 1.0), ("A", "C", 2.003)))
    adjustment.apply()
    assert values(points, "height")[:3] == [100, None, pytest.approx(adjustment.adjusted["C"][2], abs=1e-5)]
    adjustment.assert_adjusts_alike()


@pytest.mark.parametrize("kind", ["memory", "gpkg", "shp"])
def test_fields_that_repeat_the_coordinates_are_updated_and_records_are_kept(kind, tmp_path):
    degrees = transformed(DRAWN, "EPSG:4326")
    names = ("X", "Y", "POINT_X", "POINT_Y", "lon", "lat", "east_old", "n")
    points = point_layer(
        "".join(f"&field={name}:double(22,12)" for name in names),
        lambda name: [*DRAWN[name][::-1], *DRAWN[name], *degrees[name], DRAWN[name][0], 3],
    )
    points, lines = stored_as(kind, tmp_path, points, line_layer())
    adjustment = Job(points, lines)
    assert "were left as they are: east_old, n." in adjustment.apply()
    assert points.commitChanges()
    east, north, _ = adjustment.adjusted["C"]
    expected = [north, east, east, north, *transformed(adjustment.adjusted, "EPSG:4326")["C"], DRAWN["C"][0], 3]
    assert [feature(points, "C")[name] for name in names] == pytest.approx(expected, abs=1e-9, rel=0)
    adjustment.assert_adjusts_alike()


@pytest.mark.parametrize("kind", ["memory", "shp"])
def test_degrees_are_not_rounded_to_six_decimals(kind, tmp_path):
    places = {name: (round(x, 6), round(y, 6)) for name, (x, y) in transformed(DRAWN, "EPSG:4258").items()}
    points = point_layer("&field=lon:double(12,6)&field=lat:double(12,6)", places.get, crs="EPSG:4258", places=places)
    layers = stored_as(kind, tmp_path, points, line_layer(crs="EPSG:4258", places=places))
    Job(*layers, frame="ground").assert_refused(r"field lon of points would round the coordinates by \d\d\.\d mm")


@pytest.mark.parametrize("definition", ["integer", "double(20,0)", "double(8,4)", "double(12,2)", "string(9)"])
def test_a_coarse_field_that_is_read_is_refused(definition, tmp_path):
    places = {name: (round(east), round(north)) for name, (east, north) in DRAWN.items()}
    points = point_layer(f"&field=east:{definition}&field=north:{definition}", places.get, places=places)
    Job(*stored_as("shp", tmp_path, points, line_layer(places=places))).assert_refused("would round the coordinates")


def test_rounding_to_millimetres_and_a_coarse_copy_are_told(tmp_path):
    places = {name: (round(east, 3), round(north, 3)) for name, (east, north) in DRAWN.items()}
    fields = "&field=east:double(12,3)&field=north:double(12,3)&field=X:double(12,1)"
    points = point_layer(fields, lambda name: [*places[name], places[name][0]], places=places)
    points, lines = stored_as("shp", tmp_path, points, line_layer(places=places))
    adjustment = Job(points, lines)
    told = adjustment.apply()
    assert points.commitChanges()
    for header, decimals in (("east", 3), ("X", 1)):
        exact = np.array([adjustment.adjusted[name][0] for name in NEW])
        assert values(points, header)[2:] == pytest.approx(exact.round(decimals), abs=1e-9, rel=0)
        error = np.abs(exact - exact.round(decimals)).max() * 1000
        assert f"The field {header} has few decimals, and is rounded by up to {error:.1f} mm" in told


def test_a_layer_that_rounds_by_itself_is_left_as_it_was():
    points = point_layer()
    points.geometryOptions().setGeometryPrecision(0.01)
    Job(points, line_layer()).assert_refused("rounds its geometries")
    points = point_layer("&field=east:double&field=north:double", DRAWN.get)
    points.setDefaultValueDefinition(2, QgsDefaultValue("round($x, 1)", True))
    Job(points, line_layer()).assert_refused("overwrites its field east")


@pytest.mark.parametrize("order", ["en", "ne"])
def test_a_table_with_x_and_y_as_text_keeps_its_order_and_its_commas(order):
    def cells(name):
        return [f"{value:.5f}".replace(".", ",") for value in DRAWN[name][:: 1 if order == "en" else -1]]

    points = point_layer("&field=X:string(30)&field=Y:string(30)", cells, shape="None")
    adjustment = Job(points, line_layer(named=True), xy_order=order)
    assert "lines: 13" in adjustment.apply()
    assert feature(points, "C")["X" if order == "en" else "Y"].startswith("408190,12")
    adjustment.assert_adjusts_alike()


@pytest.mark.parametrize("kind", ["memory", "gpkg", "shp"])
def test_a_point_that_a_filter_hides_is_not_duplicated_and_an_unknown_one_is_added(kind, tmp_path):
    points = point_layer(places={name: each for name, each in DRAWN.items() if name != "E"})
    points, lines = stored_as(kind, tmp_path, points, line_layer(named=True))
    assert points.setSubsetString("id <> 'F'")
    adjustment = Job(points, lines, add_unknown_points=True)
    assert "filter (1): F" in adjustment.apply()
    assert "Nothing was changed" in adjustment.apply()
    assert points.commitChanges() and points.setSubsetString("")
    assert sorted(values(points, "id")) == list(TRUE)
    assert (place(points, "E"), place(points, "F")) == (adjustment.adjusted["E"][:2], DRAWN["F"])


def test_an_id_that_the_field_would_cut_is_not_added():
    points = memory_layer(
        "Point?crs=EPSG:25833&field=id:string(2)&field=role:string&field=h:double", "points", (None, "A", "fixed", 5)
    )
    adjustment = Job(points, levelling(("A", "BM12", 1.0), ("A", "B", 2.0)), add_unknown_points=True)
    assert "cannot hold the id (1): BM12" in adjustment.apply()
    assert sorted(zip(values(points, "id"), values(points, "h"))) == [("A", 5), ("B", 7)]


def test_the_ids_may_be_in_another_field_than_an_empty_id():
    points = point_layer("&field=name:string", lambda name: [name])
    points.dataProvider().changeAttributeValues({each.id(): {0: None} for each in points.getFeatures()})
    adjustment = Job(points, line_layer())
    assert "Points: 4" in adjustment.apply()
    assert set(values(points, "id")) == {None}


def test_lines_of_every_shape_and_crs_follow():
    def wkt(sight, places=DRAWN):
        return ", ".join("{!r} {!r}".format(*places[end]) for end in sight)

    def bearing(station, target):
        return math.degrees(math.atan2(*np.subtract(TRUE[target], TRUE[station])))

    fields = "field=station:string&field=target:string&field=backsight:string&field=angle:double"
    angle = (f"LineString({wkt('DCE')})", "C", "E", "D", (bearing("C", "E") - bearing("C", "D")) % 360)
    angles = memory_layer(f"LineString?crs=EPSG:25833&{fields}", "angles", angle)
    bend = "408100 5645500"
    bent = (f"MultiLineString(({wkt('D')}, {bend}), ({bend}, {wkt('F')}))", math.dist(TRUE["D"], TRUE["F"]))
    parts = memory_layer("MultiLineString?crs=EPSG:25833&field=distance:double", "parts", bent)
    in_degrees = line_layer(crs="EPSG:4258", places=transformed(DRAWN, "EPSG:4258"))
    adjustment = Job(point_layer(), angles, parts, in_degrees, angle_unit="deg")
    adjustment.apply()
    new, new_degrees = adjustment.adjusted, transformed(adjustment.adjusted, "EPSG:4258")
    assert vertices(angles.getFeature(1)).tolist() == [list(new[name][:2]) for name in "DCE"]
    assert vertices(parts.getFeature(1)).tolist() == [[*new["D"][:2]], *[[408100, 5645500]] * 2, [*new["F"][:2]]]
    assert np.abs(vertices(in_degrees.getFeature(4)) - [new_degrees["C"], new_degrees["D"]]).max() < 1e-12
    adjustment.assert_adjusts_alike()


def test_heights_go_to_z_of_points_and_of_the_vertices_snapped_to_them():
    points = memory_layer(
        "PointZM?crs=EPSG:25833&field=id:string&field=role:string",
        "points",
        ("PointZM(0 0 10 7)", "A", "fixed"),
        ("PointZM(90 0 11 8)", "B", "new"),
    )
    lines = memory_layer(
        "LineStringZ?crs=EPSG:25833&field=height_difference:double",
        "lines",
        ("LineStringZ(0 0 10, 90 0 11)", 1.25),
        ("LineStringZ(0 0 0, 90 0 0)", 1.25),
    )
    Job(points, lines).apply()
    assert [(each.x(), each.z(), each.m()) for each in feature(points, "B").geometry().vertices()] == [(90, 11.25, 8)]
    assert [each.geometry().vertexAt(1).z() for each in lines.getFeatures()] == [11.25, 0]
    assert points.fields().names() == ["id", "role"]


def test_a_line_follows_the_point_that_it_names_and_not_a_nearer_one():
    places = {**DRAWN, "G": (DRAWN["C"][0] + 0.1, DRAWN["C"][1])}
    lines = line_layer(named=True, places={**DRAWN, "C": places["G"]})
    adjustment = Job(point_layer(places=places), lines)
    adjustment.apply()
    assert tuple(vertices(lines.getFeature(1))[1]) == adjustment.adjusted["C"][:2]


def as_text_layer(layer, path):
    rows = [[each.geometry().asWkt(), *(cell or "" for cell in each.attributes())] for each in layer.getFeatures()]
    path.write_text("\n".join(";".join(map(str, row)) for row in [["wkt", *layer.fields().names()], *rows]))
    return QgsVectorLayer(f"{path.as_uri()}?delimiter=;&wktField=wkt&crs=EPSG:25833", layer.name(), "delimitedtext")


def test_read_only_layers(tmp_path):
    Job(as_text_layer(point_layer(), tmp_path / "p.csv"), line_layer()).assert_refused("points is read-only. Save it")
    Job(point_layer(), as_text_layer(line_layer(), tmp_path / "l.csv")).assert_refused("lines of lines must follow")
    named = Job(point_layer(), as_text_layer(line_layer(named=True), tmp_path / "named.csv"))
    assert "lines is read-only, so its lines did not follow (13)" in named.apply()
    named.assert_adjusts_alike()


@pytest.mark.parametrize("named", [False, True])
def test_lines_that_a_filter_hides_are_not_cut_off_from_their_points(named, tmp_path):
    lines = saved(line_layer(named=named), tmp_path / "lines.gpkg")
    assert lines.setSubsetString(f"fid < {len(SIGHTS)}")
    adjustment = Job(point_layer(), lines)
    if named:
        assert "filter of lines hides did not follow (1)" in adjustment.apply()
    else:
        adjustment.assert_refused("Clear the filter")
        assert lines.setSubsetString("") and "lines: 13" in Job(*adjustment.layers).apply()


def test_a_pre_analysis_and_a_changed_crs_are_refused():
    Job(point_layer(), line_layer(), planned=True).assert_refused("no adjusted coordinates")
    adjustment = Job(point_layer(), line_layer())
    adjustment.layers[0].setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    adjustment.assert_refused("CRS of points has changed")


@pytest.mark.parametrize("change", ["value", "deletion", "none"])
def test_a_result_of_other_observations_is_not_applied(change):
    points, lines = point_layer(), line_layer()
    adjustment = Job(points, lines)
    first, field = next(lines.getFeatures()), lines.fields().indexOf("distance")
    lines.startEditing()
    if change == "deletion":
        lines.deleteFeature(first.id())
    else:
        lines.changeAttributeValue(first.id(), field, first[field] + 0.1 * (change == "value"))
    if change == "none":
        assert "Points with new coordinates (4)" in adjustment.apply()
    else:
        adjustment.assert_refused("observations in .* have changed since the adjustment")


def test_a_rehearsal_says_so_and_is_not_applied():
    points, lines = point_layer(), line_layer()
    lines.setCustomProperty(SIMULATED, True)
    adjustment = Job(points, lines)
    assert any("the values are simulated" in each for each in adjustment.result.warnings)
    adjustment.assert_refused("rehearsal")
