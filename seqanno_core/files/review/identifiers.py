"""Identifiers that lost zeros, were rounded, differ only in letter case, or stand for nobody."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, spread
from seqanno_core.files.cells.declared import case_sensitive, without_zeros
from seqanno_core.files.cells.spelling import listed
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Mask

_NOBODY = r"null|\(null\)|n/a|nan|<na>|\\n|#n/a|#(ref|value|num|div/0)!|#name\?|undefined|\(blank\)"
_PERHAPS_NOBODY = r"na|n\.a\.|none|nil|tbd|[-–—.?]+|(unknown|missing|blank|anonymous|no|not)([ _][a-z ]+)?"
_FILLER_NUMBER = r"0[0-]*|-1|-?9{3}[9-]*"
_WITH_EXPONENT = r"\d([.,]\d+)?e\+\d\d"
_SHOWN_DIGITS, _KEPT_DIGITS = 6, 15
"""A spreadsheet shows so many digits of a long number, and keeps so many."""
_FEWEST_TO_TELL = 4
_SPLITS = "Each spelling counts as a unit of its own, with part of the history."


def review_identifiers(column: Column, in_log: bool) -> Iterator[Message]:
    texts = column.distinct[1]
    yield from _placeholders(column, texts.str.lower(), in_log)
    if texts.str.match(r"'?\d").any():
        yield from _rounded(column, texts)
        yield from _lost_zeros(column, texts)


def case_twins(column: Column, identifiers: pd.Series) -> Iterator[Message]:
    """`identifiers` are those of the study's units."""
    twins = identifiers[identifiers.str.lower().duplicated(keep=False)]
    twins = twins[~case_sensitive(twins)]
    if len(twins) and column.rules.letter_case is None:
        cause = f"identifiers differ only in letter case: {_examples(column, twins, twins.str.lower())}."
        remedy = column.remedy("Take them for the same unit", "letter_case", "ignored")
        yield column.finding("letter case", cause, _SPLITS, remedy)


def merged_clusters(column: Column, names: list[str]) -> Iterator[Message]:
    """Words are the same in any letter case, but keys with digits may not be."""
    texts = column.distinct[1]
    twins = texts[texts.str.lower().duplicated(keep=False) & texts.str.contains(r"\d") & ~texts.str.contains(" ")]
    if not twins.isin(names).all() and column.rules.letter_case is None:
        cause = f"keys differ only in letter case: {_examples(column, twins, twins.str.lower())}."
        remedy = column.remedy("Keep them apart", "letter_case", "matters")
        yield column.finding("letter case", cause, "They count as one cluster, which changes the intervals.", remedy)


def _placeholders(column: Column, lowered: pd.Series, in_log: bool) -> Iterator[Message]:
    """In a log nothing else would show that a unit is made of many people's notes, so there the import waits."""
    codes, texts = column.distinct
    certain = lowered.str.fullmatch(_NOBODY).to_numpy(bool)
    filler = lowered.str.fullmatch(_FILLER_NUMBER).to_numpy(bool)
    counts = np.bincount(codes[codes >= 0], minlength=len(texts))
    crowded = filler & (counts > 3 * counts[~filler].max(initial=1))
    shapes = texts.str.replace(r"\d", "9", regex=True) if filler.any() else texts
    out_of_line = filler & ~shapes.isin(shapes[~filler] if filler.any() else []).to_numpy()
    nobody = certain | crowded | out_of_line | lowered.str.fullmatch(_PERHAPS_NOBODY).to_numpy(bool)
    if nobody.any():
        cause = f"{listed(texts[nobody])} in {_rows(column, nobody)} does not say whose row it is."
        effect = "All such rows would count as one unit. Fill in the identifier, or delete the rows."
        remedy = column.remedy("Leave these rows out", "leave_out", texts[nobody].tolist())
        yield column.finding("placeholders", cause, effect, remedy, blocks=in_log and bool(certain.any()))


def _rounded(column: Column, texts: pd.Series) -> Iterator[Message]:
    exponent = texts.str.fullmatch(_WITH_EXPONENT, case=False).to_numpy(bool)
    rounded = exponent if exponent.any() else _padded(texts)
    if rounded.any():
        examples = listed(texts[rounded].head(2))
        cause = f"a spreadsheet has rounded identifiers such as {examples}, in {_rows(column, rounded)}."
        effect = (
            "Different people would count as one unit, and the lost digits cannot be restored. Export the file "
            "again, and do not save it from a spreadsheet unless this column is text."
        )
        yield column.finding("rounded identifiers", cause, effect, blocks=bool(exponent.any()))


def _padded(texts: pd.Series) -> Mask:
    """The long numbers, if every one of them is what rounding would leave."""
    for shortest, digits in ((_KEPT_DIGITS + 1, _KEPT_DIGITS), (2 * _SHOWN_DIGITS, _SHOWN_DIGITS)):
        long = texts.str.fullmatch(rf"[1-9][0-9]{{{shortest - 1},40}}").to_numpy(bool)
        if long.sum() >= _FEWEST_TO_TELL and all(_survives_rounding(text, digits) for text in texts[long]):
            return long
    return np.zeros(len(texts), bool)


def _survives_rounding(text: str, digits: int) -> bool:
    return not text[digits:].strip("0") or int(float(f"{int(text):.{digits}g}")) == int(text)


def _lost_zeros(column: Column, texts: pd.Series) -> Iterator[Message]:
    if not texts.str.fullmatch(r"['0]\d+|\d+(\.0|(,\d{3})+)").any():
        return
    bare = without_zeros(texts)
    if (twins := bare.duplicated(keep=False)).any():
        cause = (
            f"identifiers differ only in zeros or in how a spreadsheet wrote them: "
            f"{_examples(column, texts[twins], bare[twins])}. That makes {len(texts):,} units of {bare.nunique():,}."
        )
        remedy = column.remedy("Take them for the same unit", "leading_zeros", "ignored")
        yield column.finding("leading zeros", cause, _SPLITS, remedy)


def _examples(column: Column, twins: pd.Series, keys: pd.Series) -> str:
    """A few of the spellings side by side, and the rows of all but the first of each."""
    together = twins.iloc[np.argsort(keys.to_numpy(), kind="stable")]
    later = column.distinct[1].isin(twins[keys.duplicated()]).to_numpy()
    return f"{listed(together, 4)}, in {_rows(column, later)}"


def _rows(column: Column, by_text: Mask) -> str:
    return column.rows_of(spread(by_text, column.distinct[0], False))
