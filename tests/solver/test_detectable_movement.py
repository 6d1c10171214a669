"""The smallest detectable movement, against a dense comparison of two free epochs and against simulated ones."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies
from hypothesis import settings as hypothesis_settings

from support.networks import ANGLES, mesh, roles, run_command, scattered, true_values
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.design.movement_trial import MovementTrial
from trigpoint.solver.design.optimiser import most_helpful, optimise
from trigpoint.solver.design.sights import Site
from trigpoint.solver.design.trial import ADD, DROP
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Correlations, Kind, Observations, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality import detectable_movement
from trigpoint.solver.quality.detectable_movement import detectable_movements
from trigpoint.solver.quality.tolerances import check_tolerances
from trigpoint.solver.report import words
from trigpoint.solver.report.adjustment import report_blocks
from trigpoint.solver.report.live import picture_of
from trigpoint.solver.report.page import plain_text
from trigpoint.solver.report.tools import help_blocks
from trigpoint.solver.sheets.results import result_sheets
from trigpoint.solver.writing.csv_tables import write_csv
from trigpoint.solver.writing.files import FileSet
from trigpoint.solver.writing.result_json import as_dict

KINDS = {
    1: (Kind.HEIGHT_DIFFERENCE,),
    2: (Kind.DISTANCE, Kind.DIRECTION),
    3: (Kind.SLOPE_DISTANCE, Kind.DIRECTION, Kind.ZENITH),
}
AXES = {1: [2], 2: [0, 1], 3: [0, 1, 2]}
COUNT = 9


def plan_of(dimensions=2, role=Role.FIXED, reference=4, seed=1, kinds=None):
    plan = scattered(COUNT, seed, kinds or KINDS[dimensions], neighbours=4, rough=0)[0]
    plan.points.role[:] = roles(COUNT, range(reference), role)[:, None]
    plan.points.sd[plan.points.role[:, 0] == Role.WEIGHTED] = 0.003
    return plan


def adding(plan, rows):
    return replace(plan, observations=Observations.join([plan.observations, rows]))


def found(plan, **settings):
    return detectable_movements(solve(plan, Settings(**settings), planned=True))


def shift_for(dof, level=0.05, power=0.8):
    stats, optimize = (pytest.importorskip(f"scipy.{name}") for name in ("stats", "optimize"))
    critical = stats.chi2.isf(level, dof)
    return optimize.brentq(lambda shift: stats.ncx2.sf(critical, dof, shift) - power, 1e-6, 200, xtol=1e-12)


def weights_of_displacements(plan, axes, free_scale=False):
    """W, the pseudo-inverse of S·(Q₁ + Q₂)·Sᵀ for two free epochs, from numerical derivatives."""
    rows, places = plan.observations, plan.points.coordinates
    columns = []
    for point, axis in itertools.product(range(len(places)), axes):
        step = np.zeros_like(places)
        step[point, axis] = 1e-2
        change = true_values(places + step, rows) - true_values(places - step, rows)
        columns.append(np.where(rows.are(*ANGLES), (change + np.pi) % (2 * np.pi) - np.pi, change) / 2e-2)
    count, is_direction = len(columns), rows.kind == Kind.DIRECTION
    columns += [-1.0 * (is_direction & (rows.station == each)) for each in np.unique(rows.station[is_direction])]
    if free_scale:
        columns.append(true_values(places, rows) * rows.are(Kind.DISTANCE, Kind.SLOPE_DISTANCE) / 1000)
    sd = np.where(rows.use == Use.HOLD, 1e-3, 1) * rows.sd
    correlation = np.eye(len(rows))
    for pair, coefficient in zip(plan.correlations.pairs.T, plan.correlations.coefficient):
        correlation[tuple(pair)] = correlation[tuple(pair[::-1])] = coefficient
    whitened = np.linalg.solve(np.linalg.cholesky(correlation), np.column_stack(columns) / sd[:, None])
    root = np.linalg.pinv(whitened, 1e-11)[:count]
    motions = pytest.importorskip("scipy.linalg").null_space(whitened, 1e-11)[:count]
    projection = np.eye(count) - motions @ np.linalg.pinv(motions)
    return np.linalg.pinv(projection @ (2 * root @ root.T) @ projection.T, 1e-13, hermitian=True)


def covariances(plan, dimensions, reference, **options):
    """Each point's block of C = W_MM⁻¹, where M are the object points and the point itself. `reference` is a count or a mask."""
    weights = weights_of_displacements(plan, AXES[dimensions], **options)
    point_of = np.repeat(np.arange(COUNT), dimensions)
    still = point_of < reference if np.isscalar(reference) else reference.ravel()
    blocks = []
    for point in range(COUNT):
        moved = ~still | (point_of == point)
        own = point_of[moved] == point
        blocks.append(np.linalg.inv(weights[np.ix_(moved, moved)])[np.ix_(own, own)])
    return np.array(blocks)


