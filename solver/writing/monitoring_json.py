"""A monitoring's keys in the JSON result, in metres and years. Keys may be added; none is renamed or removed."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np

from ..monitoring.comparison import Comparison
from ..monitoring.free_epochs import FreeEpoch
from ..monitoring.monitor import Monitoring
from ..network.epochs import date_text
from ..network.model import only_where
from ..sheets.movements import LIMIT_NAMES, verdicts_of
from .result_json import Record, chunks_of_records

_AXES = ("east", "north", "height")


def monitoring_keys(monitoring: Monitoring) -> Record:
    return {
        "epochs": [_epoch(each) for each in monitoring.epochs],
        "comparisons": [_comparison(monitoring, each) for each in monitoring.comparisons],
        "velocities": _velocities(monitoring) if monitoring.has_dates else [],
    }


def _epoch(free: FreeEpoch) -> Record:
    epoch, result = free
    return {
        "name": epoch.name,
        "date": None if epoch.date is None else date_text(epoch.date),
        "is_list": epoch.is_list,
        "observations": int(result.used.sum()),
        "dof": result.dof,
        "defect": result.defect,
        "variance": result.squares / result.dof if result.dof else None,
        "global_test": result.global_test,
        "parameters": {key: unknown._asdict() for key, unknown in result.parameters.items()},
        "suspects": [result.network.describe(row) for row in np.flatnonzero(result.suspect & result.used)],
    }


def _comparison(monitoring: Monitoring, comparison: Comparison) -> Record:
    ids, variances = monitoring.network.points.ids, comparison.variances

    def wholly(marked: np.ndarray) -> list[str]:
        return ids[comparison.wholly(marked)].tolist()

    return {
        "earlier": comparison.earlier,
        "later": comparison.later,
        "stable": wholly(comparison.stable),
        "stable_positions": ids[comparison.stable[:, 0]].tolist(),
        "stable_heights": ids[comparison.stable[:, 1]].tolist(),
        "released": ids[(comparison.candidates & ~comparison.stable).any(axis=1)].tolist(),
        "rivals": [wholly(each.stable) for each in comparison.rivals],
        "near_ties": [wholly(each.stable) for each in comparison.near_ties],
        "temporary": ids[np.isfinite(comparison.apart)].tolist(),
        "score": comparison.score,
        "defect": comparison.defect,
        "dof": variances.dof,
        "variance": variances.pooled,
        "variance_ratio": variances.ratio,
        "variance_ratio_critical": variances.critical,
        "sigma": variances.used.factor**0.5,
        "congruence": {name: test._asdict() for name, test in comparison.congruence.items()},
        "scale": None if comparison.scale is None else comparison.scale._asdict(),
        "points": _points(monitoring, comparison),
    }


def _points(monitoring: Monitoring, comparison: Comparison) -> list[Record]:
    movements, limits = comparison.movements, monitoring.options.limits
    columns = {
        "id": monitoring.network.points.ids,
        **{f"d_{axis}": values for axis, values in zip(_AXES, movements.shifts.T)},
        **{f"sd_{axis}": values for axis, values in zip(_AXES, movements.sd.T)},
        **dict(zip(("major", "minor", "bearing"), movements.ellipses.T)),
        "verdict": verdicts_of(movements.whole),
        "limit": only_where(movements.tested & limits.are_set, LIMIT_NAMES[movements.against(limits)]),
    }
    for ending, test in (("", movements.whole), ("_position", movements.in_plan), ("_height", movements.in_height)):
        columns[f"test_value{ending}"] = test.value
        columns[f"critical{ending}"] = test.critical
        columns[f"significant{ending}"] = only_where(np.isfinite(test.value), test.significant)
        columns[f"detectable{ending}"] = test.detectable
    columns["critical_family"] = movements.whole.critical_for_all
    columns["significant_family"] = only_where(movements.tested, movements.whole.significant_among_all)
    return _records(columns, np.flatnonzero(comparison.compared.any(axis=1)))


def _velocities(monitoring: Monitoring) -> list[Record]:
    velocities = monitoring.velocities
    columns = {
        "id": monitoring.network.points.ids,
        **{f"v_{axis}": values for axis, values in zip(_AXES, velocities.value.T)},
        **{f"sd_{axis}": values for axis, values in zip(_AXES, velocities.sd.T)},
        "unsteady": velocities.unsteady,
    }
    return _records(columns, monitoring.compared)


def _records(columns: Mapping[str, np.ndarray], rows: np.ndarray) -> list[Record]:
    return list(itertools.chain.from_iterable(chunks_of_records(columns, rows)))
