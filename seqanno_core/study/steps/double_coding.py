"""Items read by two annotators: how well they agree, and settling where they do not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.sheets.sheet_format import read_sheet
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec
from seqanno_core.spec.model import Annotation
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.wording import answer_text
from seqanno_core.study.store.changed_labels import REPLACES, RESETTLES
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger


@dataclass(frozen=True)
class DoubleCoding:
    """How well two annotators agree on the records that both read. See docs/analysts/annotation.md#double-coding."""

    pairs: int
    """Records with both answers back, other than those of a bridge, which needs no settling."""
    kappa: float | None
    """Weighted kappa over the pairs without a "cannot tell"; None where there is no variation to agree on."""
    differences: pd.DataFrame
    """item, unit, stage, first_annotator, first, second_annotator, second, settled ("" until it is)."""

    @property
    def unsettled(self) -> int:
        """The number of differences still to settle."""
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
    answers["no_value"] = answers["gold"].isna()
    answers["gold"] = answers["gold"].mask(settled, answers["settlement"])
    return answers.sort_values(["passed_over", "no_value", "copy"], kind="stable").drop_duplicates(CELL)


def agreement(ledger: Ledger, panel: Panel) -> DoubleCoding:
    """How well the two readings of each double-coded record agree."""
    pairs = ledger.pairs[~ledger.pairs["bridge"]]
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


def change_to_settle(ledger: Ledger, item: str, gold: float | str) -> Change:
    """`item` may be either copy's key, and `gold` anything that a sheet's gold column accepts."""
    key, pairs = item.strip().lower(), ledger.pairs
    if not (((pairs["item"] == key) | (pairs["item_2"] == key)) & pairs["differ"]).any():
        raise SeqannoError(
            f'Item "{key}" does not have two different answers, so there is nothing to settle. To change its label, '
            "correct it instead."
        )
    return change_to_set_label(ledger, answers_to(ledger, key), key, typed_label(gold, ledger.definition.spec))


def change_to_set_label(ledger: Ledger, answers: pd.DataFrame, key: str, label: float) -> Change:
    """Make `label` the one that counts for the record that has these two `answers`."""
    pair = ledger.pairs.merge(answers[CELL][:1])
    details: dict[str, Any] = {"item": key, REPLACES: pointers_to(answers)}
    if pair["settled"].iloc[0]:
        details[RESETTLES] = int(pair["entry"].iloc[0])
    summary = wording.settled(pair["item"].iloc[0])
    return Change("settled", summary, details, {"settlements": pair[CELL].assign(gold=label)})


def answers_to(ledger: Ledger, item: str) -> pd.DataFrame:
    """The saved answers to both copies of the record that `item` is a copy of."""
    key, answered = item.strip().lower(), ledger.answered
    record = answered.loc[answered["item"] == key, CELL]
    if record.empty:
        raise SeqannoError(f'Item "{key}" has no saved label. Choose one of the labelled records.')
    return answered.merge(record).sort_values("copy")


def pointers_to(answers: pd.DataFrame) -> list[tuple[str, int]]:
    """Each answer's item and history entry, by which a change says what it replaces."""
    return list(zip(answers["item"].tolist(), answers["upload"].tolist(), strict=True))


def typed_label(gold: float | str, spec: Spec) -> float:
    """Read as a sheet's cell would be. NaN is "cannot tell"."""
    gold_alone = spec.model_copy(update={"annotation": Annotation(), "outcome": []})
    try:
        answer = read_sheet(pd.DataFrame({"item": ["item"], "gold": [gold]}), gold_alone).rows.iloc[0]
    except SeqannoError:
        answer = None
    if answer is None or (np.isnan(answer["gold"]) and not answer["unclear"]):
        raise SeqannoError(
            f'Nothing was saved. To settle or correct a label, give {describe_scale(spec.reward)}, or "cannot tell".'
        )
    return float(answer["gold"])
