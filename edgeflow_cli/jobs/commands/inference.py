"""`infer`: fill in the unmeasured flows."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, plural
from edgeflow_cli.formats.text.headers import listing
from edgeflow_cli.jobs.reporting import cautions
from edgeflow_cli.jobs.reporting.link_results import (
    extra_draws,
    link_result,
    link_table,
    node_balances,
    turn_table,
)
from edgeflow_cli.jobs.reporting.pages import infer_page
from edgeflow_cli.jobs.reporting.pressures import pressure_tables
from edgeflow_cli.jobs.reporting.result import Result, drawn_by
from edgeflow_cli.jobs.running.method_names import Given, choose
from edgeflow_cli.jobs.running.workers import Workers
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.problem import Estimate, Settings
from edgeflow_cli.methods.registry import ESTIMATORS, estimator
from edgeflow_cli.methods.series.history import Checks
from edgeflow_cli.model.support import SUPPORTS, support_of, tally
from edgeflow_cli.model.survey import Survey


def infer(
    survey: Survey,
    method: Given,
    regularization: float | None,
    solver: str,
    jobs: int | None,
    scheduler: str | None,
) -> Result:
    settings, chosen = Settings.of(regularization, solver), choose("method", method, ESTIMATORS)
    network, evidence = survey.network, Evidence.of(survey.over_period())
    if (unreached := evidence.unreached(network)).all():
        raise InputError(
            f"{survey.origin}: holds no flows, so there is nothing to infer from. Add a `flow` "
            "column, name one with --flow-column, or pass readings with --counts. "
            f"`edgeflow place` says where to measure. {listing(survey.links.attributes)}"
        )
    cautions.warn_of_unreached(survey, unreached)
    cautions.warn_of_unused_input(evidence, chosen, settings)
    run = Workers(jobs, scheduler)
    if survey.timeline is not None:
        from edgeflow_cli.jobs.commands.series_inference import infer_series  # slow to import

        return infer_series(survey, chosen, settings, run)
    shown = Numbering.suiting(chosen, survey)
    estimate = shown.restore(estimator(chosen)(shown.workspace, shown.evidence, settings))

    blank, measured = np.full(network.m, np.nan), evidence.measured
    columns: dict[str, Any] = {"flow": estimate.flow, "measured": measured}
    columns["lower"] = blank if estimate.lower is None else estimate.lower
    columns["upper"] = blank if estimate.upper is None else estimate.upper
    summary = {
        "method": str(chosen),
        "measured": int(measured.sum()),
        "unreached": int(unreached.sum()),
        "suspect": 0,
        "fitted": estimate.fitted,
    }
    if chosen in ("flowssl", "auto"):
        cautions.warn_of_unmet_injections(network, evidence, estimate.flow)
    if chosen == "auto":
        _add_support(survey, evidence, estimate, columns, summary)
    title = f"{measured.sum():,} of {plural(network.m, 'flow')} measured; the rest by {chosen}"
    draw = drawn_by("maps.flow_map", survey, title, estimate, measured, unreached)
    nodes = node_balances(survey, evidence, estimate.flow)
    summary |= extra_draws(survey, nodes) if chosen == "auto" else {}
    more = {} if survey.points is None else {"counts": pd.DataFrame(survey.points.columns)}
    more |= {} if estimate.turns is None else {"turns": turn_table(survey, estimate.turns)}
    more |= pressure_tables(survey, estimate.pressures)
    result = link_result(survey, link_table(survey, columns), summary, draw, nodes=nodes, **more)
    checks = None
    if (found := estimate.held_out) is not None and len(links := np.flatnonzero(~np.isnan(found))):
        checks = Checks(links, np.full(len(links), -1), evidence.readings[links], found[links])
    return replace(result, _page=partial(infer_page, survey, None, checks))


def _add_support(
    survey: Survey,
    evidence: Evidence,
    estimate: Estimate,
    columns: dict[str, Any],
    summary: dict[str, Any],
) -> None:
    """What only `auto` can say."""
    suspect, determined, guessed = estimate.suspect, estimate.determined, estimate.extrapolated
    assert suspect is not None and determined is not None and guessed is not None
    support = support_of(evidence.measured & ~determined, determined, guessed)
    columns |= {"suspect": suspect, "support": SUPPORTS[support]}
    shared_out = np.where(evidence.measured, estimate.flow, np.nan)
    read = replace(evidence, readings=shared_out)
    if evidence.errors is not None:
        columns["reconciled"] = estimate.reconciled
    cautions.warn_of_suspects(survey, suspect)
    if (guessed & ~evidence.unreached(survey.network)).any():  # those have their own warning
        consequence = "Their intervals are wider, and `support` marks them."
        if evidence.nonnegative:
            consequence += (
                " Those on quieter roads may be far too high, and on busier ones too low."
            )
        cautions.warn_of_extrapolation(survey, guessed, consequence)
    summary["physics"] = survey.physics
    cautions.warn_of_wrong_model(survey, estimate.fitted)
    summary["suspect"] = int(suspect.sum())
    summary |= tally(support)
    summary["unbalanced"] = cautions.unbalanced_junctions(survey, read.showing(~evidence.sharing))
