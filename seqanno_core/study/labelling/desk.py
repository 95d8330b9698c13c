"""One annotator's view of a study: the record to read, and saving its answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError, methods_refuse_lack_of_memory
from seqanno_core.files.layouts.rollup import split_notes
from seqanno_core.spec import Scale
from seqanno_core.study.labelling import wording as say
from seqanno_core.study.labelling.asking import Answer, asked, rolled_values, stored_names, values_of
from seqanno_core.study.labelling.practice import PracticeCard, practice_cards
from seqanno_core.study.labelling.queues import LABELLED, TAKEN, Share, Step, give_items, share_of, trail_of
from seqanno_core.study.labelling.record_texts import ReadAhead
from seqanno_core.study.labelling.timing import LONGEST_SECONDS, timing
from seqanno_core.study.ledger_loading import commit_answer, load_ledger
from seqanno_core.study.steps.assigning import checked_name
from seqanno_core.study.steps.sheet_checks import stands_out
from seqanno_core.study.steps.wording import answer_text
from seqanno_core.study.store.changed_labels import REPLACES
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger, read_comment
from seqanno_core.study.store.schema import NOTE_MARK
from seqanno_core.study.store.study_file import StudyFile

COMMENT_LENGTH = 2_000


@dataclass(frozen=True)
class Card:
    """All that an annotator sees of a record: no silver label, action, probability or anyone else's answer."""

    item: str
    """The item's key, as on a sheet."""
    note: int | None
    """Which of the record's notes `text` is, from 1; None unless each note gets a label."""
    notes: int
    """How many notes the record is read in."""
    unit: str
    """The unit's identifier."""
    stage: str
    """The stage's name."""
    text: str = field(repr=False)
    """What to read."""
    earlier: tuple[tuple[str, str], ...] = field(repr=False)
    """A heading and a text for each earlier stage, if the study shows those, and for the record's notes so far."""
    questions: dict[str, Scale]
    """The scale of each question, by its sheet column's name."""
    answers: dict[str, str] = field(default_factory=dict)
    """The annotator's own answers, on a card that they went back to."""
    comment: str = field(default="", repr=False)
    """Their comment on such a card."""
    revision: int = 0
    """The history entry that saved `answers`; 0 without any."""


@dataclass(frozen=True)
class Queue:
    """Where one annotator stands."""

    card: Card | None
    """What to read now; None when the annotator has nothing of their own."""
    done: int
    """Items that they have answered."""
    left: int
    """Their own outstanding items."""
    free: int
    """Outstanding items that are nobody's, and that they may take."""
    with_others: int
    """Outstanding items that they may not take."""
    steps_back: int
    """How many answers they can go back to."""


