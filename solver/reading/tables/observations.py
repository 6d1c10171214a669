"""One observations table: a measurement a row, or several as in a field book."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...errors import Finding
from ...geometry.equations import ANGULAR, POINT_COUNT
from ...language import tr
from ...network.model import KIND_NAMES, LENGTH, USE_NAMES, VECTOR, Correlations, Kind, Observations, Use
from ...network.settings import Settings
from ...network.units import ANGLE_UNITS, ARC_SECOND, METRES, MILLIGON, Units, metres_in
from .cells import FINE_ANGLE_UNITS, LENGTH_UNITS, Cells
from .faces import in_face_one
from .fields import COVARIANCES, FALLBACK, KINDS, MEASURED, UNIT_WORDS, USES, VECTOR_ROW, plain, split_header
from .headers import may_be_elevation
from .index import PointIndex

_ANGLE_UNITS = (*ANGLE_UNITS, "rad")
STEEP = math.sqrt(0.5)  # the cosine of a zenith angle that is nearer the vertical than the horizon


def shown_length_unit(cells: Cells) -> str:
    units = [split_header(cells.headers[name])[1] for name in ("value", "distance", "slope_distance") if name in cells]
    units += [UNIT_WORDS.get(plain(text), "") for text in cells.texts("length_unit")[:1]]
    return next((unit for unit in units if unit in METRES), "")


class ObservationReader:
    """`sets` numbers the names of direction sets across all tables."""

    def __init__(self, cells: Cells, settings: Settings, units: Units, planned: bool, sets: dict[str, int]) -> None:
        self.cells, self.settings, self.units, self.planned, self.sets = cells, settings, units, planned, sets
        self.angle_units: list[str] = []
        self.notes: list[Finding] = []
        self._row_angle = self._row_units("angle_unit", ANGLE_UNITS)
        self._row_length = self._row_units("length_unit", tuple(METRES))

    def _row_units(self, name: str, allowed: tuple[str, ...]) -> np.ndarray:
        meanings = {word: allowed.index(unit) for word, unit in UNIT_WORDS.items() if unit in allowed}
        return np.array([*allowed, ""], object)[self.cells.words(name, meanings, -1, ", ".join(allowed))]

    def _lengths(self, name: str, rows: np.ndarray) -> np.ndarray:
        stated = (
            split_header(self.cells.headers.get(name, ""))[1]
            if name == "value"
            else self.cells.unit(name, LENGTH_UNITS)
        )
        # `ft` in a header does not say which foot, so the chosen one holds.
        vague = stated == "ft" and self.units.length == "us-ft"
        factor = np.full(
            len(rows), LENGTH_UNITS[stated] if stated in LENGTH_UNITS and not vague else metres_in(self.units.length)
        )
        for unit, metres in METRES.items() if "length_unit" in self.cells and stated != "km" else ():
            factor[self._row_length[rows] == unit] = metres
        return self.cells.numbers(name, rows) * factor

    def _measure(self, name: str, sd_name: str, rows: np.ndarray, angular: bool) -> tuple[np.ndarray, np.ndarray]:
        cells = self.cells
        sd = cells.numbers(sd_name, rows)
        cells.fault(
            rows[sd < 1e-9],
            tr(
                "{name} is zero or less. Give a positive value, or leave it empty for the instrument's precision; to meet a value exactly, set use = hold.",
                name=sd_name,
            ),
        )
        sd_unit = cells.unit(sd_name, {**LENGTH_UNITS, **FINE_ANGLE_UNITS})
        if not angular:
            return self._lengths(name, rows), sd * LENGTH_UNITS.get(sd_unit, 1e-3)
        stated = cells.unit(name, (*_ANGLE_UNITS, *LENGTH_UNITS) if name == "value" else _ANGLE_UNITS)
        if stated not in _ANGLE_UNITS or (stated == "deg" and self.settings.angle_unit in ("dms", "ddd.mmss")):
            stated = self.settings.angle_unit
        values, units = cells.angles(name, rows, np.where(self._row_angle[rows] == "", stated, self._row_angle[rows]))
        self.angle_units += sorted(set(units) - {"", "rad"})
        beyond = np.isfinite(values) & (np.abs(values) > np.where(units == "gon", 2, 1) * math.tau + 1e-9)
        cells.fault(
            rows[beyond],
            tr("the angle is more than a full circle. Correct it; if the angles are in gon, choose that unit."),
        )
        if sd_unit in FINE_ANGLE_UNITS:
            return values, sd * FINE_ANGLE_UNITS[sd_unit]
        if len(unsure := rows[np.isfinite(sd) & ((units == "") | (units == "rad"))]):
            cells.needs_angle_unit(int(unsure[0]))
        return values, sd * np.where(units == "gon", MILLIGON, ARC_SECOND)

    def _measurements(self, use: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The row, kind, value and sd of each measurement, in the table's order."""
        cells, count = self.cells, len(self.cells.table)
        kinds = cells.words("type", KINDS, -1, ", ".join([*KIND_NAMES[: Kind.DX], "vector"]))
        named = [name for name in MEASURED if name in cells]
        filled = {name: np.array([text != "" for text in cells.texts(name)], bool) for name in named}
        typed = (kinds >= 0) & (kinds != VECTOR_ROW)
        for name in named:  # a typed row may keep its value in the field of that name
            typed &= ~(filled[name] & (kinds == Kind[name.upper()]))
        parts = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))]
        for angular in (False, True):
            if len(rows := np.flatnonzero(typed & (np.append(ANGULAR, False)[kinds] == angular))):
                parts.append((rows, kinds[rows], *self._measure("value", "sd", rows, angular)))
        for name in ("dx", "dy", "dz"):
            filled[name] = filled.get(name, np.zeros(count, bool)) | (kinds == VECTOR_ROW)
        several = np.sum([filled[name] for name in filled if name not in ("dy", "dz")], axis=0) + typed > 1
        for name in (name for name in MEASURED if name in filled and filled[name].any()):
            rows, kind = np.flatnonzero(filled[name]), Kind[name.upper()]
            sd_name = f"sd_{name}" if f"sd_{name}" in cells else "sd"
            value, sd = self._measure(name, sd_name, rows, ANGULAR[kind])
            if sd_name == "sd":
                text = tr(
                    "the row has several measurements, so one sd cannot serve. Add the field sd_{name}; if the field sd holds slope distances, map it so.",
                    name=name,
                )
                cells.fault(rows[several[rows] & ~np.isnan(sd)][:1], text)
            kept = ~np.isnan(value) | (kinds[rows] == VECTOR_ROW)
            parts.append((rows[kept], np.full(kept.sum(), int(kind)), value[kept], sd[kept]))
        rows, kind, value, sd = (np.concatenate(columns) for columns in zip(*parts))
        if "type" not in cells and not named:
            cells.missing("type")
        elif typed.any() and "value" not in cells and not self.planned:
            cells.missing("value")
        else:
            blank = np.array([not text for text in cells.texts("type")], bool) & (
                np.bincount(rows, minlength=count) == 0
            )
            cells.fault(
                blank & (use != Use.NO), tr("the row has no type and no measurement. Fill it in, or set use = no.")
            )
            unmeasured = np.unique(rows[np.isnan(value) & (use[rows] != Use.NO) & (not self.planned)])
            cells.fault(
                unmeasured,
                tr(
                    "the value is empty. Enter the measurement, or set use = no; a plan without values is for the pre-analysis."
                ),
            )
        order = np.argsort(rows, kind="stable")
        return rows[order], kind[order], value[order], sd[order]

    def _ends(self, index: PointIndex, rows: np.ndarray, kind: np.ndarray) -> list[np.ndarray]:
        cells, geometry = self.cells, self.cells.table.geometry
        needs = np.zeros(len(cells.table), np.int64)
        np.maximum.at(needs, rows, POINT_COUNT[kind])
        ends = []
        for place, name in enumerate(("station", "target", "backsight")):
            found = index.by_id(cells, name)
            blank = (found == -1) & (needs > place)
            if geometry is not None and place < 2:
                for row in np.flatnonzero(blank & np.isfinite(geometry).all(axis=1)).tolist():
                    found[row], blank[row] = index.by_place(cells, row, geometry[row, 2 * place : 2 * place + 2]), False
            if blank.any() and name not in cells and (geometry is None or place == 2):
                cells.missing(name)
            else:
                cells.fault(blank, tr("the {name} is empty. Fill it in.", name=name))
            ends.append(np.where(POINT_COUNT[kind] > place, found[rows], -1))
        station, target, backsight = ends
        repeated = ((station >= 0) & ((station == target) | (station == backsight))) | (
            (target >= 0) & (target == backsight)
        )
        cells.fault(np.unique(rows[repeated]), tr("the same point is named twice in one observation. Correct the ids."))
        return ends

    def read(self, index: PointIndex, source: int) -> tuple[Observations, Correlations]:
        cells, everything = self.cells, np.arange(len(self.cells.table))
        use = cells.words("use", USES, Use.YES, ", ".join(USE_NAMES))
        fallback = use == FALLBACK
        use[fallback] = Use.YES
        rows, kind, value, sd = self._measurements(use)
        station, target, backsight = self._ends(index, rows, kind)
        cells.fault(
            rows[np.isin(kind, LENGTH) & (value <= 0) & (use[rows] != Use.NO)],
            tr("the distance is zero or less. Correct it, or set use = no."),
        )
        cells.fault(
            rows[(kind == Kind.ZENITH) & np.isfinite(value) & ((value < 0) | (value > math.tau))],
            tr(
                "a zenith angle runs from straight up to a full circle. Correct it; elevation angles must be converted."
            ),
        )
        if may_be_elevation(cells):
            cells.fault(
                rows[
                    (kind == Kind.ZENITH) & (np.abs(np.cos(np.where(np.isfinite(value), value, math.pi / 2))) > STEEP)
                ][:1],
                tr(
                    "the vertical angle is far from a level zenith angle, so it may be counted from the horizon. Convert it, or name the field zenith."
                ),
            )
        cells.fault(
            rows[fallback[rows] & (kind != Kind.BEARING)], tr("only a bearing can be a fallback. Set use = yes or no.")
        )
        line_length = self._lengths("line_length", everything)[rows]
        cells.fault(
            rows[(line_length <= 0) & (kind == Kind.HEIGHT_DIFFERENCE)],
            tr("the line length is zero or less. Correct it, or leave it empty."),
        )
        heights = [
            np.nan_to_num(self._lengths(name, everything))[rows] for name in ("instrument_height", "target_height")
        ]
        sets = np.array([self.sets.setdefault(text, len(self.sets)) for text in cells.texts("set")], np.int64)
        observations = Observations.build(
            kind,
            station,
            target,
            backsight=backsight,
            value=value,
            sd=sd,
            use=use[rows],
            set=sets[rows],
            instrument_height=heights[0],
            target_height=heights[1],
            line_length=line_length,
            group=np.array(cells.texts("group"), object)[rows],
            source=source,
            row=np.asarray(cells.table.rows, np.int64)[rows],
            fallback=fallback[rows],
        )
        observations, notes = in_face_one(cells, observations, rows, [*index.ids, *index.added])
        self.notes += notes
        observations, within = self._vector_covariances(observations, rows)
        between = self._blocks(rows)
        return observations, Correlations(
            np.hstack([within.pairs, between.pairs]), np.append(within.coefficient, between.coefficient)
        )

    def _vector_covariances(self, observations: Observations, rows: np.ndarray) -> tuple[Observations, Correlations]:
        cells = self.cells
        if not any(name in cells for name in COVARIANCES):
            return observations, Correlations()
        components = [np.flatnonzero(observations.kind == kind) for kind in VECTOR]
        whole = np.intersect1d(np.intersect1d(rows[components[0]], rows[components[1]]), rows[components[2]])
        x, y, z = (each[np.isin(rows[each], whole)] for each in components)
        xx, xy, xz, yy, yz, zz = (
            cells.numbers(name, whole) * (1 if cells.unit(name, ("mm2", "m2")) == "m2" else 1e-6)
            for name in COVARIANCES
        )
        sd = observations.sd.copy()
        for component, variance in ((x, xx), (y, yy), (z, zz)):
            cells.fault(whole[variance <= 0], tr("a variance is zero or less. Give it in square millimetres."))
            sd[component] = np.where(variance > 0, np.sqrt(np.abs(variance)), sd[component])
        pairs, mixed = np.hstack([[x, y], [x, z], [y, z]]), np.nan_to_num(np.concatenate([xy, xz, yz]))
        with np.errstate(all="ignore"):
            pairs, coefficient = pairs[:, mixed != 0], (mixed / sd[pairs].prod(axis=0))[mixed != 0]
        cells.fault(
            np.unique(rows[pairs[0, ~(np.abs(coefficient) < 1)]]),
            tr("a covariance needs both its variances, and must be smaller than their mean. Correct them."),
        )
        return replace(observations, sd=sd), Correlations(pairs, coefficient)

    def _blocks(self, rows: np.ndarray) -> Correlations:
        """`correlation` lists a row's coefficients with the block's rows 1, 2, … before it, so rows may be sorted or deleted."""
        cells = self.cells
        if "block" not in cells:
            return Correlations()
        members: dict[str, dict[float, int]] = defaultdict(dict)
        counts, texts = np.bincount(rows, minlength=len(cells.table)), cells.texts("correlation")
        for row, (block, place) in enumerate(zip(cells.texts("block"), cells.numbers("block_row").tolist())):
            if block and (
                counts[row] != 1 or not 1 <= place < 1e9 or place % 1 or members[block].setdefault(place, row) != row
            ):
                cells.fault(
                    row,
                    tr(
                        "a row of a block needs one measurement and a block_row of its own, counted from 1. Correct it."
                    ),
                )
        pairs, coefficients = [], []
        for block_rows in members.values():
            for place, row in block_rows.items():
                try:
                    listed = [float(word) for word in texts[row].replace(",", ".").split()]
                except ValueError:
                    listed = [math.nan]
                if len(listed) not in (0, place - 1) or not all(abs(each) < 1 for each in listed):
                    cells.fault(
                        row,
                        tr(
                            "correlation needs one coefficient between -1 and 1 for each earlier block_row. Correct it."
                        ),
                    )
                    continue
                for other, coefficient in enumerate(listed, 1):
                    if coefficient and other in block_rows:
                        pairs.append((block_rows[other], row))
                        coefficients.append(coefficient)
        return Correlations(np.searchsorted(rows, np.array(pairs, np.int64).reshape(-1, 2).T), np.array(coefficients))
