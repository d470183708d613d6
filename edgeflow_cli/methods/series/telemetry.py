"""Follows a plant through time: its model at each time, corrected by that time's readings.

Roughness, steady draws and loggers' offsets are shared by all times. The variances are fitted on a
few times, so the work grows in proportion to the number of them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine import steady
from edgeflow_cli.methods.engine.bounds import bounded_mean
from edgeflow_cli.methods.engine.levels import Levels, fitted_levels
from edgeflow_cli.methods.engine.posterior import Model, Posterior
from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.registry import named, readings
from edgeflow_cli.methods.series.history import Filled, History, Runner
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

_SAMPLE, _SAMPLED_LINKS = 24, 10_000  # the most times to fit on, and the most links × times
_TIMES_AT_ONCE = 12


@dataclass(frozen=True)
class _Moment:
    """One time, in units of a typical flow."""

    workspace: Workspace
    evidence: Evidence
    answer: Floats | None = None  # about which it is linearised, if not about the model

    @cached_property
    def prior(self) -> Prior:
        prior = named(self.evidence.model.physics).priors(self.workspace, self.evidence)[0]
        if prior.relinearised and self.answer is not None:
            prior = prior.relinearised(self.answer)
        return steady.tempered(prior)

    @cached_property
    def rows(self) -> Rows:
        return readings(self.evidence, self.evidence.rows)

    def posterior(self, prior: Prior, levels: Levels) -> Posterior:
        return Posterior(Model(self.workspace, prior, self.rows), levels.variances(prior))


@dataclass(frozen=True)
class _Shared:
    """What all times have in common."""

    bases: steady.Bases
    levels: Levels
    weights: Floats  # of the bases' patterns

    def answered(self, moment: _Moment) -> _Moment:
        posterior = moment.posterior(
            steady.shifted(moment.prior, self.bases, self.weights), self.levels
        )
        return replace(moment, answer=bounded_mean(posterior, moment.evidence.bounds))

    def information(self, moment: _Moment) -> Floats:
        prior = steady.with_steady_patterns(moment.prior, self.bases)
        return steady.information(moment.posterior(prior, self.levels), len(self.weights))

    def given(self, information: Floats, moment: _Moment) -> "_Shared":
        variances = self.levels.variances(
            steady.with_steady_patterns(moment.prior, self.bases)
        ).weights
        return replace(
            self,
            weights=steady.shared_weights(
                information, variances[len(variances) - len(self.weights) :]
            ),
        )


def follow(
    workspace: Workspace, history: History, filled: Filled, unit: float, run: Runner
) -> Filled | None:
    """Fills the links that are never counted, and gives the nodes' pressures if any are wanted.

    The gaps in other links' readings are `filled` already, and count as readings with errors.
    """
    network, times = workspace.network, len(history.steps)
    counted = history.measured.any(axis=0)
    errors = np.sqrt(filled.variance + (0 if history.errors is None else history.errors**2))
    history = replace(history, readings=np.where(counted, filled.flow, np.nan), errors=errors)
    count = min(times, _SAMPLE, max(2, _SAMPLED_LINKS // network.m))
    # Steps of the golden ratio keep in step with no daily cycle.
    spread = np.argsort(np.arange(times) * (5**0.5 - 1) / 2 % 1)[:count]
    sample = [_Moment(workspace, history.at(time).in_units_of(unit)) for time in spread]
    with progress.task("Fitting the model"):
        shared = _fitted(sample)

    blocks = [slice(first, first + _TIMES_AT_ONCE) for first in range(0, times, _TIMES_AT_ONCE)]
    tasks = [(network, history.during(block), unit) for block in blocks]
    said, answers = zip(
        *run(_learn, [(*task, shared) for task in tasks], "Learning from each time"), strict=True
    )
    shared = shared.given(sum(said), sample[0])
    tasks_with_answers = [
        (*task, shared, answer) for task, answer in zip(tasks, answers, strict=True)
    ]
    mean, deviation = np.hstack(list(run(_solve, tasks_with_answers, "Solving each time")))

    def intervals(mean: Floats, reach: Floats) -> Filled:
        return Filled(mean, mean - reach, mean + reach, np.ones(mean.shape[1]))

    unread = np.flatnonzero(~counted)
    filled.set(
        unread, intervals(unit * mean[:, unread], tuning.FLOW_REACH * unit * deviation[:, unread])
    )
    assert history.solution is not None
    for grid in filled.flow, filled.lower, filled.upper:
        grid[(history.solution.conductance == 0).T & ~counted] = 0
    if history.pressures is None:
        return None
    modelled = np.asarray(history.solution.pressure).T
    return intervals(
        modelled + mean[:, network.m :], tuning.PRESSURE_REACH * deviation[:, network.m :]
    )


def _fitted(sample: list[_Moment]) -> _Shared:
    """Twice, if the physics is not linear."""
    levels, sizes = None, dict[str, Floats]()
    for _ in range(2 if sample[0].prior.relinearised else 1):
        bases = steady.steady_bases(
            [m.posterior(m.prior, levels or Levels.of(m.prior)) for m in sample[:6]], sizes
        )
        count = steady.shared_count(sample[0].prior, bases)
        priors = [steady.with_steady_patterns(moment.prior, bases) for moment in sample]
        prior, rows = steady.stacked(priors, [moment.rows for moment in sample], count)
        start = Levels.of(prior)
        start = levels if levels and levels.places == start.places else start
        levels = fitted_levels(Model(sample[0].workspace, prior, rows), start)[0]
        # Errors that all but vanished would make the steady ones explain what linearising loses.
        levels = replace(levels, values=np.maximum(levels.values, tuning.LOWEST_LEVEL))
        shared = _Shared(bases, levels, np.zeros(count))
        shared = shared.given(sum(map(shared.information, sample), np.zeros(1)), sample[0])
        sizes = steady.heavy_tailed(sample[0].prior, bases, shared.weights)
        sample = list(map(shared.answered, sample))
    return shared


def _moments(network: Network, history: History, unit: float) -> list[_Moment]:
    workspace = Workspace(network)
    return [
        _Moment(workspace, history.at(time).in_units_of(unit)) for time in range(len(history.steps))
    ]


@single_threaded
def _learn(
    network: Network, history: History, unit: float, shared: _Shared
) -> tuple[Floats, list[Floats | None]]:
    """What these times say of the shared weights, and a first answer for each."""
    moments = _moments(network, history, unit)
    if moments[0].prior.relinearised:
        moments = list(map(shared.answered, moments))
    return sum(map(shared.information, moments), np.zeros(1)), [moment.answer for moment in moments]


@single_threaded
def _solve(
    network: Network, history: History, unit: float, shared: _Shared, answers: list[Floats | None]
) -> Floats:
    """The means and the deviations, each times × unknowns."""
    found = []
    for moment, answer in zip(_moments(network, history, unit), answers, strict=True):
        moment = replace(moment, answer=answer)
        variance = moment.posterior(
            steady.with_steady_doubts(moment.prior), shared.levels
        ).variance()
        found.append([shared.answered(moment).answer, np.sqrt(variance)])
    return np.swapaxes(np.array(found), 0, 1)
