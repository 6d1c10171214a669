"""A plan in space whose new points have no heights."""

from dataclasses import replace

import numpy as np
import pytest

from support.networks import example, from_text
from trigpoint.solver.design.simulation import simulate
from trigpoint.solver.geometry.raster import Raster
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.tools import job

POINTS = "id,east,north,height,role\nA,0,0,50,fixed\nB,200,0,50,fixed\nN,100,100,{},"
SIGHTS = "from,to,type\n" + "".join(f"{end},N,{kind}\n" for end in "AB" for kind in ("slope_distance", "zenith"))


def note(result):
    (finding,) = (each for each in result.findings if each.code == "planned_heights")
    return finding


def test_the_site_example_is_pre_analysed_whole_and_as_it_is_adjusted():
    network, settings = example("site", "EPSG:25833"), Settings(sigma="apriori", geoid_height=45)
    planned, adjusted = job.pre_analyse(network, settings), job.adjust(network, settings)
    assert planned.used.sum() == adjusted.used.sum() == 249
    assert "from the measured values" in note(planned).text
    assert planned.sd_coordinates == pytest.approx(adjusted.sd_coordinates, rel=0.02, nan_ok=True)


def test_heights_come_from_the_terrain_and_else_from_the_neighbours():
    plan = from_text(POINTS.format(""), SIGHTS, planned=True)
    hill = Raster(np.full((2, 2), 130.0), (50, 50, 150, 150))
    elsewhere = replace(hill, extent=(500, 500, 600, 600))
    for terrain, height, source in ((hill, 130, "terrain"), (elsewhere, 50, "neighbours"), (None, 50, "neighbours")):
        result = job.pre_analyse(replace(plan, terrain=terrain), Settings())
        given = job.pre_analyse(from_text(POINTS.format(height), SIGHTS, planned=True), Settings())
        assert result.cofactors[2] == pytest.approx(given.cofactors[2])
        assert note(result).points == ("N",)
        assert source in note(result).text
        assert not given.says("planned_heights")


def test_such_a_plan_is_simulated_whole():
    simulated = simulate(from_text(POINTS.format(""), SIGHTS, planned=True), Settings(), seed=1)
    result = job.adjust(simulated, Settings())
    assert result.used.all()
    assert result.positions[2] == pytest.approx([100, 100, 50], abs=0.01)
