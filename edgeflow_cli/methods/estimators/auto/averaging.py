"""Averages the models of a family, each weighted by how well it predicts the readings."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp, softmax

from edgeflow_cli import progress
from edgeflow_cli.methods.estimators.auto import family as grid
from edgeflow_cli.methods.estimators.auto.family import Family, Trend
from edgeflow_cli.methods.estimators.auto.gaussian import Posterior, Weights
from edgeflow_cli.model.arrays import Floats

# Real flows have heavier tails than any Gaussian, so the likelihood alone is overconfident, and
# it rewards matching the readings' sizes as much as predicting them. Leave-one-out error does not.
_LIKELIHOOD_WEIGHT = _PREDICTION_WEIGHT = 0.35
_WINDOW = 2.5  # in log weight: only models this near the best have their neighbours tried
_READINGS_FOR_NOISE = 10  # fewer cannot show that sensors err, so they are believed
_SCORED_READINGS = 3000


@dataclass(frozen=True)
class Fit:
    family: Family
    flow: Floats  # the average over models
    disagreement: Floats  # the variance between models
    leak: float  # these three describe the best single model
    noise: float
    trend: Trend

    def best(self) -> tuple[Posterior, Weights]:
        evidence = self.family.evidence
        edges = np.flatnonzero(evidence.measured)
        prior = self.family.prior(self.leak)
        posterior = Posterior(
            self.family.workspace, prior, edges, evidence.readings[edges], self.noise
        )
        return posterior, posterior.weights(self.family.deviations(self.trend))


@dataclass(frozen=True)
class _Candidate:
    log_weight: float
    flow: Floats
    trend: Trend


def fit(family: Family) -> Fit:
    """Climb the grid of leaks and noises from two starts, keeping all that is plausible."""
    edges = np.flatnonzero(family.evidence.measured)
    readings, prior = family.evidence.readings[edges], lru_cache(maxsize=2)(family.prior)
    tried: dict[tuple[int, int], _Candidate] = {}
    start = int(grid.LEAK_LOG_PRIOR.argmax())
    starts = [(start, 0), (start, len(grid.NOISES) - 2)]  # exact sensors, and poor ones
    noises = len(grid.NOISES) if len(edges) >= _READINGS_FOR_NOISE else 1
    waiting = starts = [(i, j) for i, j in starts if j < noises]
    with progress.task("Fitting the model"):
        while waiting:
            i, j = waiting[0]
            posterior = Posterior(
                family.workspace, prior(grid.LEAKS[i]), edges, readings, grid.NOISES[j]
            )
            log_prior = grid.LEAK_LOG_PRIOR[i] + grid.NOISE_LOG_PRIOR[j]
            tried[i, j] = _average_trends(family, posterior, log_prior)
            waiting = starts[len(tried) :] or _untried_neighbours(tried, noises)
    shares = softmax([candidate.log_weight for candidate in tried.values()])
    flows = np.array([candidate.flow for candidate in tried.values()])
    (i, j), flow = list(tried)[shares.argmax()], shares @ flows
    disagreement = shares @ (flows - flow) ** 2
    return Fit(family, flow, disagreement, grid.LEAKS[i], grid.NOISES[j], tried[i, j].trend)


def _untried_neighbours(
    tried: dict[tuple[int, int], _Candidate], noises: int
) -> list[tuple[int, int]]:
    """The lowest noises differ little, and noise can stand in for leak; hence the odd steps."""
    ranked = sorted(tried, key=lambda point: -tried[point].log_weight)
    floor = tried[ranked[0]].log_weight - _WINDOW
    return [
        (i + di, j + dj)
        for i, j in ranked
        if tried[i, j].log_weight >= floor
        for di, dj in [(0, 1), (0, 2), (1, 0), (-1, 0), (0, -1), (-1, 1)]
        if 0 <= i + di < len(grid.LEAKS) and 0 <= j + dj < noises
        if (i + di, j + dj) not in tried
    ]


def _average_trends(family: Family, posterior: Posterior, log_prior: float) -> _Candidate:
    options = [posterior.weights(family.deviations(trend)) for trend in family.trends]
    scores = np.array([_score(posterior, weights) for weights in options])
    scores += [log_prior + trend.log_prior for trend in family.trends]
    beta = softmax(scores) @ np.array([weights.mean for weights in options])
    return _Candidate(
        float(logsumexp(scores)), posterior.mean(beta), family.trends[scores.argmax()]
    )


def _score(posterior: Posterior, weights: Weights) -> float:
    """A blend of two log likelihoods, each with the unknown scale profiled out."""
    count = len(posterior.edges)
    if count < 2:
        return 0.0
    errors, _ = posterior.leave_one_out(weights, slice(None, None, 1 + count // _SCORED_READINGS))
    likelihood = -(weights.log_determinant + count * np.log(weights.misfit + 1e-12)) / 2
    prediction = -count / 2 * np.log(errors @ errors + 1e-12)
    return float(_LIKELIHOOD_WEIGHT * likelihood + _PREDICTION_WEIGHT * prediction)
