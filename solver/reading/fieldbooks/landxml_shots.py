"""LandXML's set-ups and raw observations as records, wherever in the survey they stand."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...language import listing, tr
from ...progress import checkpoint
from ..tables.faces import are_opposite
from ..xml_tree import Element
from .landxml_leica import Leica, Measured
from .landxml_points import CgPoints
from .landxml_values import Values, truth
from .offsets import at_offset
from .records import NOWHERE, Backsight, Coordinates, FieldBook, Place, Shot, Station, Zero

_SIGHTS = ("Backsight", "RawObservation")
_CONTAINERS = ("InstrumentSetup", "LaserSetup", "ObservationGroup", "ControlChecks")
_OFFSETS = ("offsetInOut", "offsetLeftRight", "offsetUpDown")


class _End(NamedTuple):
    name: str
    place: Place
    description: str


def sights_by_setup(survey: Element, setup: str = "") -> Iterator[tuple[str, Element]]:
    """Each backsight and observation with the id of its set-up: its own, its container's, or its group's backsight's."""
    is_group = survey.name == "ObservationGroup"
    if is_group:
        setup = survey.get("setupID") or setup or survey.child("Backsight").get("setupID")
    for element in survey.children:
        if element.name in _SIGHTS:
            if is_group and element.name == "Backsight":
                setup = element.get("setupID") or setup
            yield element.get("setupID") or setup, element
        elif element.name in _CONTAINERS:
            yield from sights_by_setup(element, element.get("id") if element.name.endswith("Setup") else setup)


def _is_bare_backsight(element: Element, shot: Shot) -> bool:
    """A sight that only orients the circle, to a mark that nothing places."""
    is_placed = shot.place.has_position or shot.slope_distance > 0 or shot.distance > 0
    return element.get("purpose") == "backsight" and shot.zero == Zero.CIRCLE and not is_placed


