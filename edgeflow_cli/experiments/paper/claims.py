"""What the paper says, each statement with a measurement that could contradict it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import yaml

from edgeflow_cli.bundled import DATA
from edgeflow_cli.experiments.paper.store import ALL, CITIES, PLAYLISTS, SYNTHETIC, Store
from edgeflow_cli.experiments.published import CURVE
from edgeflow_cli.model.arrays import Floats

EXACT, STATISTICAL, HOLDS = "exact match", "statistical match", "holds"
DISCREPANCY = "known discrepancy"

EXACT_RHO = 1e-5  # the stored curves have eight decimals, from a looser LSQR than ours
LOOSEST_RHO = 0.06  # no curve is allowed more, however much its seeds differ
_QUOTED_POINTS = 19
NO_BETTER = 0.02  # a lead in mean ρ below this is no lead

ZEROFILL, LINEGRAPH, RANDOM = ("zerofill", "random"), ("linegraph", "random"), ("flowssl", "random")
RRQR, BISECTION = ("flowssl", "rrqr"), ("flowssl", "rb")
Curve = tuple[str, str]


@dataclass(frozen=True)
class Claim:
    """Earns `verdict` if the measurement lies from `low` to `high`; otherwise it fails."""

    text: str
    published: str
    measure: Callable[[], float]
    low: float
    high: float
    tolerance: str
    verdict: str
    digits: int = 5


def near(
    text: str, published: float, measure: Callable[[], float], within: float, verdict: str = EXACT
) -> Claim:
    low, high, tolerance = published - within, published + within, f"± {within:g}"
    return Claim(text, f"{published:.7g}", measure, low, high, tolerance, verdict, 7)


def above(text: str, measure: Callable[[], float], floor: float = 0.0) -> Claim:
    return Claim(text, "yes", measure, np.nextafter(floor, np.inf), np.inf, f"> {floor:g}", HOLDS)


def below(text: str, measure: Callable[[], float], ceiling: float = 0.0) -> Claim:
    high = np.nextafter(ceiling, -np.inf)
    return Claim(text, "yes", measure, -np.inf, high, f"< {ceiling:g}", HOLDS)


def between(
    text: str, published: str, measure: Callable[[], float], low: float, high: float
) -> Claim:
    """The paper says otherwise, so ours is held to the range of our own seeds."""
    return Claim(text, published, measure, low, high, f"{low:g} to {high:g}", DISCREPANCY, 3)


@cache
def _spreads() -> dict[str, Any]:
    return yaml.safe_load((DATA / "spread.yaml").read_bytes())


def curve_tolerance(name: str, curve: Curve, points: int) -> float:
    """The quoted points leave out the lowest ratios, where seeds differ most."""
    gap = "gap at the quoted points" if points == _QUOTED_POINTS else "gap"
    return min(_spreads()[name][" ".join(curve)][gap], LOOSEST_RHO)


def _over_seeds(name: str, curve: Curve, ratio: float) -> list[float]:
    """The least and the greatest ρ."""
    return _spreads()[name][" ".join(curve)][f"rho at {ratio}"]


def curve_claims(store: Store, published: pd.DataFrame) -> Iterator[Claim]:
    for (name, method, selection), theirs in published.groupby(CURVE, sort=False):
        exact = name not in SYNTHETIC and selection == "random"
        limit, verdict = EXACT_RHO, EXACT
        if not exact:
            limit, verdict = curve_tolerance(name, (method, selection), len(theirs)), STATISTICAL
        text = f"{name}, {method}/{selection}: {'largest' if exact else 'mean'} |Δρ|"
        gap = partial(_curve_gap, store, name, (method, selection), theirs, exact)
        yield Claim(text, f"{len(theirs)} points", gap, 0, limit, f"≤ {limit:g}", verdict, 2)


def _curve_gap(store: Store, name: str, curve: Curve, theirs: pd.DataFrame, exact: bool) -> float:
    gaps = curve_gaps(store.curve(name, *curve), theirs)
    return float(gaps.max() if exact else gaps.mean())


def curve_gaps(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> Floats:
    """At equal numbers of labels, which differ from the target where whole cuts are labelled."""
    ours_there = np.interp(theirs["labeled"], ours["labeled"], ours["rho"])
    return np.abs(ours_there - np.asarray(theirs["rho"]))


def number_claims(store: Store) -> Iterator[Claim]:
    def stated(command: str, name: str, key: str) -> Callable[[], float]:
        return lambda: store.load(command, name).summary[key]

    def rho_at(name: str, curve: Curve, ratio: float) -> Callable[[], float]:
        return lambda: store.curve(name, *curve)["rho"][ratio]

    def seeded(text: str, published: float, loosest: float, *point: Any) -> Claim:
        within = min(round(float(np.ptp(_over_seeds(*point))), 3), loosest)
        return near(text, published, rho_at(*point), within, STATISTICAL)

    sizes = {"minnesota": (2642, 3303), "powergrid": (4941, 6593), "balerma": (447, 454)}
    for name, (nodes, edges) in sizes.items():
        yield near(f"{name}: nodes", nodes, stated("ssl", name, "nodes"), 0)
        yield near(f"{name}: edges", edges, stated("ssl", name, "edges"), 0)
    yield near("internet: edges", 1280, stated("ssl", "internet", "edges"), 0)
    text = "internet: nodes (the authors' own file has 561)"
    yield Claim(text, "520", stated("ssl", "internet", "nodes"), 561, 561, "= 561", DISCREPANCY)
    text = "minnesota: cycles, m − n + 1 (it has two components)"
    yield Claim(text, "662", stated("ssl", "minnesota", "cycles"), 663, 663, "= 663", DISCREPANCY)

    yield seeded("minnesota: ρ at 40 %", 0.956, 0.02, "minnesota", RANDOM, 0.4)
    for name in CITIES[:3]:
        yield below(
            f"{name}: spectral ratio below 1", stated("spectrum", name, "spectral_ratio"), 1
        )
    yield near(
        "chicago: spectral ratio", 1.7, stated("spectrum", "chicago", "spectral_ratio"), 0.05
    )

    yield near("chicago: ρ of random labels at 10 %", 0.151, rho_at("chicago", RANDOM, 0.1), 5e-4)
    text = "winnipeg: ρ of random labels at 10 % (the authors' own curve has 0.372)"
    yield near(text, 0.371, rho_at("winnipeg", RANDOM, 0.1), 0.0015, DISCREPANCY)
    text = "chicago: ρ of bisection at 10 %"
    yield seeded(text, 0.718, LOOSEST_RHO, "chicago", BISECTION, 0.1)
    text = "winnipeg: ρ of bisection at 10 % (no seed gives the paper's; the cause is unknown)"
    point = "winnipeg", BISECTION, 0.1
    yield between(text, "0.580", rho_at(*point), *_over_seeds(*point))


def exchange_claims(store: Store) -> Iterator[Claim]:
    def summary() -> dict[str, Any]:
        stored = store.load("fx", "oanda")
        if (stored.summary["round_trip"] or {}).get("cycle") != ["CAD", "EUR", "JPY", "CAD"]:
            raise stored.lacking("the paper's round trip")
        return stored.summary

    def rate(leg: int, kind: str) -> float:
        return summary()["round_trip"]["legs"][leg][kind]

    def farthest() -> float:
        """Some stored results hold only the places of the clipped rates."""
        return summary().get("farthest_from_mid", np.abs(summary()["spread_positions"]).max())

    yield near("fx: currencies", 25, lambda: summary()["currencies"], 0)
    legs = [  # mid, fair, a unit in the last printed digit, and 0.15 of the pair's spread
        ("CAD/EUR", 0.671200, 0.671169, 1e-6, 2.4e-5),
        ("EUR/JPY", 130.852, 130.845, 1e-3, 2.7e-3),
        ("JPY/CAD", 0.0113876, 0.0113871, 1e-7, 3.9e-7),
    ]
    for leg, (pair, mid, fair, digit, slack) in enumerate(legs):
        yield near(f"fx: mid {pair}", mid, partial(rate, leg, "mid"), digit)
        text = f"fx: fair {pair} (the paper's is not quite the optimum)"
        yield near(text, fair, partial(rate, leg, "fair"), slack, DISCREPANCY)
    yield near(
        "fx: round trip at mid rates", 1.000146, lambda: summary()["round_trip"]["mid"], 5e-7
    )
    yield near("fx: round trip at fair rates", 1, lambda: summary()["round_trip"]["fair"], 1e-9)
    text = "fx: fair rates are curl-free: largest curl"
    yield below(text, lambda: summary()["largest_curl"]["fair"], 1e-9)
    text = "fx: fair rates lie inside the spread: farthest from mid before any clip, in spreads"
    yield below(text, farthest, 0.50001)


def qualitative_claims(store: Store) -> Iterator[Claim]:
    def mean(name: str, curve: Curve, score: str = "rho", up_to: float = 1) -> float:
        return store.curve(name, *curve)[score].loc[:up_to].mean(skipna=False)

    def lead(
        name: str, curve: Curve, rivals: Sequence[Curve], up_to: float = 1
    ) -> Callable[[], float]:
        return lambda: np.min(
            [mean(name, curve, up_to=up_to) - mean(name, rival, up_to=up_to) for rival in rivals]
        )

    for name in SYNTHETIC:
        text = f"{name}: LineGraph is no better than ZeroFill: lead in mean ρ"
        yield below(text, lead(name, LINEGRAPH, [ZEROFILL]), NO_BETTER)
    conserving = *SYNTHETIC, *CITIES[:3], *PLAYLISTS
    for name in conserving:
        text = f"{name}: FlowSSL beats both baselines: lead in mean ρ"
        yield above(text, lead(name, RANDOM, [ZEROFILL, LINEGRAPH]), NO_BETTER)
    yield above(
        "FlowSSL does best on the low-degree minnesota and balerma: lead in mean ρ",
        lambda: (
            min(mean(name, RANDOM) for name in ("minnesota", "balerma"))
            - max(mean(name, RANDOM) for name in ("powergrid", "internet"))
        ),
    )
    yield above(
        "relative L2 error agrees: FlowSSL's least lead on ZeroFill, chicago apart",
        lambda: min(mean(n, ZEROFILL, "rel_l2") - mean(n, RANDOM, "rel_l2") for n in conserving),
    )
    text = "chicago: FlowSSL on random labels loses to ZeroFill: lead in mean ρ"
    yield below(text, lead("chicago", RANDOM, [ZEROFILL]), -NO_BETTER)
    text = "chicago: the largest coefficient is among the smoothest gradients: its rank"
    yield Claim(text, "yes", partial(_rank_of_peak, store), 1, 10, "1 to 10", HOLDS)
    text = "chicago: bisection mends it: lead in mean ρ on ZeroFill"
    yield above(text, lead("chicago", BISECTION, [ZEROFILL]), NO_BETTER)

    for name in SYNTHETIC:
        measure = lead(name, RRQR, [BISECTION, RANDOM])
        if name == "balerma":
            text = "balerma: RRQR's lead in mean ρ (none in the authors' own curves either)"
            yield between(text, "> 0", measure, *_spreads()[name]["lead of rrqr"])
        else:
            yield above(f"{name}: RRQR beats bisection and random labels: lead in mean ρ", measure)
    for name in CITIES:
        text = f"{name}: RRQR does poorly on traffic: lead in mean ρ on bisection"
        yield below(text, lead(name, RRQR, [BISECTION]), -NO_BETTER)
    for name in CITIES:
        text = f"{name}: with up to 20 % labelled, bisection beats ZeroFill: lead in mean ρ"
        yield above(text, lead(name, BISECTION, [ZEROFILL], up_to=0.2), NO_BETTER)


def draw_claims(store: Store) -> Iterator[Claim]:
    """The paper had one draw. A conclusion survives if it holds in 95 % of the seeded ones."""

    def share(name: str, holds: Callable[[pd.DataFrame], pd.Series]) -> float:
        return holds(pd.DataFrame(store.load("draws", name).summary["mean_rho"])).mean()

    def survives(name: str, text: str, holds: Callable[[pd.DataFrame], pd.Series]) -> Claim:
        text = f"{name}: {text}: share of draws"
        return Claim(text, "1 draw", partial(share, name, holds), 0.95, 1, "≥ 0.95", HOLDS)

    for name in ALL:
        if name == "chicago":
            yield survives(
                name, "FlowSSL loses to ZeroFill", lambda rho: rho.flowssl < rho.zerofill
            )
        else:
            yield survives(
                name, "FlowSSL beats both baselines", lambda rho: rho.idxmax(axis=1) == "flowssl"
            )
    for name in SYNTHETIC:
        text = "LineGraph is no better than ZeroFill"
        yield survives(name, text, lambda rho: rho.linegraph - rho.zerofill < NO_BETTER)


def _rank_of_peak(store: Store) -> float:
    """Counted from the smoothest gradient, which is 1; the cycle space comes before it."""
    table = store.load("spectrum", "chicago").table
    return table["coefficient"].argmax() + 1 - (table["singular_value"] == 0).sum()
