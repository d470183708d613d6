"""A user's own estimator or selector, from the commands and from Python."""

import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from support import ROOT, grid, printed, write

import edgeflow_cli as ef
from edgeflow_cli.experiments.published import published_for
from edgeflow_cli.figures.curves import curves_figure

TOWN = ROOT / "data" / "examples" / "town.csv"
MINE = """\
import numpy as np
import edgeflow_cli as ef

def fill(network, flow):
    print("this must not end up in the CSV")
    return ef.flowssl(network, flow)

def first(network, flow, budget):
    return np.flatnonzero(np.isnan(flow))[:budget]

def short(network, flow):
    return flow[1:]

def gaps(network, flow):
    return flow

def crash(network, flow):
    total = 0
    return np.linalg.inv(np.zeros((2, 2)))

def silent(network, flow):
    pass

def twice(network, flow, budget):
    return [1] * budget

def beyond(network, flow, budget):
    return np.arange(budget) - 1

def few(network, flow, budget):
    return [1]
"""


@pytest.fixture(autouse=True)
def study(sandbox, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    network = grid(6)
    write("mine.py", MINE)
    write(
        "grid.txt", "".join(f"{a} {b}\n" for a, b in zip(network.tail, network.head, strict=True))
    )
    write("grid.yaml", "file: grid.txt\nsynthetic: {basis: noise}\nratios: [0.1, 0.5]\n")


@pytest.mark.parametrize(
    "command",
    [
        "ssl --config grid.yaml",
        "active --config grid.yaml --selections rb",
        "draws --config grid.yaml",
        f"evaluate {TOWN}",
    ],
)
def test_flowssl_by_hand_scores_as_ours_does(command, edgeflow):
    table = printed(edgeflow(*command.split(), "--methods", "flowssl,mine:fill", "--out", "-"))
    ours, theirs = (
        table[table["method"] == name].select_dtypes("number") for name in ("flowssl", "mine:fill")
    )
    assert len(ours) > 0
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), abs=1e-6, nan_ok=True)


def test_infer_and_place_show_it_the_users_own_rows(edgeflow):
    flows = [
        printed(edgeflow("infer", TOWN, "--method", m, "--out", "-"))["flow"]
        for m in ("mine:fill", "flowssl")
    ]
    assert flows[0].tolist() == pytest.approx(flows[1].tolist())
    forbid = write("no.csv", "source,target\nMarket,Square\n")
    flags = "--budget", 2, "--selection", "mine:first", "--forbid", forbid, "--out", "-"
    table = printed(edgeflow("place", TOWN, *flags))
    assert table[["source", "target"]].to_numpy().tolist() == [
        ["Market", "Station"],
        ["Clinic", "Square"],
    ]


def test_it_runs_on_workers_that_lack_its_file(edgeflow):
    args = "active --config grid.yaml --methods mine:fill --selections mine:first,random"
    args += " --trials 6 --out -"
    serial = edgeflow(*args.split(), "--jobs", 1).stdout
    assert edgeflow(*args.split(), "--jobs", 2).stdout == serial
    here = Path.cwd()
    with pytest.MonkeyPatch.context() as elsewhere:
        elsewhere.chdir(write("elsewhere/empty", "").parent)
        elsewhere.setattr(sys, "path", [path for path in sys.path if path != str(here)])
        cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster:
        assert edgeflow(*args.split(), "--scheduler", cluster.scheduler_address).stdout == serial
    said = edgeflow(
        "ssl",
        "--config",
        "grid.yaml",
        "--methods",
        "mine:crash",
        "--trials",
        6,
        "--jobs",
        2,
        status=2,
    )
    assert "mine.py, line 19" in said.stderr


