"""Files as a new network, or as an addition to one that is in layers."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..adjustment.start.values import Strategy, start_values
from ..errors import Finding, TrigpointError
from ..geometry.frames import frame_for
from ..geometry.projection import map_crs
from ..language import listing, tr
from ..network.model import OBSERVED_COORDINATES, Correlations, Network, Observations, Role, Use
from ..network.settings import LENGTHS, Settings
from ..reading import sources
from ..reading.fieldbooks.ids import Namer
from ..reading.fieldbooks.reduction import Reduction
from ..reading.fieldbooks.wording import counted
from ..reading.formats import Content, is_list
from ..reading.tables.headers import observation_cells
from ..reading.tables.table import Table
from ..sheets.networks import (
    as_table,
    editable_observations,
    editable_points,
    imported_observations,
    sketch_places,
)
from ..sheets.sheet import Sheet
from .amendment import Amendment, Survey, amendment_of, usual_units
from .contents import renamed, same_in_books
from .list_values import geoid_lines, with_list_values
from .lists import as_control, listed_again, read_lists
from .matches import APART, SAME, Match, near_matches, shared_ids
from .repeats import repeated_rows
from .scales import compare_scales
from .ties import Tie, measured_part, tie_down

_WITHOUT_THE_SURVEY = ("stored_datum", "stored_ties")  # findings that its observations may well do away with


@dataclass(frozen=True)
class Files:
    """`read` gives their contents anew each time. `answers` are the user's, by the names of the matches."""

    read: Callable[[], list[Content]]
    settings: Settings
    crs: str
    same: Mapping[str, str] = field(default_factory=dict)
    answers: Mapping[str, str] = field(default_factory=dict)


class FirstFiles(NamedTuple):
    network: Network
    books: list[Reduction]
    matches: list[Match]


class Addition(NamedTuple):
    amendment: Amendment
    matches: list[Match]
    notes: list[Finding]


def first_files(files: Files) -> FirstFiles:
    """A list of control will do to begin with."""

    def assemble(names: Mapping[str, str]) -> tuple[Network, list[Reduction]]:
        contents = files.read()
        same = same_in_books(contents, files.same, names)
        contents = [renamed(each, names) for each in contents]
        return sources.assemble(contents, files.settings, files.crs, True, same, needs_observations=False)

    network, books = assemble({})
    matches = near_matches(network.points.ids, ())
    names = {each.name: each.other for each in matches if each.answer(files.answers) == SAME}
    if names:
        network, books = assemble(names)
    return FirstFiles(network, books, matches)


class _Reading(NamedTuple):
    """`added` has the points of `tie` first, and only the new observations."""

    listed: Network | None
    tie: Tie
    added: Network
    books: list[Reduction]
    contents: list[Content]


def add_files(survey: Survey, files: Files, last_number: int) -> Addition:
    """Direction sets and correlated blocks are numbered on from `last_number`, so that none joins an earlier one."""
    given = files
    files = replace(given, read=lambda: list(sources.in_map_crs(given.read(), given.crs)), crs=map_crs(given.crs))
    reading = _read(survey, files, names={}, kept=())
    matches = _matches(survey, reading)
    namer = Namer(reading.added.points.ids)
    answered = [(each, each.answer(files.answers)) for each in matches]
    names = {each.name: each.other for each, answer in answered if answer == SAME and each.other != each.name}
    names.update({each.name: namer.further(each.name) for each, answer in answered if _is_split(each, answer)})
    listed_twice = (
        {each.name for each in listed_again(survey.converted_for(reading.added.crs).network, reading.listed)}
        if reading.listed
        else set()
    )
    kept = [each.name for each, answer in answered if answer == SAME and each.name in listed_twice]
    if names or kept:
        reading = _read(survey, files, names, kept)
    added = _without_repeats(survey.network, reading.added, len(reading.tie.network.points))
    scale, of_scales = compare_scales(survey, added, reading.contents)
    notes = [*of_scales, *(reading.listed.notes if reading.listed else ()), *added.notes]
    notes = [note for note in notes if note.code not in _WITHOUT_THE_SURVEY]
    amendment = _amendment(survey, reading, replace(added, notes=tuple(notes), applied_scale=scale), last_number)
    if amendment.misfit:
        notes.insert(0, Finding("control_misfit", amendment.misfit))
    if amendment.is_empty:
        raise TrigpointError(tr("The job has all of this already. Choose other files."))
    return Addition(amendment, matches, notes)


