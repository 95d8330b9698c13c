"""Silver labels, as a person or a language model wrote them.

Besides numbers and levels, this finds the answer in text such as "Score: 3", "3/5" and "3 - some progress", in
JSON, in a list of scores, and in grades such as PASS and FAIL.
"""

import json
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqanno_core.files.cells.cell_values import by_code, gaps_for_other_text, numbers_or_levels
from seqanno_core.files.cells.column import Column, per_cell, texts_at
from seqanno_core.files.cells.declared import cells_holding
from seqanno_core.files.cells.levels import categories, natural_order
from seqanno_core.files.cells.spelling import fold, header_words, listed, month_number, showable
from seqanno_core.files.read.records import RowNames
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.spec import Scale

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
_LIST = re.compile(r"\s*(?:\[(?!\[)(.*)\]|\{([^:]*)\})\s*", re.DOTALL)
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(([^()]*)\)")
_NO_SCORE = re.compile(r"\b(?:nan|none|null)\b|<na>", re.IGNORECASE)
_NUMBER_IN_LIST = re.compile(r"(?<![^\s,\[{])[-+]?\d+\.?\d*(?=[\s,\]}])")
_GRADES: list[dict[str, float]] = [
    {"fail": 0, "failed": 0, "partial": 0.5, "pass": 1, "passed": 1},
    {"failure": 0, "partial": 0.5, "success": 1},
    {"incorrect": 0, "wrong": 0, "partially correct": 0.5, "partial": 0.5, "correct": 1},
    {"i": 0, "n": 0, "p": 0.5, "c": 1},  # Inspect's incorrect, no answer, partial and correct
]
"""Families of words that judges grade with, each from 0 to 1."""
_MOST_WORDS_TO_NUMBER = 12


class _Score(NamedTuple):
    answer: str
    """A number or a level, still as text."""
    top: str | None = None
    """The 5 of 3/5."""


def read_silver(column: Column, scale: Scale) -> Floats:
    """Any numbers, the scale's levels, yes and no, grades, or words in an evident order. A list is its mean."""
    column = by_code(column, scale)
    numbers, other = numbers_or_levels(column, scale)
    if not other.any():
        return numbers
    in_list, means = _list_means(column, scale)
    answers = _answers(column.blanking(in_list), other & ~in_list)
    answers = answers.blanking(cells_holding(answers, column.rules.missing))
    numbers, other = numbers_or_levels(answers, scale)
    is_n = (answers.text.str.lower() == "n").to_numpy()  # which may be a grade as well as a no
    if other.any() and np.isnan(numbers[~is_n]).all() and not in_list.any():
        if (grades := _grades(answers)) is not None:
            numbers, other = grades, other & np.isnan(grades)
        elif not scale.choices and (ranks := _ranks(answers)) is not None:
            numbers, other = ranks, np.zeros(len(ranks), bool)
        elif column.rules.other_text != "missing":
            _ask_for_numbers(column, other)
    gaps_for_other_text(column, other, "is not a number, yes or no, or a level of the reward.")
    return np.where(in_list, means, numbers)


def may_be_lists(column: Column, scale: Scale) -> bool:
    """Whether cells such as 0,4 were read with a decimal comma, though each part is a level and nothing says so."""
    if column.numeric or column.options.decimal or column.detected.get("separator") == "semicolon":
        return False
    parts = [text.split(",") for text in column.distinct[1] if "," in text]
    halves = all(each[1:] == ["5"] for each in parts)
    return not halves and all(part.strip() in scale.choices for each in parts for part in each)


def _list_means(column: Column, scale: Scale) -> tuple[Mask, Floats]:
    """Which cells are lists of scores, such as [3, 4], and each one's mean; NaN for an empty list."""
    codes, texts = column.distinct
    scores = pd.Series([_list_items(text) for text in texts], dtype=object).dropna().explode()
    if scores.empty:
        return np.zeros(len(codes), bool), np.full(len(codes), np.nan)
    as_cells = replace(
        column,
        values=scores.reset_index(drop=True).astype("str"),
        rows=np.zeros(len(scores), np.int64),
        options=column.options.model_copy(update={"decimal": "."}),
        row_names=RowNames(),
    )
    numbers, other = numbers_or_levels(as_cells, scale)
    by_text = pd.DataFrame({"mean": numbers, "unread": other}, scores.index).groupby(level=0).mean()
    by_text = by_text.reindex(range(len(texts)))
    return per_cell(by_text["unread"] == 0, codes, False), per_cell(by_text["mean"], codes, np.nan)


def _list_items(text: str) -> list[str] | None:
    """As JSON, Python, NumPy or PostgreSQL writes a list; None for any other text.

    >>> [_list_items(text) for text in ("[0,4]", "['low', 'high']", "[1. 2.]", '[{"score": 3}]', "[]", "[[4]]")]
    [['0', '4'], ['low', 'high'], ['1.', '2.'], ['3'], [], None]
    """
    if len(text) > _LONGEST or not (match := _LIST.fullmatch(text)):
        return None
    inside = (match[1] or match[2] or "").strip()
    if "{" not in inside:
        inside = _NUMPY_SCALAR.sub(r"\1", inside)
        has_words = re.search(r"[^\d\s.+-]", _NO_SCORE.sub("", inside))
        parts = inside.split(",") if "," in inside or has_words else inside.split()
        return [part.strip(" \n\"'") for part in parts]
    try:
        scores = [_in_object(each) for each in json.loads(text) if each is not None]
    except (ValueError, AttributeError, RecursionError):
        return None
    return [score.answer for score in scores if score] if all(scores) else None


