"""One small job for each tool, and the ways to run it outside QGIS."""

import itertools
import json
from typing import NamedTuple

from trigpoint.solver.command import main

from .networks import ROOT

UTM = "EPSG:25833"
NAMED_UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25833"}}
ROUTE = [[408700, 5645000], [409200, 5645000], [409500, 5645300]]
WALL = [[[408790, 5645020], [408810, 5645020], [408810, 5644980], [408790, 5644980], [408790, 5645020]]]


def geojson(kind, *shapes, crs=NAMED_UTM):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": kind, "coordinates": shape}} for shape in shapes
    ]
    return json.dumps({"type": "FeatureCollection", **({"crs": crs} if crs else {}), "features": features})


FILES = {
    "marks.csv": "id,east,north,role\nChurch,0,620,fixed\nMast,820,700,fixed\nTower,900,90,fixed\nN,,,\n",
    "rays.csv": "from,to,direction [gon]\nN,Church,0\nN,Mast,99.3866\nN,Tower,181.3638\nChurch,Mast,0\nChurch,N,47.9997\n",
    "plan.csv": "id,east,north,role\nA,408700,5645000,fixed\nB,408750,5645200,fixed\nC,408900,5645000,\nD,408950,5645180,\n",
    "sights.csv": "from,to,type\nA,D,distance\nB,D,distance\nB,C,distance\nC,D,distance\n",
    "tatra.csv": "id,role\n" + "".join(f"{number},\n" for number in range(1, 9)),  # GDAL opens no CSV of one column
    "route.geojson": geojson("LineString", ROUTE),
    "control.geojson": geojson("Point", [408700, 5645000], [409200, 5645000], [409000, 5645400]),
    "wall.geojson": geojson("Polygon", WALL),
}


class Job(NamedTuple):
    files: list
    parameters: dict


def jobs(folder):
    """Writes the input into `folder`. The parameters differ from their defaults, so that a lost one shows."""
    for name, text in FILES.items():
        (folder / name).write_text(text)

    def example(name):
        return [ROOT / "examples" / name / f"{part}.csv" for part in ("points", "observations")]

    plan, route = [folder / "plan.csv", folder / "sights.csv"], [folder / "route.geojson"]
    site = {"crs": UTM, "geoid_height": 45}
    sights = {"crs": UTM, "obstacles": folder / "wall.geojson", "longest": 400, "setup_cost": 5, "sight_cost": 2}
    report = {"client": "A & B", "surveyor": "C", "paper": "letter", "leave_out": "lines, tests"}
    return {
        "adjust": Job(example("site"), {**site, "sigma": "apriori", "estimate_scale": True}),
        "compare": Job(
            example("dam"),
            {"crs": "EPSG:25832", "geoid_height": 48, "free_scale": True, "warning_mm": 7, "client": "A & B"},
        ),
        "check": Job(example("site"), {"crs": UTM}),
        "checkcontrol": Job(example("site"), site),
        "variancecomponents": Job(example("site"), site),
        "conditions": Job(example("danial"), {"condition": 1}),
        "volumes": Job(
            [folder / "tatra.csv", example("kabelac")[1]], {"figures": "1 2 3 4 5; 2 3 4 5 6", "condition": 2}
        ),
        "oldcontrol": Job(example("wellisch"), {"free_scale": True, "drop_misfits": True, **report}),
        "singlepoint": Job([folder / "marks.csv", folder / "rays.csv"], {"point": "N"}),
        "precisionmap": Job(
            [folder / "control.geojson"],
            {"extent": (408600, 409300, 5644950, 5645360), "kind": "combined", "longest": 450, "columns": 12},
        ),
        "design": Job(plan, {"crs": UTM, "relative_mm": 20}),
        "derived": Job(example("danial"), {"ids": "P1 P5"}),
        "layfigure": Job(route, {"longest": 200, "shape": "central", "corners": 5}),
        "comparechains": Job(route, {"longest": 400, "distance_mm": 3}),
        "optimise": Job(plan[:1], {**sights, "tolerance_mm": 12}),
        "mosthelpful": Job(plan, {**sights, "measure": "direction"}),
        "simulate": Job(plan, {"crs": UTM, "seed": 7}),
        "import": Job(example("site"), {"crs": UTM, "angle_unit": "gon"}),
        "exportgama": Job(example("danial"), {"confidence": 99}),
        "exportstarnet": Job(example("danial"), {"distance_mm": 3}),
        "exportlandxml": Job(example("site"), site),
        "ground": Job(example("site"), {**site, "origin": "K2"}),
    }


def command(tool_id, files, **options):
    """Runs the command line in this process, and gives its exit status."""
    words = [tool_id, *files]
    for name, value in options.items():
        words.append("--" + name.replace("_", "-"))
        if isinstance(value, tuple):
            words += value
        elif value is not True:
            words.append(value)
    return main([str(word) for word in words])


def _leaves(value):
    if isinstance(value, dict):
        return [*value, *_leaves(list(value.values()))]
    return [leaf for each in value for leaf in _leaves(each)] if isinstance(value, list) else [value]


def assert_same(found, wanted, within=1e-7):
    """Nested lists and dictionaries, with numbers equal to rounding."""
    for leaf, wanted_leaf in itertools.zip_longest(_leaves(found), _leaves(wanted), fillvalue="missing"):
        if isinstance(leaf, float) and isinstance(wanted_leaf, float):
            assert abs(leaf - wanted_leaf) <= within, (leaf, wanted_leaf)
        else:
            assert leaf == wanted_leaf, (leaf, wanted_leaf)
