"""Whether predictions were as far off as the signal expected when it steered the latest draw."""

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, grade
from seqanno_core.method.design.registry import BASELINE
from seqanno_core.method.design.signals import FEWEST_LABELS

COLUMNS = ["band", "labels", "expected", "realised", "realised_low", "realised_high"]
BANDS = {1: ["all records"], 2: ["more certain", "less certain"], 3: ["most certain", "middle", "least certain"]}
LABELS_A_BAND = 20
"""With so many labels, a band's root mean square error is known to about a sixth."""
UNDERRATED_WARN = 2.0
"""Warn when errors are clearly this many times as large as expected: their variance is then four times the plan's."""
UNDERRATED_FAIL = 3.0
"""Fail at nine times the variance."""
REVERSAL_FAIL = 2.0
"""Fail when the most certain records are clearly this many times as far off as the least certain."""
_ADVICE = (
    "The estimate stays valid, but the labels bought less precision than planned. Look for mistyped labels or an "
    'annotator who reads the scale differently. Before a top-up, set the signal to "auto" so that it learns from '
    "the labels now in hand."
)
RANKED = 1.25
"""The signal ranks records only if it expects errors this many times as large in its top band as in its bottom one."""
MARGIN = 2.0
"""Standard errors on each side of a realised error, so that chance alone raises no alarm."""


def calibration_table(case: Case) -> pd.DataFrame:
    """Labelled records in up to three bands of expected error, with the root mean square of their real errors.

    No weights are needed: within a band, both figures describe the same records.
    """
    known, signal = case.labels.known & case.problem.data.open, case.study.signal_at_draw
    if case.estimation is None or signal is None or known.sum() < LABELS_A_BAND:
        return pd.DataFrame(columns=COLUMNS)
    expected = signal[known]
    squares = (case.levelled_gold - case.estimation.prediction)[known] ** 2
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


@rule("Signal calibration", "progress", needs="study")
def signal_calibration(case: Case) -> Message:
    """Too little doubt is the costly mistake: it gives records with large errors the heaviest weights.

    Before any gold, the size of the errors is a mere assumption that steers nothing, so only their order is judged.
    """
    table = calibration_table(case)
    if table.empty:
        return skipped(f"This is checked once there is an estimate with {LABELS_A_BAND} labels or more.")
    latest, drawable = case.study.sample.batches[-1], case.problem.data.open
    if latest.kind == "pilot" or latest.design == BASELINE or (latest.inclusion[drawable] >= 1).all():
        return skipped(
            "The latest draw was a pilot, or gave every record the same chance, so no learned signal steered it."
        )

    expected = table["expected"].clip(lower=1e-12)
    overall = np.sqrt((table["labels"] * table["realised"] ** 2).sum() / (table["labels"] * expected**2).sum())
    learned = int(np.count_nonzero(case.labels.known & drawable & ~latest.drawn)) >= FEWEST_LABELS
    basis = "" if learned else ", on an assumption made before any label was back"
    said = [
        f"Predictions missed the expert labels by {phrases.number(overall)} times as much as the latest draw "
        f"expected{basis}."
    ]
    underrated = (table["realised_low"] / expected).fillna(0)
    worst, excess = underrated.idxmax(), underrated.max() if learned else 0
    if excess > UNDERRATED_WARN and len(table) > 1:
        times = phrases.number(table["realised"][worst] / expected[worst])
        said.append(f"In the “{table['band'][worst]}” band of records it was {times} times.")

    first, last = table.iloc[0], table.iloc[-1]
    ranked = last["expected"] > RANKED * first["expected"]
    reversal = first["realised_low"] / last["realised_high"] if ranked else 0
    if reversal > 1:
        said.append("The records thought most certain were in fact further off than those thought least certain.")
    warn, fail = reversal > 1 or excess > UNDERRATED_WARN, reversal > REVERSAL_FAIL or excess > UNDERRATED_FAIL
    fields = {"times_expected": float(overall), "reversed": bool(reversal > 1)}
    return Message("calibration", " ".join(said), status=grade(warn, fail), advice=_ADVICE, fields=fields)
