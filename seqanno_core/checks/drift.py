"""Whether the judge has drifted: whether silver now scores otherwise than before, for the same gold.

Silver is regressed on gold, not the reverse, so that a true change in the outcome is not taken for drift.
"""

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message
from seqanno_core.method.models.features import mean_of_known
from seqanno_core.method.screening import FALSE_ALARMS, FEWEST_LABELS, z_beyond
from seqanno_core.method.trajectories import Floats, Mask

NOTABLE = 0.2
"""A drift counts from this many of silver's standard deviations, by convention the least effect worth a name."""


@rule("Drift of silver", "progress")
def drift(case: Case) -> Message | None:
    """Compares the latest period that has enough labels with all before it."""
    data = case.problem.data
    if not case.problem.spec.by_period or not data.silver.shape[-1]:
        return None
    silver = mean_of_known(data.silver)
    seen = case.labels.known & data.rewarded & ~np.isnan(silver) if case.estimation else np.zeros(data.shape, bool)
    enough = np.flatnonzero(seen.sum(0) >= FEWEST_LABELS)
    if case.estimation is None or not len(enough) or seen[:, : enough[-1]].sum() < FEWEST_LABELS:
        return skipped("This is checked once two periods have labels.")
    seen[:, enough[-1] + 1 :] = False
    unit, period = np.nonzero(seen)
    weight, name = case.estimation.label_weight[seen], case.names.stages[enough[-1]]
    shift, se = _shift(silver[seen], case.levelled_gold[seen], period == enough[-1], weight, unit)
    fields = {"period": name, "shift": shift, "se": se}
    if abs(shift) <= max(z_beyond(FALSE_ALARMS / 2) * se, NOTABLE * float(np.nanstd(silver))):
        return Message.note(
            "no drift", f"In {name}, silver scores about as it did before, for the same gold.", **fields
        )
    cause = (
        f"In {name}, silver scores {phrases.number(abs(shift), se)} {'higher' if shift > 0 else 'lower'} than before, "
        "for the same gold. The figures are corrected for that, but a trend in silver alone would mislead."
    )
    advice = "Find out whether the model, its prompt, the way notes are written or the experts' standard has changed."
    return Message("drift", cause, advice=advice, fields=fields)


def _shift(silver: Floats, gold: Floats, is_latest: Mask, weight: Floats, unit: np.ndarray) -> tuple[float, float]:
    """The latest period's coefficient in a weighted regression, and its standard error by the jackknife over units."""
    columns = np.column_stack([is_latest, np.ones(len(gold)), gold - gold.mean()])
    solver = np.linalg.pinv(columns.T * weight @ columns) @ (columns.T * weight)
    residual, leverage = silver - columns @ (solver @ silver), np.einsum("ij,ji->i", columns, solver)
    moves = np.bincount(unit, solver[0] * residual / np.maximum(1 - leverage, 1e-9))
    return float(solver[0] @ silver), float(np.sqrt(moves @ moves))
