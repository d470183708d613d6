"""`evaluate`: hide measured flows in turn, and see how well each method recovers them."""

import numpy as np
import pandas as pd

from edgeflow_cli import progress
from edgeflow_cli.errors import InputError
from edgeflow_cli.jobs.choosing import Several, choose_several
from edgeflow_cli.jobs.numbering import Numbering
from edgeflow_cli.jobs.result import Result, drawn_by
from edgeflow_cli.methods.problem import Settings, checked_seed
from edgeflow_cli.methods.registry import ESTIMATORS, Method, estimator
from edgeflow_cli.methods.scores import pearson
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.survey import Survey

_ROUNDING = 1e-9


def evaluate(
    survey: Survey,
    methods: Several,
    folds: int,
    seed: int,
    regularization: float | None,
    solver: str,
) -> Result:
    """Scores pool the held-out readings of all folds. A method is fitted afresh in each."""
    settings = Settings.of(regularization, solver)
    chosen = choose_several("method", methods, ESTIMATORS) or list(ESTIMATORS)
    canonical, rng = Numbering.canonical(survey), np.random.default_rng(checked_seed(seed))
    measured = canonical.rows[rng.permutation(np.flatnonzero(canonical.evidence.measured))]
    if folds < 2:
        raise InputError(f"folds cannot be {folds}. Use 2 or more.")
    if len(measured) < 2:
        raise InputError(
            f"{survey.origin}: cross-validation needs at least 2 measured flows, and there are "
            f"{len(measured)}. Add a `flow` column, or pass readings with --counts."
        )
    parts = np.array_split(measured, min(folds, len(measured)))
    truth, rows, guesses = survey.flow[measured], [], {}
    size, scale = len(truth) ** 0.5, float(np.abs(truth).max())
    for method in chosen:
        shown = Numbering.suiting(method, survey)
        held_out = [
            _hold_out(shown, part, method, settings)
            for part in progress.track(parts, f"Cross-validating {method}", len(parts))
        ]
        flow, lower, upper = np.concatenate(held_out, axis=1)
        outside = np.maximum(lower - truth, truth - upper)
        coverage = np.nan if np.isnan(outside).any() else np.mean(outside <= _ROUNDING * scale)
        errors, guesses[str(method)] = np.abs(flow - truth), flow
        rho = pearson(truth, flow)
        rows.append((str(method), np.linalg.norm(errors) / size, errors.mean(), rho, coverage))
    table = pd.DataFrame(rows, columns=["method", "rmse", "mae", "rho", "coverage"])
    summary = {
        "measured": len(measured),
        "folds": len(parts),
        "best": table["method"][table["rmse"].idxmin()],
        "largest_flow": scale,
        "rmse_over_largest_flow": {name: rmse / (scale or 1) for name, rmse, *_ in rows},
    }

    return Result(table, summary, drawn_by("validation.validation_figure", truth, guesses))


def _hold_out(shown: Numbering, part: Ints, method: Method, settings: Settings) -> Floats:
    """The flow and its bounds on `part`, as three rows, estimated without its readings."""
    evidence = shown.evidence.showing(~np.isin(shown.rows, part))
    estimate = shown.restore(estimator(method)(shown.workspace, evidence, settings))
    outputs = estimate.flow, estimate.lower, estimate.upper
    return np.array([np.full(len(part), np.nan) if row is None else row[part] for row in outputs])
