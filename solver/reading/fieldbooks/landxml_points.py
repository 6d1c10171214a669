"""LandXML's CgPoints: their ids, and which of them the file calls control."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...language import listing, tr
from ...network.units import DEGREE, GON, METRES
from ...progress import checkpoint
from ..tables.table import Cell, Table
from ..xml_tree import Element
from .landxml_leica import Leica
from .landxml_values import Values, number, properties
from .records import NOWHERE, Coordinates, FieldBook, Place

_CONTROL_ROLES = ("control point", "user entered point")
OWN_FEATURE = "Trigpoint"  # the code of the features in which an export says what a CgPoint cannot


class CgPoint(NamedTuple):
    """`held` says for the position and for the height whether it is control. Angles are radians."""

    line: int
    name: str
    place: Place
    description: str
    held: tuple[bool, bool]
    longitude: float = math.nan
    latitude: float = math.nan

    def records(self) -> Iterator[Coordinates]:
        position, height = self.held
        if position != height:
            control = self.place._replace(height=math.nan) if position else Place(height=self.place.height)
            yield Coordinates(self.line, self.name, control, self.description)
        yield Coordinates(self.line, self.name, self.place, self.description, computed=not (position and height))


class CgPoints:
    """`by_reference` has them under the names that `pntRef` gives, which Leica makes unique with a suffix."""

    def __init__(self, root: Element, book: FieldBook, values: Values, leica: Leica) -> None:
        self.values, self.leica = values, leica
        self.all: list[CgPoint] = []
        self.by_reference: dict[str, CgPoint] = {}
        self._features = {
            each.get("name"): properties(each)
            for each in root.descendants("Feature")
            if each.get("code") == OWN_FEATURE
        }
        elements = list(root.descendants("CgPoint"))
        self._written = {each.get("name"): each for each in elements if "".join(each.text).strip()}
        for element in elements:
            checkpoint()
            try:
                point = self._point(element)
            except ValueError as error:
                book.fault(element.line, str(error))
                continue
            if point is None:
                book.unread[tr("CgPoint without an id or coordinates of its own")] += 1
            else:
                self.all.append(point)
                self.by_reference[element.get("name")] = point

    def _point(self, element: Element) -> CgPoint | None:
        values, reference = self.values, element.get("name")
        name = (self.leica.is_maker and element.get("oID")) or reference
        own = self._features.get(element.get("featureRef"), {})
        place = values.place(element)
        if place is NOWHERE and element.get("pntRef") not in ("", reference):
            place = values.place(self._written.get(element.get("pntRef"), element))
        if "elevation" in own:
            place = place._replace(height=number(own["elevation"], "elevation") * values.metres)
        longitude, latitude = (
            math.nan if place.has_position else values.geographic(element, key) for key in ("longitude", "latitude")
        )
        if not name or not (place.has_position or place.has_height or math.isfinite(longitude + latitude)):
            return None
        is_control = element.get("pntSurv") == "control" or element.get("role") in _CONTROL_ROLES
        position, height = self.leica.held(reference) or (is_control, is_control)
        height = height and place.height != 0  # zero is what stands where no height was entered
        if "fixed" in own:
            position, height = "position" in own["fixed"], "height" in own["fixed"]
        description = element.get("desc") or element.get("code")
        return CgPoint(element.line, name, place, description, (position, height), longitude, latitude)


def point_list(book: FieldBook, points: list[CgPoint], geographic_unit: str) -> Table:
    """As a table with roles if the file calls any point control. `geographic_unit` is that of the CRS, if it has one."""
    points = _one_of_each(book, points)
    has_only_angles = not any(each.place.has_position for each in points)
    unit, metres = book.length_unit, METRES[book.length_unit]
    columns: dict[str, list[Cell]] = {"id": [each.name for each in points]}
    if any(math.isfinite(each.latitude) for each in points) and (geographic_unit or has_only_angles):
        radians = GON if geographic_unit == "gon" else DEGREE
        columns["longitude"] = [each.longitude / radians for each in points]
        columns["latitude"] = [each.latitude / radians for each in points]
        lost = [each.name for each in points if each.place.has_position]
    else:
        if not has_only_angles:
            columns[f"east [{unit}]"] = [each.place.east / metres for each in points]
            columns[f"north [{unit}]"] = [each.place.north / metres for each in points]
        lost = [each.name for each in points if math.isfinite(each.latitude)]
    if lost:
        text = tr("grid and geographic positions are mixed, and those of {names} are not read.", names=listing(lost))
        book.note(None, "unread", text)
    columns[f"height [{unit}]"] = [each.place.height / metres for each in points]
    columns["description"] = [each.description for each in points]
    without_position = set(lost)
    held = [_held(each, each.name in without_position) for each in points]
    if any(map(any, held)):
        columns["role"] = ["fixed" if position else "new" for position, _ in held]
        columns["height_role"] = ["fixed" if height else "new" for _, height in held]
        names = listing([each.name for each, own in zip(points, held) if any(own)])
        book.note(
            None, "reading", tr("these points are marked as control, and only they are fixed: {names}.", names=names)
        )
    else:
        book.note(None, "reading", no_control_text())
    return Table(book.name, dict(columns), [each.line for each in points], notes=book.notes)


def no_control_text() -> str:
    return tr('no CgPoint is marked as control, so none is taken as such. To hold one, give it pntSurv="control".')


def _held(point: CgPoint, lost_position: bool) -> tuple[bool, bool]:
    has_position = point.place.has_position or math.isfinite(point.longitude + point.latitude)
    return point.held[0] and has_position and not lost_position, point.held[1] and point.place.has_height


def _one_of_each(book: FieldBook, points: list[CgPoint]) -> list[CgPoint]:
    """Control holds over what was computed under its id. Other twins that differ stay, for the table to refuse."""
    control = {each.name for each in points if any(each.held)}
    kept: dict[tuple[str, ...], CgPoint] = {}
    for point in points:
        if any(point.held) or point.name not in control:
            kept.setdefault((point.name, repr(point.place), repr(point.longitude), repr(point.latitude)), point)
    if count := len(points) - len(kept):
        book.note(None, "unread", tr("{count} CgPoints repeat an id, and are not read.", count=count))
    return list(kept.values())
