"""PyPSA's and pandapower's grids. Where those are installed, their own flows are the oracle."""

from pathlib import Path

import numpy as np
import pytest
from support import write

import edgeflow_cli as ef
from edgeflow_cli.jobs.surveying.inputs import Inputs

pytestmark = pytest.mark.filterwarnings("ignore")


def modelled(path):
    survey = Inputs(path, physics="auto").load()
    return dict(zip(survey.links.id, survey.links.modelled, strict=True))


def test_a_pypsa_folder_worked_by_hand():
    """Per unit, the line is 0.01 and the way round by the transformers 0.03."""
    Path("grid").mkdir()
    for name, text in {
        "buses": "name,v_nom\na,20\nb,20\nc,110\n",
        "lines": "name,bus0,bus1,x,active\n0,a,b,4,True\n1,a,b,4,False\n",
        "transformers": "name,bus0,bus1,x,s_nom\n0,a,c,0.1,10\n1,c,b,0.1,5\n",
        "loads": "name,bus\ntown,b\n",
        "loads-p_set": ",town\n0,40\n1,60\n",
        "links": "name,bus0,bus1,p_set\ncable,a,b,10\n",
        "generators": "name,bus,p_nom\nplant,a,90\n",
    }.items():
        write(f"grid/{name}.csv", text)
    assert modelled("grid") == pytest.approx({"0": 30, "transformer 0": 10, "transformer 1": 10})
    found = ef.infer("grid", counts=write("m.csv", "link_id,flow\n0,36\n"))
    assert found.table["flow"].tolist() == pytest.approx([36, 12, 12], abs=0.5)
    write("grid/loads.csv", "name,bus\ntown,d\n")
    with pytest.raises(ef.InputError, match="line 2: the bus 'd'"):
        ef.infer("grid")


@pytest.mark.parametrize("seed", range(3))
def test_pypsa_agrees(seed):
    net, rng = pytest.importorskip("pypsa").Network(), np.random.default_rng(seed)
    for bus in range(8):
        net.add("Bus", f"b{bus}", v_nom=(110, 380)[bus // 4], x=bus, y=50)
        net.add("Load", f"d{bus}", bus=f"b{bus}", p_set=rng.uniform(0, 50))
        net.add("Generator", f"g{bus}", bus=f"b{bus}", p_set=rng.uniform(0, 30), p_nom=60)
    for bus in range(8):
        ends = {"bus0": f"b{bus}", "bus1": f"b{bus // 4 * 4 + (bus + 1) % 4}"}
        net.add("Line", f"l{bus}", x=rng.uniform(1, 30), **ends)
    for bus in range(2):
        how = {"tap_ratio": rng.uniform(0.9, 1.1), "phase_shift": rng.uniform(-3, 3), "x": 0.1}
        net.add("Transformer", f"t{bus}", bus0=f"b{bus}", bus1=f"b{bus + 4}", s_nom=300, **how)
    net.add("Link", "k", bus0="b2", bus1="b7", p_set=20, efficiency=0.9)
    net.export_to_csv_folder("before")
    net.lpf()
    net.export_to_csv_folder("after")
    flows = {**net.lines_t.p0.iloc[0], **net.transformers_t.p0.iloc[0]}
    assert modelled("before") == pytest.approx(flows) == modelled("after")


@pytest.mark.parametrize(
    "name", ["case14", "example_multivoltage", "create_cigre_network_mv", "case118"]
)
def test_pandapower_agrees(name):
    pandapower = pytest.importorskip("pandapower")
    net = getattr(pytest.importorskip("pandapower.networks"), name)()
    net.line.loc[net.line.index[2], "in_service"] = name.startswith("create")
    pandapower.to_json(net, "grid.json")
    pandapower.rundcpp(net)
    found = modelled("grid.json")
    for kind, flows in ("line", net.res_line.p_from_mw), ("trafo", net.res_trafo.p_hv_mw):
        ours = [found.get(f"{kind} {index}", 0) for index in flows.index]
        assert ours == pytest.approx(flows.fillna(0).tolist(), abs=1e-6)
