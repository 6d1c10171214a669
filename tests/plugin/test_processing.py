import json

import numpy as np
import pyproj
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from support import mountains, starnet
from support.layers import example_layers, memory_layer, values, vertices
from support.networks import ROOT, SHARED, expected, needs_shared
from trigpoint import api

POINT_FIELDS = {"id", "role", "east", "north", "height", "sd_e_mm", "sd_n_mm", "sd_h_mm", "shift_e_mm", "shift_n_mm"}
OBSERVATION_FIELDS = {
    "station",
    "target",
    "type",
    "observed",
    "adjusted",
    "correction",
    "unit",
    "sd_adj",
    "redundancy",
    "test_value",
    "suspect",
}
ELLIPSE_FIELDS = {"id", "major_mm", "minor_mm", "bearing", "confidence", "magnify"}
SITE = [ROOT / "examples" / "site" / f"{part}.csv" for part in ("points", "observations")]


def test_danial_from_plain_csv_paths_with_the_promised_fields(run, tmp_path):
    folder = ROOT / "examples" / "danial"
    done = run(
        "adjust",
        POINTS=str(folder / "points.csv"),
        OBSERVATIONS=str(folder / "observations.csv"),
        OUTPUT_REPORT=str(tmp_path / "report.html"),
    )
    assert values(done["OUTPUT_OBSERVATIONS"], "correction") == pytest.approx(
        expected("danial")["correction_mm"], abs=0.02
    )
    for name, promised in (
        ("POINTS", POINT_FIELDS),
        ("OBSERVATIONS", OBSERVATION_FIELDS),
        ("ELLIPSES", ELLIPSE_FIELDS),
    ):
        layer = done[f"OUTPUT_{name}"]
        assert promised <= set(layer.fields().names())
        assert len({name[:10] for name in layer.fields().names()}) == len(layer.fields())  # as a Shapefile cuts them
        assert not layer.crs().isValid()
    assert "Sketch" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("code", [3857, 4326, 25832, 3035])
def test_ellipses_have_the_right_place_ground_size_and_bearing_in_another_project_crs(run, code):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(f"EPSG:{code}"))
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    layer = run("adjust", context=context, **example_layers(run, "site", CRS="EPSG:25833"))["OUTPUT_ELLIPSES"]
    assert layer.crs().authid() == f"EPSG:{code}"
    truth = {point["id"]: point for point in api.adjust(*SITE, crs="EPSG:25833")["points"]}
    geod, utm = pyproj.Geod(ellps="GRS80"), pyproj.Proj("EPSG:25833")
    for feature in layer.getFeatures():
        point = truth[feature["id"]]
        centre = utm(point["east"], point["north"], inverse=True)
        ring = np.array(pyproj.Transformer.from_crs(code, 4258, always_xy=True).transform(*vertices(feature).T))
        azimuths, _, lengths = geod.inv(*(np.full(ring.shape[1], value) for value in centre), *ring)
        assert [lengths.max(), lengths.min()] == pytest.approx(
            [feature[name] / 1000 * feature["magnify"] for name in ("major_mm", "minor_mm")], rel=3e-4
        )
        assert feature["major_mm"] == pytest.approx(point["ellipse"]["major"] * 1000 * feature["factor"], rel=1e-4)
        grid_bearing = np.radians(azimuths[0] - utm.get_factors(*centre).meridian_convergence)
        assert abs(np.sin(grid_bearing - point["ellipse"]["bearing"])) < 1e-3


