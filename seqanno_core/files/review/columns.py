"""Columns that are allowed as they are, but probably not meant so.

It finds empty columns, rare actions, state that is given only at the first stage, silver on another scale than the
reward, and numbers that are no amounts: categories, and codes for "missing".
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import Values
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.levels import Levels
from seqanno_core.files.cells.numbers import are_choices
from seqanno_core.files.cells.silver_values import stated_top
from seqanno_core.files.cells.spelling import header_words, level_key, listed, number_text, showable
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.spec import Spec

_LONG_CODES = [int(code) for digits in range(2, 9) for code in ("7" * digits, "8" * digits)] + [
    10**digits - less for digits in range(2, 10) for less in (1, 2, 3)
]
_HIGH_CODES = [7, 8, 9, *_LONG_CODES]
_LOW_CODES = [-code for code in (*range(1, 10), 100, 1000, *_LONG_CODES)]
_USUAL_SCALES = [(0, 1), (-1, 1), (1, 3), (0, 3), (1, 4), (0, 4), (1, 5), (0, 5), (1, 7), (1, 10), (0, 10), (0, 100)]
_NAMING_WORDS = """
    id code zip zipcode postcode type category site region district county tract race ethnicity gender sex destination
    situation program programme project provider caseworker worker manager clinic school diagnosis language status
    source reason team"""
_COUNTING_WORDS = "years months weeks days hours number num n count total age per in at to on since"
_NO_VALUE = re.compile(
    r"refus|n.t know|not (answered|applicable|collected|asked|stated|recorded)|no answer|missing|unknown|prefer|^n/?a$|"
    r"declined|skipped",
    re.IGNORECASE,
)
_CODE = r"[A-Za-z_#/.-]*[0-9][0-9A-Za-z_#/.-]*"
_HMIS_HOMELESS = (101, 116)
_AS_CATEGORIES = "Read them as categories"

_FEW = 3
"""Fewer rows than this are too few to learn an action or a category from, or to judge a column by."""
_NEARLY_ALL = 0.9
"""State counts as given only at the first stage if this share of the later cells is blank."""


def review_column(column: Column, role: str, values: Values) -> Iterator[Message]:
    """Findings on an empty column, text that is only codes, and state that may not be meant as categories."""
    if role not in ("held", "held_outcome") and pd.isna(values).all():
        yield column.finding("empty column", "it has no values.", "It tells the study nothing.")
    elif role == "text" and column.text.dropna().head(1000).str.fullmatch(_CODE).mean() > _NEARLY_ALL:
        cause = "it holds numbers or codes, not writing."
        yield column.finding("text is no prose", cause, "Experts and models would have nothing to read.")
    elif role == "state" and not isinstance(values, np.ndarray) and not column.rules.categories:
        names = values.unique().dropna().tolist()
        words = [name for name in names if name.strip("0123456789 .,+-")]
        if 0 < 2 * len(words) < len(names):
            cause = f"it is read as categories, not numbers, because it holds {listed(words, 3)}."
            key, value = ("missing", words) if all(map(showable, words)) else ("other_text", "missing")
            remedy = column.remedy("Treat the words as missing", key, value)
            yield column.finding("words among numbers", cause, "The models lose the order of the numbers.", remedy)
        elif len(names) > max(limits.CATEGORIES, len(values) / _FEW):
            cause = f"it has {len(names):,} categories, most with too few rows to learn from."
            yield column.finding("many categories", cause, "Check that it is no identifier.")


def review_actions(actions: Levels) -> Iterator[Message]:
    """A finding on actions so rare that they may be misspellings."""
    counts = np.bincount(actions.codes, minlength=len(actions.names))
    if rare := [name for name, count in zip(actions.names, counts, strict=True) if 0 < count < _FEW]:
        cause = f"Fewer than {_FEW} rows have the action {listed(rare)}."
        yield Message.doubt("rare actions", cause, "If that is a misspelling, those rows count as another action.")


def review_state(column: Column, numbers: Floats) -> Iterator[Message]:
    """Findings on numeric state that looks like categories, or holds codes for "missing"."""
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        return
    as_categories = column.remedy(_AS_CATEGORIES, "categories", True)
    if why := _why_categories(column, known):
        effect = "Read as amounts, they would hide the differences between the groups from the models."
        yield column.finding("categories", f"these numbers look like categories: {why}.", effect, as_categories)
    elif codes := sorted({*_missing_codes(known), *_labelled_missing(column, known)}):
        effect = "Read as amounts, they would distort the models and any rule that tests this column."
        few = len(np.unique(known)) <= 12
        yield _codes_finding(column, numbers, codes, "", effect, *[as_categories] * few)


def review_silver(column: Column, numbers: Floats, spec: Spec) -> Iterator[Message]:
    """Findings on silver that holds codes for "missing", or is on another scale than the reward."""
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        return
    low, high = sorted(column.rules.range) if column.rules.range else spec.reward.bounds
    bounded = np.isfinite(high - low)
    codes = [code for code in _missing_codes(known) if not (bounded and low <= code <= high)]
    codes = sorted({*codes, *_labelled_missing(column, known)})
    rest = known[~np.isin(known, codes)]
    summed = bool(spec.log and spec.log.reward == "sum")
    top = None if column.rules.range else stated_top(column)
    other_scale = (
        bounded and not summed and len(rest) > 0 and (top not in (None, high) or _on_another_scale(rest, low, high))
    )
    if not other_scale:
        codes += _strays(rest, low, high)
    if codes:
        scale = f", off the scale of {number_text(low)} to {number_text(high)}," if bounded else ""
        effect = "As a score it would make silver less useful, and distort what trusting silver is said to give."
        yield _codes_finding(column, numbers, sorted(codes), scale, effect)
    if other_scale:
        yield _scale_finding(column, rest, low, high, top)


def carry_state_forward(column: Column, values: Values, unit: Ints, stage: Ints, messages: list[Message]) -> Values:
    """With each gap filled from the unit's earlier stage if the spec says so; else a finding if that seems meant."""
    gaps = pd.isna(values)
    if not gaps.any():
        return values
    if column.rules.carry:
        order = np.argsort(stage, kind="stable")
        filled = pd.Series(values).take(order).groupby(unit[order]).ffill().sort_index()
        return filled.to_numpy() if isinstance(values, np.ndarray) else filled.array
    known_at_first = np.bincount(unit[(stage == 0) & ~gaps], minlength=unit.max() + 1) > 0
    later = (stage > 0) & known_at_first[unit]
    if later.sum() >= _FEW and gaps[later].mean() >= _NEARLY_ALL:
        rows = column.rows_of(later & gaps)
        cause = f"it is filled in only at each unit's first stage, and blank in {rows}."
        effect = "Later stages would count it as unknown, and a rule that tests it would never apply there."
        messages.append(
            column.finding("first row only", cause, effect, column.remedy("Carry it forward", "carry", True))
        )
    return values


