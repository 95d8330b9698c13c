"""Looking through the labelled records, and correcting one."""

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.sheets.sheet_format import is_needed
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.double_coding import (
    answers_to,
    change_to_set_label,
    final_answers,
    pointers_to,
    typed_label,
)
from seqanno_core.study.steps.sheet_checks import answer_columns
from seqanno_core.study.steps.sheet_export import with_rows
from seqanno_core.study.steps.wording import answer_text
from seqanno_core.study.store.changed_labels import REPLACES
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger, read_comment, read_remarks, same_answer
from seqanno_core.study.store.study_file import StudyFile


def labelled_records(file: StudyFile, ledger: Ledger) -> pd.DataFrame:
    """One row for each record with an answer, with the label that counts."""
    answers = final_answers(ledger).sort_values(CELL)
    rows = with_rows(file, ledger.definition, answers, ["text"])
    with file.reading() as connection:
        remarks = read_remarks(connection).dropna().query("comment != ''").groupby("item")["comment"].agg("; ".join)
    sent = ledger.assignments[ledger.assignments["status"] != "dropped"].groupby(CELL).size()
    return rows.assign(
        text=rows.get("text", ""),
        label=[answer_text(gold, ledger.definition.spec.reward) for gold in rows["gold"]],
        comment=rows["item"].map(remarks).astype("str").fillna(""),
        readings=sent.reindex(pd.MultiIndex.from_frame(rows[CELL])).to_numpy(),
    )[["item", "unit", "stage", "text", "gold", "label", "annotator", "comment", "readings"]]


def readings_of(file: StudyFile, ledger: Ledger, item: str) -> pd.DataFrame:
    """Each answer to the record that `item` is a copy of, with its note and comment, and the label that counts."""
    answers, scale = answers_to(ledger, item), ledger.definition.spec.reward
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


def change_to_correct(file: StudyFile, ledger: Ledger, item: str, gold: float | str) -> Change:
    """A single reading is replaced. Two are settled, so that their agreement stays as the readers left it."""
    spec, answers = ledger.definition.spec, answers_to(ledger, item)
    key, label = item.strip().lower(), typed_label(gold, spec)
    needed = [
        column
        for question, column in zip(spec.annotation.state, answer_columns(spec)[1:], strict=False)
        if is_needed(question, bool(answers["last_stage"].iloc[0]))
    ]
    if needed and answers["gold"].isna().all() and answers[needed].isna().any(axis=1).all() and not np.isnan(label):
        raise SeqannoError(
            f'Item "{key}" was "cannot tell", so its other questions have no answers. Give them all on a sheet.'
        )
    if len(answers) > 1:
        return change_to_set_label(ledger, answers, key, label)
    if same_answer(answers["gold"], pd.Series([label])).all():
        raise SeqannoError(f'Item "{key}" already has that label, so nothing was saved. Give a different one.')
    with file.reading() as connection:
        comment = read_comment(connection, key)
    row = answers[["item", "annotator", *answer_columns(spec)]]
    row = row.assign(gold=label, unclear=bool(np.isnan(label)), comment=comment)
    details = {"item": key, REPLACES: pointers_to(answers)}
    return Change("corrected", wording.corrected(key), details, {"answers": row})
