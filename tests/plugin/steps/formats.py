"""A file of each format from the import dialog to a report, and a geoid grid in the dock."""

import sys
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer

from trigpoint import api

TESTS = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(TESTS))
from support import dna, gnss_books, landxml_files, m5, mountains, nikon_files, sdr, starnet, surveys  # noqa: E402
from support.hands import coordinates, export, import_files, layer_named  # noqa: E402

SURVEY = surveys.simulate(5, stations=2, faces=2)
SITE = mountains.Mountains()


def written(window, **contents):
    return mountains.write(window.folder, **contents)


def to_a_report(window, paths, crs="", adjust_with=None):
    """The layers give what the files give. Without `crs`, the dialog is left to take what the files name."""

    def prepare(dialog):
        if crs:
            dialog.crs.setCrs(QgsCoordinateReferenceSystem(crs))
        window.wait(dialog.ok.isEnabled)
        dialog.grab().save(str(window.folder / f"import-{paths[0].stem}.png"))

    window.clear()
    import_files(window, *paths, prepare=prepare)
    displayed = window.adjust()
    wanted = api.adjust(*(adjust_with or paths), crs=crs)
    assert displayed.result.dof == wanted["summary"]["dof"], paths
    found = dict(zip(displayed.result.network.points.ids, displayed.result.coordinates))
    for point in wanted["points"]:
        place = np.array([point["east"], point["north"], point["height"]], float)
        np.testing.assert_allclose(found[point["id"]], place, rtol=1e-11, atol=1e-8)
    report = export(window, "html", f"{paths[0].stem}.html")
    assert all(path.name in report for path in paths), paths
    return report


def field_books(window):
    books = {
        "jobxml_jxl": gnss_books.WRITERS["jobxml"](SURVEY)[0],
        "sokkia_sdr": sdr.WRITERS["sdr33"](SURVEY)[0],
        "zeiss_m5": m5.WRITERS["m5"](SURVEY)[0],
        "dini_dat": m5.SAMPLES["dini"][0],
        "nikon_raw": nikon_files.WRITERS["nikon with azimuths"](SURVEY)[0],
        "leica_xml": landxml_files.WRITERS["hexml"](SURVEY)[0],
    }
    for path in written(window, **books):
        to_a_report(window, [path])
    assert "<CgPoint" in export(window, "landxml", "points.xml")
    for name, texts in zip(("ngs_gvx", "rtk_jxl", "rtk2_rw5"), gnss_books.SAMPLES_WITH_CRS.values()):
        to_a_report(window, written(window, **{name: texts[0]}), gnss_books.CRS)


def starnet_job(window):
    project = starnet.project(['3 "day 1.dat"', '3 "day 2.dat"'], adjustment_type="3D")
    whole, first, _ = written(
        window, **{"job_snproj": project, "day 1_dat": starnet.DATA, "day 2_dat": "D 1-2 100.002"}
    )
    assert "day 2.dat" in to_a_report(window, [first, whole])
    before = coordinates(window.dock.jobs.present.run)
    export(window, "starnet", "again.dat")
    for point in api.adjust(window.folder / "again.dat")["points"]:
        np.testing.assert_allclose([point["east"], point["north"]], before[point["id"]][:2], atol=1e-5)


def added_to_a_scaled_job(window):
    """The factor comes back from the layer, and the warning reaches the report."""
    whole, _, more = written(
        window,
        scaled_snproj=starnet.project(['3 "scaled.dat"'], scale_factor=0.9999),
        scaled_dat="C 1 5000 1000 ! !\nC 2 5300 1000 ! !\nM 1-2-4 90-00-00 400.04\nD 2-4 500.05\n",
        more_dat="M 2-1-3 270-00-00 400.04\n",
    )
    to_a_report(window, [whole])
    import_files(window, more)
    window.adjust()
    assert "40.0 mm on its longest sight" in export(window, "html", "scaled.html")


def dna_in_its_own_crs(window):
    site = mountains.Mountains("EPSG:4258")
    paths = written(window, net_msr=dna.measurements(site), net_stn=dna.stations(site), net_geo=dna.geoid(site))
    assert "Ellipsoidal height" in to_a_report(window, paths)
    assert window.dock.network.points.currentLayer().crs().authid() == "EPSG:4258"


def geocentric_list(window):
    rows = [f"P{row},{x},{y},{z},{'new' if row else 'fixed'}" for row, (x, y, z) in enumerate(SITE.earth.geocentric)]
    paths = written(window, xyz_csv="\n".join(["id,X,Y,Z,role", *rows]), vectors_csv=SITE.observations(SITE.vectors()))
    to_a_report(window, paths, "EPSG:4936")
    assert window.dock.network.points.currentLayer().crs().authid() == "EPSG:4258"
    found = window.dock.jobs.present.run.values("points", "ecef_z")
    np.testing.assert_allclose(found, SITE.earth.geocentric[:, 2], atol=1e-6, rtol=0)


def geoid_grids(window):
    """PROJ reads the first two, and QGIS the third."""
    to_a_report(window, written(window, hills_csv=SITE.observations(), marks_csv=SITE.points()), SITE.crs)
    grids = written(window, geoid_gtx=mountains.gtx(), geoid_tif=mountains.geotiff())
    gdal.Translate(str(window.folder / "other.img"), str(grids[1]))
    panel = window.dock.network
    for path in (*grids, window.folder / "other.img"):
        layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), path.name))
        QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityChecked(False)
        panel.geoid.setLayer(layer)
        panel.geoid.chosen.emit()
        panel.options.set_values({"deflections": True})
        result = window.adjust().result
        assert np.abs(result.coordinates - SITE.truth).max() < 1e-4
        assert result.frame.geoid.grid.name == path.name
    found = {each["id"]: each["ellipsoidal_height"] for each in layer_named("Adjusted points").getFeatures()}
    np.testing.assert_allclose([found[name] for name in SITE.names], SITE.earth.height, atol=1e-4, rtol=0)
    window.picture("mountains")
    assert "slope of the geoid" in export(window, "html", "mountains.html")


def main(window):
    field_books(window)
    starnet_job(window)
    added_to_a_scaled_job(window)
    dna_in_its_own_crs(window)
    geocentric_list(window)
    geoid_grids(window)
