"""The GNSS frame, the weights of vectors, and extra unknowns for each group."""

import numpy as np
import pytest

from support.mountains import SECOND, Mountains, write
from support.tools import command
from trigpoint import api
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality.control import check_control
from trigpoint.solver.reading import sources

SITE = Mountains()
TURN = (2.0, -3.0, 4.0)


def adjust(folder, rows, fixed=3, extra="", site=SITE, **settings):
    paths = write(folder, p_csv=site.points(fixed, fields=True), o_csv=site.observations(rows, extra))
    return api.adjust(*paths, crs=site.crs, **settings)


@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:21781"])
def test_scaled_and_turned_vectors_return_the_truth(crs, tmp_path):
    site = Mountains(crs)
    rows = site.vectors(8e-6, TURN)
    assert site.largest_error(adjust(tmp_path, rows, site=site)) > 0.02
    result = adjust(tmp_path, rows, site=site, estimate_gnss_frame=True, sigma="apriori", gnss_mm=1, gnss_ppm=0)
    assert site.largest_error(result) < 1e-5
    found = result["parameters"]
    assert found["gnss_scale"]["value"] == pytest.approx(8e-6, abs=1e-8)
    assert [found[f"gnss_rotation_{axis}"]["value"] / SECOND for axis in "xyz"] == pytest.approx(TURN, abs=1e-3)
    local = [found[f"gnss_rotation_{way}"]["value"] / SECOND for way in ("east", "north", "up")]
    assert local == pytest.approx(site.normal[0] @ TURN, abs=1e-3)
    assert found["gnss_scale"]["significant"]
    assert result["summary"]["dof"] == 63 - 12 - 4


def test_the_frame_has_the_precision_of_a_dense_helmert_fit(tmp_path):
    rows = SITE.vectors()
    result = adjust(tmp_path, rows, fixed=7, estimate_gnss_frame=True, sigma="apriori", gnss_mm=4, gnss_ppm=0)
    vectors = np.array([row[4] for row in rows]).reshape(-1, 3)
    columns = [vectors.ravel(), *(np.cross(axis, vectors).ravel() for axis in (*np.eye(3), *SITE.normal[6]))]
    for names, design in (("x y z", columns[:4]), ("east north up", [columns[0], *columns[4:]])):
        sd = 0.004 * np.sqrt(np.linalg.inv(np.array(design) @ np.array(design).T).diagonal())
        keys = ["gnss_scale", *(f"gnss_rotation_{name}" for name in names.split())]
        assert [result["parameters"][key]["sd"] for key in keys] == pytest.approx(sd, rel=1e-4)
    assert not any(each["significant"] for each in result["parameters"].values())


def test_sights_can_give_the_frame_what_the_control_does_not(tmp_path):
    sights = [row for row in SITE.rows() if row[3] not in ("dx", "dy", "dz")]
    result = adjust(tmp_path, sights + SITE.vectors(8e-6, TURN), fixed=1, estimate_gnss_frame=True)
    assert SITE.largest_error(result) < 1e-5


@pytest.mark.parametrize("fixed", [1, 2])
def test_a_frame_without_enough_control_is_refused(fixed, tmp_path):
    with pytest.raises(TrigpointError, match="GNSS frame.*three heights"):
        adjust(tmp_path, SITE.vectors(), fixed, estimate_gnss_frame=True)


def test_positions_alone_do_not_determine_the_tilts(tmp_path):
    header, *lines = SITE.points(4).split("\n")
    points = "\n".join([header + ",height_role", lines[0] + ",fixed", *(line + ",new" for line in lines[1:])])
    with pytest.raises(TrigpointError, match="GNSS frame"):
        api.adjust(
            *write(tmp_path, p_csv=points, o_csv=SITE.observations(SITE.vectors())),
            crs=SITE.crs,
            estimate_gnss_frame=True,
        )


def test_a_distance_scale_with_vectors_alone_points_to_the_frame(tmp_path):
    with pytest.raises(TrigpointError, match="There is no distance.*--estimate-gnss-frame") as caught:
        adjust(tmp_path, SITE.vectors(), estimate_scale=True)
    assert "two fixed points" not in str(caught.value)


