"""The tables of results as people read them: on the annotators' scale, and rounded to what the intervals support."""

from dataclasses import dataclass

import pandas as pd

from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.finding import decimals_for
from seqanno_core.report.sentences.vocabulary import FIGURES, Vocabulary


@dataclass(frozen=True)
class ResultTable:
    title: str
    rows: pd.DataFrame
    """Rescaled, and not yet rounded."""
    decimals: int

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
    differences = words.rescaled(estimation.differences)
    decimals = max(map(decimals_for, differences.itertuples()))
    unclear = words.rescaled(estimation.unclear_range)
    return (
        ResultTable(words.value_title, words.rescaled(estimation.estimates), decimals),
        ResultTable(f"Difference from current practice in the {words.gap_title}", differences, decimals),
        ResultTable("How far the “cannot tell” answers could move the estimates", unclear, decimals),
    )
