"""The station file, and the geoid file, as lists of points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....errors import TrigpointError
from ....geometry.geocentric import from_geocentric
from ....geometry.projection import Projection, crs_named, projection_of
from ....language import tr
from ...files import Source
from ...notation import parse_number
from ...tables.table import Table
from .records import LONGEST_QUOTED, Header, Line, Rows, data_lines, is_other_frame

GRID_DIGITS, DEGREE_DIGITS = 7, 12  # a tenth of a micrometre, which the way through the ellipsoid may cost
ZONES = 60
_HEADERS = ("id", "east", "north", "height [m]", "ellipsoidal_height [m]", "role", "height_role", "description")
_POSITION_ROLES = {"FF": "new", "CC": "fixed", "CF": "fixed_east", "FC": "fixed_north"}


class Station(NamedTuple):
    """`numbers` are as `layout` has them, with angles in radians. `held` has C or F for east, north and height."""

    line: Line
    name: str
    layout: str
    numbers: tuple[float, float, float]
    held: str
    zone: int


def stations_of(source: Source, rows: Rows) -> list[Station]:
    stations = []
    for line in data_lines(source):
        try:
            stations.append(_station(line))
        except ValueError as error:
            rows.fault(line.number, str(error))
    return stations


def _station(line: Line) -> Station:
    held, layout, zone = line.word(20, 23).upper(), line.word(24, 27), 0
    if len(held) != 3 or held.strip("CF"):
        raise ValueError(tr("columns 21 to 23 must each be C or F, for held or free. Correct them."))
    if layout in ("LLH", "LLh"):
        numbers = (line.packed(47, 67), line.packed(27, 47), line.value(67, 87))
        held = held[1] + held[0] + held[2]
        if abs(numbers[1]) > math.pi / 2:
            raise ValueError(tr("the latitude is beyond the pole. It comes before the longitude."))
    elif layout in ("UTM", "XYZ"):
        numbers = (line.value(27, 47), line.value(47, 67), line.value(67, 87))
    else:
        raise ValueError(tr("the type of the coordinates must be LLH, LLh, UTM or XYZ. Convert them."))
    if layout == "XYZ" and len(set(held)) > 1:
        raise ValueError(tr("X, Y or Z cannot be held alone. Hold all three, or give the station as LLH."))
    if layout == "UTM" and not 1 <= (zone := int(line.value(87, 90))) <= ZONES:
        raise ValueError(tr("the UTM zone must be from 1 to 60. Correct it."))
    return Station(line, line.word(0, 20), layout, numbers, held, zone)


def geodetic_places(stations: list[Station], projection: Projection) -> np.ndarray:
    """Longitude, latitude and the height as the file has it. Its UTM northings are those of the southern hemisphere."""
    places = np.array([each.numbers for each in stations]).reshape(-1, 3)
    geocentric = np.array([each.layout == "XYZ" for each in stations], bool)
    places[geocentric] = from_geocentric(projection, places[geocentric])
    zones = np.array([each.zone for each in stations], np.int64)
    for zone in set(zones.tolist()) - {0}:
        shape = f"+a={projection.semi_major!r} +es={projection.eccentricity_squared!r}"
        utm = projection_of(f"+proj=utm +zone={zone} +south {shape} +type=crs")
        places[zones == zone, :2] = utm.to_geodetic(places[zones == zone, :2])
    return places


def stated_crs(source: Source, header: Header) -> str:
    """The file's frame: on its grid if all stations are in one zone, and else in longitude and latitude."""
    zones = {each.zone for each in stations_of(source, Rows(source, ()))}
    grids = [f"{header.frame} / {grid}" for zone in zones for grid in (f"MGA zone {zone}", f"UTM zone {zone}S")]
    names = [*grids, header.frame] if len(zones) == 1 and 0 not in zones else [header.frame]
    return next(filter(None, map(crs_named, names)), "")


def earth_of(source: Source, advice: str = "") -> Projection:
    if source.crs and projection_of(source.crs).on_earth:
        return projection_of(source.crs)
    text = tr(
        "{name} has places on the earth, and needs the CRS to adjust them in. Choose it (--crs).", name=source.name
    )
    raise TrigpointError(f"{text} {advice}".rstrip())


def read_stations(source: Source, header: Header) -> Table:
    own_crs = "" if source.crs else stated_crs(source, header)
    projection = earth_of(source, own_crs and tr("The file's own is {crs}.", crs=projection_of(own_crs).name))
    rows = Rows(source, _HEADERS)
    stations = stations_of(source, rows)
    places = geodetic_places(stations, projection)
    on_map = projection.to_grid(places[:, :2]).round(DEGREE_DIGITS if projection.geographic else GRID_DIGITS)
    for station, (east, north), height in zip(stations, on_map.tolist(), places[:, 2].tolist()):
        if math.isnan(east + north):
            rows.fault(station.line.number, tr("the station lies off the map of the CRS. Check both."))
        rows.add(
            station.line.number,
            id=station.name,
            east=east,
            north=north,
            role=_POSITION_ROLES[station.held[:2]],
            height_role="fixed" if station.held[2] == "C" else "new",
            description=station.line.word(90),
            **{"ellipsoidal_height" if station.layout in ("XYZ", "LLh") else "height": height},
        )
    if is_other_frame(header.frame, source.crs):
        text = tr(
            "the stations are in {frame}, and are taken as they stand in {crs}, which has another datum. Choose a CRS on their own."
        )
        rows.note("other_frame", text.format(frame=header.frame, crs=projection.name))
    return rows.table()


def read_geoid(source: Source) -> Table:
    """A name, which may have spaces, and three numbers."""
    rows = Rows(source, ("id", "geoid_height", "deflection_north", "deflection_east"))
    for line in (each for each in data_lines(source) if not each.text.startswith("#")):
        name, *words = line.text.strip().rsplit(None, 3)
        try:
            height, north, east = (parse_number(word, set(), set()) for word in words)
        except ValueError:
            text = tr("“{text}” is not a station with its geoid height and two deflections. Correct the line.")
            rows.fault(line.number, text.format(text=" ".join(line.text.split())[:LONGEST_QUOTED]))
        else:
            rows.add(line.number, id=name, geoid_height=height, deflection_north=north, deflection_east=east)
    return rows.table()
