"""What users run, timed beside the same command in a release. Part of `make bench`."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from gallery import hide, road_like
from measuring import EDGEFLOW, Targets, run_measured, write_links

from edgeflow_cli.bundled import DATA
from edgeflow_cli.datasets.networks import load
from edgeflow_cli.formats.writers.output import csv_bytes
from edgeflow_cli.jobs.reporting.link_results import link_table
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.flows.spectrum import filtered_noise
from edgeflow_cli.methods.sites import sites
from edgeflow_cli.model.arrays import Floats, Mask

FIRST, LATEST = "1a96733", "eb6a477"
Run = Callable[..., tuple[float, float]]  # runs edgeflow, and gives its seconds and megabytes


@contextmanager
def both_versions(release: str = FIRST) -> Iterator[tuple[Path, Run, Run]]:
    """A scratch folder, the release, and this checkout, each with its loops compiled already."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        archive = subprocess.check_output(["git", "archive", release], cwd=DATA.parent)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "release", filter="data")
        start = f"import sys; sys.path.insert(0, {str(folder / 'release')!r})"
        old = sys.executable, "-c", f"{start}; from edgeflow_cli.cli import main; main()"
        versions = partial(run_measured, *old), partial(run_measured, *EDGEFLOW)
        for run in versions[1:] if release == FIRST else versions:  # the first compiles nothing
            run("infer", "roanoke", "--nonnegative", "--out", "-")
        yield folder, *versions


def held_out_rmse(folder: Path, truth: Floats, hidden: Mask) -> float:
    flow = pd.read_csv(folder / "infer.csv")["flow"].to_numpy()
    return float(np.sqrt(np.mean((flow - truth)[hidden] ** 2)))


def infer(targets: Targets) -> None:
    network = road_like(100_000)
    readings = hide(truth := filtered_noise(network, 0.02, 0.1, seed=0), 0.4)
    seconds, errors = [], []
    with both_versions() as (folder, *versions):
        links = write_links(folder / "links.csv", network, readings)
        for run in versions:
            seconds.append(min(run("infer", links, "--out", folder)[0] for _ in range(2)))
            errors.append(held_out_rmse(folder, truth, np.isnan(readings)))
    targets.at_least("`infer`, 100,000 links: speed-up", seconds[0] / seconds[1], 3, aim=10)
    targets.at_most("`infer`, 100,000 links: RMSE over the release's", errors[1] / errors[0], 1.01)


def _best(versions: Sequence[Run], *arguments: Any, tries: int) -> Floats:
    """Each version's least seconds and megabytes. They take turns, so that both meet any load."""
    return np.min([[run(*arguments) for run in versions] for _ in range(tries)], axis=0)


def latest(targets: Targets) -> None:
    with both_versions(LATEST) as (folder, *versions):
        old, new = _best(versions, "infer", "roanoke", "--nonnegative", "--out", folder, tries=5)
        targets.at_most(f"`infer`, Roanoke: time over {LATEST}'s", new[0] / old[0], 1, aim=0.5)
        for edges, bars in (100_000, (1, 0.5)), (1_000_000, (1.25,)):
            network, errors = road_like(edges), []
            readings = hide(truth := filtered_noise(network, 0.02, 0.1, seed=0), 0.4)
            infer = "infer", write_links(folder / "links.csv", network, readings), "--out", folder
            for run in versions:
                run(*infer)
                errors.append(held_out_rmse(folder, truth, np.isnan(readings)))
            old, new = _best(versions, *infer, tries=2)
            what = f"`infer`, {edges:,} links"
            targets.at_most(f"{what}: time over {LATEST}'s", new[0] / old[0], *bars)
            targets.at_most(f"{what}: memory over {LATEST}'s", new[1] / old[1], 1.25)
            targets.at_most(f"its RMSE over {LATEST}'s", errors[1] / errors[0], 1.01)


def evaluate(targets: Targets) -> None:
    """The release hides one direction of a count at a time, so its own scores flatter it.

    Accuracy is therefore that of `infer`, by both, with the same fifth of the sites hidden.
    """
    with both_versions() as (folder, *versions):
        for name in "roanoke", "la-traffic":
            survey, links, nodes = load(name), folder / "links.csv", folder / "nodes.csv"
            x, y = np.transpose(np.asarray(survey.nodes.position))
            nodes.write_bytes(
                csv_bytes(pd.DataFrame({"node": survey.network.names, "x": x, "y": y}))
            )
            flags = links, "--nodes", nodes, "--nonnegative", "--features", "all", "--out", folder
            links.write_bytes(csv_bytes(link_table(survey, {"flow": survey.flow})))
            old, new = (run("evaluate", *flags, "--methods", "auto")[0] for run in versions)
            targets.at_least(f"`evaluate`, {name}: speed-up", old / new, 3, aim=10)

            site = sites(survey.network, Evidence.of(survey))
            hidden = np.random.default_rng(0).random(site.max() + 1)[site] < 0.2
            shown = np.where(hidden, np.nan, survey.flow)
            links.write_bytes(csv_bytes(link_table(survey, {"flow": shown})))
            errors = []
            for run in versions:
                run("infer", *flags)
                errors.append(held_out_rmse(folder, survey.flow, hidden & ~np.isnan(survey.flow)))
            targets.at_most(f"{name}: RMSE over the release's", errors[1] / errors[0], 1.01)


def reproduce(targets: Targets) -> None:
    def afresh(run: Run, *arguments: Any) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as cache:
            return run(*arguments, EDGEFLOW_DATA=cache)

    with both_versions(LATEST) as (folder, *versions):
        runs = [partial(afresh, run) for run in versions]
        old, new = _best(runs, "reproduce", "--results", folder / "results", tries=2)
    what = f"`reproduce` from an empty cache: time over {LATEST}'s"
    targets.at_most(what, new[0] / old[0], 0.8, aim=0.5)
