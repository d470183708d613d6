"""`auto` on real counts, and on simulated water and power flows. Part of `make bench-auto`."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measuring import Targets
from scoring import FIFTHS, Row, draws, score_methods

import edgeflow_cli as ef
from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.model.arrays import Floats, Mask

SHARED = Path(os.environ.get("EDGEFLOW_SHARED", "")).absolute()
EXACT = {
    "ky4": "water/ky4_hour0.csv",
    "Net3": "water/Net3_truth.csv",
    "ACTIVSg200": "power/ACTIVSg200_truth.csv",
    "ACTIVSg2000": "power/ACTIVSg2000_truth.csv",
}
CROSS_VALIDATED = {
    "la-traffic": {"features": "all", "nonnegative": True},
    "pypsa-power": {"features": "all"},
    "roanoke": {"nonnegative": True, "folds": 5},
}


def is_at_hand(parts: str) -> bool:
    """Whether the reference folder is, which these parts need."""
    if not (found := (SHARED / "field").is_dir()):
        print(f"Left out without EDGEFLOW_SHARED: {parts}.", file=sys.stderr)
    return found


def cross_validate(name: str) -> ef.Result:
    with warnings.catch_warnings(action="ignore", category=ef.EdgeflowWarning):
        return ef.evaluate(name, **CROSS_VALIDATED[name])  # type: ignore[arg-type]


def counts(targets: Targets) -> None:
    results = Parallel(n_jobs=-1)(map(delayed(cross_validate), CROSS_VALIDATED))
    bars = {"la-traffic": 0.0529, "pypsa-power": 0.023}
    for name, result in zip(CROSS_VALIDATED, results, strict=True):
        table = result.table.set_index("method")
        errors, what = table["percent_rmse"], "%RMSE"
        if name in bars:
            errors, what = (
                table["rmse"] / result.summary["largest_flow"],
                "RMSE over the largest flow",
            )
        for method in "mean", "trees", "flowssl":
            targets.note(f"{name}, {method}: {what}", errors[method])
        targets.at_most(
            f"{name}, auto: {what}",
            errors["auto"],
            *([bars[name]] if name in bars else [0.30, 0.25]),
        )
        targets.between(f"{name}, auto: coverage", table["coverage"]["auto"], 0.85, 0.95)


def _sampled(name: str, ratio: float) -> list[Row]:
    network, truth = ef.load(SHARED / "field" / EXACT[name])
    workspace, methods = Workspace(network), ["zerofill", "flowssl", "auto"]
    return [
        {"dataset": name, "ratio": ratio} | row
        for shown in draws(np.arange(network.m), ratio, 20)
        for row in score_methods(workspace, Evidence(truth), shown, methods)
    ]


def without_physics(targets: Targets) -> None:
    parts = Parallel(n_jobs=-1)(delayed(_sampled)(name, r) for name in EXACT for r in (0.1, 0.3))
    cells = pd.DataFrame([row for part in parts for row in part])
    cells = cells.groupby(["method", "dataset", "ratio"]).mean()
    for (name, ratio), ours in cells.loc["auto"].iterrows():
        where, theirs = f"{name} as a plain table, {ratio:.0%}", cells.loc["flowssl", name, ratio]
        targets.note(f"{where}, FlowSSL: ρ", theirs["rho"])
        targets.at_least(f"{where}, auto: ρ", ours["rho"], round(theirs["rho"], 3))
    judge_coverage(targets, "water and power as plain tables", cells.loc["auto"])


def judge_coverage(targets: Targets, where: str, cells: pd.DataFrame) -> None:
    for which in "min", "max":
        word = {"min": "least", "max": "most"}[which]
        targets.between(f"{where}: {word} coverage", cells["coverage"].agg(which), 0.85, 0.95)
        fifth = cells[FIFTHS].stack().agg(which)
        targets.between(f"{where}: {word} coverage of a fifth by size", fifth, 0.80, 0.97)


def _faults(path: str, ratio: float) -> tuple[list[bool], list[bool]]:
    """Whether each exact reading is marked, and whether each slip is.

    Slips go on well-checked links: those above the median, whose ends balance to a tenth of them.
    """
    network, truth = ef.load(SHARED / "field" / path)
    rng, workspace, clean, found = np.random.default_rng(0), Workspace(network), [], []

    def marked(readings: Floats) -> Mask:
        return np.asarray(auto(workspace, Evidence(readings), Settings()).suspect)

    for shown in draws(np.arange(network.m), ratio, 5):
        evidence = Evidence(truth).showing(shown)
        clean += marked(evidence.readings)[shown].tolist()
        regions = Regions.of(network, evidence)
        ends = np.array([regions.network.tail, regions.network.head])
        checks = ~regions.open[ends] & (np.abs(regions.imbalance[ends]) < np.abs(truth) / 10)
        large = np.abs(truth) > np.median(np.abs(truth))
        checked = np.flatnonzero(checks.all(axis=0) & (ends[0] != ends[1]) & large)
        for edge in rng.permutation(checked)[:6]:
            readings = evidence.readings.copy()
            readings[edge] *= rng.choice([-1, 10])
            found.append(marked(readings)[edge])
    return clean, found


def suspects(targets: Targets) -> None:
    work = [(path, ratio) for path in EXACT.values() for ratio in (0.3, 0.6, 0.8, 1.0)]
    parts = Parallel(n_jobs=-1)(delayed(_faults)(*each) for each in work)
    clean, found = (np.concatenate(kind) for kind in zip(*parts, strict=True))
    targets.at_most("exact readings marked suspect, per 1,000", 1000 * clean.mean(), 1)
    targets.at_least("sign flips and tenfold slips found on well-checked links", found.mean(), 0.9)
