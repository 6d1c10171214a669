"""The total station's records in a JobXML file."""

from __future__ import annotations

import cmath
import math
from collections import Counter, defaultdict

from ...language import listing, tr
from .jobxml_job import Job, is_deleted
from .offsets import at_offset
from .records import NOWHERE, Backsight, FieldBook, Place, Shot, Station
from .xml_children import Fields, RecordFault

ZERO_CELSIUS = 273.15
SAME_PPM = 0.1  # within which the instrument's constants must give the ppm of its own record
_OFFSETS = ("DistanceOffset", "AngleOffset", "DualPrismOffset", "CircularObject", "RemoteObject")
_OLD_OFFSETS = {"Out": 1, "In": -1, "Right": 1j, "Left": -1j}


class Pointings:
    """A set-up's records are written when its first shot comes, since a resection stores them after its shots."""

    def __init__(self, book: FieldBook, job: Job) -> None:
        self.book, self.job = book, job
        self.names: set[str] = set()
        self.station, self.backsight = Fields(), Fields()
        self.station_place = NOWHERE
        self.prism_constants: set[float] = set()
        self.ppm: set[float] = set()
        self.station_scales: set[float] = set()
        self.counts: Counter[str] = Counter()
        self.bare_azimuths = {each.text("Name") for each in job.records if each.text("Method") == "AzimuthOnly"}
        self.faces: dict[tuple[str, str], set[str]] = defaultdict(set)
        for record in job.records:
            if "Circle" in record.names and not is_deleted(record) and not _is_mean(record):
                self.faces[_sight(record)].add(record["Circle"].text("Face"))

    def add(self, record: Fields) -> None:
        if _is_mean(record) and self.faces[_sight(record)]:
            self.book.unread[tr("mean of pointings that are read")] += 1
            return
        self._set_up(record)
        shot = self._for_its_face(record, self._shot(record))
        self.names.update((shot.station, shot.target))
        self.book.records.append(shot)

    def _set_up(self, record: Fields) -> None:
        record.required_text("StationID")
        station = self.job.referred(record, "StationID", "StationRecord")
        backsight = self.job.referred(record, "BackBearingID", "BackBearingRecord")
        name = station.required_text("StationName")
        orientation = backsight.degrees("OrientationCorrection") if self.job.counts_from_north else math.nan
        if station is not self.station:
            self.station, self.backsight = station, Fields()
            self.station_place = self.job.place_in(self.job.point(name))
            self.station_scales.add(station.number("ScaleFactor", 1.0))
            height = station.number("TheodoliteHeight")
            self.book.records.append(Station(station.line, name, self.station_place, height, orientation=orientation))
        if backsight and backsight is not self.backsight:
            self.backsight = backsight
            circle, target = _backsight_circle(backsight), backsight.text("BackSight")
            if math.isfinite(circle):
                self.book.records.append(Backsight(backsight.line, name, target, circle, circle + orientation))

    def _shot(self, record: Fields) -> Shot:
        target, offset = self.job.referred(record, "TargetID", "TargetRecord"), record["DistanceOffset"]
        circle = offset["RawObservation"] or record["Circle"] or record["MTA"]
        name, height = record.required_text("Name"), target.number("TargetHeight")
        if math.isnan(height) and name in self.bare_azimuths:
            height = 0.0  # it has no height to be wrong
        shot = Shot(
            record.line,
            name,
            self.station.text("StationName"),
            circle.degrees("HorizontalCircle"),
            zenith=circle.degrees("VerticalCircle"),
            slope_distance=self._corrected(circle.number("EDMDistance") or math.nan, record, target),
            target_height=height,
            place=self.job.stored_with(record),
            description=record.text("Code"),
            second_face=circle.text("Face") == "Face2",
        )
        if circle.kind == "MTA":  # which is an angle from the backsight
            shot = shot._replace(direction=shot.direction + _backsight_circle(self.backsight))
        if kind := next((each for each in _OFFSETS if each in record.names), ""):
            self.counts["offset"] += 1
            shot = shot._replace(remark=tr("computed from an offset measurement ({kind})", kind=kind))
        return _with_offset(shot, offset) if offset["RawObservation"] else shot

    def _corrected(self, distance: float, record: Fields, target: Fields) -> float:
        if math.isnan(distance):
            return distance
        constant, ppm = target.number("PrismConstant"), self._ppm(record)
        if math.isfinite(ppm):
            self.ppm.add(ppm)
            distance *= 1 + ppm * 1e-6
        if math.isfinite(constant):
            self.prism_constants.add(constant)
            return distance + constant
        self.counts["no prism"] += 1
        return distance

    def _ppm(self, record: Fields) -> float:
        """NaN where none is due. A shot's own weather holds over that of its set-up."""
        atmosphere = self.job.referred(self.station, "AtmosphereID", "AtmosphereRecord")
        if atmosphere.text("ApplyPPMToRawDistances") == "false":
            self.counts["ppm included"] += 1
            return math.nan
        ppm = atmosphere.number("PPM")
        if math.isnan(ppm):
            self.counts["no ppm"] += 1
        instrument = self.job.by_id.get(self.station.text("InstrumentID"), Fields())
        at_setup, at_shot = (_weather_ppm(instrument, each) for each in (atmosphere, record))
        if abs(at_setup - ppm) < SAME_PPM and math.isfinite(at_shot):
            return ppm + at_shot - at_setup
        return ppm

    def _for_its_face(self, record: Fields, shot: Shot) -> Shot:
        """The controller orients each face on its own backsight reading, where the set has one zero for both."""
        half = _half_difference(self.backsight)
        if not half or _is_mean(record):
            return shot
        turn = half if shot.second_face else -half
        if len(self.faces[_sight(record)]) == 1:
            return shot._replace(direction=shot.direction + turn)
        # The mean of two faces is free of that turn, so the readings stay, and it is taken out of what they are checked by.
        centre = self.station_place.position
        return shot._replace(place=_turned(shot.place, centre, -turn))

    def finish(self) -> None:
        sentences = self.book.corrections
        if self.prism_constants:
            constants = listing([f"{each * 1000 + 0.0:+.1f}" for each in sorted(self.prism_constants)])
            sentences.append(tr("The file's prism constants are applied: {values} mm.", values=constants))
        if self.ppm:
            text = tr("The file's atmospheric corrections are applied: {least:+.1f} to {most:+.1f} ppm.")
            sentences.append(text.format(least=min(self.ppm), most=max(self.ppm)))
        for key, text in (
            ("no prism", tr("{count} distances have no prism constant, and none is applied.")),
            ("ppm included", tr("{count} distances include their ppm already, so it is not applied again.")),
            ("no ppm", tr("{count} distances have no ppm, and none is applied.")),
            ("offset", tr("{count} shots are reduced to their offset points.")),
        ):
            if self.counts[key]:
                sentences.append(text.format(count=self.counts[key]))
        if self.station_scales - {1.0}:
            sentences.append(tr("The stations' scale factors are not applied."))


