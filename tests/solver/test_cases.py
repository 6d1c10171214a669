"""Small simulated inputs that are easy to misread or hard to adjust. Each folder's `expect.json` has the right answer."""

import json
import math
import re

import pytest

from support.networks import ROOT
from trigpoint.solver.command import main

CASES = sorted(path.parent for path in (ROOT / "tests" / "cases").glob("*/*/expect.json"))
# These are in doubt and have no one answer: what the user is told is the result.
ONLY_TOLD = {"gnss-no-crs-radial", "hd-dh-hi", "height-m-as-ft", "latlon-no-crs", "station-twice", "two-solutions"}


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_the_case_comes_out_right(folder, tmp_path, capsys):
    wanted = json.loads((folder / "expect.json").read_text(encoding="utf-8"))
    arguments = [str(folder / each) if (folder / each).is_file() else each for each in wanted["arguments"]]
    status = main([*arguments, "--json", str(tmp_path / "result.json")])
    printed = capsys.readouterr()
    found = json.loads((tmp_path / "result.json").read_text(encoding="utf-8")) if status == 0 else None
    if "or_says" in wanted:
        assert re.search(wanted["or_says"], "\n".join(found["warnings"]) if found else printed.err, re.IGNORECASE)
    if folder.name in ONLY_TOLD:
        return
    assert status == 0, printed.err
    assert wanted.keys() & {"says", "points", "between", "summary"}
    assert re.search(wanted.get("says", ""), printed.out, re.IGNORECASE)
    points = {each["id"]: (each["east"], each["north"], each["height"]) for each in found["points"]}
    for name, truth in wanted.get("points", {}).items():
        gaps = [abs(value - right) for value, right in zip(points[name], truth) if right is not None]
        assert max(gaps) <= wanted.get("within", 0.005), name
    for one, other, length in wanted.get("between", []):
        assert math.dist(points[one][:2], points[other][:2]) == pytest.approx(length, abs=wanted["within"])
    for key, (least, most) in wanted.get("summary", {}).items():
        assert least <= found["summary"][key] <= most
