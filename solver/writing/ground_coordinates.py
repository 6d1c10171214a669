"""Ground coordinates as CSV."""

from __future__ import annotations

from pathlib import Path

from ..adjustment.result import Result
from ..report.ground import ground_sentences
from ..sheets.ground import ground_sheet, ground_system
from .csv_tables import write_csv
from .files import FileSet


def write_ground_coordinates(files: FileSet, path: Path, result: Result, origin_id: str = "") -> None:
    """Without an id, they are scaled about the point in the middle."""
    system = ground_system(result, origin_id)
    write_csv(files, path, {"ground": ground_sheet(result, system)})
    files.notes += ground_sentences(result, system)
