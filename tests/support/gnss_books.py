"""Simulated JobXML, RW5 and GVX files. Plain trigonometry and pyproj, and nothing from the solver."""

import math

import numpy as np
from pyproj import Transformer

from . import surveys

CRS = "EPSG:25832"
_TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4258", always_xy=True)
PRISM, PPM = -0.0344, 12.5
# East, north and height above the geoid, in the CRS.
PLACES = {
    "BASE": (612000.0, 5340000.0, 520.0),
    "A": (614100.0, 5341500.0, 531.25),
    "B": (614220.5, 5341560.25, 533.5),
    "C": (614150.0, 5341640.0, 529.75),
}
COVARIANCE = (1.0e-4, 2.0e-5, 6.0e-5, 5.0e-5, 1.0e-5, 1.4e-4)


def geoid_height(place):
    return 45.5 + 4e-5 * (place[0] - 612000)


def geodetic(place, above=0.0):
    """Longitude and latitude in degrees, and the ellipsoidal height."""
    longitude, latitude = _TO_DEGREES.transform(*place[:2])
    return longitude, latitude, place[2] + geoid_height(place) + above


def geocentric(place, above=0.0):
    longitude, latitude, height = geodetic(place, above)
    longitude, latitude, squared = math.radians(longitude), math.radians(latitude), 0.0066943800229
    radius = 6378137 / math.sqrt(1 - squared * math.sin(latitude) ** 2)
    level = (radius + height) * math.cos(latitude)
    return np.array(
        [
            level * math.cos(longitude),
            level * math.sin(longitude),
            (radius * (1 - squared) + height) * math.sin(latitude),
        ]
    )


def element(tag, *children, **fields):
    """`ID` becomes an attribute, unless the tag is in capitals as in GVX."""
    key = f' ID="{fields.pop("ID")}"' if "ID" in fields and not tag.isupper() else ""
    values = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<{tag}{key}>{values}{''.join(children)}</{tag}>\n"


def grid(place, tag="Grid"):
    return element(tag, North=place[1], East=place[0], Elevation=place[2])


def wgs84(place):
    longitude, latitude, height = geodetic(place)
    return element("WGS84", Latitude=latitude, Longitude=longitude, Height=height)


def point(name, *children, Method="DirectReading", SurveyMethod="Fix", Deleted="false", **fields):
    return element(
        "PointRecord", *children, Name=name, Method=Method, SurveyMethod=SurveyMethod, Deleted=Deleted, **fields
    )


def keyed_in(name, place, **fields):
    return point(name, grid(place), Method="Coordinates", SurveyMethod="KeyedIn", **fields)


def circle(direction, zenith, distance, tag="Circle"):
    face = "Face2" if zenith > 180 else "Face1"
    return element(tag, HorizontalCircle=direction, VerticalCircle=zenith, EDMDistance=distance, Face=face)


def job(*records, reductions=()):
    book, reduced = element("FieldBook", "\n", *records), element("Reductions", "\n", *reductions)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<JOBFile jobName="simulated" version="5.3">\n{book}{reduced}</JOBFile>'


def as_jobxml(survey):
    """Distances are raw, and each set-up has a deleted shot and a mean that must stay out."""
    units = {"DistanceUnits": "Metres" if survey.unit == "m" else "USSurveyFeet"}
    records = [element("UnitsRecord", **units, AngleUnits="Gons" if survey.angles == "gon" else "DMSDegrees")]
    records += [keyed_in(each.name, each.place, Code=each.key) for each in survey.control]
    records.append(element("AtmosphereRecord", ID="air", PPM=PPM, ApplyPPMToRawDistances="true"))
    records += [element("TargetRecord", ID=each, PrismConstant=PRISM, TargetHeight=each) for each in (1.3, 1.5, 2.15)]
    for number, setup in enumerate(survey.setups):
        key = f"s{number}"
        records.append(
            element(
                "StationRecord",
                ID=key,
                StationName=setup.station.name,
                TheodoliteHeight=setup.height,
                AtmosphereID="air",
            )
        )
        for turn, each in enumerate(setup.rounds):
            back = (surveys.azimuth(setup.station, setup.backsight) - each.zero) % 400
            ids = {"StationID": key, "BackBearingID": f"{key}b{turn}"}
            records.append(
                element(
                    "BackBearingRecord",
                    ID=ids["BackBearingID"],
                    BackSight=setup.backsight.name,
                    Face1HorizontalCircle=back * 0.9,
                    OrientationCorrection=each.zero * 0.9,
                )
            )
            for mark, height, face in each.sights:
                direction, zenith, slope = surveys.readings(setup, each.zero, mark, height, face)
                values = circle(direction * 0.9, zenith * 0.9, (slope - PRISM) / (1 + PPM * 1e-6))
                records.append(point(mark.name, values, Code=mark.key, TargetID=height, **ids))
            records.append(point(mark.name, circle(1, 80, 3), Deleted="true", TargetID=1.3, **ids))
            records.append(point(mark.name, circle(1, 80, 3, "MTA"), Method="MeanTurnedAngle", TargetID=1.3, **ids))
    return job(*records)


