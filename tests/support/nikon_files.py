"""The simulated survey as Nikon RAW, and a small file with most kinds of record."""

from .fieldbooks import packed
from .surveys import METRES, azimuth, readings


def header(length="Metres", angles="Gons", vertical="Zenith", order="NEZ", raw="Azimuth", zero="North"):
    return (
        f"CO,Nikon RAW data format V2.00\nCO,Dist Units: {length}\nCO,Angle Units: {angles}\nCO,Zero azimuth: {zero}\n"
        f"CO,Zero VA: {vertical}\nCO,Coord Order: {order}\nCO,HA Raw data: {raw}\n"
    )


def as_nikon(survey, azimuths):
    """With `azimuths` the backsight's F1 record is on another zero than the shots, and east comes first."""
    size = METRES[survey.unit]

    def angle(gon):
        return f"{gon % 400:.6f}" if survey.angles == "gon" else f"{packed(gon % 400) / 1e5:.5f}"

    lines = header(
        "Metres" if survey.unit == "m" else "US Feet",
        "Gons" if survey.angles == "gon" else "DDDMMSS",
        "Zenith" if azimuths else "Horizon",
        "ENZ" if azimuths else "NEZ",
        "Azimuth" if azimuths else "HA zero to BS",
    ).splitlines()
    for mark in survey.control:
        east, north, height = (f"{each:.4f}" for each in mark.place / size)
        lines.append(f"UP,{mark.name},,{f'{east},{north}' if azimuths else f'{north},{east}'},{height},{mark.key}")
    for setup in survey.setups:
        back = azimuth(setup.station, setup.backsight)
        circle = back if azimuths else 0.0
        for each in setup.rounds:
            station = f"{setup.station.name},,{setup.backsight.name},,{setup.height / size:.4f}"
            lines.append(f"ST,{station},{angle(back)},{angle(circle)}")
            first = readings(setup, each.zero, *each.sights[0])[0]
            for place, (mark, height, face) in enumerate(each.sights):
                direction, zenith, slope = readings(setup, each.zero, mark, height, face)
                horizontal = direction - first + circle if place else direction
                vertical = zenith if azimuths else 100 - zenith
                values = f"{height / size:.4f},{slope / size:.4f},{angle(horizontal)},{angle(vertical)},10:00:00"
                lines.append(f"SS,{mark.name},{values},{mark.key}" if place else f"F1,{mark.name},{values}")
    return "\r\n".join(lines) + "\r\n"


WRITERS = {
    "nikon with azimuths": lambda survey: [as_nikon(survey, azimuths=True)],
    "nikon with zero on the backsight": lambda survey: [as_nikon(survey, azimuths=False)],
}
SAMPLE = (
    header(angles="DDDMMSS")
    + """MP,A,,1000.000,2000.000,50.000,NAIL
UP,B,,1000.000,2100.000,50.000,
CO,Temp:20C Press:1013hPa Prism:30 01-Jan-2020 10:00:00
ST,A,,B,,1.500,90.0000,90.0000
F1,B,1.500,100.000,0.0000,90.0000,10:00:00
F2,B,1.500,100.001,180.0002,270.0000,10:00:30
*SS,1,1.500,,10.0000,90.0000,10:01:00,
SS,1,1.700,50.000,0.0000,90.0000,10:02:00,TREE
CO,HT changed at PT=1 Old HT=1.500m
CO,OLD=1 X1050.000 Y2000.000 Z50.000
CP,C,,1.500,100.000,180.0000,90.0000,10:03:00,PEG
CC,D,,950.000,2050.000,50.000,
ST,C,,A,,1.500,0.0000,0.0000
SO,2,D,1.500,70.711,45.0000,90.0000,10:10:00,
SS,B,1.500,141.421,45.0000,90.0000,10:11:00,
CO,TI  INPUT   th   1.500 m    ih   1.500 m
CO,TI  HOLD    Hz   0.0000 DMS
SS,A,1.500,100.000,10.0000,90.0000,10:12:00,
SS,3,1.500,20.000,50.0000,91.0000,10:13:00,
"""
)
SAMPLES = {"nikon": [SAMPLE]}
