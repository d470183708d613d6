"""`auto` on other people's networks, from their files as they are. Part of `make bench-auto`."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from field import SHARED
from joblib import Parallel, delayed
from measuring import Targets

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.jobs.surveying.series import SeriesView
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.turning import turns_of
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.scores import held_out_scores
from edgeflow_cli.model.survey import Survey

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
WITH_A_MODEL = {"Salt Lake": (0.31, 0.28), "Fresno": (), "Lehi": (0.5, 0.42)}  # the bar and the aim
DAYS = "jan", "jun", "oct"
# For each set of readings, the bar and the aim.
L_TOWN = {"meters and level": (0.22, 0.2), "loggers": (0.16, 0.11), "offset loggers": (0.2, 0.15)}
RTS = {12: (0.29, 0.24), 36: (0.12, 0.09)}
MADE_UP_DAY = Path(__file__).parents[1] / "tests/cases/one-day-many-links/make.py"
OUTAGES = {
    "a made-up day": (0.6, 0.4),
    "Japan, one day": (0.93, 0.8),
    "Japan, two days": (0.75, 0.65),
    "Japan, a week": (0.75, 0.65),
}


def evaluated(seeds: int, **how: Any) -> pd.DataFrame:
    """Each method's scores on five folds, as the mean over seeds."""
    with warnings.catch_warnings(action="ignore", category=ef.EdgeflowWarning):
        tables = [ef.evaluate(**how, folds=5, seed=seed, jobs=1).table for seed in range(seeds)]
    return pd.concat(tables).groupby("method", sort=False).mean()


def report(
    targets: Targets, where: str, scores: pd.DataFrame, score: str, judged: bool = False
) -> None:
    for method, error in scores[score].items():
        targets.note(f"{where}, {method}: {score}", error)
    coverage = f"{where}, auto: coverage", scores["coverage"]["auto"]
    if judged:
        targets.between(*coverage, 0.85, 0.95)
    else:
        targets.note(*coverage)


def roads(targets: Targets) -> None:
    for split, seeds, bar, aim in ("site", SEEDS, 0.98, 0.9), ("region", 1, 1.0, 0.92):
        how = {"methods": "trees,auto", "split": split}
        tables = Parallel(-1)(
            delayed(evaluated)(seeds, **county, **how) for county in ROADS.values()
        )
        ratios = [
            table["percent_rmse"]["auto"] / table["percent_rmse"]["trees"] for table in tables
        ]
        for name, scores in zip(ROADS, tables, strict=True):
            report(targets, f"{name} by {split}", scores, "percent_rmse", split == "site")
        what = f"roads by {split}, auto over trees"
        targets.at_most(f"{what}: geometric mean", np.exp(np.log(ratios).mean()), bar, aim)
        if split == "site":
            targets.at_most(f"{what}: worst", max(ratios), 1.08)
    how = {"methods": "physics,trees,auto", "prior": "model"}
    tables = Parallel(-1)(delayed(evaluated)(SEEDS, **ROADS[name], **how) for name in WITH_A_MODEL)
    for (name, bars), scores in zip(WITH_A_MODEL.items(), tables, strict=True):
        report(targets, f"{name} with its model", scores, "percent_rmse", True)
        if bars:
            targets.at_most(f"{name} with its model", scores["percent_rmse"]["auto"], *bars)
    _uncounted_classes(targets)
    _jumps(targets)


def loaded(name: str, **more: Any) -> tuple[Survey, Workspace, Evidence]:
    with warnings.catch_warnings(action="ignore", category=ef.EdgeflowWarning):
        survey = Inputs(**ROADS[name], physics="auto", **more).load()
    return survey, Workspace(survey.network), Evidence.of(survey)


def _uncounted_classes(targets: Targets) -> None:
    """Of those that the model gives a volume."""
    survey, workspace, evidence = loaded("Salt Lake", prior="model")
    classes, model = survey.links.attributes["class"].values, np.asarray(evidence.model.flow)
    road = survey.links.place.number
    for name in np.unique(classes[~np.isnan(model)]):
        scored = (classes == name) & evidence.measured & ~np.isnan(model)
        flow = auto(workspace, evidence.showing(classes != name), Settings()).flow
        ours, theirs = (
            np.linalg.norm(np.bincount(road[scored], (guess - evidence.readings)[scored]))
            for guess in (flow, model)
        )
        targets.at_most(
            f"Salt Lake, no {name} counted: error over the model's", float(ours / theirs), 1.3, 1
        )


def _jumps(targets: Targets) -> None:
    _, workspace, evidence = loaded("Roanoke")
    flow, turns = auto(workspace, evidence, Settings()).flow, turns_of(workspace, evidence)
    turns = turns[turns.only_way]
    count, beside = np.hstack([[turns.arriving, turns.leaving], [turns.leaving, turns.arriving]])
    jumps = np.abs(flow[beside] / flow[count] - 1)[
        evidence.measured[count] & ~evidence.measured[beside]
    ]
    what = f"Roanoke, {len(jumps)} links that continue a count: share off by over 25 %"
    targets.at_most(what, np.mean(jumps > 0.25), 0.05, 1e-9)


