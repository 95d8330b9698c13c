"""A set-up's answers, as a spec's mapping: taken over to a corrected file, or merged with a colleague's."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from seqanno_core.files.cells.spelling import find_level, header_key
from seqanno_core.files.layouts.import_files import ImportFiles
from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.files.layouts.spec_guess import column_choices
from seqanno_core.study.setup import wording

_LAYOUT_COLUMNS = {"log": ("date", "entry", "exit", "intake"), "turns": ("speaker", "previous")}
_GUESSED_AGAIN = ("unit", "stage", "action", "text", "date", "speaker")
"""Roles of one column each. What was known before the action is never guessed."""
_ABOUT_THE_OUTCOME = ("reward", "annotation", "names")
Answers = dict[str, Any]


@dataclass(frozen=True)
class Carried:
    """The answers that apply to a corrected file, and a summary of what was lost."""

    answers: Answers
    summary: str
    whole: bool
    """Whether every answer still applies."""


def carried_over(answers: Mapping[str, Any], files: ImportFiles, guess: Mapping[str, Any]) -> Carried:
    """All answers but those that name a column which `files` lack. `guess` is how a set-up of them would start."""
    kept = deepcopy(dict(answers))
    headers = [*files.table.frame.columns, *column_choices(files.table, kept), *files.baseline_headers]
    present = set(map(header_key, headers))
    by_stage = kept.get("wide", {}).get("columns", {})
    present |= {
        header_key(name) for name, own in by_stage.items() if set(map(header_key, filter(None, own))) <= present
    }
    roles = {(place, role): _names(section[role]) for place, section, role in _column_answers(kept)}
    named = list(dict.fromkeys(name for names in roles.values() for name in names))
    gone = [name for name in named if header_key(name) not in present]
    if gone == named:
        own = {part: kept[part] for part in (*_ABOUT_THE_OUTCOME, "file") if part in kept}
        return Carried(deepcopy(dict(guess)) | own, wording.ANOTHER_TABLE, whole=False)

    lost: dict[str, str] = {}
    guessed: dict[str, str] = {}
    for place, section, role in list(_column_answers(kept)):
        names = _names(section[role])
        if not (missing := [name for name in names if name in gone]):
            continue
        lost |= {name: role for name in missing if name not in lost}
        del section[role]
        instead = guess.get(place, {}).get(role) if role in _GUESSED_AGAIN else None
        if left := [name for name in names if name not in gone]:
            section[role] = left
        elif instead and instead not in named:
            section[role] = guessed[missing[0]] = instead
    for column in [name for name in kept.get("cells", {}) if header_key(name) not in present]:
        del kept["cells"][column]
        lost.setdefault(column, "cells")
    policies = _drop_dependants(kept, gone)
    return Carried(kept, wording.carried_over(lost, guessed, policies), whole=not lost)


def lacking_levels(policy: Mapping[str, Any], names: Names) -> list[str]:
    """The actions and stages that a policy names and the rows do not have, as after a change of file or of periods."""
    actions = [name for key in ("action", "otherwise", "floor", "ceiling") for name in _names(policy.get(key))]
    actions += [name for rule in policy.get("rules", []) for name in _names(rule.get("action"))]
    actions += [name for key in ("factors", "probabilities", "columns") for name in policy.get(key, {})]
    named = [(name, names.actions) for name in actions] + [(name, names.stages) for name in policy.get("stages", [])]
    return list(dict.fromkeys(name for name, levels in named if find_level(name, levels) is None))


def merged(
    base: Mapping[str, Any], mine: Mapping[str, Any], theirs: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """`base` with both sides' changes, and the dotted keys that both changed, where `mine` is taken.

    A list, such as the policies, counts as one answer.

    >>> merged({"a": 1, "b": 1, "c": 1}, {"a": 2, "b": 1, "c": 2}, {"a": 1, "c": 3})
    ({'a': 2, 'c': 2}, ['c'])
    """
    answers: dict[str, Any] = {}
    clashes: list[str] = []
    for key in dict.fromkeys([*mine, *theirs, *base]):
        was, own, other = base.get(key), mine.get(key), theirs.get(key)
        if isinstance(own, Mapping) and isinstance(other, Mapping):
            answers[key], inner = merged(was if isinstance(was, Mapping) else {}, own, other)
            clashes += [f"{key}.{name}" for name in inner]
            continue
        side = theirs if same_setting(own, was) else mine
        if key in side:
            answers[key] = deepcopy(side[key])
        if side is mine and not same_setting(other, was) and not same_setting(other, own):
            clashes.append(key)
    return answers, clashes


def same_setting(first: Any, second: Any) -> bool:
    """A form leaves out what is empty or unticked, where a spec may write it, so those count as not given."""
    return _given(first) == _given(second)


def _column_answers(answers: Answers) -> Iterator[tuple[str, Answers, str]]:
    """Each answer that names columns: its section's name, the section, and its key there."""
    columns = answers.get("columns", {})
    yield from (("columns", columns, role) for role in columns)
    for layout, roles in _LAYOUT_COLUMNS.items():
        yield from ((layout, answers[layout], role) for role in roles if role in answers.get(layout, {}))
    yield from (("outcome", outcome, "held") for outcome in answers.get("outcome", []) if "held" in outcome)
    for policy in answers.get("policy", []):
        if "columns" in policy:
            yield "policy", {"policy": list(policy["columns"].values())}, "policy"
    if "known_before" in answers:
        yield "", answers, "known_before"


def _names(answer: object) -> list[str]:
    """The names in an answer. A chance of an earlier label may be a number instead."""
    return answer if isinstance(answer, list) else [answer] if isinstance(answer, str) else []


def _drop_dependants(answers: Answers, gone: list[str]) -> list[str]:
    """Drop what means nothing without a column that is `gone`. Returns the names of the policies that read one."""
    columns = answers["columns"]
    if "action" not in columns:
        answers.pop("actions", None)
    if not columns.get("groups"):
        answers.pop("aim", None)
    if "held" not in columns:
        columns.pop("held_probability", None)
    policies = answers.get("policy", [])
    stranded = [each for each in policies if {each.get("column"), *each.get("columns", {}).values()} & set(gone)]
    if stranded:
        answers["policy"] = [each for each in policies if each not in stranded]
        if not answers["policy"]:  # an empty list would mean that the study only describes
            del answers["policy"]
    return [each["name"] for each in stranded]


def _given(answer: Any) -> Any:
    if isinstance(answer, Mapping):
        return {key: given for key, part in answer.items() if (given := _given(part)) is not None} or None
    if isinstance(answer, list):
        return [_given(part) for part in answer] or None
    return None if answer is False or answer == "" else answer
