"""Fits rival priors to the readings, and gives each a share of the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
from scipy.special import softmax

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.levels import Levels, fitted_levels
from edgeflow_cli.methods.engine.posterior import Model, Posterior
from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Rows
from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.methods.linalg.threads import side_by_side
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Ints
from edgeflow_cli.model.network import Network

_NEGLIGIBLE = 1e-3  # a share that is not worth a solve
_ENOUGH, _DISTRICTS = 5000, 8  # readings to fit levels on; and the places that they come from
_WITH_TURNS, _FEWEST = 12_000, 400  # links to fit on, where each costs more; and readings on them
_Tried = tuple[Prior, Levels, float]  # with its log odds


@dataclass(frozen=True)
class Fit:
    workspace: Workspace
    prior: Prior
    levels: Levels
    share: float

    def given(self, rows: Rows) -> Posterior:
        return Posterior(Model(self.workspace, self.prior, rows), self.levels.variances(self.prior))


def fit(workspace: Workspace, priors: Sequence[Prior], rows: Rows) -> list[Fit]:
    """Those that have a say, best first. `rows` must be independent readings."""

    def in_turn(family: Sequence[Prior]) -> list[_Tried]:
        first = _weigh(workspace, rows, family[0], Levels.of(family[0]))
        start = replace(first[1], values=first[1].mode)
        return [first, *(_weigh(workspace, rows, prior, start) for prior in family[1:])]

    heads = [index for index, prior in enumerate(priors) if not prior.follows]
    families = [priors[first:last] for first, last in pairwise([*heads, None])]
    tried = list(chain.from_iterable(side_by_side(in_turn, families)))
    shares = np.maximum(softmax([log_odds for *_, log_odds in tried]) - _NEGLIGIBLE, 0)
    return [
        Fit(workspace, tried[index][0], tried[index][1], shares[index] / shares.sum())
        for index in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    ]


def _weigh(workspace: Workspace, rows: Rows, prior: Prior, start: Levels) -> _Tried:
    def model(prior: Prior) -> Model:
        network = workspace.network
        most = _WITH_TURNS if len(prior.columns) > network.m else network.m
        of_links = rows.terms.shape[1] == network.m and len(rows.value)
        if not of_links or (len(rows.value) <= _ENOUGH and network.m <= most):
            return Model(workspace, prior, rows)
        sample = _districts(network, rows.link, most)
        part = prior.within(sample, network.m, tuning.OPEN)
        return Model(workspace, part, rows.within(sample))

    levels, density, posterior = fitted_levels(model(prior), start)
    if prior.relinearised and len(rows.value):
        again = prior.relinearised(Fit(workspace, prior, levels, 1).given(rows).mean())
        prior = replace(again, log_odds=prior.log_odds, caution=prior.caution)
        levels, density, posterior = fitted_levels(model(prior), levels)
    misses, variances = posterior.leave_one_out()
    # A lone lucky hit would prove too much, so one miss of the expected size is imagined.
    error = np.abs(misses).sum() + np.sqrt(variances).sum() / max(len(misses), 1)
    score = tuning.LIKELIHOOD_WEIGHT * density
    score -= tuning.PREDICTION_WEIGHT * len(misses) * np.log(error or 1)
    return prior, levels, prior.log_odds + score


def _districts(network: Network, sensors: Ints, most: int) -> Ints:
    """The links nearest to some random sensors: as many as hold enough of them, or the `most`."""
    count = _DISTRICTS + max(0, _FEWEST - len(sensors) * most // network.m)
    centres = network.tail[np.random.default_rng(0).choice(sensors, count)]
    distance = hops(network.adjacency, centres)
    rank = np.argsort(np.argsort(distance[network.tail] + distance[network.head], kind="stable"))
    return np.flatnonzero(rank <= np.append(np.sort(rank[sensors])[_ENOUGH:], most).min())
