"""The mathematics and the file formats. Nothing here imports QGIS or Qt."""
