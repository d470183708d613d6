"""How a group of series move together, learned by EM from a grid with gaps."""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.linalg.compiled import compiled
from edgeflow_cli.methods.series.history import mean_of
from edgeflow_cli.methods.series.smoothing import smoothed
from edgeflow_cli.model.arrays import Floats

_FLOOR = 1e-3
_ROUNDS, _MOST_TIMES, _FULL = 8, 1500, 0.3
_OUTLYING = 3.0  # mean residuals; more than this is no part of a link's memory


def by_times(values: Floats, calendar: Floats, steps: Floats) -> Floats:
    """Each cell's mean and variance: from the others then, and from its link's residuals."""
    grid = np.hstack([values, (calendar - calendar.mean(axis=0)) / calendar.std(axis=0)])
    centre, variance = (p[:, : values.shape[1]] for p in JointGaussian.fit(grid).predict(grid))
    typical = mean_of(np.abs(residuals := values - centre))
    noise = variance / mean_of(np.where(np.isnan(residuals), np.nan, variance))
    memory, left = smoothed(residuals.clip(-_OUTLYING * typical, _OUTLYING * typical), noise, steps)
    return np.array([centre + memory, np.pi / 2 * noise * left * typical**2])


@dataclass(frozen=True)
class JointGaussian:
    mean: Floats
    precision: Floats

    @classmethod
    def fit(cls, grid: Floats) -> "JointGaussian":
        """The columns of `grid` are standardised."""
        # A time with few readings says little, and EM would need many rounds to see that. It is
        # left out, unless some series has little else.
        seen = ~np.isnan(grid)
        counts = seen[:, ~seen.all(axis=0)].sum(axis=1)
        full = counts >= _FULL * counts.max()
        if (seen[full].sum(axis=0) >= seen.sum(axis=0) / 4).all():
            grid = grid[full]
        memory = _memory(np.nan_to_num(grid))
        if len(grid) > _MOST_TIMES:
            grid = grid[np.sort(np.random.default_rng(0).permutation(len(grid))[:_MOST_TIMES])]
            memory /= 2
        seen, size = ~np.isnan(grid), grid.shape[1]
        independent = seen.sum(axis=0).mean() * (1 - memory**2) / (1 + memory**2)
        pull = tuning.FACTOR_PULL * size / (tuning.FACTOR_PULL * size + independent)
        mean: Floats = np.nan_to_num(mean_of(grid))
        filled: Floats = np.nan_to_num(grid - mean)
        doubt: Floats = np.diag(1.0 * (~seen).sum(axis=0))
        for done in range(_ROUNDS + 1):
            covariance = _shrunk((filled.T @ filled + doubt) / len(grid), pull)
            precision = np.ascontiguousarray(np.linalg.inv(covariance))
            if done == _ROUNDS or seen.all():
                break
            filled, _, doubt = _condition(np.ascontiguousarray(grid - mean), precision, False)
            mean = mean + filled.mean(axis=0)
            filled -= filled.mean(axis=0)
        return cls(mean, precision)

    def predict(self, grid: Floats) -> tuple[Floats, Floats]:
        """Each cell's mean and variance, given the other readings of its time."""
        centred = np.ascontiguousarray(grid - self.mean)
        filled, precisions, _ = _condition(centred, self.precision, True)
        return self.mean + filled - filled @ self.precision / precisions, 1 / precisions


def _factors(covariance: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(covariance)
    count = min(tuning.FACTORS, 1 + len(values) // 4)
    return values[-count:], vectors[:, -count:]


def _shrunk(covariance: Floats, pull: float) -> Floats:
    values, vectors = _factors(covariance)
    target = (vectors * values) @ vectors.T
    np.fill_diagonal(target, covariance.diagonal())
    return (1 - pull) * covariance + pull * target + _FLOOR * np.eye(len(covariance))


def _memory(filled: Floats) -> float:
    """The correlation, from one time to the next, of what the factors leave."""
    vectors = _factors(filled.T @ filled)[1]
    rest = np.where(filled == 0, np.nan, filled - filled @ vectors @ vectors.T)
    lagged, square = mean_of((rest[1:] * rest[:-1]).ravel()), mean_of(rest.ravel() ** 2)
    return float(np.clip(np.nan_to_num(lagged / (square + 1e-12)), 0, 0.95))


@compiled
def _condition(grid: Floats, precision: Floats, each: bool) -> tuple[Floats, Floats, Floats]:
    """The grid with its gaps filled; if `each`, every cell's precision; the gaps' covariance."""
    filled, precisions, doubt = grid.copy(), np.empty_like(grid), np.zeros_like(precision)
    size = len(precision)
    for time in range(len(grid)):
        row, gaps = filled[time], np.flatnonzero(np.isnan(grid[time]))
        for column in range(size):
            precisions[time, column] = precision[column, column]
        if not len(gaps):
            continue
        among, rows = np.empty((len(gaps), len(gaps))), np.empty((len(gaps), size))
        for i, gap in enumerate(gaps):
            row[gap] = 0
            for column in range(size):
                rows[i, column] = precision[gap, column]
            for j, other in enumerate(gaps):
                among[i, j] = precision[gap, other]
        covariance = np.ascontiguousarray(np.linalg.inv(among))
        means = covariance @ (rows @ row)
        if each:
            explained = covariance @ rows
            for i in range(len(gaps)):
                for column in range(size):
                    precisions[time, column] -= explained[i, column] * rows[i, column]
        for i, gap in enumerate(gaps):
            row[gap], precisions[time, gap] = -means[i], 1 / covariance[i, i]
            for j, other in enumerate(gaps):
                doubt[gap, other] += covariance[i, j]
    return filled, precisions, doubt
