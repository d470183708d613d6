"""Averages the models of a family, each weighted by how well it predicts the readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from edgeflow_cli.methods.estimators.auto.family import Family, Model, Point
from edgeflow_cli.methods.estimators.auto.gaussian import Posterior, Weights
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.physics.recipe import NOISY
from edgeflow_cli.model.arrays import Floats, Ints

# The likelihood rewards matching the readings' sizes as much as predicting them, so it is blended
# with the absolute leave-one-out error. Both weights were set on the networks of docs/accuracy.md.
_LIKELIHOOD_WEIGHT, _PREDICTION_WEIGHT = 0.35, 0.5
_WINDOW = 1.5  # in log weight: only models this near the best have their neighbours tried
_MOST_MODELS = 40  # of one family
_SCORED_READINGS = 3000


@dataclass(frozen=True)
class Fit:
    family: Family
    flow: Floats  # the average over models
    disagreement: Floats  # the variance between models
    point: Point  # these three describe the best single model
    deviations: Floats
    scale: float  # of its variances

    @property
    def model(self) -> Model:
        return self.family.model(self.point)


@dataclass(frozen=True)
class _Candidate:
    family: Family
    point: Point
    log_weight: float
    flow: Floats
    deviations: Floats
    scale: float


def fit(families: Sequence[Family], groups: Ints, scale: float = 1.0) -> Fit:
    """Climb each family's lattice of levels, keeping all that is plausible."""
    judge = _Judge(families[0].evidence, groups, scale)
    tried: list[_Candidate] = []
    for family in families:
        tried += _climb(family, judge, max((c.log_weight for c in tried), default=-np.inf))
    shares = softmax([candidate.log_weight for candidate in tried])
    flows = np.array([candidate.flow for candidate in tried])
    best, flow = tried[shares.argmax()], shares @ flows
    return Fit(
        best.family, flow, shares @ (flows - flow) ** 2, best.point, best.deviations, best.scale
    )


def _climb(family: Family, judge: "_Judge", rival: float) -> list[_Candidate]:
    starts = {family.point(), family.point(noise=NOISY)}  # a leak can pass for noise
    tried = {point: judge.weigh(family, point) for point in sorted(starts)}
    while len(tried) < _MOST_MODELS and (point := _next(family, tried, rival)):
        tried[point] = judge.weigh(family, point)
    if family.recipe.textbook and family.textbook not in tried:
        tried[family.textbook] = judge.weigh(family, family.textbook)
    return list(tried.values())


def _next(family: Family, tried: dict[Point, _Candidate], rival: float) -> Point | None:
    """An untried neighbour of the best model, or of one that is nearly as good as any."""
    ranked = sorted(tried, key=lambda point: -tried[point].log_weight)
    floor = max(rival, tried[ranked[0]].log_weight) - _WINDOW
    for point in ranked[:1] + [point for point in ranked[1:] if tried[point].log_weight > floor]:
        for axis, term in enumerate(family.terms):
            for index in point[axis] + 1, point[axis] - 1:
                neighbour = (*point[:axis], index, *point[axis + 1 :])
                if 0 <= index < len(term.levels) and neighbour not in tried:
                    return neighbour
    return None


class _Judge:
    def __init__(self, evidence: Evidence, groups: Ints, scale: float) -> None:
        self.evidence, self.scale = evidence, scale
        # A rare giant fits no Gaussian, and would be written off as noise or leak, so it has no
        # vote. A site has one, or the two halves of a count would vouch for each other.
        voters = np.random.default_rng(0).permutation(
            np.flatnonzero(evidence.measured & ~evidence.giants)
        )
        voters = voters[np.unique(groups[voters], return_index=True)[1]]
        self.ordinary = (
            evidence if len(voters) == evidence.measured.sum() else evidence.showing(voters)
        )
        self.count, self.temper = int(self.ordinary.measured.sum()), 0.0

    def weigh(self, family: Family, point: Point) -> _Candidate:
        recipe = family.recipe
        model = family.model(point)
        posterior = model.given(self.ordinary, self.scale)
        options = [posterior.weights(deviations) for deviations, _ in recipe.mixes]
        scores = np.array(
            [self._score(posterior, weights, recipe.confidence) for weights in options]
        )
        priors = np.array([log_prior for _, log_prior in recipe.mixes]) + family.log_prior(point)
        if recipe.textbook and point == family.textbook:
            priors[0] = np.logaddexp(priors[0], np.log(recipe.textbook_odds))
        scores += priors + recipe.log_prior
        if self.ordinary is not self.evidence:
            posterior = model.given(self.evidence, self.scale)
            options = [posterior.weights(deviations) for deviations, _ in recipe.mixes]
        beta = softmax(scores) @ np.array([weights.mean for weights in options])
        best = int(scores.argmax())
        scale = (options[best].misfit + recipe.confidence) / (
            len(posterior.edges) + recipe.confidence
        )
        return _Candidate(
            family,
            point,
            float(logsumexp(scores)),
            posterior.mean(beta),
            recipe.mixes[best][0],
            scale,
        )

    def _score(self, posterior: Posterior, weights: Weights, confidence: float) -> float:
        """A blend of two log likelihoods."""
        count = self.count
        if not count:
            return 0.0
        errors, _ = posterior.leave_one_out(
            weights, slice(None, None, 1 + count // _SCORED_READINGS)
        )
        sizes = np.abs(errors) + 1e-6
        if not self.temper:
            # With heavy tails a few readings decide a Gaussian likelihood, so it counts for less.
            self.temper = min(1.0, float(3 * np.mean(sizes**2) ** 2 / np.mean(sizes**4)))
        # Student's t, since the overall scale is unknown.
        likelihood = gammaln((count + confidence) / 2) - gammaln(confidence / 2)
        likelihood -= (weights.log_determinant + count * np.log(confidence)) / 2
        likelihood -= (count + confidence) / 2 * np.log1p(weights.misfit / confidence)
        prediction = -count * np.log(sizes.mean())
        return float(
            self.temper * _LIKELIHOOD_WEIGHT * likelihood + _PREDICTION_WEIGHT * prediction
        )
