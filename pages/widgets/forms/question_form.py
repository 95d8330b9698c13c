"""The parts of an open study's spec that can change at any time, also while a colleague changes them."""

import secrets
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import actions, studies, text
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.method_form import ask_method, ask_more, ask_setup
from pages.widgets.forms.outcome_form import (
    ask_better,
    ask_guide,
    ask_lasting,
    ask_names,
    ask_order,
    ask_reading,
    ask_spread,
)
from pages.widgets.forms.policy_form import ask_policies
from seqanno_core import Snapshot, Study
from seqanno_core.guessing import GUIDE_QUESTION, is_unanswered, late_sentences, merged, same_setting
from seqanno_core.spec import Spec, spec_toml
from seqanno_core.vocabulary import plain_parts

_MEANINGS = {
    False: "No, it only says the same more clearly",
    True: "Yes. The result will warn that the earlier labels measure something else",
}


@dataclass(frozen=True)
class _Editing:
    stored: Spec
    """The study's spec, as this tab last saw it."""
    start: dict[str, Any]
    theirs: tuple[str, ...] = ()
    """The parts that a colleague changed while this tab had changes of its own. Both changed the `clashes`."""
    clashes: tuple[str, ...] = ()
    key: str = field(default_factory=secrets.token_hex)


def change_question(study: Study, snapshot: Snapshot) -> None:
    spec, place = snapshot.spec, studies.own("editing the spec")
    editing: _Editing = st.session_state.setdefault(place, _Editing(spec, _answers(spec)))
    form = Fields(editing.key, editing.start)
    _ask(form, snapshot)
    if editing.stored != spec:
        st.session_state[place] = _on_top_of(spec, editing, form.values)
        st.rerun()  # before the button, so that a click on the older form saves nothing
    with st.container():
        _warn(editing, snapshot)
        meaning_changed = _ask_meaning(form, snapshot)
        for problem in form.problems:
            text.refusal(problem)
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = actions.button("Save mine over theirs" if editing.clashes else "Save the changes", "spec", spec)
        if editing.theirs or not same_setting(form.values, _answers(spec)):
            st.button("Discard my changes", type="tertiary", on_click=st.session_state.pop, args=(place, None))
    if pressed and meaning_changed is None and _rewords_guide(form, snapshot):
        text.refusal("Nothing was saved. Say first whether the coding guide's meaning changed.")
    elif pressed and not form.problems:
        write = partial(_save, study, form.values, meaning_changed)
        outcome = actions.save(study, "Saving the changes", write, seen=spec, look=study.spec)
        del st.session_state[place]
        studies.done(outcome)


def _save(study: Study, values: dict[str, Any], meaning_changed: bool | None) -> str:
    if not study.respecify(values, meaning_changed=meaning_changed):
        return "Nothing was different, so nothing was saved."
    return " ".join(["Saved the changes.", *late_sentences(study.history()["details"].iloc[-1])])


def _rewords_guide(form: Fields, snapshot: Snapshot) -> bool:
    typed = form.values["annotation"].get("guide") or ""
    return not snapshot.answered.empty and typed.split() != snapshot.spec.annotation.guide.split()


def _ask_meaning(form: Fields, snapshot: Snapshot) -> bool | None:
    """Also where the guide was changed elsewhere without an answer."""
    if not (_rewords_guide(form, snapshot) or is_unanswered(snapshot.history)):
        return None
    key = studies.own(f"guide's meaning/{actions.digest(snapshot.spec.annotation.guide)}")
    return st.radio(GUIDE_QUESTION, list(_MEANINGS), None, _MEANINGS.__getitem__, key=key)


def _ask(form: Fields, snapshot: Snapshot) -> None:
    spec, names = snapshot.spec, snapshot.panel.names
    over_time = len(names.stages) > 1 or spec.by_period
    form.keep(*form.start)
    form.values["policy"] = []
    if form.start["policy"]:
        ask_policies(form, names, names.policy, form.start)
    reward, annotation = form.section("reward"), form.section("annotation")
    reward.keep(*set(reward.start) - {"name", "spread", "lasting", "better"})
    ask_names(reward, form.section("names"), over_time=over_time, compares=bool(spec.policy))
    ask_spread(reward)
    _ask_further_directions(form)
    if spec.policy and len(names.stages) > 1:
        ask_lasting(reward)
    else:
        reward.keep("lasting")
    annotation.keep("state", "reward_in_state")
    ask_guide(annotation)
    ask_reading(annotation, form.values, over_time)
    if over_time:
        ask_order(annotation)
    else:
        annotation.keep("order")
    ask_more(form, names, over_time)
    ask_setup(form, spec.columns.state, fixed_leaving=spec.reward.terminal, over_time=over_time)
    ask_method(form, over_time)


def _ask_further_directions(form: Fields) -> None:
    """All else about a further outcome says what its labels mean."""
    outcomes = []
    for place, stored in enumerate(form.start.get("outcome", [])):
        outcome = Fields(f"{form.key}/outcome/{place}", stored)
        outcome.values |= stored
        text.aside(f"Further outcome: {stored['name']}")
        ask_better(outcome)
        outcomes.append(outcome.values)
    form.put("outcome", outcomes)


def _answers(spec: Spec) -> dict[str, Any]:
    """With the keys that a stored spec leaves out at their default, but that the form always answers."""
    answers = spec.model_dump(mode="json", exclude_none=True)
    answers["annotation"]["order"] = spec.annotation.order
    return answers | {"aim": spec.aim}


def _on_top_of(spec: Spec, editing: _Editing, typed: dict[str, Any]) -> _Editing:
    """A form that starts from a colleague's `spec`, with what was typed here on top."""
    before, now = _answers(editing.stored), _answers(spec)
    start, clashes = merged(before, typed, now)
    if same_setting(start, now):
        return _Editing(spec, now)
    theirs = [part for part in before | now if not same_setting(before.get(part), now.get(part))]
    return _Editing(spec, start, (*editing.theirs, *theirs), (*editing.clashes, *clashes))


def _warn(editing: _Editing, snapshot: Snapshot) -> None:
    if snapshot.assignments["gold"].notna().any():
        text.warning(
            "Labels stay valid if the policy changes. Do not try policies until one looks good: dropping or altering "
            "one after a result is marked on every later result."
        )
    if editing.theirs:
        text.warning(
            f"Your changes are not saved yet. Meanwhile, someone else has changed {plain_parts(editing.theirs)}. The "
            "form now holds their changes with yours. Check it, then save."
        )
    if editing.clashes:
        text.refusal(
            f"You both changed {plain_parts(editing.clashes)}. The form holds yours, which would replace theirs."
        )
        st.expander("The spec as they saved it").code(spec_toml(snapshot.spec), "toml", wrap_lines=True)
