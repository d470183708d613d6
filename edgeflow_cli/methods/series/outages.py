"""Fills the gaps of links that are counted for much of the period."""

import numpy as np

from edgeflow_cli.methods.engine.calibration import REACH, calibrated
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.series.covariance import JointGaussian
from edgeflow_cli.methods.series.history import Filled, mean_of
from edgeflow_cli.methods.series.smoothing import smoothed
from edgeflow_cli.model.arrays import Floats, Ints, Mask

RUN = 12  # steps in a made-up outage
_REHEARSED = 0.1  # the share of the readings hidden to set the intervals
_OUTLYING = 3.0  # mean residuals; more than this is no part of a link's memory


def outage_folds(shape: tuple[int, ...], site: Ints, folds: int, seed: int) -> Ints:
    """A fold for each cell, in runs that start at a random time for each site."""
    rng, sites = np.random.default_rng(seed), site.max(initial=0) + 1
    length = int(np.clip(shape[0] // 10, 1, RUN))
    run = (np.arange(shape[0])[:, None] + rng.integers(0, length, sites)[site]) // length
    # Each stretch of a site's runs is dealt out to all the folds, so that none hides it whole.
    dealt = rng.random((run.max(initial=0) // folds + 1, folds, sites)).argsort(axis=1)
    return dealt.reshape(-1, sites)[run, site]


@single_threaded
def fill_outages(readings: Floats, helpers: Floats, steps: Floats, site: Ints) -> Filled:
    """From the other links and `helpers` at the same time, then from each link's own residuals.

    The intervals are set by a rehearsal: the same work, with more runs of readings hidden.
    """
    seen = ~np.isnan(readings)
    if seen.all():
        return Filled.exact(readings)
    # Counts vary more when they are high, and their square roots do not.
    rooted = np.nanmin(readings, axis=0) >= 0
    values = np.where(rooted, np.sqrt(np.abs(readings)), readings)
    centre, deviation = _predict(values, helpers, steps)
    reach, coherence = _rehearse(values, helpers, steps, site, seen)
    grids = (centre + side * reach * deviation for side in (0, -1, 1))
    flow, lower, upper = (
        np.where(seen, readings, np.where(rooted, np.maximum(grid, 0) ** 2, grid)) for grid in grids
    )
    return Filled(flow, lower, upper, np.minimum(coherence * _concentration(~seen), 1))


def _concentration(gaps: Mask) -> Floats:
    """The share of its width that a mean keeps, if errors last for a gap and no longer."""
    total = gaps.cumsum(axis=0)
    age = (total - np.maximum.accumulate(total * ~gaps, axis=0)) * gaps
    return np.sqrt((2 * age - gaps).sum(axis=0)) / np.maximum(total[-1], 1)


def _predict(values: Floats, helpers: Floats, steps: Floats) -> tuple[Floats, Floats]:
    size, grid = values.shape[1], np.hstack([values, helpers])
    mean = mean_of(grid)
    spread = np.sqrt(mean_of((grid - mean) ** 2)) + 1e-9 * np.abs(mean) + 1e-150
    grid = (grid - mean) / spread
    centre, variance = (part[:, :size] for part in JointGaussian.fit(grid).predict(grid))
    residuals = grid[:, :size] - centre
    typical = mean_of(np.abs(residuals))
    noise = variance / mean_of(np.where(np.isnan(residuals), np.nan, variance))
    memory, left = smoothed(residuals.clip(-_OUTLYING * typical, _OUTLYING * typical), noise, steps)
    # A link's few readings cannot show how much it varies.
    count = (~np.isnan(values)).sum(axis=0)
    vague = (spread[:size] + np.abs(mean[:size]) / count) / count
    deviation = np.sqrt(np.pi / 2 * noise * left) * typical * spread[:size]
    return mean[:size] + spread[:size] * (centre + memory), np.hypot(deviation, vague)


def _rehearse(
    values: Floats, helpers: Floats, steps: Floats, site: Ints, seen: Mask
) -> tuple[float, float]:
    """The half-width in deviations, and the factor on `_concentration` that covers the means."""
    hidden = seen & (outage_folds(values.shape, site, round(1 / _REHEARSED), seed=1) == 0)
    hidden &= hidden.sum(axis=0) < seen.sum(axis=0) / 2
    centre, deviation = _predict(np.where(hidden, np.nan, values), helpers, steps)
    errors = np.where(hidden, centre - values, 0)
    reach = calibrated(np.abs(errors / deviation)[hidden], 1.5 * REACH, RUN)
    tried = hidden.any(axis=0)
    lasting = np.abs(errors.sum(axis=0))[tried] / (reach * deviation * hidden).sum(axis=0)[tried]
    return reach, calibrated(lasting / _concentration(hidden)[tried], 1, 2)
