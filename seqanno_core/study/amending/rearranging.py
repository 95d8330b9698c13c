"""An amendment without a table: new rows made from the stored ones, where those hold all that the new spec needs."""

from dataclasses import replace
from operator import attrgetter
from typing import NoReturn

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import off_scale
from seqanno_core.files.cells.column import texts_of
from seqanno_core.files.cells.spelling import find_level, header_key
from seqanno_core.files.layouts.column_roles import policy_columns, role_of, stored_names
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.spec import Spec
from seqanno_core.study.amending.wording import needs_table

_READ_FROM_THE_FILE = "columns.unit columns.stage columns.action columns.text columns.held columns.cost"
"""The parts of a spec that say how the table was read. Changing one needs the table again."""
_READ_FROM_THE_FILE += " stages file wide turns cells review.repeats review.swallowed_rows"
_READ_FROM_THE_FILE += " columns.held_probability outcome"
_ROLLED_UP = "columns.silver columns.silver_variance empty_reward"
"""The same for a log, whose notes are stored only as rolled up into windows."""
_SWAPPABLE = ("state", "silver", "cluster", "group")
"""The roles among which a stored column can move."""
_NAMES_UNITS = ("cluster", "group")


def rearranged(panel: Panel, old: Spec, new: Spec) -> Panel:
    """Columns may be dropped or change role, the scale and the order of actions change, and late stages go."""
    for part in f"{_READ_FROM_THE_FILE} {_ROLLED_UP * bool(old.log)}".split():
        if attrgetter(part)(old) != attrgetter(part)(new):
            _refuse(part)
    if old.stages_from != new.stages_from and (old.stages_from, new.stages_from) != ("first", "calendar"):
        _refuse("stages_from")
    if old.describes != new.describes:
        _refuse("policy")
    _check_scale(panel, old, new)
    rows, names = _with_roles(panel, old, new), panel.names
    derived = names.state[len(old.columns.state) :]
    roles = {"state": [*new.columns.state, *derived], "silver": new.columns.silver, "policy": policy_columns(new)}
    panel = replace(panel, rows=rows, names=names.model_copy(update=roles))
    return _with_actions(_first_stages(panel, _stages_kept(panel, old, new)), old, new)


def without_units(panel: Panel, gone: pd.Series) -> Panel:
    """Without the rows marked as `gone`, which are whole units, nor the stages and actions that only they had."""
    rows, actions = panel.rows[~gone].reset_index(drop=True), panel.names.actions
    if rows.empty:
        raise SeqannoError("No unit would be left. Delete the study instead.")
    rows["unit_index"] = pd.factorize(rows["unit_index"])[0]
    only_theirs = np.setdiff1d(panel.rows["action_index"][gone], rows["action_index"])
    kept = np.setdiff1d(np.arange(len(actions)), only_theirs)
    rows["action_index"] = kept.searchsorted(rows["action_index"]).astype(rows["action_index"].dtype)
    actions = [actions[place] for place in kept]
    used = np.bincount(rows["stage_index"]) > 0
    rows["stage_index"] = (used.cumsum() - 1).astype(rows["stage_index"].dtype)[rows["stage_index"]]
    stages = [panel.names.stages[place] for place in np.flatnonzero(used)]
    return replace(panel, rows=rows, names=panel.names.model_copy(update={"actions": actions, "stages": stages}))


def with_actions_of(panel: Panel, spec: Spec) -> Spec:
    """The spec's order and prices, for only the actions that `without_units` has left."""
    actions = panel.names.actions
    ordered = spec.actions and [name for name in spec.actions if find_level(name, actions) is not None]
    prices = {name: price for name, price in spec.prices.items() if find_level(name, actions) is not None}
    return spec.model_copy(update={"actions": ordered, "prices": prices})


def _refuse(part: str) -> NoReturn:
    raise SeqannoError(needs_table(part))


