"""A monitoring in plain sentences. What is not significant is never called stable: it may only be too small to show."""

from __future__ import annotations

import numpy as np

from ...language import listing, mark, tr
from ...monitoring.comparison import Comparison
from ...monitoring.congruence import Congruence
from ...monitoring.monitor import Monitoring
from ...monitoring.movements import ALARM, WARNING
from ...monitoring.options import Limits
from ...monitoring.tracks import lost_since
from ...sheets.movements import MOVED, NOT_SIGNIFICANT, NOT_TESTED, POSSIBLY_MOVED
from ..blocks import BAD, DOUBTFUL, GOOD, Banner, Block, Fact, Facts

MOST_NAMED = 12
GROSS_FAILURE = 2.0  # times its limit: a test value that neither chance nor a little optimism explains
VERDICTS = {
    MOVED: mark("moved"),
    POSSIBLY_MOVED: mark("possibly moved"),
    NOT_SIGNIFICANT: mark("not significant"),
    NOT_TESTED: mark("not tested"),
}
LIMITS = {"within": "", "warning": mark("warning"), "alarm": mark("alarm")}
# Each makes all displacements doubtful. The weightiest comes first.
_SPOILERS = {
    "same_epoch": mark("An epoch is a copy of another: settle that before you use the result."),
    "constant_change": mark("The distances of an epoch are off by a constant: settle that before you use the result."),
    "epoch_suspects": mark("An epoch has suspect observations: look at them before you use the result."),
    "scale_change": mark("The scale changed between the epochs: settle that before you use the result."),
    "datum_change": mark("The epochs seem to have different datums: settle that before you use the result."),
    "few_references": mark("Too few reference points give the datum: settle that before you use the result."),
    "few_stable": mark("Most candidates for the stable set were released: find out why before you use the result."),
}
_DOUBTS = {
    "rival_group": mark("Another group of points could be the stable one."),
    "not_congruent": mark("The points that are held as stable fail their test."),
    "datum_untested": mark("Not all points that give the datum can be tested."),
    "epoch_fit": mark("An epoch fits worse than its stated precision."),
}


def verdict(monitoring: Monitoring) -> Banner:
    """On the latest epoch."""
    movements = monitoring.latest.movements
    moved, tested = int(movements.whole.significant_among_all.sum()), int(movements.tested.sum())
    levels = movements.against(monitoring.options.limits)
    alarms, warnings = int((levels == ALARM).sum()), int((levels == WARNING).sum())
    spoiler, doubt = (
        next((tr(text) for code, text in each.items() if code in monitoring.latest_codes), "")
        for each in (_SPOILERS, _DOUBTS)
    )
    held = monitoring.latest.congruence["stable"]
    if held.test_value > GROSS_FAILURE * held.critical and not spoiler:
        spoiler = tr(
            "The points that are held as stable are far from keeping their shape: settle that before you use the result."
        )
    headline = tr("No point is shown to have moved.")
    if moved:
        headline = tr("Points that moved significantly: {moved} of {tested}.", moved=moved, tested=tested)
    lost = {name for each in monitoring.findings if each.code == "lost_after_moving" for name in each.points}
    counts = {
        mark("Beyond the alarm limit: {count}."): alarms,
        mark("Beyond the warning limit: {count}."): warnings,
        mark("Moved earlier, and not measured since: {count}."): len(lost),
        mark("Not compared: {count}."): len(set(monitoring.network.names(monitoring.uncompared)) - lost),
    }
    parts = [
        spoiler,
        headline,
        *(tr(text, count=count) for text, count in counts.items() if count),
        "" if spoiler else doubt,
    ]
    has_warnings = any(finding.is_warning for finding in monitoring.findings)
    if has_warnings and not (moved or spoiler or doubt or lost):
        parts.append(tr("See the warnings."))
    standing = DOUBTFUL if moved or has_warnings or any(counts.values()) else GOOD
    was_in_alarm = any(
        (each.movements.against(monitoring.options.limits)[points] == ALARM).any()
        for each, points in lost_since(monitoring.comparisons)
    )
    return Banner(BAD if spoiler or alarms or was_in_alarm else standing, " ".join(filter(None, parts)))


def span(monitoring: Monitoring, comparison: Comparison) -> str:
    return tr(
        "From {earlier} to {later}",
        earlier=monitoring.label(comparison.earlier),
        later=monitoring.label(comparison.later),
    )


def sentences(monitoring: Monitoring, comparison: Comparison) -> list[str]:
    movements, ids = comparison.movements, monitoring.network.points.ids
    test, settings = movements.whole, monitoring.settings
    largest_first = np.argsort(-np.nan_to_num(movements.lengths), kind="stable")

    def size_of(point: int) -> str:
        if np.isfinite(movements.shifts[point, 0]):
            return f"{movements.lengths[point] * 1000:.1f} mm"
        text = tr("{size:.1f} mm down") if movements.shifts[point, 2] < 0 else tr("{size:.1f} mm up")
        return text.format(size=movements.lengths[point] * 1000)

    def with_sizes(marked: np.ndarray) -> str:
        points = largest_first[marked[largest_first]]
        return listing([f"{ids[point]} ({size_of(point)})" for point in points], MOST_NAMED)

    levels = movements.against(monitoring.options.limits)
    possibly = test.significant & ~test.significant_among_all
    chance = tr(
        "Possibly moved: {{names}}. These fail only a single test at {level:g} %, as one unmoved point in {count:.0f} does.",
        level=settings.significance,
        count=100 / settings.significance,
    )
    lines = [
        text.format(names=with_sizes(marked))
        for text, marked in (
            (tr("Moved: {names}."), test.significant_among_all),
            (chance, possibly),
            (tr("Beyond the alarm limit: {names}."), levels == ALARM),
            (tr("Beyond the warning limit: {names}."), levels == WARNING),
        )
        if marked.any()
    ]
    others = movements.tested & ~test.significant
    if others.any():
        weakest = int(np.argmax(np.where(others, test.detectable, -1)))
        lines.append(
            tr(
                "Not significant: {count} of {tested}. They may still have moved by less than could be found: "
                "typically {usual:.1f} mm, and at {name} {largest:.1f} mm.",
                count=int(others.sum()),
                tested=int(movements.tested.sum()),
                usual=np.median(test.detectable[others]) * 1000,
                largest=test.detectable[weakest] * 1000,
                name=ids[weakest],
            )
        )
    return lines


