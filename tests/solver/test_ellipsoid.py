from dataclasses import replace

import numpy as np
import pytest

from support.earth import Earth
from support.networks import from_text, nearest_pairs, roles, sights, without_start_values
from trigpoint.solver.adjustment.model import Model
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.geometry.equations import POINT_COUNT
from trigpoint.solver.geometry.frames import frame_for
from trigpoint.solver.geometry.raster import Raster
from trigpoint.solver.network.model import Kind, Network, Observations, Points, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import Units
from trigpoint.solver.sheets.results import result_sheets
from trigpoint.solver.tools import job

PLACES = {
    25833: (13, 52),
    2056: (9.5, 46.6),
    5514: (15, 50),
    31256: (15.5, 47.5),
    2232: (-106, 39),
    3035: (25, 62),
    3857: (11, 60),
    4326: (11, 47),
    2065: (32, 50),
    2046: (14.5, -23),
    3031: (40, -89.99),
}
SPACE = (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION)
STRAIGHT = Settings(refraction=0, sigma="apriori")


def survey(code, kinds=SPACE, size=3000, centre=None, fixed=3, noise=0.0, refraction=0.0, geoid=0.0, relief=200):
    random = np.random.default_rng(7)
    offsets = (np.indices((4, 3)).reshape(2, -1).T / [3, 2] - 0.5 + random.uniform(-0.08, 0.08, (12, 2)))[
        [0, 11, 2, *range(3, 11), 1]
    ] * size
    earth = Earth.around(f"EPSG:{code}", centre or PLACES[code], offsets, 2000 + random.uniform(-relief, relief, 12))
    rows = sights(nearest_pairs(offsets, 5), *kinds)
    rows = replace(rows, instrument_height=np.full(len(rows), 1.6), target_height=np.full(len(rows), 2.1))
    azimuth, zenith, slope = earth.sight(rows.station, rows.target, 1.6, 2.1, refraction)
    vector = (
        earth.geocentric[rows.target]
        + 2.1 * earth.up[rows.target]
        - earth.geocentric[rows.station]
        - 1.6 * earth.up[rows.station]
    )
    east, north = (earth.grid[rows.target] - earth.grid[rows.station]).T
    values = {
        Kind.SLOPE_DISTANCE: slope,
        Kind.ZENITH: zenith,
        Kind.DIRECTION: azimuth - rows.station,
        Kind.AZIMUTH: azimuth,
        Kind.BEARING: np.arctan2(east, north),
    }
    values.update(zip((Kind.DX, Kind.DY, Kind.DZ), vector.T))
    values[Kind.HEIGHT_DIFFERENCE] = earth.height[rows.target] - earth.height[rows.station]
    sd = np.where(rows.are(Kind.ZENITH, Kind.DIRECTION, Kind.AZIMUTH, Kind.BEARING), 5e-6, 0.002)
    rows = replace(
        rows,
        sd=sd,
        value=np.select([rows.kind == kind for kind in values], list(values.values()))
        + noise * sd * random.standard_normal(len(rows)),
    )
    units = Units({2232: "us-ft", 4326: "deg"}.get(code, "m"))
    points = Points.build(
        [f"P{number}" for number in range(12)],
        np.column_stack([earth.grid, earth.height - geoid]),
        roles(12, range(fixed)),
    )
    return Network(points, rows, units=units, crs=f"EPSG:{code}"), earth


def errors(result, network):
    """In metres, or more where the map enlarges."""
    gap = result.coordinates - network.points.coordinates
    if network.units.coordinate == "deg":
        gap[:, :2] = ((gap[:, :2] + 180) % 360 - 180) * 111_700
    return np.nanmax(np.abs(gap))


@pytest.mark.parametrize("code", PLACES)
def test_error_free_observations_give_the_true_coordinates(code):
    network = survey(code)[0]
    result = solve(without_start_values(network), STRAIGHT)
    assert (result.frame.name, result.left_out) == ("ellipsoid", ())
    assert errors(result, network) < 1e-5


@pytest.mark.parametrize(
    ("code", "centre", "size"),
    [(25833, (13, 52), 100_000), (4326, (180, -17), 3000), (3857, (180, -17), 3000), (32760, (179.999, -17), 20_000)],
)
def test_wide_networks_and_the_antimeridian(code, centre, size):
    network = survey(code, size=size, centre=centre)[0]
    assert errors(solve(without_start_values(network), STRAIGHT), network) < 1e-5


