"""Currency quotes: `base,quote,bid,ask` or `rate`, the price of one base in the quote."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.formats.text.names import number_nodes, warn_of_twins
from edgeflow_cli.formats.text.table import Cells, Table, cells
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

_PAIR = (
    Role("base", ("base basecurrency baseccy", "from source")),
    Role("quote", ("quote quotecurrency quoteccy counter countercurrency", "to target")),
)
_SYMBOL = Role("symbol", ("symbol pair instrument instid market ticker productid",))
_SPREAD = (
    Role("bid", ("bid bidprice bidrate bestbid bidpx",)),
    Role("ask", ("ask askprice askrate offer bestask askpx",)),
)
_RATE = Role(
    "rate", ("rate exchangerate fxrate", "mid midrate midprice", "price", "last close value")
)
LAYOUTS = [(*names, *rates) for rates in (_SPREAD, [_RATE]) for names in (_PAIR, [_SYMBOL])]
# The quote currencies by which a symbol with no separator can be split.
_SUFFIXES = "USDT USDC FDUSD BUSD TUSD USD EUR GBP JPY TRY BRL BTC ETH BNB DAI"


@dataclass(frozen=True)
class Quotes:
    """One edge from base to quote for each direction in which a pair is quoted."""

    network: Network
    bid: Floats
    ask: Floats


def parse_quotes(table: Table) -> Quotes:
    limits.enforce(table.origin, len(table), limits.QUOTES, "quotes")
    single = _RATE.matches(table.columns) and not any(r.matches(table.columns) for r in _SPREAD)
    bid, ask = (table.numbers(table.require(_RATE if single else role)) for role in _SPREAD)
    if (idle := (np.nan_to_num(bid) == 0) & (np.nan_to_num(ask) == 0)).any():
        warn(
            f"{table.place(idle.argmax())}: an idle market, with no bid or ask, is skipped "
            f"({idle.sum():,} in all)."
        )
        table, bid, ask = table.take(~idle), bid[~idle], ask[~idle]
    base, quote = _currencies(table)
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


def _currencies(table: Table) -> list[Cells]:
    if all(role.matches(table.columns) for role in _PAIR) or not _SYMBOL.matches(table.columns):
        return [cells(map(str.upper, table.names(table.require(role)))) for role in _PAIR]
    symbols = table.names(table.require(_SYMBOL))
    pairs = [_split(symbol.upper()) for symbol in symbols]
    for row, pair in enumerate(pairs):
        if len(pair) != 2 or not all(pair):
            raise table.error(
                row, f"'{symbols[row][:40]}' is not clearly two currencies. Write it as EUR/USD."
            )
    return [cells(pair[side] for pair in pairs) for side in (0, 1)]


def _split(symbol: str) -> list[str]:
    """
    >>> [_split(symbol) for symbol in ("EUR/USD", "EURNOK", "OPUSDT", "DOTUSD", "CRVTUSD")]
    [['EUR', 'USD'], ['EUR', 'NOK'], ['OP', 'USDT'], ['DOT', 'USD'], []]
    """
    if len(parts := re.split(r"[/_:\s-]+", symbol)) > 1:
        return parts
    if len(symbol) == 6 and not symbol.endswith(("USDT", "USDC")):
        return [symbol[:3], symbol[3:]]
    fitting = [suffix for suffix in _SUFFIXES.split() if symbol.endswith(suffix)]
    fitting = ["FDUSD"] if "FDUSD" in fitting else fitting
    return [symbol.removesuffix(fitting[0]), fitting[0]] if len(fitting) == 1 else []
