"""The columns that a spec names, read and checked under the fixed names that a study stores."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import Values, read_answers, read_state
from seqanno_core.files.cells.column import Column, texts_at
from seqanno_core.files.cells.dates import holds_dates
from seqanno_core.files.cells.levels import Levels, categories, ordered_levels
from seqanno_core.files.cells.long_text import as_one_text
from seqanno_core.files.cells.numbers import parse_numbers, read_numbers
from seqanno_core.files.cells.silver_values import may_be_lists, on_reward_scale, read_silver
from seqanno_core.files.cells.spelling import BETWEEN_PARTS, header_key, quoted
from seqanno_core.files.review.columns import review_column, review_silver, review_state
from seqanno_core.files.review.dates import read_and_review_dates
from seqanno_core.files.review.identifiers import review_cluster_keys
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.phrases import count
from seqanno_core.spec import Scale, Spec
from seqanno_core.spec.layout import CellRules
from seqanno_core.spec.model import Outcome
from seqanno_core.spec.policies import ColumnsPolicy

_SINGLE_COLUMNS = ("propensity", "cost", "held", "silver_variance", "weight")
OF_THE_UNIT = ("cluster", "group", "weight")
"""The roles that have one value a unit."""


@dataclass(frozen=True)
class Staged:
    """One entry per unit and stage, in any order: what every layout comes down to."""

    identifiers: pd.Series
    unit: Ints
    stages: Levels
    actions: Levels
    values: dict[str, Values]
    origins: dict[str, Column]
    """For each of `values` that was read from a column, the cell that a message about an entry points to."""
    derived_state: list[str] = field(default_factory=list)
    empty: Mask | None = None
    """A log's windows without contact."""


def policy_columns(spec: Spec) -> list[str]:
    """The columns that policies read their probabilities from."""
    policies = [policy for policy in spec.policy if isinstance(policy, ColumnsPolicy)]
    return list(dict.fromkeys(name for policy in policies for name in policy.columns.values()))


def stored_names(spec: Spec, gold: str | None) -> dict[str, str]:
    """Each stored name, with the spec's name for its column."""
    lists = {"state": spec.columns.state, "silver": spec.columns.silver, "policy": policy_columns(spec)}
    lists |= {"group": spec.columns.groups, "held_outcome": [each.held for each in spec.outcome if each.held]}
    single = {"text": spec.columns.text_name, "cluster": spec.columns.cluster_name}
    single |= {role: getattr(spec.columns, role) for role in _SINGLE_COLUMNS}
    if isinstance(spec.columns.held_probability, str):
        single["held_probability"] = spec.columns.held_probability
    if gold is not None:
        single["truth"] = gold
        lists["truth_state"] = [extra.name for extra in spec.extra_questions]
    numbered = {f"{role}_{i}": name for role, names in lists.items() for i, name in enumerate(names)}
    return numbered | {role: name for role, name in single.items() if name is not None}


def origins_of(find: Callable[[str], Column], spec: Spec, gold: str | None) -> dict[str, Column]:
    """Each stored name, with its column."""
    joined = {"text": (as_one_text, spec.columns.text_parts), "cluster": (_as_one_cluster, spec.columns.cluster_parts)}
    return {
        stored: joined[stored][0]([*map(find, joined[stored][1])]) if stored in joined else find(name)
        for stored, name in stored_names(spec, gold).items()
    }


def _as_one_cluster(parts: list[Column]) -> Column:
    """A cluster that is numbered within its stratum gets a name such as "North / 2", and a blank if a part is blank."""
    if len(parts) == 1:
        return parts[0]
    levels = [categories(part) for part in parts]
    names = joined_keys([pd.Series(texts_at(each.names, each.codes)) for each in levels])
    return replace(parts[-1], values=names, rules=CellRules(letter_case="matters"))


def joined_keys(parts: list[pd.Series]) -> pd.Series:
    """Keys such as "North / 17". A part's own slashes are doubled, so that no two keys read alike."""
    first, *others = (part.str.replace("/", "//", regex=False) for part in parts)
    return first.str.cat(others, sep=BETWEEN_PARTS)


def role_of(stored: str) -> str:
    """A stored name without its number: "state" for "state_2"."""
    return stored.rstrip("0123456789").rstrip("_")


def check_gold_hidden(spec: Spec, gold: str | None) -> None:
    """Refuse a spec that would let a rehearsal see gold labels that it has not drawn."""
    names = stored_names(spec, gold) | {"action": spec.columns.action or ""}
    names |= {f"text_{i}": part for i, part in enumerate(spec.columns.text_parts)}
    hidden = {header_key(name) for stored, name in names.items() if stored.startswith("truth")}
    for stored, name in names.items():
        if not stored.startswith("truth") and header_key(name) in hidden:
            raise SeqannoError(
                Message.refusal(
                    "gold in a role",
                    f'The gold column "{name}" is also named as {role_of(stored)}, which would reveal labels before '
                    "they are drawn.",
                    f"Take it out of {role_of(stored)} in the spec.",
                    column=name,
                    role=role_of(stored),
                )
            )