def test_unsaved_edits_count_and_lines_in_another_crs_match_by_their_ends(run):
    places = {"A": (400_000, 5_600_000), "B": (400_100, 5_600_000), "C": (400_050, 5_600_080)}
    points = memory_layer(
        "Point?crs=EPSG:25833&field=Name:string&field=role:string",
        "marks",
        *((f"POINT({x} {y})", name, "fixed" * (name != "C")) for name, (x, y) in places.items()),
    )
    geographic = {
        name: "{} {}".format(*pyproj.Proj("EPSG:25833")(*place, inverse=True)) for name, place in places.items()
    }
    lines = memory_layer(
        "LineString?crs=EPSG:4258&field=Strecke:double",
        "lines",
        *((f"LINESTRING({geographic[name]}, {geographic['C']})", 1.0) for name in "AB"),
    )
    lines.startEditing()
    for feature in lines.getFeatures():
        lines.changeAttributeValue(feature.id(), 0, 130.0)
    done = run("adjust", POINTS=points, OBSERVATIONS=[lines], FRAME=1)
    assert values(done["OUTPUT_POINTS"], "north")[2] == pytest.approx(5_600_120, abs=1e-6)
    lines.changeGeometry(1, QgsGeometry.fromWkt(f"LINESTRING(13 50, {geographic['C']})"))
    with pytest.raises(QgsProcessingException, match="lines, feature 1: an end of the line is near no point"):
        run("adjust", POINTS=points, OBSERVATIONS=[lines])
    lines.rollBack()


def test_a_delimited_text_layer_keeps_its_leading_zeros(run, tmp_path):
    (tmp_path / "points.csv").write_text("id,height,role\n007,1,fixed\n7,,\n")
    (tmp_path / "rows.csv").write_text("from,to,dh\n007,7,1.5\n")
    points, rows = (
        QgsVectorLayer(f"{(tmp_path / name).as_uri()}?geomType=none", name, "delimitedtext")
        for name in ("points.csv", "rows.csv")
    )
    done = run("adjust", POINTS=points, OBSERVATIONS=[rows])["OUTPUT_POINTS"]
    assert dict(zip(values(done, "id"), values(done, "height"))) == {"007": 1, "7": 2.5}


@pytest.mark.parametrize("driver", ["XLSX", "ODS"])
def test_spreadsheets_with_a_title_import_and_adjust(run, tmp_path, driver):
    path = str(tmp_path / f"book.{driver.lower()}")
    book = ogr.GetDriverByName(driver).CreateDataSource(path)
    for part in ("points", "observations"):
        rows = [
            ["Chain, 1979"],
            *(
                line.split(",")
                for line in (ROOT / "examples" / "danial" / f"{part}.csv").read_text().replace("P1", "01").splitlines()
            ),
        ]
        sheet = book.CreateLayer(part)
        for place in range(len(rows[1])):
            sheet.CreateField(ogr.FieldDefn(f"Field{place + 1}"))
        for cells in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for place, cell in enumerate(cells):
                feature.SetField(place, cell)
            sheet.CreateFeature(feature)
    del sheet, book
    imported = run("import", ("POINTS", "OBSERVATIONS"), INPUT=path)
    for points, observations in (
        (imported["OUTPUT_POINTS"], imported["OUTPUT_OBSERVATIONS"]),
        (f"{path}|layername=points", f"{path}|layername=observations"),
    ):
        done = run("adjust", POINTS=points, OBSERVATIONS=[observations])
        assert values(done["OUTPUT_POINTS"], "id")[0] == "01"
        assert values(done["OUTPUT_OBSERVATIONS"], "correction") == pytest.approx(
            expected("danial")["correction_mm"], abs=0.02
        )


def raster(path, value):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 40, 40, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((13.6, 0.005, 0, 51.05, 0, -0.005))
    dataset.SetProjection(QgsCoordinateReferenceSystem("EPSG:4258").toWkt())
    dataset.GetRasterBand(1).Fill(value)
    del dataset
    return QgsRasterLayer(str(path), "grid")


