"""Each scenario in `steps/` runs in a real QGIS window, with the zip installed in an empty profile.

The other scenarios are in `test_newest_numpy.py`.
"""

import runpy
import shutil
import sys
from pathlib import Path

import pytest

from support.networks import ROOT

run_in_window = runpy.run_path(str(ROOT / "scripts" / "qgis_window.py"))["run"]
STEPS = Path(__file__).with_name("steps")
NEWER_PYPROJ = Path(sys.prefix, "pyproj-3.7")


@pytest.mark.parametrize(
    "scenario", ["dock", "tutorial", "field_books", "awkward", "jobs", "booking", "movement", "monitoring"]
)
def test_in_a_real_window(scenario, tmp_path):
    assert not (faults := run_in_window(STEPS / f"{scenario}.py", tmp_path)), faults


def test_a_job_lasts_through_two_days_a_crash_and_a_colleagues_profile(tmp_path):
    def run(part):
        return run_in_window(STEPS / "lasting.py", tmp_path, environment={"TRIGPOINT_PART": part})

    assert not (faults := run("first_day")), faults
    assert "QGIS ended with status" in (faults := run("second_day_and_crash")), faults
    assert (tmp_path / "killed").exists(), faults
    assert not (faults := run("after_the_crash_and_elsewhere")), faults


@pytest.mark.skipif(not NEWER_PYPROJ.is_dir(), reason="scripts/test installs pyproj 3.7.2")
def test_twice_under_pyproj_3_7_2_without_shapely_and_scipy(tmp_path):
    assert not (faults := run_in_window(STEPS / "twice.py", tmp_path, environment={"PYTHONPATH": str(NEWER_PYPROJ)})), (
        faults
    )


@pytest.mark.skipif(not NEWER_PYPROJ.is_dir(), reason="scripts/test installs pyproj 3.7.2")
def test_pyproj_without_its_data(tmp_path):
    shutil.copytree(NEWER_PYPROJ, tmp_path / "packages", ignore=shutil.ignore_patterns("proj_dir"))
    environment = {"PYTHONPATH": str(tmp_path / "packages")}
    assert not (faults := run_in_window(STEPS / "without_proj_data.py", tmp_path, environment=environment)), faults


def test_the_demo(tmp_path):
    assert not (faults := run_in_window(ROOT / "scripts" / "demo_steps.py", tmp_path)), faults
    assert all((tmp_path / name).stat().st_size > 5000 for name in ("danial.gpkg", "danial-map.png", "site.html"))
