"""Fair exchange rates for a table of quotes, and any arbitrage in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.quotes import Quotes
from edgeflow_cli.formats.text.numbers import parse
from edgeflow_cli.jobs.reporting.result import Result, drawn_by
from edgeflow_cli.methods.flows.spectrum import gradient_part
from edgeflow_cli.methods.flows.triangles import curl_matrix
from edgeflow_cli.methods.fx.arbitrage import best_cycle
from edgeflow_cli.methods.fx.fair_rates import unclipped_log_rates
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import checked_positive
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

REGULARIZATION = 1e-3  # the paper's λ
_LARGEST_BARE_FEE = 0.02
_SAME_PRICE = 1e-5  # in log rate: the rounding of six digits
_CONSISTENT = 1e-7  # in log rate: a thousandth of a typical spread


@dataclass(frozen=True)
class _Market:
    """One edge per pair, with log rates."""

    network: Network
    bid: Floats
    ask: Floats
    crossed: bool  # some pair's two bands share nothing


def price(
    quotes: Quotes,
    regularization: float | None = None,
    round_trip: Sequence[str] = (),
    as_published: bool = False,
    fee: str | float | None = None,
) -> Result:
    charge = _share(fee)
    market = _merge_directions(quotes, as_published)
    network, mid = market.network, (market.bid + market.ask) / 2
    weight = (
        REGULARIZATION if regularization is None else checked_positive("--lambda", regularization)
    )
    wanted = unclipped_log_rates(network, market.bid, market.ask, weight)
    fair, spread = np.clip(wanted, market.bid, market.ask), market.ask - market.bid
    rates = {"bid": market.bid, "mid": mid, "ask": market.ask, "fair": fair}
    base, quote = network.ends()
    # Fourteen digits undo the rounding of exp(log(rate)).
    columns = {k: [float(f"{x:.14g}") for x in np.exp(rate)] for k, rate in rates.items()}
    table = pd.DataFrame({"base": base, "quote": quote} | columns)

    curl = curl_matrix(network).T
    workspace = Workspace(network)
    arbitrage = _arbitrage(quotes, charge)
    compared = {"mid": mid, "fair": fair}
    circulation = {k: np.abs(f - gradient_part(workspace, f)).max() for k, f in compared.items()}
    summary = {
        "currencies": network.n,
        "pairs": network.m,
        "triangles": curl.shape[0],
        "largest_curl": {k: np.abs(curl @ f).max(initial=0) for k, f in compared.items()},
        "largest_circulation": circulation,
        "inside_spread": not market.crossed,
        "farthest_from_mid": round(
            np.max(np.abs(wanted - mid) / np.where(spread, spread, np.inf)), 6
        ),
        "fee": charge,
        "arbitrage": arbitrage,
        "arbitrage_free": arbitrage is None and bool(circulation["fair"] < _CONSISTENT),
        "round_trip": _round_trip(table, round_trip),
    }

    draw = drawn_by("exchange.fair_rates_figure", spread_positions(table), list(base + "/" + quote))
    return Result(table, summary, draw)


def _share(fee: str | float | None) -> float:
    """A bare 0.1 is far likelier to mean 0.1 % than a tenth, so it is refused."""
    text = str(fee or 0).strip()
    number, percent = parse(text.removesuffix("%").strip()), text.endswith("%")
    if number is None or not 0 <= number < (100 if percent else _LARGEST_BARE_FEE) or "," in text:
        raise InputError(f"--fee cannot be '{fee}'. Give the share of each trade, such as 0.1%.")
    return number / 100 if percent else number


def spread_positions(table: pd.DataFrame) -> Floats:
    """Each fair rate's place in its spread, in logs: −0.5 at the bid and 0.5 at the ask."""
    spread = np.log(table["ask"] / table["bid"]).to_numpy()
    return np.log(table["fair"] / table["mid"]).to_numpy() / np.where(spread > 0, spread, np.inf)


def _merge_directions(quotes: Quotes, as_published: bool) -> _Market:
    """A pair quoted both ways gets what its two bands share, in the direction quoted first.

    If they share nothing, which is an arbitrage, it gets the gap between them. The paper takes
    their mean instead; on its own quotes the two bands differ only by rounding.
    """
    network, bid, ask = quotes.network, np.log(quotes.bid), np.log(quotes.ask)
    low, high = np.sort([network.tail, network.head], axis=0)
    pair = pd.factorize(low * network.n + high)[0]
    first = np.unique(pair, return_index=True)[1]
    along = network.tail == network.tail[first][pair]
    bands = pd.DataFrame(np.where(along, [bid, ask], [-ask, -bid]).T).groupby(pair)
    shared = np.array([bands[0].max(), bands[1].min()])
    bid, ask = bands.mean().to_numpy().T if as_published else np.sort(shared, axis=0)
    return _Market(network.only(first), bid, ask, bool((shared[0] - shared[1] > _SAME_PRICE).any()))


def _arbitrage(quotes: Quotes, fee: float) -> dict[str, Any] | None:
    """Judged at the prices one could deal at: sell the base at the bid, or buy it at the ask."""
    tail, head, names = quotes.network.tail, quotes.network.head, quotes.network.names
    trades = Network(names, np.concatenate([tail, head]), np.concatenate([head, tail]))
    gains = np.concatenate([np.log(quotes.bid), -np.log(quotes.ask)])
    # One pair's bid and the inverse pair's ask are often one price, rounded twice. The bid counts.
    route = trades.tail * trades.n + trades.head
    bids = pd.Series(gains[: len(tail)], route[: len(tail)])
    echoes = np.abs(gains - bids.reindex(route).to_numpy()) < _SAME_PRICE
    gains[len(tail) :][echoes[len(tail) :]] = -np.inf
    gains += np.log1p(-fee)
    cycle = best_cycle(trades, gains)
    if cycle is None:
        return None
    stops = [names[node] for node in trades.tail[cycle]]
    start = stops.index(max(stops))  # any fixed rule will do; this one tends to start from USD
    return {"cycle": stops[start:] + stops[: start + 1], "return": np.exp(gains[cycle].sum())}


def _round_trip(table: pd.DataFrame, currencies: Sequence[str]) -> dict[str, Any] | None:
    stops = [currency.upper() for currency in currencies]
    if not stops:
        return None
    stops += [] if stops[0] == stops[-1] and len(stops) > 1 else stops[:1]
    rates, legs = table.set_index(["base", "quote"]).sort_index(), []
    for pair in pairwise(stops):
        if pair not in rates.index and pair[::-1] not in rates.index:
            raise InputError(f"the round trip needs {'/'.join(pair)}, which is not quoted.")
        rate = rates.loc[pair] if pair in rates.index else 1 / rates.loc[pair[::-1]]
        spread = abs(rate["ask"] - rate["bid"])
        legs.append({"pair": "/".join(pair), "spread": spread, **rate[["mid", "fair"]]})
    returns = {kind: np.prod([leg[kind] for leg in legs]) for kind in ("mid", "fair")}
    return {"cycle": stops, "legs": legs, **returns}
