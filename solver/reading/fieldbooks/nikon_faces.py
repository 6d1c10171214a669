"""Nikon's F1 and F2 records, which may be on another zero of the circle than the shots around them."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ...language import listing, tr
from .records import Backsight, FieldBook, Shot
from .sets import TURNED


@dataclass
class FaceRun:
    """Such records in a row, by their places among the book's records. It `opens` a set-up if no shot comes before."""

    backsight: Backsight
    opens: bool
    places: list[int] = field(default_factory=list)


def turn_onto_circle(book: FieldBook, runs: Sequence[FaceRun], resected: Collection[str]) -> None:
    """The backsight is read before the circle is set, or as zero. The station record says what it was set to."""
    turned_at: list[str] = []
    in_doubt: list[str] = []
    for run in runs:
        shots = {place: shot for place in run.places if isinstance(shot := book.records[place], Shot)}
        turn = _turn(run.backsight, list(shots.values()))
        if math.isnan(turn):
            if turned_at:  # this instrument's face records are not always on the circle
                in_doubt += [shot.target for shot in shots.values()]
            continue
        is_far = abs(turn) > TURNED
        if is_far:
            turned_at.append(run.backsight.station)
            others = [shot.target for shot in shots.values() if shot.target != run.backsight.target]
            if not run.opens:
                in_doubt += [run.backsight.target, *others]
            elif run.backsight.station not in resected:
                in_doubt += others
        if is_far or run.opens:  # a later small miss is a check of the circle, and stays
            for place, shot in shots.items():
                book.records[place] = shot._replace(direction=(shot.direction + turn) % math.tau)
    _note(book, list(dict.fromkeys(turned_at)), tuple(dict.fromkeys(in_doubt)))


def _turn(backsight: Backsight, shots: list[Shot]) -> float:
    """From the run's first reading of the backsight to that of the station record. NaN if there is none."""
    for shot in shots:
        if shot.target == backsight.target and math.isfinite(shot.direction):
            in_face_two = shot.zenith > math.pi or (shot.second_face and math.isnan(shot.zenith))
            reading = shot.direction + math.pi if in_face_two else shot.direction
            return math.remainder(backsight.circle - reading, math.tau)
    return math.nan


def _note(book: FieldBook, turned_at: list[str], in_doubt: tuple[str, ...]) -> None:
    if turned_at:
        text = tr(
            "at {names} the backsight's F1 record is on another zero than the shots, so its direction is taken from the station record."
        )
        book.note(None, "reading", text.format(names=listing(turned_at)))
    if in_doubt:
        text = tr(
            "the zero of the F1 and F2 records to {names} is in doubt. They are counted from the backsight's record beside them, "
            "or else taken as on the circle of the shots. Check these directions."
        )
        book.note(None, "pointing", text.format(names=listing(in_doubt)), in_doubt)
