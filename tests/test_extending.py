"""A format, a tool and an observation type each take one file and one registration, as docs/architecture.md says."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

FORMAT = """
from .records import Coordinates, FieldBook, Place, Shot, Station

def is_toy(source):
    return source.lines[0] == "TOY"

def read_toy(source):
    book = FieldBook(source.name, "Toy")
    for line, (kind, name, *cells) in enumerate(map(str.split, source.lines[1:]), 2):
        values = [float(each) for each in cells]
        if kind == "point":
            book.records.append(Coordinates(line, name, Place(*values)))
        elif kind == "station":
            book.records.append(Station(line, name))
        else:
            book.records.append(Shot(line, name, direction=values[0], distance=values[1]))
    return book
"""
TOOL = """
from .tool import Outcome, Tool

def run(request):
    count = len(request.network().points)
    return Outcome(count, lines=[f"{count} points"])

TOOL = Tool(id="count", title="Count", group="adjustment", help="Counts the points.", run=run)
"""
EQUATION = """
from ...network.model import Kind
from ..equation import POSITION, Computed, Equation, unit_vectors

def departure(place, rows, parameters):
    sight = place.level_sight(rows)
    return Computed(sight.vector[:, 0], sight.chain(unit_vectors(0, len(rows))))

EQUATIONS = {Kind.DEPARTURE: Equation(departure, POSITION)}
"""


@pytest.fixture
def copy(tmp_path):
    package = tmp_path / "trigpoint"
    shutil.copytree(ROOT / "solver", package / "solver")
    for file in ROOT.glob("*.py"):
        shutil.copy(file, package)
    return package


def extend(package, file, source, register, pattern, replacement):
    (package / "solver" / file).write_text(source)
    path = package / "solver" / register
    text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"), count=1)
    assert count == 1
    path.write_text(text, encoding="utf-8")


def run(package, tool, **files):
    """What the command prints, and its JSON."""
    for name, text in files.items():
        (package.parent / name).write_text(text)
    command = [sys.executable, "-m", "trigpoint", tool, *files, "--json", "out.json"]
    done = subprocess.run(command, cwd=package.parent, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout, json.loads((package.parent / "out.json").read_text())


def position(result, name):
    return next((each["east"], each["north"]) for each in result["points"] if each["id"] == name)


def test_a_format(copy):
    registered = 'from .fieldbooks import toy\nFORMATS = (Format("Toy", ("toy",), toy.is_toy, toy.read_toy),'
    extend(copy, "reading/fieldbooks/toy.py", FORMAT, "reading/formats.py", r"FORMATS = \(", registered)
    book = "TOY\npoint A 0 0\npoint B 0 100\nstation A\nshot B 0 100\nshot P 1.5707963268 30"
    assert position(run(copy, "adjust", book=book)[1], "P") == pytest.approx((30, 0), abs=1e-6)


def test_a_tool(copy):
    extend(copy, "tools/count.py", TOOL, "tools/register.py", r"_FILES = \(", '_FILES = ("count",')
    printed, _ = run(copy, "count", points="id,east,north\nA,0,0\nB,3,4", rows="from,to,distance\nA,B,5")
    assert "2 points" in printed


def test_an_observation_type(copy):
    last_kind, registered = r"= (\d+)\n\n\nVECTOR", r"= \1\n    DEPARTURE = \1 + 1\n\n\nVECTOR"
    extend(copy, "geometry/equations/departures.py", EQUATION, "network/model.py", last_kind, registered)
    points = "id,east,north,role\nA,0,0,fixed\nB,100,0,fixed\nP,29,41,new"
    rows = "from,to,type,value,sd\nA,P,distance,50,2\nA,P,departure,30,2\nB,P,departure,-70,2"
    assert position(run(copy, "adjust", points=points, rows=rows)[1], "P") == pytest.approx((30, 40), abs=1e-6)
