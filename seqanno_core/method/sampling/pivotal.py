"""Random draws that keep every inclusion probability and still land on the planned cost."""

import numpy as np

from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.trajectories import Floats, Ints, Mask

_DECIDED = 1e-12


def pivot(probability: Floats, cost: Floats, rng: RandomStream) -> Floats:
    """Push all probabilities but at most one to 0 or 1, keeping each one's expectation and Σ cost · probability.

    Neighbours trade expected cost until one of them is decided, so every round at least halves the undecided.
    """
    result = probability.copy()
    undecided = np.arange(len(result))
    while True:
        result[undecided[result[undecided] < _DECIDED]] = 0
        result[undecided[result[undecided] > 1 - _DECIDED]] = 1
        undecided = undecided[(result[undecided] > 0) & (result[undecided] < 1)]
        if len(undecided) < 2:
            return result
        right = undecided[1::2]
        left = undecided[::2][: len(right)]
        _trade(result, cost, left, right, rng)


def _trade(probability: Floats, cost: Floats, left: Ints, right: Ints, rng: RandomStream) -> None:
    gain = np.minimum(cost[left] * (1 - probability[left]), cost[right] * probability[right])
    loss = np.minimum(cost[left] * probability[left], cost[right] * (1 - probability[right]))
    moved = np.where(rng.random(len(left)) * (gain + loss) < loss, gain, -loss)
    probability[left] += moved / cost[left]
    probability[right] -= moved / cost[right]


def spread_over_rows(chance: Floats, cost: Floats, rng: RandomStream) -> Floats:
    """The chances after each row's items have traded among themselves, which leaves a row at most one undecided.

    A unit then gets about its expected number of labels. Its errors tend to be alike, so a further label of the same
    unit would have said less than one of another.
    """
    units, stages = chance.shape
    result, cost = chance.flatten(), cost.ravel()
    waiting = np.arange(units) * stages

    def undecided(items: Ints) -> Mask:
        return (result[items] >= _DECIDED) & (result[items] <= 1 - _DECIDED)

    for stage in range(1, stages):
        arriving = np.arange(units) * stages + stage
        both = undecided(waiting) & undecided(arriving)
        _trade(result, cost, waiting[both], arriving[both], rng)
        waiting = np.where(undecided(waiting), waiting, arriving)
    result[result < _DECIDED] = 0
    return np.minimum(result, 1).reshape(chance.shape)


def draw_chains(chance: Floats, cost: Floats, rng: RandomStream) -> Mask:
    """Draw a leading run of each row, so that item t is drawn with probability `chance[:, t]`.

    The positive chances of a row must not increase; zeros are skipped. Each step pivots on "go on to the next
    item", priced at the expected cost of going on. A row left undecided joins the next step, so the total exceeds
    its expectation by less than the cost of one row.
    """
    order = np.argsort(chance <= 0, axis=1, kind="stable")
    chance, cost = np.take_along_axis(chance, order, 1), np.take_along_axis(cost, order, 1)
    still_to_pay = np.cumsum((cost * chance)[:, ::-1], axis=1)[:, ::-1]
    available = (chance > 0).sum(1)
    length = np.zeros(len(chance), np.int64)
    rows = np.flatnonzero(available)
    rows = rows[np.lexsort((rng.random(len(rows)), chance[rows, 0]))]  # like beside like, which stratifies the draw
    going_on = chance[rows, 0]
    while len(rows):
        going_on = pivot(going_on, still_to_pay[rows, length[rows]] / chance[rows, length[rows]], rng)
        if len(rows) == 1:
            going_on = (rng.random(1) < going_on).astype(float)
        length[rows] += going_on == 1
        keep = (going_on > 0) & (length[rows] < available[rows])
        rows, going_on = rows[keep], going_on[keep]
        moved = rows[going_on == 1]
        going_on[going_on == 1] = np.minimum(chance[moved, length[moved]] / chance[moved, length[moved] - 1], 1)
    drawn = np.zeros(chance.shape, bool)
    np.put_along_axis(drawn, order, np.arange(chance.shape[1]) < length[:, None], 1)
    return drawn
