"""Current practice in a simulation: which action a unit gets, and whether it stays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.models.features import Group, Inputs
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.simulate.fitted.paths import Past, RealPast


@dataclass(frozen=True)
class Choices:
    """Log odds that are a part from the unit's path plus a part from its simulated past.

    They read nothing that a simulated table leaves out, which is why it has no hidden confounding.
    """

    from_path: Floats
    """Units × stages × choices."""
    slopes: Floats
    """Stages × columns of the past × choices."""
    lowest: Floats
    highest: Floats
    """Stages × choices: no simulated odds go beyond those of the real records."""

    @classmethod
    def fixed(cls, chances: Floats, past: RealPast) -> Self:
        """Chances that are the path's own, whatever its past."""
        odds = _log_odds(chances)
        slopes = np.zeros((odds.shape[1], past.columns.shape[-1], odds.shape[2]))
        return cls(odds, slopes, odds.min(0), odds.max(0))

    @classmethod
    def imitating(cls, chances: Floats, asked: Mask, path: Inputs, past: RealPast, remembered: Mask) -> Self:
        """Regress the study's own fitted `chances` on the path and the `remembered` columns of the past.

        The first stage has no past, so its chances are kept as they are.
        """
        choices = cls.fixed(chances, past)
        odds, width = choices.from_path.copy(), len(path.groups)
        for stage in range(1, odds.shape[1]):
            rows = asked[:, stage]
            inputs = path[rows, stage].plus((Group.ANNOTATED, past.columns[rows, stage][:, remembered]))
            without_past = np.pad(path.values[:, stage], ((0, 0), (0, int(remembered.sum()))))
            for choice, target in enumerate(odds[rows, stage].T):
                model = fit_linear(inputs, np.zeros(len(target), np.int64), 1, target)
                choices.from_path[:, stage, choice] = model.predict_all(without_past)[:, 0]
                choices.slopes[stage, remembered, choice] = model.slopes_[width:, 0]
            choices.lowest[stage], choices.highest[stage] = odds[rows, stage].min(0), odds[rows, stage].max(0)
        return choices

    def chances(self, units: Ints, stage: int, past: Past) -> Floats:
        """Units × choices: the probabilities at this stage, after this past."""
        odds = self.from_path[units, stage] + past.columns @ self.slopes[stage]
        return softmax(np.clip(odds, self.lowest[stage], self.highest[stage]), axis=1)


def chosen(chances: Floats, quantile: Floats) -> Ints:
    """The choice that lies at each row's quantile.

    >>> chosen(np.array([[0.2, 0.8], [0.2, 0.8]]), np.array([0.1, 0.3]))
    array([0, 1])
    """
    return (quantile[:, None] > chances.cumsum(1)[:, :-1]).sum(1)


def _log_odds(chances: Floats) -> Floats:
    logs = np.log(np.maximum(chances, 1e-12))
    return logs - logs.mean(-1, keepdims=True)
