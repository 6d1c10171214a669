"""One table of observations: a measurement a row, or several as in a field book."""

from __future__ import annotations

import numpy as np

from ...errors import Finding
from ...geometry.equations import POINT_COUNT
from ...language import tr
from ...network.model import LENGTH, OBSERVED_COORDINATES, USE_NAMES, Correlations, Kind, Observations, Use
from ...network.settings import OPTIONS
from .cells import Cells
from .covariances import block_correlations, vector_covariances
from .faces import in_face_one
from .fields import FALLBACK, USES
from .index import NO_POINT, PointIndex
from .measurements import Measurements, read_measurements
from .values import ROUNDING, Values
from .verticals import settled_verticals

MOST_VARIANCE_SCALE = 1e12  # and its inverse the least: a millimetre becomes a kilometre
_ENDS = ("station", "target", "backsight")


class ObservationReader:
    """`sets` numbers the names of direction sets across all tables."""

    def __init__(self, values: Values, planned: bool, sets: dict[str, int]) -> None:
        self.cells, self.values, self.planned, self.sets = values.cells, values, planned, sets
        self.notes: list[Finding] = []

    def read(self, index: PointIndex, source: int) -> tuple[Observations, Correlations]:
        cells = self.cells
        use = cells.words("use", USES, Use.YES, ", ".join(USE_NAMES))
        is_fallback = use == FALLBACK
        use[is_fallback] = Use.YES
        measured = read_measurements(self.values, use != Use.NO, self.planned)
        measured = _without_zero_angles(cells, measured)
        measured, self.notes = settled_verticals(cells, measured)
        rows = measured.rows
        station, target, backsight = _ends(cells, index, measured)
        _refuse_impossible_values(cells, measured, use[rows])
        text = tr("only a bearing can be a fallback. Set use = yes or no.")
        cells.fault(rows[is_fallback[rows] & (measured.kind != Kind.BEARING)], text)
        observations = Observations.build(
            measured.kind,
            station,
            target,
            backsight=backsight,
            value=measured.value,
            sd=measured.sd,
            use=use[rows],
            set=self._set_numbers()[rows],
            line_length=self._line_lengths(measured),
            instrument_height=np.nan_to_num(self._lengths("instrument_height"))[rows],
            target_height=np.nan_to_num(self._lengths("target_height"))[rows],
            group=np.array(cells.texts("group"), object)[rows],
            epoch=np.array(cells.texts("epoch"), object)[rows],
            source=source,
            row=np.asarray(cells.table.rows, np.int64)[rows],
            fallback=is_fallback[rows],
            variance_scale=_variance_scales(cells)[rows],
            refraction=_refraction(cells)[rows],
        )
        observations, notes = in_face_one(cells, observations, rows, [*index.ids, *index.added])
        self.notes += notes
        observations, within_vectors = vector_covariances(cells, observations, rows)
        return observations, Correlations.join([within_vectors, block_correlations(cells, rows)])

    def _lengths(self, name: str) -> np.ndarray:
        return self.values.lengths(name, np.arange(len(self.cells.table)))

    def _line_lengths(self, measured: Measurements) -> np.ndarray:
        lengths = self._lengths("line_length")[measured.rows]
        text = tr("the line length is zero or less. Correct it, or leave it empty.")
        self.cells.fault(measured.rows[(lengths <= 0) & (measured.kind == Kind.HEIGHT_DIFFERENCE)], text)
        return lengths

    def _set_numbers(self) -> np.ndarray:
        """The circle of one epoch has nothing to do with that of another."""
        names = self.cells.texts("set")
        if len(set(self.cells.texts("epoch"))) > 1:
            names = [f"{epoch}\n{name}" for epoch, name in zip(self.cells.texts("epoch"), names)]
        return np.array([self.sets.setdefault(name, len(self.sets)) for name in names], np.int64)


