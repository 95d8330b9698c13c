"""A returned sheet's way into the study: read, compared with what is saved, previewed, and saved all or none.

A Label Studio export is read as a sheet. A task's second annotation is its record's second reading.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import listed
from seqanno_core.files.read.records import RowNames
from seqanno_core.files.read.table import Source, Table, Upload, load
from seqanno_core.files.sheets.label_studio import Export, export_among, read_export
from seqanno_core.files.sheets.sheet_format import Returned, SheetTables, find_sheets, read_sheet_answers
from seqanno_core.files.sheets.studio_files import packed_folder
from seqanno_core.method.trajectories import Progress
from seqanno_core.phrases import count
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.labelling.timing import LONGEST_SECONDS, timing
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.membership import among
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.sheet_checks import answer_columns, checked_answers, warnings_about
from seqanno_core.study.steps.sheet_export import SET_ASIDE, sent_items
from seqanno_core.study.steps.wording import answer_text
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger, same_answer
from seqanno_core.study.store.study_file import StudyFile


@dataclass(frozen=True)
class GoldPreview:
    """What a sheet holds, counted in items."""

    file: str
    """The sheet's name."""
    new: int
    """Items with a new answer."""
    unchanged: int
    """Items with the answer that is already saved."""
    blank: int
    """Items without an answer."""
    unclear: int
    """New answers that say "cannot tell"."""
    late: int
    """New answers that take a dropped item back into a closed batch."""
    set_aside: int
    """New answers for items dropped before a later draw, or changed by an amendment. They are kept all the same."""
    corrections: pd.DataFrame
    """Each answer that differs from the saved one: row, item, unit, stage, saved, new. Also tab, where `tabs` names
    any. A Label Studio export has task in place of row."""
    upload: int | None = None
    """The history entry that saved the sheet; None for a preview, and when there was nothing to save."""
    warnings: tuple[str, ...] = ()
    """Sentences on what may be a slip. They do not stop the sheet from being saved."""
    tabs: tuple[str, ...] = ()
    """The tabs that were read, where a workbook has more filled tabs than one."""
    unread_tabs: tuple[str, ...] = ()
    """The filled tabs that were not read."""
    hidden_tabs: tuple[str, ...] = ()
    """Those of `unread_tabs` that are hidden."""

    @property
    def summary(self) -> str:
        """The counts in words."""
        return f"{self._counts} {wording.tabs_read(self.tabs, self.unread_tabs, self.hidden_tabs)}".rstrip()

    @property
    def _counts(self) -> str:
        return wording.upload_counts(
            self.file,
            new=self.new,
            unclear=self.unclear,
            late=self.late,
            set_aside=self.set_aside,
            corrections=len(self.corrections),
            unchanged=self.unchanged,
            blank=self.blank,
        )


@dataclass(frozen=True)
class Annotations(Returned):
    """A Label Studio export.

    `rows` are in the order in which they were made, and also have the columns of `Export.who`.
    """

    skipped: int = 0
    unread_files: tuple[str, ...] = ()

    @classmethod
    def of(cls, returned: Returned, export: Export) -> "Annotations":
        rows = returned.rows.join(export.who)
        return cls(returned.name, returned.sha256, rows, skipped=export.skipped, unread_files=export.unread)


def read(file: StudyFile, sheet: Source, options: FileOptions | None, announce: Progress) -> Returned:
    """Parse a sheet or an export. This is the slow part, so the study is not locked meanwhile."""
    announce(0.0, "Reading the sheet")
    ledger = load_ledger(file)
    spec, options = ledger.definition.spec, options or FileOptions()
    found = _found_in(_loaded(sheet), spec, options)
    if isinstance(found, Export):
        as_sheet = SheetTables(found.table.name, found.table.sha256, {"": found.table})
        returned: Returned = Annotations.of(_on_its_own_scale(as_sheet, ledger), found)
    else:
        returned = _on_its_own_scale(found, ledger)
    announce(0.5, "Comparing it with the saved labels")
    return with_plain_keys(returned)


def preview(file: StudyFile, returned: Returned) -> GoldPreview:
    found, _ = _compare_with_study(file, returned)
    return found


def save(file: StudyFile, returned: Returned, actor: str, confirm_corrections: bool) -> GoldPreview:
    """Compare and save under one lock, so that a label saved in between cannot be overwritten unconfirmed."""
    with file.locked():
        found, change = _compare_with_study(file, returned)
        if len(found.corrections) and not confirm_corrections:
            raise SeqannoError(wording.unconfirmed_corrections(found.file, found.corrections))
        return replace(found, upload=file.commit(actor, change)) if change else found


def _loaded(sheet: Source) -> Upload | pd.DataFrame | Table:
    if isinstance(sheet, pd.DataFrame | Table):
        return sheet
    if not isinstance(sheet, Upload) and os.path.isdir(sheet):  # noqa: PTH112  # Path.is_dir may raise
        return packed_folder(Path(sheet))
    return load(sheet)


