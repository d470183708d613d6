"""Readings of sensors that are stuck, dead or spiking."""

import numpy as np
from scipy import ndimage

from edgeflow_cli.methods.series.history import History
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

# These were set so that under 1 % of the readings of the datasets in docs/time.md are marked.
_FEWEST = 24  # readings, to know what a sensor usually does
_SHORTEST_RUN, _CHANCE = 6, 1e-4  # of one value; and of so long a run, by that sensor's habits
_HABIT = 4  # like runs that make a value a setting, as of a pump that is off
_SPIKE, _STIRRED = 8.0, 3.0  # in a link's usual jumps
_IDLE = 0.05  # of a meter's largest reading
_WIDESPREAD = 0.25  # the share of links whose jumping together makes an event real


def find_faults(network: Network, history: History) -> Mask:
    readings, seen = history.readings, history.measured
    if history.solution is not None:  # an idle pump is a state, which the model has taken up
        idle = (history.solution.conductance == 0).T
        seen &= ~(idle & (np.abs(readings) <= _IDLE * np.abs(np.nan_to_num(readings)).max(axis=0)))
    faulty, jumps = np.zeros_like(seen), np.zeros(seen.shape, dtype=np.float32)
    judged = np.flatnonzero(seen.sum(axis=0) >= _FEWEST)
    large = np.zeros_like(seen)
    for link in judged:
        times = np.flatnonzero(seen[:, link])
        values = readings[times, link]
        faulty[times, link] = frozen = _frozen(values, history.fixed.nonnegative)
        if (~frozen).sum() >= _FEWEST:
            times = times[~frozen]
            jumps[times, link], large[times, link] = _jumps(values[~frozen])
    if faulty[seen].all():  # nothing moves, so nothing is stuck
        return np.zeros_like(seen)

    watching = seen[:, judged].sum(axis=1)
    faulty[_unshared(network, (jumps > _SPIKE) & large, jumps > _STIRRED, watching)] = True
    return faulty


def _unshared(network: Network, odd: Mask, stirred: Mask, watching: Ints) -> tuple[Ints, Ints]:
    """The times and links of odd readings. One that the network or a neighbour shares is real."""
    times, links = np.nonzero(odd)
    rows, row = np.unique(times, return_inverse=True)
    at_nodes = (abs(network.incidence) @ stirred[rows].T.astype(np.int32)).T
    alone = at_nodes[row, network.tail[links]] + at_nodes[row, network.head[links]] <= 2
    alone &= (stirred[rows].sum(axis=1) - 1 <= _WIDESPREAD * (watching[rows] - 1))[row]
    return times[alone], links[alone]


def _frozen(values: Floats, volumes: bool) -> Mask:
    """Runs of one value that are too long for how often this sensor repeats itself."""
    starts = np.flatnonzero(np.append(True, np.diff(values) != 0))
    lengths, levels = np.diff(starts, append=len(values)), values[starts]
    if len(starts) == 1:  # a steady flow is possible, but an open road is never empty for good
        return np.full(len(values), volumes and not values[0])
    repeats = len(values) - len(starts)
    habit = (repeats - lengths + 2) / (len(values) - lengths + 2)
    frozen = (lengths >= _SHORTEST_RUN) & (len(starts) * habit ** (lengths - 1) < _CHANCE)
    for run in np.flatnonzero(frozen):
        frozen[run] = np.sum((levels == levels[run]) & (3 * lengths >= lengths[run])) <= _HABIT
    frozen &= len(starts) > _FEWEST / 4  # a few steps between settings
    return np.repeat(frozen, lengths)


def _jumps(values: Floats) -> tuple[Floats, Mask]:
    """Each departure from the nearby readings, in usual ones; and whether it exceeds the range."""
    jumps = np.abs(values - ndimage.median_filter(values, 5, mode="mirror"))
    low, high = np.quantile(values, [0.05, 0.95])
    usual = max(np.quantile(jumps, 0.8), 0.02 * (high - low), 1e-3 * abs(high), 1e-150)
    return np.minimum(jumps / usual, 1e6), jumps > high - low
