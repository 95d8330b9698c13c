"""Answers from the browser, grouped for display: each is a history entry of its own, too many to list one by one."""

import pandas as pd

from seqanno_core.study.labelling import wording as say
from seqanno_core.study.labelling.asking import stored_names
from seqanno_core.study.labelling.queues import LABELLED, TAKEN
from seqanno_core.study.steps.sheet_export import with_rows
from seqanno_core.study.store.history import undone_by
from seqanno_core.study.store.ledger import CELL, Ledger
from seqanno_core.study.store.study_file import StudyFile


def sittings(ledger: Ledger) -> pd.DataFrame:
    """Each person's answers between two draws, as one upload that has the number of the first. `entries` lists all."""
    history = ledger.history.assign(draws=(ledger.history["event"] == "drawn").cumsum())
    entries = history[history["event"] == LABELLED].reset_index(drop=True)
    entries = entries.join(pd.DataFrame(list(entries["details"]), columns=["annotator", "labels", "corrections"]))
    entries["undone"] = entries["number"].isin(ledger.undone)
    entries["undone_by"] = entries["number"].map(undone_by(history)).fillna(0)
    entries["person"] = entries["annotator"].astype("str").str.casefold()
    grouped = entries.groupby(["draws", "person", "undone", "undone_by"], as_index=False).agg(
        upload=("number", "first"),
        at=("at", "last"),
        actor=("actor", "last"),
        file=("annotator", "first"),
        labels=("labels", "sum"),
        corrections=("corrections", "sum"),
        entries=("number", list),
    )
    return grouped.assign(file=grouped["file"].map(say.sitting)).drop(columns=["draws", "person", "undone_by"])


def condensed(history: pd.DataFrame) -> pd.DataFrame:
    """The history with one line an actor for each unbroken run of answers, under the number of their last."""
    single = history["event"].isin([LABELLED, TAKEN])
    lines = []
    for _, run in history[single].groupby([(~single).cumsum()[single], "actor"]):
        details = list(run["details"])
        counts = {name: sum(each.get(name, 0) for each in details) for name in ("labels", "corrections")}
        names = list(dict.fromkeys(each.get("annotator", "") for each in details))
        facts = counts | {"entries": len(run), "versions": details[-1].get("versions")}
        lines.append(run[-1:].assign(event=LABELLED, details=[facts], summary=say.run_of_answers(names, **counts)))
    return pd.concat([history[~single], *lines]).sort_values("number").reset_index(drop=True)


def note_labels(file: StudyFile, ledger: Ledger) -> pd.DataFrame:
    counting = ledger.assignments.loc[ledger.assignments["status"] != "dropped", ["item", *CELL]]
    notes = counting.merge(ledger.note_answers).sort_values([*CELL, "item", "note"])
    names = {column: name for name, column in stored_names(ledger.definition.spec).items()}
    rows = with_rows(file, ledger.definition, notes, [])
    return rows[["item", "unit", "stage", "note", *names, "annotator", "comment"]].rename(columns=names)
