"""How often the comparison of epochs is right, and what it costs on a large network."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from support.epochs import Site, compared, power, rates, stable_points
from trigpoint.solver.network.model import Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.tools import job

TRIALS = 400
LARGE_CASES = ("corners", "still", "scattered", "block", "block in 3D", "levelling")


def movements():
    for dimensions in (1, 2, 3):
        still = rates(dimensions, range(3 * TRIALS), 0)
        print(
            f"{dimensions}D, unmoved: a point released in {1 - still['exact']:.1%}, called moved in {still['any moved']:.1%}, "
            f"single tests {still['single']:.1%}, a common cause blamed in {still['cause']:.1%}"
        )
        for share in (0.2, 0.4):
            scattered, block = (
                rates(dimensions, range(TRIALS), share, as_block)["exact"] for as_block in (False, True)
            )
            print(f"  {share:.0%} moved, exact stable set: scattered {scattered:.1%}, as a block {block:.1%}")
        print(f"  detectable movements found: {power(dimensions, range(2 * TRIALS)):.1%} (stated 80%)", flush=True)


def one_large(case, peak):
    """With `corners` four points are reference points, and else all 10,000. A third of the points moves by 2 to 3 cm."""
    site = Site({"block in 3D": 3, "levelling": 1}.get(case, 2), side=100, role=Role.NEW)
    count = len(site.truth)
    site.points.role[[0, 99, count - 100, count - 1] if case == "corners" else slice(None)] = Role.DATUM
    moved = np.flatnonzero(site.truth[:, 0] > 6650)
    shifts = site.shifts(moved, 0.03 * site.ways(1))
    if case in ("corners", "still", "scattered"):
        moved = 1 + site.random.permutation(count - 2)[: 0 if case == "still" else count // 3]
        shifts = site.shifts(moved, 0.02 * site.ways(len(moved)))
    epochs = site.epoch(), site.epoch(shifts)

    def seconds(work):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    one = min(seconds(lambda: job.adjust(epochs[0].network, Settings())) for _ in range(3))
    results = []
    both = seconds(lambda: results.append(compared(*epochs, adjust=job.adjust)))
    (found,) = results
    released = set(np.flatnonzero(found.latest.candidates.any(axis=1)).tolist()) - stable_points(found.latest)
    missed = stable_points(found.latest).intersection(moved.tolist())
    print(json.dumps([one, both, peak(), len(missed), len(released.difference(moved.tolist()))]))


def epochs():
    for case in LARGE_CASES:
        arguments = [sys.executable, Path(__file__).with_name("run.py"), "--epochs", case]
        one, both, peak, missed, accused = json.loads(
            subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout
        )
        print(
            f"two epochs of 10,000 points, {case}: {both:.1f} s, {both / one:.1f} times one adjustment (aim 15), "
            f"{peak:.2f} GB (aim 1); moved points held {missed}, unmoved released {accused}",
            flush=True,
        )
