"""Errors that are the same at every time, such as a pipe's roughness or a logger's offset.

Readings see only a few combinations of them. Those become patterns whose weights all times share,
so each time is solved on its own and adds to one small information matrix.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.posterior import Posterior
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Rows
from edgeflow_cli.methods.tuning import Level
from edgeflow_cli.model.arrays import Floats

Bases = Mapping[str, Floats]  # for each steady component, the combinations of its errors

_MOST_PATTERNS = 60  # of one component
_FAINT = 0.03  # a signal over its noise, below which a combination is not worth a pattern


def tempered(prior: Prior) -> Prior:
    """One time's errors are much like the next's, so their readings say less than they seem to."""

    def firmer(parts: Sequence[Component]) -> list[Component]:
        return [
            replace(p, level=Level(p.level.median, tuning.TEMPERING * p.level.spread))
            for p in parts
        ]

    return replace(
        prior, errors=firmer(prior.errors), slack=firmer(prior.slack), weights=firmer(prior.weights)
    )


def steady_bases(posteriors: Sequence[Posterior], sizes: Mapping[str, Floats]) -> Bases:
    """The leading singular vectors of the readings' whitened sensitivities, at a few times."""
    seen: dict[str, list[Floats]] = {}
    for posterior in posteriors:
        prior = posterior.model.prior
        for parts, slopes in zip(
            (prior.errors, prior.slack), posterior.sensitivities(2 * _MOST_PATTERNS), strict=True
        ):
            for part in (part for part in parts if part.steady is not None):
                seen.setdefault(part.name, []).append(
                    slopes.T * part.signed * part.level.median**0.5
                )
    bases = {}
    for name, rows in seen.items():
        size = sizes.get(name, 1.0)
        _, strengths, directions = np.linalg.svd(np.vstack(rows) * size, full_matrices=False)
        bases[name] = (size * directions[strengths > _FAINT][:_MOST_PATTERNS]).T
    return bases


def heavy_tailed(prior: Prior, bases: Bases, weights: Floats) -> dict[str, Floats]:
    """Each error's relative size, after a step of reweighting: a few are large, as bursts are."""
    weights, sizes = weights[prior.columns.shape[1] - 1 :], {}
    for part, _ in _steady(prior, bases):
        own, weights = np.split(weights, [bases[part.name].shape[1]])
        # Few patterns cannot say which errors are the large ones.
        freedom = tuning.TAILS / max(len(own), 1)
        squares = (bases[part.name] @ own) ** 2
        sizes[part.name] = np.sqrt((freedom + squares / (squares.mean() or 1)) / (freedom + 1))
    return sizes


def with_steady_patterns(prior: Prior, bases: Bases) -> Prior:
    """They follow its own patterns, and begin with a steady copy of those."""
    columns, targets = [prior.columns, prior.columns[:, 1:]], [prior.targets, prior.targets[:, 1:]]
    own, count = prior.columns.shape[1] - 1, shared_count(prior, bases)
    weights = [part.padded(0, count) for part in prior.weights]
    weights += [_twin(part).padded(own, count - own) for part in prior.weights]
    for part, of_errors in _steady(prior, bases):
        moved, first = part.signed[:, None] * bases[part.name], sum(c.shape[1] for c in columns) - 1
        columns.append(moved if of_errors else np.zeros((len(prior.columns), moved.shape[1])))
        targets.append(np.zeros((len(prior.targets), moved.shape[1])) if of_errors else moved)
        each = replace(_twin(part), shape=np.ones(moved.shape[1]))
        weights.append(each.padded(first, own + count - first - moved.shape[1]))
    return replace(prior, columns=np.hstack(columns), targets=np.hstack(targets), weights=weights)


def shared_count(prior: Prior, bases: Bases) -> int:
    return int(prior.columns.shape[1]) - 1 + sum(basis.shape[1] for basis in bases.values())


