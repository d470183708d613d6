"""MATPOWER cases, in versions 1 and 2 of its format."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.formats.readers.link_table import LinkTable, Unsolvable
from edgeflow_cli.formats.readers.matlab import MatlabFile
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import parse
from edgeflow_cli.formats.text.table import Cells, Table, cell_text, cells
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.plant import Conditions, Solution

# The leading columns of each matrix, as in MATPOWER's idx_brch, idx_bus, idx_gen and idx_dcline.
_COLUMNS = {
    "branch": "source target resistance reactance b rate_a rate_b rate_c tap shift status",
    "bus": "bus type pd qd gs bs area vm va",
    "gen": "bus pg qg qmax qmin vg mbase status pmax",
    "dcline": "source target status pf pt qf qt vf vt pmin pmax q1 q2 q3 q4 loss0 loss1",
}
_LEAST_COLUMNS = {"branch": 11, "bus": 3, "gen": 1, "dcline": 5}
_KEPT = "source", "target", "resistance", "reactance", "rate_a"
_PF = {"1": 11, "2": 13}  # by version; QF, PT and QT follow it in a solved case
_PV, _REFERENCE, _ISOLATED = 2, 3, 4
_MATRIX = r"(?:\w+\.)?(?:branch|bus|gen|dcline)[ \t]*"
_LATER_CODE = (
    rf"(?m)(?:^|;)[ \t]*(?:{_MATRIX}(?:\([^=\n]*=|=[ \t]*[^\s\[])|mpc *= *\w+\([^\n)]*mpc)"
)


def read_matpower(file: InputFile) -> LinkTable:
    """Branches in service. A solved case's flow is PF, the MW that enter at the from bus."""
    case = MatlabFile(file)
    branches, buses, generators, lines = (_table(case, name) for name in _COLUMNS)
    if not len(branches):
        raise InputError(f"{file}: found no mpc.branch matrix. Check that it is a MATPOWER case.")
    if later := re.search(_LATER_CODE, case.code):
        warn(
            f"{file}, line {case.line_of(later)}: this code changes the case, but it is never "
            "run, so its matrices are used as written. To apply it, save the case with savecase."
        )
    isolated = set(buses.columns["bus"][buses.numbers("type") == _ISOLATED])
    numbered = branches.columns | {"link_id": cells(map(str, range(1, len(branches) + 1)))}
    plants = generators
    live, generators, lines = (
        _in_service(table, isolated)
        for table in (replace(branches, columns=numbered), generators, lines)
    )
    if idle := len(branches) - len(live):
        warn(f"{file}: left out {plural(idle, 'branch')} out of service, or at an isolated bus.")
    if len(lines):
        warn(
            f"{lines.place(0)}: a DC line is no link here ({len(lines):,} in all). Its set flow "
            "is drawn at one bus and supplied at the other, which only auto's physics knows."
        )
    kept = {name: live.columns[name] for name in _KEPT}
    if solved := _solved_column(case, live):
        kept["flow"] = live.columns[solved]
    kept["link_id"] = live.columns["link_id"]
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
    base = parse(case.scalar("baseMVA") or "100")
    circuit = (
        partial(_circuit, live, buses, generators, plants, lines, base) if len(buses) else None
    )
    return LinkTable(
        replace(live, columns=kept),
        terminals=frozenset(terminals),
        physics="power",
        solved=bool(solved),
        circuit=circuit,
    )


def _table(case: MatlabFile, name: str) -> Table:
    rows, header = case.matrix(name, _LEAST_COLUMNS[name]), _COLUMNS[name].split()
    header += [
        f"column {i + 1}" for i in range(len(header), min(len(rows[0][1]), 30) if rows else 0)
    ]
    table = Table.from_rows(str(case.file), header, rows)
    # Buses are numbers, so 7.0 is bus 7.
    named = {
        end: cells(map(cell_text, table.numbers(end)))
        for end in {"bus", "source", "target"} & set(header)
    }
    return replace(table, columns=table.columns | named)


def _in_service(table: Table, isolated: set[str]) -> Table:
    working = ~(table.numbers("status") <= 0)
    for end in {"bus", "source", "target"} & set(table.columns):
        working &= np.array([bus not in isolated for bus in table.columns[end]], dtype=bool)
    return table.take(working)


def _solved_column(case: MatlabFile, branches: Table) -> str | None:
    """A column or two past the data are the owner's own; all zeros mean that nothing was run."""

    def loss(index: int) -> float:
        sent, received = (branches.numbers(f"column {index + step}") for step in (1, 3))
        return float(np.abs(sent + received).sum() / (np.abs(sent).sum() or np.nan))

    version = case.scalar("version")
    places = [_PF[version]] if version in _PF else list(_PF.values())
    losses = {index: loss(index) for index in places if f"column {index + 4}" in branches.columns}
    fitting = sorted((share, index) for index, share in losses.items() if share >= 0)
    if not fitting or (version not in _PF and fitting[0][0] > 0.5):
        return None
    return f"column {fitting[0][1] + 1}"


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
                    f"bus {name}, on line {table.lines[row]}, is not in the bus matrix"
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
    rank = generating * (1 + (kind == _PV) + 2 * (kind == _REFERENCE))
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
