"""What scales the precision, and how a failed global test is worded."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.networks import from_text, mesh, with_blunders
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.report import words
from trigpoint.solver.tools import job

TESTED = Settings(sigma="tested")


def test_a_lucky_fit_keeps_the_stated_precision():
    points = "id,east,north,role\nA,100,0,fixed\nB,0,100,fixed\nC,-100,0,fixed\nD,0,-100,fixed\nE,60,80,fixed\nN,0,0,"
    rows = "from,to,distance,sd\nA,N,100,2\nB,N,100,2\nC,N,100,2\nD,N,100,2\nE,N,100.0004,2"
    lucky, tested = (job.adjust(from_text(points, rows), each) for each in (Settings(), TESTED))
    assert lucky.ellipses[5, 0] < 0.0002
    assert lucky.suspect[4]
    assert tested.ellipses[5, 0] == pytest.approx(0.002 / np.sqrt(2))
    assert tested.ellipse_factor == pytest.approx(2.4477, abs=1e-4)
    assert not tested.suspect.any()


@given(st.floats(0.05, 4), st.booleans())
def test_tested_is_the_stated_scale_until_the_global_test_fails(noise, snoop):
    network = mesh(3, noise=noise)[0]
    tested = job.adjust(network, Settings(sigma="tested", snoop=snoop))
    same = "aposteriori" if tested.sigma_ratio > tested.sigma_bounds[1] else "apriori"
    other = job.adjust(network, Settings(sigma=same, snoop=snoop))
    assert tested.ellipses == pytest.approx(other.ellipses, nan_ok=True)
    assert (tested.critical_value, tested.ellipse_factor) == (other.critical_value, other.ellipse_factor)


@pytest.mark.parametrize(
    ("side", "noise", "says", "standing"),
    [
        (30, 1.04, "% too hopeful", words.DOUBTFUL),
        (8, 1.8, "too hopeful, or the control strains", words.BAD),
        (8, 8, "There is a blunder", words.BAD),
    ],
)
def test_a_failed_global_test_is_worded_by_its_size(side, noise, says, standing):
    result = job.adjust(mesh(side, noise=noise)[0], TESTED)
    assert result.global_test == "too large"
    assert says in words.global_test(result)
    assert ("blunder" in words.global_test(result)) == (noise > 3)
    assert words.verdict(result).standing == standing


def test_a_slightly_failed_test_with_a_suspect_points_to_it():
    result = job.adjust(with_blunders(mesh(12)[0], [20], 0.03), TESTED)
    assert 1 < result.sigma_bounds[1] < result.sigma_ratio < words.SLIGHTLY_WORSE
    assert "suspect observations may be the cause" in words.global_test(result)
    assert words.verdict(result).standing == words.BAD