def rtk_records(targets="ABC", base_method="KeyedIn", stored=lambda place: place):
    """A base with an antenna at 1.7 m and a rover at 2.1 m. `stored` gives a place on the job's grid."""
    base = PLACES["BASE"]
    records = [
        element("CoordinateSystemRecord", SystemName="UTM", ZoneName="32 North"),
        point("BASE", wgs84(base), grid(stored(base), "ComputedGrid"), Method="FromBase", SurveyMethod=base_method),
        element("AntennaRecord", ID="low", MeasuredHeight=1.6, ReducedHeight=1.7),
        element("AntennaRecord", ID="high", MeasuredHeight=2, ReducedHeight=2.1),
        element("ReferenceRecord", ID="base", PointName="BASE", AntennaID="low"),
    ]
    for name in targets:
        deltas = geocentric(PLACES[name], 2.1) - geocentric(base, 1.7)
        children = [
            element("ECEFDeltas", **dict(zip(("DeltaX", "DeltaY", "DeltaZ"), deltas))),
            grid(stored(PLACES[name]), "ComputedGrid"),
            element("Precision", Horizontal=0.012, Vertical=0.02),
        ]
        if name == "A":
            names = ("VCVxx", "VCVxy", "VCVxz", "VCVyy", "VCVyz", "VCVzz")
            children.append(element("QualityControl2", **dict(zip(names, COVARIANCE))))
        records.append(
            point(name, *children, Method="GpsStaticObservation", ReferenceRecordID="base", AntennaID="high")
        )
    return records


def sight(station, target, instrument_height, target_height):
    """True azimuth and zenith angle in degrees, and the slope distance, between two places on the earth."""
    longitude, latitude = np.radians(geodetic(station)[:2])
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    up = np.array([*(math.cos(latitude) * np.array([math.cos(longitude), math.sin(longitude)])), math.sin(latitude)])
    line = geocentric(target, target_height) - geocentric(station, instrument_height)
    length = float(np.linalg.norm(line))
    return (
        math.degrees(math.atan2(line @ east, line @ np.cross(up, east))) % 360,
        math.degrees(math.acos(line @ up / length)),
        length,
    )


def total_station_records():
    """From A, oriented on B, to C."""
    records = [
        element("StationRecord", ID="s", StationName="A", TheodoliteHeight=1.5),
        element("TargetRecord", ID="t", PrismConstant=0, TargetHeight=1.8),
    ]
    return records + [
        point(name, circle(*sight(PLACES["A"], PLACES[name], 1.5, 1.8)), StationID="s", TargetID="t") for name in "BC"
    ]


def packed(degrees):
    minutes, millionths = divmod(round(abs(degrees) * 3600e6), 60_000_000)
    return f"{'-' * (degrees < 0)}{minutes // 60}.{minutes % 60:02}{millionths:08}"


def rw5_rtk(targets="ABC", vectors=True, unit="m", angle=packed, stored=lambda place: place):
    """As `rtk_records`. The receiver's own values stay metric in a job in feet."""
    size, base = surveys.METRES[unit], PLACES["BASE"]

    def position(place, above):
        longitude, latitude, height = geodetic(place, above)
        return f"LA{angle(latitude)},LN{angle(longitude)},EL{height:.6f}"

    lines = [
        "JB,NMsimulated",
        f"MO,AD0,UN{1 if unit == 'm' else 2},SF1.0,EC0,EO0.0,AU0",
        "--User Defined: UTM/32 North",
        f"BP,PNBASE,{position(base, 1.7)},AG1.6000,PA0.1000,ATAPC,SRBASE,--",
        f"LS,HR{2.1 / size:.4f}",
    ]
    for name in targets:
        place = PLACES[name]
        lines.append(f"GPS,PN{name},{position(place, 2.1)},--peg")
        if stored:
            east, north, height = np.array(stored(place)) / size
            lines.append(f"--GS,PN{name},N {north:.4f},E {east:.4f},EL{height:.4f},--peg")
        if vectors:
            lines += [
                "G0,2024/01/01 12:00:00,Base ID read at rover: 0",
                "G1,BPBASE,PN{},DX{:.5f},DY{:.5f},DZ{:.5f}".format(
                    name, *geocentric(place, 2.1) - geocentric(base, 1.7)
                ),
                "G2,VX{0:.8f},VY{3:.8f},VZ{5:.8f}\nG3,XY{1:.8f},XZ{2:.8f},YZ{4:.8f}".format(*COVARIANCE),
            ]
        lines.append(f"--HRMS:{0.012 / size:.5f}, VRMS:{0.02 / size:.5f}, STATUS:FIXED, SATS:12")
    return "\n".join(lines) + "\n"


