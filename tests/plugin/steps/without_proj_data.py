"""pyproj has no data of its own here, and takes QGIS's."""

import os
import sys


def main(window):
    assert "pyproj" not in sys.modules
    for name in ("PROJ_DATA", "PROJ_LIB"):
        os.environ.pop(name, None)
    os.environ["PATH"] = ""
    sys.prefix = str(window.folder)
    window.open_example(0)
    result = window.adjust().result
    assert (result.frame.name, result.dof) == ("ellipsoid", 154)
    assert sys.modules["pyproj"].datadir.get_data_dir() == "/usr/share/proj"
