"""`verify` and `plot`, on a copy of the committed results."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, printed, write

from edgeflow_cli.experiments.paper import plates
from edgeflow_cli.experiments.paper.store import CITIES, SYNTHETIC
from edgeflow_cli.experiments.published import quoted_curves
from edgeflow_cli.formats.writers.output import csv_bytes
from edgeflow_cli.methods.linalg.workspace import Workspace


@pytest.fixture
def results():
    return Path(
        shutil.copytree(ROOT / "results", "results", ignore=shutil.ignore_patterns("*.png"))
    )


def test_the_committed_results_pass(results, edgeflow):
    table = printed(edgeflow("verify", "--out", "-"))
    curves = table[table["claim"].str.contains("Δρ")]
    assert curves["verdict"].value_counts().to_dict() == {
        "statistical match": 24,
        "exact match": 18,
    }


def swapped(results, selection):
    """Puts the curves of random labels in place of this selection's."""
    for name in CITIES + SYNTHETIC:
        table = pd.read_csv(path := results / name / "active.csv")
        random = table.query("method == 'flowssl' and selection == 'random'")
        table = pd.concat(
            [table.query("selection != @selection"), random.assign(selection=selection)]
        )
        content, about = csv_bytes(table), json.loads(path.with_suffix(".json").read_text())
        path.write_bytes(content)
        about["csv_sha256"] = hashlib.sha256(content).hexdigest()
        path.with_suffix(".json").write_text(json.dumps(about))


@pytest.mark.parametrize("whole", [False, True], ids=["quoted", "whole"])
@pytest.mark.parametrize(
    ("selection", "alike"), [("rrqr", {"balerma"}), ("rb", {"minnesota", "powergrid"})]
)
def test_random_labels_do_not_pass_for_chosen_ones(
    selection, alike, whole, results, edgeflow, request
):
    published, flags = quoted_curves(), []
    if whole:
        flags = [
            "--reference",
            request.getfixturevalue("shared") / "reference/published_curves.csv",
        ]
        published = pd.read_csv(flags[1])
    swapped(results, selection)
    rows = printed(edgeflow("verify", *flags, "--out", "-", status=1)).set_index("claim")
    curves = dict(iter(published.query("method == 'flowssl'").groupby(["dataset", "selection"])))
    for name in CITIES + SYNTHETIC:
        row = rows.loc[f"{name}, flowssl/{selection}: mean |Δρ|"]
        random, chosen = curves[name, "random"], curves[name, selection]
        apart = np.abs(
            np.interp(chosen["labeled"], random["labeled"], random["rho"]) - chosen["rho"]
        )
        if name in alike:  # in the authors' own curves, so nothing could tell them apart
            assert apart.mean() <= float(row["tolerance"].removeprefix("≤ ")), name
        else:
            assert row["verdict"] == "FAILED", name


def test_rates_that_only_a_clip_keeps_in_their_spreads_fail(results, edgeflow):
    quotes = "base,quote,bid,ask\nCAD,EUR,1,1.001\nEUR,JPY,1,1.001\nJPY,CAD,1.01,1.011\n"
    write("quotes.csv", quotes)
    write("oanda.yaml", "file: quotes.csv\nfx: {round_trip: [CAD, EUR, JPY]}\n")
    edgeflow("fx", "--config", "oanda.yaml")
    assert "fair rates lie inside the spread" in edgeflow("verify", status=1).stderr


def test_another_machine_writes_the_same_results(results, papers_data):
    """OpenBLAS's oldest kernels round differently, as another processor's would."""
    command = [sys.executable, "-m", "edgeflow_cli", "ssl", "--config", "chicago", "--out", "there"]
    subprocess.run(command, env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}, check=True)
    assert Path("there/ssl.csv").read_text() == (results / "chicago/ssl.csv").read_text()
    there, here = (
        json.loads(Path(p, "ssl.json").read_text()) for p in ("there", "results/chicago")
    )
    assert there["summary"] == here["summary"]


def test_a_wrong_lambda_fails(results, edgeflow, papers_data):
    Path("chicago.yaml").write_text("dataset: chicago\nlambda: 0.2\n")
    edgeflow("ssl", "--config", "chicago.yaml")
    assert "chicago, flowssl/random" in edgeflow("verify", status=1).stderr
    assert "| FAILED | 2 |" in (results / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["active.csv", "active.json"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("[]")])
def test_a_missing_result_names_its_command(name, damage, results, edgeflow):
    damage(results / "balerma" / name)
    assert "`edgeflow active --config balerma`" in edgeflow("verify", status=1).stderr


def test_a_partial_sweep_is_not_enough(results, edgeflow, papers_data):
    edgeflow("ssl", "--config", "chicago", "--ratios", "0.1")
    assert "`edgeflow ssl --config chicago`" in edgeflow("verify", status=1).stderr


def test_plot_draws_everything_without_solving(results, edgeflow, papers_data, monkeypatch):
    def forbid_real_networks(workspace, network, start=Workspace.__init__):
        assert network.m < 20
        start(workspace, network)

    monkeypatch.setattr(Workspace, "__init__", forbid_real_networks)
    monkeypatch.setattr(plates, "PRINT_DPI", 40)
    edgeflow("plot")
    drawn = sorted(path.name[:5] for path in (results / "figures").glob("fig*.png"))
    assert drawn == [f"fig{number:02}" for number in range(1, 12)]


def test_plot_for_one_config_in_vector_formats(results, edgeflow):
    edgeflow("plot", "--config", "oanda", "--format", "pdf,svg")
    assert (results / "oanda/figures/fig11_fair_rates.pdf").read_bytes().startswith(b"%PDF")
    assert b"<svg" in (results / "oanda/figures/fig11_fair_rates.svg").read_bytes()


def test_plot_names_what_is_missing(edgeflow):
    assert "`edgeflow fx --config oanda`" in edgeflow("plot", status=1).stderr
