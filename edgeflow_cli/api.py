"""The Python API: the commands for a user's network, as functions.

Wherever a table is wanted, give a DataFrame or the path of any file that the commands read. A
`network` may also be a NetworkX graph, or rows of (source, target) or (source, target, flow).
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from edgeflow_cli.formats.joins.links import Columns, Survey
from edgeflow_cli.formats.readers import in_memory
from edgeflow_cli.formats.readers.choose import read_quotes
from edgeflow_cli.formats.readers.quotes import parse_quotes
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.jobs import decomposition, evaluation, inference, placement, pricing
from edgeflow_cli.jobs.inputs import Inputs
from edgeflow_cli.jobs.result import Result
from edgeflow_cli.methods.problem import Settings


class _Graph(Protocol):
    def is_directed(self) -> bool: ...


_TableLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]
_LinksLike: TypeAlias = _TableLike | _Graph | ArrayLike | Sequence[Sequence[Any]]


def infer(
    network: _LinksLike,
    *,
    method: str = "auto",
    counts: _LinksLike | None = None,
    nodes: _TableLike | None = None,
    features: str | Sequence[str] = (),
    nonnegative: bool = False,
    net: bool = False,
    regularization: float | None = None,
) -> Result:
    """Fill in the unmeasured flows.

    Args:
        network: One row per link. A missing flow is unmeasured.
        method: "auto", "flowssl", "linegraph" or "zerofill". Only "auto" gives intervals.
        counts: More readings, as source, target, flow or as link_id, flow.
        nodes: node, x, y, injection. An injection is a known net outflow; NaN is unknown.
        features: Columns of link attributes for "auto" to learn from, or "all".
        nonnegative: The flows are one-way volumes.
        net: First merge the links between each two nodes into one net flow.
        regularization: FlowSSL's λ; 0.1 by default.

    Returns:
        A result whose table has source, target, flow, measured, lower and upper, then the
        network's other columns, in the network's order and with its index.

    >>> pipe = [("a", "b", 5.0), ("b", "c", None), ("c", "d", 5.0)]
    >>> infer(pipe, method="flowssl").table["flow"].round(1).tolist()
    [5.0, 5.0, 5.0]
    """
    settings = Settings.of(regularization)
    return _run(
        lambda survey: inference.infer(survey, method, settings),
        network,
        {"counts": counts, "nodes": nodes},
        features=_names(features),
        nonnegative=nonnegative,
        net=net,
    )


def evaluate(
    network: _LinksLike,
    *,
    methods: str | Sequence[str] = (),
    folds: int = 10,
    seed: int = 0,
    counts: _LinksLike | None = None,
    nodes: _TableLike | None = None,
    features: str | Sequence[str] = (),
    nonnegative: bool = False,
    net: bool = False,
    regularization: float | None = None,
) -> Result:
    """Cross-validate `methods` (by default all) on the measured links, in seeded `folds`.

    The other arguments are those of `infer`. The table has method, rmse, mae, rho and coverage.
    """
    settings = Settings.of(regularization)
    return _run(
        lambda survey: evaluation.evaluate(survey, _names(methods), folds, seed, settings),
        network,
        {"counts": counts, "nodes": nodes},
        features=_names(features),
        nonnegative=nonnegative,
        net=net,
    )


def place(
    network: _LinksLike,
    budget: int | str,
    *,
    selection: str = "auto",
    forbid: _LinksLike | None = None,
    seed: int = 0,
    counts: _LinksLike | None = None,
    nodes: _TableLike | None = None,
    features: str | Sequence[str] = (),
    nonnegative: bool = False,
    net: bool = False,
) -> Result:
    """Rank `budget` links (a number, or a share such as "10%") for new sensors.

    `selection` is "auto", "rb", "rrqr" or "random", and `forbid` lists source, target pairs. The
    other arguments are those of `infer`. The table has rank, source and target, and is indexed
    by the network's rows.
    """
    return _run(
        lambda survey: placement.place(survey, budget, selection, seed),
        network,
        {"counts": counts, "nodes": nodes, "forbid": forbid},
        features=_names(features),
        nonnegative=nonnegative,
        net=net,
    )


def decompose(
    network: _LinksLike,
    *,
    counts: _LinksLike | None = None,
    nodes: _TableLike | None = None,
    net: bool = False,
) -> Result:
    """Split a flow that is known on every link into gradient, curl and harmonic parts.

    >>> result = decompose([("a", "b", 1), ("b", "c", 1), ("c", "a", 1)])
    >>> round(result.summary["shares"]["curl"], 6)
    1.0
    """
    others = {"counts": counts, "nodes": nodes}
    return _run(decomposition.decompose, network, others, net=net, trust_estimates=True)


def fair_rates(quotes: _TableLike, *, regularization: float | None = None) -> Result:
    """Fair exchange rates for a base, quote, bid, ask table; λ is 0.001 by default.

    The table has base, quote, bid, mid, ask and fair, one row per pair. `summary["arbitrage"]`
    is None, or names the cycle of trades that gains most and its return.
    """
    given = _input(quotes, "quotes")
    parsed = read_quotes(given) if isinstance(given, InputFile) else parse_quotes(given)
    return pricing.price(parsed, regularization)


def _names(given: str | Sequence[str] | None) -> list[str]:
    if isinstance(given, str):
        return [name.strip() for name in given.split(",")]
    return [] if given is None else list(given)


def _is_given(data: Any) -> bool:
    return data is not None and not (isinstance(data, list | tuple) and not data)


def _input(data: Any, origin: str) -> InputFile | Table:
    if isinstance(data, str | os.PathLike):
        return InputFile(Path(data))
    return in_memory.as_table(in_memory.as_frame(data, origin), origin)


def _run(
    job: Callable[[Survey], Result], network: Any, others: dict[str, Any], **how: Any
) -> Result:
    if in_memory.is_graph(network) and others["nodes"] is None:
        others = others | {"nodes": in_memory.graph_nodes(network)}
    tables: dict[str, Any] = {k: _input(data, k) for k, data in others.items() if _is_given(data)}
    if isinstance(network, str | os.PathLike):
        return job(Inputs(InputFile(Path(network)), **tables, **how).load())

    # Jobs work on text, as from a file; the caller gets their own names and values back.
    frame = in_memory.as_frame(network, "network").rename(columns=str)
    table = in_memory.as_table(frame, "network")
    survey = Inputs(table, **tables, **how).load()
    ends = np.concatenate([frame[header].to_numpy(object) for header in Columns().ends_of(table)])
    originals = {cell_text(name): name for name in ends}
    named = replace(survey.network, names=[originals[name] for name in survey.network.names])
    values = {header: frame[header].to_numpy() for header in survey.attributes.columns}
    attributes = replace(survey.attributes, columns=values)
    result = job(replace(survey, network=named, attributes=attributes))
    answer = result.table.infer_objects()
    if "source" in answer and not how["net"]:
        answer.index = frame.index[answer.index]
    return replace(result, table=answer)
