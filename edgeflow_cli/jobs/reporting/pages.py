"""What the reports of `infer` and `place` say and show."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import EdgeflowError, EdgeflowWarning, amount
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.projection import Plane, in_degrees
from edgeflow_cli.jobs.reporting import sentences
from edgeflow_cli.jobs.reporting.result import Result
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import estimator
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.geography import mercator
from edgeflow_cli.model.support import SUPPORTS, Support, support_of
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.process import muted

if TYPE_CHECKING:
    from edgeflow_cli.figures.report.content import Content


Notes = tuple[Ints | None, Ints | None, list[str]]  # nodes, links or both, and a text for each


def infer_page(survey: Survey, labels: Sequence[str] | None, result: Result) -> bytes:
    """`labels` are those of the times, if there are any."""
    from edgeflow_cli.figures.report.content import Times
    from edgeflow_cli.figures.report.page import report_page

    table, links = result.table, result.table if result.means is None else result.means
    ours = result.summary["method"] == "auto"  # otherwise `support` and `suspect` are the user's
    suspect = np.zeros(len(links), dtype=bool)
    if ours:
        suspect = links["suspect" if labels is None else "suspect_readings"].to_numpy() > 0
    marked = {"sensors": links["measured"].to_numpy(), "suspect": suspect}
    flows = links[["flow", "lower", "upper"]].to_numpy().T
    support = _support(links, ours, suspect & (labels is None))
    content = _content(survey, flows, support, marked, _at_nodes(survey, result.summary))
    if labels is not None:
        grids = [table[c].to_numpy().reshape(-1, len(labels)).T for c in ("flow", "lower", "upper")]
        support = _support(table, ours, table["suspect"].to_numpy() if ours else False)
        content = replace(content, times=Times(labels, grids, support.reshape(-1, len(labels)).T))
    said = {
        "Model": sentences.model(result.summary),
        "How well it predicts": sentences.check(result.summary),
    }
    return report_page(f"Flows on {result._run.name}", _around(survey, result, said), content)


def place_page(
    survey: Survey,
    rows: Ints | None,
    nodes: Ints | None,
    measured: Mask,
    curve: Any,
    result: Result,
) -> bytes:
    """The sites are on links of these `rows`, or at these `nodes`, or both."""
    from edgeflow_cli.figures.report.content import MAX_LINKS
    from edgeflow_cli.figures.report.page import report_page

    flows, support = np.array([survey.flow, survey.flow, survey.flow]), support_of(measured)
    summary, shown = dict(result.summary), Numbering.canonical(survey)
    if survey.network.m <= MAX_LINKS and not shown.evidence.unreached(shown.survey.network).all():
        with muted(category=EdgeflowWarning):
            found = shown.restore(estimator("auto")(shown.workspace, shown.evidence, Settings()))
        flows, summary["fitted"] = np.array([found.flow, found.lower, found.upper]), found.fitted
        support = support_of(~np.isnan(survey.flow), found.determined, found.extrapolated)
    gains = [
        f", removes {gain:.1%} of the squared error" * (gain >= 0) for gain in result.table["gain"]
    ]
    texts = [f"Site {rank}{gain}" for rank, gain in enumerate(gains, start=1)]
    content = _content(
        survey, flows, support, {"sensors": measured}, {"sites": (nodes, rows, texts)}
    )
    if rows is not None:
        plan = np.full(survey.network.m, "", dtype=object)
        plan[rows] = texts
        content = replace(content, attributes={"proposed": plan, **content.attributes})
    said = {
        "The plan": sentences.plan(summary),
        "Model": sentences.model(summary) + sentences.check(summary),
    }
    title = f"Where to measure next on {result._run.name}"
    return report_page(title, _around(survey, result, said), content, curve)


def _around(survey: Survey, result: Result, said: dict[str, list[str]]) -> dict[str, list[str]]:
    """The page is for sending on, so files go by name alone."""
    run, cautions = result._run, list(result._run.warnings)
    for path in sorted(run.inputs, key=len, reverse=True):
        cautions = [text.replace(path, Path(path).name) for text in cautions]
    read = sentences.read(result.summary, [Path(path).name for path in run.inputs])
    if survey.unit and not result.summary.get("fitted", {}).get("caution"):
        read.append(f"Flows are in {survey.unit}.")
    if survey.nodes.position is None:
        read.append("No positions were given, so the map only shows what joins what.")
    return {
        "What was read": read,
        **said,
        "Columns": sentences.columns(result.summary),
        "Warnings": cautions,
    }


def _support(table: pd.DataFrame, ours: bool, suspect: Mask | bool) -> Ints:
    codes = support_of(table["measured"].to_numpy())
    if ours:
        codes = pd.Index(SUPPORTS).get_indexer(table["support"])
    return np.where(suspect, Support.SUSPECT, codes).astype(np.uint8)


def _at_nodes(survey: Survey, summary: Mapping[str, Any]) -> dict[str, Notes]:
    names, notes = pd.Index(survey.network.names, tupleize_cols=False), dict[str, Notes]()
    for kind, key, value, words in (
        ("junctions", "unbalanced", "imbalance", "out less in is"),
        ("draws", "extra_draws", "extra_draw", "draws more than in the model, by"),
    ):
        if listed := summary.get(key):
            texts = [f"{one['node']}: {words} {amount(one[value])}" for one in listed]
            notes[kind] = names.get_indexer([one["node"] for one in listed]), None, texts
    if len(logged := np.flatnonzero(~np.isnan(survey.grid("pressure")[0]))):
        notes["loggers"] = logged, None, [f"logger: {name}" for name in names[logged]]
    return notes


def _content(
    survey: Survey,
    flows: Floats,
    support: Ints,
    marked: Mapping[str, Mask],
    notes: Mapping[str, Notes],
) -> "Content":
    from edgeflow_cli.figures.layout import MAX_NAMED_NODES, Map
    from edgeflow_cli.figures.report.content import Content, Marks

    network, points = survey.network, survey.points
    left = np.zeros(0, int) if points is None else np.flatnonzero(points.columns["reason"] != "")
    lost = np.zeros((0, 2)) if points is None else points.position[left]
    left, lost = left[np.isfinite(lost).all(axis=1)], lost[np.isfinite(lost).all(axis=1)]
    on_earth = False
    with suppress(EdgeflowError):  # without the gis extra, only longitude and latitude will do
        if survey.nodes.position is not None and survey.crs:
            (survey, lost), on_earth = _on_earth(survey, lost), True
    places, lost = Map.with_points(survey, lost)
    middles, names = (
        places.courses.middles()[0],
        [f"{a} → {b}" for a, b in zip(*network.ends(), strict=True)],
    )
    marks = {
        kind: Marks(middles[links], [f"{kind}: {names[link]}" for link in links], links)
        for kind, mask in marked.items()
        if len(links := np.flatnonzero(mask))
    }
    for kind, (nodes, on, texts) in notes.items():
        marks[kind] = Marks(middles[on] if nodes is None else places.points[nodes], texts, on)
    if points is not None and len(left):
        texts = [f"Row {points.columns['row'][i]}: {points.columns['reason'][i]}" for i in left]
        marks["unmatched"] = Marks(lost, texts)
    if network.n <= MAX_NAMED_NODES:
        marks["nodes"] = Marks(places.points, [str(name)[:20] for name in network.names])
    attributes = {
        header: attribute.values
        for header, attribute in survey.links.attributes.items()
        if not roles.GEOMETRY.matches([header])
    }
    return Content(places.courses, places.lanes, on_earth, names, flows, support, attributes, marks)


def _on_earth(survey: Survey, others: Floats) -> tuple[Survey, Floats]:
    """Both in Web Mercator."""
    position = np.asarray(survey.nodes.position)
    middle = Plane.about(position[np.isfinite(position).all(axis=1)], survey.crs).longitude

    def moved(points: Floats) -> Floats:
        placed, found = np.isfinite(points).all(axis=1), np.full(points.shape, np.nan)
        if (degrees := in_degrees(points[placed], survey.crs)) is None:
            raise EdgeflowError("the coordinates do not fit their CRS.")
        found[placed] = mercator(degrees, middle)
        return found

    if (shapes := survey.links.shapes) is not None:
        shapes = replace(shapes, points=moved(shapes.points))
    return survey.with_links(shapes=shapes).with_nodes(position=moved(position)), moved(others)
