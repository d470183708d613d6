"""`evaluate` with times: hides runs of readings, or whole sensors."""

from collections.abc import Sequence

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.jobs.running.workers import Workers
from edgeflow_cli.jobs.surveying.plant import unaware_of
from edgeflow_cli.jobs.surveying.series import SeriesView
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import USE_A_MODEL, Method
from edgeflow_cli.methods.series.estimator import sites_over_time
from edgeflow_cli.methods.series.outages import outage_folds
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.survey import Survey


def outages(survey: Survey, folds: int, seed: int) -> tuple[list[Mask], Ints]:
    """The cells of each fold, and the site of each link."""
    timed, seen = SeriesView.of(survey, "auto"), ~np.isnan(survey.grid())
    site = np.zeros(survey.network.m, dtype=int)
    site[timed.shown.rows] = sites_over_time(timed.history)
    fold = outage_folds(seen.shape, site, folds, seed)
    parts = [part for number in range(folds) if (part := seen & (fold == number)).any()]
    if len(parts) < 2:
        raise InputError(f"{survey.origin}: has too few readings to hide any. Add more times.")
    return parts, site


def whole_links(survey: Survey, parts: Sequence[Ints]) -> list[Mask]:
    seen = ~np.isnan(survey.grid())
    return [seen & np.isin(np.arange(survey.network.m), part) for part in parts]


def held_out(
    survey: Survey, parts: Sequence[Mask], method: Method, settings: Settings, run: Workers
) -> Floats:
    """The flows and bounds of every fold's cells, as three rows."""
    timed = SeriesView.of(survey, method)
    blind = (unaware_of(survey, part) if method in USE_A_MODEL else survey for part in parts)
    views = (timed if one is survey else SeriesView.of(one, method) for one in blind)
    tasks = [(view, part, method, settings) for view, part in zip(views, parts, strict=True)]
    return np.hstack(list(run(_hold_out, tasks, f"Cross-validating {method}")))


def _hold_out(timed: SeriesView, part: Mask, method: Method, settings: Settings) -> Floats:
    filled = timed.fill(method, settings, part).filled
    return np.array([grid[part] for grid in (filled.flow, filled.lower, filled.upper)])
