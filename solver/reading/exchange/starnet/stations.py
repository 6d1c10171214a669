"""The lines that give coordinates, and the points that they make."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....geometry.projection import projection_of
from ....language import tr
from ....network.model import COORDINATE, Kind, Points, Role, Use
from ....network.units import Units, metres_in
from ....progress import checkpoint
from .job import Coordinate, Job, Row
from .options import Options
from .recognition import HEIGHTS
from .values import Context, degrees, wrong_count
from .words import BadLine, Line, Weight, weights

SAME_COORDINATE = 1e-6  # metres; two entries that differ by less are one, in whatever unit each was written
_START_VALUE = Weight(Use.NO)


def read_station(line: Line, context: Context) -> None:
    job, options = context.job, context.options
    values = line.words[1:]
    if line.code in HEIGHTS:
        count = 1
    elif job.kind == "LEV":
        count = 3 if len(values) in (3, 6) else 2
    else:
        job.rely_on(options, "three_dimensional")
        count = 3 if options.three_dimensional else 2
    if len(values) not in (count, 2 * count):
        raise wrong_count(count, options)
    marks = [each if each.use == Use.HOLD or each.sd > 0 else _START_VALUE for each in _weights(values, count, options)]
    station = job.station(line.words[0], context.place, line.description)
    if count > 1 and job.kind == "LEV":
        job.unread[tr("positions in a levelling job")] += 1
    elif count > 1:
        station.entered += _position(line.code, values, marks, context)
    if count != 2:
        is_ellipsoidal = line.code.endswith("H") or options.ellipsoidal
        kind = Kind.ELLIPSOIDAL_HEIGHT if is_ellipsoidal else Kind.HEIGHT
        mark = _START_VALUE if job.kind == "2D" else marks[-1]
        station.entered.append(Coordinate(kind, context.length(values[count - 1]), mark, context.place))


def _weights(values: Sequence[str], count: int, options: Options) -> list[Weight]:
    return weights(values[count:], [options.metres] * count)


def _position(code: str, values: Sequence[str], marks: Sequence[Weight], context: Context) -> list[Coordinate]:
    if code.startswith("P"):
        kinds, position = (Kind.NORTH, Kind.EAST), _on_grid(values[0], values[1], context)
    else:
        context.job.rely_on(context.options, "north_first")
        kinds = (Kind.NORTH, Kind.EAST) if context.options.north_first else (Kind.EAST, Kind.NORTH)
        position = (context.length(values[0]), context.length(values[1]))
    return [Coordinate(*each, context.place) for each in zip(kinds, position, marks)]


def _on_grid(latitude: str, longitude: str, context: Context) -> tuple[float, float]:
    """North and east in metres."""
    if not context.job.crs:
        raise BadLine(tr("latitude and longitude need a grid. Give the job's CRS (--crs)."))
    context.job.rely_on(context.options, "west_positive")
    projection = projection_of(context.job.crs)
    eastward = -degrees(longitude) if context.options.west_positive else degrees(longitude)
    grid = projection.to_grid(np.array([[eastward, degrees(latitude)]]))
    if not np.isfinite(grid).all() or not projection.covers(grid).all():
        text = tr("the position lies outside {crs}. Check the CRS, and the sign of the longitude (.LONGITUDE).")
        raise BadLine(text.format(crs=projection.name))
    east, north = grid[0] * metres_in(projection.unit)
    return float(north), float(east)


def build_points(job: Job, units: Units, geoid_height: float) -> Points:
    """What no role can say, such as one fixed axis or a second weighted entry, joins the job's rows."""
    count = len(job.stations)
    coordinates, sd = np.full((count, 3), np.nan), np.full((count, 3), np.nan)
    roles = np.full((count, 2), Role.NEW)
    for index, (name, station) in enumerate(job.stations.items()):
        checkpoint()
        entered = sorted(_without_repeats(name, station.entered, job), key=_firmness)
        leading = [next((each for each in entered if _axis(each) == axis), None) for axis in range(3)]
        in_roles: list[Coordinate] = []
        for dimension, entries in enumerate((leading[:2], leading[2:])):
            own = [each for each in entries if each is not None]
            roles[index, dimension] = role = _role(own)
            if role != Role.NEW:
                in_roles += own
        for each in filter(None, leading):
            above_geoid = geoid_height if each.kind == Kind.ELLIPSOIDAL_HEIGHT else 0.0
            coordinates[index, _axis(each)] = each.value - above_geoid
        for each in entered:
            if any(each is other for other in in_roles):
                sd[index, _axis(each)] = each.weight.sd
            elif each.weight.use != Use.NO:
                use, error = each.weight
                job.rows.append(Row(each.kind, each.place, Options(), name, value=each.value, sd=error, use=use))
    stations = job.stations.values()
    return Points.build(
        list(job.stations),
        coordinates / [metres_in(unit) for unit in (units.coordinate, units.coordinate, units.height)],
        roles,
        sd,
        row=[each.line for each in stations],
        description=[each.description for each in stations],
    )


def _axis(coordinate: Coordinate) -> int:
    return COORDINATE.index(coordinate.kind) if coordinate.kind in COORDINATE else 2


def _firmness(coordinate: Coordinate) -> int:
    return (Use.HOLD, Use.YES, Use.NO).index(coordinate.weight.use)


def _without_repeats(name: str, entered: Sequence[Coordinate], job: Job) -> list[Coordinate]:
    """A coordinate may be fixed twice, but only at one value."""
    kept = []
    fixed: dict[int, Coordinate] = {}
    for each in entered:
        first = fixed.setdefault(_axis(each), each) if each.weight.use == Use.HOLD else each
        if first is each:
            kept.append(each)
        elif first.kind != each.kind or not math.isclose(first.value, each.value, rel_tol=0, abs_tol=SAME_COORDINATE):
            job.fault(each.place, tr("{name} is fixed a second time, at another value. Remove one.", name=name))
    return kept


def _role(entries: Sequence[Coordinate]) -> Role:
    uses = {each.weight.use for each in entries}
    if any(each.kind == Kind.ELLIPSOIDAL_HEIGHT for each in entries):
        return Role.NEW
    if uses == {Use.HOLD}:
        return Role.FIXED
    return Role.WEIGHTED if uses == {Use.YES} else Role.NEW
