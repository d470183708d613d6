"""`evaluate`: hide measured flows in turn, and see how well each method recovers them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from edgeflow_cli import progress
from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.formats.joins.links import Survey
from edgeflow_cli.jobs.canonical import Canonical
from edgeflow_cli.jobs.result import Result
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings, checked_seed
from edgeflow_cli.methods.registry import ESTIMATORS
from edgeflow_cli.methods.scores import pearson
from edgeflow_cli.model.network import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDING = 1e-9


def evaluate(
    survey: Survey, methods: Sequence[str], folds: int, seed: int, settings: Settings
) -> Result:
    """Scores pool the held-out readings of all folds. A method is fitted afresh in each."""
    methods = [require_choice("method", name, ESTIMATORS) for name in methods or ESTIMATORS]
    canonical = Canonical.of(survey)
    measured = np.random.default_rng(checked_seed(seed)).permutation(
        np.flatnonzero(canonical.evidence.measured)
    )
    if folds < 2:
        raise InputError(f"folds cannot be {folds}. Use 2 or more.")
    if len(measured) < 2:
        raise InputError(
            f"{survey.origin}: cross-validation needs at least 2 measured flows, and there are "
            f"{len(measured)}. Add a `flow` column, or pass readings with --counts."
        )
    parts = np.array_split(measured, min(folds, len(measured)))
    workspace, sign = Workspace(canonical.network), canonical.sign[measured]
    truth, rows, guesses = canonical.evidence.readings[measured], [], {}
    size, scale = len(truth) ** 0.5, float(np.abs(truth).max())
    for method in dict.fromkeys(methods):
        held_out = [
            _hold_out(workspace, canonical, part, method, settings)
            for part in progress.track(parts, f"Cross-validating {method}", len(parts))
        ]
        flow, lower, upper = np.concatenate(held_out, axis=1)
        outside = np.maximum(lower - truth, truth - upper)
        coverage = np.nan if np.isnan(outside).any() else np.mean(outside <= _ROUNDING * scale)
        errors, guesses[method] = np.abs(flow - truth), sign * flow
        rho = pearson(sign * truth, sign * flow)
        rows.append((method, np.linalg.norm(errors) / size, errors.mean(), rho, coverage))
    table = pd.DataFrame(rows, columns=["method", "rmse", "mae", "rho", "coverage"])
    summary = {
        "measured": len(measured),
        "folds": len(parts),
        "best": table["method"][table["rmse"].idxmin()],
        "largest_flow": scale,
        "rmse_over_largest_flow": {name: rmse / (scale or 1) for name, rmse, *_ in rows},
    }

    def draw() -> "Figure":
        from edgeflow_cli.figures.validation import validation_figure

        return validation_figure(sign * truth, guesses)

    return Result(table, summary, draw)


def _hold_out(
    workspace: Workspace, canonical: Canonical, part: Ints, method: str, settings: Settings
) -> Floats:
    """The flow and its bounds on `part`, as three rows, estimated without its readings."""
    shown = canonical.evidence.measured
    shown[part] = False
    estimate = ESTIMATORS[method](workspace, canonical.evidence.showing(shown), settings)
    outputs = estimate.flow, estimate.lower, estimate.upper
    return np.array([np.full(len(part), np.nan) if row is None else row[part] for row in outputs])
