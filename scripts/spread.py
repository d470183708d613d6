"""How far the paper's statistical figures move with the seed. Run by `make tolerances`.

It rewrites data/spread.yaml, from which the scorecard takes its tolerances. No published value is
read: the authors' run is one more seed, so two of our own show how far theirs may lie from ours.
"""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import yaml

from edgeflow_cli.bundled import DATA
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.experiments.paper.claims import curve_gaps
from edgeflow_cli.experiments.paper.store import CITIES, SYNTHETIC
from edgeflow_cli.formats.writers.output import write_files
from edgeflow_cli.jobs.running.sweep import Sweep
from edgeflow_cli.jobs.running.sweep_pool import run_sweeps
from edgeflow_cli.methods.flows.spectrum import damped_inverse, singular_basis

SEEDS = 100
PAIRS = 0.998  # so that a sound run misses one of the 24 curves about once in twenty
HEADER = f"""\
# Written by scripts/spread.py from {SEEDS} seeds, which move ties, k-means starts and the signs of
# a synthetic flow's singular vectors.
#
# gap: the mean |difference in rho| that {100 * PAIRS:g} % of the pairs of seeds keep within.
# Each pair of numbers is the least and the greatest over the seeds.

"""


def seeded_sweeps(name: str) -> list[Sweep]:
    config = load_config(name, {"solver": "auto"})
    sweep = Experiment.of("active", config).sweep
    if config.synthetic is None:
        plan = {key: methods for key, methods in sweep.plan.items() if key != "random"}
        return [replace(sweep, plan=plan, seed=seed) for seed in range(SEEDS)]
    _, values, right = singular_basis(sweep.network)
    sizes = damped_inverse(values, config.synthetic.b, config.synthetic.epsilon)
    flows = np.random.default_rng(0).choice([-1, 1], (SEEDS, len(sizes))) * sizes @ right
    return [replace(sweep, truth=flow, seed=seed) for seed, flow in enumerate(flows)]


def extremes(values: pd.Series) -> list[float]:
    return [math.floor(1000 * values.min()) / 1000, math.ceil(1000 * values.max()) / 1000]


def usual_gap(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    whole, points = (
        [{c: run[c].to_numpy() for c in ("labeled", "rho")} for _, run in rows.groupby("seed")]
        for rows in (ours, theirs)
    )
    gaps = [curve_gaps(whole[a], points[b]).mean() for a, b in permutations(range(SEEDS), 2)]
    return math.ceil(1000 * np.quantile(gaps, PAIRS)) / 1000


def spread(name: str) -> dict[str, object]:
    runs = pd.concat(run_sweeps(seeded_sweeps(name), name), keys=range(SEEDS), names=["seed", ""])
    found: dict[str, object] = {}
    for (method, selection), rows in runs.groupby(["method", "selection"]):
        quoted = rows[(100 * rows["target_ratio"]).round() % 5 == 0]
        found[f"{method} {selection}"] = {
            "gap": usual_gap(rows, rows),
            "gap at the quoted points": usual_gap(rows, quoted),
            **{f"rho at {r}": extremes(rows["rho"][rows["target_ratio"] == r]) for r in (0.1, 0.4)},
        }
    means = runs[runs["method"] == "flowssl"].pivot_table("rho", "seed", "selection")
    return found | {"lead of rrqr": extremes(means.pop("rrqr") - means.max(axis=1))}


if __name__ == "__main__":
    spreads = {name: spread(name) for name in CITIES + SYNTHETIC}
    text = HEADER + yaml.safe_dump(spreads, default_flow_style=None, sort_keys=False)
    write_files({DATA / "spread.yaml": text.encode()})
