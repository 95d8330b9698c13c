"""Identifiers that lost zeros, were rounded, differ only in letter case, or stand for nobody."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.declared import case_sensitive, without_zeros
from seqanno_core.files.cells.spelling import listed
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Mask

_PLACEHOLDER = r"null|\(null\)|n/a|nan|<na>|\\n|#n/a|#(ref|value|num|div/0)!|#name\?|undefined|\(blank\)"
_LIKELY_PLACEHOLDER = r"na|n\.a\.|none|nil|tbd|[-–—.?]+|(unknown|missing|blank|anonymous|no|not)([ _][a-z ]+)?"
_FILLER_NUMBER = r"0[0-]*|-1|-?9{3}[9-]*"
_WITH_EXPONENT = r"\d([.,]\d+)?e\+\d\d"
_SHOWN_DIGITS = 6
"""How many digits of a long number a spreadsheet shows, and writes to CSV."""
_KEPT_DIGITS = 15
"""How many digits of a long number a spreadsheet keeps."""
_FEWEST_TO_TELL = 4
"""Fewer long identifiers than this could all end in zeros by chance."""
_SPLITS = "Each spelling counts as a unit of its own, with part of the history."


def review_identifiers(column: Column, in_log: bool) -> Iterator[Message]:
    """Findings on a column of identifiers: placeholders, rounded numbers and lost zeros."""
    texts = column.distinct[1]
    yield from _placeholders(column, texts.str.lower(), in_log)
    if texts.str.match(r"'?\d").any():
        yield from _rounded(column, texts)
        yield from _lost_zeros(column, texts)


def review_letter_case(column: Column, identifiers: pd.Series) -> Iterator[Message]:
    """A finding if some of the study's `identifiers` differ only in letter case."""
    twins = identifiers[identifiers.str.lower().duplicated(keep=False)]
    twins = twins[~case_sensitive(twins)]
    if len(twins) and column.rules.letter_case is None:
        cause = f"identifiers differ only in letter case: {_examples(column, twins, twins.str.lower())}."
        remedy = column.remedy("Take them for the same unit", "letter_case", "ignored")
        yield column.finding("letter case", cause, _SPLITS, remedy)


def review_cluster_keys(column: Column, names: list[str]) -> Iterator[Message]:
    """A finding if keys with digits were merged into one cluster although their letter case differs."""
    texts = column.distinct[1]
    twins = texts[texts.str.lower().duplicated(keep=False) & texts.str.contains(r"\d") & ~texts.str.contains(" ")]
    if not twins.isin(names).all() and column.rules.letter_case is None:
        cause = f"keys differ only in letter case: {_examples(column, twins, twins.str.lower())}."
        remedy = column.remedy("Keep them apart", "letter_case", "matters")
        yield column.finding("letter case", cause, "They count as one cluster, which changes the intervals.", remedy)


def _placeholders(column: Column, lowered: pd.Series, in_log: bool) -> Iterator[Message]:
    """A finding on identifiers such as NULL.

    In a log it blocks the import, since nothing else would show that one unit is made of many people's notes.
    """
    codes, texts = column.distinct
    certain = lowered.str.fullmatch(_PLACEHOLDER).to_numpy(bool)
    filler = lowered.str.fullmatch(_FILLER_NUMBER).to_numpy(bool)
    counts = np.bincount(codes[codes >= 0], minlength=len(texts))
    crowded = filler & (counts > 3 * counts[~filler].max(initial=1))
    shapes = texts.str.replace(r"\d", "9", regex=True) if filler.any() else texts
    out_of_line = filler & ~shapes.isin(shapes[~filler] if filler.any() else []).to_numpy()
    nobody = certain | crowded | out_of_line | lowered.str.fullmatch(_LIKELY_PLACEHOLDER).to_numpy(bool)
    if nobody.any():
        cause = f"{listed(texts[nobody])} in {_rows(column, nobody)} does not say whose row it is."
        effect = "All such rows would count as one unit. Fill in the identifier, or delete the rows."
        remedy = column.leave_out_remedy(texts[nobody].tolist())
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
    return column.rows_of(per_cell(by_text, column.distinct[0], False))
