"""The sheets of a monitoring: displacements, arrows with their ellipses, height changes, tracks and epochs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from datetime import timedelta

import numpy as np

from ..geometry.ellipses import outlines
from ..language import tr
from ..monitoring.comparison import Comparison
from ..monitoring.monitor import Monitoring
from ..monitoring.movements import Movements, Test
from ..network.epochs import date_text
from ..network.model import only_where
from ..network.units import modulo
from .columns import description_column, ellipse_columns, magnify_column
from .shapes import ellipse_legend, magnification, placed, usual_sight
from .sheet import LINE, NONE, POINT, POLYGON, Column, Legend, Sheet, text

ARROW_SHARE = 0.55  # of a usual sight: all but the longest arrows end before the next point
WIDEST_SPACING = 0.3  # of the extent; in a network of long sights across it, arrows would otherwise cover it
NARROWEST_SPACING = 1 / 12  # in a wide one, arrows sized by the sights would be too small to see
MOVED, POSSIBLY_MOVED, NOT_SIGNIFICANT, NOT_TESTED = "moved", "possibly moved", "not significant", "not tested"
LIMIT_NAMES = np.array(["within", "warning", "alarm"], object)
AXIS_LETTERS = "enh"


def verdicts_of(test: Test) -> np.ndarray:
    """A point has `moved` if it fails the test that holds for all points together, and `possibly` if only its own."""
    conditions = [test.significant_among_all, test.significant, np.isfinite(test.value)]
    return np.select(conditions, [MOVED, POSSIBLY_MOVED, NOT_SIGNIFICANT], NOT_TESTED).astype(object)


def stable_names(comparison: Comparison) -> np.ndarray:
    """`yes`, `no`, or which of its two is held where a point has both."""
    stable = comparison.stable
    is_whole = stable.any(axis=1) & (stable == comparison.compared).all(axis=1)
    return np.select([is_whole, stable[:, 0], stable[:, 1]], ["yes", "position", "height"], "no").astype(object)


def arrow_magnification(monitoring: Monitoring) -> float:
    """One for all epochs, and for arrows and ellipses alike."""
    if monitoring.settings.magnification:
        return monitoring.settings.magnification
    places = monitoring.positions[monitoring.compared, :2]
    places = places[np.isfinite(places[:, 0])]
    extent = float(np.ptp(places, axis=0).max()) if len(places) else 0.0
    spacing = np.clip(usual_sight(monitoring.epochs[0].result), NARROWEST_SPACING * extent, WIDEST_SPACING * extent)
    reaches = [each.movements.lengths_in_plan + each.movements.ellipses[:, 0] for each in monitoring.comparisons]
    return magnification(float(spacing), np.fmax.reduce(reaches), ARROW_SHARE)


class MovementSheets:
    """Those of the displacements have a row for each point in each later epoch."""

    def __init__(self, monitoring: Monitoring) -> None:
        self._monitoring = monitoring
        self._magnify = arrow_magnification(monitoring)
        self._own_points = [np.flatnonzero(each.compared.any(axis=1)) for each in monitoring.comparisons]
        self._points = np.concatenate(self._own_points)
        self._places = monitoring.epochs[0].result.drawn
        self._shifts = self._gathered(lambda each: each.movements.shifts)
        self._columns = {column.name: column for column in self._all_columns()}

    def named(self, names: Collection[str]) -> dict[str, Sheet]:
        """Without those that would be empty."""
        makers = {
            "tracks": self.tracks,
            "ellipses": self.ellipses,
            "arrows": self.arrows,
            "heights": self.heights,
            "displacements": self.displacements,
            "epochs": self.epochs,
        }
        sheets = {name: make() for name, make in makers.items() if name in names}
        return {name: sheet for name, sheet in sheets.items() if len(sheet)}

    def _gathered(self, values: Callable[[Comparison], np.ndarray]) -> np.ndarray:
        return np.concatenate([values(each)[own] for each, own in zip(self._monitoring.comparisons, self._own_points)])

    def _of_movements(self, values: Callable[[Movements], np.ndarray]) -> np.ndarray:
        return self._gathered(lambda each: values(each.movements))

    def _by_epoch(self, values: Sequence[object], kind: type) -> np.ndarray:
        return np.repeat(np.array(values, kind), [len(own) for own in self._own_points])

    def _all_columns(self) -> list[Column]:
        monitoring, points = self._monitoring, self._points
        network, units = monitoring.network, monitoring.network.units
        east, north, height = np.column_stack([self._places, monitoring.epochs[0].result.coordinates[:, 2]])[points].T
        is_reference = self._gathered(lambda each: each.candidates.any(axis=1))
        limits = LIMIT_NAMES[self._of_movements(lambda each: each.against(monitoring.options.limits))]
        has_limit = np.isfinite(self._shifts).any(axis=1) & monitoring.options.limits.are_set
        heading = modulo(np.arctan2(self._shifts[:, 0], self._shifts[:, 1])) / units.radians
        intervals = [each.movements.interval_factor for each in monitoring.comparisons]
        return [
            Column("id", tr("Point"), network.points.ids[points]),
            *self._time_columns(),
            Column("role", tr("Role"), np.where(is_reference, "reference", "object").astype(object)),
            Column("stable", tr("Held as stable"), self._gathered(stable_names)),
            *_by_axis("d_{}_mm", (tr("Δ east [mm]"), tr("Δ north [mm]"), tr("Δ height [mm]")), self._shifts),
            Column("d_plan_mm", tr("Δ in plan [mm]"), np.hypot(*self._shifts[:, :2].T) * 1000),
            Column("heading", tr("Heading [{unit}]", unit=units.decimal_angle), heading),
            *_by_axis(
                "sd_{}_mm",
                (tr("sd east [mm]"), tr("sd north [mm]"), tr("sd height [mm]")),
                self._of_movements(lambda each: each.sd),
            ),
            Column("interval", tr("Confidence interval over sd"), self._by_epoch(intervals, float)),
            *self._test_columns(),
            Column("limit", tr("Against your limits"), only_where(has_limit, limits)),
            Column("east", tr("East [{unit}]", unit=units.coordinate), east),
            Column("north", tr("North [{unit}]", unit=units.coordinate), north),
            Column("height", tr("Height [{unit}]", unit=units.height), height),
            description_column(network.points.take(points)),
        ]

    def _time_columns(self) -> list[Column]:
        """An epoch holds `until` the next, and the last for as long as the one before it."""
        monitoring = self._monitoring
        later = [each.later for each in monitoring.comparisons]
        dates = [each.epoch.date for each in monitoring.epochs if each.epoch.date is not None]
        begins: Sequence[str | None] = [None] * len(later)
        ends = begins
        if monitoring.has_dates:
            dates.append(dates[-1] + (dates[-1] - dates[-2] or timedelta(days=1)))
            begins, ends = ([date_text(dates[epoch + step]) for epoch in later] for step in (0, 1))
        return [
            Column("epoch", tr("Epoch"), self._by_epoch([epoch + 1 for epoch in later], np.int64)),
            Column("date", tr("Date"), self._by_epoch(begins, object)),
            Column("until", tr("Latest epoch until"), self._by_epoch(ends, object)),
            Column("latest", tr("Is the latest epoch"), self._by_epoch([epoch == later[-1] for epoch in later], bool)),
        ]

    def _test_columns(self) -> list[Column]:
        of = self._of_movements
        return [
            Column("verdict", tr("Verdict"), of(lambda each: verdicts_of(each.whole))),
            Column("test_value", tr("Test value"), of(lambda each: each.whole.value)),
            Column("critical", tr("Limit of one test"), of(lambda each: each.whole.critical)),
            Column("crit_all", tr("Limit for all points"), of(lambda each: each.whole.critical_for_all)),
            Column("detect_mm", tr("Smallest detectable [mm]"), of(lambda each: each.whole.detectable) * 1000),
            Column("in_plan", tr("Verdict in plan"), of(lambda each: _verdicts_or_none(each.in_plan))),
            Column("test_plan", tr("Test value in plan"), of(lambda each: each.in_plan.value)),
            Column("detect_p_mm", tr("Detectable in plan [mm]"), of(lambda each: each.in_plan.detectable) * 1000),
            Column("in_height", tr("Verdict in height"), of(lambda each: _verdicts_or_none(each.in_height))),
            Column("test_h", tr("Test value in height"), of(lambda each: each.in_height.value)),
            Column("detect_h_mm", tr("Detectable in height [mm]"), of(lambda each: each.in_height.detectable) * 1000),
        ]

    def _some_columns(self, rows: np.ndarray, *names: str) -> list[Column]:
        chosen = [self._columns[name] for name in ("id", "epoch", "date", "until", "latest", *names, "limit")]
        return [column._replace(values=column.values[rows]) for column in chosen]

    def _rows_with(self, axis: int) -> np.ndarray:
        """Those that have a displacement along it, and a place to draw it."""
        return np.flatnonzero(np.isfinite(self._shifts[:, axis] + self._places[self._points, 0]))

    def _placed(self, points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        monitoring = self._monitoring
        return placed(monitoring.frame, monitoring.positions[points], offsets * self._magnify, monitoring.north[points])

    def _magnified(self) -> Legend:
        return Legend(label=tr("× {factor:.10g} magnified", factor=self._magnify))

    def displacements(self) -> Sheet:
        return Sheet(
            "displacements", tr("Displacements"), POINT, list(self._columns.values()), self._places[self._points, None]
        )

    def arrows(self) -> Sheet:
        rows = self._rows_with(0)
        columns = self._some_columns(rows, "d_e_mm", "d_n_mm", "d_plan_mm", "heading", "in_plan")
        shifts = self._shifts[rows, :2]
        shapes = self._placed(self._points[rows], np.stack([np.zeros_like(shifts), shifts], axis=1))
        columns.append(magnify_column(len(rows), self._magnify))
        return Sheet("movement_arrows", tr("Movement in plan"), LINE, columns, shapes, self._magnified())

    def ellipses(self) -> Sheet:
        """Each lies about the tip of its arrow."""
        rows, settings = self._rows_with(0), self._monitoring.settings
        ellipses = self._of_movements(lambda each: each.ellipses)[rows]
        columns = self._some_columns(rows, "in_plan")
        columns += ellipse_columns(ellipses, self._monitoring.network.units, settings.confidence, self._magnify)
        shapes = self._placed(self._points[rows], outlines(ellipses) + self._shifts[rows, None, :2])
        legend = Legend(label=ellipse_legend(settings.confidence, self._magnify))
        return Sheet("movement_ellipses", tr("Confidence ellipses"), POLYGON, columns, shapes, legend)

    def heights(self) -> Sheet:
        rows = self._rows_with(2)
        columns = self._some_columns(rows, "d_h_mm", "sd_h_mm", "in_height", "detect_h_mm")
        legend = Legend(largest=float(np.abs(self._shifts[rows, 2]).max(initial=0)) * 1000)
        return Sheet(
            "height_changes", tr("Height changes"), POINT, columns, self._places[self._points[rows], None], legend
        )

    def tracks(self) -> Sheet:
        """A row for each point. Its line stays where it is in an epoch that lacks the point."""
        monitoring = self._monitoring
        points, velocities = monitoring.compared, monitoring.velocities
        shifts = np.array([each.movements.shifts[points] for each in monitoring.comparisons])
        count = np.isfinite(shifts).any(axis=2).sum(axis=0) + 1
        is_judged = (count > 2) & np.isfinite(velocities.value[points]).any(axis=1)
        columns = [
            Column("id", tr("Point"), monitoring.network.points.ids[points]),
            Column("epochs", tr("Epochs"), count.astype(np.int64)),
            *_by_axis(
                "v_{}_mm",
                (tr("East [mm/year]"), tr("North [mm/year]"), tr("Height [mm/year]")),
                velocities.value[points],
            ),
            *_by_axis(
                "sd_v_{}_mm",
                (tr("sd east [mm/year]"), tr("sd north [mm/year]"), tr("sd height [mm/year]")),
                velocities.sd[points],
            ),
            Column(
                "steady",
                tr("Fits a steady rate"),
                only_where(is_judged, np.where(velocities.unsteady[points], "no", "yes")),
            ),
            *_by_axis(
                "line_{}_mm",
                (tr("Line starts east [mm]"), tr("Line starts north [mm]"), tr("Line starts up [mm]")),
                velocities.offset[points],
            ),
            magnify_column(len(points), self._magnify),
        ]
        shapes = self._placed(points, track_offsets(monitoring)[points])
        shapes[np.isnan(shifts[:, :, 0]).all(axis=0)] = np.nan
        return Sheet("tracks", tr("Tracks and velocities"), LINE, columns, shapes, self._magnified())

    def epochs(self) -> Sheet:
        epochs = self._monitoring.epochs
        results = [each.result for each in epochs]

        def counts(values: Sequence[int]) -> np.ndarray:
            return np.array(values, np.int64)

        columns = [
            Column("epoch", tr("Epoch"), np.arange(1, len(epochs) + 1, dtype=np.int64)),
            Column("name", tr("Name"), text(each.epoch.name for each in epochs)),
            Column(
                "date",
                tr("Date"),
                np.array([each.epoch.date and date_text(each.epoch.date) for each in epochs], object),
            ),
            Column("points", tr("Points"), counts([each.measured.any(axis=1).sum() for each in epochs])),
            Column("observed", tr("Observations"), counts([each.used.sum() for each in results])),
            Column("defect", tr("Defect"), counts([each.defect for each in results])),
            Column("dof", tr("Redundancy"), counts([each.dof for each in results])),
            Column("ratio", tr("Sigma ratio"), np.array([each.sigma_ratio for each in results], float)),
            Column("fit", tr("Global test"), text(each.global_test for each in results)),
            Column("suspects", tr("Suspects"), counts([(each.suspect & each.used).sum() for each in results])),
            Column("unused", tr("Not used"), counts([(~each.used).sum() for each in results])),
        ]
        return Sheet("epochs", tr("Epochs"), NONE, columns)


def track_offsets(monitoring: Monitoring) -> np.ndarray:
    """(point, epoch, east and north), from nothing at the first epoch."""
    offsets = [np.zeros((len(monitoring.positions), 2))]
    for shifts in (each.movements.shifts[:, :2] for each in monitoring.comparisons):
        offsets.append(np.where(np.isnan(shifts), offsets[-1], shifts))
    return np.stack(offsets, axis=1)


def _verdicts_or_none(test: Test) -> np.ndarray:
    return only_where(np.isfinite(test.value), verdicts_of(test))


def _by_axis(name: str, aliases: Sequence[str], metres: np.ndarray) -> list[Column]:
    return [
        Column(name.format(letter), alias, values * 1000)
        for letter, alias, values in zip(AXIS_LETTERS, aliases, metres.T)
    ]