def rw5_total_station():
    """As `total_station_records`, to follow `rw5_rtk`."""
    east, north, height = PLACES["A"]
    lines = [f"OC,OPA,N {north},E {east},EL{height}", "LS,HI1.5,HR1.8"]
    for name in "BC":
        direction, zenith, distance = sight(PLACES["A"], PLACES[name], 1.5, 1.8)
        lines.append(f"SS,OPA,FP{name},AR{packed(direction)},ZE{packed(zenith)},SD{distance:.4f}")
    return "\n".join(lines) + "\n"


def gvx(pairs=(("BASE", "A"), ("BASE", "B"), ("A", "B")), keyed=("BASE",), errors=None, session="", places=PLACES):
    """Each vector has points of its own, whose coordinates are rough unless they are `keyed`. Its id is `V1` and so on."""
    points, vectors = [], []
    for number, ends in enumerate(pairs, 1):
        for end, name in enumerate(ends):
            longitude, latitude, height = geodetic(np.add(places[name], 0 if name in keyed else number))
            position = element(
                "GEODETIC_COORDINATES", LATITUDE=latitude, LONGITUDE=longitude, ELLIPSOIDAL_HEIGHT=height
            )
            coordinates = element("COORDINATES", position, REFERENCE_SYSTEM_ID="R", EPOCH=2010)
            kind = "Keyed-in" if name in keyed else "Code"
            points.append(
                element("POINT", coordinates, ID=f"P{number}.{end}", NAME=name, ARP_HEIGHT=2, POINT_TYPE=kind)
            )
        deltas = geocentric(places[ends[1]]) - geocentric(places[ends[0]]) + (errors[number - 1] if errors else 0)
        vectors.append(
            element(
                "GNSS_VECTOR",
                element("ECEF_DELTAS", **dict(zip(("DX", "DY", "DZ"), deltas))),
                element("CORRELATION_MATRIX", SDX=0.004, SDY=0.003, SDZ=0.005, PXY=0.2, PXZ=0.5, PYZ=-0.1),
                ID=f"V{number}",
                INITIAL_POINT_ID=f"P{number}.0",
                TERMINAL_POINT_ID=f"P{number}.1",
            )
        )
    system = element("REFERENCE_SYSTEM", element("LINEAR_UNIT", NAME="meters"), ID="R", NAME="ETRS89")
    return f'<?xml version="1.0"?>\n<GVX VERSION="1.0">\n{system}{"".join(points + vectors)}{session}</GVX>'


def session(coefficients, row="V1", column="V2", order="XYZ"):
    block = f'<CCM_BLOCK VECTOR_ID_ROW="{row}" VECTOR_ID_COL="{column}">{element("CORRELATIONS", ",".join(map(str, coefficients)))}</CCM_BLOCK>'
    return f'<SESSION ID="S" TOTAL_VECTORS="2"><CROSS_CORRELATION_MATRIX ORDER="{order}">{block}</CROSS_CORRELATION_MATRIX></SESSION>\n'


WRITERS = {"jobxml": lambda survey: [as_jobxml(survey)]}
SAMPLES = {
    "jobxml": [as_jobxml(surveys.simulate(1, stations=1, faces=2))],
    "jobxml with gnss": [job(*rtk_records("AB"), *total_station_records())],
    "rw5 with gnss": [rw5_rtk("AB") + rw5_total_station()],
}
# These give a result only with `CRS`.
SAMPLES_WITH_CRS = {
    "gvx": [gvx(session=session([0.1, 0, 0.05, 0.02, 0.2, 0, 0, -0.1, 0.15]))],
    "jobxml with vectors": SAMPLES["jobxml with gnss"],
    "rw5 with vectors": SAMPLES["rw5 with gnss"],
}
