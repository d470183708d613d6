"""What a cross-validation shows, in a sentence or two."""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtrit

from edgeflow_cli.errors import amount
from edgeflow_cli.methods.scores import held_out_scores
from edgeflow_cli.model.arrays import Floats, Ints

_BASELINES = {
    "mean": "the mean of the readings",
    "zerofill": "guessing zero",
    "trees": "extra trees",
    "interpolation": "interpolation",
    "time-factor": "mean × time factor",
    "regression": "regression on the other links",
    "wls": "weighted least squares",
    "physics": "the uncorrected model",
}
_WORTHWHILE = 0.05  # share of the RMSE
_CONFIDENCE = 0.95
_POOR_COVERAGE = 0.8


def verdict(truth: Floats, answers: Mapping[str, Floats], site: Ints) -> str:
    """`answers` holds each method's held-out flows, lower bounds and upper bounds."""
    scores = {name: held_out_scores(truth, *answer) for name, answer in answers.items()}
    ranked = sorted(scores, key=lambda name: scores[name]["rmse"])
    blind = next(name for name in ranked if name in ("mean", "zerofill"))
    rival = next(name for name in ranked if name in _BASELINES)
    best = next((name for name in ranked if name not in _BASELINES), rival)

    def leads(one: str, other: str) -> bool:
        return bool(scores[one]["rmse"] < (1 - _WORTHWHILE) * scores[other]["rmse"])

    def beats(one: str, other: str) -> bool:
        """By enough to matter, and by more than the luck of these sites."""
        gains = (answers[other][0] - truth) ** 2 - (answers[one][0] - truth) ** 2
        gains = np.bincount(np.unique(site, return_inverse=True)[1], gains)
        if len(gains) < 2:  # one sensor's outages
            return leads(one, other)
        luck = stdtrit(len(gains) - 1, _CONFIDENCE) * gains.std(ddof=1) / np.sqrt(len(gains))
        return leads(one, other) and bool(gains.mean() > luck)

    def versus(one: str, other: str) -> str:
        return f"(RMSE {amount(scores[one]['rmse'])} against {amount(scores[other]['rmse'])})"

    if not beats(best, blind) and not beats(rival, blind):
        how = " by more than chance could" * leads(best, blind)
        said = f"Nothing beats {_BASELINES[blind]}{how}, so do not trust the inferred flows."
        return said + f" The best method is {best} {versus(best, blind)}." * (best != blind)
    baseline = f"the best baseline, {_BASELINES[rival]}"
    change = abs(1 - scores[best]["rmse"] / (scores[rival]["rmse"] or np.nan))
    margin = f", by {change:.0%}" if change < 10 else ""
    if best == rival:
        said = f"The best baseline is {_BASELINES[rival]} {versus(rival, blind)}."
    elif beats(best, rival):
        said = f"{best} beats {baseline}{margin} {versus(best, rival)}."
    elif beats(rival, best):
        said = f"{best} loses to {baseline}{margin} {versus(best, rival)}."
    else:
        said = f"{best} ties with {baseline} {versus(best, rival)}."
        said += " The gap could be chance." * (leads(best, rival) or leads(rival, best))
    if "auto" in scores and beats(best, "auto"):
        said += f" auto loses to {best} {versus('auto', best)}."
    if (coverage := scores[best]["coverage"]) < _POOR_COVERAGE:
        said += (
            f" Its 90 % intervals hold only {coverage:.0%} of the readings, so they are too narrow."
        )
    return said
