"""edgeflow against the plain SciPy way and its own release, as ratios from one run.

Run by `make bench`. Usage: python scripts/speed.py [PART]...
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import against_release
import numpy as np
from field import SHARED, is_at_hand
from gallery import GALLERY, hide, road_like
from measuring import EDGEFLOW, Targets, run_measured, timed, write_links
from scipy import linalg
from scipy.sparse.linalg import lsqr

from edgeflow_cli.bundled import DATA
from edgeflow_cli.datasets.networks import load
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.jobs.running.sweep import COLUMNS, Sweep, label_count
from edgeflow_cli.methods.estimators.paper import flowssl
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.flows.hodge import hodge_parts
from edgeflow_cli.methods.flows.spectrum import filtered_noise
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request, Settings
from edgeflow_cli.methods.registry import SELECTORS, auto
from edgeflow_cli.methods.scores import pearson
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

MILLION = 1_000_000
# The figures that miss their bars, as docs/performance.md says, with room for a busy machine.
KNOWN_LIMITS = {
    "95-ratio sweep, winnipeg: speed-up": 15.0,
    "95-ratio sweep, powergrid: speed-up": 15.0,
    "95-ratio sweep, chicago-regional: speed-up": 7.0,
    "`infer`, Roanoke: time over eb6a477's": 1.15,
}


def plain_flowssl(network: Network, readings: Floats) -> Floats:
    incidence, free, flow = network.incidence, np.isnan(readings), np.nan_to_num(readings)
    flow[free] = lsqr(incidence[:, free], -(incidence @ flow), 0.1, atol=1e-8, btol=1e-8)[0]
    return flow


def plain_sweep(sweep: Sweep, order: np.ndarray) -> list[float]:
    shown = (order[: label_count(ratio, len(order))] for ratio in sweep.ratios)
    flows = (plain_flowssl(sweep.network, Evidence(sweep.truth).showing(s).readings) for s in shown)
    return [pearson(sweep.truth, flow) for flow in flows]


def our_flowssl(network: Network, readings: Floats) -> Floats:
    return flowssl(Workspace(network), Evidence(readings), Settings()).flow


def rank(selection: str, network: Network) -> np.ndarray:
    request = Request(network.m, Evidence(np.full(network.m, np.nan)))
    return SELECTORS[selection](Workspace(network), request).order


def sweeps(targets: Targets) -> None:
    gaps = []
    for name in "winnipeg", "powergrid", "chicago-regional":
        sweep = Experiment.of("ssl", load_config(name, {"solver": "auto"})).sweep
        sweep = replace(sweep, plan={"random": ["flowssl"]})
        plain, expected = timed(partial(plain_sweep, sweep, rank("random", sweep.network)))
        ours, rows = timed(partial(sweep.run, "random", range(1)))
        gaps.append(
            np.abs(np.subtract([row[COLUMNS.index("rho")] for row in rows], expected)).max()
        )
        targets.at_least(f"95-ratio sweep, {name}: speed-up", plain / ours, 20, aim=50)
    targets.at_most("95-ratio sweeps: largest difference in ρ", max(gaps), 1e-6)


def solves(targets: Targets) -> None:
    gaps = []
    for name, build in GALLERY.items():
        network = build(MILLION)
        truth = np.random.default_rng(0).normal(size=network.m)
        for share in 0.1, 0.4:
            readings = hide(truth, share)
            plain, expected = timed(partial(plain_flowssl, network, readings), 2)
            ours, flow = timed(partial(our_flowssl, network, readings), 2)
            gaps.append(abs(pearson(truth, flow) - pearson(truth, expected)))
            what = f"one solve, 1M edges, {name}, {share:.0%} labelled: speed-up"
            targets.at_least(what, plain / ours, 1.5, aim=5)
    targets.at_most("1M-edge solves: largest difference in ρ", max(gaps), 1e-6)


def command(targets: Targets) -> None:
    network = road_like(MILLION)
    readings = hide(np.random.default_rng(0).normal(size=network.m), 0.4)
    with tempfile.TemporaryDirectory() as folder:
        links = write_links(Path(folder, "links.csv"), network, readings)
        bare = sys.executable, Path(__file__).with_name("bare_infer.py"), links
        infer = *EDGEFLOW, "infer", links, "--method", "flowssl", "--out", "-"
        (plain, _), (ours, peak) = (min(run_measured(*c) for _ in range(3)) for c in (bare, infer))
    targets.at_least("`infer` on a 1M-row CSV: speed-up", plain / ours, 1, aim=2)
    targets.at_most("`infer` on a 1M-row CSV: peak MB", peak, 1500)


def rrqr(targets: Targets) -> None:
    network = load("powergrid").network

    def dense() -> Any:
        # The transpose, because LAPACK's SVD of this matrix fails on some builds.
        cycles = linalg.svd(network.incidence.toarray().T)[0][:, -network.cycles :]
        return linalg.qr(cycles.T, mode="r", pivoting=True)

    speed_up = timed(dense, 1)[0] / timed(partial(rank, "rrqr", network))[0]
    targets.at_least("RRQR, powergrid: speed-up", speed_up, 30, aim=100)
    active = "active --config chicago-regional --selections rrqr --jobs 1 --out -"
    targets.at_most(
        "RRQR, chicago-regional: peak MB", run_measured(*EDGEFLOW, *active.split())[1], 500
    )


SCALED: dict[str, Callable[[Network], object]] = {
    "bisection": partial(rank, "rb"),
    "decompose": lambda network: hodge_parts(Workspace(network), np.sin(np.arange(network.m))),
    "SVD-free synth": lambda network: filtered_noise(network, 0.02, 0.1, seed=0),
}


def scaling(targets: Targets) -> None:
    """Time is of the numerics alone, since start-up and files would flatter the ratio."""
    for name, job in SCALED.items():
        seconds, memory = [], []
        for edges in MILLION // 10, MILLION:
            built = road_like(edges)
            seconds.append(timed(lambda: job(replace(built)), 2)[0])  # noqa: B023
            memory.append(peak_memory(name, edges))
        targets.at_most(f"{name}, 100k → 1M edges: time ratio", seconds[1] / seconds[0], 20, aim=12)
        targets.at_most(f"{name}, 100k → 1M edges: memory ratio", memory[1] / memory[0], 12)


def peak_memory(job: str, edges: int) -> float:
    """The peak memory of a process that runs only this job."""
    setup = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import speed"
    return run_measured(
        sys.executable, "-c", f"{setup}; speed.SCALED[{job!r}](speed.road_like({edges}))"
    )[1]


def auto_scaling(targets: Targets) -> None:
    numerics, commands = [], []
    for edges in MILLION // 10, MILLION:
        built = road_like(edges)
        evidence = Evidence(hide(filtered_noise(built, 0.02, 0.1, seed=0), 0.4))
        seconds, found = timed(lambda: auto(Workspace(replace(built)), evidence, Settings()), 2)  # noqa: B023
        if "lambda" in found.fitted:
            sys.exit(f"auto gave up its full model on {edges:,} edges")
        with tempfile.TemporaryDirectory() as folder:
            links = write_links(Path(folder, "links.csv"), built, evidence.readings)
            commands.append(run_measured(*EDGEFLOW, "infer", links, "--out", folder))
        numerics.append(seconds)
    (small, _), (large, peak) = commands
    targets.at_most("auto, 100k → 1M edges: time ratio", numerics[1] / numerics[0], 15, aim=12)
    targets.at_most("`infer`, 100k → 1M edges: time ratio", large / small, 15, aim=12)
    targets.at_most("`infer`, 1M edges: peak MB", peak, 8000)


def telemetry(targets: Targets) -> None:
    if not is_at_hand("L-Town's week"):
        return
    town = SHARED / "field/ltown"
    header, *rows = (town / "published_week_flows.csv").read_text().splitlines(keepends=True)
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for days in 1, 7:
            Path(folder, "read.csv").write_text("".join([header, *rows[: len(rows) * days // 7]]))
            files = "--counts", Path(folder, "read.csv"), "--sensors", town / "sensors.csv"
            seconds.append(
                run_measured(*EDGEFLOW, "infer", town / "L-TOWN.inp", *files, "--out", folder)[0]
            )
    targets.at_most("`infer` on L-Town, a day → a week: time ratio", seconds[1] / seconds[0], 8)


def startup(targets: Targets) -> None:
    town = DATA / "examples/town.csv", "--nodes", DATA / "examples/town_nodes.csv", "--nonnegative"
    with tempfile.TemporaryDirectory() as folder:
        infer = partial(run_measured, *EDGEFLOW, "infer", *town, "--out", folder)
        first = min(
            infer(NUMBA_CACHE_DIR=f"{folder}/{run}", MPLCONFIGDIR=f"{folder}/{run}")[0]
            for run in range(3)
        )
        run_measured(*EDGEFLOW, "evaluate", *town, "--out", folder)
        later = min(infer()[0] for _ in range(3))
    targets.at_most("the first `infer` on the town, over a later one", first / later, 2, aim=1.2)
    traced = [sys.executable, "-X", "importtime", *EDGEFLOW[1:], "--help"]
    log = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
    heavy = sum(f" {name}\n" in log for name in ("numpy", "pandas", "matplotlib"))
    targets.at_most("`edgeflow --help`: heavy libraries imported", heavy, 0)


if __name__ == "__main__":
    released = (
        against_release.latest,
        against_release.infer,
        against_release.evaluate,
        against_release.reproduce,
    )
    ours = auto_scaling, telemetry, sweeps, solves, command, rrqr, scaling, startup
    parts = {part.__name__: part for part in (*released, *ours)}
    results = Targets(KNOWN_LIMITS)
    for chosen in sys.argv[1:] or parts:
        parts[chosen](results)
    sys.exit(results.status)
