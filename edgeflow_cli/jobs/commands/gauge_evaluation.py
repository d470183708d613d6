"""`evaluate` on pressures and levels: each kind is hidden apart, and scored in its own unit."""

from dataclasses import replace
from typing import Any

import numpy as np

from edgeflow_cli.jobs.running.workers import Workers
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.jobs.surveying.plant import solved
from edgeflow_cli.jobs.surveying.series import SeriesView
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.scores import held_out_scores
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.survey import Survey


def gauge_scores(
    survey: Survey, methods: list[str], folds: int, seed: int, run: Workers
) -> list[dict[str, Any]]:
    """Only the model and `auto` say anything of these. A sensor is hidden at all times."""
    if survey.solution is None or survey.solution.pressure is None:
        return []
    rows = []
    for kind in (kind for kind in ("pressure", "level") if kind in survey.gauges):
        nodes = np.random.default_rng(seed).permutation(np.unique(survey.gauges[kind].link))
        parts, truth = np.array_split(nodes, min(folds, len(nodes))), survey.grid(kind)[:, nodes]
        unit, read = survey.solution.per_level if kind == "level" else 1, ~np.isnan(truth)
        for method in (name for name in methods if name in ("auto", "physics")):
            tasks = [(survey, kind, part, method) for part in parts]
            found = np.concatenate(list(run(_hold_out, tasks, f"Hiding each {kind}")), axis=2)
            found[1:, :, survey.solution.held[nodes]] = np.nan  # a tank has no interval
            scores = held_out_scores(truth[read], *(found / unit)[:, read])
            rows.append({"method": method, **scores, "measures": kind})
    return rows


def _hold_out(survey: Survey, kind: str, nodes: Ints, method: str) -> Floats:
    """Their pressures and the ends of their intervals, × times × nodes."""
    gauge = survey.gauges[kind]
    survey = replace(survey, gauges={**survey.gauges, kind: gauge[~np.isin(gauge.link, nodes)]})
    survey = solved(survey) if kind == "level" else survey
    assert survey.solution is not None
    modelled, found = np.asarray(survey.solution.pressure).T, None
    if method == "auto" and survey.timeline is None:
        shown = Numbering.canonical(survey)
        found = shown.by_node(auto(shown.workspace, shown.evidence, Settings()).pressures)
    elif method == "auto" and (
        grids := SeriesView.of(survey, method).fill(method, Settings()).pressures
    ):
        found = grids.ends
    blank = np.full(modelled.shape, np.nan)
    return np.reshape([modelled, blank, blank] if found is None else found, (3, *blank.shape))[
        ..., nodes
    ]
