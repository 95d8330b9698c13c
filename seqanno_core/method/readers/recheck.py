"""Correcting a yes-or-no outcome for readers' errors, by a second reading of records drawn at random.

False flags on a few of the many common records swell a rare share. So the rare answers are read again, and a random
part of the common ones. Each difference that is settled then stands for 1 / chance like it, which leaves no bias if
the settled labels are right. Reading again only the labels that surprised would pull the result towards silver.
"""

import numpy as np

from seqanno_core.method.trajectories import Floats, Readings

RARE = 0.2
"""An answer is rare below this share. Equal error rates of 2% then already swell it by a sixteenth."""
_FEWEST, _MOST = 20, 100
"""Of each answer, so many records are read again if there are that many. Judgements: fewer would hardly ever show an
error, and more cost much for a small gain."""


def recheck_chances(labels: Floats) -> Floats:
    """The chances of a second reading for a label of 0 and for one of 1: as many of each as the rarer has.

    >>> recheck_chances(np.repeat([0, 1], [120, 30]))
    array([0.25, 1.  ])
    """
    counts = np.bincount(labels.astype(np.int64), minlength=2)
    return np.minimum(np.clip(counts.min(), _FEWEST, _MOST) / np.maximum(counts, 1), 1.0)


def corrected(gold: Floats, readings: Readings) -> tuple[Floats, Floats | None]:
    """The labels with each settled difference counted for those not rechecked; and the variance that this adds."""
    sampled = readings.recheck_chance < 1
    if not sampled.any():
        return gold, None
    cells, chance = (readings.unit[sampled], readings.stage[sampled]), readings.recheck_chance[sampled]
    correction = (gold[cells] - readings.first[sampled, 0]) / chance
    gold, variance = gold.copy(), np.zeros(gold.shape)
    gold[cells] += correction * (1 - chance)
    variance[cells] = correction**2 * (1 - chance)
    return gold, variance


def share_without_errors(share: float, error_rate: float) -> float:
    """The true share, if readers give the wrong answer this often either way (Rogan and Gladen's correction).

    >>> round(share_without_errors(0.0952, 0.04), 3)
    0.06
    """
    return float(np.clip((share - error_rate) / max(1 - 2 * error_rate, 1e-9), 0, 1))
