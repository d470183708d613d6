"""How close an estimate is to the truth. An undefined score is NaN."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from edgeflow_cli.model.arrays import Floats

_ROUNDING = 1e-12


def pearson(truth: Floats, estimate: Floats) -> float:
    """Pearson's ρ; undefined for fewer than two values, or if either side is constant.

    >>> pearson(np.array([1.0, 2.0]), np.zeros(2))
    nan
    """
    if len(truth) < 2:
        return math.nan
    (x, sum_x, norm_x), (y, sum_y, norm_y) = _moments(truth), _moments(estimate)
    if not norm_x or not norm_y:
        return math.nan
    covariance = float(x @ y) - sum_x * sum_y / len(x)
    return max(-1.0, min(1.0, covariance / norm_x / norm_y))


def _moments(values: Floats) -> tuple[Floats, float, float]:
    """The values, their sum, and the norm of their deviations from the mean.

    Centring copies the values, so it is done only where the mean would cancel digits.
    """
    total, squares = float(np.einsum("i->", values)), float(values @ values)
    if total**2 < 0.9 * len(values) * squares:
        return values, total, math.sqrt(squares - total**2 / len(values))
    centred = values - values.mean()
    norm = math.sqrt(centred @ centred)
    return centred, 0.0, norm if norm > _ROUNDING * math.sqrt(squares) else 0.0


def relative_l2(truth: Floats, estimate: Floats) -> float:
    """‖estimate − truth‖ / ‖truth‖."""
    size, error = truth @ truth, estimate - truth
    return math.sqrt(error @ error / size) if size else math.nan


def held_out_scores(truth: Floats, flow: Floats, lower: Floats, upper: Floats) -> dict[str, float]:
    """`percent_rmse` is RMSE over the mean |flow|, and `relative_error` is Σ|error| / Σ|flow|."""
    errors, size = np.abs(flow - truth), float(np.abs(truth).mean()) or math.nan
    outside, rmse = np.maximum(lower - truth, truth - upper), math.sqrt(np.mean(errors**2))
    inside = outside <= 1e-9 * np.abs(truth).max()
    return {
        "rmse": rmse,
        "mae": float(errors.mean()),
        "rho": pearson(truth, flow),
        "coverage": math.nan if np.isnan(outside).any() else float(inside.mean()),
        "percent_rmse": rmse / size,
        "relative_error": float(errors.mean()) / size,
    }


def beside_baseline(
    truth: Floats, flow: Floats, rivals: Mapping[str, Floats]
) -> dict[str, Any] | None:
    """The relative error of held-out flows, and that of the best rival; None if too few."""
    if len(truth) < 5 or not (size := np.abs(truth).sum()):
        return None
    errors = {name: float(np.abs(guess - truth).sum() / size) for name, guess in rivals.items()}
    best = min(errors, key=errors.__getitem__)
    return {
        "readings": len(truth),
        "relative_error": float(np.abs(flow - truth).sum() / size),
        "baseline": best,
        "baseline_error": errors[best],
    }
