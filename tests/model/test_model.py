"""One relabelling carries every part of the model, and loses none."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import sparse
from support import multigraph, seeds

import edgeflow_cli as ef
from edgeflow_cli.formats.text import table
from edgeflow_cli.model.links import Attribute, Links
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.nodes import Nodes
from edgeflow_cli.model.places import Places
from edgeflow_cli.model.readings import Readings
from edgeflow_cli.model.relabelling import Relabelling
from edgeflow_cli.model.shapes import Shapes
from edgeflow_cli.model.survey import Survey


def readings_of(terms, flow, **more):
    terms = sparse.csr_array(np.array(terms, dtype=float))
    places = Places.within("counts, row", np.arange(terms.shape[0]))
    return replace(Readings.of(terms, terms @ np.asarray(flow), places), **more)


def full_survey(rng):
    """Every field is filled, and all agree with one flow."""
    network = multigraph(rng)
    m, flow, position = network.m, rng.normal(size=network.m), rng.normal(size=(network.n, 2))
    terms = np.vstack([np.eye(m), -np.eye(m)[:1], np.eye(m)[0] + np.eye(m)[-1] * (m > 1)])
    lines = [
        [position[tail], *rng.normal(size=(rng.integers(3), 2)), position[head]]
        for tail, head in zip(network.tail, network.head, strict=True)
    ]
    survey = Survey.of("links", network).with_links(
        id=np.array([f"L{link}" for link in range(m)], dtype=object),
        attributes={"lanes": Attribute(np.arange(m), np.arange(m) * 1.0)},
        shapes=Shapes.of(lines),
        bounds=flow[:, None] + [-1, np.inf],
        features=np.arange(m)[:, None],
        forbidden=rng.random(m) < 0.5,
    )
    nodes = Nodes(position, network.divergence(flow), *(rng.random((2, network.n)) < 0.5))
    readings = readings_of(terms, flow, error=rng.random(m + 2))
    return replace(survey, nodes=nodes, readings=readings, crs="EPSG:4326"), flow


def shuffling(network, rng):
    flipped = rng.random(network.m) < 0.5
    orders = rng.permutation(network.n), rng.permutation(network.m)
    return Relabelling.reordering(network, *orders, flipped)


@pytest.mark.parametrize("part", [Survey, Links, Nodes])
def test_every_field_says_how_it_is_relabelled(part):
    assert [field.name for field in fields(part) if "rule" not in field.metadata] == []


@pytest.mark.parametrize("netting", [False, True])
@given(seeds)
def test_what_was_true_of_the_flow_stays_true(netting, seed):
    rng = np.random.default_rng(seed)
    old, flow = full_survey(rng)
    change = Relabelling.netting(old.network) if netting else shuffling(old.network, rng)
    if not change.network.m:
        return
    new, flow = change.apply(old), change.summing @ flow
    assert new.flow == pytest.approx(flow)
    assert new.readings.terms @ flow == pytest.approx(new.readings.value)
    assert new.network.divergence(flow) == pytest.approx(new.nodes.injection)
    assert ((new.links.bounds[:, 0] < flow) & (flow < new.links.bounds[:, 1])).all()
    assert np.isinf(new.links.bounds).any(axis=1).all()
    ends = np.array([line[[0, -1]] for line in new.lines.lines()])
    assert (ends == new.nodes.position[np.transpose([new.network.tail, new.network.head])]).all()
    assert new.crs == old.crs


@given(seeds)
def test_a_renumbering_keeps_each_links_own_data(seed):
    rng = np.random.default_rng(seed)
    old, _ = full_survey(rng)
    new = shuffling(old.network, rng).apply(old)
    rows = new.links.place.number
    assert new.links.id.tolist() == [f"L{row}" for row in rows]
    assert new.links.attributes["lanes"].values.tolist() == rows.tolist()
    assert new.links.forbidden.tolist() == old.links.forbidden[rows].tolist()
    assert new.readings.error.tolist() == old.readings.error.tolist()
    assert new.nodes.open.tolist() == old.nodes.open[new.network.names].tolist()


def test_netting_sums_readings_time_by_time_with_their_errors():
    road = Survey.of("road", Network.from_edges([0, 1], [1, 0]))
    readings = readings_of(
        [[1, 0], [0, 1], [1, 0], [1, 1], [1, -1]],  # the total says nothing of the net flow
        [10, 4],
        time=np.array([0, 0, 1, 1, 2]),
        error=np.array([3.0, 4, 1, 1, 2]),
    )
    net = replace(road, readings=readings).netted().readings
    assert sorted(zip(net.time, net.along, net.error, strict=True)) == [(0, 6, 5), (2, 6, 2)]


def test_the_model_cannot_be_written_to():
    survey, _ = full_survey(np.random.default_rng(0))
    for array in survey.network.tail, survey.links.bounds, survey.readings.value, survey.nodes.open:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_frames_numbers_are_never_parsed(monkeypatch):
    monkeypatch.delattr(table.Table, "plain_numbers")
    monkeypatch.delattr(table.Table, "_written_numbers")
    flow = np.array([0.1, np.nan, 1234.5678], dtype=np.float32)
    frame = pd.DataFrame(
        {"source": [1, 2, 3], "target": [2, 3, 4], "flow": flow, "lanes": [1, 2, 2]}
    )
    assert ef.infer(frame, features="lanes").table["flow"][[0, 2]].tolist() == flow[::2].tolist()


def test_a_frame_keeps_its_types_and_is_left_alone():
    frame = pd.DataFrame(
        {
            "source": ["a", "b", "c"],
            "target": ["b", "c", "d"],
            "flow": [1.234, "2,5", None],
            "lanes": pd.array([1, None, 3], dtype="Int64"),
            "lit": [True, False, True],
            "built": pd.to_datetime(["2020-01-02", None, "2021-03-04"]),
            "length": [1.5, 2.5, 3.5],
        }
    )
    result = ef.infer(frame, method="zerofill")
    assert result.table["flow"].tolist() == [1.234, 2.5, 0]
    for name in "lit", "built", "length":
        assert result.table[name].equals(frame[name])
    frame.loc[0, "length"] = result.table.loc[1, "length"] = 9
    rows = result.save("out")[0].read_text().splitlines()
    assert rows[1].endswith(",1,true,2020-01-02 00:00:00,1.5")
    assert rows[2].endswith(",,false,,9.0")
