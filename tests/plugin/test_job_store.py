"""A job's GeoPackage: what survives a new run, and that a failed write leaves it whole."""

import json
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer

from support.layers import displayed_result, example_layers, held, stored_rows
from trigpoint.plugin.job import store
from trigpoint.plugin.job.outcomes import require_same_result
from trigpoint.plugin.job.record import JobRecord
from trigpoint.plugin.layers.restyling import refresh_style
from trigpoint.plugin.layers.styles import apply_style
from trigpoint.solver.errors import Cancelled, TrigpointError
from trigpoint.solver.progress import watched
from trigpoint.solver.reading.switches import Key, Switch

RECORD = JobRecord("Süd's <site>", switches=[Switch(Key("distance", "007", "a'; DROP--", "", "", "1.50"), 0, 1, "why")])


@pytest.fixture
def runs(run):
    """The second is in another CRS, at another confidence, and lacks a point."""
    layers = example_layers(run, "site", CRS="EPSG:25833")
    points, rows = layers["POINTS"], layers["OBSERVATIONS"][0]
    first = displayed_result(points, rows, tolerance_mm=1.0, relative_mm=1.0)
    rows.dataProvider().deleteFeatures([each.id() for each in rows.getFeatures() if "102" in each.attributes()[:3]])
    return first, displayed_result(points, rows, "EPSG:25832", confidence=99)


def write(path, displayed):
    store.write_run(path, RECORD.to_json(), displayed.run, displayed.layers, displayed.reprojection)


def assert_holds(path, displayed):
    run, wanted = store.read_run(path), displayed.run
    assert (run.summary, run.fingerprint, run.made) == (wanted.summary, wanted.fingerprint, wanted.made)
    for table, columns in wanted.tables.items():
        for name, column in columns.items():
            np.testing.assert_array_equal(run.values(table, name), column.values)
    for sheet in displayed.layers:
        assert len(stored_rows(f"{path}|layername=result_{sheet.style}")) == len(sheet)
    assert store.read_record(path) == RECORD
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_rows_keep_their_numbers_and_the_users_fields(runs, tmp_path):
    path = tmp_path / "job.gpkg"
    write(path, runs[0])
    assert_holds(path, runs[0])
    dataset = ogr.Open(str(path), 1)
    layer = dataset.GetLayerByName("result_points")
    layer.CreateField(ogr.FieldDefn("Visited", ogr.OFTDate))
    numbers = {row["id"]: row.GetFID() for row in layer}
    row = layer.GetFeature(numbers["128"])
    row["Visited"] = "2026/03/04"
    layer.SetFeature(row)
    del row, layer, dataset
    write(path, runs[1])
    assert_holds(path, runs[1])
    again = QgsVectorLayer(f"{path}|layername=result_points")
    del numbers["102"]
    assert {each["id"]: each.id() for each in again.getFeatures()} == numbers
    assert {each["id"]: each["Visited"].toString("yyyy-MM-dd") for each in again.getFeatures() if each["Visited"]} == {
        "128": "2026-03-04"
    }
    assert (again.crs().authid(), stored_rows(f"{path}|layername=result_relative")) == ("EPSG:25832", [])


def test_a_run_that_cannot_be_written_leaves_the_earlier_one(runs, tmp_path):
    path = tmp_path / "job.gpkg"
    write(path, runs[0])
    with held(path), pytest.raises(TrigpointError, match="locked"):
        write(path, runs[1])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size, limits[1]))
    try:
        with pytest.raises(TrigpointError, match=r"job\.gpkg cannot be written"):
            write(path, runs[1])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    for moment in (60, 200, 400):
        asked = iter(range(moment, -(10**6), -1))
        with watched(lambda asked=asked: next(asked) < 0), pytest.raises(Cancelled):
            write(path, runs[1])
    path.chmod(0o444)
    with pytest.raises(TrigpointError, match="read-only"):
        write(path, runs[1])
    assert_holds(path, runs[0])
    assert [each.name for each in tmp_path.iterdir()] == ["job.gpkg"]


def test_a_crash_in_the_midst_of_a_commit_is_taken_back(runs, tmp_path):
    path = tmp_path / "job.gpkg"
    write(path, runs[0])
    before = path.read_bytes()
    half_written = (
        "import os, sqlite3, sys; file = sqlite3.connect(sys.argv[1]); file.execute('PRAGMA cache_size = 1');"
        "file.execute('UPDATE trigpoint_job SET data = zeroblob(90000)'); os._exit(1)"
    )
    subprocess.run([sys.executable, "-c", half_written, path], check=False)
    assert path.read_bytes() != before and (tmp_path / "job.gpkg-journal").exists()
    assert_holds(path, runs[0])


def test_a_kept_run_outlasts_later_ones(runs, tmp_path):
    path = tmp_path / "job.gpkg"
    write(path, runs[0])
    store.keep_run(path, "kept1", RECORD.to_json())
    first = stored_rows(f"{path}|layername=result_observations")
    write(path, runs[1])
    assert stored_rows(f"{path}|layername=kept1_observations") == first
    assert store.read_run(path, "kept1").summary == runs[0].run.summary
    store.delete_run(path, "kept1", RECORD.to_json())
    assert store.read_run(path, "kept1") is None and ogr.Open(str(path)).GetLayerByName("kept1_points") is None
    assert_holds(shutil.copy(path, tmp_path / "copy.gpkg"), runs[1])


def test_a_later_versions_record_is_read_or_refused_but_never_misread():
    stored = json.loads(RECORD.to_json())
    stored["settings"]["later"] = stored["switches"][0]["later"] = stored["later"] = 1
    record = JobRecord.from_json(json.dumps(stored), "a.gpkg")
    assert (record.switches, record.chosen_settings()) == (RECORD.switches, RECORD.chosen_settings())
    with pytest.raises(TrigpointError, match="later version"):
        JobRecord.from_json(json.dumps({**stored, "format": 2}), "a.gpkg")
    with pytest.raises(TrigpointError, match=r"a\.gpkg is damaged"):
        JobRecord.from_json(json.dumps({**stored, "switches": [3]}), "a.gpkg")


def test_a_stored_result_is_not_exported_if_it_comes_out_otherwise(runs):
    run = runs[0].run
    require_same_result(run, run)
    points = run.tables["points"]
    for name, step in (("east", 1e-5), ("height", 1e-5), ("sd_n_mm", 0.01)):
        changed = {**points, name: points[name]._replace(values=points[name].values + step)}
        with pytest.raises(TrigpointError, match="another result"):
            require_same_result(run, replace(run, tables={"points": changed}))
    with pytest.raises(TrigpointError, match="another result"):
        require_same_result(run, runs[1].run)


def test_the_legend_follows_the_run_and_keeps_the_users_changes(runs, tmp_path):
    path = tmp_path / "job.gpkg"
    first, second = (each.sheets["ellipses"] for each in runs)
    write(path, runs[0])
    layer = QgsVectorLayer(f"{path}|layername=result_ellipses")
    apply_style(layer, first)

    def labels():
        return [rule.label() for rule in layer.renderer().rootRule().children()]

    refresh_style(layer, first)
    assert labels() == ["Out of tolerance"]  # all are
    layer.renderer().rootRule().children()[0].symbol().setOpacity(0.3)
    write(path, runs[1])
    layer.reload()
    refresh_style(layer, second)
    assert labels() == [second.legend["label"], "Out of tolerance"] and "99 %" in labels()[0]
    assert layer.renderer().rootRule().children()[1].symbol().opacity() == 0.3
