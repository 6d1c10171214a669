"""What a table of observations carries or leaves open that could be taken another way. None of it goes unsaid."""

from __future__ import annotations

import numpy as np

from ...arrays import pair_keys
from ...errors import Finding
from ...language import listing, tr
from ...network.model import VECTOR, VERTICALS, Kind, Observations, Use
from .cells import Cells
from .table import Table, as_text

FINEST_VECTOR = 1e-4  # metres: no GNSS vector has a smaller sd


def booked_rows(table: Table) -> list[int]:
    """Those that were typed on the booking sheet."""
    return [row for row, cell in zip(table.rows, table.columns.get("booking_row", ())) if as_text(cell)]


def doubts(cells: Cells, observations: Observations, on_earth: bool, assumed_unit: str) -> list[Finding]:
    """`assumed_unit` is the unit of lengths that state none, unless the user chose it."""
    rows = observations.take(np.flatnonzero(observations.use != Use.NO))
    found = [
        *_unapplied_heights(cells, rows),
        *_unused_backsights(cells),
        *_blank_heights(cells, rows),
        *_several_epochs(cells),
    ]
    if rows.are(*VECTOR).any():
        found += _vector_doubts(cells, rows.take(np.flatnonzero(rows.are(*VECTOR))), on_earth, assumed_unit)
    return [*_import_warnings(cells, on_earth), *(cells.table.fault(None, text, code) for code, text in found)]


def _row_names(cells: Cells, rows: np.ndarray) -> str:
    _, indices, _ = np.intersect1d(cells.table.rows, rows, return_indices=True)
    return listing([cells.table.row_name(index) for index in indices.tolist()])


def _unapplied_heights(cells: Cells, rows: Observations) -> list[tuple[str, str]]:
    unequal = rows.are(Kind.HEIGHT_DIFFERENCE) & (rows.instrument_height != rows.target_height)
    if not unequal.any():
        return []
    text = tr(
        "a height difference runs from mark to mark, so the instrument height and target height are not applied to it in rows {rows}. "
        "If it runs from the instrument to the prism, add the one and subtract the other."
    )
    return [("heights_not_applied", text.format(rows=_row_names(cells, rows.row[unequal])))]


def _several_epochs(cells: Cells) -> list[tuple[str, str]]:
    epochs = list(dict.fromkeys(filter(None, cells.texts("epoch"))))
    if len(epochs) < 2:
        return []
    text = tr(
        "its epochs {names} are adjusted together, as if nothing had moved between them. To see what moved, compare the epochs."
    )
    return [("several_epochs", text.format(names=listing(epochs)))]


def _unused_backsights(cells: Cells) -> list[tuple[str, str]]:
    if "backsight" not in cells or "direction" not in cells or "angle" in cells:
        return []
    sighted = set(zip(cells.texts("station"), cells.texts("target")))
    named = zip(cells.table.rows, cells.texts("station"), cells.texts("backsight"))
    unused = [row for row, station, backsight in named if backsight and (station, backsight) not in sighted]
    if not unused:
        return []
    text = tr(
        "{header} is taken as a circle reading, so the backsight is not used in rows {rows}. If it is the angle from the backsight, map it to angle."
    )
    return [
        ("backsight_not_used", text.format(header=cells.headers["direction"], rows=_row_names(cells, np.array(unused))))
    ]


def _blank_heights(cells: Cells, rows: Observations) -> list[tuple[str, str]]:
    """On paper a blank cell often means “as above”. A layer that Trigpoint made has a blank for a target height of 0."""
    zeniths = rows.take(np.flatnonzero(rows.are(*VERTICALS)))
    names = ["instrument_height"] if cells.table.is_layer else ["instrument_height", "target_height"]
    found = []
    for name in (each for each in names if each in cells and len(zeniths)):
        filled_rows = np.asarray(cells.table.rows)[cells.filled(name)]
        is_filled = np.isin(zeniths.row, filled_rows)
        sets = pair_keys(zeniths.station, zeniths.set)
        blank = ~is_filled & np.isin(sets, sets[is_filled])
        is_booked = np.isin(zeniths.row, booked_rows(cells.table))  # Enter passes over a new station's height
        blank |= ~is_filled & is_booked & (is_filled & is_booked).any()
        if blank.any():
            text = tr("{header} is empty in rows {rows}, and is taken as 0 there, not as in the row above. Fill it in.")
            found.append((name, text.format(header=cells.headers[name], rows=_row_names(cells, zeniths.row[blank]))))
    return found


def _import_warnings(cells: Cells, on_earth: bool) -> list[Finding]:
    """What the import warned of stays with its layer, and so reaches the report, until the user empties the cell."""
    if "import_warning" not in cells:
        return []
    flat = tr("without a CRS the earth is taken as flat")  # no longer so, once the survey is tied down
    texts = (line for cell in cells.texts("import_warning") for line in cell.splitlines())
    return [Finding("import_warning", text) for text in dict.fromkeys(texts) if not on_earth or flat not in text]


def _vector_doubts(cells: Cells, vectors: Observations, on_earth: bool, assumed_unit: str) -> list[tuple[str, str]]:
    found = []
    if not on_earth:
        text = tr(
            "without a CRS and ground values, a vector is taken as east, north and up. "
            "GNSS vectors are on the earth's axes: give the points' CRS, and take the values as measured on the ground."
        )
        found.append(("vector_axes", text))
    states_unit = any(cells.stated_unit(name) for name in ("dx", "value")) or any(cells.texts("length_unit"))
    if assumed_unit not in ("", "m") and not states_unit:
        text = tr(
            "the vectors state no unit, and are read in {unit} like the coordinates. GNSS software writes metres: if so, name the fields dx [m], dy [m] and dz [m]."
        )
        found.append(("vector_unit", text.format(unit=assumed_unit)))
    if (vectors.sd < FINEST_VECTOR).all():
        text = tr(
            "the vectors' standard deviations are all below 0.1 mm, which looks like metres. They are read in mm: name the fields sd_dx [m] and so on."
        )
        if "cov_xx" in cells:
            text = tr(
                "the vectors' variances are all below 0.01 mm², which looks like square metres. They are read in mm²: name the fields cov_xx [m2] and so on."
            )
        found.append(("vector_precision", text))
    return found
