"""pandapower's JSON, which only pandapower can turn into branches."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.grid import MATRICES, as_links, matrix
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.input_file import InputFile


def read_pandapower(file: InputFile) -> LinkTable:
    """A link's id is its table and index, as `line 3`. Buses that switches join are one node."""
    try:
        pandapower = import_module("pandapower")
    except ImportError:
        raise InputError(
            f"{file}: this is pandapower's JSON. Run `pip install pandapower`, or save it as a "
            ".mat file with pandapower's `to_mpc`."
        ) from None
    text = file.text
    try:
        net = pandapower.from_json_string(text, convert=True)
        pandapower.rundcpp(net)
    except Exception as error:  # it raises all sorts
        raise InputError(
            f"{file}: pandapower cannot load it and run its DC flow ({str(error)[:200]!r}). Mend "
            "it until `rundcpp` runs."
        ) from None
    case, lookup = net._ppc, net._pd2ppc_lookups
    branches, buses, plants = (
        pd.DataFrame(case[name].real[:, : len(header := MATRICES[name].split())], columns=header)
        for name in ("branch", "bus", "gen")
    )
    # pandapower takes a static generator as a negative load, but here it is a plant.
    static = net.sgen
    output = (static.p_mw * static.scaling * static.in_service).to_numpy()
    at = lookup["bus"][static.bus]
    buses["pd"] += np.bincount(at, output, len(buses))
    most = np.fmax(output, static.get("max_p_mw", static.sn_mva).to_numpy(float))
    plants["pmax"] = plants["pmax"].where(plants["pmax"] < 1e8, 0)  # its 1e9 is no limit
    plants = pd.concat([plants, pd.DataFrame({"bus": at, "pg": output, "pmax": most})])

    names = np.array([f"inner {number}" for number in range(len(buses))], dtype=object)
    index = net.bus.index.sort_values(ascending=False)
    names[lookup["bus"][index]] = index.astype(str)
    for frame, ends in (branches, ["source", "target"]), (buses, ["bus"]), (plants, ["bus"]):
        frame[ends] = names[frame[ends].to_numpy(int)]
    branches["link_id"] = _link_ids(net, lookup["branch"])
    frames = {"branch": branches, "bus": buses, "gen": plants, "dcline": pd.DataFrame()}
    tables = [matrix(str(file), name, dict(frame.items())) for name, frame in frames.items()]
    return as_links(tables[0], tables[1], tables[2], tables[3], float(case["baseMVA"]))


def _link_ids(net: Any, spans: dict[str, tuple[int, int]]) -> list[str]:
    ids = []
    for kind, (first, stop) in sorted(spans.items(), key=lambda item: item[1]):
        index = net[kind].index[net._impedance_bb_switches] if kind == "switch" else net[kind].index
        sides = [" hv", " mv", " lv"] if kind == "trafo3w" else [""]
        ids += [f"{kind} {number}{side}" for side in sides for number in index][: stop - first]
    return ids
