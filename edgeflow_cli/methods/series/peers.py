"""Each link from its peers: the few others that move most like it.

A link's series is a sum of its peers', with Gaussian weights, plus a profile of its own:

    yⱼ = Σₖ βₖ yₖ + e,   β ~ N(0, aσ²·diag(likeness)),   e ~ N(0, σ²C)

C is the covariance over times that `Profiles` learns from all the links. Each link's readings set
its a and σ by their likelihood, and so choose between its peers and the usual shapes.
"""

from itertools import pairwise

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.series.profiles import Profiles
from edgeflow_cli.model.arrays import Floats, Ints, Mask

_STRENGTHS = np.geomspace(0.01, 3000, 12)[:, None]  # the values of a that are tried


def by_peers(values: Floats, steps: Floats, guess: Floats) -> Floats:
    """The mean and the variance of each gap, in a standardised grid of times × links.

    It starts from a `guess` at them.
    """
    gaps, grid = np.isnan(values), np.asfortranarray(np.where(np.isnan(values), guess, values))
    ends = np.linspace(0, len(steps), 1 + -(-len(steps) // tuning.PROFILE_TIMES)).astype(int)
    windows = [
        Profiles.fit(slice(*span), grid, gaps, steps, 1 / (len(ends) - 1))
        for span in pairwise(ends)
    ]
    # Each of the two guesses counts by its samples: the times, or the links.
    grid, variance = grid + gaps * (guess - grid) * len(grid) / sum(grid.shape), np.zeros_like(grid)
    for _ in range(tuning.PEER_ROUNDS):
        pulls = np.vstack([window.precision @ grid[window.times] for window in windows])
        gram = grid.T @ pulls
        likeness = (1 - tuning.SLOW) * _correlation(gram) + tuning.SLOW * _correlation(
            grid.T @ grid
        )
        better, doubts = grid.copy(), variance.copy()
        for link in np.flatnonzero(gaps.any(axis=0)):
            peers, gap = np.argsort(-np.abs(likeness[link]), kind="stable"), gaps[:, link]
            peers = peers[peers != link][: tuning.PEERS]
            fit = likeness[link, peers] ** 2
            weights = (fit / (1.02 - fit)) ** tuning.FAVOUR + 1e-30
            weights *= gram[link, link] / (gram.diagonal()[peers] + 1e-9) / weights.sum()
            change, own, slopes = _regressed(
                windows, gap, pulls, gram, np.append(peers, link), weights
            )
            better[gap, link] += change
            doubts[gap, link] = own + variance[np.ix_(gap, peers)] @ slopes**2
        grid, variance = better, doubts
    return np.array([grid, variance])


def _regressed(
    windows: list[Profiles], gaps: Mask, pulls: Floats, gram: Floats, columns: Ints, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The last of the `columns` on the others: its gaps' change and variance, and the slopes."""
    read, surprises, variances = gram[np.ix_(columns, columns)], [], []
    for window in (window for window in windows if gaps[window.times].any()):
        among = window.given_the_rest(where := np.flatnonzero(gaps[window.times]))
        pulled = pulls[window.times][where[:, None], columns]
        surprises.append(among @ pulled)  # each column, less what its other times suggest
        variances.append(among.diagonal())
        read -= pulled.T @ surprises[-1]
    surprise, count, sizes = np.vstack(surprises), int((~gaps).sum()), np.sqrt(weights)
    values, vectors = np.linalg.eigh(read[:-1, :-1] * np.outer(sizes, sizes))
    vectors *= sizes[:, None]
    shown, shrink = read[-1, :-1] @ vectors, 1 / (1 / _STRENGTHS + np.maximum(values, 0))
    left = np.maximum(read[-1, -1] - shrink @ shown**2, 1e-9 * count)
    best = np.argmin(count * np.log(left) + np.log(_STRENGTHS / shrink).sum(axis=1))
    slopes = vectors @ (shrink[best] * shown)
    variance = np.concatenate(variances) + (surprise[:, :-1] @ vectors) ** 2 @ shrink[best]
    return surprise @ np.append(slopes, -1), left[best] / count * variance, slopes


def _correlation(gram: Floats) -> Floats:
    sizes = np.sqrt(np.abs(gram.diagonal())) + 1e-9
    return gram / np.outer(sizes, sizes)
