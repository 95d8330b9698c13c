"""The policies to compare with current practice."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st
from pydantic import TypeAdapter, ValidationError

from pages.widgets import text
from pages.widgets.forms.fields import Fields
from seqanno_core import SeqannoError, phrases
from seqanno_core.guessing import Names, lacking_levels, same_setting, with_any_policy
from seqanno_core.report.policies import TESTS, automatic_name, has_automatic_name, what_it_does
from seqanno_core.spec.policies import PolicySpec
from seqanno_core.vocabulary import PLAIN, Vocabulary

KINDS = {
    "shift": "More or less than each client got",
    "fixed": "The same action for everyone",
    "rule": "A rule on what is known",
    "random": "Actions given at random",
    "tilt": "Some actions made more likely",
    "columns": "Probabilities from columns",
}
_SUGGESTED = {"rules": "A list of rules"}
"""It comes from a suggestion or a spec. The form keeps it as it is."""
_SETTINGS: TypeAdapter[PolicySpec] = TypeAdapter(PolicySpec)


def ask_policies(form: Fields, names: Names, columns: list[str], spec: Mapping[str, Any], least: int = 1) -> None:
    """`columns` are those that a policy may read its probabilities from. `spec` is as far as it has been filled in."""
    ask = partial(_ask_policy, names=names, columns=columns, words=_words(spec), taken=[])
    form.repeated("policy", "policy", least, ask)


def _words(spec: Mapping[str, Any]) -> Vocabulary:
    """The study's nouns. They leave out when the change is made, which is asked after the policies."""
    with suppress(SeqannoError):
        return Vocabulary.of_spec(with_any_policy(spec), stage_count=1, some_leave=False)
    return PLAIN


def _ask_policy(policy: Fields, names: Names, columns: list[str], words: Vocabulary, taken: list[str]) -> None:
    """An automatic name is only the placeholder of an empty field, so that it follows the settings."""
    first = {"kind": "shift" if names.actions_ordered else "fixed", "name": "", **policy.start}
    automatic = has_automatic_name(first, words)
    policy.start = first | {"name": ""} if automatic else first
    named, kinds = st.columns(2)
    with kinds:
        kind = policy.choice("kind", "Kind of policy", KINDS | _SUGGESTED if first["kind"] == "rules" else KINDS)
    with st.container():
        if kind == "tilt":
            text.aside("How much likelier should each be? 2 doubles its odds, 0.5 halves them, and empty leaves them.")
    with st.container(horizontal=True):
        if kind == "columns":
            ask_each_action(
                policy, "columns", names, lambda part, *args, **kw: part.choice(*args, columns, "Never", **kw)
            )
        elif kind == "rules":
            policy.keep("rules", "otherwise", "chosen_on")
        else:
            ASK[kind](policy, names)
    edited = not same_setting(first | {"name": ""}, policy.values)
    suggestion = first["name"] if automatic and first["name"] and not edited else automatic_name(policy.values)
    if suggestion in taken:
        suggestion = f"{automatic_name(policy.values)} ({len(taken) + 1})"
    with named:
        typed = policy.words("name", "Policy name", placeholder=suggestion)
    taken.append(name := policy.put("name", typed if typed.strip() else suggestion))
    if lacking := [f"“{level}”" for level in lacking_levels(policy.values, names)]:
        policy.problems.append(
            f"The policy “{name}” names {phrases.listed(lacking)}, which the table does not have as it is "
            "now read. Change that part of the policy, or empty it."
        )
    reminder = " Check that its name still fits." if edited and typed and typed == first["name"] else ""
    with st.container(), suppress(ValidationError):  # the spec's own check says what is missing
        text.aside(what_it_does(_SETTINGS.validate_python(policy.values), words, names_categories=True) + reminder)


def _shift(policy: Fields, names: Names) -> None:
    policy.set_defaults({"by": 1})
    by = policy.whole("by", "Levels more (negative for fewer)")
    policy.several("stages", "At these stages", names.stages, placeholder="All")
    limit, side = ("ceiling", "above") if by >= 0 else ("floor", "below")
    policy.choice(limit, f"Move nobody {side}", names.actions, "No limit")


def _fixed(policy: Fields, names: Names) -> None:
    start = policy.start.get("action")
    listed = isinstance(start, list)
    may_differ = listed or len(names.stages) != 1
    if not (may_differ and st.checkbox("Differs by stage", listed, **policy.widget("by stage"))):
        policy.start = {**policy.start, "action": None if listed else start}
        policy.choice("action", "Action", names.actions)
        return
    stages = Fields(
        f"{policy.key}/each", dict(zip(names.stages, start, strict=False)) if isinstance(start, list) else {}
    )
    for place, stage in enumerate(names.stages, 1):
        with st.container(gap="xxsmall", width=130):
            text.aside(f"Stage {stage}")
            stages.choice(stage, f"Action at stage number {place}", names.actions, label_visibility="collapsed")
    policy.put("action", list(stages.values.values()))


def _rule(policy: Fields, names: Names) -> None:
    if isinstance(policy.start.get("action"), list):
        policy.start = {**policy.start, "action": None}
    policy.choice("column", "Where", names.state)
    policy.choice("test", "Test", TESTS)
    policy.words("value", "Value")
    policy.choice("action", "Give", names.actions)
    policy.choice("otherwise", "Otherwise", names.actions, "Current practice")


def _random(policy: Fields, names: Names) -> None:
    if not st.checkbox("Equal chances", not policy.start.get("probabilities"), **policy.widget("equal")):
        ask_each_action(policy, "probabilities", names, partial(Fields.number, placeholder="0", step=0.1))


def _tilt(policy: Fields, names: Names) -> None:
    ask_each_action(policy, "factors", names, partial(Fields.number, placeholder="× 1", step=0.5))
    if not policy.values["factors"]:
        policy.problems.append("Give at least one action a number, such as 2, or the policy is current practice.")


def ask_each_action(
    policy: Fields,
    name: str,
    names: Names,
    ask: Callable[..., Any],
    label: str = "For",
    called: dict[str, str] | None = None,
) -> None:
    part = policy.section(name)
    spelling = {level.casefold(): level for level in part.start}
    actions = [spelling.get(action.casefold(), action) for action in names.actions]
    for place, action in enumerate(dict.fromkeys([*actions, *part.start]), 1):
        with st.container(gap="xxsmall", width=150):
            text.aside((called or {}).get(action, action))
            ask(part, action, f"{label} option number {place}", label_visibility="collapsed")


ASK = {"shift": _shift, "fixed": _fixed, "rule": _rule, "random": _random, "tilt": _tilt}
