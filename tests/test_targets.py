"""The benchmarks' verdicts."""

import runpy

import pytest
from support import ROOT

Targets = runpy.run_path(ROOT / "scripts/measuring.py")["Targets"]


@pytest.mark.parametrize(
    ("what", "value", "status"),
    [
        ("coverage", 0.9, 0),
        ("coverage", 0.98, 0),
        ("coverage", 0.995, 1),
        ("coverage", 0.8, 1),
        ("coverage", float("nan"), 1),
        ("another", 0.98, 1),
    ],
)
def test_a_known_limit_excuses_only_its_own_figure_and_only_so_far(what, value, status):
    targets = Targets({"coverage": 0.99})
    targets.between(what, value, 0.85, 0.95)
    assert targets.status == status
