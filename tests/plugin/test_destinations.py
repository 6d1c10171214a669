"""What Processing and the dock replace, what they refuse, and in which CRS they write."""

import csv
import gc
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
from osgeo import ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsVectorLayer,
)

from support.faults import contents, size_limit, tables
from support.layers import add_own_layer, displayed_result, held, stored_rows, values
from support.networks import ROOT
from trigpoint.plugin.gui.exports import export_work
from trigpoint.plugin.layers import other_formats, pdf, shapefiles
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.writing.files import ForeignData

BRITISH = "EPSG:27700"
POINTS = "id,east,north,role,description\nA,400000,300000,fixed,{}\nB,400100,300000,fixed,\n{},400050,300080,,\n"
SIGHTS = "from,to,distance\nA,{0},94.37\nB,{0},94.37\n"
NETWORK = {"POINTS": "job.gpkg|layername=points", "OBSERVATIONS": ["job.gpkg|layername=observations"]}
RESULT = ["adjusted_points", "corrections", "error_ellipses"]


@pytest.fixture
def survey(run, tmp_path, monkeypatch):
    """Writes the tables and `job.gpkg` into the current folder, and gives the parameters for the tables."""
    monkeypatch.chdir(tmp_path)

    def make(name="C", description="nail"):
        (tmp_path / "points.csv").write_text(POINTS.format(description, name), encoding="utf-8")
        (tmp_path / "sights.csv").write_text(SIGHTS.format(name), encoding="utf-8")
        import_to(run, "job.gpkg", "job.gpkg")
        return {"POINTS": "points.csv", "OBSERVATIONS": ["sights.csv"], "SOURCE_CRS": BRITISH}

    return make


def import_to(run, points, observations):
    files = {"INPUT": "points.csv", "SECOND": "sights.csv", "CRS": BRITISH}
    return run("import", (), **files, OUTPUT_POINTS=points, OUTPUT_OBSERVATIONS=observations)


def layer_names(path):
    dataset = ogr.Open(str(path))
    return sorted(layer.GetName() for layer in dataset if layer.GetName() != "layer_styles")


def crs_code(source):
    return QgsVectorLayer(str(source)).crs().authid()


def assert_refused(run, folder, cause, tool="adjust", **parameters):
    before = contents(folder)
    with pytest.raises(QgsProcessingException, match=cause):
        run(tool, (), **parameters)
    after = contents(folder)
    assert {name: after[name] for name in after if not name.endswith(("-wal", "-shm"))} == before


def shown(project_crs=""):
    return displayed_result(QgsVectorLayer(NETWORK["POINTS"]), QgsVectorLayer(*NETWORK["OBSERVATIONS"]), project_crs)


@pytest.mark.parametrize(
    "output",
    [
        "job.gpkg|layername=points",
        "./job.gpkg|layername=OBSERVATIONS",
        "link.gpkg|layername=points",
        "ogr:dbname='job.gpkg' table=\"Points\" (geom)",
        "ogr://job.gpkg|layername=points",
        QgsProperty.fromExpression("'job.gpkg|layername=' || 'points'"),
        QgsProcessingOutputLayerDefinition("job.gpkg|layername=points"),
    ],
    ids=range(7),
)
def test_an_input_layer_is_known_by_any_spelling(run, survey, tmp_path, output):
    survey()
    (tmp_path / "link.gpkg").hardlink_to(tmp_path / "job.gpkg")
    assert_refused(run, tmp_path, "input would be overwritten", **NETWORK, OUTPUT_POINTS=output)


