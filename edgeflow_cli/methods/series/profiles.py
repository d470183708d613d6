"""How series vary over a stretch of time, with each link's profile as one sample of a Gaussian."""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.model.arrays import Floats, Ints, Mask

_ROUNDS = 2
_LAGS = 12  # to which the memory is fitted
_DECAYS = 1 - np.geomspace(0.01, 0.8, 12)


@dataclass(frozen=True)
class Profiles:
    times: slice
    precision: Floats  # times × times

    @classmethod
    def fit(
        cls, times: slice, filled: Floats, gaps: Mask, steps: Floats, level: float
    ) -> "Profiles":
        """By EM (Dempster, Laird and Rubin, 1977). It improves `filled` in place.

        `level` is the doubt about each link's mean.
        """
        grid, gaps, lags = filled[times], gaps[times], np.abs(steps[times, None] - steps[times])
        used = np.flatnonzero(gaps.mean(axis=0) < 0.75)
        used = used if len(used) else np.arange(grid.shape[1])
        doubt = np.zeros_like(lags)
        for _ in range(_ROUNDS):
            sample = (grid[:, used] @ grid[:, used].T + doubt) / len(used)
            covariance = _few_shapes(sample, lags, len(used)) + level
            found, doubt[:] = cls(times, np.linalg.inv(covariance)), 0
            pulls = found.precision @ grid
            for link in used[gaps[:, used].any(axis=0)]:
                among = found.given_the_rest(where := np.flatnonzero(gaps[:, link]))
                grid[where, link] -= among @ pulls[where, link]
                doubt[where[:, None], where] += among
        return found

    def given_the_rest(self, gaps: Ints) -> Floats:
        """The covariance of these times."""
        return np.linalg.inv(self.precision[gaps[:, None], gaps])


def _few_shapes(sample: Floats, lags: Floats, links: int) -> Floats:
    """Its leading eigenvectors, as in Tipping and Bishop (1999), and a stationary remainder."""
    values, vectors = np.linalg.eigh(sample)
    values, vectors = values[::-1], vectors[:, ::-1]
    count = min(tuning.SHAPES, links // tuning.SHAPES, len(sample) // 4)
    main = (vectors[:, :count] * (values[:count] - values[count])) @ vectors[:, :count].T
    return main + _stationary(sample - main, lags)


def _stationary(sample: Floats, lags: Floats) -> Floats:
    """Noise, a memory and a level, by least squares on the relative errors of the variogram."""
    variogram = (sample.diagonal() + sample.diagonal()[:, None]) / 2 - sample
    whole = np.ceil(lags - 0.01)
    near = (whole > 0) & (whole <= max(_LAGS, np.min(whole, where=whole > 0, initial=np.inf)))
    lag, group = np.unique(whole[near], return_inverse=True)
    seen = np.bincount(group, variogram[near]) / np.bincount(group) + 1e-6
    shapes = np.stack(np.broadcast_arrays(1, 1 - _DECAYS[:, None] ** lag), axis=2) / seen[:, None]
    sizes = np.maximum(np.linalg.pinv(shapes).sum(axis=2), 1e-4)
    best = ((np.einsum("dlk,dk->dl", shapes, sizes) - 1) ** 2).sum(axis=1).argmin()
    noise, memory = sizes[best]
    level = max(sample.diagonal().mean() - noise - memory, 0)
    return noise * np.eye(len(lags)) + memory * _DECAYS[best] ** lags + level
