"""What each part of the model is there for, on a network made to need it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from simulated import epanet_file, roads
from support import grid

import edgeflow_cli as ef
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.volumes import volumes

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


def test_a_reading_reaches_the_guesses_around_it_only_in_hindsight():
    network, rng = ef.Network.from_edges(range(200), range(1, 201)), np.random.default_rng(0)
    readings = np.where(np.arange(200) % 10 == 5, rng.uniform(1, 2, 200), np.nan)
    readings[5] = 3  # the largest sets the trees' unit
    evidence = Evidence(readings, features=np.arange(200.0)[:, None])
    changed = replace(evidence, readings=np.where(np.arange(200) == 105, 2.9, readings))
    before, after = (volumes(Workspace(network), e, "")[0] for e in (evidence, changed))
    blind = np.abs(after.columns[:, 0] - before.columns[:, 0])
    # The few weights of kernels and of the blend are fitted to every reading, so not quite zero.
    assert blind[101:110].max() < 0.05
    assert blind[111] > 0.3
    assert (after.hindsight - before.hindsight)[104] > 0.5


def test_the_two_halves_of_one_count_are_one_reading():
    town = roads(1)
    half = town.links["flow"][: len(town.links) // 2].to_numpy()
    found = town.reading(np.tile(half, 2)).infer().summary
    assert found["fitted"]["held_out"]["readings"] == found["measured"] / 2


def test_a_part_with_no_reading_is_guessed_from_links_like_it():
    lanes = np.append(np.random.default_rng(0).integers(1, 4, 40), [1, 3])
    links = pd.DataFrame({"source": range(42), "target": range(100, 142), "lanes": lanes})
    links["flow"] = np.append(100.0 * lanes[:40], [np.nan] * 2)
    table = ef.infer(links, nonnegative=True).table
    assert table["flow"][40:].tolist() == pytest.approx([100, 300], rel=0.05)


def with_column(truth, column, share=0.15):
    network, rng = grid(14), np.random.default_rng(0)
    links = pd.DataFrame({"source": network.tail, "target": network.head, "model": column})
    links["flow"] = np.where(rng.random(network.m) < share, truth, np.nan)
    return np.abs(ef.infer(links, prior="model").table["flow"] - truth).sum() / np.abs(truth).sum()


def test_a_column_that_flow_grows_with_less_than_in_step():
    area = np.random.default_rng(1).lognormal(0, 1.5, grid(14).m)
    assert with_column(area**0.7, area) < 0.13


def test_a_columns_own_errors_are_balanced_away():
    network, rng = grid(14), np.random.default_rng(1)
    truth = ef.hodge(network, rng.normal(size=network.m)).harmonic
    assert with_column(truth, truth * rng.normal(1, 0.3, network.m), 0.3) < 0.11


def test_whole_numbers_that_balance_by_chance_are_no_faults():
    network = grid(30)
    flow = np.random.default_rng(0).poisson(0.3, network.m) * np.random.default_rng(1).choice(
        [-1, 1], network.m
    )
    links = pd.DataFrame({"source": network.tail, "target": network.head, "flow": flow})
    assert not ef.infer(links).table["suspect"].any()


def test_a_tank_at_another_level_sends_water_right_through():
    """In the model two tanks are level, and each feeds half of a street."""
    nodes, demands = ["r0", "n1", "n2", "n3", "r4"], {"n1": 1, "n2": 1, "n3": 1}
    pipes = pd.DataFrame({"source": nodes[:-1], "target": nodes[1:], "link_id": [*"abcd"]})
    model = epanet_file(pipes.assign(length=100, diameter=200, roughness=120), demands)
    meters = pd.DataFrame({"link_id": [*"ab"], "flow": [3.5, 2.5]})
    flow = ef.infer(model, counts=meters).table["flow"]
    assert flow.tolist() == pytest.approx([3.5, 2.5, 1.5, 0.5], abs=0.3)