def sizes(blocks, **test):
    return np.sqrt(shift_for(blocks.shape[1], **test) * np.abs(np.linalg.eigvalsh(blocks)[:, -1]))


@pytest.mark.parametrize("role", list(Role))
@pytest.mark.parametrize("dimensions", KINDS)
def test_it_equals_the_dense_comparison_of_two_free_epochs(dimensions, role):
    plan = plan_of(dimensions, role)
    reference = COUNT if role == Role.NEW else 4
    blocks, movements = covariances(plan, dimensions, reference), found(plan)
    assert movements.whole == pytest.approx(sizes(blocks), rel=1e-6)
    assert movements.reference.tolist() == [point < reference for point in range(COUNT)]
    if dimensions == 3:
        assert movements.position == pytest.approx(sizes(blocks[:, :2, :2]), rel=1e-6)
        assert movements.height == pytest.approx(sizes(blocks[:, 2:, 2:]), rel=1e-6)
    else:
        assert np.isnan([movements.position, movements.height]).all()


def test_it_follows_the_significance_and_the_power_but_not_the_confidence():
    plan = plan_of()
    wanted = sizes(covariances(plan, 2, 4), level=0.001, power=0.95)
    assert found(plan, significance=0.1, power=95, confidence=50).whole == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("role", [Role.FIXED, Role.WEIGHTED, Role.DATUM])
def test_one_reference_point_cannot_fix_the_datum_so_all_points_do(role):
    plan = plan_of(2, role, reference=1)
    assert "against all others" in words.detectable_movement(solve(plan, Settings(), planned=True))
    assert "against all others" not in words.detectable_movement(solve(plan_of(2, role), Settings(), planned=True))
    assert found(plan).whole == pytest.approx(sizes(covariances(plan, 2, COUNT)), rel=1e-6)


@pytest.mark.parametrize(("dimensions", "reference"), [(1, 1), (2, 2), (3, 2)])
def test_a_point_whose_release_leaves_no_datum_has_no_value(dimensions, reference):
    plan = plan_of(dimensions, reference=reference)
    result = solve(plan, Settings(detectable_mm=100), planned=True)
    movements = detectable_movements(result)
    assert (
        np.isnan(movements.whole).tolist()
        == movements.untestable.tolist()
        == [each < reference for each in range(COUNT)]
    )
    assert movements.whole[reference:] == pytest.approx(
        sizes(covariances(plan, dimensions, reference)[reference:]), rel=1e-6
    )
    assert np.isfinite(movements.height).all() == (dimensions == 3)  # a turn about the other point changes no height
    assert "cannot check these reference points for every movement: P0" in words.detectable_movement(result)


def test_a_backsight_that_only_a_direction_reaches_has_no_value():
    plan = plan_of()
    rows = plan.observations
    to_it = np.flatnonzero((rows.target == 0) & (rows.kind == Kind.DIRECTION))[0]
    plan = plan.keeping(np.flatnonzero((rows.ends != 0).all(axis=0) | (np.arange(len(rows)) == to_it)))
    assert np.flatnonzero(np.isnan(found(plan).whole)).tolist() == [0]


