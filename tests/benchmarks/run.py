"""The benchmarks. Each case runs in a process of its own, so that its peak memory is its own."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import conftest  # noqa: F401
from benchmarks.campaigns import geometry, gross
from benchmarks.closures import closures
from benchmarks.monitoring import epochs, movements, one_large
from benchmarks.shapes import SHAPES, write_tables

from support.networks import ROOT, SHARED, mesh, scattered, with_blunders
from trigpoint.solver.design.optimiser import optimise
from trigpoint.solver.design.sights import Site
from trigpoint.solver.network.model import Kind
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.progress import checkpoint, watched
from trigpoint.solver.reading import sources
from trigpoint.solver.sheets.results import result_sheets
from trigpoint.solver.sparse.machine import BlasThreads
from trigpoint.solver.tools import job


def timed(work, repeats=1):
    """The value, and the shortest time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return value, min(times)


def by_phase(work):
    seconds, current = Counter(), ["start values", time.perf_counter()]

    def on_phase(name):
        seconds[current[0]] += time.perf_counter() - current[1]
        current[:] = name, time.perf_counter()

    with watched(lambda: False, on_phase):
        value = work()
        checkpoint("writing")
    return value, seconds


def peak():
    """In GB. `getrusage` would count the parent process too."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def cholmod_seconds(result):
    """Ordering and factoring the same normal matrix once, with the thread count that suits CHOLMOD best."""
    import cvxopt
    import cvxopt.cholmod
    from scipy import sparse

    design, weights = result.solution.cofactors.design, result.solution.cofactors.weights.diagonal
    rows = np.broadcast_to(np.arange(len(weights)), design.columns.shape)
    matrix = sparse.csr_matrix(
        ((design.coefficients * np.sqrt(weights)).ravel(), (rows.ravel(), design.columns.ravel())),
        (len(weights), design.size + 1),
    )[:, :-1]
    lower = sparse.tril(matrix.T @ matrix).tocoo()
    normal = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int))

    def factor():
        cvxopt.cholmod.numeric(normal, cvxopt.cholmod.symbolic(normal))

    with BlasThreads():
        single = timed(factor)[1]
    return min(single, timed(factor)[1])


def one_shape(name, count):
    baseline = peak()
    network = SHAPES[name](count)
    result, seconds = by_phase(lambda: job.adjust(network, Settings()))
    if (
        result.left_out
        or abs(result.sigma_ratio - 1) > 0.05
        or abs(result.redundancy.sum() - result.dof) > 1e-4 * result.dof
    ):
        raise SystemExit(f"{name}: the result is wrong: {result.sigma_ratio}, {result.warnings[:2]}")
    figures = {"seconds": sum(seconds.values()), "phases": seconds, "peak": peak(), "used": peak() - baseline}
    if name == "mesh" and count <= 100_000:
        figures.update(sheets=timed(lambda: result_sheets(result))[1], cholmod=cholmod_seconds(result))
    print(json.dumps(figures))


def in_process(name, count):
    return json.loads(
        subprocess.run([sys.executable, __file__, "--one", name, str(count)], stdout=subprocess.PIPE, check=True).stdout
    )


def phases():
    found = in_process("mesh", 100_000)
    print(
        "mesh of 100,000 points: " + ", ".join(f"{name} {seconds:.2f} s" for name, seconds in found["phases"].items())
    )
    print(
        f"  whole {found['seconds']:.1f} s, CHOLMOD {found['cholmod']:.2f} s, ratio {found['seconds'] / found['cholmod']:.2f} (aim 4); peak {found['peak']:.2f} GB (aim 2)"
    )
    print(f"  columns and shapes of the three layers {found['sheets']:.1f} s")


def command():
    with tempfile.TemporaryDirectory() as folder:
        files = write_tables(SHAPES["mesh"](40_000), Path(folder))
        reading = timed(lambda: sources.load(files, Settings(angle_unit="gon")))[1]
        Path(folder, "trigpoint").symlink_to(ROOT)
        arguments = [
            sys.executable,
            "-m",
            "trigpoint",
            "adjust",
            *files,
            "--angle-unit",
            "gon",
            "--json",
            "result.json",
        ]
        whole = timed(lambda: subprocess.run(arguments, cwd=folder, check=True, capture_output=True))[1]
    cholmod = in_process("mesh", 40_000)["cholmod"]
    print(
        f"command on 40,000 points, CSV to JSON: {whole:.1f} s (reading {reading:.1f} s), CHOLMOD {cholmod:.2f} s, ratio {whole / cholmod:.1f} (aim 10)"
    )


def shapes():
    for name in SHAPES:
        small, large = (in_process(name, count) for count in (10_000, 100_000))
        growth = f"time × {large['seconds'] / small['seconds']:.1f} (aim 20), memory × {large['used'] / small['used']:.1f} (aim 15)"
        print(f"{name}: {small['seconds']:.2f} s to {large['seconds']:.1f} s, {large['peak']:.2f} GB; {growth}")


def million():
    found = in_process("mesh", 1_000_000)
    print(f"mesh of 1,000,000 points: {found['seconds']:.0f} s, peak {found['peak']:.1f} GB (aim 16)")


def tools():
    distances = mesh(50, kinds=(Kind.DISTANCE,))[0]
    conditions, coordinates = (
        timed(lambda method=method: job.adjust(distances, Settings(method=method)), 3)[1]
        for method in ("conditions", "coordinates")
    )
    print(
        f"2,500 points by conditions {conditions:.2f} s, by coordinates {coordinates:.2f} s, ratio {conditions / coordinates:.1f} (aim 10)"
    )
    clean = mesh(100)[0]
    spoilt = with_blunders(clean, np.arange(20) * 4000, 20 * clean.observations.sd[np.arange(20) * 4000])
    (result, snooping), plain = (
        timed(lambda: job.adjust(spoilt, Settings(snoop=True))),
        timed(lambda: job.adjust(clean, Settings()))[1],
    )
    print(f"snooping {len(result.blunders)} blunders in 10,000 points: {snooping / plain:.1f} times one adjustment")
    plan = scattered(100, 0, fixed=8)[0].keeping(np.zeros(0, int))
    proposal, seconds = timed(lambda: optimise(plan, Settings(tolerance_mm=10), Site()))
    print(f"optimiser on 100 points: {seconds:.1f} s, {proposal.setups} set-ups, {proposal.sights} sights")
    if SHARED.is_dir():
        files = [SHARED / "gama" / f"railway-survey{twin}.gkf" for twin in ("", "-with-aproximate-xy")]
        bare, given = (
            timed(lambda file=file: job.adjust(sources.load([file], Settings())[0], Settings()), 3)[1] for file in files
        )
        print(f"railway survey without coordinates {bare:.2f} s, with {given:.2f} s, ratio {bare / given:.2f} (aim 3)")


def window():
    subprocess.run([sys.executable, Path(__file__).with_name("window.py")], check=True)


if __name__ == "__main__":
    usual = (phases, command, shapes, tools, epochs, window)
    cases = {each.__name__: each for each in (*usual, million, geometry, gross, closures, movements)}
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description="Without names: the first six.")
    parser.add_argument("names", nargs="*", help=", ".join(cases))
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--epochs", help=argparse.SUPPRESS)
    chosen = parser.parse_args()
    if chosen.one:
        one_shape(chosen.one[0], int(chosen.one[1]))
    elif chosen.epochs:
        one_large(chosen.epochs, peak)
    else:
        for name in chosen.names or list(cases)[: len(usual)]:
            cases[name]()
