"""Held-out errors on the reference data, where parts of the model show that seeded ones hide.

Each bar is a few per cent above what was measured.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import edgeflow_cli as ef
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request, Settings
from edgeflow_cli.methods.selectors.variance_reduction import auto_selection

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


def problem(shared, *files, **how):
    if "/" not in files[0]:
        sweep = Experiment.of("ssl", load_config(files[0])).sweep
        return sweep.network, Evidence(sweep.truth)
    survey = Inputs(*(shared / name for name in files), **{"physics": "auto"} | how).load()
    return survey.network, Evidence.of(survey)


def scores(network, everything, share, draws, norm=2):
    """The norm of the errors over that of the flows, and the coverage."""
    workspace, truth, rows = Workspace(network), everything.readings, []
    for seed in range(draws):
        order = np.random.default_rng(seed).permutation(network.m)
        shown, hidden = np.split(order, [round(share * network.m)])
        found = auto(workspace, everything.showing(shown), Settings())
        error = np.linalg.norm((found.flow - truth)[hidden], norm) / np.linalg.norm(
            truth[hidden], norm
        )
        rows.append([error, np.mean(((found.lower <= truth) & (truth <= found.upper))[hidden])])
    return np.mean(rows, axis=0)


WINNIPEG = "formats/Winnipeg_net.tntp", "datasets/Winnipeg_flow.tntp"


@pytest.mark.parametrize(
    ("files", "how", "share", "draws", "most", "least"),
    [
        (["field/water/ky4_truth.csv"], {"physics": "none"}, 0.1, 10, 0.81, 0.88),
        (["field/power/ACTIVSg2000_truth.csv"], {}, 0.1, 3, 0.402, 0.87),
        (WINNIPEG, {"nonnegative": True}, 0.2, 2, 0.365, 0.87),
        (["anaheim"], {}, 0.2, 8, 0.422, 0.86),
        (["balerma"], {}, 0.1, 20, 0.805, 0.865),
    ],
    ids=["ky4 as a table", "reactances", "Winnipeg", "anaheim", "balerma"],
)
def test_error_and_coverage(files, how, share, draws, most, least, shared):
    error, coverage = scores(*problem(shared, *files, **how), share, draws)
    assert error < most
    assert least < coverage < 0.96


def test_a_water_model_with_tanks_and_a_dozen_meters(shared):
    network, everything = problem(shared, "field/water/Net3.inp", "field/water/Net3_truth.csv")
    error, coverage = scores(network, everything, 0.1, 60, norm=1)
    assert error < 0.106
    assert 0.86 < coverage < 0.95


def test_a_plan_on_a_bare_graph(shared):
    network, everything = problem(shared, "barcelona")
    workspace, truth = Workspace(network), everything.readings
    order = auto_selection(workspace, Request(network.m // 5, everything.showing([]))).order
    flow = auto(workspace, everything.showing(order), Settings()).flow
    assert np.linalg.norm(flow - truth) < 0.74 * np.linalg.norm(truth)


def test_l_town_with_its_pump_on_where_the_model_has_it_off(shared):
    folder = shared / "field/ltown"
    meters, truth = (
        pd.read_csv(folder / f"jan_{n}.csv").iloc[3, 1:] for n in ("meters", "true_flows")
    )
    counts = pd.DataFrame({"link_id": meters.index, "flow": meters.to_numpy(float)})
    flow = ef.infer(folder / "L-TOWN.inp", counts=counts, at="3:00").table.set_index("link_id")[
        "flow"
    ]
    assert (flow - truth).abs().sum() < 0.3 * truth.abs().sum()


def test_a_shuffled_model_does_not_win_by_rounding_error(shared):
    """On this draw its leak would climb to 10⁵, where its leave-one-out misses round to nothing."""
    network, everything = problem(
        shared, "field/water/ky4_truth.csv", prior="nominal", physics="none"
    )
    shuffled = np.random.default_rng(0).permutation(everything.model.flow)
    wrong = replace(everything, model=replace(everything.model, flow=shuffled))
    shown = np.random.default_rng([0, 7]).permutation(network.m)[:116]
    with_it, without = (
        auto(Workspace(network), evidence.showing(shown), Settings()).flow
        for evidence in (wrong, Evidence(everything.readings))
    )
    assert with_it == pytest.approx(without, abs=0.01 * np.abs(without).max())