def set_text(monitoring: Monitoring, comparison: Comparison, marked: np.ndarray, most: int = MOST_NAMED) -> str:
    """Says where only a point's position or height is meant."""
    texts = []
    for point in np.flatnonzero(marked.any(axis=1)).tolist():
        name = monitoring.network.points.ids[point]
        if (marked[point] != comparison.compared[point]).any():
            name = (tr("{name} (position)") if marked[point, 0] else tr("{name} (height)")).format(name=name)
        texts.append(name)
    return listing(texts, most)


def congruence_text(test: Congruence) -> str:
    if not test.dof:
        return tr("not possible: they only just give the datum")
    text = (
        tr("fails: {value:.2f} is over the limit {limit:.2f}")
        if test.fails
        else tr("passed: {value:.2f} is within the limit {limit:.2f}")
    )
    return text.format(value=test.test_value, limit=test.critical) + " " + tr("(redundancy {dof})", dof=test.dof)


def datum_facts(monitoring: Monitoring, comparison: Comparison, most: int = MOST_NAMED) -> list[Fact]:
    how = tr("as you chose") if comparison.is_chosen else tr("found by the search")
    released = comparison.candidates & ~comparison.stable
    held = set_text(monitoring, comparison, comparison.stable, most)
    facts = [
        Fact(
            tr("Held as stable"), f"{held} ({how})" if held else tr("none; the epochs' own coordinates give the datum")
        ),
        Fact(tr("Released"), set_text(monitoring, comparison, released, most)),
        Fact(tr("Test of those held"), congruence_text(comparison.congruence["stable"]) if held else ""),
    ]
    return [fact for fact in facts if fact.value]


def scale_text(monitoring: Monitoring, comparison: Comparison) -> str:
    scale = comparison.scale
    if scale is None:
        return ""
    text = tr("{value:+.1f} ppm, sd {sd:.1f}; {significant}; {use}")
    return text.format(
        value=scale.value * 1e6,
        sd=scale.sd * 1e6,
        significant=tr("significant") if scale.significant else tr("not significant"),
        use=tr("taken out of the displacements") if monitoring.options.free_scale else tr("left in the displacements"),
    )


def precision_text(comparison: Comparison) -> str:
    used = comparison.variances.used
    if used.dof is None:
        return tr("as stated (a priori)")
    return tr(
        "scaled by the fit of both epochs: {ratio:.2f} times the stated sd, redundancy {dof}",
        ratio=used.factor**0.5,
        dof=used.dof,
    )


def limits_text(limits: Limits) -> str:
    texts = []
    for name, limit, of_height in (
        (tr("warning"), limits.warning, limits.warning_height),
        (tr("alarm"), limits.alarm, limits.alarm_height),
    ):
        forms = (
            tr("{name} {size:g} mm") if of_height is None else tr("{name} {size:g} mm in plan"),
            tr("{name} {size:g} mm in height"),
        )
        texts += [
            form.format(name=name, size=size * 1000)
            for form, size in zip(forms, (limit, of_height))
            if size is not None
        ]
    return "; ".join(texts)


def epochs_text(monitoring: Monitoring) -> str:
    first, last = monitoring.label(0), monitoring.label(len(monitoring.epochs) - 1)
    return tr("{count}, from {first} to {last}", count=len(monitoring.epochs), first=first, last=last)


def summary(monitoring: Monitoring) -> list[Block]:
    """For the dock and the terminal, with the verdict first."""
    latest = monitoring.latest
    facts = [
        Fact(tr("Epochs"), epochs_text(monitoring)),
        *datum_facts(monitoring, latest),
        Fact(tr("Change of scale"), scale_text(monitoring, latest) if monitoring.options.free_scale else ""),
        Fact(tr("Precision"), precision_text(latest)),
        Fact(tr("Your limits"), limits_text(monitoring.options.limits)),
    ]
    return [
        verdict(monitoring),
        *sentences(monitoring, latest),
        *earlier_epochs(monitoring),
        Facts([each for each in facts if each.value]),
    ]


def earlier_epochs(monitoring: Monitoring) -> list[str]:
    """What the latest epoch does not show: a point may have come back."""
    now, limits = monitoring.latest.movements, monitoring.options.limits
    earlier = [each.movements for each in monitoring.comparisons[:-1]]
    lines = []
    for text, was, is_now in (
        (
            tr("Moved in an earlier epoch, but not shown to in the latest: {names}."),
            [each.whole.significant_among_all for each in earlier],
            now.whole.significant_among_all,
        ),
        (
            tr("Further beyond a limit in an earlier epoch than in the latest: {names}."),
            [each.against(limits) for each in earlier],
            now.against(limits),
        ),
    ):
        if names := monitoring.network.names((np.max([*was, is_now], axis=0) > is_now) & now.tested):
            lines.append(text.format(names=listing(names, MOST_NAMED)))
    return lines