def _missing_codes(known: Floats) -> list[float]:
    """The values at either end that are conventional codes and stand apart from the rest."""
    if known.max() not in _HIGH_CODES and known.min() not in _LOW_CODES:
        return []
    values, counts = np.unique(known, return_counts=True)
    lows = int(np.cumprod(np.isin(values, _LOW_CODES)).sum())
    highs = int(np.cumprod(np.isin(values, _HIGH_CODES)[::-1]).sum())
    splits = range(max(len(values) - highs, lows + 2), len(values))
    top = next((split for split in splits if _high_apart(values[lows:], counts[lows:], split - lows)), len(values))
    bottom = next((split for split in range(min(lows, top - 2), 0, -1) if _low_apart(values[:top], counts, split)), 0)
    return [*values[:bottom].tolist(), *values[top:].tolist()]


def _labelled_missing(column: Column, known: Floats) -> list[float]:
    """The codes that occur and whose value label says that there is no value."""
    codes = pd.to_numeric([code for label, code in column.value_codes.items() if _NO_VALUE.search(label)], "coerce")
    return [float(code) for code in codes if code in known]


def _high_apart(values: Floats, counts: Ints, split: int) -> bool:
    """Whether the values from `split` up stand so far from the rest that they are codes."""
    code, rest = values[split], values[:split]
    gap = code - rest[-1]
    if code < 10:  # the tail of a count can reach 8 too, but only rarely
        common = counts[split:].sum() >= max(3, 0.02 * counts.sum()) or values[-1] > 10
        unbroken = _whole(rest) and rest[0] >= 0 and np.ptp(rest) == len(rest) - 1
        return bool(
            common and unbroken and gap >= (2 if len(values) - split > 1 and np.diff(values[split:]).max() > 1 else 3)
        )
    just_below = counts[:split][rest >= 0.9 * code].sum()
    spike = gap > 1 and counts[split] > max(4, just_below, 3 * np.median(counts))
    return bool(gap > np.ptp(rest) or spike)


def _low_apart(values: Floats, counts: Ints, split: int) -> bool:
    """Whether the negative values below `split` stand so far from the rest that they are codes."""
    codes, rest = values[:split], values[split:]
    gap = rest[0] - codes[-1]
    if rest[0] < 0:
        return bool(codes[-1] < -10 and gap > np.ptp(rest))
    thin_tail = codes[-1] > -10 and counts[: split + 1].max() <= 3 and gap < np.ptp(rest) / 4
    signed_scale = codes[-1] == -1 and rest[0] == 0 and _whole(rest) and (split > 2 or rest[-1] <= -6 * codes[0])
    return not (thin_tail or signed_scale) and (len(rest) > 2 or codes[-1] < -1)


