"""Every experiment of the paper, from the built-in configs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import call

import pandas as pd

from edgeflow_cli import progress
from edgeflow_cli.bundled import CONFIGS
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.experiments.curves import Experiment
from edgeflow_cli.experiments.draws import DRAWS, draws_report, draws_sweep
from edgeflow_cli.experiments.exchange import fx_report
from edgeflow_cli.experiments.paper.store import ALL, CITIES, SYNTHETIC
from edgeflow_cli.experiments.snapshot import snapshot_report
from edgeflow_cli.experiments.spectra import spectrum_report, synth_report
from edgeflow_cli.formats.writers.results import Report
from edgeflow_cli.jobs.running.sweep_pool import run_sweeps
from edgeflow_cli.jobs.running.workers import Workers


def reproduce(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Report]:
    """The reports, with their pictures drawn."""
    configs = {name: load_config(CONFIGS / f"{name}.yaml") for name in (*ALL, "oanda")}
    steps = [
        *((synth_report, name) for name in SYNTHETIC),
        *((spectrum_report, name) for name in CITIES),
        *((snapshot_report, name) for name in ("minnesota", "winnipeg", "chicago")),
        (fx_report, "oanda"),
    ]
    tracked = progress.track(steps, "Flows, spectra and rates", len(steps))
    yield from _drawn([make(configs[name]) for make, name in tracked], jobs)

    ssl = [Experiment.of("ssl", configs[name]) for name in ALL]
    active = [Experiment.of("active", configs[name]) for name in SYNTHETIC + CITIES]
    # The curves of random labels are in both experiments, and are run once.
    chosen = [
        replace(each.sweep, plan={k: v for k, v in each.sweep.plan.items() if k != "random"})
        for each in active
    ]
    sweeps = [experiment.sweep for experiment in ssl] + chosen
    curves = run_sweeps(sweeps, "The paper's curves", jobs, scheduler)
    reports = list(map(Experiment.report, ssl, curves))
    random = dict(zip(ALL, curves, strict=False))
    for experiment, own in zip(active, curves[len(ssl) :], strict=True):
        shared = random[experiment.config.name]
        shared = shared[shared["method"].isin(experiment.sweep.plan["random"])]
        reports.append(experiment.report(pd.concat([shared, own], ignore_index=True)))
    yield from _drawn(reports, jobs)

    curves = run_sweeps(list(map(draws_sweep, ssl)), f"{DRAWS} more label draws", jobs, scheduler)
    yield from _drawn(list(map(draws_report, ssl, curves)), jobs)


def _drawn(reports: list[Report], jobs: int | None) -> Iterator[Report]:
    tasks = [(report.extras[".png"],) for report in reports]
    pictures = Workers(jobs, large=True)(call, tasks, "Drawing")
    for report, picture in zip(reports, pictures, strict=True):
        yield replace(report, extras={**report.extras, ".png": partial(bytes, picture)})
