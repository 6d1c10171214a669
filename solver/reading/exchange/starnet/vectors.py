"""GNSS vectors: their lines, and their covariances under the factors and centring errors in force."""

from __future__ import annotations

import math

import numpy as np

from ....language import tr
from ....network.model import VECTOR, Correlations
from ....progress import checkpoint
from .job import Job, Row, Vector
from .options import InHorizon
from .sights import Sights
from .values import Context
from .words import LEAST_SD, BadLine, Line, number

CODES = ("G0", "G1", "G2", "G3")
_PAIRS = ((0, 0, 1), (1, 2, 2))  # XY, XZ and YZ, as rows and columns


class VectorReader:
    """For one file. A G1 line may be followed by a G2 line, and that must be by a G3 line."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._open: Vector | None = None
        self._diagonal: list[float] = []

    def read(self, line: Line, context: Context) -> None:
        if line.code == "G0":
            self._job.unread[tr("labels of vectors (G0)")] += 1
        elif line.code == "G1":
            self._begin(line, context)
        elif self._open is None or bool(self._diagonal) != (line.code == "G3"):
            raise BadLine(tr("a vector's lines must come as G1, G2, G3. Correct their order."))
        elif line.code == "G2":
            self._diagonal = _three_numbers(line.words)
        else:
            vector, diagonal = self._open, self._diagonal
            self._open, self._diagonal = None, []
            vector.covariance = _covariance(diagonal, _three_numbers(line.words), context.options.vector_correlations)

    def finish(self) -> None:
        if self._open is not None and self._diagonal:
            self._job.fault(self._open.rows[0].place, tr("this vector lacks its G3 line. Add it."))
        self._open, self._diagonal = None, []

    def _begin(self, line: Line, context: Context) -> None:
        self.finish()
        job, options = self._job, context.options
        station, target = context.names(line.words, 2)
        if station == target:
            raise BadLine(tr("the same point is named twice in one observation. Correct the ids."))
        values = _three_numbers(line.words[1:])  # metres, whatever the units of the other lines
        rows = [Row(kind, context.place, options, station, target, value=value) for kind, value in zip(VECTOR, values)]
        for row in rows:
            row.is_side_shot = options.vector_side_shots
            job.add(row)
        self._open = Vector(rows)
        job.vectors.append(self._open)
        job.station(target, context.place, line.description)


def _three_numbers(words: list[str]) -> list[float]:
    if len(words) != 3:
        raise BadLine(tr("this line of a vector needs three numbers, and no more. Correct it."))
    return [number(word) for word in words]


def _covariance(diagonal: list[float], others: list[float], as_correlations: bool) -> np.ndarray:
    invalid = BadLine(tr("G2 and G3 make no possible covariance matrix. Correct them, or check .GPS WEIGHT."))
    if min(diagonal) < (LEAST_SD if as_correlations else LEAST_SD**2):
        raise invalid
    sd = np.array(diagonal) if as_correlations else np.sqrt(diagonal)
    products = np.outer(sd, sd)
    correlation = np.eye(3)
    correlation[_PAIRS] = correlation[_PAIRS[::-1]] = others if as_correlations else others / products[_PAIRS]
    if np.linalg.eigvalsh(correlation)[0] <= 0:
        raise invalid
    return correlation * products


def weigh_vectors(job: Job, sights: Sights) -> Correlations:
    """Gives the vectors' rows their sd. Those of a vector without any weights are left to the settings."""
    place_of = {id(row): index for index, row in enumerate(job.rows)}
    pairs, coefficients = [], []
    for vector in job.vectors:
        checkpoint()
        covariance = _weighted(vector, sights)
        if covariance is None:
            continue
        sd = np.sqrt(np.diag(covariance))
        if sd.min() < LEAST_SD:
            job.fault(vector.rows[0].place, tr("the vector's standard error is zero. Check its factors and defaults."))
            continue
        for row, error in zip(vector.rows, sd.tolist()):
            row.sd = error
        for one, other in zip(*_PAIRS):
            if covariance[one, other]:
                pairs.append([place_of[id(vector.rows[one])], place_of[id(vector.rows[other])]])
                coefficients.append(covariance[one, other] / (sd[one] * sd[other]))
    return Correlations(np.array(pairs, np.int64).reshape(-1, 2).T, np.array(coefficients, float))


def _weighted(vector: Vector, sights: Sights) -> np.ndarray | None:
    options, station = vector.rows[0].options, vector.rows[0].station

    def on_earth_axes(sizes: InHorizon) -> np.ndarray:
        """The matrix that stretches by the one size in the station's horizon, and by the other along its normal."""
        matrix = sizes.horizontal * np.eye(3)
        if sizes.vertical != sizes.horizontal:
            normal = sights.normal(station)
            matrix += (sizes.vertical - sizes.horizontal) * np.outer(normal, normal)
        return matrix

    if vector.covariance is not None:
        stretch = on_earth_axes(options.vector_factor)
        covariance = stretch @ vector.covariance @ stretch
    elif math.isnan(options.vector_sd.horizontal):
        return None
    else:
        length = math.hypot(*(row.value for row in vector.rows))
        default = on_earth_axes(
            InHorizon(*(sd + ppm * 1e-6 * length for sd, ppm in zip(options.vector_sd, options.vector_ppm)))
        )
        covariance = default @ default
    centring = on_earth_axes(options.vector_centring)
    return covariance + 2 * centring @ centring  # at both ends
