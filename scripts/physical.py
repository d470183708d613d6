"""`auto` with the physics that a file holds. Part of `make bench-auto`."""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from field import SHARED
from gallery import road_like, write_case, write_pipes
from joblib import Parallel, delayed
from measuring import EDGEFLOW, Targets, run_measured
from scoring import Row, draws, score_methods

from edgeflow_cli.errors import EdgeflowWarning
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.evidence import Evidence, PhysicalModel
from edgeflow_cli.methods.linalg.conditioning import System
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.water import linearised
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.network import Network

MODELS = {
    "Net3": ("field/water/Net3.inp", "water/Net3_truth.csv"),
    "ky4": ("field/water/ky4.inp", "water/ky4_truth.csv"),
    "ACTIVSg200": ("formats/case_ACTIVSg200.m", "power/ACTIVSg200_truth.csv"),
    "ACTIVSg2000": ("formats/case_ACTIVSg2000.m", "power/ACTIVSg2000_truth.csv"),
}
CITIES = {
    "Barcelona": "field/barcelona",
    "Winnipeg": "formats",
    "Anaheim": "formats",
    "ChicagoSketch": "formats",
}
# A network, what is known of it, the share measured, the bar and the aim.
WORK = [
    ("Net3", "model", 0.1, 0.14, 0.08),
    ("ky4", "model", 0.1, 0.08, 0.05),
    ("ACTIVSg200", "model", 0.1, 0.15, 0.08),
    ("ACTIVSg2000", "model", 0.1, 0.15, 0.08),
    ("ACTIVSg200", "reactances", 0.1, 0.60, None),
    ("ACTIVSg2000", "reactances", 0.1, 0.30, None),
    ("Barcelona", "routes", 0.2, 0.62, 0.45),
    ("Winnipeg", "routes", 0.2, 0.54, 0.45),
    ("Anaheim", "routes", 0.05, 0.72, None),
    ("Anaheim", "routes", 0.2, 0.45, None),
    ("ChicagoSketch", "routes", 0.2, 0.63, None),  # played no part in setting the routes' constants
]


def problem(name: str, given: str = "model") -> tuple[Network, Evidence, Mask]:
    """The evidence holds the true flow as its readings. Only the links in the mask are used."""
    warnings.simplefilter("ignore", EdgeflowWarning)
    if given == "routes":
        net, flows = (
            SHARED / CITIES[name] / f"{name}_net.tntp",
            SHARED / f"datasets/{name}_flow.tntp",
        )
        survey = Inputs(net, flows, physics="auto", nonnegative=True).load()
        network, zone = survey.network, np.asarray(survey.nodes.terminal)
        return network, Evidence.of(survey), ~(zone[network.tail] | zone[network.head])
    model, truth = SHARED / MODELS[name][0], SHARED / "field" / MODELS[name][1]
    if given == "model":
        survey = Inputs(model, truth, physics="auto").load()
    else:
        survey = Inputs(
            truth,
            physics="auto" if given == "reactances" else "none",
            prior="nominal" if given == "prior" else None,
        ).load()
    return survey.network, Evidence.of(survey), np.ones(survey.network.m, dtype=bool)


def _scores(
    network: Network, evidence: Evidence, used: Mask, ratio: float, methods: list[str]
) -> pd.DataFrame:
    workspace, count = Workspace(network), 40 if network.m < 500 else 10
    rows: list[Row] = []
    for shown in draws(np.flatnonzero(used), ratio, count):
        rows += score_methods(workspace, evidence, shown, methods, used)
    return pd.DataFrame(rows).groupby("method").mean()


def _work(name: str, given: str, ratio: float) -> pd.DataFrame:
    rivals = {
        "model": ["physics", "wls"],
        "reactances": ["zerofill"],
        "routes": ["physics", "trees"],
    }
    return _scores(*problem(name, given), ratio, [*rivals[given], "auto"])


