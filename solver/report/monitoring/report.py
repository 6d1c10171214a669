"""The monitoring report: a first page on the latest epoch that stands alone, and then the epochs, tables and charts."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping

import numpy as np

from ...language import tr
from ...monitoring.comparison import Comparison
from ...monitoring.monitor import Monitoring
from ...network.settings import SECTIONS
from ...sheets.movements import MOVED, MovementSheets
from ...sheets.sheet import Sheet
from ...version import VERSION
from ..basis import reference_facts, settings_texts, source_files
from ..blocks import (
    Block,
    Drawing,
    Fact,
    Facts,
    Grid,
    GridColumn,
    Heading,
    Items,
    grid_column,
    number_column,
    sheet_grid,
)
from ..earth import parameter_facts
from ..first_page import first_warnings, has_room_for, signature, title_block
from ..options import ReportOptions
from . import words
from .charts import chart_key, track_chart, track_of
from .maps import movement_map

MOST_ON_FIRST_PAGE = 6  # rows
MOST_CHARTS = 30
LEAST_CHARTS = 3  # the most significant points are worth a look even where none moved
MOST_IN_A_SET = 300
MOST_UNUSED = 200
FINE = 0.25  # millimetres; a usual sd below this needs a second decimal


def report_title() -> str:
    return tr("Monitoring report")


def report_blocks(monitoring: Monitoring, options: ReportOptions | None = None) -> Iterator[Block]:
    options = options or ReportOptions()
    sheets = MovementSheets(monitoring).named(("displacements", "tracks", "epochs"))
    yield from _first_page(monitoring, sheets["displacements"], options)
    if not has_room_for(monitoring.findings):
        yield Heading(tr("Warnings"))
        yield Items([finding.text for finding in monitoring.findings])
    yield Heading(tr("Epochs"))
    yield tr("Each epoch is adjusted on its own, with no point held, and tested for blunders.")
    epochs = sheets["epochs"]
    yield sheet_grid(epochs, {}, marked=(epochs["suspects"] > 0) | (epochs["fit"] == "too large"))
    extra = [
        Fact(f"{each.epoch.label}: {name}", text)
        for each in monitoring.epochs
        for name, text in parameter_facts(each.result)
    ]
    if extra:
        yield Facts(extra)
    for comparison in reversed(monitoring.comparisons):
        yield from _comparison(monitoring, comparison, sheets["displacements"])
    yield from _velocities(monitoring, sheets["tracks"])
    yield from _charts(monitoring, sheets)
    yield from _unused(monitoring)
    yield from _basis(monitoring)


def _first_page(monitoring: Monitoring, displacements: Sheet, options: ReportOptions) -> Iterator[Block]:
    latest = monitoring.latest
    facts = [
        Fact(tr("Epochs"), words.epochs_text(monitoring)),
        words.datum_facts(monitoring, latest)[0],
        Fact(tr("Limits"), words.limits_text(monitoring.options.limits)),
    ]
    yield title_block(report_title(), options, monitoring.network, facts)
    yield words.verdict(monitoring)
    yield " ".join(
        [f"{words.span(monitoring, latest)}.", *words.sentences(monitoring, latest), *words.earlier_epochs(monitoring)]
    )
    yield from first_warnings(monitoring.findings)
    if drawing := movement_map(monitoring):
        yield Drawing(drawing, functools.partial(movement_map, monitoring))
    rows = np.flatnonzero(displacements["latest"] & np.isfinite(displacements["test_value"]))
    sizes = np.hypot(np.nan_to_num(displacements["d_plan_mm"][rows]), np.nan_to_num(displacements["d_h_mm"][rows]))
    if len(rows):
        yield Heading(tr("Largest displacements"))
        yield _table(displacements, rows[np.argsort(-sizes, kind="stable")[:MOST_ON_FIRST_PAGE]], is_short=True)
    yield signature(options)


def _digits(sd: np.ndarray) -> int:
    known = sd[np.isfinite(sd)]
    return 2 if len(known) and np.median(known) < FINE else 1


def _table(sheet: Sheet, rows: np.ndarray, is_short: bool = False) -> Grid:
    digits = _digits(np.concatenate([sheet[f"sd_{letter}_mm"] for letter in "enh"]))

    def numbers(name: str, header: str = "", digits: int = digits, signed: bool = False) -> GridColumn:
        return number_column(header or sheet.column(name).alias, sheet[name][rows], digits, signed)

    def worded(name: str, header: str, texts: Mapping[str, str]) -> GridColumn:
        return GridColumn(header, [tr(texts[cell]) if texts.get(cell) else "" for cell in sheet[name][rows].tolist()])

    held = {"yes": "✓", "position": tr("position"), "height": tr("height")}
    epoch = sheet["date"][rows[0]] or tr("epoch {number}", number=sheet["epoch"][rows[0]])
    heading = tr("Point") if is_short else tr("Point, {epoch}", epoch=epoch)  # the table may begin a page
    columns = [GridColumn(heading, sheet["id"][rows].tolist()), worded("stable", tr("Held"), held)]
    columns += [numbers(f"d_{letter}_mm", signed=True) for letter in "enh"]
    if not is_short:
        columns += [numbers(f"sd_{letter}_mm") for letter in "enh"]
    columns += [numbers("test_value", digits=1), worded("verdict", tr("Verdict"), words.VERDICTS)]
    if np.isfinite(sheet["test_plan"] + sheet["test_h"]).any() and not is_short:
        columns += [numbers("test_plan", tr("Test in plan"), 1), numbers("test_h", tr("Test in height"), 1)]
    columns += [numbers("detect_mm", tr("Detectable [mm]"), 1), worded("limit", tr("Limit"), words.LIMITS)]
    return Grid(columns, (sheet["verdict"][rows] == MOVED) | np.isin(sheet["limit"][rows], ("warning", "alarm")))


def _comparison(monitoring: Monitoring, comparison: Comparison, displacements: Sheet) -> Iterator[Block]:
    yield Heading(words.span(monitoring, comparison))
    facts = words.datum_facts(monitoring, comparison, MOST_IN_A_SET)
    for name, label in (("reference", tr("Test of all references")), ("all", tr("Test of all points"))):
        if name in comparison.congruence:
            facts.append(Fact(label, words.congruence_text(comparison.congruence[name])))
    for label, others in ((tr("Rival group"), comparison.rivals), (tr("Almost as good"), comparison.near_ties)):
        for other in others:
            names = words.set_text(monitoring, comparison, other.stable, MOST_IN_A_SET)
            facts.append(Fact(label, tr("{names} (score {excess:+.1f})", names=names, excess=other.excess)))
    facts += [
        Fact(tr("Change of scale"), words.scale_text(monitoring, comparison)),
        Fact(tr("Variance factors"), _variances_text(comparison)),
        Fact(tr("Precision"), words.precision_text(comparison)),
        Fact(tr("Limits of the tests"), _critical_text(comparison)),
    ]
    yield Facts([fact for fact in facts if fact.value])
    yield _table(displacements, np.flatnonzero(displacements["epoch"] == comparison.later + 1))


def _variances_text(comparison: Comparison) -> str:
    variances = comparison.variances
    if np.isnan(variances.ratio):
        return ""
    text = tr("differ: the larger is {ratio:.2f} times the smaller, and the limit {limit:.2f}")
    if not variances.differ:
        text = tr("agree: the larger is {ratio:.2f} times the smaller, and the limit {limit:.2f}")
    return text.format(ratio=variances.ratio, limit=variances.critical)


def _critical_text(comparison: Comparison) -> str:
    movements = comparison.movements
    texts, seen = [], set()
    for where, test in (
        (tr("whole point"), movements.whole),
        (tr("in plan"), movements.in_plan),
        (tr("in height"), movements.in_height),
    ):
        if np.isfinite(test.critical).any() and np.nanmin(test.critical) not in seen:
            seen.add(np.nanmin(test.critical))
            text = tr("{where} {single:.2f} for one test, {together:.2f} for all together")
            texts.append(
                text.format(where=where, single=np.nanmin(test.critical), together=np.nanmin(test.critical_for_all))
            )
    return "; ".join(texts)


def _velocities(monitoring: Monitoring, tracks: Sheet) -> Iterator[Block]:
    sd = np.concatenate([tracks[f"sd_v_{letter}_mm"] for letter in "enh"])
    if not np.isfinite(sd).any():
        return
    yield Heading(tr("Velocities"))
    yield tr(
        "Each is the slope of a straight line through the point's places in all its epochs. Where the point does not fit a steady rate, it is only a mean."
    )
    rates = [tracks.column(f"v_{letter}_mm") for letter in "enh"]
    columns = [
        grid_column(tracks.column("id")),
        grid_column(tracks.column("epochs")),
        *(number_column(each.alias, each.values, _digits(sd), signed=True) for each in rates),
        *(grid_column(tracks.column(f"sd_v_{letter}_mm"), _digits(sd)) for letter in "enh"),
        grid_column(tracks.column("steady")),
    ]
    yield Grid(columns)


def _charts(monitoring: Monitoring, sheets: Mapping[str, Sheet]) -> Iterator[Block]:
    tests = [each.movements.whole for each in monitoring.comparisons]
    worst = np.fmax.reduce([test.value / test.critical_for_all for test in tests])
    moved = int((worst > 1).sum())
    count = min(max(moved, LEAST_CHARTS), MOST_CHARTS, int(np.isfinite(worst).sum()))
    if not count:
        return
    yield Heading(tr("Displacements over time"))
    which = tr("These are the points that moved in any epoch.")
    if count != moved:
        which = tr("These are the {count} points with the largest test values.", count=count)
    yield f"{which} {chart_key(monitoring.settings.confidence)}"
    columns = [{each.name: each for each in sheets[name].columns} for name in ("displacements", "tracks", "epochs")]
    for point in np.sort(np.argsort(-np.nan_to_num(worst, nan=-1), kind="stable")[:count]).tolist():
        yield Drawing(track_chart(track_of(monitoring.network.points.ids[point], *columns)))


def _unused(monitoring: Monitoring) -> Iterator[Block]:
    unused = [(each, row) for each in monitoring.epochs for row in np.flatnonzero(~each.result.used).tolist()]
    if not unused:
        return
    yield Heading(tr("Observations not used"))
    if len(unused) > MOST_UNUSED:
        yield tr("These are the first {most} of {count}.", most=MOST_UNUSED, count=len(unused))
    unused = unused[:MOST_UNUSED]
    yield Grid(
        [
            GridColumn(tr("Epoch"), [each.epoch.label for each, _ in unused]),
            GridColumn(tr("Observation"), [each.result.network.describe(row) for each, row in unused]),
            GridColumn(
                tr("Reason"),
                [each.result.network.reason(row) or tr("See the warnings, or the field use") for each, row in unused],
            ),
        ]
    )


def _basis(monitoring: Monitoring) -> Iterator[Block]:
    first, settings, options = monitoring.epochs[0].result, monitoring.settings, monitoring.options
    yield Heading(tr("Source files"))
    yield source_files(first.network)
    yield Heading(tr("Reference system"))
    yield Facts(reference_facts(first))
    yield Heading(tr("Basis"))
    freed = [
        text
        for text, is_freed in ((tr("scale"), options.free_scale), (tr("shift and turn"), options.free_datum))
        if is_freed
    ]
    facts = [
        Fact(
            tr("Displacements"),
            tr(
                "Later minus first epoch, on the ground, from one joint adjustment in which the points that are held have a single position. "
                "Such a point's own displacement is what it gets if it alone is released."
            ),
        ),
        Fact(
            tr("Verdicts"),
            tr(
                "“Moved” has a risk of {level:g} % of any false alarm among all points, and “possibly moved” that risk at each point. "
                "“Not significant” does not mean that a point stood still: its single test finds a movement of the detectable size {power:g} times in 100.",
                level=settings.significance,
                power=settings.power,
            ),
        ),
        Fact(tr("Free between the epochs"), "; ".join(freed)),
        Fact(tr("Named as temporary"), ", ".join(options.temporary)),
    ]
    for section in ("instrument", "earth", "testing"):
        texts = dict.fromkeys(text for each in monitoring.epochs for text in settings_texts(section, each.result))
        facts.append(Fact(tr(SECTIONS[section]), "; ".join(texts)))
    facts.append(Fact(tr("Computed by"), f"Trigpoint {VERSION}"))
    yield Facts([fact for fact in facts if fact.value])
