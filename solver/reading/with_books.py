"""Field books, and the tables beside them, as one network."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..errors import Finding, TrigpointError
from ..geometry.projection import projection_of
from ..language import listing, tr
from ..network.model import Network, Use
from ..network.settings import Settings
from ..network.units import Units, metres_in
from .fallbacks import settle_fallbacks
from .fieldbooks.control import with_book_points
from .fieldbooks.curvature import note_flat_earth
from .fieldbooks.gnss import Earth
from .fieldbooks.gnss_frames import note_unreduced_distances
from .fieldbooks.records import FieldBook, Shot, StaffReading
from .fieldbooks.reduction import Listed, Reduction, reduce_books
from .fieldbooks.setups import all_pointings
from .tables.cells import Cells
from .tables.headers import observation_cells, point_cells
from .tables.point_units import units_of
from .tables.points import has_lettered_axes
from .tables.reader import assemble_network
from .tables.table import Table
from .tables.values import shown_length_unit


def network_with_books(
    point_tables: list[Table],
    tables: list[Table],
    books: list[FieldBook],
    settings: Settings,
    crs: str,
    planned: bool,
    same: Mapping[str, str],
    rough: Collection[str],
    observed: Collection[str] = (),
) -> tuple[Network, list[Reduction]]:
    settings = _settings_for_books(settings, books, crs, bool(point_tables), bool(tables))
    lists = [point_cells(each, []) for each in point_tables]
    if len({book.length_unit for book in books}) > 1:
        settings = _with_one_length_unit(settings, books, lists, tables, crs)
    listed = _listed(lists, tables, settings, crs, books[0].length_unit)
    listed = replace(
        listed,
        with_coordinates=set(listed.with_coordinates) - set(rough),
        heights={name: height for name, height in listed.heights.items() if name not in rough},
        earth=_earth(settings, crs),
    )
    reductions = reduce_books(books, listed, same)
    if not crs and settings.frame == "ground":
        for each in reductions:
            note_flat_earth(each.book, each.setups)
    _note_grid_scale(reductions, listed.earth, settings)
    in_lists = {name for cells in lists for name in cells.texts("id")}
    in_books = dict.fromkeys(name for each in reductions for name in each.points)
    own = [name for name in in_books if name not in in_lists]
    all_points = [*point_tables, Table(books[0].name, {"id": own}, [0] * len(own))]
    network = assemble_network(
        all_points, [*(each.observations for each in reductions), *tables], settings, crs, planned
    )
    lists_have_roles = any("role" in each or "fixed" in each for each in lists)
    network = settle_fallbacks(with_book_points(network, reductions, lists_have_roles, rough, observed))
    rows = network.observations
    unneeded = rows.fallback & (rows.use == Use.NO) & (rows.source < len(books))
    return network.keeping(np.flatnonzero(~unneeded)), reductions


def _earth(settings: Settings, crs: str) -> Earth:
    on_earth = bool(crs) and settings.frame == "ground" and projection_of(crs).on_earth
    return Earth(projection_of(crs) if on_earth else None, settings.geoid_height != 0)


def _note_grid_scale(reductions: list[Reduction], earth: Earth, settings: Settings) -> None:
    if earth.projection is None and settings.frame == "ground":
        reaches = [pointing.reach for each in reductions for _, pointing in all_pointings(each.setups)]
        longest = max(filter(math.isfinite, reaches), default=0.0)
        for each in reductions:
            note_unreduced_distances(each.book, each.gnss.scale, longest)


def _settings_for_books(
    settings: Settings, books: list[FieldBook], crs: str, has_points: bool, has_observations: bool
) -> Settings:
    """Without a table or a CRS to say otherwise, the network takes the units of its books; metres if they differ."""
    units = {book.length_unit for book in books}
    settings = replace(settings, add_unknown_points=True)
    if not settings.angle_unit and not has_observations:
        settings = replace(settings, angle_unit=max(books, key=_claim_to_angle_unit).angle_unit)
    if has_points or has_observations or crs:
        return settings
    length_unit = units.pop() if len(units) == 1 else "m"
    return replace(settings, length_unit=length_unit, coordinate_unit="", height_unit="")


def _claim_to_angle_unit(book: FieldBook) -> tuple[bool, bool]:
    """A level has no angles, and a GNSS job has only a setting for them."""
    has_shots = any(isinstance(each, Shot) for each in book.records)
    return has_shots, not any(isinstance(each, StaffReading) for each in book.records)


def _with_one_length_unit(
    settings: Settings, books: list[FieldBook], lists: list[Cells], tables: list[Table], crs: str
) -> Settings:
    """Books in different units cannot tell that of a table, whichever of them is given first."""
    own = sorted({book.length_unit for book in books})
    for cells in lists:
        one, *others = (units_of(cells, settings, crs, unit) for unit in own)
        has_positions = any(cells.texts("east" if "east" in cells else "x"))
        has_heights = any(cells.texts("height")) or any(cells.texts("ellipsoidal_height"))
        if any(
            (has_positions and one.coordinate != other.coordinate) or (has_heights and one.height != other.height)
            for other in others
        ):
            raise _unit_in_doubt(cells.table.name, books)
    all_lists = lists or [point_cells(Table("", {"id": []}, []), [])]
    if any(len({units_of(cells, settings, crs, unit).length for unit in own}) == 1 for cells in all_lists):
        return settings
    for table in tables:
        if not shown_length_unit(observation_cells(table, [], [])):
            raise _unit_in_doubt(table.name, books)
    return replace(settings, length_unit="m")


def _unit_in_doubt(table: str, books: list[FieldBook]) -> TrigpointError:
    text = tr(
        "{table} states no unit, and the books differ in theirs: {books}. "
        "Choose the table's length unit (--length-unit), or its CRS (--crs)."
    )
    units = listing(sorted(f"{book.name} ({book.length_unit})" for book in books))
    return TrigpointError(Finding("crs_unit", text.format(table=table, books=units), source=table))


def _listed(lists: list[Cells], tables: list[Table], settings: Settings, crs: str, measured: str) -> Listed:
    ids: set[str] = set()
    with_coordinates: set[str] = set()
    heights: dict[str, float] = {}
    positions: dict[str, list[complex]] = {}
    for cells in lists:
        units = units_of(cells, settings, crs, measured)
        positions.update(_listed_positions(cells, units))
        metres = metres_in(units.height)
        firsts = cells.texts("east" if "east" in cells else "x")
        for name, first, height in zip(cells.texts("id"), firsts, cells.numbers("height").tolist()):
            ids.add(name)
            if first or math.isfinite(height):
                with_coordinates.add(name)
            if math.isfinite(height):
                heights[name] = height * metres
    for cells in (observation_cells(each, [], []) for each in tables):
        ids.update(name for end in ("station", "target", "backsight") for name in cells.texts(end))
    return Listed(ids - {""}, with_coordinates, heights, positions, bool(tables))


def _listed_positions(cells: Cells, units: Units) -> dict[str, list[complex]]:
    if units.geographic:
        return {}
    lettered = has_lettered_axes(cells)
    first, second = (cells.numbers(name).tolist() for name in (("x", "y") if lettered else ("east", "north")))
    metres = metres_in(units.coordinate)
    positions = {}
    for name, east, north in zip(cells.texts("id"), first, second):
        if math.isfinite(east + north):
            positions[name] = [complex(north * metres, east * metres)]
            if lettered:
                positions[name].append(complex(east * metres, north * metres))
    return positions