def _variance_scales(cells: Cells) -> np.ndarray:
    scales = cells.numbers("variance_scale")
    cells.fault(scales <= 0, tr("the variance scale is zero or less. Correct it, or leave it empty for 1."))
    is_absurd = (
        (scales > 0) & np.isfinite(scales) & ((scales < 1 / MOST_VARIANCE_SCALE) | (scales > MOST_VARIANCE_SCALE))
    )
    cells.fault(is_absurd, tr("the variance scale is too far from 1. Correct it, or set use to hold or no instead."))
    return np.where(np.isnan(scales), 1.0, scales)


def _refraction(cells: Cells) -> np.ndarray:
    coefficients = cells.numbers("refraction")
    is_impossible = np.isfinite(coefficients) & (np.abs(coefficients) > OPTIONS["refraction"].most)
    cells.fault(is_impossible, tr("no refraction coefficient is this large. Correct it; the usual one is 0.13."))
    return coefficients


def _without_zero_angles(cells: Cells, measured: Measurements) -> Measurements:
    """A booking sheet has a row for the backsight too, with the angle from it to itself: zero, or half a circle in face two."""
    if "backsight" not in cells:
        return measured
    to_itself = np.array([one == other for one, other in zip(cells.texts("backsight"), cells.texts("target"))], bool)
    candidates = (measured.kind == Kind.ANGLE) & (to_itself & cells.filled("target"))[measured.rows]
    candidates &= np.isfinite(measured.value)
    is_zero = np.abs(np.sin(np.where(candidates, measured.value, 0.0))) < ROUNDING
    text = tr(
        "the angle from the backsight to itself is not zero. If the field holds circle readings, map it to direction."
    )
    cells.fault(measured.rows[candidates & ~is_zero], text)
    return Measurements(*(column[~candidates] for column in measured))


def _ends(cells: Cells, index: PointIndex, measured: Measurements) -> list[np.ndarray]:
    """The station, target and backsight of each measurement."""
    point_counts = POINT_COUNT[measured.kind]
    most_points = np.zeros(len(cells.table), np.int64)
    np.maximum.at(most_points, measured.rows, point_counts)
    ends = []
    for place in range(len(_ENDS)):
        points = _end_of_each_row(cells, index, place, most_points > place)
        ends.append(np.where(point_counts > place, points[measured.rows], NO_POINT))
    station, target, backsight = ends
    repeats_station = (station >= 0) & ((station == target) | (station == backsight))
    repeats_target = (target >= 0) & (target == backsight)
    text = tr("the same point is named twice in one observation. Correct the ids.")
    cells.fault(np.unique(measured.rows[repeats_station | repeats_target]), text)
    return ends


def _end_of_each_row(cells: Cells, index: PointIndex, place: int, is_needed: np.ndarray) -> np.ndarray:
    """By its id, or else by the line's geometry, which has no backsight."""
    name = _ENDS[place]
    geometry = None if name == "backsight" else cells.table.geometry
    points = index.by_id(cells, name)
    is_blank = is_needed & (points == NO_POINT)
    if geometry is not None:
        is_drawn = np.isfinite(geometry).all(axis=1)
        for row in np.flatnonzero(is_blank & is_drawn).tolist():
            points[row] = index.by_place(cells, row, geometry[row, 2 * place : 2 * place + 2])
        is_blank &= ~is_drawn
    if is_blank.any() and name not in cells and geometry is None:
        cells.missing(name)
    else:
        cells.fault(is_blank, tr("the {name} is empty. Fill it in.", name=name))
    return points


def _refuse_impossible_values(cells: Cells, measured: Measurements, use: np.ndarray) -> None:
    text = tr("the distance is zero or less. Correct it, or set use = no.")
    cells.fault(measured.rows[np.isin(measured.kind, LENGTH) & (measured.value <= 0) & (use != Use.NO)], text)
    lacks_sd = np.isin(measured.kind, OBSERVED_COORDINATES) & np.isnan(measured.sd) & (use == Use.YES)
    cells.fault(measured.rows[lacks_sd], tr("an observed coordinate needs an sd. Give it, or set use = hold."))
