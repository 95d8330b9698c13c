"""What annotators' own errors could do to a rare share."""

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule
from seqanno_core.messages import Message, grade
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.readers.recheck import RARE, share_without_errors
from seqanno_core.method.trajectories import Labels, Readings
from seqanno_core.spec import Spec

SUPPOSED_ERROR_RATE = 0.02
"""Until records are read twice, the message illustrates with this rate. It decides nothing."""
FEWEST_PAIRS = 20
"""With fewer records read twice, their differences give no rate worth quoting."""


def reader_errors_message(spec: Spec, estimation: Estimation, labels: Labels) -> Message | None:
    """None unless labels were bought for a yes-or-no outcome, and one answer is rare or was rechecked."""
    scored, readings = estimation.scored, labels.readings
    if readings is None or spec.reward.kind != "binary":
        return None
    if readings.rechecked.any():
        return _after_a_recheck(labels, readings)
    records = scored.data.rewarded * scored.share[:, None]
    outcomes = estimation.prediction + estimation.label_weight * estimation.residual
    share = float(np.clip((records * outcomes).sum() / records.sum(), 0, 1))
    if not 0 < min(share, 1 - share) < RARE:
        return None

    gaps = (readings.first - readings.second)[readings.paired, 0]
    measured = len(gaps) >= FEWEST_PAIRS
    rate = min(float(np.abs(gaps).mean()) / 2, RARE) if measured else SUPPOSED_ERROR_RATE
    truly = share_without_errors(share, rate)
    if measured:
        opening = f"Second readings suggest that {phrases.percent(rate)} of single labels are wrong. If so,"
    else:
        opening = f"One answer is rare, so readers' errors matter. If {phrases.percent(rate)} of labels were wrong,"
    cause = f"{opening} a share of {phrases.percent(share)} would truly be {phrases.percent(truly)}."
    advice = "A recheck, which has a random part of the labels read again, corrects for that."
    se = np.sqrt(((records * estimation.label_weight) ** 2 * estimation.residual_variance).sum()) / records.sum()
    status = grade(measured and abs(truly - share) > se)
    return Message("rare share", cause, status=status, advice=advice, fields={"share": share, "truly": truly})


def _after_a_recheck(labels: Labels, readings: Readings) -> Message:
    changed = labels.gold[readings.unit, readings.stage] != readings.first[:, 0]
    errors = int((changed & readings.rechecked).sum())
    if readings.rechecked.all() or not errors:
        cause = "A random part of the labels was read again, and each settled difference corrects the result."
        return Message.note("rechecked", cause)
    cause = (
        f"A recheck corrected {phrases.count(errors, 'error')} in the earlier labels, but later ones have had none. "
        "Their errors could pass for a change."
    )
    return Message(
        "partly rechecked", cause, advice="Send a recheck of the later labels too.", fields={"errors": errors}
    )


@rule("Readers' errors", "labelling")
def reader_errors(case: Case) -> Message | None:
    if case.estimation is None:
        return None
    return reader_errors_message(case.problem.spec, case.estimation, case.labels)
