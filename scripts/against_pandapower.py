"""One snapshot of a grid, by `auto` and by pandapower's state estimator. Part of `make bench`."""

import logging
import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from field import SHARED, is_at_hand
from measuring import Targets, timed

from edgeflow_cli.formats.readers.matlab import MatlabFile
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.model.arrays import Floats


def state_estimator(targets: Targets) -> None:
    """A tenth of the lines are read. Each time is of the estimate alone, with the case loaded."""
    for name in "ACTIVSg200", "ACTIVSg2000":
        case = InputFile(SHARED / f"formats/case_{name}.m")
        truth = pd.read_csv(SHARED / f"field/power/{name}_truth.csv")["flow"].to_numpy()
        hidden = np.random.default_rng(0).random(len(truth)) > 0.1
        readings = np.where(hidden, np.nan, truth)
        with warnings.catch_warnings(action="ignore"):
            survey = Inputs(case, physics="auto").load().with_flow(readings)
            theirs, their_flow = _pandapower(MatlabFile(case), readings)
        network, evidence = survey.network, Evidence.of(survey)
        ours, found = timed(lambda: auto(Workspace(replace(network)), evidence, Settings()))  # noqa: B023
        for who, flow in ("pandapower", their_flow), ("auto", found.flow):
            error = np.abs(flow - truth)[hidden].sum() / np.abs(truth)[hidden].sum()
            targets.note(f"{name}, {who}: relative error", error)
        targets.at_least(f"{name}: speed-up over pandapower's estimator", theirs / ours, 1)


def _pandapower(case: MatlabFile, readings: Floats) -> tuple[float, Floats]:
    """It needs every bus observed, so the case's own AC flow gives pseudo-measurements."""
    import pandapower
    from pandapower.converter.pypower import from_ppc
    from pandapower.estimation import estimate

    logging.disable(logging.WARNING)
    matrices = {
        name: np.array([row for _, row in case.matrix(name, 1)], dtype=float)
        for name in ("bus", "gen", "branch")
    }
    net: Any = from_ppc(matrices | {"baseMVA": 100.0, "version": "2"})
    pandapower.runpp(net)
    for bus, row in net.res_bus.iterrows():
        pandapower.create_measurement(net, "v", "bus", row.vm_pu, 0.01, bus)
        for kind, value in ("p", row.p_mw), ("q", row.q_mvar):
            pandapower.create_measurement(net, kind, "bus", value, 0.3 * abs(value) + 0.1, bus)
    elements = net._from_ppc_lookups["branch"].astype({"element": int})
    sides = []
    for (index, kind), start, value in zip(
        elements[["element", "element_type"]].to_numpy(),
        matrices["branch"][:, 0],
        readings,
        strict=True,
    ):
        ends = ("hv", "lv") if kind == "trafo" else ("from", "to")
        sides.append(
            (kind, index, side := ends[int(net[kind].at[index, f"{ends[0]}_bus"] != start)])
        )
        if not np.isnan(value) and kind != "impedance":  # it takes no reading on one
            pandapower.create_measurement(
                net, "p", kind, value, 0.01 * abs(value) + 0.1, index, side
            )
    seconds, _ = timed(lambda: estimate(net, init="results"))
    return seconds, np.array([net[f"res_{k}_est"].at[i, f"p_{side}_mw"] for k, i, side in sides])


if __name__ == "__main__":
    results = Targets({})
    if is_at_hand("the comparison with pandapower"):
        state_estimator(results)
    sys.exit(results.status)
