"""Set-ups that the records miss or misplace, as the instrument's own coordinates show them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...language import listing, tr
from ...progress import checkpoint
from .instrument_heights import complete_instrument_heights
from .records import FieldBook, Place
from .setups import UNNAMED, Pointing, Setup, StoredPositions
from .wording import length_text

# A stored position that fits this well was computed from the set-up, with any projection's scale.
SLACK, SLACK_BY_LENGTH = 0.02, 1e-3
ON_MARK = 0.01  # metres between a recomputed station and the stored point that it is
MOVED = 1.0  # metres: a single shot that is off by less may be an offset, and shows no other set-up


class Pose(NamedTuple):
    """Where the instrument took itself to be, and the azimuth of the circle's zero."""

    position: complex
    orientation: float

    def gap(self, shot: Pointing) -> float:
        return abs(self.position + shot.offset * cmath.exp(1j * self.orientation) - shot.place.position)

    def explains(self, shot: Pointing) -> bool:
        return self.gap(shot) <= SLACK + SLACK_BY_LENGTH * shot.reach


def with_true_stations(book: FieldBook, setups: list[Setup], stored: StoredPositions) -> list[Setup]:
    """The set-ups that have pointings, each with a station and with instrument heights."""
    _return_resections(book, setups, stored)
    found = [part for setup in setups if setup.pointings for part in _split_where_moved(setup, stored)]
    for setup in found:
        checkpoint()
        if not setup.station:
            _name_station(book, setup, stored)
    complete_instrument_heights(book, found, stored)
    return found


def has_stored_position(pointing: Pointing) -> bool:
    return pointing.place.has_position and cmath.isfinite(pointing.offset)


def _return_resections(book: FieldBook, setups: list[Setup], stored: StoredPositions) -> None:
    """A free station's record is written after the sights that fixed it, which thus seem to belong to the set-up before."""
    stores_positions = any(has_stored_position(each) for setup in setups for each in setup.pointings)
    for before, setup in list(zip(setups, setups[1:])):
        # A resection program turns the circle, and stores no coordinates for its own sights.
        resected = math.isfinite(setup.turn) and stores_positions
        own: list[Pointing] = []
        while before.pointings and _taken_from(before.pointings[-1], setup, before, stored, resected):
            own.insert(0, before.pointings.pop())
        if not own:
            continue
        for pointing in own:
            pointing.instrument_height = setup.instrument_height
        if math.isfinite(setup.turn):
            for pointing in own:
                pointing.direction = (pointing.direction + setup.turn) % math.tau
            setup.pointings[:0] = own
        else:
            setups.insert(setups.index(setup), replace(setup, orientation=math.nan, backsight=None, pointings=own))
            setup.continues = True
        text = tr(
            "the pointings to {targets} before this record are taken as the sights that fixed the free station {name}."
        )
        targets = listing(list(dict.fromkeys(each.target for each in own)))
        book.note(setup.line, "reading", text.format(targets=targets, name=setup.station))


def _taken_from(pointing: Pointing, setup: Setup, before: Setup, stored: StoredPositions, resected: bool) -> bool:
    if pointing.place.has_position or not setup.place.has_position or pointing.line < before.line:
        return False
    target = stored.at(pointing.target, pointing.line).position
    new_gap, old_gap = (abs(abs(target - each.place.position) - pointing.reach) for each in (setup, before))
    fits = new_gap <= SLACK + SLACK_BY_LENGTH * pointing.reach
    if fits and (old_gap > MOVED or not before.station):
        return True
    return resected and not new_gap > MOVED


def _split_where_moved(setup: Setup, stored: StoredPositions) -> Iterator[Setup]:
    """Follows the shots that have coordinates, and opens a set-up wherever they were computed from another pose."""
    shots = [each for each in setup.pointings if has_stored_position(each)]
    current, pose, place = setup, Pose(setup.place.position, setup.orientation), 0
    while place < len(shots):
        checkpoint()
        if pose.explains(shots[place]):
            place += 1
            continue
        other, run = _best_pose(shots, place, pose)
        if cmath.isfinite(pose.position + pose.orientation) and not _shows_a_move(
            other, run, shots[place + len(run) :], pose, stored
        ):
            place += len(run)
            continue
        if place == 0:
            # Before any shot has borne the record out, the stored coordinates may as well be in another frame.
            if not abs(other.position - setup.place.position) > SLACK:
                setup.orientation = other.orientation
            if not setup.place.has_position:
                setup.place = setup.place.moved_to(other.position)
        else:
            cut = next(index for index, each in enumerate(current.pointings) if each is run[0])
            moved = _moved_setup(current, other, pose, current.pointings[cut:])
            del current.pointings[cut:]
            yield current
            current = moved
        pose, place = other, place + len(run)
    yield current


