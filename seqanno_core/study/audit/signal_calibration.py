"""Whether predictions were as far off as the signal expected when it steered the latest draw."""

import numpy as np
import pandas as pd

from seqanno_core.method.design.registry import BASELINE
from seqanno_core.method.design.signals import FEWEST_LABELS
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import phrases
from seqanno_core.study.planning.check import Check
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
        return Check.skipped(name, f"This is checked once there is an estimate with {LABELS_A_BAND} labels or more.")
    latest, drawable = snapshot.sample.batches[-1], snapshot.problem.data.open
    if latest.kind == "pilot" or latest.design == BASELINE or (latest.inclusion[drawable] >= 1).all():
        return Check.skipped(
            name, "The latest draw gave every record the same chance, so it made no use of the signal."
        )

    expected = table["expected"].clip(lower=1e-12)
    overall = np.sqrt((table["labels"] * table["realised"] ** 2).sum() / (table["labels"] * expected**2).sum())
    detail = (
        f"Predictions missed the expert labels by {phrases.number(overall)} times as much as the latest draw expected"
    )
    learned = np.count_nonzero(snapshot.labels.known & drawable & ~latest.drawn) >= FEWEST_LABELS
    detail += "." if learned else ", on an assumption made before any label was back."
    underrated = (table["realised_low"] / expected).fillna(0)
    worst, excess = underrated.idxmax(), underrated.max() if learned else 0
    if excess > UNDERRATED_WARN and len(table) > 1:
        ratio = phrases.number(table["realised"][worst] / expected[worst])
        detail += f" In the “{table['band'][worst]}” band of records it was {ratio} times."

    first, last = table.iloc[0], table.iloc[-1]
    ranked = last["expected"] > RANKED * first["expected"]
    reversal = first["realised_low"] / last["realised_high"] if ranked else 0
    if reversal > 1:
        detail += " The records thought most certain were in fact further off than those thought least certain."
    remedy = (
        "The estimate stays valid, but the labels bought less precision than planned. Look for mistyped labels or an "
        'annotator who reads the scale differently. Before a top-up, set the signal to "auto" so that it learns from '
        "the labels now in hand."
    )
    warn, fail = reversal > 1 or excess > UNDERRATED_WARN, reversal > REVERSAL_FAIL or excess > UNDERRATED_FAIL
    return Check.graded(name, detail, remedy, warn=warn, fail=fail)
