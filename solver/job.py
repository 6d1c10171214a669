"""The whole jobs, as the dock, Processing and the command line call them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .adjustment.result import Result
from .adjustment.solve import solve
from .classical.conditions import adjust_by_conditions
from .errors import Finding, TrigpointError
from .geometry.projection import projection_of
from .language import tr
from .network.model import Network
from .network.settings import Settings
from .quality.hints import LARGEST_HINTED, result_hints, scale_hints
from .quality.robust import reweighted
from .quality.snooping import snoop
from .reading.exchange.gama import read_gama
from .reading.fieldbooks.reduction import Reduction, open_field_book, reduce_book
from .reading.files import read_bytes
from .reading.tables.reader import read_network
from .reading.tables.table import Table, parse_table
from .reading.xml_tree import looks_like_xml

HOPELESS = 30.0  # a sigma ratio that no real instrument explains


def load(
    paths: Sequence[str | Path | Table],
    settings: Settings,
    crs: str = "",
    planned: bool = False,
    same: Mapping[str, str] | None = None,
    mapping: Mapping[str, str] | None = None,
) -> tuple[Network, list[Reduction]]:
    """A Gama file, a field book, or a points table followed by tables and field books. The content tells which."""
    tables: list[Table] = []
    books: list[Reduction] = []
    for source in paths:
        if isinstance(source, Table):
            tables.append(source)
            continue
        path = Path(source)
        content = read_bytes(path)
        if looks_like_xml(content):
            if len(paths) > 1:
                raise TrigpointError(tr("{name} is a whole network. Give it alone.", name=path.name))
            return _in_crs(read_gama(content, path.name, settings), crs), []
        if book := open_field_book(content, path.name, settings.length_unit):
            books.append(reduce_book(book, same))
            tables += [books[-1].points] if not tables else []
            books[-1].observations.notes += book.notes if len(tables) > 1 or tables[0] is not books[-1].points else []
            tables.append(books[-1].observations)
        else:
            tables.append(parse_table(content, path.name, mapping))
    if absent := [
        header for header in (mapping or {}).values() if header and not any(header in table.columns for table in tables)
    ]:
        raise TrigpointError(tr("No table has the field {name}. Correct the mapping.", name=absent[0]))
    if same and not books:
        raise TrigpointError(tr("Ids can be declared one point only in a field book. In a table, rename them."))
    if len(tables) < 2:
        raise TrigpointError(
            tr(
                "{name} is no Gama file and no field book. For tables, give the points first and then the observations.",
                name=tables[0].name if tables else "",
            )
        )
    if books:
        settings = replace(
            settings,
            add_unknown_points=True,
            angle_unit=settings.angle_unit or (books[0].book.angle_unit if len(books) == len(tables) - 1 else ""),
        )
        if tables[0] is books[0].points:
            settings = replace(settings, length_unit=books[0].book.length_unit, coordinate_unit="", height_unit="")
    return read_network(tables[0], tables[1:], settings, crs, planned), books


def _in_crs(network: Network, crs: str) -> Network:
    if crs and (projection_of(crs).unit != "m" or projection_of(crs).axes != ((1, 0), (0, 1))):
        raise TrigpointError(
            tr(
                "A Gama file is read as east and north in metres, and this CRS has other axes or units. Choose another, or none."
            )
        )
    return replace(network, crs=crs)


def adjust(network: Network, settings: Settings, reread: Callable[[Settings], Network] | None = None) -> Result:
    """`reread` reads the same input under other settings, so that a bad fit can be tried in other angle units."""
    try:
        if settings.method == "conditions":
            result = adjust_by_conditions(network, settings)
        else:
            result = snoop(network, settings) if settings.snoop else solve(network, settings)
            result = reweighted(result) if settings.robust else result
    except TrigpointError as error:
        if error.findings[0].code in ("not_converged", "nothing_left"):
            raise type(error)(
                [*_unit_hints(network, settings, reread), *scale_hints(network, settings), *error.findings]
            ) from None
        raise
    hints = result_hints(result)
    riddled = len(result.blunders) > max(5, 0.05 * len(result.used))
    if riddled or (result.global_test == "too large" and (result.sigma_ratio or 0) > 1.2):
        hopeless = riddled or (result.sigma_ratio or 0) > HOPELESS
        hints += (_unit_hints(network, settings, reread) if hopeless else []) or scale_hints(network, settings)
    return result.noting(*hints)


def _unit_hints(network: Network, settings: Settings, reread: Callable[[Settings], Network] | None) -> list[Finding]:
    if reread is None or not settings.angle_unit or len(network.points) > LARGEST_HINTED:
        return []
    for unit in (each for each in ("gon", "deg", "ddd.mmss") if each != settings.angle_unit):
        with contextlib.suppress(TrigpointError):
            other = replace(settings, angle_unit=unit)
            candidate = reread(other)
            if (
                not (candidate.observations.value == network.observations.value).all()
                and (solve(candidate, other).sigma_ratio or HOPELESS) < HOPELESS / 5
            ):
                return [
                    Finding(
                        "angle_unit",
                        tr(
                            "The angles do not fit as {chosen}, but they do as {unit}. Choose that angle unit.",
                            chosen=settings.angle_unit,
                            unit=unit,
                        ),
                    )
                ]
    return []


def pre_analyse(network: Network, settings: Settings) -> Result:
    result = solve(network, settings, planned=True)
    return result.noting(*result_hints(result))


def adjust_or_pre_analyse(network: Network, settings: Settings) -> Result:
    """The adjustment where all values are measured, else the pre-analysis."""
    return (pre_analyse if np.isnan(network.observations.value).any() else adjust)(network, settings)
