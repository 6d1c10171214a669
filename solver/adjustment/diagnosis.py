"""Why the observations cannot determine a point or a datum, and what to measure."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..arrays import distinct, groups
from ..errors import Finding
from ..geometry.equations import NEEDS
from ..language import listing, mark, tr
from ..network.model import HEADINGS, LENGTH, Network, Observations
from ..sparse.graph import components
from .model import POSITION
from .parts import HEIGHT_MOTIONS, Part, datum_marks
from .solution import Solution

MOTION_LABELS = {
    "east": mark("position"),
    "north": mark("position"),
    "height": mark("height"),
    "tilt": mark("tilt"),
    "rotation": mark("rotation"),
    "scale": mark("scale"),
}


@dataclass
class _Fault:
    """Lost points that hang together, or that each have the same fault."""

    points: list[int]
    anchors: np.ndarray  # the sound points from which they are observed
    observations: Observations
    single: bool  # each point stands on its own
    position_lost: bool


def explain(network: Network, observations: Observations, lost: np.ndarray, unplaced: bool) -> list[Finding]:
    """One finding for each group of points whose position or height is `lost` (point, dimension).

    `unplaced` says that they were lost for want of start values.
    """
    return [_explain_fault(network, fault, unplaced) for fault in _faults(observations, lost)]


def explain_unsettled(network: Network, observations: Observations, moving: np.ndarray, slide: bool) -> list[Finding]:
    """One finding for each group of points that kept the iteration from settling."""
    if slide:
        code = "unsettled"
        text = tr(
            "The adjustment does not settle at {names}: the sights from {others} are in one line or plane, or on the danger circle, "
            "and just miss each other. Add a direction, a zenith angle, or a distance from another side."
        )
    else:
        code = "contradiction"
        text = tr(
            "The adjustment does not settle at {names}: the sights from {others} do not meet in one place. "
            "Check their values and ids; if they are nearly in one line or on the danger circle, add a sight from another side."
        )
    findings = []
    for fault in _faults(observations, moving):
        names = network.names(fault.points)
        others = listing(network.names(fault.anchors)) or tr("these points")
        findings.append(Finding(code, text.format(names=listing(names), others=others), names))
    return findings


def _faults(observations: Observations, lost: np.ndarray) -> list[_Fault]:
    is_lost = lost.any(axis=1)
    faults: dict[Hashable, _Fault] = {}
    for number, rows in enumerate(_rows_of_lost_groups(observations, lost)):
        own = observations.take(rows)
        points = distinct(own.ends)
        members, anchors = points[is_lost[points]], points[~is_lost[points]]
        single = len(members) == 1
        key: Hashable = number
        if single:  # single points with the same fault share one message
            key = (anchors.tobytes(), frozenset(own.kind.tolist()), lost[members].tobytes())
        if key not in faults:
            faults[key] = _Fault([], anchors, own, single, bool(lost[members, POSITION].any()))
        faults[key].points += members.tolist()
    return list(faults.values())


def _rows_of_lost_groups(observations: Observations, lost: np.ndarray) -> list[np.ndarray]:
    """The rows that need something lost, grouped by the lost points that they tie together."""
    is_lost = lost.any(axis=1)
    lacking = (lost[observations.ends] & NEEDS[observations.kind]).any(axis=2)  # (end, row)
    rows = np.flatnonzero(lacking.any(axis=0))
    first_lost = observations.ends[lacking[:, rows].argmax(axis=0), rows]
    links = [np.array([first_lost, end])[:, is_lost[end]] for end in observations.ends[:, rows]]
    group_of_point = components(len(lost), np.concatenate(links, axis=1))
    return [rows[group] for group in groups(group_of_point[first_lost])]


def _explain_fault(network: Network, fault: _Fault, unplaced: bool) -> Finding:
    advice = ""
    if not fault.position_lost:
        code = "undetermined_height"
        text = tr(
            "The height of {names} cannot be determined. Level to it from a known height, or measure a zenith angle and a distance."
        )
    elif not len(fault.anchors):
        code = "separate_part"
        text = _without_control_text()
    elif len(fault.anchors) == 1 and not fault.single:
        code = "hinge"
        text = tr(
            "{names} hinge on the one point {others} and can turn about it. Measure from them to a second point, or add a bearing."
        )
    elif len(fault.anchors) == 1:
        code = "undetermined"
        text = tr("{names} cannot be determined from {others} alone. {advice}")
        advice = _advice_for_one_sight(fault.observations)
    elif unplaced:
        code = "no_start_value"
        text = tr(
            "The observations from {others} give no single position for {names}. Add a distance or a direction from a further point, or give rough coordinates."
        )
    else:
        code = "undetermined"
        text = tr(
            "{names} can move although observed from {others}: the sights are too few, in one line, or on the danger circle. Add a distance or a direction from another side."
        )
    names = network.names(fault.points)
    others = network.names(fault.anchors)
    return Finding(code, text.format(names=listing(names), others=listing(others), advice=advice), names)


def _advice_for_one_sight(observations: Observations) -> str:
    has_length = observations.are(*LENGTH).any()
    has_angle = observations.are(*HEADINGS).any()
    if has_length and has_angle:
        return tr("Orient the sight with a direction to a known point; a slope distance also needs a zenith angle.")
    if has_length:
        return tr("Add a direction to it, or distances from other points.")
    return tr("Add a distance to it, or a direction from another station.")


def _without_control_text() -> str:
    return tr(
        "{names} form a separate part with no control. Measure between it and two points of the rest, or give it control of its own."
    )


def free_motions_text(part: Part) -> str:
    """Such as `position, rotation and scale`."""
    *first, last = dict.fromkeys(tr(MOTION_LABELS[name]) for name in part.motion_names())
    if not first:
        return last
    return tr("{first} and {last}", first=", ".join(first), last=last)


def parts_without_datum(network: Network, parts: list[Part]) -> list[Part]:
    """Free parts with no datum points, in a network whose other parts have control."""
    # The arrays are (part, dimension), or (dimension) for the network as a whole.
    marked = np.array([datum_marks(part, network.points.role)[:, 1:].any(axis=0) for part in parts])
    controlled = marked | np.array([part.controlled for part in parts])
    has_datum = marked.any(axis=1) | np.array([part.defect == 0 for part in parts])
    settled_somewhere = controlled[has_datum].any(axis=0)
    controlled_only_elsewhere = controlled.any(axis=0) & ~controlled
    loose = np.array([part.loose_dimensions for part in parts])
    adrift = ~has_datum & (loose & (settled_somewhere | controlled_only_elsewhere)).any(axis=1)
    return [parts[place] for place in np.flatnonzero(adrift)]


def explain_missing_datum(network: Network, part: Part) -> Finding:
    """Why one of the `parts_without_datum` is left out."""
    names = network.names(part.points[(part.axes & ~part.fixed).any(axis=1)])
    if part.candidates == HEIGHT_MOTIONS:
        text = tr(
            "The heights of {names} form a separate part with no known height. Level between it and the rest, or fix one height."
        )
    elif part.controlled.any():
        text = tr(
            "{names} form a separate part whose control leaves its {motions} free. Measure between it and the rest, or add control."
        )
    else:
        text = _without_control_text()
    return Finding("separate_part", text.format(names=listing(names), motions=free_motions_text(part)), names)


def datum_findings(solution: Solution) -> list[Finding]:
    """What the user should know of the datum that the adjustment chose."""
    findings = [*_unsettled_datums(solution), *_several_datums(solution)]
    return list(dict.fromkeys(findings))


def _unsettled_datums(solution: Solution) -> list[Finding]:
    network = solution.network
    findings: list[Finding] = []
    for part in solution.short_of_datum:
        motions = free_motions_text(part)
        if part.controlled.any() or datum_marks(part, network.points.role).any():
            text = tr(
                "The datum is incomplete: the control leaves the {motions} free. The least shift of all points settles it, "
                "so the coordinates are only as good as the rough ones in that respect. Add control, or an observation that fixes it.",
                motions=motions,
            )
            findings.append(Finding("missing_datum", text, network.names(part.points)))
        elif not any(each.code == "free" for each in findings):
            text = tr("No point fixes the {motions}, so the network is adjusted free over all points.", motions=motions)
            findings.append(Finding("free", text))
    return findings


def _several_datums(solution: Solution) -> list[Finding]:
    with_positions = [part for part in solution.parts if part.axes[:, 0].any()]
    with_heights = [part for part in solution.parts if part.axes[:, 2].any()]
    findings = []
    for parts in (with_positions, with_heights):
        if len(parts) > 1 and any(part.defect for part in parts):
            _largest, *others = sorted(parts, key=lambda part: -len(part.points))
            names = solution.network.names(np.concatenate([part.points for part in others]))
            text = tr(
                "The network falls into {count} separate parts, each on its own datum. Apart from the largest lie {names}.",
                count=len(parts),
                names=listing(names),
            )
            findings.append(Finding("several_datums", text, names))
    return findings