def test_an_input_file_is_known_however_it_was_opened(run, survey, tmp_path):
    tables = survey()
    import_to(run, "marks.shp", "sights.gpkg")
    as_text = QgsVectorLayer(f"{(tmp_path / 'points.csv').as_uri()}?geomType=none", "points", "delimitedtext")
    virtual = QgsVectorLayer("?layer=ogr:marks.shp:marks", "virtual", "virtual")
    for points, output in (
        (QgsProject.instance().addMapLayer(as_text), {"OUTPUT_POINTS": "Points.csv"}),
        (QgsProcessingFeatureSourceDefinition("points.csv", featureLimit=3), {"OUTPUT_JSON": "points.csv"}),
        ("marks.shp", {"OUTPUT_JSON": "marks.prj"}),
        (f"{tmp_path}|layername=marks", {"OUTPUT_POINTS": "marks.shp"}),
        (QgsProject.instance().addMapLayer(QgsVectorLayer("CSV:points.csv")), {"OUTPUT_POINTS": "points.csv"}),
        (QgsProject.instance().addMapLayer(virtual), {"OUTPUT_POINTS": "marks.shp"}),
        ("marks.dbf", {"OUTPUT_POINTS": "marks.shp"}),
        ("job.gpkg|layername=points", {"OUTPUT_REPORT": "job.gpkg"}),
        ("job.gpkg", {"OUTPUT_POINTS": "job.gpkg"}),
    ):
        assert_refused(run, tmp_path, "input would be overwritten", **{**tables, "POINTS": points}, **output)
    measured = {"POINTS": "marks.shp", "OBSERVATIONS": ["sights.gpkg|layername=sights"]}
    assert_refused(run, tmp_path, "input would be", "simulate", **measured, OUTPUT_OBSERVATIONS="sights.gpkg")


@pytest.mark.parametrize("name", ["a.shp", "a.csv", "a.gpkg|layername=a"])
def test_two_outputs_to_one_place_are_refused(run, survey, tmp_path, name):
    outputs = {"OUTPUT_POINTS": name, "OUTPUT_ELLIPSES": name.replace("a.", "A.")}
    assert_refused(run, tmp_path, "overwritten by another", **survey(), **outputs)


def test_outputs_become_layers_beside_the_inputs(run, survey, tmp_path):
    survey()
    before = tables(tmp_path / "job.gpkg")
    outputs = {f"OUTPUT_{name}": "job.gpkg" for name in ("POINTS", "OBSERVATIONS", "ELLIPSES")}
    for _ in range(2):
        done = run("adjust", (), **NETWORK, **outputs)
    run("simulate", (), **NETWORK, OUTPUT_OBSERVATIONS="job.gpkg")
    assert [done[key] for key in outputs] == [f"job.gpkg|layername={name}" for name in RESULT]
    assert [len(stored_rows(done[key])) for key in outputs] == [3, 2, 1]
    assert layer_names("job.gpkg") == [*RESULT, "observations", "points", "simulated_observations"]
    after = tables(tmp_path / "job.gpkg")
    assert (after["points"], after["observations"]) == (before["points"], before["observations"])


def test_an_import_does_not_replace_a_network_unless_its_layers_are_named(run, survey, tmp_path):
    survey()
    with pytest.raises(QgsProcessingException, match="already holds"):
        import_to(run, "job.gpkg", "job.gpkg")
    assert import_to(run, NETWORK["POINTS"], *NETWORK["OBSERVATIONS"])["OUTPUT_POINTS"] == NETWORK["POINTS"]


def test_a_result_never_replaces_a_network_that_is_no_input_either(run, survey, tmp_path):
    tables = survey()
    assert_refused(run, tmp_path, "layer points", **tables, OUTPUT_POINTS=NETWORK["POINTS"])
    run("adjust", (), **tables, OUTPUT_POINTS="job.gpkg", OUTPUT_PROBLEMS=NETWORK["POINTS"])  # there are none
    assert layer_names("job.gpkg") == ["adjusted_points", "observations", "points"]


def test_a_layer_with_a_file_to_itself_takes_its_name_as_it_always_did(run, survey):
    tables = survey()
    temporary = run("adjust", **tables)["OUTPUT_POINTS"]
    import processing

    processing.run("native:savefeatures", {"INPUT": temporary, "OUTPUT": "earlier.gpkg"})  # with no mark
    for name in ("new", "new", "earlier"):
        assert run("adjust", (), **tables, OUTPUT_POINTS=f"{name}.gpkg")["OUTPUT_POINTS"] == f"{name}.gpkg"
        assert layer_names(f"{name}.gpkg") == [name]


def test_a_locked_geopackage_takes_back_the_files_and_the_other_geopackage(run, survey, tmp_path):
    tables = survey()
    outputs = {"OUTPUT_OBSERVATIONS": "a.gpkg", "OUTPUT_POINTS": "b.gpkg", "OUTPUT_ELLIPSES": "c.shp"}
    run("adjust", (), **tables, **outputs)
    before = contents(tmp_path)
    with held("b.gpkg"), pytest.raises(QgsProcessingException, match="b.gpkg cannot be written"):
        run("adjust", (), **tables, **outputs, DISTANCE_MM=9)
    assert contents(tmp_path) == before


