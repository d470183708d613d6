"""One FlowSSL estimate at one ratio, edge by edge: what figures 3 and 10 show."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from edgeflow_cli.experiments.config import Config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.experiments.precision import DECIMALS
from edgeflow_cli.figures.layout import Map
from edgeflow_cli.figures.snapshots import Clustering, clusters_figure, zoomed_map_figure
from edgeflow_cli.figures.style import render
from edgeflow_cli.formats.writers.results import Report
from edgeflow_cli.jobs.running.sweep import label_count
from edgeflow_cli.methods.estimators.paper import flowssl
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.scores import pearson
from edgeflow_cli.methods.selectors.bisection import embedding
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.survey import Survey


def snapshot_report(config: Config) -> Report:
    experiment = Experiment.of("ssl", config)
    sweep, survey, selection = experiment.sweep, experiment.survey, config.snapshot.selection
    workspace, count = Workspace(sweep.network), label_count(config.snapshot.ratio, sweep.network.m)
    labels = sweep.rank(workspace, selection, 0, count).whole_groups(count)
    evidence = Evidence(sweep.truth).showing(labels)
    flow = flowssl(workspace, evidence, sweep.settings).flow
    summary: dict[str, Any] = {
        "labeled": len(labels),
        "rho": round(pearson(sweep.truth, flow), DECIMALS),
    }
    if selection == "rb":
        summary["embedding"] = embedding(workspace).T.round(6)
    if not config.synthetic:  # a dataset's own readings are not ours to pass on
        flow = np.where(evidence.measured, np.nan, flow)
    table = pd.DataFrame(
        {"edge": range(len(flow)), "labeled": evidence.measured, "flow": _meaningful(flow)}
    )

    def draw() -> Figure:
        if selection == "rb":
            return clusters_figure({config.label: clustering(survey, table, summary)})
        return map_figure(survey, table, summary)

    settings = config.resolved("synthetic", "snapshot", "solver", "seed")
    settings["lambda"] = sweep.settings.regularization
    extras = {".png": lambda: render(draw)}
    return Report("snapshot", config.name, table, summary, settings, survey.inputs, extras)


def _meaningful(flow: Floats) -> list[float]:
    """The solvers give eight digits, and no more decimals than that."""
    return [float(f"{value:.8g}") for value in flow.round(8)]


def map_figure(survey: Survey, table: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    places = Map.of_survey(survey)
    return zoomed_map_figure(
        places, _flow(survey, table), table["labeled"].to_numpy(), summary["rho"]
    )


def clustering(survey: Survey, table: pd.DataFrame, summary: dict[str, Any]) -> Clustering:
    places = Map(survey.network, np.transpose(summary["embedding"]))
    return Clustering(places, _flow(survey, table), table["labeled"].to_numpy(), summary["rho"])


def _flow(survey: Survey, table: pd.DataFrame) -> Floats:
    return np.where(table["flow"].isna(), survey.flow, table["flow"])
