"""The levels of an action, a stage or a category, and the order that they come in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.declared import case_sensitive
from seqanno_core.files.cells.spelling import GAPS, answer_key, find_level, fold, level_key, listed, month_number
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints

# Each runs from least to most; words joined by | share a place, so only one of them may occur.
_ORDERED_WORDS = [
    "none|no|zero|nil, very low|minimal, low|lo|light|mild|small, medium|med|mid|middle|moderate|standard|normal, "
    "high|hi|heavy|intensive|severe|large, very high",
    "no|n|false|f|off|none|control|untreated|placebo, yes|y|true|t|on|treatment|treated",
    "none|no, some|partial, full|all|complete",
    "never|none, rarely, sometimes, often, always",
    "never|none, yearly, quarterly, monthly, fortnightly, weekly, daily",
    "very poor, poor|bad, fair, good, very good, excellent",
    "baseline|intake|pre|before|start, mid|midline|during, follow up|followup|post|after|endline|end|exit",
    "first|one, second|two, third|three, fourth|four, fifth|five, sixth|six",
]
_RANKS = [
    {word: i for i, step in enumerate(ladder.split(", ")) for word in step.split("|")} for ladder in _ORDERED_WORDS
]
_COUNTER = re.compile(r"[\s_]?((?:(?<=\s)-)?\d+(?:\.\d+)?)(?:st|nd|rd|th)? ?")
_REDCAP_ARM = re.compile(r"_arm_\d+$| \(arm \d+: .*\)$")
_STARTS = ("baseline", "intake", "none")


@dataclass(frozen=True)
class Levels:
    """A column of categories, as numbers into a list of names."""

    codes: Ints
    """Each cell's level; −1 where it is blank."""
    names: list[str]
    ordered: bool = False
    """Whether the order means something, rather than being alphabetical."""

    def arranged(self, order: Sequence[int]) -> "Levels":
        """The same levels, ordered as `order` lists their present positions."""
        return Levels(per_cell(np.argsort(order), self.codes, -1), [self.names[i] for i in order], True)


def categories(column: Column, keep: Sequence[str] = ()) -> Levels:
    """The column's levels in alphabetical order, each under its commonest spelling. `keep` are never gaps."""
    codes, distinct = column.distinct
    texts = distinct.tolist()
    key_of = _declared_key if column.rules.categories else level_key
    keys = [key_of(text) for text in texts]
    if len(set(keys)) < len(keys) and _case_matters(column):
        keys = [key if key in GAPS else f"{key} {text}" for key, text in zip(keys, texts, strict=True)]
    gaps = GAPS - {level_key(level) for level in keep}
    if {answer_key(key) for key in set(keys) - gaps} == {"0", "1"}:
        keys = [answer_key(key) for key in keys]
    counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:].tolist()
    spelling = {key: text for _, text, key in sorted(zip(counts, texts, keys, strict=True)) if key not in gaps}
    index = {key: i for i, key in enumerate(sorted(spelling))}
    names = [key_of(spelling[key]) if _is_number(key_of(spelling[key])) else spelling[key] for key in index]
    return Levels(per_cell([index.get(key, -1) for key in keys], codes, -1), names)


def ordered_levels(column: Column, given: Sequence[str] | None, key: str) -> Levels:
    """Levels in the order that the spec gives under `key`, or that their type, numbers or words imply."""
    found = categories(column, given or ())
    if given:
        places = [find_level(name, given) for name in found.names]
        unknown = per_cell([place is None for place in places], found.codes, False)
        column.refuse(
            unknown,
            Message.refusal(
                "level not listed",
                f"is not among the spec's {key} ({listed(given)}).",
                f"Correct it, or add it to {key}.",
                key=key,
                levels=listed(given),
            ),
        )
        return Levels(per_cell(places, found.codes, -1), list(given), True)
    if isinstance(column.values.dtype, pd.CategoricalDtype) and column.values.dtype.ordered:
        places_by_type = column.values.cat.codes.groupby(found.codes).min().drop(-1, errors="ignore")
        return found.arranged(places_by_type.argsort().tolist())
    order = natural_order(found.names)
    return found if order is None else found.arranged(order)


def natural_order(names: Sequence[str], *, counted: bool = True) -> list[int] | None:
    """The positions of the names from least to most, if they have an evident order.

    Without `counted`, names that differ only by a number have none, since worker 6 is not more than worker 5.
    """
    keys = [_REDCAP_ARM.sub("", level_key(name)) for name in names]
    words = [re.sub(r"[\s_-]+", " ", key) for key in keys]
    rankings: list[list] = [[ranks.get(word) for word in words] for ranks in _RANKS]
    rankings = [[_amount(key) for key in keys], *rankings, _months(keys)]
    differ_by_a_number = len({_COUNTER.sub("#", key).strip("s") for key in keys if key not in _STARTS}) == 1
    if counted and differ_by_a_number:  # week 2, week 10
        rankings.append([_counters(key) for key in keys])
    for ranks in rankings:
        if None not in ranks and len(set(ranks)) == len(ranks):
            return sorted(range(len(ranks)), key=ranks.__getitem__)
    return None


def _declared_key(text: str) -> str:
    """Among declared categories, 1,10 is two boxes ticked and not the number 1.1."""
    return level_key(text) if "," not in text else fold(text).replace(", ", ",")


def _case_matters(column: Column) -> bool:
    declared = column.rules.letter_case
    return declared == "matters" if declared else case_sensitive(column.distinct[1]).mean() >= 0.5


def _is_number(key: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", key))


def _amount(key: str) -> tuple[float, int] | None:
    """Where a number, or a band such as <5, 5-9 or 10+, lies."""
    if key in _STARTS:
        return -np.inf, 0
    if band := re.fullmatch(r"([<>≤≥]?)=? ?(-?\d+(?:\.\d+)?)(?:\+|%| ?(?:-|–|to) ?\d{1,3}(?:\.\d+)?| or more)?", key):
        return float(band[2]), {"<": -1, "≤": -1, ">": 1}.get(band[1], 0)
    return None


def _months(keys: list[str]) -> list[int | None]:
    """Names such as Jan 2024 as a count of months. Without years, Nov, Dec, Jan starts after its longest pause."""
    counts = []
    for key in keys:
        words, years = re.findall(r"[^\W\d_]+", key), re.findall(r"\d{1,4}", key)
        if len(words) != 1 or len(years) > 1 or (month := month_number(words[0])) is None:
            return [None]
        counts.append(month + 12 * int(years[0] if years else 0))
    if not counts or max(counts) > 12:
        return list(counts)
    first = min(counts, key=lambda start: (max((count - start) % 12 for count in counts), start))
    return [(count - first) % 12 for count in counts]


def _counters(key: str) -> tuple[float, ...]:
    """The numbers in a name, a year first: Q4 2023 comes before Q1 2024."""
    return tuple(map(float, sorted(_COUNTER.findall(key), key=lambda number: not re.fullmatch(r"\d{4}", number))))
