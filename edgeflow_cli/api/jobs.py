"""The commands for a user's network, as functions. Each keyword is the flag of that name."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from edgeflow_cli.api.arguments import public
from edgeflow_cli.jobs.commands.dispatch import run_fx, run_job
from edgeflow_cli.jobs.reporting.result import Result
from edgeflow_cli.jobs.running.method_names import Given, Several


class _Graph(Protocol):
    def is_directed(self) -> bool: ...


_TableLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]
_Columns: TypeAlias = Mapping[str, str] | Sequence[str]
_LinksLike: TypeAlias = _TableLike | _Graph | ArrayLike | Sequence[Sequence[Any]]


@public
def infer(
    network: _LinksLike,
    *,
    method: Given = "auto",
    counts: _LinksLike | Sequence[_TableLike] | None = None,
    sensors: _TableLike | None = None,
    nodes: _TableLike | None = None,
    features: str | Sequence[str] = (),
    nonnegative: bool = False,
    two_way: bool = False,
    physics: str = "auto",
    prior: str | None = None,
    at: str | None = None,
    error: float | str | None = None,
    error_column: str | None = None,
    net: bool = False,
    regularization: float | None = None,
    solver: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    combine: str | None = None,
    crs: str | int | None = None,
    snap: float | None = None,
    layer: str | None = None,
    column: _Columns = (),
    missing: str | Sequence[str | float] = (),
    date_order: str | None = None,
    step: str | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    flow_column: str | None = None,
    time_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Fill in the unmeasured flows.

    Args:
        network: One row per link, where a missing flow is unmeasured: a DataFrame, a path, a
            dataset's name, a GeoDataFrame, a NetworkX graph, or rows of (source, target, flow).
        method: "auto", "flowssl", "linegraph", "zerofill", or your own function
            `f(network, flow) -> flow`. Only "auto" gives intervals.
        counts: More readings. Each names its link by source and target, by link_id or by a point.
            With times it may be wide, with a column for each link_id. Turning counts go by source,
            via and target, by from_link and to_link, or by NBL, NBT… A list holds several files.
            Pressures and levels go by node, and states by link.
        sensors: For readings that go by tag: each `sensor`, what it `measures`, and where.
        nodes: node, x, y, injection. An injection is a known net outflow; NaN is unknown.
            A list may hold one file or frame of positions, and another of injections.
        features: Columns of link attributes for "auto" to learn from, or "all".
        nonnegative: The flows are one-way volumes.
        two_way: Each count is the total of both directions. It implies `nonnegative`.
        physics: "water", "power", "routes" or "none"; "auto" goes by what the network holds.
        prior: A column of another model's flows, or of anything that flow grows with.
        at: The time into an EPANET run, such as "07:30"; with times, that of the first.
        error: Each reading's standard error: a number, or a share such as "5%". It adds
            `reconciled`, each link's most probable flow given all the readings.
        error_column: The column that gives it, in the network or the counts.
        net: First merge the links between each two nodes into one net flow.
        regularization: FlowSSL's λ; 0.1 by default.
        solver: FlowSSL's: "auto", or the paper's "lsqr".
        jobs: Processes for folds, and for groups of links or times; -1 for one on every core. By
            default there is one, with a thread on each core.
        scheduler: The address of a Dask cluster to run those on.
        combine: "sum" if several readings of one link are lanes, or "mean" if they are repeats.
        crs: That of any coordinates that do not state theirs, such as "EPSG:27700".
        snap: Metres within which line ends are joined (0.02), and points go to a link (30).
        layer: One of several GIS layers.
        column: Headers by role, in any input, as {"link_id": "Tag", "time": "Date+Hour"}.
        missing: Values that mean no reading, such as [-9999, "Ice"]; or rows, such as "Flag=E".
        date_order: "dmy" or "mdy", where the dates leave it in doubt.
        step: Puts all sensors on one clock, such as "15min". With ",sum" after it the readings are
            counts, and with ",mean" rates.
        source_column: The header of the column of tails, if it has none of the usual names.
        target_column: Likewise, of heads.
        flow_column: Likewise, of readings.
        time_column: Likewise, of times. In the counts, `time` needs no naming.
        encoding: Of a text file that is not Unicode, such as "cp1251".
        decimal: "point" or "comma", where a file leaves it in doubt.
        sheet: The worksheet of an Excel workbook.

    Returns:
        A result whose table has source, target, flow, measured, lower and upper, then the
        network's other columns, in the network's order and with its index. With times it has a
        row for each link and time, and `means` has one for each link.

    >>> pipe = [("a", "b", 5.0), ("b", "c", None), ("c", "d", 5.0)]
    >>> infer(pipe, method="flowssl").table["flow"].round(1).tolist()
    [5.0, 5.0, 5.0]
    """
    return run_job("infer", locals())


