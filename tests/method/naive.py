"""A second implementation of the estimator, written as plain loops over a data frame, to compare with."""

import numpy as np
from sklearn.base import clone


def drl_scores(table, state, fold, action_at, learner, classifier=None, discount=1.0):
    """Cross-fitted full-data DRL scores for a fixed policy, with models of the current state alone.

    The table has unit (0, 1, …), stage (0, 1, …), action, reward and, without a classifier, propensity.
    """
    scores = np.zeros(len(fold))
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
        for unit, rows in table[fold[table.unit] == k].groupby("unit"):
            ratio = 1.0
            for row in rows.sort_values("stage").itertuples():
                x, t = [[getattr(row, name) for name in state]], row.stage
                scores[unit] += discount**t * ratio * q[t, action_at[t]].predict(x)[0]
                chance = behaviour[t].predict_proba(x)[0, row.action] if behaviour else row.propensity
                ratio *= (row.action == action_at[t]) / chance
                scores[unit] += discount**t * ratio * (row.reward - q[t, row.action].predict(x)[0])
    return scores
