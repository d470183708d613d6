"""Averages the models of a family, each weighted by how well it predicts the readings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import gammaln, softmax

from edgeflow_cli.methods.estimators.auto.districts import Districts
from edgeflow_cli.methods.estimators.auto.family import Family, Model, Point
from edgeflow_cli.methods.estimators.auto.gaussian import Weights
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.threads import cores, side_by_side
from edgeflow_cli.methods.physics.recipe import NOISY
from edgeflow_cli.model.arrays import Floats, Ints

# The likelihood rewards matching the readings' sizes as much as predicting them, so it is blended
# with the absolute leave-one-out error. Both weights were set on the networks of docs/accuracy.md.
_LIKELIHOOD_WEIGHT, _PREDICTION_WEIGHT = 0.35, 0.5
_WINDOW = 1.5  # in log weight: only models this near the best have their neighbours tried
_NEGLIGIBLE = 9.0  # a model this far behind has no say
_WORTH_THREADS = 5000  # edges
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

    @cached_property
    def model(self) -> Model:
        return self.family.model(self.point)


@dataclass(frozen=True)
class _Candidate:
    log_weight: float
    fit: Fit | None  # of this model alone, unless it is negligible


def fit(families: Sequence[Family], groups: Ints, scale: float = 1.0) -> Fit:
    """Climb each family's lattice of levels, keeping all that is plausible."""
    evidence = families[0].evidence
    judge, tried = _Judge(evidence, groups, scale), list[_Candidate]()
    if districts := Districts.of(families[0].workspace.network, evidence):
        local = _Judge(districts.evidence, groups[districts.edges], scale)
        for family in families:
            point = _summit(family, districts.family(family), local)
            tried.append(judge.weigh(family, _best(tried), point))
    else:
        for family in families:
            tried += _climb(family, judge, _best(tried)).values()
    floor = _best(tried) - _NEGLIGIBLE
    kept = [(c.log_weight, c.fit) for c in tried if c.fit and c.log_weight >= floor]
    shares, flows = softmax([weight for weight, _ in kept]), np.array([one.flow for _, one in kept])
    flow = shares @ flows
    return replace(kept[shares.argmax()][1], flow=flow, disagreement=shares @ (flows - flow) ** 2)


def _best(tried: Iterable[_Candidate]) -> float:
    return max((candidate.log_weight for candidate in tried), default=-np.inf)


def _climb(family: Family, judge: "_Judge", rival: float) -> dict[Point, _Candidate]:
    """Spare cores weigh the points that would come next, which changes nothing but the time."""
    tried: dict[Point, _Candidate] = {}
    ready: dict[Point, _Candidate] = {}
    while waiting := list(dict.fromkeys(_queue(family, tried, rival))):
        if waiting[0] not in ready:
            ahead = cores() if judge.temper and family.workspace.network.m > _WORTH_THREADS else 1
            batch = [point for point in waiting if point not in ready][:ahead]
            weigh = partial(judge.weigh, family, max(rival, _best(tried.values())))
            ready.update(zip(batch, side_by_side(weigh, batch), strict=True))
        tried[waiting[0]] = ready[waiting[0]]
    return tried


def _summit(family: Family, sample: Family, judge: "_Judge") -> Point:
    """The family's point that is best on a sample of the network."""
    tried = _climb(sample, judge, -np.inf)
    best = max(tried, key=lambda point: tried[point].log_weight)
    return family.point(**{t.name: index for t, index in zip(sample.terms, best, strict=True)})


def _queue(family: Family, tried: dict[Point, _Candidate], rival: float) -> list[Point]:
    """The starts, the neighbours of the best model and of any nearly as good, and the textbook."""
    points = sorted({family.point(), family.point(noise=NOISY)})  # a leak can pass for noise
    ranked = sorted(tried, key=lambda point: -tried[point].log_weight)
    floor = max(rival, _best(tried.values())) - _WINDOW
    if len(tried) < _MOST_MODELS:
        for point in ranked[:1] + [p for p in ranked[1:] if tried[p].log_weight > floor]:
            points += family.neighbours(point)
    if family.recipe.textbook:
        points.append(family.textbook)
    return [point for point in points if point not in tried]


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

    def weigh(self, family: Family, rival: float, point: Point) -> _Candidate:
        recipe, model = family.recipe, family.model(point)
        posterior = model.given(self.ordinary, self.scale)
        options = [posterior.weights(deviations) for deviations, _ in recipe.mixes]
        scored = slice(0, None, 1 + self.count // _SCORED_READINGS)
        scores = np.array([log_prior for _, log_prior in recipe.mixes]) + family.log_prior(point)
        if recipe.textbook and point == family.textbook:
            scores[0] = np.logaddexp(scores[0], np.log(recipe.textbook_odds))
        for index, (errors, _) in enumerate(posterior.leave_one_out(options, scored)):
            scores[index] += self._score(errors, options[index], recipe.confidence)
        scores += recipe.log_prior
        if (log_weight := float(np.logaddexp.reduce(scores))) < rival - _NEGLIGIBLE:
            return _Candidate(log_weight, None)
        if self.ordinary is not self.evidence:
            posterior = model.given(self.evidence, self.scale)
            options = [posterior.weights(deviations) for deviations, _ in recipe.mixes]
        flow = posterior.mean(softmax(scores) @ np.array([weights.mean for weights in options]))
        best, trust = int(scores.argmax()), recipe.confidence
        scale = (options[best].misfit + trust) / (len(posterior.edges) + trust)
        alone = Fit(family, flow, np.zeros(len(flow)), point, recipe.mixes[best][0], scale)
        return _Candidate(log_weight, alone)

    def _score(self, errors: Floats, weights: Weights, confidence: float) -> float:
        """A blend of two log likelihoods."""
        if not (count := self.count):
            return 0.0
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
