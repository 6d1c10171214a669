"""Closures in tables and sentences. A closure has the same number here as on the map."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from ..adjustment.result import Result
from ..errors import Finding
from ..language import listing, mark, tr
from ..network.model import Network
from ..network.settings import Settings
from ..network.units import metres_in
from ..quality.closures.closure import LEVELLING, TRAVERSE, Closure, Closures
from ..quality.closures.search import closures_of
from ..quality.snooping import amount_text
from ..sheets.closures import culprit_text, route_text, values_of
from .blocks import Block, Fact, Grid, GridColumn, Heading, Items, number_column, rounded

MOST_LISTED = 30  # of each kind; they come worst first
MOST_IN_CELL = 4  # names, so that the table fits a portrait page
MOST_IN_SENTENCE = 60  # names of one route
MOST_ROUTES = 3  # in a warning
RATIO_DIGITS = 3  # significant ones: a misclosure is seldom known to a hundredth of itself

Numbered = Mapping[int, Closure]
_PARTIAL = {
    TRAVERSE: mark(
        "The network has too many figures to close them all: traverses were sought only near its control, or its first point."
    ),
    LEVELLING: mark(
        "The network has too many figures to close them all: level loops were sought only near its control, or its first point."
    ),
}


def closure_blocks(result: Result) -> list[Block]:
    """Empty if nothing closes."""
    return blocks_for(closures_of(result), result.network, result.settings)


def blocks_for(closures: Closures, network: Network, settings: Settings) -> list[Block]:
    if not closures.found and not closures.partial:
        return []
    blocks: list[Block] = [Heading(tr("Closures")), _summary(closures, settings)]
    blocks += [tr(_PARTIAL[kind]) for kind in closures.partial]
    for kind, tables_of in ((TRAVERSE, _traverse_tables), (LEVELLING, _levelling_tables)):
        numbered = [(number, each) for number, each in enumerate(closures.found, 1) if each.kind == kind]
        listed = dict(numbered[:MOST_LISTED])
        if not listed:
            continue
        blocks += tables_of(listed, network)
        if len(listed) < len(numbered):
            blocks.append(tr("These are the worst {listed} of {count}.", listed=len(listed), count=len(numbered)))
        notes = list(_notes(listed, network, settings))
        if notes:
            blocks.append(Items(notes))
    return blocks


def _summary(closures: Closures, settings: Settings) -> str:
    return tr(
        "Found: {count}. Failing: {failing}. Misclosures are computed minus known, from the measured values. They are tested against the stated precision, at {level:g} % for all together.",
        count=len(closures.found),
        failing=len(closures.failing),
        level=settings.significance,
    )


def _traverse_tables(listed: Numbered, network: Network) -> list[Block]:
    closures, units = listed.values(), network.units

    def angles(header: str, name: str, signed: bool = False) -> GridColumn:
        values = values_of(closures, name) / units.fine_radians
        return number_column(f"{header} [{units.fine_angle}]", values, 1, signed)

    misclosures = [
        _numbers(listed),
        _routes(tr("Traverse"), listed, network),
        _lengths(listed, network),
        GridColumn(tr("Angles"), [str(each.angles or "") for each in closures], numeric=True),
        angles(tr("Angular"), "angular", signed=True),
        _millimetres(tr("East"), listed, "east", signed=True),
        _millimetres(tr("North"), listed, "north", signed=True),
        _millimetres(tr("Linear"), listed, "linear"),
        GridColumn(tr("Ratio"), [_ratio_text(each) for each in closures], numeric=True),
        _outcomes(listed),
    ]
    expected = [
        _numbers(listed),
        angles(tr("sd angular"), "sd_angular"),
        angles(tr("Allowed angular"), "allowed_angular"),
        _millimetres(tr("sd linear"), listed, "sd_linear"),
        _millimetres(tr("Allowed linear"), listed, "allowed_linear"),
        *_tests(listed),
    ]
    failing = [not each.passed for each in closures]
    explanation = tr(
        "East, north and linear remain after the angular misclosure is spread equally. This is what is expected and allowed:"
    )
    return [Grid(misclosures, failing), explanation, Grid(expected, failing)]


def _levelling_tables(listed: Numbered, network: Network) -> list[Block]:
    columns = [
        _numbers(listed),
        _routes(tr("Level loop or line"), listed, network),
        _lengths(listed, network),
        _millimetres(tr("Misclosure"), listed, "height", signed=True),
        number_column(tr("mm/√km"), values_of(listed.values(), "height_by_root_km") * 1000, 1),
        _millimetres(tr("sd"), listed, "sd_height"),
        _millimetres(tr("Allowed"), listed, "allowed_height"),
        *_tests(listed),
        _outcomes(listed),
    ]
    return [Grid(columns, [not each.passed for each in listed.values()])]


def _numbers(listed: Numbered) -> GridColumn:
    return GridColumn(tr("No."), [str(number) for number in listed], numeric=True)


def _routes(header: str, listed: Numbered, network: Network) -> GridColumn:
    return GridColumn(header, [route_text(network, each, MOST_IN_CELL) for each in listed.values()])


def _lengths(listed: Numbered, network: Network) -> GridColumn:
    unit = network.units.length
    return number_column(tr("Length [{unit}]", unit=unit), values_of(listed.values(), "length") / metres_in(unit), 1)


def _millimetres(header: str, listed: Numbered, name: str, signed: bool = False) -> GridColumn:
    return number_column(f"{header} [mm]", values_of(listed.values(), name) * 1000, 1, signed)


def _tests(listed: Numbered) -> list[GridColumn]:
    return [
        number_column(tr("Test value"), values_of(listed.values(), "test_value"), 2),
        number_column(tr("Test limit"), values_of(listed.values(), "critical"), 2),
    ]


def _outcomes(listed: Numbered) -> GridColumn:
    return GridColumn(tr("Result"), [_outcome(each) for each in listed.values()])


def _outcome(closure: Closure) -> str:
    if closure.exceeds_limit:
        return tr("over the limit")
    return tr("passes") if closure.passes_test else tr("fails its test")


def _ratio_text(closure: Closure) -> str:
    """Rounded down, so that it never looks better than it is."""
    if not closure.ratio >= 1:
        return ""
    step = 10 ** max(math.floor(math.log10(closure.ratio)) + 1 - RATIO_DIGITS, 0)
    return f"1:{int(closure.ratio // step) * step:,}"


def _notes(listed: Numbered, network: Network, settings: Settings) -> Iterator[str]:
    for number, closure in listed.items():
        sentences = []
        if len(closure.points) > MOST_IN_CELL:
            sentences.append(route_text(network, closure, MOST_IN_SENTENCE) + ".")
        if closure.dof == 1 and math.isfinite(closure.linear):
            sentences.append(tr("It has no orientation, so only the distance between its ends is checked."))
        if closure.culprits:
            sentences.append(tr("One blunder would explain it: {culprit}.", culprit=culprit_text(network, closure)))
        elif closure.culprits is not None:
            sentences.append(tr("No single angle or distance explains it: check the control and the stated precision."))
        if settings.closure_levelling_mm is not None and math.isnan(closure.length):
            sentences.append(tr("Its length is not known, so the limit cannot be applied: give line_length."))
        if sentences:
            yield tr("({number}) {remarks}", number=number, remarks=" ".join(sentences))


def worst_closure_facts(result: Result) -> list[Fact]:
    """A line for the traverses, and one for the levelling, where there are any."""
    closures, network = closures_of(result), result.network
    facts = []
    for kind, label in ((TRAVERSE, tr("Traverse closure")), (LEVELLING, tr("Levelling closure"))):
        found = closures.of_kind(kind)
        if not found:
            continue
        worst = max(found, key=_badness)
        text = f"{_figures(worst, network)}: {_outcome(worst)} ({route_text(network, worst, MOST_IN_CELL)})."
        if kind in closures.partial:
            text += " " + tr("The worst of {count} in a part of the network.", count=len(found))
        elif len(found) > 1:
            text += " " + tr("The worst of {count}.", count=len(found))
        unjudged = sum(math.isnan(each.length) for each in found)
        if kind == LEVELLING and unjudged and result.settings.closure_levelling_mm is not None:
            text += " " + tr("The limit is not applied to those of unknown length: {count}.", count=unjudged)
        if worst.culprits:
            text += " " + tr("One blunder would explain it: {culprit}.", culprit=culprit_text(network, worst))
        facts.append(Fact(label, text))
    return facts


def _badness(closure: Closure) -> tuple[float, ...]:
    """A failure first, then the nearest to its limit, then the lowest ratio or the most mm/√km."""
    failure = 0 if closure.passed else closure.severity
    figures = (
        failure,
        closure.share_of_limit,
        closure.linear / closure.length,
        closure.height_by_root_km,
        closure.severity,
    )
    return tuple(0 if math.isnan(each) else each for each in figures)


def _figures(closure: Closure, network: Network) -> str:
    units = network.units
    length = f"{closure.length / metres_in(units.length):,.0f} {units.length}"

    def allowed(limit: float, is_angle: bool = False) -> str:
        if math.isnan(limit):
            return ""
        return ", " + tr("allowed {limit}", limit=amount_text(limit, is_angle, units).lstrip("+"))

    parts = []
    if math.isfinite(closure.linear):
        size = amount_text(closure.linear, False, units).lstrip("+")
        linear = tr("{size} in {length}", size=size, length=length) + allowed(closure.allowed_linear)
        parts.append(", ".join(filter(None, [_ratio_text(closure), linear])))
    if math.isfinite(closure.angular):
        angular = tr("{size} in {count} angles", size=amount_text(closure.angular, True, units), count=closure.angles)
        parts.append(angular + allowed(closure.allowed_angular, is_angle=True))
    if math.isfinite(closure.height):
        height = amount_text(closure.height, False, units)
        if math.isfinite(closure.length):
            rate = rounded(closure.height_by_root_km * 1000, 1)
            height = tr("{size} in {length}, {rate:.1f} mm/√km", size=height, length=length, rate=rate)
        parts.append(height + allowed(closure.allowed_height))
    return "; ".join(parts)


def limit_findings(result: Result) -> list[Finding]:
    """A warning where closures exceed the limits that the user has set. The adjustment's own tests know nothing of them."""
    if not result.settings.has_closure_limits:
        return []
    network = result.network
    exceeding = [each for each in closures_of(result).found if each.exceeds_limit]
    if not exceeding:
        return []
    text = tr(
        "Closures that exceed their limits: {routes}. Look for a blunder, or measure them again.",
        routes=listing([route_text(network, each, MOST_IN_CELL) for each in exceeding], MOST_ROUTES),
    )
    points = list(dict.fromkeys(point for each in exceeding for point in each.points))
    return [Finding("closure_limit", text, network.names(points))]
