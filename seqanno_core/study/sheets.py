"""The sheets that go out. Only here are notes read from the study file."""

from pathlib import Path
from typing import Literal

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.sheets import read_sheet, write_sheet
from seqanno_core.files.table import Upload
from seqanno_core.study.planning import words
from seqanno_core.study.store.file import StudyFile
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.rows import read_item_columns
from seqanno_core.study.store.schema import state_columns
from seqanno_core.study.uploads import compare

Format = Literal["csv", "xlsx"]


def format_of(path: Path) -> Format:
    if path.suffix.lower() in (".xls", ".ods", ".tsv", ".parquet", ".duckdb"):
        raise SeqannoError(f"A sheet is written as CSV or XLSX. End the name {path.name} in .csv or .xlsx.")
    return "xlsx" if path.suffix.lower() == ".xlsx" else "csv"


def _with_rows(file: StudyFile, ledger: Ledger, items: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """`items` with their unit, their stage's name and other `columns` of the imported rows."""
    with file.reading() as connection:
        stored = read_item_columns(connection, items, ["unit", *columns])
    stages = pd.array(ledger.definition.names.stages, dtype="str").take(items["stage_index"].to_numpy())
    return items.reset_index(drop=True).assign(stage=stages).join(stored)


def sheet_items(file: StudyFile, ledger: Ledger, annotator: str | None) -> pd.DataFrame:
    """What is outstanding, for one annotator or for all, with nothing that could sway them."""
    items = ledger.outstanding
    if annotator is not None:
        known = ledger.assignments["annotator"].unique()
        spellings = [name for name in known if name.casefold() == annotator.strip().casefold()]
        if not spellings:
            names = ", ".join(sorted(filter(None, known))) or "none yet; share the items out first"
            raise SeqannoError(f'No item was given to "{annotator}". The annotators are: {names}.')
        items = items[items["annotator"].isin(spellings)]
    return _with_rows(file, ledger, items, ["text"]).filter(["item", "unit", "stage", "text", "annotator"])


def require_no_unsaved_labels(path: Path, ledger: Ledger) -> None:
    """A blank sheet must not replace one that somebody has filled in and not yet uploaded."""
    if not path.is_file():
        return
    try:
        sheet = read_sheet(path, ledger.definition.spec)
        unsaved = compare(ledger, sheet)[0].new
    except SeqannoError:
        return
    if unsaved and all(details.get("sha256") != sheet.sha256 for details in ledger.history["details"]):
        raise SeqannoError(
            f"{path} holds {words.count(unsaved, 'label')} that the study does not have yet. Upload it first "
            "(seqanno gold), or write the new sheet under another name."
        )


def simulated_answers(file: StudyFile, ledger: Ledger) -> Upload:
    """The outstanding items, answered from a sample's simulated truth."""
    if ledger.definition.sample_name is None:
        raise SeqannoError("Only a simulated sample can fill in its own sheet. Send this study's sheet to annotators.")
    spec = ledger.definition.spec
    extras = state_columns(len(spec.annotation.state))
    answers = {"truth": "gold"} | {f"truth_{column}": column for column in extras}
    items = _with_rows(file, ledger, ledger.outstanding.drop(columns=["gold", *extras]), list(answers))
    return Upload("simulated labels.csv", write_sheet(items.rename(columns=answers).assign(comment="simulated"), spec))