def no_actions(entries: int) -> Levels:
    """For a study that only describes: everyone has the same."""
    return Levels(np.zeros(entries, np.int64), ["any"], True)


def outcome_of(stored: str, spec: Spec) -> Outcome | None:
    """The further outcome whose held labels, or whose truth for a rehearsal, are stored under this name."""
    first = {"held_outcome": 0, "truth_state": len(spec.annotation.state)}.get(role_of(stored))
    if first is None or (place := int(stored.rpartition("_")[2]) - first) < 0:
        return None
    return spec.outcome[place]


def read_actions(column: Column, spec: Spec, needed: Mask | bool = True) -> Levels:
    """The actions as levels. A blank is refused in the rows that `needed` marks."""
    limits.ACTIONS.check(len(column.distinct[1]) / limits.SPELLINGS, column.title)
    if not column.numeric and not spec.actions and column.distinct[1].str.contains(r"\d[.,]\d{3}$").any():
        amounts, other = parse_numbers(column)  # 1.000 may be a thousand
        column = column if other.any() else replace(column, values=pd.Series(amounts))
    actions = ordered_levels(column, spec.actions, "actions")
    limits.ACTIONS.check(len(actions.names), column.title)
    column.refuse((actions.codes < 0) & needed, "gives no action. Fill in what was done; no action needs a level too.")
    return actions


def read_values(origins: dict[str, Column], spec: Spec, messages: list[Message]) -> dict[str, Values]:
    """Read each column as its role demands, and review it."""
    values = {stored: _read(stored, column, spec, messages) for stored, column in origins.items()}
    for stored, column in origins.items():
        messages += review_column(column, role_of(stored), values[stored])
    return values


def _read(stored: str, column: Column, spec: Spec, messages: list[Message]) -> Values:
    summed = spec.log and spec.log.reward == "sum"  # the parts of a sum need not be on its scale
    if outcome := outcome_of(stored, spec):
        return read_answers(column, Scale() if summed else outcome)
    match role_of(stored):
        case "group":
            levels = categories(column)
            limits.GROUPS.check(len(levels.names), column.title)
            return texts_at(levels.names, levels.codes)
        case "state" if holds_dates(column) and not column.rules.categories:
            return read_state(replace(column, values=pd.Series(read_and_review_dates(column, "state", messages))))
        case "state":
            state = read_state(column)
            messages += review_state(column, state) if isinstance(state, np.ndarray) else []
            return state
        case "silver":
            scores = read_silver(column, spec.reward)
            messages += review_silver(column, scores, spec)
            messages += _lists_or_decimals(column) if may_be_lists(column, spec.reward) else []
            return on_reward_scale(scores, column, spec.reward)
        case "text":
            return column.text.array
        case "cluster":
            levels = categories(column)
            messages += review_cluster_keys(column, levels.names)
            return texts_at(levels.names, levels.codes)
        case "held" | "truth":
            return read_answers(column, Scale() if summed else spec.reward)
        case "truth_state":
            return read_answers(column, spec.annotation.state[int(stored.rpartition("_")[2])])
    return read_numbers(column)


def _lists_or_decimals(column: Column) -> list[Message]:
    cause = "a cell such as 1,3 is read with a decimal comma, but could be two scores."
    remedy = Remedy("The decimal mark is a comma", ("file",), "decimal", ",")
    return [column.finding("lists or decimals", cause, "If it is a list, put it in square brackets.", remedy)]


def one_per_unit(
    column: Column, values: Values, unit: Ints, identifiers: pd.Series, moves: list[Message] | None = None
) -> Values:
    """Each unit's single value, missing where it has none. A unit with two different ones is refused.

    If `moves` is given, such a unit keeps its first, and a note on that is added there.
    """
    codes = pd.factorize(values)[0]
    given = np.flatnonzero(codes >= 0)[::-1]
    first = np.full(len(identifiers), -1)
    first[unit[given]] = given
    differs = (codes >= 0) & (codes != codes[first[unit]])
    if differs.any() and moves is not None:
        movers = len(np.unique(unit[differs]))
        cause = f'"{column.header}" changes over time for {count(movers, "unit")}. Each counts where it was first seen.'
        moves.append(Message.note("units moved", cause, column=column.header, units=movers))
    elif differs.any():
        owner = unit[differs.argmax()]
        column.refuse(
            differs & (unit == owner),
            f"differs from {column.row(first[owner])} of the same unit, {quoted(identifiers[owner])}. "
            "This part takes one value a unit. Correct the cell, or name the column as state, which may change.",
        )
    return pd.api.extensions.take(values, first, allow_fill=True)
