"""Which rows a list of rules matches, and which units it was chosen on."""

import operator
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import as_years, read_state
from seqanno_core.files.cells.column import NO_RULES, Column, texts_at
from seqanno_core.files.cells.dates import holds_dates
from seqanno_core.files.cells.declared import as_declared
from seqanno_core.files.cells.levels import categories, natural_order
from seqanno_core.files.cells.numbers import parse_numbers
from seqanno_core.files.cells.spelling import answer_key, find_level, header_key, listed, suggestion
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.read.table import Source, read_table
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec import Spec
from seqanno_core.spec.policies import ChosenOn, Condition, RulesPolicy

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
CHOOSERS_JUDGE = "choosers_judge"
"""In an amendment's details: the `fingerprint` of each rule that units who chose it now also judge."""


def first_match(policy: RulesPolicy, rows: int, passing: Callable[[Condition], Mask]) -> Ints:
    """For each row, the place of the first rule that matches it; the number of rules where none does."""
    matched = np.full(rows, len(policy.rules))
    for place, rule in reversed(list(enumerate(policy.rules))):
        matched[np.logical_and.reduce([passing(condition) for condition in rule.when])] = place
    return matched


def passes(condition: Condition, values: pd.Series, also_known: Sequence[str] = ()) -> Mask:
    """The rows whose value passes a test; a gap never does. `also_known` are categories that the rows may lack.

    A refusal completes a sentence about the policy.
    """
    column, test, given = condition.column, condition.test, condition.value
    if values.dtype.kind in "fiu":
        compared, value = values.to_numpy(float), _number_or_date(given)
        if np.isnan(value):
            raise SeqannoError(
                f'compares the numbers in "{column}" with "{given}". Give a number, or a date such as 2025-03-31.'
            )
    else:
        compared, found = pd.factorize(values, sort=True)
        levels = found.tolist()
        levels += [level for level in also_known if find_level(level, levels) is None]
        if test not in ("==", "!="):
            if (order := natural_order(levels)) is None:
                raise SeqannoError(f'tests "{column}" with {test}, but it has no order. Use == or !=.')
            compared, levels = np.argsort(order)[compared], [levels[i] for i in order]
        if (value := find_level(given, levels)) is None:
            raise SeqannoError(
                f'needs "{column}" to be "{given}", which the data lacks.{suggestion(given, levels)} '
                f"Use one of {listed(levels)}."
            )
    return COMPARISONS[test](compared, value) & values.notna().to_numpy()


def _number_or_date(text: str) -> Any:
    """NaN if it is neither."""
    day = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
    if pd.isna(day):
        return pd.to_numeric(answer_key(text), errors="coerce")
    return as_years(np.array(day.to_datetime64(), "M8[D]"))


def choosing_units(panel: Panel, chosen_on: ChosenOn) -> Mask:
    """The units in the part on which rules are chosen. A unit stays on its side whoever joins or leaves the table."""
    first_rows = panel.rows[chosen_on.by][np.diff(panel.rows["unit_index"], prepend=-1) != 0]
    names = first_rows.astype("str").str.lower().str.lstrip("0").tolist()  # a later export may write them otherwise
    words = np.array([zlib.crc32(name.encode(errors="replace")) for name in names], np.uint64)
    seed = _scrambled(np.array([chosen_on.seed % 2**64], np.uint64))
    return (_scrambled(words + seed) >> np.uint64(11)) * 2.0**-53 < chosen_on.share


def fingerprint(policy: RulesPolicy) -> str:
    """Of what a saved rule does and how it was chosen, whatever it is called."""
    return f"{zlib.crc32(policy.model_dump_json(exclude={'name'}, exclude_defaults=True).encode()):08x}"


def _scrambled(words: np.ndarray) -> np.ndarray:
    """The output function of SplitMix64, which makes unrelated words of similar ones. Saved policies rest on it."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def chances_in(table: Source, policy: RulesPolicy, panel: Panel, spec: Spec) -> pd.DataFrame:
    """For new rows: 1 for the action that the rules give and 0 for the others, or NaN where current practice stays."""
    frame = table if isinstance(table, pd.DataFrame) else read_table(table, spec.file, policy.columns).frame
    headers, actions = {header_key(str(header)): header for header in frame.columns}, panel.names.actions

    def passing(condition: Condition) -> Mask:
        name = condition.column
        if header_key(name) not in headers:
            raise SeqannoError(f'The table has no column "{name}", which the rule reads. Add it.')
        cells = frame[headers[header_key(name)]].reset_index(drop=True)
        rules, rows = spec.cells.get(name, NO_RULES), np.arange(len(cells)) + 2
        column = as_declared(Column("The table", name, cells, rows, spec.file, {"format": "DataFrame"}, rules=rules))
        stored = state_column(panel, name)
        if stored.dtype.kind not in "fiu":
            levels = categories(column)
            texts = pd.Series(texts_at(levels.names, levels.codes))
            try:
                return passes(condition, texts, stored.dropna().unique().tolist())
            except SeqannoError as error:
                raise SeqannoError(f"The rule {error}") from None
        if not holds_dates(column):
            column.refuse(parse_numbers(column)[1] & (rules.other_text != "missing"), "is not a number. Correct it.")
        return passes(condition, pd.Series(read_state(column) if holds_dates(column) else parse_numbers(column)[0]))

    matched = first_match(policy, len(frame), passing)
    by_rule = [np.full(len(actions), np.nan) if name is None else np.array(actions) == name for name in policy.given]
    return pd.DataFrame(np.array(by_rule, float)[matched], index=frame.index, columns=actions)


def state_column(panel: Panel, name: str) -> pd.Series:
    """By its name in `panel.names.state`."""
    return panel.rows[f"state_{panel.names.state.index(name)}"]


def saved_rules(spec: Spec) -> dict[str, RulesPolicy]:
    """The policies that came from a suggestion, by name."""
    return {each.name: each for each in spec.policy if isinstance(each, RulesPolicy) and each.chosen_on}


def usual_columns(panel: Panel, spec: Spec) -> list[str]:
    """What staff know, less any column that was kept from a saved rule, as one may be for fairness."""
    saved = [each.chosen_on for each in saved_rules(spec).values() if each.chosen_on]
    kept_out = {header_key(name) for chosen_on in saved for name in chosen_on.without}
    return [name for name in panel.names.known_to_staff if header_key(name) not in kept_out]
