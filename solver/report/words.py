"""The result in plain sentences, for the dock, the command line and the report alike."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..adjustment.diagnosis import free_motions_text
from ..adjustment.model import needed_dimensions
from ..adjustment.result import Result
from ..errors import Finding
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.projection import projection_of
from ..language import listing, mark, tr
from ..network.model import Role, Use
from ..network.units import Units
from ..quality.detectable_movement import detectable_movements, shows_movements
from ..quality.snooping import blunders_of
from ..quality.tolerances import ToleranceCheck, check_tolerances
from .blocks import BAD, DOUBTFUL, GOOD, Banner, Block, Fact, Heading, Items
from .earth import model_text, parameters

TOO_CLOSE_A_FIT = 0.1  # a sigma ratio that cautious standard deviations no longer explain
SLIGHTLY_WORSE = 1.2  # a sigma ratio within what anyone knows of an instrument's precision
BENT_FIT = 100.0  # a sigma ratio that only a gross mistake causes
HOPEFUL = 3.0  # a sigma ratio that a data sheet's precision can explain in the field
LITTLE_REDUNDANCY = 5  # below this, the uncertainty of the fit makes the ellipses markedly wider
SMALL_NETWORK = 60  # observations; without redundancy, the verdict already says that none is checked
DETAIL_SURVEY = 0.8  # the share of unchecked observations that marks a survey of side shots
MOST_WARNINGS = 10  # in a summary; the dock's Messages and the report list all
MOST_NAMED = 6  # points in one part of a sentence


def verdict(result: Result) -> Banner:
    """How the result stands, and a headline, which always says if points were left out."""
    if result.settings.has_tolerances and not check_tolerances(result).passed:
        standing, headline = BAD, tr("The tolerances are not met.")
    elif result.planned:
        standing, headline = _verdict_on_plan(result)
    else:
        standing, headline = _verdict_on_fit(result)
    if result.left_out and not result.planned:
        headline += " " + tr("Points left out: {count}.", count=len(result.left_out))
    return Banner(standing, headline)


def _verdict_on_plan(result: Result) -> Banner:
    if result.left_out:
        return Banner(DOUBTFUL, tr("The plan leaves points loose: {count}.", count=len(result.left_out)))
    if result.says("barely_determined"):
        return Banner(DOUBTFUL, tr("The plan barely determines some of its points."))
    if result.settings.has_tolerances:
        return Banner(GOOD, tr("The plan meets the tolerances."))
    return Banner(GOOD, tr("The plan determines all its points."))


def _verdict_on_fit(result: Result) -> Banner:
    """The weightiest thing that there is to say."""
    suspects = int((result.suspect & result.used).sum())
    removed = sum(each.removed for each in blunders_of(result))
    if result.says("blamed_control"):
        return Banner(BAD, tr("The survey does not fit its control. Check that before you use the result."))
    if suspects:
        text = tr("Suspect observations: {count}. Look at them before you use the result.", count=suspects)
        return Banner(BAD, text)
    if _is_slightly_worse(result):
        return Banner(DOUBTFUL, tr("The observations fit slightly worse than their stated precision."))
    if result.global_test == "too large":
        return Banner(BAD, tr("The observations fit worse than their stated precision."))
    if result.global_test == "none":
        return Banner(DOUBTFUL, tr("Computed, but nothing checks the observations."))
    if result.left_out:
        return Banner(DOUBTFUL, tr("The adjustment fits, but is incomplete."))
    if removed:
        return Banner(DOUBTFUL, tr("The adjustment fits after removing blunders: {count}.", count=removed))
    if result.unchecked.sum() > result.used.sum() / 2:
        return Banner(DOUBTFUL, tr("The adjustment fits, but most observations are unchecked."))
    if any(finding.is_warning for finding in result.findings):
        return Banner(DOUBTFUL, tr("The adjustment fits, with warnings."))
    if result.global_test == "too small":
        return Banner(DOUBTFUL, tr("The observations fit better than their stated precision."))
    return Banner(GOOD, tr("The adjustment passed its tests."))


def global_test(result: Result) -> str:
    if result.planned:
        return tr("Pre-analysis: the precision follows from the geometry and the stated precision alone.")
    if result.sigma_ratio is None:
        return tr("There is no redundancy, so a blunder would go unnoticed. The precision shown is the stated one.")
    low, high = result.sigma_bounds
    figures = tr(
        "The corrections are {ratio:.2f} times as large as expected; the chi-square test at {level:g} % accepts {low:.2f} to {high:.2f}.",
        ratio=result.sigma_ratio,
        level=result.settings.significance,
        low=low,
        high=high,
    )
    if result.global_test == "passed":
        meaning = tr("The observations agree with their stated precision.")
    elif result.global_test == "too large":
        meaning = _meaning_of_poor_fit(result, result.sigma_ratio)
        if result.sigma_ratio > BENT_FIT and not (result.settings.snoop or result.settings.robust):
            meaning += " " + tr("So large a misfit can throw suspicion on sound observations: use data snooping.")
    elif result.aposteriori and result.sigma_ratio <= TOO_CLOSE_A_FIT:
        meaning = tr(
            "So close a fit is chance or rounding: do not trust the precision scaled by it, and scale by the stated sd instead."
        )
    else:
        meaning = tr("The stated precision may be too cautious.")
    return f"{figures} {meaning}"


def _is_slightly_worse(result: Result) -> bool:
    return result.global_test == "too large" and (result.sigma_ratio or 0) <= SLIGHTLY_WORSE


def _meaning_of_poor_fit(result: Result, ratio: float) -> str:
    """With many observations the test fails for a few percent, which is no sign of a mistake."""
    if (result.suspect & result.used).any():
        return tr("The suspect observations may be the cause: look at them first.")
    if ratio <= SLIGHTLY_WORSE:
        return tr(
            "No single observation stands out: the stated precision is about {percent:.0f} % too hopeful, which so many observations can show.",
            percent=max((ratio - 1) * 100, 1),
        )
    if ratio <= HOPEFUL:
        return tr(
            "No single observation stands out. The stated precision is too hopeful, or the control strains the network."
        )
    return tr("There is a blunder, a fault in the control or the units, or the stated precision is far too hopeful.")


def single_tests(result: Result) -> str:
    if result.planned or not np.isfinite(result.test_values).any():
        return ""
    if not np.isfinite(result.critical_value):
        return tr("With one degree of freedom the test values are all alike, and cannot point to one observation.")
    worst = int(np.nanargmax(result.test_values))
    scaled_by_fit = result.aposteriori and result.weight is None
    return tr(
        "The largest test value ({test}) is {value:.2f}, at {name}. The limit is {limit:.2f}, for {level:g} % over all observations together.",
        test="tau" if scaled_by_fit else "w",
        value=result.test_values[worst],
        name=result.network.describe(worst),
        limit=result.critical_value,
        level=result.settings.significance,
    )


def precision(result: Result) -> str:
    ids = result.network.points.ids
    major = result.ellipses[:, 0]
    sd_height = result.sd_coordinates[:, 2]
    parts = []
    if np.isfinite(major).any():
        largest_ellipse = tr(
            "The largest {confidence:g} % ellipse has a semi-axis of {size:.1f} mm, at {name}.",
            confidence=result.settings.confidence,
            size=np.nanmax(major) * result.ellipse_factor * 1000,
            name=ids[np.nanargmax(major)],
        )
        parts.append(largest_ellipse)
    if np.isfinite(sd_height).any():
        weakest_height = tr(
            "The largest sd of a height is {size:.1f} mm, at {name}.",
            size=np.nanmax(sd_height) * 1000,
            name=ids[np.nanargmax(sd_height)],
        )
        parts.append(weakest_height)
    return " ".join([*parts, widened_ellipses(result)]).rstrip()


def widened_ellipses(result: Result) -> str:
    has_ellipses = np.isfinite(result.ellipses[:, 0]).any()
    if not has_ellipses or not result.aposteriori or result.dof >= LITTLE_REDUNDANCY:
        return ""
    return tr(
        "With so little redundancy the precision is itself uncertain, which widens the ellipses to {factor:.1f} times the standard ones.",
        factor=result.ellipse_factor,
    )


def detectable_movement(result: Result) -> str:
    if not shows_movements(result):
        return ""
    movements = detectable_movements(result)
    parts = []
    if np.isfinite(movements.whole).any():
        weakest = tr(
            "If the network is measured twice, a movement of {size:.1f} mm is detectable at its weakest point, {name}, with {power:g} % power.",
            size=np.nanmax(movements.whole) * 1000,
            name=result.network.points.ids[np.nanargmax(movements.whole)],
            power=result.settings.power,
        )
        parts.append(weakest)
        if (movements.reference & (result.network.points.role == Role.NEW).all(axis=1)).any():
            parts.append(tr("Too few reference points hold the datum, so each point is tested against all others."))
    return " ".join([*parts, untested_movements(result)]).strip()


def untested_movements(result: Result) -> str:
    if not shows_movements(result):
        return ""
    movements = detectable_movements(result)
    if movements.skipped:
        return tr(
            "The many reference points are tested for movement only if a detectable movement is set as a tolerance."
        )
    if not movements.untestable.any():
        return ""
    names = listing(result.network.names(movements.untestable), MOST_NAMED)
    return tr("The other points cannot check these reference points for every movement: {names}.", names=names)


def unchecked(result: Result) -> str:
    count = int(result.unchecked.sum())
    used = int(result.used.sum())
    if not count or (not result.dof and used < SMALL_NETWORK):
        return ""
    text = tr("{count} of {used} observations are unchecked: a blunder in them would not show.", count=count, used=used)
    if count > DETAIL_SURVEY * used:
        text += " " + tr("This is mostly an unchecked detail survey; no test speaks for those points.")
    return text


def tolerances(result: Result, check: ToleranceCheck | None = None) -> str:
    if not result.settings.has_tolerances:
        return ""
    check = check or check_tolerances(result)
    if check.passed:
        return tr("All tolerances are met at {confidence:g} % confidence.", confidence=result.settings.confidence)
    points, pairs, rows = check.failures
    counts = {
        mark("points: {count}"): points,
        mark("pairs of neighbours: {count}"): pairs,
        mark("redundancy numbers: {count}"): rows,
        mark("points not determined: {count}"): len(result.left_out),
    }
    failures = [tr(label, count=count) for label, count in counts.items() if count]
    return tr("Out of tolerance ({failures}).", failures="; ".join(failures))


def sentences(result: Result) -> list[str]:
    lines = [
        global_test(result),
        single_tests(result),
        precision(result),
        detectable_movement(result),
        unchecked(result),
        tolerances(result),
    ]
    return [line for line in lines if line] + parameters(result)


def units_text(units: Units) -> str:
    return tr("coordinates {coordinate}, heights {height}, lengths {length}, angles {angle}", **vars(units))


def coordinate_digits(units: Units) -> int:
    """The decimals that show east and north to a tenth of a millimetre."""
    return 9 if units.geographic else 4


def frame_text(result: Result) -> str:
    frame = result.frame
    if not isinstance(frame, EllipsoidFrame):
        return tr("plane: values are taken as on the grid, or local; no curvature or refraction")
    return tr("ellipsoid: values are taken as measured on the ground; {model}", model=model_text(result, frame.geoid))


def datum_text(result: Result) -> str:
    network = result.network
    observations = network.observations
    took_part = needed_dimensions(observations.take(np.flatnonzero(result.used)), len(network.points))

    def points_with(role: Role) -> np.ndarray:
        return np.flatnonzero(((network.points.role == role) & took_part).any(axis=1))

    holders = {mark("fixed: {names}"): points_with(Role.FIXED), mark("weighted: {names}"): points_with(Role.WEIGHTED)}
    own = (
        result.used
        & (observations.target < 0)
        & ~(network.points.role == Role.WEIGHTED).any(axis=1)[observations.station]
    )
    is_held = observations.use == Use.HOLD
    holders[mark("single coordinates held at {names}")] = np.unique(observations.station[own & is_held])
    holders[mark("observed coordinates of {names}")] = np.unique(observations.station[own & ~is_held])
    if result.defect:
        holders[mark("least shift of {names}")] = points_with(Role.DATUM)
    holders[mark("oriented as stored at {names}")] = np.unique(
        observations.station[observations.fallback & result.used]
    )
    parts = [
        tr(label, names=listing(network.names(points), MOST_NAMED)) for label, points in holders.items() if len(points)
    ]
    if result.defect:
        motions = "; ".join(dict.fromkeys(free_motions_text(part) for part in result.solution.parts if part.defect))
        parts.append(tr("free in {motions} (defect {defect})", motions=motions, defect=result.defect))
    return "; ".join(parts) or tr("observed coordinates")


def source_of_precision(result: Result) -> str:
    text = tr("scaled by the fit (a posteriori)") if result.aposteriori else tr("as stated (a priori)")
    if result.sigma_choice == "tested" and result.sigma_ratio is not None:
        why = tr("since the fit is significantly worse") if result.aposteriori else tr("since the fit is no worse")
        text += f", {why}"
    observations = result.network.observations
    from_instrument = int((np.isnan(observations.sd) & result.used & (observations.use != Use.HOLD)).sum())
    if from_instrument:
        text += "; " + tr("{count} sd come from the instrument settings", count=from_instrument)
    return text


def size_text(result: Result) -> str:
    return tr(
        "{points} points, {observations} observations, {unknowns} unknowns, redundancy {dof}",
        points=len(result.determined),
        observations=int(result.used.sum()),
        unknowns=result.unknowns,
        dof=result.dof,
    )


def network_facts(result: Result) -> list[Fact]:
    """Those that hold before anything is adjusted."""
    network = result.network
    return [
        Fact(tr("Size"), size_text(result)),
        Fact(tr("Datum"), datum_text(result)),
        Fact(tr("CRS"), projection_of(network.crs).name if network.crs else tr("none")),
        Fact(tr("Frame"), frame_text(result)),
        Fact(tr("Units"), units_text(network.units)),
    ]


def facts(result: Result) -> list[Fact]:
    return [*network_facts(result), Fact(tr("Precision"), source_of_precision(result))]


def messages(findings: Sequence[Finding]) -> list[Block]:
    """The first warnings and the first notes, to follow a summary."""
    blocks: list[Block] = []
    for title, are_warnings in ((tr("Warnings"), True), (tr("Notes"), False)):
        if texts := [each.text for each in findings if each.is_warning == are_warnings]:
            blocks += [Heading(title), Items(texts[:MOST_WARNINGS])]
    return blocks


def summary_lines(result: Result) -> list[str]:
    """For a terminal or a log, with the verdict first."""
    labelled = [f"{fact.label}: {fact.value}" for fact in facts(result)]
    return [verdict(result).text, *sentences(result), *labelled]


def starts_in_another_frame(result: Result, far: float) -> bool:
    """Whether most points were given a position that is more than `far` metres from their adjusted one."""
    shifts = np.hypot(*result.shifts[:, :2].T)
    shifts = shifts[np.isfinite(shifts)]
    return bool(len(shifts) and np.median(shifts) > far)