def _moved_setup(before: Setup, pose: Pose, earlier: Pose, pointings: list[Pointing]) -> Setup:
    line = pointings[0].line
    if abs(pose.position - earlier.position) <= SLACK:
        return replace(
            before, line=line, orientation=pose.orientation, backsight=None, continues=True, pointings=pointings
        )
    if any(each.place.has_height for each in pointings):  # these give the height anew
        for pointing in pointings:
            pointing.instrument_height = math.nan
    return Setup(line, "", Place().moved_to(pose.position), pose.orientation, pointings=pointings)


def _best_pose(shots: list[Pointing], start: int, current: Pose) -> tuple[Pose, list[Pointing]]:
    """The pose that explains most shots in a row, and those shots. Of equals, the one that assumes least."""
    first = shots[start]
    orientation = current.orientation if math.isfinite(current.orientation) else 0.0
    shifted = Pose(first.place.position - first.offset * cmath.exp(1j * orientation), orientation)
    turned = Pose(current.position, cmath.phase(first.place.position - current.position) - first.direction)
    best, run = shifted, _run(shots, start, shifted) or [first]
    if len(own := _run(shots, start, turned)) >= len(run):
        best, run = turned, own
    second = next((each for each in shots[start : start + 20] if abs(each.offset - first.offset) > MOVED), None)
    if second is not None:
        orientation = cmath.phase(second.place.position - first.place.position) - cmath.phase(
            second.offset - first.offset
        )
        both = Pose(first.place.position - first.offset * cmath.exp(1j * orientation), orientation)
        if len(own := _run(shots, start, both)) > len(run):
            best, run = both, own
    if best is turned:
        return best, run
    origins = [each.place.position - each.offset * cmath.exp(1j * best.orientation) for each in run]
    return Pose(sum(origins) / len(origins), best.orientation), run


def _run(shots: list[Pointing], start: int, pose: Pose) -> list[Pointing]:
    end = start
    while end < len(shots) and pose.explains(shots[end]):
        end += 1
    return shots[start:end]


def _shows_a_move(other: Pose, run: list[Pointing], later: list[Pointing], pose: Pose, stored: StoredPositions) -> bool:
    """Any one shot fits some pose, so it takes a second target, a known station, or that the old pose never returns."""
    if any(abs(each.offset - run[0].offset) > MOVED for each in run):
        return True
    if pose.gap(run[0]) < MOVED:
        return False
    elsewhere = abs(other.position - pose.position) > SLACK
    return (elsewhere and bool(stored.name_at(other.position, ON_MARK))) or not any(map(pose.explains, later))


def _name_station(book: FieldBook, setup: Setup, stored: StoredPositions) -> None:
    setup.line = setup.pointings[0].line
    targets = tuple(dict.fromkeys(each.target for each in setup.pointings))
    setup.station = stored.name_at(setup.place.position, ON_MARK)
    values = {"targets": listing(targets), "name": setup.station or UNNAMED}
    if setup.station:
        setup.place = stored.at(setup.station, setup.line)._replace(height=setup.place.height)
        text = tr(
            "the shots to {targets} have no station record. The stored coordinates show that they were taken at {name}."
        )
        book.note(setup.line, "reading", text.format(**values))
        return
    setup.station = UNNAMED
    if not setup.place.has_position:
        text = tr(
            "pointings begin before any station record, so their station is called {name}. If you know it, declare the two ids to be one point."
        )
        book.note(setup.line, "unrecorded_setup", text.format(**values))


def note_unrecorded_setups(book: FieldBook, setups: list[Setup]) -> None:
    """To be called when the stations have their final ids."""
    for before, setup in zip([None, *setups], setups):
        if setup.station.partition("~")[0] != UNNAMED or not setup.place.has_position:
            continue
        if before is not None and before.station == setup.station:
            continue
        targets = tuple(dict.fromkeys(each.target for each in setup.pointings))
        values = {"targets": listing(targets), "name": setup.station}
        if before is None or not before.place.has_position:
            text = tr(
                "the shots to {targets} have no station record. Their station is called {name}, and lies where the stored coordinates put it."
            )
            book.note(setup.line, "unrecorded_setup", text.format(**values), targets)
            continue
        text = tr(
            "from {station}, the shots to {targets} would lie {gap} from their stored coordinates. They are taken as shot from a set-up "
            "that was not recorded, {name}, which only those coordinates place."
        )
        gap = length_text(abs(setup.place.position - before.place.position), book.length_unit)
        book.note(setup.line, "unrecorded_setup", text.format(station=before.station, gap=gap, **values), targets)
        remark = tr(
            "the stored coordinates of {targets} lie {gap} from where {station} puts them, so the set-up is taken as not recorded"
        )
        setup.pointings[0].remark = remark.format(station=before.station, gap=gap, **values)
