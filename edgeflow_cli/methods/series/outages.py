"""Fills the gaps of links that are counted for much of the period."""

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.calibration import REACH, calibrated
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.series.covariance import by_times
from edgeflow_cli.methods.series.history import Filled, mean_of
from edgeflow_cli.methods.series.peers import by_peers
from edgeflow_cli.model.arrays import Floats, Ints, Mask

RUN = 12  # steps in a made-up outage
_REHEARSED = 0.1  # the share of the readings hidden to set the intervals
_ODDS = 1.0, 0.3, 3.0, 0.1, 10.0, 0.01, 100.0


def outage_folds(shape: tuple[int, ...], site: Ints, folds: int, seed: int) -> Ints:
    """A fold for each cell, in runs that start at a random time for each site."""
    rng, sites = np.random.default_rng(seed), site.max(initial=0) + 1
    length = int(np.clip(shape[0] // 10, 1, RUN))
    run = (np.arange(shape[0])[:, None] + rng.integers(0, length, sites)[site]) // length
    # Each stretch of a site's runs is dealt out to all the folds, so that none hides it whole.
    dealt = rng.random((run.max(initial=0) // folds + 1, folds, sites)).argsort(axis=1)
    return dealt.reshape(-1, sites)[run, site]


@single_threaded
def fill_outages(readings: Floats, calendar: Floats, steps: Floats, site: Ints) -> Filled:
    """A blend of two views of the grid: with times as its samples, and with links.

    The blend and the intervals are set by a rehearsal: the same work, with more readings hidden.
    """
    seen = ~np.isnan(readings)
    if seen.all():
        return Filled.exact(readings)
    # Counts vary more when they are high, and their square roots do not.
    rooted = np.nanmin(readings, axis=0) >= 0
    values = np.where(rooted, np.sqrt(np.abs(readings)), readings)
    odds, reach, coherence = _rehearse(values, calendar, steps, site)
    centre, deviation = _blended(_views(values, calendar, steps), odds)
    flow, lower, upper = (readings.copy() for _ in range(3))
    for grid, side in (flow, 0), (lower, -1), (upper, 1):
        found = centre + side * reach * deviation
        grid[~seen] = np.where(rooted[(~seen).nonzero()[1]], np.maximum(found, 0) ** 2, found)
    return Filled(flow, lower, upper, np.minimum(coherence * _concentration(~seen), 1))


def _concentration(gaps: Mask) -> Floats:
    """The share of its width that a mean keeps, if errors last for a gap and no longer."""
    total = gaps.cumsum(axis=0)
    age = (total - np.maximum.accumulate(total * ~gaps, axis=0)) * gaps
    return np.sqrt((2 * age - gaps).sum(axis=0)) / np.maximum(total[-1], 1)


def _views(values: Floats, calendar: Floats, steps: Floats) -> Floats:
    """Mean and deviation × by times and by peers × the gaps in order."""
    gaps, mean = np.isnan(values), mean_of(values)
    spread = np.sqrt(mean_of((values - mean) ** 2)) + 1e-9 * np.abs(mean) + 1e-150
    grid, parts = (values - mean) / spread, -(-values.shape[1] // tuning.JOINT_LINKS)
    joint = np.concatenate(
        [by_times(part, calendar, steps) for part in np.array_split(grid, parts, axis=1)], axis=2
    )
    link = gaps.nonzero()[1]
    centre, variance = np.stack([joint[:, gaps], by_peers(grid, steps, joint[0])[:, gaps]], axis=1)
    # A link's few readings cannot show how much it varies.
    count = (~gaps).sum(axis=0)
    vague = (spread + np.abs(mean) / count) / count
    deviation = np.hypot(spread[link] * np.sqrt(variance), vague[link])
    return np.array([mean[link] + spread[link] * centre, deviation])


def _blended(views: Floats, odds: float) -> Floats:
    """Each gap leans to the view that is surer of it. `odds` favour the second."""
    share = 1 / (1 + (views[1, 1] / views[1, 0]) ** 2 / odds)
    return (1 - share) * views[:, 0] + share * views[:, 1]


def _rehearse(
    values: Floats, calendar: Floats, steps: Floats, site: Ints
) -> tuple[float, float, float]:
    """The odds; the half-width in deviations; and a factor on `_concentration` to cover means."""
    seen = ~np.isnan(values)
    hidden = seen & (outage_folds(values.shape, site, round(1 / _REHEARSED), seed=1) == 0)
    hidden &= hidden.sum(axis=0) < seen.sum(axis=0) / 2
    views = _views(np.where(hidden, np.nan, values), calendar, steps)[..., hidden[hidden | ~seen]]
    truth, link = values[hidden], hidden.nonzero()[1]
    odds = min(_ODDS, key=lambda odds: np.abs(_blended(views, odds)[0] - truth).sum())
    centre, deviation = _blended(views, odds)
    reach = calibrated(np.abs(centre - truth) / deviation, 1.5 * REACH, RUN)
    tried = np.unique(link)
    lasting = (
        np.abs(np.bincount(link, centre - truth))[tried]
        / np.bincount(link, reach * deviation)[tried]
    )
    return odds, reach, calibrated(lasting / _concentration(hidden)[tried], 1, 2)
