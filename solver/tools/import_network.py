"""Turn files into a network's editable layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..geometry.equations import ANGULAR
from ..language import mark, tr
from ..network.model import Network
from ..network.settings import LENGTHS, Settings
from ..reading import sources
from ..reading.fieldbooks.ids import parse_same
from ..reading.fieldbooks.reduction import Reduction
from ..reading.fieldbooks.wording import counted
from ..report.words import units_text
from ..sheets.networks import network_sheets
from ..sheets.sheet import Sheet
from .parameters import CRS, ENCODING, SAME, SurveyFile
from .plans import NETWORK_LAYERS
from .tool import Outcome, Request, Tool, paths_of

INPUT = SurveyFile(
    "input", mark("File"), mark("A field book, a table, or the network of another program."), required=True
)
SECOND = SurveyFile(
    "second", mark("Second file"), mark("Another table or field book, such as the observations or the control.")
)
MORE = SurveyFile("more", mark("Further files"), mark("Further tables or field books."), several=True)


class Imported(NamedTuple):
    """`settings` are those under which the layers give the same result as the files."""

    network: Network
    sheets: dict[str, Sheet]
    lines: list[str]
    settings: Settings


def run(request: Request) -> Outcome[Imported]:
    imported = _read(request)
    lines = list(imported.lines)
    if imported.network.sigma == "apriori":
        lines.append(tr("The file asks for precision as stated (a priori). Choose that when you adjust."))
    return Outcome(imported, lines, imported.network.notes, imported.sheets, read=paths_of(imported.network))


def _read(request: Request) -> Imported:
    settings = request.settings
    files = [*request[INPUT], *request[SECOND], *request[MORE]]
    same = parse_same(",".join(request[SAME]))
    network, books = sources.load(files, settings, request[CRS], planned=True, same=same, encoding=request[ENCODING])
    return as_imported(network, books, settings)


def as_imported(network: Network, books: Sequence[Reduction], settings: Settings) -> Imported:
    lines = [line for book in books for line in book.summary()]
    if not lines:
        points = counted(len(network.points), tr("point"), tr("points"))
        observations = counted(len(network.observations), tr("observation"), tr("observations"))
        lines.append(tr("{points} and {observations}.", points=points, observations=observations))
    lines.append(tr("Units: {units}.", units=units_text(network.units)))
    sheets = network_sheets(network, settings, books)
    return Imported(network, sheets, lines, _settings_of_layers(network, books, settings))


def _settings_of_layers(network: Network, books: Sequence[Reduction], settings: Settings) -> Settings:
    units = network.units
    has_angles = ANGULAR[network.observations.kind].any()
    has_angles |= units.angle == "dms" and any(book.gnss.places for book in books)  # a GNSS job has only the setting
    return replace(
        settings,
        angle_unit=units.angle if has_angles else "",
        length_unit=_as_choice(units.length),
        height_unit=_as_choice(units.height),
        coordinate_unit=_as_choice(units.coordinate),
        sigma=network.sigma or settings.sigma,
    )


def _as_choice(unit: str) -> str:
    """A unit that cannot be chosen, such as degrees, comes from the CRS."""
    return unit if unit in LENGTHS else ""


TOOL = Tool(
    id="import",
    title=mark("Import a network"),
    group="exchange",
    help=mark(
        "Makes editable layers from a Gama or STAR*NET network, or from field books, DynAdjust files, spreadsheets and tables in any order."
    ),
    run=run,
    parameters=(INPUT, SECOND, CRS, SAME, MORE, ENCODING),
    outputs=NETWORK_LAYERS,
    sections=("units", "input"),
    reads_network=False,
    makes_input=True,
)
