"""Rules that any model of flows should keep, on roads, pipes and bare graphs."""

import numpy as np
import pandas as pd
import pytest
from simulated import KINDS, pipes
from support import CASES, printed, write

import edgeflow_cli as ef

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
ENDS = ["lower", "flow", "upper"]
SHUT_PUMP = """[JUNCTIONS]
A 10 5
B 10 5
D 40 4
[RESERVOIRS]
Well 50
[TANKS]
Hill 70 3.5 0 4 10 0
[PIPES]
in Well A 300 200 120
ab A B 300 150 120
out Hill D 300 100 120
[PUMPS]
pump B Hill POWER 3
[CONTROLS]
LINK pump CLOSED IF NODE Hill ABOVE 3
[OPTIONS]
Units CMH
"""


@pytest.fixture(params=[(kind, seed) for kind in KINDS for seed in (1, 2)], ids=str)
def network(request):
    return KINDS[request.param[0]](request.param[1])


def moved(before, after):
    """The largest share by which the flows, or either end of their intervals, moved."""
    change = (after[ENDS][: len(before)] - before[ENDS]).abs().sum()
    return change.max() / before["flow"].abs().sum()


def test_renaming_the_nodes_moves_nothing(network):
    assert moved(network.infer().table, network.renamed().infer().table) < 1e-4


def test_a_far_part_with_no_reading_moves_nothing(network):
    assert moved(network.infer().table, network.with_far_part().infer().table) < 1e-4


def test_a_nudge_moves_the_answer_a_little(network):
    before, flow = network.infer().table, network.links["flow"]
    width = before["upper"] - before["lower"]
    for link in flow.abs().idxmax(), flow.first_valid_index():
        after = network.reading(flow * np.where(flow.index == link, 1.005, 1)).infer().table
        assert moved(before, after) < 0.01
        assert (after["upper"] - after["lower"]).tolist() == pytest.approx(width.tolist(), rel=0.05)


@pytest.mark.parametrize("kind", ["roads", "bare"])
def test_there_is_no_cliff_as_one_reading_grows_to_dwarf_the_rest(kind):
    town = pd.read_csv(CASES / "giant-reading-cliff/main_79.9.csv")

    def widths(main):
        town.loc[0, "flow"] = main
        table = ef.infer(town, nonnegative=kind == "roads").table.query("not measured")
        return (table["upper"] - table["lower"]).tolist()

    for main in *np.geomspace(40, 400, 20), 79.9:
        assert widths(1.0025 * main) == pytest.approx(widths(main), rel=0.05)


@pytest.mark.parametrize("kind", ["roads", "bare"])
def test_junctions_balance_as_well_as_the_fitted_leak_says(kind):
    simulated = KINDS[kind](3)
    found = simulated.infer()
    # The leak is a share of the local flow's variance on roads, and of a typical flow's otherwise.
    size = found.table["flow"].abs().max() if kind == "roads" else simulated.links["flow"].std()
    deviation = found.summary["fitted"]["leak"] ** 0.5 * size
    assert found.nodes["imbalance"].abs().max() < 5 * deviation
    assert kind != "roads" or deviation < 0.1 * size


