"""`auto` on other people's networks, from their files as they are. Part of `make bench-auto`."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from field import SHARED
from joblib import Parallel, delayed
from measuring import Targets

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.jobs.surveying.series import SeriesView, readings_grid
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.scores import held_out_scores

FIELD = SHARED / "field"
SEEDS = 3
ROADS: dict[str, dict[str, Any]] = {
    "Roanoke": {"network": "roanoke", "nonnegative": True},
    "Salt Lake": {"network": FIELD / "saltlake/roads.gpkg", "two_way": True, "snap": 5},
    "Fresno": {
        "network": FIELD / "fresno/links.csv",
        "nodes": FIELD / "fresno/nodes.csv",
        "nonnegative": True,
    },
    "Solent": {"network": FIELD / "solent/roads.gpkg", "two_way": True},
    "Lehi": {
        "network": FIELD / "lehi/roads.gpkg",
        "counts": FIELD / "lehi/counts.csv",
        "two_way": True,
        "combine": "mean",
        "snap": 30,
    },
}
WITH_A_MODEL = "Salt Lake", "Fresno", "Lehi"
# A model, its meters and its true flows.
PLANTS = {
    **{
        f"L-Town, {day}": ("ltown", "L-TOWN.inp", f"{day}_meters.csv", f"{day}_true_flows.csv")
        for day in ("jan", "jun", "oct")
    },
    **{
        f"RTS-GMLC, {n} meters": ("rts-gmlc", "RTS_GMLC.m", f"meters_{n}.csv", "true_flows.csv")
        for n in (12, 36)
    },
}
JAPAN = {"one day": 48, "two days": 96, "a week": 336}


def evaluated(seeds: int, **how: Any) -> pd.DataFrame:
    """Each method's scores on five folds, as the mean over seeds."""
    with warnings.catch_warnings(action="ignore", category=ef.EdgeflowWarning):
        tables = [ef.evaluate(**how, folds=5, seed=seed, jobs=1).table for seed in range(seeds)]
    return pd.concat(tables).groupby("method", sort=False).mean()


def report(targets: Targets, where: str, scores: pd.DataFrame, score: str) -> None:
    for method, error in scores[score].items():
        targets.note(f"{where}, {method}: {score}", error)
    targets.note(f"{where}, auto: coverage", scores["coverage"]["auto"])


def roads(targets: Targets) -> None:
    work = {name: how | {"methods": "trees,auto"} for name, how in ROADS.items()}
    for name in WITH_A_MODEL:
        work[f"{name} with its model"] = ROADS[name] | {"methods": "physics,auto", "prior": "model"}
    tables = Parallel(-1)(delayed(evaluated)(SEEDS, **how) for how in work.values())
    for name, scores in zip(work, tables, strict=True):
        report(targets, name, scores, "percent_rmse")
    ratios = [t["percent_rmse"]["auto"] / t["percent_rmse"]["trees"] for t in tables[: len(ROADS)]]
    targets.note("roads: geometric mean of auto over trees", np.exp(np.log(ratios).mean()))


def _plant(folder: str, *files: str) -> pd.DataFrame:
    """Scores on the links that have no meter, at every time."""
    model, meters, true_flows = (FIELD / folder / name for name in files)
    scores = {}
    for method in "physics", "wls", "auto":
        with warnings.catch_warnings(action="ignore", category=ef.EdgeflowWarning):
            survey = Inputs(model, counts=meters, physics="auto").load()
            filled = SeriesView.of(survey, method).fill(method, Settings()).filled
        truth = pd.read_csv(true_flows)[survey.links.id].to_numpy()
        hidden = np.isnan(readings_grid(survey))
        grids = truth, filled.flow, filled.lower, filled.upper
        scores[method] = held_out_scores(*(grid[hidden] for grid in grids))
    return pd.DataFrame(scores).T


def plants(targets: Targets) -> None:
    tables = Parallel(-1)(delayed(_plant)(*files) for files in PLANTS.values())
    for name, scores in zip(PLANTS, tables, strict=True):
        report(targets, name, scores, "relative_error")


def japan(targets: Targets) -> None:
    week, lines = pd.read_csv(FIELD / "japan/week.csv"), FIELD / "japan/lines.csv"
    how = {"network": lines, "split": "outage", "methods": "interpolation,regression,auto"}
    tables = Parallel(-1)(delayed(evaluated)(1, counts=week[:n], **how) for n in JAPAN.values())
    for name, scores in zip(JAPAN, tables, strict=True):
        report(targets, f"Japan, {name}", scores, "relative_error")
