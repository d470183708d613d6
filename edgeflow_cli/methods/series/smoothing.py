"""Carries each series' own past and future into its gaps: a decaying memory, plus noise."""

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.linalg.compiled import compiled
from edgeflow_cli.methods.series.history import mean_of
from edgeflow_cli.model.arrays import Floats

_LAGS = np.array([1, 2, 3, 4, 6, 8, 12, 18, 24])
_DECAYS = 1 - np.geomspace(0.005, 0.7, 14)


def smoothed(residuals: Floats, noise: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Each cell's expected residual, and the share of its variance that is left.

    `noise` is each cell's, relative to that of its series. The memory is fitted by least squares
    to the autocorrelations.
    """
    square = mean_of(residuals**2) + 1e-300
    own = np.array([mean_of(residuals[lag:] * residuals[:-lag]) for lag in _LAGS]) / square
    seen = np.nan_to_num(
        (1 - tuning.POOLED_MEMORY) * own + tuning.POOLED_MEMORY * mean_of(own, axis=1)[:, None]
    )
    curves = _DECAYS[:, None] ** _LAGS
    shares = np.clip(curves @ seen / (curves**2).sum(axis=1, keepdims=True), 0.01, 0.97)
    best = ((shares[:, None] * curves[:, :, None] - seen) ** 2).sum(axis=1).argmin(axis=0)
    share = shares[best, np.arange(len(best))]
    kept = _DECAYS[best] ** np.diff(steps, append=steps[-1])[:, None]
    grids = [np.ascontiguousarray(g) for g in (residuals, noise * (1 - share) / share, kept)]
    ahead = _filter(*grids)
    grids[2] = np.roll(kept, 1, axis=0)
    behind = _filter(*(np.ascontiguousarray(grid[::-1]) for grid in grids))[:, ::-1]
    variance = 1 / (1 / ahead[1] + 1 / behind[1] - 1)
    return variance * (ahead[0] / ahead[1] + behind[0] / behind[1]), 1 - share + share * variance


@compiled
def _filter(residuals: Floats, noise: Floats, kept: Floats) -> Floats:
    """Kalman's mean and variance of a memory of variance 1, given the earlier rows."""
    times, size = residuals.shape
    found, mean, variance = np.empty((2, times, size)), np.zeros(size), np.ones(size)
    for time in range(times):
        for i in range(size):
            found[0, time, i], found[1, time, i] = mean[i], variance[i]
            if not np.isnan(residuals[time, i]):
                gain = variance[i] / (variance[i] + noise[time, i])
                mean[i] += gain * (residuals[time, i] - mean[i])
                variance[i] *= 1 - gain
            mean[i] *= kept[time, i]
            variance[i] = 1 + kept[time, i] ** 2 * (variance[i] - 1)
    return found
