"""Writes the simulated traverse in examples/traverse. Run it with a Python that has numpy."""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).resolve().parents[1] / "examples" / "traverse"
SEED = 3
SECOND = np.pi / 648_000
ANGLE_SD = 3 * np.sqrt(2) * SECOND  # two directions of 3″
# Each mark in the order of the route: id, rough east and north, and description. The first and last two are control.
MARKS = [
    ("CP1", 820, 5420, "Church spire"),
    ("CP2", 1000, 5000, "Brass plug in bridge abutment"),
    ("T1", 1130, 4910, "Nail in kerb"),
    ("T2", 1300, 4935, "Iron rod with cap"),
    ("T3", 1395, 5065, "Nail in footpath"),
    ("T4", 1385, 5215, "Iron rod with cap"),
    ("T5", 1500, 5320, "Cross cut in rock"),
    ("T6", 1665, 5290, "Nail in road"),
    ("CP3", 1790, 5160, "Concrete pillar"),
    ("CP4", 2130, 5380, "Mast on water tower"),
]


def sexagesimal(angle: float) -> str:
    minutes, seconds = divmod(round(angle % (2 * np.pi) / SECOND), 60)
    degrees, minutes = divmod(minutes, 60)
    return f"{degrees}-{minutes:02}-{seconds:02}"


def main() -> None:
    random = np.random.default_rng(SEED)
    ids = [mark[0] for mark in MARKS]
    places = (np.array([mark[1:3] for mark in MARKS]) + random.uniform(-8, 8, (len(MARKS), 2))).round(3)
    points = ["id,east,north,role,description"]
    for (name, _, _, description), (east, north) in zip(MARKS, places):
        known = f"{east:.3f},{north:.3f},fixed" if name.startswith("CP") else ",,new"
        points.append(f"{name},{known},{description}")

    east, north = np.diff(places, axis=0).T
    bearings, lengths = np.arctan2(east, north), np.hypot(east, north)
    rows = ["station,backsight,target,angle,distance"]
    for station in range(1, len(ids) - 1):
        angle = bearings[station] - bearings[station - 1] + np.pi + random.normal(0, ANGLE_SD)
        length = lengths[station] + random.normal(0, 0.002 + 2e-6 * lengths[station])
        distance = "" if station == len(ids) - 2 else f"{length:.3f}"  # the last sight only orients
        rows.append(f"{ids[station]},{ids[station - 1]},{ids[station + 1]},{sexagesimal(angle)},{distance}")
    FOLDER.mkdir(exist_ok=True)
    for name, lines in (("points", points), ("observations", rows)):
        (FOLDER / f"{name}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
