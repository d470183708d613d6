"""Readings of sensors that are stuck, dead or spiking."""

import numpy as np
from scipy import ndimage

from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.methods.series.history import History, mean_of
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

# These were set so that under 1 % of the readings of the series in docs/accuracy.md are marked.
_FEWEST = 24  # readings, to know what a sensor usually does
_SHORTEST_RUN, _CHANCE = 6, 1e-4  # of one value; and of so long a run, by that sensor's habits
_HABIT = 4  # like runs that make a value a setting, as of a pump that is off
_SPIKE, _STIRRED = 8.0, 3.0  # in a link's usual jumps
_STANDBY = 0.8  # the share of zeros
_IDLE = 0.05  # of a meter's largest reading
_WITNESSES, _PEERS = 20, 200  # the nearest meters that may share a jump, or a course
_FOLLOWS = 0.3  # the most of a link's variance that a meter which it follows leaves
_REPEATS = 0.05  # the share of equal readings in a row at which a line is known to hold still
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
        standby = np.mean(values == 0) > _STANDBY  # whose short runs are no spikes
        if (~frozen).sum() >= _FEWEST and not standby:
            times = times[~frozen]
            jumps[times, link], large[times, link] = _jumps(values[~frozen])
    if faulty[seen].all():  # nothing moves, so nothing is stuck
        return np.zeros_like(seen)

    frozen = faulty.copy()
    for link in np.flatnonzero(frozen.any(axis=0)):
        far = hops(network.adjacency, network.tail[link])[network.tail[judged]]
        others = judged[np.argsort(far, kind="stable")]
        times, others = np.flatnonzero(seen[:, link]), others[others != link][:_PEERS]
        values, sound = readings[times, link], ~frozen[times, link]
        grid, volumes = readings[np.ix_(times, others)], history.fixed.nonnegative
        # Loops on one cabinet fail together, and no road is steady.
        witnesses = np.where(frozen[np.ix_(times, others)] & volumes, np.nan, grid)[:, :_WITNESSES]
        runs = np.cumsum(np.diff(values, prepend=np.nan) != 0) * ~sound
        for (run,) in filter(None, ndimage.find_objects(runs)):
            real = _mirrored(values, run, witnesses)
            faulty[times[run], link] = not real and (
                volumes or _should_move(values, run, sound, grid)
            )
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
        alike = lengths[(levels == levels[run]) & (3 * lengths >= lengths[run])]
        frozen[run] = len(alike) <= _HABIT and np.sum(alike == lengths[run]) < 2  # or a schedule
    frozen &= len(starts) > _FEWEST / 4  # a few steps between settings
    return np.repeat(frozen, lengths)


def _mirrored(values: Floats, run: slice, others: Floats) -> bool:
    """Whether another meter jumps by about as much as this one does, into the run and out of it."""
    ends = [end - 1 for end in (run.start, run.stop) if 0 < end < len(values)]
    own, steps = np.abs(np.diff(values))[ends, None], np.abs(np.diff(others, axis=0))
    usual = 1.6 * mean_of(np.minimum(steps, 3 * mean_of(steps)))  # about their 80th percentile
    alike = (np.abs(steps[ends] - own) < own * len(ends) / 4) & (steps[ends] > _STIRRED * usual)
    return bool(alike.all(axis=0).any())


def _should_move(values: Floats, run: slice, sound: Mask, others: Floats) -> bool:
    """By the meter that it follows most closely. With none, by whether it is always on the move."""
    if sound.sum() < _FEWEST / 4:
        return False
    others = others[:, np.isnan(others[run]).mean(axis=0) < 0.5]
    own = values[sound]
    x, y = (
        grid - mean_of(grid)
        for grid in np.where(
            sound[:, None] & ~np.isnan(others), np.broadcast_arrays(others, values[:, None]), np.nan
        )
    )
    slope = mean_of(x * y) / (mean_of(x**2) + 1e-300)
    left = mean_of((y - slope * x) ** 2) / (own.var() + 1e-300)
    if not (left < _FOLLOWS).any():
        steps = np.abs(np.diff(values, prepend=values[0]))
        caught = steps[run.start] <= _STIRRED * np.quantile(steps[sound], 0.8)  # and not set
        return bool(caught and values[run.start] and np.mean(steps[sound][1:] == 0) < _REPEATS)
    best = np.nanargmin(left)
    expected = own.mean() + slope[best] * (others[run, best] - mean_of(others[sound, best]))
    miss = mean_of((expected - values[run]) ** 2) / own.var()
    return bool(miss > _STIRRED**2 * left[best])


def _jumps(values: Floats) -> tuple[Floats, Mask]:
    """Each departure from the nearby readings, in usual ones; and whether it exceeds the range."""
    jumps = np.abs(values - ndimage.median_filter(values, 5, mode="mirror"))
    low, high = np.quantile(values, [0.05, 0.95])
    usual = max(np.quantile(jumps, 0.8), 0.02 * (high - low), 1e-3 * abs(high), 1e-150)
    return np.minimum(jumps / usual, 1e6), jumps > high - low
