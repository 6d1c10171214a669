"""The one way to put files on disk: all of a job's are written aside, and then take their places together or not at all."""

from __future__ import annotations

import filecmp
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import TrigpointError
from ..language import listing, tr
from ..progress import checkpoint
from .changes import Change, Removal, Replacement, Rewriting
from .places import (
    Claims,
    Place,
    companions,
    is_one_file,
    not_written,
    other_owners,
    real_path,
    refuse_misleading_ending,
    refuse_unwritable,
)


class ForeignData(TrigpointError):
    """Files or layers are in the way that the user did not name. A door that can ask may permit `places`."""

    def __init__(self, places: Iterable[Place]) -> None:
        self.places = list(places)
        text = tr(
            "This would replace data that are not Trigpoint's earlier results: {names}. Rename them, or choose another name."
        )
        super().__init__(text.format(names=listing([str(place) for place in self.places])))


class FileSet:
    """Use it in a `with` statement. The user's files change only as that ends, and only if all went well.

    `permitted` are the foreign files and layers that the user has agreed to lose.
    """

    def __init__(
        self, inputs: Iterable[Place] = (), permitted: Collection[Place] = (), being_edited: Iterable[Place] = ()
    ) -> None:
        self.claims = Claims(inputs, being_edited)
        self.notes: list[str] = []  # for the user: what a format does as a rule
        self.warnings: list[str] = []  # and what it could not hold
        self._permitted = permitted
        self._foreign: list[Place] = []
        self._removals: list[Change] = []
        self._replacements: list[Change] = []
        self._amendments: list[Change] = []
        self._folders: list[Path] = []

    def __enter__(self) -> FileSet:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None:
                self._commit()
        finally:
            for folder in self._folders:
                shutil.rmtree(folder, ignore_errors=True)

    @contextmanager
    def writing(self, path: Path, owns_companions: bool = False) -> Iterator[Path]:
        """Gives the path to write to instead. Files that are made beside it go along, and stale companions go.

        A companion is taken to belong to the old file at `path`. Without one it is foreign, unless `owns_companions`.
        """
        self.claims.claim(Place(path))
        target = real_path(path)
        with self.scratch(path) as folder:
            yield folder / (target.stem + path.suffix)
            new_files = {target.with_name(file.name): file for file in sorted(folder.iterdir())}
            main = new_files.pop(target.with_name(target.stem + path.suffix))
            self._plan_companions(path, new_files, owns_companions or target.exists())
            self._plan_replacement(main, target)

    @contextmanager
    def scratch(self, path: Path) -> Iterator[Path]:
        """A folder on the disk of `path`, which lasts as long as the set. A failure within is blamed on `path`."""
        with _blaming(path):
            yield self._new_folder(real_path(path))

    def amend(self, change: Change) -> None:
        """A change within an existing file, such as a GeoPackage. These come last, being the dearest to undo."""
        self._amendments.append(change)

    def retire(self, path: Path) -> None:
        """Removes what an earlier run left, with its companions, unless this job reads or writes it."""
        parts = [path]
        if not path.is_symlink():
            parts += [file for file in companions(path) if file.exists() and not other_owners(file, path)]
        if not any(self.claims.is_taken(Place(file)) for file in parts):
            for file in parts:
                self._plan_removal(file)

    def note_foreign(self, place: Place) -> None:
        """The set would replace this, and so is refused unless it is permitted."""
        if place not in self._permitted and place not in self._foreign:
            self._foreign.append(place)

    def _new_folder(self, beside: Path) -> Path:
        """Not by `mkdtemp`: on Windows its files stay unreadable to colleagues, and it hangs in a read-only folder."""
        folder = beside.with_name(f".trigpoint-{uuid.uuid4().hex[:8]}")
        folder.mkdir()
        self._folders.append(folder)
        return folder

    def _plan_companions(self, path: Path, new_files: dict[Path, Path], owned: bool) -> None:
        for target, new in new_files.items():
            if target not in companions(path):
                self.claims.reserve(Place(target))
            if target.is_file() and filecmp.cmp(new, target, shallow=False):
                continue
            self._check_companion(target, path, owned)
            self._plan_replacement(new, real_path(target))
        for old in companions(path):
            if old.exists() and not any(is_one_file(old, target) for target in new_files):
                self._check_companion(old, path, owned)
                self._plan_removal(old)

    def _check_companion(self, file: Path, path: Path, owned: bool) -> None:
        if file.exists() and (not owned or other_owners(file, path) or _only_named_like_a_crs(file)):
            self.note_foreign(Place(file))

    def _plan_removal(self, file: Path) -> None:
        refuse_unwritable(file)
        if not any(is_one_file(file, removal.path) for removal in self._removals):
            self._removals.append(Removal(file))

    def _plan_replacement(self, new: Path, target: Path) -> None:
        refuse_unwritable(target)
        if new.parent.parent != target.parent:  # a link leads elsewhere, perhaps to another disk
            new = Path(shutil.copy(new, self._new_folder(target)))
        with new.open("r+b") as file:
            os.fsync(file.fileno())  # a network drive may tell only now that it is full
        has_other_names = target.exists() and target.stat().st_nlink > 1
        self._replacements.append(Rewriting(new, target) if has_other_names else Replacement(new, target))

    def _commit(self) -> None:
        if self._foreign:
            raise ForeignData(self._foreign)
        checkpoint()
        changes = [*self._removals, *self._replacements, *self._amendments]
        begun: list[tuple[Change, Path]] = []
        try:
            for change in changes:
                with _blaming(change.path):
                    backup = self._new_folder(change.path) / change.path.name
                    begun.append((change, backup))
                    change.make(backup, is_last=change is changes[-1])
        except BaseException as error:
            self._undo(begun, error)
            raise

    def _undo(self, begun: list[tuple[Change, Path]], cause: BaseException) -> None:
        """An old file that cannot go back is left where it was kept, and the user is told."""
        stranded = []
        for change, backup in reversed(begun):
            try:
                change.undo(backup)
            except OSError:
                if backup.exists():
                    self._folders.remove(backup.parent)
                    stranded.append(
                        tr("{name} could not be put back, and is now {kept}.", name=change.path, kept=backup)
                    )
                else:
                    stranded.append(tr("{name} is new, and could not be removed again.", name=change.path))
        if stranded:
            raise TrigpointError(" ".join([str(cause), *stranded])) from None


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise not_written(path, error.strerror or error) from None


def _only_named_like_a_crs(file: Path) -> bool:
    """Many programs call their projects `.prj`."""
    if file.suffix.lower() != ".prj" or not file.is_file():
        return False
    with file.open("rb") as content:
        keyword = content.read(20).lstrip().partition(b"[")[0].upper()
    return not keyword.endswith((b"CS", b"CRS"))


def write_text(files: FileSet, path: Path, pieces: str | Iterable[str], encoding: str = "utf-8") -> None:
    """Python reports every failed write, so text needs no reading back."""
    refuse_misleading_ending(path)
    if isinstance(pieces, str):
        pieces = [pieces]
    with files.writing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        file.writelines(pieces)
