"""A set of files, one for each sheet, of which the user named only the first."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from ..sheets.columns import MOVEMENT_FIELDS
from ..sheets.sheet import Sheet
from .files import FileSet
from .places import Place, sibling

# A pre-analysis has these, and the adjustment that replaces it may not. A Shapefile keeps ten letters.
_OPTIONAL_FIELDS = {*MOVEMENT_FIELDS, *(name[:10] for name in MOVEMENT_FIELDS)}


def paths_of_set(
    files: FileSet,
    path: Path,
    sheets: Mapping[str, Sheet],
    possible_keys: Iterable[str],
    is_own: Callable[[Path, str], bool],
) -> dict[str, Path]:
    """The first sheet takes `path`, and the others add their keys to it.

    `is_own` tells whether Trigpoint wrote a file for a key. Such a file goes if there is no sheet for it this time.
    """
    first, *others = sheets
    paths = {first: path}
    for key in others:
        paths[key] = sibling(path, key)
        if paths[key].is_file() and not is_own(paths[key], key):
            files.note_foreign(Place(paths[key]))
    for key in possible_keys:
        stale = sibling(path, key)
        if key not in sheets and stale.is_file() and is_own(stale, key):
            files.retire(stale)
    return paths


def has_fields_of(fields: Collection[str], names: Collection[str]) -> bool:
    """Whether `fields` are a sheet's `names`, as this release or an earlier one with fewer of them wrote it."""
    return set(fields) <= {*names, *_OPTIONAL_FIELDS} and 2 * len(fields) > len(names)
