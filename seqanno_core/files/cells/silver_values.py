"""Silver labels, as a person or a language model wrote them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.cell_values import by_code, gaps_for_other_text, numbers_or_levels
from seqanno_core.files.cells.column import Column, spread
from seqanno_core.files.cells.declared import holding
from seqanno_core.files.cells.levels import categories, natural_order
from seqanno_core.files.cells.months import month_number
from seqanno_core.files.cells.scores import Score, score_in
from seqanno_core.files.cells.spelling import header_words
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.spec import Scale


def read_silver(column: Column, scale: Scale) -> Floats:
    """Any numbers, the scale's levels, yes and no, or words in an evident order."""
    column = by_code(column, scale)
    numbers, other = numbers_or_levels(column, scale)
    if other.any():
        answers = _answers(column, other)
        numbers, other = numbers_or_levels(answers.blanking(holding(answers, column.rules.missing)), scale)
        if other.any() and np.isnan(numbers).all() and not scale.choices and (ranks := _ranks(answers)) is not None:
            numbers, other = ranks, np.zeros(len(ranks), bool)
    gaps_for_other_text(column, other, "is not a number, yes or no, or a level of the reward.")
    return numbers


def on_reward_scale(numbers: Floats, column: Column, scale: Scale) -> Floats:
    """Stretched from the range that the spec gives the column, if it gives one."""
    if column.rules.range is None:
        return numbers
    (least, most), (low, high) = column.rules.range, scale.bounds
    return low + (numbers - least) * (high - low) / (most - least)


def stated_top(column: Column) -> float | None:
    """The 10 of scores that are written as 7/10."""
    texts = [] if column.numeric else column.text.head(200).dropna().unique()
    tops = (score.top for text in texts if ("/" in text or " of " in text) and (score := score_in(text)))
    return next((float(top) for top in tops if top), None)


def _answers(column: Column, other: Mask) -> Column:
    """With the bare answer in place of each sentence or JSON object that holds one."""
    codes, texts = column.distinct
    unread = np.zeros(len(texts), bool)
    unread[codes[other]] = True
    scores = [(score_in(text) if odd else None) or Score(text) for text, odd in zip(texts, unread, strict=True)]
    tops = pd.Series(pd.array([score.top for score in scores], dtype="str").take(codes, allow_fill=True))
    if tops.nunique() > 1:
        usual = tops.mode()[0]
        column.refuse(
            (tops.notna() & (tops != usual)).to_numpy(), f"is not out of {usual}, as the others are. Correct it."
        )
    answers = pd.array([score.answer for score in scores], dtype="str")
    return replace(column, values=pd.Series(answers.take(codes, allow_fill=True)))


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
        return spread(numbered[1].astype(float), levels.codes, np.nan)
    return spread(range(len(order)), levels.arranged(order).codes, np.nan)
