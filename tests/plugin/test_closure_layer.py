"""Closures on the map, and the examples' verdicts."""

import pytest
from qgis.core import QgsExpression, QgsExpressionContextUtils, QgsVectorLayer

from support.networks import ROOT, example
from trigpoint import api
from trigpoint.plugin.gui.examples import EXAMPLES
from trigpoint.plugin.layers.closure_style import MISCLOSURE, draw_closures
from trigpoint.solver.quality.closures.search import closures_of
from trigpoint.solver.sheets.closures import closures_sheet
from trigpoint.solver.tools import job

FILES = {part.upper(): str(ROOT / "examples" / "traverse" / f"{part}.csv") for part in ("points", "observations")}


@pytest.mark.parametrize(("tool", "ending"), [("adjust", "gpkg"), ("check", "shp")])
def test_a_route_is_a_line_with_its_misclosure(run, tool, ending, tmp_path):
    done = run(tool, (), **FILES, OUTPUT_CLOSURES=str(tmp_path / f"routes.{ending}"))
    (feature,) = QgsVectorLayer(done["OUTPUT_CLOSURES"]).getFeatures()
    assert feature["route"] == "CP2 – T1 – T2 – T3 – T4 – T5 – T6 – CP3"
    assert feature.geometry().length() == pytest.approx(feature["length"], abs=0.02)
    context = QgsExpressionContextUtils.createFeatureBasedContext(feature, feature.fields())
    assert QgsExpression(MISCLOSURE).evaluate(context) == "(1) 9.1 mm"


def test_the_legend_has_only_the_classes_in_use(run):
    layer = run("adjust", ("CLOSURES",), **FILES)["OUTPUT_CLOSURES"]
    result = job.adjust(example("traverse"), EXAMPLES["traverse"].settings)
    draw_closures(layer, closures_sheet(result.network, result.drawn, closures_of(result)))
    assert [rule.label() for rule in layer.renderer().rootRule().children()] == ["Traverse closes"]


@pytest.mark.parametrize(
    ("key", "verdict", "said"),
    [
        ("site", "The adjustment passed its tests.", "passes its tests"),
        ("danial", "The observations fit worse than their stated precision.", "fails the global test"),
        ("kabelac", "The adjustment fits, with warnings.", "The warnings"),
        ("wellisch", "The observations fit better than their stated precision.", "fit better"),
        ("traverse", "The adjustment passed its tests.", "passes its tests"),
    ],
)
def test_each_example_has_the_verdict_that_it_explains(key, verdict, said):
    files = [ROOT / "examples" / key / f"{part}.csv" for part in ("points", "observations")]
    lines = api.run("adjust", *files, crs=EXAMPLES[key].crs, **vars(EXAMPLES[key].settings))["lines"]
    assert lines[0] == verdict and said in EXAMPLES[key].about
