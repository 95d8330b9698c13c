"""What a returned sheet is refused for, and what it is only warned about.

The main warning is of a label far from all the others, as 75 is among labels from 0 to 1.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.sheets.mangling import may_stand_for
from seqanno_core.files.sheets.sheet_format import Returned, is_needed
from seqanno_core.files.sheets.sheet_workbook import questions_of
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.spec import Spec
from seqanno_core.study.membership import among
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.item_keys import from_another_study
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.schema import state_columns

SHORT_SCALE = 12
"""On a scale with no more levels than this, no level is a surprise."""
FEWEST_OTHERS = 4
"""Fewer labels than this say too little about the usual range to call another one far."""
FEWEST_NONZERO = 3
"""Among amounts that are nearly all 0, the first few real ones are no surprise."""
USUAL_SHARE = 0.75
"""At least this share of the labels count as usual, since slips are a minority."""
GAP_IN_RANGES = 10
"""A label is far beyond a gap of this many times the usual labels' range. A long tail seldom has one."""
GAP_IN_RANGES_AMONG_FEW = 30
"""The same with fewer than `FEW_NONZERO` labels other than 0, whose range understates the true one."""
FEW_NONZERO = 20
GAP_IN_RANGES_WHILE_TYPING = 3
"""Smaller, since someone who has just typed the label can check it at once."""


def answer_columns(spec: Spec) -> list[str]:
    return ["gold", *state_columns(len(spec.extra_questions))]


def checked_answers(ledger: Ledger, sheet: Returned, sent: pd.DataFrame) -> pd.DataFrame:
    """One row for each item that the sheet answers. `sent` has the `unit`, `stage` and `last_stage` of each key."""
    spec, rows = ledger.definition.spec, sheet.rows
    _require_known(rows[sent.index.get_indexer(rows["item"]) < 0], sheet.name, ledger.definition.study_id)
    rows = rows[sent["unit"].reindex(rows["item"]).notna().to_numpy()]  # nothing more is kept of an erased unit
    _require_own(rows, sent["unit"], sheet.name)
    as_first_sent = rows["stage"].to_numpy() == sent["first_stage"].reindex(rows["item"]).to_numpy()
    _require_own(rows[~as_first_sent], sent["stage"], sheet.name)
    rows = rows.assign(last=sent["last_stage"].reindex(rows["item"]).to_numpy(bool))
    _require_extras(rows[rows["incomplete_if_last"].where(rows["last"], rows["incomplete"])], sheet.name, spec)
    return _one_answer_each(rows[rows["gold"].notna() | rows["unclear"]], answer_columns(spec), sheet.name)


def warnings_about(ledger: Ledger, sheet: Returned, answers: pd.DataFrame) -> tuple[str, ...]:
    """On tabs that may hold labels and were not read, and on `answers` that are far from the study's other labels."""
    spec = ledger.definition.spec
    warnings = [wording.unread_sheet(sheet.name, tab) for tab in sheet.unread if tab.like_a_sheet]
    saved = ledger.answers[~among(ledger.answers["item"], answers["item"])]
    for (header, scale), column in zip(questions_of(spec).items(), answer_columns(spec), strict=True):
        if 0 < len(scale.choices) <= SHORT_SCALE:
            continue
        given = answers.dropna(subset=column)
        labels = np.concatenate([given[column], saved[column].dropna()])
        far = far_from_the_rest(labels)
        if len(suspects := given[far[: len(given)]]):
            warnings += wording.far_labels(sheet.name, header, suspects, suspects[column], labels[~far])
    return tuple(warnings)


def _require_known(unknown: pd.DataFrame, file: str, study_id: str) -> None:
    if len(unknown):
        key = str(unknown["item"].iloc[0])
        explain = wording.foreign_item if from_another_study(key, study_id) else wording.unknown_item
        raise SeqannoError(explain(wording.first_of(file, unknown), key))


