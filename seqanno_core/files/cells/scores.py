"""The answer in what a language model wrote: "Score: 3", "3/5", "3 - some progress", or JSON."""

import json
import re
from typing import Any, NamedTuple

_KEYS = ("score", "rating", "label", "grade", "level", "answer", "value", "result", "verdict", "prediction")
_NUMBER = r"(?P<answer>[-+−]?\d+(?:[.,]\d+)?%?)(?: ?(?:/|out of|of) ?(?P<top>\d+))?"
_NOT_A_RANGE = r"(?![\d%/]|[.,]\d| ?(?:[-–]|to|or) ?\d)"
_LABEL = rf"\b(?:{'|'.join(_KEYS)}|rate (?:this|it)(?: \w+)?)\b"
_LABELLED = re.compile(rf"{_LABEL}(?: \([^)]*\))?(?: is| of| as| a)* ?[:=]? ?{_NUMBER}{_NOT_A_RANGE}")
_ASIDES = re.compile(
    r"\b(confidence|certainty|probability)( score| level| rating)? ?[:=]? ?[\d.%/]*\d%?"
    r"|scale (of|from) \d+ ?(to|-) ?\d+"
)
_LEADING = re.compile(rf"{_NUMBER}{_NOT_A_RANGE}(?:\.?$| [-–—]|[-–—] | ?[:(]|[.,] | stars?\b| points?\b)")
_NAMED = re.compile(rf"[^\W\d]+(?: [^\W\d]+){{0,2}} ?[:=] ?{_NUMBER}\.?$")
_WORDED = re.compile(rf"(?:(?:{'|'.join(_KEYS)}) ?[:=] ?)?(?P<answer>[^\W\d]+(?: [^\W\d]+){{0,3}})[.!]?$")
_FAILURE = re.compile(r"\W*(error|exception|fail|http|status|code|time ?out|timed out|retry|rate.?limit)")
_DECORATION = re.compile(r"""[*_`"'\[\]#]|</?\w+>""")
_ABOUT_THE_CALL = re.compile("confidence|certainty|probability|status|code|token|retry|^id$")
_LONGEST = 5_000


class Score(NamedTuple):
    answer: str
    """A number or a level, still as text."""
    top: str | None = None
    """The 5 of 3/5."""


def score_in(text: str) -> Score | None:
    """None for a failure, a range, or several different scores.

    >>> [score_in(text).answer for text in ("Score: 3/5", '{"label": "high"}', "**2** - two visits in 14 days")]
    ['3', 'high', '2']
    >>> score_in("Error: 429"), score_in("Score: 2 or 3")
    (None, None)
    """
    if (found := _object_in(text)) is not None:
        return _in_object(found)
    plain = " ".join(_DECORATION.sub(" ", text[-_LONGEST:].lower().replace("\n", ". ")).split()).replace(" :", ":")
    plain = _ASIDES.sub("", plain).strip(" .,;")
    if _FAILURE.match(plain):
        return None
    labelled = {Score(match["answer"], match["top"]) for match in _LABELLED.finditer(plain)}
    if labelled:
        return max(labelled, key=lambda score: bool(score.top)) if len({s.answer for s in labelled}) == 1 else None
    match = _LEADING.match(plain) or _NAMED.match(plain) or _WORDED.match(plain)
    return Score(match["answer"], match.groupdict().get("top")) if match else None


def has_score_key(record: dict[str, Any]) -> bool:
    return any(str(key).lower() in _KEYS for key in record)


def _object_in(text: str) -> dict[str, Any] | None:
    """A JSON object, also inside a code fence or a sentence."""
    try:
        found = json.loads(text[text.index("{") : text.rindex("}") + 1], strict=False)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _in_object(record: dict[str, Any]) -> Score | None:
    """The value of the most telling key, or else the only number."""
    if any(record.get(key) for key in ("error", "exception")):
        return None
    about_the_note = {key.lower(): value for key, value in record.items() if not _ABOUT_THE_CALL.search(key.lower())}
    nested = [value for value in about_the_note.values() if isinstance(value, dict) and has_score_key(value)]
    values = {key: value for key, value in about_the_note.items() if isinstance(value, str | int | float)}
    named = [values[word] for word in _KEYS if word in values]
    if not named and len(nested) == 1:
        return _in_object({key: value for key, value in nested[0].items() if not isinstance(value, dict)})
    if not named and has_score_key(record):  # the score is null
        return None
    suffixed = [value for key, value in values.items() if key.endswith(_KEYS)]
    unnamed = suffixed or [value for value in values.values() if not isinstance(value, str)]
    for value in named or (unnamed if len(unnamed) == 1 else []):
        if not isinstance(value, str):
            return Score(str(value))
        if "{" not in value and (score := score_in(value)):
            return score
    return None
