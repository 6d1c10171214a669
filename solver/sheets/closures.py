"""Closures as a sheet with a line for each route, and the words that it shares with the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..language import listing, tr
from ..network.model import Network, only_where
from ..network.units import metres_in
from ..quality.closures.closure import ANGLE, TRAVERSE, Closure, Closures, Culprit
from ..quality.snooping import amount_text
from .sheet import LINE, Column, Sheet, text

MOST_ON_ROUTE = 24  # names: they then fit a Shapefile's text field
MOST_RIVALS = 4  # in a sentence


def route_text(network: Network, closure: Closure, most: int = MOST_ON_ROUTE) -> str:
    """A long route by its beginning and its end."""
    names = network.names(list(closure.points))
    if len(names) <= most:
        return " – ".join(names)
    return " – ".join(names[: most // 2]) + " … " + " – ".join(names[-(most // 2) :])


def culprit_text(network: Network, closure: Closure) -> str:
    """Empty where no single angle or distance explains the misclosure."""
    if not closure.culprits:
        return ""
    likeliest, *rivals = (_with_size(network, each) for each in closure.culprits)
    return (
        tr("{likeliest}, or else {rivals}", likeliest=likeliest, rivals=listing(rivals, MOST_RIVALS))
        if rivals
        else likeliest
    )


def _with_size(network: Network, culprit: Culprit) -> str:
    names = " – ".join(network.names(list(culprit.points)))
    size = amount_text(culprit.size, culprit.kind == ANGLE, network.units)
    if culprit.kind == ANGLE:
        return tr("the angle at {station} ({size})", station=names, size=size)
    return tr("the distance {leg} ({size})", leg=names, size=size)


def values_of(closures: Iterable[Closure], name: str) -> np.ndarray:
    return np.array([getattr(each, name) for each in closures], float)


def closures_sheet(network: Network, places: np.ndarray, closures: Closures) -> Sheet:
    """Worst first. `places` say where each point is drawn."""
    found, units = closures.found, network.units
    is_traverse = np.array([each.kind == TRAVERSE for each in found], bool)
    culprits = text(culprit_text(network, each) for each in found)

    def millimetres(name: str) -> np.ndarray:
        return values_of(found, name) * 1000

    columns = [
        Column("number", tr("Closure"), np.arange(len(found)) + 1),
        Column("kind", tr("Kind"), text(each.kind for each in found)),
        Column("route", tr("Route"), text(route_text(network, each) for each in found)),
        Column(
            "length", tr("Length [{unit}]", unit=units.length), values_of(found, "length") / metres_in(units.length)
        ),
        Column("angles", tr("Angles"), np.array([each.angles for each in found], np.int64)),
        Column("angular", tr("Angular misclosure"), values_of(found, "angular") / units.fine_radians),
        Column("unit", tr("Unit of the angular misclosure"), only_where(is_traverse, units.fine_angle)),
        Column("east_mm", tr("Misclosure east [mm]"), millimetres("east")),
        Column("north_mm", tr("Misclosure north [mm]"), millimetres("north")),
        Column("linear_mm", tr("Linear misclosure [mm]"), millimetres("linear")),
        Column("ratio", tr("Length over linear misclosure"), values_of(found, "ratio").round()),
        Column("height_mm", tr("Misclosure in height [mm]"), millimetres("height")),
        Column("mm_root_km", tr("Misclosure in height [mm/√km]"), millimetres("height_by_root_km")),
        Column("test_value", tr("Test value"), values_of(found, "test_value")),
        Column("critical", tr("Limit of the test"), values_of(found, "critical")),
        Column("of_limit", tr("Misclosure over the allowed one"), values_of(found, "share_of_limit")),
        Column("test", tr("Test"), text("pass" if each.passed else "fail" for each in found)),
        Column("culprit", tr("Would be explained by"), only_where(culprits != "", culprits)),
    ]
    return Sheet("closures", tr("Closures"), LINE, columns, _routes(places, found))


def _routes(places: np.ndarray, closures: Sequence[Closure]) -> np.ndarray:
    """Through those of its points that have a place, which turning points seldom do."""
    lines = np.empty(len(closures), object)
    for row, closure in enumerate(closures):
        placed = [point for point in closure.points if np.isfinite(places[point]).all()]
        if closure.is_loop and placed[:1] != placed[-1:]:
            placed.append(placed[0])
        lines[row] = places[placed] if len(set(placed)) > 1 else np.full((2, 2), np.nan)
    return lines
