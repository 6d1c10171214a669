"""What each tool beside the adjustment has to say."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..adjustment.result import Result
from ..classical.old_control import OldControlFit
from ..classical.single_point import SinglePoint
from ..design.figures import CHAINS, ChainErrors
from ..design.optimiser import Help, Proposal
from ..language import listing, tr
from ..network.model import KIND_NAMES, Network
from ..network.settings import Settings
from ..network.units import ARC_SECOND, format_angle, metres_in
from ..quality.check import NetworkCheck
from ..quality.control import ControlCheck
from ..quality.derived import QUANTITIES, Derived
from ..quality.misclosures import TRIANGLE
from ..quality.snooping import size_text
from ..quality.variance import Component
from ..sheets.classical import comparison_sheet, shifts_sheet
from ..statistics.distributions import critical_value, single_level
from . import drawings, words
from .page import Banner, Block, Drawing, Facts, Grid, Heading, Items, numbers, sheet_grid

MOST_MISCLOSURES = 50


def check_blocks(check: NetworkCheck) -> list[Block]:
    shape, network = check.shape, check.shape.network
    limit = critical_value(single_level(shape.settings.significance / 100, len(check.misclosures)))
    failing, closed = sum(each.test_value > limit for each in check.misclosures), check.misclosures[:MOST_MISCLOSURES]
    if shape.left_out:
        banner = Banner(
            words.BAD,
            tr("Points that cannot be determined: {count}. The rest can be adjusted.", count=len(shape.left_out)),
        )
    elif failing:
        banner = Banner(
            words.DOUBTFUL, tr("All points can be determined, but misclosures are too large: {count}.", count=failing)
        )
    else:
        banner = Banner(words.GOOD, tr("All points can be determined."))
    blocks: list[Block] = [banner, *filter(None, [words.unchecked(shape)]), Facts(words.facts(shape)[:5])]
    if len(check.worst):
        gaps = [size_text(shape, row, gap) for row, gap in zip(check.worst, check.gaps)]
        blocks += [
            Heading(tr("Largest disagreements with the start values")),
            Grid(
                [
                    (tr("Observation"), [network.describe(row) for row in check.worst], False),
                    (tr("Observed minus computed"), gaps, True),
                ]
            ),
        ]
    if closed:
        units = [
            (network.units.fine_radians, network.units.fine_angle) if each.kind == TRIANGLE else (1e-3, "mm")
            for each in closed
        ]
        columns = [
            (
                tr("Figure"),
                [f"{tr(each.kind)} {listing(network.names(list(each.points)), 6)}" for each in closed],
                False,
            ),
            (tr("Misclosure"), [f"{each.value / size:+.1f} {name}" for each, (size, name) in zip(closed, units)], True),
            (tr("Test value"), numbers([each.test_value for each in closed], 1), True),
        ]
        blocks += [
            Heading(tr("Misclosures")),
            tr(
                "The largest of {count}; the limit of the test is {limit:.2f}.",
                count=len(check.misclosures),
                limit=limit,
            ),
            Grid(columns, [each.test_value > limit for each in closed]),
        ]
    return blocks


def variance_blocks(components: Sequence[Component]) -> list[Block]:
    columns = [
        (tr("Group"), [each.group.replace("_", " ") for each in components], False),
        (tr("Count"), [str(each.observations) for each in components], True),
        (tr("Redundancy"), numbers([each.redundancy for each in components], 1), True),
        (
            tr("Factor on the sd"),
            [
                f"{each.factor:.2f} ± {each.sd:.2f}" if math.isfinite(each.factor) else tr("too little redundancy")
                for each in components
            ],
            True,
        ),
    ]
    return [
        Heading(tr("Variance components")),
        tr("A factor above 1 says that the group is less precise than stated. Remove blunders first."),
        Grid(columns),
    ]


def control_blocks(check: ControlCheck) -> list[Block]:
    sheet = shifts_sheet(check.result, check)
    grid = sheet_grid(
        sheet, dict.fromkeys(("shift_e_mm", "shift_n_mm", "shift_h_mm", "shift_mm"), 1), ("magnify", "shift_mm")
    )
    return [
        Banner(words.BAD if check.finding.points else words.GOOD, check.finding.text),
        tr("The network was adjusted free, and laid on the control that fits."),
        grid._replace(marked=sheet["test"] == "fail"),
    ]


def old_control_blocks(fit: OldControlFit) -> list[Block]:
    units, sheet = fit.result.network.units, shifts_sheet(fit.result, fit.check)
    pairs = [
        (
            tr("Shift of the centroid"),
            tr(
                "{east:+.1f} mm east, {north:+.1f} mm north",
                east=round(fit.shift[0] * 1000, 1) + 0.0,
                north=round(fit.shift[1] * 1000, 1) + 0.0,
            ),
        ),
        (tr("Rotation"), f"{round(fit.rotation / units.fine_radians, 2) + 0.0:+.2f} {units.fine_angle}"),
        (tr("Scale, new over old"), f"{round((fit.scale - 1) * 1e6, 1) + 0.0:+.1f} ppm"),
        (tr("Scale put on the measured lengths"), f"{(fit.length_scale - 1) * 1e6:+.1f} ppm"),
    ]
    shifts = sheet_grid(
        sheet, dict.fromkeys(("shift_e_mm", "shift_n_mm", "shift_h_mm", "shift_mm"), 1), ("magnify",)
    )._replace(marked=sheet["test"] == "fail")
    return [
        Heading(tr("Fit to the old control")),
        fit.check.finding.text,
        Facts(pairs),
        shifts,
        Heading(tr("Sides and angles")),
        sheet_grid(comparison_sheet(fit), {"before": 5, "after": 5, "change": 1}),
    ]


def single_point_blocks(found: SinglePoint, settings: Settings) -> list[Block]:
    network, (total, squares) = found.network, found.sums
    east, north, _ = found.frame.to_coordinates(found.positions[[found.point]])[0]
    digits, weak = (
        9 if network.units.coordinate == "deg" else 4,
        [each for each in found.findings if each.code != "scope"],
    )
    pairs = [
        (tr("East, north"), f"{east:.{digits}f}, {north:.{digits}f} {network.units.coordinate}"),
        (
            tr("Standard ellipse"),
            tr(
                "{major:.2f} × {minor:.2f} mm, bearing {bearing}",
                major=found.ellipse[0] * 1000,
                minor=found.ellipse[1] * 1000,
                bearing=f"{found.ellipse[2] / network.units.radians:.1f} {network.units.decimal_angle}",
            ),
        ),
        (
            tr("Confidence"),
            tr("{confidence:g} % at {factor:.2f} times that", confidence=settings.confidence, factor=found.factor),
        ),
        (
            tr("Redundancy"),
            str(found.dof)
            + (f"; {tr('sigma ratio')} {found.sigma_ratio:.2f}" if found.sigma_ratio is not None else ""),
        ),
        ("L, W, W/L", f"{total / 1e6:.4g} /mm², {abs(squares) / 1e6:.4g} /mm², {abs(squares) / total:.3f}"),
    ]
    corrections = Grid(
        [
            (tr("Observation"), [network.describe(row) for row in range(len(found.rays))], False),
            (
                tr("Correction [{unit}]", unit=network.units.fine_angle),
                numbers(found.corrections / network.units.fine_radians, 2, True),
                True,
            ),
        ]
    )
    banner = Banner(
        words.DOUBTFUL if weak or not found.dof else words.GOOD,
        tr("{name} by {kind}.", name=network.points.ids[found.point], kind=tr(found.kind)),
    )
    return [
        banner,
        Items([each.text for each in found.findings]),
        Facts(pairs),
        corrections,
        Heading(tr("Vector polygon")),
        Drawing(drawings.vector_polygon(found)),
    ]


def derived_blocks(result: Result, quantities: Sequence[Derived]) -> list[Block]:
    units = result.network.units

    def sd(each: Derived, value: float | None) -> str:
        return (
            ""
            if value is None
            else f"{value / units.fine_radians:.2f} {units.fine_angle}"
            if each.angular
            else f"{value * 1000:.2f} mm"
        )

    values = [
        ""
        if math.isnan(each.value)
        else format_angle(each.value, units.angle)
        if each.angular
        else f"{each.value / metres_in(units.length):.4f} {units.length}"
        for each in quantities
    ]
    columns = [
        (tr("Quantity"), [tr(QUANTITIES[each.name][0]) + " *" * each.depends_on_datum for each in quantities], False),
        (tr("Value"), values, True),
        (tr("sd before"), [sd(each, each.sd_before) for each in quantities], True),
        (tr("sd after"), [sd(each, each.sd) for each in quantities], True),
    ]
    notes = [tr("Before: from the first observations that suffice. After: from all, adjusted.")] * any(
        each.sd_before is not None for each in quantities
    )
    if any(each.depends_on_datum for each in quantities):
        notes.append(tr("* depends on the choice of the datum."))
    elif not result.defect:
        notes.append(tr("The fixed points count as exact, so these hold relative to them."))
    return [Heading(" – ".join(quantities[0].points)), Grid(columns), *notes]


def chain_blocks(errors: Sequence[ChainErrors]) -> list[Block]:
    columns = [
        (tr("Shape"), [f"{number}  {tr(CHAINS[each.shape])}" for number, each in enumerate(errors, 1)], False),
        (tr("Sides"), [str(each.sides) for each in errors], True),
        (tr("Measurements"), [str(each.measurements) for each in errors], True),
        (tr("Length [mm]"), numbers([each.length * 1000 for each in errors], 1), True),
        (tr("Bearing [″]"), numbers([each.bearing / ARC_SECOND for each in errors], 1), True),
        (tr("Lateral [mm]"), numbers([each.lateral * 1000 for each in errors], 1), True),
    ]
    return [
        tr("Standard deviations at the end of the route, with the first point and the first side's bearing held."),
        Grid(columns),
        Drawing(drawings.chain_chart(errors)),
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


def help_blocks(network: Network, helps: Sequence[Help]) -> list[Block]:
    names = [f"{KIND_NAMES[each.kind]} {' → '.join(network.names([each.station, each.target]))}" for each in helps]
    after = np.array([each.after for each in helps]) * 1000
    before = (
        tr("The largest semi-axis is now {size:.1f} mm.", size=helps[0].before * 1000)
        if helps[0].before < 1
        else tr("Some points are still loose.")
    )
    return [
        Heading(tr("The observations that help most")),
        before,
        Grid([(tr("Observation"), names, False), (tr("Largest semi-axis with it [mm]"), numbers(after, 1), True)]),
    ]