def test_a_plan_takes_its_missing_heights_from_the_terrain(run, tmp_path):
    def ellipses(height, **more):
        places = [("A", "fixed", 0, 0, 100), ("B", "fixed", 200, 0, 100), ("N", "new", 100, 100, height)]
        points, sights = tmp_path / f"points{height}.csv", tmp_path / "sights.csv"
        lines = [f"{name},{role},{408700 + east},{5645000 + north},{up}" for name, role, east, north, up in places]
        points.write_text("\n".join(["id,role,east,north,height", *lines]))
        sights.write_text("from,to,type\nA,N,slope_distance\nB,N,slope_distance\nA,N,zenith")
        layers = [QgsVectorLayer(str(each), each.stem) for each in (points, sights)]
        layers[0].setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
        return values(run("design", POINTS=layers[0], OBSERVATIONS=layers[1:], **more)["OUTPUT_ELLIPSES"], "major_mm")

    assert ellipses("", TERRAIN=raster(tmp_path / "hill.tif", 300)) == pytest.approx(ellipses(300))
    assert ellipses("") == pytest.approx(ellipses(100))
    assert ellipses(300)[0] > 1.2 * ellipses(100)[0]


def test_a_geoid_raster_equals_the_constant(run, tmp_path):
    layers = example_layers(run, "site", CRS="EPSG:25833")
    by_raster, by_constant, without = (
        values(run("adjust", **layers, **more)["OUTPUT_OBSERVATIONS"], "correction")
        for more in ({"GEOID": raster(tmp_path / "geoid.tif", 45)}, {"GEOID_HEIGHT": 45}, {})
    )
    assert by_raster == pytest.approx(by_constant, abs=1e-4)
    assert by_raster != pytest.approx(without, abs=0.1)


def test_the_earth_model_and_variance_scales_through_processing(run, tmp_path):
    site = mountains.Mountains()
    points, rows, grid = mountains.write(
        tmp_path, p_csv=site.points(), o_csv=site.observations(), geoid_gtx=mountains.gtx()
    )
    given = {"POINTS": str(points), "OBSERVATIONS": str(rows), "SOURCE_CRS": site.crs, "GEOID": str(grid)}
    done = run("adjust", **given, DEFLECTIONS=True, VARIANCE_SCALE="vector=4; zenith=9")
    assert values(done["OUTPUT_POINTS"], "ellipsoidal_height") == pytest.approx(site.earth.height, abs=1e-4)
    sd = dict(zip(*(values(done["OUTPUT_OBSERVATIONS"], name) for name in ("type", "sd"))))
    assert (sd["zenith"], sd["vertical_angle"]) == pytest.approx((9, 3))


def test_a_geoid_that_qgis_reads_may_run_past_180_degrees_and_must_be_in_metres(run, tmp_path):
    site = mountains.Mountains()
    points, rows, grid = mountains.write(
        tmp_path, p_csv=site.points(), o_csv=site.observations(), geoid_gtx=mountains.gtx()
    )

    def adjusted(name, unit):
        dataset = gdal.Translate(str(tmp_path / name), str(grid), format="HFA")
        left, *rest = dataset.GetGeoTransform()
        dataset.SetGeoTransform((left + 360, *rest))
        dataset.GetRasterBand(1).SetUnitType(unit)
        del dataset
        given = {"POINTS": str(points), "OBSERVATIONS": str(rows), "SOURCE_CRS": site.crs, "DEFLECTIONS": True}
        return run("adjust", **given, GEOID=str(tmp_path / name))["OUTPUT_POINTS"]

    assert values(adjusted("metres.img", "m"), "geoid_height") == pytest.approx(site.geoid, abs=1e-4)
    with pytest.raises(QgsProcessingException, match="states the unit “ft”"):
        adjusted("feet.img", "ft")


def test_a_geocentric_file_is_imported_in_longitude_and_latitude(run, tmp_path):
    site = mountains.Mountains()
    x, y, z = site.earth.geocentric[0]
    rows = site.observations([row for row in site.vectors() if row[:2] == (0, 1)])
    points, vectors = mountains.write(tmp_path, p_csv=f"id,X,Y,Z,role\nP0,{x},{y},{z},fixed\nP1,,,,", o_csv=rows)
    layer = run("import", ("POINTS",), INPUT=str(points), SECOND=str(vectors), CRS="EPSG:4936")["OUTPUT_POINTS"]
    assert layer.crs().authid() == "EPSG:4258"
    assert next(layer.getFeatures()).geometry().asPoint().y() == pytest.approx(site.earth.latitude[0], abs=1e-10)


