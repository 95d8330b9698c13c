"""Learning from actions and silver labels, which every unit has, what the models should look at.

A confounder shapes both the action and the outcome, so a term that predicts either goes to every model: this is the
double selection of Belloni, Chernozhukov and Hansen. No gold label is involved, so all folds share the result.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.learners.terms import ProductTerm, Shapes, evaluate
from seqanno_core.method.models.features import Covariates, Group, action_codes, score_weights, standardise, take
from seqanno_core.method.models.folds import Split, cross_fit, fair_sample
from seqanno_core.method.trajectories import Floats, Ints, Mask

# These limits are judgements. Each bounds the search's time, or the width of every later fit, at the price of missing
# a faint or a further term.
_MOST_ROWS = 20_000
"""The records that a search reads. At this size `_LEAST_SHARE` is a z² of 20, about that of the search's hurdles."""
_MOST_CELLS = 1_500_000
"""Records times candidate columns: beyond 75 columns, a search reads fewer records."""
_MOST_TERMS = 40
"""The terms of all searches together, not counting slopes for categories."""
_MOST_A_SEARCH = 15
"""The terms for one target, so that the first leaves room for the others."""
_MOST_WITH_SLOPES = 150
"""No further search starts beyond this many terms with those slopes, which come a whole column's categories at once."""
_MOST_STAGES_APART = 8
"""Stages are also searched one by one, if there are no more than this."""
_MOST_ACTIONS_APART = 6
"""Each action is also a target of its own, if there are no more than this."""
_MOST_FOR_SILVER = 50_000
"""The records on which expected silver is fitted."""

_ROWS_A_COLUMN = 20
"""With this many records a column, terms are judged beyond least squares on all columns. With fewer, that fit would
absorb too much, so a column must be selected like any term. It is the cautious end of the usual rule of thumb."""
_LEAST_SHARE = 0.001
"""The share of the remaining variance that a term must explain. It is lower than for an outcome model's own search,
since a missed confounder is bias."""


def discover_scores(covariates: Covariates) -> Floats:
    """Scores × state columns: weighted sums on which a threshold may act; none where rows are too few to weigh."""
    width = covariates.state.shape[-1]
    some = _searched(covariates, width)
    if width < 2 or some.present.sum() < _ROWS_A_COLUMN * width:
        return np.zeros((0, width))
    state = some.state[some.present]
    centred = state - state.mean(0)
    target = standardise(some.action[some.present][:, None].astype(float))[:, 0]
    for silver in some.silver[some.present].T:
        # A confounder moves both action and silver, so it shows best in their sum, signed so that the two fits agree.
        fitted = centred @ np.linalg.lstsq(centred, np.column_stack([target, silver]), rcond=1e-8)[0]
        target = target + (np.sign(fitted[:, 0] @ fitted[:, 1]) or 1) * silver
    return score_weights(state, target) if target.any() else np.zeros((0, width))


def discover_terms(covariates: Covariates, markov: bool) -> tuple[ProductTerm, ...]:
    """Search all stages together, which has most power, and then each on its own."""
    from seqanno_core.method.learners.term_search import TermSearch  # loads scikit-learn

    stages = covariates.present.shape[1]
    some = _searched(covariates, width=take(covariates, np.arange(1)).candidates(markov).shape[-1])
    candidates, plain = some.candidates(markov), some.history(markov).values.shape[-1]
    searches = [some.present]
    if 1 < stages <= _MOST_STAGES_APART:
        searches += [some.present & (np.arange(stages) == stage) for stage in range(stages)]

    terms: list[ProductTerm] = []
    for rows in searches:
        if rows.sum() < 2 * _ROWS_A_COLUMN:
            continue
        shapes = Shapes(candidates[rows])
        for target, context in _targets(some, rows, thorough=rows is some.present):
            if len(terms) <= _MOST_WITH_SLOPES:
                known = np.hstack([context, _in_the_model(shapes.values, plain, terms)])
                known = np.hstack([known, _logistic_curve(known, target)])
                room = min(_MOST_A_SEARCH, _MOST_TERMS - sum(not term.is_slope for term in terms))
                search = TermSearch(room, min_share=_LEAST_SHARE, families=some.families, check_input=False)
                terms += search.fit(shapes.values, target, known, shapes).terms_
    return tuple(terms)