@public
def evaluate(
    network: _LinksLike,
    *,
    methods: Several = (),
    folds: int = 10,
    seed: int = 0,
    split: str = "site",
    counts: _LinksLike | Sequence[_TableLike] | None = None,
    sensors: _TableLike | None = None,
    nodes: _TableLike | None = None,
    features: str | Sequence[str] = (),
    nonnegative: bool = False,
    two_way: bool = False,
    physics: str = "auto",
    prior: str | None = None,
    at: str | None = None,
    error: float | str | None = None,
    error_column: str | None = None,
    net: bool = False,
    regularization: float | None = None,
    solver: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    combine: str | None = None,
    crs: str | int | None = None,
    snap: float | None = None,
    layer: str | None = None,
    column: _Columns = (),
    missing: str | Sequence[str | float] = (),
    date_order: str | None = None,
    step: str | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    flow_column: str | None = None,
    time_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Hide the readings fold by fold, and score each method on them.

    Args:
        network: As for `infer`, like every argument not listed here.
        methods: Names, your own functions, or a dict of functions by name; by default all of ours,
            with each baseline that applies: "mean", "trees", "physics" and "wls", and with times
            "interpolation", "time-factor" and "regression".
        folds: How many parts the readings are split into. Each method is fitted afresh for each.
        seed: Of that split.
        split: What is hidden together: a "site", such as both directions of a road; a "region";
            or, with times, an "outage" of one sensor.

    Returns:
        A result whose table has a row for each method, with rmse, mae, rho, coverage,
        percent_rmse and relative_error. `summary["verdict"]` says in words what they show.

    >>> ring = [(node, (node + 1) % 6, 5.0) for node in range(6)]
    >>> evaluate(ring, methods=["zerofill", "flowssl"]).table["rmse"].round(1).tolist()
    [5.0, 0.0]
    """
    return run_job("evaluate", locals())


@public
def place(
    network: _LinksLike,
    budget: float | str,
    *,
    selection: Given = "auto",
    forbid: _LinksLike | None = None,
    cost_column: str | None = None,
    junctions: bool = False,
    loggers: bool = False,
    seed: int = 0,
    counts: _LinksLike | Sequence[_TableLike] | None = None,
    sensors: _TableLike | None = None,
    nodes: _TableLike | None = None,
    features: str | Sequence[str] = (),
    nonnegative: bool = False,
    two_way: bool = False,
    physics: str = "auto",
    prior: str | None = None,
    at: str | None = None,
    error: float | str | None = None,
    error_column: str | None = None,
    net: bool = False,
    combine: str | None = None,
    crs: str | int | None = None,
    snap: float | None = None,
    layer: str | None = None,
    column: _Columns = (),
    missing: str | Sequence[str | float] = (),
    date_order: str | None = None,
    step: str | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    flow_column: str | None = None,
    time_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Rank links for new sensors.

    Args:
        network: As for `infer`, like every argument not listed here.
        budget: A number of sensors, or a share of all links such as "10%".
        cost_column: The column of each site's cost. The budget is then money.
        junctions: Each site is a count of all the turns at one node, which `junction` names.
        loggers: Each site is a pressure logger, at the `node` of an EPANET model.
        selection: "auto", "rb", "rrqr", "random", or your own function
            `f(network, flow, budget) -> indices`.
        forbid: Links that cannot have a sensor, as source, target or as link_id.
        seed: Settles ties and random choices.

    Returns:
        A result whose table has rank, source, target and gain: the share of all expected squared
        error that the sensor removes. It is indexed by the network's rows.

    >>> lollipop = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]
    >>> place(lollipop, 1, selection="rrqr", forbid=lollipop[:2]).table.index.tolist()
    [2]
    """
    return run_job("place", locals())


@public
def decompose(
    network: _LinksLike,
    *,
    counts: _LinksLike | Sequence[_TableLike] | None = None,
    sensors: _TableLike | None = None,
    nodes: _TableLike | None = None,
    net: bool = False,
    combine: str | None = None,
    crs: str | int | None = None,
    snap: float | None = None,
    layer: str | None = None,
    column: _Columns = (),
    missing: str | Sequence[str | float] = (),
    date_order: str | None = None,
    step: str | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    flow_column: str | None = None,
    time_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Split a flow that is known on every link, as `hodge` does: f = Bᵀy + Cw + h.

    Args:
        network: As for `infer`, like the other arguments.

    Returns:
        A result whose table has gradient, curl and harmonic, and whose `nodes` has the potential
        y. If the flows are margins of victory, y is their HodgeRank.

    >>> result = decompose([("a", "b", 1), ("b", "c", 1), ("c", "a", 1)])
    >>> round(result.summary["shares"]["curl"], 6)
    1.0
    """
    return run_job("decompose", locals())


@public
def fair_rates(
    quotes: _TableLike,
    *,
    regularization: float | None = None,
    round_trip: str | Sequence[str] = (),
    fee: float | str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Find exchange rates that allow no arbitrage, by the paper's equation 16, in logs.

        f* = argmin ‖Cᵀf‖² + λ²‖f − mid‖², subject to bid ≤ f ≤ ask

    Args:
        quotes: A table of base and quote, or symbol; then bid and ask, or one rate.
        regularization: λ; 0.001 by default.
        round_trip: Currencies whose cycle's return is wanted, before and after.
        fee: Charged on each trade when looking for arbitrage, such as "0.1%".

    The other arguments are as for `infer`.

    Returns:
        A result whose table has base, quote, bid, mid, ask and fair, one row per pair.
        `summary["arbitrage"]` is None, or names the cycle of trades that gains most.

    >>> quotes = pd.DataFrame({"base": ["EUR"], "quote": ["USD"], "bid": [1.0], "ask": [1.21]})
    >>> fair_rates(quotes).table["fair"].round(6).tolist()
    [1.1]
    """
    return run_fx(**locals())
