"""Deciding the label that counts for one record: settling two readings that differ, or correcting a label."""

from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.files.sheets.sheet_format import read_sheet
from seqanno_core.report.sentences import step_summaries
from seqanno_core.report.sentences.sheet_sentences import answer_text
from seqanno_core.spec import Spec
from seqanno_core.spec.model import Annotation
from seqanno_core.study.steps.double_coding import final_answers
from seqanno_core.study.steps.sheet_checks import answer_columns
from seqanno_core.study.steps.sheet_export import with_rows
from seqanno_core.study.store.changed_labels import REPLACES, RESETTLES
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger, read_comment, same_answer
from seqanno_core.study.store.study_file import StudyFile


def readings_of(file: StudyFile, ledger: Ledger, item: str) -> pd.DataFrame:
    """Each answer to the record that `item` is a copy of, with its note and comment, and the label that counts."""
    answers, scale = _answers_to(ledger, item), ledger.definition.spec.reward
    rows = with_rows(file, ledger.definition, answers, ["text"])
    corrections = ledger.history.query("event == 'corrected'").set_index("number")["actor"]
    with file.reading() as connection:
        comments = [read_comment(connection, key) for key in rows["item"]]
    return rows.assign(
        text=rows["text"].fillna("") if "text" in rows else "",
        label=[answer_text(gold, scale) for gold in rows["gold"]],
        comment=comments,
        corrected_by=rows["upload"].map(corrections).astype("str").fillna(""),
        counts=answer_text(final_answers(ledger).merge(answers[CELL])["gold"].iloc[0], scale),
        settled=bool(ledger.pairs.merge(answers[CELL])["settled"].any()),
    )[["item", "unit", "stage", "text", "annotator", "label", "comment", "corrected_by", "counts", "settled"]]


def settling(ledger: Ledger, item: str, gold: float | str) -> Change:
    """`item` may be either copy's key, and `gold` anything that a sheet's gold column accepts."""
    key, pairs = item.strip().lower(), ledger.pairs
    if not (((pairs["item"] == key) | (pairs["item_2"] == key)) & pairs["differ"]).any():
        raise SeqannoError(
            f'Item "{key}" does not have two different answers, so there is nothing to settle. To change its label, '
            "correct it instead."
        )
    return _settlement(ledger, _answers_to(ledger, key), key, _label(gold, ledger.definition.spec))


def correcting(file: StudyFile, ledger: Ledger, item: str, gold: float | str) -> Change:
    """A single reading is replaced. Two are settled, so that their agreement stays as the readers left it."""
    spec, answers = ledger.definition.spec, _answers_to(ledger, item)
    key, label = item.strip().lower(), _label(gold, spec)
    if len(answers) > 1:
        return _settlement(ledger, answers, key, label)
    if same_answer(answers["gold"], pd.Series([label])).all():
        raise SeqannoError(f'Item "{key}" already has that label, so nothing was saved. Give a different one.')
    with file.reading() as connection:
        comment = read_comment(connection, key)
    row = answers[["item", "annotator", *answer_columns(spec)]]
    row = row.assign(gold=label, unclear=bool(np.isnan(label)), comment=comment)
    details = {"item": key, REPLACES: _pointers(answers)}
    return Change("corrected", step_summaries.corrected(key), details, {"answers": row})


def _settlement(ledger: Ledger, answers: pd.DataFrame, key: str, label: float) -> Change:
    pair = ledger.pairs.merge(answers[CELL][:1])
    details: dict[str, Any] = {"item": key, REPLACES: _pointers(answers)}
    if pair["settled"].iloc[0]:
        details[RESETTLES] = int(pair["entry"].iloc[0])
    summary = step_summaries.settled(pair["item"].iloc[0])
    return Change("settled", summary, details, {"settlements": pair[CELL].assign(gold=label)})


def _answers_to(ledger: Ledger, item: str) -> pd.DataFrame:
    key, answered = item.strip().lower(), ledger.answered
    record = answered.loc[answered["item"] == key, CELL]
    if record.empty:
        raise SeqannoError(f'Item "{key}" has no saved label. Choose one of the labelled records.')
    return answered.merge(record).sort_values("copy")


def _pointers(answers: pd.DataFrame) -> list[tuple[str, int]]:
    return list(zip(answers["item"].tolist(), answers["upload"].tolist(), strict=True))


def _label(gold: float | str, spec: Spec) -> float:
    """Read as a sheet's cell would be. NaN is "cannot tell"."""
    gold_alone = spec.model_copy(update={"annotation": Annotation(), "outcome": []})
    try:
        answer = read_sheet(pd.DataFrame({"item": ["item"], "gold": [gold]}), gold_alone).rows.iloc[0]
    except SeqannoError:
        answer = None
    if answer is None or (np.isnan(answer["gold"]) and not answer["unclear"]):
        raise SeqannoError(
            f'Nothing was saved. To settle or correct a label, give {describe_scale(spec.reward)}, or "cannot tell".'
        )
    return float(answer["gold"])
