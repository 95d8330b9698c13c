"""The mean and variance of a label, from the probabilities of the tokens that spell it.

Servers report probabilities from before the schema was applied, so only tokens that lead to a level count, and those
are renormalised. A level may take several tokens, as "10" or "some progress" do. So the chosen label is followed token
by token, and at each step the alternatives take their share of what probability is left.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from seqanno_core.silver.prompt import FIELD


@dataclass(frozen=True)
class Moments:
    mean: float
    variance: float


@dataclass(frozen=True)
class _Token:
    text: str
    chance: float
    alternatives: dict[str, float]
    """The likeliest tokens at its place, which need not include itself."""


def expected_score(logprobs: Any, label: str, choices: Mapping[str, float]) -> Moments | None:
    """None where the server gave no probabilities, or none of those that it listed is on the scale."""
    try:
        tokens = [_token(entry) for entry in logprobs["content"]]
    except (TypeError, LookupError, ValueError, AttributeError, OverflowError):
        return None
    chances = _level_chances(tokens, label, choices) if label in choices else None
    if not chances:
        return None
    mean = sum(chance * choices[level] for level, chance in chances.items())
    return Moments(mean, sum(chance * (choices[level] - mean) ** 2 for level, chance in chances.items()))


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
