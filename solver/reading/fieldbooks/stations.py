"""Set-ups that the records miss or misplace, as the instrument's own coordinates show them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from ...language import listing, tr
from ...progress import checkpoint
from .curvature import curvature
from .instrument_heights import complete_instrument_heights
from .poses import MOVED, SLACK, Pose, best_pose, has_stored_position, slack
from .records import FieldBook, Place
from .setups import UNNAMED, Pointing, Setup, StoredPositions
from .wording import length_text

ON_MARK = 0.01  # metres between a recomputed station and the stored point that it is


def with_true_stations(book: FieldBook, setups: list[Setup], stored: StoredPositions) -> list[Setup]:
    """The set-ups that have pointings, each with a station and with instrument heights."""
    _return_resections(book, setups, stored)
    found = [part for setup in setups if setup.pointings for part in _split_where_moved(setup, stored)]
    found = [part for setup in found for part in _split_at_backsights(book, setup)]
    if not all(setup.station for setup in found):
        computed = _computed_positions(found)
        for setup in found:
            checkpoint()
            if not setup.station:
                _name_station(book, setup, stored, computed)
    complete_instrument_heights(book, found, stored)
    return found


def _return_resections(book: FieldBook, setups: list[Setup], stored: StoredPositions) -> None:
    """A free station's record is written after the sights that fixed it, which thus seem to belong to the set-up before."""
    stores_positions = any(has_stored_position(each) for setup in setups for each in setup.pointings)
    for before, setup in list(zip(setups, setups[1:])):
        # A resection program turns the circle, and stores no coordinates for its own sights.
        resected = math.isfinite(setup.turn) and stores_positions
        own: list[Pointing] = []
        while before.pointings and _taken_from(before.pointings[-1], setup, before, stored, resected):
            own.insert(0, before.pointings.pop())
        if own:
            _hand_over(own, setup, setups)
            text = tr(
                "the pointings to {targets} before this record are taken as the sights that fixed the free station {name}."
            )
            book.note(setup.line, "reading", text.format(targets=listing(_targets(own)), name=setup.station))


def _hand_over(pointings: list[Pointing], setup: Setup, setups: list[Setup]) -> None:
    """They join the free station's set if it is known by how much the circle was turned, and else get their own."""
    for pointing in pointings:
        pointing.instrument_height = setup.instrument_height
    if math.isfinite(setup.turn):
        for pointing in pointings:
            pointing.direction = (pointing.direction + setup.turn) % math.tau
        setup.pointings[:0] = pointings
    else:
        setups.insert(setups.index(setup), replace(setup, orientation=math.nan, backsight=None, pointings=pointings))
        setup.continues = True


def _targets(pointings: list[Pointing]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each.target for each in pointings))


def _taken_from(pointing: Pointing, setup: Setup, before: Setup, stored: StoredPositions, resected: bool) -> bool:
    if pointing.place.has_position or not setup.place.has_position or pointing.line < before.line:
        return False
    target = stored.at(pointing.target, pointing.line).position
    new_gap, old_gap = (abs(abs(target - each.place.position) - pointing.reach) for each in (setup, before))
    fits = new_gap <= slack(pointing.reach)
    if fits and (old_gap > MOVED or not before.station):
        return True
    return resected and not new_gap > MOVED


def _split_where_moved(setup: Setup, stored: StoredPositions) -> Iterator[Setup]:
    """Follows the shots that have coordinates, and opens a set-up wherever they were computed from another pose."""
    shots = [each for each in setup.pointings if has_stored_position(each)]
    current, pose, place = setup, Pose.stored_in(setup), 0
    while place < len(shots):
        checkpoint()
        if pose.explains(shots[place]):
            place += 1
            continue
        other, run = best_pose(shots, place, pose)
        later = shots[place + len(run) :]
        if pose.is_known and not _shows_a_move(other, run, later, pose, stored):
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


def _shows_a_move(other: Pose, run: list[Pointing], later: list[Pointing], pose: Pose, stored: StoredPositions) -> bool:
    """Any one shot fits some pose, so it takes a second target, a known station, or that the old pose never returns."""
    if any(abs(each.offset - run[0].offset) > MOVED for each in run):
        return True
    if pose.gap(run[0]) < MOVED:
        return False
    is_elsewhere = abs(other.position - pose.position) > SLACK
    if is_elsewhere and stored.name_at(other.position, ON_MARK):
        return True
    return not any(map(pose.explains, later))


def _split_at_backsights(book: FieldBook, setup: Setup) -> Iterator[Setup]:
    """A shot to the station itself, as long as an earlier shot from it, was taken from that one's target."""
    start = 0
    for place, shot in enumerate(pointings := setup.pointings):
        if shot.target != setup.station or shot.place.has_position:
            continue
        matching = [each for each in pointings[start:place] if abs(each.reach - shot.reach) <= SLACK]
        if len({each.target for each in matching} - {setup.station}) != 1:
            continue
        foresight = matching[-1]
        yield replace(setup, pointings=pointings[start:place])
        if not abs(shot.instrument_height - foresight.instrument_height) > 0:  # none was entered anew
            height = -(foresight.instrument_height + foresight.rise + shot.rise) - 2 * curvature(shot.reach)
            for pointing in pointings[place:]:
                if pointing.instrument_height == foresight.instrument_height:
                    pointing.instrument_height = round(height, 4)
        text = tr(
            "{station} is sighted from itself, at the distance of {name}. The instrument is taken as moved to {name} without a station record."
        )
        names = {"station": setup.station, "name": foresight.target}
        book.note(shot.line, "unrecorded_setup", text.format(**names), (foresight.target,))
        setup, start = Setup(shot.line, foresight.target), place
    setup.pointings = pointings[start:]
    yield setup


def _computed_positions(setups: list[Setup]) -> list[tuple[complex, str]]:
    """Where the set-ups that store their pose put the targets whose position is not stored."""
    return [
        (Pose.stored_in(setup).position_of(each.offset), each.target)
        for setup in setups
        for each in setup.pointings
        if not each.place.has_position
    ]


def _name_station(book: FieldBook, setup: Setup, stored: StoredPositions, computed: list[tuple[complex, str]]) -> None:
    setup.line = setup.pointings[0].line
    setup.station = stored.name_at(setup.place.position, ON_MARK)
    if setup.station:
        setup.place = stored.at(setup.station, setup.line)._replace(height=setup.place.height)
    else:
        sighted_here = (name for position, name in computed if abs(position - setup.place.position) <= ON_MARK)
        setup.station = next(sighted_here, "")
    values = {"targets": listing(_targets(setup.pointings)), "name": setup.station or UNNAMED}
    if setup.station:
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
        targets = _targets(setup.pointings)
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
