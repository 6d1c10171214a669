"""Opens the project that the test has put into the folder, adjusts it as it was saved, and exports the result."""

from qgis.core import QgsProject


def main(window):
    assert QgsProject.instance().read(str(window.folder / "project.qgs"))
    window.wait()
    job, tree = window.dock.jobs.present, QgsProject.instance().layerTreeRoot()
    assert all(tree.findLayer(layer).isVisible() for layer in job.layers())
    assert (len(job.record.switches), job.ticks, window.dock.network.settings().distance_mm) == (1, [], 1.2)
    window.picture("released")
    layer_ids = set(QgsProject.instance().mapLayers())
    assert window.adjust().result.used.sum() == 248
    assert set(QgsProject.instance().mapLayers()) == layer_ids  # its emptied result layers serve again
    assert QgsProject.instance().mapLayersByName("Corrections")[0].featureCount() == 249
    window.picture("released-adjusted")
    assert window.dock.network.settings().sigma != "tested"
    for kind in ("json", "gpkg"):
        window.dock.saver.export(kind, str(window.folder / f"again.{kind}"))
        window.wait()
