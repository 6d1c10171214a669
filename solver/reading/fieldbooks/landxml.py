"""LandXML and Leica's HeXML: a field book where there are raw observations, and else a list of points."""

from __future__ import annotations

import codecs
import math
import re
from collections import Counter
from dataclasses import replace

from ...errors import TrigpointError
from ...geometry.projection import projection_of
from ...language import listing, tr
from ..files import Source
from ..tables.table import Table
from ..xml_tree import Element, parse_xml, root_name
from .landxml_leica import Leica, correct_distances
from .landxml_points import CgPoints, no_control_text, point_list
from .landxml_shots import Decoder
from .landxml_stored import is_east_first, swap_axes, swapped, with_stored_points
from .landxml_values import Values, refusal, values_of
from .records import FieldBook

_FURTHER_DOCUMENT = re.compile(rb"LandXML>\s{0,9}\x1a")
_READ = ("Units", "CoordinateSystem", "Project", "Application", "CgPoints", "Survey", "HexagonLandXML")
_OTHER_MEASUREMENTS = (
    "ReducedObservation",
    "ReducedArcObservation",
    "RedHorizontalPosition",
    "RedVerticalObservation",
    "TestObservation",
    "GPSVector",
    "GPSPosition",
)
_INSTRUMENT_ERRORS = ("horizCollimation", "vertCollimation", "prismEccentricity")


def is_landxml(source: Source) -> bool:
    return root_name(source) == "LandXML"


def read_landxml(source: Source) -> FieldBook | Table:
    root = _joined_documents(source)
    leica = Leica(root)
    values = values_of(source, root, leica.is_maker)
    book = FieldBook(source.name, "HeXML" if leica.is_hexml else "LandXML", values.shown_angle_unit, values.length_unit)
    points = CgPoints(root, book, values, leica)
    surveys = [each for each in root.children if each.name == "Survey"]
    book.unread.update(each.name[:40] for each in root.children if each.name not in _READ)
    _note_crs(source, root, book)
    has_other_measurements = _note_other_measurements(surveys, book)
    decoder = Decoder(surveys, book, values, points, leica)
    if not decoder.sights and not has_other_measurements:
        return _as_list(source, root, book, points)
    _check_equipment(surveys, book, values)
    decoder.decode()
    if book.faults:
        return book
    listed = points.all
    if is_east_first(book.records):
        swap_axes(book)
        listed = [each._replace(place=swapped(each.place)) for each in listed]
        decoder.measured = [each._replace(station=swapped(each.station)) for each in decoder.measured]
    if decoder.measured:
        correct_distances(book, decoder.measured, leica.includes_ppm)
    if unplaced := sum(math.isfinite(each.latitude) for each in listed):
        book.unread[tr("position by latitude and longitude")] += unplaced
    if listed and not any(any(each.held) for each in listed):
        book.note(None, "reading", no_control_text())
    book.records = with_stored_points(book.records, listed)
    return book


def _joined_documents(source: Source) -> Element:
    """Some instruments append one export to another, with the character that once ended a file between them."""
    if not _FURTHER_DOCUMENT.search(source.content):
        return parse_xml(source)
    roots, lines_before = [], 0
    for document in source.content.split(b"\x1a"):
        if document.strip():
            without_mark = document.replace(codecs.BOM_UTF8, b"", 1)
            roots.append(parse_xml(replace(source, content=without_mark), lines_before))
        lines_before += document.count(b"\n")
    return replace(roots[0], children=[each for root in roots for each in root.children])


def _as_list(source: Source, root: Element, book: FieldBook, points: CgPoints) -> Table:
    if book.faults:
        raise TrigpointError(book.faults)
    if not points.all:
        text = tr("this LandXML has no CgPoint and no RawObservation. Export the points or the survey with it.")
        raise refusal(source, root.line, text)
    if book.unread:
        counts = [f"{count} × {kind}" for kind, count in sorted(book.unread.items())]
        book.note(None, "unread", tr("these are not read: {counts}.", counts=listing(counts)))
    projection = projection_of(source.crs) if source.crs else None
    return point_list(book, points.all, projection.unit if projection and projection.geographic else "")


def _note_other_measurements(surveys: list[Element], book: FieldBook) -> bool:
    """Whether there are any."""
    counts = Counter(each.name for survey in surveys for each in survey.descendants(*_OTHER_MEASUREMENTS))
    if counts:
        text = tr("only raw observations are read, so these measurements are left out: {counts}. Give them as a table.")
        book.note(
            None, "pointing", text.format(counts=listing([f"{count} × {kind}" for kind, count in counts.items()]))
        )
    return bool(counts)


def _check_equipment(surveys: list[Element], book: FieldBook, values: Values) -> None:
    for element in (each for survey in surveys for each in survey.descendants("InstrumentDetails", "Corrections")):
        try:
            if abs(values.length(element, "edmVertOffset")) > 0:
                raise ValueError(tr("the distance was measured off the line of sight. Export corrected distances."))
            stated = [key for key in _INSTRUMENT_ERRORS if abs(values.length(element, key)) > 0]
        except ValueError as error:
            book.fault(element.line, str(error))
            continue
        if stated:
            text = tr("the instrument is taken to have allowed for these, so they are not applied: {names}.")
            book.note(element.line, "reading", text.format(names=listing(stated)))


def _note_crs(source: Source, root: Element, book: FieldBook) -> None:
    element = next((each for each in root.descendants("CoordinateSystem") if each.get("epsgCode")), None)
    if element is None or not (code := re.fullmatch(r"(?:EPSG:)?([1-9][0-9]{3,5})", element.get("epsgCode"))):
        return
    named = f"EPSG:{code[1]}"
    if not source.crs:
        text = tr("the file names the CRS {crs}. It is used only if you give it.", crs=named)
        book.note(element.line, "reading", text)
    elif not _is_same_grid(named, source.crs):
        text = tr("the file names the CRS {crs}, but its coordinates are taken as they are, in {other}. Check the CRS.")
        book.note(element.line, "other_frame", text.format(crs=named, other=projection_of(source.crs).name))


def _is_same_grid(named: str, crs: str) -> bool:
    given = projection_of(crs)
    try:
        own = projection_of(named)
    except TrigpointError:
        return False
    return (own.pipeline, own.semi_major) == (given.pipeline, given.semi_major)
