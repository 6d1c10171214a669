"""Weak points, a shaft and a gross blunder in the dock, and the scale of precision that a new job gets."""

import runpy
from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import QScrollArea

CASES = Path(__file__).resolve().parents[2] / "cases" / "solver"
import_file = runpy.run_path(str(Path(__file__).with_name("tutorial.py")))["import_file"]


def adjust_case(window, name, **settings):
    """The angle unit goes into the header, where a user's table would have it."""
    points, observations = (window.folder / f"{name}{part}.csv" for part in ("", "-rows"))
    points.write_text((CASES / name / "p.csv").read_text())
    header, *rows = (CASES / name / "o.csv").read_text().splitlines()
    observations.write_text("\n".join([header + ",angle_unit", *(row + ",gon" for row in rows)]))
    import_file(window, points, observations)
    assert window.dock.network.settings().sigma == "tested"
    window.dock.network.options.set_values(settings)
    result = window.adjust().result
    window.picture(name)
    return result


def show_settings(window):
    panel = window.dock.network
    window.dock.tabs.setCurrentWidget(panel)
    for box in panel.findChildren(QgsCollapsibleGroupBoxBasic):
        box.setCollapsed(False)
    window.picture("settings", panel.findChild(QScrollArea).widget())


def keep_a_saved_choice(window):
    window.dock.network.options.set_values({"sigma": ""})
    path = str(window.folder / "saved.qgs")
    assert QgsProject.instance().write(path)
    window.clear()
    assert window.dock.network.settings().sigma == "tested"
    assert QgsProject.instance().read(path)
    window.wait()
    assert window.dock.network.settings().sigma == ""


def main(window):
    assert window.dock.network.settings().sigma == "tested"
    for name in ("two-solutions", "point-on-line"):
        assert any(each.is_warning and each.points == ("N",) for each in adjust_case(window, name).findings)
    assert adjust_case(window, "shaft").says("plumb_sight")
    assert adjust_case(window, "traverse-100gon-refused", snoop=True).says("blunder_removed")
    show_settings(window)
    keep_a_saved_choice(window)