def _found_in(source: Upload | pd.DataFrame | Table, spec: Spec, options: FileOptions) -> Export | SheetTables:
    if isinstance(source, Upload) and (export := read_export(source, spec, options)):
        return export
    sheets = find_sheets(source, spec, options)
    return export_among(sheets, spec) or sheets


def _on_its_own_scale(found: SheetTables, ledger: Ledger) -> Returned:
    """A sheet that went out before the scale was amended was filled in on the scale of that time."""
    spec = ledger.definition.spec
    cells = [table.column("item").text for table in found.tables.values() if table.find("item")]
    keys = pd.concat(cells).str.lower() if cells else pd.Series(dtype="str")
    sent = ledger.sent[among(ledger.sent["item"], keys)]
    then = [ledger.editions[edition].definition.spec for edition in sent["edition"].unique()]
    if not then or all(each.reward == spec.reward for each in then):
        return read_sheet_answers(found, spec)
    if not among(sent["item"], ledger.assignments["item"]).any():
        if any(each.reward != then[0].reward for each in then):
            raise SeqannoError(wording.mixed_scales(found.name))
        return read_sheet_answers(found, then[0])
    try:
        return read_sheet_answers(found, spec)
    except SeqannoError:  # the levels may have been renamed since
        if spec.reward.choices and set(then[0].reward.choices.values()) == set(spec.reward.choices.values()):
            return read_sheet_answers(found, then[0])
        raise


def _compare_with_study(file: StudyFile, returned: Returned) -> tuple[GoldPreview, Change | None]:
    with file.locked():
        ledger = load_ledger(file)
        if isinstance(returned, Annotations):
            return _compare_annotations(file, ledger, returned)
        return compare(ledger, returned, sent_items(file, ledger, returned.rows["item"]))


def with_plain_keys(sheet: Returned) -> Returned:
    """The sheet with its item keys trimmed and in lower case."""
    return replace(sheet, rows=sheet.rows.assign(item=sheet.rows["item"].str.strip().str.lower()))


def compare(ledger: Ledger, sheet: Returned, sent: pd.DataFrame) -> tuple[GoldPreview, Change | None]:
    """What the sheet would change, and the change that would save it. `sent` holds its items as they went out.

    Answers that the study has already are saved again, so that they outlast an undo of the upload that first brought
    them. There is no change for a sheet without answers, or for a file that is saved as it is.
    """
    spec = ledger.definition.spec
    values = answer_columns(spec)
    filled = checked_answers(ledger, sheet, sent)

    saved = ledger.answers.set_index("item").reindex(filled["item"]).set_axis(filled.index)
    new = saved["entry"].isna().to_numpy()
    same = same_answer(filled[values], saved[values]).all(axis=1)
    corrected, repeated = ~new & ~same, ~new & same
    arrived = sent.reindex(filled["item"][new])
    dropped_from = arrived["batch"][arrived["status"] == "dropped"]
    late = int((dropped_from == len(ledger.batches)).sum())

    erased, about = int(sent["unit"].isna().sum()), sent.reindex(filled["item"][corrected])
    preview = GoldPreview(
        file=sheet.name,
        new=int(new.sum()),
        unchanged=int(repeated.sum()),
        blank=sheet.rows["item"].nunique() - len(filled) - erased,
        unclear=int(filled["unclear"][new].sum()),
        late=late,
        set_aside=len(dropped_from) - late + int((arrived["status"] == SET_ASIDE).sum()),
        corrections=filled.loc[corrected, ["tab", "row", "item"] if sheet.tabs else ["row", "item"]]
        .assign(unit=about["unit"].to_numpy(), stage=about["stage"].to_numpy())
        .assign(saved=_texts(saved.loc[corrected, values], spec), new=_texts(filled.loc[corrected, values], spec))
        .reset_index(drop=True),
        warnings=warnings_about(ledger, sheet, filled) + (wording.erased_rows(erased),) * bool(erased),
        tabs=sheet.tabs,
        unread_tabs=tuple(tab.title for tab in sheet.unread),
        hidden_tabs=tuple(tab.title for tab in sheet.unread if tab.hidden),
    )
    if filled.empty or (repeated.all() and is_standing(ledger, sheet)):
        return preview, None
    answers = filled[["item", "unclear", "annotator", "comment", *values]].copy()
    answers.loc[repeated, values] = saved.loc[repeated, values]  # a spreadsheet may have moved the last digit
    answers["annotator"] = answers["annotator"].mask(repeated & (answers["annotator"] == ""), saved["annotator"])
    details = {"file": sheet.name, "sha256": sheet.sha256, "labels": preview.new, "corrections": int(corrected.sum())}
    tabs = {"tabs": list(sheet.tabs)} if sheet.tabs else {}
    return preview, Change("uploaded", preview._counts, details | tabs, {"answers": answers})


