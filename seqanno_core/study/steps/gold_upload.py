"""Comparing a returned sheet with what is saved."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.sheets.sheet_format import Returned
from seqanno_core.report.sentences import sheet_sentences
from seqanno_core.report.sentences.sheet_sentences import answer_text
from seqanno_core.spec import Spec
from seqanno_core.study.steps.sheet_checks import answer_columns, checked_answers, warnings_about
from seqanno_core.study.steps.sheet_export import SET_ASIDE
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger, same_answer


@dataclass(frozen=True)
class GoldPreview:
    """What a sheet holds, counted in items."""

    file: str
    new: int
    unchanged: int
    blank: int
    unclear: int
    """New answers that say "cannot tell"."""
    late: int
    """New answers that take a dropped item back into a closed batch."""
    set_aside: int
    """New answers for items dropped before a later draw, or changed by an amendment. They are kept all the same."""
    corrections: pd.DataFrame
    """row, item, unit, stage, saved, new: each answer that differs from the saved one. Also tab, with `tabs`."""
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
        return f"{self._counts} {sheet_sentences.tabs_read(self.tabs, self.unread_tabs, self.hidden_tabs)}".rstrip()

    @property
    def _counts(self) -> str:
        return sheet_sentences.upload_counts(
            self.file,
            new=self.new,
            unclear=self.unclear,
            late=self.late,
            set_aside=self.set_aside,
            corrections=len(self.corrections),
            unchanged=self.unchanged,
            blank=self.blank,
        )


def with_plain_keys(sheet: Returned) -> Returned:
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
        warnings=warnings_about(ledger, sheet, filled) + (sheet_sentences.erased_rows(erased),) * bool(erased),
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


def unconfirmed(preview: GoldPreview) -> SeqannoError:
    return SeqannoError(sheet_sentences.unconfirmed_corrections(preview.file, preview.corrections))


def _texts(answers: pd.DataFrame, spec: Spec) -> list[str]:
    """Each row's gold label, followed by its answers to the extra questions."""
    texts = []
    for gold, *extras in answers.itertuples(index=False):
        asked = zip(spec.extra_questions, extras, strict=True)
        notes = [f"{question.name}: {answer_text(value, question)}" for question, value in asked if not np.isnan(value)]
        texts.append(", ".join([answer_text(gold, spec.reward), *notes]))
    return texts
