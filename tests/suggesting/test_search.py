"""The search for rules, against trying every list, and the conditions that it is built from."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqanno_core.files.rule_conditions import roundest, rule_column
from seqanno_core.files.rules import passes
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.method.suggesting.search import RuleSearch, options_given


def made_up(seed, rows=300, actions=2):
    """Columns, and each row's gain and cost under current practice and each action."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"a": rng.integers(0, 5, rows), "b": rng.integers(0, 4, rows), "c": rng.choice([*"xyz"], rows)}
    )
    columns = [rule_column(name, table[name], np.arange(rows)) for name in table]
    now = rng.integers(0, actions, rows)
    by_cell = rng.normal(size=(5, 4, actions))[table["a"], table["b"]] + rng.normal(size=(rows, actions))
    gain, cost = by_cell - by_cell[np.arange(rows), now][:, None], np.arange(actions) - now[:, None]
    return table, columns, np.concatenate([np.zeros((rows, 1, 2)), np.stack([gain, cost], -1)], axis=1)


def best_of_two_conditions(table, conditions, totals, limit):
    """Every list of one or two conditions, in plain loops."""
    rows, best = np.arange(len(table)), 0.0
    for one, other in combinations([passes(each, table[each.column]) for each in conditions], 2):
        for first, second, rest in product(range(totals.shape[1]), repeat=3):
            for option in (
                np.where(one & other, first, rest),
                np.where(one, first, np.where(other, second, rest)),
                np.where(other, first, np.where(one, second, rest)),
            ):
                gain, cost = totals[rows, option].sum(0)
                best = max(best, gain) if cost <= limit else best
    return best


@pytest.mark.parametrize("seed", range(4))
def test_it_gains_what_the_best_list_of_two_conditions_does_less_the_price_of_naming_them(seed):
    table, columns, totals = made_up(seed)
    search = RuleSearch(columns, totals)
    gain = totals[np.arange(len(table)), options_given(columns, search.best(np.zeros(1))), 0].sum()
    assert gain >= 0.95 * best_of_two_conditions(table, search.conditions, totals, 0) > 0


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 3), st.floats(0, 100))
def test_a_list_keeps_to_its_limit_and_never_loses(seed, actions, limit):
    table, columns, totals = made_up(seed, actions=actions)
    found = RuleSearch(columns, totals).best(np.array([limit]))
    gain, cost = totals[np.arange(len(table)), options_given(columns, found)].sum(0)
    assert cost <= limit + 1e-3 and gain >= found.merit >= 0 and len(found.conditions) <= 3


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["numbers", "yes or no", "names", "ordered"]), st.floats(0, 0.5))
def test_a_condition_as_it_is_written_passes_the_rows_that_the_search_counted(seed, kind, gaps):
    rng = np.random.default_rng(seed)
    values = {
        "numbers": rng.lognormal(size=400) * 10.0 ** rng.integers(-4, 7) - 1,
        "yes or no": rng.integers(0, 2, 400).astype(float),
        "names": rng.choice(["north", "south", "east", "one client's"], 400, p=[0.5, 0.3, 0.19, 0.01]),
        "ordered": rng.choice(["low", "medium", "high"], 400),
    }[kind]
    values = pd.Series(values).mask(rng.random(400) < gaps)
    column = rule_column("x", values, np.arange(400))
    for condition, passing in zip(column.conditions, column.passing, strict=True):
        rows = passes(condition, values)
        assert (rows == passing[column.bin_of_row]).all()
        assert min(rows.sum(), (~rows).sum()) >= FEWEST_IN_A_GROUP


def test_no_condition_picks_out_one_client_however_many_records_are_theirs():
    unit = np.concatenate([np.zeros(200, int), np.arange(1, 101)])
    assert rule_column("name", pd.Series(np.where(unit == 0, "Client 0", "other")), unit) is None


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.floats(-1e9, 1e9), st.floats(1e-6, 1e6))
def test_a_round_threshold_lies_between_its_neighbours(low, step):
    assert low < roundest(low, low + step) <= low + step
