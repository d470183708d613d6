"""Networks as the paper's experiments see them, and those experiments on any method."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from edgeflow_cli.api.arguments import checked_count, checked_flow, public, workspace_of
from edgeflow_cli.errors import InputError
from edgeflow_cli.jobs.running.method_names import Several, choose_several, listed
from edgeflow_cli.jobs.running.sweep import MAX_TRIALS, PAPER_METHODS, PAPER_RATIOS, Sweep
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.methods.problem import Settings, checked_seed
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network


class Loaded(NamedTuple):
    network: Network
    flow: Floats


@public
def load(
    name_or_path: Any,
    *,
    counts: Any = None,
    net: bool = False,
    column: Any = (),
    missing: str | Sequence[str | float] = (),
    date_order: str | None = None,
    step: str | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    flow_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Loaded:
    """Read a network and its flow, the f of the paper's equation 1.

    The paper's datasets come with its own orientation and order of edges, and are fetched if need
    be. Four of them have no flows; for those, the paper uses `synthetic_flow(network)`.

    Args:
        name_or_path: A dataset's name, or anything that `infer` takes as a network. Edge r is
            then row r. The other arguments are `infer`'s too.

    Returns:
        A named tuple of `network` and `flow`, of shape (m,) with NaN where unmeasured.

    >>> network, flow = load([("a", "b", 5.0), ("b", "c", None)])
    >>> list(network.names), flow.tolist()
    (['a', 'b', 'c'], [5.0, nan])
    """
    options = dict(locals())
    survey = Inputs(options.pop("name_or_path"), **options).load()
    network = survey.network
    return Loaded(Network(tuple(network.names), network.tail, network.head), survey.flow)


@public
def sweep(
    network: Network | Any,
    flow: ArrayLike | None = None,
    methods: Several = PAPER_METHODS,
    *,
    selections: Several = "random",
    ratios: float | Iterable[float] = PAPER_RATIOS,
    trials: int = 1,
    seed: int = 0,
    regularization: float | None = None,
    solver: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run the experiment of the paper's sections 3 and 4, as `edgeflow ssl` does.

    At each ratio r, a selection labels ⌈r·m⌉ edges, and each method fills in the rest. The score is
    Pearson's ρ between its estimate (equation 6, for FlowSSL) and the true flow.

    Args:
        network: A Network, what `load` gives, or anything that `load` takes.
        flow: Shape (m,): the true flow, with no NaN. By default, the one that `load` gives.
        methods: Names, functions `f(network, flow) -> flow`, or a dict of functions by name.
            A function sees NaN on the hidden edges.
        selections: Names, or functions `f(network, flow, budget) -> indices`. A function is called
            once a trial, with every flow hidden, and its first picks serve the lower ratios.
        ratios: Shares of the edges to label; by default the paper's 0.01, 0.02 … 0.95.
        trials: Label draws. Trial 0 of "random" is the authors' own, and the rest follow `seed`.
        seed: Of those draws, and of ties and k-means.
        regularization: FlowSSL's λ; 0.1 by default.
        solver: FlowSSL's: "auto", or the paper's "lsqr".
        jobs: Processes; by default every core, if there is enough work.
        scheduler: The address of a Dask cluster to run on.

    Returns:
        A row for each method, selection, trial and ratio. `rho` is over all edges, as in the
        paper, and `rho_unlabeled` over the hidden ones.

    >>> ring = Network.from_edges([0, 1, 2, 3], [1, 2, 3, 0])
    >>> def mean(network, flow):
    ...     return np.full(network.m, np.nanmean(flow))
    >>> sweep(ring, [5, 5, 5, 5], ["zerofill", mean], ratios=[0.25])[["method", "rel_l2"]].round(2)
         method  rel_l2
    0  zerofill    0.87
    1      mean    0.00
    """
    from edgeflow_cli.jobs.running.sweep_pool import run_sweeps  # slow to import

    label = network if isinstance(network, str) else "network"
    if not isinstance(network, Network):
        network, loaded = network if isinstance(network, Loaded) else load(network)
        flow = loaded if flow is None else flow
    if flow is None or np.isnan(checked_flow(workspace_of(network).network, flow)).all():
        raise InputError("sweep needs the true flow. Pass `flow`, such as synthetic_flow(network).")
    plan = dict.fromkeys(
        choose_several("selection", selections, SELECTORS) or ["random"],
        choose_several("method", methods, ESTIMATORS) or PAPER_METHODS,
    )
    experiment = Sweep(
        label,
        network,
        checked_flow(network, flow, complete=True),
        plan,
        _checked_ratios(ratios),
        Settings.of(regularization, solver),
        checked_count("trials", trials, 1, MAX_TRIALS),
        checked_seed(seed),
    )
    return run_sweeps([experiment], "Sweeping", jobs, scheduler)[0]


def _checked_ratios(given: Any) -> list[float]:
    try:
        ratios = sorted(
            set(map(float, [given] if isinstance(given, float | int) else listed(given)))
        )
    except (TypeError, ValueError):
        ratios = []
    if not ratios or not all(0 <= ratio <= 1 for ratio in ratios):
        raise InputError(
            f"ratios cannot be {given!r}. Give shares from 0 to 1, such as [0.1, 0.4]."
        )
    return ratios
