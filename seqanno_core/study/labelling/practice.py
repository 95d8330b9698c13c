"""A practice round on records whose label two readers agreed on or settled. Nothing of it is stored."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seqanno_core.study.steps.sheet_export import with_rows
from seqanno_core.study.steps.wording import answer_text
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.study_file import StudyFile

PRACTICE_RECORDS = 8
"""About half an hour's reading at most. It also bounds what an annotator sees beyond their own share."""


@dataclass(frozen=True)
class PracticeCard:
    """A record to try, with the team's answer to show afterwards."""

    text: str = field(repr=False)
    """What to read."""
    gold: float
    """The label that counts."""
    label: str
    """The same as an annotator would write it."""


def practice_cards(file: StudyFile, ledger: Ledger, annotator: str) -> list[PracticeCard]:
    """Spread over the scale, and none that the annotator has read. With two readings, none can go out again."""
    pairs, who = ledger.pairs, annotator.casefold()
    unseen = (pairs["annotator"].str.casefold() != who) & (pairs["annotator_2"].str.casefold() != who)
    agreed = pairs.assign(gold=pairs["settlement"].where(pairs["settled"], pairs["gold"]))
    agreed = agreed[unseen & (pairs["settled"] | ~pairs["differ"])].dropna(subset="gold").sort_values(["gold", "item"])
    if agreed.empty:
        return []
    places = np.unique(np.linspace(0, len(agreed) - 1, PRACTICE_RECORDS).round().astype(int))
    rows = with_rows(file, ledger.definition, agreed.iloc[places].sort_values("item"), ["text"])
    texts, scale = rows.get("text", pd.Series("", rows.index)).fillna(""), ledger.definition.spec.reward
    found = zip(texts, rows["gold"], strict=True)
    return [PracticeCard(text, gold, answer_text(gold, scale)) for text, gold in found if text]
