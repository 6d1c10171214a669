"""A simulated site that is measured on two days, as GSI books and a list of control."""

import math

import numpy as np

from .fieldbooks import word

ORIGIN = np.array([412_000.0, 5_650_000.0, 0.0])
PLACES = {
    name: ORIGIN + place
    for name, place in {
        "K1": (0, 0, 110.0),
        "K2": (210, 15, 112.5),
        "K3": (95, 190, 108.2),
        "P1": (70, 55, 111.1),
        "P2": (150, 80, 113.4),
        "P3": (40, 130, 109.0),
        "P4": (260, 120, 114.0),
        "P5": (200, 200, 111.7),
    }.items()
}
FIRST_DAY = {"K1": "K2 P1 P2 P3", "P1": "K1 K2 P2 P3 K3", "P2": "K1 K2 P1 P3 K3", "P3": "K1 P1 P2 K3"}
SECOND_DAY = {"P2": "K2 K3 P4 P5", "P4": "K2 P2 P5 K3", "P5": "K3 P2 P4"}


def control_list(names=("K1", "K2", "K3")):
    return "id,east,north,height\n" + "".join(f"{name},{','.join(map(str, PLACES[name]))}\n" for name in names)


def book(sights, seed, places=PLACES, blunder=None, noise=1.0):
    """Each set-up has its circle at another zero. `blunder` is a station, a target and the metres added to their distance."""
    chance, lines = np.random.default_rng(seed), []
    for station, targets in sights.items():
        lines.append(word("410001", "21", 16) + word("42....", station, 16) + word("43...6", 15000, 16))
        zero = chance.uniform(0, 400)
        for target in targets.split():
            east, north, up = places[target] - places[station]
            errors = chance.normal(0, [0.0007, 0.0007, 0.0015]) * noise
            direction = (math.degrees(math.atan2(east, north)) / 0.9 - zero + errors[0]) % 400
            zenith = math.degrees(math.atan2(math.hypot(east, north), up)) / 0.9 + errors[1]
            slope = math.sqrt(east**2 + north**2 + up**2) + errors[2]
            slope += blunder[2] if blunder and blunder[:2] == (station, target) else 0
            values = ("110002", target), ("21.322", direction * 1e5), ("22.322", zenith * 1e5), ("31..06", slope * 1e4)
            lines.append("".join(word(head, value, 16) for head, value in (*values, ("87..16", 15000))))
    return "".join(f"*{line}\r\n" for line in lines)