@pytest.mark.parametrize("sd", [1e-6, 1.0, 1e3])
def test_the_sd_of_weighted_points_does_not_count(sd):
    plan = plan_of(3, Role.WEIGHTED)
    plan.points.sd[:4] = sd
    assert found(plan).whole == pytest.approx(sizes(covariances(plan, 3, 4)), rel=1e-6)


def test_a_point_held_by_two_distances_shows_any_movement():
    plan = plan_of()
    rows = plan.observations
    to_fixed_points = (rows.kind == Kind.DISTANCE) & (rows.station == 0)
    rows.use[np.flatnonzero(to_fixed_points)[:2]] = Use.HOLD
    plan.points.role[rows.target[rows.use == Use.HOLD]] = Role.FIXED
    assert found(plan).whole[0] < 2e-5


@pytest.mark.parametrize("other", [Role.FIXED, Role.WEIGHTED, Role.DATUM])
@pytest.mark.parametrize("first", [Role.FIXED, Role.WEIGHTED, Role.DATUM])
def test_the_roles_may_be_mixed(first, other):
    plan = plan_of(3, other)
    plan.points.role[0] = first
    plan.points.sd[:] = np.where(plan.points.role[:, :1] == Role.WEIGHTED, 0.003, np.nan)
    assert found(plan).whole == pytest.approx(sizes(covariances(plan, 3, 4)), rel=1e-6)


@pytest.mark.parametrize("role", [Role.FIXED, Role.WEIGHTED, Role.DATUM])
def test_position_and_height_may_have_different_roles(role):
    plan = plan_of(3, role)
    plan.points.role[0, 1] = plan.points.role[1, 0] = Role.NEW
    plan.points.role[6, 1] = Role.FIXED
    blocks = covariances(plan, 3, plan.points.role[:, [0, 0, 1]] != Role.NEW)
    assert found(plan).whole == pytest.approx(sizes(blocks), rel=1e-6)


@pytest.mark.parametrize("role", list(Role))
def test_held_observations_are_exact(role):
    plan = plan_of(2, role)
    loose = found(plan).whole
    plan = adding(plan, Observations.build(Kind.DISTANCE, [0, 2, 6], [1, 5, 7], sd=0.002, use=Use.HOLD))
    wanted = sizes(covariances(plan, 2, COUNT if role == Role.NEW else 4))
    assert found(plan).whole == pytest.approx(wanted, rel=1e-4)
    assert (wanted < 0.95 * loose).any()


@pytest.mark.parametrize("role", [Role.NEW, Role.WEIGHTED])
def test_coordinates_among_the_observations_count(role):
    plan = adding(
        plan_of(2, role), Observations.build([Kind.EAST, Kind.NORTH] * 2, [0, 0, 7, 7], -1, sd=0.001, source=0)
    )
    plan = plan.with_observations(value=true_values(plan.points.coordinates, plan.observations))
    wanted = sizes(covariances(plan, 2, COUNT if role == Role.NEW else 4))
    assert found(plan).whole == pytest.approx(wanted, rel=1e-6)


def test_a_stored_orientation_is_no_measurement():
    plan = plan_of(reference=1)
    oriented = adding(plan, Observations.build(Kind.BEARING, [0], [5], sd=1e-6, fallback=True))
    assert found(oriented).whole == pytest.approx(found(plan).whole)


@pytest.mark.parametrize("role", [Role.NEW, Role.FIXED, Role.WEIGHTED])
@pytest.mark.parametrize("correlated", [Kind.DISTANCE, Kind.DIRECTION])
def test_correlations_and_angles(role, correlated):
    plan = adding(plan_of(2, role), Observations.build(Kind.ANGLE, [0, 5], [6, 2], backsight=[7, 8], sd=1e-5))
    rows = np.flatnonzero(plan.observations.kind == correlated)[:12]
    plan = replace(plan, correlations=Correlations(np.array([rows[:-1], rows[1:]]), np.full(11, 0.4)))
    wanted = sizes(covariances(plan, 2, COUNT if role == Role.NEW else 4))
    assert found(plan).whole == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(("role", "reference"), [(Role.FIXED, 4), (Role.WEIGHTED, COUNT)])
