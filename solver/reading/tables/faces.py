"""Readings in face two, reduced to face one however a table lays them out."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...errors import Finding
from ...language import listing, tr
from ...network.model import HEADINGS, Kind, Observations
from ...progress import checkpoint
from .cells import Cells
from .values import ROUNDING

UNKNOWN, ONE, TWO = 0, 1, 2
FACES = {
    **dict.fromkeys(("1", "i", "l", "fl", "f1", "left", "d", "direct"), ONE),
    **dict.fromkeys(("2", "ii", "r", "fr", "f2", "right", "reverse"), TWO),
}
OTHER_FACE = 0.01  # radians from half a circle, within which two readings are one sight in both faces


@dataclass
class _Sight:
    """The horizontal readings of one kind from one set to one target, and the face of each."""

    kind: int
    readings: list[int]
    faces: list[int]

    def in_face(self, face: int) -> list[int]:
        return [reading for reading, own in zip(self.readings, self.faces) if own == face]


def are_opposite(one: float, other: float) -> bool:
    return abs(math.remainder(one - other, math.tau)) > math.pi - OTHER_FACE


def _is_nearer_opposite(one: float, other: float) -> bool:
    """Enough where the faces are known. On a steep sight they differ from half a circle by whole degrees."""
    return math.cos(one - other) < 0


def in_face_one(
    cells: Cells, observations: Observations, rows: np.ndarray, ids: list[str]
) -> tuple[Observations, list[Finding]]:
    """`rows` is each observation's row in the table. A face shows in the field `face`, or in the sight's zenith angle."""
    value = observations.value.copy()
    readable = np.isfinite(value) & (observations.station >= 0) & (observations.target >= 0)
    zenith = readable & observations.are(Kind.ZENITH)
    horizontal = readable & observations.are(*HEADINGS)
    stated = cells.words("face", FACES, UNKNOWN, "1, 2")[rows]
    second = zenith & (value > math.pi + ROUNDING)
    if not second.any() and not (stated == TWO).any() and not _has_opposite_readings(observations, horizontal):
        return observations, []
    faces = np.where(zenith, np.where(second, TWO, ONE), stated)
    sights = _sights(observations, rows, horizontal, zenith, faces)
    turned, doubtful = _turned(sights, value)
    doubtful += _unsure(sights, observations, turned)
    value[second] = math.tau - value[second]
    value[turned] = (value[turned] + math.pi) % math.tau
    count = len({*rows[second].tolist(), *rows[turned].tolist()})
    names = [f"{ids[observations.station[each]]} → {ids[observations.target[each]]}" for each in doubtful]
    return replace(observations, value=value), _notes(cells, count, list(dict.fromkeys(names)))


def _notes(cells: Cells, count: int, doubtful: list[str]) -> list[Finding]:
    notes = []
    if count:
        text = tr("{count} rows were read in face two, and are reduced to face one.", count=count)
        notes.append(cells.table.fault(None, text, "reading"))
    if doubtful:
        text = tr(
            "nothing shows for certain in which face these were read: {names}. The first reading of each is taken as in face one, "
            "and is half a circle off if it is not. Add a field face, with 1 or 2."
        )
        notes.append(cells.table.fault(None, text.format(names=listing(doubtful)), "face"))
    return notes


def _has_opposite_readings(observations: Observations, horizontal: np.ndarray) -> bool:
    own = observations.take(np.flatnonzero(horizontal))
    keys = np.array([own.station, own.target, own.backsight, own.set, own.kind])
    order = np.lexsort(keys)
    repeated = (np.diff(keys[:, order]) == 0).all(axis=0)
    return bool((np.cos(np.diff(own.value[order])[repeated]) < -math.cos(OTHER_FACE)).any())


def _sights(
    observations: Observations, rows: np.ndarray, horizontal: np.ndarray, zenith: np.ndarray, faces: np.ndarray
) -> list[_Sight]:
    keys = list(zip(observations.station.tolist(), observations.set.tolist(), observations.target.tolist()))
    zeniths, readings = defaultdict(list), defaultdict(list)
    for each in np.flatnonzero(zenith).tolist():
        zeniths[keys[each]].append(each)
    for each in np.flatnonzero(horizontal).tolist():
        readings[keys[each], int(observations.kind[each]), int(observations.backsight[each])].append(each)
    sights = []
    for (key, kind, _), own in readings.items():
        checkpoint()
        paired = _paired_zeniths(own, zeniths[key], rows, faces)
        sights.append(_Sight(kind, own, [int(faces[each]) or face for each, face in zip(own, paired)]))
    return sights


def _paired_zeniths(readings: list[int], zeniths: list[int], rows: np.ndarray, faces: np.ndarray) -> list[int]:
    """The face of the zenith angle that goes with each reading: in its row, else in its turn, else right beside it."""
    in_row = {int(rows[each]): int(faces[each]) for each in zeniths}
    if any(rows[each] in in_row for each in readings):
        return [in_row.get(rows[each], UNKNOWN) for each in readings]
    if len(zeniths) == len(readings):
        return faces[zeniths].tolist()
    paired = [UNKNOWN] * len(readings)
    if len(readings) > len(zeniths):
        for each in zeniths:
            nearest = int(np.argmin(np.abs(rows[readings] - rows[each] + 0.5)))  # of two neighbours, the one before
            paired[nearest] = paired[nearest] or int(faces[each])
    elif len(set(faces[zeniths].tolist())) == 1:
        paired[0] = int(faces[zeniths[0]])
    return paired


def _raw_by_kind(sights: list[_Sight], value: np.ndarray) -> dict[int, bool]:
    """Whether the table has face two as it was read, or already reduced, as most sights in both faces show."""
    raw: Counter[int] = Counter()
    reduced: Counter[int] = Counter()
    for sight in sights:
        first, second = sight.in_face(ONE), sight.in_face(TWO)
        if first and second:
            tally = raw if _is_nearer_opposite(value[first[0]], value[second[0]]) else reduced
            tally[sight.kind] += 1
    return {kind: raw[kind] >= reduced[kind] for kind in raw + reduced}


def _turned(sights: list[_Sight], value: np.ndarray) -> tuple[list[int], list[int]]:
    """The readings that lack half a circle, and those of which that is a guess."""
    raw_by_kind = _raw_by_kind(sights, value)
    turned, doubtful = [], []
    for sight in sights:
        first, second, unknown = (sight.in_face(face) for face in (ONE, TWO, UNKNOWN))
        if first:
            in_face_one = value[first[0]]
            turned += [each for each in second if _is_nearer_opposite(value[each], in_face_one)]
        elif not second:
            in_face_one = value[unknown[0]]
        else:
            in_face_one = value[second[0]]
            # An angle is the same in both faces, unless it was read from a backsight in face one.
            if sight.kind == Kind.ANGLE and sight.kind not in raw_by_kind:
                doubtful.append(second[0])
            elif raw_by_kind.get(sight.kind, True):
                in_face_one += math.pi
                turned += second
        turned += [each for each in unknown if are_opposite(value[each], in_face_one)]
    return turned, doubtful


def _unsure(sights: list[_Sight], observations: Observations, turned: list[int]) -> list[int]:
    """In a set with both faces: the sights of unknown face that begin only after the first change of face."""

    def set_of(reading: int) -> tuple[int, int]:
        return observations.station[reading], observations.set[reading]

    first_change: dict[tuple[int, int], int] = {}
    for reading in sorted(turned):
        first_change.setdefault(set_of(reading), reading)
    of_unknown_face = [sight.readings[0] for sight in sights if set(sight.faces) == {UNKNOWN}]
    return [reading for reading in of_unknown_face if reading > first_change.get(set_of(reading), math.inf)]