def is_standing(ledger: Ledger, sheet: Returned) -> bool:
    """Whether this very file, with all these tabs, was saved by uploads that are not undone."""
    history = ledger.history
    standing = history["details"][(history["event"] == "uploaded") & ~history["number"].isin(ledger.undone)]
    same_file = [details for details in standing if details.get("sha256") == sheet.sha256]
    tabs = {tab for details in same_file for tab in details.get("tabs", ())}
    return bool(same_file) and tabs >= set(sheet.tabs)


def _texts(answers: pd.DataFrame, spec: Spec) -> list[str]:
    """Each row's gold label, followed by its answers to the extra questions."""
    texts = []
    for gold, *extras in answers.itertuples(index=False):
        asked = zip(spec.extra_questions, extras, strict=True)
        notes = [f"{question.name}: {answer_text(value, question)}" for question, value in asked if not np.isnan(value)]
        texts.append(", ".join([answer_text(gold, spec.reward), *notes]))
    return texts


# Label Studio


def _compare_annotations(file: StudyFile, ledger: Ledger, export: Annotations) -> tuple[GoldPreview, Change | None]:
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
    warnings = _studio_warnings(
        export.name,
        skipped=export.skipped,
        added=len(copies),
        unused=len(readings) - len(first) - len(second),
        read_twice=_read_twice_by_one(pd.concat([first, second]), sent),
    )
    warnings += _possible_slips(export, ledger, pd.concat([first, second]), export.rows[~answered])
    corrections = preview.corrections.rename(columns={"row": "task"})
    preview = replace(preview, warnings=(*preview.warnings, *warnings), corrections=corrections)
    if change is None:
        return preview, None
    details = {**change.details, **_timing(ledger, pd.concat([first, second]), sent), "second_copies": len(copies)}
    return preview, replace(change, details=details, rows={**change.rows, "assignments": copies.drop(columns="of")})


def _latest_of_each_user(rows: pd.DataFrame) -> pd.DataFrame:
    """One person's two annotations are not two readings: the last edited counts, in the place of the first made."""
    arrival = rows.groupby(["item", "user"], sort=False).ngroup()
    return rows.loc[rows["edited"].groupby(arrival).idxmax()]


def _as_other_copies(ledger: Ledger, seconds: pd.DataFrame, in_file: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Second annotations under the key of their record's other copy, and the copies that the study must add for them.

    One is left out if somebody else has given the other reading, or if its record no longer counts.
    """
    from seqanno_core.study.steps.batch_drawing import keys_for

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
    copies["item"] = keys_for(copies, ledger)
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


def _possible_slips(export: Annotations, ledger: Ledger, counted: pd.DataFrame, blank: pd.DataFrame) -> list[str]:
    """Warnings about cleared answers, which name their tasks, and about files that were passed over."""
    emptied = blank[blank["submitted"] & ~among(blank["item"], counted["item"])]
    said = {
        "a number is 0, and was read as 0. Label Studio's Number box also stores 0 when it is cleared, so check that 0 "
        "was meant. The labelling config that seqanno now writes has no such box.": counted[counted["zero_kept"]],
        "a number is 0, which is off the scale. Label Studio stores 0 when a number is cleared, so it was read as "
        "blank.": pd.concat([rows[rows["zero_dropped"]] for rows in (counted, emptied)]),
        "the answer is now blank, but a blank never erases a saved label. If that label is wrong, give the right one "
        'or "cannot tell".': emptied[among(emptied["item"], ledger.answers["item"])],
    }
    warnings = [
        f"{export.name}, {RowNames('task').several(np.unique(rows['task']))}: {sentence}"
        for sentence, rows in said.items()
        if len(rows)
    ]
    if export.unread_files:
        names = [name.removeprefix(f"{export.name}, ") for name in export.unread_files]
        warnings.append(
            f"{export.name}: no annotation was found in {count(len(names), 'file')} ({listed(names)}). "
            "Upload any that holds labels by itself."
        )
    return warnings


def _studio_warnings(file: str, *, skipped: int, added: int, unused: int, read_twice: int) -> list[str]:
    said = {
        f"{count(skipped, 'skipped task')} will stay outstanding. Stopping early is sound only if nothing was passed "
        'over, so have them answered; "cannot tell" is an answer too.': skipped,
        f"{count(added, 'task')} came back with a second annotation that was not planned. Each counts as a second "
        "reading, on top of the budget.": added,
        f"{count(unused, 'further annotation')} will not count: a record has two readings at most, and gets no second "
        "once it has been given up.": unused,
        f"one person annotated both copies of {count(read_twice, 'record')}, which overstates agreement. Give each "
        "annotator a project with their own tasks.": read_twice,
    }
    return [f"{file}: {sentence}" for sentence, cases in said.items() if cases]
