"""Whether predictions were as far off as the signal expected when it steered the latest draw."""

import numpy as np
import pandas as pd

from seqanno_core.method.design.registry import BASELINE
from seqanno_core.method.design.signals import FEWEST_LABELS
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import calibration_sentences as say
from seqanno_core.report.sentences.check import Check
from seqanno_core.study.snapshot import Snapshot

COLUMNS = ["band", "labels", "expected", "realised", "realised_low", "realised_high"]
BANDS = {1: ["all records"], 2: ["more certain", "less certain"], 3: ["most certain", "middle", "least certain"]}
LABELS_A_BAND = 20
UNDERRATED_WARN, UNDERRATED_FAIL = 2.0, 3.0
REVERSAL_FAIL = 2.0
RANKED = 1.25
"""The signal ranks records only if it expects errors this many times as large in its top band as in its bottom one."""
MARGIN = 2.0
"""Standard errors on each side of a realised error, so that chance alone raises no alarm."""


def calibration_table(snapshot: Snapshot, estimation: Estimation | None) -> pd.DataFrame:
    """Labelled records in up to three bands of expected error, with the root mean square of their real errors.

    No weights are needed: within a band, both figures describe the same records.
    """
    known = snapshot.labels.known & snapshot.problem.data.open
    if estimation is None or snapshot.signal_at_draw is None or known.sum() < LABELS_A_BAND:
        return pd.DataFrame(columns=COLUMNS)
    expected = snapshot.signal_at_draw[known]
    squares = (snapshot.labels.gold - estimation.prediction)[known] ** 2
    bands = _bands(expected)
    rows = []
    for name, band in zip(BANDS[len(bands)], bands, strict=True):
        mean = squares[band].mean()
        spread = np.exp(MARGIN * squares[band].std() / np.sqrt(len(band)) / mean) if mean > 0 else 1.0
        rows.append([name, len(band), *np.sqrt([expected[band].mean(), mean, mean / spread, mean * spread])])
    return pd.DataFrame(rows, columns=COLUMNS)


def _bands(expected: np.ndarray) -> list[np.ndarray]:
    """Positions in thirds by size, cut only between different values and never into too small a band."""
    order = np.argsort(expected, kind="stable")
    steps = np.flatnonzero(np.diff(expected[order]) > 1e-9 * expected.max()) + 1
    cuts = [0]
    for third in (1, 2):
        allowed = steps[(steps >= cuts[-1] + LABELS_A_BAND) & (steps <= len(order) - LABELS_A_BAND)]
        if allowed.size:
            cuts.append(allowed[np.abs(allowed - third * len(order) / 3).argmin()])
    return np.split(order, cuts[1:])


def signal_calibration(snapshot: Snapshot, table: pd.DataFrame) -> Check:
    """Too little doubt is the costly mistake: it gives records with large errors the heaviest weights.

    Before any gold, the size of the errors is a mere assumption that steers nothing, so only their order is judged.
    """
    name = "Signal calibration"
    if table.empty:
        return Check.skipped(name, say.awaits_labels(LABELS_A_BAND))
    latest, drawable = snapshot.sample.batches[-1], snapshot.problem.data.open
    if latest.kind == "pilot" or latest.design == BASELINE or (latest.inclusion[drawable] >= 1).all():
        return Check.skipped(name, say.SIGNAL_UNUSED)

    expected = table["expected"].clip(lower=1e-12)
    overall = np.sqrt((table["labels"] * table["realised"] ** 2).sum() / (table["labels"] * expected**2).sum())
    learned = int(np.count_nonzero(snapshot.labels.known & drawable & ~latest.drawn)) >= FEWEST_LABELS
    detail = [say.overall(overall, learned)]
    underrated = (table["realised_low"] / expected).fillna(0)
    worst, excess = underrated.idxmax(), underrated.max() if learned else 0
    if excess > UNDERRATED_WARN and len(table) > 1:
        detail.append(say.worst_band(table["band"][worst], table["realised"][worst] / expected[worst]))

    first, last = table.iloc[0], table.iloc[-1]
    ranked = last["expected"] > RANKED * first["expected"]
    reversal = first["realised_low"] / last["realised_high"] if ranked else 0
    if reversal > 1:
        detail.append(say.REVERSED)
    warn, fail = reversal > 1 or excess > UNDERRATED_WARN, reversal > REVERSAL_FAIL or excess > UNDERRATED_FAIL
    return Check.graded(name, " ".join(detail), say.REMEDY, warn=warn, fail=fail)
