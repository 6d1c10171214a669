"""The books' points, merged into a network beside those of the points tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import Finding, TrigpointError
from ...language import listing, mark, tr
from ...network.model import Network, Role, Use
from ...network.units import METRES
from ..tables.points import OTHER_FRAME
from .records import FieldBook
from .reduction import Reduction
from .stored_points import DIMENSIONS, HEIGHT, POSITION, BookPoint
from .wording import length_text

SAME_CONTROL = 0.0005  # metres: two lists of one point differ by their rounding
_UNIT_NAMES = {"m": mark("metres"), "ft": mark("international feet"), "us-ft": mark("US survey feet")}
_AXES = {POSITION: slice(0, 2), HEIGHT: slice(2, 3)}


def with_book_points(network: Network, reductions: Sequence[Reduction], tables_have_roles: bool) -> Network:
    """A table's coordinates hold over a book's, and a book's control over what an instrument computed."""
    merger = _Merger(network, tables_have_roles)
    for reduction in reductions:
        merger.add(reduction)
    book_notes = [note for each in reductions for note in each.book.notes]
    merged = network.with_points(
        coordinates=merger.coordinates, role=merger.role, description=merger.description, stored=merger.stored
    )
    return replace(merged.with_observations(use=merger.use), notes=(*book_notes, *network.notes))


class _Merger:
    def __init__(self, network: Network, tables_have_roles: bool) -> None:
        points = network.points
        self.network, self.tables_have_roles = network, tables_have_roles
        self.index = {name: place for place, name in enumerate(points.ids)}
        self.coordinates, self.role = points.coordinates.copy(), points.role.copy()
        self.description, self.stored = points.description.copy(), points.stored.copy()
        self.use = network.observations.use.copy()
        self.listed = points.given
        self.keyed_by: dict[tuple[str, int], str] = {}

    def add(self, reduction: Reduction) -> None:
        book, points = reduction.book, reduction.points
        for name, point in points.items():
            self.description[self.index[name]] = self.description[self.index[name]] or point.description
        usable = [each for each in DIMENSIONS if self._shares_frame(reduction, each)]
        if POSITION in usable:
            self._note_units(reduction)
        else:
            rows = self.network.observations
            self.use[rows.fallback & (rows.source == self.network.sources.index(book.name))] = Use.NO
        fixed = []
        for name, point in points.items():
            for dimension in filter(point.has, usable):
                if self._take(reduction, name, point, dimension):
                    fixed.append(name)
        if fixed:
            text = tr("these points were keyed in, and are taken as fixed: {names}.")
            book.note(None, "reading", text.format(names=listing(list(dict.fromkeys(fixed)))))

    def _own_units(self, point: BookPoint) -> np.ndarray:
        return np.array(point.place) / self.network.metres

    def _gap(self, name: str, point: BookPoint, dimension: int) -> float:
        gaps = (self._own_units(point) - self.coordinates[self.index[name]]) * self.network.metres
        return float(np.linalg.norm(gaps[_AXES[dimension]]))

    def _shares_frame(self, reduction: Reduction, dimension: int) -> bool:
        """Not if most of the points that the book shares with the tables lie elsewhere there."""
        book = reduction.book
        own = {name: point for name, point in reduction.points.items() if point.has(dimension)}
        if dimension == POSITION and own and self.network.units.coordinate == "deg":
            if not self.listed[:, POSITION].any():
                text = tr(
                    "{name} has plane coordinates, and the CRS is geographic. Choose the grid that they are in, or no CRS."
                )
                raise TrigpointError(Finding("crs_unit", text.format(name=book.name)))
            book.note(None, "reading", tr("the book's own positions are not used, because the CRS is geographic."))
            return False
        listed = [name for name in own if self.listed[self.index[name], dimension]]
        if not listed:
            return True
        usual_gap = float(np.median([self._gap(name, own[name], dimension) for name in listed]))
        if usual_gap <= OTHER_FRAME:
            return True
        if dimension == HEIGHT:
            text = tr("the book's own heights lie {gap} from those in the table of points, so they are not used.")
        else:
            text = tr("the book's own positions lie {gap} from those in the table of points, so they are not used.")
        has_control = any(point.keyed_in[dimension] for point in own.values())
        code = "other_frame" if has_control else "reading"
        book.note(None, code, text.format(gap=length_text(usual_gap, book.length_unit)))
        return False

    def _note_units(self, reduction: Reduction) -> None:
        book, unit = reduction.book, self.network.units.coordinate
        has_positions = any(point.has(POSITION) for point in reduction.points.values())
        if not has_positions or METRES[book.length_unit] == self.network.metres[0]:
            return
        if self.network.crs:
            text = tr(
                "the book is in {own}, and the network's coordinates are in {other}. Its coordinates and heights are converted; check that they are meant for this CRS."
            )
        else:
            text = tr(
                "the book is in {own}, and the network's coordinates are in {other}. Its coordinates and heights are converted."
            )
        own, other = tr(_UNIT_NAMES[book.length_unit]), tr(_UNIT_NAMES.get(unit, unit))
        book.note(None, "crs_unit", text.format(own=own, other=other))

    def _take(self, reduction: Reduction, name: str, point: BookPoint, dimension: int) -> bool:
        """Whether the book makes the point fixed."""
        row, axes = self.index[name], _AXES[dimension]
        if not point.keyed_in[dimension]:
            if np.isnan(self.coordinates[row, axes]).all():
                self.coordinates[row, axes] = self._own_units(point)[axes]
                self.stored[row, dimension], self.role[row, dimension] = True, Role.NEW
            return False
        self._note_conflict(reduction.book, name, point, dimension)
        if not self.listed[row, dimension]:
            self.coordinates[row, axes] = self._own_units(point)[axes]
            self.stored[row, dimension] = False
            self.keyed_by[name, dimension] = reduction.book.name
        elif self.tables_have_roles:
            return False
        self.role[row, dimension] = Role.FIXED
        return True

    def _note_conflict(self, book: FieldBook, name: str, point: BookPoint, dimension: int) -> None:
        """Between a keyed-in point and the table of points, or an earlier book."""
        gap = self._gap(name, point, dimension)
        if not gap > SAME_CONTROL:
            return
        values = {"name": name, "gap": length_text(gap, book.length_unit)}
        if self.listed[self.index[name], dimension]:
            text = tr("{name} differs by {gap} from the table of points, whose value holds.", **values)
        elif other := self.keyed_by.get((name, dimension)):
            text = tr(
                "{name} is keyed in again, {gap} from its value in {other}. This one holds.", other=other, **values
            )
        else:
            return
        book.note(point.lines[dimension], "keyed_in_again", text, (name,))
