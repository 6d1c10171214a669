"""The result as JSON, format 1. Keys may be added; none is renamed or removed."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..adjustment.extra_unknowns import split_key
from ..adjustment.result import ExtraUnknown, Result
from ..classical.conditions import ConditionResult
from ..classical.figures import Condition
from ..errors import Finding
from ..network.model import KIND_NAMES, PLUMB, TYPE_NAMES, VECTOR, Network, only_where
from ..progress import checkpoint
from ..quality.closures.closure import Closure, Closures
from ..quality.closures.search import closures_of
from ..quality.detectable_movement import detectable_movements, shows_movements
from ..quality.snooping import Blunder, blunders_of
from ..quality.tolerances import check_tolerances
from ..sheets.columns import earth_columns, role_names
from .cells import plain_list

FORMAT = 1
_CHUNK = 10_000  # records that are held in memory at once
_CLOSURE_FIGURES = (
    *("length", "angular", "east", "north", "linear", "ratio", "height"),
    *("sd_angular", "sd_linear", "sd_height", "allowed_angular", "allowed_linear", "allowed_height"),
    *("test_value", "critical"),
)

Record = dict[str, Any]  # a JSON object


def as_dict(result: Result) -> Record:
    return {
        "format": FORMAT,
        "summary": _summary(result),
        "points": list(itertools.chain.from_iterable(_points(result))),
        "observations": list(itertools.chain.from_iterable(_observations(result))),
        **_closing_keys(result),
    }


def json_pieces(result: Result) -> Iterator[str]:
    """The same as `as_dict`, as text, without holding it all in memory."""
    yield f'{{"format": {FORMAT},\n"summary": {_encoded(_summary(result))}'
    yield from _long_list("points", _points(result))
    yield from _long_list("observations", _observations(result))
    for key, value in _closing_keys(result).items():
        yield f',\n"{key}": {_encoded(value)}'
    yield "}\n"


def _encoded(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, check_circular=False)


def _long_list(key: str, chunks: Iterator[list[Record]]) -> Iterator[str]:
    yield f',\n"{key}": ['
    separator = ""
    for records in chunks:
        without_brackets = _encoded(records)[1:-1]
        yield separator + without_brackets
        separator = ",\n"
    yield "]"


def _summary(result: Result) -> Record:
    units = result.network.units
    return {
        "observations": int(result.used.sum()),
        "unknowns": result.unknowns,
        "defect": result.defect,
        "dof": result.dof,
        "sigma_ratio": result.sigma_ratio,
        "iterations": result.iterations,
        "sigma": "aposteriori" if result.aposteriori else "apriori",
        "global_test": None if result.sigma_ratio is None else result.global_test,
        "critical_value": result.critical_value if np.isfinite(result.critical_value) else None,
        "frame": result.frame.name,
        "units": {
            "coordinates": units.coordinate,
            "heights": units.height,
            "lengths": units.length,
            "angles": units.angle,
        },
        "tolerances_met": check_tolerances(result).passed if result.settings.has_tolerances else None,
    }


def chunks_of_records(columns: Mapping[str, np.ndarray], rows: np.ndarray) -> Iterator[list[Record]]:
    for start in range(0, len(rows), _CHUNK):
        checkpoint()
        chunk = rows[start : start + _CHUNK]
        cells = [plain_list(column[chunk]) for column in columns.values()]
        yield [dict(zip(columns, row)) for row in zip(*cells)]


def _points(result: Result) -> Iterator[list[Record]]:
    points = result.network.points
    columns = {
        "id": points.ids,
        "role": role_names(result),
        "east": result.coordinates[:, 0],
        "north": result.coordinates[:, 1],
        "height": result.coordinates[:, 2],
        "sd_east": result.sd_coordinates[:, 0],
        "sd_north": result.sd_coordinates[:, 1],
        "sd_height": result.sd_coordinates[:, 2],
        "ellipse": result.ellipses,
        "ellipsoid": result.ellipsoids,
        "description": only_where(points.description != "", points.description),
        **{column.name: column.values for column in earth_columns(result)},
    }
    if shows_movements(result):
        movements = detectable_movements(result)
        columns["detectable"] = movements.whole
        columns["detectable_position"] = movements.position
        columns["detectable_height"] = movements.height
    for records in chunks_of_records(columns, result.determined):
        for record in records:
            record["ellipse"] = _named(("major", "minor", "bearing"), record["ellipse"])
            record["ellipsoid"] = _named(("major", "middle", "minor"), record["ellipsoid"])
        yield records


def _named(names: Sequence[str], values: Sequence[float | None]) -> Record | None:
    if values[0] is None:
        return None
    return dict(zip(names, values))


def _observations(result: Result) -> Iterator[list[Record]]:
    network = result.network
    observations = network.observations
    is_component = observations.are(*VECTOR, *PLUMB)
    columns = {
        "type": TYPE_NAMES[observations.kind],
        "station": network.ids_or_none(observations.station),
        "target": network.ids_or_none(observations.target),
        "backsight": network.ids_or_none(observations.backsight),
        "used": result.used,
        "observed": observations.value,
        "adjusted": result.adjusted,
        "correction": result.correction,
        "sd_adjusted": result.sd_adjusted,
        "redundancy": result.redundancy,
        "test_value": result.test_values,
        "sd": result.sd,
        "suspect": result.suspect,
        "detectable": result.detectable,
    }
    if is_component.any():
        columns["component"] = only_where(is_component, KIND_NAMES[observations.kind])
    if result.weight is not None:
        columns["weight"] = result.weight
    if network.reasons:
        columns["reason"] = np.array([network.reason(row) or None for row in range(len(observations))], object)
    return chunks_of_records(columns, np.arange(len(observations)))


def _closing_keys(result: Result) -> Record:
    conditions = None
    if isinstance(result, ConditionResult):
        conditions = [_condition(result, each) for each in result.conditions]
    return {
        "left_out": [{"id": name, "reason": reason} for name, reason in result.left_out],
        "warnings": result.warnings,
        "findings": [_finding(each) for each in result.findings],
        "parameters": {key: _parameter(key, each) for key, each in result.parameters.items()},
        "blunders": [_blunder(each) for each in blunders_of(result)],
        "conditions": conditions,
        **closure_keys(result.network, closures_of(result)),
    }


def closure_keys(network: Network, closures: Closures) -> Record:
    return {
        "closures": [_closure(network, each) for each in closures.found],
        "closures_partial": list(closures.partial),
    }


def _closure(network: Network, closure: Closure) -> Record:
    figures = {name: getattr(closure, name) for name in _CLOSURE_FIGURES}
    culprits = [
        {"type": each.kind, "points": list(network.names(list(each.points))), "size": each.size}
        for each in closure.culprits or ()
    ]
    return {
        "kind": closure.kind,
        "points": list(network.names(list(closure.points))),
        **{name: float(value) if math.isfinite(value) else None for name, value in figures.items()},
        "angles": closure.angles or None,
        "passed": bool(closure.passed),
        "culprits": culprits,
        "observations": list(closure.rows),
    }


def _finding(finding: Finding) -> Record:
    return {
        "code": finding.code,
        "text": finding.text,
        "points": list(finding.points),
        "observations": list(finding.observations),
    }


def _parameter(key: str, unknown: ExtraUnknown) -> Record:
    group = split_key(key)[1]
    return {**unknown._asdict(), "group": group} if group else unknown._asdict()


def _blunder(blunder: Blunder) -> Record:
    return {
        "observation": blunder.row,
        "size": blunder.size,
        "test_value": blunder.test_value,
        "removed": blunder.removed,
        "alternatives": list(blunder.alternatives),
        "cause": blunder.cause or None,
    }


def _condition(result: Result, condition: Condition) -> Record:
    forces = zip(condition.rows.tolist(), condition.forces.tolist())
    return {
        "cut": condition.cut,
        "misclosure": condition.misclosure,
        "coefficients": {str(row): force for row, force in forces},
        "kind": condition.kind,
        "points": list(result.network.names(condition.points)),
        "sd": condition.sd,
    }
