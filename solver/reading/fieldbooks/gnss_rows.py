"""A book's vectors and weighted positions as rows of its table of observations, with a row for each component."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...adjustment.weights import LARGEST_BLOCK
from ...errors import TrigpointError
from ...language import tr
from ...network.units import METRES
from ...progress import checkpoint
from ...sparse.graph import components
from ..tables.table import Table
from .gnss import GnssSurvey
from .gnss_earth import covariance_of
from .records import FieldBook, GnssVector, VectorCorrelation

_COMPONENTS = ("dx", "dy", "dz")


class _Row(NamedTuple):
    """In metres."""

    line: int
    station: str
    type: str
    value: float
    sd: float = math.nan
    target: str = ""
    instrument_height: float = 0.0
    target_height: float = 0.0
    flag: str = ""
    block: str = ""
    block_row: int | None = None
    correlation: str = ""


def with_gnss_rows(table: Table, book: FieldBook, survey: GnssSurvey) -> Table:
    rows = [*_vector_rows(book, survey), *_position_rows(survey)]
    if not rows:
        return table
    metres = METRES[book.length_unit]
    added: dict[str, list[object]] = {name: [getattr(row, name) for row in rows] for name in _Row._fields[1:]}
    for name in ("value", "instrument_height", "target_height"):
        added[name] = [getattr(row, name) / metres for row in rows]
    added["sd"] = [row.sd * 1000 if math.isfinite(row.sd) else None for row in rows]
    added["length_unit"] = [book.length_unit] * len(rows)
    added["pointings"] = [1] * len(rows)
    names = dict.fromkeys([*table.columns, *added])
    return Table(
        table.name,
        {name: [*table.columns.get(name, [None] * len(table)), *added.get(name, [None] * len(rows))] for name in names},
        [*table.rows, *(row.line for row in rows)],
    )


def _position_rows(survey: GnssSurvey) -> Iterator[_Row]:
    kinds = ("east", "north", "ellipsoidal_height" if survey.ellipsoidal else "height")
    for point in survey.positions:
        for kind, value, sd in zip(kinds, point.place, point.precision):
            if math.isfinite(value):
                yield _Row(point.line, point.name, kind, value, sd, flag=point.remark)


def _vector_rows(book: FieldBook, survey: GnssSurvey) -> Iterator[_Row]:
    vectors = []
    for vector in survey.vectors:
        if vector.station == vector.target:
            book.note(vector.line, "pointing", tr("the sight from {name} to itself is not read.", name=vector.station))
        else:
            vectors.append(vector)
    for number, (members, correlations) in enumerate(_sessions(vectors, survey.correlations), 1):
        checkpoint()
        if len(_COMPONENTS) * len(members) > LARGEST_BLOCK:
            text = tr(
                "the session has more than the limit of {limit} correlated observations. Split it.", limit=LARGEST_BLOCK
            )
            book.fault(correlations[0].line, text)
            raise TrigpointError(book.faults)
        yield from _session_rows(members, correlations, str(number))


def _sessions(
    vectors: Sequence[GnssVector], correlations: Sequence[VectorCorrelation]
) -> list[tuple[list[GnssVector], list[VectorCorrelation]]]:
    """The vectors that are correlated with each other. Most are alone."""
    index = {vector.key: place for place, vector in enumerate(vectors)}
    kept = [each for each in correlations if each.first in index and each.second in index]
    pairs = np.array([(index[each.first], index[each.second]) for each in kept], np.int64).reshape(-1, 2)
    labels = components(len(vectors), pairs.T).tolist()
    sessions: dict[int, tuple[list[GnssVector], list[VectorCorrelation]]] = {}
    for vector, label in zip(vectors, labels):
        sessions.setdefault(label, ([], []))[0].append(vector)
    for correlation in kept:
        sessions[labels[index[correlation.first]]][1].append(correlation)
    return list(sessions.values())


def _session_rows(
    vectors: Sequence[GnssVector], correlations: Sequence[VectorCorrelation], block: str
) -> Iterator[_Row]:
    own_rows = [slice(3 * place, 3 * place + 3) for place in range(len(vectors))]
    coefficients, sd = np.eye(3 * len(vectors)), np.full(3 * len(vectors), np.nan)
    for vector, rows in zip(vectors, own_rows):
        if (covariance := covariance_of(vector)) is not None:
            sd[rows] = np.sqrt(np.diag(covariance))
            coefficients[rows, rows] = covariance / np.outer(sd[rows], sd[rows])
    rows_of = {vector.key: rows for vector, rows in zip(vectors, own_rows)}
    for each in correlations:
        between = np.reshape(each.coefficients, (3, 3))
        coefficients[rows_of[each.first], rows_of[each.second]] = between
        coefficients[rows_of[each.second], rows_of[each.first]] = between.T
    for place, row_sd in enumerate(sd.tolist()):
        vector, axis = vectors[place // 3], place % 3
        yield _Row(
            vector.line,
            vector.station,
            _COMPONENTS[axis],
            vector.components[axis],
            row_sd,
            vector.target,
            instrument_height=vector.base_height,
            target_height=vector.rover_height,
            flag=vector.solution,
            block=block,
            block_row=place + 1,
            correlation=" ".join(map(repr, coefficients[place, :place].tolist())),
        )
