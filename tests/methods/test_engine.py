"""The engine, against a Gaussian that is formed densely."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse, stats
from scipy.optimize import minimize
from support import connected_network, dense_flowssl, dense_incidence, grid, multigraph, seeds

from edgeflow_cli.methods.engine.bounds import bounded_mean
from edgeflow_cli.methods.engine.calibration import calibrated, log_width
from edgeflow_cli.methods.engine.hypotheses import fit
from edgeflow_cli.methods.engine.levels import Levels, fitted_levels
from edgeflow_cli.methods.engine.posterior import Model, Posterior
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.balance import potential_drops
from edgeflow_cli.methods.selectors.design import Design
from edgeflow_cli.methods.selectors.greedy import Offer, greedy
from edgeflow_cli.methods.tuning import Level


def random_model(seed, patterns=3):
    """Any network, with patterns that break its laws, and readings of single links and of sums."""
    rng = np.random.default_rng(seed)
    network = multigraph(rng) if seed % 3 else connected_network(rng, 40, 40)
    m, n, level = network.m, network.n, Level(1.0, 0.5)
    prior = Prior(
        "random",
        columns=rng.normal(size=(m, 1 + patterns)),
        laws=network.incidence.tocsr(),
        targets=rng.normal(size=(n, 1 + patterns)),
        errors=[Component("errors", rng.uniform(0.2, 3, m), level, rng.normal(0, 0.2, (m, 2)))],
        slack=[Component("slack", rng.uniform(0.01, 1, n), level)],
        weights=[Component("weights", rng.uniform(0.1, 1, patterns), level)],
        drops=potential_drops(network, rng.uniform(0.1, 3, m)) if seed % 2 else None,
    )
    terms = np.eye(m)[np.unique(rng.integers(m, size=m))]
    terms[::3] += np.eye(m)[rng.integers(m, size=len(terms[::3]))]
    rows = Rows(
        sparse.csr_array(terms), rng.normal(size=len(terms)), rng.uniform(0.05, 1, len(terms))
    )
    return rng, Model(Workspace(network), prior, rows)


def dense(prior, variances):
    """The mean and covariance of the unknowns, and how the mean moves with the laws' targets."""
    laws, (errors, slack, weights) = prior.laws.toarray(), variances
    free = np.zeros((len(errors), 0)) if prior.drops is None else prior.drops.toarray()
    unknowns = np.hstack([np.eye(len(errors)), free[:, free.any(axis=0)]])
    precision = np.diag(np.pad(1 / errors, (0, unknowns.shape[1] - len(errors))))
    precision += unknowns.T @ laws.T / slack @ laws @ unknowns
    covariance = unknowns @ np.linalg.solve(precision, unknowns.T)
    carried = covariance @ laws.T / slack
    columns = prior.columns + carried @ (prior.targets - laws @ prior.columns)
    return columns[:, 0], covariance + columns[:, 1:] * weights @ columns[:, 1:].T, carried


@given(seeds)
def test_a_posterior_given_other_readings_keeps_nothing_of_its_own(seed):
    _, model = random_model(seed)
    variances, fewer = Levels.of(model.prior).variances(model.prior), model.rows[np.arange(1)]

    def answers(posterior):
        return np.hstack([posterior.log_likelihood, posterior.mean(), posterior.variance()])

    before = answers(first := Posterior(model, variances))
    afresh = Posterior(replace(model, rows=fewer), variances)
    assert answers(first.given(fewer)) == pytest.approx(answers(afresh))
    assert answers(first) == pytest.approx(before)


@given(seeds)
def test_the_sparse_posterior_is_the_dense_gaussian(seed):
    _, model = random_model(seed)
    variances, rows = Levels.of(model.prior).variances(model.prior), model.rows
    posterior, terms = Posterior(model, variances), rows.terms.toarray()

    mean, covariance, carried = dense(model.prior, variances)
    seen, surprise = (
        terms @ covariance @ terms.T + np.diag(rows.variance),
        rows.value - terms @ mean,
    )
    precision, count, laws = np.linalg.inv(seen), len(surprise), carried.shape[1]
    gain = covariance @ terms.T @ precision
    after, deviations = covariance - gain @ terms @ covariance, precision.diagonal() ** -0.5
    likelihood = -(surprise @ precision @ surprise + np.linalg.slogdet(seen)[1]) / 2
    for found, expected in [
        (posterior.mean(), mean + gain @ surprise),
        (posterior.variance(), np.diag(after)),
        (posterior.covariance_times(np.eye(len(mean))), after),
        (posterior.log_likelihood, likelihood),
        (posterior.leave_one_out()[0], precision @ surprise * deviations**2),
        (posterior.leave_one_out()[1], deviations**2),
        (posterior.correlations(np.arange(count)), precision * np.outer(deviations, deviations)),
        (posterior.response(np.eye(count), np.zeros((laws, count))), gain),
        (
            posterior.response(np.zeros((count, laws)), np.eye(laws)),
            carried - gain @ terms @ carried,
        ),
    ]:
        assert found == pytest.approx(expected, abs=1e-5)