def _is_split(match: Match, answer: str) -> bool:
    return answer == APART and match.other == match.name


def _read(survey: Survey, files: Files, names: Mapping[str, str], kept: Sequence[str]) -> _Reading:
    usual, chosen = usual_units(survey.network, files.crs), files.settings.length_unit
    crs_unit = usual.coordinate if files.crs and usual.coordinate in LENGTHS else ""
    settings = replace(
        files.settings,
        coordinate_unit=usual.coordinate if usual.coordinate in LENGTHS else "",
        height_unit=usual.height,
        length_unit=chosen or crs_unit or usual.length,
        add_unknown_points=True,
    )
    units = survey.units_in(files.crs)
    survey = survey.converted_for(files.crs)
    whole = files.read()
    contents = [part for each in whole for part in _as_tables(each, settings, files.crs)]
    same = same_in_books(contents, files.same, names)
    contents = [renamed(each, names) for each in contents]
    lists = [each for each in contents if isinstance(each, Table) and is_list(each)]
    listed = read_lists(lists, replace(survey.network, units=units), settings, files.crs) if lists else None
    control = as_control(survey.network, listed.points, kept) if listed else []
    tie = tie_down(survey.network, survey.drawn, control, files.crs, survey.settings)
    held: list[Table] = []
    if listed:
        network, notes = with_list_values(tie.network, listed.points, kept)
        tie, listed = tie._replace(network=network), replace(listed, notes=(*listed.notes, *notes))
        held = _held_coordinates(listed)

    points = tie.network.points
    earlier = as_table(editable_points(tie.network, points.coordinates[:, :2]))
    earlier = replace(earlier, name=tr("the job's points"), geometry=None)
    earlier.columns.update(_written_coordinates(points.coordinates))
    rough = set(points.ids[(points.role == Role.NEW).all(axis=1)])
    measured = [each for each in contents if not is_list(each)]
    coordinate_unit = units.coordinate if units.coordinate in LENGTHS else ""
    as_the_job = replace(settings, coordinate_unit=coordinate_unit, height_unit=units.height)
    rows = tie.network.observations
    observed = set(points.ids[rows.station[rows.are(*OBSERVED_COORDINATES) & (rows.use != Use.NO)]])
    contents = [earlier, *measured, *held]
    added, books = sources.assemble(contents, as_the_job, files.crs, True, same, False, rough, observed)
    text = tr("What states no unit is read with heights in {height} and lengths in {length}.")
    note = Finding("reading", text.format(height=settings.height_unit, length=settings.length_unit))
    # The warnings of a whole network come along in its table.
    own = [told for each in whole if isinstance(each, Network) for told in each.notes if not told.is_warning]
    return _Reading(listed, tie, replace(added, notes=(*added.notes, *own, note)), books, whole)


def _held_coordinates(listed: Network) -> list[Table]:
    """Those of the lists' points that are fixed in one axis, as observations."""
    if not len(listed.observations):
        return []
    sheet = editable_observations(listed, listed.points.coordinates[:, :2])
    return [replace(as_table(sheet, with_shapes=False), name=listed.point_source)]


def _written_coordinates(coordinates: np.ndarray) -> dict[str, list[float | None]]:
    east, north = ([None if np.isnan(each) else each for each in column] for column in coordinates.T[:2].tolist())
    return {"east": east, "north": north}


def _as_tables(content: Content, settings: Settings, crs: str) -> list[Content]:
    if not isinstance(content, Network):
        return [content]
    sources.require_chosen_crs(content, crs)
    content = _in_units_of_lists(content, settings)
    # Computed places lie in a frame of the file's own, and would pass for coordinates that it gives.
    given = content.points.coordinates[:, :2]
    points = as_table(editable_points(content, given))
    observations = as_table(imported_observations(content, given, ()), with_shapes=False)
    return [replace(table, name=content.point_source) for table in (points, observations)]


def _in_units_of_lists(network: Network, settings: Settings) -> Network:
    """A table of points states no units, and is read in those of the settings."""
    coordinate = network.units.coordinate if network.crs else settings.coordinate_unit or network.units.coordinate
    converted = replace(network, units=replace(network.units, coordinate=coordinate, height=settings.height_unit))
    return converted.with_lengths_times(network.metres / converted.metres)


