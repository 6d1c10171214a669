import json

from support.networks import from_text, mesh, with_blunders
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.tools import job
from trigpoint.solver.writing.result_json import as_dict, json_pieces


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
