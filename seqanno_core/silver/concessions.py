"""What a request can give up for a server that will not take it as it is, and how to find the least that is needed.

Servers word their objections freely, so the words only suggest what to try. Where they suggest several things, or
nothing, all of those are given up at once, and each is then taken back unless the server objects again.
"""

import re
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any

from seqanno_core.silver.answer import Problem
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.scorer import REASONING_TOKENS, Scorer
from seqanno_core.silver.wire import Exchange

_FEW_ALTERNATIVES = 5
"""The lowest cap on `top_logprobs` that is common, as on some Azure deployments."""


class Concession(StrEnum):
    """From the least loss to the greatest. silver/wording.py has a sentence for each."""

    ROOM_TO_REASON = "room to reason"
    RENAMED_LIMIT = "renamed limit"
    NO_SEED = "no seed"
    LOW_EFFORT = "low effort"
    NO_EFFORT = "no effort"
    NO_LIMIT = "no limit"
    NO_TEMPERATURE = "no temperature"
    NO_SYSTEM_ROLE = "no system role"
    FEW_PROBABILITIES = "few probabilities"
    NO_PROBABILITIES = "no probabilities"
    NO_SCHEMA = "no schema"
    NO_FORMAT = "no format"


Concessions = frozenset[Concession]

_EFFORT_WORDS = r"reasoning|effort|think"
_PROBABILITY_WORDS = r"log.?prob"
_FORMAT_WORDS = r"response.?format|json.?(schema|object|mode)|structured.output|grammar"
_OBJECTIONS = {
    Concession.RENAMED_LIMIT: r"max_completion_tokens",
    Concession.NO_SEED: r"\bseed\b",
    Concession.LOW_EFFORT: _EFFORT_WORDS,
    Concession.NO_EFFORT: _EFFORT_WORDS,
    Concession.NO_LIMIT: r"max_(\w+_)?tokens",
    Concession.NO_TEMPERATURE: r"temperature",
    Concession.NO_SYSTEM_ROLE: r"system.{0,2}(role|message|prompt|instruction)|\broles?\b|developer instruction",
    Concession.FEW_PROBABILITIES: _PROBABILITY_WORDS,
    Concession.NO_PROBABILITIES: _PROBABILITY_WORDS,
    Concession.NO_SCHEMA: _FORMAT_WORDS,
    Concession.NO_FORMAT: _FORMAT_WORDS,
}
"""The words by which a server asks for each. The need for room to reason shows in an answer, not in an objection."""
_FORBIDDEN = 403
"""The status of a key that lacks a right, which may be only the right to log-probabilities."""


def request_for(scorer: Scorer, prompt: Prompt, note: str, given: Concessions) -> dict[str, Any]:
    """The prompt's request with these concessions. An effort or a limit that the user set is never given up."""
    request = prompt.request(scorer.model, note)
    if Concession.NO_SEED in given:
        del request["seed"]
    if Concession.NO_TEMPERATURE in given:
        del request["temperature"]
    if Concession.NO_SYSTEM_ROLE in given:
        system, first, *rest = request["messages"]
        request["messages"] = [first | {"content": f"{system['content']}\n\nThe record:\n{first['content']}"}, *rest]

    if Concession.NO_PROBABILITIES in given:
        request.pop("logprobs", None)
        request.pop("top_logprobs", None)
    elif Concession.FEW_PROBABILITIES in given and "top_logprobs" in request:
        request["top_logprobs"] = _FEW_ALTERNATIVES

    if Concession.NO_FORMAT in given:
        del request["response_format"]
    elif Concession.NO_SCHEMA in given:
        request["response_format"] = {"type": "json_object"}

    if effort := _effort(scorer, given):
        request["reasoning_effort"] = effort
    if limit := _token_limit(scorer, prompt, given):
        request["max_completion_tokens" if Concession.RENAMED_LIMIT in given else "max_tokens"] = limit
    return request


def _effort(scorer: Scorer, given: Concessions) -> str | None:
    if scorer.reasoning_effort or Concession.NO_EFFORT in given:
        return scorer.reasoning_effort
    return "low" if Concession.LOW_EFFORT in given else "none"


def _token_limit(scorer: Scorer, prompt: Prompt, given: Concessions) -> int | None:
    if scorer.max_tokens:
        return scorer.max_tokens
    if Concession.ROOM_TO_REASON in given:
        return None if Concession.NO_LIMIT in given else REASONING_TOKENS
    return prompt.answer_tokens


def in_force(scorer: Scorer, prompt: Prompt, given: Concessions) -> list[Concession]:
    """Those that make a difference to a request, in order."""
    request = request_for(scorer, prompt, "", given)
    return [each for each in Concession if request_for(scorer, prompt, "", given - {each}) != request]


def negotiate(send: Callable[[Concessions], Exchange], given: Concessions) -> Concessions:
    """What the server needs with `given`. If nothing helps, the last that was tried, whose reply says why.

    `send` is called again with requests that it has made already, so it should remember their replies.
    """
    offered = given
    while more := _suggested(send(offered), [each for each in _OBJECTIONS if each not in offered]):
        offered |= more
    if not send(offered).accepted:
        return offered
    for concession in reversed(Concession):
        if concession in offered - given and send(offered - {concession}).accepted:
            offered -= {concession}
    return offered


def _suggested(exchange: Exchange, left: Sequence[Concession]) -> Concessions:
    """A server that fails is conceded only what it names, as llama.cpp does when a chat template has no system role."""
    named = frozenset(each for each in left if re.search(_OBJECTIONS[each], exchange.body, re.IGNORECASE))
    if exchange.problem == Problem.REJECTED or exchange.status == _FORBIDDEN:
        return named or frozenset(left)
    return named if exchange.problem == Problem.SERVER_ERROR else frozenset()


def objects_to_effort(exchange: Exchange) -> bool:
    return exchange.problem == Problem.REJECTED and bool(re.search(_EFFORT_WORDS, exchange.body, re.IGNORECASE))
