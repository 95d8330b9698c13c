"""The learners, as scikit-learn estimators.

| Estimator | Module | Learns |
|---|---|---|
| `GroupedRidge` | `grouped_ridge` | An outcome, linearly, with a penalty for each group of columns |
| `TermSearch` | `term_search` | Which steps, bends and products of columns matter |
| `TermRidge`, `BoostedTrees` | `stack` | An outcome, with those terms or with trees on top of a simpler model |
| `LayeredRegressor` | `stack` | An outcome, with as many of those layers as the data supports |
| `PropensityModel` | `propensity_model` | The probability of each action |
| `RegressorByAction`, `OwnClassifier` | `own` | Either, with an estimator that the analyst passes |

Each works on a plain 2-D array. The regressors take the action as an optional `action` argument of `fit` and
`predict`, not as a column, so that predicting under another action copies nothing. Parameters that several share:

column_groups : array of `Group`, default=None
    The kind of each column. By default all are state: numbers on a scale of about 1.
n_actions : int, default=None
    Actions are numbered from 0 to `n_actions` − 1. By default they are counted in the training rows.
check_input : bool, default=True
    Whether to validate and convert the arrays. The method turns it off, as it builds its own from checked data.

The defaults are judgements, and each description says what one trades off. The benchmarks test them together; no
measurement of a single one is on record.

Those modules import scikit-learn, which takes about a second. The rest of seqanno therefore goes through `fitting`,
which imports them only when something is fitted.
"""

from functools import partial
from typing import TYPE_CHECKING

from seqanno_core.moved import find_released_name

if not TYPE_CHECKING:  # a type checker that saw this would accept any name, however misspelt
    __getattr__ = partial(find_released_name, __name__)
