"""Simulated M5 files. Plain trigonometry, and nothing from the solver."""

import math

from .fieldbooks import packed
from .surveys import GON, METRES, azimuth, readings

UNITS = {"Hz": "gon", "V1": "gon", "V2": "gon", "V3": "gon", "V4": "%", "Om": "gon", "m": ""}


def values(**given):
    """A value is a number in metres or gon, or a number and its unit."""
    blocks = []
    for label, value in given.items():
        number, unit = value if isinstance(value, tuple) else (value, UNITS.get(label, "m"))
        blocks.append(f"{label.lstrip('_'):2} {number:14.5f} {unit:4}")
    return "|".join(blocks + [" " * 22] * (3 - len(blocks)))


def m5(*records):
    return "".join(f"For M5|Adr {address:5}|{each}| \r\n" for address, each in enumerate(records, 1))


def text(words="", **given):
    return f"TI  {words:27}|{values(**given)}"


def point(name, code="", information="", **given):
    return f"PI1 {information:10}{code:5}{name:>12}|{values(**given)}"


def remark(words, number=1):
    return f"TO  {words:23}{number:>4}|{values()}"


def staff(name, number=1, code="", **given):
    return f"KD1 {name:>8}{code:5} 10:00:001{number:>4}|{values(**given)}"


def level_line(stops, method="BF", number=1, start=100.0, with_heights=True):
    """`stops` are names, each with its height above the first. The method's pattern alternates if it begins with `a`."""
    records = [remark(f"Start-Line{method:>11}", number), staff(stops[0][0], number, Z=start)]
    for count, ((back, low), (fore, high)) in enumerate(zip(stops, stops[1:])):
        pattern = method.lstrip("a")
        if method.startswith("a") and count % 2:
            pattern = pattern.translate(str.maketrans("BF", "FB"))
        for place, letter in enumerate(pattern):
            axis = 1.5 + 0.1 * count + (0.0002 if letter in pattern[:place] else 0.0)
            name, reading = (back, {"Rb": axis}) if letter == "B" else (fore, {"Rf": axis + low - high})
            records.append(staff(name, number, **reading, HD=20))
        if with_heights:
            records.append(staff(fore, number, Z=start + high))
    return records


def as_m5(survey):
    """Each station is set up on its backsight. Every other detail is measured with an offset."""
    size, unit = METRES[survey.unit], "m" if survey.unit == "m" else "ft"

    def length(metres):
        return metres / size, unit

    def angle(gon):
        return (gon % 400, "gon") if survey.angles == "gon" else (packed(gon % 400) / 1e5, "DMS")

    def place(position):
        return dict(zip("YXZ", map(length, position)))

    records = [point(each.name, "", each.key, **place(each.place)) for each in survey.control]
    for setup in survey.setups:
        station, zero = setup.station, setup.rounds[0].zero
        records += [
            text("KN STAT"),
            point(setup.backsight.name, "A", Hz=angle(azimuth(station, setup.backsight) - zero), V1=angle(100)),
            text(Om=angle(zero)),
            point(station.name, "S", **place(station.place)),
            text("POLAR"),
            text("INPUT", th=length(0), ih=length(setup.height)),
        ]
        for each in setup.rounds:
            for mark, height, face in each.sights:
                direction, zenith, slope = readings(setup, each.zero - zero, mark, height, face)
                reach, rise = slope * math.sin(zenith * GON), slope * math.cos(zenith * GON)
                east, north = reach * math.sin(direction * GON), reach * math.cos(direction * GON)
                records.append(text("INPUT", th=length(height)))
                if mark.name[-1] in "13" and mark.name.isdigit():  # the prism stands to the left of the point
                    to_prism = math.copysign(math.sqrt(reach**2 - 0.25**2), reach)
                    direction -= math.asin(0.25 / abs(reach)) / GON
                    zenith, slope = math.atan2(to_prism, rise) / GON, math.hypot(to_prism, rise)
                    records.append(point(mark.name, "", mark.key, Tl=length(0.25)))
                stored = station.place + [east, north, rise + setup.height - height]
                records += [
                    point(mark.name, "", mark.key, SD=length(slope), Hz=angle(direction), V1=angle(zenith)),
                    point(mark.name, "", mark.key, **place(stored)),
                ]
    return m5(*records)


WRITERS = {"m5": lambda survey: [as_m5(survey)]}
_TOTAL_STATION = m5(
    text("START", _05=(1, ""), _06=(1, "")),
    text(_20=(1, ""), _21=(11, ""), _22=(16, "")),
    text("INPUT", th=1.5, ih=1.5, PC=-0.018),
    text("RESECT"),
    point("K1", "A", Y=0, X=50, Z=10),
    point("K1", "A", SD=50, Hz=380, V1=100),
    point("K2", "B", Y=40, X=0, Z=10),
    point("K2", "B", SD=40, Hz=80, V1=100),
    point("F", "S", Y=0, X=0),
    text(Om=20, m=1),
    text("EL STAT"),
    point("K1", "!", Z=10),
    point("K1", "A", SD=50, Hz=0, V1=100),
    point("F", "S", Z=10),
    text("POLAR"),
    point("1", "S", Tr=0.2),
    point("1", "S", SD=20, Hz=(180, "DMS"), V3=0),
    point("1", "S", Y=0.2, X=-20, Z=10),
    point("2", HD=10, Hz=300, h=0.5),
)
_LEVEL = m5(
    *level_line([("BM1", 0), ("1", 0.5), ("2", 0.2)], "aBFFB"),
    staff("2", code="#####", Rb=1.9, HD=20),
    remark("Measurement repeated"),
    *level_line([("2", 0), ("BM2", -0.1)], number=2, start=0),
    staff("S1", 2, Rz=0.9, HD=12, Z=0.6),
    remark("Cont-Line"),
    staff("2", Rb=1.3, HD=20),
    staff("BM2", Rf=1.401, HD=20),
    staff("BM2", Sh=0.099, dz=0.001, Z=100.1),
    staff("BM2", Db=60, Df=60, Z=100.099),
)
SAMPLES = {"m5": [_TOTAL_STATION], "dini": [_LEVEL]}
