"""The simple ways of filling a series, and any snapshot method applied to each time."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimator, Settings
from edgeflow_cli.methods.series.history import History, mean_of
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

_ROUNDS = 30
_RIDGE, _PASSES = 30.0, 10
_MOST_LINKS = 500  # in one regression


def link_means(history: History) -> Floats:
    """Each link's own mean; for one that is never counted, the mean of the others'."""
    means = mean_of(history.readings)
    return np.where(history.measured, history.readings, np.nan_to_num(means, nan=_overall(means)))


def interpolation(history: History) -> Floats:
    """Straight lines between each link's readings."""
    flow, seen, steps = link_means(history), history.measured, history.steps
    for link in np.flatnonzero(seen.any(axis=0)):
        flow[:, link] = np.interp(steps, steps[seen[:, link]], flow[seen[:, link], link])
    return flow


def time_factor(history: History) -> Floats:
    """Each link's mean × a factor for each time, by alternating least squares."""
    seen, values = 1.0 * history.measured, np.nan_to_num(history.readings)
    means, counted = np.nan_to_num(mean_of(history.readings)), seen.any(axis=0)
    for _ in range(_ROUNDS):
        size = seen @ means**2
        factors = np.divide(values @ means, size, out=np.ones(len(size)), where=size > 0)
        means = factors @ values / (factors**2 @ seen + 1e-300)
    means[~counted] = _overall(means[counted])
    return np.where(seen, values, np.outer(factors, means))


@single_threaded
def regression(history: History) -> Floats:
    """Chained equations (van Buuren, 2007): each link in turn, by ridge regression on the others.

    It is scikit-learn's `IterativeImputer(Ridge(30))` on standardised links.
    """
    flow, seen = link_means(history), history.measured
    counted = np.flatnonzero(seen.any(axis=0))
    for links in np.array_split(counted, 1 + len(counted) // _MOST_LINKS):
        mean = mean_of(history.readings[:, links])
        spread = np.sqrt(mean_of((history.readings[:, links] - mean) ** 2)) + 1e-150
        flow[:, links] = mean + spread * _chained((flow[:, links] - mean) / spread, seen[:, links])
    return np.where(seen, history.readings, history.fixed.clipped(flow))


def _chained(grid: Floats, seen: Mask) -> Floats:
    gaps = (~seen).sum(axis=0)
    for link in np.tile(np.argsort(gaps, kind="stable")[np.sum(gaps == 0) :], _PASSES):
        read = seen[:, link]
        centred = grid - (mean := grid[read].mean(axis=0))
        target, centred[:, link] = centred[read, link], 0
        others = centred[read]
        if len(others) < len(mean):  # the smaller of two equal forms
            kernel = others @ others.T + _RIDGE * np.eye(len(others))
            slopes = others.T @ linalg.solve(kernel, target, assume_a="pos")
        else:
            gram = others.T @ others + _RIDGE * np.eye(len(mean))
            slopes = linalg.solve(gram, others.T @ target, assume_a="pos")
        grid[~read, link] = mean[link] + centred[~read] @ slopes
    return grid


def time_by_time(network: Network, history: History, fill: Estimator, settings: Settings) -> Floats:
    workspace, times = Workspace(network), range(len(history.steps))
    return np.array([fill(workspace, history.at(time), settings).flow for time in times])


def _overall(means: Floats) -> float:
    return float(np.nan_to_num(mean_of(means)))


OVER_TIME: dict[str, Callable[[History], Floats]] = {
    "mean": link_means,
    "interpolation": interpolation,
    "time-factor": time_factor,
    "regression": regression,
}
