"""Which rows count, and as what: by the kind of job, by the face, and as side shots."""

from __future__ import annotations

import math
from collections import defaultdict

from ....language import listing, tr
from ....network.model import Kind, Use
from ...tables.faces import are_opposite
from .job import Job, Place, Row
from .reduction import without_curvature


def keep_what_the_job_adjusts(job: Job, radius: float) -> None:
    """A levelling job takes only its L lines. A 2D job, like .3REDUCE, takes slope distances as horizontal ones."""
    if job.kind == "LEV":
        others = [row for row in job.rows if not row.is_levelled]
        job.rows, job.vectors = [row for row in job.rows if row.is_levelled], []
        if others:
            text = tr("a levelling job takes only L lines, so {count} other observations are left out.")
            job.warn(text.format(count=len(others)), others[0].place)
        return
    kept = []
    for row in job.rows:
        is_flat = job.kind == "2D" or (row.options.reduces and not row.is_levelled)
        if is_flat and row.kind in (Kind.ZENITH, Kind.HEIGHT_DIFFERENCE):
            job.unread[tr("vertical observations among data that are reduced to 2D")] += 1
            continue
        if is_flat and row.kind == Kind.SLOPE_DISTANCE:
            _make_horizontal(row, job, radius)
        kept.append(row)
    job.rows = kept
    if job.kind == "2D" and job.vectors:
        job.fault(job.vectors[0].rows[0].place, tr("vectors need a 3D job. Change the project's type of adjustment."))


def _make_horizontal(row: Row, job: Job, radius: float) -> None:
    if math.isnan(row.zenith):
        text = tr("a slope distance cannot be reduced to 2D without a zenith angle on its line. Add one, or write .2D.")
        job.fault(row.place, text)
        return
    job.rely_on(row.options, "refraction")
    zenith = without_curvature(row.zenith, row.value * math.sin(row.zenith), row.options.refraction, radius)
    row.kind, row.value = Kind.DISTANCE, row.value * math.sin(zenith)
    row.instrument_height = row.target_height = 0.0


def turn_to_face_one(job: Job) -> None:
    """Each pointing stays a row of its own. Without a zenith angle, a reading goes by the others to its target."""
    sights: defaultdict[tuple[int, str], list[Row]] = defaultdict(list)
    for row in job.rows:
        if row.kind == Kind.DIRECTION:
            sights[row.set, row.target].append(row)
    count, doubtful = 0, []
    for rows in sights.values():
        leading = min(rows, key=lambda row: (math.isnan(row.zenith), row.in_face_two))
        in_face_one = leading.value + math.pi * leading.in_face_two
        turned = [row for row in rows if _is_turned(row, in_face_one)]
        for row in turned:
            row.value = (row.value + math.pi) % math.tau
        count += len(turned)
        if turned and math.isnan(leading.zenith):
            doubtful.append(f"{leading.station} → {leading.target}")
    if count:
        job.note(tr("{count} directions were read in face two, and are reduced to face one.", count=count))
    if doubtful:
        text = tr(
            "no zenith angle shows in which face these were read: {names}. The first reading of each in its set is taken as in face one."
        )
        job.note(text.format(names=listing(list(dict.fromkeys(doubtful)))), "face")


def _is_turned(row: Row, in_face_one: float) -> bool:
    if row.in_face_two:  # some converters have turned the direction already
        return math.cos(row.value - in_face_one) < 0
    return math.isnan(row.zenith) and are_opposite(row.value, in_face_one)


def settle_side_shots(job: Job) -> None:
    """One shot places a point and leaves nothing over. Any other would change the statistics, and is switched off."""
    shots: defaultdict[Place, list[Row]] = defaultdict(list)
    in_network = {
        name for name, station in job.stations.items() if any(each.weight.use != Use.NO for each in station.entered)
    }
    for row in job.rows:
        if row.is_side_shot:
            shots[row.place].append(row)
        elif row.use != Use.NO:
            in_network.update(row.ends)
    placed, switched_off = set(), []
    for rows in sorted(shots.values(), key=lambda rows: -sum(row.use != Use.NO for row in rows)):
        target = rows[0].target
        if target in in_network or target in placed:
            switched_off.append(target)
            for row in rows:
                row.use = Use.NO
                row.reason = tr("Side shot to a network point") if target in in_network else tr("Repeated side shot")
        placed.add(target)
    if shots:
        job.note(tr("side shots have no part in the statistics. Their number: {count}.", count=len(shots)))
    if switched_off:
        text = tr(
            "further side shots are switched off, since the network or another shot places these points: {names}."
        )
        job.note(text.format(names=listing(list(dict.fromkeys(switched_off)))))
