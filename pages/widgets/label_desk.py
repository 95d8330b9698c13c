"""The record on the Label page, and what the browser asks of the study.

Streamlit's own buttons drop a key that is pressed while the server is away, and take their labels for Markdown. So the
record is a component, which repeats each request until a reply names it, and shows the next record only then.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from pages.widgets import label_keys, label_name, navigation, sign_in, studies, text, work
from seqanno_core import Card, Desk, Queue, SeqannoError, Spec, Study, planning
from seqanno_core.report.sentences import desk_sentences

_LOOK_AGAIN_SECONDS = 5
_ERASURE_SECONDS = 10


@dataclass
class Sitting:
    """One annotator in one browser tab."""

    desk: Desk
    back: int = 0
    """How many answers they have gone back."""
    replied_to: str = ""
    problem: str = ""
    doubt: str = ""

    def handle(self, request: dict[str, Any] | None) -> None:
        if not request or request["id"] == self.replied_to:
            return
        self.problem = self.doubt = ""
        try:
            if "answers" in request:
                remarks = {name: request[name] for name in ("note", "comment", "seconds")}
                self.desk.answer(request["item"], request["answers"], **remarks, revision=request.get("revision"))
                if request["note"] is None:  # a single note's label is not on the scale of a whole record's
                    self.doubt = self.desk.slip_warning(request["item"], request["answers"])
            self.back = request.get("back", 0)
        except SeqannoError as refusal:
            self.problem = str(refusal)
            if "answers" in request:  # so that the refusal stands beside the record that it is about
                self.back = self.desk.steps_back_to(request["item"], request["note"])
        self.replied_to = request["id"]


def show(study: Study, annotator: str) -> None:
    key = studies.own(f"desk/{annotator}")
    if key not in st.session_state:
        st.session_state[key] = Sitting(study.desk(annotator))
    _sitting(study, st.session_state[key], key)
    label_name.offer_change()
    _clear_on_erasure(study, _erasures(study))


@sign_in.fragment(run_every=_ERASURE_SECONDS)
def _clear_on_erasure(study: Study, erasures: int) -> None:
    """An open tab must not go on showing the notes of someone who has withdrawn."""
    if not study.path.exists() or _erasures(study) != erasures:
        st.rerun()


def _erasures(study: Study) -> int:
    return int((study.history()["event"] == "erased").sum())


@sign_in.fragment()
def _sitting(study: Study, sitting: Sitting, key: str) -> None:
    """All that an answer redraws."""
    with text.refusals():
        queue, spec = sitting.desk.queue(), study.spec()
        sitting.back = min(sitting.back, queue.steps_back)
        card = sitting.desk.earlier(sitting.back) if sitting.back else queue.card
        text.answer(
            desk_sentences.standing(sitting.desk.annotator, queue.done, queue.left, queue.free, queue.with_others)
        )
        record, guide = st.columns([2, 1], gap="medium")
        with record:
            _record(sitting, _card(card, spec) if card else None, queue, key)
            if sitting.doubt:
                text.warning(sitting.doubt)
            if card is None:
                _way_on(study, sitting.desk, queue)
        if card is None:
            return
        with guide.container(border=True):
            text.subheading("Coding guide")
            text.verbatim(spec.annotation.guide or "This study has no coding guide.")
            text.aside(desk_sentences.how_to_work(typed=not spec.reward.choices))


def _record(sitting: Sitting, card: dict[str, Any] | None, queue: Queue, key: str) -> None:
    data = {
        "scope": key,
        "card": card,
        "back": sitting.back,
        "stepsBack": queue.steps_back,
        "repliedTo": sitting.replied_to,
        "problem": sitting.problem,
    }
    record = st.components.v2.component(
        "seqanno_record", css=_source("label_record.css"), js=_source("label_record.js")
    )
    handle = sign_in.callback(lambda: sitting.handle(st.session_state["record"].get("request")))
    record(key="record", data=data, on_request_change=handle)


def _card(card: Card, spec: Spec) -> dict[str, Any]:
    place = f", note {card.note} of {card.notes}" if card.note else ""
    whole_window = spec.log is not None and card.note is None
    return {
        "item": card.item,
        "note": card.note,
        "heading": desk_sentences.about(card.unit, card.stage, spec.names) + place,
        "text": card.text or desk_sentences.NO_TEXT,
        "earlier": card.earlier,
        "hint": desk_sentences.of_a_window(spec.log.reward) if spec.log and whole_window else "",
        "questions": [label_keys.question(name, scale) for name, scale in card.questions.items()],
        "answers": card.answers,
        "comment": card.comment,
        "revision": card.revision,
    }


def _way_on(study: Study, desk: Desk, queue: Queue) -> None:
    if queue.free:
        if st.button("Start labelling", type="primary"):
            desk.take()
            st.rerun()
        return
    status = study.status()
    if status.goes_on and queue.done and _would_overrun(study):
        text.aside(desk_sentences.NEEDS_A_DECISION)
    elif status.goes_on and queue.done:
        drawn = work.wait("Planning the next batch from these labels", lambda: study.draw_next(status.revision))
        if drawn.items or study.status().revision != status.revision:
            desk.take()
            st.rerun()
    if queue.with_others:
        text.aside(desk_sentences.MORE_MAY_COME)
        _watch(desk)
    if navigation.may_open("annotate"):
        studies.next_step(status)
    else:
        st.button("Look again", type="primary", icon=":material/refresh:")


def _would_overrun(study: Study) -> bool:
    """The next batch comes unasked only while it costs about what was agreed."""
    snapshot = work.wait("Opening the study", study.snapshot)
    return bool(planning.overrun_sentence(snapshot, planning.agreed_budget(snapshot)))


@sign_in.fragment(run_every=_LOOK_AGAIN_SECONDS)
def _watch(desk: Desk) -> None:
    """Whoever finishes the batch brings the next one, which then appears here too."""
    with text.refusals():
        queue = desk.queue()
        if queue.card or queue.free or not queue.with_others:
            st.rerun()


@cache
def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
