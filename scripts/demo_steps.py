"""The demo: each example is opened, adjusted from the dock, and exported."""

import sys
from typing import Any


def main(window: Any) -> None:
    for place, name in reversed(list(enumerate(("site", "danial", "kabelac", "wellisch")))):
        window.open_example(place)
        displayed = window.adjust()
        print(
            f"{name}: {len(displayed.result.determined)} points, redundancy {displayed.result.dof}. {displayed.run.verdict.text}",
            file=sys.__stdout__,
        )
        for kind in ("gpkg", "html"):
            window.dock.saver.export(kind, str(window.folder / f"{name}.{kind}"))
            window.wait()
        window.dock.workspace.message_bar.clear()
        window.picture(f"{name}-map", window.canvas)
    window.picture("window")
    print(f"The GeoPackages, maps and reports are in {window.folder}", file=sys.__stdout__)
