"""Silver against gold. Each label is weighted by 1 / its inclusion probability, so figures describe all records."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.study.planning.budget_plan import interval_multiple
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary

MEASURES = ["labels", "gold_mean", "silver_mean", "bias", "bias_low", "bias_high", "correlation", "agreement"]
FEWEST_TO_NAME = 20
"""The sentence names an action only if it has this many labels, since a bias from fewer is mostly noise."""
NO_SILVER = "This study has no silver labels to compare."
AWAITS_GOLD = "Silver is compared with gold once expert labels are back."
CAME_LATE = "Silver that came after the labels is compared with gold once later records are labelled."
WILL_MOVE = "Labels are still out, so these figures will move."


def silver_table(snapshot: Snapshot) -> pd.DataFrame:
    """For each silver column, one row for all records (`by` is "all"), then one a stage and one an action."""
    names, levels, z = snapshot.panel.names, _levels(snapshot)[1], interval_multiple(snapshot)
    rows = []
    for name, pairs in _pairs(snapshot):
        rows.append([name, "all", "all records", *_compare(pairs, levels, z)])
        for by, groups in (("stage", names.stages), ("action", names.actions))[: 1 if snapshot.spec.describes else 2]:
            rows += [[name, by, groups[index], *_compare(part, levels, z)] for index, part in pairs.groupby(by)]
    return pd.DataFrame(rows, columns=["silver", "by", "group", *MEASURES])


def confusion_tables(snapshot: Snapshot) -> dict[str, pd.DataFrame]:
    """For a scale or yes/no outcome: the share of all records at each gold (row) and nearest silver (column) level."""
    names, levels = _levels(snapshot)
    tables = {}
    for name, pairs in _pairs(snapshot) if names else ():
        shares = np.zeros((len(names), len(names)))
        cells = _nearest(pairs["gold"].to_numpy(), levels), _nearest(pairs["silver"].to_numpy(), levels)
        np.add.at(shares, cells, pairs["weight"].to_numpy() / pairs["weight"].sum())
        tables[name] = pd.DataFrame(shares, pd.Index(names, name="gold"), pd.Index(names, name="silver"))
    return tables


def silver_sentence(snapshot: Snapshot, table: pd.DataFrame) -> str:
    """On the silver column that is furthest off, and the actions between which its bias differs most."""
    if not snapshot.panel.names.silver:
        return NO_SILVER
    if table.empty:
        return CAME_LATE if snapshot.late_silver else AWAITS_GOLD
    overall = table[table["by"] == "all"]
    worst = overall.loc[overall["bias"].abs().idxmax()]
    clear = worst["bias_low"] > 0 or worst["bias_high"] < 0
    sentences = [_average_bias(worst["silver"], worst["bias"], clear=clear, one_of_several=len(overall) > 1)]
    actions = table[(table["silver"] == worst["silver"]) & (table["by"] == "action")]
    actions = actions[actions["labels"] >= FEWEST_TO_NAME].sort_values("bias")
    if len(actions) > 1 and actions["bias_high"].iloc[0] < actions["bias_low"].iloc[-1]:
        low, high = actions.iloc[0], actions.iloc[-1]
        quoted = Vocabulary.of(snapshot.problem).action_quoted
        sentences.append(_bias_by_action(quoted(low["group"]), low["bias"], quoted(high["group"]), high["bias"]))
    if snapshot.outstanding:
        sentences.append(WILL_MOVE)
    return " ".join(sentences)


def _average_bias(column: str, bias: float, *, clear: bool, one_of_several: bool) -> str:
    """`clear` says that the bias's interval leaves out 0."""
    lead = f"“{column}”" + (", the silver column furthest off," if one_of_several else "")
    if not clear:
        return f"On average {lead} is not clearly above or below the expert label."
    return f"On average {lead} is {phrases.number(abs(bias))} {'above' if bias > 0 else 'below'} the expert label."


def _bias_by_action(low_action: str, low: float, high_action: str, high: float) -> str:
    gap = high - low
    return (
        f"Its error depends on what was given, from {phrases.number(low, gap)} for {low_action} to "
        f"{phrases.number(high, gap)} for {high_action}, which would distort a comparison of policies."
    )


def _pairs(snapshot: Snapshot) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each silver column, the records that have both labels, with their weights."""
    data, gold = snapshot.problem.data, snapshot.labels.gold
    inclusion = np.where(data.open, snapshot.sample.inclusion, 1.0)
    usable = snapshot.labels.known & data.rewarded & (inclusion > 0)
    for column, name in enumerate(snapshot.panel.names.silver):
        both = usable & ~np.isnan(data.silver[..., column])
        unit, stage = np.nonzero(both)
        if unit.size:
            pairs = {"silver": data.silver[..., column][both], "gold": gold[both], "weight": 1 / inclusion[both]}
            yield name, pd.DataFrame({"unit": unit, "stage": stage, "action": data.action[both], **pairs})


def _levels(snapshot: Snapshot) -> tuple[list[str], Floats]:
    ordered = sorted(snapshot.spec.reward.choices.items(), key=lambda choice: choice[1])
    return [name for name, _ in ordered], np.array([value for _, value in ordered])


def _nearest(values: Floats, levels: Floats) -> Ints:
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values, side="right")


def _compare(pairs: pd.DataFrame, levels: Floats, z: float) -> list[float]:
    """Weighted means; the bias's interval treats units, not records, as independent."""
    silver, gold = pairs["silver"].to_numpy(), pairs["gold"].to_numpy()
    weight = pairs["weight"].to_numpy() / pairs["weight"].sum()
    silver_mean, gold_mean = weight @ silver, weight @ gold
    silver_off, gold_off = silver - silver_mean, gold - gold_mean
    by_unit = np.bincount(pd.factorize(pairs["unit"])[0], weight * (silver_off - gold_off))
    units = len(by_unit)
    margin = z * np.sqrt(by_unit @ by_unit * units / (units - 1)) if units > 1 else np.nan
    correlation = np.nan
    if np.ptp(silver) and np.ptp(gold):
        correlation = weight @ (silver_off * gold_off) / np.sqrt((weight @ silver_off**2) * (weight @ gold_off**2))
    agreement = weight @ (_nearest(silver, levels) == _nearest(gold, levels)) if levels.size else np.nan
    bias = silver_mean - gold_mean
    return [len(pairs), gold_mean, silver_mean, bias, bias - margin, bias + margin, correlation, agreement]