def test_each_epoch_has_its_own_extra_unknowns(role, reference):
    plan = plan_of(2, role, reference)
    wanted = sizes(covariances(plan, 2, reference, free_scale=True))
    assert found(plan, estimate_scale=True).whole == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(("role", "reference"), [(Role.FIXED, 2), (Role.FIXED, 4), (Role.WEIGHTED, 4), (Role.NEW, 0)])
@pytest.mark.parametrize("dimensions", KINDS)
def test_on_the_ellipsoid_a_small_network_is_as_in_the_plane(dimensions, role, reference):
    plan = plan_of(dimensions, role, reference)
    on_earth = replace(plan, crs="EPSG:25833").with_points(coordinates=plan.points.coordinates + [350e3, 5645e3, 0])
    result = solve(on_earth, Settings(), planned=True)
    assert result.frame.name == "ellipsoid"
    for there, here in zip(detectable_movements(result)[:3], found(plan)[:3]):
        assert there == pytest.approx(here, rel=1e-3, nan_ok=True)


def test_weighted_points_alone_show_no_movement():
    plan = plan_of(2, Role.WEIGHTED, COUNT)
    assert np.isnan(found(plan.keeping(np.zeros(0, int))).whole).all()


@pytest.mark.parametrize(("dimensions", "point"), [(1, 6), (2, 6), (2, 1), (3, 7)])
def test_a_movement_of_that_size_is_found_four_times_in_five(dimensions, point):
    """Each epoch is really adjusted. With equal epochs, the joint adjustment's displacement is their difference."""
    plan, random, trials, axes = plan_of(dimensions), np.random.default_rng(point), 300, AXES[dimensions]
    size = found(plan).whole[point]
    covariance = covariances(plan, dimensions, 4)[point]
    moved = plan.points.coordinates.copy()
    moved[point, axes] += size * np.linalg.eigh(covariance)[1][:, -1]
    plan.points.role[point] = Role.NEW

    def adjusted(truth):
        rows = plan.observations
        values = true_values(truth, rows) + rows.sd * random.standard_normal(len(rows))
        return solve(plan.with_observations(value=values), Settings(), examine=False).coordinates[point, axes]

    shifts = np.array([adjusted(moved) - adjusted(plan.points.coordinates) for _ in range(trials)])
    tests = np.einsum("ti,ij,tj->t", shifts, np.linalg.inv(covariance), shifts)
    assert (tests > {1: 3.8415, 2: 5.9915, 3: 7.8147}[dimensions]).mean() == pytest.approx(
        0.8, abs=3 * (0.16 / trials) ** 0.5
    )


@hypothesis_settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    dimensions=strategies.sampled_from(list(KINDS)),
    role=strategies.sampled_from(list(Role)),
    reference=strategies.integers(1, 5),
    order=strategies.permutations(range(COUNT)),
    shift=strategies.tuples(*[strategies.floats(-1e5, 1e5)] * 3),
    turn=strategies.floats(0, 6.3),
)
def test_renaming_shifting_and_turning_change_nothing(dimensions, role, reference, order, shift, turn):
    plan, order = plan_of(dimensions, role, reference), np.array(order)
    rotation = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    points = plan.points.take(order)
    points = replace(points, ids=plan.points.ids + "x", coordinates=points.coordinates @ rotation + shift)
    place, rows = np.argsort(order), plan.observations
    other = replace(plan, points=points).with_observations(station=place[rows.station], target=place[rows.target])
    for after, before in zip(found(other)[:3], found(plan)[:3]):
        assert after == pytest.approx(before[order], rel=1e-6, nan_ok=True)


def test_many_reference_points_are_released_only_for_a_tolerance():
    plan = mesh(20)[0]
    plan.points.role[::5] = Role.FIXED
    result = solve(plan, Settings(), planned=True)
    is_fixed, movements = plan.points.role[:, 0] == Role.FIXED, detectable_movements(result)
    assert np.isnan(movements.whole).tolist() == is_fixed.tolist()
    assert "only if a detectable movement is set" in words.detectable_movement(result)
    asked = found(plan, detectable_mm=10).whole
    assert np.isfinite(asked).all()
    assert asked[~is_fixed] == pytest.approx(movements.whole[~is_fixed])


