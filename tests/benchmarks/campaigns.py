"""Many seeded networks that are hard to adjust, judged against their truth."""

import functools
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from support import awkward, blunders

AWKWARD_NETWORKS = 3000
NETWORKS_WITH_BLUNDERS = 400
METHODS = {"snooping": {"snoop": True}, "Danish weights": {"robust": "danish"}}


def in_parallel(work, count):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, range(count), chunksize=10))


def geometry():
    outcomes = in_parallel(awkward.outcome, AWKWARD_NETWORKS)
    print(f"{len(outcomes)} networks: {dict(Counter(name for each in outcomes for name in set(each.features)))}")
    for count in ("points", "left_out", "warned_of"):
        print(f"  {count}: {sum(getattr(each, count) for each in outcomes)}")
    print(f"  largest miss of a point that is not named: {max(each.largest_miss for each in outcomes):.2f} sd (aim 5)")
    faults = [f"seed {seed}: {fault}" for seed, each in enumerate(outcomes) for fault in each.faults]
    print(f"  networks with a fault: {sum(bool(each.faults) for each in outcomes)} (aim 0)", *faults, sep="\n    ")


def gross():
    for name, settings in METHODS.items():
        outcomes = in_parallel(functools.partial(blunders.outcome, **settings), NETWORKS_WITH_BLUNDERS)
        print(f"gross blunders, by {name}: {dict(Counter(outcome for _, outcome in outcomes))}")
        for seed, (shape, outcome) in enumerate(outcomes):
            if outcome != "right":
                print(f"  seed {seed}, {shape}: {outcome}")
