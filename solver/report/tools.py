"""What each tool beside the adjustment has to say."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..adjustment.result import Result
from ..classical.old_control import OldControlFit
from ..classical.single_point import SinglePoint
from ..design.figures import CHAINS, ChainErrors
from ..design.optimiser import Help, Proposal
from ..language import listing, tr
from ..network.model import KIND_NAMES, Network
from ..network.settings import Settings
from ..network.units import ARC_SECOND, Units, metres_in
from ..quality.check import NetworkCheck
from ..quality.control import ControlCheck
from ..quality.derived import QUANTITIES, Derived
from ..quality.misclosures import TRIANGLE, Misclosure
from ..quality.snooping import size_text
from ..quality.variance import Component
from ..sheets.control import comparison_sheet, shifts_sheet
from ..statistics.distributions import critical_value, single_level
from . import charts, words
from .blocks import (
    BAD,
    DOUBTFUL,
    GOOD,
    Banner,
    Block,
    Drawing,
    Fact,
    Facts,
    Grid,
    GridColumn,
    Heading,
    Items,
    angle_text,
    number_column,
    rounded,
    sheet_grid,
)

MOST_MISCLOSURES = 50  # they come worst first, and a large network has thousands
LOOSE = 1.0  # metres; a planned point with a longer semi-axis is as good as undetermined
_SHIFT_DIGITS = {"shift_e_mm": 1, "shift_n_mm": 1, "shift_h_mm": 1, "shift_mm": 1}


def check_blocks(check: NetworkCheck) -> list[Block]:
    shape = check.shape
    limit = critical_value(single_level(shape.settings.significance / 100, len(check.misclosures)))
    blocks: list[Block] = [_verdict_on_check(check, limit)]
    unchecked = words.unchecked(shape)
    if unchecked:
        blocks.append(unchecked)
    blocks.append(Facts(words.network_facts(shape)))
    if len(check.worst):
        blocks += _disagreements(check)
    if check.misclosures:
        blocks += _misclosures(shape.network, check.misclosures, limit)
    return blocks


def _verdict_on_check(check: NetworkCheck, limit: float) -> Banner:
    undetermined = len(check.shape.left_out)
    if undetermined:
        text = tr("Points that cannot be determined: {count}. The rest can be adjusted.", count=undetermined)
        return Banner(BAD, text)
    failing = sum(each.test_value > limit for each in check.misclosures)
    if failing:
        text = tr("All points can be determined, but misclosures are too large: {count}.", count=failing)
        return Banner(DOUBTFUL, text)
    if check.shape.says("barely_determined"):
        return Banner(DOUBTFUL, tr("Some points can barely be determined."))
    return Banner(GOOD, tr("All points can be determined."))


def _disagreements(check: NetworkCheck) -> list[Block]:
    gaps = [size_text(check.shape, row, gap) for row, gap in zip(check.worst, check.gaps)]
    columns = [
        GridColumn(tr("Observation"), [check.shape.network.describe(row) for row in check.worst]),
        GridColumn(tr("Observed minus computed"), gaps, numeric=True),
    ]
    return [Heading(tr("Largest disagreements with the start values")), Grid(columns)]


def _misclosures(network: Network, misclosures: Sequence[Misclosure], limit: float) -> list[Block]:
    listed = misclosures[:MOST_MISCLOSURES]
    figures = [f"{tr(each.kind)} {listing(network.names(list(each.points)), words.MOST_NAMED)}" for each in listed]
    columns = [
        GridColumn(tr("Figure"), figures),
        GridColumn(tr("Misclosure"), [_misclosure_text(each, network.units) for each in listed], numeric=True),
        number_column(tr("Test value"), [each.test_value for each in listed], 1),
    ]
    return [
        Heading(tr("Misclosures")),
        tr("The largest of {count}; the limit of the test is {limit:.2f}.", count=len(misclosures), limit=limit),
        Grid(columns, marked=[each.test_value > limit for each in listed]),
    ]


def _misclosure_text(misclosure: Misclosure, units: Units) -> str:
    if misclosure.kind == TRIANGLE:
        return f"{rounded(misclosure.value / units.fine_radians, 1):+.1f} {units.fine_angle}"
    return f"{rounded(misclosure.value / 1e-3, 1):+.1f} mm"


def variance_blocks(components: Sequence[Component]) -> list[Block]:
    columns = [
        GridColumn(tr("Group"), [each.group.replace("_", " ") for each in components]),
        number_column(tr("Count"), [each.observations for each in components], 0),
        number_column(tr("Redundancy"), [each.redundancy for each in components], 1),
        GridColumn(tr("Factor on the sd"), [_factor_text(each) for each in components], numeric=True),
    ]
    return [
        Heading(tr("Variance components")),
        tr("A factor above 1 says that the group is less precise than stated. Remove blunders first."),
        Grid(columns),
    ]


def _factor_text(component: Component) -> str:
    if not math.isfinite(component.factor):
        return tr("too little redundancy")
    return f"{component.factor:.2f} ± {component.sd:.2f}"


def control_blocks(check: ControlCheck) -> list[Block]:
    shifts = shifts_sheet(check.result, check)
    return [
        Banner(BAD if check.finding.points else GOOD, check.finding.text),
        tr("The network was adjusted free, and laid on the control that fits."),
        sheet_grid(shifts, _SHIFT_DIGITS, without=("magnify", "shift_mm"), marked=shifts["test"] == "fail"),
    ]


def old_control_blocks(fit: OldControlFit) -> list[Block]:
    shifts = shifts_sheet(fit.result, fit.check)
    return [
        Heading(tr("Fit to the old control")),
        fit.check.finding.text,
        _transformation(fit),
        sheet_grid(shifts, _SHIFT_DIGITS, without=("magnify",), marked=shifts["test"] == "fail"),
        Heading(tr("Sides and angles")),
        sheet_grid(comparison_sheet(fit), {"before": 5, "after": 5, "change": 1}),
    ]


def _transformation(fit: OldControlFit) -> Facts:
    units = fit.result.network.units
    shift = tr(
        "{east:+.1f} mm east, {north:+.1f} mm north",
        east=rounded(fit.shift[0] * 1000, 1),
        north=rounded(fit.shift[1] * 1000, 1),
    )
    facts = [
        Fact(tr("Shift of the centroid"), shift),
        Fact(tr("Rotation"), f"{rounded(fit.rotation / units.fine_radians, 2):+.2f} {units.fine_angle}"),
        Fact(tr("Scale, new over old"), f"{rounded((fit.scale - 1) * 1e6, 1):+.1f} ppm"),
        Fact(tr("Scale put on the measured lengths"), f"{rounded((fit.length_scale - 1) * 1e6, 1):+.1f} ppm"),
    ]
    return Facts(facts)


def single_point_blocks(found: SinglePoint, settings: Settings) -> list[Block]:
    network, units = found.network, found.network.units
    is_weak = any(finding.code != "scope" for finding in found.findings)
    standing = DOUBTFUL if is_weak or not found.dof else GOOD
    corrections = found.corrections / units.fine_radians
    columns = [
        GridColumn(tr("Observation"), [network.describe(row) for row in range(len(found.rays))]),
        number_column(tr("Correction [{unit}]", unit=units.fine_angle), corrections, 2, signed=True),
    ]
    return [
        Banner(standing, tr("{name} by {kind}.", name=network.points.ids[found.point], kind=tr(found.kind))),
        Items([finding.text for finding in found.findings]),
        _single_point_facts(found, settings),
        Grid(columns),
        Heading(tr("Vector polygon")),
        Drawing(charts.vector_polygon(found)),
    ]


def _single_point_facts(found: SinglePoint, settings: Settings) -> Facts:
    units = found.network.units
    east, north, _ = found.frame.to_coordinates(found.positions[[found.point]])[0]
    digits = words.coordinate_digits(units)
    major, minor, bearing = found.ellipse
    ellipse = tr(
        "{major:.2f} × {minor:.2f} mm, bearing {bearing}",
        major=major * 1000,
        minor=minor * 1000,
        bearing=f"{bearing / units.radians:.1f} {units.decimal_angle}",
    )
    confidence = tr("{confidence:g} % at {factor:.2f} times that", confidence=settings.confidence, factor=found.factor)
    redundancy = str(found.dof)
    if found.sigma_ratio is not None:
        redundancy += f"; {tr('sigma ratio')} {found.sigma_ratio:.2f}"
    total = found.sums.total  # Starkl's L
    closing = abs(found.sums.squares)  # his W
    facts = [
        Fact(
            tr("East, north"),
            f"{rounded(east, digits):.{digits}f}, {rounded(north, digits):.{digits}f} {units.coordinate}",
        ),
        Fact(tr("Standard ellipse"), ellipse),
        Fact(tr("Confidence"), confidence),
        Fact(tr("Redundancy"), redundancy),
        Fact("L, W, W/L", f"{total / 1e6:.4g} /mm², {closing / 1e6:.4g} /mm², {closing / total:.3f}"),
    ]
    return Facts(facts)


def derived_blocks(result: Result, quantities: Sequence[Derived]) -> list[Block]:
    units = result.network.units
    columns = [
        GridColumn(tr("Quantity"), [_quantity_name(each) for each in quantities]),
        GridColumn(tr("Value"), [_value_text(each, units) for each in quantities], numeric=True),
        GridColumn(
            tr("sd before"), [_sd_text(each.sd_before, each.angular, units) for each in quantities], numeric=True
        ),
        GridColumn(tr("sd after"), [_sd_text(each.sd, each.angular, units) for each in quantities], numeric=True),
    ]
    blocks: list[Block] = [Heading(" – ".join(quantities[0].points)), Grid(columns)]
    if any(each.sd_before is not None for each in quantities):
        blocks.append(tr("Before: from the first observations that suffice. After: from all, adjusted."))
    if any(each.depends_on_datum for each in quantities):
        blocks.append(tr("* depends on the choice of the datum."))
    elif not result.defect:
        blocks.append(tr("The fixed points count as exact, so these hold relative to them."))
    return blocks


def _quantity_name(quantity: Derived) -> str:
    name = tr(QUANTITIES[quantity.name].label)
    return f"{name} *" if quantity.depends_on_datum else name


def _value_text(quantity: Derived, units: Units) -> str:
    if math.isnan(quantity.value):
        return ""
    if quantity.angular:
        return angle_text(quantity.value, units.angle)
    return f"{rounded(quantity.value / metres_in(units.length), 4):.4f} {units.length}"


def _sd_text(sd: float | None, angular: bool, units: Units) -> str:
    if sd is None:
        return ""
    if angular:
        return f"{sd / units.fine_radians:.2f} {units.fine_angle}"
    return f"{sd * 1000:.2f} mm"


def chain_blocks(errors: Sequence[ChainErrors]) -> list[Block]:
    columns = [
        GridColumn(tr("Shape"), [f"{number}  {tr(CHAINS[each.shape])}" for number, each in enumerate(errors, 1)]),
        number_column(tr("Sides"), [each.sides for each in errors], 0),
        number_column(tr("Measurements"), [each.measurements for each in errors], 0),
        number_column(tr("Length [mm]"), [each.length * 1000 for each in errors], 1),
        number_column(tr("Bearing [″]"), [each.bearing / ARC_SECOND for each in errors], 1),
        number_column(tr("Lateral [mm]"), [each.lateral * 1000 for each in errors], 1),
    ]
    return [
        tr("Standard deviations at the end of the route, with the first point and the first side's bearing held."),
        Grid(columns),
        Drawing(charts.chain_chart(errors)),
    ]


def proposal_text(proposal: Proposal) -> str:
    if not len(proposal.added):
        return tr("The plan meets the tolerances as it is.")
    return tr(
        "Proposal: {setups} new set-ups and {sights} sights ({count} observations), at a cost of {cost:g}.",
        setups=proposal.setups,
        sights=proposal.sights,
        count=len(proposal.added),
        cost=proposal.cost,
    )


def _movement_state(largest: float) -> str:
    if largest < LOOSE:
        return tr("The detectable movement at the weakest point is now {size:.1f} mm.", size=largest * 1000)
    return tr("At some points a movement would not show yet.")


def help_blocks(network: Network, helps: Sequence[Help]) -> list[Block]:
    largest = helps[0].before
    if largest < LOOSE:
        state = tr("The largest semi-axis is now {size:.1f} mm.", size=largest * 1000)
    else:
        state = tr("Some points are still loose.")
    ids = network.points.ids
    names = [f"{KIND_NAMES[each.kind]} {ids[each.station]} → {ids[each.target]}" for each in helps]
    columns = [
        GridColumn(tr("Observation"), names),
        number_column(tr("Largest semi-axis with it [mm]"), [each.after * 1000 for each in helps], 1),
    ]
    if helps[0].movements is not None:
        state += " " + _movement_state(helps[0].movements[0])
        sizes = [each.movements[1] for each in helps if each.movements is not None]
        shown = [size * 1000 if size < LOOSE else math.nan for size in sizes]
        columns.append(number_column(tr("Detectable movement with it [mm]"), shown, 1))
    return [Heading(tr("The observations that help most")), state, Grid(columns)]
