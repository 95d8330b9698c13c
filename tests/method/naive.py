"""A second implementation of the estimator, written as plain loops over a data frame, to compare with."""

import numpy as np
from sklearn.base import clone


def drl_scores(table, state, fold, action_at, learner, classifier=None, discount=1.0):
    """Cross-fitted full-data DRL scores for a fixed policy, with weights that are normalised stage by stage.

    The table has unit (0, 1, …), stage (0, 1, …), action, reward and, without a classifier, propensity.
    """
    scores, step, value_of, surprise = np.zeros(len(fold)), {}, {}, {}
    stages = range(table.stage.max() + 1)
    for k in set(fold):
        train = table[fold[table.unit] != k]
        q, behaviour, value = {}, {}, {}
        for t in reversed(stages):
            rows = train[train.stage == t]
            target = rows.reward + discount * np.array([value.get(unit, 0.0) for unit in rows.unit])
            for a in set(rows.action):
                q[t, a] = clone(learner).fit(rows[rows.action == a][state].values, target[rows.action == a])
            value = dict(zip(rows.unit, q[t, action_at[t]].predict(rows[state].values), strict=True))
            if classifier is not None:
                behaviour[t] = clone(classifier).fit(rows[state].values, rows.action)
        for row in table[fold[table.unit] == k].itertuples():
            x, t = [[getattr(row, name) for name in state]], row.stage
            chance = behaviour[t].predict_proba(x)[0, row.action] if behaviour else row.propensity
            step[row.Index] = (row.action == action_at[t]) / chance
            value_of[row.Index] = q[t, action_at[t]].predict(x)[0]
            surprise[row.Index] = row.reward - q[t, row.action].predict(x)[0]

    ratio = np.ones(len(fold))
    for t in stages:
        rows = table[table.stage == t]
        total = sum(ratio[unit] for unit in rows.unit)
        scale = total / sum(ratio[row.unit] * step[row.Index] for row in rows.itertuples())
        for row in rows.itertuples():
            scores[row.unit] += discount**t * ratio[row.unit] * value_of[row.Index]
            ratio[row.unit] *= step[row.Index] * scale
            scores[row.unit] += discount**t * ratio[row.unit] * surprise[row.Index]
    return scores
