"""The paper's eleven figures and one of other label draws, drawn from stored results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from edgeflow_cli.datasets.networks import load
from edgeflow_cli.experiments.paper.store import ALL, CITIES, PLAYLISTS, SYNTHETIC, Store
from edgeflow_cli.experiments.published import published_for
from edgeflow_cli.experiments.snapshot import clustering, map_figure
from edgeflow_cli.figures.bands import bands_figure
from edgeflow_cli.figures.concepts import labels_and_flows_figure, singular_vectors_figure
from edgeflow_cli.figures.curves import curves_figure
from edgeflow_cli.figures.exchange import fair_rates_figure
from edgeflow_cli.figures.snapshots import clusters_figure
from edgeflow_cli.figures.spectra import spectra_figure
from edgeflow_cli.figures.style import render
from edgeflow_cli.formats.writers.output import write_files
from edgeflow_cli.formats.writers.results import MissingResult
from edgeflow_cli.jobs.running.workers import Workers

PRINT_DPI = 300
Names = Sequence[str]


@dataclass(frozen=True)
class Plate:
    stem: str
    caption: str
    datasets: Names
    draw: Callable[[Store, Names], Figure]

    @property
    def title(self) -> str:
        return (
            f"Figure {int(self.stem[3:5])}" if self.stem.startswith("fig") else "Beyond the paper"
        )


def _curves(command: str, store: Store, names: Names) -> Figure:
    results = {name: store.load(command, name) for name in names}
    return curves_figure(
        {name: (r.table, published_for(r.settings.get("dataset"))) for name, r in results.items()}
    )


def _map(store: Store, names: Names) -> Figure:
    stored = store.load("snapshot", names[0])
    return map_figure(load(names[0]), stored.table, stored.summary)


def _spectra(store: Store, names: Names) -> Figure:
    return spectra_figure({name: store.load("spectrum", name).table for name in names})


def _bands(store: Store, names: Names) -> Figure:
    return bands_figure({name: store.load("draws", name).table for name in names})


def _clusters(store: Store, names: Names) -> Figure:
    panels = {}
    for name in names:
        stored = store.load("snapshot", name)
        if "embedding" not in stored.summary:
            raise stored.lacking("the clusters of a bisection")
        panels[name] = clustering(load(name), stored.table, stored.summary)
    return clusters_figure(panels)


def _fair_rates(store: Store, names: Names) -> Figure:
    stored = store.load("fx", names[0])
    if "spread_positions" not in stored.summary:
        raise stored.lacking("the places of the rates in their spreads")
    return fair_rates_figure(np.array(stored.summary["spread_positions"]))


_ssl, _active = partial(_curves, "ssl"), partial(_curves, "active")

# fmt: off
PLATES = [
    Plate("fig01_labels_and_flows", "Learning vertex labels, and learning edge flows.",
          (), lambda *_: labels_and_flows_figure()),
    Plate("fig02_singular_vectors", "Singular vectors of a 7-node, 8-edge graph.",
          (), lambda *_: singular_vectors_figure()),
    Plate("fig03_minnesota", "Synthetic flows on Minnesota's roads; width shows size.",
          ("minnesota",), _map),
    Plate("fig04_synthetic", "Random labels on synthetic flows.", SYNTHETIC, _ssl),
    Plate("fig05_traffic", "Random labels on traffic flows.", CITIES, _ssl),
    Plate("fig06_traffic_spectra", "Traffic spectra against the synthetic profile.",
          CITIES, _spectra),
    Plate("fig07_lastfm", "Random labels on moves between songs and artists.", PLAYLISTS, _ssl),
    Plate("fig08_active_synthetic", "Chosen labels on synthetic flows.", SYNTHETIC, _active),
    Plate("fig09_active_traffic", "Chosen labels on traffic flows.", CITIES, _active),
    Plate("fig10_clusters", "Bisection's clusters at 10 %, in the spectral embedding.",
          ("winnipeg", "chicago"), _clusters),
    Plate("fig11_fair_rates", "Fair exchange rates inside their spreads.", ("oanda",), _fair_rates),
    Plate("draws", "The same curves over 100 other label draws.", ALL, _bands),
]
# fmt: on


def plates_of(name: str) -> list[Plate]:
    """One config's own panels; for a config that the paper lacks, its curves."""
    plates = [plate for plate in PLATES if name in plate.datasets]
    plates = plates or [Plate("ssl", "", (), _ssl), Plate("active", "", (), _active)]
    return [replace(plate, datasets=(name,)) for plate in plates]


def draw_plates(
    store: Store, plates: Sequence[Plate], folder: Path, kinds: Sequence[str], run: Workers
) -> tuple[list[Path], list[str]]:
    """The files written, and a message for each figure whose results are missing."""
    written: list[Path] = []
    missing = []
    for found in run(_pictures, [(store, plate, kinds) for plate in plates], "Drawing"):
        if isinstance(found, str):
            missing.append(found)
        else:
            write_files(files := {folder / name: picture for name, picture in found.items()})
            written += files
    return written, missing


def _pictures(store: Store, plate: Plate, kinds: Sequence[str]) -> dict[str, bytes] | str:
    draw = partial(render, plate.draw, store, plate.datasets, dpi=PRINT_DPI)
    try:
        return {f"{plate.stem}.{kind}": draw(kind=kind) for kind in kinds}
    except MissingResult as error:
        return f"{plate.stem}: {error}"
