"""Water and power through the day: pressures, levels and states."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from simulated import epanet_file, pipes
from support import CASES, ROOT, printed, write

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.selectors.design import Design

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
EXAMPLES = ROOT / "data/examples"
HILL = CASES / "pump-on-model-off/net.inp"
TWO_FEEDS = CASES / "several-reference-buses/case.m"


def flows(result):
    return result.table.set_index("link_id")["flow"]


def readings(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("name", "command", "expected", "said"),
    [
        ("epanet-2-3-file", "n.inp --counts m.csv", [50, 45, 40, 20, 8], ""),
        ("epanet-2-3-file", "cms.inp --counts m.csv", [50, 45, 40, 20, 8], "are negative"),
        ("epanet-node-named-map", "n.inp --counts m.csv", [50, 45, 40, 20, 8], ""),
        ("epanet-disconnected", "cut.inp --counts m.csv", [10, 5, 0, 0, 8], "disconnected"),
        ("epanet-disconnected", "tank.inp --counts m.csv --at 7:30", [0, 0, 8], "At 7:30"),
        ("several-reference-buses", "case.m --counts meters.csv", [55, 15, 15, 55, 10], ""),
        (
            "reactance-column-x-ignored",
            "lines.csv --counts meters.csv --nodes nodes.csv",
            [80, 80, 20, 20],
            "",
        ),
    ],
)
def test_cases(name, command, expected, said, case):
    run = case(name, f"infer {command}")
    assert printed(run)["flow"].tolist() == pytest.approx(expected, abs=0.05)
    assert said in run.stderr if said else not run.stderr


def test_a_pumps_meter_gives_its_state():
    table = ef.infer(HILL, counts=HILL.with_name("meters.csv")).table.set_index("link_id")
    assert -3 < table["lower"]["de"] < 4 < table["upper"]["de"] < 11
    assert table["flow"][["ab", "ac"]].sum() == pytest.approx(31, abs=0.5)


def test_a_hidden_meter_does_not_give_its_pumps_state():
    """The model has the pump off, so with the meter hidden it is out by all 21."""
    found = ef.evaluate(HILL, counts=HILL.with_name("meters.csv"), methods="physics")
    assert found.table["mae"].item() > 21 / 2


def test_an_idle_pump_is_no_fault(case):
    table = printed(case("idle-pump-repaired", "infer net.inp --counts meters.csv"))
    assert not table["suspect"].any()
    at_nine = table[table["time"].str.endswith("09:00")].set_index("link_id")["flow"]
    assert at_nine["ac"] == pytest.approx(16.4 / 3, abs=0.3)  # three like demands, fed alike


def test_pressures_given_as_injections_are_questioned_and_the_advice_works(case):
    name, command = "pressures-read-as-injections", "infer net.inp --counts meters.csv"
    assert "If these are pressures" in case(name, f"{command} --nodes pressures.csv").stderr
    write("tags.csv", "sensor,measures,node\nB,pressure,B\nE,pressure,E\n")
    run = case(name, f"{command} --counts pressures.csv --sensors tags.csv")
    assert printed(run).query("link_id == 'ab'")["flow"].between(8, 13).all()


@pytest.mark.parametrize("word", ["1", "ON"])
def test_a_state_overrules_the_controls(word):
    off = flows(ef.infer(HILL))
    on = flows(ef.infer(HILL, counts=write("s.csv", f"link_id,state\npump,{word}\n")))
    assert off["pump"] == 0
    assert on["pump"] > 15
    assert on["in"] == pytest.approx(on["pump"] + 15)


def test_a_level_sets_the_tank_and_so_its_controls():
    result = ef.infer(HILL, counts=write("l.csv", "node,level\nHill,1\n"))
    pressures = result.pressures.set_index("node")
    assert ",".join(result.pressures) == "node,pressure,measured,lower,upper"
    assert flows(result)["pump"] > 15
    assert pressures.loc["Hill", ["pressure", "measured"]].tolist() == [pytest.approx(1), True]
    assert pressures["pressure"]["D"] == pytest.approx(70 + 1 - 40, abs=0.5)


def test_an_open_line_carries_nothing():
    states = readings(time=["07:00", "08:00"], link_id="2", state=[1, 0])
    table = ef.infer(TWO_FEEDS, counts=states).table
    assert table["flow"].tolist() == pytest.approx(
        [55, 40, 15, 0, 15, 30, 55, 70, 10, 10], abs=0.01
    )


def test_a_plant_that_the_case_has_off_may_be_running():
    text = TWO_FEEDS.read_text().replace("5 3 0 0", "5 2 0 0")
    text = text.replace("5 0 0 99 -99 1 100 1 999", "5 0 0 99 -99 1 100 0 100")
    found = flows(ef.infer(write("c.m", text), counts=readings(link_id=["4"], flow=[60])))
    assert found["3"] == pytest.approx(60 - 40, abs=7)  # and not a load of 100 at bus 4


PATTERNED = """[JUNCTIONS]
A 0 10 day
B 0 10 day
[RESERVOIRS]
R 50
[PIPES]
in R A 100 200 120
on A B 100 200 120
[PATTERNS]
day 1 2 3 4
[TIMES]
Pattern Timestep 6:00
Start ClockTime 6 AM
[OPTIONS]
Units LPS
"""


@pytest.mark.parametrize(("at", "expected"), [(None, [20, 20, 40]), ("00:00", [10, 10, 30])])
def test_the_model_keeps_time_with_the_readings(at, expected):
    times = ["2025-03-03 12:00", "2025-03-03 12:07", "2025-03-04 01:00"]
    counts = readings(time=times, link_id="in", flow=2 * np.array(expected))
    model = write("m.inp", PATTERNED)
    found = ef.evaluate(model, counts=[counts, counts.assign(link_id="on", flow=expected)], at=at)
    assert found.table.set_index("method")["rmse"]["physics"] == pytest.approx(0, abs=1e-3)


def leaky_day(hours=8, offsets=0.0):
    """A model, its readings, and the true flows and pressures, of pipes that leak at n77."""
    town, rng = pipes(1), np.random.default_rng(0)
    worn = town.links.assign(roughness=rng.uniform(100, 140, len(town.links)))
    times, truth = [f"{hour:02}:00" for hour in range(hours)], []
    for factor in np.linspace(0.6, 1.4, hours):
        demands = {name: factor * demand for name, demand in town.demands.items()}
        demands["n77"] += 15
        level = readings(node=["r0"], level=[0])
        truth.append(ef.infer(epanet_file(worn, demands), counts=level))
    flow = pd.concat([day.table.assign(time=t) for day, t in zip(truth, times, strict=True)])
    head = pd.concat([day.pressures.assign(time=t) for day, t in zip(truth, times, strict=True)])
    meters = flow[(flow["source"] + flow["target"]).str.contains("r")][["time", "link_id", "flow"]]
    bias = {f"n{node}": rng.normal(0, offsets) for node in range(3, 150, 5)}
    loggers = head[head["node"].isin(bias)][["time", "node", "pressure"]]
    loggers = loggers.assign(pressure=loggers["pressure"] + loggers["node"].map(bias))
    return epanet_file(town.links, town.demands), meters, loggers, flow, head


def scored(table, truth, key, value):
    both = table.merge(truth, on=[key, "time"], suffixes=("", "_true")).query("not measured")
    true = both[f"{value}_true"]
    return (both[value] - true).abs().mean(), true.between(both["lower"], both["upper"]).mean()


def test_loggers_improve_the_flows_and_show_the_leak():
    model, meters, loggers, flow, head = leaky_day()
    without, found = (ef.infer(model, counts=counts) for counts in (meters, [meters, loggers]))
    error, coverage = scored(found.table, flow, "link_id", "flow")
    assert error < 0.85 * scored(without.table, flow, "link_id", "flow")[0]
    assert coverage > 0.82
    error, coverage = scored(found.pressures, head, "node", "pressure")
    assert error < 0.1 * head.groupby("time")["pressure"].std().mean()
    assert coverage > 0.82
    extra = found.nodes.set_index("node")["extra_draw"]
    assert extra.sum() == pytest.approx(15, rel=0.01)
    assert "n77" in extra.nlargest(10)


def test_the_times_together_see_through_the_loggers_offsets():
    model, meters, loggers, flow, _ = leaky_day(offsets=1.0)
    together = ef.infer(model, counts=[meters, loggers]).table
    apart = pd.concat(
        ef.infer(
            model, counts=[part[part["time"] == time] for part in (meters, loggers)]
        ).table.assign(time=time)
        for time in meters["time"].unique()
    )
    errors = [scored(table, flow, "link_id", "flow")[0] for table in (together, apart)]
    assert errors[0] < 0.9 * errors[1]


def test_each_kind_is_scored_apart():
    model, meters, loggers, *_ = leaky_day(hours=1)
    table = ef.evaluate(model, counts=[meters, loggers], folds=3, methods="physics,auto").table
    errors = table.set_index(["measures", "method"])["rmse"]
    assert list(errors.index.levels[0]) == ["flow", "pressure"]
    assert 0 < errors["pressure", "auto"] < errors["pressure", "physics"] / 2


def test_a_valve_holds_the_pressure_behind_it():
    text = PATTERNED.replace("on A B 100 200 120", "[VALVES]\non A B 200 PRV 20")
    counts = [readings(node=["A"], pressure=[45]), readings(link_id=["in"], flow=[40])]
    found = ef.infer(write("m.inp", text), counts=counts).pressures.set_index("node")
    assert found["pressure"]["B"] == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,pressure\nZ,30", "line 2: the node 'Z' is not in"),
        ("node,pressure\nA,30\nA,31", "line 3: 31 on this pressure conflicts"),
        ("link_id,state\nnone,1", "line 2: link_id 'none' is not in"),
        ("link_id,state\npump,maybe", "line 2: 'maybe' in 'state' is not a number"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ef.InputError, match=message):
        ef.infer(HILL, counts=write("c.csv", text))


def test_pressures_without_a_model_are_not_dropped_in_silence():
    with pytest.warns(ef.EdgeflowWarning, match="pressures are not used"):
        ef.infer([("a", "b", 1)], counts=readings(node=["a"], pressure=[3]))


@pytest.mark.parametrize("in_a_struct", [True, False])
def test_a_mat_file_is_the_case_that_it_holds(in_a_struct):
    matrices = re.findall(r"mpc\.(\w+) = \[(.*?);\n\]", TWO_FEEDS.read_text(), re.DOTALL)
    case = {name: np.loadtxt(body.strip().split(";\n")) for name, body in matrices}
    case |= {"version": "2", "baseMVA": 100}
    savemat("case.mat", {"mpc": case} if in_a_struct else case)
    assert flows(ef.infer("case.mat")).tolist() == pytest.approx([55, 15, 15, 55, 10])
    with pytest.raises(ef.InputError, match="damaged"):
        ef.infer(write("cut.mat", Path("case.mat").read_bytes()[:300]))


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("grid-formats-wrong-advice/grid.raw", "PSS/E RAW"),
        ("grid-formats-wrong-advice/grid.json", "pandapower"),
    ],
)
def test_other_grid_formats_are_named(path, message):
    with pytest.raises(ef.InputError, match=message):
        ef.infer(CASES / path)


DAY = {
    "network": EXAMPLES / "water_day.inp",
    "counts": EXAMPLES / "water_export.csv",
    "sensors": EXAMPLES / "water_tags.csv",
}


def test_the_examples_leak_is_found_and_mapped():
    """Its day was simulated with 3 L/s more at J11."""
    result = ef.infer(**DAY)
    draws = result.summary["extra_draws"]
    assert draws[0]["node"] == "J11"
    assert sum(draw["extra_draw"] for draw in draws) == pytest.approx(3, abs=0.5)
    result.save(".")
    assert "J11: draws more than in the model" in Path("infer.html").read_text()


def test_stated_errors_widen_the_unread_links_too():
    tables = [ef.infer(**DAY, error=error).table.query("link_id == 'P1'") for error in (None, 8)]
    exact, rough = ((table["upper"] - table["lower"]).mean() for table in tables)
    assert rough > 1.3 * exact


def test_loggers_go_to_free_junctions_and_their_gains_add_up():
    barred = readings(link_id=["P13"])
    plan = ef.place(**DAY, budget=6, loggers=True, forbid=barred)
    assert set(plan.table["node"]) == {"J1", "J3", "J4", "J5", "J8", "J12"}
    before, after = (plan.summary[f"expected_rmse_{when}"] for when in ("before", "after"))
    assert plan.table["gain"].sum() == pytest.approx(1 - (after / before) ** 2)
    assert plan.table["gain"].is_monotonic_decreasing
    assert {path.suffix for path in plan.save(".")} == {".csv", ".png", ".html", ".json"}
    with pytest.raises(ef.InputError, match="only 6 junctions"):
        ef.place(**DAY, budget=7, loggers=True, forbid=barred)
    with pytest.raises(ef.InputError, match="needs an EPANET model"):
        ef.place(TWO_FEEDS, 1, loggers=True)


def test_a_plan_of_meters_counts_on_the_loggers_there_are():
    survey = Inputs(**DAY, physics="auto").load().over_period()
    design = Design.of(Workspace(survey.network), evidence := Evidence.of(survey))
    logged, bare = (
        one.removed(evidence.measured, np.arange(0))[1]
        for one in (design, replace(design, loggers=None))
    )
    assert logged < 0.9 * bare


def test_injections_by_tag():
    links = readings(link_id=["in", "on"], source=["a", "b"], target=["b", "c"])
    tags = readings(sensor=["F", "D"], measures=["flow", "injection"], scale=[1, -1])
    tags = tags.assign(link_id=["in", None], node=[None, "b"])
    found = ef.infer(links, counts=readings(time=[1, 2], F=[9, 12], D=[2, 7]), sensors=tags)
    assert found.table["flow"].tolist() == pytest.approx([9, 12, 7, 5])
    found = ef.infer(links, counts=readings(sensor=["F", "D"], value=[9, 2]), sensors=tags)
    assert found.table["flow"].tolist() == pytest.approx([9, 7])
