"""Fits a prior's variances to the readings, by Newton's method on their posterior density."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.posterior import Model, Posterior, Variances
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.model.arrays import Floats, Mask

_START = 0.7  # above the median, since a variance that is far too small has no slope to climb
_MOST_STEPS = 60
_LONGEST_STEP = 4.0  # in any log variance
_HIGHEST = 5.0  # a prior that needs more is wrong, and its variances would outrun the arithmetic
_TOLERANCE = 1e-4  # in log density, for each reading


@dataclass(frozen=True)
class Levels:
    """A value for each level and slope of a prior, in standard deviations from its median."""

    places: dict[str, slice]  # of each component's level, followed by its slopes
    is_level: Mask
    spreads: Floats  # about how far each value moves a log variance
    values: Floats
    mode: Floats  # the values at the top of the density, before any caution

    @classmethod
    def of(cls, prior: Prior) -> "Levels":
        places, spreads = {}, list[float]()
        for part in (*prior.errors, *prior.slack, *prior.weights):
            if part.level.spread and part.shape.any():
                slopes = [] if part.covariates is None else np.abs(part.covariates).max(axis=0)
                places[part.name] = slice(len(spreads), len(spreads) + 1 + len(slopes))
                spreads += [part.level.spread, *slopes]
        is_level = np.isin(np.arange(len(spreads)), [place.start for place in places.values()])
        return cls(places, is_level, np.array(spreads), _START * is_level, _START * is_level)

    def level(self, part: Component) -> float:
        offset = self.values[self.places[part.name]][0] if part.name in self.places else 0
        return float(part.level.median * np.exp(part.level.spread * offset))

    def variance(self, part: Component) -> Floats:
        variance = self.level(part) * part.shape
        if part.covariates is None or part.name not in self.places:
            return variance
        return variance * np.exp(part.covariates @ self.values[self.places[part.name]][1:])

    def variances(self, prior: Prior) -> Variances:
        return Variances(
            *(sum(map(self.variance, parts), np.zeros(size)) for parts, size in _blocks(prior))
        )

    def slopes(self, prior: Prior) -> Variances:
        """Of each variance, with a column for each value."""
        blocks = []
        for parts, size in _blocks(prior):
            blocks.append(block := np.zeros((size, len(self.values))))
            for part in (part for part in parts if part.name in self.places):
                place, variance = self.places[part.name], self.variance(part)
                block[:, place.start] = part.level.spread * variance
                if part.covariates is not None:
                    block[:, place.start + 1 : place.stop] = part.covariates * variance[:, None]
        return Variances(*blocks)


def _blocks(prior: Prior) -> list[tuple[Sequence[Component], int]]:
    unknowns, (laws, columns) = len(prior.columns), prior.targets.shape
    return [(prior.errors, unknowns), (prior.slack, laws), (prior.weights, columns - 1)]


def fitted_levels(model: Model, levels: Levels) -> tuple[Levels, float, Posterior]:
    """The levels to use, climbing from these; the highest log density; and the posterior there."""

    def density(levels: Levels) -> tuple[float, Posterior]:
        posterior = Posterior(model, levels.variances(model.prior))
        return posterior.log_likelihood - float(levels.values @ levels.values) / 2, posterior

    height, posterior = density(levels)
    if not len(levels.values):
        return levels, height, posterior
    tolerance, last = _TOLERANCE * (10 + len(model.rows.value)), None
    for _ in range(_MOST_STEPS):
        gradient, curvature = _slope_and_curvature(posterior, levels)
        doubts = np.linalg.inv(curvature).diagonal()
        if last is not None and (bend := (change := last[1] - gradient) @ last[0]) > 0:
            along = curvature @ last[0]  # a BFGS update, since the information is only a guide
            curvature += np.outer(change, change) / bend - np.outer(along, along) / (
                along @ last[0]
            )
        # Each value is damped on its own, so that a vague one does not hold the others back.
        longest = np.minimum(_LONGEST_STEP / levels.spreads, 1)
        step = np.linalg.solve(curvature + np.diag(np.abs(gradient) / longest / 2), gradient)
        step /= max(1, np.abs(step / longest).max())
        step = np.where(levels.is_level, np.minimum(step, _HIGHEST - levels.values), step)
        trial = replace(levels, values=levels.values + step)
        while gradient @ step > tolerance and (found := density(trial))[0] < height:
            trial = replace(levels, values=levels.values + (step := step / 3))
        levels, last = trial, (step, gradient)
        if gradient @ step <= tolerance:
            break
        height, posterior = found
    # A variance that the readings leave vague is likely to be above its mode.
    raised = levels.values + tuning.CAUTION * levels.spreads * doubts * levels.is_level
    return replace(levels, values=raised, mode=levels.values), height, posterior


def _slope_and_curvature(posterior: Posterior, levels: Levels) -> tuple[Floats, Floats]:
    """Of the log density. The curvature is scaled so that a lone level is reached in one step."""
    shown, expected, information = posterior.score(levels.slopes(posterior.model.prior))
    ratio = np.clip(shown / np.maximum(expected, 1e-9), 0.05, 1e3)[levels.is_level]
    scale = np.sqrt(exprel(-np.log(ratio)))[levels.is_level.cumsum() - 1]
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))  # rounding goes below 0
    return shown - expected - levels.values, vectors * (1 + np.clip(values, 0, 1e10)) @ vectors.T
