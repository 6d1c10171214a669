"""A gama-local file as a network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....errors import Finding, TrigpointError
from ....geometry.equations import NEEDS
from ....geometry.projection import projection_of
from ....language import listing, tr
from ....network.model import Correlations, Network, Use
from ....network.units import Units
from ....progress import checkpoint
from ...files import Source
from ...tables.index import nearest_id
from ...xml_tree import Element, parse_xml
from ..columns import as_columns
from .attributes import AttributeReader
from .clusters import ClusterReader, Correlation, Observation
from .conventions import read_conventions
from .points import PointReader
from .schema import check_and_prune, children

MOST_ADVISED = 30  # faults; each search for the nearest id takes time
LONGEST_ID = 80  # letters that a message repeats


def read_gama(source: Source) -> Network:
    checkpoint("reading")
    _require_plain_grid(source.crs)
    network = _network_element(source)
    read = AttributeReader(source.name)
    check_and_prune(network, read)
    conventions = read_conventions(network, read)
    points = PointReader(read, conventions)
    clusters = ClusterReader(read, conventions, points)
    for section in children(network, "points-observations"):
        for element in section.children:
            checkpoint()
            if element.name == "point":
                points.add(element)
            else:
                clusters.add(element, defaults=section.attributes)
    _settle_unknown_ids(clusters.observations, points, read, source.settings.add_unknown_points)
    if read.faults:
        raise TrigpointError(read.faults)
    notes = _switch_off_unadjusted(clusters.observations, points)
    return Network(
        points.points(),
        as_columns(clusters.observations, points.by_id, source=0, row=[each.line for each in clusters.observations]),
        _correlations(clusters.correlations),
        Units(angle=source.settings.angle_unit or _usual_unit(clusters.angle_units)),
        sigma=conventions.sigma,
        title=_title(network),
        point_source=source.name,
        sources=(source.name,),
        notes=notes,
    )


def _require_plain_grid(crs: str) -> None:
    if crs and (projection_of(crs).unit != "m" or projection_of(crs).axes != ((1, 0), (0, 1))):
        raise TrigpointError(
            tr(
                "A Gama file is read as east and north in metres, and this CRS has other axes or units. Choose another, or none."
            )
        )


def _network_element(source: Source) -> Element:
    root = parse_xml(source)
    if root.name != "gama-local" or [child.name for child in root.children] != ["network"]:
        text = tr("{name} is no gama-local file: it needs <gama-local> with one <network>.", name=source.name)
        raise TrigpointError(text)
    return root.children[0]


def _settle_unknown_ids(
    observations: Sequence[Observation], points: PointReader, read: AttributeReader, add_them: bool
) -> None:
    for observation in observations:
        for name in observation.point_ids:
            if name in points.by_id:
                continue
            if add_them:
                points.add_new(name, observation.line)
                continue
            advice = ""
            if points.by_id and len(read.faults) < MOST_ADVISED:
                advice = tr("The nearest known id is {name}.", name=nearest_id(name, list(points.by_id))) + " "
            cause = tr(
                "the {name} {text} is not among the points. {advice}Correct the id, add the point, or let unknown ids be added as new points.",
                name="id",
                text=name[:LONGEST_ID],
                advice=advice,
            )
            read.fault(observation.line, cause)


def _switch_off_unadjusted(observations: Sequence[Observation], points: PointReader) -> tuple[Finding, ...]:
    """As in Gama, an observation counts only if all its points are fixed or adjusted in what it measures."""
    passed_over = []
    for observation in observations:
        for name in observation.point_ids:
            roles = points.by_id[name].roles
            if any(needed and role is None for needed, role in zip(NEEDS[observation.kind], roles)):
                observation.use = Use.NO
                passed_over.append(name)
    if not passed_over:
        return ()
    names = tuple(dict.fromkeys(passed_over))
    text = tr(
        "Observations to {names} are switched off: the file neither fixes nor adjusts the coordinates that they need.",
        names=listing(names),
    )
    return (Finding("reading", text, names),)


def _correlations(correlations: Sequence[Correlation]) -> Correlations:
    earlier = [each.earlier for each in correlations]
    later = [each.later for each in correlations]
    coefficients = [each.coefficient for each in correlations]
    return Correlations(np.array([earlier, later], np.int64), np.array(coefficients, float))


def _usual_unit(counts: Counter[str]) -> str:
    if not counts:
        return "gon"
    return max(counts, key=counts.__getitem__)


def _title(network: Element) -> str:
    return "".join(text for description in children(network, "description") for text in description.text).strip()
