"""The simulated mountain network in DynAdjust's fixed columns."""

import numpy as np

from .mountains import SECOND

FRAME = "ETRS89"
COVARIANCE = np.array([[9.0, 2.0, 3.0], [2.0, 4.0, -1.0], [3.0, -1.0, 16.0]]) * 1e-6
SHARED = np.array([[2.0, 0.5, 0.0], [-0.3, 1.0, 0.2], [0.1, 0.0, 3.0]]) * 1e-6  # between two members of a cluster
_LETTERS = {
    "slope_distance": "S",
    "ellipsoid_distance": "E",
    "sea_level_distance": "M",
    "ellipsoid_chord": "C",
    "height_difference": "L",
    "angle": "A",
    "azimuth": "B",
    "astronomic_azimuth": "K",
    "zenith": "V",
    "vertical_angle": "Z",
}


def header(content, frame=FRAME):
    return f"!#=DNA 3.01 {content}    24.12.2026{frame:>14}    01.01.1989         7\n* Simulated"


def _parts(degrees, digits):
    seconds = round(abs(degrees) * 3600, digits)
    return "-" * bool(degrees < 0) + str(int(seconds // 3600)), int(seconds // 60 % 60), seconds % 60


def packed(degrees):
    whole, minutes, seconds = _parts(degrees, 7)
    return f"{whole}.{minutes:02}" + f"{seconds:010.7f}".replace(".", "")


def angle(degrees):
    whole, minutes, seconds = _parts(degrees, 4)
    return f"{whole:>3} {minutes:02} {seconds:07.4f}"


def stations(site, held=("CCC",)):
    """In three layouts by turns. Those that are free are a little off."""
    lines, earth = [header("STN")], site.earth
    for row, name in enumerate(site.names):
        flags = held[row] if row < len(held) else "FFF"
        layout, off = ("LLH", "XYZ", "LLh")[row % 3], 0.4 * (flags == "FFF")
        if layout == "XYZ":
            numbers = [f"{each + off:.5f}" for each in earth.geocentric[row]]
        else:
            height = site.truth[row, 2] if layout == "LLH" else earth.height[row]
            numbers = [packed(earth.latitude[row]), packed(earth.longitude[row]), f"{height + off:.5f}"]
        lines.append(f"{name:<20}{flags} {layout}{''.join(f'{each:>20}' for each in numbers)}    Pillar {row}")
    return "\n".join(lines)


def geoid(site):
    rows = zip(site.names, site.geoid, site.xi / SECOND, site.eta / SECOND)
    return "\n".join(
        ["# DNA geoid file.", *(f"{name:<41}{n:>10.5f}{xi:>18.4f}{eta:>10.4f}" for name, n, xi, eta in rows)]
    )


def single(letter, names, value, heights=(0, 0)):
    ends = "".join(f"{name:<20}" for name in names).ljust(60)
    if letter[0] in "ABKVZD":
        return f"{letter:<2}{ends}{'':14}{angle(value)}{2:>9.3f}{heights[0]:>7.3f}{heights[1]:>7.3f}"
    return f"{letter:<2}{ends}{value:>14.5f}{'':14}{0.003:>9.3f}{heights[0]:>7.3f}{heights[1]:>7.3f}"


def cluster(letter, members, scales=(1, 1, 1, 1), frame=FRAME, covariance=COVARIANCE, shared=SHARED):
    """Each member is its two names, or its name and layout, and its three values."""
    lines = []
    for place, (first, second, values) in enumerate(members):
        opening = f"{letter:<2}{first:<20}{second:<20}"
        if not place:
            count = "" if letter[0] == "G" else len(members)
            opening += f"{count:<20}{''.join(f'{each:>10.2f}' for each in scales)}{frame:>20}{'01.01.1989':>20}"
        lines.append(opening)
        for axis, value in enumerate(values):
            text = value if isinstance(value, str) else f"{value:.5f}"
            lines.append(f"{text:>82}" + "".join(f"{each:>20.13e}" for each in covariance[axis, : axis + 1]))
        for _ in members[place + 1 :]:
            lines += [" " * 82 + "".join(f"{each:>20.13e}" for each in row) for row in shared]
    return "\n".join(lines)


def measurements(site):
    lines, names = [header("MSR")], site.names
    for station, target, backsight, kind, value, *heights in site.rows():
        if kind in ("zenith", "vertical_angle"):
            zenith = site.sight(station, target, *heights, refraction=0)[1]
            value = zenith if kind == "zenith" else 90 - zenith
        if kind in _LETTERS:
            ends = [names[each] for each in (station, backsight, target) if each is not None]
            lines.append(single(_LETTERS[kind], ends, value, heights))
    first, *others = ((names[target], (site.sight(3, target)[0] - 77) % 360) for target in (0, 1, 2, 4))
    lines.append(single("D", ["P3", first[0], str(len(others))], first[1]))
    lines += [single("D", ["", "", name], value) for name, value in others]
    earth = site.earth
    return "\n".join(
        [
            *lines,
            single("S*", ["P1", "P2"], 5.0),
            single("H", ["P4"], site.truth[4, 2]),
            single("R", ["P5"], earth.height[5]),
            cluster("G", [("P1", "P6", site.chord(1, 6))], (10, 1, 1, 1)),
            cluster("X", [("P0", names[target], site.chord(0, target)) for target in (3, 4, 5)]),
            cluster("Y", [("P2", "XYZ", earth.geocentric[2]), ("P5", "", earth.geocentric[5])]),
            cluster(
                "Y",
                [("P6", "LLH", [packed(earth.latitude[6]), packed(earth.longitude[6]), site.truth[6, 2]])],
                covariance=np.diag([1e-18, 4e-18, 1e-4]),
            ),
        ]
    )