def _sight(record: Fields) -> tuple[str, str]:
    return record.text("StationID"), record.text("Name")


def _is_mean(record: Fields) -> bool:
    return "Circle" not in record.names or record.text("Method").startswith(("MeanTurnedAngle", "MatchedPair"))


def _half_difference(backsight: Fields) -> float:
    """Half of face one minus face two; zero without both."""
    difference = backsight.degrees("Face1HorizontalCircle") - backsight.degrees("Face2HorizontalCircle")
    return math.remainder(difference, math.pi) / 2 if math.isfinite(difference) else 0.0


def _backsight_circle(backsight: Fields) -> float:
    """The mean of the faces, to which the orientation correction belongs."""
    face_one = backsight.degrees("Face1HorizontalCircle")
    if math.isnan(face_one):
        return (backsight.degrees("Face2HorizontalCircle") + math.pi) % math.tau
    return face_one - _half_difference(backsight)


def _turned(place: Place, centre: complex, turn: float) -> Place:
    if not cmath.isfinite(centre):
        return place
    return place.moved_to(centre + (place.position - centre) * cmath.exp(1j * turn))


def _weather_ppm(instrument: Fields, weather: Fields) -> float:
    """The first velocity correction. The file's names for its two constants are not what they hold."""
    kelvin = ZERO_CELSIUS + weather.number("Temperature")
    if not kelvin > 0:
        return math.nan
    refractivity = instrument.number("CarrierWavelength") * weather.number("Pressure") / kelvin
    return instrument.number("RefractiveIndex") - refractivity


def _with_offset(shot: Shot, offset: Fields) -> Shot:
    shift = complex(offset.number("InOutOffset", 0.0), offset.number("LeftRightOffset", 0.0))
    if not shift:
        shift = _OLD_OFFSETS.get(offset.text("Direction"), 0) * offset.number("Distance", 0.0)
    if math.isnan(shot.slope_distance + shot.zenith):
        raise RecordFault(
            shot.line, tr("an offset needs a distance and a zenith angle. Fill them in, or delete the shot.")
        )
    return at_offset(shot, shift, offset.number("DownUpOffset", 0.0))