@pytest.mark.parametrize("code", [25833, 3035, 3857, 2232])
@pytest.mark.parametrize(
    "kinds",
    [
        (Kind.DX, Kind.DY, Kind.DZ),
        (Kind.AZIMUTH, Kind.SLOPE_DISTANCE, Kind.HEIGHT_DIFFERENCE),
        (Kind.BEARING, Kind.SLOPE_DISTANCE, Kind.ZENITH),
    ],
    ids=str,
)
def test_vectors_azimuths_and_bearings(code, kinds):
    network = survey(code, kinds, fixed=1, geoid=48)[0]
    assert errors(solve(without_start_values(network), replace(STRAIGHT, geoid_height=48)), network) < 1e-5


@pytest.mark.parametrize("size", [3000, 100_000])
@pytest.mark.parametrize("code", PLACES)
def test_two_dimensions_agree_with_geodesics(code, size):
    network, earth = survey(code, (Kind.DISTANCE, Kind.DIRECTION), size)
    rows = network.observations
    azimuth, _, length = earth.geod.inv(
        earth.longitude[rows.station],
        earth.latitude[rows.station],
        earth.longitude[rows.target],
        earth.latitude[rows.target],
    )
    network = network.with_observations(value=np.where(rows.kind == Kind.DISTANCE, length, np.radians(azimuth)))
    network.points.coordinates[:, 2] = np.nan
    assert errors(solve(without_start_values(network), replace(STRAIGHT, project_height=0.0)), network) < (
        1e-5 if size == 3000 else 1e-3
    )


@pytest.mark.parametrize("fixed", [0, 3])
@pytest.mark.parametrize("code", [3035, 3857, 4326, 25832, 2056, 5514, 31256])
def test_the_same_survey_gives_the_same_corrections_and_ground_ellipses(code, fixed):
    first, second = (solve(survey(each, centre=(12, 48), noise=1, fixed=fixed)[0], STRAIGHT) for each in (25833, code))
    assert second.defect == (0 if fixed else 4)
    assert second.correction == pytest.approx(first.correction, abs=2e-7)
    np.testing.assert_allclose(second.ellipses[:, :2], first.ellipses[:, :2], rtol=1e-5)
    assert np.nanmax(np.abs(np.sin(second.ellipses[:, 2] + second.north - first.ellipses[:, 2] - first.north))) < 1e-4


@pytest.mark.parametrize(
    ("kinds", "defect"),
    [(SPACE, 4), ((Kind.SLOPE_DISTANCE, Kind.DIRECTION, Kind.HEIGHT_DIFFERENCE), 4), ((Kind.DX, Kind.DY, Kind.DZ), 3)],
    ids=str,
)
@pytest.mark.parametrize("size", [3000, 60_000])
def test_a_free_network_stays_on_its_true_coordinates_and_shifts_least(kinds, defect, size):
    network = survey(25833, kinds, size, fixed=0)[0]
    assert errors(solve(network, STRAIGHT), network) < 1e-5
    network.points.coordinates[:] += np.random.default_rng(0).normal(0, 0.5, (12, 3))
    result = solve(network, STRAIGHT)
    assert (result.defect, result.left_out) == (defect, ())
    assert np.abs(result.shifts.mean(axis=0)).max() < 0.005
    assert result.sigma_ratio < 0.01


def test_a_hinged_part_of_a_free_network_is_named_on_the_ellipsoid_too():
    network = survey(25833, fixed=0)[0]
    rows = network.observations
    at_last = (rows.ends == 11).any(axis=0)
    kept = np.flatnonzero(at_last & (rows.kind == Kind.SLOPE_DISTANCE))[0]
    assert [
        name for name, _ in solve(network.without(np.setdiff1d(np.flatnonzero(at_last), kept)), STRAIGHT).left_out
    ] == ["P11"]


def test_planted_scale_constant_and_refraction_are_recovered():
    network = survey(25833, refraction=0.31)[0]
    rows = network.observations
    network = network.with_observations(
        value=np.where(rows.kind == Kind.SLOPE_DISTANCE, rows.value * (1 + 25e-6) - 0.034, rows.value)
    )
    result = solve(
        network, Settings(sigma="apriori", estimate_scale=True, estimate_constant=True, estimate_refraction=True)
    )
    assert [result.parameter(name)[0] for name in ("scale", "constant", "refraction")] == pytest.approx(
        [25e-6, -0.034, 0.31], rel=1e-3
    )
    assert all(result.parameter(name)[2] for name in result.settings.parameters)
    assert not solve(survey(25833, noise=1)[0], replace(STRAIGHT, estimate_scale=True)).parameter("scale")[2]


