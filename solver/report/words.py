"""The result in plain sentences, for the dock, the command line and the report alike."""

from __future__ import annotations

import numpy as np

from ..adjustment.diagnosis import free_motions_text
from ..adjustment.model import needed_dimensions
from ..adjustment.result import Result
from ..errors import Finding
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.projection import projection_of
from ..language import listing, tr
from ..network.model import Role
from ..network.units import Units
from ..quality.snooping import blunders_of
from ..quality.tolerances import ToleranceCheck, check_tolerances

GOOD, DOUBTFUL, BAD = "good", "doubtful", "bad"
_CALM = {"reading", "free", "unread", "unobserved", "partial_control", "stored_datum", "stored_shift"}


def is_warning(finding: Finding) -> bool:
    """Not if it only tells how the input was read."""
    return finding.code not in _CALM


def verdict(result: Result) -> tuple[str, str]:
    """How the result stands, and a headline, which always says if points were left out."""
    standing, headline = _weightiest_outcome(result)
    if result.left_out and not result.planned:
        headline += " " + tr("Points left out: {count}.", count=len(result.left_out))
    return standing, headline


def _weightiest_outcome(result: Result) -> tuple[str, str]:
    suspects, removed = int((result.suspect & result.used).sum()), sum(each.removed for each in blunders_of(result))
    if result.settings.has_tolerances and not check_tolerances(result).passed:
        return BAD, tr("The tolerances are not met.")
    if result.planned:
        if result.left_out:
            return DOUBTFUL, tr("The plan leaves points loose: {count}.", count=len(result.left_out))
        return GOOD, tr("The plan meets the tolerances.") if result.settings.has_tolerances else tr(
            "The plan determines all its points."
        )
    if suspects:
        return BAD, tr("Suspect observations: {count}. Look at them before you use the result.", count=suspects)
    if result.global_test == "too large":
        return BAD, tr("The observations fit worse than their stated precision.")
    if result.global_test == "none":
        return DOUBTFUL, tr("Computed, but nothing checks the observations.")
    if result.left_out:
        return DOUBTFUL, tr("The adjustment fits, but is incomplete.")
    if removed:
        return DOUBTFUL, tr("The adjustment fits after removing blunders: {count}.", count=removed)
    if result.unchecked.sum() > result.used.sum() / 2:
        return DOUBTFUL, tr("The adjustment fits, but most observations are unchecked.")
    if any(map(is_warning, result.findings)):
        return DOUBTFUL, tr("The adjustment fits, with warnings.")
    if result.global_test == "too small":
        return DOUBTFUL, tr("The observations fit better than their stated precision.")
    return GOOD, tr("The adjustment passed its tests.")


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
    meaning = {
        "passed": tr("The observations agree with their stated precision."),
        "too large": tr(
            "There is a blunder, a fault in the control or the units, or the stated precision is too hopeful."
        ),
        "too small": tr("The stated precision may be too cautious.")
        if result.sigma_ratio > 0.1 or not result.aposteriori
        else tr(
            "So close a fit is chance or rounding: do not trust the precision scaled by it, and scale by the stated sd instead."
        ),
    }
    return f"{figures} {meaning[result.global_test]}"


def single_tests(result: Result) -> str:
    if result.planned or not np.isfinite(result.test_values).any():
        return ""
    if not np.isfinite(result.critical_value):
        return tr("With one degree of freedom the test values are all alike, and cannot point to one observation.")
    worst = int(np.nanargmax(result.test_values))
    return tr(
        "The largest test value ({test}) is {value:.2f}, at {name}. The limit is {limit:.2f}, for {level:g} % over all observations together.",
        test="tau" if result.aposteriori and result.weight is None else "w",
        value=result.test_values[worst],
        name=result.network.describe(worst),
        limit=result.critical_value,
        level=result.settings.significance,
    )


def precision(result: Result) -> str:
    parts, ids = [], result.network.points.ids
    if np.isfinite(major := result.ellipses[:, 0]).any():
        text = tr("The largest {confidence:g} % ellipse has a semi-axis of {size:.1f} mm, at {name}.")
        parts.append(
            text.format(
                confidence=result.settings.confidence,
                size=np.nanmax(major) * result.ellipse_factor * 1000,
                name=ids[np.nanargmax(major)],
            )
        )
    if np.isfinite(height := result.sd_coordinates[:, 2]).any():
        parts.append(
            tr(
                "The largest sd of a height is {size:.1f} mm, at {name}.",
                size=np.nanmax(height) * 1000,
                name=ids[np.nanargmax(height)],
            )
        )
    if result.aposteriori and result.dof < 5 and np.isfinite(major).any():
        parts.append(
            tr(
                "With so little redundancy the precision is itself uncertain, which widens the ellipses to {factor:.1f} times the standard ones.",
                factor=result.ellipse_factor,
            )
        )
    return " ".join(parts)


