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
_FENCE = re.compile(r"\A```(json)?|```\Z")
_REASONING_FIELDS = ("reasoning_content", "reasoning", "thinking")
_REASONING_START = re.compile(r"\s*(<think(ing)?>|\[THINK\]|<\|channel\|>analysis)")
_REASONING_END = re.compile(r"</think(?:ing)?>|\[/THINK\]|<\|channel\|>final(?:[^{]{0,40}?)<\|message\|>")
"""The start is often missing, because the chat template has written it into the prompt."""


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


@dataclass(frozen=True)
class _Output:
    """What a model wrote, with its reasoning set apart from its answer."""

    answer: str
    reasoning: str
    ran_out: bool
    refused: bool
    logprobs: Any


def _output(completion: Any) -> _Output | None:
    """None if this is no chat completion."""
    try:
        choice = completion["choices"][0]
        message, finish = choice["message"], choice.get("finish_reason")
        content = message.get("content")
    except (TypeError, LookupError, AttributeError):
        return None
    *thoughts, answer = _REASONING_END.split(_text_of(content))
    if _REASONING_START.match(answer):
        thoughts, answer = [*thoughts, answer], ""
    apart = next(filter(None, (_text_of(message.get(name)).strip() for name in _REASONING_FIELDS)), "")
    answer, ran_out = _unfenced(answer), finish == "length"
    if not answer and (misplaced := _answer_in_reasoning(apart, ran_out)):
        answer, apart = misplaced, _unfenced(apart).removesuffix(misplaced)
    silent = content is None and not (ran_out or answer or apart)
    refused = bool(message.get("refusal")) or finish == "content_filter" or silent
    reasoning = re.sub(_REASONING_START, "", "".join(thoughts).strip(), count=1) + apart
    return _Output(answer, reasoning.strip(), ran_out, refused, choice.get("logprobs"))


def _text_of(content: Any) -> str:
    """Some servers give a list of parts, of which those that hold reasoning have another type than text."""
    if isinstance(content, list):
        parts = [part.get("text") for part in content if isinstance(part, dict) and part.get("type") == "text"]
        return "".join(part for part in parts if isinstance(part, str))
    return content if isinstance(content, str) else ""


def _unfenced(text: str) -> str:
    return _FENCE.sub("", text.strip()).strip()


def _answer_in_reasoning(reasoning: str, ran_out: bool) -> str:
    """LM Studio and vLLM file an answer as reasoning when the schema kept the model from closing its thoughts.

    It must be the whole field, or the last line of one that was finished. A label anywhere else may be a draft.
    """
    whole = _unfenced(reasoning)
    candidates = [whole] if ran_out else [whole, whole.rpartition("\n")[2].strip()]
    return next((text for text in candidates if _in_json(text) is not None), "")


def shows_reasoning(completion: Any) -> bool:
    """Whether the model spent tokens before its answer, in the open or not."""
    if (output := _output(completion)) is None:
        return False
    with suppress(TypeError, LookupError):
        if completion["usage"]["completion_tokens_details"]["reasoning_tokens"] > 0:
            return True
    return bool(output.reasoning) or (output.ran_out and not output.answer)


def read_answer(completion: Any, prompt: Prompt) -> Answer:
    """The content is parsed before `finish_reason` is believed: llama.cpp says "length" of complete answers too."""
    if (output := _output(completion)) is None:
        return Answer(problem=Problem.NOT_A_MODEL_SERVER)
    if output.refused:
        return Answer(problem=Problem.REFUSED)
    text, ran_out = output.answer, output.ran_out
    written = _in_json(text)
    if written is None and not ran_out and _on_scale(text.strip('"'), prompt):  # from a server that ignores the schema
        written = text.strip('"')
    if written is None:
        unclosed = text.startswith("{") and not text.endswith("}")
        return Answer(problem=Problem.CUT_OFF if ran_out or unclosed else Problem.UNREADABLE)
    if (found := _on_scale(written, prompt)) is None:
        return Answer(problem=Problem.OFF_SCALE)
    label, number = found
    # Among the tokens of the reasoning, only its JSON shows where the answer starts.
    can_be_found = not output.reasoning or text.startswith("{")
    if can_be_found and (moments := _expected_score(output.logprobs, label, prompt.choices)):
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
