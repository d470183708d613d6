"""Turning counts in each layout, and screenlines."""

import numpy as np
import pandas as pd
import pytest
from simulated import roads
from support import CASES, write

import edgeflow_cli as ef

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")

# A crossroads X, whose east leg goes on to F with no junction.
PLACES = {"X": (0, 0), "N": (0, 100), "E": (100, 0), "S": (0, -100), "W": (-100, 0), "F": (200, 0)}
ROADS = [("X", "N"), ("X", "E"), ("X", "S"), ("X", "W"), ("E", "F")]
LINKS = pd.DataFrame([*ROADS, *(road[::-1] for road in ROADS)], columns=["source", "target"])
LINKS["link_id"] = LINKS["source"] + LINKS["target"]
# Worked by hand: a northbound driver comes from the south, and turns left to the west.
MOVEMENTS = {
    "NBL": ("S", "W", 11),
    "NBT": ("S", "N", 120),
    "NBR": ("S", "E", 13),
    "SBL": ("N", "E", 21),
    "SBT": ("N", "S", 130),
    "SBR": ("N", "W", 23),
    "EBL": ("W", "N", 31),
    "EBT": ("W", "E", 500),
    "EBR": ("W", "S", 33),
    "WBL": ("E", "S", 41),
    "WBT": ("E", "W", 450),
    "WBR": ("E", "N", 43),
}
BY_NODES = pd.DataFrame(MOVEMENTS.values(), columns=["source", "target", "flow"]).assign(via="X")
BY_LINKS = pd.DataFrame(
    {"from_link": BY_NODES["source"] + "X", "to_link": "X" + BY_NODES["target"]}
).assign(count=BY_NODES["flow"])
WIDE = pd.DataFrame([{"INTID": "X"} | {name: turn[2] for name, turn in MOVEMENTS.items()}])


def nodes(degrees=0):
    turned = np.array([complex(*at) for at in PLACES.values()]) * np.exp(1j * np.radians(degrees))
    return pd.DataFrame({"node": list(PLACES), "x": turned.real.round(), "y": turned.imag.round()})


def infer(counts, links=LINKS, **how):
    return ef.infer(links, counts=counts, **{"nodes": nodes()} | how)


def counted(result):
    turns = result.turns.query("measured and flow > 0")
    return sorted(turns[["source", "target", "flow"]].itertuples(index=False, name=None))


def flows(result):
    return result.table.set_index("link_id")["flow"]


