"""`place`: rank the links on which to put the next sensors."""

import math
import re
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.formats.joins.links import Survey
from edgeflow_cli.jobs.canonical import Canonical
from edgeflow_cli.jobs.edge_results import edge_result, edge_table
from edgeflow_cli.jobs.result import Result
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request, checked_seed
from edgeflow_cli.methods.registry import SELECTORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def place(survey: Survey, budget: int | str, selection: str, seed: int) -> Result:
    selection = require_choice("selection", selection, SELECTORS)
    canonical, count = Canonical.of(survey), _count(str(budget), survey.network.m)
    forbidden = np.zeros(survey.network.m, bool) if survey.forbidden is None else survey.forbidden
    # Trial 0 of `random` is the authors' draw, which ignores the seed.
    request = Request(
        count, canonical.evidence, ~forbidden[canonical.rows], checked_seed(seed), trial=1
    )
    if count > (free := request.candidates.sum()):
        raise InputError(
            f"the budget is {count:,}, but only {free:,} links of {survey.origin} are neither "
            "measured nor forbidden. Lower --budget, or blank the flows of links with no sensor."
        )
    rows = canonical.rows[SELECTORS[selection](Workspace(canonical.network), request).order[:count]]
    table = edge_table(survey, {"rank": np.zeros(survey.network.m)}).iloc[rows].drop(columns="rank")
    table.insert(0, "rank", np.arange(1, count + 1))
    summary = {
        "selection": selection,
        "placed": count,
        "measured": int(survey.evidence.measured.sum()),
        "forbidden": int(forbidden.sum()),
    }

    def draw() -> "Figure":
        from edgeflow_cli.figures.layout import Map
        from edgeflow_cli.figures.maps import sensor_map

        places = Map.of(survey.network, survey.positions)
        return sensor_map(places, rows, survey.evidence.measured, forbidden)

    return edge_result(survey, table, summary, draw, rows)


def _count(budget: str, edges: int) -> int:
    found = re.fullmatch(r"\s*(?:([0-9]{1,12})|([0-9]{0,3}\.?[0-9]{1,12})\s*%)\s*", budget)
    count = int(found[1] or math.ceil(Fraction(found[2]) * edges / 100)) if found else 0
    if count < 1:
        raise InputError(
            f"the budget cannot be '{budget}'. Give a number of sensors, such as 20, or a share "
            "of all links, such as 10%."
        )
    return count
