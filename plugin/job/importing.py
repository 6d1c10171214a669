"""What an import would do, worked out in the background, for a new job or for the present one."""

from __future__ import annotations

import datetime
import hashlib
import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...solver.amending.adding import Files, add_files, first_files, last_number_in
from ...solver.amending.amendment import Amendment, Survey
from ...solver.amending.contents import (
    Description,
    TableChoice,
    declared,
    describe,
    mapped,
    name_of,
    part_of_job,
    titled,
)
from ...solver.amending.matches import Match
from ...solver.errors import Finding, TrigpointError
from ...solver.language import tr
from ...solver.network.model import SourceFile
from ...solver.network.settings import Settings
from ...solver.reading import sources
from ...solver.reading.digests import digests_by_file
from ...solver.reading.fieldbooks.ids import parse_same
from ...solver.reading.files import read_bytes
from ...solver.reading.formats import Content, is_list, stated_crs
from ...solver.reading.instruments import rows_by
from ...solver.reading.tables.table import Table
from ...solver.sheets.networks import as_table
from ...solver.sheets.sheet import Sheet
from ...solver.tools.import_network import Imported, as_imported
from ..layers.importing import as_sources
from ..layers.inputs import Inputs
from .record import JobFile, JobRecord, Precision


@dataclass(frozen=True)
class Order:
    """What the user has said. `choices` go by the names of the tables, and `answers` by those of the matches."""

    paths: Sequence[str]
    settings: Settings
    crs: str = ""
    same: str = ""
    encoding: str = ""
    choices: Mapping[str, TableChoice] = field(default_factory=dict)
    answers: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Target:
    """The job that is added to."""

    inputs: Inputs
    read_survey: Callable[[], Survey]
    files: Sequence[JobFile]


@dataclass
class Preview:
    """Either `refusal` is set, or `imported` for a new job, or `amendment` for the present one.

    `contents` describes, for each path, what it holds. `stated_crs` is that which a file names, where none was chosen.
    """

    contents: dict[str, list[Description]] = field(default_factory=dict)
    files: list[JobFile] = field(default_factory=list)
    stated_crs: str = ""
    refusal: TrigpointError | None = None
    imported: Imported | None = None
    amendment: Amendment | None = None
    lines: Sequence[str] = ()
    notes: Sequence[Finding] = ()
    matches: Sequence[Match] = ()
    points: Sheet | None = None
    observations: Sheet | None = None


@dataclass(frozen=True)
class ImportedFiles:
    """`instruments` has a name and its precision for those sources that have their own."""

    files: Sequence[JobFile]
    instruments: Mapping[str, tuple[str, Precision]]

    def write_into(self, record: JobRecord) -> None:
        """They take the place of any files of their names whose rows have been deleted."""
        again = {name for each in self.files for name in (each.checksum, *each.sources)}
        earlier = [each for each in record.files if again.isdisjoint((each.checksum, *each.sources))]
        record.files = [*earlier, *self.files]
        record.instrument_of_file = {key: name for key, name in record.instrument_of_file.items() if key not in again}
        for source, (name, precision) in self.instruments.items():
            record.instruments[name] = precision
            record.instrument_of_file[source] = name


def preview_import(order: Order, target: Target | None) -> Preview:
    preview = Preview(stated_crs="" if order.crs else stated_crs(map(Path, order.paths), order.encoding))
    try:
        _fill(preview, order, target)
    except TrigpointError as error:
        preview.refusal = error
    return preview


def _fill(preview: Preview, order: Order, target: Target | None) -> None:
    in_job = set() if target is None else set(rows_by("source_file", target.inputs.observation_tables()))
    reader = _Reader(order, in_job)
    today = datetime.date.today().isoformat()
    for path, contents in reader.by_path().items():
        preview.contents[path] = [describe(each) for each in contents] or [part_of_job(Path(path).name)]
        names = {name_of(each): "" for each in contents if not is_list(each)}
        preview.files.append(JobFile(Path(path).name, hashlib.sha256(read_bytes(path)).hexdigest(), today, names))
    _refuse_copies(preview.files, () if target is None else target.files, in_job)
    given = {each.checksum for each in preview.files}
    preview.files += [
        JobFile(each.name, each.checksum, today, {}) for each in reader.named if each.checksum not in given
    ]
    files = Files(reader.contents, order.settings, order.crs, parse_same(order.same), order.answers)
    if target is None:
        network, books, preview.matches = first_files(files)
        preview.imported = as_imported(network, books, order.settings)
        preview.lines, preview.notes = preview.imported.lines, network.notes
        preview.points, preview.observations = preview.imported.sheets.values()
    else:
        last_number = last_number_in(target.inputs.observation_tables())
        amendment, preview.matches, preview.notes = add_files(target.read_survey(), files, last_number)
        preview.amendment, preview.lines = amendment, amendment.lines
        preview.points, preview.observations = amendment.points, amendment.observations
    digests = digests_by_file([] if preview.observations is None else [as_table(preview.observations)])
    for file in preview.files:
        file.sources.update({name: digests.get(name, "") for name in file.sources})


def _refuse_copies(files: Sequence[JobFile], earlier: Sequence[JobFile], in_job: Collection[str]) -> None:
    """A file whose rows have all been deleted may come in again."""
    for index, file in enumerate(files):
        for other in earlier:
            if other.checksum == file.checksum and any(source in in_job for source in other.sources):
                text = tr(
                    "{name} is in the job already: it came in on {date}, as {other}. Take it off the list; to bring it in anew, first delete its rows, which the field source_file tells."
                )
                raise TrigpointError(text.format(name=file.name, date=other.imported, other=other.name))
        for other in files[:index]:
            if other.checksum == file.checksum:
                text = tr("{name} is a copy of {other}, so it would count double. Take it off the list.")
                raise TrigpointError(text.format(name=file.name, other=other.name))


class _Reader:
    """Each content gets a name that the job does not have yet, since instruments often call every file the same."""

    def __init__(self, order: Order, taken: Collection[str]) -> None:
        self._order, self._taken = order, taken
        self.named: Sequence[SourceFile] = ()  # all files of a job in several, also those that only another names

    def by_path(self) -> dict[str, list[Content]]:
        order, taken = self._order, set(self._taken)
        found: dict[str, list[Content]] = {path: [] for path in order.paths}
        parts = [(path, part) for path in order.paths for part in as_sources([path])]
        opened = (
            part
            if isinstance(part, Table)
            else sources.source_of(Path(part), Path(part).name, order.settings, order.crs, {}, order.encoding)
            for _, part in parts
        )
        for (path, _), read in zip(parts, sources.read_together(opened)):
            for content, files in read:
                names = (f"{name_of(content)} ({number})" for number in itertools.count(2))
                name = next(each for each in itertools.chain([name_of(content)], names) if each not in taken)
                taken.add(name)
                found[path].append(mapped(titled(content, name), order.choices))
                self.named = files if len(files) > 1 else self.named
        return found

    def contents(self) -> list[Content]:
        return [declared(each, self._order.choices) for own in self.by_path().values() for each in own]


def settings_for_files(settings: Settings) -> Settings:
    """Units belong to the files, so those of the job are not carried over."""
    return replace(settings, angle_unit="", length_unit="", height_unit="", coordinate_unit="", xy_order="")