def _searched(covariates: Covariates, width: int) -> Covariates:
    """The units that a search over `width` columns can afford to read."""
    most_rows = min(_MOST_ROWS, _MOST_CELLS // max(width, 1))
    return take(covariates, fair_sample(covariates.present.shape, most_rows))


def _targets(covariates: Covariates, rows: Mask, thorough: bool) -> Iterator[tuple[Floats, Floats]]:
    """What to predict, and beside which columns: silver, and the action's place in the order of levels.

    A `thorough` search goes on to each action alone, and to silver plus and minus the action, in one of which a
    confounder adds up that is too faint to show in either.
    """
    stage, count = covariates.stage_columns()[rows], covariates.action_count
    actions = action_codes(count)[covariates.action[rows]]
    silver = covariates.silver[rows].T  # no row at all without silver
    missing = ~covariates.has_silver[rows, None]
    for column in silver:
        yield column, np.hstack([stage, actions, missing])
    if count == 1:
        return
    yield actions[:, 0], stage
    if not thorough:
        return
    if count <= _MOST_ACTIONS_APART:
        yield from ((marker, stage) for marker in actions.T[1:])
    for column in silver:
        place = actions[:, 0] / (actions[:, 0].std() or 1)
        yield from ((column + sign * place, np.hstack([stage, missing])) for sign in (1, -1))


def _logistic_curve(known: Floats, target: Floats) -> Floats:
    """For a target of two values, the S-curve through its linear fit: a logistic model needs no term for that."""
    chosen = target == target.max()
    if not (chosen | (target == target.min())).all() or chosen.all():
        return known[:, :0]
    share, centred = chosen.mean(), known - known.mean(0)
    fitted = centred @ np.linalg.lstsq(centred.T @ centred, centred.T @ chosen, rcond=1e-8)[0]
    unexplained = max(share * (1 - share) - fitted.var(), 0.01)
    log_odds = scipy.special.logit(share) + fitted / unexplained  # as in linear discriminant analysis
    return scipy.special.expit(log_odds)[:, None]


def _in_the_model(values: Floats, plain: int, terms: list[ProductTerm]) -> Floats:
    columns = values[:, :plain]
    if len(values) < _ROWS_A_COLUMN * np.count_nonzero(np.ptp(columns, axis=0)):
        columns = columns[:, :0]
    return np.hstack([columns, evaluate(terms, lambda number: values[:, number])]) if terms else columns


def expected_silver(covariates: Covariates, fold: Ints, markov: bool) -> Floats:
    """Units × stages × (one column, or none without silver): silver as the history and the action predict it.

    Learned from all units, it gives the reward model one column in place of many that a few labels could not weigh.
    """
    expected = np.zeros(covariates.silver.shape)
    stages = covariates.present.shape[1]

    def work(split: Split) -> None:
        train = take(covariates, replace(split, block=max(_MOST_FOR_SILVER // stages, 1)).training())
        rows, inputs = train.has_silver, train.before_action(markov).plus((Group.STAGE, train.stage_columns()))
        model = fit_linear(inputs[rows], train.action[rows], train.action_count, train.silver[rows][:, 0])
        for units in split.blocks():
            own = take(covariates, units)
            values = own.before_action(markov).plus((Group.STAGE, own.stage_columns())).values
            predicted = model.predict(values.reshape(own.action.size, -1), own.action.ravel())
            expected[units, :, 0] = predicted.reshape(own.action.shape)

    if expected.size:
        cross_fit(fold, stages, work, None, "")
    return expected
