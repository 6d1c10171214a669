import ast
import json
import re
from pathlib import Path

from support.networks import from_text, mesh, with_blunders
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.tools import job
from trigpoint.solver.writing.result_json import as_dict, json_pieces

ROOT = Path(__file__).parents[2]


def written(result):
    document = json.loads("".join(json_pieces(result)))
    assert document == as_dict(result)
    assert [each["text"] for each in document["findings"]] == document["warnings"]
    return document


def test_a_finding_in_the_json_names_its_points():
    network = from_text(
        "id,height,role\nA,10,fixed\nB,,new\nC,,new\n",
        "type,station,target,value,sd\nheight_difference,A,B,1.000,1\nheight_difference,B,A,-1.001,1\n",
    )
    (finding,) = written(job.adjust(network, Settings()))["findings"]
    assert finding == {
        "code": "unobserved",
        "text": "No observation in use reaches C. Measure to them, or remove them.",
        "points": ["C"],
        "observations": [],
    }


def test_a_finding_in_the_json_counts_observations_as_the_json_does():
    network = with_blunders(mesh(5, 2)[0], [20], [0.1])
    document = written(job.adjust(network, Settings(snoop=True, significance=0.1)))
    (finding,) = document["findings"]
    row = document["observations"][20]
    assert (finding["code"], finding["observations"]) == ("blunder_removed", [20])
    assert set(finding["points"]) == {row["station"], row["target"]}


def test_the_manual_lists_each_code_and_no_other():
    listed = set()
    for first_cell in re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")):
        listed.update(re.findall(r"`(\w+)`", first_cell))
    files = [*ROOT.glob("solver/**/*.py"), *ROOT.glob("plugin/**/*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    assert listed - {node.value for node in nodes if isinstance(node, ast.Constant)} == set()
    assert {code.value for code in map(code_in, nodes) if isinstance(code, ast.Constant)} - listed == set()


def code_in(node):
    """Where a call or an assignment gives a finding its code."""
    if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "code":
        return node.value
    if isinstance(node, ast.Call):
        place = {"Finding": 0, "note": 1, "fault": 2}.get(getattr(node.func, "id", getattr(node.func, "attr", "")))
        if place is not None and place < len(node.args):
            return node.args[place]
    return None