def _check_scale(panel: Panel, old: Spec, new: Spec) -> None:
    """Words were stored as their numbers, and held labels only where there was a reward."""
    worded = any(not name.lstrip("-").replace(".", "").isdecimal() for name in old.reward.choices)
    stretched = any(rules.range for rules in old.cells.values()) and old.reward.bounds != new.reward.bounds
    if stretched or (worded and set(old.reward.choices.values()) != set(new.reward.choices.values())):
        _refuse("reward")
    rewarded_anew = old.reward.terminal != new.reward.terminal or (old.reward.terminal and old.leaving != new.leaving)
    if rewarded_anew and {"held", "cost", "truth"} & set(panel.rows):
        _refuse("reward.terminal")
    if "held" in panel.rows and off_scale(panel.rows["held"].to_numpy(float, na_value=np.nan), new.reward).any():
        _refuse("reward")
    if "held" in panel.rows and new.annotation.joint and not old.annotation.joint:
        _refuse("annotation.reward_in_state")


def _with_roles(panel: Panel, old: Spec, new: Spec) -> pd.DataFrame:
    before, rows = stored_names(old, None), panel.rows
    derived = [f"state_{i}" for i in range(len(old.columns.state), len(panel.names.state))]
    columns = {name: rows[name] for name in rows if name not in before and name not in derived}
    for stored, name in stored_names(new, None).items():
        sources = [each for each, called in before.items() if header_key(called) == header_key(name)]
        same = [each for each in sources if role_of(each) == role_of(stored)]
        swappable = [each for each in sources if role_of(each) in _SWAPPABLE and role_of(stored) in _SWAPPABLE]
        if same:
            columns[stored] = rows[same[0]]
        elif swappable and (role_of(stored) in _NAMES_UNITS or not old.log):
            columns[stored] = _in_role(rows, swappable[0], role_of(stored), name)
        else:
            _refuse(name)
    columns |= {f"state_{i}": rows[name] for i, name in enumerate(derived, len(new.columns.state))}
    return pd.DataFrame(columns, copy=False)


def _in_role(rows: pd.DataFrame, stored: str, role: str, name: str) -> pd.Series:
    values = rows[stored]
    if role == "silver" and values.dtype.kind != "f":
        _refuse(name)
    if role in _NAMES_UNITS and (values.isna().any() or values.groupby(rows["unit_index"]).nunique().max() > 1):
        _refuse(name)
    return texts_of(values) if role in _NAMES_UNITS else values


def _stages_kept(panel: Panel, old: Spec, new: Spec) -> int:
    stored, limits = len(panel.names.stages), (old.keep_stages, new.keep_stages)
    if old.log and new.log:
        limits = old.log.windows, new.log.windows
        intake = [name for name in old.log.intake if name in new.columns.state]
        by_quantiles = not (new.columns.action or new.log.cuts) and limits[0] != limits[1]
        if by_quantiles or old.log.model_copy(update={"windows": new.log.windows, "intake": intake}) != new.log:
            _refuse("log")
    elif old.log or new.log:
        _refuse("log")
    was_cut, wanted = limits[0] == stored, limits[1] or np.inf
    if (was_cut and wanted > stored) or (
        wanted < stored and new.reward.terminal and {"held", "cost"} & set(panel.rows)
    ):
        _refuse("the number of stages")
    return int(min(wanted, stored))


def _first_stages(panel: Panel, count: int) -> Panel:
    rows = panel.rows[panel.rows["stage_index"] < count].reset_index(drop=True)
    rows["unit_index"] = pd.factorize(rows["unit_index"])[0]  # over calendar periods, some units start later
    return replace(panel, rows=rows, names=panel.names.model_copy(update={"stages": panel.names.stages[:count]}))


def _with_actions(panel: Panel, old: Spec, new: Spec) -> Panel:
    if new.actions == old.actions:
        return panel
    places = [find_level(name, new.actions or []) for name in panel.names.actions]
    if None in places or (new.log and new.log.action == "max"):
        _refuse("actions")
    rows = panel.rows.assign(action_index=np.array(places)[panel.rows["action_index"]])
    return replace(
        panel, rows=rows, names=panel.names.model_copy(update={"actions": new.actions, "actions_ordered": True})
    )
