"""The adjusted points as PNEZD or PENZD, for instruments and CAD: no header, and ids exactly as they are."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

from ..adjustment.result import Result
from ..errors import TrigpointError
from ..language import listing, tr
from ..network.model import Network
from ..sheets.columns import role_names
from .csv_tables import never_a_formula
from .files import FileSet, write_text

# These would break the line, or be run by a spreadsheet. A sign may lead, since stations are named like +120.
_AWKWARD_ID = re.compile(r'[,"\r\n]|^[=@]')


def write_coordinate_list(files: FileSet, path: Path, result: Result, north_first: bool) -> None:
    """D is the description, else the role."""
    require_grid_coordinates(result.network)
    awkward = [name for name in result.network.names(result.determined) if _AWKWARD_ID.search(name)]
    if awkward:
        raise TrigpointError(
            tr("A coordinate list cannot carry these ids: {names}. Rename them, or export CSV.", names=listing(awkward))
        )
    write_text(files, path, _lines(result, north_first))


def require_grid_coordinates(network: Network) -> None:
    if network.units.geographic:
        text = tr(
            "This format needs grid coordinates, and the network's CRS is geographic. Export CSV or GeoPackage, or reproject the points."
        )
        raise TrigpointError(text)


def _lines(result: Result, north_first: bool) -> Iterator[str]:
    points = result.network.points
    roles = role_names(result)
    for point in result.determined:
        east, north, height = map(_coordinate, result.coordinates[point])
        position = (north, east) if north_first else (east, north)
        description = _description(points.description[point]) or roles[point]
        yield ",".join([points.ids[point], *position, height, description]) + "\r\n"


def _coordinate(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.5f}"


def _description(description: str) -> str:
    """On one line, and quoted only where it must be: instruments take quotation marks for part of the text."""
    text = never_a_formula(" ".join(description.split()))
    if "," in text or text.startswith('"'):
        return '"' + text.replace('"', '""') + '"'
    return text
