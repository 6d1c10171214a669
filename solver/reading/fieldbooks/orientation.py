"""A circle counts as oriented only while the known points that were sighted on it do not say otherwise."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...language import listing, tr
from ..tables.points import OTHER_FRAME
from .poses import Pose, has_stored_position, slack
from .records import Coordinates, FieldBook, Place, Station
from .sets import TURNED
from .setups import Setup
from .sights import ELSEWHERE

Positions = Mapping[str, Sequence[complex]]


def known_positions(books: Sequence[FieldBook]) -> dict[str, list[complex]]:
    """Those that are given with a point or a station, and so were not merely computed on the circle in question."""
    known = defaultdict(list)
    for record in (each for book in books for each in book.records):
        if isinstance(record, (Coordinates, Station)) and record.place.has_position:
            known[record.name].append(record.place.position)
    return known


def orient_on_known_points(book: FieldBook, sets: Sequence[Setup], in_books: Positions, in_tables: Positions) -> None:
    """Many surveyors enter the station's coordinates, and then zero the circle on the backsight."""
    turned_at, unchecked = [], []
    turn = math.nan
    for setup in sets:
        turns = _turns_to_known_points(setup, in_books, in_tables)
        if turns:
            turn = 0.0 if min(map(abs, turns)) <= TURNED else turns[0]
        elif not setup.continues or setup.backsight:  # else its orientation was carried on from the set before
            turn = math.nan
        if abs(turn) > 0:
            setup.orientation += turn
            for pointing in setup.pointings:
                pointing.place = Place(height=pointing.place.height)
            turned_at.append(setup.station)
        elif math.isnan(turn) and not _states_orientation(setup):
            unchecked.append(setup)
    if turned_at:
        for setup in unchecked:  # with that habit, nothing speaks for these circles
            setup.orientation = math.nan
        text = tr("the circle was not oriented at {names}, so the sights to known points give the orientation there.")
        book.note(None, "reading", text.format(names=listing(list(dict.fromkeys(turned_at)))))


def _states_orientation(setup: Setup) -> bool:
    return setup.backsight is not None or any(map(has_stored_position, setup.pointings))


def _turns_to_known_points(setup: Setup, in_books: Positions, in_tables: Positions) -> list[float]:
    """By how much each sight misses its point. Its distance must fit, to show that the point is in the same frame."""
    pose, is_stated = Pose.stored_in(setup), _states_orientation(setup)
    turns = []
    for pointing in setup.pointings:
        known = list(in_books.get(pointing.target, ()))
        if math.isfinite(pointing.reach):
            aimed_at = pose.position_of(pointing.offset)
            # A table's frame may differ a little from the book's, so a near miss of its point counts as a hit.
            listed = in_tables.get(pointing.target, ())
            known += [aimed_at if abs(each - aimed_at) <= OTHER_FRAME else each for each in listed]
            known = [each for each in known if abs(abs(each - pose.position) - pointing.reach) <= slack(pointing.reach)]
        elif is_stated:  # an angle alone does not overrule the instrument's own word
            continue
        bearings = [cmath.phase(each - pose.position) for each in known if abs(each - pose.position) > ELSEWHERE]
        turns += [math.remainder(each - pointing.direction - pose.orientation, math.tau) for each in bearings]
    return [each for each in turns if math.isfinite(each)]