def test_it_sees_no_hidden_flow_and_spoils_nothing():
    network, seen = grid(6), []
    truth = ef.synthetic_flow(network, basis="noise")

    def vandal(network, flow):
        seen.append(int((~np.isnan(flow)).sum()))
        flow[:] = network.incidence.data[:] = 7
        network.tail.setflags(write=True)
        network.tail[:] = 0
        return flow

    def blind(network, flow, budget):
        assert np.isnan(flow).all()
        return range(budget)

    how = {"ratios": [0.1, 0.5], "selections": ["random", blind]}
    both = ef.sweep(network, truth, [vandal, "flowssl"], **how)
    assert seen == [6, 30, 6, 30]
    alone = ef.sweep(network, truth, "flowssl", **how)
    assert both.query("method == 'flowssl'")["rho"].tolist() == alone["rho"].tolist()

    seen.clear()
    ef.evaluate(TOWN, methods=vandal, folds=4)
    assert seen == [9, 9, 9, 9]


def test_namesakes_and_mappings():
    network, zeros = grid(3), lambda network, flow: np.zeros(network.m)
    for methods, names in [
        (
            [zeros, lambda n, f: np.ones(n.m), ef.flowssl, "flowssl"],
            ["<lambda>", "<lambda> 2", "flowssl 2", "flowssl"],
        ),
        ({"mine": zeros}, ["mine"]),
    ]:
        assert ef.sweep(network, range(network.m), methods, ratios=0.5)["method"].tolist() == names


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--methods", "mine:short", "mine.py, line 11: mine:short returned shape (59,)"),
        ("--methods", "mine:gaps", "mine.py, line 14: mine:gaps returned NaN for edge"),
        ("--methods", "mine:crash", "mine.py, line 19: mine:crash raised LinAlgError: Singular"),
        ("--methods", "mine:silent", "mine.py, line 21: mine:silent returned None"),
        ("--methods", "mine:first", "It is called with (network, flow)."),
        ("--methods", "mine:fil", "mine has no 'fil'. It has: fill, first"),
        ("--methods", "mien:fill", "no mien.py in the working folder"),
        ("--methods", "broken:fill", "broken.py, line 2: loading broken:fill raised SyntaxError"),
        ("--methods", "needy:fill", "needy.py, line 1: loading needy:fill raised ModuleNotFound"),
        ("--selections", "mine:twice", "mine.py, line 24: mine:twice returned edge 1 twice"),
        ("--selections", "mine:beyond", "mine.py, line 27: mine:beyond returned -1"),
        ("--selections", "mine:few", "mine.py, line 30: mine:few returned only 1"),
    ],
)
def test_a_fault_names_the_function_and_its_line(flag, name, message, edgeflow):
    write("broken.py", "x = 1\ndef fill(:\n")
    write("needy.py", "import no_such_library\n")
    said = edgeflow("ssl", "--config", "grid.yaml", flag, name, status=2).stderr
    assert message in said
    assert said.count("\n") == 1


def test_the_working_folder_comes_first_and_shadows_nothing(edgeflow):
    write("random.py", MINE)
    edgeflow("infer", TOWN, "--method", "random:fill", "--out", "-")
    assert hasattr(sys.modules["random"], "shuffle")
    edgeflow("infer", TOWN, "--method", "edgeflow_cli:flowssl", "--out", "-")


def test_a_config_never_runs_code(edgeflow):
    write("trap.py", "open('ran', 'w')\n")
    config = write("trap.yaml", "file: grid.txt\nssl: {methods: ['trap:fill']}\n")
    assert "never names code" in edgeflow("ssl", "--config", config, status=2).stderr
    assert not Path("ran").exists()


def test_its_curve_is_drawn_beside_the_published_ones():
    curves = ef.sweep(grid(4), range(24), {"mine": ef.zerofill}, ratios=[0.2, 0.4])
    figure = curves_figure({"chicago": (curves, published_for("chicago"))})
    labels = {text.get_text() for text in figure.legends[0].texts}
    assert {"mine", "FlowSSL", "ZeroFill", "LineGraph"} <= labels
