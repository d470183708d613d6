"""Expands a short count to the whole period, by the links that are counted throughout."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from edgeflow_cli import progress
from edgeflow_cli.methods.engine.calibration import REACH, calibrated
from edgeflow_cli.methods.series.history import Filled
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network

# These were set on the short counts of docs/accuracy.md.
_FAR, _HOPS = 0.02, 6  # a guide's weight is exp(−hops) + this; and the most hops that are followed
_OFFSET = 0.05  # of a link's mean, added before its log is taken
_MEMORY, _NOISE = 0.4, 0.1  # of a link's own departures, from one step to the next
_LIKENESS = {True: 0.3, False: 2.0}  # how much of them the guides explain: volumes, signed flows
_REHEARSALS, _OWN_READINGS = 120, 24  # and the readings that weigh as much as the guides' spread


@dataclass(frozen=True)
class _Guides:
    """The permanent series: in logs if they are volumes, and otherwise standardised."""

    shapes: Floats
    gram: Floats  # per guide: its mean square
    steps: Floats
    volumes: bool

    def expand(self, readings: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """A link's series and its deviation, both on the scale of `scaled`.

        A volume follows a mean of the guides, which favours those that fit its count. What that
        leaves is a Gaussian process: an unknown level, a mix of the guides, and a short memory.
        """
        times = np.flatnonzero(~np.isnan(readings))
        values, seen = self.scaled(readings, readings)[times], self.shapes[times]
        if self.volumes:
            weights = weights / ((values[:, None] - seen).var(axis=0) + 1e-4)
        weights = weights / weights.sum()
        factor = self.shapes @ weights * self.volumes
        spread = max(float(self.gram @ weights - np.mean(factor**2)), 1e-4)
        mixing, rest = _LIKENESS[self.volumes] * weights / spread, seen - factor[times, None]
        memory = (1 - _NOISE) * _MEMORY ** np.abs(self.steps[:, None] - self.steps[times])
        kernel = memory[times] + _NOISE * np.eye(len(times)) + (rest * mixing) @ rest.T
        columns = np.column_stack([values - factor[times], np.ones(len(times))])
        solved = linalg.solve(kernel, columns, assume_a="pos")
        level = solved[:, 0].sum() / solved[:, 1].sum()
        pull = solved @ [1, -level]
        mix = mixing * (pull @ rest)
        centre = factor * (1 - mix.sum()) + level + self.shapes @ mix + memory @ pull
        own, count = max(float(pull @ (columns @ [1, -level])), 0), len(times)
        if self.volumes:
            variance = (own + _OWN_READINGS * spread + 0.1 / count) / (count + _OWN_READINGS)
        else:
            variance = (own + float(np.mean(values**2)) / count**2) / count
        return centre, np.sqrt(variance * (1 - memory.max(axis=1) ** 2)) + 1e-150

    def scaled(self, flow: Floats, readings: Floats) -> Floats:
        return np.log(flow + _offset(readings)) if self.volumes else flow

    def restored(self, values: Floats, readings: Floats) -> Floats:
        if not self.volumes:
            return values
        return np.maximum(np.exp(np.minimum(values, 300)) - _offset(readings), 0)


def expand_counts(
    network: Network, readings: Floats, flow: Floats, steps: Floats, permanent: Ints, short: Ints
) -> Filled:
    """`flow` holds the whole series of the `permanent` links."""
    volumes, shapes = bool(np.nanmin(readings) >= 0), flow[:, permanent]
    shapes = np.log(shapes + _offset(shapes)) if volumes else shapes / (shapes.std(axis=0) + 1e-150)
    shapes -= shapes.mean(axis=0)
    guides = _Guides(shapes, (shapes**2).mean(axis=0), steps, volumes)
    graph = _link_graph(network, volumes)

    def weights(link: int) -> Floats:
        hops = csgraph.dijkstra(graph, indices=link, unweighted=True, limit=_HOPS)[permanent]
        return np.exp(-hops) + _FAR

    # The intervals are set by cutting permanent links down to such counts, and expanding those.
    rng, misses, lasting = np.random.default_rng(0), [np.zeros(0)], []
    for link in np.resize(rng.permutation(permanent), _REHEARSALS * (len(permanent) > 1)):
        truth, count = readings[:, link], (~np.isnan(readings[:, rng.choice(short)])).sum()
        times = np.flatnonzero(~np.isnan(truth))
        if len(times) <= count:
            continue
        kept = times[rng.integers(len(times) - count + 1) :][:count]
        cut, hidden = np.full(len(truth), np.nan), np.setdiff1d(times, kept)
        cut[kept] = truth[kept]
        centre, deviation = guides.expand(cut, weights(link) * (permanent != link))
        errors = ((centre - guides.scaled(truth, cut)) / deviation)[hidden]
        misses.append(np.abs(rng.choice(errors, 100)))
        lasting.append(abs(errors.mean()))
    pooled = np.concatenate(misses)
    reach = calibrated(pooled, 1.5 * REACH, len(pooled) / (4 * len(permanent)))

    found = Filled.exact(readings[:, short])
    found.coherence[:] = min(calibrated(np.array(lasting) / reach, 1, 5), 1)
    for column, link in enumerate(progress.track(short, "Expanding short counts", len(short))):
        own, gaps = readings[:, link], np.isnan(readings[:, link])
        centre, deviation = guides.expand(own, weights(link))
        for side, grid in (0, found.flow), (-1, found.lower), (1, found.upper):
            grid[gaps, column] = guides.restored(centre + side * reach * deviation, own)[gaps]
    return found


def _offset(flow: Floats) -> Floats:
    return _OFFSET * np.nanmean(flow, axis=0) + 1e-30


def _link_graph(network: Network, volumes: bool) -> sparse.csr_array:
    """Joins links that touch. A road's two directions peak apart, so volumes must follow on."""
    each, ones = np.arange(network.m), np.ones(network.m)
    tails, heads = (
        sparse.csr_array((ones, (each, end)), (network.m, network.n))
        for end in (network.tail, network.head)
    )
    if not volumes:
        return sparse.csr_array((tails + heads) @ (tails + heads).T)
    onward = heads @ tails.T
    return sparse.csr_array(abs(onward - onward.T))  # which cancels U-turns
