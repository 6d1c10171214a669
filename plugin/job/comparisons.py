"""A job's epochs as the user has arranged them, their comparison, and the run that is made of it. In the background."""

from __future__ import annotations

import functools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.monitoring.monitor import Monitoring
from ...solver.network.epochs import date_text
from ...solver.network.settings import Settings
from ...solver.reading.digests import observations_digest, points_digest, text_digest
from ...solver.reading.epochs.pieces import Piece
from ...solver.reading.formats import is_list
from ...solver.reading.tables.table import Table
from ...solver.report import words as adjustment_words
from ...solver.report.monitoring import words
from ...solver.sheets.sheet import Column, Sheet, text
from ...solver.tools import compare
from ...solver.tools.outputs import SUMMARY
from ...solver.tools.tool import Outcome, Request
from ...solver.version import VERSION
from ..compat import crs_definition
from ..layers.epoch_inputs import EpochInputs
from ..layers.reprojection import Reprojection
from .fingerprint import CHOICES, OBSERVATIONS, Fingerprint, fingerprint
from .record import MonitoringChoices
from .runs import Columns, Run, by_name, time_stamp, without_rows

SAME_MILLIMETRES = 1e-3
_SHOWN_IN_THE_DOCK = ("displacements", "tracks", "epochs")


class ListedEpoch(NamedTuple):
    """A file, a layer or a value of the field `epoch`. `date` is what that itself tells, if anything."""

    name: str
    date: str
    rows: int
    is_list: bool


class OtherStableSet(NamedTuple):
    """A rival group, or else a set that fits nearly as well."""

    ids: list[str]
    is_rival: bool


@dataclass(frozen=True)
class DisplayedComparison:
    """`layers` are the sheets for the map."""

    outcome: Outcome[Monitoring]
    inputs: EpochInputs
    layers: list[Sheet]
    run: Run


def listed_epochs(inputs: EpochInputs) -> list[ListedEpoch]:
    tables = inputs.epoch_tables()
    return [
        ListedEpoch(
            piece.name,
            _own_date(piece),
            sum(map(len, piece.rows.values())),
            all(is_list(tables[place]) for place in piece.rows),
        )
        for piece in inputs.pieces()
    ]


def _own_date(piece: Piece) -> str:
    return "" if piece.date is None else date_text(piece.date)


def _dates(pieces: Sequence[Piece], choices: MonitoringChoices) -> dict[str, str]:
    """Of all that take part."""
    taking_part = (piece for piece in pieces if piece.name not in choices.left_out)
    return {piece.name: choices.dates.get(piece.name) or _own_date(piece) for piece in taking_part}


def _piece_digest(piece: Piece, tables: Sequence[Table]) -> list[str]:
    parts = [tables[place].without(set(range(len(tables[place]))) - set(rows)) for place, rows in piece.rows.items()]
    return [points_digest(part) if is_list(part) else observations_digest([part]) for part in parts]


def comparison_fingerprint(inputs: EpochInputs, settings: Settings, choices: MonitoringChoices) -> Fingerprint:
    """It matters which epoch a row is in."""
    tables, pieces = inputs.epoch_tables(), inputs.pieces()
    dates = _dates(pieces, choices)
    rows = sorted((piece.name, _piece_digest(piece, tables)) for piece in pieces)
    epochs = list(dates.items())
    if all(dates.values()):  # else their order stands for time
        epochs.sort()
    return {
        **fingerprint(inputs, settings),
        OBSERVATIONS: text_digest(json.dumps([rows, sorted(inputs.annotations.switches)])),
        CHOICES: text_digest(json.dumps([epochs, choices.options], sort_keys=True)),
    }


