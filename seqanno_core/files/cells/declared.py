"""What the spec declares of a column's values: codes for "missing", replacements, and spellings that count alike."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, per_cell, texts_at
from seqanno_core.files.cells.spelling import level_key
from seqanno_core.method.trajectories import Mask
from seqanno_core.spec.layout import CellRules


def as_declared(column: Column) -> Column:
    """The column with its missing codes blanked, its replacements made, and alike identifiers spelled one way."""
    rules = column.rules
    if rules.missing:
        column = column.blanking(cells_holding(column, rules.missing))
    if rules.replace:
        codes, texts = column.distinct
        new = {level_key(old): text.strip() or None for old, text in rules.replace.items()}
        replaced = [new.get(level_key(text), text) for text in texts]
        column = replace(column, values=pd.Series(texts_at(replaced, codes)))
    if rules.leading_zeros == "ignored" or rules.letter_case == "ignored":
        codes, texts = column.distinct
        by_fullness = texts.sort_values().sort_values(key=lambda each: -each.str.len(), kind="stable")
        spelling = by_fullness.groupby(alike_key(by_fullness, rules)).transform("first").sort_index()
        column = replace(column, values=pd.Series(spelling.array.take(codes, allow_fill=True)))
    return column


def cells_holding(column: Column, values: Collection[str]) -> Mask:
    """The cells that hold one of these values, whether by its code or by its value label."""
    wanted = set(map(level_key, values))
    wanted |= {level_key(code) for label, code in column.value_codes.items() if level_key(label) in wanted}
    codes, texts = column.distinct
    found = [level_key(text) in wanted or level_key(column.value_codes.get(text, text)) in wanted for text in texts]
    return per_cell(np.array(found, bool), codes, False)


def alike_key(texts: pd.Series, rules: CellRules) -> pd.Series:
    """What identifiers share if the rules take them for one."""
    texts = texts.str.lower() if rules.letter_case == "ignored" else texts
    return without_zeros(texts) if rules.leading_zeros == "ignored" else texts


def without_zeros(texts: pd.Series) -> pd.Series:
    """As a program writes them that took them for numbers: 17 for 017, '017 and 17.0, and 1017 for 1,017."""
    plain = texts.mask(texts.str.fullmatch(r"\d{1,3}(,\d{3})+"), texts.str.replace(",", ""))
    return plain.str.replace(r"^'?0*(\d+?)(?:\.0)?$", r"\1", regex=True)


def case_sensitive(texts: pd.Series) -> Mask:
    """Which texts look like generated keys, such as Salesforce's, in which a capital makes another key."""
    salesforce = texts.str.fullmatch(r"[a0]\w{14}") & texts.str.contains(r"\d.*000")
    scrambled = texts.str.fullmatch(r"[A-Za-z0-9_-]{8,}") & texts.str.contains(r"[a-z]\d*[A-Z].*\d|\d[a-z]+[A-Z]")
    return (salesforce | scrambled).to_numpy(bool)
