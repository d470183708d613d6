"""What a first run on real files meets: layouts as agencies publish them, and fair warnings."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import grid, printed, write

import edgeflow_cli as ef
from edgeflow_cli.methods.estimators.auto.extrapolation import _unlike

LINKS = "link_id,source,target\na,A,B\nb,B,C\n"
DAYS = "giorno;link_id;07:00-08:00;08:00-09:00\n24/03/2024;a;1;2\n25/03/2024;a;3;4\n"


@pytest.fixture
def infer(edgeflow):
    def run(counts, *flags, links=LINKS, status=0):
        files = write("links.csv", links), "--counts", write("counts.csv", counts)
        return edgeflow(
            "infer", *files, "--method", "zerofill", *flags, "--out", "-", status=status
        )

    return run


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,B,1,10\nB,C,1,10\nA,C,1,\nC,D,1,", {2: 20}),
        ("A,B,1,\nB,C,1,\nA,C,1,60", {0: 30, 1: 30}),
        ("S,A,1,90\nA,B,1,\nA,B,2,\nB,T,1,", {1: 60, 2: 30, 3: 90}),
    ],
)
def test_a_few_readings_never_overrule_the_voltage_law(rows, expected, edgeflow):
    lines = write("lines.csv", f"source,target,reactance,flow\n{rows}\n")
    flow = printed(edgeflow("infer", lines, "--out", "-"))["flow"]
    assert flow[list(expected)].tolist() == pytest.approx(list(expected.values()), rel=0.05)


@pytest.mark.parametrize("flags", [[], ["--time-column", "giorno"]])
def test_a_row_for_each_day_and_a_column_for_each_hour(flags, infer):
    table = printed(infer(DAYS, *flags)).query("link_id == 'a'")
    assert table["flow"].tolist() == [1, 2, 3, 4]
    assert table["time"].iloc[[0, -1]].tolist() == ["24/03/2024 07:00", "25/03/2024 08:00"]


@pytest.mark.parametrize(
    ("days", "first"), [((45375, 45376), "2024-03-24 07:00"), (("Mon", "Tue"), "Mon 07:00")]
)
def test_days_as_serial_numbers_or_names_stay_in_order(days, first, infer):
    counts = "date,link_id,07:00,08:00\n{},a,1,2\n{},a,3,4\n".format(*days)
    table = printed(infer(counts)).query("link_id == 'a'")
    assert (table["flow"].tolist(), table["time"][0]) == ([1, 2, 3, 4], first)


def test_days_are_not_summed_as_lanes_unnoticed(infer):
    said = infer(DAYS, "--flow-column", "07:00-08:00", "--combine", "sum").stderr
    assert "add --time-column giorno" in said


def test_a_sunday_s_lanes_are_no_clock_change(infer):
    rows = "".join(f"a,2024-03-{day},1\n" for day in (17, 22, 22, 23, 24, 24, 24, 31))
    table = printed(infer(f"link_id,date,flow\n{rows}", "--combine", "sum"))
    assert table["flow"].tolist()[:5] == [1, 2, 1, 3, 1]


def test_a_lane_that_is_counted_only_one_sunday_is_no_clock_change(infer):
    rows = "".join(f"a,2024-03-{day},1,1,1\n" for day in (10, 17, 23, 23, 24, 24))
    table = printed(infer(f"link_id,date,01:00,02:00,03:00\n{rows}", "--combine", "sum"))
    assert table["flow"].tolist()[:12] == [0] * 6 + [2] * 6  # a lane short, so gaps


def test_names_serve_as_ids_unless_they_repeat(infer):
    links, counts = "source,target,name\nA,B,P1\nA,B,P2\n", "link_id,flow\nP2,5\n"
    assert printed(infer(counts, links=links))["flow"].tolist() == [0, 5]
    assert "has no ids" in infer(counts, links=links.replace("P1", "P2"), status=2).stderr


def test_a_second_file_for_one_flag_is_not_dropped_in_silence(infer):
    other = write("other.csv", "link_id,flow\nb,7\n")
    assert printed(infer("link_id,flow\na,5\n", "--counts", other))["flow"].tolist() == [5, 7]
    tags = [write(f"{link}.csv", f"sensor,link_id\nt,{link}\n") for link in "ab"]
    run = infer("sensor,flow\nt,5\n", "--sensors", tags[0], "--sensors", tags[1])
    assert printed(run)["flow"].tolist() == [0, 5]
    assert "only b.csv is read" in run.stderr


def test_positions_and_injections_may_come_in_two_files(edgeflow):
    links = write("links.csv", "source,target\nA,B\nB,C\n")
    places = write("places.csv", "node,x,y\nA,0,0\nB,100,0\nC,100,100\n")
    amounts = write("amounts.csv", "node,injection\nA,5\nB,-2\nC,-3\n")
    run = edgeflow("infer", links, "--nodes", places, "--nodes", amounts, "--out", "out")
    assert not run.stderr
    assert pd.read_csv("out/infer.csv")["flow"].tolist() == pytest.approx([5, 3])
    assert Path("out/infer.geojson").exists()
    assert json.loads(Path("out/infer.json").read_text())["settings"]["nodes"] == [
        "places.csv",
        "amounts.csv",
    ]
    doubled = pd.DataFrame({"node": [*"ABC"], "injection": [10, -4, -6]})
    with pytest.warns(ef.EdgeflowWarning, match="amounts.csv: its injections are not used"):
        flow = ef.infer(links, nodes=[amounts, doubled]).table["flow"]
    assert flow.tolist() == pytest.approx([10, 6])


def test_two_files_copies_of_a_reading_are_not_called_lanes(infer):
    said = infer("source,target,flow\nA,B,5\n", links="source,target,flow\nA,B,5\nB,C,\n").stderr
    assert "one of the two files" in said
    assert "sum" not in said


def test_a_model_that_nearly_fits_is_not_blamed(edgeflow):
    branches = "1 2 0 .1 0 0 0 0 0 0 1; 1 2 0 .2 0 0 0 0 0 0 1"
    case = write(
        "two.m", f"mpc.bus = [1 3 0; 2 1 90];\nmpc.gen = [1 90];\nmpc.branch = [{branches}];"
    )
    counts = write("meters.csv", "link_id,flow\n1,62\n2,31\n")
    assert not edgeflow("infer", case, "--counts", counts, "--out", "-").stderr


def test_a_large_class_of_roads_with_no_count_is_extrapolated():
    rng = np.random.default_rng(0)
    kind = rng.choice(12, 1000, p=[0.4, 0.4, *[0.02] * 10])
    classes, each = np.eye(12)[kind], np.arange(1000)
    counted = np.isin(each, rng.choice(each[kind > 0], 18, replace=False))
    assert _unlike(classes, counted, 18).tolist() == (kind == 0).tolist()
    fair = (np.isin(each, rng.choice(1000, 18, replace=False)) for _ in range(1000))
    assert sum(_unlike(classes, sample, 18).any() for sample in fair) <= 10


def test_infer_says_when_it_does_no_better_than_a_guess(edgeflow):
    network, rng = grid(5), np.random.default_rng(1)
    flow = np.where(np.arange(network.m) % 5, np.nan, rng.lognormal(size=network.m))
    pd.DataFrame({"source": network.tail, "target": network.head, "flow": flow}).to_csv("noise.csv")
    said = edgeflow("infer", "noise.csv", "--nonnegative").stdout
    page = Path("results/noise/infer.html").read_text(encoding="utf-8")
    assert "did no better than" in said
    assert "did no better than" in page
    assert "No positions were given" in page


def test_meters_without_signs_are_noticed(edgeflow):
    branches = "1 2 0 .1 0 0 0 0 0 0 1; 2 1 0 .2 0 0 0 0 0 0 1"
    case = write(
        "two.m", f"mpc.bus = [1 3 0; 2 1 90];\nmpc.gen = [1 90];\nmpc.branch = [{branches}];"
    )
    sizes = write("sizes.csv", "link_id,flow\n1,62\n2,31\n")
    said = edgeflow("infer", case, "--counts", sizes, "--nonnegative", "--out", "-").stderr
    assert "(2 → 1): this reading runs against the model's flow (1 in all)" in said
    assert "--nonnegative forbids" in said
    signed = write("signed.csv", "link_id,flow\n1,62\n2,-31\n")
    assert not edgeflow("infer", case, "--counts", signed).stderr
    assert "Flows are in MW." in Path("results/two/infer.html").read_text(encoding="utf-8")


def test_counts_that_are_mostly_zero_are_kept_and_doubted(infer):
    links = "link_id,source,target\n" + "".join(f"{i},n{i},n{i + 1}\n" for i in range(20))
    counts = "link_id,flow\n" + "".join(f"{i},{50 * (i < 2)}\n" for i in range(20))
    run = infer(counts, "--nonnegative", links=links)
    assert "is 0 in 90% of the rows" in run.stderr
    assert printed(run)["measured"].all()


def test_meter_numbers_that_are_no_link_ids_get_one_warning(infer):
    links = "link_id,source,target\n1,A,B\n2,B,C\n"
    run = infer("id,source,target,flow\n1,B,C,7\n2,A,B,5\n", links=links)
    assert printed(run)["flow"].tolist() == [5, 7]
    assert run.stderr.count("Warning") == run.stderr.count("(2 in all)") == 1


def test_parallel_links_are_named_by_their_ids(infer):
    links = "link_id,source,target\n7,A,B\n8,A,B\n"
    assert "'7', '8'" in infer("source,target,flow\nA,B,5\n", links=links, status=2).stderr


@pytest.mark.parametrize("marked_in", ["links", "nodes"])
def test_no_sensor_goes_on_a_zone_connector_unless_there_is_no_other_link(marked_in):
    links = pd.DataFrame({"source": [*"ZABBC"], "target": [*"ABCDD"]})
    nodes = pd.DataFrame({"node": [*"ZABCD"], "is_centroid": [1, 0, 0, 0, 0]})
    if marked_in == "links":
        links, nodes = links.assign(facility_type=["centroid_connector", *["street"] * 4]), None
    with pytest.warns(ef.EdgeflowWarning, match="zone connectors are no real roads"):
        plan = ef.place(links, nodes=nodes, budget=4, nonnegative=True).table
    assert sorted(plan.index) == [1, 2, 3, 4]
    assert len(ef.place(links, nodes=nodes, budget=5, nonnegative=True).table) == 5
