"""The report's tables, with every cell written out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import pandas as pd

from seqanno_core import phrases
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.report.result_tables import ResultTable, headings, result_tables
from seqanno_core.study.audit import Audit
from seqanno_core.study.audit.wording import SPEND_HEADINGS, silver_rows
from seqanno_core.vocabulary import Vocabulary

_NAMING = ("policy", "versus", "target", "level", "when", "period", "stage", "action", "caution")
"""The columns of results that hold words. The others hold figures."""


class Column(NamedTuple):
    heading: str
    cells: list[str]
    is_figure: bool = True


@dataclass(frozen=True)
class WrittenTable:
    caption: str
    columns: list[Column]

    @classmethod
    def of(cls, caption: str, columns: Iterable[Column]) -> Self:
        """Without the columns that are blank throughout."""
        return cls(caption, [column for column in columns if any(column.cells)])

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def part(self, start: int | None, stop: int | None = None) -> Self:
        """A slice of its rows."""
        return replace(self, columns=[column._replace(cells=column.cells[start:stop]) for column in self.columns])


def of_results(table: ResultTable, words: Vocabulary) -> WrittenTable:
    cells = table.as_text()
    columns = (
        Column(heading, ["" if pd.isna(cell) else str(cell) for cell in cells[name]], name not in _NAMING)
        for name, heading in headings(table, words).items()
    )
    return WrittenTable.of(table.title, columns)


def overall(estimation: Estimation, silver: Estimation | None, words: Vocabulary) -> list[WrittenTable]:
    """The differences and the values, each beside what silver alone gives, and the range that "cannot tell" leaves."""
    values, differences, unclear = result_tables(estimation, words)
    tables = [
        _intervals(differences, estimation, silver.differences if silver else None, words),
        _intervals(values, estimation, silver.estimates if silver else None, words),
        of_results(unclear, words),
    ]
    return list(filter(None, tables))


def _intervals(
    table: ResultTable, estimation: Estimation, silver: pd.DataFrame | None, words: Vocabulary
) -> WrittenTable:
    rows = list(table.as_text().itertuples())
    intervals = [f"{row.low} to {row.high}" if estimation.valid_interval else "none valid" for row in rows]
    trusting = [] if silver is None or not rows else words.rescaled(silver)["estimate"]
    columns = [
        Column("Policy" if words.estimand.compares else "For", [row.policy for row in rows], False),
        Column("Estimate", [row.estimate for row in rows]),
        Column(f"{phrases.level(estimation.confidence)} interval", intervals),
        Column("Standard error", [row.se for row in rows if estimation.valid_interval]),
        Column("Trusting silver", [phrases.fixed(figure, table.decimals) for figure in trusting]),
    ]
    return WrittenTable.of(table.title, columns)


def spend(audit: Audit, words: Vocabulary, over_time: bool) -> WrittenTable:
    """Without the columns that are 0 throughout."""
    rows = audit.spend
    columns = [Column("Batch", [f"{row.batch} ({row.kind})" for row in rows.itertuples()], False)]
    if over_time:
        columns.append(Column(phrases.capitalised(words.stage), list(map(str, rows["stage"])), False))
    for name, heading in SPEND_HEADINGS.items():
        if rows[name].any():
            is_cost = name in ("planned_cost", "spent")
            columns.append(Column(heading, [phrases.number(cell, cell if is_cost else 100) for cell in rows[name]]))
    return WrittenTable.of("The records of each batch", columns)


def silver(audit: Audit, words: Vocabulary, over_time: bool) -> list[WrittenTable]:
    """One for all records, with a row for each silver column; then one for each column, by stage and action."""
    if audit.silver.empty:
        return []
    rows = silver_rows(audit.silver, words, over_time)
    rows = rows[rows["labels"] >= FEWEST_IN_A_GROUP]
    is_part, has_levels = rows["by"].isin(["stage", "action"]), bool(audit.confusion)
    tables = [_errors("Each silver column, over all records", rows[~is_part], "silver", has_levels)]
    for name, parts in rows[is_part].groupby("silver", sort=False):
        tables.append(_errors(str(name), parts, "records", has_levels))
    return list(filter(None, tables))


def _errors(caption: str, table: pd.DataFrame, named_by: str, has_levels: bool) -> WrittenTable:
    rows, margin = list(table.itertuples()), (table["bias_high"] - table["bias"]).median()
    intervals = [
        f"{phrases.number(row.bias_low, margin)} to {phrases.number(row.bias_high, margin)}"
        if row.bias_high >= row.bias_low
        else ""
        for row in rows
    ]
    correlations = ["no variation" if pd.isna(each) else phrases.number(each, 0.5) for each in table["correlation"]]
    columns = [
        Column(phrases.capitalised(named_by), list(table[named_by]), False),
        Column("Labels", [phrases.number(row.labels, 100) for row in rows]),
        Column("Bias (silver minus gold)", [phrases.number(row.bias, margin) for row in rows]),
        Column("Interval", intervals),
        Column("Correlation", correlations),
        Column("Same level", [phrases.percent(row.agreement) for row in rows if has_levels]),
    ]
    return WrittenTable.of(caption, columns)


def history(audit: Audit) -> WrittenTable:
    rows = list(audit.history.itertuples())
    columns = {
        "No.": [str(row.number) for row in rows],
        "When (UTC)": [str(row.at)[:16].replace("T", " ") for row in rows],
        "Who": [row.actor for row in rows],
        "What": [row.event for row in rows],
        "Counts, seeds, file hashes and new versions": [row.details for row in rows],
    }
    return WrittenTable("", [Column(heading, cells, False) for heading, cells in columns.items()])
