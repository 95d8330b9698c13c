"""Items read by two annotators: how well they agree, and which answer counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.trajectories import Floats
from seqanno_core.report.sentences.sheet_sentences import answer_text
from seqanno_core.study.store.ledger import CELL, Ledger


@dataclass(frozen=True)
class DoubleCoding:
    pairs: int
    """Items with both answers back."""
    kappa: float | None
    """Weighted kappa over the pairs without a "cannot tell"; None where there is no variation to agree on."""
    differences: pd.DataFrame
    """item, unit, stage, first_annotator, first, second_annotator, second, settled ("" until it is)."""

    @property
    def unsettled(self) -> int:
        return int((self.differences["settled"] == "").sum())


def weighted_kappa(first: Floats, second: Floats) -> float | None:
    """Cohen's kappa with quadratic weights on the values: 1 − E(a − b)² / E(a − b′)², b′ being any item's answer."""
    if len(first) < 2 or np.ptp([first, second]) == 0:
        return None
    by_chance = first.var() + second.var() + (first.mean() - second.mean()) ** 2
    return float(1 - np.mean((first - second) ** 2) / by_chance)


def final_answers(ledger: Ledger) -> pd.DataFrame:
    """The answer that counts for each unit and stage: the settled one, else the first copy that gives a value.

    Answers to extra questions come from the copy whose label counts.
    """
    pairs = ledger.pairs
    answers = ledger.answered.merge(pairs.loc[pairs["settled"], [*CELL, "settlement", "settled"]], on=CELL, how="left")
    settled = answers["settled"].notna()
    answers["passed_over"] = np.where(settled, answers["gold"] != answers["settlement"], answers["gold"].isna())
    answers["gold"] = answers["gold"].mask(settled, answers["settlement"])
    return answers.sort_values(["passed_over", "copy"], kind="stable").drop_duplicates(CELL)


def agreement(ledger: Ledger, panel: Panel) -> DoubleCoding:
    pairs = ledger.pairs
    differing = pairs[pairs["differ"]].reset_index(drop=True)

    def text(column: str) -> pd.Series:
        return differing[column].map(lambda value: answer_text(value, ledger.definition.spec.reward)).astype("str")

    definite = pairs.dropna(subset=["gold", "gold_2"])
    differences = differing[["item"]].assign(
        unit=panel.rows["unit"].array.take(panel.rows["unit_index"].searchsorted(differing["unit_index"])),
        stage=pd.array(panel.names.stages, dtype="str").take(differing["stage_index"].to_numpy()),
        first_annotator=differing["annotator"],
        first=text("gold"),
        second_annotator=differing["annotator_2"],
        second=text("gold_2"),
        settled=text("settlement").where(differing["settled"], ""),
    )
    kappa = weighted_kappa(definite["gold"].to_numpy(), definite["gold_2"].to_numpy())
    return DoubleCoding(len(pairs), kappa, differences)