def compare_for_display(
    inputs: EpochInputs, settings: Settings, choices: MonitoringChoices, reprojection: Reprojection
) -> DisplayedComparison:
    dates = [f"{name}={choices.dates[name]}" for name in _dates(inputs.pieces(), choices) if choices.dates.get(name)]
    request = Request(
        settings,
        values={**choices.options, compare.DATES.name: dates},
        wanted={SUMMARY, *(layer.name for layer in compare.LAYERS)},
        map_warnings=reprojection.warnings,
        read_epochs=functools.partial(inputs.series, skipped=choices.left_out, by_source_file=True),
    )
    outcome = compare.TOOL.run(request)
    monitoring, sheets = outcome.found, outcome.sheets
    layers = [sheet for name, sheet in sheets.items() if name == "displacements" or _has_shapes(sheet)]
    run = Run(
        made=time_stamp(),
        version=VERSION,
        planned=False,
        fingerprint=comparison_fingerprint(inputs, settings, choices),
        crs=crs_definition(inputs.crs),
        decimals=adjustment_words.coordinate_digits(monitoring.network.units),
        summary=[*words.summary(monitoring), *_about_the_map(sheets), *adjustment_words.messages(monitoring.findings)],
        findings=monitoring.findings,
        layers=[without_rows(sheet) for sheet in layers],
        tables=_tables(monitoring, sheets),
    )
    return DisplayedComparison(outcome, inputs, layers, run)


def _has_shapes(sheet: Sheet) -> bool:
    return bool(np.isfinite(sheet.shapes).any())


def _about_the_map(sheets: Mapping[str, Sheet]) -> list[str]:
    """A narrow legend cuts the magnification off."""
    if not _has_shapes(sheets["displacements"]):
        return [tr("The points have no positions, so the map stays empty. See the table and the charts.")]
    if "arrows" not in sheets:
        return []
    return [tr("On the map, arrows, ellipses and tracks are {magnified}.", magnified=sheets["arrows"].legend["label"])]


def _tables(monitoring: Monitoring, sheets: Mapping[str, Sheet]) -> dict[str, Columns]:
    east, north = monitoring.epochs[0].result.drawn.T
    ids = monitoring.network.points.ids
    others = {json.dumps(each.ids): each.is_rival for each in _other_sets(monitoring)}
    return {
        **{name: by_name(sheets[name].columns) for name in _SHOWN_IN_THE_DOCK},
        "places": by_name([Column("id", "", ids), Column("east", "", east), Column("north", "", north)]),
        "other_sets": by_name(
            [Column("ids", "", text(others)), Column("is_rival", "", np.array(list(others.values()), bool))]
        ),
        "basis": by_name([Column("confidence", "", np.array([monitoring.settings.confidence], float))]),
    }


def _other_sets(monitoring: Monitoring) -> Iterator[OtherStableSet]:
    """Those of the latest epoch first. A point is chosen as a whole, so one that is held only in part is left out."""
    ids = monitoring.network.points.ids
    for comparison in reversed(monitoring.comparisons):
        for is_rival, others in ((True, comparison.rivals), (False, comparison.near_ties)):
            for other in others:
                whole = comparison.wholly(other.stable)
                if whole.any():
                    yield OtherStableSet(ids[whole].tolist(), is_rival)


def other_stable_sets(run: Run) -> list[OtherStableSet]:
    stored = zip(run.values("other_sets", "ids"), run.values("other_sets", "is_rival").tolist())
    return [OtherStableSet(json.loads(ids), is_rival) for ids, is_rival in stored]


def require_same_comparison(stored: Run, again: Run) -> None:
    """An export after reopening is computed anew, and must be what the dock and the map show."""

    def in_order(run: Run, name: str) -> np.ndarray:
        ids, epochs = run.values("displacements", "id").astype(str), run.values("displacements", "epoch")
        return run.values("displacements", name)[np.lexsort([ids, epochs])]

    texts, numbers = ("id", "epoch", "stable", "verdict"), ("d_e_mm", "d_n_mm", "d_h_mm", "detect_mm")
    is_same = all(np.array_equal(in_order(stored, name), in_order(again, name)) for name in texts) and all(
        np.allclose(in_order(stored, name), in_order(again, name), rtol=0, atol=SAME_MILLIMETRES, equal_nan=True)
        for name in numbers
    )
    if not is_same:
        message = tr(
            "The job now gives another result than the stored one, of Trigpoint {version}. Press Compare first."
        )
        raise TrigpointError(message.format(version=stored.version))
