"""Reading a chat completion: its label and, from the probabilities of its tokens, the label's mean and variance.

Servers report probabilities from before the schema was applied, so only tokens that lead to a level count, and those
are renormalised. A level may take several tokens, as "10" or "some progress" do. So the chosen label is followed token
by token, and at each step the alternatives take their share of what probability is left.
"""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from seqanno_core.files.cells.spelling import find_level, number_text
from seqanno_core.silver.answer import Answer, Problem
from seqanno_core.silver.prompt import FIELD, Prompt

DECIMALS = 4
_WRAPPING = re.compile(r"\A\s*(<think>.*?</think>\s*)?(```(json)?)?|```\s*\Z", re.DOTALL)


@dataclass(frozen=True)
class _Moments:
    mean: float
    variance: float


@dataclass(frozen=True)
class _Token:
    text: str
    chance: float
    alternatives: dict[str, float]
    """The likeliest tokens at its place, which need not include itself."""


def read_answer(completion: Any, prompt: Prompt) -> Answer:
    """The content is parsed before `finish_reason` is believed: llama.cpp says "length" of complete answers too."""
    try:
        choice = completion["choices"][0]
        content, refusal = choice["message"].get("content"), choice["message"].get("refusal")
    except (TypeError, LookupError, AttributeError):
        return Answer(problem=Problem.NOT_A_MODEL_SERVER)
    ran_out = choice.get("finish_reason") == "length"
    if refusal or choice.get("finish_reason") == "content_filter" or (content is None and not ran_out):
        return Answer(problem=Problem.REFUSED)
    text = _WRAPPING.sub("", content).strip() if isinstance(content, str) else ""
    written = _in_json(text)
    if written is None and not ran_out and _on_scale(text.strip('"'), prompt):  # from a server that ignores the schema
        written = text.strip('"')
    if written is None:
        unclosed = text.startswith("{") and not text.endswith("}")
        return Answer(problem=Problem.CUT_OFF if ran_out or unclosed else Problem.UNREADABLE)
    if (found := _on_scale(written, prompt)) is None:
        return Answer(problem=Problem.OFF_SCALE)
    label, number = found
    if moments := _expected_score(choice.get("logprobs"), label, prompt.choices):
        return Answer(label, round(moments.mean, DECIMALS), round(moments.variance, DECIMALS))
    return Answer(label, number)


def _in_json(text: str) -> str | None:
    """The label of a whole JSON object, or its only value under whatever name."""
    with suppress(ValueError, RecursionError):
        parsed = json.loads(text)
        if isinstance(parsed, dict) and (FIELD in parsed or len(parsed) == 1):
            value = parsed[FIELD] if FIELD in parsed else next(iter(parsed.values()))
            return None if value is None or isinstance(value, dict | list) else str(value)
    return None


def _on_scale(written: str, prompt: Prompt) -> tuple[str, float] | None:
    """The scale's own spelling of an answer, and its number."""
    levels = list(prompt.choices)
    place = levels.index(written) if written in levels else find_level(written, levels)
    if place is not None:
        return levels[place], prompt.choices[levels[place]]
    # Where words count 0, 1, 2 …, a model's "1" could as well mean the first of them.
    number = None if prompt.scale.choices else prompt.scale.number(written)
    return None if number is None else (number_text(number), number)


def _expected_score(logprobs: Any, label: str, choices: Mapping[str, float]) -> _Moments | None:
    """None where the server gave no probabilities, or none of those that it listed is on the scale."""
    try:
        tokens = [_token(entry) for entry in logprobs["content"]]
    except (TypeError, LookupError, ValueError, AttributeError, OverflowError):
        return None
    chances = _level_chances(tokens, label, choices) if label in choices else None
    if not chances:
        return None
    mean = sum(chance * choices[level] for level, chance in chances.items())
    return _Moments(mean, sum(chance * (choices[level] - mean) ** 2 for level, chance in chances.items()))


def _token(entry: Any) -> _Token:
    alternatives = {str(each["token"]): _chance(each["logprob"]) for each in entry.get("top_logprobs") or []}
    return _Token(str(entry["token"]), _chance(entry["logprob"]), alternatives)


def _chance(logprob: Any) -> float:
    if math.isnan(logprob):
        raise ValueError
    return math.exp(min(logprob, 0))


def _level_chances(tokens: list[_Token], label: str, choices: Mapping[str, float]) -> dict[str, float] | None:
    whole = "".join(token.text for token in tokens)
    found = list(re.finditer(rf'("{FIELD}"\s*:\s*"?|\A\s*"?)(?={re.escape(label)})', whole))
    if not found:
        return None
    start, written = found[-1].end(), ""
    chances, left, informed = dict.fromkeys(choices, 0.0), 1.0, False
    for token in tokens:
        before, written = written, written + token.text
        if len(written) <= start:
            continue
        listed = {text: _levels_after(before + text, whole[:start], choices) for text in token.alternatives}
        informed = informed or any(listed.values())
        rivals = {text: levels for text, levels in listed.items() if levels and text != token.text}
        total = token.chance + sum(token.alternatives[text] for text in rivals)
        if not (informed and total):
            return None
        for text, levels in rivals.items():
            # What would have followed a rival is unknown. Beside a chosen 9, a "1" is the start of 10 rather than a 1.
            nearest = min(levels, key=lambda level: abs(choices[level] - choices[label]))
            chances[nearest] += left * token.alternatives[text] / total
        left *= token.chance / total
        if len(_levels_after(written, whole[:start], choices)) <= 1:
            break
    chances[label] += left
    return chances


def _levels_after(written: str, opening: str, choices: Mapping[str, float]) -> list[str]:
    """The levels that an answer may still turn out to be, once so much of it is written after its `opening`."""
    begun = written[len(opening) :].lstrip() if written.startswith(opening) else ""
    if not begun:
        return []
    ended = re.match(r'(.*?)["}\n]', begun)
    return [level for level in choices if (level == ended[1] if ended else level.startswith(begun))]
