"""The GNSS records of a JobXML file. Vectors and measured positions end at the antenna's phase centre."""

from __future__ import annotations

import math

from ...language import listing, tr
from .gnss_earth import mark_below, start_of
from .jobxml_job import Job, geodetic_in
from .records import FieldBook, Geodetic, GeodeticPoint, GnssPosition, GnssVector, Precision
from .xml_children import Fields

_GIVEN = ("KeyedIn", "Copied")
_NOT_FIXED = ("Float", "Autonomous", "Code", "WAAS", "SBAS")  # parts of the names of survey methods
_COVARIANCES = ("VCVxx", "VCVxy", "VCVxz", "VCVyy", "VCVyz", "VCVzz")
_OF_A_TILTED_POLE = ("Tilt", "AxisOrientation")  # parts of the names of elements


class GnssRecords:
    def __init__(self, book: FieldBook, job: Job) -> None:
        self.book, self.job = book, job
        references = [record for record in job.records if record.kind == "ReferenceRecord"]
        self.bases = {record.text("PointName") for record in references}
        self.placed: set[str] = set()
        self.without_height: list[str] = []
        self.tilted = 0

    def add(self, record: Fields) -> None:
        name = record.required_text("Name")
        is_tilted = any(part in child for child in record.names for part in _OF_A_TILTED_POLE)
        if record.text("SurveyMethod") in _GIVEN and "ECEFDeltas" not in record.names:
            self._given_point(record, computed=record.text("Classification") == "Check")
        elif (
            is_tilted or "RTXECEF" in record.names
        ):  # the controller alone knows the tilt, or the step to the job's frame
            self.tilted += is_tilted
            self._position(record, geodetic_in(self.job.reduction_of(record)))
        elif "ECEFDeltas" in record.names:
            self._vector(record)
        elif name in self.bases and record.text("SurveyMethod") == "Autonomous":
            self._given_point(record, computed=True)
        else:
            self._position(record, self._measured_mark(record))

    def _antenna_height(self, record: Fields, name: str) -> float:
        height = self.job.referred(record, "AntennaID", "AntennaRecord").number("ReducedHeight")
        if math.isnan(height):
            self.without_height.append(name)
            return 0.0
        return height

    def _measured_mark(self, record: Fields) -> Geodetic:
        if "ECEF" not in record.names:
            return geodetic_in(self.job.reduction_of(record) or record)
        height = self._antenna_height(record, record.text("Name")) if record.text("AntennaID") else 0.0
        return mark_below(record["ECEF"].required_numbers("X", "Y", "Z"), height)

    def _given_point(self, record: Fields, computed: bool) -> None:
        """Of several entries under one name, only that counts which the controller used."""
        name = record.text("Name")
        if name in self.job.reduced and not self.job.reduction_of(record):
            self.book.unread[tr("computed or superseded point ({kind})", kind="WGS84")] += 1
            return
        mark, place = self._measured_mark(record), self.job.stored_with(record)
        self.book.records.append(GeodeticPoint(record.line, name, mark, place, record.text("Code"), computed))
        self.placed.add(name)

    def _position(self, record: Fields, mark: Geodetic) -> None:
        place, name = self.job.stored_with(record), record.text("Name")
        position = GnssPosition(record.line, name, mark, place, _precision(record), record.text("Code"))
        self.book.records.append(
            position._replace(solution=_solution(record), separation=self.job.separation_of(record))
        )

    def _vector(self, record: Fields) -> None:
        reference = self.job.referred(record, "ReferenceRecordID", "ReferenceRecord")
        base, name = reference.text("PointName") or record.required_text("RTK_Base"), record.text("Name")
        quality = record["QualityControl2"]
        vector = GnssVector(
            record.line,
            base,
            name,
            record["ECEFDeltas"].required_numbers("DeltaX", "DeltaY", "DeltaZ"),
            self._antenna_height(reference, base),
            self._antenna_height(record, name),
            tuple(map(quality.number, _COVARIANCES)) if quality else (),
            _precision(record),
            geodetic_in(self.job.reduction_of(record)),
            self.job.stored_with(record),
            record.text("Code"),
            _solution(record),
            base_line=reference.line if reference else 0,
            separation=self.job.separation_of(record),
        )
        self._place_base(vector)
        self.book.records.append(vector)

    def _place_base(self, vector: GnssVector) -> None:
        """Where the controller had it. One that was keyed in on the grid has no latitude in the file, but its rovers have."""
        if vector.station in self.placed:
            return
        point = self.job.point(vector.station)
        mark = geodetic_in(point)
        if not mark.is_known and vector.geodetic.is_known:
            mark = start_of(vector)
        if mark.is_known:
            self.placed.add(vector.station)
            place = self.job.place_in(point)
            self.book.records.append(GeodeticPoint(vector.line, vector.station, mark, place, computed=True))

    def finish(self) -> None:
        if names := tuple(dict.fromkeys(self.without_height)):
            text = tr("no antenna height is recorded for {names}, so it is taken as 0.")
            self.book.note(None, "target_height", text.format(names=listing(names)), names)
        if self.tilted:
            text = tr(
                "{count} GNSS shots record a tilt, so the positions that the controller stored for them are used."
            )
            self.book.note(None, "reading", text.format(count=self.tilted))


def _precision(record: Fields) -> Precision:
    sigmas = Precision(*map(record["QualityControl3"].number, ("SigmaEast", "SigmaNorth", "SigmaElevation")))
    if sigmas.is_stated:
        return sigmas
    return Precision.from_radial(record["Precision"].number("Horizontal"), record["Precision"].number("Vertical"))


def _solution(record: Fields) -> str:
    method = record.text("SurveyMethod")
    return method if any(part in method for part in _NOT_FIXED) else ""
