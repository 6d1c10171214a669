"""Simulated SDR files. Plain trigonometry, and nothing from the solver."""

import math

from .surveys import GON, METRES, azimuth, readings


def header(options="113111", version="SDR33 V04-04.02"):
    return f"00NM{version:20}01-Jan-20 08:00 {options}"


def record(code, ids=(), numbers=(), description="", short=False):
    """None is an empty number. With `short`, in the columns of SDR2x."""
    id_width, width = (4, 10) if short else (16, 16)
    cells = ("" if each is None else f"{each:.8f}"[:width] for each in numbers)
    return (
        code
        + "".join(each.rjust(id_width) for each in ids)
        + "".join(each.ljust(width) for each in cells)
        + description
    )


def instrument(vertical="1", mounting="3", offset=None, prism=0):
    return f"01NM:{'SIMULATED':44}{mounting}{vertical}" + record("", (), (offset, None, prism))


def as_sdr(survey, short=False, in_sets=False):
    """`in_sets` writes as the set collection does: with corrected copies, and the backsight's record after its set."""
    size, angle = METRES[survey.unit], 1.0 if survey.angles == "gon" else 0.9
    east_first = not short

    def line(code, ids=(), numbers=(), description=""):
        return record(code, ids, numbers, description, short)

    def place(mark):
        east, north, height = mark.place / size
        return (east, north, height) if east_first else (north, east, height)

    options = f"{2 if survey.angles == 'gon' else 1}{1 if survey.unit == 'm' else 2}31{1 + east_first}1"
    lines = [header(options, "SDR20     V03-05" if short else "SDR33 V04-04.02"), "10NMsimulated"]
    lines += ["13DU3:US Feet:"] if survey.unit == "us-ft" else []
    lines += [line("08KI", [each.name], place(each), each.key) for each in survey.control]
    for setup in survey.setups:
        station, back = setup.station, azimuth(setup.station, setup.backsight)
        lines.append(line("02TP", [station.name], (*place(station), setup.height / size)))
        for number, each in enumerate(setup.rounds, 1):
            circles = (back * angle, (back - each.zero) % 400 * angle)
            backsight = line("07SC" if in_sets else "07TP", [station.name, setup.backsight.name], circles)
            lines.append(line("12SC", [station.name]) + f"{len(each.sights):3}{number:3}111" if in_sets else backsight)
            for mark, height, face in each.sights:
                direction, zenith, slope = readings(setup, each.zero, mark, height, face)
                values = (slope / size, zenith * angle, direction * angle)
                lines += [
                    line("03NM", (), [height / size]),
                    line(f"09F{face}", [station.name, mark.name], values, mark.key),
                ]
            if in_sets:
                for mark in (mark for mark, _, face in each.sights if face == 1):
                    east, north, up = mark.place - station.place
                    zenith = math.atan2(math.hypot(east, north), up) / GON
                    values = (math.hypot(east, north, up) / size, zenith * angle, azimuth(station, mark) * angle)
                    lines.append(line("09MC", [station.name, mark.name], values))
                lines.append(backsight)
    return "\x02\r\n" + "".join(f"{each}\r\n" for each in lines) + "\x0300000\r\n"


WRITERS = {
    "sdr33": lambda survey: [as_sdr(survey)],
    "sdr33 in sets": lambda survey: [as_sdr(survey, in_sets=True)],
    "sdr2x": lambda survey: [as_sdr(survey, short=True)],
}
_SAMPLE = [
    header(),
    instrument(prism=-30),
    "13DU1:Meters:",
    record("04CL", (), (0.001, -0.001)),
    record("06NM", (), [0.9996]),
    record("08KI", ["A"], (0, 0, 10)),
    record("08KI", ["B"], (100, 0, 10)),
    record("02TP", ["A"], (0, 0, 10, 1.5)),
    record("11KI", ["A", "B"], [0]),
    record("03NM", (), [1.5]),
    record("12SC", ["A"]) + "  1  1211",
    record("09F1", ["A", "B"], (99, 90, 10)),
    record("12SC", ["A"]) + "  3  2111",
    record("09F1", ["A", "B"], (100, 90, 20)),
    record("09F1", ["A", "C"], (50, 90, 110), "peg"),
    record("09F2", ["A", "C"], (50, 270, 290)),
    record("09MC", ["A", "C"], (50, 90, 90)),
    record("07SC", ["A", "B"], (0, 20)),
    record("09F1", ["A", "D"], (10, 90, 200)),
    record("08TP", ["D"], (-10, 0, 10)),
    record("11TP", ["A", "E"], (270, 20, 1)),
]
SAMPLES = {"sdr": ["\n".join(_SAMPLE) + "\n"]}
