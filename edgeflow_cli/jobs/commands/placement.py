"""`place`: rank the links on which to put the next sensors."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.formats.joins.errors import error_rule
from edgeflow_cli.formats.text.headers import chosen as column_named
from edgeflow_cli.jobs.commands.logger_placement import place_loggers
from edgeflow_cli.jobs.reporting.link_results import link_result, link_table
from edgeflow_cli.jobs.reporting.pages import place_page
from edgeflow_cli.jobs.reporting.result import Result, drawn_by
from edgeflow_cli.jobs.running.method_names import Given, choose
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.jobs.surveying.roads import connectors
from edgeflow_cli.jobs.surveying.series import SeriesView
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.problem import Request, checked_seed
from edgeflow_cli.methods.registry import SELECTORS, selector
from edgeflow_cli.methods.selectors.design import Design
from edgeflow_cli.methods.selectors.greedy import Offer
from edgeflow_cli.methods.selectors.plan import make_plan
from edgeflow_cli.methods.selectors.variance_reduction import can_plan
from edgeflow_cli.methods.series.estimator import auto_series, permanent_links
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.readings import selecting
from edgeflow_cli.model.survey import Survey

_SURVEYED = 0.9  # with a history on this share of the links, the question is which sensors to keep


def place(
    survey: Survey,
    budget: float | str,
    selection: Given,
    seed: int,
    cost_column: str | None,
    junctions: bool,
    loggers: bool,
    two_way: bool,
    error: str | float | None,
) -> Result:
    chosen, links = choose("selection", selection, SELECTORS), survey.links
    forbidden = np.zeros(survey.network.m, bool) if links.forbidden is None else links.forbidden
    if loggers:
        if junctions or cost_column is not None or chosen != "auto":
            raise InputError("--loggers goes with no --junctions, --cost-column or --selection.")
        count = _count(str(budget), survey.network.n)
        return place_loggers(survey.over_period(), count, forbidden, checked_seed(seed))
    cost = np.ones(survey.network.m) if cost_column is None else _costs(survey, cost_column)
    money = None if cost_column is None else _money(str(budget))
    count = _count(str(budget), survey.network.m) if money is None else 0

    timed = None if survey.timeline is None else SeriesView.of(survey, chosen)
    shown = Numbering.suiting(chosen, survey) if timed is None else timed.shown
    evidence = shown.evidence if timed is None else _still_read(timed)
    allowed = ~(forbidden | links.closed | np.isnan(cost))[shown.rows]
    terms = shown, allowed & ~evidence.measured, allowed | evidence.measured, cost[shown.rows]
    offer = _junctions(*terms) if junctions else _roads(*terms, two_way)
    if chosen == "auto" and money is None:  # with costs, the user has said where sensors can go
        offer = _on_real_roads(shown, offer, count)
    count = _checked_count(survey, offer, count, money, "junction" if junctions else "link")
    # Trial 0 of `random` is the authors' draw, which ignores the seed.
    request = Request(count, evidence, offer.free, checked_seed(seed), trial=1)
    design = _design(shown, evidence, timed, error) if can_plan(shown.workspace, count) else None
    plain = money is None and not (two_way or junctions) and timed is None
    other = None if chosen == "auto" else selector(chosen)
    plan = make_plan(shown.workspace, request, other, design, offer, money, plain)

    rows = shown.rows[plan.sites]
    measured = np.isin(range(shown.size), shown.rows[evidence.measured])
    blank = dict.fromkeys(["rank", "gain", *["junction"] * junctions], np.zeros(shown.size))
    table = link_table(survey, blank).iloc[rows].drop(columns="rank").assign(gain=plan.gains)
    table.insert(0, "rank", np.arange(1, len(rows) + 1))
    if junctions:
        del table["junction"]
        table.insert(1, "junction", table["target"])
    errors = plan.error * np.sqrt(np.maximum(1 - np.append(0, plan.gains.cumsum()), 0))
    spent = np.append(0, offer.cost[plan.sites].cumsum())
    useful, closed = int(np.sum(plan.gains != 0)), shown.size - len(shown.rows)
    summary: dict[str, Any] = {
        "selection": str(chosen),
        "physics": survey.physics,
        "placed": len(rows),
        **({"junctions": True} if junctions else {}),
        "measured": int(measured.sum()),
        "forbidden": int(forbidden.sum()),
        "cost": None if money is None else float(spent[-1]),
        "expected_rmse_before": float(errors[0]),
        "expected_rmse_after": float(errors[-1]),
        "determined_before": plan.determined[0] + closed,
        "determined_after": plan.determined[1] + closed,
        "nothing_left_after": useful if plan.complete else None,
    }
    period, curve = survey.over_period(), (spent, errors, cost_column or "new sensors")
    nodes = survey.network.head[rows] if junctions else None
    draw = drawn_by("maps.sensor_map", period, rows, nodes, measured, forbidden, *curve)
    page = partial(place_page, period, rows, nodes, measured, curve)
    return replace(link_result(period, table, summary, draw), _page=page)


def _still_read(timed: SeriesView) -> Evidence:
    """Short counts are over. If nearly every link has a history, no sensor is taken as given."""
    evidence, permanent = timed.shown.evidence, permanent_links(timed.history)
    if permanent.mean() < _SURVEYED:
        return evidence.showing(permanent)
    warn(
        f"{permanent.mean():.0%} of the links have a history, so the plan says where to keep "
        "sensors, and counts on none of the present ones."
    )
    # Nor on the injections: a history holds what they explain, and they may not be known later.
    return Evidence(np.full(len(permanent), np.nan), bounds=evidence.bounds)


@single_threaded
def _design(
    shown: Numbering, evidence: Evidence, timed: SeriesView | None, error: str | float | None
) -> Design:
    new_error = (0.0, 0.0) if error is None else error_rule(error)
    if timed is None:
        return Design.of(shown.workspace, evidence, new_error)
    filled = auto_series(shown.workspace, timed.history).filled
    if permanent_links(timed.history).mean() >= _SURVEYED:
        return Design.of_history(shown.workspace, filled.flow, filled.variance.mean(axis=0))
    means = np.where(shown.evidence.measured, filled.flow.mean(axis=0), np.nan)
    everything = shown.evidence.reading(means)
    return Design.of(shown.workspace, everything, new_error).varying(filled.flow)


def _roads(shown: Numbering, free: Mask, allowed: Mask, cost: Floats, two_way: bool) -> Offer:
    each = np.arange(len(free))
    other = shown.survey.other_way if two_way else each
    site = np.where(other >= 0, np.minimum(each, other), each)
    return _sites(site, selecting(site, len(free)).T, free, allowed, cost)


def _junctions(shown: Numbering, free: Mask, allowed: Mask, cost: Floats) -> Offer:
    """Where three roads or more meet. A count of its turns gives every link in and out."""
    network, real = shown.survey.network, ~connectors(shown.survey)
    meeting = np.diff(network.only(real).adjacency.indptr) > 2
    legs = abs(network.incidence) @ sparse.diags_array(1.0 * real)
    return _sites(network.head, legs, free & real & meeting[network.head], allowed, cost)


def _sites(site: Ints, links: sparse.sparray, free: Mask, allowed: Mask, cost: Floats) -> Offer:
    """`links` is sites × links. Each must be `allowed`, and a site costs what the dearest does."""
    reads = sparse.csr_array(links)[site]
    reads.eliminate_zeros()
    dearest = (reads @ sparse.diags_array(np.nan_to_num(cost))).max(axis=1).toarray()
    return Offer(free & (reads @ ~allowed == 0), site, reads, dearest)


def _on_real_roads(shown: Numbering, offer: Offer, count: int) -> Offer:
    """Without the zones' connectors, unless the budget is too large for the other links."""
    real = replace(offer, free=offer.free & (offer.reads @ connectors(shown.survey) == 0))
    skipped = int(offer.free.sum() - real.free.sum())
    if not skipped or len(real.sites) < count:
        return offer
    warn(
        f"{shown.survey.origin}: zone connectors are no real roads, so they get no sensor "
        f"({skipped:,} in all). To allow them, give every link a cost with --cost-column."
    )
    return real