def physics(targets: Targets) -> None:
    tables = Parallel(n_jobs=-1)(delayed(_work)(*row[:3]) for row in WORK)
    for (name, given, ratio, bar, aim), table in zip(WORK, tables, strict=True):
        score, where = (
            "percent_rmse" if given == "routes" else "relative_error",
            f"{name}, {given}, {ratio:.0%}",
        )
        for rival, error in table[score].drop("auto").items():
            targets.note(f"{where}, {rival}: {score}", error)
        targets.at_most(f"{where}, auto: {score}", table[score]["auto"], bar, aim)
        targets.between(f"{where}, auto: coverage", table["coverage"]["auto"], 0.85, 0.95)


def _shuffled(name: str, what: str) -> float:
    """The error with a shuffled model, over that with none."""
    network, evidence, used = problem(name, "model" if what == "demands" else what)
    right, rng = evidence.model, np.random.default_rng(0)
    if what == "reactances":
        wrong = replace(right, conductance=rng.permutation(np.asarray(right.conductance)))
    elif what == "prior":
        wrong = replace(right, flow=rng.permutation(np.asarray(right.flow)))
    else:
        flow, demand, slopes = map(np.asarray, (right.flow, right.demand, right.conductance))
        slopes = (
            linearised(network, slopes, flow, flow) if right.physics == "water" else np.abs(slopes)
        )
        ties = 1e12 * np.asarray(right.held) * np.median(slopes)
        circuit = System(Workspace(network), network.incidence).given(
            slopes + 1e-9 * np.median(slopes), ties
        )
        other = rng.permutation(demand)
        change = circuit.change(circuit.solve((demand - other)[:, None]))[:, 0]
        wrong = replace(right, demand=other, flow=flow + change)
    errors = [
        _scores(network, replace(evidence, model=model), used, 0.1, ["auto"])["relative_error"][
            "auto"
        ]
        for model in (wrong, PhysicalModel())
    ]
    return float(errors[0] / errors[1])


def wrong_models(targets: Targets) -> None:
    work = [(name, what) for name in MODELS for what in ("demands", "prior", "reactances")]
    work = [(name, what) for name, what in work if what != "reactances" or "ACTIVS" in name]
    ratios = Parallel(n_jobs=-1)(delayed(_shuffled)(*row) for row in work)
    for (name, what), ratio in zip(work, ratios, strict=True):
        targets.at_most(f"{name}, {what} shuffled: error over that with no physics", ratio, 1.1)


def large_models(targets: Targets) -> None:
    network, rng = road_like(100_000), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        half = road_like(50_000)
        ends = {
            "source": np.append(half.tail, half.head),
            "target": np.append(half.head, half.tail),
        }
        pd.DataFrame(ends | {"length": np.tile(rng.uniform(1, 3, half.m), 2)}).to_csv(
            folder / "roads.csv", index=False
        )
        files: dict[str, list[Any]] = {
            "water": [write_pipes(folder / "net.inp", network)],
            "power": [write_case(folder / "case.m", network)],
            "routes": [folder / "roads.csv", "--nonnegative"],
        }
        for kind, arguments in files.items():
            survey = Inputs(arguments[0], physics=kind, nonnegative=kind == "routes").load()
            flow = (
                rng.lognormal(5, 0.5, network.m)
                if survey.links.modelled is None
                else survey.links.modelled
            )
            counts = pd.DataFrame(
                dict(zip(("source", "target"), survey.network.ends(), strict=True))
            )
            counts.assign(flow=flow * rng.normal(1.2, 0.03, network.m)).sample(
                frac=0.1, random_state=0
            ).to_csv(folder / "counts.csv", index=False)
            seconds, peak = run_measured(
                *EDGEFLOW, "infer", *arguments, "--counts", folder / "counts.csv", "--out", "-"
            )
            print(f"{kind}: {seconds:.0f} s", file=sys.stderr)
            targets.at_most(f"`infer` with {kind}, 100,000 links: peak MB", peak, 3000)
