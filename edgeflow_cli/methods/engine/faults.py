"""The test of a faulty reading.

A wrong reading shows as a large normalised residual at each place that it touches: the balances of
its two ends, and its link's own error (Abur and Gómez Expósito, 2004). So does a real source, so
the two accounts are weighed by how heavy the tails of this network's other residuals are.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.hypotheses import Fit
from edgeflow_cli.methods.engine.levels import fitted_levels
from edgeflow_cli.methods.engine.posterior import Model, Posterior
from edgeflow_cli.model.arrays import Floats, Mask

_LEAST_FAULT, _WIDEST_FAULT = 0.1, 50  # of the reading, or of a usual one
_SCALES = 10 ** np.arange(-4, 6.1, 0.5)  # a residual is Gaussian with one of these deviations
_MOST_RESIDUALS = 5000  # to fit the tails on
_MOST_SUSPECTS, _AT_ONCE = 256, 8  # in one round; each takes a solve


def suspects(found: Fit, posterior: Posterior, closed: Mask, signed: bool) -> Mask:
    """The rows that are clearly at fault. Setting them aside may bring more to light.

    Unless loops balance by law, only the `closed` nodes can check a reading: those that no unread
    link joins to an open end.
    """
    rows = posterior.model.rows
    if not rows.value.any() or not (closed.any() or found.prior.loops):
        return np.zeros(len(rows.value), dtype=bool)
    log_odds = _log_odds(posterior, closed, signed)
    clear, doubtful = _clearest(posterior, log_odds), log_odds > -np.log(tuning.CERTAINTY)
    if clear.any() or not doubtful.any() or len(doubtful) > _MOST_RESIDUALS:
        return clear
    # A fault among so few readings can inflate the variances, and hide behind them.
    model = Model(found.workspace, found.prior, rows[~doubtful])
    posterior = replace(found, levels=fitted_levels(model, found.levels)[0]).given(rows)
    return _clearest(posterior, _log_odds(posterior, closed, signed))


def _clearest(posterior: Posterior, log_odds: Floats) -> Mask:
    """Readings that check the same balance are rivals for the blame.

    It falls more readily on one that would then be of a usual size.
    """
    readings, found = posterior.model.rows.value, np.zeros(len(log_odds), dtype=bool)
    usual = np.quantile(np.abs(readings[readings != 0]), 0.8)
    mended = readings - posterior.leave_one_out()[0]
    blame = log_odds + 4 * np.log(np.hypot(usual, readings) / np.hypot(usual, mended))
    worst = np.argsort(-log_odds)[:_MOST_SUSPECTS]
    worst = worst[log_odds[worst] > np.log(tuning.CERTAINTY)]
    for first in range(0, len(worst), _AT_ONCE):
        some = worst[first : first + _AT_ONCE]
        for row, alike in zip(some, np.abs(posterior.correlations(some)).T, strict=True):
            alike[row] = 0
            # It must be ahead of those that share one end, and far ahead of those that share both.
            ahead = log_odds[row] > log_odds[(alike > 0.3) & (alike <= 0.75)].max(initial=-np.inf)
            found[row] = ahead and blame[row] > np.log(tuning.CERTAINTY) + np.logaddexp.reduce(
                blame[alike > 0.75]
            )
    return found


def _log_odds(posterior: Posterior, closed: Mask, signed: bool) -> Floats:
    readings, (misses, variances) = posterior.model.rows.value, posterior.leave_one_out()
    prior, (residuals, moves) = posterior.model.prior, posterior.local_residuals()
    checks = np.pad(closed, (len(prior.columns), len(prior.targets) - len(closed))) | prior.loops
    moves = moves @ sparse.diags_array(1.0 * checks)
    moves.eliminate_zeros()
    (row, place), count = moves.tocoo().coords, len(readings)
    # A place that a reading hardly moves says nothing of it; those that say the same count once.
    relevance = np.minimum(moves.data**2 * variances[row], 1)
    weights = np.minimum(10 * relevance, 1) / np.maximum(np.bincount(row, relevance, count), 1)[row]
    tails = _Tails(residuals[place], weights * relevance)

    def log_density(fault: Floats) -> Floats:
        """Of the residuals at each reading's places, were it less by this."""
        mended = residuals[place] - moves.data * fault[row]
        return np.bincount(row, weights * tails.log(mended), count).astype(float)

    sizes = np.abs([readings, misses, readings - misses]).max(axis=0)
    sizes = np.maximum(sizes, np.median(np.abs(readings[readings != 0])))
    faults: list[tuple[Floats, Floats | float]]
    faults = [
        (readings * (1 - slip), share) for slip, share in tuning.SLIPS.items() if signed or slip > 0
    ]
    # Any other fault is summed over its sizes, about the one that mends those places best.
    reach = np.bincount(row, moves.data**2, count) + 1e-300
    best = np.bincount(row, moves.data * residuals[place], count) / reach
    left = np.bincount(row, (residuals[place] - moves.data * best[row]) ** 2, count)
    width = np.exp(-np.maximum(tails.log(np.sqrt(left / 2)), -50)) / np.sqrt(reach)
    faults.append((best, np.minimum(width / (_WIDEST_FAULT * sizes), 1)))
    accounts = [
        np.where(np.abs(fault) > _LEAST_FAULT * sizes, np.log(chance) + log_density(fault), -np.inf)
        for fault, chance in faults
    ]
    return np.log(tuning.FAULT_RATE / 2) + np.logaddexp.reduce(accounts) - log_density(0 * misses)


class _Tails:
    """A scale mixture of Gaussians, fitted by EM, with one imagined residual spread over it."""

    def __init__(self, residuals: Floats, weights: Floats) -> None:
        every = slice(None, None, 1 + len(residuals) // _MOST_RESIDUALS)
        logs, weights = self._each(residuals[every]), weights[every]
        densities, self.shares = np.exp(logs - logs.max(axis=1)[:, None]), np.ones(len(_SCALES))
        for _ in range(30):
            counts = self.shares * (weights / (densities @ self.shares) @ densities)
            self.shares = (counts + 1 / len(_SCALES)) / (counts.sum() + 1)
        self._grid = np.sinh(np.linspace(0, 29, 1000)) * _SCALES[0] / 10
        self._logs = logsumexp(self._each(self._grid), axis=1, b=self.shares)

    def log(self, residuals: Floats) -> Floats:
        return np.interp(np.abs(residuals), self._grid, self._logs)

    @staticmethod
    def _each(residuals: Floats) -> Floats:
        return -((residuals[:, None] / _SCALES) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * _SCALES)