def test_an_import_does_not_write_over_a_file_that_its_project_names(run, tmp_path):
    project, data = mountains.write(
        tmp_path, job_snproj=starnet.project(['3 "data.csv"']), data_csv="C 1 0 0 ! !\nD 1-2 5"
    )
    with pytest.raises(QgsProcessingException, match="An input would be overwritten"):
        run("import", (), INPUT=str(project), OUTPUT_POINTS=str(data), OUTPUT_OBSERVATIONS="memory:")
    assert data.read_text().startswith("C 1")


@needs_shared
def test_every_gama_network_gives_the_same_result_from_a_geopackage(run, tmp_path):
    for path in sorted((SHARED / "gama").glob("*.gkf")):
        direct = api.adjust(path)
        stored = run(
            "import",
            (),
            INPUT=str(path),
            **{f"OUTPUT_{name}": str(tmp_path / f"{path.stem}-{name}.gpkg") for name in ("POINTS", "OBSERVATIONS")},
        )
        layers = {
            "POINTS": stored["OUTPUT_POINTS"],
            "OBSERVATIONS": [stored["OUTPUT_OBSERVATIONS"]],
            "SIGMA": 1 + (direct["summary"]["sigma"] == "apriori"),
        }
        run("adjust", (), **layers, OUTPUT_JSON=str(tmp_path / "result.json"))
        run("exportgama", (), **layers, OUTPUT=str(tmp_path / "again.gkf"))
        for other in (
            json.loads((tmp_path / "result.json").read_text(encoding="utf-8")),
            api.adjust(tmp_path / "again.gkf"),
        ):
            assert other["summary"]["dof"] == direct["summary"]["dof"], path.name
            for found, wanted in zip(other["points"], direct["points"]):
                keys = ("east", "north", "height", "sd_east", "sd_height")
                assert [found[key] for key in keys] == pytest.approx([wanted[key] for key in keys], abs=2e-6), path.name


def test_the_classical_tools_draw_their_layers(run):
    danial = run("conditions", ("TRUSS", "FIGURES"), **example_layers(run, "danial"), CONDITION=1)
    assert values(danial["OUTPUT_TRUSS"], "force") == pytest.approx(expected("danial")["coefficient"], abs=1e-4)
    assert (values(danial["OUTPUT_FIGURES"], "gap_mm"), values(danial["OUTPUT_FIGURES"], "test")) == (
        pytest.approx([79.4], abs=0.05),
        ["fail"],
    )
    kabelac = run("volumes", ("FIGURES",), **example_layers(run, "kabelac"), FIGURES="1 2 3 4 5; 2 3 4 5 6")[
        "OUTPUT_FIGURES"
    ]
    assert (np.abs(values(kabelac, "before_m3")[:2]), kabelac.featureCount()) == (
        pytest.approx([711.9, 928.7], abs=0.06),
        7,
    )
    shifts = run("oldcontrol", ("SHIFTS", "COMPARISON"), **example_layers(run, "wellisch"))["OUTPUT_SHIFTS"]
    assert values(shifts, "shift_e_mm") == pytest.approx(expected("wellisch")["shift_east_m"] * 1000, abs=0.2)
    for feature in shifts.getFeatures():
        assert np.diff(vertices(feature), axis=0)[0, 0] == pytest.approx(
            feature["shift_e_mm"] / 1000 * feature["magnify"]
        )
    with pytest.raises(QgsProcessingException, match="none of the kind"):
        run("volumes", **example_layers(run, "danial"))


