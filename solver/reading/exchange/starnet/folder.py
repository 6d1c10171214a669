"""Finding the files that a job names. They were written on Windows, and stay within the job's folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from ....language import tr
from .words import BadLine

LONGEST_PATH = 260  # letters, as on Windows


def find_file(name: str, beside: Path, root: Path) -> Path:
    """`beside` is the folder of the file that names it, and `root` the job's; both are resolved."""
    written = PureWindowsPath(name[:LONGEST_PATH])
    if written.anchor:  # the job has been moved, so the end of the path is looked for in its folder
        ways = [(root, written.parts[start:]) for start in range(1, len(written.parts))]
    else:
        ways = [(beside, written.parts), (root, written.parts)]
    for folder, parts in ways:
        path = _follow(folder, parts, root)
        if path is not None:
            return path
    text = tr(
        "the file {name} is not in the job's folder or below it. Put it there and name it so, or take it off the list."
    )
    raise BadLine(text.format(name=name[:LONGEST_PATH]))


def _follow(path: Path, parts: Sequence[str], root: Path) -> Path | None:
    try:
        for part in parts:
            path = _entry(path, part).resolve()
            if not path.is_relative_to(root):
                return None
        return path if path.is_file() else None
    except (OSError, ValueError, RuntimeError):  # no folder, no possible name, or links that form a loop
        return None


def _entry(folder: Path, name: str) -> Path:
    """In any letter case, if that leaves no doubt."""
    if (folder / name).exists():
        return folder / name
    alike = [each for each in folder.iterdir() if each.name.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else folder / name
