"""Half of the window's scenarios, with the packages that current QGIS builds ship. Qt refuses their scalars."""

import os
import runpy
import sys
from pathlib import Path

import pytest

from support.networks import ROOT

run_in_window = runpy.run_path(str(ROOT / "scripts" / "qgis_window.py"))["run"]
STEPS = Path(__file__).with_name("steps")
FOLDERS = [Path(f"{sys.prefix}-newest-numpy"), Path(sys.prefix, "pyproj-3.7")]
NEWEST = {"PYTHONPATH": os.pathsep.join(map(str, FOLDERS))}

HAS_NEWEST = FOLDERS[0].is_dir()


@pytest.mark.parametrize("scenario", ["dock", "drawing", "tools", "formats", "editing", "exports"])
def test_in_a_real_window(scenario, tmp_path):
    """Where they are not installed, with the distribution's own."""
    environment = NEWEST if HAS_NEWEST else {}
    assert not (faults := run_in_window(STEPS / f"{scenario}.py", tmp_path, environment=environment)), faults


@pytest.mark.skipif(not HAS_NEWEST, reason="scripts/test installs the newest numpy")
def test_the_window_has_that_numpy_and_its_warnings_count(tmp_path):
    faults = run_in_window(STEPS / "deprecated.py", tmp_path, environment=NEWEST)
    assert "DeprecationWarning" in faults and "arrays.py" in faults
    assert "ZeroDivisionError" in faults and "AssertionError" not in faults