@methods_refuse_lack_of_memory
class Desk:
    """One annotator's way into a study, from `Study.desk`. See docs/analysts/annotation.md#read-and-label.

    It keeps nothing but texts, so a new one goes on where another stopped.
    """

    def __init__(self, file: StudyFile, actor: str, annotator: str) -> None:
        self.annotator = checked_name(annotator, "annotator")
        self._file, self._actor, self._texts = file, actor, ReadAhead(file)
        self._seen: tuple[Ledger, Share, list[Step]] | None = None

    def queue(self) -> Queue:
        """Where the annotator stands. Nothing is written."""
        with self._file.locked():
            ledger, share, trail = self._standing(afresh=True)
            own, free = len(share.own), len(share.free)
            card = self._next_card(ledger, share)
        return Queue(card, share.done, own, free, share.outstanding - own - free, len(trail))

    def take(self) -> None:
        """Take the first free unit, unless the annotator has items of their own. `answer` takes the later ones."""
        with self._file.locked():
            _, share, _ = self._standing(afresh=True)
            if not len(share.own) and len(share.free):
                details, rows = give_items(share.next_unit, self.annotator)
                change = Change(TAKEN, say.took(self.annotator), details | {"annotator": self.annotator}, rows)
                commit_answer(self._file, self._actor, change)

    def practice(self) -> list[PracticeCard]:
        """A few records on which the others agree, for a new reader to try. No answer to them is ever saved."""
        with self._file.locked():
            return practice_cards(self._file, load_ledger(self._file), self.annotator)

    def earlier(self, steps: int = 1) -> Card:
        """The card that was answered so many steps ago, with its answers."""
        with self._file.locked():
            ledger, share, trail = self._standing()
            if not 0 < steps <= len(trail):
                raise SeqannoError(say.NO_WAY_BACK)
            return self._answered_card(ledger, share, trail[-steps])

    def answer(
        self,
        item: str,
        answers: Answer | Mapping[str, Answer],
        *,
        note: int | None = None,
        comment: str = "",
        seconds: float | None = None,
        revision: int | None = None,
    ) -> None:
        """Save the answer to the queue's card, or correct an earlier one. Giving the same answer again does nothing.

        Args:
            item: The card's `item`.
            answers: One for each of the card's questions, by name; or just the gold label, where that is all. Each is
                a level's name, a number, or "cannot tell".
            note: The card's `note`.
            comment: A remark for whoever runs the study.
            seconds: How long the reading took.
            revision: The card's `revision`. With it, an answer saved since the card was shown is not replaced.
        """
        given = answers if isinstance(answers, Mapping) else {"gold": answers}
        comment = _checked_comment(comment)
        with self._file.locked():
            ledger, share, trail = self._standing()
            step, spec = Step(item, note), ledger.definition.spec
            card = self._answered_card(ledger, share, step) if step in trail else self._next_card(ledger, share)
            if card is None or (card.item, card.note) != step:
                raise SeqannoError(_why_not(ledger, share, item))
            values = values_of(given, card.questions, spec)
            stale = revision not in (None, card.revision)
            if card.answers and (comment == card.comment or (stale and not comment)):
                before = values_of(card.answers, card.questions, spec)
                if np.array_equal(list(values.values()), list(before.values()), equal_nan=True):
                    return
            if stale and card.answers:
                raise SeqannoError(say.answered_meanwhile(card.answers["gold"]))
            change = self._change_to_answer(ledger, share, card, values | {"comment": comment}, seconds)
            commit_answer(self._file, self._actor, change)

    def steps_back_to(self, item: str, note: int | None = None) -> int:
        """How many steps `earlier` takes to reach this card; 0 if the annotator cannot go back to it."""
        trail = self._standing()[2]
        return len(trail) - trail.index(Step(item, note)) if (item, note) in trail else 0

    def slip_warning(self, item: str, answers: Mapping[str, Answer]) -> str:
        """A sentence if a free number among these answers lies far from the annotator's own for other items; else
        empty."""
        ledger = load_ledger(self._file)
        spec, given = ledger.definition.spec, ledger.answers
        columns = stored_names(spec)
        for name, scale in asked(spec, last_stage=True, last_note=True).items():
            if not scale.choices and (number := scale.number(str(answers.get(name)))) is not None:
                own = (given["annotator"].str.casefold() == self.annotator.casefold()) & (given["item"] != item)
                if stands_out(number, given.loc[own, columns[name]].dropna().tolist()):
                    return say.stands_out(number)
        return ""

    def _standing(self, afresh: bool = False) -> tuple[Ledger, Share, list[Step]]:
        """The ledger, the annotator's share of the items, and the answers that they can go back to.

        These are kept until the ledger changes. Items also come free when someone else stops work, which only `afresh`
        notices.
        """
        ledger = load_ledger(self._file)
        if afresh or self._seen is None or self._seen[0] is not ledger:
            share, by_note = share_of(ledger, self.annotator), ledger.definition.spec.annotation.each_note
            self._seen = ledger, share, trail_of(ledger, share, self.annotator, by_note)
        return self._seen

    def _next_card(self, ledger: Ledger, share: Share) -> Card | None:
        return self._card(ledger, share, share.items.iloc[share.own[0]], None) if len(share.own) else None

    def _answered_card(self, ledger: Ledger, share: Share, step: Step) -> Card:
        row = _row_of(ledger, step.item)
        card = self._card(ledger, share, row, step.note)
        if step.note is not None:
            notes = ledger.note_answers
            row = notes[(notes["item"] == step.item) & (notes["note"] == step.note)].iloc[0]
            if row["annotator"].casefold() != self.annotator.casefold():  # the record was someone else's for a while
                return card
        columns = stored_names(ledger.definition.spec)
        answers = {name: answer_text(row[columns[name]], scale) for name, scale in card.questions.items()}
        with self._file.reading() as connection:
            comment = read_comment(connection, _key_of(step))
        return replace(card, answers=answers, comment=comment, revision=int(row["entry" if step.note else "upload"]))

    def _card(self, ledger: Ledger, share: Share, row: pd.Series, note: int | None) -> Card:
        """Where each note gets a label, and `note` is None, the first that the annotator has not answered."""
        definition, spec, stage = ledger.definition, ledger.definition.spec, int(row["stage_index"])
        story = self._texts.story(definition, int(row["unit_index"]), share)
        stages = definition.names.stages
        shown = story.before(stage) if spec.annotation.earlier_notes else {}
        earlier = [(say.period(stages[index], spec.names), text) for index, text in shown.items()]
        text, count = story.texts[stage], 1
        if spec.annotation.each_note and spec.log:
            notes = split_notes(text, spec.log.days)
            count, answered = len(notes), set(self._own_notes(ledger, row["item"])["note"])
            note = note or next((number for number in range(1, count) if number not in answered), count)
            text = notes[note - 1]
            earlier += [(f"{say.period(stages[stage], spec.names)}, so far", "\n".join(notes[: note - 1]))] * (note > 1)
        questions = asked(spec, bool(row["last_stage"]), last_note=note in (None, count))
        return Card(row["item"], note, count, story.unit, stages[stage], text, tuple(earlier), questions)

    def _own_notes(self, ledger: Ledger, item: str) -> pd.DataFrame:
        notes = ledger.note_answers[ledger.note_answers["item"] == item]
        return notes[notes["annotator"].str.casefold() == self.annotator.casefold()]

    def _change_to_answer(
        self, ledger: Ledger, share: Share, card: Card, cells: dict[str, Any], seconds: float | None
    ) -> Change:
        """The answer, its window's once all notes have one, and the next free unit once their own are done."""
        rows = [cells | {"item": _key_of(Step(card.item, card.note))}]
        if card.note is not None:
            rows += self._rolled_up(ledger, card, cells)
        answers = pd.DataFrame(rows).assign(annotator=self.annotator, unclear=lambda rows: rows["gold"].isna())
        record, correcting = _row_of(ledger, card.item), bool(card.answers)
        finishes = rows[-1]["item"] == card.item and record["status"] == "outstanding"
        took, taken = give_items(share.next_unit, self.annotator) if finishes and len(share.own) == 1 else ({}, {})
        details = {"annotator": self.annotator, "item": card.item, "labels": int(finishes)} | took
        details |= {"corrections": int(correcting)} | ({} if card.note is None else {"note": card.note})
        if correcting:
            details[REPLACES] = [(rows[0]["item"], card.revision)]
        if seconds is not None and 0 < seconds <= LONGEST_SECONDS:
            cost = 0.0 if correcting else float(record["cost"]) / card.notes
            details |= timing(ledger.definition.spec, seconds, cost, int(finishes))
        summary = say.labelled(self.annotator, card.item, card.note, correcting)
        return Change(LABELLED, summary, details, {"answers": answers} | taken)

    def _rolled_up(self, ledger: Ledger, card: Card, cells: dict[str, Any]) -> list[dict[str, Any]]:
        others = self._own_notes(ledger, card.item).to_dict("records")
        by_number = {each["note"]: each for each in others} | {card.note: cells}
        if len(by_number) < card.notes:
            return []
        notes = pd.DataFrame([by_number[number] for number in range(1, card.notes + 1)])
        remarks = [f"Note {number}: {text}" for number, text in enumerate(notes["comment"], 1) if text]
        return [rolled_values(notes, ledger.definition.spec) | {"item": card.item, "comment": "; ".join(remarks)}]


def _key_of(step: Step) -> str:
    return step.item if step.note is None else f"{step.item}{NOTE_MARK}{step.note}"


def _row_of(ledger: Ledger, item: str) -> pd.Series:
    """An item that was dropped and drawn again has a row a batch, of which the last counts."""
    return ledger.assignments.iloc[np.flatnonzero(ledger.assignments["item"] == item)[-1]]


def _checked_comment(comment: str) -> str:
    if len(comment) > COMMENT_LENGTH:
        raise SeqannoError(say.long_comment(COMMENT_LENGTH))
    return comment.encode(errors="replace").decode().replace("\0", "").strip()


def _why_not(ledger: Ledger, share: Share, item: str) -> str:
    if share.items["item"].iloc[share.own].eq(item).any():
        return say.OUT_OF_TURN
    if ledger.answered["item"].eq(item).any():
        return say.ALREADY_LABELLED
    return say.NOT_YOURS if ledger.outstanding["item"].eq(item).any() else say.NO_LONGER_NEEDED
