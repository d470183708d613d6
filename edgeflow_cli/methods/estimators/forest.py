"""Extra trees whose guess at a measured edge never uses that edge's own site."""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.physics.sizes import standardised
from edgeflow_cli.model.arrays import Floats, Ints

_TREES = 120
_LEFT_OUT = 3  # each tree is blind to one site in this many
_MAX_SAMPLES = 10_000  # per tree


def forest(inputs: Floats, evidence: Evidence, groups: Ints) -> Floats:
    """A guess for every edge. Edges with the same number in `groups` are left out together."""
    from sklearn.tree import ExtraTreeRegressor  # slow to import, and seldom needed

    edges, rng = np.flatnonzero(evidence.measured), np.random.default_rng(0)
    group = np.unique(groups[edges], return_inverse=True)[1]
    table = np.ascontiguousarray(standardised(inputs), dtype=np.float32)
    total, blind = np.zeros(len(inputs)), np.zeros(len(edges))
    for number in range(_TREES):
        if number % _LEFT_OUT == 0:
            fold = (rng.permutation(group.max() + 1) % _LEFT_OUT)[group]
        hidden = fold == number % _LEFT_OUT
        shown = rng.permutation(edges[~hidden] if not hidden.all() else edges)[:_MAX_SAMPLES]
        tree = ExtraTreeRegressor(min_samples_leaf=3, max_features=0.5, random_state=number)
        tree.fit(table[shown], evidence.readings[shown], check_input=False)
        total += (guess := tree.predict(table, check_input=False))
        blind += guess[edges] * hidden
    total[edges] = blind * _LEFT_OUT
    return total / _TREES
