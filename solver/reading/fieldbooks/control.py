"""The books' points, merged into a network beside those of the points tables."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...adjustment.model import needed_dimensions
from ...errors import Finding, TrigpointError
from ...geometry.similarity import fit_similarity
from ...language import listing, mark, tr
from ...network.model import DIMENSION_AXES, OBSERVED_HEIGHTS, Kind, Network, Role, Use
from ...network.units import METRES
from ..tables.points import OTHER_FRAME
from .gnss_control import with_gnss_heights
from .gnss_marks import ROUGH
from .poses import SLACK
from .records import FieldBook
from .reduction import Reduction
from .setups import all_pointings
from .stored_points import DIMENSIONS, HEIGHT, POSITION, BookPoint
from .wording import length_text

SAME_CONTROL = 0.0005  # metres: two lists of one point differ by their rounding
LONGEST_STAFF = 5.0  # metres
_UNIT_NAMES = {"m": mark("metres"), "ft": mark("international feet"), "us-ft": mark("US survey feet")}


def with_book_points(
    network: Network,
    reductions: Sequence[Reduction],
    tables_have_roles: bool,
    rough: Collection[str] = (),
    observed: Collection[str] = (),
) -> Network:
    """A table's coordinates hold over a book's, and a book's control over what an instrument computed.

    Of a job that the books are added to, the `rough` points have no role, and the `observed` ones have observed coordinates.
    """
    merger = _Merger(network, tables_have_roles)
    merger.give_way_to_gnss(reductions, rough, observed)
    for reduction in reductions:
        merger.add(reduction)
    list_notes = [] if tables_have_roles else merger.fit_onto_lists()
    book_notes = [note for each in reductions for note in each.book.notes]
    merged = network.with_points(
        coordinates=merger.coordinates, role=merger.role, description=merger.description, stored=merger.stored
    )
    merged = with_gnss_heights(merged, reductions, merger.listed[:, HEIGHT])
    return replace(merged.with_observations(use=merger.use), notes=(*book_notes, *list_notes, *network.notes))


class _Merger:
    def __init__(self, network: Network, tables_have_roles: bool) -> None:
        points = network.points
        self.network, self.tables_have_roles = network, tables_have_roles
        self.index = {name: place for place, name in enumerate(points.ids)}
        self.coordinates, self.role = points.coordinates.copy(), points.role.copy()
        self.description, self.stored = points.description.copy(), points.stored.copy()
        self.use = network.observations.use.copy()
        self.listed = points.given.copy()
        self.keyed_by: dict[tuple[str, int], str] = {}
        self.stored_by: dict[tuple[str, int], str] = {}

    def give_way_to_gnss(
        self, reductions: Sequence[Reduction], rough: Collection[str], observed: Collection[str]
    ) -> None:
        """Coordinates that nothing holds may be mere placeholders. They are no frame to set against that of GNSS."""
        with_gnss = [each for each in reductions if each.gnss.places]
        if not with_gnss or not self.tables_have_roles:
            return
        rows = self.network.observations
        of_tables = (rows.source >= len(reductions)) & (rows.use != Use.NO)
        is_held = (self.role != Role.NEW) & ~self.stored
        is_held[[self.index[name] for name in observed]] = True
        is_held[rows.station[of_tables & rows.are(Kind.EAST, Kind.NORTH)], POSITION] = True
        is_held[rows.station[of_tables & rows.are(*OBSERVED_HEIGHTS)], HEIGHT] = True
        is_held[:, POSITION] &= self.listed[:, POSITION]
        is_held[:, HEIGHT] &= self.listed[:, HEIGHT] | np.isfinite(self.network.points.ellipsoidal_height)
        bases = [self.index[name] for each in with_gnss for name in each.gnss.given if name in rough]
        for dimension in DIMENSIONS:
            if is_held[:, dimension].any():
                continue
            if elsewhere := next((each for each in with_gnss if self._usual_gap(each, dimension) > OTHER_FRAME), None):
                self._note_given_way(elsewhere, dimension)
                self._follow(elsewhere, dimension)
            self._forget(bases, dimension)

    def _follow(self, reduction: Reduction, dimension: int) -> None:
        """The book's own points take its coordinates. The others stay start values, and move along if they are far off."""
        axes, is_listed = DIMENSION_AXES[dimension], self.listed[:, dimension].copy()
        own = {self.index[name]: point for name, point in reduction.points.items() if point.has(dimension)}
        common = [row for row in own if is_listed[row]]
        if self._usual_gap(reduction, dimension) > ROUGH:
            before = self.coordinates[common, axes]
            after = np.array([self._own_units(own[row]) for row in common]).reshape(-1, 3)[:, axes]
            if not common or (dimension == POSITION and self.network.units.geographic):
                self.coordinates[is_listed, axes] = np.nan
            elif dimension == HEIGHT:
                self.coordinates[is_listed, axes] += np.median(after - before)
            else:
                motion = fit_similarity(before, after, scale=False)
                self.coordinates[is_listed, axes] = motion(self.coordinates[is_listed, axes])
            self.stored[is_listed, dimension], self.role[is_listed, dimension] = False, Role.NEW
        self.listed[:, dimension] = False
        self._forget(common, dimension)

    def _forget(self, points: list[int], dimension: int) -> None:
        self.coordinates[points, DIMENSION_AXES[dimension]] = np.nan
        self.listed[points, dimension] = self.stored[points, dimension] = False
        self.role[points, dimension] = Role.NEW

    def _note_given_way(self, reduction: Reduction, dimension: int) -> None:
        if dimension == HEIGHT:
            text = tr("the rough heights in {table} lie {gap} from the book's, and give way to them.")
        else:
            text = tr("the rough positions in {table} lie {gap} from the book's, and give way to them.")
        gap = length_text(self._usual_gap(reduction, dimension), reduction.book.length_unit)
        reduction.book.note(None, "reading", text.format(table=self.network.point_source, gap=gap))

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
        self._switch_off_gnss(reduction, usable)
        if HEIGHT not in usable:
            self._note_heights_against_gnss(reduction)
        self._note_other_books(reduction, usable)
        fixed = []
        for name, point in points.items():
            for dimension in filter(point.has, usable):
                if self._take(reduction, name, point, dimension):
                    fixed.append(name)
        if fixed:
            text = tr("these points were keyed in, and are taken as fixed: {names}.")
            book.note(None, "reading", text.format(names=listing(list(dict.fromkeys(fixed)))))

    def _switch_off_gnss(self, reduction: Reduction, usable: list[int]) -> None:
        """Positions in another frame than the table's would bend the network. Vectors hold in any."""
        book, survey, rows = reduction.book, reduction.gnss, self.network.observations
        if not survey.positions:
            return
        own = rows.source == self.network.sources.index(book.name)
        is_control = (self.network.points.role != Role.NEW) | (not self.tables_have_roles)
        holds = (self.listed & is_control).any(axis=0)  # else the table has only rough coordinates
        if POSITION not in usable and holds[POSITION]:
            self.use[own & rows.are(Kind.EAST, Kind.NORTH)] = Use.NO
            book.note(
                None, "other_frame", tr("its GNSS positions do not fit the table of points, and are switched off.")
            )
        # Ellipsoidal heights alone may well fit, once the geoid is chosen.
        if HEIGHT not in usable and holds[HEIGHT] and (survey.geoid or not survey.ellipsoidal):
            self.use[own & rows.are(*OBSERVED_HEIGHTS)] = Use.NO
            book.note(None, "other_frame", tr("its GNSS heights do not fit the table of points, and are switched off."))

    def _note_heights_against_gnss(self, reduction: Reduction) -> None:
        """A job keeps no trace of whether its control was a level's assumed start height."""
        survey, points = reduction.gnss, self.network.points
        names = self.network.names(
            self.listed[:, HEIGHT] & (points.role[:, HEIGHT] == Role.FIXED) & ~points.stored[:, HEIGHT]
        )
        if not names or not survey.places:
            return
        if bases := sorted(
            name
            for name in survey.given & survey.ellipsoidal_heights.keys()
            if not self.listed[self.index[name], HEIGHT]
        ):
            text = tr(
                "the fixed heights of {names} contradict the ellipsoidal height of {bases}, which is held too. "
                "If they are assumed, such as 100.000, make these heights new; else make that of the base new."
            )
        else:
            text = tr(
                "the fixed heights of {names} hold against those from GNSS. "
                "If they are assumed, such as 100.000, make these heights new before you bring in this book."
            )
        reduction.book.note(None, "other_frame", text.format(names=listing(names), bases=listing(bases)), names)

    def fit_onto_lists(self) -> list[Finding]:
        """A list without roles may be control or a mere export. As the datum it distorts nothing, and is right for both."""
        observed = needed_dimensions(self.network.observations, len(self.role))
        unheld = self.listed & observed & (self.role == Role.NEW)
        names = self.network.names(unheld.any(axis=1))
        if not names:
            return []
        is_datum = unheld & ~(observed & (self.role == Role.FIXED)).any(axis=0)
        self.role[is_datum] = Role.DATUM
        if (is_datum == unheld).all():
            text = tr(
                "{table} gives no roles, so the survey is fitted onto these points without holding them: {names}. To hold them, add a field role with the value fixed."
            )
        else:
            text = tr(
                "{table} gives no roles, so the book's own control holds, and these points do not: {names}. To hold them, add a field role with the value fixed."
            )
        return [Finding("no_roles", text.format(table=self.network.point_source, names=listing(names)), names)]

    def _note_other_books(self, reduction: Reduction, dimensions: list[int]) -> None:
        """Where two books store other coordinates for one point, it matters which was given first."""
        gaps: dict[str, float] = {}
        others = set()
        for name, point in reduction.points.items():
            for dimension in dimensions:
                if (name, dimension) in self.stored_by and point.has(dimension) and not point.keyed_in[dimension]:
                    gaps[name] = max(self._gap(name, point, dimension), gaps.get(name, 0.0))
                    others.add(self.stored_by[name, dimension])
        apart = [name for name, gap in gaps.items() if gap > SLACK]
        if apart and 2 * len(apart) >= len(gaps):  # a few may simply have moved
            text = tr(
                "its stored coordinates of {names} lie up to {gap} from those in {others}. "
                "Where no control places the survey, those of the file that is given first do."
            )
            gap_text = length_text(max(gaps.values()), reduction.book.length_unit)
            text = text.format(names=listing(apart), gap=gap_text, others=listing(sorted(others)))
            reduction.book.note(None, "other_frame", text, tuple(apart))

    def _own_units(self, point: BookPoint) -> np.ndarray:
        return np.array(point.place) / self.network.metres

    def _gap(self, name: str, point: BookPoint, dimension: int) -> float:
        gaps = (self._own_units(point) - self.coordinates[self.index[name]]) * self.network.metres
        return float(np.linalg.norm(gaps[DIMENSION_AXES[dimension]]))

    def _shares_frame(self, reduction: Reduction, dimension: int) -> bool:
        """Not if most of the points that the book shares with the tables lie elsewhere there."""
        book = reduction.book
        own = {name: point for name, point in reduction.points.items() if point.has(dimension)}
        if dimension == POSITION and own and self.network.units.geographic and not reduction.gnss.in_crs:
            if not self.listed[:, POSITION].any():
                text = tr(
                    "{name} has plane coordinates, and the CRS is geographic. Choose the grid that they are in, or no CRS."
                )
                raise TrigpointError(Finding("crs_unit", text.format(name=book.name)))
            book.note(None, "reading", tr("the book's own positions are not used, because the CRS is geographic."))
            return False
        usual_gap = self._usual_gap(reduction, dimension)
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

    def _usual_gap(self, reduction: Reduction, dimension: int) -> float:
        """Between the book and the tables. Where GNSS has been on control, rough coordinates have no say."""
        own = {name: point for name, point in reduction.points.items() if point.has(dimension)}
        listed = [name for name in own if self.listed[self.index[name], dimension]]
        control = [name for name in listed if self.network.points.role[self.index[name], dimension] != Role.NEW]
        compared = control if control and reduction.gnss.places else listed
        gaps = [self._gap(name, own[name], dimension) for name in compared]
        return float(np.median(gaps)) if gaps else self._gap_across_ties(reduction, own, dimension)

    def _gap_across_ties(self, reduction: Reduction, own: dict[str, BookPoint], dimension: int) -> float:
        """One misfit alone may be a blunder, unless it is more than a staff can be misread."""
        misfits = self._misfits_of_shots(reduction, own, dimension)
        levelled = self._misfits_of_lines(reduction, own) if dimension == HEIGHT else []
        if len(misfits + levelled) > 1 or any(each > LONGEST_STAFF for each in levelled):
            return min(misfits + levelled)
        return 0.0

    def _misfits_of_lines(self, reduction: Reduction, own: dict[str, BookPoint]) -> list[float]:
        """For each listed point that the book's start heights are carried to: by how much they miss it."""
        heights = {name: point.place.height for name, point in own.items()}
        for line in reduction.lines:
            if line.route[0].name in heights:
                start = heights[line.route[0].name]
                for stop, above in line.heights().items():
                    heights.setdefault(stop.name, start + above)
        listed = [name for name in heights if self.listed[self.index[name], HEIGHT]]
        return [abs(self.coordinates[self.index[name], 2] * self.network.metres[2] - heights[name]) for name in listed]

    def _misfits_of_shots(self, reduction: Reduction, own: dict[str, BookPoint], dimension: int) -> list[float]:
        """For each listed point that a shot joins to one of the book's: by how much their coordinates miss that shot."""
        misfits = {}
        for setup, shot in all_pointings(reduction.setups):
            for in_book, in_list, sign in ((setup.station, shot.target, 1), (shot.target, setup.station, -1)):
                if in_book not in own or in_list not in self.index or not self.listed[self.index[in_list], dimension]:
                    continue
                east, north, up = self.coordinates[self.index[in_list]] * self.network.metres - own[in_book].place
                if dimension == HEIGHT:
                    misfit = abs(sign * up - shot.mark_to_mark)
                else:
                    misfit = abs(math.hypot(east, north) - shot.reach)
                if math.isfinite(misfit):
                    misfits[in_list] = misfit
        return list(misfits.values())

    def _note_units(self, reduction: Reduction) -> None:
        book, unit = reduction.book, self.network.units.coordinate
        has_positions = any(point.has(POSITION) for point in reduction.points.values())
        if reduction.gnss.in_crs:  # its coordinates were checked against the CRS, or computed for it
            return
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
        row, axes = self.index[name], DIMENSION_AXES[dimension]
        if not point.keyed_in[dimension]:
            if np.isnan(self.coordinates[row, axes]).all():
                self.coordinates[row, axes] = self._own_units(point)[axes]
                self.stored[row, dimension], self.role[row, dimension] = True, Role.NEW
                self.stored_by[name, dimension] = reduction.book.name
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
