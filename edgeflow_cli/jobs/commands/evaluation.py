"""`evaluate`: hide measured flows in turn, and see how well each method recovers them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.jobs.commands import series_evaluation
from edgeflow_cli.jobs.commands.gauge_evaluation import gauge_scores
from edgeflow_cli.jobs.reporting.cautions import warn_of_extrapolation
from edgeflow_cli.jobs.reporting.result import Result, drawn_by
from edgeflow_cli.jobs.reporting.road_groups import scores_by_group
from edgeflow_cli.jobs.reporting.verdict import verdict
from edgeflow_cli.jobs.running.method_names import Several, choose_several
from edgeflow_cli.jobs.running.workers import Workers
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.jobs.surveying.plant import unaware_of
from edgeflow_cli.methods.estimators.auto.extrapolation import extrapolated
from edgeflow_cli.methods.problem import Settings, checked_seed
from edgeflow_cli.methods.registry import BASELINES, ESTIMATORS, USE_A_MODEL, Method, estimator
from edgeflow_cli.methods.scores import held_out_scores
from edgeflow_cli.methods.series.baselines import OVER_TIME
from edgeflow_cli.methods.sites import sites
from edgeflow_cli.methods.splits import by_region, by_site
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.survey import Survey

# Between these numbers of links, folds run side by side. Fewer are quick, and more need the memory.
_FEW, _MANY = 1000, 200_000


def evaluate(
    survey: Survey,
    methods: Several,
    folds: int,
    seed: int,
    split: str,
    regularization: float | None,
    solver: str,
    jobs: int | None,
    scheduler: str | None,
) -> Result:
    """Scores pool the held-out readings of all folds. A method is fitted afresh in each."""
    settings, run = Settings.of(regularization, solver), Workers(jobs, scheduler)
    split = require_choice("split", split, ("site", "region", "outage"))
    if not isinstance(folds, int | np.integer) or folds < 2:
        raise InputError(f"--folds cannot be {folds}. Use 2 or more.")
    asked = folds
    canonical, baselines = Numbering.canonical(survey.over_period()), _baselines(survey, split)
    chosen = _methods(survey, methods, baselines)
    # The verdict is against every baseline, whichever the table shows.
    tried = list(dict.fromkeys([*chosen, *baselines, "zerofill"]))
    if survey.timeline is not None:
        if split == "outage":
            cells, site = series_evaluation.outages(survey, folds, checked_seed(seed))
        else:
            parts, site = _folds(canonical, folds, checked_seed(seed), split)
            cells = series_evaluation.whole_links(survey, parts)
        time, hidden = np.hstack([np.nonzero(part) for part in cells])
        truth, folds = survey.grid()[time, hidden], len(cells)
        answers = {
            str(m): series_evaluation.held_out(survey, cells, m, settings, run) for m in tried
        }
    elif split == "outage":
        raise InputError(
            f"{survey.origin}: --split outage hides runs of times, and these readings have none. "
            "Name their column with --time-column, or drop it."
        )
    else:
        parts, site = _folds(canonical, folds, checked_seed(seed), split)
        hidden, folds = np.concatenate(parts), len(parts)
        truth, time = survey.flow[hidden], np.zeros_like(hidden)
        answers = {str(m): _held_out(survey, parts, m, settings, run) for m in tried}
    site = site[hidden]
    total = survey.over_period().readings.shared_totals()
    if total is not None:  # a total is scored as one reading
        whole = np.where(total[hidden] >= 0, total[hidden], -1 - hidden)
        reading = pd.factorize(whole * (time.max() + 1) + time)[0]
        first = np.unique(reading, return_index=True)[1]
        truth, site, hidden = np.bincount(reading, truth), site[first], hidden[first]
        answers = {
            k: np.array([np.bincount(reading, row) for row in v]) for k, v in answers.items()
        }
    names = list(map(str, chosen))
    table = pd.DataFrame(
        [{"method": name, **held_out_scores(truth, *answers[name])} for name in names]
    )
    guessed = extrapolated(canonical.survey.network, canonical.evidence)
    warn_of_extrapolation(canonical.survey, guessed, "These scores say nothing of them.")
    scale = float(np.abs(truth).max())
    summary = {
        "measured": len(truth),
        "sites": len(np.unique(site)),
        "folds": folds,
        "split": split,
        "physics": survey.physics,
        "best": table["method"][table["rmse"].idxmin()],
        "largest_flow": scale,
        "rmse_over_largest_flow": dict(zip(names, table["rmse"] / (scale or 1), strict=True)),
        "extrapolated": int(guessed.sum()),
        "verdict": verdict(truth, answers, site),
    }
    if gauged := gauge_scores(survey, names, asked, seed, run):
        table = pd.concat([table.assign(measures="flow"), pd.DataFrame(gauged)], ignore_index=True)
    guesses = {name: answers[name][0] for name in names}
    tables = {}
    if canonical.evidence.nonnegative:
        tables["groups"] = scores_by_group(survey, hidden, truth, {n: answers[n] for n in names})
    figure = drawn_by("validation.validation_figure", truth, guesses)
    return Result(table, summary, figure, _tables=tables)


def _baselines(survey: Survey, split: str) -> list[str]:
    """What a sceptic would build from the same inputs."""
    links = survey.links
    physical = ["physics"] * (links.modelled is not None or links.travel is not None)
    physical += ["wls"] * (survey.nodes.supply is not None)
    if survey.timeline is None:
        described = links.features is not None or links.travel is not None
        return ["mean", *["trees"] * described, *physical]
    if split == "outage":
        return [*OVER_TIME, *physical]
    return ["mean", "time-factor", *physical]


def _methods(survey: Survey, given: Several, baselines: list[str]) -> list[Method]:
    snapshot = survey.timeline is None
    chosen = choose_several("method", given, [*ESTIMATORS, *BASELINES, *OVER_TIME])
    if "physics" in chosen and "physics" not in baselines:
        raise InputError(
            f"{survey.origin}: no model gives its flows. Drop the method physics, or add --prior."
        )
    if "wls" in chosen and "wls" not in baselines:
        raise InputError(f"{survey.origin}: is no water or power model. Drop the method wls.")
    if snapshot and (timed := [m for m in chosen if m in OVER_TIME and m not in BASELINES]):
        raise InputError(
            f"{survey.origin}: the method {timed[0]} fills in times, and these readings have "
            "none. Name their column with --time-column, or drop the method."
        )
    return chosen or [*(ESTIMATORS if snapshot else ["auto"]), *baselines]


def _folds(canonical: Numbering, folds: int, seed: int, split: str) -> tuple[list[Ints], Ints]:
    """The user's rows in each fold, and the site of each row."""
    survey, evidence = canonical.survey, canonical.evidence
    edges = np.random.default_rng(seed).permutation(np.flatnonzero(evidence.measured))
    site = pd.factorize(sites(survey.network, evidence)[edges])[0]
    if (count := site.max(initial=-1) + 1) < 2:
        raise InputError(
            f"{survey.origin}: cross-validation needs readings at 2 sites or more, and there are "
            f"{count}. Add a `flow` column, or pass readings with --counts."
        )
    if split == "site":
        parts = by_site(edges, site, min(folds, count))
    else:
        parts = by_region(canonical.workspace, evidence, edges, site, min(folds, count))
    of_row = np.zeros(canonical.size, dtype=int)
    of_row[canonical.rows[edges]] = site
    return [canonical.rows[part] for part in parts], of_row


def _held_out(
    survey: Survey, parts: list[Ints], method: Method, settings: Settings, run: Workers
) -> Floats:
    shown = Numbering.suiting(method, survey)
    hidden = (np.isin(np.arange(survey.network.m), part)[None] for part in parts)
    blind = (unaware_of(survey, links) if method in USE_A_MODEL else survey for links in hidden)
    views = (shown if one is survey else Numbering.suiting(method, one) for one in blind)
    tasks = [(view, part, method, settings) for view, part in zip(views, parts, strict=True)]
    run = replace(run, threads=method in ("auto", "trees") and _FEW < survey.network.m < _MANY)
    return np.hstack(list(run(_hold_out, tasks, f"Cross-validating {method}")))


def _hold_out(shown: Numbering, part: Ints, method: Method, settings: Settings) -> Floats:
    """The flow and its bounds on `part`, as three rows, estimated without its readings."""
    evidence = shown.evidence.showing(~np.isin(shown.rows, part))
    estimate = shown.restore(estimator(method)(shown.workspace, evidence, settings))
    outputs = estimate.flow, estimate.lower, estimate.upper
    return np.array([np.full(len(part), np.nan) if row is None else row[part] for row in outputs])
