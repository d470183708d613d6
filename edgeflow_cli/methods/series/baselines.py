"""The simple ways of filling a series, and any snapshot method applied to each time."""

from collections.abc import Callable

import numpy as np

from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import Method, estimator
from edgeflow_cli.methods.series.history import History, mean_of
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

_ROUNDS = 30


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


def time_by_time(network: Network, history: History, method: Method, settings: Settings) -> Floats:
    workspace, fill = Workspace(network), estimator(method)
    times = range(len(history.steps))
    return np.array([fill(workspace, history.at(time), settings).flow for time in times])


def _overall(means: Floats) -> float:
    return float(np.nan_to_num(mean_of(means)))


OVER_TIME: dict[str, Callable[[History], Floats]] = {
    "mean": link_means,
    "interpolation": interpolation,
    "time-factor": time_factor,
}
