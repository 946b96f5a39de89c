"""What the marked part of a run says about the rest."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints

LEAST_EXAMPLES_S = 30  # of each answer: one alone cannot show where the other begins
_BINS = 10
_RULE_WEIGHT_S = 5.0  # the rule counts for as much as this many marked seconds
_BLUR = np.eye(_BINS) + 0.4 * (np.eye(_BINS, k=1) + np.eye(_BINS, k=-1))


def can_learn(yes: Bools, no: Bools) -> bool:
    return bool(min(np.count_nonzero(yes), np.count_nonzero(no)) >= LEAST_EXAMPLES_S)


def learn_votes(votes: Floats, features: list[Floats], yes: Bools, no: Bools) -> Floats:
    """Each second takes the vote of the marked seconds whose features are like its own.

    A second like none of them, such as a high idle when only low idle was marked, keeps the
    rule's vote. Features are positive, and are compared by their ratios.
    """
    complete = np.logical_and.reduce([feature > 0 for feature in features]) & np.isfinite(votes)
    yes, no = yes[complete], no[complete]
    if not can_learn(yes, no):
        return votes
    cells = np.zeros(len(yes), np.int64)
    for feature in features:
        cells = cells * _BINS + _bins(feature[complete])
    # The rarer answer is helped half-way, since the marked part need not be typical.
    balance = (no.sum() / yes.sum()) ** 0.25
    like_yes = _alike(cells, yes, len(features)) * balance
    like_no = _alike(cells, no, len(features)) / balance
    learnt = votes.copy()
    learnt[complete] = (like_yes - like_no + _RULE_WEIGHT_S * votes[complete]) / (
        like_yes + like_no + _RULE_WEIGHT_S
    )
    return learnt


def _bins(feature: Floats) -> Ints:
    logs = np.log(np.maximum(feature, feature.max() / 30))
    width = max(np.ptp(logs) / (_BINS - 0.01), 0.03)  # no finer than the sensors' noise
    return np.asarray((logs - logs.min()) / width).astype(np.int64)


def _alike(cells: Ints, examples: Bools, dimensions: int) -> Floats:
    """For each second, the examples in its own cell and, at less weight, in those around it."""
    counts = np.bincount(cells[examples], minlength=_BINS**dimensions).astype(float)
    for _ in range(dimensions):
        counts = (_BLUR @ counts.reshape(_BINS, -1)).T.ravel()
    return counts[cells]
