"""A point's displacements over time. It is drawn from the sheets' columns, so a stored result can show it too."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...geometry.ellipses import round_down
from ...language import tr
from ...monitoring.tracks import SECONDS_A_YEAR
from ...sheets.movements import AXIS_LETTERS, MOVED
from ...sheets.sheet import Column
from .. import svg
from ..colours import BLUE, GREY, INK, ORANGE, RED, SKY

Columns = Mapping[str, Column]

# In pixels.
PANEL_HEIGHT = 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 34, 14, 34, 22  # a panel's margins
_DATE_WIDTH = 70
_NUMBER_WIDTH = 18
_ROOM = 1.08  # the axis runs a little further than the values


class Course(NamedTuple):
    """Along one axis, in millimetres. The `band` is half the confidence interval. The first epoch is the zero of all."""

    title: str
    times: np.ndarray
    shifts: np.ndarray
    band: np.ndarray
    moved: np.ndarray
    velocity: float
    sd: float
    offset: float


class Track(NamedTuple):
    """`times` are those of all epochs: years from the first, or their numbers where they have no dates."""

    name: str
    times: np.ndarray
    labels: Sequence[str]
    courses: Sequence[Course]
    is_unsteady: bool


def track_of(name: str, displacements: Columns, tracks: Columns, epochs: Columns) -> Track:
    """From the columns of these three sheets. A point that was never compared has no courses."""
    dates = epochs["date"].values.tolist()
    times, labels = epochs["epoch"].values - 1.0, [str(number) for number in epochs["epoch"].values.tolist()]
    if all(dates):
        moments = [datetime.fromisoformat(date) for date in dates]
        times = np.array([(moment - moments[0]).total_seconds() for moment in moments]) / SECONDS_A_YEAR
        is_one_day = moments[0].date() == moments[-1].date()
        labels = [moment.strftime("%H:%M") if is_one_day else moment.date().isoformat() for moment in moments]
    of_point, own = displacements["id"].values == name, np.flatnonzero(tracks["id"].values == name)
    courses = []
    for letter, title in zip(AXIS_LETTERS, (tr("East"), tr("North"), tr("Height"))):
        rows = np.flatnonzero(of_point & np.isfinite(displacements[f"d_{letter}_mm"].values))
        if not len(rows):
            continue
        of_rows = {field: column.values[rows] for field, column in displacements.items()}
        velocity, sd, offset = (float(tracks[f"{field}_{letter}_mm"].values[own[0]]) for field in ("v", "sd_v", "line"))
        courses.append(
            Course(
                title,
                times=np.append(0, times[of_rows["epoch"] - 1]),
                shifts=np.append(0, of_rows[f"d_{letter}_mm"]),
                band=np.append(0, of_rows[f"sd_{letter}_mm"] * of_rows["interval"]),
                moved=np.append(False, of_rows["in_height" if letter == "h" else "in_plan"] == MOVED),
                velocity=velocity,
                sd=sd,
                offset=offset,
            )
        )
    return Track(name, times, labels, courses, bool((tracks["steady"].values[own] == "no").any()))


def track_chart(track: Track, width: int = svg.WIDTH, stacked: bool = False, panel_height: int = PANEL_HEIGHT) -> str:
    """A panel for each axis, all at one scale: side by side, or `stacked`. Empty if there is none."""
    if not track.courses:
        return ""
    count = len(track.courses)
    panel_width = width if stacked else width / count
    low = min(min(float((each.shifts - each.band).min()) for each in track.courses), 0)
    high = max(max(float((each.shifts + each.band).max()) for each in track.courses), 0)
    margin = max(high - low, 0.1) * (_ROOM - 1)
    elements = []
    for place, course in enumerate(track.courses):
        left, top = (0, place * panel_height) if stacked else (place * panel_width, 0)
        panel = _Panel(
            left + _LEFT,
            top + _TOP,
            left + panel_width - _RIGHT,
            top + panel_height - _BOTTOM,
            float(track.times[-1]),
            low - margin,
            high + margin,
        )
        elements += [*_axes(panel, track), *_course(panel, course), *_titles(panel, track, course)]
    return svg.drawing(
        panel_height * (count if stacked else 1), elements, tr("Displacements of {name}", name=track.name), width
    )


class _Panel(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float
    last_time: float
    low: float
    high: float

    def x(self, time: float) -> float:
        return self.left + 6 + (self.right - self.left - 12) * time / (self.last_time or 1)

    def y(self, millimetres: float) -> float:
        return self.bottom - (self.bottom - self.top) * (millimetres - self.low) / (self.high - self.low)

    def line(self, times: np.ndarray, values: np.ndarray) -> list[tuple[float, float]]:
        return [(self.x(time), self.y(value)) for time, value in zip(times.tolist(), values.tolist())]


def _axes(panel: _Panel, track: Track) -> list[str]:
    step = round_down((panel.high - panel.low) / 2.5)
    ticks = [step * count for count in range(math.ceil(panel.low / step), math.floor(panel.high / step) + 1)]
    elements = [
        svg.path([[(panel.left, panel.y(tick)), (panel.right, panel.y(tick))] for tick in ticks], GREY, 0.3),
        svg.path([[(panel.left, panel.y(0)), (panel.right, panel.y(0))]], INK, 0.7),
        svg.path(
            [[(panel.x(time), panel.bottom), (panel.x(time), panel.bottom + 4)] for time in track.times], INK, 0.7
        ),
        svg.path([[(panel.left, panel.top), (panel.left, panel.bottom), (panel.right, panel.bottom)]], INK, 0.7),
        *(svg.text(panel.left - 4, panel.y(tick) + 4, f"{tick:.6g}".replace("-", "−"), "end") for tick in ticks),
    ]
    # The first and the last epoch are named, and those between where there is room.
    needed = _DATE_WIDTH if len(track.labels[-1]) > 3 else _NUMBER_WIDTH
    y, taken = panel.bottom + 15, panel.left + needed - 8
    elements += [svg.text(panel.left - 8, y, track.labels[0]), svg.text(panel.right + 8, y, track.labels[-1], "end")]
    for time, label in zip(track.times[1:-1].tolist(), track.labels[1:-1]):
        if taken < panel.x(time) - needed / 2 and panel.x(time) + needed / 2 < panel.right + 8 - needed:
            elements.append(svg.text(panel.x(time), y, label, "middle"))
            taken = panel.x(time) + needed / 2
    return elements


def _course(panel: _Panel, course: Course) -> list[str]:
    upper, lower = (panel.line(course.times, course.shifts + sign * course.band) for sign in (1, -1))
    places = panel.line(course.times, course.shifts)
    elements = [svg.path([upper + lower[::-1]], "none", 0, fill=SKY, attributes='fill-opacity="0.3"')]
    if math.isfinite(course.velocity) and len(places) > 2:
        times = np.linspace(0, course.times[-1], 50)
        fitted = course.offset + course.velocity * times
        within = (fitted >= panel.low) & (fitted <= panel.high)
        if within.any():
            ends = np.flatnonzero(within)[[0, -1]]
            elements.append(
                svg.path([panel.line(times[ends], fitted[ends])], ORANGE, 1.3, attributes='stroke-dasharray="5 3"')
            )
    elements.append(svg.path([places], BLUE, 1.4))
    return elements + [svg.dot(x, y, 3, RED if moved else BLUE) for (x, y), moved in zip(places, course.moved.tolist())]


def _titles(panel: _Panel, track: Track, course: Course) -> list[str]:
    elements = [
        svg.text(panel.left, panel.top - 19, tr("{name}: {axis} [mm]", name=track.name[:20], axis=course.title))
    ]
    if math.isfinite(course.velocity):
        text = tr("mean {value} ± {sd:.1f} mm/year") if track.is_unsteady else tr("{value} ± {sd:.1f} mm/year")
        value = f"{round(course.velocity, 1) + 0.0:+.1f}".replace("-", "−")
        elements.append(svg.text(panel.left, panel.top - 6, text.format(value=value, sd=course.sd), colour=BLUE))
    return elements


def chart_key(confidence: float) -> str:
    return tr(
        "The band is the {confidence:g} % confidence interval of each displacement from the first epoch. A red dot is a significant "
        "movement in plan, or in height. The dashed line is the velocity, given with its sd; “mean” marks a point that does not move steadily.",
        confidence=confidence,
    )