def test_a_scale_without_control_is_refused():
    with pytest.raises(TrigpointError, match="extra unknown: scale"):
        solve(survey(25833, fixed=0)[0], replace(STRAIGHT, estimate_scale=True))


@pytest.mark.parametrize(("crs", "in_full"), [("", False), ("EPSG:3035", False), ("EPSG:3035", True)])
@pytest.mark.parametrize("kind", Kind)
def test_every_gradient_equals_the_numerical_one(kind, crs, in_full):
    """`in_full` adds a geoid, deflections and groups, and takes the extra unknowns off their defaults."""
    network = replace(survey(3035, size=20_000)[0], crs=crs)
    estimates = dict.fromkeys(
        ("estimate_scale", "estimate_constant", "estimate_refraction", "estimate_gnss_frame"), True
    )
    settings = Settings(**estimates, estimate_by_group=in_full)
    if in_full:
        chance = np.random.default_rng(1)
        network = network.with_points(
            geoid_height=chance.uniform(40, 50, 12), deflection=chance.normal(0, 1e-4, (12, 2))
        )
    frame = frame_for(network, settings)
    rows = Observations.build(
        kind,
        [0],
        [4 if POINT_COUNT[kind] > 1 else -1],
        backsight=7 if POINT_COUNT[kind] == 3 else -1,
        value=network.points.coordinates[0, int(kind) % 11 % 3],
        instrument_height=1.5,
        group="day 1",
    )
    model = Model(frame, rows, np.ones((12, 2), bool), settings)
    estimate = model.first_estimate(frame.to_positions(network.points.coordinates))
    estimate = replace(estimate, parameters={key: value + 0.01 * in_full for key, value in estimate.parameters.items()})
    gradient = model.linearise(estimate)[1].dense(np.array([0]))[:, 0]
    numerical = np.array(
        [
            np.diff([model.linearise(model.moved(estimate, sign * step))[0][0] for sign in (-1, 1)])[0] / 0.2
            for step in np.eye(model.size) * 0.1
        ]
    )
    # A horizontal quantity's slight change with height is left out, so that it cannot seem to determine one.
    slight = np.append(np.tile([0, 0, 1], 12), np.zeros(model.size - 36)).astype(bool) & (gradient == 0)
    assert gradient[~slight] == pytest.approx(numerical[~slight], rel=1e-6, abs=1e-5 * np.abs(gradient[:36]).max())
    assert np.abs(numerical[slight]).max() <= 2e-3 * np.abs(gradient[:36]).max()


def test_a_geoid_raster_tilts_the_heights():
    network, earth = survey(25833)
    (left, bottom), (right, top) = earth.grid.min(axis=0) - 500, earth.grid.max(axis=0) + 500
    raster = Raster(np.zeros((20, 20)), (left, bottom, right, top), "EPSG:25833", "geoid")
    raster.values[:] = (40 + 1e-4 * (raster.centres()[:, 0] - left)).reshape(20, 20)
    network.points.coordinates[:, 2] -= 40 + 1e-4 * (earth.grid[:, 0] - left)
    assert errors(solve(replace(without_start_values(network), geoid=raster), STRAIGHT), network) < 1e-5
    with pytest.raises(TrigpointError, match="geoid grid geoid has no value at P1, P3"):
        solve(replace(network, geoid=replace(raster, extent=(left, bottom, left + 900, top))), STRAIGHT)


def test_weighted_points_have_their_sd_on_the_ground():
    for code in (3857, 4326):
        network = survey(code, (Kind.DX, Kind.DY, Kind.DZ), fixed=0)[0]
        network.points.role[0], network.points.sd[0] = Role.WEIGHTED, [0.01, 0.02, 0.03]
        assert solve(network, STRAIGHT).sd_coordinates[0] == pytest.approx([0.01, 0.02, 0.03], rel=1e-6)


def flat_survey(on_grid=False):
    network, earth = survey(25833, (Kind.DISTANCE, Kind.DIRECTION), centre=(15, 52), relief=0)
    rows = network.observations
    grid = np.hypot(*(earth.grid[rows.station] - earth.grid[rows.target]).T)
    return network.with_observations(
        value=np.where(
            rows.kind == Kind.DISTANCE, grid if on_grid else earth.sight(rows.station, rows.target)[2], rows.value
        )
    )


