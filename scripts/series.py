"""`auto` on readings over time. Part of `make bench-auto`."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from field import SHARED
from joblib import Parallel, delayed
from measuring import EDGEFLOW, Targets, run_measured
from scoring import Row

from edgeflow_cli.errors import EdgeflowWarning
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.jobs.surveying.series import SeriesView
from edgeflow_cli.methods.scores import held_out_scores
from edgeflow_cli.methods.series.baselines import interpolation, regression, time_factor
from edgeflow_cli.methods.series.estimator import auto_series
from edgeflow_cli.methods.series.outages import RUN, outage_folds
from edgeflow_cli.model.arrays import Mask

DATASETS = "england-srn", "eia930", "danube", "bologna"
DRAWS = {"outages": 3, "short counts": 10}
WINDOW = 2 * RUN  # the readings in a short count


def load(name: str, injections: bool = False) -> SeriesView:
    folder = SHARED / "field" / name
    inputs = Inputs(
        folder / "links.csv",
        counts=folder / "counts.csv",
        nodes=folder / "injections.csv" if injections else None,
    )
    with warnings.catch_warnings(action="ignore", category=EdgeflowWarning):
        return SeriesView.of(inputs.load(), "auto")


def hidden_cells(seen: Mask, task: str, seed: int) -> Mask:
    """A fifth of the readings, in runs; or all but a window, on four fifths of the links."""
    if task == "outages":
        return seen & (outage_folds(seen.shape, np.arange(seen.shape[1]), 5, 100 + seed) == 0)
    rng, hidden = np.random.default_rng(100 + seed), np.zeros_like(seen)
    counted = rng.permutation(np.flatnonzero(seen.any(axis=0)))
    for link in counted[round(len(counted) / 5) :]:
        times = np.flatnonzero(seen[:, link])
        start = rng.integers(max(len(times) - WINDOW, 0) + 1)
        hidden[np.delete(times, slice(start, start + WINDOW)), link] = True
    return hidden


def _scored(name: str, task: str, injections: bool = False) -> list[Row]:
    timed, rows = load(name, injections), []
    truth = timed.history.readings
    for seed in range(DRAWS[task]):
        hidden = hidden_cells(timed.history.measured, task, seed)
        history = timed.history.hiding(hidden)
        found = auto_series(timed.shown.workspace, history)
        answers = {"auto": found.filled.flow, "time-factor": time_factor(history)}
        if task == "outages":
            answers["interpolation"] = interpolation(history)
            answers["regression"] = regression(history)
        ends = found.filled.lower[hidden], found.filled.upper[hidden]
        scores = {k: held_out_scores(truth[hidden], v[hidden], *ends) for k, v in answers.items()}
        mean, (_, low, high) = truth.mean(axis=0), found.filled.means()
        whole = ~np.isnan(mean) & hidden.any(axis=0)
        rows.append(
            {"dataset": name + " with injections" * injections, "task": task}
            | {method: score["relative_error"] for method, score in scores.items()}
            | {"coverage": scores["auto"]["coverage"]}
            | {"means": pd.Series((low <= mean) & (mean <= high))[whole].mean()}
            | {"suspect": np.sum(found.suspect) / history.measured.sum()}  # type: ignore[arg-type]
        )
    return rows


def over_time(targets: Targets) -> None:
    work = [(name, task, False) for task in DRAWS for name in DATASETS]
    parts = Parallel(n_jobs=-1)(delayed(_scored)(*w) for w in [*work, ("eia930", "outages", True)])
    means = (
        pd.DataFrame([row for part in parts for row in part]).groupby(["task", "dataset"]).mean()
    )
    rivals = ["interpolation", "time-factor", "regression"]
    means["ratio"] = means["auto"] / means[rivals].min(axis=1)
    for name, task, _ in work:
        row, what = means.loc[task, name], f"{name}, {task}"
        for method, error in row[[*rivals, "auto"]].dropna().items():
            targets.note(f"{what}, {method}: relative error", error)
        bars = (1, 0.8) if task == "outages" else (1, 0.85)
        targets.at_most(f"{what}: auto over the best baseline", row["ratio"], *bars)
        targets.between(f"{what}: coverage", row["coverage"], 0.85, 0.95)
        if not np.isnan(row["means"]):
            targets.note(f"{what}: coverage of the links' means", row["means"])
        if task == "outages":
            targets.note(f"{name}: share of readings marked suspect", row["suspect"])
    outages = means.loc["outages"]
    given = outages.loc["eia930 with injections"]
    targets.at_most(
        "eia930 with injections: relative error", given["auto"], outages["auto"]["eia930"]
    )
    targets.between("eia930 with injections: coverage", given["coverage"], 0.85, 0.95)


def _year(folder: Path, hours: int) -> tuple[float, float]:
    """Seconds and peak MB for 1,000 simulated links: with outages, and a tenth uncounted."""
    rng, links = np.random.default_rng(0), np.arange(1000)
    ends = {"source": links // 2, "target": (links // 2 + np.where(links % 2, 1, 22)) % 500}
    pd.DataFrame({"link_id": links, **ends}).to_csv(folder / "links.csv", index=False)
    daily = 1.2 + np.sin(np.arange(hours)[:, None] * np.pi / 12 + rng.normal(0, 0.3, 1000))
    counts = rng.poisson(daily * rng.uniform(50, 900, 1000))
    times = pd.date_range("2025-01-01", periods=hours, freq="h").strftime("%Y-%m-%d %H:%M")
    time, link = np.nonzero((outage_folds(counts.shape, links, 5, 0) > 0) & (links % 10 > 0))
    table = {"link_id": link, "time": times[time], "flow": counts[time, link]}
    pd.DataFrame(table).to_csv(folder / "counts.csv", index=False)
    files = folder / "links.csv", "--counts", folder / "counts.csv", "--out", folder / "out"
    return run_measured(*EDGEFLOW, "infer", *map(str, files), "--nonnegative")


def a_year(targets: Targets) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (tenth, least), (whole, peak) = (_year(Path(folder), hours) for hours in (876, 8760))
    targets.at_most("`infer`, 1,000 links × 8,760 hours: peak MB", peak, 4000)
    targets.at_most("its time over that of 876 hours", whole / tenth, 12)
    targets.at_most("its memory over that of 876 hours", peak / least, 12)
