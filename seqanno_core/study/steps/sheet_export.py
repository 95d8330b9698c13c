"""The sheets that go out."""

import hashlib
import re
from pathlib import Path
from typing import Literal

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.table import Upload
from seqanno_core.files.sheets.sheet_format import write_sheet
from seqanno_core.study.membership import among
from seqanno_core.study.store.large_tables import read_item_columns
from seqanno_core.study.store.ledger import Definition, Ledger
from seqanno_core.study.store.schema import state_columns
from seqanno_core.study.store.study_file import StudyFile

Format = Literal["csv", "xlsx"]
"""A sheet's file format."""
SET_ASIDE = "set aside"


def format_of(path: Path) -> Format:
    if path.suffix.lower() in (".xls", ".ods", ".tsv", ".parquet", ".duckdb"):
        raise SeqannoError(f"A sheet is written as CSV or XLSX. End the name {path.name} in .csv or .xlsx.")
    return "xlsx" if path.suffix.lower() == ".xlsx" else "csv"


def with_rows(file: StudyFile, definition: Definition, items: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """`items` with their unit, their stage's name and other `columns` of the rows that the definition describes."""
    with file.reading() as connection:
        stored = read_item_columns(connection, items, ["unit", *columns], definition.edition)
    stages = pd.array(definition.names.stages, dtype="str").take(items["stage_index"].to_numpy())
    return items.reset_index(drop=True).assign(stage=stages).join(stored)


def outstanding_for(ledger: Ledger, annotator: str | None) -> pd.DataFrame:
    items = ledger.outstanding
    if annotator is not None:
        known = ledger.assignments["annotator"].unique()
        spellings = [name for name in known if name.casefold() == annotator.strip().casefold()]
        if not spellings:
            names = ", ".join(sorted(filter(None, known))) or "none yet; share the items out first"
            raise SeqannoError(f'No item was given to "{annotator}". The annotators are: {names}.')
        items = items[items["annotator"].isin(spellings)]
    return items


def sheet_items(file: StudyFile, ledger: Ledger, annotator: str | None) -> pd.DataFrame:
    """What is outstanding, for one annotator or for all, with nothing that could sway them."""
    items = outstanding_for(ledger, annotator)
    items = with_rows(file, ledger.definition, items, ["text"])
    if "last" in ledger.definition.spec.sheet_columns:
        items["last"] = items["last_stage"].map({True: "yes", False: ""})
    return items.filter(["item", "unit", "stage", "last", "text", "annotator"])


def sent_items(file: StudyFile, ledger: Ledger, keys: pd.Series, *, text: bool = False) -> pd.DataFrame:
    """Those of these keys that the study has drawn, with `unit`, `stage` and maybe `text`.

    An item that an amendment set aside is as it went out, with that as its status; an erased one has no unit. Any
    other is as it stands now, with the name that its stage had when it first went out as `first_stage`.
    """
    columns = ["text"] if text else []
    ever = ledger.sent[among(ledger.sent["item"], keys)].drop_duplicates("item")
    present = ledger.assignments[among(ledger.assignments["item"], keys)].drop_duplicates("item", keep="last")
    parts = [with_rows(file, ledger.definition, present, columns)]
    for edition, items in ever[~among(ever["item"], present["item"])].groupby("edition"):
        parts.append(with_rows(file, ledger.editions[edition].definition, items.assign(status=SET_ASIDE), columns))
    sent = pd.concat(parts).set_index("item")
    places = zip(ever["edition"], ever["stage_index"], strict=True)
    first = [ledger.editions[edition].definition.names.stages[stage] for edition, stage in places]
    sent["first_stage"] = pd.Series(first, ever["item"], dtype="str")
    return sent if "text" in sent else sent.assign(text="")


def sheet_name(ledger: Ledger, format: Format, annotator: str | None) -> str:
    """A file name that no other batch or annotator has, such as sheet-batch-2-Ana.xlsx."""
    parts = ["sheet", "batch", str(len(ledger.batches))]
    if annotator is not None:
        name = annotator.strip()
        readable = re.findall(r"\w+", name[:40])
        parts += readable
        if " ".join(readable) != name:  # "A.B" and "A B" read alike
            parts.append(hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6])
    return f"{'-'.join(parts)}.{format}"


def simulated_answers(file: StudyFile, ledger: Ledger) -> Upload:
    """The outstanding items, answered from a sample's simulated truth."""
    if ledger.definition.sample_name is None:
        raise SeqannoError("Only a simulated sample can fill in its own sheet. Send this study's sheet to annotators.")
    spec = ledger.definition.spec
    extras = state_columns(len(spec.extra_questions))
    answers = {"truth": "gold"} | {f"truth_{column}": column for column in extras}
    items = with_rows(file, ledger.definition, ledger.outstanding.drop(columns=["gold", *extras]), list(answers))
    return Upload("simulated labels.csv", write_sheet(items.rename(columns=answers).assign(comment="simulated"), spec))