def test_each_group_has_its_own_scale_constant_and_refraction(tmp_path):
    days = {"day: 1": (12e-6, 0.03, 0.05), "day 2": (-7e-6, -0.011, 0.3), "": (3e-6, 0.0, 0.13)}
    rows = []
    for group, (scale, constant, refraction) in days.items():
        for station, target, _, kind, value, *heights in SITE.rows():
            if kind == "slope_distance":
                zenith = SITE.sight(station, target, *heights, refraction)[1]
                rows.append((station, target, None, kind, value * (1 + scale) + constant, *heights, group))
                rows.append((station, target, None, "zenith", zenith, *heights, group))
    rows += [(*row, "") for row in SITE.rows() if row[3] == "direction"]
    estimates = {"estimate_scale": True, "estimate_constant": True, "estimate_refraction": True}
    together = adjust(tmp_path, rows, extra=",group", **estimates)
    assert list(together["parameters"]) == ["scale", "constant", "refraction"]
    assert together["summary"]["sigma_ratio"] > 1
    result = adjust(tmp_path, rows, extra=",group", estimate_by_group=True, **estimates)
    assert SITE.largest_error(result) < 1e-5
    assert result["summary"]["dof"] == together["summary"]["dof"] - 6
    for group, values in days.items():
        found = [result["parameters"][f"{name}:{group}" if group else name] for name in together["parameters"]]
        assert (np.abs(np.array([each["value"] for each in found]) - values) < [1e-9, 1e-5, 1e-4]).all()
        assert found[0].get("group", "") == group


def test_a_group_that_cannot_be_estimated_is_named(tmp_path):
    rows = [(*row, "") for row in SITE.rows() if 6 not in row[:3]]
    rows += [(*row, "spur") for row in SITE.rows() if row[:2] == (0, 6)]
    with pytest.raises(TrigpointError, match="constant of the group spur"):
        adjust(tmp_path, rows, extra=",group", estimate_constant=True, estimate_by_group=True)


def test_a_row_may_have_its_own_refraction(tmp_path):
    rows = []
    for station, target, backsight, kind, value, *heights in SITE.rows():
        own = kind == "zenith"
        value = SITE.sight(station, target, *heights, -0.5)[1] if own else value
        rows.append((station, target, backsight, kind, value, *heights, -0.5 if own else ""))
    assert SITE.largest_error(adjust(tmp_path, rows, extra=",refraction")) < 1e-5


class Baselines:
    """Noisy vectors with full covariances, some measured twice, and their dense adjustment on P0."""

    def __init__(self):
        chance = np.random.default_rng(3)
        self.ends = [(a, b) for a in range(7) for b in range(a + 1, 7) if (a + b) % 3] + [(0, 1), (0, 2)]
        roots = chance.normal(0, 0.002, (len(self.ends), 3, 3)) + 0.003 * np.eye(3)
        self.covariances = roots @ roots.transpose(0, 2, 1)
        self.covariances[::4] *= np.eye(3)
        self.values = np.array([SITE.chord(*ends) for ends in self.ends]) + chance.normal(0, 0.008, (len(self.ends), 3))
        self.groups = ["old" if row % 2 else "" for row in range(len(self.ends))]

    def files(self, folder, scales):
        lines = ["from,to,type,dx,dy,dz,cov_xx,cov_xy,cov_xz,cov_yy,cov_yz,cov_zz,variance_scale,group"]
        for (a, b), value, matrix, scale, group in zip(self.ends, self.values, self.covariances, scales, self.groups):
            cells = [f"P{a}", f"P{b}", "vector", *value, *(matrix[np.triu_indices(3)] * 1e6), scale, group]
            lines.append(",".join(map(str, cells)))
        return write(folder, p_csv=SITE.points(fields=True), o_csv="\n".join(lines))

    def dense(self, scales, centring, height):
        design, weights = np.zeros((len(self.ends), 3, 7, 3)), np.zeros((len(self.ends), 3, len(self.ends), 3))
        for row, (a, b) in enumerate(self.ends):
            design[row, :, a], design[row, :, b] = -np.eye(3), np.eye(3)
            antennas = sum(each.T @ np.diag([centring, centring, height]) ** 2 @ each for each in SITE.normal[[a, b]])
            weights[row, :, row] = np.linalg.inv(scales[row] * self.covariances[row] + antennas)
        design, weights = design[:, :, 1:].reshape(-1, 18), weights.reshape(len(design) * 3, -1)
        gaps = (self.values - [SITE.chord(*ends) for ends in self.ends]).ravel()
        cofactors = np.linalg.inv(design.T @ weights @ design)
        shifts = cofactors @ design.T @ weights @ gaps
        left = design @ shifts - gaps
        up = SITE.normal[1:, 2]
        sd_up = np.sqrt(np.einsum("ni,ninj,nj->n", up, cofactors.reshape(6, 3, 6, 3), up))
        return SITE.truth[1:, 2] + (shifts.reshape(6, 3) * up).sum(axis=1), sd_up, left @ weights @ left


