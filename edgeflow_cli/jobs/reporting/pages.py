"""What the reports of `infer` and `place` say and show."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import EdgeflowError, EdgeflowWarning, amount, plural
from edgeflow_cli.figures.report.content import MAX_LINKS, Content, Marks, Pressures, Times
from edgeflow_cli.figures.report.page import report_page
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.projection import Plane, in_degrees
from edgeflow_cli.jobs.reporting import sentences
from edgeflow_cli.jobs.reporting.result import Result
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import estimator
from edgeflow_cli.methods.series.history import Checks
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.geography import mercator
from edgeflow_cli.model.support import SUPPORTS, Support, support_of
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.model.timeline import Timeline
from edgeflow_cli.process import muted

_ENDS = ["flow", "lower", "upper"]


Notes = tuple[Ints | None, Ints | None, list[str]]  # nodes, links or both, and a text for each


def infer_page(
    survey: Survey, timeline: Timeline | None, checks: Checks | None, result: Result
) -> bytes:
    table, links = result.table, result.table if result.means is None else result.means
    ours = result.summary["method"] == "auto"  # otherwise `support` and `suspect` are the user's
    faults = np.zeros(len(links))
    if ours:
        faults = 1.0 * links["suspect" if timeline is None else "suspect_readings"].to_numpy()
    flows = links[_ENDS].to_numpy().T
    support = _support(links, ours, (faults > 0) & (timeline is None))
    notes = _at_nodes(survey, result.summary) | _suspects(survey, faults, timeline, checks)
    content = _content(survey, flows, support, links["measured"].to_numpy(), notes)
    content = replace(content, checks=checks, turns=_turns(survey, result.turns))
    content = replace(content, unit=result.summary.get("unit", ""))
    times = len(timeline or [0])
    if timeline is not None:
        support = _support(table, ours, table["suspect"].to_numpy() if ours else False)
        grids = table[_ENDS].to_numpy().T.reshape(3, -1, times)
        content = replace(content, times=Times(timeline, grids, support.reshape(-1, times)))
    if (found := result.pressures) is not None:
        grids = found[["pressure", "lower", "upper"]].to_numpy().T.reshape(3, -1, times)
        read = found["measured"].to_numpy().reshape(-1, times)
        content = replace(content, pressures=Pressures(survey.network, grids, read))
    said = {
        "Model": sentences.model(result.summary),
        "How well it predicts": sentences.check(result.summary),
    }
    title, figures = f"Flows on {result._run.name}", sentences.headlines(result.summary)
    return report_page(title, figures, _around(survey, result, said), content)


def _suspects(
    survey: Survey, faults: Floats, timeline: Timeline | None, checks: Checks | None
) -> dict[str, Notes]:
    """The worst first. `faults` counts each link's suspect readings."""
    if not len(links := np.flatnonzero(faults)):
        return {}
    badness, texts = faults[links], [plural(int(n), "suspect reading") for n in faults[links]]
    if timeline is None and checks is not None:
        read, expected = (values[np.isin(checks.link, links)] for values in checks[2:])
        badness = np.abs(read - expected)
        texts = [
            f"reads {amount(a)}, not about {amount(b)}" for a, b in zip(read, expected, strict=True)
        ]
    order, (source, target) = np.argsort(-badness, kind="stable"), survey.network.ends()
    texts = [f"{source[links[i]]} → {target[links[i]]}: {texts[i]}" for i in order]
    return {"suspect": (None, links[order], texts)}


def _turns(survey: Survey, turns: pd.DataFrame | None) -> dict[int, list[tuple[str, str]]]:
    """For each link, a heading and a figure for each way on from it."""
    found: dict[int, list[tuple[str, str]]] = {}
    if turns is None:
        return found
    links = pd.DataFrame(dict(zip(("source", "via"), survey.network.ends(), strict=True)))
    links = links.assign(from_link=survey.links.id, link=links.index)
    for turn in turns.merge(links).to_dict("records"):
        doubt = (
            "measured"
            if turn["measured"]
            else f"{amount(turn['lower'])} to {amount(turn['upper'])}"
        )
        found.setdefault(turn["link"], []).append(
            (f"on to {turn['target']}", f"{amount(turn['flow'])} ({doubt})")
        )
    return found


def place_page(
    survey: Survey,
    rows: Ints | None,
    nodes: Ints | None,
    measured: Mask,
    curve: Any,
    result: Result,
) -> bytes:
    """The sites are on links of these `rows`, or at these `nodes`, or both."""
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
    content = _content(survey, flows, support, measured, {"sites": (nodes, rows, texts)})
    content = replace(content, unit=summary.get("unit", ""))
    if rows is not None:
        plan = np.full(survey.network.m, "", dtype=object)
        plan[rows] = texts
        content = replace(content, attributes={"proposed": plan, **content.attributes})
    said = {
        "The plan": sentences.plan(summary),
        "Model": sentences.model(summary) + sentences.check(summary),
    }
    title = f"Where to measure next on {result._run.name}"
    return report_page(
        title, sentences.headlines(summary), _around(survey, result, said), content, curve
    )


def _around(survey: Survey, result: Result, said: dict[str, list[str]]) -> dict[str, list[str]]:
    """The page is for sending on, so files go by name alone."""
    run, cautions = result._run, list(result._run.warnings)
    for path in sorted(run.inputs, key=len, reverse=True):
        cautions = [text.replace(path, Path(path).name) for text in cautions]
    read = sentences.read(result.summary, [Path(path).name for path in run.inputs])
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
    measured: Mask,
    notes: Mapping[str, Notes],
) -> Content:
    from edgeflow_cli.figures.layout import MAX_NAMED_NODES, Map

    network, points = survey.network, survey.points
    left = np.zeros(0, int) if points is None else np.flatnonzero(points.columns["reason"] != "")
    lost = np.zeros((0, 2)) if points is None else points.position[left]
    left, lost = left[np.isfinite(lost).all(axis=1)], lost[np.isfinite(lost).all(axis=1)]
    on_earth = False
    with suppress(EdgeflowError):  # without the gis extra, only longitude and latitude will do
        if survey.nodes.position is not None and survey.crs:
            (survey, lost), on_earth = _on_earth(survey, lost), True
    places, lost = Map.with_points(survey, lost)
    middles = places.courses.middles()[0]
    names = [f"{a} → {b}" for a, b in zip(*network.ends(), strict=True)]
    read = np.flatnonzero(measured)
    marks = {"sensors": Marks(middles[read], [""] * len(read), read)} if len(read) else {}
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
