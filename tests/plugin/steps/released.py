"""Opens the project that the test has put into the folder, adjusts it as it was saved, and exports the result."""

from qgis.core import QgsProject


def main(window):
    assert QgsProject.instance().read(str(window.folder / "project.qgs"))
    window.wait()
    assert len(window.adjust().switched_off) == 1
    assert window.dock.network.settings().sigma != "tested"
    for kind in ("json", "gpkg"):
        window.dock.saver.export(kind, str(window.folder / f"again.{kind}"))
        window.wait()
