"""The result as JSON, format 1. Keys may be added; none is renamed or removed."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..adjustment.result import Result
from ..classical.conditions import ConditionResult
from ..network.model import KIND_NAMES, ROLE_NAMES, VECTOR, only_where
from ..progress import checkpoint
from ..quality.snooping import blunders_of
from ..quality.tolerances import check_tolerances

FORMAT = 1
_CHUNK = 10_000


def plain_list(values: np.ndarray) -> list[Any]:
    """Python's own values, with None for NaN."""
    if values.dtype.kind != "f":
        return values.tolist()
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def _records(columns: dict[str, np.ndarray], rows: np.ndarray) -> Iterator[list[dict[str, Any]]]:
    for start in range(0, len(rows), _CHUNK):
        checkpoint()
        chunk = rows[start : start + _CHUNK]
        yield [
            dict(zip(columns, values)) for values in zip(*(plain_list(column[chunk]) for column in columns.values()))
        ]


def _points(result: Result) -> Iterator[list[dict[str, Any]]]:
    points = result.network.points
    columns = {
        "id": points.ids,
        "role": ROLE_NAMES[np.where(np.isfinite(result.positions[:, 0]), *points.role.T)],
        **dict(zip(("east", "north", "height"), result.coordinates.T)),
        **dict(zip(("sd_east", "sd_north", "sd_height"), result.sd_coordinates.T)),
        "ellipse": result.ellipses,
        "ellipsoid": result.ellipsoids,
        "description": only_where(points.description != "", points.description),
    }
    for records in _records(columns, result.determined):
        for record in records:
            for key, names in (("ellipse", ("major", "minor", "bearing")), ("ellipsoid", ("major", "middle", "minor"))):
                record[key] = None if record[key][0] is None else dict(zip(names, record[key]))
        yield records


def _observations(result: Result) -> Iterator[list[dict[str, Any]]]:
    rows = result.network.observations
    vector = rows.are(*VECTOR)
    columns = {
        "type": np.where(vector, "vector", KIND_NAMES[rows.kind]),
        "station": result.network.ids_or_none(rows.station),
        "target": result.network.ids_or_none(rows.target),
        "backsight": result.network.ids_or_none(rows.backsight),
        "used": result.used,
        "observed": rows.value,
        "adjusted": result.adjusted,
        "correction": result.correction,
        "sd_adjusted": result.sd_adjusted,
        "redundancy": result.redundancy,
        "test_value": result.test_values,
        "sd": result.sd,
        "suspect": result.suspect,
        "detectable": result.detectable,
    }
    if vector.any():
        columns["component"] = only_where(vector, KIND_NAMES[rows.kind])
    if result.weight is not None:
        columns["weight"] = result.weight
    return _records(columns, np.arange(len(rows)))


def _rest(result: Result) -> dict[str, Any]:
    rest: dict[str, Any] = {
        "left_out": [{"id": name, "reason": reason} for name, reason in result.left_out],
        "warnings": result.warnings,
        "findings": [
            {"code": each.code, "text": each.text, "points": list(each.points), "observations": list(each.observations)}
            for each in result.findings
        ],
        "parameters": {
            name: dict(zip(("value", "sd", "significant"), result.parameter(name)))
            for name in result.settings.parameters
        },
        "blunders": [
            {
                "observation": each.row,
                "size": each.size,
                "test_value": each.test_value,
                "removed": each.removed,
                "alternatives": list(each.alternatives),
                "cause": each.cause or None,
            }
            for each in blunders_of(result)
        ],
        "conditions": None,
    }
    if isinstance(result, ConditionResult):
        rest["conditions"] = [
            {
                "cut": each.cut,
                "misclosure": each.misclosure,
                "coefficients": dict(zip(map(str, each.rows.tolist()), each.forces.tolist())),
                "kind": each.kind,
                "points": list(result.network.names(each.points)),
                "sd": each.sd,
            }
            for each in result.conditions
        ]
    return rest


def _summary(result: Result) -> dict[str, Any]:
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


def as_dict(result: Result) -> dict[str, Any]:
    lists = {
        key: [record for records in chunks for record in records]
        for key, chunks in (("points", _points(result)), ("observations", _observations(result)))
    }
    return {"format": FORMAT, "summary": _summary(result), **lists, **_rest(result)}


def json_pieces(result: Result) -> Iterator[str]:
    """The same as `as_dict`, as text, without holding it all in memory."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False).encode
    yield f'{{"format": {FORMAT},\n"summary": {encode(_summary(result))}'
    for key, chunks in (("points", _points(result)), ("observations", _observations(result))):
        yield f',\n"{key}": ['
        for count, records in enumerate(chunks):
            yield ",\n" * bool(count) + encode(records)[1:-1]
        yield "]"
    yield from (f',\n"{key}": {encode(value)}' for key, value in _rest(result).items())
    yield "}\n"
