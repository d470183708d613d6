"""The baselines of `evaluate`, and the sentence that holds a method to them."""

import numpy as np
import pandas as pd
import pytest
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.linear_model import Ridge
from support import ROOT, write

import edgeflow_cli as ef
from edgeflow_cli.jobs.reporting.verdict import verdict
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.estimators.baselines import wls
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.series.baselines import regression
from edgeflow_cli.methods.series.history import History

WATER = ROOT / "data" / "examples" / "water.inp"
pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("shape", [(80, 6), (12, 20)])
def test_regression_is_scikit_learns_iterative_imputer(shape):
    rng = np.random.default_rng(0)
    grid = rng.normal(size=(shape[0], 2)) @ rng.normal(size=(2, shape[1])) + rng.normal(5, 1, shape)
    grid[rng.random(shape) < 0.2] = np.nan
    mean, spread = np.nanmean(grid, axis=0), np.nanstd(grid, axis=0)
    theirs = IterativeImputer(Ridge(30), tol=0).fit_transform((grid - mean) / spread)
    history = History(grid, np.arange(shape[0]), Evidence(np.full(shape[1], np.nan)))
    assert regression(history) == pytest.approx(mean + spread * theirs)


@pytest.mark.parametrize(
    ("errors", "said"),
    [
        ({"auto": 1, "trees": 2}, "auto beats the best baseline, extra trees, by 50%"),
        ({"auto": 1, "trees": 1.02}, "auto ties with the best baseline, extra trees"),
        ({"auto": 1.02, "trees": 1}, "auto ties with the best baseline, extra trees"),
        ({"auto": 1.5, "trees": 1}, "auto loses to the best baseline, extra trees, by 50%"),
        ({"auto": 2, "flowssl": 1, "trees": 3}, "auto loses to flowssl"),
    ],
)
def test_a_tie_is_called_a_tie_and_a_loss_a_loss(errors, said):
    misses, blank = np.random.default_rng(0).normal(size=200), np.full(200, np.nan)
    answers = {k: np.array([v * misses, blank, blank]) for k, v in (errors | {"mean": 9}).items()}
    assert said in verdict(np.zeros(200), answers, np.arange(200))


def test_the_verdict_holds_to_baselines_that_the_table_leaves_out():
    lanes = np.random.default_rng(0).integers(1, 4, 60)
    links = pd.DataFrame({"source": range(60), "target": range(60, 120), "lanes": lanes})
    found = ef.evaluate(links.assign(flow=100 * lanes), methods="flowssl", features="lanes")
    assert found.table["method"].tolist() == ["flowssl"]
    assert "flowssl loses to the best baseline, extra trees" in found.summary["verdict"]


def test_wls_is_the_textbook_estimator():
    """Two loads on one feeder. A meter at its head says 45 where the case has 30."""
    branches = "1 2 0 .1 0 0 0 0 0 0 1; 2 3 0 .1 0 0 0 0 0 0 1"
    text = f"mpc.bus = [1 3 0; 2 1 10; 3 1 20];\nmpc.gen = [1 30];\nmpc.branch = [{branches}];"
    survey = Inputs(write("case.m", text), counts=[("1", "2", 45)], physics="auto").load()
    found = wls(Workspace(survey.network), Evidence.of(survey), Settings()).flow

    model = np.array([30, -10, -20])
    covariance = np.diag(0.09 * model**2)
    covariance -= np.outer(*[covariance.sum(axis=0)] * 2) / covariance.sum()  # they sum to nothing
    covariance += 2 * 0.09 * np.outer(model, model)  # on everything, and on all demands
    assert found[1] == pytest.approx(20 - covariance[2, 0] / covariance[0, 0] * 15)


def test_a_series_is_scored_beside_its_model():
    model = ef.infer(WATER).table
    counts = pd.DataFrame(np.outer([1.25, 2], model["flow"]), columns=model["link_id"])
    table = ef.evaluate(WATER, counts=counts.assign(time=[1, 2])).table.set_index("method")
    assert table["relative_error"]["physics"] == pytest.approx(1.25 / 3.25, abs=1e-3)
    with pytest.raises(ef.InputError, match="regression fills in times"):
        ef.evaluate(WATER, counts=model[["link_id", "flow"]], methods="regression")