class Decoder:
    def __init__(self, surveys: list[Element], book: FieldBook, values: Values, points: CgPoints, leica: Leica) -> None:
        self.book, self.values, self.points, self.leica = book, values, points, leica
        self.measured: list[Measured] = []
        self.setups: dict[str, Element] = {}
        self.sights: dict[str, list[Element]] = {}
        self.guessed_faces: list[str] = []
        self.with_offsets: list[str] = []
        for survey in surveys:
            for setup in survey.descendants("InstrumentSetup", "TargetSetup"):
                is_needed = setup.get("id") or setup.name == "InstrumentSetup"
                if is_needed and self.setups.setdefault(setup.get("id"), setup) is not setup:
                    text = tr("the set-up's id “{name}” is used twice. Give it another.", name=setup.get("id")[:40])
                    book.fault(setup.line, text)
            for setup_id, sight in sights_by_setup(survey):
                self.sights.setdefault(setup_id, []).append(sight)
        observations = (each for survey in surveys for each in survey.descendants("RawObservation"))
        # Some exporters write zero for the azimuth of every observation.
        self.has_azimuths = any(each.get("azimuth").strip("0.") for each in observations)

    def decode(self) -> None:
        for setup_id, sights in self.sights.items():
            setup = self.setups.get(setup_id)
            if setup is None or setup.name != "InstrumentSetup":
                text = tr(
                    "the observation has setupID “{name}”, which is no InstrumentSetup's id. Give it that of its set-up."
                )
                self.book.fault(sights[0].line, text.format(name=setup_id[:40]))
            elif setup.get("status") == "deleted":
                self.book.unread[tr("record of a deleted set-up")] += len(sights)
            else:
                self._setup(setup, sights)
        self._note()

    def _setup(self, setup: Element, sights: list[Element]) -> None:
        book = self.book
        try:
            station = self._station(setup)
        except ValueError as error:
            book.fault(setup.line, str(error))
            return
        book.records.append(station)
        in_face_one: dict[str, float] = {}
        for element in self._in_order(sights):
            checkpoint()
            try:
                if element.name == "Backsight":
                    self._backsight(element, station)
                    in_face_one.clear()
                elif element.get("status") == "deleted" or truth(element, "unused", False):
                    book.unread[tr("deleted or unused observation")] += 1
                else:
                    shot = self._with_offsets(element, self._in_its_face(self._shot(element), in_face_one))
                    self._add(shot, element, setup, station)
            except ValueError as error:
                book.fault(element.line, str(error))

    def _in_order(self, sights: list[Element]) -> list[Element]:
        """Backsights that are listed after all observations belong before them. Of several in a row, the last holds."""
        first = next((place for place, each in enumerate(sights) if each.name == "Backsight"), 0)
        if all(each.name == "Backsight" for each in sights[first:]):
            sights = [*sights[first:], *sights[:first]]
        ordered: list[Element] = []
        for sight in sights:
            if ordered and sight.name == ordered[-1].name == "Backsight":
                ordered.pop()
                self.book.unread[tr("Backsight that the next one replaces")] += 1
            ordered.append(sight)
        return ordered

    def _end(self, element: Element, given_name: str = "") -> _End:
        """Coordinates in the element hold over those of the CgPoint that it names."""
        name, reference = given_name or element.get("name"), element.get("pntRef")
        point = self.points.by_reference.get(reference) or self.points.by_reference.get(name)
        place = self.values.place(element)
        description = element.get("desc") or element.get("code")
        if point is not None:
            name = (self.leica.is_maker and name) or point.name
            return _End(name, point.place if place is NOWHERE else place, description or point.description)
        if name or reference:
            return _End(name or reference, place, description)
        return _End(element.get("desc"), place, element.get("code"))

    def _occupied(self, setup: Element) -> _End:
        return self._end(setup.child("InstrumentPoint"), setup.get("stationName"))

    def _station(self, setup: Element) -> Station:
        values, point = self.values, self._occupied(setup)
        orientation = values.direction(setup, "orientationAzimuth")
        if math.isfinite(circle := values.direction(setup, "circleAzimuth")):
            orientation -= circle
        height = values.length(setup, "instrumentHeight")
        return Station(
            setup.line, point.name, point.place, height, orientation=orientation, description=point.description
        )

    def _backsight(self, element: Element, station: Station) -> None:
        point = self._end(element.child("BacksightPoint"))
        azimuth = self.values.direction(element, "azimuth")
        if point.place.has_position:
            self.book.records.append(Coordinates(element.line, point.name, point.place, computed=True))
            if abs(point.place.position - station.place.position) > 0:  # these give it, and zero may be a placeholder
                azimuth = math.nan
        circle = self.values.angle(element, "circle")
        self.book.records.append(Backsight(element.line, station.name, point.name, circle, azimuth))

    def _target_setup(self, observation: Element) -> Element:
        reference = observation.get("targetSetupID")
        if reference and reference not in self.setups:
            raise ValueError(tr("no set-up has the id “{name}”. Correct the targetSetupID.", name=reference[:40]))
        return self.setups[reference] if reference else observation.child("TargetSetup")

    def _shot(self, element: Element) -> Shot:
        values, target_setup = self.values, self._target_setup(element)
        if any(element.get(key) for key in ("rod", "upperStadia", "lowerStadia")):
            raise ValueError(
                tr("staff and stadia readings are not read from LandXML. Give them as a table, or as GSI.")
            )
        if abs(values.length(target_setup, "edmTargetVertOffset")) > 0:
            raise ValueError(tr("the distance was measured off the line of sight. Export corrected distances."))
        target = self._end(element.child("TargetPoint"))
        if not target.name:
            is_station = target_setup.name == "InstrumentSetup"
            target = self._occupied(target_setup) if is_station else self._end(target_setup.child("TargetPoint"))
        target_height = values.length(element if element.get("targetHeight") else target_setup, "targetHeight")
        direction, zero = values.angle(element, "horizAngle"), Zero.CIRCLE
        if math.isnan(direction) and self.has_azimuths and element.get("azimuth"):
            direction, zero = values.direction(element, "azimuth"), Zero.NORTH
        shot = Shot(
            element.line,
            target.name,
            direction=direction,
            zero=zero,
            target_height=target_height,
            place=target.place,
            description=target.description,
            second_face=not truth(element, "directFace", True),
        )
        return self._with_lengths(element, shot)

    def _with_lengths(self, element: Element, shot: Shot) -> Shot:
        """Horizontal and vertical distances serve only where the values that they follow from are missing."""
        values = self.values
        zenith, rise = values.angle(element, "zenithAngle"), values.length(element, "vertDistance")
        slope, level = (values.length(element, key) or math.nan for key in ("slopeDistance", "horizDistance"))
        if zenith == 0 and math.isnan(slope):  # how exporters fill an observation that has only a direction
            zenith = math.nan
        if math.isfinite(zenith):
            return shot._replace(zenith=zenith, slope_distance=slope, distance=level if math.isnan(slope) else math.nan)
        if math.isnan(level) and slope > abs(rise):
            level = math.sqrt(slope**2 - rise**2)
        if math.isnan(level):
            return shot._replace(slope_distance=slope, rise=rise or math.nan)
        return shot._replace(distance=level, rise=rise)

    def _in_its_face(self, shot: Shot, in_face_one: dict[str, float]) -> Shot:
        """Where face two has the zenith angle of face one, an earlier sight shows whether its direction is reduced too."""
        if not shot.second_face:
            if not shot.zenith > math.pi:
                in_face_one[shot.target] = shot.direction
            return shot
        if not shot.zenith < math.pi:
            return shot
        if shot.target not in in_face_one:
            self.guessed_faces.append(shot.target)
        elif not are_opposite(shot.direction, in_face_one[shot.target]):
            return shot
        return shot._replace(zenith=math.tau - shot.zenith)

    def _with_offsets(self, element: Element, shot: Shot) -> Shot:
        """The sight that would have been measured to a target on the point itself."""
        offsets = [self.values.length(element.child("OffsetVals"), key) for key in _OFFSETS]
        outward, right, up = (each if math.isfinite(each) else 0.0 for each in offsets)
        if not (outward or right or up):
            return shot
        self.with_offsets.append(shot.target)
        if up:
            shot = shot._replace(target_height=(shot.target_height if math.isfinite(shot.target_height) else 0.0) - up)
        if not (outward or right):
            return shot
        reach = shot.distance if shot.distance > 0 else shot.slope_distance * abs(math.sin(shot.zenith))
        if not reach > 0:
            raise ValueError(
                tr("an offset needs a horizontal distance, or a slope distance and its zenith angle. Add them.")
            )
        return at_offset(shot, complex(outward, right))

    def _add(self, shot: Shot, element: Element, setup: Element, station: Station) -> None:
        if self.book.records[-1] is station and _is_bare_backsight(element, shot):
            azimuth = shot.direction + station.orientation
            self.book.records.append(Backsight(shot.line, station.name, shot.target, shot.direction, azimuth))
        if shot.slope_distance > 0 or shot.distance > 0:
            correction = self.leica.correction(setup.get("id"), element)
            prism = correction.prism * self.values.metres
            if math.isnan(prism):
                prism = self.values.length(self._target_setup(element), "prismConstant")
            self.measured.append(Measured(len(self.book.records), station.place, correction._replace(prism=prism)))
        self.book.records.append(shot)

    def _note(self) -> None:
        if names := tuple(dict.fromkeys(self.guessed_faces)):
            text = tr(
                "the sights to {names} are marked as face two, but have the zenith angle of face one. Their directions are taken as face two; check them."
            )
            self.book.note(None, "face", text.format(names=listing(names)), names)
        if names := tuple(dict.fromkeys(self.with_offsets)):
            self.book.note(
                None, "reading", tr("the offsets of {names} are applied to their sights.", names=listing(names))
            )