def test_a_free_network_of_any_size_needs_no_solve(monkeypatch):
    monkeypatch.setattr(detectable_movement, "release_by_solving", None)
    assert np.isfinite(found(mesh(20, fixed=False)[0]).whole).all()


def test_nothing_is_computed_where_it_is_not_shown(monkeypatch):
    monkeypatch.setattr(detectable_movement, "_movements", None)
    result = solve(plan_of(), Settings(tolerance_mm=10))
    assert "detectable" not in as_dict(result)["points"][0]
    assert "movement" not in " ".join([*plain_text(report_blocks(result)), *words.summary_lines(result)])
    assert not picture_of(plan_of(), Settings(tolerance_mm=100), None).failing.any()


@pytest.mark.parametrize("planned", [True, False])
@pytest.mark.parametrize("dimensions", KINDS)
def test_points_beyond_the_tolerance_fail_everywhere(dimensions, planned):
    plan = plan_of(dimensions)
    sigma = 1 if planned else solve(plan, Settings()).sigma_ratio
    wanted = sizes(covariances(plan, dimensions, 4)) * sigma * 1000
    settings = Settings(detectable_mm=float(np.sort(wanted)[-4:-2].mean()))
    fails = wanted > settings.detectable_mm
    result = solve(plan, settings, planned)
    sheet, document = result_sheets(result)["points"], as_dict(result)
    assert sheet["detect_mm"] == pytest.approx(wanted, rel=1e-4)
    assert [each["detectable"] * 1000 for each in document["points"]] == pytest.approx(wanted, rel=1e-4)
    assert sheet["tolerance"].tolist() == np.where(fails, "fail", "pass").tolist()
    assert sheet.legend["tolerance"]
    assert document["summary"]["tolerances_met"] is False
    assert words.verdict(result).text == "The tolerances are not met."
    assert words.tolerances(result) == "Out of tolerance (points: 3)."
    report = "\n".join(plain_text(report_blocks(result)))
    assert "Smallest detectable movements" in report
    assert any("Detectable movement, at 80 %" in line and "fails" in line for line in report.splitlines())
    if planned:
        assert picture_of(plan, settings, None).failing.tolist() == fails.tolist()
    assert check_tolerances(solve(plan, Settings(detectable_mm=wanted.max() * 1.001), planned)).passed


def test_a_level_line_from_the_command_line(tmp_path):
    """B lies between two benchmarks, so its height has half the variance of one line, and a displacement all of it."""
    (tmp_path / "points.csv").write_text("id,height,role\nA,10,fixed\nB,11,new\nC,12,fixed\n")
    (tmp_path / "plan.csv").write_text("type,station,target,sd\nheight_difference,A,B,1\nheight_difference,B,C,1\n")
    done, document = run_command(tmp_path, "design", "points.csv", "plan.csv", "--detectable-mm", 4)
    assert "a movement of 5.6 mm" in done.stdout, done.stdout + done.stderr
    assert "Out of tolerance (points: 2)." in done.stdout
    wanted = np.array([2, 1, 2]) * shift_for(1) ** 0.5 / 1000
    assert [each["detectable"] for each in document["points"]] == pytest.approx(wanted)


def test_an_adjustment_knows_the_points_of_a_pre_analysis_for_the_first_file_of_another_set(tmp_path):
    with FileSet() as files:
        write_csv(files, tmp_path / "site_problems.csv", result_sheets(solve(plan_of(), Settings(), planned=True)))
    with FileSet() as files:
        write_csv(files, tmp_path / "site.csv", result_sheets(solve(plan_of(), Settings())), ["problems"])
    assert "detect_mm" in (tmp_path / "site_problems.csv").read_text()


def undrawn(role, reference=4, seed=1, levelled=False):
    plan = plan_of(1, role, reference, seed)
    return plan if levelled else plan.keeping(np.zeros(0, int))


