"""All closures of a network, judged."""

from __future__ import annotations

import weakref
from dataclasses import replace

from ...adjustment.result import Result
from ...network.model import Network, Use
from ..snooping import blunders_of
from .closure import LEVELLING, TRAVERSE, Closures, judged
from .culprits import culprits_of
from .levelling import level_closures
from .survey import Survey
from .traverses import traverse_closures

MOST_EXPLAINED = 20  # failing traverses, worst first; more than these have a common cause

# By the id of a result, while it lives: its report, summary, layer and JSON all ask.
_remembered: dict[int, Closures] = {}


def find_closures(survey: Survey) -> Closures:
    traverses, traverses_in_part = traverse_closures(survey.with_distant_marks())
    levelled, levelling_in_part = level_closures(survey)
    count = len(traverses) + len(levelled)
    found = [judged(closure, survey.settings, count) for closure in levelled]
    traverses = [(judged(closure, survey.settings, count), traverse) for closure, traverse in traverses]
    for rank, (closure, traverse) in enumerate(sorted(traverses, key=lambda each: -each[0].severity)):
        # Within what the precision predicts there is no blunder to find, whatever the user's limit.
        is_explained = rank < MOST_EXPLAINED and not closure.passes_test
        found.append(replace(closure, culprits=culprits_of(traverse)) if is_explained else closure)
    in_part = {TRAVERSE: traverses_in_part, LEVELLING: levelling_in_part}
    return Closures(sorted(found, key=lambda each: -each.severity), tuple(kind for kind in in_part if in_part[kind]))


def closures_of(result: Result) -> Closures:
    """A pre-analysis has none."""
    if result.planned:
        return Closures()
    key = id(result)
    if key not in _remembered:
        survey = Survey.of(_as_measured(result), result.settings, result.frame, result.solution.estimate.positions)
        _remembered[key] = find_closures(survey)
        weakref.finalize(result, _remembered.pop, key, None)
    return _remembered[key]


def _as_measured(result: Result) -> Network:
    """With the gross blunders that had to be left out, unless the user asked to have blunders removed."""
    removed = [each.row for each in blunders_of(result) if each.removed]
    if not removed or result.settings.snoop or result.settings.robust:
        return result.network
    use = result.network.observations.use.copy()
    use[removed] = Use.YES
    return result.network.with_observations(use=use)
