"""The steps of docs/tutorial.md, on a real field book where there is one."""

import runpy
from pathlib import Path

from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication

TESTS = Path(__file__).resolve().parents[2]
SHARED = TESTS.parents[1] / "shared"


def import_file(window, path, *more):
    def answer():
        dialog = QApplication.activeModalWidget()
        try:
            dialog.files.add([path, *more])
            dialog.destination.setFilePath(str(window.folder / f"{path.stem}.gpkg"))
            window.wait(dialog.ok.isEnabled)
            window.picture(f"import-{path.stem}", dialog)
            dialog.ok.click()
        finally:
            dialog.close()

    window.clear()
    QTimer.singleShot(300, answer)
    window.dock.start_actions[1].trigger()
    window.wait()


def report(window, name):
    for kind in ("html", "pdf"):
        window.dock.saver.export(kind, str(window.folder / f"{name}.{kind}"))
        window.wait()
        assert (window.folder / f"{name}.{kind}").stat().st_size > 10_000


def main(window):
    book = SHARED / "fieldbooks" / "network.GSI"
    if not book.exists():
        book = window.folder / "network.gsi"
        book.write_text(runpy.run_path(str(TESTS / "support" / "fieldbooks.py"))["gsi"]())
    import_file(window, book)
    window.dock.network.options.set_values({"distance_mm": 1, "distance_ppm": 1.5, "direction_seconds": 2})
    window.dock.adjuster.check()
    window.wait()
    window.picture("check")
    assert window.adjust().result.dof == (216 if SHARED.exists() else 24)
    window.picture("field-book")
    report(window, "field-book")
    if SHARED.exists():
        import_file(window, SHARED / "gama" / "railway-survey.gkf")
        assert window.adjust().result.dof == 1868
        window.dock.workspace.message_bar.clear()
        window.picture("railway")
        window.dock.adjuster.zoom_to_point(window.dock.adjuster.displayed.result.network.points.ids[400])
        window.wait(seconds=1.5)
        window.picture("railway-near")
        report(window, "railway")
