"""One simulated survey, written as GSI, as RW5 and as tables. Plain trigonometry, and nothing from the solver."""

import math
from dataclasses import dataclass, field

import numpy as np

from .fieldbooks import packed, word

METRES = {"m": 1.0, "us-ft": 1200 / 3937}
GON = math.pi / 200


@dataclass
class Mark:
    """`name` is what the book calls it, and may be used twice; `key` is unique."""

    key: str
    name: str
    place: np.ndarray


@dataclass
class Round:
    """`zero` is the azimuth of the circle's zero, in gon. Each sight is a mark, a target height and a face."""

    zero: float
    sights: list


@dataclass
class Setup:
    station: Mark
    height: float
    backsight: Mark
    rounds: list = field(default_factory=list)


@dataclass
class Survey:
    control: list
    setups: list
    unit: str
    angles: str

    @property
    def marks(self):
        sighted = (mark for setup in self.setups for each in setup.rounds for mark, _, _ in each.sights)
        return list(
            {mark.key: mark for mark in (*self.control, *(each.station for each in self.setups), *sighted)}.values()
        )


def simulate(seed, stations=3, faces=1, turned=False, reused=False, free_stations=0, unit="m", angles="gon"):
    """A traverse from two control points with detail shots, and free stations that all have one name."""
    chance, count = np.random.default_rng(seed), iter(range(1, 1000))

    def mark(name, near, least, most):
        bearing, reach = chance.uniform(0, math.tau), chance.uniform(least, most)
        place = near + [reach * math.sin(bearing), reach * math.cos(bearing), chance.uniform(-3, 3)]
        return Mark(f"{name}.{next(count)}", name, np.round(place, 3))

    def occupy(station, ties, first_number):
        setup = Setup(station, round(chance.uniform(1.3, 1.7), 3), ties[0])
        # Ever further out, so that two marks under one name are never at one distance from a station.
        details = [mark(str(first_number + each), station.place, 8 + 9 * each, 14 + 9 * each) for each in range(4)]
        for targets in (ties + details[:2], ties[:1] + details[2:]) if turned else (ties + details,):
            sights = [(each, float(chance.choice([1.3, 1.5, 2.15])), 1) for each in targets]
            sights += [(each, height, 2) for each, height, _ in sights[::-1] if faces == 2]
            zero = setup.rounds[0].zero + chance.uniform(20, 180) if setup.rounds else chance.uniform(0, 400)
            setup.rounds.append(Round(zero, sights))
        return setup

    start = mark("K1", np.array([2000.0, 5000.0, 100.0]), 0, 500)
    route = [mark("K2", start.place, 80, 150), start]
    for number in range(stations):
        route.append(mark(f"T{number + 1}", route[-1].place + [110, 0, 0], 0, 40))
    occupied = [(station, [back, fore]) for back, station, fore in zip(route, route[1:], route[2:])]
    for number in range(free_stations):
        near = (route[-1].place + route[-2].place) / 2 + [0, 70 + 45 * number, 0]
        occupied.append((mark("FS", near, 0, 10), [route[-1], route[-2]]))
    setups = [
        occupy(station, ties, 100 if reused else 100 + 10 * place) for place, (station, ties) in enumerate(occupied)
    ]
    return Survey(route[:2], setups, unit, angles)


def azimuth(start, end):
    return math.atan2(*(end.place - start.place)[:2]) / GON % 400


def readings(setup, zero, mark, height, face):
    """Direction and zenith angle in gon, with collimation and index errors where there are two faces, and the distance."""
    east, north, up = mark.place - setup.station.place + [0, 0, height - setup.height]
    direction, zenith = azimuth(setup.station, mark) - zero, math.atan2(math.hypot(east, north), up) / GON
    error = 0.002 * any(each[2] == 2 for each in setup.rounds[0].sights)
    if face == 2:
        return (direction + 200 - error) % 400, 400 - zenith + error, math.hypot(east, north, up)
    return (direction + error) % 400, zenith + error, math.hypot(east, north, up)


