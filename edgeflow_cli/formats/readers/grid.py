"""A power grid in MATPOWER's terms, whichever format it came in."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.formats.readers.link_table import LinkTable, Unsolvable
from edgeflow_cli.formats.text.numbers import parse
from edgeflow_cli.formats.text.table import Cells, Table, cell_text, cells
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.plant import Conditions, Solution

# The leading columns of each matrix, as in MATPOWER's idx_brch, idx_bus, idx_gen and idx_dcline.
MATRICES = {
    "branch": "source target resistance reactance b rate_a rate_b rate_c tap shift status",
    "bus": "bus type pd qd gs bs area vm va",
    "gen": "bus pg qg qmax qmin vg mbase status pmax",
    "dcline": "source target status pf pt qf qt vf vt pmin pmax q1 q2 q3 q4 loss0 loss1",
}
_KEPT = "source", "target", "resistance", "reactance", "rate_a", "flow", "link_id"
PV, _REFERENCE, _ISOLATED = 2, 3, 4


def matrix(origin: str, name: str, columns: Mapping[str, Any]) -> Table:
    """One of the `MATRICES`, in which the columns that are not given are blank."""
    frame = pd.DataFrame({h: np.asarray(c) for h, c in columns.items()})
    header = list(dict.fromkeys([*MATRICES[name].split(), *columns]))
    written = {h: cells(map(cell_text, c)) for h, c in frame.reindex(columns=header).items()}
    return Table(origin, written, np.arange(1, len(frame) + 1), decimal=".", unit=name)


def as_links(
    branches: Table, buses: Table, generators: Table, lines: Table, base: float | None
) -> LinkTable:
    """The branches in service, with their DC model. `lines` are the DC lines."""
    isolated = set(buses.columns["bus"][buses.numbers("type") == _ISOLATED])
    plants = generators
    live, generators, lines = (
        _in_service(table, isolated) for table in (branches, generators, lines)
    )
    if idle := len(branches) - len(live):
        warn(
            f"{branches.origin}: left out {plural(idle, 'branch')} out of service, or at an "
            "isolated bus."
        )
    if len(lines):
        warn(
            f"{lines.place(0)}: a DC line is no link here ({len(lines):,} in all). Its set flow "
            "is drawn at one bus and supplied at the other, which only auto's physics knows."
        )
    kept = {name: live.columns[name] for name in _KEPT if name in live.columns}
    loads = [
        bus
        for bus, load in zip(buses.columns["bus"], buses.columns["pd"], strict=True)
        if parse(load)
    ]
    terminals = {
        *loads,
        *generators.columns["bus"],
        *lines.columns["source"],
        *lines.columns["target"],
    }
    circuit = (
        partial(_circuit, live, buses, generators, plants, lines, base) if len(buses) else None
    )
    return LinkTable(
        replace(live, columns=kept),
        terminals=frozenset(terminals),
        physics="power",
        solved="flow" in kept,
        circuit=circuit,
    )


def _in_service(table: Table, isolated: set[str]) -> Table:
    working = ~(table.numbers("status") <= 0)
    for end in {"bus", "source", "target"} & set(table.columns):
        working &= np.array([bus not in isolated for bus in table.columns[end]], dtype=bool)
    return table.take(working)


def _circuit(
    branches: Table,
    buses: Table,
    generators: Table,
    plants: Table,
    lines: Table,
    base: float | None,
    nodes: Cells,
    conditions: Conditions,
) -> Solution:
    """MATPOWER's DC model. A shunt is a load, and a DC line is a load and a generator.

    `plants` also has the generators that are out of service.
    """
    from edgeflow_cli.methods.physics.power import dc_flow  # slow to import

    names = buses.columns["bus"]
    number = {name: index for index, name in enumerate(names)}

    def at_buses(table: Table, end: str, values: Floats) -> Floats:
        for row, name in enumerate(table.columns[end]):
            if name not in number:
                raise Unsolvable(
                    f"bus {name}, on {table.unit} {table.lines[row]}, is not in the bus matrix"
                )
        index = np.array([number[name] for name in table.columns[end]], dtype=int)
        return np.bincount(index, values, len(names)).astype(float)

    def read(table: Table, name: str) -> Floats:
        try:
            return np.nan_to_num(table.numbers(name))
        except InputError as error:
            raise Unsolvable(str(error).removeprefix(f"{table.origin}, ").split(". ")[0]) from None

    for end in "source", "target":
        at_buses(branches, end, np.zeros(len(branches)))
    reactance, tap, sent = read(branches, "reactance"), read(branches, "tap"), read(lines, "pf")
    if base is None or not reactance.any():
        raise Unsolvable("it has no reactances, or its baseMVA is no number")
    reactance = np.where(reactance == 0, 1e-3 * np.abs(reactance[reactance != 0]).min(), reactance)
    susceptance = base / (reactance * np.where(tap == 0, 1, tap))
    received = sent - read(lines, "loss0") - read(lines, "loss1") * sent
    supply = at_buses(generators, "bus", read(generators, "pg")) + at_buses(
        lines, "target", received
    )
    demand = read(buses, "pd") + read(buses, "gs") + at_buses(lines, "source", sent)
    shifted = -susceptance * np.radians(read(branches, "shift"))
    ends = (np.array([number[name] for name in branches.columns[end]]) for end in _KEPT[:2])
    network, kind = Network(range(len(names)), *ends), read(buses, "type")
    generating = at_buses(generators, "bus", np.ones(len(generators))) > 0
    rank = generating * (1 + (kind == PV) + 2 * (kind == _REFERENCE))
    # With no generators at all, a reference bus can only be meant to supply the loads.
    rank = rank if len(generators) else 3 * (kind == _REFERENCE)
    angles, solved = np.radians(read(buses, "va")), []
    states, state = np.unique(conditions.states != 0, axis=1, return_inverse=True)
    for closed in states.T:
        try:
            solved.append(
                dc_flow(
                    network, susceptance * closed, shifted * closed, supply, demand, rank, angles
                )
            )
        except RuntimeError:
            raise Unsolvable("its reactances cancel, so it has no DC flow") from None
    flow, supplied, drawn, slack = (
        np.transpose(part)[:, state] for part in zip(*solved, strict=True)
    )
    plants = plants.take(np.isin(plants.columns["bus"], names))
    # A slack bus's 9999 is no capacity.
    capacity = np.minimum(
        at_buses(plants, "bus", read(plants, "pmax")), max(demand.sum(), supply.sum())
    )
    order = [number[name] for name in nodes]
    return Solution(
        flow,
        (susceptance[:, None] * states)[:, state],
        supplied[order],
        drawn[order],
        slack[order].max(axis=1),
        "MW",
        capacity=capacity[order],
    )
