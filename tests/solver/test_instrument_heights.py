"""The standard deviation of instrument and target heights."""

import math

import numpy as np
import pytest

from support.networks import from_text, scattered, true_values
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.network.instrument import standard_deviations
from trigpoint.solver.network.model import Instrument, Kind, Observations
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality.variance import better_precision, variance_components

PLACES = np.array([[0, 0, 0], [24, 32, 29.5], [0, 0, 20]], float)
KINDS = [Kind.ZENITH, Kind.SLOPE_DISTANCE, Kind.DZ, Kind.DISTANCE, Kind.DIRECTION, Kind.HEIGHT_DIFFERENCE]


def sights_to(target, **columns):
    return Observations.build(KINDS, [0] * len(KINDS), target, instrument_height=1.5, target_height=2.0, **columns)


def added_variance(rows, **settings):
    with_heights, without = (standard_deviations(rows, PLACES, each) for each in (Settings(**settings), Settings()))
    return with_heights**2 - without**2


def test_each_type_takes_its_share_of_both_heights():
    """The sight runs 40 m and rises 30 m. A millimetre at one end turns it by 0.8 / 50,000, and lengthens it by 0.6."""
    shares = np.array([0.8 / 50, 0.6, 1, 0, 0, 0])
    assert added_variance(sights_to(1), height_mm=3) == pytest.approx(2 * (0.003 * shares) ** 2, abs=1e-18)


def test_on_a_plumb_sight_the_distance_takes_it_all():
    zenith, slope, *_ = added_variance(sights_to(2), height_mm=3)
    assert math.sqrt(zenith) < 1e-7 and slope == pytest.approx(2 * 0.003**2)


def test_a_row_keeps_its_own_sd_and_its_own_instrument():
    assert not added_variance(sights_to(1, sd=0.001), height_mm=3).any()
    rows = sights_to(1)
    rows.instrument[:] = [Instrument("pole", (("height_mm", 5.0),))] * len(rows)
    assert standard_deviations(rows, PLACES, Settings(height_mm=1)) == pytest.approx(
        standard_deviations(sights_to(1), PLACES, Settings(height_mm=5))
    )


def test_the_height_of_a_side_shot_is_as_uncertain_as_two_tape_readings():
    network = from_text(
        "id,east,north,height,role\nA,0,0,10,fixed\nB,,,,\n",
        "station,target,bearing,zenith,slope_distance\nA,B,50g,100g,20\n",
    )
    sd_height = solve(network, Settings(height_mm=2)).sd_coordinates[1, 2]
    assert sd_height == pytest.approx(math.hypot(20 * math.radians(3 / 3600), 0.002, 0.002))


def test_variance_components_lead_to_settings_that_fit_wrong_heights():
    network, truth = scattered(40, 1, (Kind.DISTANCE, Kind.DIRECTION, Kind.ZENITH), relief=10)
    rows = network.observations
    is_zenith = rows.kind == Kind.ZENITH
    taped = Observations.build(rows.kind, rows.station, rows.target)
    taped.instrument_height[:], taped.target_height[:] = np.random.default_rng(1).normal(0, 0.01, (2, len(rows)))
    network = network.with_observations(
        value=np.where(is_zenith, true_values(truth, taped), rows.value), sd=np.where(is_zenith, np.nan, rows.sd)
    )
    result = solve(network, Settings(height_mm=3, zenith_seconds=0.1))
    better = better_precision(result, variance_components(result))
    assert better["height_mm"] == pytest.approx(10, rel=0.2)
    assert solve(network, Settings(**better)).global_test == "passed"
