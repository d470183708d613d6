"""A new physics is one module, such as the top of this one, and one line in the registry."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import printed

from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.physics import balance, registry
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.methods.tuning import Level


def attach(survey):
    kept = survey.links.attributes.get("kept")
    return kept and survey.with_links(conductance=kept.as_numbers())


def priors(workspace, evidence):
    """Canals, each of which delivers only the share that it keeps. The rest seeps away."""
    network, each = workspace.network, np.arange(workspace.network.m)
    leaving, arriving = (
        sparse.csr_array((shares, (end, each)), (network.n, network.m))
        for shares, end in [
            (1.0 + 0 * each, network.tail),
            (evidence.model.conductance, network.head),
        ]
    )
    ends = Component("ends", evidence.ends(network), Level(10.0))
    return [
        Prior(
            "canals",
            columns=np.zeros((network.m, 1)),
            laws=leaving - arriving,
            targets=balance.injections(network, evidence, np.zeros((network.n, 1))),
            errors=[Component("size", np.ones(network.m), Level(1.0, 1.5))],
            slack=balance.slack(network, evidence, ends),
        )
    ]


CANALS = Physics("canals", "canals", "canals, which seep", "a `kept` column", attach, priors)


@pytest.fixture(autouse=True)
def one_line(monkeypatch):
    monkeypatch.setattr(registry, "PHYSICS", [CANALS, *registry.PHYSICS])
    links = pd.DataFrame({"source": [*"abbd"], "target": [*"bcde"], "flow": [100, 30, None, None]})
    links.assign(kept=[0.9, 1, 0.5, 1]).to_csv("canals.csv", index=False)
    links.to_csv("plain.csv", index=False)


def test_every_job_uses_it(edgeflow):
    table = printed(edgeflow("infer", "canals.csv", "--out", "-"))
    assert table["flow"].tolist() == pytest.approx([100, 30, 60, 30], rel=1e-3)
    for command in "infer", "evaluate", "place --budget 1":
        assert "Physics: canals, which seep." in edgeflow(*command.split(), "canals.csv").stdout


def test_it_is_asked_for_and_refused_by_name(edgeflow):
    assert "Physics: none" in edgeflow("infer", "plain.csv").stdout
    run = edgeflow("infer", "plain.csv", "--physics", "canals", status=2)
    assert "--physics canals needs a `kept` column" in run.stderr
