"""Readings that the other readings contradict.

A wrong reading unbalances the regions at its two ends by equal and opposite amounts. So can real
sources and sinks, so the two accounts are weighed by how this network's other regions balance.
"""

import numpy as np
from scipy.special import logsumexp

from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

_FAULT_ODDS = 3e-3  # that a reading is wrong, before any check
_CERTAINTY = 9.0  # the odds that it is this reading, and neither a neighbour nor a real source
SLIPS = -1.0, 0.1, 10.0  # the true flow over the reading: half of all faults, together
_LEAST_FAULT = 0.1  # of the reading
_ROUNDS = 5
# An imbalance is Gaussian with one of these deviations: in median readings, or in throughputs.
_ABSOLUTE, _RELATIVE = 10 ** np.arange(-4, 2.1, 0.5), 10 ** np.arange(-3.5, 0.1, 0.5)
_IMAGINED_REGIONS = 2.0  # so that no deviation is ruled out
_FITTED_REGIONS = 5000
_BATCH = 1000  # readings; this many stay in the processor's cache


def find_suspects(network: Network, evidence: Evidence) -> Mask:
    """Each round sets aside the clearest faults, which joins their regions for the next."""
    suspect = np.zeros(network.m, dtype=bool)
    for _ in range(_ROUNDS):
        found = _clearest(network, evidence.showing(~suspect))
        if not len(found):
            break
        suspect[found] = True
    return suspect


def _clearest(network: Network, evidence: Evidence) -> Ints:
    regions = Regions.of(network, evidence, modelled=True)
    tail, head = regions.network.tail, regions.network.head
    edges = np.flatnonzero((tail != head) & ~(regions.open[tail] & regions.open[head]))
    if not len(edges) or not evidence.zero_filled.any():
        return edges[:0]
    ends, readings = np.array([tail[edges], head[edges]]), evidence.readings[edges]
    log_odds, mends, truths = _log_odds(regions, ends, readings, evidence)
    # Readings whose faults would mend the same region are rivals for the blame. It falls more
    # readily on one that would then be of a usual size.
    usual = np.quantile(np.abs(evidence.readings[np.abs(evidence.readings) > 0]), 0.8)
    blame = (
        np.exp(np.minimum(log_odds, 500))
        * (np.hypot(usual, readings) / np.hypot(usual, truths)) ** 4
    )
    claims = blame * mends
    rivals = (np.bincount(ends.ravel(), claims.ravel(), regions.network.n)[ends] - claims) * mends
    return edges[(log_odds > np.log(_CERTAINTY)) & (blame > _CERTAINTY * rivals.sum(axis=0))]


def _log_odds(
    regions: Regions, ends: Ints, readings: Floats, evidence: Evidence
) -> tuple[Floats, Mask, Floats]:
    """That each reading is wrong; which ends that would balance; and what the flow would be."""
    density, witness = (
        _Imbalances(regions, evidence.readings[evidence.measured]),
        ~regions.open[ends],
    )
    # Oriented so that each is what the reading would have to lose for its region to balance.
    excess = regions.imbalance[ends] * [[1], [-1]] * witness
    as_read = density.log(ends, excess) * witness
    slips = [slip for slip in SLIPS if slip > 0 or not evidence.nonnegative]
    gains = [
        density.log(ends, excess - readings * (1 - slip)) * witness - as_read for slip in slips
    ]
    accounts = [
        np.where(readings, gain.sum(axis=0) - np.log(2 * len(SLIPS)), -np.inf) for gain in gains
    ]

    # Any other fault balances one region, and leaves the difference to the other.
    left = logsumexp(density.log(ends, excess[0] - excess[1]), axis=0, b=0.5) * witness.all(axis=0)
    at_stake = np.maximum(np.abs(readings), _LEAST_FAULT * density.typical)
    size = np.where(witness, np.abs(excess), np.inf).min(axis=0)
    material = (size > _LEAST_FAULT * at_stake) & (excess[0] * excess[1] >= 0)
    range_of_faults = 20 * np.maximum(np.abs(excess).max(axis=0), at_stake)
    accounts.append(
        np.where(material, left - np.log(range_of_faults) - as_read.sum(axis=0), -np.inf)
    )
    mended = np.array([*(gain > 1 for gain in gains), witness])
    truths = np.array([*np.outer(slips, readings), readings - np.sign(excess.sum(axis=0)) * size])
    best, each = np.argmax(accounts, axis=0), np.arange(len(readings))
    log_odds = np.log(_FAULT_ODDS) + np.logaddexp.reduce(accounts, axis=0)
    return log_odds, mended[best, :, each].T, truths[best, each]


class _Imbalances:
    """A scale mixture for the regions' imbalances, fitted apart for stated and unstated ones."""

    def __init__(self, regions: Regions, readings: Floats) -> None:
        sizes = np.unique(np.abs(readings))
        # Whole numbers can balance exactly by chance, so nothing is sharper than their step.
        step = np.diff(sizes, prepend=0)[sizes > 0].min() if (sizes % 1 == 0).all() else 0
        self.typical = typical = np.median(np.abs(readings[readings != 0]))
        floor = regions.variance + (1e-4 * regions.throughput) ** 2 + min(step, 1) ** 2 / 12
        absolute = np.outer(typical * np.sqrt(np.maximum(regions.unstated, 1)), _ABSOLUTE)
        variances = np.hstack([absolute, np.outer(regions.throughput, _RELATIVE)]) ** 2
        variances += floor[:, None] + (1e-12 * typical) ** 2
        self._slopes, self._peaks = -0.5 / variances, -0.5 * np.log(2 * np.pi * variances)
        levels = np.append(_ABSOLUTE, _RELATIVE)
        for kind, prior in enumerate([np.ones(len(levels)), np.where(levels < 0.05, 1, 0.05)]):
            alike = regions.stated == kind
            chosen = np.flatnonzero(alike & ~regions.open & (regions.throughput > 0))
            chosen = chosen[:: 1 + len(chosen) // _FITTED_REGIONS]
            odds, shares = self._odds(chosen, regions.imbalance[chosen])[0], prior / prior.sum()
            for _ in range(30):
                counts = shares * (1 / (odds @ shares) @ odds)
                shares = counts + _IMAGINED_REGIONS * prior / prior.sum()
                shares /= shares.sum()
            self._peaks[alike] += np.log(shares)

    def log(self, regions: Ints, imbalances: Floats) -> Floats:
        logs = np.empty(regions.shape)
        for part in (np.s_[:, at : at + _BATCH] for at in range(0, len(regions.T), _BATCH)):
            odds, top = self._odds(regions[part], np.broadcast_to(imbalances, logs.shape)[part])
            logs[part] = top + np.log(odds.sum(axis=-1))
        return logs

    def _odds(self, regions: Ints, imbalances: Floats) -> tuple[Floats, Floats]:
        """The density at each level over the highest, and the log of that one."""
        terms = self._slopes.take(regions, axis=0) * imbalances[..., None] ** 2
        terms += self._peaks.take(regions, axis=0)
        top = terms.max(axis=-1)
        terms -= top[..., None]
        return np.exp(np.maximum(terms, -700, out=terms), out=terms), top  # underflow is slow