def as_gsi(survey, stored):
    """With `stored`, each set-up starts on an oriented circle and records its coordinates; else it has a code block."""
    code, size = ("6", 1e-4) if survey.unit == "m" else ("7", 1e-4 * METRES["us-ft"])

    def lengths(*pairs):
        return "".join(word(f"{index}...{code}", value / size, 16) for index, value in pairs)

    def angle(index, gon):
        return word(f"{index}.322", gon * 1e5, 16) if survey.angles == "gon" else word(f"{index}.324", packed(gon), 16)

    lines = [
        word("110001", each.name, 16) + lengths(*zip((81, 82, 83), each.place)) + word("71....", each.key, 16)
        for each in survey.control
    ]
    for setup in survey.setups:
        if stored:
            lines.append(
                word("110001", setup.station.name, 16)
                + lengths(*zip((84, 85, 86), setup.station.place), (88, setup.height))
            )
        else:
            lines.append(word("410001", "2", 16) + word("42....", setup.station.name, 16) + lengths((43, setup.height)))
        for each in setup.rounds:
            zero = each.zero - setup.rounds[0].zero * stored
            for mark, height, face in each.sights:
                direction, zenith, slope = readings(setup, zero, mark, height, face)
                line = (
                    word("110002", mark.name, 16)
                    + angle(21, direction)
                    + angle(22, zenith)
                    + lengths((31, slope), (87, height))
                )
                if stored:  # as the instrument computes them, also on a circle that no longer points north
                    reach = slope * math.sin(zenith * GON)
                    offset = [
                        reach * math.sin(direction * GON),
                        reach * math.cos(direction * GON),
                        slope * math.cos(zenith * GON) + setup.height - height,
                    ]
                    line += lengths(*zip((81, 82, 83), setup.station.place + offset))
                lines.append(line + word("71....", mark.key, 16))
    return "".join(f"*{line}\r\n" for line in lines)


def as_rw5(survey, backsight_shots):
    """Without `backsight_shots`, a traverse station has only its BK record for the first sight."""
    size = METRES[survey.unit]

    def angle(gon):
        return f"{gon:.6f}" if survey.angles == "gon" else f"{packed(gon) / 1e5:.5f}"

    def place(mark):
        east, north, height = mark.place / size
        return f"N {north:.4f},E {east:.4f},EL{height:.4f}"

    lines = [
        "JB,NMsimulated",
        f"MO,AD0,UN{1 if survey.unit == 'm' else 2},SF1.0,EC0,EO0.0,AU{int(survey.angles == 'gon')}",
    ]
    lines += [f"SP,PN{each.name},{place(each)},--{each.key}" for each in survey.control]
    for setup in survey.setups:
        station, back = setup.station, azimuth(setup.station, setup.backsight)
        lines += [f"OC,OP{station.name},{place(station)}", f"LS,HI{setup.height / size:.4f},HR0"]
        for number, each in enumerate(setup.rounds):
            only_record = not backsight_shots and station.name != "FS"
            if only_record or not number:
                lines.append(
                    f"BK,OP{station.name},BP{setup.backsight.name},BS{angle(back)},BC{angle((back - each.zero) % 400)}"
                )
            for mark, height, face in each.sights:
                if mark is not setup.backsight or not only_record:
                    direction, zenith, slope = readings(setup, each.zero, mark, height, face)
                    values = f"AR{angle(direction)},ZE{angle(zenith)},SD{slope / size:.4f},HR{height / size:.4f}"
                    lines.append(f"RF,OP{station.name},FP{mark.name},{values},--{mark.key}")
    return "\n".join(lines)


def as_tables(survey, layout):
    """Points and observations under the marks' keys. `layout` is `wide`, `long`, or `sorted` for long rows by type."""
    size, unit = METRES[survey.unit], survey.unit
    points = [f"Name,east [{unit}],north [{unit}],height,Fixed,Code"]
    for mark in survey.marks:
        place = (
            ",".join(f"{each / size:.5f}" for each in mark.place) + ",yes"
            if any(mark is each for each in survey.control)
            else ",,,no"
        )
        points.append(f"{mark.key},{place},{mark.key}")

    def angle(gon):
        seconds = round(gon * 3240, 2)
        return (
            f"{gon:.6f}g"
            if survey.angles == "gon"
            else f"{int(seconds // 3600)}-{int(seconds // 60 % 60)}-{seconds % 60:.2f}"
        )

    rows = []
    for setup in survey.setups:
        for number, each in enumerate(setup.rounds):
            for mark, height, face in each.sights:
                direction, zenith, slope = readings(setup, each.zero, mark, height, face)
                start = f"{setup.station.key},{mark.key},{number},{setup.height / size:.5f},{height / size:.5f}"
                values = {
                    "direction": angle(direction),
                    "zenith": angle(zenith),
                    "slope_distance": f"{slope / size:.5f}",
                }
                rows += (
                    [f"{start},{','.join(values.values())}"]
                    if layout == "wide"
                    else [f"{start},{kind},{value}" for kind, value in values.items()]
                )
    if layout == "sorted":
        rows.sort(key=lambda row: row.split(",")[5])
    header = "Stn,FS,Set,HI,HT," + ("HA,VA,SD" if layout == "wide" else "type,value")
    return "\n".join(points), "\n".join([header, *rows])
