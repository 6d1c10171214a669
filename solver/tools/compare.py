"""Compare the epochs of a network."""

from __future__ import annotations

from ..language import mark
from ..monitoring.monitor import Monitoring, monitor
from ..monitoring.options import Limits, Options
from ..report.monitoring import words
from ..report.monitoring.report import report_blocks
from ..report.page import plain_text
from ..sheets.movements import MovementSheets
from ..sheets.sheet import LINE, POINT, POLYGON
from ..writing.monitoring_json import monitoring_keys
from . import job
from .outputs import SUMMARY, Layer, Report
from .parameters import Dates, Ids, Number, Switch
from .report_options import TITLE_BLOCK_PARAMETERS, report_options
from .tool import Outcome, Request, Tool

LEAST_LIMIT = 1e-3  # millimetres; only there to keep out zero

DATES = Dates(
    "dates",
    mark("Dates of the epochs, as 2025-03-18, 2025-09-30"),
    mark(
        "A date for each file or layer in their order, or some as NAME=DATE. Those with the same date are one epoch. Without it, a field epoch or date, or the name, gives the date."
    ),
    default=(),
)
STABLE = Ids(
    "stable",
    mark("Stable points, in place of the search"),
    mark("The ids of the points that you know to have stood still. Without them, the stable points are searched for."),
    default=(),
)
TEMPORARY = Ids(
    "temporary",
    mark("Temporary points"),
    mark("The ids of set-ups and turning points that have a new place in each epoch. They are not compared."),
    default=(),
)
LASTING = Ids(
    "lasting",
    mark("Lasting stations"),
    mark(
        "The ids of stations on a mark or a pillar, which would otherwise be taken as free stations and not compared."
    ),
    default=(),
)
FREE_SCALE = Switch(
    "free_scale",
    mark("Free the scale between the epochs"),
    mark("Estimate a change of scale, test it, and take it out of the displacements."),
)
FREE_DATUM = Switch(
    "free_datum",
    mark("Free the datum between the epochs"),
    mark(
        "Take a shift and a turn about the vertical out of the displacements, also where the epochs' coordinates, vectors or bearings fix them."
    ),
)


def _limit(name: str, label: str, help: str) -> Number[float | None]:
    return Number(name, label, help, unit="mm", least=LEAST_LIMIT)


LIMITS = (
    _limit(
        "warning_mm", mark("Warning limit"), mark("A larger displacement is marked, whether it is significant or not.")
    ),
    _limit(
        "alarm_mm",
        mark("Alarm limit"),
        mark("A larger displacement fails the verdict, whether it is significant or not."),
    ),
    _limit(
        "warning_height_mm",
        mark("Warning limit in height"),
        mark("With this, the other warning limit holds only in plan."),
    ),
    _limit(
        "alarm_height_mm", mark("Alarm limit in height"), mark("With this, the other alarm limit holds only in plan.")
    ),
)
LAYERS = (
    Layer("epochs", mark("Epochs"), mark("A table of the epochs, with the fit of each."), usual=False),
    Layer(
        "tracks",
        mark("Tracks and velocities"),
        mark("Each point's way through all epochs, magnified, with its velocity."),
        geometry=LINE,
    ),
    Layer(
        "ellipses",
        mark("Confidence ellipses"),
        mark("The confidence region about the tip of each arrow, magnified."),
        geometry=POLYGON,
    ),
    Layer(
        "arrows", mark("Movement in plan"), mark("An arrow for each point and later epoch, magnified."), geometry=LINE
    ),
    Layer(
        "heights",
        mark("Height changes"),
        mark("The change of height of each point in each later epoch."),
        geometry=POINT,
    ),
    Layer(
        "displacements",
        mark("Displacements"),
        mark("Each point in each later epoch, with its displacement, its tests and the smallest detectable movement."),
        geometry=POINT,
        main=True,
    ),
)


def options_of(request: Request) -> Options:
    limits = Limits(*(None if size is None else size / 1000 for size in (request[each] for each in LIMITS)))
    stable, temporary, lasting = ([name for name in request[each] if name] for each in (STABLE, TEMPORARY, LASTING))
    return Options(stable, temporary, lasting, request[FREE_SCALE], request[FREE_DATUM], limits)


def run(request: Request) -> Outcome[Monitoring]:
    options = options_of(request)
    series = request.epochs(request[DATES])
    monitoring = monitor(series.epochs, request.settings, options, job.adjust, series.notes)
    if request.map_warnings is not None:
        monitoring = monitoring.noting(*request.map_warnings(monitoring.epochs[0].result))
    has_layers = any(layer.name in request.wanted for layer in LAYERS)
    return Outcome(
        monitoring,
        lines=list(plain_text(words.summary(monitoring))) if SUMMARY in request.wanted else [],
        findings=monitoring.findings,
        sheets=MovementSheets(monitoring).named(request.wanted) if has_layers else {},
        blocks=report_blocks(monitoring, report_options(request)),
        numbers=monitoring_keys(monitoring),
    )


TOOL = Tool(
    id="compare",
    title=mark("Compare epochs"),
    group="adjustment",
    help=mark(
        "Says what moved between the epochs of a network. Each file or layer of observations is an epoch, unless its rows have a field epoch; so is a list of coordinates with their sd. Each is adjusted free, the stable points are searched for, and every point's displacement from the first epoch is tested."
    ),
    run=run,
    parameters=(DATES, STABLE, FREE_SCALE, FREE_DATUM, TEMPORARY, LASTING, *LIMITS, *TITLE_BLOCK_PARAMETERS),
    outputs=(*LAYERS, Report()),
    sections=("units", "instrument", "earth", "testing", "input"),
    reads_epochs=True,
)
