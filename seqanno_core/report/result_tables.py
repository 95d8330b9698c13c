"""The tables of results as people read them: on the annotators' scale, and rounded to what the intervals support."""

from dataclasses import dataclass
from statistics import median_high
from typing import Self

import pandas as pd

from seqanno_core import phrases
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.finding import decimals_for
from seqanno_core.vocabulary import FIGURES, Vocabulary


@dataclass(frozen=True)
class ResultTable:
    title: str
    rows: pd.DataFrame
    """Rescaled, and not yet rounded."""
    decimals: int

    @classmethod
    def of(cls, title: str, rows: pd.DataFrame) -> Self:
        """Rounded as the typical row's interval supports."""
        places = [decimals_for(row) for row in rows.itertuples() if pd.notna(row.estimate)]
        return cls(title, rows, median_high(places or [0]))

    def decimals_of(self, column: str) -> int:
        """A standard error is about half a margin, and needs a further digit."""
        return self.decimals + (column == "se")

    def as_text(self) -> pd.DataFrame:
        """The rows with each figure written out; blank where there is none."""

        def written(column: str) -> list[str]:
            places = self.decimals_of(column)
            return ["" if pd.isna(figure) else phrases.fixed(figure, places) for figure in self.rows[column]]

        return self.rows.assign(**{column: written(column) for column in FIGURES if column in self.rows})


def result_tables(estimation: Estimation, words: Vocabulary) -> tuple[ResultTable, ResultTable, ResultTable]:
    """Values, differences, and the range that "cannot tell" leaves. All are rounded like the sharpest finding."""
    values, differences = words.rescaled(estimation.estimates), words.rescaled(estimation.differences)
    if not words.estimand.compares:
        values["policy"] = f"all {words.units}"
    decimals = max(map(decimals_for, (differences if len(differences) else values).itertuples()))
    unclear = words.rescaled(estimation.unclear_range)
    return (
        ResultTable(words.value_title, values, decimals),
        ResultTable(f"Difference from current practice in the {words.gap_title}", differences, decimals),
        ResultTable("How far the “cannot tell” answers could move the estimates", unclear, decimals),
    )


def headings(table: ResultTable, words: Vocabulary) -> dict[str, str]:
    """What each of a table's columns is called."""
    known = {
        **{
            "policy": "policy" if words.estimand.compares else "for",
            "versus": "Minus",
            "target": "Estimate of the",
            "level": "Group",
            "when": "When",
        },
        **{"period": words.stage, "records": "Records"},
        **{"stage": words.stage, "action": words.action, "current": "Now", "units": words.units, "labels": "Labels"},
        **{"estimate": "Estimate", "low": "From", "high": "To", "se": "Standard error", "caution": "Take care"},
        **{"ranks": "Possible ranks", "cost": "Extra cost", "relative": "Relative change"},
    }
    return {column: phrases.capitalised(known[column]) for column in table.rows}
