"""A JobXML file's records, by the ids and the names with which they refer to each other."""

from __future__ import annotations

from ...language import tr
from .records import NOWHERE, Geodetic, Place
from .xml_children import Fields, RecordFault

NORTH_EAST, SOUTH_WEST = "IncreasingNorthEast", "IncreasingSouthWest"


class Job:
    """The `Reductions` hold each point as the controller had it when the job was exported."""

    def __init__(self, root: Fields) -> None:
        self.records = root["FieldBook"].children()
        self.environment = root["Environment"]
        self.by_id = {record.attribute("ID"): record for record in self.records if record.attribute("ID")}
        self.reduced = {point.text("Name"): point for point in root["Reductions"].children("Point")}
        self.points: dict[str, Fields] = {}
        for record in self.records:
            if record.kind == "PointRecord" and not is_deleted(record) and not self._has_coordinates(record):
                self.points[record.text("Name")] = record
        self.axes = self.last("CorrectionsRecord") or self.environment["CoordinateSystem"]["Projection"]
        self.grid_orientation = self.axes.text("GridOrientation") or NORTH_EAST

    def _has_coordinates(self, record: Fields) -> bool:
        """Whether an earlier record gave its point some. The controller keeps to the first."""
        earlier = self.points.get(record.text("Name"), Fields())
        return any(name in earlier.names for name in ("Grid", "ComputedGrid", "WGS84", "ECEF"))

    @property
    def counts_from_north(self) -> bool:
        return self.grid_orientation == NORTH_EAST and self.axes.text("SouthAzimuth") != "true"

    def last(self, kind: str) -> Fields:
        return next((record for record in reversed(self.records) if record.kind == kind), Fields())

    def referred(self, record: Fields, name: str, kind: str) -> Fields:
        """The record whose id is in the child `name`; none if that is empty."""
        if not (key := record.text(name)):
            return Fields(line=record.line)
        if key not in self.by_id or self.by_id[key].kind != kind:
            text = tr("{name} {key} refers to a {kind} that the file lacks. Export the whole job again.")
            raise RecordFault(record.line, text.format(name=name, key=key[:40], kind=kind))
        return self.by_id[key]

    def reduction_of(self, record: Fields) -> Fields:
        """The reduced point, if it was computed from this very record."""
        point = self.reduced.get(record.text("Name"), Fields())
        return point if point.text("ID") == record.attribute("ID") else Fields()

    def place_in(self, record: Fields) -> Place:
        grid = record["Grid"] or record["ComputedGrid"]
        if not grid:
            return NOWHERE
        sign = -1 if self.grid_orientation == SOUTH_WEST else 1
        return Place(sign * grid.number("East"), sign * grid.number("North"), grid.number("Elevation"))

    def stored_with(self, record: Fields) -> Place:
        return self.place_in(record if "ComputedGrid" in record.names else self.reduction_of(record))

    def separation_of(self, record: Fields) -> float:
        """From two heights of one moment: a record's own grid height stays as it was when its antenna is corrected."""
        point = self.reduction_of(record)
        place = self.place_in(point) if "Grid" in point.names else self.stored_with(record)
        return point["WGS84"].number("Height") - place.height

    def point(self, name: str) -> Fields:
        return self.reduced.get(name) or self.points.get(name) or Fields()


def is_deleted(record: Fields) -> bool:
    return record.text("Deleted") in ("true", "1")


def geodetic_in(record: Fields) -> Geodetic:
    position = record["WGS84"]
    return Geodetic(position.degrees("Longitude"), position.degrees("Latitude"), position.number("Height"))
