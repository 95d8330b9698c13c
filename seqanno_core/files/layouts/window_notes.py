"""A window's text as its single notes, and their labels as the window's."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise
from statistics import mean

from seqanno_core.spec.layout import Aggregate

_OPENING = re.compile(r"^\[(\d{4}-\d\d-\d\d)\] ", re.MULTILINE)


def single_notes(text: str, window_days: int) -> list[str]:
    r"""The notes that `Windows.dated_text` joined. A quoted date that is out of order or out of the window starts none.

    >>> single_notes("[2024-03-02] Met.\n[2023-12-01] (quoted)\n[2024-03-09] Signed.", 30)
    ['[2024-03-02] Met.\n[2023-12-01] (quoted)', '[2024-03-09] Signed.']
    """
    starts: list[int] = []
    days: list[date] = []
    for opening in _OPENING.finditer(text):
        with suppress(ValueError):
            day = date.fromisoformat(opening[1])
            if not days or (days[-1] <= day and (day - days[0]).days < window_days):
                starts.append(opening.start())
                days.append(day)
    edges = [0, *starts[1:], len(text)]
    return [text[start:end].removesuffix("\n") for start, end in pairwise(edges)]


def rolled_label(labels: Sequence[float], how: Aggregate, highest: float) -> float:
    """NaN is "cannot tell". One such note leaves the window undecided, unless no label of it could change the result.

    >>> rolled_label([1, math.nan], "max", highest=4), rolled_label([4, math.nan], "max", highest=4)
    (nan, 4)
    """
    if how == "last":
        return labels[-1]
    if how == "max" and highest in labels:
        return highest
    if any(map(math.isnan, labels)):
        return math.nan
    if how == "max":
        return max(labels)
    return math.fsum(labels) if how == "sum" else mean(labels)
