"""Every experiment of the paper, from the built-in configs."""

from collections.abc import Iterator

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
from edgeflow_cli.jobs.runner import run_sweeps


def reproduce(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Report]:
    configs = {name: load_config(CONFIGS / f"{name}.yaml") for name in (*ALL, "oanda")}
    steps = [
        *((synth_report, name) for name in SYNTHETIC),
        *((spectrum_report, name) for name in CITIES),
        *((snapshot_report, name) for name in ("minnesota", "winnipeg", "chicago")),
        (fx_report, "oanda"),
    ]
    for make, name in progress.track(steps, "Flows, spectra and rates", len(steps)):
        yield make(configs[name])
    ssl = [Experiment.of("ssl", configs[name]) for name in ALL]
    both = ssl + [Experiment.of("active", configs[name]) for name in SYNTHETIC + CITIES]
    curves = run_sweeps(
        [experiment.sweep for experiment in both], "The paper's curves", jobs, scheduler
    )
    yield from map(Experiment.report, both, curves)
    curves = run_sweeps(list(map(draws_sweep, ssl)), f"{DRAWS} more label draws", jobs, scheduler)
    yield from map(draws_report, ssl, curves)