@pytest.mark.parametrize("sign", [ADD, DROP])
@pytest.mark.parametrize("role", list(Role))
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_trial_foretells_what_a_sight_does(dimensions, role, sign):
    plan = plan_of(dimensions, role).with_observed_coordinates()
    plan.points.role[2, 1] = Role.NEW if role != Role.WEIGHTED else role
    first = len(plan.observations)
    whole = adding(plan, Observations.build([Kind.DISTANCE, Kind.DIRECTION], [2, 2], [8, 8], sd=[1e-3, 3e-6]))
    wanted = found(whole if sign == ADD else plan).whole * 1000
    for limit in np.concatenate([wanted * 0.999, wanted * 1.001]):
        trial = MovementTrial(solve(whole, Settings(detectable_mm=limit), planned=True), first)
        trial.choose(np.full(first + 2, sign == DROP))
        demands = trial.first_movement + np.arange(COUNT)
        ratios = trial.after(np.array([[first], [first + 1]]), demands, sign).larger()[0]
        assert (ratios > 1).tolist() == (wanted > limit).tolist()


@pytest.mark.parametrize(
    ("role", "reference", "levelled"),
    [*((role, 4, False) for role in Role), (Role.FIXED, 1, False), (Role.FIXED, 2, False), (Role.FIXED, 4, True)],
)
def test_a_proposal_shows_the_movement_and_has_nothing_to_spare(role, reference, levelled):
    plan, settings = undrawn(role, reference, levelled=levelled), Settings(detectable_mm=12)
    proposal = optimise(plan, settings, Site(longest=450))
    movements = detectable_movements(proposal.result)
    assert 0.008 < np.nanmax(movements.whole) <= 0.012
    assert np.isnan(movements.whole).sum() == (2 if reference == 2 else 0)
    for row in range(len(proposal.added)):
        thinner = adding(plan, proposal.added.take(np.arange(len(proposal.added)) != row))
        result = solve(thinner, settings, planned=True)
        is_as_complete = np.isnan(detectable_movements(result).whole).sum() == np.isnan(movements.whole).sum()
        assert not (check_tolerances(result).passed and is_as_complete and result.defect == proposal.result.defect)


def test_the_optimiser_names_the_points_that_no_plan_helps():
    with pytest.raises(TrigpointError, match=r"smallest that does: P\d \(\d\.\d mm\)") as refusal:
        optimise(undrawn(Role.FIXED), Settings(detectable_mm=1), Site())
    assert "heights" not in str(refusal.value)
    poorly_levelled = undrawn(Role.FIXED, levelled=True)
    poorly_levelled.observations.sd[:] = 0.02
    with pytest.raises(TrigpointError, match="plans no heights"):
        optimise(poorly_levelled, Settings(detectable_mm=12), Site())


@pytest.mark.parametrize("role", [Role.FIXED, Role.NEW])
def test_the_most_helpful_observation_equals_trying_them_all(role):
    plan = plan_of(2, role)
    rows = plan.observations
    drawn = set(zip(rows.kind, rows.station, rows.target))
    largest = [
        found(adding(plan, Observations.build(kind, [station], [target]))).whole.max()
        for kind, (station, target) in itertools.product(KINDS[2], itertools.permutations(range(COUNT), 2))
        if (kind, station, target) not in drawn
    ]
    helps = most_helpful(plan, Settings(detectable_mm=5), Site(longest=2000))
    assert helps[0].movements == pytest.approx((found(plan).whole.max(), min(largest)), rel=1e-4)
    assert f"{min(largest) * 1000:.1f}" in "\n".join(plain_text(help_blocks(plan, helps)))


def test_with_two_tolerances_the_one_that_is_missed_further_decides_what_helps():
    plan = plan_of(reference=3)

    def ranked(**tolerances):
        return [each[:3] for each in most_helpful(plan, Settings(**tolerances), Site(longest=2000), count=1)]

    assert ranked(detectable_mm=1) != ranked()
    assert ranked(detectable_mm=1, tolerance_mm=100) == ranked(detectable_mm=1)
    assert ranked(detectable_mm=100, tolerance_mm=1) == ranked()