def said(network, **settings):
    try:
        return " ".join(job.adjust(network, Settings(**settings)).warnings)
    except TrigpointError as error:
        return str(error)


def swapped(network):
    return network.with_points(coordinates=network.points.coordinates[:, [1, 0, 2]])


def test_ground_against_grid_feet_against_metres_and_swapped_axes_are_named():
    ground, grid = flat_survey(), flat_survey(on_grid=True)
    assert said(ground) == said(grid, frame="plane") == ""
    assert "ground against grid. If the distances were measured" in said(ground, frame="plane")
    assert "ground against grid. If the distances are already" in said(grid)
    assert "ground against grid" in said(replace(ground, crs=""))
    lengths = ground.observations.kind == Kind.DISTANCE
    assert "feet against metres" in said(
        ground.with_observations(value=ground.observations.value / np.where(lengths, 0.3048, 1))
    )
    assert "look swapped" in said(swapped(replace(grid, crs="")))
    assert "look swapped" in said(swapped(without_start_values(ground)))


def test_a_missing_project_height_is_warned_of_with_its_cost():
    network = flat_survey()
    network.points.coordinates[:, 2] = np.nan
    assert "costs 16 ppm" in said(network)
    assert said(network, project_height=2000) == ""


def test_the_sheet_gives_ground_grid_and_their_ratio():
    sheet = result_sheets(solve(flat_survey(), STRAIGHT))["observations"]
    assert sheet["grid_ratio"][0] == pytest.approx(0.9996 * 6_383_000 / 6_385_000, abs=1e-6)
    assert sheet["ground"][0] == pytest.approx(sheet["observed"][0], abs=1e-4)


def test_the_plane_is_refused_for_a_geographic_crs():
    with pytest.raises(TrigpointError, match="geographic"):
        solve(survey(4326)[0], Settings(frame="plane"))


def test_units_of_coordinates_heights_and_lengths_are_separate():
    points, rows = (
        "id,east,north,height,role\nA,3000000,1600000,100,fixed\nB,,,,",
        "from,to,bearing,distance,dh\nA,B,90,100,10",
    )
    for settings, east, height in (
        ({}, 100, 110),
        ({"length_unit": "m"}, 328.0833, 110),
        ({"length_unit": "ft", "height_unit": "m"}, 99.9998, 103.048),
    ):
        result = solve(from_text(points, rows, crs="EPSG:2232", angle_unit="deg", **settings), Settings(frame="plane"))
        assert result.coordinates[1] == pytest.approx([3e6 + east, 1.6e6, height], abs=1e-4)


def test_a_south_west_grid_keeps_its_hand_in_the_plane():
    network = from_text(
        "id,east,north,role\nA,1100000,700000,fixed\nB,,,",
        "from,to,bearing,distance\nA,B,90,100",
        crs="EPSG:2065",
        angle_unit="deg",
    )
    assert solve(network, Settings(frame="plane")).coordinates[1, :2] == pytest.approx([1_100_000, 699_900])


def test_vectors_from_an_observed_point_are_on_the_ellipsoid():
    earth = Earth.around("EPSG:25833", (13, 52), np.array([[0, 0], [9e4, 6e4]]), np.array([80.0, 140]))
    rows = "station,target,type,value,sd,dx,dy,dz\nA,B,vector,,5,{},{},{}\n".format(
        *np.diff(earth.geocentric, axis=0)[0]
    )
    observed = "A,,east,{},5,,,\nA,,north,{},5,,,\nA,,height,80,5,,,".format(*earth.grid[0])
    result = job.adjust(from_text("id\nA\nB", rows + observed, crs="EPSG:25833"), Settings())
    assert result.coordinates[1] == pytest.approx([*earth.grid[1], 140], abs=1e-5)
    with pytest.raises(TrigpointError, match="No point has a position.*Give one point its coordinates"):
        job.adjust(from_text("id\nA\nB", rows, crs="EPSG:25833"), Settings())


def test_a_crs_that_nothing_places_the_network_in_is_warned_of():
    def is_warned(rows, **settings):
        network = from_text("id\nA\nB\nC", "from,to,type,value\n" + rows, crs="EPSG:25833")
        return job.adjust(network, Settings(**settings)).says("no_position")

    triangle = "A,B,distance,30\nB,C,distance,40\nA,C,distance,50"
    assert is_warned(triangle)
    assert not is_warned(triangle, frame="plane")
    assert not is_warned("A,B,height_difference,1\nB,C,height_difference,2")
