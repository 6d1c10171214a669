"""Going through data files line by line, with their inline options and the files that they include."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ....errors import TrigpointError
from ....language import tr
from ....progress import checkpoint
from ...files import Source, read_bytes
from . import measurements, vectors
from .folder import find_file
from .job import Job, Place
from .options import REPORT_ONLY, Options, option_name, with_inline
from .project import ListedFile, Project
from .recognition import HEIGHTS, POSITIONS, shows_three_dimensions
from .stations import read_station
from .values import Context
from .words import BadLine, Line, quoted, split_line

DEEPEST_INCLUDE = 20  # far beyond any job, and short of Python's limit
MOST_FILES = 10_000  # within the 16 bits in which a row keeps its file


class DataFiles:
    """Each file of a job begins with the project's options, and an included one with those of its line."""

    def __init__(self, job: Job, project: Project | None, defaults: Options) -> None:
        self._job, self._project, self._defaults = job, project, defaults
        self._paths: set[Path] = set()
        self._with_data: dict[str, str] = {}

    def has_read(self, source: Source) -> bool:
        return source.path is not None and source.path.resolve() in self._paths

    def read_listed(self, listed: ListedFile, project_file: Source) -> None:
        try:
            root = _folder_of(project_file)
            self._read(self._named(listed.name, project_file, root), self._defaults, root, 0)
        except BadLine as error:
            self._job.fault(listed.place, str(error))

    def read_given(self, source: Source) -> None:
        self._read(source, self._defaults, source.path.parent.resolve() if source.path else None, 0)

    def _named(self, name: str, naming: Source, root: Path) -> Source:
        path = find_file(name, _folder_of(naming), root)
        if path in self._paths:
            raise BadLine(tr("{name} is read already, so it would count double. Name it once.", name=path.name))
        if len(self._paths) >= MOST_FILES:
            raise BadLine(tr("the job has more than {count} files. Join some.", count=MOST_FILES))
        return replace(naming, name=path.relative_to(root).as_posix(), content=read_bytes(path), path=path)

    def _read(self, source: Source, options: Options, root: Path | None, depth: int) -> None:
        job, file = self._job, source.as_file()
        checksum = file.checksum
        if checksum in self._with_data:
            text = tr("{name} is a copy of {other}, so it would count double. Take it off the list.")
            raise TrigpointError(text.format(name=source.name, other=self._with_data[checksum]))
        if source.path is not None:
            self._paths.add(source.path.resolve())
        job.files.append(file)
        number, rows_before = len(job.files) - 1, len(job.rows)
        if "three_dimensional" not in options.stated:
            options = _with_shown_dimensions(options, source)
        sights, gnss = measurements.MeasurementReader(job), vectors.VectorReader(job)
        packed = source.settings.angle_unit == "ddd.mmss"
        texts = []
        for count, text in enumerate(source.lines, 1):
            checkpoint()
            line, place = split_line(text), Place(number, count)
            if line is None:
                continue
            texts.append(line.rest)
            try:
                if not line.code.startswith("."):
                    self._data_line(line, Context(job, options, place, packed), sights, gnss)
                elif option_name(line.code) == "INCLUDE":
                    self._include(line.rest.strip("\"'"), source, options, root, depth)
                else:
                    options = self._with_option(line, options)
            except BadLine as error:
                job.fault(place, str(error))
        sights.finish()
        gnss.finish()
        if len(job.rows) > rows_before:
            self._with_data[checksum] = source.name
        if doubt := source.encoding_doubt(texts):
            job.note(doubt, place=Place(number, 1))

    def _data_line(
        self, line: Line, context: Context, sights: measurements.MeasurementReader, gnss: vectors.VectorReader
    ) -> None:
        self._job.first_options = self._job.first_options or context.options
        if line.code in (*POSITIONS, *HEIGHTS):
            read_station(line, context)
        elif line.code in measurements.CODES:
            sights.read(line, context)
        elif line.code in vectors.CODES:
            gnss.read(line, context)
        else:
            text = tr("lines with the code {text} cannot be read. Correct it, or put # before the line.")
            raise BadLine(text.format(text=quoted(line.code)))

    def _include(self, name: str, source: Source, options: Options, root: Path | None, depth: int) -> None:
        if depth >= DEEPEST_INCLUDE:
            raise BadLine(tr("files are included more than {count} deep. Join some.", count=DEEPEST_INCLUDE))
        root = root or _folder_of(source)
        self._read(self._named(name, source, root), options, root, depth + 1)

    def _with_option(self, line: Line, options: Options) -> Options:
        name = option_name(line.code)
        if name in REPORT_ONLY:
            self._job.unread[f".{name}"] += 1
            return options
        if name != "INSTRUMENT":
            return with_inline(options, self._defaults, name, line.words)
        if not line.rest:
            return replace(options, precision=self._defaults.precision)
        if self._project is None:
            self._job.unknown_instruments[quoted(line.rest)] = None
            return options
        instrument = line.rest.strip('"').upper()
        if instrument not in self._project.instruments:
            text = tr("the instrument {text} is not in the project's library. Add it there, or correct the name.")
            raise BadLine(text.format(text=quoted(line.rest)))
        return replace(options, precision=self._project.instruments[instrument])


def _folder_of(source: Source) -> Path:
    if source.path is None:
        raise BadLine(tr("a further file is named, but this is not read from a folder. Give it as a file."))
    return source.path.parent.resolve()


def _with_shown_dimensions(options: Options, source: Source) -> Options:
    shown = shows_three_dimensions(source.lines)
    return options if shown is None else replace(options, three_dimensional=shown)
