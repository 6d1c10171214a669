"""The main job from each way of installing, outside the checkout."""

import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.networks import ROOT, expected
from trigpoint.solver.network.settings import OPTIONS
from trigpoint.solver.tools.register import TOOLS
from trigpoint.solver.version import VERSION

DANIAL = [str(ROOT / "examples" / "danial" / f"{part}.csv") for part in ("points", "observations")]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "-q"]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def assert_danial(path):
    corrections = [each["correction"] * 1000 for each in json.loads(path.read_text())["observations"]]
    assert corrections == pytest.approx(expected("danial")["correction_mm"], abs=0.02)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a commit, so that changes not yet committed are tested too."""
    folder = tmp_path_factory.mktemp("origin") / "trigpoint"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "demo-output"))
    for command in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test"]):
        call("git", *command, cwd=folder)
    return folder


@pytest.mark.parametrize("way", ["zip", "clone"])
def test_qgis_process_runs_the_installed_plugin(way, repository, tmp_path):
    plugins = tmp_path / "profiles" / "default" / "python" / "plugins"
    if way == "clone":
        call("git", "clone", repository, plugins / "trigpoint")
    else:
        call(ROOT / "scripts" / "package", tmp_path / "plugin.zip")
        with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
            assert {name.split("/")[0] for name in archive.namelist()} == {"trigpoint"}
            assert "trigpoint/LICENSE" in archive.namelist()
            assert not [name for name in archive.namelist() if re.search(r"/tests/|/scripts/|\.pyc$", name)]
            archive.extractall(plugins)
    environment = {
        **os.environ,
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path),
        "QT_QPA_PLATFORM": "offscreen",
        "PATH": f"/usr/bin:{os.environ['PATH']}",
    }
    program = shutil.which("qgis_process.bin") or "qgis_process"
    call(program, "plugins", "enable", "trigpoint", env=environment, cwd=tmp_path)
    arguments = [
        f"POINTS={DANIAL[0]}",
        f"OBSERVATIONS={DANIAL[1]}",
        f"OUTPUT_POINTS={tmp_path / 'points.gpkg'}",
        f"OUTPUT_JSON={tmp_path / 'result.json'}",
    ]
    call(program, "run", "trigpoint:adjust", "--", *arguments, env=environment, cwd=tmp_path)
    assert_danial(tmp_path / "result.json")
    assert (tmp_path / "points.gpkg").exists()


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_pip_installs_a_working_command(way, repository, tmp_path):
    source = f"git+{repository.as_uri()}"
    if way == "wheel":
        call(
            *PIP,
            "wheel",
            "--no-deps",
            "--no-build-isolation",
            "-w",
            tmp_path,
            shutil.copytree(repository, tmp_path / "source"),
        )
        (source,) = tmp_path.glob("*.whl")
    call(*PIP, "install", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site", source)
    call(
        sys.executable, "-m", "trigpoint", "adjust", *DANIAL, "--json", tmp_path / "result.json", cwd=tmp_path / "site"
    )
    assert_danial(tmp_path / "result.json")
    command, environment = tmp_path / "site" / "bin" / "trigpoint", {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    call(command, "adjust", *DANIAL, "--json", tmp_path / "again.json", env=environment, cwd=tmp_path)
    assert_danial(tmp_path / "again.json")
    installed = {
        path.relative_to(tmp_path / "site" / "trigpoint") for path in (tmp_path / "site" / "trigpoint").rglob("*.py")
    }
    assert installed >= {
        path.relative_to(ROOT) for part in ("plugin", "solver") for path in (ROOT / part).rglob("*.py")
    }


def test_the_metadata_is_valid_and_the_versions_agree():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    assert dict(metadata["general"])["version"] == VERSION
    assert f'\nversion = "{VERSION}"' in (ROOT / "pyproject.toml").read_text()


def test_the_solver_imports_only_numpy_pyproj_and_shapely():
    imported = {
        name
        for path in ROOT.glob("solver/**/*.py")
        for name in re.findall(r"(?m)^\s*(?:import (\w+)|from (\w+)[\w.]* import)", path.read_text(encoding="utf-8"))
        for name in name
        if name
    }
    assert imported - sys.stdlib_module_names == {"numpy", "pyproj", "shapely"}


def test_the_reference_names_every_setting_and_algorithm_and_all_links_lead_somewhere():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    parameters = [each.name.upper() for tool in TOOLS.values() for each in tool.parameters]
    assert [name for name in (*OPTIONS, *TOOLS, *parameters) if f"`{name}`" not in reference] == []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
        assert [link for link in links if not (page.parent / link).exists()] == []