def _matches(survey: Survey, reading: _Reading) -> list[Match]:
    """The doubtful ones first. A list's word on a point goes before that of the sights."""
    known, tied = survey.network.points.ids, reading.tie.network
    in_job = set(known)
    matches = listed_again(survey.converted_for(reading.added.crs).network, reading.listed) if reading.listed else []
    matches += near_matches([name for name in reading.added.points.ids if name not in in_job], known)
    if len(reading.added.observations) and len(known):
        shared = shared_ids(tied, _positions(tied, survey.settings), reading.added, survey.settings)
        matches += [each for each in shared if each.name in in_job]
    once: dict[str, Match] = {}
    for each in matches:
        once.setdefault(each.name, each)
    return sorted(once.values(), key=lambda each: not each.is_doubtful)


def _positions(network: Network, settings: Settings) -> np.ndarray:
    """In metres, from the observations where they suffice, since drawn places may be mere sketches."""
    frame = frame_for(network, settings)
    given = frame.to_positions(network.points.coordinates)
    usable = measured_part(network)
    if not len(usable.observations):
        return given
    computed = start_values(usable, frame, settings, Strategy(afresh=True, quick=True)).positions
    return np.where(np.isnan(computed), given, computed)


def _without_repeats(survey: Network, added: Network, known_points: int) -> Network:
    repeated = repeated_rows(survey, added)
    if not repeated.any():
        return added
    rows = added.observations
    files = [added.sources[source] for source in np.unique(rows.source[repeated]).tolist()]
    text = tr("{count} observations of {names} are in the job already, and are not added again.")
    note = Finding("reading", text.format(count=int(repeated.sum()), names=listing(files)))
    only_repeated = np.setdiff1d(rows.ends[:, repeated], rows.ends[:, ~repeated])
    points = np.setdiff1d(np.arange(len(added.points)), only_repeated[only_repeated >= known_points])
    rest = added.keeping(np.flatnonzero(~repeated))
    ends = {name: getattr(rest.observations, name) for name in ("station", "target", "backsight")}
    rest = rest.with_observations(
        **{name: np.where(end < 0, end, np.searchsorted(points, end)) for name, end in ends.items()}
    )
    return replace(rest, points=added.points.take(points), notes=(note, *added.notes))


def _amendment(survey: Survey, reading: _Reading, added: Network, last_number: int) -> Amendment:
    tied = reading.tie.network
    count = len(tied.points)
    points = added.points
    # The job's own points stay as they are, but for what they lacked. Stored stations are settled at each reading.
    is_base = np.isin(tied.points.ids, [name for book in reading.books for name in book.gnss.given])
    is_keyed_in = is_base[:, None] & (points.role[:count] == Role.FIXED)
    points.role[:count], points.sd[:count] = np.where(is_keyed_in, Role.FIXED, tied.points.role), tied.points.sd
    points.role[points.stored] = Role.NEW
    has_set = added.observations.set > 0
    new_set = added.observations.set.max(initial=0) + 1 + added.observations.source
    added = added.with_observations(set=np.where(has_set, added.observations.set, new_set) + last_number)
    whole = replace(
        tied,
        points=points,
        observations=Observations.join([tied.observations, added.observations]),
        correlations=Correlations.join([tied.correlations, added.correlations.after(len(tied.observations))]),
    )
    places = sketch_places(whole, survey.settings)
    amendment = amendment_of(survey, reading.tie._replace(network=whole), places)
    observations = _blocks_after(imported_observations(added, places, reading.books), last_number)
    counts = tr(
        "New to the job: {points} and {observations}.",
        points=counted(len(points) - len(survey.network.points), tr("point"), tr("points")),
        observations=counted(len(observations), tr("observation"), tr("observations")),
    )
    if reading.listed is not None:
        held = int((reading.listed.points.role != Role.NEW).any(axis=1).sum())
        counts += " " + tr("Control points in the lists: {count}.", count=held)
    lines = [counts, *geoid_lines(survey.network.points, points)]
    lines += [*(line for book in reading.books for line in book.summary()), *amendment.lines]
    return replace(amendment, observations=observations, lines=lines)


def _blocks_after(sheet: Sheet, last_number: int) -> Sheet:
    for column in sheet.columns:
        if column.name == "block":
            column.values[:] = [name and str(int(name) + last_number) for name in column.values]
    return sheet


def last_number_in(tables: Sequence[Table]) -> int:
    """The highest that names a direction set or a correlated block."""
    cells = [observation_cells(table, [], []) for table in tables]
    names = {text for each in cells for field_name in ("set", "block") for text in each.texts(field_name)}
    return max((int(name) for name in names if re.fullmatch(r"[0-9]{1,8}", name)), default=0)