@pytest.mark.parametrize(("centring", "height"), [(0, 0), (2, 7)])
def test_variance_scales_and_antenna_errors_equal_a_dense_adjustment(centring, height, tmp_path):
    baselines = Baselines()
    own = [("", 4, 0.5)[row % 3] for row in range(len(baselines.ends))]
    result = api.adjust(
        *baselines.files(tmp_path, own),
        crs=SITE.crs,
        sigma="apriori",
        gnss_variance_scale=1.5,
        variance_scale={"old": 9},
        gnss_centring_mm=centring,
        gnss_height_mm=height,
    )
    scales = [1.5 * (scale or 1) * (9 if group else 1) for scale, group in zip(own, baselines.groups)]
    heights, sd, squares = baselines.dense(scales, centring / 1000, height / 1000)
    assert [each["height"] for each in result["points"][1:]] == pytest.approx(heights, abs=1e-7)
    assert [each["sd_height"] for each in result["points"][1:]] == pytest.approx(sd, rel=1e-6)
    assert result["summary"]["sigma_ratio"] ** 2 * result["summary"]["dof"] == pytest.approx(squares, rel=1e-6)


def test_variance_components_come_on_top_of_the_scales(tmp_path):
    baselines = Baselines()

    def factors(scale, **settings):
        paths = baselines.files(tmp_path, [scale] * len(baselines.ends))
        found = api.run("variancecomponents", *paths, crs=SITE.crs, **settings)
        return np.array([each["factor"] for each in found["components"]])

    assert factors(4) == pytest.approx(factors("") / 2, rel=0.02)
    assert factors("", gnss_variance_scale=4) == pytest.approx(factors(4), rel=1e-6)


def test_a_variance_scale_also_scales_the_instrument(tmp_path):
    rows = SITE.rows()
    plain, scaled = (
        adjust(tmp_path, [(*row, scale) for row in rows], extra=",variance_scale", sigma="apriori") for scale in ("", 9)
    )
    assert [each["sd"] for each in scaled["observations"]] == pytest.approx(
        [3 * each["sd"] for each in plain["observations"]]
    )
    with pytest.raises(TrigpointError, match="line 2: the variance scale is zero or less"):
        adjust(tmp_path, [(*row, 0) for row in rows], extra=",variance_scale")


@pytest.mark.parametrize(
    ("pair", "message"), [("new=4", "The groups are: old, vector"), ("old=0", "above zero"), ("4", "above zero")]
)
def test_a_bad_scale_for_a_group_is_refused(pair, message, tmp_path, capsys):
    baselines = Baselines()
    assert (
        command("adjust", baselines.files(tmp_path, [""] * len(baselines.ends)), crs=SITE.crs, variance_scale=pair) == 2
    )
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("with_sights", [False, True])
@pytest.mark.parametrize("error", [0.0, 0.3])
def test_the_control_is_checked_with_the_frame_estimated(with_sights, error, tmp_path):
    sights = [row for row in SITE.rows() if row[3] in ("direction", "slope_distance")] * with_sights
    points = SITE.points(5, fields=True).replace(str(SITE.truth[2, 0]), str(SITE.truth[2, 0] + error))
    paths = write(tmp_path, p_csv=points, o_csv=SITE.observations(sights + SITE.vectors(20e-6, (8, -6, 9))))
    settings = Settings(estimate_gnss_frame=True, sigma="apriori")
    check = check_control(sources.load(paths, settings, SITE.crs)[0], settings)
    assert check.finding.points == (("P2",) if error else ())
    assert np.isfinite(check.ratio).all()
    assert np.linalg.norm(check.result.shifts[:5], axis=1) == pytest.approx([0, 0, error, 0, 0], abs=3e-4)


def test_a_report_has_a_table_of_many_extra_unknowns_and_no_false_advice(tmp_path):
    def report(rows, fixed, **options):
        paths = write(tmp_path, p_csv=SITE.points(fixed, fields=True), o_csv=SITE.observations(rows))
        command("adjust", paths, crs=SITE.crs, report=tmp_path / "report.html", **options)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    text = report(SITE.vectors(8e-6, TURN), 4, estimate_gnss_frame=True)
    assert "No control point stands out." in text
    assert "Extra unknowns: 4" in text and "<h2>Extra unknowns</h2>" in text
    text = report(
        [row for row in SITE.rows() if row[3] in ("direction", "zenith", "slope_distance")], 3, estimate_scale=True
    )
    assert "rest on the control" in text and "Switch it off" not in text


@pytest.mark.parametrize("scale", [1e-300, 1e-13])
def test_an_absurd_variance_scale_is_refused(scale, tmp_path):
    with pytest.raises(TrigpointError, match="variance scale"):
        adjust(tmp_path, [(*row, scale) for row in SITE.vectors()], extra=",variance_scale")
    with pytest.raises(TrigpointError, match="variance scale"):
        adjust(tmp_path, SITE.vectors(), variance_scale={"vector": scale})
