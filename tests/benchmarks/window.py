"""The plugin in a real QGIS window: the longest block of the main thread, Cancel, and a drag step."""

import runpy
import site
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

TESTS = Path(__file__).resolve().parents[1]


def load(window, count):
    from qgis.core import QgsCoordinateReferenceSystem

    sys.path.insert(0, str(TESTS))
    from support.networks import mesh
    from trigpoint.plugin.job.record import JobRecord
    from trigpoint.solver.network.settings import Settings
    from trigpoint.solver.sheets.networks import network_sheets

    network = mesh(int(np.ceil(count**0.5)))[0]
    network.points.coordinates[:] += [400_000, 5_600_000, 0]
    window.clear()
    window.dock.creator.create_job(
        JobRecord("Mesh", settings=vars(Settings(frame="plane")).copy()),
        network_sheets(network, Settings()),
        QgsCoordinateReferenceSystem("EPSG:25833"),
    )
    window.wait()
    return len(network.points)


def longest_block(window, action):
    """The longest time between two ticks of a 5 ms timer, in milliseconds, and the whole time in seconds."""
    from qgis.PyQt.QtCore import QTimer

    ticks, timer = [time.perf_counter()], QTimer()
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(5)
    action()
    window.wait()
    timer.stop()
    return np.diff(ticks).max() * 1000, ticks[-1] - ticks[0]


def dragging(window, count):
    from qgis.core import QgsPointXY
    from qgis.PyQt.QtWidgets import QApplication

    count, live = load(window, count), window.dock.design.live
    window.dock.network.options.set_values({"frame": "ground", "tolerance_mm": 10})
    window.dock.design.design_mode.setChecked(True)
    window.wait()
    east, north = live.picture.places[count // 2]
    times, painted, pixels = [], [None], live.overlay.pixels
    # Painting begins by asking for pixels, and ends before events are handled again.
    live.overlay.pixels = lambda places: painted.__setitem__(0, live.overlay.plan) or pixels(places)

    def drag():
        for step in range(30):
            start = time.perf_counter()
            live.drag(count // 2, QgsPointXY(east + step, north))
            while live.running or painted[0] is not live.overlay.plan:
                time.sleep(0.001)
                QApplication.processEvents()
            times.append(time.perf_counter() - start)

    block = longest_block(window, drag)[0]
    del live.overlay.pixels
    return f"drag step on {count} points, solved on the ellipsoid and redrawn: median {np.median(times) * 1000:.0f} ms (aim 50 at 200); longest block {block:.0f} ms"


def life_of_a_job(window):
    from qgis.core import QgsProject

    dock, project, path = window.dock, QgsProject.instance(), str(window.folder / "mesh.qgz")
    rows = dock.network.observation_layers()[0]

    def edit_and_take_back():
        rows.startEditing()
        rows.changeAttributeValue(5, rows.fields().indexOf("value"), 1.0)
        window.wait()
        rows.rollBack()

    def reopen():
        project.read(path)
        window.canvas.setRenderFlag(False)

    actions = {
        "switching an observation off": lambda: dock.switcher.switch(7, True),
        "noticing an edit": edit_and_take_back,
        "keeping the result": lambda: dock.kept.keep("first"),
        "checking": dock.adjuster.check,
        "saving the project (QGIS's share included)": lambda: project.write(path),
        "saving it again": project.write,
        "reopening it (QGIS's share included)": reopen,
        "the first export after that": lambda: dock.saver.export("pnezd", str(window.folder / "list.txt")),
    }
    lines = []
    for name, action in actions.items():
        block, seconds = longest_block(window, action)
        lines.append(f"{name}: longest block {block:.0f} ms, {seconds:.1f} s in all")
    return lines


def main(window):
    from qgis.core import QgsApplication

    lines = [dragging(window, 200), dragging(window, 2000)]
    load(window, 10_000)
    window.canvas.setRenderFlag(False)  # QGIS's own drawing is not ours to time
    for name in ("adjusting", "adjusting again"):
        lines.append(
            "{} 10,000 points from the dock: longest block {:.0f} ms (aim 200), {:.1f} s in all".format(
                name, *longest_block(window, window.dock.network.adjust_button.click)
            )
        )
    lines += life_of_a_job(window)
    table = window.dock.results.observations
    lines.append(
        f"sorting the observations by station: {longest_block(window, lambda: table.model().sort(0))[0]:.0f} ms"
    )
    delays = []
    for moment in np.arange(0.1, 12, 0.7):
        window.dock.network.adjust_button.click()
        window.wait(lambda: True, moment)
        if not QgsApplication.taskManager().countActiveTasks():
            break
        start = time.perf_counter()
        window.dock.cancel_button.click()
        window.wait(lambda: not QgsApplication.taskManager().countActiveTasks())
        delays.append(time.perf_counter() - start)
    lines.append(f"Cancel at {len(delays)} moments: the task ends within {max(delays):.2f} s (aim 1)")
    print("\n".join(lines), file=sys.__stdout__)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(
            runpy.run_path(str(TESTS.parent / "scripts" / "qgis_window.py"))["run"](
                Path(__file__).resolve(), Path(folder), environment={"PYTHONPATH": site.getsitepackages()[0]}
            )
            or 0
        )
