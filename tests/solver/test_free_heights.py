"""On the ellipsoid a rise spreads the points a little. Positions must not be taken to fix the heights' datum."""

import numpy as np
import pytest

from trigpoint import api

PLACES = {"A": (0, 0, 0.0), "B": (100, 150, 2.0), "C": (250, 50, -1.0), "D": (370, 230, 4.0)}


def sd_of_heights(folder, roles, **settings):
    points = [
        f"{name},{500_000 + east},{5_600_000 + north},{role}"
        for (name, (east, north, _)), role in zip(PLACES.items(), roles)
    ]
    rows = []
    for station, start in PLACES.items():
        for target in PLACES.keys() - {station}:
            east, north, up = np.subtract(PLACES[target], start) / [0.9996, 0.9996, 1]
            direction, zenith = np.degrees(
                [np.arctan2(east, north) % (2 * np.pi), np.arctan2(np.hypot(east, north), up)]
            )
            rows.append(f"{station},{target},{direction:.7f},{zenith:.7f},{np.linalg.norm([east, north, up]):.5f}")
    (folder / "p.csv").write_text("\n".join(["id,east,north,role", *points]))
    (folder / "o.csv").write_text("\n".join(["from,to,direction,zenith,slope_distance", *sorted(rows)]))
    result = api.adjust(folder / "p.csv", folder / "o.csv", angle_unit="deg", sigma="apriori", **settings)
    heights = np.array([each["height"] for each in result["points"]])
    assert np.abs(heights).max() < 10
    return [each["sd_height"] for each in result["points"]]


@pytest.mark.parametrize("roles", [("fixed", "fixed", "new", "new"), ("new",) * 4, ("datum", "datum", "datum", "new")])
def test_free_heights_are_as_precise_on_the_ellipsoid_as_in_the_plane(roles, tmp_path):
    in_plane = sd_of_heights(tmp_path, roles)
    assert sd_of_heights(tmp_path, roles, crs="EPSG:25833") == pytest.approx(in_plane, rel=0.01)
