"""Kriging: a Gaussian process whose covariance is a sum of kernels, weighed by the likelihood.

See Rasmussen and Williams (2006), section 5.4. It is dense in the readings, so it takes a sample.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

from edgeflow_cli.methods.linalg.threads import side_by_side
from edgeflow_cli.model.arrays import Floats, Ints

Kernels = Callable[[Ints, Ints], list[Floats]]  # each between these edges and those

_MOST_READINGS, _TO_WEIGH = 1000, 300  # weighing on more gained nothing on five counties
_WORK = 3e7  # the most edges × readings
_BATCH = 50_000  # pairs of edges at a time, which stay in the processor's cache
_JITTER = 1e-4


def kriged(kernels: Kernels, edges: Ints, values: Floats, site: Ints) -> Floats:
    """Two rows: each edge's value without the readings of its `site`, and with them all."""
    kept = np.random.default_rng(0).permutation(len(edges))
    kept = kept[: int(np.clip(_WORK / len(site), _TO_WEIGH, _MOST_READINGS))]
    edges, mean, unit = edges[kept], values.mean(), values.std() or 1.0
    values = (values[kept] - mean) / unit
    *weights, nugget = _weights(kernels(edges[:_TO_WEIGH], edges[:_TO_WEIGH]), values[:_TO_WEIGH])

    def covariance(some: Ints) -> Floats:
        return np.asarray(sum(map(np.multiply, weights, kernels(some, edges))))

    def batches(some: Ints) -> list[Ints]:
        return np.array_split(some, 1 + len(some) * len(edges) // _BATCH)

    among = np.vstack([covariance(some) for some in batches(edges)])
    precision = _inverse(among + (nugget + _JITTER) * np.eye(len(edges)))[0]
    pulls, names = precision @ values, np.unique(site[edges])
    blind = np.tile(pulls, (len(names) + 1, 1))  # the last is for sites that are not in the sample
    for without, name in zip(blind, names, strict=False):
        own = np.flatnonzero(site[edges] == name)
        without -= np.linalg.solve(precision[np.ix_(own, own)], pulls[own]) @ precision[own]
    row = np.where(np.isin(site, names), np.searchsorted(names, site), len(names))

    def predicted(some: Ints) -> Floats:
        near = covariance(some)
        return np.array([np.einsum("ij,ij->i", near, blind[row[some]]), near @ pulls])

    return mean + unit * np.hstack(list(side_by_side(predicted, batches(np.arange(len(site))))))


def _weights(kernels: list[Floats], values: Floats) -> Floats:
    """Of each kernel and then of the nugget. Beforehand each is log-normal, about a tenth."""
    parts = np.array([*kernels, np.eye(len(values))])

    def cost(offsets: Floats) -> tuple[float, Floats]:
        weights = 0.1 * np.exp(2 * offsets)
        precision, log_determinant = _inverse(np.tensordot(weights, parts, 1) + _JITTER * parts[-1])
        pulls = precision @ values
        slopes = weights * np.tensordot(parts, precision - np.outer(pulls, pulls), 2)
        return float(values @ pulls + log_determinant + offsets @ offsets) / 2, slopes + offsets

    start, bounds = np.zeros(len(parts)), [(-4, 3)] * len(parts)
    best = optimize.minimize(cost, start, jac=True, bounds=bounds, options={"maxiter": 15})
    return 0.1 * np.exp(2 * best.x)


def _inverse(covariance: Floats) -> tuple[Floats, float]:
    """And the log of its determinant."""
    root = linalg.cholesky(covariance, lower=True, check_finite=False)
    half = linalg.lapack.dpotri(root, lower=True)[0]
    return half + np.tril(half, -1).T, 2 * np.log(root.diagonal()).sum()