LAYOUTS = {
    "by nodes": BY_NODES,
    "by links": BY_LINKS,
    "from and to": BY_LINKS.rename(columns={"from_link": "from", "to_link": "to"}),
    "movements": WIDE,
    "spelt out": WIDE.rename(columns={"NBL": "Northbound Left", "EBT": "EB_Thru", "SBR": "sb rt"}),
    "with a total and U-turns": WIDE.assign(NBU=0, EBU=np.nan, Total=1416),
    "at a point": WIDE.assign(INTID=7, x=6, y=-9),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("saved", [False, True])
def test_every_layout_gives_the_turns_and_their_sums_on_the_legs(layout, saved):
    counts = LAYOUTS[layout]
    counts = write("turns.csv", counts.to_csv(index=False)) if saved else counts
    result = infer(counts, nonnegative=layout == "from and to")
    assert counted(result) == sorted(MOVEMENTS.values())
    assert flows(result)[["SX", "XS", "XE", "EX"]].tolist() == [144, 204, 534, 534]
    assert flows(result)[["EF", "FE"]].tolist() == pytest.approx([534, 534], rel=0.02)
    assert result.table["measured"].sum() == 8


def test_the_command_writes_the_turns(edgeflow):
    for name, table in {"links": LINKS, "turns": BY_NODES}.items():
        table.to_csv(f"{name}.csv", index=False)
    write("counts.csv", "link_id,flow\nEF,540\n")
    edgeflow(
        "infer", "links.csv", "--counts", "turns.csv", "--counts", "counts.csv", "--out", "out"
    )
    turns = pd.read_csv("out/infer_turns.csv")
    assert ",".join(turns) == "source,via,target,flow,measured,lower,upper"
    assert len(turns) == 12
    assert pd.read_csv("out/infer.csv")["measured"].sum() == 9


def test_sumos_turns_are_read():
    rows = (f'<edgeRelation from="{a}" to="{b}" count="{n}"/>' for a, b, n in BY_LINKS.to_numpy())
    file = write("t.xml", f'<data><interval begin="0">{"".join(rows)}</interval></data>')
    assert counted(infer(file)) == sorted(MOVEMENTS.values())


def test_an_uncounted_turn_is_what_the_legs_own_count_leaves():
    legs = pd.DataFrame({"link_id": ["SX"], "flow": [144]})
    turns = infer([BY_NODES.query("flow != 120"), legs]).turns.set_index(["source", "target"])
    assert not turns["measured"]["S", "N"]
    assert turns["flow"]["S", "N"] == pytest.approx(120, rel=0.1)


def test_one_counted_turn_is_part_of_both_its_links():
    result = ef.infer(
        CASES / "turn-counts/links.csv", counts=CASES / "turn-counts/turns.csv", nonnegative=True
    )
    assert flows(result)[["1", "3"]].tolist() == [250, 250]
    alone = flows(infer(BY_NODES.query("flow == 500")))
    assert alone[["WX", "XE"]].min() >= 500


@pytest.mark.parametrize("degrees", [-35, 29])
def test_a_skewed_grid_keeps_its_names(degrees):
    assert counted(infer(WIDE, nodes=nodes(degrees))) == sorted(MOVEMENTS.values())


def test_a_tee_may_have_zeros_for_the_leg_that_it_lacks():
    lacking = [name for name, turn in MOVEMENTS.items() if "N" in turn]
    tee = LINKS[~LINKS["link_id"].str.contains("N")]
    result = infer(WIDE.assign(**dict.fromkeys(lacking, 0)), tee)
    assert counted(result) == sorted(turn for turn in MOVEMENTS.values() if "N" not in turn)
    with pytest.raises(ef.InputError, match="row 0: these movements do not clearly fit"):
        infer(WIDE, tee)


def test_quarter_hours_give_the_legs_a_series_and_the_turns_their_means():
    rows = [WIDE.assign(DATE="2024-05-14", TIME=f"07:{15 * n:02}") for n in range(4)]
    counts = pd.concat(rows, ignore_index=True).assign(NBT=[100, 110, 130, 140])
    result = infer(counts)
    assert result.table.query("link_id == 'SX'")["flow"].tolist() == [124, 134, 154, 164]
    assert counted(result) == sorted(MOVEMENTS.values())


def test_kinds_of_vehicle_are_summed_when_asked():
    twice = pd.concat([BY_NODES, BY_NODES.assign(flow=1)], ignore_index=True)
    with pytest.raises(
        ef.InputError, match="row 12: 1 on this turn conflicts with 11 at counts, row 0"
    ):
        infer(twice)
    assert flows(infer(twice, combine="sum"))["SX"] == 147


@pytest.mark.parametrize(
    ("counts", "how", "message"),
    [
        (WIDE, {"nodes": nodes(45)}, "do not clearly fit the junction X.*45°, 135°"),
        (WIDE, {"nodes": None}, "until network has positions"),
        (WIDE.assign(INTID="Q"), {}, "the junction 'Q' is no node"),
        (WIDE.drop(columns="INTID"), {}, "which junction"),
        (WIDE.assign(x=60, y=0), {}, "no junction is within 30 m"),
        (WIDE.assign(NBLeft=3), {}, "the same movement"),
        (WIDE.assign(NBL=-1), {}, "no one-way volume"),
        (BY_NODES.assign(via="F"), {}, "row 0: S → F → W is no turn"),
        (BY_LINKS.assign(to_link="EF"), {}, "row 0: SX → EF is no turn"),
        (BY_NODES, {"net": True}, "Drop `net`"),
        (LAYOUTS["from and to"], {}, "Add `nonnegative`"),
    ],
)
def test_refusals(counts, how, message):
    with pytest.raises(ef.InputError, match=message):
        infer(counts, **how)


def junction_counts(town, share):
    """Every turn at some junctions, with zeros for those that nobody takes."""
    ends = town.links[["source", "target"]]
    every = ends.set_axis(["source", "via"], axis=1).merge(ends.set_axis(["via", "target"], axis=1))
    every = every.query("source != target").merge(town.turns, how="left").fillna(0)
    chosen = town.nodes["node"].sample(frac=share, random_state=0)
    return every, every[every["via"].isin(chosen)]


def test_uncounted_turns_are_estimated_and_covered():
    town = roads(1, 0.0)
    every, counts = junction_counts(town, 0.15)
    found = town.infer(counts=counts).turns.query("not measured")
    found = found.merge(every, on=["source", "via", "target"], suffixes=("", "_true"))
    truth = found["flow_true"]
    even_split = truth.groupby([found["source"], found["via"]]).transform("mean")
    # Even with each link's true flow, splitting it evenly does worse.
    assert (found["flow"] - truth).abs().sum() < 0.75 * (even_split - truth).abs().sum()
    assert truth.between(found["lower"], found["upper"]).mean() > 0.8
    assert (found["upper"] - found["lower"]).sum() < 3 * truth.sum()


def test_a_junction_is_hidden_whole():
    town = roads(1, 0.0)
    counts = junction_counts(town, 0.1)[1]
    result = ef.evaluate(town.links, nodes=town.nodes, counts=counts, methods="auto", folds=3)
    assert result.summary["sites"] <= counts["via"].nunique()
    assert result.table["relative_error"][0] > 0.15


def test_a_screenline_is_a_reading_of_its_links_sum():
    town = roads(1, 0.05)
    tail, head = (town.links[end].str[1:].astype(int) // 12 for end in ("source", "target"))
    crossing = ((tail == 5) & (head == 6)).to_numpy()
    sensors = town.links.loc[crossing, ["link_id"]].assign(sensor="river")
    total = 1.5 * town.truth[crossing].sum()
    result = town.infer(counts=pd.DataFrame({"sensor": ["river"], "flow": total}), sensors=sensors)
    assert result.table["flow"][crossing].sum() == pytest.approx(total, rel=1e-3)
    assert result.table["measured"].tolist() == (~town.hidden).tolist()
    assert np.corrcoef(result.table["flow"][crossing], town.truth[crossing])[0, 1] > 0.8


def test_a_screenline_fixes_its_last_uncounted_link():
    sensors = write("sensors.csv", "screenline,source,target\nin,N,X\nin,S,X\nn,N,X\n")
    result = infer(write("c.csv", "screenline,count\nin,300\nn,120\n"), sensors=sensors)
    assert flows(result)["SX"] == pytest.approx(180)
    assert result.table.set_index("link_id")["support"]["SX"] == "determined"


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_tags_are_scaled_and_strangers_are_named(layout):
    sensors = pd.DataFrame({"sensor": ["FT-1", "FT-2"], "link_id": ["XN", "XS"], "scale": [2, -1]})
    export = pd.DataFrame({"time": ["07:00", "08:00"], "FT-1": [1, 2], "FT-2": [3, 4], "pH": 7})
    export = export.melt("time", var_name="tag") if layout == "long" else export
    with pytest.warns(ef.EdgeflowWarning, match="sensors does not list them: pH"):
        table = infer(export, sensors=sensors).table.query("measured")
    assert table["flow"].tolist() == [2, 4, -3, -4]


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        ("sensor,link_id\na,nowhere", "line 2: link_id 'nowhere' is not in"),
        ("sensor,link_id,measures\na,XN,colour", "line 2: a sensor cannot measure 'colour'"),
        ("sensor,link_id,scale\na,XN,1\na,XS,2", "line 3: the scale of 'a'"),
        ("sensor,link_id\nb,XN", "none of its tags"),
    ],
)
def test_refusals_of_sensors(sensors, message):
    with pytest.raises(ef.InputError, match=message):
        infer(pd.DataFrame({"sensor": ["a"], "value": [1]}), sensors=write("s.csv", sensors))


def test_tags_alone_ask_for_their_file():
    with pytest.raises(ef.InputError, match="Add `sensors`"):
        infer(pd.DataFrame({"tag": ["a"], "value": [1]}))


def test_a_screenline_holds_at_each_time():
    sensors = pd.DataFrame({"sensor": "in", "link_id": ["NX", "SX"]})
    counts = pd.DataFrame({"time": ["07:00", "08:00"], "in": [500, 900], "t": [50, 40]})
    sensors.loc[2] = "t", "EF"
    table = infer(counts, sensors=sensors, nonnegative=True).table
    crossing = table[table["link_id"].isin(["NX", "SX"])].groupby("time")["flow"].sum()
    assert crossing.tolist() == pytest.approx([500, 900], rel=1e-3)


def test_a_lone_turns_series_sets_its_links_means():
    turn = BY_NODES.query("flow == 500")
    means = infer(pd.concat([turn.assign(time="07:00"), turn.assign(time="08:00", flow=700)])).means
    assert means.set_index("link_id")["flow"][["WX", "XE"]].min() >= 600
