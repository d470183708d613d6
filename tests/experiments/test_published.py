"""The authors' own numbers, on the real data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from edgeflow_cli.datasets.networks import load
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.experiments.published import CURVE, quoted_curves
from edgeflow_cli.jobs.running.sweep_pool import run_sweeps
from edgeflow_cli.model.network import Network

REAL = ["anaheim", "barcelona", "winnipeg", "chicago", "lastfm-songs", "lastfm-artists"]
TOLERANCE = 1e-5
POINT = [*CURVE, "target_ratio", "labeled"]


@pytest.fixture
def reference(papers_data, mirror):
    """Every published point if the reference folder is there, and else those that are quoted."""
    whole = mirror.parent / "reference/published_curves.csv"
    return pd.read_csv(whole) if whole.is_file() else quoted_curves()


def sweep(name, **flags):
    return Experiment.of("ssl", load_config(name, flags)).sweep


def largest_gap(sweep, reference):
    both = run_sweeps([sweep], "")[0].merge(reference, on=POINT)
    assert len(both) == 3 * len(reference) / 42 >= 3 * 19
    return np.abs(both["rho_x"] - both["rho_y"]).to_numpy().max()


@pytest.mark.parametrize("solver", ["lsqr", "auto"])
@pytest.mark.parametrize("name", REAL)
def test_every_published_point(name, solver, reference):
    assert largest_gap(sweep(name, solver=solver), reference) <= TOLERANCE


def test_another_lambda_fails_the_check(reference):
    assert largest_gap(sweep("chicago", **{"lambda": 0.11}), reference) > TOLERANCE


def test_one_flipped_edge_fails_the_check(reference):
    right = sweep("chicago")
    tail, head = right.network.tail.copy(), right.network.head.copy()
    tail[0], head[0] = head[0], tail[0]
    wrong = replace(right, network=Network.from_edges(tail, head))
    assert largest_gap(wrong, reference) > TOLERANCE


def test_the_quoted_points_are_the_authors(shared):
    both = quoted_curves().merge(pd.read_csv(shared / "reference/published_curves.csv"), on=POINT)
    assert len(both) == 42 * 19
    assert both["rho_x"].to_numpy() == pytest.approx(both["rho_y"].to_numpy(), abs=1e-7)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("minnesota", (2642, 3303, 2)),
        ("powergrid", (4941, 6593, 1)),
        ("balerma", (447, 454, 1)),
        ("internet", (561, 1280, 1)),
    ],
)
def test_topologies(name, shape, papers_data):
    network = load(name).network
    assert (network.n, network.m, len(network.roots)) == shape
