"""Writes the simulated arch dam in examples/dam. Run it with a Python that has numpy and pyproj."""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
GEOID, GON, SECOND = 48.0, np.pi / 200, np.pi / 648_000
SEED = 2
# As the example's settings state them.
ANGLE_SD, DISTANCE_SD, DISTANCE_PPM = 0.7 * SECOND, 0.0006, 1.0
INSTRUMENT_HEIGHT, TARGET_HEIGHT = 0.238, 0.196  # on a pillar's plate

# The share of the last epoch's movement that the dam and the creeping pillar have reached.
EPOCHS = {"2024-04-16": (0, 0), "2024-10-15": (0.4, 0.33), "2025-04-15": (0.62, 0.67), "2025-10-14": (1, 1)}
# Metres east and north of the crown, and height. The lake lies to the north.
PILLARS = {
    "R1": (-165, -75, 1712),
    "R2": (170, -85, 1715),
    "R3": (-120, -175, 1688),
    "R4": (115, -190, 1684),
    "R5": (-35, -235, 1661),
    "R6": (40, -140, 1642),
}
CREEPING, CREEP = "R2", (-0.0042, -0.0034, -0.0022)  # down the slope, beside the east abutment
RADIUS, CREST, FOOT = 150.0, 1700.0, 1610.0
WIDEST_ANGLE = 55  # degrees from the crown to an abutment
CROWN_DOWNSTREAM, CROWN_SETTLEMENT = 0.0098, 0.003
# The letter of a row of targets, its height, how far it lies downstream of the crest, and their angles from the crown.
ROWS = (
    ("C", CREST, 0, (-48, -32, -16, 0, 16, 32, 48)),
    ("F", 1672, 24, (-36, -12, 12, 36)),
    ("L", 1645, 48, (-24, 0, 24)),
)


def targets() -> tuple[dict[str, tuple[float, ...]], np.ndarray]:
    """Their places, and their movements by the last epoch: most at the crown, and none at the rock."""
    places, movements = {}, []
    for letter, height, downstream, angles in ROWS:
        for number, degrees in enumerate(angles, 1):
            outwards = np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
            places[f"{letter}{number}"] = (*((RADIUS - downstream) * outwards - [0, RADIUS]), height)
            share = np.cos(np.pi / 2 * degrees / WIDEST_ANGLE) ** 2 * ((height - FOOT) / (CREST - FOOT)) ** 1.5
            movements.append([*(-CROWN_DOWNSTREAM * share * outwards), -CROWN_SETTLEMENT * share])
    return places, np.array(movements)


def main() -> None:
    from support.earth import Earth

    random = np.random.default_rng(SEED)
    on_dam, dam_movements = targets()
    ids, places = [*PILLARS, *on_dam], np.array([*PILLARS.values(), *on_dam.values()], float)
    places += random.uniform(-0.5, 0.5, places.shape)

    def earth_at(positions: np.ndarray) -> Earth:
        return Earth.around("EPSG:25832", (10.3, 46.9), positions[:, :2], positions[:, 2] + GEOID)

    points = ["id,east,north,height,role,description"]
    for name, (east, north), height in zip(ids, earth_at(places).grid, places[:, 2]):
        kind = "datum,pillar" if name in PILLARS else "new,crest" if name.startswith("C") else "new,face"
        points.append(f"{name},{east:.3f},{north:.3f},{height:.3f},{kind}")

    rows = ["epoch,station,target,direction [gon],zenith [gon],slope_distance,instrument_height,target_height"]
    for date, (dam_share, creep_share) in EPOCHS.items():
        moved = places.copy()
        moved[len(PILLARS) :] += dam_share * dam_movements
        moved[ids.index(CREEPING)] += creep_share * np.array(CREEP)
        earth = earth_at(moved)
        for station, name in enumerate(PILLARS):
            zero = random.uniform(0, 2 * np.pi)
            for target in range(len(ids)):
                is_on_dam = target >= len(PILLARS)
                if target == station or (is_on_dam and name in ("R5", "R6")):  # those two only hold the frame
                    continue
                target_height = 0 if is_on_dam else TARGET_HEIGHT
                azimuth, zenith, slope = earth.sight(station, target, INSTRUMENT_HEIGHT, target_height, 0.13)
                noise = random.standard_normal(3) * [ANGLE_SD, ANGLE_SD, DISTANCE_SD + DISTANCE_PPM * 1e-6 * slope]
                direction = (azimuth - zero + noise[0]) / GON % 400
                values = f"{direction:.5f},{(zenith + noise[1]) / GON:.5f},{slope + noise[2]:.4f}"
                rows.append(f"{date},{name},{ids[target]},{values},{INSTRUMENT_HEIGHT},{target_height}")

    folder = ROOT / "examples" / "dam"
    folder.mkdir(exist_ok=True)
    for name, lines in (("points", points), ("observations", rows)):
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
