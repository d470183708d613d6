"""Currency quotes: `base,quote,bid,ask`, where one unit of base costs so many of quote."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.formats.text.names import number_nodes, warn_of_twins
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

QUOTE_ROLES = (
    Role("base", ("base basecurrency baseccy", "from source")),
    Role("quote", ("quote quotecurrency quoteccy counter countercurrency", "to target")),
    Role("bid", ("bid bidprice bidrate",)),
    Role("ask", ("ask askprice askrate offer",)),
)


@dataclass(frozen=True)
class Quotes:
    """One edge from base to quote for each direction in which a pair is quoted."""

    network: Network
    bid: Floats
    ask: Floats


def parse_quotes(table: Table) -> Quotes:
    limits.enforce(table.origin, len(table), limits.QUOTES, "quotes")
    headers = [table.require(role) for role in QUOTE_ROLES]
    base, quote = (cells(map(str.upper, table.names(header))) for header in headers[:2])
    bid, ask = map(table.numbers, headers[2:])
    pairs = pd.DataFrame({"base": base, "quote": quote, "bid": bid, "ask": ask})
    repeated = pairs.duplicated().to_numpy()
    faults = {
        "lacks a bid or an ask": np.isnan(bid) | np.isnan(ask),
        "has a rate that is not positive": (bid <= 0) | (ask <= 0),
        "is crossed: its bid is above its ask": bid > ask,
        "quotes a currency against itself, but not at 1": (base == quote) & ((bid > 1) | (ask < 1)),
        "is quoted again at other rates": pairs.duplicated(["base", "quote"]).to_numpy()
        & ~repeated,
    }
    for fault, rows in faults.items():
        if rows.any():
            row = rows.argmax()
            raise table.error(row, f"{base[row]}/{quote[row]} {fault}. Correct or remove the row.")
    kept = (base != quote) & ~repeated
    if not kept.any():
        raise InputError(f"{table.origin}: holds no quote between two currencies. Add some.")
    network = number_nodes(base[kept], quote[kept])
    warn_of_twins(table.origin, network.names)
    return Quotes(network, bid[kept], ask[kept])
