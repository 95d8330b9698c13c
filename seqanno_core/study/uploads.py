"""Comparing a returned sheet with what is saved."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.sheets import Returned
from seqanno_core.spec import Spec
from seqanno_core.study.items import from_another_study
from seqanno_core.study.planning import words
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger, same_answer
from seqanno_core.study.store.schema import state_columns
from seqanno_core.study.wording import answer_text

EXAMPLES = 5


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
    """New answers for items dropped before a later draw. They are kept, and count if the item is drawn again."""
    corrections: pd.DataFrame
    """row, item, saved, new: each answer that differs from the saved one."""
    upload: int | None = None
    """The history entry that saved the sheet; None for a preview, and when there was nothing to save."""

    @property
    def summary(self) -> str:
        of_new = {'"cannot tell"': self.unclear, "late for a closed batch": self.late}
        of_new["set aside, as a later batch was drawn without them"] = self.set_aside
        among = ", ".join(f"{count:,} {what}" for what, count in of_new.items() if count)
        parts = [words.count(self.new, "new label") + (f" ({among})" if among else "")]
        parts += [words.count(len(self.corrections), "correction")] if len(self.corrections) else []
        parts += [f"{self.unchanged:,} already saved"] if self.unchanged else []
        parts += [f"{self.blank:,} not yet labelled"] if self.blank else []
        return f"{self.file}: {', '.join(parts)}."


def compare(ledger: Ledger, sheet: Returned) -> tuple[GoldPreview, Change | None]:
    """What the sheet would change, and the change that would save it: None when it brings nothing new."""
    spec = ledger.definition.spec
    values = ["gold", *state_columns(len(spec.annotation.state))]
    rows = sheet.rows.assign(item=sheet.rows["item"].str.strip().str.lower())
    sent = ledger.assignments.drop_duplicates("item", keep="last").set_index("item")
    _require_known(rows[sent.index.get_indexer(rows["item"]) < 0], sheet.name, ledger.definition.study_id)
    incomplete = rows[rows["incomplete"]]
    _require_extras(incomplete[~sent["last_stage"].loc[incomplete["item"]].to_numpy()], sheet.name, spec)
    filled = _one_answer_each(rows[rows["gold"].notna() | rows["unclear"]], values, sheet.name)

    saved = ledger.answers.set_index("item").reindex(filled["item"]).set_axis(filled.index)
    new = saved["entry"].isna().to_numpy()
    same = same_answer(filled[values], saved[values]).all(axis=1)
    corrected = ~new & ~same
    arrived = sent.reindex(filled["item"][new])
    dropped_from = arrived["batch"][arrived["status"] == "dropped"]
    late = int((dropped_from == len(ledger.batches)).sum())

    preview = GoldPreview(
        file=sheet.name,
        new=int(new.sum()),
        unchanged=int((~new & same).sum()),
        blank=rows["item"].nunique() - len(filled),
        unclear=int(filled["unclear"][new].sum()),
        late=late,
        set_aside=len(dropped_from) - late,
        corrections=filled.loc[corrected, ["row", "item"]]
        .assign(saved=_texts(saved.loc[corrected, values], spec), new=_texts(filled.loc[corrected, values], spec))
        .reset_index(drop=True),
    )
    answers = filled.loc[new | corrected, ["item", "unclear", "annotator", "comment", *values]]
    details = {"file": sheet.name, "sha256": sheet.sha256, "labels": preview.new, "corrections": int(corrected.sum())}
    return preview, Change("uploaded", preview.summary, details, {"answers": answers}) if len(answers) else None


def unconfirmed(preview: GoldPreview) -> SeqannoError:
    shown = preview.corrections.head(EXAMPLES).itertuples()
    examples = "; ".join(f"row {change.row} from {change.saved} to {change.new}" for change in shown)
    more = "; …" if len(preview.corrections) > EXAMPLES else ""
    return SeqannoError(
        f"{preview.file} would change {words.count(len(preview.corrections), 'saved label')} ({examples}{more}). "
        "Nothing was saved. If that is meant, confirm the corrections (--confirm-corrections); else clear those cells."
    )


def _require_known(unknown: pd.DataFrame, file: str, study_id: str) -> None:
    if unknown.empty:
        return
    row, key = unknown["row"].iloc[0], str(unknown["item"].iloc[0])
    where = f"{file}, row {row}" + (f" (and {words.count(len(unknown) - 1, 'other row')})" if len(unknown) > 1 else "")
    if from_another_study(key, study_id):
        raise SeqannoError(
            f'{where}: item "{key}" belongs to another study. Upload the sheet to the study that it came from, or '
            "get this study's own sheet. Nothing was saved."
        )
    # A shifted column may put a note where the key should be, and notes stay out of messages.
    named = f'item "{key}"' if len(key) <= 32 and " " not in key else "this item"
    raise SeqannoError(
        f"{where}, column item: {named} is unknown; this study has not drawn it. Copy the key from the sheet as it "
        "was sent out, or delete the row. Nothing was saved."
    )


def _require_extras(incomplete: pd.DataFrame, file: str, spec: Spec) -> None:
    """Extra questions describe the next stage's state, so only a unit's last stage may leave them blank."""
    if len(incomplete):
        row = incomplete.iloc[0]
        asked = zip(spec.annotation.state, state_columns(len(spec.annotation.state)), strict=True)
        names = [question.name for question, column in asked if np.isnan(row[column])]
        raise SeqannoError(
            f"{file}, row {row['row']}, column {' or '.join(names)}: blank beside a gold label. Fill it in, or write "
            '"cannot tell". Nothing was saved.'
        )


def _one_answer_each(filled: pd.DataFrame, values: list[str], file: str) -> pd.DataFrame:
    """A row that is repeated counts once; two different answers for one item are refused."""
    distinct = filled.drop_duplicates(["item", *values])
    repeated = distinct["item"][distinct.duplicated("item")]
    if len(repeated):
        key = repeated.iloc[0]
        first, second = distinct["row"][distinct["item"] == key].iloc[:2]
        raise SeqannoError(
            f'{file}, row {first} and row {second}: item "{key}" appears twice with different answers. Keep one of '
            "the rows. Nothing was saved."
        )
    return distinct


def _texts(answers: pd.DataFrame, spec: Spec) -> list[str]:
    """Each row's gold label, followed by its answers to the extra questions."""
    texts = []
    for gold, *extras in answers.itertuples(index=False):
        asked = zip(spec.annotation.state, extras, strict=True)
        notes = [f"{question.name}: {answer_text(value, question)}" for question, value in asked if not np.isnan(value)]
        texts.append(", ".join([answer_text(gold, spec.reward), *notes]))
    return texts