def _whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def _why_categories(column: Column, known: Floats) -> str:
    """Why these numbers look like categories, in words; empty if they do not."""
    if (
        not column.numeric
        and column.decimal_mark != ","
        and not _whole(known)
        and are_choices(texts := column.distinct[1])
    ):
        return f"{listed(texts[texts.str.contains(',')], 3)} may be several boxes ticked, but is read as a decimal"
    if not _whole(known):
        return ""
    values, counts = np.unique(known, return_counts=True)
    words = header_words(column.named or column.header)
    named = bool(words) and words[-1] in _NAMING_WORDS.split() and set(words).isdisjoint(_COUNTING_WORDS.split())
    commonest = values[np.argsort(-counts)[:3]]
    living_situations = len(values) <= 45 and values[-1] in range(200, 500) and np.isin(commonest, _HMIS_HOMELESS).any()
    if len(values) > 2 and (named or (living_situations and counts.max() > 2)):
        return f"the column holds codes such as {listed(map(number_text, commonest))}"
    return ""


def _on_another_scale(scores: Floats, low: float, high: float) -> bool:
    """A model's prediction may overshoot the scale by noise, which is harmless."""
    width, off = high - low, (scores < low) | (scores > high)
    if not low <= np.median(scores) <= high and not low <= scores.mean() <= high:
        return True
    if not off.any():
        as_shares = scores.min() >= 0 and scores.max() <= 1 and high >= 3 and (high >= 10 or not _whole(scores))
        return bool(np.ptp(scores) > 0 and (as_shares or ((low, high) == (0, 100) and scores.max() <= 10)))
    if _whole(scores):
        shifted = scores.min() > low and np.ptp(scores) <= width + 1 and scores.max() == high + 1
        shifted |= scores.min() == low - 1 >= 0 and scores.max() < high and off.mean() >= 0.05
        return bool(shifted or off.mean() >= 0.3 or len(np.unique(scores[off])) > 3)
    return bool(np.mean((scores < low - width) | (scores > high + width)) > 0.1)


def _strays(scores: Floats, low: float, high: float) -> list[float]:
    """The few values off the scale: any, among whole numbers; among others, only those that noise cannot explain."""
    margin = 0 if _whole(scores) else 3 * (high - low)
    strays = np.unique(scores[(scores < low - margin) | (scores > high + margin)])
    return strays.tolist() if len(strays) <= 12 else []


def _codes_finding(
    column: Column, numbers: Floats, codes: list[float], where: str, effect: str, *more: Remedy
) -> Message:
    cells = np.isin(numbers, codes)
    cause = f"{listed(map(number_text, codes))} in {column.rows_of(cells)}{where} may stand for “missing”."
    written = sorted(
        {*map(number_text, codes), *(level_key(text) for text in column.text[cells].unique() if showable(text))}
    )
    remedy = column.remedy("Treat these as missing", "missing", written)
    return column.finding("missing codes", cause, effect, remedy, *more)


def _on_two_scales(scores: Floats, low: float, high: float) -> bool:
    """Whether many scores lie just inside the scale's top and far fewer just outside, though others lie far beyond."""
    width = high - low
    inside, outside = ((a < scores) & (scores < b) for a, b in ((low + width / 2, high), (high, high + width / 2)))
    return bool(inside.mean() > max(0.05, 5 * outside.mean()) and scores.max() > high + 3 * width)


def _scale_finding(column: Column, scores: Floats, low: float, high: float, top: float | None) -> Message:
    if _on_two_scales(scores, low, high):  # stretching would spoil the scores that are right
        above = int((scores > high).sum())
        cause = f"{above:,} scores run up to {scores.max():g}, while the others seem to be from {low:g} to {high:g}."
        effect = (
            "The estimate stays right, but is less precise. Put all the scores on one scale, and give the file again."
        )
        return column.finding("silver scale", cause, effect)
    seen = float(scores.min()), float(scores.max())
    usual = [(0.0 if seen[0] < 1 or top > 10 else 1.0, top)] if top else _USUAL_SCALES
    least, most = next(((a, b) for a, b in usual if a <= seen[0] and seen[1] <= b and (a, b) != (low, high)), seen)
    out_of = f" out of {top:g}" if top else ""
    cause = f"the scores run from {seen[0]:g} to {seen[1]:g}{out_of}, but the outcome's scale is {low:g} to {high:g}."
    effect = "The estimate stays right, but the first projections and the comparison with silver alone would mislead."
    remedy = column.remedy(f"Stretch {least:g} to {most:g} onto the outcome's scale", "range", [least, most])
    return column.finding("silver scale", cause, effect, *[remedy] * (least != most))