def test_a_junction_with_no_demand_balances():
    simulated = pipes(3)
    idle = list(simulated.demands)[::5]
    demands = simulated.demands | dict.fromkeys(idle, 0)
    found = type(simulated)(simulated.links.assign(flow=np.nan), None, demands=demands)
    counts = found.infer().table["flow"].where(~simulated.hidden) * 1.3
    found = found.reading(counts).infer()
    deviation = (found.summary["fitted"]["leak"] * len(demands)) ** 0.5 * np.median(
        [*demands.values()]
    )
    assert found.nodes.set_index("node")["net_outflow"][idle].abs().max() < min(deviation, 0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_sum_and_a_difference_fix_both_flows(seed):
    there, back = np.random.default_rng(seed).uniform(1, 5000, 2)
    links = pd.DataFrame({"source": [*"ABBC"], "target": [*"BACB"]})
    nodes = pd.DataFrame({"node": ["A"], "injection": [there - back]})
    counts = links[:1].assign(flow=there + back)
    table = ef.infer(links, counts=counts, nodes=nodes, two_way=True).table
    assert table["support"].tolist() == ["determined"] * 2 + ["estimated"] * 2
    assert pytest.approx(np.tile([there, back], (3, 1)), rel=1e-9) == table[ENDS][:2].to_numpy().T


def test_inlet_meters_alone_leave_doubt_inside():
    held = []
    for simulated in map(pipes, range(1, 6)):
        inlets, truth = simulated.links["source"].str.startswith("r"), simulated.truth
        table = simulated.reading(np.where(inlets, truth, np.nan)).infer().table
        held.append(((table["lower"] <= truth) & (truth <= table["upper"]))[~inlets].mean())
    assert np.mean(held) > 0.8


def test_l_town_from_its_three_meters(shared):
    folder, meters = shared / "field/ltown", CASES / "few-meters-narrow-intervals/meters.csv"
    table = ef.infer(folder / "L-TOWN.inp", counts=meters, at="15:00").table
    truth = pd.read_csv(folder / "jan_true_flows.csv")[table["link_id"]].to_numpy()[15]
    assert ((table["lower"] <= truth) & (truth <= table["upper"])).mean() > 0.8


@pytest.mark.parametrize("level", [0.2, 4])
def test_another_level_of_demand_leaves_an_unmetered_zone_alone(level):
    simulated = pipes(1)
    found = simulated.reading(simulated.links["flow"] * level).with_far_part().infer()
    assert found.table["flow"].tolist()[-2:] == pytest.approx([12, 7], rel=1e-3)
    error = (found.table["flow"][:-2] - level * simulated.truth).abs().sum()
    assert error < 0.2 * level * np.abs(simulated.truth).sum()
    assert "is taken to be the cause" in found.summary["fitted"]["caution"]


def test_a_meter_on_a_pump_that_the_model_has_shut_upsets_nothing_else():
    model = write("net.inp", SHUT_PUMP)
    counts = pd.DataFrame({"link_id": ["in", "pump"], "flow": [31, 21]})
    table = ef.infer(model, counts=counts).table.set_index("link_id")
    assert table["flow"][["ab", "out"]].tolist() == pytest.approx([26, 4], rel=0.1)
    assert (table["upper"] - table["lower"]).max() < 15


def test_a_calm_day_keeps_the_loads(case):
    run = case("calm-day-called-per-unit", "infer case.m --counts meters.csv")
    assert printed(run)["flow"][[0, 4]].tolist() == pytest.approx([28, 30], rel=0.03)
    assert "Low demand or output is taken to be the cause" in run.stderr


def test_other_units_win_where_only_they_explain_the_readings(case):
    meters = pd.DataFrame({"link_id": [2, 3, 4, 5], "flow": [0.7, 0.5, 0.8, 0.31]})
    meters.to_csv("more.csv", index=False)
    run = case("calm-day-called-per-unit", "infer case.m --counts more.csv")
    assert "They look like per unit" in run.stderr
    assert printed(run)["flow"][0] == pytest.approx(-1.69, abs=0.02)


def test_a_night_leak_is_named_and_scales_no_other_zone(case):
    run = case("night-leak-called-gpm", "infer net.inp --counts meters.csv")
    assert printed(run)["flow"][[4, 5]].tolist() == pytest.approx([1.6, 0.8], rel=1e-3)
    assert "A leak, or another level of demand or supply, is taken to be the cause" in run.stderr


@pytest.mark.parametrize(
    ("name", "other"),
    [("island-shrinks-intervals", "_island"), ("renaming-nodes-changes-flows", "_renamed")],
)
def test_the_town_with_an_island_or_other_names(name, other, case):
    command = "infer links{0}.csv --nodes nodes{0}.csv --nonnegative"
    before, after = (printed(case(name, command.format(suffix))) for suffix in ("", other))
    assert moved(before, after) < 1e-6


def test_a_total_and_an_injection(case):
    command = "infer links.csv --counts counts.csv --nodes nodes.csv --two-way"
    table = printed(case("two-way-total-not-determined", command))
    assert table[ENDS].to_numpy().tolist() == [[900] * 3, [100] * 3]


def test_roanoke_balances_and_ignores_its_names(shared):
    links, nodes = (pd.read_csv(shared / f"field/roanoke/{n}.csv") for n in ("links", "nodes"))
    found = ef.infer(links, nodes=nodes, nonnegative=True)
    into, out = (
        found.table["flow"][found.table[end] == 3848].item() for end in ("target", "source")
    )
    assert into == pytest.approx(out, rel=0.02)
    assert (found.nodes["imbalance"].abs() > 1000).mean() < 0.01
    links[["source", "target"]], nodes["node"] = (
        9999 - links[["source", "target"]],
        9999 - nodes["node"],
    )
    assert moved(found.table, ef.infer(links, nodes=nodes, nonnegative=True).table) < 0.02


def test_a_grid_with_reactances_ignores_its_names(shared):
    links = pd.read_csv(shared / "field/power/ACTIVSg200_truth.csv")
    links["flow"] = links["flow"][::10]
    before = ef.infer(links).table
    links[["source", "target"]] = 999 - links[["source", "target"]]
    assert moved(before, ef.infer(links).table) < 0.02
