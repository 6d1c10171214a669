"""The safe way to write, and the command line's use of it."""

import errno
import os
import stat

import pytest

from support.faults import contents, locked, size_limit
from support.networks import from_text
from support.tools import command, jobs
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.sheets.results import result_sheets
from trigpoint.solver.tools import job
from trigpoint.solver.writing.dxf import write_dxf
from trigpoint.solver.writing.files import FileSet, write_text

POINTS = "id,east,north,role\nA,0,0,fixed\nB,100,0,fixed\nC,50,80,\n"
SIGHTS = "from,to,distance\nA,C,94.34\nB,C,94.34\n"
SET = ["out.csv", "out_ellipses.csv", "out_observations.csv"]


@pytest.fixture
def adjust(tmp_path, monkeypatch, capsys):
    """Gives the refusal, or nothing. With `loose`, a point cannot be determined."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "points.csv").write_text(POINTS)
    (tmp_path / "sights.csv").write_text(SIGHTS)
    (tmp_path / "more.csv").write_text("from,to,distance\nA,D,10\n")

    def run(loose=False, sights="sights.csv", **options):
        files = ["points.csv", sights, *["more.csv"] * loose]
        status = command("adjust", files, add_unknown_points=True, **options)
        message = capsys.readouterr().err
        return message if status else ""

    return run


def write(*paths, text="new"):
    with FileSet() as files:
        for path in paths:
            write_text(files, path, text)


@pytest.mark.parametrize(
    "name", ["./points.csv", "sub/../points.csv", "POINTS.CSV", "soft.csv", "hard.csv", "here/points.csv"]
)
def test_an_input_is_known_by_any_spelling(adjust, tmp_path, name):
    os.mkdir("sub")
    os.symlink("points.csv", "soft.csv")
    os.link("points.csv", "hard.csv")
    os.symlink(".", "here")
    assert "input would be overwritten" in adjust(json=name)
    assert (tmp_path / "points.csv").read_text() == POINTS


def test_a_further_file_of_a_set_may_be_no_input_and_two_outputs_no_one_file(adjust):
    os.rename("sights.csv", "out_observations.csv")
    assert "input would be overwritten" in adjust(sights="out_observations.csv", csv="out.csv")
    assert "overwritten by another" in adjust(sights="out_observations.csv", json="a.txt", report="A.txt")


@pytest.mark.parametrize("name", [*SET, "out_problems.csv", "out.json", "out.html"])
def test_with_one_file_locked_none_changes_and_that_one_is_named(adjust, tmp_path, name):
    assert not adjust(loose=True, csv="out.csv", json="out.json")
    before = contents(tmp_path)
    with locked(name):
        assert f"{name} cannot be written" in adjust(csv="out.csv", json="out.json", report="out.html", confidence=99)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("good_renames", range(3))
def test_the_old_files_come_back_where_no_further_rename_works(tmp_path, monkeypatch, good_renames, has_links):
    paths = [tmp_path / name for name in SET]
    write(*paths, text="old")
    before = contents(tmp_path)
    renames = [os.replace] * good_renames

    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "replace", lambda *names: (renames.pop() if renames else fail)(*names))
    if not has_links:
        monkeypatch.setattr(os, "link", fail)
    with pytest.raises(TrigpointError, match="Input/output error"):
        write(*paths)
    assert contents(tmp_path) == before


def test_an_old_file_that_cannot_come_back_is_kept_and_named(tmp_path, monkeypatch):
    first, second = tmp_path / "a.txt", tmp_path / "b.txt"
    write(first, text="old")
    renames = [os.replace]

    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "replace", lambda *names: (renames.pop() if renames else fail)(*names))
    monkeypatch.setattr("shutil.copy2", fail)
    with pytest.raises(TrigpointError, match="a.txt could not be put back") as refusal:
        write(first, second)
    (kept,) = tmp_path.glob(".trigpoint-*/a.txt")
    assert (kept.read_text(), str(kept) in str(refusal.value)) == ("old", True)


def test_a_stale_file_of_the_set_goes(adjust, tmp_path):
    assert not adjust(loose=True, csv="out.csv")
    assert (tmp_path / "out_problems.csv").exists()
    assert not adjust(csv="out.csv")
    assert sorted(path.name for path in tmp_path.glob("out*")) == SET


@pytest.mark.parametrize("text", ["id,problem\n7,damp wall\n", "\ufeffid,problem\r\n7,damp wall\r\n", ""])
def test_a_strangers_file_with_a_name_of_the_set_is_not_touched(adjust, tmp_path, text):
    (tmp_path / "out_problems.csv").write_bytes(text.encode())
    assert not adjust(csv="out.csv")
    before = contents(tmp_path)
    assert before["out_problems.csv"] == text.encode()
    assert "out_problems.csv" in adjust(loose=True, csv="out.csv")
    assert contents(tmp_path) == before


def test_the_first_file_of_another_set_is_not_stale(adjust, tmp_path):
    assert not adjust(csv="out_relative.csv")
    assert not adjust(csv="out.csv")
    assert (tmp_path / "out_relative.csv").exists()


def test_modes_and_links_are_kept(tmp_path):
    (tmp_path / "far").mkdir()
    private, real, twin = tmp_path / "private.txt", tmp_path / "far" / "real.txt", tmp_path / "twin.txt"
    write(private, real, twin, text="old and longer")
    private.chmod(0o640)
    os.symlink(real, tmp_path / "soft.txt")
    os.link(twin, tmp_path / "hard.txt")
    names = [private, tmp_path / "soft.txt", tmp_path / "hard.txt", tmp_path / "last.txt"]
    with locked("last.txt"), pytest.raises(TrigpointError):
        write(*names)
    assert [path.read_text() for path in (private, real, twin)] == ["old and longer"] * 3
    write(*names)
    assert [path.read_text() for path in (private, real, twin)] == ["new"] * 3
    assert (stat.S_IMODE(private.stat().st_mode), (tmp_path / "soft.txt").is_symlink()) == (0o640, True)


def test_a_file_with_hard_links_survives_a_full_disk(tmp_path):
    write(tmp_path / "a.txt", text="old" * 100)
    os.link(tmp_path / "a.txt", tmp_path / "b.txt")
    with pytest.raises(TrigpointError, match="too large"), size_limit(100):
        write(tmp_path / "a.txt")
    assert (tmp_path / "b.txt").read_text() == "old" * 100


def test_files_are_made_in_a_folder_as_open_as_any_other(tmp_path):
    """On Windows a file keeps the access list of the folder that it was made in."""
    (tmp_path / "usual").mkdir()
    with FileSet() as files, files.writing(tmp_path / "a.txt") as temporary:
        temporary.write_text("new")
        assert temporary.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_pipe_is_not_replaced(adjust, tmp_path):
    os.mkfifo("pipe")
    assert "not a file" in adjust(json="pipe")
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(("option", "name"), [("report", "a.pdf"), ("csv", "a.xlsx"), ("geojson", "a.gpkg")])
def test_text_does_not_pass_for_another_format(adjust, tmp_path, option, name):
    assert f"{name} would hold text" in adjust(**{option: name})
    assert not (tmp_path / name).exists()


def test_a_grid_has_its_crs_beside_it_and_leaves_a_shapefiles(tmp_path, capsys):
    files, parameters = jobs(tmp_path)["precisionmap"]
    assert command("precisionmap", files, **parameters, output=tmp_path / "map.asc") == 0
    assert "ETRS_1989_UTM_Zone_33N" in (tmp_path / "map.prj").read_text()
    (tmp_path / "map.shp").write_text("")
    (tmp_path / "map.prj").write_text('PROJCS["Another"]')
    assert command("precisionmap", files, **parameters, output=tmp_path / "map.asc") == 2
    assert "map.prj" in capsys.readouterr().err
    assert (tmp_path / "map.prj").read_text() == 'PROJCS["Another"]'


def test_a_label_holds_nothing_that_cad_takes_for_a_code(tmp_path):
    network = from_text(POINTS, SIGHTS)
    network.points.ids[:] = ["5%%d", "a\\U+0041 b\\c", "x\n0\nEOF"]
    result = job.adjust(network, Settings())
    with FileSet() as files:
        write_dxf(files, tmp_path / "plan.dxf", result, result_sheets(result))
    lines = (tmp_path / "plan.dxf").read_text(encoding="cp1252").splitlines()
    assert {"5% %d", "a\\U+005CU+0041 b\\c", "x 0 EOF"} <= set(lines)
    assert [warning.endswith("5%%d.") for warning in files.warnings] == [True]
