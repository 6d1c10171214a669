"""Runs steps in a real QGIS window that has only the plugin's zip installed, in an empty profile.

Usage: qgis_window.py STEPS.py FOLDER [--show]
STEPS.py defines `main(window)`. With --show and a display, the window is visible and stays open.
"""

from __future__ import annotations

import faulthandler
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

SETTINGS = "[qgis]\ncheckVersion=false\nshowTips=false\n[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[app]\nplugin_installer\\checkOnStart=false\n"


class Window:
    """What a person at the screen does: wait, click and look."""

    def __init__(self, folder: Path) -> None:
        from qgis.utils import iface, plugins

        self.iface, self.folder, self.canvas = iface, folder, iface.mapCanvas()
        self.plugin = plugins["trigpoint"]
        self.dock = self.plugin.dock

    def wait(self, until: Callable[[], object] | None = None, seconds: float = 0.0) -> None:
        """Without `until`: for the job, the live picture and the map."""
        from qgis.PyQt.QtTest import QTest

        QTest.qWait(int(seconds * 1000) + 20)
        deadline = time.monotonic() + 180
        while not (
            until()
            if until
            else not self.dock.workspace.runner.running
            and self.dock.jobs.settled
            and self.dock.design.live.settled
            and not self.canvas.isDrawing()
        ):
            if time.monotonic() > deadline:
                raise TimeoutError("QGIS did not get there in time")
            QTest.qWait(10)

    def click(self, widget: Any, place: Any = None) -> None:
        from qgis.PyQt.QtCore import Qt
        from qgis.PyQt.QtTest import QTest

        QTest.mouseClick(
            widget, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, place or widget.rect().center()
        )
        self.wait()

    def clear(self) -> None:
        from qgis.core import QgsProject

        for layer in QgsProject.instance().mapLayers().values():
            if layer.isEditable():
                layer.rollBack()
        QgsProject.instance().setDirty(False)
        self.iface.newProject(False)
        self.dock.workspace.message_bar.clear()
        self.wait()

    def open_example(self, place: int) -> None:
        self.clear()
        self.dock.examples.actions()[place].trigger()
        self.wait()

    def adjust(self) -> Any:
        self.dock.tabs.setCurrentWidget(self.dock.network)
        self.click(self.dock.network.adjust_button)
        return self.dock.adjuster.displayed

    def picture(self, name: str, widget: Any = None) -> None:
        self.wait(seconds=0.5)
        (widget or self.iface.mainWindow()).grab().save(str(self.folder / f"{name}.png"))


def _count_as_faults(faults: list[str]) -> None:
    """The plugin's deprecation warnings, and the errors that it catches and logs as its own fault.

    A warning is noted and not raised, since the plugin or Qt would swallow the error.
    """
    from qgis.core import QgsApplication

    def note_warning(message: Warning, category: type[Warning], filename: str, line: int, *_: object) -> None:
        is_ours = f"plugins{os.sep}trigpoint{os.sep}" in filename
        if is_ours and ("Deprecation" in category.__name__ or issubclass(category, FutureWarning)):
            faults.append(warnings.formatwarning(message, category, filename, line))

    def note_message(message: str, tag: str, _level: object) -> None:
        if tag == "Trigpoint":
            faults.append(message)

    warnings.filterwarnings("always", module="trigpoint")
    warnings.showwarning = note_warning
    QgsApplication.messageLog().messageReceived.connect(note_message)


def _inside_qgis() -> None:
    import pyplugin_installer
    import qgis.utils
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtWidgets import QDockWidget

    steps, folder, work, stay = os.environ["TRIGPOINT_WINDOW"].split(os.pathsep)
    faults: list[str] = []
    faulthandler.enable(2)
    sys.excepthook = lambda *error: faults.append("".join(traceback.format_exception(*error)))
    _count_as_faults(faults)
    try:
        pyplugin_installer.instance().installFromZipFile(str(Path(work, "trigpoint.zip")))
        main = qgis.utils.iface.mainWindow()
        main.resize(1400, 880)
        for panel in main.findChildren(QDockWidget):
            panel.setVisible(panel.objectName() == "Layers")
        window = Window(Path(folder))
        window.plugin.action.trigger()
        window.wait(seconds=0.3)
        main.resizeDocks([main.findChild(QDockWidget, "Layers"), window.dock], [250, 420], Qt.Orientation.Horizontal)
        qgis.utils.iface.messageBar().clearWidgets()
        runpy.run_path(steps)["main"](window)
    except BaseException:
        faults.append(traceback.format_exc())
    Path(work, "faults").write_text("".join(dict.fromkeys(faults)))
    sys.__stdout__.flush()
    sys.excepthook = sys.__excepthook__
    if not stay or faults:
        os._exit(0)


def run(steps: Path, folder: Path, show: bool = False, environment: dict[str, str] | None = None) -> str:
    """Gives what went wrong, or nothing."""
    folder.mkdir(parents=True, exist_ok=True)
    visible = show and bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    with tempfile.TemporaryDirectory() as work:
        subprocess.run(
            [sys.executable, Path(__file__).with_name("package"), Path(work, "trigpoint.zip")],
            check=True,
            capture_output=True,
        )
        settings = Path(work, "profiles", "default", "QGIS")
        settings.mkdir(parents=True)
        (settings / "QGIS3.ini").write_text(SETTINGS)
        start = f"import runpy\nfrom qgis.PyQt.QtCore import QTimer\nQTimer.singleShot(200, lambda run=runpy.run_path: run({__file__!r}, run_name='inside'))\n"
        Path(work, "start.py").write_text(start)
        command = [
            str(shutil.which("qgis")),
            "--nologo",
            "--noversioncheck",
            "--profiles-path",
            work,
            "--code",
            str(Path(work, "start.py")),
        ]
        variables = {
            key: value
            for key, value in os.environ.items()
            if key not in ("QT_QPA_PLATFORM", "QGIS_CUSTOM_CONFIG_PATH", "PYTHONPATH")
        }
        # QGIS takes the first python3 on PATH for its own.
        variables.update(
            PATH=f"/usr/bin:{variables['PATH']}",
            TRIGPOINT_WINDOW=os.pathsep.join([str(steps), str(folder), work, "yes" * visible]),
            **(environment or {}),
        )
        screen = [] if visible else ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24 -dpi 96", "timeout", "900"]
        done = subprocess.run([*screen, *command], env=variables, stderr=subprocess.PIPE, text=True, errors="replace")
        faults = Path(work, "faults")
        return (
            faults.read_text()
            if faults.exists()
            else f"QGIS ended with status {done.returncode}:\n{done.stderr[-3000:]}"
        )


if __name__ == "inside":
    _inside_qgis()
elif __name__ == "__main__":
    sys.exit(run(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), "--show" in sys.argv) or 0)
