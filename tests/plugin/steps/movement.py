"""The detectable movement as a tolerance, in the Design tab and in the layers."""

import runpy
from pathlib import Path

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

DRAWING = runpy.run_path(str(Path(__file__).with_name("drawing.py")))
PLACES = DRAWING["PLACES"][:6]


def has_red_cross(window, point):
    """The sights and the ellipses nearby are blue or pink."""
    live, image = window.dock.design.live, window.canvas.viewport().grab().toImage()
    x, y = live.overlay.pixels(live.overlay.plan.places)[point].round().astype(int).tolist()
    colours = [image.pixelColor(QPoint(x + across, y + down)) for across in (-6, 6) for down in (-6, 6)]
    return all(each.red() > 170 and each.blue() < 110 for each in colours)


def main(window):
    design, map_view = window.dock.design, window.canvas.viewport()

    def use(tool, *points):
        if not design.buttons[tool].isChecked():
            window.click(design.buttons[tool])
        for point in points:
            window.click(map_view, PLACES[point])
        if tool == "sight":
            QTest.mouseClick(map_view, Qt.MouseButton.RightButton)

    DRAWING["new_network"](window)
    use("point", *range(6))
    use("fix", 0, 1, 5)
    use("sight", 1, 0, 2, 1, 4, 2, 3, 0)
    use("sight", 3, 5, 4)
    assert "movement" not in design.status.text()
    assert not has_red_cross(window, 5)

    window.dock.network.options.set_values({"detectable_mm": 14})
    window.picture("failing")
    failing = design.live.picture.failing
    assert failing[5] and not failing.all()
    assert has_red_cross(window, 5)
    assert "at its weakest point" in design.status.text()
    assert f"Out of tolerance (points: {failing.sum()})" in design.status.text()

    design.rank_observations()
    window.picture("ranking")
    assert "The detectable movement at the weakest point is now" in design.answer.toPlainText()

    window.dock.adjuster.adjust(planned=True)
    window.picture("layers")
    assert window.dock.adjuster.displayed.run.verdict.text == "The tolerances are not met."
    (layer,) = QgsProject.instance().mapLayersByName("Planned points")
    points = list(layer.getFeatures())
    assert [each["tolerance"] == "fail" for each in points] == failing.tolist()
    assert np.array_equal([each["detect_mm"] > 14 for each in points], failing)

    window.dock.tabs.setCurrentWidget(design)
    design.propose()
    window.wait()
    design.accept_proposal()
    window.picture("passing")
    assert "All tolerances are met" in design.status.text()
    assert not has_red_cross(window, 5)
