"""The demo: each example is opened, adjusted from the dock, and exported."""

import sys
from typing import Any


def main(window: Any) -> None:
    for place, name in reversed(list(enumerate(("site", "danial", "kabelac", "wellisch")))):
        window.open_example(place)
        shown = window.adjust()
        print(
            f"{name}: {len(shown.result.determined)} points, redundancy {shown.result.dof}. {shown.headline[1]}",
            file=sys.__stdout__,
        )
        for kind in ("gpkg", "html"):
            window.dock.adjuster.export(kind, str(window.folder / f"{name}.{kind}"))
            window.wait()
        window.dock.desk.hush()
        window.picture(f"{name}-map", window.canvas)
    window.picture("window")
    print(f"The GeoPackages, maps and reports are in {window.folder}", file=sys.__stdout__)
