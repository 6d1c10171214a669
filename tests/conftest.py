"""Registers the checkout as the package `trigpoint`, whatever its folder is called."""

import importlib.util
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
if "trigpoint" not in sys.modules:
    specification = importlib.util.spec_from_file_location(
        "trigpoint", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    sys.modules["trigpoint"] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(sys.modules["trigpoint"])

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="module")
def command_line_wording():
    """Loading the plugin takes the flags out of all messages, for the whole process."""
    importlib.import_module("trigpoint.solver.language").install(None)