def test_single_point_and_its_precision_map(run, tmp_path):
    points = memory_layer(
        "Point?field=id:string&field=role:string",
        "points",
        ("POINT(0 100)", "A", "fixed"),
        ("POINT(100 0)", "B", "fixed"),
        ("POINT(-100 0)", "C", "fixed"),
        (None, "N", "new"),
    )
    points.setCrs(QgsCoordinateReferenceSystem())
    rows = memory_layer(
        "None?field=from:string&field=to:string&field=direction:double",
        "rays",
        *((None, "N", name, value) for name, value in zip("ABC", (0.0, 100.0, 300.0))),
    )
    done = run(
        "singlepoint", ("POINT", "CURVES", "RAYS", "CROSSINGS"), POINTS=points, OBSERVATIONS=[rows], ANGLE_UNIT=1
    )
    assert vertices(next(done["OUTPUT_POINT"].getFeatures())) == pytest.approx(np.zeros((1, 2)), abs=1e-6)
    path = run(
        "precisionmap", (), POINTS=points, EXTENT="-10.5,10.5,-10.5,10.5", COLUMNS=21, OUTPUT=str(tmp_path / "map.tif")
    )["OUTPUT"]
    assert np.frombuffer(gdal.Open(path).ReadRaster(10, 10, 1, 1), np.float32)[0] == pytest.approx(
        values(done["OUTPUT_CURVES"], "major_mm")[0], rel=1e-5
    )


def test_from_a_route_to_a_rehearsed_adjustment(run, tmp_path):
    route = memory_layer(
        "LineString?crs=EPSG:25833", "route", ("LINESTRING(408700 5645000, 409200 5645000, 409500 5645300)",)
    )
    laid = run("layfigure", ("POINTS", "OBSERVATIONS"), ROUTE=route, LONGEST=200, SHAPE=2)
    plan = {"POINTS": laid["OUTPUT_POINTS"], "OBSERVATIONS": [laid["OUTPUT_OBSERVATIONS"]]}
    planned = run("design", ("ELLIPSES", "RELATIVE", "FIELD_LIST"), **plan, RELATIVE_MM=20)
    assert set(values(planned["OUTPUT_RELATIVE"], "tolerance")) == {"pass"}
    assert planned["OUTPUT_FIELD_LIST"].featureCount() == laid["OUTPUT_OBSERVATIONS"].featureCount()
    simulated = run("simulate", ("OBSERVATIONS",), **plan)["OUTPUT_OBSERVATIONS"]
    rehearsed = run("adjust", POINTS=plan["POINTS"], OBSERVATIONS=[simulated], SIGMA=2)
    assert values(rehearsed["OUTPUT_ELLIPSES"], "major_mm") == pytest.approx(
        values(planned["OUTPUT_ELLIPSES"], "major_mm"), rel=1e-3
    )
    report = tmp_path / "report.html"
    for key, parameters, text in (
        ("comparechains", {"ROUTE": route}, "Braced squares"),
        ("derived", {**plan, "IDS": "A0 A4"}, "Error across"),
        ("mosthelpful", plan, "help most"),
    ):
        run(key, (), **parameters, OUTPUT_REPORT=str(report))
        assert text in report.read_text(encoding="utf-8")
    wall = memory_layer("Polygon?crs=EPSG:4258", "walls", ("POLYGON((0 0, 0 1, 1 1, 0 0))",))
    proposed = run(
        "optimise",
        ("OBSERVATIONS",),
        POINTS=plan["POINTS"],
        TOLERANCE_MM=12,
        TERRAIN=raster(tmp_path / "terrain.tif", 300),
        OBSTACLES=wall,
    )["OUTPUT_OBSERVATIONS"]
    assert (
        max(values(run("design", POINTS=plan["POINTS"], OBSERVATIONS=[proposed])["OUTPUT_ELLIPSES"], "major_mm")) <= 12
    )


def test_the_checks(run, tmp_path):
    layers, report = example_layers(run, "site", CRS="EPSG:25833"), tmp_path / "report.html"
    points = layers["POINTS"]
    points.dataProvider().changeAttributeValues(
        {1: {points.fields().indexOf("height"): values(points, "height")[0] + 0.05}}
    )
    assert values(run("checkcontrol", ("SHIFTS",), **layers, GEOID_HEIGHT=45)["OUTPUT_SHIFTS"], "test") == [
        "fail",
        "pass",
        "pass",
        "pass",
    ]
    for key, text in (("check", "All points can be determined"), ("variancecomponents", "slope distance")):
        run(key, (), **layers, OUTPUT_REPORT=str(report))
        assert text in report.read_text(encoding="utf-8")
