"""What each silver column is worth, as the expert labels that would buy the same precision without it.

Labelling a share b adds a variance of V·(1/b − 1), where V is the error that is left in predicting gold. Silver lowers
V. Without it, the share b′ that is as precise solves V′·(1/b′ − 1) = V·(1/b − 1).
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.models.features import Group, Inputs, standardise
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.phrases import count, number
from seqanno_core.remembering import remembered
from seqanno_core.study.planning.budget_plan import interval_multiple
from seqanno_core.study.planning.prices import USUAL_RATES, Prices, Rates
from seqanno_core.study.snapshot import Snapshot

COLUMNS = ["silver", "error_removed", "labels", "hours", "hours_low", "hours_high", "hours_added"]
FEWEST_LABELS = 30
"""With fewer, the out-of-fold errors are too noisy to compare. A rule of thumb."""
_MOST_LABELS = 20_000
"""More labels are thinned to at most this many, to keep the audit quick."""
ALL_LABELLED = "Experts labelled every record, so silver saved none of their time."
_LEAST_HOURS = 0.05
"""Three minutes. A smaller worth is reported as none."""


@dataclass(frozen=True)
class _Labelled:
    """The records with gold, and what predicts it besides silver."""

    others: Inputs
    silver: Floats
    action: Ints
    action_count: int
    gold: Floats
    weight: Floats
    unit: Ints
    fold: Ints

    @classmethod
    def of(cls, snapshot: Snapshot, only: Mask | bool = True, candidate: Floats | None = None) -> Self:
        """A `candidate` for a silver column comes after the study's own."""
        data, names = snapshot.problem.data, snapshot.panel.names
        drawn = np.nonzero(snapshot.labels.known & data.open & (snapshot.sample.inclusion > 0) & only)
        unit, stage = (places[:: len(places) // _MOST_LABELS + 1] for places in drawn)
        from_silver = [
            place for place, name in enumerate(names.state) if name.removeprefix("previous ") in names.silver
        ]
        own = ~np.isin(data.sources.state or np.full(data.state.shape[-1], -1), from_silver)
        following = np.minimum(stage + 1, data.shape[1] - 1)
        others = Inputs.of(
            (Group.STATE, data.state[unit, stage][:, own]),
            (Group.NEXT_STATE, (data.state[unit, following] - data.state[unit, stage])[:, own]),
            (Group.STAGE, (stage / data.shape[1])[:, None]),
            (Group.TEXT, np.zeros((len(unit), 0)) if data.text is None else data.text[unit, stage]),
        )
        gold, inclusion = snapshot.labels.gold[unit, stage], snapshot.sample.inclusion[unit, stage]
        columns = [data.silver[unit, stage], *([] if candidate is None else [candidate[unit, stage]])]
        silver, fold = standardise(np.column_stack(columns)), snapshot.analysis.weights.fold[unit]
        return cls(others, silver, data.action[unit, stage], data.action_count, gold, 1 / inclusion, unit, fold)

    def errors(self, columns: list[int]) -> Floats:
        """Each unit's weighted squared error, out of fold, of a model that also sees these silver columns."""
        silver = self.silver[:, columns]
        inputs = self.others.plus((Group.SILVER, np.nan_to_num(silver)), (Group.SILVER_DETAIL, 1.0 * np.isnan(silver)))
        residual = np.empty(len(self.gold))
        for fold in np.unique(self.fold):
            own = self.fold == fold
            model = fit_linear(inputs[~own], self.action[~own], self.action_count, self.gold[~own])
            residual[own] = self.gold[own] - model.predict(inputs.values[own], self.action[own])
        return np.bincount(pd.factorize(self.unit)[0], self.weight * residual**2).astype(float)


def worth_table(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> pd.DataFrame:
    """One row a silver column that counts for some label. Empty with too few labels, or with every label bought."""
    prices, rows = Prices.of(snapshot, rates), []
    for name, removed, *shares in _saved_shares(snapshot):
        hours = [prices.from_share(share, "hours") for share in shares]
        rows.append([name, removed, prices.from_share(shares[0], "labels"), *hours])
    return pd.DataFrame(rows, columns=COLUMNS)


def worth_of_candidate(snapshot: Snapshot, candidate: Floats, judged: Mask) -> dict[str, Any]:
    """The hours that these scores would have saved, beside the study's own silver, on the `judged` records alone."""
    labelled, prices = _Labelled.of(snapshot, judged, candidate), Prices.of(snapshot, USUAL_RATES)
    facts: dict[str, Any] = {"labels": len(labelled.gold)}
    if len(labelled.gold) < FEWEST_LABELS:
        return facts
    share, multiple, present = _labelled_share(snapshot), interval_multiple(snapshot), len(snapshot.panel.names.silver)
    without_any, with_it = labelled.errors([]), labelled.errors([present])

    def hours(error_left: float) -> float:
        return float(prices.from_share(_equivalent_share(share, error_left) - share, "hours"))

    left, se = _ratio(with_it, without_any)
    facts |= {"hours": hours(left), "hours_low": hours(left + multiple * se), "hours_high": hours(left - multiple * se)}
    if present:
        as_now = labelled.errors(list(range(present)))
        # The errors are compared unit by unit, which tells two judges apart long before their own intervals would.
        gap = with_it - as_now
        is_clear = abs(gap.mean()) > multiple * gap.std(ddof=1) / np.sqrt(len(gap))
        against = ("better" if gap.mean() < 0 else "worse") if is_clear else "unclear"
        facts |= {"present_hours": hours(_ratio(as_now, without_any)[0]), "against": against}
    return facts


def worth_sentence(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> str:
    """Empty where the comparison of silver with gold says why there is nothing to say."""
    table, labels = worth_table(snapshot, rates), _bought(snapshot)
    if table.empty:
        if not (snapshot.panel.names.silver and labels):
            return ""
        if _labelled_share(snapshot) >= 1:
            return ALL_LABELLED
        if labels >= FEWEST_LABELS and _late_columns(snapshot):
            return " ".join(_late_sentences(snapshot, table))
        return f"What silver is worth in expert hours is measured once {count(FEWEST_LABELS, 'label')} are back."
    several, minutes = len(table) > 1, Prices.of(snapshot, rates).minutes_per_label
    columns = [
        _column_sentence(row.silver, row.hours, row.hours_low, row.hours_high, row.hours_added if several else None)
        for row in table.itertuples()
    ]
    basis = (
        f"That is the further labelling which would be needed without silver, to be as precise as the "
        f"{count(labels, 'label')} so far, at {minutes:.3g} minutes a label."
    )
    return " ".join([*columns, basis, *_late_sentences(snapshot, table)])


def _late_columns(snapshot: Snapshot) -> list[str]:
    return list(snapshot.late_silver.fields["columns"]) if snapshot.late_silver else []


def _late_sentences(snapshot: Snapshot, table: pd.DataFrame) -> list[str]:
    return [
        f"“{name}” is valued only by the scores that count, not by those that came after the labels."
        if name in set(table["silver"])
        else f"“{name}” came after the labels, so its worth is measured once later records are labelled."
        for name in _late_columns(snapshot)
    ]


def _column_sentence(column: str, hours: float, low: float, high: float, added: float | None) -> str:
    """`added` is its worth beside the other silver columns, if there are any."""
    if low < _LEAST_HOURS:
        at_most = f" (at most {number(high)})" if high >= _LEAST_HOURS else ""
        return f"“{column}” is not clearly worth any expert hours{at_most}."
    alone = f"“{column}” is worth about {number(hours)} expert hours ({number(low)} to {number(high)})"
    if added is None:
        return f"{alone}."
    return f"{alone} alone, and adds {number(added) if added >= _LEAST_HOURS else 'nothing'} to the other silver."


@remembered
def _saved_shares(snapshot: Snapshot) -> list[tuple[str, float, float, float, float, float]]:
    """For each column: the error removed, then the share saved alone, with its interval, and beside the rest."""
    names, share = snapshot.panel.names.silver, _labelled_share(snapshot)
    if not names or _bought(snapshot) < FEWEST_LABELS or not 0 < share < 1:
        return []
    labelled, every = _Labelled.of(snapshot), list(range(len(names)))
    without_any, with_all, rows = labelled.errors([]), labelled.errors(every), []
    for place, name in enumerate(names):
        if name in _late_columns(snapshot) and np.isnan(labelled.silver[:, place]).all():
            continue
        left, se = _ratio(labelled.errors([place]), without_any)
        margin = interval_multiple(snapshot) * se
        beside_the_rest, _ = _ratio(with_all, labelled.errors([other for other in every if other != place]))
        alone, low, high, added = (
            _equivalent_share(share, each) - share for each in (left, left + margin, left - margin, beside_the_rest)
        )
        rows.append((name, max(1 - left, 0.0), alone, low, high, added))
    return rows


def _equivalent_share(share: float, error_left: float) -> float:
    """The share to label for the same precision, without a column that leaves only this part of the error.

    >>> round(_equivalent_share(0.2, 0.5), 3), _equivalent_share(0.2, 1.0)
    (0.333, 0.2)
    """
    return 1 / (1 + (1 / share - 1) * min(max(error_left, 0.0), 1.0))


def _ratio(errors: Floats, reference: Floats) -> tuple[float, float]:
    """The ratio of two sums over units, and its standard error. Where there is no error, none is removed."""
    if reference.sum() <= 1e-12:
        return 1.0, 0.0
    ratio = errors.sum() / reference.sum()
    return float(ratio), float(np.linalg.norm(errors - ratio * reference) / reference.sum())


def _bought(snapshot: Snapshot) -> int:
    return int((snapshot.labels.known & snapshot.problem.data.open).sum())


def _labelled_share(snapshot: Snapshot) -> float:
    data = snapshot.problem.data
    if (snapshot.labels.returned | ~data.open).all():
        return 1.0
    return float(data.cost[snapshot.labels.returned & data.open].sum() / (data.full_cost or 1))
