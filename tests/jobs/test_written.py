"""The digits and the unit with which an answer is written."""

import numpy as np
import pandas as pd
import pytest
from support import printed, write

import edgeflow_cli as ef

READING = 120.123456789


def six_digits(values):
    return [float(f"{value:.6g}") for value in values]


def test_estimates_get_six_digits_and_readings_keep_theirs(edgeflow):
    """The user's columns are named as those of a series are, and are left alone."""
    rows = f"A,B,{READING},3,yes\nB,C,45,4,no\nB,D,,5,no\n"
    links = write("links.csv", "source,target,flow,time,repaired\n" + rows)
    table, exact = printed(edgeflow("infer", links, "--out", "-")), ef.infer(links).table
    assert table["flow"].tolist() == [READING, 45, *six_digits(exact["flow"][2:])]
    assert table["flow"][2] != exact["flow"][2]
    assert table["upper"][2:].tolist() == six_digits(exact["upper"][2:])
    assert table["repaired"].tolist() == ["yes", "no", "no"]


def test_a_mean_over_gaps_is_an_estimate(tmp_path):
    counts = pd.DataFrame({"time": range(40), "A>B": READING + np.sin(np.arange(40))})
    counts.loc[20, "A>B"] = np.nan
    result = ef.infer([("A", "B"), ("B", "C")], counts=counts)
    result.save(tmp_path)
    read = {"float_precision": "round_trip"}
    means, series = (pd.read_csv(tmp_path / f"infer{end}.csv", **read) for end in ("_means", ""))
    assert means["flow"].tolist() == six_digits(result.means["flow"])
    assert series["flow"][:20].tolist() == counts["A>B"][:20].tolist()


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("AADT", "vehicles a day"),
        ("volume (veh/day)", "vehicles a day"),
        ("discharge (m3/day)", "units a day"),
        ("count", None),
    ],
)
def test_only_traffic_is_in_vehicles(header, unit):
    links = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], header: [120, None]})
    assert ef.infer(links, nonnegative=True).summary.get("unit") == unit