def _plant(model: Path, true_flows: Path, true_pressures: Path | None, **how: Any) -> pd.DataFrame:
    """Scores on the links that have no meter, at every time."""
    scores = {}
    with warnings.catch_warnings(action="ignore", category=ef.EdgeflowWarning):
        survey = Inputs(model, physics="auto", **how).load()
    truth, hidden = pd.read_csv(true_flows)[survey.links.id].to_numpy(), np.isnan(survey.grid())
    for method in "physics", "wls", "auto":
        series = SeriesView.of(survey, method).fill(method, Settings())
        scores[method] = held_out_scores(truth[hidden], *series.filled.ends[:, hidden])
    if true_pressures and series.pressures:
        truth = pd.read_csv(true_pressures).reindex(columns=survey.network.names).to_numpy()
        hidden = np.isnan(survey.grid("pressure")) & ~np.asarray(survey.nodes.held)
        scores["pressure"] = held_out_scores(truth[hidden], *series.pressures.ends[:, hidden])
    return pd.DataFrame(scores).T


def _l_town(day: str, readings: str) -> pd.DataFrame:
    folder, rng = FIELD / "ltown", np.random.default_rng(DAYS.index(day))
    loggers = pd.read_csv(folder / f"{day}_loggers.csv")
    nodes = loggers.columns.difference(["time", "T1"])
    if readings == "meters and level":
        loggers = loggers.drop(columns=nodes)
    elif readings == "offset loggers":
        loggers[nodes] += rng.normal(0, 0.2, len(nodes)) + rng.normal(0, 0.02, loggers[nodes].shape)
    truths = (folder / f"{day}_true_{kind}.csv" for kind in ("flows", "pressures"))
    counts = [folder / f"{day}_meters.csv", loggers]
    return _plant(folder / "L-TOWN.inp", *truths, counts=counts, sensors=folder / "sensors.csv")


def _loggers(day: str, count: int = 10, hour: int = 13) -> list[float]:
    """The RMSE of one time's flows with no loggers, with planned ones, and with random ones."""
    flows, pressures, read = (
        pd.read_csv(FIELD / f"ltown/{day}_{kind}.csv", index_col="time").iloc[hour]
        for kind in ("true_flows", "true_pressures", "loggers")
    )
    meters = flows[["p227", "p235", "PUMP_1"]].rename_axis("link_id").reset_index(name="flow")
    given = [meters, pd.DataFrame({"node": ["T1"], "level": [read["T1"]]})]
    how: dict[str, Any] = {"network": FIELD / "ltown/L-TOWN.inp", "at": f"{hour}:00"}

    def error(nodes: Any) -> float:
        logged = pressures[nodes].rename_axis("node").reset_index(name="pressure")
        table = ef.infer(counts=given + [logged] * bool(len(nodes)), **how).table
        return float(np.sqrt(((table.set_index("link_id")["flow"] - flows) ** 2).mean()))

    with warnings.catch_warnings(action="ignore", category=ef.EdgeflowWarning):
        plan = ef.place(budget=count, loggers=True, counts=given, **how).table["node"]
        draws = [pressures.filter(regex="^n").sample(count, random_state=s).index for s in range(4)]
        return [error([]), error(plan), float(np.mean(list(map(error, draws))))]


def plants(targets: Targets) -> None:
    def judge(where: str, scores: pd.DataFrame, bars: tuple[float, float]) -> None:
        for method in "physics", "wls":
            targets.note(f"{where}, {method}: relative error", scores["relative_error"][method])
        targets.at_most(f"{where}, auto: relative error", scores["relative_error"]["auto"], *bars)
        targets.between(f"{where}, auto: coverage", scores["coverage"]["auto"], 0.82, 0.96)

    for readings, bars in L_TOWN.items():
        days = Parallel(-1)(delayed(_l_town)(day, readings) for day in DAYS)
        judge(
            where := f"L-Town, {readings}", scores := pd.concat(days).groupby(level=0).mean(), bars
        )
        error = f"{where}: mean error of other pressures, m", scores["mae"]["pressure"]
        targets.at_most(*error, 0.04, 0.015) if readings == "loggers" else targets.note(*error)
        targets.between(f"{where}: their coverage", scores["coverage"]["pressure"], 0.82, 0.96)
    errors = np.array(Parallel(-1)(delayed(_loggers)(day) for day in DAYS))
    for name, found in zip(("planned", "random"), errors.T[1:], strict=True):
        targets.note(
            f"L-Town, 10 {name} loggers: RMSE over that with none", np.mean(found / errors.T[0])
        )
    files = FIELD / "rts-gmlc/RTS_GMLC.m", FIELD / "rts-gmlc/true_flows.csv", None
    tables = Parallel(-1)(
        delayed(_plant)(*files, counts=FIELD / f"rts-gmlc/meters_{n}.csv") for n in RTS
    )
    for (meters, bars), scores in zip(RTS.items(), tables, strict=True):
        judge(f"RTS-GMLC, {meters} meters", scores, bars)


def japan(targets: Targets) -> None:
    """And the made-up day on many links."""
    week, lines = pd.read_csv(FIELD / "japan/week.csv"), FIELD / "japan/lines.csv"
    how = {"split": "outage", "methods": "interpolation,regression,auto"}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, MADE_UP_DAY], cwd=folder, check=True)
        files = {name: Path(folder, f"{name}.csv") for name in ("links", "counts")}
        days = [{"network": files["links"], "counts": files["counts"], "nonnegative": True}]
        days += [{"network": lines, "counts": week[:times]} for times in (48, 96, 336)]
        tables = Parallel(-1)(delayed(evaluated)(1, **day, **how) for day in days)
    for (name, bars), scores in zip(OUTAGES.items(), tables, strict=True):
        report(targets, name, scores, "relative_error", judged=True)
        ratio = scores["relative_error"]["auto"] / scores["relative_error"]["interpolation"]
        targets.at_most(f"{name}: auto over interpolation", ratio, *bars)
