"""How well `auto` does, with the same settings on every network. Run by `make bench-auto`.

Usage: python scripts/accuracy.py [RESULTS]
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from gallery import hide, road_like
from joblib import Parallel, delayed
from measuring import EDGEFLOW, Targets, run_measured, write_links

import edgeflow_cli
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.experiments.paper.store import ALL, CITIES
from edgeflow_cli.figures.accuracy import accuracy_figure
from edgeflow_cli.figures.style import render
from edgeflow_cli.formats.writers.output import csv_bytes, write_files
from edgeflow_cli.jobs.sweep import Sweep, label_count
from edgeflow_cli.methods.flows.spectrum import filtered_noise
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Evidence, Request, Settings
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS
from edgeflow_cli.methods.scores import pearson

RATIOS = 0.1, 0.2, 0.4
DRAWS = 20
PLACEMENTS = 5
UNTUNED = "chicago-regional"  # played no part in choosing auto's settings


def score(sweep: Sweep, selection: str, methods: list[str], trials: int) -> list[dict[str, Any]]:
    """Seeded trials from 1, each with exactly the budget."""
    workspace, truth, rows = Workspace(sweep.network), sweep.truth, []
    budget = label_count(max(RATIOS), len(truth))
    for trial in range(1, trials + 1):
        if selection == "auto at once":
            blind = Request(budget, Evidence(np.full(len(truth), np.nan)), trial=trial)
            order = SELECTORS["auto"](workspace, blind).order
        else:
            order = sweep.rank(workspace, selection, trial, budget).order
        for ratio in RATIOS:
            evidence = Evidence(truth).showing(order[: label_count(ratio, len(truth))])
            for method in methods:
                found = ESTIMATORS[method](workspace, evidence, Settings())
                row = {"dataset": sweep.dataset, "method": method, "selection": selection}
                scores = {"ratio": ratio, "rho": pearson(truth, found.flow)}
                if found.lower is not None and found.upper is not None:
                    inside = (found.lower <= truth) & (truth <= found.upper)
                    scores["coverage"] = inside[~evidence.measured].mean()
                rows.append(row | scores)
    return rows


def measure_cells(sweeps: dict[str, Sweep]) -> pd.DataFrame:
    everything = ["zerofill", "flowssl", "auto"]
    tasks = [
        (UNTUNED, "random", everything, 3),
        *((name, "random", everything, DRAWS) for name in ALL),
    ]
    for name in CITIES:
        tasks.append((name, "rb", ["flowssl", "auto"], PLACEMENTS))
        tasks += [(name, selection, ["auto"], PLACEMENTS) for selection in ("auto at once", "auto")]
    parts = Parallel(n_jobs=-1)(delayed(score)(sweeps[name], *rest) for name, *rest in tasks)
    trials = pd.DataFrame([row for part in parts for row in part])
    keys = ["dataset", "method", "selection", "ratio"]
    return trials.groupby(keys, sort=False, as_index=False).mean().round(6)


def judge_cells(cells: pd.DataFrame, targets: Targets) -> None:
    rho = cells.pivot(index=["dataset", "ratio"], columns=["method", "selection"], values="rho")
    cities, ours = rho.loc[list(CITIES)].mean(), rho["auto", "random"]
    targets.note("cities, random labels, FlowSSL: mean ρ", cities["flowssl", "random"])
    targets.at_least("cities, random labels, auto: mean ρ", cities["auto", "random"], 0.72)
    targets.at_least("chicago at 10 %, auto: ρ", ours["chicago", 0.1], 0.70)
    lead = ours - np.maximum(rho["flowssl", "random"], rho["zerofill", "random"])
    what = "least lead over the better of FlowSSL and ZeroFill"
    targets.at_least(f"ten networks: {what}", lead.loc[list(ALL)].min(), -0.03)
    targets.note(f"{UNTUNED}: {what}", lead[UNTUNED].min())
    coverage = cells.query("method == 'auto' and selection == 'random'").set_index("dataset")
    by_city = coverage["coverage"].loc[list(CITIES)]
    targets.at_least("90 % intervals: least coverage of a city and ratio", by_city.min(), 0.85)
    targets.at_most("90 % intervals: most coverage of a city and ratio", by_city.max(), 0.96)
    targets.note(f"90 % intervals: coverage on {UNTUNED}", coverage["coverage"][UNTUNED].mean())
    placed = cells.query("selection == 'auto'")["coverage"]
    targets.note("90 % intervals: coverage on the cities after auto placement", placed.mean())
    targets.note("cities, bisection, FlowSSL: mean ρ", cities["flowssl", "rb"])
    targets.note("cities, bisection, auto: mean ρ", cities["auto", "rb"])
    for selection, how in ("auto at once", "at once"), ("auto", "in rounds"):
        what = f"cities, auto placement {how}, auto: mean ρ"
        targets.at_least(what, cities["auto", selection], 0.75, aim=0.80)


def judge_los_angeles(targets: Targets) -> None:
    result = edgeflow_cli.evaluate(
        "la-traffic", methods=["flowssl", "auto"], features="all", nonnegative=True
    )
    errors = result.summary["rmse_over_largest_flow"]
    targets.note("Los Angeles, FlowSSL: RMSE over the largest flow", errors["flowssl"])
    targets.at_most("Los Angeles, auto: RMSE over the largest flow", errors["auto"], 0.054, 0.050)


def judge_memory(regional: Sweep, targets: Targets) -> None:
    roads = road_like(100_000)
    cases = {
        regional.dataset: (regional.network, regional.truth),
        "100,000 road-like edges": (roads, filtered_noise(roads, 0.02, 0.1, seed=0)),
    }
    for name, (network, flow) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            links = write_links(Path(folder, "links.csv"), network, hide(flow, 0.4))
            _, megabytes = run_measured(*EDGEFLOW, "infer", links, "--out", folder)
            if pd.read_csv(Path(folder, "infer.csv"))["lower"].isna().any():
                sys.exit(f"{name}: infer gave no intervals")
        targets.at_most(f"`infer` with intervals, {name}: peak MB", megabytes, 2000)


def main(results: Path) -> int:
    sweeps = {name: Experiment.of("ssl", load_config(name)).sweep for name in (*ALL, UNTUNED)}
    cells, targets = measure_cells(sweeps), Targets()
    judge_cells(cells, targets)
    judge_los_angeles(targets)
    judge_memory(sweeps[UNTUNED], targets)
    picture = render(accuracy_figure, cells, dpi=200)
    write_files(
        {results / "auto/accuracy.csv": csv_bytes(cells), results / "auto/accuracy.png": picture}
    )
    return targets.status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "results")))