def _checked_count(survey: Survey, offer: Offer, count: int, money: float | None, kind: str) -> int:
    costs = np.sort(offer.cost[offer.sites])
    if count > len(costs) or not len(costs):
        raise InputError(
            f"the budget is {count or money:,}, but {survey.origin} has only "
            f"{plural(len(costs), kind)} neither measured nor forbidden. Lower --budget, or "
            "blank the flows of links with no sensor."
        )
    if money is not None and money < costs[0]:
        raise InputError(
            f"the budget is {money:g}, and the cheapest site costs {costs[0]:g}. Raise --budget."
        )
    return count or int(np.sum(costs.cumsum() <= (money or 0) * (1 + 1e-12)))


def _costs(survey: Survey, column: str) -> Floats:
    attributes, place = survey.links.attributes, survey.links.place
    header = column_named(column).require(attributes, survey.origin)
    if not attributes[header].is_numeric:
        raise InputError(f"{survey.origin}: '{header}' does not hold numbers. Give plain costs.")
    cost = attributes[header].as_numbers()
    if (negative := cost < 0).any():
        raise InputError(f"{place.of(negative.argmax())}: '{header}' is below zero. Correct it.")
    if (blank := np.isnan(cost) & np.isnan(survey.flow)).any():
        warn(
            f"{place.of(blank.argmax())}: '{header}' is blank, so no sensor goes here "
            f"({plural(int(blank.sum()), 'link')} in all)."
        )
    return cost


def _money(budget: str) -> float:
    if not re.fullmatch(r"\s*[0-9]{0,15}\.?[0-9]{1,17}(e[+-]?[0-9]{1,2})?\s*", budget):
        raise InputError(
            f"the budget cannot be '{budget}'. With --cost-column it is money, such as 2500."
        )
    return float(budget)


def _count(budget: str, edges: int) -> int:
    found = re.fullmatch(r"\s*(?:([0-9]{1,12})|([0-9]{0,3}\.?[0-9]{1,12})\s*%)\s*", budget)
    count = int(found[1] or math.ceil(Fraction(found[2]) * edges / 100)) if found else 0
    if count < 1:
        raise InputError(
            f"the budget cannot be '{budget}'. Give a number of sensors, such as 20, or a share "
            "of all links, such as 10%."
        )
    return count