def _require_own(rows: pd.DataFrame, sent: pd.Series, file: str) -> None:
    """Each row's unit or stage must be the one that went out with its key, or what a spreadsheet makes of that."""
    column = str(sent.name)
    expected = sent.reindex(rows["item"]).set_axis(rows.index)
    changed = (rows[column] != "") & (rows[column] != expected)
    contradicting = rows[changed][_contradict(rows[column][changed], expected[changed], set(sent.tolist()))]
    if len(contradicting):
        first = contradicting.index[0]
        where = wording.first_of(file, contradicting)
        raise SeqannoError(wording.contradicted_key(where, column, rows[column][first], expected[first]))


def _contradict(found: pd.Series, expected: pd.Series, all_sent: set[str]) -> Mask:
    pairs = list(zip(found.tolist(), expected.tolist(), strict=True))
    fits = {pair: may_stand_for(*pair, all_sent) for pair in set(pairs)}
    return np.array([not fits[pair] for pair in pairs], bool)


def _require_extras(incomplete: pd.DataFrame, file: str, spec: Spec) -> None:
    if len(incomplete):
        row = incomplete.iloc[0]
        asked = zip(spec.extra_questions, answer_columns(spec)[1:], strict=True)
        names = [each.name for each, column in asked if np.isnan(row[column]) and is_needed(each, row["last"])]
        raise SeqannoError(wording.blank_extras(file, row, names))


def _one_answer_each(filled: pd.DataFrame, values: list[str], file: str) -> pd.DataFrame:
    """A row that is repeated counts once; two different answers for one item are refused."""
    distinct = filled.drop_duplicates(["item", *values])
    repeated = distinct["item"][distinct.duplicated("item")]
    if len(repeated):
        both = distinct[distinct["item"] == repeated.iloc[0]]
        raise SeqannoError(wording.answered_twice(file, both.iloc[0], both.iloc[1]))
    return distinct


def far_from_the_rest(labels: Floats) -> Mask:
    """The labels that a wide empty gap parts from the usual ones: a gap ten times the whole range of those.

    A long tail has no such gap, so skewed labels seldom count. A few labels, zeros aside, say less about their
    range, and need a gap three times as wide.

    >>> far_from_the_rest(np.array([0.1, 0.9, 75, 0.5, 0.3])).tolist()
    [False, False, True, False, False]
    """
    far = np.zeros(len(labels), bool)
    if len(labels) <= FEWEST_OTHERS:
        return far
    order = np.argsort(np.abs(labels - np.median(labels)), kind="stable")
    nearest_first = labels[order]

    # Entry i takes the nearest i + 1 labels for the usual ones, and sets the next label against them.
    usual, following = nearest_first[:-1], nearest_first[1:]
    count, nonzero = np.arange(1, len(labels)), np.cumsum(usual != 0)
    low, high = np.minimum.accumulate(usual), np.maximum.accumulate(usual)
    span = np.where(high > low, high - low, np.abs(high))
    gap = np.maximum(following - high, low - following)
    enough = (count >= max(FEWEST_OTHERS, USUAL_SHARE * len(labels))) & (nonzero >= FEWEST_NONZERO)
    parted = enough & (gap >= span * np.where(nonzero < FEW_NONZERO, GAP_IN_RANGES_AMONG_FEW, GAP_IN_RANGES))
    if parted.any():
        far[order[count[parted.argmax()] :]] = True
    return far


def stands_out(label: float, earlier: Sequence[float]) -> bool:
    """Whether a label that was just typed lies far from the same person's earlier ones.

    >>> stands_out(410, [30, 12, 55, 41, 38]), stands_out(90, [30, 12, 55, 41, 38])
    (True, False)
    """
    if len(earlier) <= FEWEST_OTHERS or np.count_nonzero(earlier) < FEWEST_NONZERO:
        return False
    low, high = np.quantile(earlier, [0.05, 0.95], method="nearest")  # so that one earlier slip does not hide the next
    return bool(max(label - high, low - label) > GAP_IN_RANGES_WHILE_TYPING * (high - low or abs(high)))
