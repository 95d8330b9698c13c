"""The policies to compare with current practice."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import text
from pages.widgets.forms.fields import Fields
from seqanno_core.guessing import Names

KINDS = {
    "shift": "More or less than each client got",
    "fixed": "The same action for everyone",
    "rule": "A rule on what is known",
    "random": "Actions given at random",
    "tilt": "Some actions made more likely",
    "columns": "Probabilities from columns",
}
TESTS = {">=": "is at least", ">": "is above", "<=": "is at most", "<": "is below", "==": "is", "!=": "is not"}


def ask_policies(form: Fields, names: Names, columns: list[str], least: int = 1) -> None:
    """`columns` are those that a policy may read its probabilities from."""
    form.repeated("policy", "policy", least, partial(_ask_policy, names=names, columns=columns, taken=[]))


def _ask_policy(policy: Fields, names: Names, columns: list[str], taken: list[str]) -> None:
    if not policy.start:
        policy.start = {"kind": "shift" if names.actions_ordered else "fixed", "by": 1}
    named, kinds = st.columns(2)
    with kinds:
        kind = policy.choice("kind", "Kind of policy", KINDS)
    with st.container(horizontal=True):
        if kind == "columns":
            ask_each_action(
                policy, "columns", names, lambda part, *args, **kw: part.choice(*args, columns, "Never", **kw)
            )
            suggestion = "policy from columns"
        else:
            suggestion = ASK[kind](policy, names)
    if suggestion in taken:
        suggestion += f" ({len(taken) + 1})"
    with named:
        taken.append(policy.words("name", "Policy name", placeholder=suggestion) or policy.put("name", suggestion))


def _shift(policy: Fields, names: Names) -> str:
    policy.start = {"by": 1, **policy.start}
    by = policy.whole("by", "Levels more (negative for fewer)") or 0
    policy.several("stages", "At these stages", names.stages, placeholder="All")
    limit, side = ("ceiling", "above") if by >= 0 else ("floor", "below")
    policy.choice(limit, f"Move nobody {side}", names.actions, "No limit")
    return f"{'one level' if abs(by) == 1 else f'{abs(by)} levels'} {'more' if by >= 0 else 'less'}"


def _fixed(policy: Fields, names: Names) -> str:
    start = policy.start.get("action")
    listed = isinstance(start, list)
    if not st.checkbox("Differs by stage", listed, **policy.widget("by stage")):
        policy.start = {**policy.start, "action": None if listed else start}
        return f"always {policy.choice('action', 'Action', names.actions)}"
    stages = Fields(
        f"{policy.key}/each", dict(zip(names.stages, start, strict=False)) if isinstance(start, list) else {}
    )
    for place, stage in enumerate(names.stages, 1):
        with st.container(gap="xxsmall", width=130):
            text.aside(f"Stage {stage}")
            stages.choice(stage, f"Action at stage number {place}", names.actions, label_visibility="collapsed")
    return " then ".join(policy.put("action", list(stages.values.values())))


def _rule(policy: Fields, names: Names) -> str:
    if isinstance(policy.start.get("action"), list):
        policy.start = {}
    column = policy.choice("column", "Where", names.state)
    test, value = policy.choice("test", "Test", TESTS), policy.words("value", "Value")
    action = policy.choice("action", "Give", names.actions)
    policy.choice("otherwise", "Otherwise", names.actions, "Current practice")
    return f"{action} where {column} {TESTS[test]} {value}"


def _random(policy: Fields, names: Names) -> str:
    if st.checkbox("Equal chances", not policy.start.get("probabilities"), **policy.widget("equal")):
        return "equal exposure"
    ask_each_action(policy, "probabilities", names, partial(Fields.number, placeholder="0", step=0.1))
    return "fixed chances"


def _tilt(policy: Fields, names: Names) -> str:
    text.aside("How much likelier should each be? 2 doubles its odds, as from 20% of periods to 33%; 0.5 halves them.")
    ask_each_action(policy, "factors", names, partial(Fields.number, placeholder="× 1", step=0.5))
    changed = {action: factor for action, factor in policy.values["factors"].items() if factor != 1}
    if len(changed) != 1:
        return "a changed mix"
    [(action, factor)] = changed.items()
    return f"{action} {'more' if factor > 1 else 'less'} often"


def ask_each_action(policy: Fields, name: str, names: Names, ask: Callable[..., Any], label: str = "For") -> None:
    part = policy.section(name)
    spelling = {level.casefold(): level for level in part.start}
    actions = [spelling.get(action.casefold(), action) for action in names.actions]
    for place, action in enumerate(dict.fromkeys([*actions, *part.start]), 1):
        with st.container(gap="xxsmall", width=150):
            text.aside(action)
            ask(part, action, f"{label} action number {place}", label_visibility="collapsed")


ASK = {"shift": _shift, "fixed": _fixed, "rule": _rule, "random": _random, "tilt": _tilt}
"""Each asks for one kind's settings, and suggests a name for the policy."""
