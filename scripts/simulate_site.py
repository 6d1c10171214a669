"""Writes the simulated building site in examples/site. Run it with a Python that has numpy and pyproj."""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
GEOID, GON, SECOND = 45.0, np.pi / 200, np.pi / 648_000


def main() -> None:
    from support.earth import Earth

    random = np.random.default_rng(2)
    offsets = np.array(
        [(column + row % 2 / 2, row * 0.87) for row in range(5) for column in range(6)]
    ) * 140 + random.uniform(-32, 32, (30, 2))
    heights = 310 + offsets @ [0.02, 0.035] + random.uniform(-3, 3, 30)
    earth = Earth.around("EPSG:25833", (13.7, 50.95), offsets, heights + GEOID)
    control = [0, 5, 24, 29]
    ids = [f"K{control.index(point) + 1}" if point in control else str(100 + point) for point in range(30)]
    points = ["id,east,north,height,role"]
    for point, ((east, north), height) in enumerate(zip(earth.grid, heights)):
        points.append(
            f"{ids[point]},{east:.4f},{north:.4f},{height:.4f},fixed"
            if point in control
            else f"{ids[point]},{east:.0f},{north:.0f},,new"
        )
    rows = ["station,target,direction [gon],zenith [gon],slope_distance,instrument_height,target_height"]
    for station in (point for point in range(30) if point in control or (point + point // 6) % 2):
        gaps = np.hypot(*(offsets - offsets[station]).T)
        zero, instrument = random.uniform(0, 2 * np.pi), round(random.uniform(1.45, 1.7), 3)
        for target in np.argsort(gaps)[1:7]:
            if gaps[target] < 235:
                azimuth, zenith, slope = earth.sight(station, target, instrument, 1.6, 0.13)
                noise = random.standard_normal(3) * [2 * SECOND, 2 * SECOND, 0.001 + 1.5e-6 * slope]
                rows.append(
                    f"{ids[station]},{ids[target]},{(azimuth - zero + noise[0]) / GON % 400:.5f},{(zenith + noise[1]) / GON:.5f},{slope + noise[2]:.4f},{instrument},1.6"
                )
    for name, lines in (("points", points), ("observations", rows)):
        (ROOT / "examples" / "site" / f"{name}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