def test_a_large_geopackage_survives_a_size_limit_that_the_new_layers_keep(run, survey, tmp_path):
    tables = survey()
    with closing(sqlite3.connect("job.gpkg")) as database:
        database.execute("CREATE TABLE photos AS SELECT zeroblob(500000)")
    run("adjust", (), **tables, OUTPUT_POINTS="job.gpkg")
    with size_limit(300_000), pytest.raises(QgsProcessingException, match="cannot be written"):
        run("adjust", (), **tables, OUTPUT_POINTS="job.gpkg")
    assert len(stored_rows("job.gpkg|layername=adjusted_points")) == 3


def test_a_geopackage_that_fails_as_it_closes_does_not_crash_qgis_later(survey, tmp_path):
    survey()
    work = export_work("gpkg", "a.gpkg", shown())
    work()
    size = (tmp_path / "a.gpkg").stat().st_size
    (tmp_path / "a.gpkg").unlink()
    for limit in (size // 2, size - 1):
        with size_limit(limit), pytest.raises(TrigpointError, match="cannot be written"):
            work()
        gc.collect()


def test_a_geopackage_is_not_changed_without_room_for_its_journal(run, survey, tmp_path, monkeypatch):
    tables = survey()
    disk = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk._replace(free=(tmp_path / "job.gpkg").stat().st_size))
    assert_refused(run, tmp_path, "job.gpkg cannot be written: it needs 1 MB", **tables, OUTPUT_POINTS="job.gpkg")


@pytest.mark.parametrize("ending", ["kml", "gml", "xlsx", "ods", "tab", "sqlite", "fgb", "json", "mif"])
def test_other_formats_are_replaced_only_by_what_is_whole(run, survey, tmp_path, ending):
    tables = survey()
    for _ in range(2):
        assert len(stored_rows(run("adjust", (), **tables, OUTPUT_POINTS=f"a.{ending}")["OUTPUT_POINTS"])) == 3
    before = contents(tmp_path)
    with size_limit(200), pytest.raises(QgsProcessingException, match="cannot be written"):
        run("adjust", (), **tables, OUTPUT_POINTS=f"a.{ending}")
    assert contents(tmp_path) == before


def test_a_file_of_several_tables_is_not_given_up_for_one_output(run, survey, tmp_path):
    tables = survey()
    for name in ("roads", "parcels"):
        add_own_layer(tmp_path / "town.sqlite", name, "SQLite")
    assert_refused(run, tmp_path, "several tables", **tables, OUTPUT_POINTS="town.sqlite")
    assert_refused(run, tmp_path, "Write ogr:dbname", **tables, OUTPUT_POINTS="town.sqlite|layername=marks")
    run("adjust", (), **tables, OUTPUT_POINTS="ogr:dbname='town.sqlite' table=\"marks\" (geom)")
    assert layer_names("town.sqlite") == ["marks", "parcels", "roads"]
    add_own_layer(tmp_path / "town.gpkg", "roads")
    area = {"POINTS": NETWORK["POINTS"], "EXTENT": "400000,400100,300010,300100", "COLUMNS": 4}
    assert_refused(run, tmp_path, "other layers", "precisionmap", **area, OUTPUT="town.gpkg")
    assert_refused(run, tmp_path, "would not read back", "precisionmap", **area, OUTPUT="town.png")


def test_a_file_that_reads_back_short_replaces_nothing(run, survey, tmp_path, monkeypatch):
    tables = survey()
    run("adjust", (), **tables, OUTPUT_POINTS="a.shp")
    monkeypatch.setattr(shapefiles, "fill_layer", lambda *_: None)
    assert_refused(run, tmp_path, "0 rows in place of 3", **tables, OUTPUT_POINTS="a.shp")
    monkeypatch.setattr(other_formats, "features_of", lambda *_: [])
    assert_refused(run, tmp_path, "would not read back", **tables, OUTPUT_POINTS="a.geojson")


