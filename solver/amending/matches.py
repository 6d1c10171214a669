"""Ids that new files share with a network, or nearly so, and whether they are the same marks."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..adjustment.model import needed_dimensions
from ..arrays import groups
from ..geometry.similarity import fit_similarity
from ..language import mark, tr
from ..network.model import HEADINGS, OBSERVED_COORDINATES, Network, Points, Role, Use
from ..network.settings import Settings
from .figures import own_figure, parts_of
from .ties import STRETCH

SAME, APART, REPLACE = "same", "apart", "replace"
ANSWERS = {SAME: mark("One point"), APART: mark("Two points"), REPLACE: mark("One point, with the file's values")}
ELSEWHERE = 0.5  # metres: start values from two days' sights agree better than this
OTHER_LEVEL = 0.2  # metres, likewise
MOST_TRIED = 8  # shared points whose pairs are tried for laying the new figure onto the old one


class Match(NamedTuple):
    """A question about the id `name` in the files. The first of `choices` holds until the user gives another answer."""

    name: str
    other: str
    text: str
    choices: tuple[str, ...]
    is_doubtful: bool

    def answer(self, answers: Mapping[str, str]) -> str:
        return answers[self.name] if answers.get(self.name) in self.choices else self.choices[0]


def _spelling(name: str) -> tuple[str, ...]:
    """Without letter case, punctuation and leading zeros. `1.1` and `11` stay apart."""
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def near_matches(names: Iterable[str], known: Iterable[str]) -> list[Match]:
    """Each of `names` that is spelt almost like a `known` id, or like an earlier one of them."""
    first_of: dict[tuple[str, ...], str] = {}
    for name in known:
        first_of.setdefault(_spelling(name), name)
    matches = []
    for name in names:
        other = first_of.setdefault(_spelling(name), name)
        if other != name and _spelling(name):
            text = tr("It is spelt almost like {other}.", other=other)
            matches.append(Match(name, other, text, (APART, SAME), is_doubtful=True))
    return matches


def shared_ids(survey: Network, positions: np.ndarray, added: Network, settings: Settings) -> list[Match]:
    """`added` has the survey's points first, and only the new observations. `positions` are the survey's, in metres."""
    rows = added.observations
    usable = (rows.use != Use.NO) & np.isfinite(rows.value) & ~rows.fallback & ~rows.are(*OBSERVED_COORDINATES)
    count = len(survey.points)
    in_plan, in_height = np.full(count, np.nan), np.full(count, np.nan)
    if usable.any():
        alone = Network(Points.build(added.points.ids), rows.take(np.flatnonzero(usable)))
        own = own_figure(alone, settings)
        in_plan = _gaps_in_plan(alone, own[:count, :2], positions[:, :2])
        in_height = _gaps_in_height(alone, own[:count, 2], positions[:, 2], survey.points.role[:, 1] != Role.NEW)
    sighted = {point for each in (rows, survey.observations) for point in (*each.target, *each.backsight)}
    matches = []
    for point in np.unique(rows.ends[rows.ends < count]).tolist():
        is_free_station = point not in sighted and (survey.points.role[point] == Role.NEW).all()
        matches.append(_match(survey.points.ids[point], in_plan[point], in_height[point], is_free_station))
    return matches


def _match(name: str, in_plan: float, in_height: float, is_free_station: bool) -> Match:
    """Only a station that nothing sights is taken for another mark. Any other misfit may be a blunder, and must show."""
    if in_plan > 0:
        text = tr("The new sights put it {gap:.2f} m from its place in the job.", gap=in_plan)
        return Match(name, name, text, (APART, SAME) if is_free_station else (SAME, APART), is_doubtful=True)
    if in_height > 0:
        text = tr("The new sights put it {gap:.2f} m off its height in the job.", gap=in_height)
        return Match(name, name, text, (SAME, APART), is_doubtful=True)
    text = tr("It fits.") if in_plan == 0 or in_height == 0 else tr("Nothing can check it yet.")
    return Match(name, name, text, (SAME, APART), is_doubtful=False)


def _parts(network: Network, dimension: int, usable: np.ndarray) -> list[np.ndarray]:
    """The usable points that the observations join, part by part. Each part lies in a frame of its own."""
    rows, part = network.observations, parts_of(network, dimension)
    points = np.flatnonzero(usable & needed_dimensions(rows, len(part))[: len(usable), dimension])
    return [points[members] for members in groups(part[points]) if len(members) > 1]


def _gaps_in_plan(alone: Network, own: np.ndarray, known: np.ndarray) -> np.ndarray:
    """0 for a point that fits, and NaN for one that nothing checks."""
    gaps = np.full(len(known), np.nan)
    rows = alone.observations
    for points in _parts(alone, 0, np.isfinite(own[:, 0] + known[:, 0])):
        allowed = ELSEWHERE + STRETCH * np.ptp(own[points], axis=0).max()
        figures = [own[points]] if rows.are(*HEADINGS).any() else [own[points], own[points, ::-1]]
        tried = [gaps for figure in figures for gaps in _gaps_on_each_pair(figure, known[points])]
        best = min(tried, key=lambda each: np.minimum(each, allowed).sum())
        gaps[points] = np.where(best > allowed, best, 0.0) * (2 if len(points) == 2 else 1)
    return gaps


def _gaps_on_each_pair(figure: np.ndarray, known: np.ndarray) -> Sequence[np.ndarray]:
    pairs = itertools.combinations(range(min(len(figure), MOST_TRIED)), 2)
    motions = (fit_similarity(figure[list(pair)], known[list(pair)], scale=False) for pair in pairs)
    return [np.hypot(*(motion(figure) - known).T) for motion in motions]


def _gaps_in_height(alone: Network, own: np.ndarray, known: np.ndarray, is_control: np.ndarray) -> np.ndarray:
    gaps = np.full(len(known), np.nan)
    for points in _parts(alone, 1, np.isfinite(own + known)):
        rises = known[points] - own[points]
        trusted = np.sort(rises[is_control[points]] if is_control[points].any() else rises)
        misses = np.abs(rises - trusted[len(trusted) // 2])
        gaps[points] = np.where(misses > OTHER_LEVEL, misses, 0.0)
    return gaps
