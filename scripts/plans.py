"""`place` against other ways of choosing sensors. Part of `make bench-auto`."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measuring import Targets
from other_data import loaded
from physical import MODELS, problem
from series import load

from edgeflow_cli.jobs.commands.placement import place
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request, Settings
from edgeflow_cli.methods.selectors.design import Design
from edgeflow_cli.methods.selectors.greedy import Offer, greedy
from edgeflow_cli.methods.selectors.variance_reduction import auto_selection
from edgeflow_cli.methods.series.estimator import auto_series
from edgeflow_cli.model.arrays import Floats, Ints

RANDOM_DRAWS = 10


def _with_physics(name: str) -> dict[str, float]:
    network, everything, _ = problem(name)
    workspace, count = Workspace(network), max(6, round(0.02 * network.m))

    def rmse(sensors: Ints) -> float:
        flow = auto(workspace, everything.showing(sensors), Settings()).flow
        return float(np.sqrt(np.mean((flow - everything.readings) ** 2)))

    unread = everything.showing(np.zeros(0, dtype=int))
    draws = (np.random.default_rng(seed).permutation(network.m) for seed in range(RANDOM_DRAWS))
    expected = np.abs(np.asarray(everything.model.flow))
    return {
        "place": rmse(auto_selection(workspace, Request(count, unread)).order),
        "three times as many at random": float(np.mean([rmse(d[: 3 * count]) for d in draws])),
        "the largest expected flows": rmse(np.argsort(-expected)[:count]),
    }


def with_physics(targets: Targets) -> None:
    for name, errors in zip(MODELS, Parallel(-1)(map(delayed(_with_physics), MODELS)), strict=True):
        ours = errors.pop("place")
        for rival, error in errors.items():
            targets.note(f"{name}, {rival}: RMSE", error)
        targets.at_most(f"{name}, place: RMSE", ours, min(errors.values()))


def on_real_counts(targets: Targets) -> None:
    """From no readings, 20 of Roanoke's counted roads are read, and the others are scored."""
    survey, workspace, everything = loaded("Roanoke")
    road, counted = survey.network.pair, everything.measured
    classes = survey.links.attributes["facility_type"].values

    def percent_rmse(links: Ints) -> float:
        read = np.isin(road, road[links])
        flow = auto(workspace, everything.showing(read), Settings()).flow[counted & ~read]
        truth = everything.readings[counted & ~read]
        return float(np.sqrt(np.mean((flow - truth) ** 2)) / truth.mean())

    def drawn(seed: int, by_class: bool) -> float:
        links = pd.Series(np.flatnonzero(counted)).sample(frac=1, random_state=seed)
        links = links[~pd.Series(road[links]).duplicated().to_numpy()]
        turn = links.groupby(classes[links]).cumcount().to_numpy() * by_class
        return percent_rmse(links.to_numpy()[np.argsort(turn, kind="stable")][:20])

    blank = survey.with_flow(np.full(len(road), np.nan))
    blank = blank.with_links(forbidden=~np.isin(road, road[counted]))
    plan = place(
        blank, 20, "auto", 0, None, junctions=False, loggers=False, two_way=True, error=None
    )
    rivals = []
    for name, by_class in ("at random", False), ("spread by class", True):
        rivals.append(sum(drawn(seed, by_class) for seed in range(RANDOM_DRAWS)) / RANDOM_DRAWS)
        targets.note(f"Roanoke, 20 sites {name}: %RMSE", rivals[-1])
    targets.at_most(
        "Roanoke, 20 sites by place: %RMSE",
        percent_rmse(plan.table.index.to_numpy()),
        round(min(rivals), 3),
        0.34,
    )


def _from_history(name: str, count: int) -> dict[str, float]:
    """Each chooses sensors on the first half, and rebuilds the second from them alone."""
    from pysensors import SSPOR, basis

    timed = load(name)
    history, workspace = timed.history, timed.shown.workspace
    half, truth = len(history.steps) // 2, history.readings
    past = auto_series(workspace, history.during(slice(half))).filled
    usable = (history.measured[:half].mean(axis=0) > 0.5) & (
        history.measured[half:].mean(axis=0) > 0.5
    )
    future = np.zeros(truth.shape, dtype=bool)
    future[half:] = True

    def rmse(flow: Floats) -> float:
        return float(np.sqrt(np.nanmean((flow - truth[half:, usable]) ** 2)))

    def rebuilt(sensors: Ints) -> float:
        shown = history.hiding(future & ~np.isin(np.arange(len(usable)), sensors))
        return rmse(auto_series(workspace, shown).filled.flow[half:, usable])

    design, nothing = (
        Design.of_history(workspace, past.flow, past.variance.mean(axis=0)),
        replace(history.fixed, injection=None),
    )
    rng = np.random.default_rng(0)
    ours = greedy(design, nothing, nothing.measured, Offer.of(usable), count, rng)
    training, mean = past.flow[:, usable], past.flow[:, usable].mean(axis=0)
    with warnings.catch_warnings(action="ignore"):
        rival = SSPOR(basis.SVD(count, random_state=0), n_sensors=count).fit(
            training - mean, seed=0
        )
        theirs = rival.get_selected_sensors()
        read = np.nan_to_num(truth[half:, usable] - mean)[:, theirs]
        own = mean + rival.predict(read, method="unregularized")
    own[:, theirs] = truth[half:, usable][:, theirs]
    return {
        "place": rebuilt(np.array(ours)),
        "PySensors' QR": rmse(own),
        "its sensors with auto": rebuilt(np.flatnonzero(usable)[theirs]),
    }


def from_history(targets: Targets) -> None:
    work = [(name, count) for name in ("england-srn", "eia930") for count in (5, 10, 20)]
    found = Parallel(-1)(delayed(_from_history)(*each) for each in work)
    for (name, count), errors in zip(work, found, strict=True):
        ours, what = errors.pop("place"), f"{name}, {count} sensors"
        for rival, error in errors.items():
            targets.note(f"{what}, {rival}: RMSE", error)
        targets.at_most(f"{what}, place: RMSE", ours, errors["PySensors' QR"])