def test_a_pdf_that_is_cut_short_replaces_nothing(survey, tmp_path, monkeypatch):
    survey()
    export_work("pdf", "a.pdf", shown())()
    whole = (tmp_path / "a.pdf").read_bytes()
    monkeypatch.setattr(pdf, "_printed", lambda *_: whole[:-100])
    with pytest.raises(TrigpointError, match="does not read back"):
        export_work("pdf", "a.pdf", shown())()
    assert (tmp_path / "a.pdf").read_bytes() == whole


def test_processings_csv_holds_no_formula_and_reads_back(run, survey):
    survey("=1+1", "@SUM(A1)")
    import_to(run, "marks.csv", "lines.csv")
    done = run("adjust", ("ELLIPSES",), POINTS="marks.csv", OBSERVATIONS=["lines.csv"], OUTPUT_POINTS="out.csv")
    with open("out.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (rows[2]["id"], rows[0]["description"]) == ("'=1+1", "'@SUM(A1)")
    assert values(done["OUTPUT_ELLIPSES"], "id") == ["=1+1"]


@pytest.mark.parametrize(("ending", "formula"), [("ods", b"table:formula"), ("xlsx", b"<f>")])
def test_a_spreadsheet_holds_no_formula(run, survey, ending, formula):
    run("adjust", (), **survey("=1+1", "of:=1+1"), OUTPUT_POINTS=f"out.{ending}")
    with zipfile.ZipFile(f"out.{ending}") as parts:
        assert not any(formula in parts.read(name) for name in parts.namelist())
    assert stored_rows(f"out.{ending}")[2]["id"] == "=1+1"


def test_files_are_in_the_surveys_crs_and_the_maps_layers_in_the_projects(run, survey):
    tables = survey()
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    outputs = {"OUTPUT_POINTS": "a.shp", "OUTPUT_OBSERVATIONS": "a.geojson", "OUTPUT_RELATIVE": "a.gpkg"}
    for chosen, wanted in (("", [BRITISH, BRITISH, "EPSG:3857", "EPSG:3857"]), ("EPSG:32630", ["EPSG:32630"] * 4)):
        done = run("adjust", ("ELLIPSES",), context, **tables, **outputs, TARGET_CRS=chosen)
        assert [*(crs_code(done[key]) for key in outputs), done["OUTPUT_ELLIPSES"].crs().authid()] == wanted


@pytest.mark.parametrize("kind", ["shp", "gpkg"])
def test_the_dock_exports_in_the_surveys_crs_unless_another_is_picked(survey, kind):
    survey()
    displayed = shown("EPSG:3857")
    assert displayed.reprojection.crs.authid() == "EPSG:3857"
    assert not export_work(kind, f"a.{kind}", displayed)().warnings
    first = next(QgsVectorLayer(f"a.{kind}").getFeatures()).geometry().asPoint()
    assert (crs_code(f"a.{kind}"), first.x(), first.y()) == (BRITISH, 400000, 300000)
    files = export_work(kind, f"b.{kind}", displayed, QgsCoordinateReferenceSystem("EPSG:32630"))()
    assert (crs_code(f"b.{kind}"), "coarser than the survey" in files.warnings[0]) == ("EPSG:32630", True)


def test_the_dock_replaces_a_foreign_layer_only_by_consent_and_an_input_never(survey, tmp_path):
    survey()
    add_own_layer(tmp_path / "job.gpkg", "Corrections")
    with pytest.raises(ForeignData, match="layer Corrections") as obstacle:
        export_work("gpkg", "job.gpkg", shown())()
    assert stored_rows("job.gpkg|layername=Corrections") == [{"owner": "Smith"}]
    export_work("gpkg", "job.gpkg", shown(), permitted=obstacle.value.places)()
    assert layer_names("job.gpkg") == [*RESULT, "observations", "points"]
    again = displayed_result(*map(QgsVectorLayer, ("job.gpkg|layername=ADJUSTED_POINTS", *NETWORK["OBSERVATIONS"])))
    with pytest.raises(TrigpointError, match="input would be overwritten"):
        export_work("gpkg", "job.gpkg", again)()


def add_field(source):
    path, _, name = source.partition("|layername=")
    dataset = ogr.Open(path, 1)
    (dataset.GetLayerByName(name) if name else dataset.GetLayer(0)).CreateField(ogr.FieldDefn("my_note"))


@pytest.mark.parametrize("name", ["a.gpkg|layername=corrections", "old.gpkg|layername=corrections", "a_ellipses.shp"])
def test_an_earlier_result_to_which_the_user_has_added_a_field_is_asked_about(survey, name):
    survey()
    shutil.copyfile(ROOT / "tests" / "released" / "0.1.0" / "result.gpkg", "old.gpkg")
    for kind in ("gpkg", "shp"):
        export_work(kind, f"a.{kind}", shown())()
    add_field(name)
    path = name.partition("|")[0].replace("_ellipses", "")
    with pytest.raises(ForeignData):
        export_work(path.rpartition(".")[2], path, shown())()
    assert "my_note" in stored_rows(name)[0]


@pytest.mark.parametrize("kind", ["gpkg", "shp"])
@pytest.mark.parametrize("has_gained_a_field", [False, True])
def test_a_stale_layer_goes_unless_the_user_has_added_a_field(survey, tmp_path, kind, has_gained_a_field):
    survey()
    layers = QgsVectorLayer(NETWORK["POINTS"]), QgsVectorLayer(*NETWORK["OBSERVATIONS"])
    export_work(kind, f"a.{kind}", displayed_result(*layers, relative_mm=20))()
    if has_gained_a_field:
        add_field("a_relative.shp" if kind == "shp" else "a.gpkg|layername=relative_ellipses")
    export_work(kind, f"a.{kind}", shown())()
    stays = (tmp_path / "a_relative.shp").exists() if kind == "shp" else "relative_ellipses" in layer_names("a.gpkg")
    assert stays == has_gained_a_field


@pytest.mark.parametrize("name", ["Layer_Styles", "gpkg_contents", "rtree_points_geom"])
def test_an_output_cannot_take_the_place_of_a_geopackages_own_tables(run, survey, tmp_path, name):
    tables = survey()
    QgsVectorLayer(NETWORK["POINTS"]).saveStyleToDatabase("mine", "", True, "")
    assert_refused(run, tmp_path, "keeps the name", **tables, OUTPUT_POINTS=f"job.gpkg|layername={name}")


def test_the_dock_replaces_what_the_first_release_wrote_and_keeps_a_style_of_the_users(survey):
    survey()
    shutil.copyfile(ROOT / "tests" / "released" / "0.1.0" / "result.gpkg", "result.gpkg")
    QgsVectorLayer("result.gpkg|layername=corrections").saveStyleToDatabase("mine", "", True, "")
    export_work("gpkg", "result.gpkg", shown())()
    assert len(stored_rows("result.gpkg|layername=adjusted_points")) == 3
    styles = [row for row in stored_rows("result.gpkg|layername=layer_styles") if row["f_table_name"] == "corrections"]
    assert [(row["styleName"], row["useAsDefault"]) for row in styles] == [("mine", True), ("corrections", False)]


def test_what_an_earlier_export_left_goes(survey, tmp_path):
    survey()
    (tmp_path / "loose.csv").write_text("from,to,distance\nA,C,94.37\nB,C,94.37\nA,D,10\n")
    layers = QgsVectorLayer(NETWORK["POINTS"]), QgsVectorLayer("loose.csv")
    loose = displayed_result(*layers, add_unknown_points=True)
    without_crs = displayed_result(QgsVectorLayer("points.csv"), QgsVectorLayer("sights.csv"))
    for kind in ("shp", "csv", "gpkg"):
        export_work(kind, f"a.{kind}", loose)()
    for ending in ("qix", "qml"):
        (tmp_path / f"a.{ending}").write_text("")
    stale = {"a.qix", "a.prj", "a_problems.shp", "a_problems.dbf", "a_problems.csv"}
    assert (stale <= set(contents(tmp_path)), "problem_points" in layer_names("a.gpkg")) == (True, True)
    for kind in ("shp", "csv", "gpkg"):
        export_work(kind, f"a.{kind}", without_crs)()
    assert set(contents(tmp_path)) & {*stale, "a.qml"} == {"a.qml"}
    assert layer_names("a.gpkg") == RESULT


@pytest.mark.parametrize("name", ["a_ellipses.shp", "a.dbf"])
def test_a_strangers_shapefile_or_table_is_asked_about(survey, tmp_path, name):
    survey()
    for each in (name, "a_problems.shp"):
        add_own_layer(tmp_path / each, "own", "ESRI Shapefile")
    if name == "a.dbf":
        (tmp_path / "a.shp").unlink()
    with pytest.raises(ForeignData, match=name) as obstacle:
        export_work("shp", "a.shp", shown())()
    assert stored_rows(name) == [{"owner": "Smith"}]
    export_work("shp", "a.shp", shown(), permitted=obstacle.value.places)()
    assert ("id" in stored_rows(name)[0], stored_rows("a_problems.shp")) == (True, [{"owner": "Smith"}])


def test_what_a_shapefile_cuts_is_told(run, survey):
    import processing

    tables = survey(description="ü" * 200)
    log = QgsProcessingFeedback()
    processing.run("trigpoint:adjust", {**tables, "OUTPUT_POINTS": "a.shp"}, feedback=log)
    assert "description → descriptio" in log.textLog()
    assert "description is cut to 254 bytes in the rows 1." in log.textLog()
    assert stored_rows("a.shp")[0]["descriptio"] == "ü" * 127


@pytest.mark.parametrize("name", ["Kabeláč ^2", "Пункт 5", "5 % a\\b"])
def test_qgis_reads_a_dxf_label_as_it_was_typed(survey, name):
    survey(name)
    assert not export_work("dxf", "a.dxf", shown())().warnings
    assert [row["Text"] for row in stored_rows("a.dxf") if row["Layer"] == "LABELS"] == ["A", "B", name]


def test_a_table_without_shapes_counts_among_those_of_a_database(run, survey, tmp_path):
    tables = survey()
    add_own_layer(tmp_path / "town.sqlite", "roads", "SQLite")
    with closing(sqlite3.connect(tmp_path / "town.sqlite")) as database:
        database.execute("CREATE TABLE fieldbook (note TEXT)")
    assert_refused(run, tmp_path, "several tables", **tables, OUTPUT_POINTS="town.sqlite")


@pytest.mark.parametrize("ending", ["tab", "mif"])
def test_mapinfo_files_keep_the_millimetres(run, survey, ending):
    layer = QgsVectorLayer(run("adjust", (), **survey(), OUTPUT_POINTS=f"a.{ending}")["OUTPUT_POINTS"])
    assert layer.featureCount() == 3
    for point in layer.getFeatures():
        assert tuple(point.geometry().asPoint()) == pytest.approx((point["east"], point["north"]), abs=1e-5)


@pytest.mark.parametrize("source", ["out.shp", "out.gpkg|layername=adjusted_points"])
def test_a_result_with_unsaved_edits_is_not_replaced(run, survey, tmp_path, source):
    tables, name = survey(), source.partition("|")[0]
    export_work(name[4:], name, shown())()
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(source))
    layer.startEditing()
    layer.changeAttributeValue(next(layer.getFeatures()).id(), layer.fields().indexOf("role"), "mine")
    with pytest.raises(TrigpointError, match="unsaved edits"):
        export_work(name[4:], name, shown())()
    with pytest.raises(QgsProcessingException, match="unsaved edits"):
        run("adjust", (), **tables, OUTPUT_POINTS=source)
    layer.rollBack()
    export_work(name[4:], name, shown())()
    QgsProject.instance().removeMapLayer(layer)


@pytest.mark.parametrize("deleted", [[], [1], [2, 3]])
def test_a_row_that_was_added_to_an_earlier_result_is_asked_about(survey, deleted):
    survey()
    export_work("gpkg", "out.gpkg", shown())()
    layer = QgsVectorLayer("out.gpkg|layername=adjusted_points")
    assert layer.dataProvider().deleteFeatures(deleted)
    assert layer.dataProvider().addFeature(QgsFeature(layer.fields()))
    with pytest.raises(ForeignData, match="adjusted_points"):
        export_work("gpkg", "out.gpkg", shown())()


def test_a_geopackage_over_a_size_limit_is_said_to_lack_room(survey):
    survey()
    work = export_work("gpkg", "out.gpkg", shown())
    with size_limit(20_000), pytest.raises(TrigpointError, match="no room for it"):
        work()
