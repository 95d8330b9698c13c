"""Reading the label out of a chat completion."""

import json
import re
from contextlib import suppress
from typing import Any

from seqanno_core.files.cells.spelling import find_level, number_text
from seqanno_core.silver.answer import Answer, Problem
from seqanno_core.silver.expected_score import expected_score
from seqanno_core.silver.prompt import FIELD, Prompt

DECIMALS = 4
_WRAPPING = re.compile(r"\A\s*(<think>.*?</think>\s*)?(```(json)?)?|```\s*\Z", re.DOTALL)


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
    if moments := expected_score(choice.get("logprobs"), label, prompt.choices):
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
