"""`evaluate`'s scores by road class and by volume band."""

import numpy as np
import pandas as pd
import pytest

import edgeflow_cli as ef

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
COUNTS = [9000.0, 12000.0, 300.0, 100.0]
ROADS = pd.DataFrame(
    {"source": [*"aceg"], "target": [*"bdfh"], "road_class": ["main", "main", "side", "side"]}
)


@pytest.mark.parametrize("flag", ["nonnegative", "two_way"])
def test_each_group_is_scored_on_its_own_counts(flag):
    roads = ROADS.assign(flow=COUNTS, model=[10000, 10000, 200, 300])
    result = ef.evaluate(roads, prior="model", methods="physics", **{flag: True})
    groups = result.groups.set_index("group")
    assert groups["readings"].to_dict() == {
        "all": 4,
        "main": 2,
        "side": 2,
        "0 to 500": 2,
        "5,000 to 10,000": 1,
        "10,000 to 20,000": 1,
    }
    assert groups["rmse"]["all"] == pytest.approx(result.table["rmse"].item())
    assert groups["percent_rmse"]["side"] == pytest.approx(np.hypot(100, 200) / 2**0.5 / 200)
    assert groups["flow_over_count"][["main", "side"]].tolist() == pytest.approx([20 / 21, 1.25])
    assert "geh_under_5" not in groups


@pytest.mark.parametrize(("step", "expected"), [("h", [0.5, 0, 1]), ("D", None)])
def test_geh_is_for_hourly_counts(step, expected):
    """The model is out by a GEH of 10.3 and 19.1 on the main roads, and 4.9 and 1.0 elsewhere."""
    counts = pd.DataFrame([COUNTS] * 3, columns=["a>b", "c>d", "e>f", "g>h"])
    counts["time"] = pd.date_range("2024-05-01 07:00", periods=3, freq=step)
    roads = ROADS.assign(model=[10000, 10000, 221, 110])
    found = ef.evaluate(roads, counts=counts, prior="model", methods="physics", nonnegative=True)
    shares = found.groups.get("geh_under_5")
    assert (None if shares is None else shares[:3].tolist()) == expected


@pytest.mark.parametrize(("header", "given"), [("count", True), ("AADT", False)])
def test_a_snapshot_gets_geh_unless_it_cannot_be_one_hour(header, given):
    roads = ROADS.assign(**{header: [900, 1200, 30, 10]})
    assert ("geh_under_5" in ef.evaluate(roads, methods="mean", nonnegative=True).groups) == given


def test_net_flows_have_no_groups():
    assert ef.evaluate(ROADS.assign(flow=COUNTS), methods="mean").groups is None
