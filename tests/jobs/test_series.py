"""Readings over time."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, printed, write

import edgeflow_cli as ef
from edgeflow_cli.formats.text import delimited
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.series import peers
from edgeflow_cli.methods.series.covariance import JointGaussian
from edgeflow_cli.methods.series.outages import _concentration
from edgeflow_cli.methods.series.profiles import Profiles
from edgeflow_cli.methods.series.smoothing import _filter

quiet = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
RING = pd.DataFrame({"link_id": [*"abc"], "source": [*"ABC"], "target": [*"BCA"]})
HOURS = pd.date_range("2024-05-06", periods=336, freq="h")


def timeline(times, **how):
    counts = pd.DataFrame({"link_id": "a", "time": times, "flow": range(len(times))})
    return Inputs(RING, counts=counts, **how).load().timeline


def town(links=8):
    """Separate roads with one daily rhythm, as links and as a wide table."""
    rng, names = np.random.default_rng(0), [f"r{i}" for i in range(links)]
    rhythm = (1.3 + np.sin(HOURS.hour.to_numpy() * np.pi / 12)) * rng.uniform(0.7, 1.3, 336)
    flows = np.outer(rhythm, 100 * np.arange(1, links + 1)) * rng.normal(1, 0.02, (336, links))
    roads = pd.DataFrame({"link_id": names, "source": range(links), "target": range(1, links + 1)})
    return roads, pd.DataFrame(flows, HOURS, names)


def grid(result, column="flow"):
    return result.table[column].to_numpy().reshape(-1, result.summary["times"]).T


@pytest.mark.parametrize(
    "times",
    [
        ["2024-01-13T23:00", "2024-01-14T00", "2024-01-14 01:00:00"],
        ["13/01/2024 23:00", "13/01/2024 24:00", "14/01/2024 01:00"],
        ["1/13/24 11:00 PM", "1/14/24 12:00 AM", "1/14/24 1:00 AM"],
        ["13.01.2024 23:00", "14.01.2024 00:00", "14.01.2024 01:00"],
        ["13-Jan-2024 23:00", "Jan 14, 2024", "Sun, 14 January 2024 01:00"],
        ["202401132300", "20240114", "20240114T010000"],
        ["2024-01-13T23:00Z", "2024-01-14T01:00 UTC+1", "2024-01-13 20:00 EST"],
        [45304 + 23 / 24, 45305.0, 45305.041667],
        pd.date_range("2024-01-13 23:00", periods=3, freq="h"),
        pd.date_range("2024-01-14", periods=3, freq="h", tz="Europe/Rome"),
    ],
)
def test_dates_in_the_usual_spellings(times):
    assert (timeline(times[::-1]).instants - 1_705_190_400).tolist() == [-3600, 0, 3600]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "02/02/2024"], "row 0: '01/02/2024'.*day first, or the month.*date.order"),
        (["13/02/2024", "02/14/2024"], "row 1.*swaps"),
        (["2024-01-01", "2024-01-02", "total"], "row 2: 'total'.*no date"),
        (["2024-01-01", "2024-02-30"], "row 1.*no date and time"),
        (["2024-01-01 01:00 XYZ", "2024-01-01 02:00 XYZ"], "row 0.*no date and time"),
        (["2024-01-01T00:00Z", "2024-01-01T01:00"], "row 1.*no offset"),
        (["07:00", None], "row 1: 'time' is blank"),
        (["07:00", "08:00", "7:00"], "row 2.*conflicts.*--combine|row 2.*conflicts.*combine"),
    ],
)
def test_doubtful_times_get_a_message(times, message):
    with pytest.raises(ef.InputError, match=message):
        timeline(times)


def test_the_repeated_hour_stays_apart():
    times = [
        f"2024-10-27 {hour}" for hour in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    ]
    with pytest.warns(ef.EdgeflowWarning) as said:
        labels = timeline(times).labels
    assert "comes twice" in str(said[0].message)
    assert [label.removesuffix(" (repeated)") for label in labels] == times
    assert len(timeline(["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"])) == 2


def test_labels_keep_the_files_order_and_gaps_are_told():
    counts = pd.DataFrame(
        {"link_id": [*"aabbb"], "time": ["Mon", "Wed", "Mon", "Tue", "Wed"], "flow": 1}
    )
    assert Inputs(RING, counts=counts).load().timeline.labels.tolist() == ["Mon", "Tue", "Wed"]
    with pytest.warns(ef.EdgeflowWarning, match="between 9:00 and 12:00"):
        assert timeline(["12:00", "8:00", "9:00"]).steps.tolist() == [0, 1, 4]


def test_the_date_of_each_count_makes_no_series():
    counts = pd.DataFrame({"link_id": [*"ab"], "date": ["2020-05-05", "2021-06-06"], "flow": 4})
    assert len(ef.infer(RING, counts=counts).table) == 3


@pytest.mark.parametrize(
    "layout", ["long", "wide", "arrows", "split", "xlsx", "parquet", "network"]
)
def test_every_layout_gives_every_link_at_every_time(layout, edgeflow):
    times = pd.to_datetime(["2024-05-06 07:00", "2024-05-06 08:00"])
    wide = pd.DataFrame({"time": times, "a": [100, 300]})
    long = wide.melt("time", var_name="link_id", value_name="flow")
    RING.to_csv("links.csv", index=False)
    command = ["links.csv", "--counts", name := f"c.{layout}"]
    if layout == "network":
        RING.merge(wide[["time"]], "cross").merge(long, "left").to_csv(name, index=False)
        command = [name, "--time-column", "time"]
    elif layout == "xlsx":
        wide.to_excel(name, index=False)
    elif layout == "parquet":
        pytest.importorskip("pyarrow")
        long.to_parquet(name)
    else:
        split = long.drop(columns="time").assign(date="2024-05-06", hour=[7, 8])
        tables = {"long": long, "wide": wide, "arrows": wide.rename(columns={"a": "A > B"})}
        tables.get(layout, split).to_csv(name, index=False)
    edgeflow("infer", *command, "--out", "out")
    table = pd.read_csv("out/infer.csv")
    assert table["flow"].tolist() == pytest.approx([100, 300] * 3, rel=0.01)
    assert pd.to_datetime(table["time"]).tolist() == list(times) * 3
    assert pd.read_csv("out/infer_means.csv")["flow"].tolist() == pytest.approx([200] * 3, rel=0.01)
    again = printed(edgeflow("infer", "out/infer.csv", "--time-column", "time", "--out", "-"))
    assert again["measured"].tolist() == table["measured"].tolist()


def test_times_in_a_network_file_are_not_silently_parallel():
    with pytest.warns(ef.EdgeflowWarning, match="line 5: this row repeats.*time.column"):
        ef.load(CASES / "many-rows-per-sensor/long.csv")


def test_a_wide_column_that_names_no_link_is_refused():
    with pytest.raises(ef.InputError, match="'total' is no link_id"):
        ef.infer(RING, counts=write("c.csv", "time,a,total\n1,2,2\n2,3,3\n"))


@pytest.mark.parametrize("wide", [False, True])
def test_injections_by_time_fix_a_tree(wide):
    pipes = pd.DataFrame({"link_id": [*"abc"], "source": [*"WTT"], "target": [*"TFV"]})
    nodes = pd.DataFrame({"time": [1, 2, 3], "W": [9, 5, -2], "T": 0, "F": None, "V": None})
    counts = pd.DataFrame({"time": [1, 2, 3], "b": [2, 1, 4]})
    nodes = nodes if wide else nodes.melt("time", var_name="node", value_name="injection")
    found = ef.infer(pipes, counts=counts, nodes=nodes)
    assert grid(found).T.ravel().tolist() == pytest.approx([9, 5, -2, 2, 1, 4, 7, 4, -6])
    assert set(found.table["support"]) == {"measured", "determined"}
    assert (found.means["upper"] - found.means["lower"]).max() < 1e-6


def test_totals_over_time_add_up():
    roads = pd.DataFrame({"source": [*"ABBC"], "target": [*"BACB"]})
    counts = pd.DataFrame({"time": [1, 2], "A>B": [900, 300]})
    flows = grid(ef.infer(roads, counts=counts, two_way=True))
    assert flows[:, :2].sum(axis=1) == pytest.approx([900, 300])
    assert flows[:, 2] == pytest.approx([450, 150], rel=0.1)


def test_outages_and_short_counts_are_filled():
    roads, truth = town()
    counts = truth.copy()
    counts.iloc[100:160, 2] = counts.iloc[6:, 5] = np.nan
    found, hidden = ef.infer(roads, counts=counts, nonnegative=True), counts.isna().to_numpy()
    flow, lower, upper, exact = (
        *(grid(found, c) for c in ("flow", "lower", "upper")),
        truth.values,
    )
    assert (flow == exact)[~hidden].all()
    assert np.abs(flow / exact - 1)[hidden].mean() < 0.03
    assert 0.8 < ((lower <= exact) & (exact <= upper))[hidden].mean() < 0.99
    assert found.means["flow"].tolist() == pytest.approx(truth.mean().tolist(), rel=0.02)
    assert (found.means["upper"] > found.means["lower"]).tolist() == hidden.any(axis=0).tolist()
    assert found.png().startswith(b"\x89PNG")


def test_faults_are_marked_and_not_learned_from():
    roads, truth = town()
    counts = truth.round()
    counts.iloc[50:90, 1], counts.iloc[200:, 3], counts.iloc[120, 6] = counts.iloc[50, 1], 0, 20_000
    with pytest.warns(ef.EdgeflowWarning, match="177 readings on 3 links may be from a stuck"):
        found = ef.infer(roads, counts=counts, nonnegative=True)
    suspect = grid(found, "suspect")
    assert suspect.sum(axis=0).tolist() == [0, 40, 0, 136, 0, 0, 1, 0]
    assert (grid(found) == counts.to_numpy()).all()
    assert np.abs(grid(found, "repaired") / truth.to_numpy() - 1)[suspect].mean() < 0.04
    assert found.means["flow"].tolist() == pytest.approx(truth.mean().tolist(), rel=0.01)


def test_a_pump_that_the_inlet_agrees_with_is_idle_without_a_model():
    folder = CASES / "idle-pump-repaired"
    meters = pd.read_csv(folder / "meters.csv")
    pipes = pd.DataFrame(
        {"link_id": ["in", "main", "pump"], "source": [*"WAB"], "target": [*"ABT"]}
    )
    for volumes in False, True:
        assert not ef.infer(pipes, counts=meters, nonnegative=volumes).summary["suspect"]
    meters["in"] += 20.5 * (meters["pump"] == 0)
    with pytest.warns(ef.EdgeflowWarning, match="counts, row 8: 10 readings.*worst is pump"):
        ef.infer(pipes, counts=meters, nonnegative=True)


@quiet
def test_a_steady_line_is_stuck_only_if_a_line_that_it_follows_moves_on():
    lines, flows = town(3)
    flows["r0"] = np.random.default_rng(0).normal(0, 30, 336).cumsum().round()
    flows.iloc[100:120, 0], flows.iloc[200:220, 1] = 500, flows.iloc[200, 1]
    assert grid(ef.infer(lines, counts=flows), "suspect").sum(axis=0).tolist() == [0, 20, 0]
    flows.iloc[200:220, 2] = flows.iloc[200, 2]
    assert not ef.infer(lines, counts=flows).summary["suspect"]


def test_one_day_on_many_links_is_filled_from_links_of_like_shape():
    runpy.run_path(str(CASES / "one-day-many-links/make.py"))
    how = {"split": "outage", "folds": 5, "methods": "auto,interpolation", "nonnegative": True}
    scores = ef.evaluate("links.csv", counts="counts.csv", **how).table.set_index("method")
    assert scores["relative_error"]["auto"] < 0.6 * scores["relative_error"]["interpolation"]
    assert 0.85 < scores["coverage"]["auto"] < 0.95


def test_peers_match_a_dense_gaussian_process(monkeypatch):
    monkeypatch.setattr(peers, "_STRENGTHS", np.array([[2.0]]))
    rng, times = np.random.default_rng(0), np.arange(12)
    shape, values = 0.8 ** np.abs(times[:, None] - times), rng.normal(size=(12, 4))
    gaps, weights, precision = np.isin(times, [2, 3, 9]), rng.random(3), np.linalg.inv(shape)
    pulls, windows = precision @ values, [Profiles(slice(12), precision)]
    change, variance, _ = peers._regressed(
        windows, gaps, pulls, values.T @ pulls, np.arange(4), weights
    )
    kernel, read = shape + 2 * (values[:, :3] * weights) @ values[:, :3].T, values[~gaps, 3]
    inverse, across = np.linalg.inv(kernel[~gaps][:, ~gaps]), kernel[gaps][:, ~gaps]
    assert values[gaps, 3] + change == pytest.approx(across @ inverse @ read)
    left = np.diag(kernel[gaps][:, gaps] - across @ inverse @ across.T)
    assert variance == pytest.approx(left * (read @ inverse @ read) / 9)


def test_a_daily_rush_is_no_fault():
    roads, counts = town()
    counts.loc[HOURS.hour.isin([7, 8, 9]), "r5"] *= 6
    assert not ef.infer(roads, counts=counts, nonnegative=True).table["suspect"].any()


@quiet
def test_the_report_scores_gaps_and_uncounted_links_apart():
    roads, counts = town(12)
    found = ef.infer(roads, counts=counts.drop(columns=["r3", "r7"]), nonnegative=True)
    gaps, means = (found.summary["fitted"][key] for key in ("held_out", "held_out_means"))
    assert gaps["relative_error"] < 0.03 < means["relative_error"]
    found.save("out")
    page = Path("out/infer.html").read_text(encoding="utf-8")
    assert "On links never counted: with 10 means hidden" in page


def test_means_that_miss_the_stated_injections_are_named():
    pipes = pd.DataFrame({"source": [*"AB"], "target": [*"BC"]})
    counts = pd.DataFrame({"time": [1, 2], "A>B": [10, 20], "B>C": [4, 8]})
    with pytest.warns(ef.EdgeflowWarning, match=r"'B' \(9 too much in\)"):
        ef.infer(pipes, counts=counts, nodes=pd.DataFrame({"node": ["B"], "injection": 0}))


def test_floods_and_idle_pumps_are_no_faults():
    roads, counts = town()
    counts.iloc[120] *= 20
    counts.loc[HOURS.hour < 8, "r2"] = counts.loc[HOURS.day_of_week > 4, "r3"] = 0
    counts["r4"] = 60.0 * np.isin(range(336), [40, 41])
    assert not ef.infer(roads, counts=counts).table["suspect"].any()


def test_outages_are_scored_beside_the_baselines_however_they_are_run():
    roads, counts = town()
    one, two = (ef.evaluate(roads, counts=counts, split="outage", folds=3, jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)
    errors = one.table.set_index("method")["relative_error"]
    assert errors["auto"] < 0.03 < 0.3 < errors["interpolation"]
    assert 0.01 < errors["time-factor"] < 0.03  # the noise is 2 %, and no method can see it
    with pytest.raises(ef.InputError, match="have none"):
        ef.evaluate(RING.assign(flow=1), split="outage")


def test_a_snapshot_method_runs_at_each_time():
    counts = pd.DataFrame({"time": [1, 2], "a": [5, 7]})
    flows = grid(ef.infer(RING, counts=counts, method="flowssl"))
    assert flows[1] == pytest.approx(
        ef.infer(RING.assign(flow=[7, None, None]), method="flowssl").table["flow"]
    )


@quiet
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.sampled_from([0.1, 0.5, 0.9]), st.booleans(), st.integers(0, 99))
def test_any_pattern_of_gaps_gets_finite_ordered_answers(times, share, volumes, seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(-3 * (not volumes), 4, (times, 3)) * 10.0 ** rng.integers(-6, 7)
    counts = pd.DataFrame(
        np.where(rng.random(values.shape) < share, np.nan, values), columns=[*"abc"]
    )
    counts.iloc[0, 0] = values[0, 0]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = ef.infer(RING, counts=counts.assign(time=range(times)), nonnegative=volumes)
    for table in found.table, found.means:
        ends = table[["lower", "flow", "upper"]].to_numpy()
        assert np.isfinite(ends).all()
        assert (np.diff(ends) >= -1e-9 * np.abs(ends).max()).all()
        assert not volumes or ends.min() >= 0


def test_conditioning_matches_dense_algebra():
    rng = np.random.default_rng(0)
    root, row = rng.normal(size=(5, 5)), np.array([[1, np.nan, -2, np.nan, 0.5]])
    covariance = root @ root.T + np.eye(5)
    means, variances = JointGaussian(np.zeros(5), np.linalg.inv(covariance)).predict(row)
    for cell in range(5):
        seen = [other for other in (0, 2, 4) if other != cell]
        weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, cell])
        assert means[0, cell] == pytest.approx(weights @ row[0, seen])
        assert variances[0, cell] == pytest.approx(
            covariance[cell, cell] - weights @ covariance[seen, cell]
        )


def test_the_filter_matches_dense_algebra():
    steps, values = np.array([0, 1, 3, 4.5]), np.array([1, np.nan, -0.5, np.nan])
    kept = 0.8 ** np.diff(steps, append=5)
    mean, variance = _filter(values[:, None].copy(), np.full((4, 1), 0.3), kept[:, None].copy())[
        :, 3, 0
    ]
    kernel = 0.8 ** np.abs(steps - steps[:, None])
    weights = np.linalg.solve(kernel[::2, ::2] + 0.3 * np.eye(2), kernel[::2, 3])
    assert (mean, variance) == pytest.approx((weights @ values[::2], 1 - weights @ kernel[::2, 3]))
    assert _concentration(np.array([[1, 1, 1, 0, 1, 1, 1, 1]], bool).T) == pytest.approx([5 / 7])


@quiet
@pytest.mark.parametrize("name", ["england-srn", "eia930"])
def test_the_catalogue_matches_the_tidy_copies(name, shared):
    folder = shared / "field" / name
    ours, tidy = (
        Inputs(name).load(),
        Inputs(folder / "links.csv", counts=folder / "counts.csv").load(),
    )
    assert ours.timeline.labels.tolist() == tidy.timeline.labels.tolist()
    assert dict(zip(ours.links.id, ours.flow, strict=True)) == pytest.approx(
        dict(zip(tidy.links.id, tidy.flow, strict=True))
    )


@quiet
def test_a_long_file_reads_the_same_in_pieces(monkeypatch):
    rows = [f'{"ab"[n % 2]},2024-05-06 {n // 2}:00,{n},"x\n{n}"' for n in range(40)]
    text = "link_id,time,flow,note\n" + "\n".join(rows)
    whole = Inputs(RING, counts=write("c.csv", text)).load().readings
    monkeypatch.setattr(delimited, "_PIECE", 70)
    pieces = Inputs(RING, counts="c.csv").load().readings
    assert pieces.value.tolist() == whole.value.tolist() == list(range(40))
    assert pieces.place.of(39) == whole.place.of(39)


def test_a_sensor_that_stays_carries_a_shift_to_those_that_stop():
    roads, truth = town()
    truth.iloc[168:] *= 1.5
    counts = truth.copy()
    counts.iloc[168:, 1:] = np.nan
    assert ef.infer(roads, counts=counts).means["flow"].tolist() == pytest.approx(
        truth.mean().tolist(), rel=0.02
    )


def test_a_time_beside_each_node_makes_no_series():
    nodes = pd.DataFrame({"node": [*"ABC"], "injection": 0, "time": ["1/2/2024", "", "noon"]})
    assert (
        ef.infer(RING.assign(flow=[4, None, None]), nodes=nodes).table["flow"].tolist() == [4] * 3
    )
