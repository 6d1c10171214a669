"""What a surveyor must know before trusting a comparison, the weightiest first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import Finding
from ..language import listing, tr
from ..network.model import Network
from ..quality.causes import blunder_sizes
from ..quality.snooping import size_text
from . import stations
from .causes import DATUM, SCALE, constant_within
from .comparison import Comparison, Roles
from .free_epochs import FreeEpoch
from .movements import WITHIN
from .options import Options
from .tracks import lost_since

MOST_NAMED = 30  # points of a set that the user may want to choose
TOO_CLOSE_A_FIT = 0.1  # a sigma ratio that cautious standard deviations no longer explain
FINEST_LIST = 3e-5  # metres: no list of coordinates has a smaller usual sd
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
        *_copies(epochs),
        *_lost_after_moving(epochs, comparisons, options),
        *of_comparisons(_Remarks.on_the_datum),
        *of_comparisons(_Remarks.on_the_precision),
        *_with_their_epochs(
            [[each for each in epoch.result.findings if each.code not in _OF_THE_DATUM] for epoch in epochs], epochs
        ),
        *of_comparisons(_Remarks.on_the_points),
    ]


def codes_on_the_latest(epochs: Sequence[FreeEpoch], latest: Comparison, roles: Roles, options: Options) -> set[str]:
    """Of the remarks on its two epochs and its datum. A fault in an epoch between them does not touch it."""
    both = [epochs[latest.earlier], epochs[latest.later]]
    remarks = [*_on_fit(both[0]), *_on_fit(both[1]), *_Remarks(epochs, latest, roles, options).on_the_datum()]
    return {each.code for each in (*remarks, *_copies(epochs))}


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
    constant = constant_within(result)
    if constant is not None:
        text = tr(
            "The distances fit once {size:+.1f} mm (sd {sd:.1f}) is added to each, as with a wrong prism constant. That passes for movement. "
            "Correct them, or estimate an additive constant (--estimate-constant)."
        )
        yield Finding("constant_change", text.format(size=-constant.value * 1000, sd=constant.sd * 1000))
    elif len(rows):
        text = tr(
            "Observations fail their test, and a blunder can pass for a movement: {names}. "
            "Correct the first, set its use to no, or switch on data snooping (--snoop)."
        )
        sizes = blunder_sizes(result)
        names = [
            tr("{name} (off by {size})", name=result.network.describe(row), size=size_text(result, row, sizes[row]))
            for row in rows.tolist()
        ]
        points = result.network.names(np.unique(result.network.observations.ends[:, rows]))
        yield Finding("epoch_suspects", text.format(names=listing(names, 4)), points)
    elif result.global_test == "too large":
        text = tr(
            "The corrections are {ratio:.2f} times as large as the stated precision expects, which fails the global test."
        )
        yield Finding("epoch_fit", text.format(ratio=result.sigma_ratio))
    if epoch.epoch.is_list and np.median(result.sd) < FINEST_LIST:
        text = tr(
            "Its sd are typically {sd:.2g} mm, which looks like metres. Give them in millimetres, or write [m] in their headers."
        )
        yield Finding("sd_unit", text.format(sd=np.median(result.sd) * 1000))


def _copies(epochs: Sequence[FreeEpoch]) -> Iterator[Finding]:
    first_with: dict[bytes, FreeEpoch] = {}
    for epoch in epochs:
        first = first_with.setdefault(np.sort(epoch.epoch.network.observations.value).tobytes(), epoch)
        if first is not epoch:
            text = tr(
                "{name} has the very same values as {first}, so it is a copy and no new measurement. Check the files."
            )
            yield Finding("same_epoch", text.format(name=epoch.epoch.name, first=first.epoch.name))


def _lost_after_moving(
    epochs: Sequence[FreeEpoch], comparisons: Sequence[Comparison], options: Options
) -> Iterator[Finding]:
    """A prism that has fallen off a moving wall is the opposite of good news."""
    for comparison, lost in lost_since(comparisons):
        movements = comparison.movements
        lost = lost & (movements.whole.significant_among_all | (movements.against(options.limits) > WITHIN))
        if names := epochs[0].epoch.network.names(lost):
            text = tr(
                "These had moved by the epoch {epoch}, and have not been measured since: {names}. Measure them again."
            )
            sizes = [f"{name} ({length * 1000:.1f} mm)" for name, length in zip(names, movements.lengths[lost])]
            yield Finding(
                "lost_after_moving",
                text.format(epoch=epochs[comparison.later].epoch.label, names=listing(sizes)),
                names,
            )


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
                "Some of them moved, or the precision is too hopeful. All displacements share that error.",
                value=test.test_value,
                limit=test.critical,
            )
            yield Finding("not_congruent", text, self.network.names(comparison.stable.any(axis=1)))
        held, candidates = int(comparison.stable.any(axis=1).sum()), int(comparison.candidates.any(axis=1).sum())
        were_expected_to_stand = bool(comparison.defect or self.roles.reference.any()) and not comparison.is_chosen
        if 2 * held < candidates and were_expected_to_stand and comparison.cause is None:
            text = tr(
                "Only {held} of the {count} candidates kept their shape. Unless most of them did move, the stated precision is too hopeful, "
                "or an epoch has a fault that concerns all its points. If you know the stable points, choose them (--stable)."
            )
            yield Finding("few_stable", text.format(held=held, count=candidates))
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
                "The reference points cannot fix the datum of {names}, so all of these were candidates for the stable set, and the largest group is taken to have stood still. Measure more reference points in both epochs, or choose the stable points (--stable)."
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
        counts = {"stable": cause.stable, "searched": cause.searched}
        if cause.kind == DATUM:
            text = tr(
                "The points are shifted or turned as a whole, as if the epochs had different datums. "
                "With the datum free, {stable} of {searched} candidates keep their shape. "
                "If you know that they stood still, free the datum (--free-datum). That would also hide a movement of them all."
            )
            yield Finding("datum_change", text.format(**counts))
        elif cause.size is not None and cause.kind == SCALE:
            text = tr(
                "The scale changed between the epochs by {value:+.1f} ppm (sd {sd:.1f}), which passes for movement. "
                "With the scale free, {stable} of {searched} reference points keep their shape. "
                "Check the instrument's ppm, the weather data and the prism constant, or free the scale (--free-scale)."
            )
            yield Finding("scale_change", text.format(value=cause.size.value * 1e6, sd=cause.size.sd * 1e6, **counts))
        elif cause.size is not None:
            text = tr(
                "The distances changed between the epochs by a constant {value:+.1f} mm (sd {sd:.1f}), which passes for movement. "
                "Allowing for that, {stable} of {searched} reference points keep their shape. "
                "Check the prism constants, and else the scale, and correct the distances."
            )
            yield Finding(
                "constant_change", text.format(value=cause.size.value * 1000, sd=cause.size.sd * 1000, **counts)
            )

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
        if names := self.network.names(is_temporary & ~roles.temporary):
            text = tr(
                "These stations lie far from their earlier place, and are taken as set up anew and not as moved: {names}. "
                "If one stands on a mark or a pillar, name it as lasting (--lasting)."
            )
            distances = comparison.apart[is_temporary & ~roles.temporary]
            apart = [tr("{name} ({distance:.3f} m)", name=name, distance=each) for name, each in zip(names, distances)]
            yield Finding("set_up_anew", text.format(names=listing(apart)), names)
        text = tr(
            "Nothing shows that these stand on a mark, so they are taken as temporary and not compared: {names}. "
            "If one is a pillar or a mark, name it as lasting (--lasting)."
        )
        yield from self._about("not_compared", text, is_temporary & roles.temporary & ~is_named)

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
