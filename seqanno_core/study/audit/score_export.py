"""The per-unit export from which a statistician can recompute every estimate."""

import numpy as np
import pandas as pd

from seqanno_core.files.sheets.sheet_format import guarded
from seqanno_core.method.policy_arrays import of_action
from seqanno_core.method.trajectories import Ints
from seqanno_core.study.audit.wording import conversion, names_everyone, names_nobody
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary

Columns = list[tuple[str, np.ndarray]]
"""Each has a heading, and a value for every unit."""


def scores_csv(snapshot: Snapshot, *, identifiers: bool = True) -> bytes:
    """One row a unit. An estimate is the mean of its score column, and score = base + Σ_t label_weight · increment.

    Columns are named `quantity:stage`, `quantity:policy` or `quantity:policy:stage`; stages after leaving are blank.
    Where there is a `unit_weight`, the mean is weighted by it. A further outcome has `score:policy:outcome`.
    An estimate times `report_factor` is the figure that the report shows.

    Args:
        snapshot: The study, which must have an estimate.
        identifiers: Whether the file names every unit, with its cluster and groups. If not, the rows are shuffled,
            and clusters and groups are numbered.
    """
    estimation, weights, data = snapshot.estimation, snapshot.analysis.weights, snapshot.problem.data
    names = snapshot.panel.names
    # Entropy from the system: with any seed that the study or the source holds, the shuffle could be undone.
    order = np.arange(data.shape[0]) if identifiers else np.random.default_rng().permutation(data.shape[0])
    columns = _names(snapshot) if identifiers else _codes(snapshot, order)
    if data.survey_weight is not None or snapshot.spec.estimand.pooled:
        columns.append(("unit_weight", snapshot.problem.unit_weight))
    if identifiers:  # a unit's fold follows from its place in the list of units
        columns.append(("fold", weights.fold + 1))

    def add_by_stage(quantity: str, values: np.ndarray) -> None:
        shown = np.where(data.present, values, np.nan)
        columns.extend((f"{quantity}:{stage}", shown[:, index]) for index, stage in enumerate(names.stages))

    add_by_stage("action", guarded(pd.Series(names.actions)).to_numpy(object)[data.action])
    add_by_stage("propensity", of_action(weights.behaviour, data.action))
    add_by_stage("inclusion_probability", np.where(data.open, snapshot.sample.inclusion, 1.0))
    add_by_stage("labelled", snapshot.labels.returned | ~data.open)
    add_by_stage("gold", snapshot.labels.gold)
    add_by_stage("prediction", estimation.prediction)
    add_by_stage("label_weight", estimation.label_weight)
    for index, policy in enumerate(snapshot.problem.names):
        add_by_stage(f"density_ratio:{policy}", weights.density_ratio[index])
        add_by_stage(f"increment:{policy}", estimation.increments[index])
        columns += [(f"base:{policy}", estimation.base[index]), (f"score:{policy}", estimation.scores[index])]
    for outcome, further in snapshot.answers.outcomes.items():
        scores = zip(snapshot.problem.names, further.estimation.scores, strict=True)
        columns += [(f"score:{policy}:{outcome}", each) for policy, each in scores]
    table = pd.concat([pd.Series(values[order], name=name) for name, values in columns], axis=1)
    factors = {"report_factor": Vocabulary.of(snapshot.problem).factor}
    for outcome, further in snapshot.answers.outcomes.items():
        factors[f"report_factor:{outcome}"] = Vocabulary.of(further.analysis.problem).factor
    table = pd.concat([table, pd.DataFrame(factors, index=table.index)], axis=1)
    return table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def scores_notice(snapshot: Snapshot, *, identifiers: bool = True) -> str:
    """Whom that file names, and how its figures relate to the report's."""
    words = Vocabulary.of(snapshot.problem)
    privacy = names_everyone(words) if identifiers else names_nobody(words)
    return f"{privacy} {conversion(words)}"


def _names(snapshot: Snapshot) -> Columns:
    units = snapshot.panel.rows.drop_duplicates("unit_index")
    columns = [(name, guarded(units[name].astype("str")).to_numpy()) for name in ("unit", "cluster") if name in units]
    for grouping in snapshot.problem.groupings:
        columns.append((f"group:{grouping.column}", guarded(pd.Series(grouping.levels)).to_numpy()[grouping.of_unit]))
    return columns


def _codes(snapshot: Snapshot, order: Ints) -> Columns:
    """A cluster or a group may be named after a person, so each gets a number: that of its first row in `order`.

    The groups are those of the report, in which none is about a handful of people.
    """

    def numbered(values: Ints) -> Ints:
        codes = np.empty(len(order), np.int64)
        codes[order] = pd.factorize(values[order])[0] + 1
        return codes

    columns, cluster = [("row", numbered(np.arange(len(order))))], snapshot.problem.data.cluster
    if cluster is not None:
        columns.append(("cluster", numbered(cluster)))
    return columns + [(f"group:{each.column}", numbered(each.of_unit)) for each in snapshot.answers.shared_groupings]
