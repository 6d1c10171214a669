"""Field books from the import dialog to the map: the layers give what the files give."""

import runpy
from pathlib import Path

import numpy as np
from qgis.core import QgsProject

from trigpoint import api

TESTS = Path(__file__).resolve().parents[2]
BOOKS = TESTS.parents[1] / "shared" / "fieldbooks"
CASES = TESTS / "cases" / "reading"
import_file = runpy.run_path(str(Path(__file__).with_name("tutorial.py")))["import_file"]


def adjust_like_the_files(window, *paths):
    import_file(window, *paths)
    result = window.adjust().result
    window.picture(f"map-{paths[0].stem}")
    found = dict(zip(result.network.points.ids, result.coordinates))
    wanted = api.adjust(*paths)
    assert result.dof == wanted["summary"]["dof"]
    for point in wanted["points"]:
        place = np.array([point["east"], point["north"], point["height"]], float)
        np.testing.assert_allclose(found[point["id"]], place, atol=1e-5)
    return result


def tie_to_other_control(window):
    """Control that is typed in later takes over from the stored station and its bearing."""
    points = window.dock.network.points.currentLayer()
    points.startEditing()
    for feature in points.getFeatures():
        if place := {"1": (7000.0, 3000.0), "2": (7000.0, 3100.0)}.get(feature["id"]):
            feature["role"], (feature["east"], feature["north"]), feature["height_role"] = "fixed", place, "new"
            points.updateFeature(feature)
    result = window.adjust().result
    np.testing.assert_allclose(
        result.coordinates[list(result.network.points.ids).index("10"), :2], [7050, 3000], atol=1e-4
    )
    assert not (result.network.observations.fallback & result.used).any()


def the_sd_are_in_view(window):
    results, points = window.dock.results, window.dock.network.points.currentLayer()
    table = results.points

    def titles():
        return [column.alias for column in table.model().columns]

    def describe(descriptions):
        points.startEditing()
        for feature, description in zip(points.getFeatures(), descriptions):
            feature["description"] = description
            points.updateFeature(feature)
        window.adjust()
        results.tabs.setCurrentWidget(results.points_page)

    describe(["pillar", "bolt in the kerb, 2 m north of the gate to the old mill", None, None])
    window.picture("descriptions", window.dock)
    assert titles()[:3] == ["Point", "East [m]", "North [m]"]
    description = titles().index("Description")
    assert titles()[description - 1].startswith("sd ")
    assert table.model().index(0, description).data() == "pillar"
    assert table.columnViewportPosition(description) <= table.viewport().width()
    describe([None] * 4)
    assert "Description" not in titles()


def main(window):
    adjust_like_the_files(window, CASES / "rw5-two-books" / "b.rw5", CASES / "rw5-two-books" / "a.rw5")
    adjust_like_the_files(window, CASES / "rw5-oc-only" / "job.rw5")
    tie_to_other_control(window)
    adjust_like_the_files(window, CASES / "own-layers" / "o.csv", CASES / "own-layers" / "p.csv")
    (layer,) = QgsProject.instance().mapLayersByName("Adjusted points")
    assert [each["description"] for each in layer.getFeatures()] == ["pillar", "bolt", "nail", "nail"]
    the_sd_are_in_view(window)
    if BOOKS.exists():
        for name in ("leica_gsi8_ertola.gsi", "Trav_19leg.rw5", "gsi/gsi16_bffb_network.gsi"):
            adjust_like_the_files(window, BOOKS / name)
