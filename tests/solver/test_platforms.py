"""What differs between the users' computers: integers, memory, PROJ's data, and rare CRSs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest

from support.narrow_integers import narrow_the_default_integer
from support.networks import ROOT, from_text, mesh, without_start_values
from trigpoint.solver.arrays import pair_keys, ranges, split_keys
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.geometry.projection import projection_of
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import files
from trigpoint.solver.sparse.pattern import Pattern
from trigpoint.solver.tools import job

SITE = [ROOT / "examples" / "site" / f"{part}.csv" for part in ("points", "observations")]
NEWER_PYPROJ = Path(sys.prefix, "pyproj-3.7")
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +ellps=GRS80"


def test_the_patterns_keys_are_right_beyond_32_bits(monkeypatch):
    count = 400_000
    nodes = np.arange(count)
    chain = np.array([nodes[:-1], nodes[1:]])
    places = np.column_stack([nodes, 0.0 * nodes])
    expected = Pattern(nodes, chain, places).slots(*chain)
    narrow_the_default_integer(monkeypatch, np.int32)
    pattern = Pattern(nodes.astype(np.int32), chain.astype(np.int32), places)
    keys = [number * count + row for number, front in enumerate(pattern.fronts) for row in front.boundary.tolist()]
    assert keys[-1] > 2**31
    assert pattern._keys.tolist() == keys
    assert np.array_equal(pattern.slots(*chain), expected)


def test_keys_and_ranges_of_narrow_integers():
    first, second = np.array([[3, 70_000], [5, 1]], np.int32)
    assert np.array_equal(split_keys(pair_keys(first, second)), [first, second])
    assert ranges(np.array([2**31 - 1], np.int32), np.array([2], np.int32)).tolist() == [2**31 - 1, 2**31]


@pytest.mark.parametrize("fixed", [True, False])
def test_no_product_of_indices_relies_on_the_default_integer(monkeypatch, fixed):
    """With 16 bits, 900 points overflow wherever 230,000 would with 32."""
    network = mesh(30, fixed=fixed)[0]
    network = without_start_values(network) if fixed else network
    expected = job.adjust(network, Settings())
    narrow_the_default_integer(monkeypatch, np.int16)
    found = job.adjust(network, Settings())
    assert found.coordinates[:, :2] == pytest.approx(expected.coordinates[:, :2], abs=1e-8)
    assert found.redundancy == pytest.approx(expected.redundancy, abs=1e-9)


def adjust_the_site(folder, before="", **variables):
    """`before` is run first, in the same process."""
    (folder / "trigpoint").symlink_to(ROOT)
    program = f"import sys\n{before}\nfrom trigpoint.solver.command import main\nsys.exit(main())"
    command = [sys.executable, "-c", program, "adjust", *SITE, "--crs", "EPSG:25833", "--report", "report.html"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PROJ_")}
    return subprocess.run(command, cwd=folder, env={**environment, **variables}, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not cap the address space")
def test_a_small_job_runs_within_a_gigabyte(tmp_path):
    cap = "import resource\nresource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))"
    done = adjust_the_site(tmp_path, cap, OPENBLAS_NUM_THREADS="1")
    assert (done.returncode, done.stderr) == (0, "")
    assert "redundancy 154" in done.stdout


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="there is no endless file")
def test_a_file_of_unknown_size_is_refused_at_the_limit_and_not_cut(monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 3_000_000)
    with pytest.raises(TrigpointError, match="larger than the limit"):
        files.read_bytes("/dev/zero")


def without_proj_data(folder):
    """Code that makes a process take a copy of pyproj that finds no data."""
    if not NEWER_PYPROJ.is_dir():
        pytest.skip("scripts/test installs pyproj 3.7.2")
    shutil.copytree(NEWER_PYPROJ / "pyproj", folder / "pyproj", ignore=shutil.ignore_patterns("proj_dir"))
    (folder / "pyproj.libs").symlink_to(NEWER_PYPROJ / "pyproj.libs")
    return f"sys.prefix = {str(folder)!r}\nimport os\nos.environ['PATH'] = ''\n"


def test_pyproj_without_its_data_is_refused_with_a_remedy(tmp_path):
    done = adjust_the_site(tmp_path, without_proj_data(tmp_path))
    assert done.returncode == 2
    assert done.stderr.startswith("pyproj finds no PROJ database") and "PROJ_DATA" in done.stderr


@pytest.mark.parametrize("damaged", [False, True])
def test_pyproj_without_usable_data_takes_those_offered(tmp_path, damaged):
    if damaged:
        (tmp_path / "share" / "proj").mkdir(parents=True)
        (tmp_path / "share" / "proj" / "proj.db").write_text("no database")
    folders = [str(tmp_path / "absent"), str(NEWER_PYPROJ / "pyproj" / "proj_dir" / "share" / "proj")]
    offer = f"from trigpoint.solver.geometry.projection import offer_proj_data\noffer_proj_data({folders!r})"
    done = adjust_the_site(tmp_path, without_proj_data(tmp_path) + offer)
    assert "redundancy 154" in done.stdout, done.stderr


@pytest.mark.parametrize(
    "definition",
    [
        ROTATED,
        f"{ROTATED} +towgs84=1,2,3",
        "+proj=longlat +ellps=GRS80 +axis=wsu",
    ],
)
def test_a_crs_without_plain_latitudes_is_refused(definition):
    for spelling in (definition, pyproj.CRS(definition).to_wkt()):
        with pytest.raises(TrigpointError, match="does not count plain longitude and latitude.*Reproject"):
            projection_of(spelling)


@pytest.mark.parametrize("origin", [10, -0.5, 0])
def test_longitudes_are_refused_wherever_proj_shifts_them(origin):
    plain = "+proj=longlat +ellps=GRS80"
    definition = f"{plain} +lon_0={origin}"
    # The WKT that PROJ 7 writes has lost the shift, and is a plain CRS.
    for spelling in (definition, pyproj.CRS(definition).to_wkt()):
        longitude, _ = pyproj.Transformer.from_crs(spelling, plain, always_xy=True).transform(1, 50)
        if longitude == pytest.approx(1):
            assert projection_of(spelling).geographic
        else:
            with pytest.raises(TrigpointError, match="does not count plain longitude and latitude.*Reproject"):
                projection_of(spelling)


@pytest.mark.parametrize(
    ("crs", "unit", "degrees", "meridian"),
    [("EPSG:4807", "gon", 0.9, 2.33722917), ("EPSG:4805", "deg", 1, -17 - 2 / 3)],
)
def test_grads_and_other_meridians_are_computed_and_named_rightly(crs, unit, degrees, meridian):
    network = from_text(
        "id,east,north,role\nA,1,52,fixed\nB,1.001,52.001,new",
        "station,target,type,value\nA,B,distance,300\nA,B,azimuth,50",
        crs=crs,
        angle_unit="gon",
    )
    east, north = job.adjust(network, Settings()).coordinates[1, :2]
    azimuth, _, length = pyproj.CRS(crs).get_geod().inv(degrees, 52 * degrees, east * degrees, north * degrees)
    assert (network.units.coordinate, azimuth, length) == (unit, pytest.approx(45), pytest.approx(300, abs=1e-5))
    longitude = np.degrees(projection_of(crs).to_geodetic(np.array([[1.0, 52.0]]))[0, 0])
    assert longitude == pytest.approx(degrees + meridian)


def test_degrees_in_a_header_are_not_taken_as_grads():
    with pytest.raises(TrigpointError, match="coordinates in deg, but the CRS has gon"):
        from_text("id,east [deg],north [deg]\nA,1,52\nB,1,53", "station,target,distance\nA,B,9", crs="EPSG:4807")
