"""Epochs from layers, the styles of what moved, and what a job stores of it. The dock's part is in steps/monitoring.py."""

import json
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsDateTimeRange, QgsMapSettings, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from support.layers import drawn, example_layers, memory_layer, values
from trigpoint.plugin.job.comparisons import compare_for_display, comparison_fingerprint, other_stable_sets
from trigpoint.plugin.job.record import JobRecord, MonitoringChoices
from trigpoint.plugin.layers.building import empty_layer, features_of
from trigpoint.plugin.layers.epoch_inputs import EpochInputs
from trigpoint.plugin.layers.geopackage import Package, stored_layer, write_geopackage
from trigpoint.plugin.layers.inputs import Annotations
from trigpoint.plugin.layers.reading import Snapshot
from trigpoint.plugin.layers.reprojection import reprojection_between
from trigpoint.plugin.layers.restyling import refresh_style
from trigpoint.plugin.layers.stored_styles import style_of
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Instrument, Use
from trigpoint.solver.network.settings import OPTIONS, Settings
from trigpoint.solver.reading.switches import Keys
from trigpoint.solver.writing.files import FileSet

PLACES = {name: (408_000 + 90 * (n % 4), 5_645_000 + 70 * (n // 4) + 9 * n) for n, name in enumerate("ABCDEFG")}
LIST = "Point?crs={crs}&field=id:string&field=sd_east:double&field=sd_north:double&field={field}"
SETTINGS = Settings(sigma="apriori")


def listed(name, *epochs, field="date:date", crs="EPSG:25833"):
    """Each of `epochs` is its date, and how far points have moved east."""
    features = [
        (f"Point({east + moved.get(point, 0)} {north})", point, 1.0, 1.0, date)
        for date, moved in epochs
        for point, (east, north) in PLACES.items()
    ]
    return memory_layer(LIST.format(crs=crs, field=field), name, *features)


def points():
    features = [(f"Point({east} {north})", name) for name, (east, north) in PLACES.items()]
    return memory_layer("Point?crs=EPSG:25833&field=id:string", "points", *features)


def inputs_of(*layers):
    return EpochInputs(Snapshot(points()), list(map(Snapshot, layers)), QgsProject.instance().transformContext())


def compared(*layers, **choices):
    inputs = inputs_of(*layers)
    reprojection = reprojection_between(inputs.crs, inputs.crs)
    return compare_for_display(inputs, SETTINGS, MonitoringChoices(**choices), reprojection)


def there_and_back():
    """G has moved in the second epoch only."""
    return listed("all", (QDate(2025, 1, 1), {}), (QDate(2025, 2, 1), {"G": 0.02}), (QDate(2025, 2, 3), {}))


def moved_east(layer):
    rows = zip(*(values(layer, name) for name in ("id", "date", "d_e_mm", "verdict")))
    return [(name, date, round(east)) for name, date, east, verdict in rows if verdict == "moved"]


@pytest.mark.parametrize(
    ("field", "first", "second", "date"),
    [
        ("date:date", QDate(2025, 3, 1), QDate(2025, 9, 2), "2025-09-02"),
        ("epoch:date", QDate(2025, 3, 1), QDate(2025, 9, 2), "2025-09-02"),
        ("epoch:datetime", *(QDateTime(QDate(2025, 3, 1), QTime(hour, 30)) for hour in (8, 14)), "2025-03-01T14:30:00"),
    ],
)
def test_lists_with_real_dates_are_epochs_in_the_order_of_time(run, field, first, second, date):
    layer = listed("both", (second, {"G": 0.02}), (first, {}), field=field)
    done = run("compare", ["DISPLACEMENTS"], POINTS=points(), OBSERVATIONS=[layer])
    assert moved_east(done["OUTPUT_DISPLACEMENTS"]) == [("G", date, 20)]


@pytest.mark.parametrize("again", [True, False])
def test_points_with_their_precision_are_the_first_epoch_once(run, again):
    first, second = listed("one", (QDate(2025, 3, 1), {})), listed("two", (QDate(2025, 4, 1), {"G": 0.02}))
    done = run("compare", ["DISPLACEMENTS"], POINTS=first, OBSERVATIONS=[first, second] if again else [second])
    assert moved_east(done["OUTPUT_DISPLACEMENTS"]) == [("G", "2025-04-01", 20)]


def test_a_list_in_another_crs_is_refused(run):
    layers = [listed("one", (None, {})), listed("two", (None, {}), crs="EPSG:32633")]
    with pytest.raises(QgsProcessingException, match="two: it is in another CRS"):
        run("compare", ["DISPLACEMENTS"], POINTS=points(), OBSERVATIONS=layers)


def test_imported_epochs_stay_apart_and_variance_scales_count(run):
    dam = example_layers(run, "dam", CRS="EPSG:25832")
    usual = {**dam, "GEOID_HEIGHT": 48, "SIGMA": list(OPTIONS["sigma"].choices).index("apriori")}
    scales = "direction=4,zenith=4,slope_distance=4"
    plain, scaled = (run("compare", ["DISPLACEMENTS"], **usual, VARIANCE_SCALE=each) for each in ("", scales))
    assert set(values(plain["OUTPUT_DISPLACEMENTS"], "epoch")) == {2, 3, 4}
    sd, scaled_sd = (np.array(values(each["OUTPUT_DISPLACEMENTS"], "sd_h_mm")[-3:]) for each in (plain, scaled))
    assert scaled_sd == pytest.approx(2 * sd, rel=0.1)


def test_a_jobs_switches_and_instruments_reach_each_epoch(run):
    dam = example_layers(run, "dam", CRS="EPSG:25832")
    snapshots = Snapshot(dam["POINTS"]), [Snapshot(dam["OBSERVATIONS"][0])], QgsProject.instance().transformContext()
    bare = EpochInputs(*snapshots)
    network = bare.network(SETTINGS)
    switch = Keys(network, bare.observation_tables()).switch(len(network.observations) - 1)
    instrument = Instrument("fine", (("distance_mm", 0.3),))
    inputs = EpochInputs(*snapshots, annotations=Annotations([switch], {"observations.csv": instrument}))
    rows = [epoch.network.observations for epoch in inputs.series(SETTINGS, ()).epochs]
    assert [int((each.use == Use.NO).sum()) for each in rows] == [0, 0, 0, 1]
    assert all(each.has_instrument.all() for each in rows)


def map_at(*date):
    settings = QgsMapSettings()
    if date:
        start = QDateTime(QDate(*date), QTime(0, 0), Qt.TimeSpec.UTC)
        settings.setIsTemporal(True)
        settings.setTemporalRange(QgsDateTimeRange(start, start.addYears(1)))
    return settings


def test_exported_styles_draw_one_epoch_at_a_time(plugin, tmp_path):
    displayed = compared(there_and_back())
    sheets, crs = {sheet.style: sheet for sheet in displayed.layers}, displayed.inputs.crs
    styles = {name: style_of(sheet, crs) for name, sheet in sheets.items()}
    with FileSet() as files:
        write_geopackage(files, tmp_path / "out.gpkg", Package(sheets, reprojection_between(crs, crs), styles))
    for name in ("displacements", "movement_arrows", "movement_ellipses"):
        layer = stored_layer(tmp_path / "out.gpkg", name, name, with_style=True)
        for date, epoch in (((), 3), ((2025, 2, 1), 2), ((2025, 2, 2), 2), ((2025, 2, 3), 3)):
            assert [feature["epoch"] for feature in drawn(layer, map_at(*date))] == [epoch] * len(PLACES)


def test_the_legend_keeps_a_class_that_only_an_earlier_epoch_has(plugin):
    displayed = compared(there_and_back(), options={"warning_mm": 5.0})
    sheet, crs = displayed.outcome.sheets["displacements"], displayed.inputs.crs
    layer = empty_layer(sheet, crs)
    layer.dataProvider().addFeatures(list(features_of(sheet, reprojection_between(crs, crs))))
    refresh_style(layer, sheet)
    labels = [rule.label() for rule in layer.renderer().rootRule().children()]
    assert labels == ["Held as stable", "Not significant", "Moved", "Beyond the warning limit"]


def test_a_rival_group_is_offered_and_can_be_held(plugin):
    layers = listed("one", (None, {})), listed("two", (None, dict.fromkeys("EFG", 0.03)))
    (rival,) = [
        each.ids for each in other_stable_sets(compared(*layers, options={"free_datum": True}).run) if each.is_rival
    ]
    sheet = compared(*layers, options={"free_datum": True, "stable": rival}).outcome.sheets["displacements"]
    assert (rival, sheet["id"][sheet["verdict"] == "moved"].tolist()) == (list("EFG"), list("ABCD"))


def test_the_fingerprint_knows_which_epoch_a_row_is_in(plugin):
    def fingerprint(*moves, **choices):
        layer = listed("all", *((QDate(2025, month, 1), {"G": each}) for month, each in enumerate(moves, 1)))
        return comparison_fingerprint(inputs_of(layer), SETTINGS, MonitoringChoices(**choices))

    assert fingerprint(0, 0.01, 0.02) == fingerprint(0, 0.01, 0.02, was_compared=True)
    assert fingerprint(0, 0.01, 0.02) != fingerprint(0, 0.02, 0.01)
    assert fingerprint(0, 0.01, 0.02) != fingerprint(0, 0.01, 0.02, dates={"2025-02-01": "2025-02-02"})
    assert fingerprint(0, 0.01, 0.02, left_out=["2025-03-01"]) != fingerprint(0, 0.01, 0.02)


def test_the_choices_are_stored_with_a_format_of_their_own():
    record = JobRecord("job", monitoring=MonitoringChoices({"a": "2025-01-01"}, ["b"], {"stable": ["A"]}))
    stored = json.loads(record.to_json())
    assert JobRecord.from_json(json.dumps(stored), "job.gpkg") == record
    stored["monitoring"]["format"] += 1
    with pytest.raises(TrigpointError, match="later version"):
        JobRecord.from_json(json.dumps(stored), "job.gpkg")
    del stored["monitoring"]
    assert JobRecord.from_json(json.dumps(stored), "job.gpkg") == replace(record, monitoring=MonitoringChoices())


def test_a_file_without_epochs_is_one_beside_a_file_that_has_them(plugin):
    fields = "&".join(f"field={name}:string" for name in ("station", "target", "distance", "epoch", "source_file"))
    rows = [(None, "A", "B", "90", *each) for each in (("spring", "a.csv"), ("autumn", "a.csv"), (None, "b.gsi"))]
    pieces = inputs_of(memory_layer(f"None?{fields}", "rows", *rows)).pieces()
    assert [piece.name for piece in pieces] == ["spring", "autumn", "b.gsi"]
    with pytest.raises(TrigpointError, match="the epoch is empty"):
        inputs_of(memory_layer(f"None?{fields}", "rows", *rows, (None, "A", "C", "180", None, "a.csv"))).pieces()
