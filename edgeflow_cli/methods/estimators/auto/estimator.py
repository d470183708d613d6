"""The `auto` estimator."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from edgeflow_cli.methods.estimators.auto.attributes import mean_columns, refine
from edgeflow_cli.methods.estimators.auto.averaging import Fit, fit
from edgeflow_cli.methods.estimators.auto.fallback import LEVEL, tuned_flowssl
from edgeflow_cli.methods.estimators.auto.family import Family
from edgeflow_cli.methods.estimators.auto.suspects import THRESHOLD, find_outliers
from edgeflow_cli.methods.estimators.auto.variances import fit_variances
from edgeflow_cli.methods.linalg.balance import balance
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Evidence, Settings
from edgeflow_cli.model.arrays import Floats, Mask

MAX_EDGES = 300_000
MAX_FILL = 20_000_000
_TRUST_IN_THEORY = 10  # readings' worth, against the leave-one-out errors, for an interval's width
_WILD = 3.0  # times the largest other reading
_PINNED = 0.25  # the widest standard deviation, in typical readings, that can contradict one


def is_tractable(workspace: Workspace) -> bool:
    return workspace.network.m <= MAX_EDGES and workspace.fill <= MAX_FILL


def normalised(evidence: Evidence) -> tuple[Evidence, float]:
    """The evidence in units of a typical flow, and that unit."""
    values = evidence.readings[evidence.measured]
    if not values.any() and evidence.injection is not None:
        values = evidence.injection[np.abs(evidence.injection) > 0]
    unit = float(np.sqrt(np.mean(values**2))) if values.any() else 1.0
    injection = None if evidence.injection is None else evidence.injection / unit
    return replace(evidence, readings=evidence.readings / unit, injection=injection), unit


def fit_model(workspace: Workspace, evidence: Evidence) -> Fit:
    """Fit the mean, then the edge variances, then the rest, on normalised evidence."""
    measured, means = evidence.measured, mean_columns(workspace.network, evidence)
    guess = np.zeros(workspace.network.m)
    if means.shape[1] and measured.any():
        gram = means[measured].T @ means[measured] + 0.1 * np.eye(means.shape[1])
        guess = means @ np.linalg.solve(gram, means[measured].T @ evidence.readings[measured])
    sizes = [
        np.log(np.abs(guess) + 0.1),
        *([] if evidence.features is None else evidence.features.T),
    ]
    prior_variances = fit_variances(
        workspace, measured, (evidence.readings - guess)[measured], np.transpose(sizes)
    )
    return fit(Family(workspace, evidence, prior_variances, means))


@dataclass(frozen=True)
class _Answer:
    """In the units of the normalised evidence."""

    model: Fit
    flow: Floats
    deviation: Floats  # of a new reading on each edge
    reach: float  # of a 90 % interval, in deviations
    sensor_noise: float
    outliers: Mask


@single_threaded
def auto(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The average of many Gaussian models, with 90 % intervals. See docs/auto.md."""
    if not is_tractable(workspace):
        return tuned_flowssl(workspace, evidence)
    scaled, unit = normalised(evidence)
    answer, suspect = _answer(workspace, scaled), np.zeros(workspace.network.m, dtype=bool)
    if answer.outliers.any():
        # An outlier may just be a large flow. It is suspect if the others pin it elsewhere,
        # or if it dwarfs them all.
        without = _answer(workspace, scaled.showing(evidence.measured & ~answer.outliers))
        miss = np.abs(scaled.zero_filled - without.flow)
        suspect = answer.outliers & (miss > THRESHOLD * without.deviation)
        beyond_all_others = miss > _WILD * np.abs(scaled.zero_filled[~answer.outliers]).max()
        suspect &= (without.deviation < _PINNED) | beyond_all_others
        if (suspect == answer.outliers).all():
            answer = without
        elif suspect.any():
            answer = _answer(workspace, scaled.showing(evidence.measured & ~suspect))

    flow = np.where(evidence.measured, evidence.readings, unit * answer.flow)
    lower, upper = evidence.interval(flow, unit * answer.reach * answer.deviation)
    model = answer.model
    fitted = {"leak": model.leak, "trend": model.trend.strength}
    fitted["sensor_noise"] = unit * answer.sensor_noise
    return Estimate(flow, lower, upper, suspect, fitted)


def _answer(workspace: Workspace, evidence: Evidence) -> _Answer:
    model = fit_model(workspace, evidence)
    posterior, weights = model.best()
    count = len(posterior.edges)
    # One imagined reading of typical size keeps the scale sane when there are few real ones.
    scale = (weights.misfit + 1 / max(count, 1)) / (count + 1)
    variance = scale * (posterior.variance(weights) + posterior.noise) + model.disagreement
    errors, variances = posterior.leave_one_out(weights)
    outliers = np.zeros(workspace.network.m, dtype=bool)
    outliers[find_outliers(posterior, weights)] = True

    flow = model.flow
    if evidence.nonnegative and flow.min() < 0:
        # The most probable flow that is nowhere negative, with the patterns' weights held.
        outflow = workspace.network.divergence(flow)
        flow = balance(workspace, flow, posterior.variances, outflow, posterior.prior.slack, True)

    # From here on, each measured edge holds what the other readings say of it.
    edges = posterior.edges
    flow = flow.copy()
    flow[edges] = np.maximum(evidence.readings[edges] - errors, evidence.least_flow)
    variance[edges] = scale * variances
    flow = refine(workspace.network, evidence, flow, variance)
    # Injections that cannot all be met leave the flows around them in that much doubt.
    network = workspace.network
    unmet = evidence.unmet(network.divergence(model.flow)) ** 2
    doubt = unmet[network.tail] + unmet[network.head]
    reach = float(stdtrit(count + 2, (1 + LEVEL) / 2))
    if count:
        misses = np.abs(evidence.readings - flow)[edges] / np.sqrt(variance[edges])
        seen = np.quantile(misses, min(LEVEL * (1 + 1 / count), 1))
        reach = float(np.average([reach, seen], weights=[_TRUST_IN_THEORY, count]))
    reach *= 1 + 5 / (count + 8)  # a model chosen on few readings looks better on them than it is
    noise = float(np.sqrt(scale * model.noise))
    return _Answer(model, flow, np.sqrt(variance + doubt), reach, noise, outliers)
