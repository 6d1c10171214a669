"""Trimble JobXML. Its values are metres and decimal degrees, whatever units the controller showed."""

from __future__ import annotations

from ...geometry.projection import projection_of
from ...language import tr
from ...progress import checkpoint
from ..files import Source
from ..xml_tree import parse_xml, root_name
from .jobxml_gnss import GnssRecords
from .jobxml_job import NORTH_EAST, SOUTH_WEST, Job, is_deleted
from .jobxml_shots import Pointings
from .records import Coordinates, FieldBook
from .xml_children import Fields, RecordFault

_LENGTH_UNITS = {"USSurveyFeet": "us-ft", "InternationalFeet": "ft"}
_ANGLE_UNITS = {"Gons": "gon", "DMSDegrees": "dms"}
_ENTERED = ("", "Coordinates", "CopiedPoint")
_RESULTS = ("Averaged", "Check", "Adjusted")  # classes of coordinates that are not meant as control
# Those that are read where another record refers to them, or that describe the job as a whole.
_READ_ELSEWHERE = {
    "StationRecord",
    "BackBearingRecord",
    "TargetRecord",
    "AtmosphereRecord",
    "InstrumentRecord",
    "AntennaRecord",
    "ReferenceRecord",
    "UnitsRecord",
    "CorrectionsRecord",
    "CoordinateSystemRecord",
}


def is_jobxml(source: Source) -> bool:
    return root_name(source) == "JOBFile"


def read_jobxml(source: Source) -> FieldBook:
    job = Job(Fields(parse_xml(source)))
    units = job.environment["DisplaySettings"] or job.last("UnitsRecord")
    book = FieldBook(
        source.name,
        "JobXML",
        _ANGLE_UNITS.get(units.text("AngleUnits"), "deg"),
        _LENGTH_UNITS.get(units.text("DistanceUnits"), "m"),
        stated_crs=_stated_crs(job),
    )
    _check_axes(book, job, source.crs)
    _Decoder(book, job).decode()
    return book


def _stated_crs(job: Job) -> str:
    system = job.environment["CoordinateSystem"] or job.last("CoordinateSystemRecord")
    names = [system.text(name) for name in ("SystemName", "ZoneName", "DatumName")]
    if code := system.text("ProjectedCoordinateReferenceSystemEPSG"):
        names.append(f"EPSG:{code}")
    return ", ".join(filter(None, names))


def _check_axes(book: FieldBook, job: Job, crs: str) -> None:
    if job.grid_orientation == NORTH_EAST:
        return
    crs_counts_east_and_north = not crs or projection_of(crs).axes == ((1, 0), (0, 1))
    if job.grid_orientation == SOUTH_WEST and crs_counts_east_and_north:
        text = tr("the job's grid counts south and west, so its coordinates become negative north and east.")
        book.note(None, "reading", text)
    else:
        text = tr(
            "the grid orientation {name} cannot be used here. Export the job in a grid that counts north and east; "
            "one that counts south and west is also read without a CRS, or with one that counts east and north."
        )
        book.fault(job.axes.line, text.format(name=job.grid_orientation[:40]))


class _Decoder:
    def __init__(self, book: FieldBook, job: Job) -> None:
        self.book, self.job = book, job
        self.pointings, self.gnss = Pointings(book, job), GnssRecords(book, job)

    def decode(self) -> None:
        job = self.job
        linked = [point for name, point in job.reduced.items() if name not in job.points]
        steps = [
            *((self._linked_point, point) for point in linked),
            *((self._record, record) for record in job.records),
            *((self._reduced_point, point) for point in job.reduced.values()),
        ]
        for decode, record in steps:
            checkpoint()
            try:
                decode(record)
            except RecordFault as fault:
                self.book.fault(fault.line, str(fault))
        self.book.faults = list(dict.fromkeys(self.book.faults))
        self.pointings.finish()
        self.gnss.finish()

    def _linked_point(self, point: Fields) -> None:
        """One from a linked file, or from an export of points alone, has no record in the field book."""
        self._coordinates(point, computed=point.text("SurveyMethod") != "KeyedIn" or _is_result(point))

    def _reduced_point(self, point: Fields) -> None:
        if point.text("Name") in self.pointings.names:
            self._coordinates(point, computed=True)

    def _coordinates(self, record: Fields, computed: bool) -> None:
        place = self.job.place_in(record)
        if place.has_position or place.has_height:
            name = record.required_text("Name")
            self.book.records.append(Coordinates(record.line, name, place, record.text("Code"), computed))

    def _record(self, record: Fields) -> None:
        if record.kind == "PointRecord":
            self._point(record)
        elif record.kind not in _READ_ELSEWHERE:
            self.book.unread[record.kind[:40]] += 1

    def _point(self, record: Fields) -> None:
        method, contents = record.text("Method"), record.names.keys()
        if is_deleted(record):
            self.book.unread[tr("deleted point")] += 1
        elif contents & {"Circle", "MTA"}:
            self.pointings.add(record)
        elif contents & {"LevelData", "ReducedLevelData"}:
            text = tr("staff readings in JobXML are not read. Export the levelling from the level as M5 or GSI.")
            raise RecordFault(record.line, text)
        elif contents & {"ECEFDeltas", "ECEF", "RTXECEF", "WGS84"} and record.text("Classification") != "Averaged":
            self.gnss.add(record)
        elif method in _ENTERED and not _is_result(record) and not self._is_overruled(record):
            self._coordinates(record, computed=False)
        elif method != "AzimuthOnly":  # whose azimuth comes with the backsight's record
            kind = record.text("Classification") if method in _ENTERED or _is_result(record) else method
            self.book.unread[tr("computed or superseded point ({kind})", kind=kind[:40])] += 1
            if self.job.reduction_of(record):
                self._coordinates(self.job.reduction_of(record), computed=True)

    def _is_overruled(self, record: Fields) -> bool:
        """Of two entries under one name, the controller did not always use the later."""
        used = self.job.by_id.get(self.job.point(record.text("Name")).text("ID") or record.attribute("ID"), record)
        return used is not record and used.text("Method") in _ENTERED and "Grid" in used.names and not _is_result(used)


def _is_result(point: Fields) -> bool:
    return point.text("Classification") in _RESULTS
