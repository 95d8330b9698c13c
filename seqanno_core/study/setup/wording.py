"""What the set-up says before there is a study."""

from collections.abc import Mapping, Sequence

from seqanno_core.phrases import count, listed
from seqanno_core.vocabulary import Vocabulary

ANOTHER_TABLE = (
    "This file has none of the columns that you chose, so its columns, periods and policies start afresh. What you "
    "said about the outcome is kept."
)


_ROLES = {
    "unit": "who a row is about",
    "stage": "the period",
    "action": "what staff chose",
    "state": "known before they chose",
    "silver": "a cheap label",
    "text": "what an expert reads",
    "date": "the date of a note",
    "entry": "the start date",
    "exit": "the leaving date",
    "speaker": "who is speaking",
    "previous": "known from the turn before",
    "cost": "the time a label takes",
    "cluster": "the caseworker or site",
    "groups": "to give results by",
    "weight": "the survey weight",
    "held": "labels that you already have",
    "held_probability": "the chance of an earlier label",
    "propensity": "the chance of the action",
    "policy": "a policy's chances",
    "cells": "with rules for its cells",
}


def one_stage(horizon: int, words: Vocabulary) -> str:
    return f"The change made in one {words.stage} only, and judged over {count(horizon, words.stage)} from there."


def margin(half_width: float, labels: float, words: Vocabulary) -> str:
    width = f"±{words.gap_in_full(half_width)}"
    return f"With about {count(round(labels), 'label')}, expect a margin of error near {width}."


def fewer(stages: int, words: Vocabulary) -> str:
    return f"Only the first {words.stage}." if stages == 1 else f"Only the first {stages} {words.stages}."


def longer(windows: int, days: int) -> str:
    return f"{count(windows, 'period')} of {days} days."


def fairer(rollup: str) -> str:
    return (
        f"Score a period by its {'average' if rollup == 'mean' else 'last'} note, and a quiet one by the note before."
    )


def gentler(policy: str, odds: float) -> str:
    return (
        f"A gentler change: “{policy}”. Staff would only lean that way, at up to {odds:g} times today's odds, so any "
        "effect will be smaller too."
    )


def more_often(action: str) -> str:
    return f"{action} more often"


def somewhat(more: bool, words: Vocabulary) -> str:
    return f"somewhat {'higher' if more else 'lower'} {words.action}"


def carried_over(lost: Mapping[str, str], guessed: Mapping[str, str], policies: Sequence[str]) -> str:
    """`lost` has each missing column's role, `guessed` the column that takes its place, and `policies` read one."""
    if not lost:
        return "Your answers are kept: this file has every column that you chose."
    columns = [f"“{name}” ({_ROLES.get(role, role.replace('_', ' '))})" for name, role in lost.items()]
    said = [f"This file lacks {listed(columns, len(columns))}."]
    said += [f"“{new}” is taken in place of “{old}”: check that." for old, new in guessed.items()]
    said += [f"The policy “{name}” is dropped, because it reads a missing column." for name in policies]
    return " ".join([*said, "Your other answers are kept."])


def hindsight(column: str, by_name: bool) -> str:
    why = "Its name suggests that it is filled in later." if by_name else "It seems to know how things turned out."
    return (
        f"Was “{column}” known before staff chose? {why} A column that holds what happened afterwards can erase a real "
        "effect or invent one."
    )