def _grades(column: Column) -> Floats | None:
    """By the family of grades that reads the most cells, if it reads most and its top grade is among them.

    Without the top grade, FAIL may only mean that the call failed.
    """
    codes, texts = column.distinct
    words = [fold(text) for text in texts]
    readings = [per_cell([family.get(word, np.nan) for word in words], codes, np.nan) for family in _GRADES]
    best = max(readings, key=lambda grades: (~np.isnan(grades)).sum())
    is_lettered = column.text[np.isnan(best)].str.fullmatch(r"[A-Za-z][+-]?").any()  # A to F has a C too
    return best if (best == 1).any() and 2 * (~np.isnan(best)).sum() > (codes >= 0).sum() and not is_lettered else None


def _ask_for_numbers(column: Column, other: Mask) -> None:
    """Refuse a column of a few words and no number. To treat those as missing would throw all of it away."""
    words = sorted(column.text[other].unique())
    has_digits = any(letter.isdigit() for word in words for letter in word)  # as when Excel made dates of the scores
    if not 1 < len(words) <= _MOST_WORDS_TO_NUMBER or has_digits or not all(map(showable, words)):
        return
    both_ways = (words, words[::-1]) if len(words) == 2 else ()
    remedies = [
        column.remedy(f"Count the {place} word as the higher", "replace", {high: "1", low: "0"})
        for place, (high, low) in zip(("first", "second"), both_ways, strict=False)
    ]
    problem = Message.refusal(
        "scores in words",
        f"is not a number, nor is any other score: they are {listed(words)}.",
        "Give each word its number, with replace under the column's [cells] section.",
    )
    column.refuse(other, problem, remedies=remedies)


def on_reward_scale(numbers: Floats, column: Column, scale: Scale) -> Floats:
    """Stretched from the range that the spec gives the column, if it gives one."""
    if column.rules.range is None:
        return numbers
    (least, most), (low, high) = column.rules.range, scale.bounds
    return low + (numbers - least) * (high - low) / (most - least)


def stated_top(column: Column) -> float | None:
    """The 10 of scores that are written as 7/10."""
    texts = [] if column.numeric else column.text.head(200).dropna().unique()
    tops = (score.top for text in texts if ("/" in text or " of " in text) and (score := _score_in(text)))
    return next((float(top) for top in tops if top), None)


def has_score_key(record: dict[str, Any]) -> bool:
    """Whether a JSON object has a key such as "score" or "rating"."""
    return any(str(key).lower() in _KEYS for key in record)


def _answers(column: Column, other: Mask) -> Column:
    """With the bare answer in place of each sentence or JSON object that holds one."""
    codes, texts = column.distinct
    unread = np.zeros(len(texts), bool)
    unread[codes[other]] = True
    scores = [(_score_in(text) if odd else None) or _Score(text) for text, odd in zip(texts, unread, strict=True)]
    tops = pd.Series(texts_at([score.top for score in scores], codes))
    if tops.nunique() > 1:
        usual = tops.mode()[0]
        column.refuse(
            (tops.notna() & (tops != usual)).to_numpy(), f"is not out of {usual}, as the others are. Correct it."
        )
    return replace(column, values=pd.Series(texts_at([score.answer for score in scores], codes)))


def _ranks(column: Column) -> Floats | None:
    """Words and bands count 0, 1, 2 in their order. Where they are numbered, as "step 5" is, the number counts."""
    levels = categories(column)
    order = natural_order(levels.names) if len(levels.names) > 1 else None
    if order is None:
        return None
    names = pd.Series(levels.names)
    numbered = names.str.extract(r"^(\D*?)(\d+(?:\.\d+)?)(\D*)$")
    if numbered[1].notna().all() and (words := numbered[0] + numbered[2]).str.contains(r"[^\W\d]").all():
        if any(month_number(word) for text in words for word in header_words(text)):  # 3/5, as a spreadsheet shows it
            return None
        return per_cell(numbered[1].astype(float), levels.codes, np.nan)
    return per_cell(range(len(order)), levels.arranged(order).codes, np.nan)


def _score_in(text: str) -> _Score | None:
    """The score in what a language model wrote; None for a failure, a range, or several different scores.

    >>> [_score_in(text).answer for text in ("Score: 3/5", '{"label": "high"}', "**2** - two visits in 14 days")]
    ['3', 'high', '2']
    >>> _score_in("Error: 429"), _score_in("Score: 2 or 3")
    (None, None)
    """
    if (found := _object_in(text)) is not None:
        return _in_object(found)
    if re.match(r"\s*[\[{]\s*[-+\d]", text) and _LIST.fullmatch(text) and _NUMBER_IN_LIST.findall(text)[1:]:
        return None  # a list with something unreadable in it, whose first score must not stand for all
    plain = " ".join(_DECORATION.sub(" ", text[-_LONGEST:].lower().replace("\n", ". ")).split()).replace(" :", ":")
    plain = _ASIDES.sub("", plain).strip(" .,;")
    if _FAILURE.match(plain):
        return None
    labelled = {_Score(match["answer"], match["top"]) for match in _LABELLED.finditer(plain)}
    if labelled:
        return max(labelled, key=lambda score: bool(score.top)) if len({s.answer for s in labelled}) == 1 else None
    match = _LEADING.match(plain) or _NAMED.match(plain) or _WORDED.match(plain)
    return _Score(match["answer"], match.groupdict().get("top")) if match else None


def _object_in(text: str) -> dict[str, Any] | None:
    """A JSON object, also inside a code fence or a sentence."""
    try:
        found = json.loads(text[text.index("{") : text.rindex("}") + 1], strict=False)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _in_object(record: dict[str, Any]) -> _Score | None:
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
            return _Score(str(value))
        if "{" not in value and (score := _score_in(value)):
            return score
    return None
