"""`verify` and `plot`, on a copy of the committed results."""

import shutil
from pathlib import Path

import pytest
from support import ROOT, printed

from edgeflow_cli.experiments.paper import plates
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


def test_a_wrong_lambda_fails(results, edgeflow, shared):
    Path("chicago.yaml").write_text("dataset: chicago\nlambda: 0.2\n")
    edgeflow("ssl", "--config", "chicago.yaml")
    assert "chicago, flowssl/random" in edgeflow("verify", status=1).stderr
    assert "| FAILED | 2 |" in (results / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["active.csv", "active.json"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("[]")])
def test_a_missing_result_names_its_command(name, damage, results, edgeflow):
    damage(results / "balerma" / name)
    assert "`edgeflow active --config balerma`" in edgeflow("verify", status=1).stderr


def test_a_partial_sweep_is_not_enough(results, edgeflow, shared):
    edgeflow("ssl", "--config", "chicago", "--ratios", "0.1")
    assert "`edgeflow ssl --config chicago`" in edgeflow("verify", status=1).stderr


def test_plot_draws_everything_without_solving(results, edgeflow, shared, monkeypatch):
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