@given(seeds)
def test_the_score_is_the_slope_of_the_likelihood(seed):
    _, model = random_model(seed)
    levels = Levels.of(model.prior)

    def at(change):
        moved = replace(levels, values=levels.values + change)
        return Posterior(model, moved.variances(model.prior))

    shown, expected, _ = at(0).score(levels.slopes(model.prior))
    steps = 1e-5 * np.eye(len(levels.values))
    slopes = [(at(step).log_likelihood - at(-step).log_likelihood) / 2e-5 for step in steps]
    assert shown - expected == pytest.approx(slopes, abs=1e-4)


@given(seeds)
def test_the_fit_reaches_scipys_summit(seed):
    _, model = random_model(seed)
    levels = Levels.of(model.prior)

    def depth(values):
        posterior = Posterior(model, replace(levels, values=values).variances(model.prior))
        return values @ values / 2 - posterior.log_likelihood

    summit = -minimize(depth, levels.values, options={"gtol": 1e-3}).fun
    assert fitted_levels(model, levels)[1] == pytest.approx(summit, abs=0.02)


def plain(network, slack):
    ones, columns = np.ones(network.m), np.zeros((network.m, 1))
    doubts = [Component("errors", ones)], [Component("slack", np.ones(network.n), slack)]
    return Prior("plain", columns, network.incidence.tocsr(), np.zeros((network.n, 1)), *doubts)


def test_the_plainest_model_is_flowssl():
    network, rng = grid(10), np.random.default_rng(0)
    readings = np.where(rng.random(network.m) < 0.3, rng.normal(size=network.m), np.nan)
    rows = Evidence(readings).rows
    (found,) = fit(Workspace(network), [plain(network, Level(0.1**2))], rows)
    expected = dense_flowssl(dense_incidence(network), readings)
    assert found.given(rows).mean() == pytest.approx(expected)


def test_the_hypothesis_that_made_the_readings_wins_and_twins_share():
    network, rng = grid(12), np.random.default_rng(0)
    tight, loose = (plain(network, Level(slack)) for slack in (0.01, 10))
    covariance = dense(tight, Levels.of(tight).variances(tight))[1]
    flow = rng.multivariate_normal(np.zeros(network.m), covariance, method="cholesky")
    rows = Evidence(flow).showing(rng.random(network.m) < 0.7).rows
    found = fit(Workspace(network), [loose, tight, replace(tight, log_odds=-np.log(3))], rows)
    assert [one.prior.slack[0].level.median for one in found] == [0.01, 0.01]
    assert [one.share for one in found] == pytest.approx([0.75, 0.25], abs=0.002)


@given(seeds)
def test_the_bounded_mean_is_the_most_probable_flow_within_bounds(seed):
    _, model = random_model(seed, patterns=0)
    posterior = Posterior(model, Levels.of(model.prior).variances(model.prior))
    mean = posterior.mean()
    precision = np.linalg.inv(posterior.covariance_times(np.eye(len(mean))))
    best = minimize(
        lambda x: ((x - mean) @ precision @ (x - mean) / 2, precision @ (x - mean)),
        np.zeros(len(mean)),
        jac=True,
        bounds=[(-0.5, 1)] * len(mean),
        tol=1e-14,
    )
    found = bounded_mean(posterior, np.tile([-0.5, 1], (len(mean), 1)))
    assert found == pytest.approx(best.x, abs=2e-3)


@given(seeds)
def test_each_greedy_pick_removes_the_most_variance(seed):
    rng, model = random_model(seed)
    variances, edges = Levels.of(model.prior).variances(model.prior), model.workspace.network.m
    covariance, noise = dense(model.prior, variances)[1], 0.05 * variances.errors
    design, free = Design(model.workspace, model.prior, variances, noise, 1), np.ones(edges, bool)
    for edge in greedy(design, Evidence(np.nan * noise), ~free, Offer.of(free), min(5, edges), rng):
        gains = (covariance**2).sum(axis=0) / (np.diag(covariance) + noise)
        assert gains[edge] == pytest.approx(gains[free].max())
        column, free[edge] = covariance[edge], False
        covariance = covariance - np.outer(column, column) / (column[edge] + noise[edge])


def test_calibration_goes_from_the_theory_to_the_misses():
    rng = np.random.default_rng(0)
    misses = 3 * np.abs(rng.standard_t(5, 20_000))
    assert calibrated(misses[:0], 2, 10) == pytest.approx(2, rel=0.03)
    assert calibrated(np.zeros(3), 2, 10) > 1.7  # a few lucky hits prove little
    assert calibrated(misses, 2, 10) == pytest.approx(3 * stats.t.ppf(0.95, 5), rel=0.04)
    trait = rng.normal(size=(len(misses), 1))
    assert log_width(misses * np.exp(0.4 * trait[:, 0]), 2, 10, trait)[1] == pytest.approx(
        0.4, abs=0.03
    )
