"""What a surveyor must know before trusting a comparison, the weightiest first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import Finding
from ..language import listing, tr
from ..network.model import Network
from . import stations
from .comparison import Comparison, Roles
from .free_epochs import FreeEpoch
from .options import Options

MOST_NAMED = 30  # points of a set that the user may want to choose
TOO_CLOSE_A_FIT = 0.1  # a sigma ratio that cautious standard deviations no longer explain
# These concern a datum or start values, on which no displacement depends.
_OF_THE_DATUM = {
    *("free", "unobserved", "partial_control", "missing_datum", "several_datums"),
    *("stored_datum", "stored_ties", "stored_shift", "against_rough", "no_roles"),
    *("feet_or_metres", "ground_or_grid", "scale_misfit", "blamed_control", "coincident_points"),
}


def remarks_on(
    epochs: Sequence[FreeEpoch], comparisons: Sequence[Comparison], roles: Roles, options: Options
) -> list[Finding]:
    def of_comparisons(remarks: Callable[[_Remarks], Iterator[Finding]]) -> list[Finding]:
        found = [list(remarks(_Remarks(epochs, each, roles, options))) for each in comparisons]
        return _with_their_epochs(found, epochs[1:])

    return [
        *_with_their_epochs([list(_on_fit(each)) for each in epochs], epochs, always=True),
        *of_comparisons(_Remarks.on_the_datum),
        *of_comparisons(_Remarks.on_the_precision),
        *_with_their_epochs(
            [[each for each in epoch.result.findings if each.code not in _OF_THE_DATUM] for epoch in epochs], epochs
        ),
        *of_comparisons(_Remarks.on_the_points),
    ]


def _with_their_epochs(
    found: Sequence[Sequence[Finding]], epochs: Sequence[FreeEpoch], always: bool = False
) -> list[Finding]:
    """Each once, behind the epochs that it concerns, unless it concerns all."""
    labels_of = defaultdict(list)
    for findings, epoch in zip(found, epochs):
        for finding in dict.fromkeys(replace(each, observations=()) for each in findings):
            labels_of[finding].append(epoch.epoch.label)
    named = []
    for finding, labels in labels_of.items():
        text = tr("Epoch {name}: {text}") if len(labels) == 1 else tr("Epochs {name}: {text}")
        is_of_all = len(labels) == len(epochs) and not always
        named.append(
            finding if is_of_all else replace(finding, text=text.format(name=listing(labels), text=finding.text))
        )
    return named


def _on_fit(epoch: FreeEpoch) -> Iterator[Finding]:
    result = epoch.result
    rows = np.flatnonzero(result.suspect & result.used)
    rows = rows[np.argsort(-np.nan_to_num(result.test_values[rows]), kind="stable")]
    if len(rows):
        text = tr(
            "Observations fail their test, and a blunder can pass for a movement: {names}. "
            "Correct the worst, switch it off, or use data snooping (--snoop)."
        )
        points = result.network.names(np.unique(result.network.observations.ends[:, rows]))
        yield Finding(
            "epoch_suspects", text.format(names=listing([result.network.describe(row) for row in rows], 4)), points
        )
    elif result.global_test == "too large":
        text = tr(
            "The corrections are {ratio:.2f} times as large as the stated precision expects, which fails the global test."
        )
        yield Finding("epoch_fit", text.format(ratio=result.sigma_ratio))


class _Remarks:
    def __init__(self, epochs: Sequence[FreeEpoch], comparison: Comparison, roles: Roles, options: Options) -> None:
        self.earlier, self.later = epochs[comparison.earlier], epochs[comparison.later]
        self.network: Network = self.earlier.epoch.network
        self.comparison, self.roles, self.options = comparison, roles, options

    def _about(self, code: str, text: str, marked: np.ndarray, most: int = 8) -> Iterator[Finding]:
        """Nothing if no point is marked."""
        if names := self.network.names(marked.any(axis=1) if marked.ndim > 1 else marked):
            yield Finding(code, text.format(names=listing(names, most)), names)

    def on_the_datum(self) -> Iterator[Finding]:
        comparison = self.comparison
        yield from self._on_a_common_cause()
        test = comparison.congruence["stable"]
        if test.fails:
            text = tr(
                "The points that are held as stable did not keep their shape: the test value is {value:.2f}, and its limit {limit:.2f}. "
                "Some of them moved a little, or the precision is too hopeful. All displacements share that error.",
                value=test.test_value,
                limit=test.critical,
            )
            yield Finding("not_congruent", text, self.network.names(comparison.stable.any(axis=1)))
        for rival in comparison.rivals if comparison.cause is None else ():
            text = tr(
                "Another group could be the stable one, since it kept its own shape too: {names}. "
                "The measurements cannot tell which group moved. If you know that this one stood still, choose it as stable (--stable)."
            )
            yield from self._about("rival_group", text, rival.stable & ~comparison.stable, MOST_NAMED)
        untested = comparison.stable & ~np.isfinite(comparison.movements.shifts[:, 1:])
        text = tr(
            "The datum needs {names}, so nothing tests whether they moved. If they did, it shows at the other points. Add reference points."
        )
        yield from self._about("datum_untested", text, untested)
        if self.roles.reference.any() and not comparison.is_chosen:
            text = tr(
                "The reference points cannot fix the datum of {names}, so all of these were candidates for the stable set. Give more points the role datum."
            )
            yield from self._about(
                "few_references", text, comparison.candidates & ~self.roles.reference.any(axis=1, keepdims=True)
            )
        if comparison.near_ties:
            differing = np.any([each.stable != comparison.stable for each in comparison.near_ties], axis=0)
            text = tr("The choice of the stable points was close: a set that differs in {names} fits almost as well.")
            yield from self._about("near_tie", text, differing)

    def _on_a_common_cause(self) -> Iterator[Finding]:
        cause = self.comparison.cause
        if cause is None:
            return
        if cause.scale is not None:
            text = tr(
                "The scale changed between the epochs by {value:+.1f} ppm (sd {sd:.1f}), which passes for movement. "
                "With the scale free, {stable} of {searched} reference points keep their shape. "
                "Check the instrument's ppm and the weather data, or free the scale (--free-scale)."
            )
            figures = {"value": cause.scale.value * 1e6, "sd": cause.scale.sd * 1e6}
            yield Finding("scale_change", text.format(**figures, stable=cause.stable, searched=cause.searched))
        elif not cause.is_scale:
            text = tr(
                "The reference points are shifted or turned as a whole, as if the epochs had different datums. "
                "With the datum free, {stable} of {searched} keep their shape. "
                "Unless the whole site moved, free the datum (--free-datum)."
            )
            yield Finding("datum_change", text.format(stable=cause.stable, searched=cause.searched))

    def on_the_precision(self) -> Iterator[Finding]:
        variances = self.comparison.variances
        if variances.differ:
            text = tr(
                "The two epochs are not equally precise: their variance factors differ by {ratio:.2f} times, and the limit is {limit:.2f}. "
                "The tests use the mean of both. Look for a blunder, or state the precision of each epoch."
            )
            yield Finding("variances_differ", text.format(ratio=variances.ratio, limit=variances.critical))
        if variances.used.dof is not None and variances.used.factor < TOO_CLOSE_A_FIT**2:
            text = tr(
                "The epochs fit over ten times better than stated, and that fit scales the tests, so that tiny shifts are significant. "
                "Scale the precision by the stated sd instead (--sigma apriori)."
            )
            yield Finding("close_fit", text)
        observed = [each.result for each in (self.earlier, self.later) if not each.epoch.is_list]
        if any(not result.dof for result in observed):
            text = tr("An epoch has no redundancy, so any blunder in it shows as a movement. Measure each point twice.")
            yield Finding("unchecked_movement", text)
        else:
            unchecked = np.zeros(len(self.network.points), bool)
            for result in observed:
                unchecked[
                    result.network.observations.target[result.unchecked & (result.network.observations.target >= 0)]
                ] = True
            text = tr(
                "These points seem to have moved, but rest on observations that nothing checks, so a blunder would look the same: {names}. Measure them again."
            )
            yield from self._about(
                "unchecked_movement", text, unchecked & self.comparison.movements.whole.significant_among_all
            )
        text = tr("The network is too weak for your limits: a movement of that size could go unnoticed at {names}.")
        yield from self._about(
            "limit_undetectable", text, self.comparison.movements.too_coarse_for(self.options.limits)
        )

    def on_the_points(self) -> Iterator[Finding]:
        comparison, roles = self.comparison, self.roles
        networks = [self.earlier.result.network, self.later.result.network]
        is_temporary = np.isfinite(comparison.apart)
        is_named = np.isin(self.network.points.ids, list(self.options.temporary))
        for code, marked, text in (
            (
                "set_up_anew",
                is_temporary & ~roles.temporary,
                tr(
                    "These stations lie far from their earlier place, and are taken as set up anew and not as moved: {names}."
                ),
            ),
            (
                "not_compared",
                is_temporary & roles.temporary & ~is_named,
                tr("These are taken as free stations or turning points, and are not compared: {names}."),
            ),
        ):
            if marked.any():
                names = self.network.names(marked)
                with_distances = [
                    tr("{name} ({distance:.3f} m apart)", name=name, distance=distance)
                    for name, distance in zip(names, comparison.apart[marked])
                ]
                remedy = tr("If one stands on a mark or a pillar, name it as lasting (--lasting).")
                yield Finding(code, f"{text.format(names=listing(with_distances))} {remedy}", names)

        is_reference = roles.reference.any(axis=1)
        may_be_temporary = (
            (stations.occupied(networks) | stations.turning_points(networks)) & ~is_reference & ~roles.lasting
        )
        text = tr(
            "These stations or turning points are shown as moved by over 5 cm: {names}. If they were set up anew, name them as temporary (--temporary)."
        )
        is_doubtful = may_be_temporary & (comparison.movements.lengths > stations.SUSPICIOUS)
        yield from self._about("far_moved", text, is_doubtful)
        text = tr(
            "These points lie decimetres or more from their earlier place: {names}. If a mark was rebuilt or mistaken, give it another id."
        )
        yield from self._about("far_moved", text, stations.lie_elsewhere(comparison.movements.shifts) & ~is_doubtful)

        lasting = ~(roles.temporary | is_temporary)[:, None]
        before, after = self.earlier.measured & lasting, self.later.measured & lasting
        for text, marked in (
            (tr("These points were not measured again, or only in position or in height: {names}."), before & ~after),
            (
                tr(
                    "These points have no earlier position or height to compare with: {names}. To follow them, begin with a later epoch."
                ),
                after & ~before,
            ),
        ):
            yield from self._about("not_compared", text, marked)
