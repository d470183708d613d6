"""`place`: rank the links on which to put the next sensors."""

import math
import re
from fractions import Fraction

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.jobs.choosing import Given, choose
from edgeflow_cli.jobs.link_results import link_result, link_table
from edgeflow_cli.jobs.numbering import Numbering
from edgeflow_cli.jobs.result import Result, drawn_by
from edgeflow_cli.methods.problem import Request, checked_seed
from edgeflow_cli.methods.registry import SELECTORS, selector
from edgeflow_cli.model.survey import Survey


def place(survey: Survey, budget: int | str, selection: Given, seed: int) -> Result:
    chosen, count = choose("selection", selection, SELECTORS), _count(str(budget), survey.network.m)
    shown, measured = Numbering.suiting(chosen, survey), ~np.isnan(survey.flow)
    forbidden = survey.links.forbidden
    forbidden = np.zeros(survey.network.m, bool) if forbidden is None else forbidden
    # Trial 0 of `random` is the authors' draw, which ignores the seed.
    request = Request(
        count,
        shown.evidence,
        ~(forbidden | survey.links.closed)[shown.rows],
        checked_seed(seed),
        trial=1,
    )
    if count > (free := request.candidates.sum()):
        raise InputError(
            f"the budget is {count:,}, but only {free:,} links of {survey.origin} are neither "
            "measured nor forbidden. Lower --budget, or blank the flows of links with no sensor."
        )
    rows = shown.rows[selector(chosen)(shown.workspace, request).order[:count]]
    table = link_table(survey, {"rank": np.zeros(survey.network.m)}).iloc[rows].drop(columns="rank")
    table.insert(0, "rank", np.arange(1, count + 1))
    summary = {
        "selection": str(chosen),
        "physics": survey.physics,
        "placed": count,
        "measured": int(measured.sum()),
        "forbidden": int(forbidden.sum()),
    }

    draw = drawn_by("maps.sensor_map", survey, rows, measured, forbidden)
    return link_result(survey, table, summary, draw)


def _count(budget: str, edges: int) -> int:
    found = re.fullmatch(r"\s*(?:([0-9]{1,12})|([0-9]{0,3}\.?[0-9]{1,12})\s*%)\s*", budget)
    count = int(found[1] or math.ceil(Fraction(found[2]) * edges / 100)) if found else 0
    if count < 1:
        raise InputError(
            f"the budget cannot be '{budget}'. Give a number of sensors, such as 20, or a share "
            "of all links, such as 10%."
        )
    return count
