"""`infer` with times: every link at every time, and its mean over the period."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import plural, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.jobs.reporting.cautions import unbalanced_junctions, warn_of_wrong_model
from edgeflow_cli.jobs.reporting.link_results import (
    as_frame,
    extra_draws,
    link_result,
    link_table,
    node_balances,
    turn_table,
)
from edgeflow_cli.jobs.reporting.pages import infer_page
from edgeflow_cli.jobs.reporting.pressures import pressure_tables
from edgeflow_cli.jobs.reporting.result import Result, drawn_by
from edgeflow_cli.jobs.running.workers import Workers
from edgeflow_cli.jobs.surveying.numbering import Numbering
from edgeflow_cli.jobs.surveying.series import SeriesView
from edgeflow_cli.methods.engine.calibration import REACH
from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import Method
from edgeflow_cli.methods.series.history import Series
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.support import SUPPORTS, Support, support_of, tally
from edgeflow_cli.model.survey import Survey

_PICTURED = 6


def infer_series(survey: Survey, method: Method, settings: Settings, run: Workers) -> Result:
    assert survey.timeline is not None
    series = SeriesView.of(survey, method).fill(method, settings, run=run)
    readings, filled, period = survey.grid(), series.filled, survey.over_period()
    measured, evidence = ~np.isnan(readings), Evidence.of(period)
    suspect = np.zeros_like(measured) if series.suspect is None else series.suspect
    _allow_for_errors(survey, series, measured & ~suspect)
    flow, lower, upper = filled.means()
    means = {"flow": flow, "measured": measured.any(axis=0), "lower": lower, "upper": upper}
    means |= {"readings": measured.sum(axis=0), "suspect_readings": suspect.sum(axis=0)}

    shown = _typical(flow, measured, suspect)
    names = [" → ".join(map(str, ends)) for ends in np.transpose(survey.network.ends())[shown]]
    grids = (
        grid[:, shown] for grid in (readings, filled.flow, filled.lower, filled.upper, suspect)
    )
    draw = drawn_by("series.series_figure", survey.timeline, names, *grids)

    grids_out = {"flow": filled.flow, "measured": measured}
    grids_out |= {"lower": filled.lower, "upper": filled.upper}
    summary: dict[str, Any] = {
        "method": str(method),
        "times": len(survey.timeline),
        "measured": int(measured.sum()),
        "counted_links": int(measured.any(axis=0).sum()),
        "unreached": int(evidence.unreached(survey.network).sum()),
        "suspect": int(suspect.sum()),
        "fitted": series.fitted,
    }
    if method == "auto":
        support = support_of(measured, series.determined, series.extrapolated)
        summary |= {"physics": survey.physics} | tally(support)
        weakest = np.where(measured.any(axis=0), Support.MEASURED, support.max(axis=0))
        means["support"] = SUPPORTS[weakest]
        grids_out |= {"suspect": suspect, "support": SUPPORTS[support]}
        grids_out["repaired"] = np.where(suspect, filled.flow, np.nan)
        warn_of_wrong_model(period, series.fitted)
        _warn_of_faults(survey, suspect, np.abs(readings[suspect] - filled.flow[suspect]))
        for grid in filled.flow, filled.lower, filled.upper:
            grid[suspect] = readings[suspect]
        if evidence.injection is not None:
            read = replace(evidence, readings=np.where(evidence.measured, flow, np.nan))
            summary["unbalanced"] = unbalanced_junctions(period, read.showing(~evidence.sharing))
    tables = {"means": link_table(period, means)}
    tables["nodes"] = node_balances(period, evidence, flow)
    summary |= extra_draws(period, tables["nodes"]) if method == "auto" else {}
    if survey.points is not None:
        tables["counts"] = pd.DataFrame(survey.points.columns)
    if survey.turns and method == "auto":
        usual = Numbering.canonical(period)
        if turns := usual.restore(auto(usual.workspace, usual.evidence, settings)).turns:
            tables["turns"] = turn_table(period, turns)
    tables |= pressure_tables(survey, None if series.pressures is None else series.pressures.ends)
    result = link_result(period, tables["means"], summary, draw, **tables)
    page = partial(infer_page, period, survey.timeline, series.checks)
    return replace(result, table=_long_table(survey, grids_out), _page=page)


def _allow_for_errors(survey: Survey, series: Series, read: Mask) -> None:
    if series.suspect is None or np.isnan(survey.readings.error).all():
        return
    errors = survey.readings.unrolled(len(read)).error_by_link()
    reach, filled = REACH * np.nan_to_num(np.reshape(errors, read.shape)) * read, series.filled  # type: ignore[arg-type]
    filled.lower[:], filled.upper[:] = filled.lower - reach, filled.upper + reach
    if survey.links.bounds is not None:
        filled.lower[:] = np.minimum(
            np.maximum(filled.lower, survey.links.bounds[:, 0]), filled.flow
        )


def _long_table(survey: Survey, grids: dict[str, Any]) -> pd.DataFrame:
    """Link by link. Of the input's columns it repeats only those that tell links apart."""
    assert survey.timeline is not None
    times, attributes = survey.timeline.labels, survey.links.attributes
    source, target = (np.repeat(end, len(times)) for end in survey.network.ends())
    columns = {"source": source, "target": target}
    for name in list(grids):
        columns[name] = grids.pop(name).T.ravel()
    repaired = {"repaired": columns.pop("repaired")} if "repaired" in columns else {}
    columns |= {"time": np.tile(times, survey.network.m)} | repaired
    for header in roles.LINK_ID.matches(attributes) + roles.KEY.matches(attributes):
        columns[header] = np.repeat(attributes[header].values, len(times))
    return as_frame(columns)


def _typical(means: Floats, measured: Mask, suspect: Mask) -> Ints:
    """Links with gaps, from large to middling; the most suspect; and the largest never counted."""
    by_size, counted = np.argsort(-np.abs(means), kind="stable"), measured.sum(axis=0) > 0
    gappy = by_size[(counted & ~measured.all(axis=0))[by_size]]
    others = [
        *[suspect.sum(axis=0).argmax()] * bool(suspect.any()),
        *by_size[~counted[by_size]][:1],
    ]
    spread = gappy[:: max(len(gappy) // (_PICTURED + 2), 1)][: _PICTURED - len(others)]
    return pd.unique(np.array([*spread, *others, *by_size[:_PICTURED]]))[:_PICTURED]


def _warn_of_faults(survey: Survey, suspect: Mask, repairs: Floats) -> None:
    if survey.timeline is not None and suspect.any():
        links = suspect.nonzero()[1]
        link = links[np.bincount(links, repairs)[links].argmax()]
        time, readings = suspect[:, link].argmax(), survey.readings
        row = (
            (abs(readings.terms)[:, [link]].toarray()[:, 0] > 0) & (readings.time == time)
        ).argmax()
        source, target = (end[link] for end in survey.network.ends())
        sensor = readings.sensor[row] or (
            survey.links.id[link] if survey.links.id is not None else "the sensor"
        )
        warn(
            f"{readings.place.of(row)}: {plural(int(suspect.sum()), 'reading')} on "
            f"{plural(int(suspect.any(axis=0).sum()), 'link')} "
            f"may be from a stuck, dead or spiking sensor. The worst is {sensor} on "
            f"{source} → {target}, from {survey.timeline.labels[time]}. Such readings are marked "
            "suspect, and the means use their `repaired` flows."
        )
