"""Errors and coverage on hidden links of seeded networks.

Each bar is a few per cent above what was measured, so that a part of the model cannot go missing,
nor a reading leak into its own prediction, unnoticed.
"""

import numpy as np
import pandas as pd
import pytest
from simulated import bare, pipes, roads

pytestmark = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")


def scores(networks, **how):
    """The relative error, the coverage, the error that `infer` claims, and the intervals' width."""
    rows = []
    for network in networks:
        found, truth, hidden = network.infer(**how), network.truth, network.hidden
        flow, lower, upper = found.table[["flow", "lower", "upper"]].to_numpy()[hidden].T
        size, claimed = np.abs(truth[hidden]).sum(), found.summary["fitted"]["held_out"]
        rows.append(
            {
                "error": np.abs(flow - truth[hidden]).sum() / size,
                "coverage": np.mean((lower <= truth[hidden]) & (truth[hidden] <= upper)),
                "claimed": claimed["relative_error"],
                "width": (upper - lower).sum() / size,
            }
        )
    return pd.DataFrame(rows).mean()


WORK = {
    "roads": (roads, {}, 0.24, 0.96),
    "sparse roads": (lambda seed: roads(seed, 0.05), {}, 0.385, 1.66),
    "roads without routes": (roads, {"physics": "none", "features": "speed,lanes"}, 0.325, 1.27),
    "pipes": (pipes, {}, 0.139, 0.73),
    "pipes without their model": (lambda seed: pipes(seed, 0.3), {"physics": "none"}, 0.735, 3.58),
    "bare": (bare, {}, 0.68, 3.42),
}


@pytest.mark.parametrize("name", WORK)
def test_error_and_coverage(name):
    make, how, error, width = WORK[name]
    found = scores(map(make, range(1, 7)), **how)
    assert found["error"] < error
    assert found["width"] < width
    assert 0.85 < found["coverage"] < 0.95
    assert found["claimed"] > 0.85 * found["error"]
