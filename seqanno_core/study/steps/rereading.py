"""Looking through the labelled records, and sending chosen ones for a second reading."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import step_summaries
from seqanno_core.report.sentences.sheet_sentences import answer_text
from seqanno_core.study.steps.assigning import checked_name
from seqanno_core.study.steps.batch_drawing import keys_for
from seqanno_core.study.steps.double_coding import final_answers
from seqanno_core.study.steps.sheet_export import with_rows
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger, read_remarks
from seqanno_core.study.store.study_file import StudyFile


def labelled_records(file: StudyFile, ledger: Ledger) -> pd.DataFrame:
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


def rereading(ledger: Ledger, items: Iterable[str], annotator: str | None) -> Change:
    """The second copies join the latest batch, so that closing it gives them up."""
    keys = {str(item).strip().lower() for item in ([items] if isinstance(items, str) else items)}
    first = ledger.answered[ledger.answered["item"].isin(keys)]
    if not keys or len(first) < len(keys):
        raise SeqannoError("Only items with a saved label can be read a second time. Choose them from the records.")
    batch, sent = len(ledger.batches), ledger.assignments
    taken = sent[((sent["status"] != "dropped") | (sent["batch"] == batch)) & (sent["copy"] == 2)]
    if len(again := first.merge(taken[CELL])):
        raise SeqannoError(f'Item "{again["item"].iloc[0]}" already went out twice. Choose records with one reading.')
    name = annotator and checked_name(annotator, "annotator")
    if name and (first["annotator"].str.casefold() == name.casefold()).any():
        raise SeqannoError(f"{name} gave the first reading of one of these. A second reading needs someone else.")
    first = first.sort_values(CELL)
    place = sent["place"].max() + 1 + pd.factorize(first["unit_index"])[0].astype(np.int64)
    copies = first[[*CELL, "cost", "last_stage"]].assign(batch=batch, copy=2, place=place)
    copies["item"] = keys_for(copies, ledger)
    rows = {"assignments": copies} | ({"assignees": copies[["batch", "item"]].assign(annotator=name)} if name else {})
    details = {"items": len(copies), "cost": float(copies["cost"].sum())}
    return Change("reread", step_summaries.reread(len(copies)), details, rows)
