"""The keys that tie a sheet's rows to a study, such as r_3fa9c1_0b72e4d91a.

The letter keeps a spreadsheet from reading a key as a number or a date. The middle names the study. The end is the
unit, stage and copy, scrambled one to one: it shows neither the order of the draw nor which items are second copies,
a mistyped key is unknown rather than someone else's, and an item that is drawn again keeps its key. Each
edition of the rows has codes of its own.
"""

import re

import numpy as np
import pandas as pd

TAG_DIGITS = 6
CODE_DIGITS = 10
_BITS_AN_EDITION = 25
"""Enough for two copies of as many records as a study may have."""
KEY = re.compile(rf"r_([0-9a-f]{{{TAG_DIGITS}}})_[0-9a-f]{{{CODE_DIGITS}}}")


def item_keys(study_id: str, items: pd.DataFrame, stages: int, edition: int = 0) -> pd.Series:
    """The key of each row of `items`, which has unit_index, stage_index and copy."""
    bits = 4 * CODE_DIGITS
    code = ((items["unit_index"] * stages + items["stage_index"]) * 2 + items["copy"] - 1).to_numpy(np.uint64)
    code = (code + np.uint64(edition << _BITS_AN_EDITION)) ^ np.uint64(int(study_id[-CODE_DIGITS:], 16))
    for odd in (0x9E3779B97F, 0xBF58476D1D, 0x94D049BB13):  # each step can be undone, so no two keys are alike
        code = code * np.uint64(odd) & np.uint64(2**bits - 1)
        code ^= code >> np.uint64(bits // 2)
    shifts = np.arange(bits - 4, -1, -4, dtype=np.uint64)
    digits = np.frombuffer(b"0123456789abcdef", "S1")[code[:, None] >> shifts & np.uint64(15)]
    endings = pd.Series(digits.view(f"S{CODE_DIGITS}")[:, 0].astype(str), index=items.index, dtype="str")
    return f"r_{study_id[:TAG_DIGITS]}_" + endings


def from_another_study(key: str, study_id: str) -> bool:
    match = KEY.fullmatch(key)
    return match is not None and match[1] != study_id[:TAG_DIGITS]