def shifted(prior: Prior, bases: Bases, weights: Floats) -> Prior:
    """With the shared weights taken to be these."""
    columns, targets = prior.columns.copy(), prior.targets.copy()
    own, weights = np.split(weights, [columns.shape[1] - 1])
    columns[:, 0] += columns[:, 1:] @ own
    targets[:, 0] += targets[:, 1:] @ own
    for part, of_errors in _steady(prior, bases):
        own, weights = np.split(weights, [bases[part.name].shape[1]])
        (columns if of_errors else targets)[:, 0] += part.signed * (bases[part.name] @ own)
    return replace(prior, columns=columns, targets=targets)


def with_steady_doubts(prior: Prior) -> Prior:
    """As if other times said nothing of them, which is on the safe side for intervals."""
    errors, slack = (
        [*parts, *(_twin(p) for p in parts if p.steady is not None)]
        for parts in (prior.errors, prior.slack)
    )
    return replace(prior, errors=errors, slack=slack)


def information(posterior: Posterior, shared: int) -> Floats:
    """What one time says of the last `shared` weights: a row for the centre, and one for each."""
    gram, size = posterior.gram, len(posterior.gram)
    own, kept = np.arange(1, size - shared), np.append(0, np.arange(size - shared, size))
    block = gram[np.ix_(own, own)] + np.diag(1 / posterior.variances.weights[own - 1])
    return gram[np.ix_(kept, kept)] - gram[np.ix_(kept, own)] @ np.linalg.solve(
        block, gram[np.ix_(own, kept)]
    )


def shared_weights(information: Floats, variances: Floats) -> Floats:
    sizes = np.sqrt(variances)
    scaled = information[1:, 1:] * np.outer(sizes, sizes) + np.eye(len(sizes))
    return -sizes * np.linalg.solve(scaled, sizes * information[1:, 0])


def stacked(priors: Sequence[Prior], rows: Sequence[Rows], shared: int) -> tuple[Prior, Rows]:
    """Several times as one, on which to fit levels. They share their last `shared` patterns."""
    own = priors[0].columns.shape[1] - shared

    def joined(blocks: list[Floats]) -> Floats:
        apart = linalg.block_diag(*(block[:, 1:own] for block in blocks))
        whole = np.vstack(blocks)
        return np.hstack([whole[:, :1], apart, whole[:, own:]])

    def gathered(lists: list[Sequence[Component]]) -> list[Component]:
        named = [{part.name: part.shape for part in parts} for parts in lists]
        blank = 0.0 * lists[0][0].shape
        every = {part.name: part.level for parts in lists for part in parts}
        return [
            Component(name, np.concatenate([shapes.get(name, blank) for shapes in named]), level)
            for name, level in every.items()
        ]

    weights = [
        replace(
            part,
            shape=np.append(
                np.tile(1.0 * part.shape[: own - 1], len(priors)), part.shape[own - 1 :]
            ),
        )
        for part in priors[0].weights
    ]
    prior = Prior(
        priors[0].name,
        joined([prior.columns for prior in priors]),
        sparse.block_diag([prior.laws for prior in priors], format="csr"),
        joined([prior.targets for prior in priors]),
        gathered([prior.errors for prior in priors]),
        gathered([prior.slack for prior in priors]),
        weights,
        sparse.block_diag([prior.drops for prior in priors], format="csr"),
    )
    terms = sparse.block_diag([part.over(len(priors[0].columns)) for part in rows], format="csr")
    values = (
        np.concatenate([getattr(part, name) for part in rows]) for name in ("value", "variance")
    )
    return prior, Rows(terms, *values)


def _twin(part: Component) -> Component:
    return replace(part, name=f"steady_{part.name}", steady=None)


def _steady(prior: Prior, bases: Bases) -> list[tuple[Component, bool]]:
    """Each, and whether it is of the unknowns rather than the laws."""
    both = [(part, True) for part in prior.errors] + [(part, False) for part in prior.slack]
    return [(part, of_errors) for part, of_errors in both if part.name in bases]
