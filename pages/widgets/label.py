"""“Read and label”: whose queue it shows, the record on it, and what the browser asks of the study.

Streamlit's own buttons drop a key that is pressed while the server is away, and take their labels for Markdown. So the
record is a component, which repeats each request until a reply names it, and shows the next record only then.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st

from pages.widgets import actions, address, navigation, practice, sign_in, studies, text, work
from seqanno_core import Card, Desk, Queue, SeqannoError, Spec, Study, planning
from seqanno_core.phrases import capitalised
from seqanno_core.spec import Scale
from seqanno_core.study.labelling import wording
from seqanno_core.study.labelling.wording import how_to_answer

# Whose queue “Read and label” shows: the signed-in person's, or that of whoever the visitor says they are.

CODE = "annotator"
"""The address holds a code for the name, so that a restart keeps the queue and a browser's history learns no name."""


def annotator(study: Study) -> str:
    """Until there is a name, the page ends with the question."""
    if signed_in := sign_in.rights().name:
        return signed_in
    name = _chosen(study) or _ask(study)
    _choose(name)
    return name


def _ask(study: Study) -> NoReturn:
    text.answer("Say who you are, and your first record appears.")
    with st.form("annotator", border=False, width=480), text.refusals():
        known = _known(study)
        picked = actions.choose("Your name", "known name", known, placeholder="Choose your name") if known else None
        asking = "Or, if it is not listed, type it" if known else "Your name"
        typed = st.text_input(asking, key=studies.own("typed name")).strip()
        if st.form_submit_button("Start labelling", type="primary"):
            desk = study.desk(
                next((name for name in known if name.casefold() == typed.casefold()), typed or picked or "")
            )
            desk.take()
            _choose(desk.annotator)
            st.rerun()
    st.stop()


def has_labelled(study: Study) -> bool:
    """Whether the visitor has answers to go back to, though nothing is outstanding."""
    name = sign_in.rights().name or _chosen(study)
    return bool(name and study.desk(name).queue().steps_back)


def offer_change() -> None:
    if not sign_in.rights().name and st.button("Label as someone else", type="tertiary", icon=":material/person:"):
        st.session_state.pop(studies.own(CODE), None)
        address.keep({name: value for name, value in address.settings().items() if name != CODE})
        st.rerun()


def _chosen(study: Study) -> str | None:
    if name := st.session_state.get(studies.own(CODE)):
        return str(name)
    return next((name for name in _known(study) if _code(name) == address.settings().get(CODE)), None)


def _choose(name: str) -> None:
    st.session_state[studies.own(CODE)] = name
    address.keep({**address.settings(), CODE: _code(name)})


def _known(study: Study) -> list[str]:
    return [name for name in study.progress_by_annotator()["annotator"] if name]


def _code(name: str) -> str:
    return hashlib.sha256(name.casefold().encode()).hexdigest()[:10]


# A question's options as “Read and label” offers them, each with its key.

DIGITS = "0123456789"
LETTERS = "qwertyuiopasdfghjklzvnm"
"""Along the keyboard's rows, without the keys for back, comment and "cannot tell"."""
CANNOT_TELL = {"value": "cannot tell", "label": "Cannot tell", "key": "x"}


def keys_of(scale: Scale) -> list[str]:
    """A digit is only ever the key of the level with that value, so that 2 cannot give a 2.5."""
    values = [f"{value:g}" for value in scale.choices.values()]
    by_value = set(values) <= set(DIGITS) and len(set(values)) == len(values)
    return values if by_value else list(LETTERS[: len(values)])


def question(name: str, scale: Scale) -> dict[str, Any]:
    labels = {"0": "No", "1": "Yes"} if scale.kind == "binary" else {}
    options = [
        {"value": level, "label": labels.get(level, level), "key": key}
        for level, key in zip_longest(scale.choices, keys_of(scale), fillvalue="")
    ]
    return {
        "name": name,
        "title": capitalised(getattr(scale, "name", "") or "label"),
        "options": options + [CANNOT_TELL] * (CANNOT_TELL["value"] not in scale.choices),
        "number": "" if scale.choices else how_to_answer(scale),
    }


# The record on “Read and label”, and what the browser asks of the study.

_LOOK_AGAIN_SECONDS = 5
_ERASURE_SECONDS = 10
_NEW_UNTIL = 10
"""A practice round is offered until someone has given so many labels."""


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
            self.problem = text.worded(refusal)
            if "answers" in request:  # so that the refusal stands beside the record that it is about
                self.back = self.desk.steps_back_to(request["item"], request["note"])
        self.replied_to = request["id"]


def show(study: Study, annotator: str, over_time: bool) -> None:
    key = studies.own(f"desk/{annotator}")
    if key not in st.session_state:
        st.session_state[key] = Sitting(study.desk(annotator))
    sitting, erasures = st.session_state[key], _erasures(study)
    is_new = sitting.desk.queue().done < _NEW_UNTIL
    if not (is_new and practice.offer(sitting.desk, study.spec(), erasures)):
        _sitting(study, sitting, key, over_time)
    offer_change()
    _clear_on_erasure(study, erasures)


@sign_in.fragment(run_every=_ERASURE_SECONDS)
def _clear_on_erasure(study: Study, erasures: int) -> None:
    """An open tab must not go on showing the notes of someone who has withdrawn."""
    if not study.path.exists() or _erasures(study) != erasures:
        st.rerun()


def _erasures(study: Study) -> int:
    return int((study.history()["event"] == "erased").sum())


@sign_in.fragment()
def _sitting(study: Study, sitting: Sitting, key: str, over_time: bool) -> None:
    """All that an answer redraws."""
    with text.refusals():
        queue, spec = sitting.desk.queue(), study.spec()
        sitting.back = min(sitting.back, queue.steps_back)
        card = sitting.desk.earlier(sitting.back) if sitting.back else queue.card
        text.answer(wording.standing(sitting.desk.annotator, queue.done, queue.left, queue.free, queue.with_others))
        record, guide = st.columns([2, 1], gap="medium")
        with record:
            _record(sitting, _card(card, spec, over_time) if card else None, queue, key)
            if sitting.doubt:
                text.warning(sitting.doubt)
            if card is None:
                _way_on(study, sitting.desk, queue)
        if card is None:
            return
        with guide.container(border=True):
            text.subheading("Coding guide")
            text.plain(spec.annotation.guide or "This study has no coding guide.")
            text.aside(wording.how_to_work(typed=not spec.reward.choices))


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


def _card(card: Card, spec: Spec, over_time: bool) -> dict[str, Any]:
    place = f", note {card.note} of {card.notes}" if card.note else ""
    whole_window = spec.log is not None and card.note is None
    return {
        "item": card.item,
        "note": card.note,
        "heading": wording.about(card.unit, card.stage, spec.names, over_time) + place,
        "text": card.text or wording.NO_TEXT,
        "earlier": card.earlier,
        "hint": wording.of_a_window(spec.log.reward) if spec.log and whole_window else "",
        "questions": [question(name, scale) for name, scale in card.questions.items()],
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
        text.aside(wording.NEEDS_A_DECISION)
    elif status.goes_on and queue.done:
        drawn = work.wait("Planning the next batch from these labels", lambda: study.draw_next(status.revision))
        if drawn.items or study.status().revision != status.revision:
            desk.take()
            st.rerun()
    if queue.with_others:
        text.aside(wording.MORE_MAY_COME)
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
