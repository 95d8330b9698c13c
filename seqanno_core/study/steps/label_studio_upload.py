"""Comparing a Label Studio export with what is saved. A task's second annotation is its record's second reading."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.files.label_studio.export_reading import Export
from seqanno_core.files.sheets.sheet_format import Returned
from seqanno_core.report.sentences import label_studio_sentences as say
from seqanno_core.study import on_demand
from seqanno_core.study.labelling.timing import LONGEST_SECONDS, timing
from seqanno_core.study.membership import among
from seqanno_core.study.steps.gold_upload import GoldPreview, compare
from seqanno_core.study.steps.sheet_export import sent_items
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger
from seqanno_core.study.store.study_file import StudyFile


@dataclass(frozen=True)
class Annotations(Returned):
    """`rows` are in the order in which they were made, and also have `task`, `user`, `assigned_to` and `seconds`."""

    skipped: int = 0

    @classmethod
    def of(cls, returned: Returned, export: Export) -> "Annotations":
        return cls(returned.name, returned.sha256, returned.rows.join(export.who), skipped=export.skipped)


def compare_annotations(file: StudyFile, ledger: Ledger, export: Annotations) -> tuple[GoldPreview, Change | None]:
    answered = (export.rows["gold"].notna() | export.rows["unclear"]).to_numpy()
    readings = _latest_of_each_user(export.rows[answered])
    turn = readings.groupby("item").cumcount()
    first = readings[turn == 0]
    first = first.assign(annotator=first["assigned_to"].mask(first["assigned_to"] == "", first["user"]))
    second, copies = _as_other_copies(ledger, readings[turn == 1], first["item"])
    rows = pd.concat([first, second, export.rows[~answered]], ignore_index=True)

    sent = sent_items(file, ledger, rows["item"])
    added = sent.loc[copies["of"]].set_axis(copies["item"]).assign(status="outstanding")
    sent = pd.concat([sent[~sent.index.isin(added.index)], added])
    preview, change = compare(ledger, replace(export, rows=rows), sent)
    warnings = say.warnings(
        export.name,
        skipped=export.skipped,
        added=len(copies),
        unused=len(readings) - len(first) - len(second),
        read_twice=_read_twice_by_one(pd.concat([first, second]), sent),
    )
    corrections = preview.corrections.rename(columns={"row": "task"})
    preview = replace(preview, warnings=(*preview.warnings, *warnings), corrections=corrections)
    if change is None:
        return preview, None
    details = {**change.details, **_timing(ledger, pd.concat([first, second]), sent), "second_copies": len(copies)}
    return preview, replace(change, details=details, rows={**change.rows, "assignments": copies.drop(columns="of")})


def _latest_of_each_user(rows: pd.DataFrame) -> pd.DataFrame:
    """One person's two annotations are not two readings: the later counts, in the place of the earlier."""
    arrival = rows.groupby(["item", "user"], sort=False).ngroup()
    return rows.loc[arrival.drop_duplicates(keep="last").sort_values().index]


def _as_other_copies(ledger: Ledger, seconds: pd.DataFrame, in_file: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Second annotations under the key of their record's other copy, and the copies that the study must add for them.

    One is left out if somebody else has given the other reading, or if its record no longer counts.
    """
    sent, batch = ledger.assignments, len(ledger.batches)
    counting = sent[(sent["status"] != "dropped") | (sent["batch"] == batch)].drop_duplicates("item", keep="last")
    own = seconds[["item", "user"]].merge(counting[["item", *CELL, "copy", "cost", "last_stage"]])
    others = counting[[*CELL, "copy", "item", "annotator", "upload"]].rename(columns={"item": "other"})
    own = own.assign(copy=3 - own["copy"]).merge(others, on=[*CELL, "copy"], how="left")

    is_free = (own["upload"] == 0) | (own["annotator"] == own["user"])
    existing = own[is_free & ~own["other"].isin(in_file)]
    lacking = own[own["other"].isna() & (own["copy"] == 2)].sort_values(CELL)
    place = sent["place"].max() + 1 + pd.factorize(lacking["unit_index"])[0].astype(np.int64)
    copies = lacking[[*CELL, "copy", "cost", "last_stage"]].assign(batch=batch, place=place, of=lacking["item"])
    copies["item"] = on_demand.keys_for(copies, ledger)
    copies = copies[~copies["item"].isin(in_file)]

    keys = dict(zip(existing["item"], existing["other"], strict=True))
    keys |= dict(zip(copies["of"], copies["item"], strict=True))
    used = seconds[seconds["item"].isin(keys)]
    return used.assign(item=used["item"].map(keys).astype("str"), annotator=used["user"]), copies


def _read_twice_by_one(readings: pd.DataFrame, sent: pd.DataFrame) -> int:
    records = readings[["item", "user"]].merge(sent[["unit", "stage"]], left_on="item", right_index=True)
    return int(records.duplicated(["user", "unit", "stage"]).sum())


def _timing(ledger: Ledger, readings: pd.DataFrame, sent: pd.DataFrame) -> dict[str, Any]:
    """Of new answers only, since each export repeats the earlier ones."""
    new = ~among(readings["item"], ledger.answers["item"])
    timed = readings[new & readings["seconds"].between(0, LONGEST_SECONDS, inclusive="right")]
    if timed.empty:
        return {}
    return timing(ledger.definition.spec, timed["seconds"].sum(), sent["cost"].loc[timed["item"]].sum(), len(timed))
