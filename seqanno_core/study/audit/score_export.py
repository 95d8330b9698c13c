"""The per-unit export from which a statistician can recompute every estimate."""

import numpy as np
import pandas as pd

from seqanno_core.files.sheets.sheet_format import guarded
from seqanno_core.method.policy_arrays import of_action
from seqanno_core.study.snapshot import Snapshot


def scores_csv(snapshot: Snapshot) -> bytes:
    """One row a unit. An estimate is the mean of its score column, and score = base + Σ_t label_weight · increment.

    Columns are named `quantity:stage`, `quantity:policy` or `quantity:policy:stage`; stages after leaving are blank.
    Where there is a `unit_weight`, the mean is weighted by it. A further outcome has `score:policy:outcome`.
    """
    estimation, weights, data = snapshot.estimation, snapshot.analysis.weights, snapshot.problem.data
    names, rows = snapshot.panel.names, snapshot.panel.rows
    units = rows.drop_duplicates("unit_index")
    columns = [(name, guarded(units[name].astype("str")).to_numpy()) for name in ("unit", "cluster") if name in units]
    for grouping in snapshot.problem.groupings:
        columns.append((f"group:{grouping.column}", guarded(pd.Series(grouping.levels)).to_numpy()[grouping.of_unit]))
    if data.survey_weight is not None or snapshot.spec.horizon:
        columns.append(("unit_weight", snapshot.problem.unit_weight))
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
    table = pd.concat([pd.Series(values, name=name) for name, values in columns], axis=1)
    return table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
