"""Which points the observations cannot determine, why, and what to measure."""

from __future__ import annotations

import numpy as np

from ..arrays import distinct, groups
from ..errors import Finding
from ..geometry.equations import NEEDS
from ..geometry.plane import similarity_motions
from ..language import listing, mark, tr
from ..network.model import LENGTH, Kind, Network, Observations, Role
from ..sparse.graph import Adjacency, components
from .datum import Part, centre_of, datum_marks
from .solution import Problem, Solution

STILL = 1e-6  # of the largest shift in a null vector
MOTION_LABELS = {
    "east": mark("position"),
    "north": mark("position"),
    "height": mark("height"),
    "tilt": mark("tilt"),
    "rotation": mark("rotation"),
    "scale": mark("scale"),
}


def free_motions_text(part: Part) -> str:
    *first, last = dict.fromkeys(tr(MOTION_LABELS[name]) for name in part.motion_names())
    return tr("{first} and {last}", first=", ".join(first), last=last) if first else last


def moving_dimensions(problem: Problem, positions: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """The positions and heights that a null vector moves. In a free part the largest rigid body counts as still."""
    shifts = problem.model.shifts(motion)
    still = STILL * np.abs(shifts).max()
    moving = np.abs(shifts) > still
    for part in problem.parts:
        if part.defect and (moving[part.points] & part.axes).any():
            rest = _beside_rigid_body(problem, part, positions[part.points], shifts[part.points] * part.axes, still)
            moving[part.points] = np.where(part.axes, rest, moving[part.points])
    return np.column_stack([moving[:, :2].any(axis=1), moving[:, 2]]) & problem.unknown


def _beside_rigid_body(
    problem: Problem, part: Part, positions: np.ndarray, shifts: np.ndarray, still: float
) -> np.ndarray:
    motions = similarity_motions(np.nan_to_num(positions - centre_of(positions))) * part.axes[:, :, None]
    motions = motions @ part.free if part.controlled.any() else motions[:, :, part.candidates]
    ends = np.searchsorted(part.points, problem.observations.ends[:2, part.rows])
    neighbours = Adjacency(len(positions), ends)
    worth = 1 + 10 * datum_marks(part, problem.network.points.role).any(axis=1)
    best = np.abs(shifts) > still
    for station, target in ends[:, :: ends.shape[1] // 40 + 1].T.tolist():
        seed = [station, target]
        if len(part.candidates) > 4:
            near = set(neighbours[station]) - set(seed)
            seed += sorted(near.intersection(neighbours[target]) or near)[:1]
        amounts = np.linalg.lstsq(np.concatenate(motions[seed]), shifts[seed].ravel(), rcond=1e-10)[0]
        # On the ellipsoid the plane's motions fit a rigid body only to about its size over the earth's radius.
        slack = (
            still
            + 3
            * np.abs(motions @ amounts).max()
            * np.ptp(np.nan_to_num(positions), axis=0).max()
            / problem.frame.radius
        )
        rest = np.abs(shifts - motions @ amounts) > slack
        if 0 < worth @ rest.any(axis=1) < worth @ best.any(axis=1):
            best = rest
    return best


def parts_without_datum(network: Network, parts: list[Part]) -> list[Part]:
    """Free parts with no datum points, in a network whose other parts have control."""
    marks = [datum_marks(part, network.points.role)[:, 1:].any(axis=0) for part in parts]
    control = np.array([part.controlled | marked for part, marked in zip(parts, marks)])
    tied = [part.defect == 0 or marked.any() for part, marked in zip(parts, marks)]
    settled, anywhere = control[tied].any(axis=0), control.any(axis=0)
    return [
        part
        for part, own, has_datum in zip(parts, control, tied)
        if not has_datum and (part.loose_dimensions & (settled | anywhere & ~own)).any()
    ]


def explain(network: Network, observations: Observations, lost: np.ndarray, unplaced: bool) -> list[Finding]:
    """One finding for each group of points whose position or height is `lost` (point, dimension)."""
    ends, gone = observations.ends, lost.any(axis=1)
    touched = lost[ends] & NEEDS[observations.kind]
    rows = np.flatnonzero(touched.any(axis=(0, 2)))
    leader = ends[touched[:, rows].any(axis=2).argmax(axis=0), rows]
    links = np.concatenate([np.array([leader, end])[:, gone[end]] for end in ends[:, rows]], axis=1)
    label = components(len(gone), links)
    alike: dict[object, tuple[Observations, np.ndarray, list[np.ndarray]]] = {}
    for number, group in enumerate(groups(label[leader])):
        points, own = distinct(ends[:, rows[group]]), observations.take(rows[group])
        members, anchors = points[gone[points]], points[~gone[points]]
        # Single points with the same fault share one message.
        key = (
            (anchors.tobytes(), frozenset(own.kind.tolist()), lost[members].tobytes()) if len(members) == 1 else number
        )
        alike.setdefault(key, (own, anchors, []))[2].append(members)
    findings = []
    for own, anchors, each in alike.values():
        names = network.names(np.concatenate(each))
        findings.append(
            Finding(
                *_reason(listing(names), listing(network.names(anchors)), own, len(anchors), lost[each[0]], unplaced),
                names,
            )
        )
    return findings


def _reason(
    names: str, others: str, rows: Observations, anchors: int, lost: np.ndarray, unplaced: bool
) -> tuple[str, str]:
    if not lost[:, 0].any():
        text = tr(
            "The height of {names} cannot be determined. Level to it from a known height, or measure a zenith angle and a distance."
        )
        return "undetermined_height", text.format(names=names)
    if not anchors:
        text = tr(
            "{names} form a separate part with no control. Measure between it and two points of the rest, or give it control of its own."
        )
        return "separate_part", text.format(names=names)
    if anchors == 1 and len(lost) > 1:
        text = tr(
            "{names} hinge on the one point {others} and can turn about it. Measure from them to a second point, or add a bearing."
        )
        return "hinge", text.format(names=names, others=others)
    if len(lost) == 1 and anchors == 1:
        lengths, angles = (
            rows.are(*LENGTH).any(),
            rows.are(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.BEARING).any(),
        )
        if lengths and angles:
            advice = tr(
                "Orient the sight with a direction to a known point; a slope distance also needs a zenith angle."
            )
        elif lengths:
            advice = tr("Add a direction to it, or distances from other points.")
        else:
            advice = tr("Add a distance to it, or a direction from another station.")
        return "undetermined", tr(
            "{names} cannot be determined from {others} alone. {advice}", names=names, others=others, advice=advice
        )
    if unplaced:
        text = tr(
            "The observations from {others} give no single position for {names}. Add a distance or a direction from a further point, or give rough coordinates."
        )
        return "no_start_value", text.format(names=names, others=others)
    text = tr(
        "{names} can move although observed from {others}: the sights are too few, in one line, or on the danger circle. Add a distance or a direction from another side."
    )
    return "undetermined", text.format(names=names, others=others)


def explain_missing_datum(network: Network, part: Part) -> Finding:
    names = network.names(part.points[(part.axes & ~part.fixed).any(axis=1)])
    if len(part.candidates) == 1:
        text = tr(
            "The heights of {names} form a separate part with no known height. Level between it and the rest, or fix one height."
        )
    elif part.controlled.any():
        text = tr(
            "{names} form a separate part whose control leaves its {motions} free. Measure between it and the rest, or add control."
        )
    else:
        text = tr(
            "{names} form a separate part with no control. Measure between it and two points of the rest, or give it control of its own."
        )
    return Finding("separate_part", text.format(names=listing(names), motions=free_motions_text(part)), names)


def datum_findings(solution: Solution) -> list[Finding]:
    network, findings = solution.network, []
    for part in solution.short_of_datum:
        names = network.names(part.points)
        if part.controlled.any() or datum_marks(part, network.points.role).any():
            text = tr(
                "The datum is incomplete: the control leaves the {motions} free. The least shift of all points settles it, "
                "so the coordinates are only as good as the rough ones in that respect. Add control, or an observation that fixes it."
            )
            findings.append(Finding("missing_datum", text.format(motions=free_motions_text(part)), names))
        elif not any(each.code == "free" for each in findings):
            text = tr("No point fixes the {motions}, so the network is adjusted free over all points.")
            findings.append(Finding("free", text.format(motions=free_motions_text(part))))
    for dimension in (0, 2):
        parts = sorted(
            (part for part in solution.parts if part.axes[:, dimension].any()), key=lambda part: -len(part.points)
        )
        if len(parts) > 1 and any(part.defect for part in parts):
            names = network.names(np.concatenate([part.points for part in parts[1:]]))
            text = tr(
                "The network falls into {count} separate parts, each on its own datum. Apart from the largest lie {names}."
            )
            findings.append(Finding("separate_part", text.format(count=len(parts), names=listing(names)), names))
    return list(dict.fromkeys(findings))


def coincident_rows(observations: Observations, positions: np.ndarray) -> np.ndarray:
    """Sights that have no direction, because both ends are at one place."""
    station, target, backsight = positions[observations.ends]
    level = np.hypot(*(target - station)[:, :2].T) < 1e-6
    rise = target[:, 2] + observations.target_height - station[:, 2] - observations.instrument_height
    level |= observations.are(Kind.ANGLE) & (np.hypot(*(backsight - station)[:, :2].T) < 1e-6)
    flat = observations.are(Kind.DISTANCE, Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.BEARING)
    return level & (flat | observations.are(Kind.SLOPE_DISTANCE, Kind.ZENITH) & (np.abs(rise) < 1e-6))


def coincident_points(network: Network, positions: np.ndarray) -> list[Finding]:
    """Different ids within a millimetre of each other."""
    placed = np.flatnonzero(np.isfinite(positions[:, 0]))
    order = placed[np.lexsort((positions[placed, 1], np.round(positions[placed, 0] * 100)))]
    close = np.flatnonzero(~(np.abs(np.diff(positions[order], axis=0)) >= 1e-3).any(axis=1))
    pairs = [network.names(np.sort(order[[index, index + 1]])) for index in close]
    if not pairs:
        return []
    text = tr(
        "These points coincide: {names}. If a pair is one point, give it one id.",
        names=listing([" = ".join(pair) for pair in pairs]),
    )
    return [Finding("coincident", text, tuple(name for pair in pairs for name in pair))]


def settle_roles(network: Network, needed: np.ndarray) -> tuple[Network, list[Finding]]:
    """A control point that comes with only a position, or only a height, gets the other as a new one."""
    role = network.points.role
    lacking = ((role == Role.FIXED) | (role == Role.WEIGHTED)) & ~network.points.given
    texts = (
        tr("These control points have no position, so theirs is computed: {names}."),
        tr("These control points have no height, so theirs is computed: {names}."),
    )
    findings = [
        Finding("partial_control", text.format(names=listing(names)), names)
        for text, concerned in zip(texts, (lacking & needed).T)
        if (names := network.names(concerned))
    ]
    return network.with_points(role=np.where(lacking, np.int8(Role.NEW), role)), findings
