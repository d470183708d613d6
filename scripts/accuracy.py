"""How well `auto` does, with the same settings on every network. Run by `make bench-auto`.

Usage: python scripts/accuracy.py [RESULTS [PART]...]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import field
import numpy as np
import other_data
import pandas as pd
import physical
import plans
import series
from gallery import hide, road_like
from joblib import Parallel, delayed
from measuring import EDGEFLOW, Targets, run_measured, write_links
from scoring import FIFTHS, Row, score_methods

from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.experiments.paper.store import ALL, CITIES
from edgeflow_cli.figures.accuracy import accuracy_figure
from edgeflow_cli.figures.style import render
from edgeflow_cli.formats.writers.output import csv_bytes, write_files
from edgeflow_cli.jobs.running.sweep import Sweep, label_count
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.flows.spectrum import filtered_noise
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request
from edgeflow_cli.methods.registry import SELECTORS

RATIOS = 0.1, 0.2, 0.4
DRAWS = 20
PLACEMENTS = 5
UNTUNED = "chicago-regional"  # played no part in choosing auto's settings
# The figures that miss their bars, as docs/accuracy.md says. Each is held to about what it is.
KNOWN_LIMITS = {
    "eleven networks: most coverage of a fifth by size": 0.995,
    "pypsa-power, auto: coverage": 0.99,
    "water and power as plain tables: least coverage": 0.835,
    "water and power as plain tables: least coverage of a fifth by size": 0.74,
    "water and power as plain tables: most coverage of a fifth by size": 0.99,
    "ACTIVSg200, reactances, 10%, auto: relative_error": 0.96,
    "ACTIVSg2000, reactances, 10%, auto: relative_error": 0.335,
    "RTS-GMLC, 36 meters, auto: coverage": 0.97,
    "ACTIVSg200, place: RMSE": 6.7,
    "england-srn, 10 sensors, place: RMSE": 6.7,
}


def score(sweep: Sweep, selection: str, methods: list[str], trials: int) -> list[Row]:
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
            key = {"dataset": sweep.dataset, "selection": selection, "ratio": ratio}
            shown = order[: label_count(ratio, len(truth))]
            rows += [key | row for row in score_methods(workspace, Evidence(truth), shown, methods)]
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
    cells = trials.groupby(keys, sort=False, as_index=False).mean()
    return cells[[*keys, "rho", "rho_all", "relative_error", "coverage", *FIFTHS]].round(4)


def judge_cells(cells: pd.DataFrame, targets: Targets) -> None:
    """The bars on the paper's score are 0.01 below the figures of commit 1a96733."""
    wide = cells.pivot(index=["dataset", "ratio"], columns=["method", "selection"])
    bars = {
        ("flowssl", "random"): None,
        ("auto", "random"): 0.743,
        ("flowssl", "rb"): None,
        ("auto", "rb"): 0.782,
        ("auto", "auto at once"): 0.798,
        ("auto", "auto"): 0.838,
    }
    for curve, bar in bars.items():
        what, cities = "cities, {1} labels, {0}".format(*curve), wide.loc[list(CITIES)].mean()
        targets.note(f"{what}: ρ", cities["rho", *curve])
        if bar:
            targets.at_least(f"{what}: ρ over all links", cities["rho_all", *curve], bar)
    rho = wide["rho_all"]
    targets.at_least(
        "chicago at 10 %, auto: ρ over all links", rho["auto", "random"]["chicago", 0.1], 0.698
    )
    lead = rho["auto", "random"] - np.maximum(rho["flowssl", "random"], rho["zerofill", "random"])
    what = "least lead over FlowSSL and ZeroFill in ρ over all links"
    targets.at_least(f"ten networks: {what}", lead.loc[list(ALL)].min(), -0.0155)
    targets.at_least(f"{UNTUNED}: {what}", lead[UNTUNED].min(), 0.017)
    random = cells.query("method == 'auto' and selection == 'random'")
    field.judge_coverage(targets, "eleven networks", random)
    placed = cells.query("selection == 'auto'")["coverage"]
    targets.note("cities, after auto placement: coverage", placed.mean())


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


def paper_networks(targets: Targets, results: Path) -> None:
    sweeps = {name: Experiment.of("ssl", load_config(name)).sweep for name in (*ALL, UNTUNED)}
    cells = measure_cells(sweeps)
    judge_cells(cells, targets)
    judge_memory(sweeps[UNTUNED], targets)
    picture = render(accuracy_figure, cells, dpi=200)
    write_files(
        {results / "auto/accuracy.csv": csv_bytes(cells), results / "auto/accuracy.png": picture}
    )


def main(results: str = "results", *chosen: str) -> int:
    parts = {
        "paper": partial(paper_networks, results=Path(results)),
        "counts": field.counts,
        "a_year": series.a_year,
        "large_models": physical.large_models,
    }
    on_files = {
        part.__name__: part
        for part in (
            field.without_physics,
            field.suspects,
            physical.physics,
            physical.wrong_models,
            series.over_time,
            other_data.roads,
            other_data.plants,
            other_data.japan,
            plans.with_physics,
            plans.on_real_counts,
            plans.from_history,
        )
    }
    if not field.is_at_hand(", ".join(on_files)):
        on_files = {}
    targets = Targets(KNOWN_LIMITS)
    for name, part in (parts | on_files).items():
        if name in chosen or not chosen:
            part(targets)  # type: ignore[operator]
    return targets.status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
