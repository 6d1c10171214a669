"""How often closures locate a planted blunder or raise a false alarm, and what they cost."""

import time
from collections import Counter

from benchmarks.shapes import SHAPES

from support.networks import mesh
from support.traverses import FORMS, traverse, with_one_blunder
from trigpoint.solver.geometry.plane import PlaneFrame
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality.closures.search import closures_of, find_closures
from trigpoint.solver.quality.closures.survey import Survey
from trigpoint.solver.tools import job

SEEDS = range(1000, 1500)
SIZES = ((5, 20), (20, 100), (100, 10_000))  # of the blunder, in sd


def closed(network, truth):
    return find_closures(Survey(network, Settings(), PlaneFrame(), truth)).found


def located(form, sizes, **options):
    counts = Counter()
    for seed in SEEDS:
        network, truth = traverse(seed, 5 + seed % 8, form, **options)
        network, points, _ = with_one_blunder(network, seed, *sizes)
        (closure,) = closed(network, truth)
        if not closure.passed:
            named = [set(each.points) for each in closure.culprits or ()]
            counts.update(failing=1, named=points in named, first=named[:1] == [points], alone=named == [points])
            counts.update(another_alone=len(named) == 1 and named != [points])
    return dict(counts)


def closures():
    for form, options in (("connecting", {}), ("loop", {}), ("one end", {}), ("connecting", {"both_ways": True})):
        for sizes in SIZES:
            print(f"{form} {options}, blunders of {sizes} sd: {located(form, sizes, **options)}")
    alarms = [not closed(*traverse(seed, 5 + seed % 8, form))[0].passed for form in FORMS for seed in SEEDS]
    print(f"false alarms at 5 %, single traverses: {sum(alarms)} of {len(alarms)}")
    alarms = [not all(each.passed for each in closed(*mesh(5, seed))) for seed in SEEDS]
    print(f"false alarms at 5 %, meshes of 25 points: {sum(alarms)} of {len(alarms)}")
    for shape in ("mesh", "levelling"):
        network = SHAPES[shape](100_000)
        start = time.process_time()
        result = job.adjust(network, Settings())
        adjusted = time.process_time()
        closures_of(result)
        seconds = time.process_time() - adjusted
        print(f"{shape} of 100,000 points: {seconds:.2f} s, {seconds / (adjusted - start):.2f} times its adjustment")
