"""Files as a network that is ready to become layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...solver.geometry.equations import ANGULAR
from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.network.settings import Settings
from ...solver.reading import sources
from ...solver.reading.fieldbooks.reduction import parse_same
from ...solver.reading.tables.table import Table
from ...solver.report.words import units_text
from ...solver.sheets.networks import network_sheets
from ...solver.sheets.sheet import Sheet
from .reading import SPREADSHEETS, spreadsheet_tables


class Imported(NamedTuple):
    """`settings` are those under which the layers give the same result as the files."""

    network: Network
    sheets: dict[str, Sheet]
    lines: list[str]
    settings: Settings


def import_files(
    paths: Sequence[str | Path], settings: Settings, crs: str = "", same: str = "", encoding: str = ""
) -> Imported:
    files: list[str | Path | Table] = []
    for path in paths:
        files += spreadsheet_tables(str(path)) if Path(path).suffix.lower() in SPREADSHEETS else [path]
    network, books = sources.load(files, settings, crs, planned=True, same=parse_same(same), encoding=encoding)
    alone = len(books) == 1 and len(books[0].observations) == len(network.observations)
    lines = [line for book in books for line in book.summary()] or [
        tr("{points} points and {count} observations.", points=len(network.points), count=len(network.observations))
    ]
    units = network.units
    chosen: dict[str, Any] = {
        name: unit if unit in ("m", "ft", "us-ft") else ""
        for name, unit in (
            ("length_unit", units.length),
            ("height_unit", units.height),
            ("coordinate_unit", units.coordinate),
        )
    }
    return Imported(
        network,
        network_sheets(network, settings, books[0].observations if alone else None),
        [*lines, tr("Units: {units}.", units=units_text(units))],
        replace(
            settings,
            angle_unit=units.angle if ANGULAR[network.observations.kind].any() else "",
            sigma=network.sigma or settings.sigma,
            **chosen,
        ),
    )
