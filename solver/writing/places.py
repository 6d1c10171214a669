"""Where a job reads and writes, and the refusal of an output that would harm an input or another output."""

from __future__ import annotations

import os
import stat
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..errors import TrigpointError
from ..language import tr

_SQLITE = (".gpkg-wal", ".gpkg-shm", ".gpkg-journal")
# For each ending, those of the files that programs read along with it. They are wrong for any other content.
_COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm", ".ind"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".asc": (".prj", ".asc.aux.xml", ".asc.ovr"),
    ".tif": (".tif.aux.xml", ".tif.ovr"),
    ".tiff": (".tiff.aux.xml", ".tiff.ovr"),
    ".gpkg": _SQLITE,
    ".sqlite": tuple(ending.replace("gpkg", "sqlite") for ending in _SQLITE),
}
# Trigpoint never writes these, but an input depends on them.
_READ_COMPANIONS = {".csv": (".csvt", ".prj"), ".txt": (".csvt", ".prj"), ".dbf": (".cpg",), ".tif": (".tfw", ".prj")}
# No program would open plain text under such a name.
_NOT_TEXT = ".pdf .doc .docx .odt .xls .xlsx .ods .gpkg .sqlite .shp .shx .dbf .dwg .tif .tiff .png .jpg .zip .qgs .qgz"
_ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class Place(NamedTuple):
    """A whole file, or one `layer` of a file that holds several."""

    path: Path
    layer: str = ""

    def __str__(self) -> str:
        if self.layer:
            return tr("{name}, layer {layer}", layer=self.layer, name=self.path)
        return str(self.path)


def real_path(path: Path) -> Path:
    """With all links followed. Unlike `Path.resolve`, it raises nothing for a loop of links."""
    return Path(os.path.realpath(path))


def same_file(first: Path, second: Path) -> bool:
    return overlap(Place(first), Place(second))


def is_one_file(first: Path, second: Path) -> bool:
    """Both exist, and are one file on this disk."""
    number = _file_number(first)
    return number is not None and number == _file_number(second)


def _file_number(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else None  # some network drives number no file


class _Identity:
    """What tells one place from another. It is asked of the disk once, since a network drive answers slowly.

    Letter case never counts: Windows and macOS ignore it, and a folder may be shared with them.
    """

    def __init__(self, place: Place) -> None:
        self.place = place
        self._layer = place.layer.casefold()
        self._spelling = unicodedata.normalize("NFC", str(real_path(place.path))).casefold()
        self._number = _file_number(place.path)

    def overlaps(self, other: _Identity) -> bool:
        if self._layer and other._layer and self._layer != other._layer:
            return False
        return self._spelling == other._spelling or (self._number is not None and self._number == other._number)


def overlap(first: Place, second: Place) -> bool:
    return _Identity(first).overlaps(_Identity(second))


def companions(path: Path) -> list[Path]:
    """All that it may have, whether they exist or not."""
    return _beside(real_path(path), _COMPANIONS.get(path.suffix.lower(), ()))


def _beside(path: Path, endings: Iterable[str]) -> list[Path]:
    """GDAL looks for an ending in capitals too."""
    return [path.with_name(path.stem + spelled) for ending in endings for spelled in (ending, ending.upper())]


def other_owners(companion: Path, path: Path) -> list[Path]:
    """The files other than `path` that read this companion, as `site.shp` and `site.asc` both read `site.prj`."""
    kinds = [kind for kind, endings in _COMPANIONS.items() if companion.suffix.lower() in endings]
    return [owner for owner in _beside(companion, kinds) if owner.exists() and not same_file(owner, path)]


def _files_read_with(path: Path) -> list[Path]:
    ending = path.suffix.lower()
    endings = (*_COMPANIONS.get(ending, ()), *_READ_COMPANIONS.get(ending, ()))
    return [file for main in {path, real_path(path)} for file in _beside(main, endings) if os.path.exists(file)]


def sibling(path: Path, key: str) -> Path:
    """Another file of the same set, such as `site_ellipses.csv` beside `site.csv`."""
    return path.with_name(f"{path.stem}_{key}{path.suffix}")


def not_written(path: Path, cause: object) -> TrigpointError:
    text = tr("{name} cannot be written: {cause}. Make room, choose another place, or close the program that holds it.")
    return TrigpointError(text.format(name=path, cause=str(cause).strip().rstrip(".")))


def refuse_unwritable(path: Path) -> None:
    """A rename would replace a read-only file, or a device, without complaint."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        if real_path(path).parent.is_dir():
            return
        raise TrigpointError(
            tr("{name} cannot be written: its folder does not exist. Make it, or choose another.", name=path)
        ) from None
    except OSError as error:
        raise not_written(path, error.strerror) from None
    if not stat.S_ISREG(mode):
        raise TrigpointError(tr("{name} is a folder or a device, not a file. Choose another name.", name=path))
    if not mode & _ANY_WRITER or not os.access(path, os.W_OK):
        raise TrigpointError(tr("{name} is read-only. Make it writable, or choose another name.", name=path))


def refuse_misleading_ending(path: Path) -> None:
    """For a file that is to hold text, such as HTML, JSON or CSV."""
    if path.suffix.lower() in _NOT_TEXT.split():
        text = tr("{name} would hold text, and be no {ending} file. Give it the ending of its own format.")
        if path.suffix.lower() == ".pdf":
            text += " " + tr("For a PDF, print the HTML report, or export it from the Results tab in QGIS.")
        raise TrigpointError(text.format(name=path, ending=path.suffix))


class Claims:
    """The places that one job reads, those that it has asked to write, and those that are `being_edited`."""

    def __init__(self, inputs: Iterable[Place] = (), being_edited: Iterable[Place] = ()) -> None:
        self._being_edited = [_Identity(place) for place in being_edited]
        self._inputs: list[_Identity] = []
        self._outputs: list[_Identity] = []
        self.protect(inputs)

    def protect(self, inputs: Iterable[Place]) -> None:
        for place in inputs:
            for file in (place.path, *_files_read_with(place.path)):
                self._inputs.append(_Identity(Place(file, place.layer)))

    @property
    def outputs(self) -> list[Place]:
        return [each.place for each in self._outputs]

    def is_input(self, place: Place) -> bool:
        return any(map(_Identity(place).overlaps, self._inputs))

    def is_taken(self, place: Place) -> bool:
        return any(map(_Identity(place).overlaps, [*self._inputs, *self._outputs, *self._being_edited]))

    def refuse_taken(self, place: Place) -> None:
        if self.is_input(place):
            raise TrigpointError(tr("An input would be overwritten: {name}. Choose another name.", name=place))
        if any(map(_Identity(place).overlaps, self._being_edited)):
            text = tr(
                "{name} has unsaved edits, which would go to other rows. Save or discard them, or choose another name."
            )
            raise TrigpointError(text.format(name=place))
        if self.is_taken(place):
            raise TrigpointError(
                tr("One output would be overwritten by another: {name}. Give each its own name.", name=place)
            )

    def reserve(self, place: Place) -> None:
        """With its companions. For a place that need not be a file, such as a table in a database."""
        parts = [place]
        if not place.layer:
            parts += map(Place, companions(place.path))
        for part in parts:
            self.refuse_taken(part)
        self._outputs += map(_Identity, parts)

    def claim(self, place: Place) -> None:
        self.reserve(place)
        refuse_unwritable(place.path)
