"""Whether a column of propensities can be the chance of the action that each record took."""

import numpy as np
import scipy

from seqanno_core.checks.check import Case, rule
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.screening import z_beyond
from seqanno_core.method.trajectories import Floats, Ints, Mask

FALSE_ALARMS = 1e-3
"""How often a right column may be objected to. It is low, since the objection can fail the verdict."""
NOTABLE_GAP = 0.05
"""Chances that are off by less than this on average, as estimated ones may be, bring no objection."""
_BANDS = 5
_LARGEST_WEIGHT = 20
"""Weights are capped here in the test for several actions, so that one huge weight cannot hide the excess."""


def _misfits(chance: Floats, happened: Mask) -> bool:
    """Whether something happened more or less often than its chances say, in bands of those (Hosmer and Lemeshow)."""
    band = np.searchsorted(np.quantile(chance, np.linspace(0, 1, _BANDS + 1)[1:-1]), chance)
    gaps, variances = np.bincount(band, happened - chance), np.bincount(band, chance * (1 - chance))
    statistic = (gaps**2 / (variances + 1)).sum()  # the 1 steadies a band in which hardly any is expected
    beyond_chance = statistic > _BANDS and scipy.special.chdtrc(len(np.unique(band)), statistic) < FALSE_ALARMS
    return bool(beyond_chance and np.abs(gaps).sum() > NOTABLE_GAP * len(chance))


def _stands_for_too_many(chance: Floats, action: Ints, level: int) -> bool:
    """Weighted by 1 / chance, the records with one action stand for all records at most."""
    weight = (action == level) * np.minimum(1 / chance, _LARGEST_WEIGHT)
    excess, se = weight.mean() - 1, weight.std() / np.sqrt(len(weight))
    return bool(excess > max(z_beyond(FALSE_ALARMS / (action.max() + 1)) * se, 2 * NOTABLE_GAP))


@rule("Given propensities", "records")
def propensity_column(case: Case) -> Message | None:
    data, columns = case.problem.data, case.problem.spec.columns
    if data.propensity is None:
        return None
    given = f"each {case.words.action} was given"
    chance, action = data.propensity[data.present], data.action[data.present]
    if data.action_count == 2:
        fits = not _misfits(np.where(action == 1, chance, 1 - chance), action == 1)
    else:
        fits = not any(_stands_for_too_many(chance, action, level) for level in range(data.action_count))
    if fits:
        return Message.note("propensities fit", f"“{columns.propensity}” fits how often {given}.")

    could_be_of = range(2) if data.action_count == 2 and columns.propensity_of is None else ()
    for name in (case.names.actions[level] for level in could_be_of if not _misfits(chance, action == level)):
        cause = (
            f"“{columns.propensity}” seems to be the chance of “{name}” in every record, but is read as the chance of "
            f"the {case.words.action} that was given. That can turn the result round."
        )
        remedy = Remedy("Read it as the chance of that action", ("columns",), "propensity_of", name)
        advice = "Set up or amend the study to say so."
        return Message("chance of one action", cause, "", (remedy,), "fail", advice, {"action": name})
    cause = f"“{columns.propensity}” does not fit how often {given}, so it cannot be the chance of that."
    return Message("propensities misfit", cause, advice="Check the column, or have the propensities estimated.")
