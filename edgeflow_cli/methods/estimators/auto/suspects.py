"""Readings that the other readings contradict."""

import numpy as np

from edgeflow_cli.methods.estimators.auto.gaussian import Posterior, Weights
from edgeflow_cli.model.arrays import Floats, Ints

THRESHOLD = 7.0  # robust standard deviations; real flows have heavy tails
_FEWEST_READINGS = 30  # with fewer, some model always fits all but one of them closely
_MOST = 100


def robust_scale(scores: Floats) -> float:
    """The standard deviation of the bulk; 0.8 of a Gaussian lies within 1.28 of it."""
    return float(np.quantile(np.abs(scores), 0.8)) / 1.28


def find_outliers(posterior: Posterior, weights: Weights) -> Ints:
    """Edges whose readings are far from what the rest predict, worst first.

    One bad reading also puts its neighbours in doubt, so each is set aside before the next is
    judged. That is a step of pivoted Cholesky on the readings' precision matrix.
    """
    count = len(posterior.edges)
    if count < _FEWEST_READINGS:
        return np.zeros(0, dtype=np.intp)
    errors, variances = posterior.leave_one_out(weights)
    pulls, precisions = errors / variances, 1 / variances
    kept, found, steps = np.ones(count, dtype=bool), list[int](), np.zeros((0, count))
    while len(found) < min(count // 10, _MOST):
        scores = np.where(kept, np.abs(pulls) / np.sqrt(precisions), 0)
        worst = int(scores.argmax())
        step = posterior.precision_column(weights, worst) - steps[:, worst] @ steps
        step /= np.sqrt(precisions[worst])
        miss = abs(pulls[worst]) / precisions[worst]
        pulls = pulls - step * pulls[worst] / np.sqrt(precisions[worst])
        precisions = np.maximum(precisions - step**2, 1e-9 * precisions)
        kept[worst] = False
        rest = robust_scale((pulls / np.sqrt(precisions))[kept])
        if scores[worst] <= THRESHOLD * rest or miss < 0.1:  # of a typical reading
            break
        found.append(worst)
        steps = np.vstack([steps, step])
    return posterior.edges[found]