def unchecked(result: Result) -> str:
    count, used = int(result.unchecked.sum()), int(result.used.sum())
    if not count or (not result.dof and used < 60):
        return ""
    text = tr("{count} of {used} observations are unchecked: a blunder in them would not show.", count=count, used=used)
    return (
        text + " " + tr("This is mostly an unchecked detail survey; no test speaks for those points.")
        if count > 0.8 * used
        else text
    )


def tolerances(result: Result, check: ToleranceCheck | None = None) -> str:
    if not result.settings.has_tolerances:
        return ""
    check = check or check_tolerances(result)
    if check.passed:
        return tr("All tolerances are met at {confidence:g} % confidence.", confidence=result.settings.confidence)
    labels = (
        tr("points: {count}"),
        tr("pairs of neighbours: {count}"),
        tr("redundancy numbers: {count}"),
        tr("points not determined: {count}"),
    )
    failures = [
        label.format(count=count) for label, count in zip(labels, (*check.failures, len(result.left_out))) if count
    ]
    return tr("Out of tolerance ({failures}).", failures="; ".join(failures))


def parameters(result: Result) -> list[str]:
    shown = {
        "scale": (tr("Distance scale"), 1e6, " ppm"),
        "constant": (tr("Additive constant"), 1e3, " mm"),
        "refraction": (tr("Refraction coefficient"), 1, ""),
    }
    lines = []
    for name in result.settings.parameters:
        (label, factor, unit), (value, sd, significant) = shown[name], result.parameter(name)
        digits = 2 if unit else 3
        lines.append(
            f"{label}: {value * factor:+.{digits}f} ± {sd * factor:.{digits}f}{unit}, "
            + (tr("significant.") if significant else tr("not significant."))
        )
    return lines


def units_text(units: Units) -> str:
    return tr("coordinates {coordinate}, heights {height}, lengths {length}, angles {angle}", **vars(units))


def frame_text(result: Result) -> str:
    frame, settings = result.frame, result.settings
    if not isinstance(frame, EllipsoidFrame):
        return tr("plane: values are taken as on the grid, or local; no curvature or refraction")
    geoid = frame.geoid.name if frame.geoid else f"{settings.geoid_height:g} m"
    return tr(
        "ellipsoid: values are taken as measured on the ground; geoid height {geoid}, refraction {refraction:g}",
        geoid=geoid,
        refraction=settings.refraction,
    )


def datum_text(result: Result) -> str:
    network, parts = result.network, []
    role = network.points.role
    took_part = needed_dimensions(network.observations.take(np.flatnonzero(result.used)), len(role))
    for kind, label in (
        (Role.FIXED, tr("fixed: {names}")),
        (Role.WEIGHTED, tr("weighted: {names}")),
        (Role.DATUM, tr("least shift of {names}")),
    ):
        if (names := network.names(((role == kind) & took_part).any(axis=1))) and (kind != Role.DATUM or result.defect):
            parts.append(label.format(names=listing(names, 6)))
    if names := network.names(np.unique(network.observations.station[network.observations.fallback & result.used])):
        parts.append(tr("oriented as stored at {names}", names=listing(names, 6)))
    if result.defect:
        motions = "; ".join(dict.fromkeys(free_motions_text(part) for part in result.solution.parts if part.defect))
        parts.append(tr("free in {motions} (defect {defect})", motions=motions, defect=result.defect))
    return "; ".join(parts) or tr("observed coordinates")


def sentences(result: Result) -> list[str]:
    return [
        line
        for line in (
            global_test(result),
            single_tests(result),
            precision(result),
            unchecked(result),
            tolerances(result),
            *parameters(result),
        )
        if line
    ]


def facts(result: Result) -> list[tuple[str, str]]:
    network = result.network
    counts = {
        "points": len(result.determined),
        "observations": int(result.used.sum()),
        "unknowns": result.unknowns,
        "dof": result.dof,
    }
    from_instrument = int((np.isnan(network.observations.sd) & result.used).sum())
    scaled = tr("scaled by the fit (a posteriori)") if result.aposteriori else tr("as stated (a priori)")
    return [
        (
            tr("Size"),
            tr("{points} points, {observations} observations, {unknowns} unknowns, redundancy {dof}", **counts),
        ),
        (tr("Datum"), datum_text(result)),
        (tr("CRS"), projection_of(network.crs).name if network.crs else tr("none")),
        (tr("Frame"), frame_text(result)),
        (tr("Units"), units_text(network.units)),
        (
            tr("Precision"),
            scaled
            + (
                "; " + tr("{count} sd come from the instrument settings", count=from_instrument)
                if from_instrument
                else ""
            ),
        ),
    ]


def summary_text(result: Result) -> str:
    lines = [verdict(result)[1], *sentences(result), *(f"{label}: {value}" for label, value in facts(result))]
    return "\n".join(lines + [tr("Warning: {text}", text=warning) for warning in result.warnings[:50]])
