import numpy as np
import pytest

from support.networks import from_text, measure, mesh_shape, roles, sights
from trigpoint.solver.adjustment import iteration
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import NotConverged, TrigpointError
from trigpoint.solver.network.model import Kind, Observations, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality.check import check_network

EXTRA = np.array([[-150, -60, 0], [-240, 30, 0], [-260, -130, 0]])


def mesh_with(extra_rows, fixed=True, side=4, kinds=(Kind.DISTANCE,), given=True):
    """A sound mesh, and three more points numbered -3 to -1."""
    random = np.random.default_rng(1)
    truth, pairs, corners = mesh_shape(side, random)
    truth = np.vstack([truth, EXTRA])
    kind, station, target = np.array(extra_rows).T
    rows = Observations.join(
        [sights(pairs, *kinds), Observations.build(kind, station % len(truth), target % len(truth))]
    )
    network = measure(truth, rows, random, roles(len(truth), corners if fixed else []))
    network.points.ids[-3:] = ["X", "Y", "Z"]
    if not given:
        network.points.coordinates[-3:] = np.nan
    return network


def finding(result, code):
    return next(each for each in result.findings if each.code == code)


TRIANGLE = [(Kind.DISTANCE, -3, -2), (Kind.DISTANCE, -2, -1), (Kind.DISTANCE, -1, -3)]


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize("side", [4, 25])
def test_a_hinged_part_and_a_dangling_point_are_left_out_and_the_rest_is_unchanged(fixed, side, given):
    hinged = mesh_with(
        [*TRIANGLE, (Kind.DISTANCE, 1, -3), (Kind.DISTANCE, 1, -1), (Kind.DISTANCE, 1, -2)], fixed, side, given=given
    )
    result = solve(hinged, Settings())
    assert finding(result, "hinge").points == ("X", "Y", "Z")
    assert "P1" in finding(result, "hinge").text
    alone = solve(hinged.keeping(np.arange(len(hinged.observations) - 6)), Settings())
    assert result.coordinates[:-3, :2] == pytest.approx(alone.coordinates[:-3, :2], abs=1e-6)
    dangling = solve(mesh_with([(Kind.DISTANCE, 1, -3)], fixed, side, given=given), Settings())
    assert "from P1 alone. Add a direction" in dict(dangling.left_out)["X"]
    assert "No observation" in dict(dangling.left_out)["Y"]
    assert dangling.dof == alone.dof


def test_a_separate_part_is_left_out_beside_control_and_adjusted_without():
    assert finding(solve(mesh_with(TRIANGLE), Settings()), "separate_part").points == ("X", "Y", "Z")
    free = solve(mesh_with(TRIANGLE, fixed=False), Settings())
    assert (free.defect, free.left_out) == (6, ())
    assert "2 separate parts" in finding(free, "several_datums").text


def test_one_fixed_point_is_an_incomplete_datum():
    network = mesh_with(TRIANGLE, fixed=False).without([-1, -2, -3])
    network.points.role[0] = Role.FIXED
    assert "leaves the rotation free" in finding(solve(network, Settings()), "missing_datum").text


def test_a_side_shot_does_not_give_a_network_of_directions_its_scale():
    result = solve(
        mesh_with([(Kind.DIRECTION, 1, -3), (Kind.DISTANCE, 1, -3)], False, kinds=(Kind.DIRECTION,)), Settings()
    )
    assert (result.defect, len(result.determined)) == (4, 16)


def test_a_point_that_fits_on_two_sides_is_not_guessed():
    result = solve(mesh_with([(Kind.DISTANCE, 0, -3), (Kind.DISTANCE, 4, -3)], given=False), Settings())
    assert "no single position" in dict(result.left_out)["X"]


def test_heights_without_a_benchmark_are_left_out_beside_those_with_one():
    network = from_text("id,height,role\nA,10,fixed\nB,,\nC,,\nD,,", "from,to,dh\nA,B,1\nC,D,2")
    result = solve(network, Settings())
    assert [name for name, _ in result.left_out] == ["C", "D"]
    assert result.coordinates[1, 2] == pytest.approx(11)


def test_coincident_points():
    points = "id,east,north,role\nA,0,0,fixed\nB,0,0,fixed\nC,60,0,fixed\nD,30,40,"
    result = solve(from_text(points, "from,to,distance\nA,B,5\nA,D,50\nC,D,50"), Settings())
    assert finding(result, "zero_length_sight").observations == (0,)
    assert "A = B" in " ".join(result.warnings)


def test_the_danger_circle_gives_no_point():
    network = from_text(
        "id,east,north,role\nA,-100,0,fixed\nB,0,100,fixed\nC,100,0,fixed\nP,0,-100,",
        "from,to,direction\nP,A,0\nP,B,50\nP,C,100",
        angle_unit="gon",
    )
    with pytest.raises(TrigpointError, match="danger circle"):
        solve(network, Settings())


def test_a_run_that_does_not_converge_names_the_worst_observations(monkeypatch):
    monkeypatch.setattr(iteration, "MOST_ITERATIONS", 2)
    network = mesh_with(TRIANGLE)
    network.observations.value[7] += 60
    with pytest.raises(NotConverged) as caught:
        solve(network, Settings())
    assert 7 in caught.value.findings[0].observations


def test_check_lists_the_disagreeing_observation_first_and_the_loose_points():
    network = mesh_with([(Kind.DISTANCE, 1, -3)], kinds=(Kind.DISTANCE, Kind.DIRECTION))
    network.observations.value[5] += 2
    check = check_network(network, Settings())
    assert check.worst[0] == 5
    assert check.gaps[0] == pytest.approx(2, abs=0.3)
    assert "X" in dict(check.shape.left_out)
