"""What makes a later export continue a study: its end moves, its bands stay, and its question is the same."""

import datetime
import re
from difflib import get_close_matches
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.estimands import ESTIMAND_KEYS
from seqanno_core.files.cells.dates import today
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.column_roles import stored_names
from seqanno_core.files.layouts.declaring import headers_for
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.layouts.windows import last_day_covered
from seqanno_core.files.read.table import Table
from seqanno_core.files.review.dates import days_of, read_and_review_dates
from seqanno_core.files.rules import choosing_units, saved_rules
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import CellRules, Log
from seqanno_core.spec.policies import RulesPolicy
from seqanno_core.study.amending import wording as say
from seqanno_core.study.membership import among
from seqanno_core.study.store.ledger import CELL, Definition, Ledger

END_MOVED = "end_moved"
"""In an amendment's details: the end that its spec gave, and the one that its export had."""
_QUESTION = "policy discount leaving actions keep_stages reward.terminal reward.choices reward.bounds log turns cells"
_QUESTION += " columns.action columns.state columns.cluster columns.propensity annotation.reward_in_state"
_QUESTION += " columns.groups columns.weight columns.held_probability"
"""The parts of a spec that could be tried until a result looks good."""
_LEAST_MISSING = 0.2
"""An export seems to hold only new rows if it lacks this share of the records. Corrections remove fewer."""
_NEARLY_THE_SAME = 0.85
"""The likeness of two names, by difflib's ratio, that one slip leaves in a word of seven letters."""
_PERIOD_AND_TEXT = r"(?s)^\[(.*?)\] ?(.*)"
"""The text of a record whose stage counts from entry."""
_EPOCH = datetime.date(1970, 1, 1)


def note_days(table: Table, spec: Spec) -> Floats:
    """The days of a log's notes. One in the future is a slip, which the import review reports."""
    if not (spec.log and table.find(spec.log.date)):
        return np.zeros(0)
    days = days_of(read_and_review_dates(table.column(spec.log.date), "note", []))
    return days[days <= days_of(np.array([today()], "M8[D]"))[0] + 1]


def with_present_end(spec: Spec, ledger: Ledger) -> Spec:
    """A spec file that was written for an earlier export still names the end that has since moved."""
    present = ledger.definition.spec.log
    moves = _end_moves(ledger)
    if spec.log and present and moves and str(present.end) == moves[-1][1] and str(spec.log.end) in np.ravel(moves):
        return _with_log(spec, end=present.end)
    return spec


def with_moved_end(spec: Spec, ledger: Ledger, days: Floats, is_later: bool) -> tuple[Spec, dict[str, Any]]:
    """The spec with the end of the export whose notes have these `days`, and what the history says of that.

    An end that the user has just changed stays. So does one that cuts short an export which `is_later` than none.
    """
    log, present = spec.log, ledger.definition.spec.log
    if not (log and log.end and present and log.end == present.end and len(days)):
        return spec, {}
    covered = _EPOCH + datetime.timedelta(int(last_day_covered(days, log)))
    follows_exports = any(str(log.end) == moved_to for _, moved_to in _end_moves(ledger))
    if covered == log.end or not (follows_exports or (is_later and covered > log.end)):
        return spec, {}
    return _with_log(spec, end=covered), {END_MOVED: [str(log.end), str(covered)]}


def with_fixed_bands(spec: Spec, old: Definition) -> Spec:
    """The spec under which a log is read: bands that the first export's counts gave keep their limits.

    They are found anew only for windows of another length, or another number of bands.
    """
    log, before = spec.log, old.spec.log
    if not (log and before) or any(each.columns.action or each.describes for each in (spec, old.spec)):
        return spec
    if log.cuts or before.cuts or (log.quantiles, log.days) != (before.quantiles, before.days):
        return spec
    lowest = [int(found[0]) for name in old.names.actions if (found := re.match(r"\d+", name))]
    return _with_log(spec, cuts=[cut for cut in lowest if cut] or None, quantiles=None)


def earlier_rows_missing(file: str, stored: Panel, old: Spec, panel: Panel, spec: Spec, days: Floats) -> list[Message]:
    """A finding if the export seems to hold only new rows. `days` are those of its notes, if it is a log."""
    if old.log and len(days):
        missing = (_opening_dates(stored) < str(_EPOCH + datetime.timedelta(int(days.min())))).to_numpy()
    elif old.log or _record_keys(old) != _record_keys(spec):
        return []
    else:
        before, after = _record_names(stored, old), _record_names(panel, spec)
        missing = ~before.isin(after)
        if after.isin(before).all():
            return []
        if spec.by_period and not set(stored.names.stages) <= set(panel.names.stages):
            return [say.earlier_rows_missing(file, int(missing.sum()), len(missing))]
    lacks_many = missing.any() and missing.mean() >= _LEAST_MISSING
    return [say.earlier_rows_missing(file, int(missing.sum()), len(missing))] if lacks_many else []


def respelled_groups(stored: Panel, old: Spec, panel: Panel, spec: Spec) -> list[Message]:
    """A finding on each new group whose name is nearly that of an earlier one, and differs in more than a number."""
    findings = []
    for place, column in enumerate(spec.columns.groups if spec.columns.groups == old.columns.groups else ()):
        before, after = (set(each.rows[f"group_{place}"].dropna().unique()) for each in (stored, panel))
        for name in sorted(after - before):
            alike = [each for each in before if _numbers_in(each) == _numbers_in(name)]
            for earlier in get_close_matches(name, alike, n=1, cutoff=_NEARLY_THE_SAME):
                replaced = spec.cells.get(column, CellRules()).replace | {name: earlier}
                findings.append(say.respelled(column, name, earlier, replaced))
    return [finding for finding in findings if finding.name not in spec.review.accepted]


def _numbers_in(name: str) -> list[str]:
    """And single letters, as in "Team B"."""
    return re.findall(r"\d+|\b\w\b", name)


def under_new_stage_names(stored: Panel, old: Spec, panel: Panel, spec: Spec) -> pd.DataFrame | None:
    """Each stored record's place, with the `stage` and `text` that it would have now; None if those are as they were.

    They differ where a study of one stage, or of stages since entry, turns to periods. No label has a part in this.
    """
    rows = stored.rows.filter([*CELL, "unit", "text"])
    if old.stages_from == "entry" and spec.by_period and not (old.log or old.wide or spec.log):
        parts = rows["text"].str.extract(_PERIOD_AND_TEXT)
        return rows.assign(stage=parts[0], text=parts[1].mask(parts[1] == ""))
    if len(stored.names.stages) > 1 or _record_keys(old)[1:] == _record_keys(spec)[1:]:
        return None
    if old.log and spec.log and old.by_period == spec.by_period:
        return None
    # The one stage is the earliest that holds most of its records. Without a text, silver tells them apart.
    telling = [name for name in ("text", "silver_0") if name in stored.rows and name in panel.rows][:1]
    found = panel.rows[["unit", "stage_index", *telling]].merge(stored.rows[["unit", *telling]])
    matches = np.bincount(found["stage_index"], minlength=1)
    return rows.assign(stage=panel.names.stages[matches.argmax()]) if 2 * matches.max() > len(rows) else None


def changed_question(old: Spec, new: Spec, stored: Panel | None, panel: Panel) -> list[str]:
    """The parts of the question that differ. Rules for cells count only if they change the `stored` records."""
    if old.log and new.log and stored is not None and _ends_no_earlier(old.log, new.log, stored):
        old = _with_log(old, end=new.log.end)
    parts = [part for part in (*_QUESTION.split(), *ESTIMAND_KEYS) if attrgetter(part)(old) != attrgetter(part)(new)]
    if "cells" in parts and stored is not None and not _rules_reach_back(old, new, stored, panel):
        parts.remove("cells")
    return parts


def _ends_no_earlier(old: Log, new: Log, stored: Panel) -> bool:
    """Whether the new end only lets more records in."""
    return new.end is None or str(new.end) >= str(old.end or _opening_dates(stored).max())


def _opening_dates(stored: Panel) -> pd.Series:
    """The date of the first note of each of a log's windows that has one, as its text writes it."""
    dates = stored.rows["text"].dropna().str.slice(1, 11)
    return dates[dates != ""]


def _rules_reach_back(old: Spec, new: Spec, stored: Panel, panel: Panel) -> bool:
    """Whether a record is gone, or has another value in a column whose rules changed."""
    changed = {header_key(name) for name in {*old.cells, *new.cells} if old.cells.get(name) != new.cells.get(name)}
    changed -= {header_key(name) for name in _mended_only(old, new)}
    if not changed:
        return False
    place = pd.MultiIndex.from_frame(_keys(panel)).get_indexer(pd.MultiIndex.from_frame(_keys(stored)))
    if (place < 0).any():
        return True
    before, after = _with_action_names(stored), _with_action_names(panel).iloc[place].reset_index(drop=True)
    sources = stored_names(old, None) | {"action": old.columns.action or ""}
    compared = [name for name, source in sources.items() if changed & set(map(header_key, headers_for(old, source)))]
    leaves_out = any(rules.leave_out for name, rules in new.cells.items() if header_key(name) in changed)
    moves_notes = old.log and (leaves_out or header_key(old.log.date) in changed)
    if moves_notes or changed & set(map(header_key, old.columns.text_parts)):
        compared.append("text")
    return not all(name in after and before[name].equals(after[name]) for name in compared if name in before)


def _mended_only(old: Spec, new: Spec) -> list[str]:
    """The columns whose new rules cannot steer a result: silver, and those that only deal with impossible dates."""

    def others(spec: Spec, name: str) -> CellRules:
        return spec.cells.get(name, CellRules()).model_copy(update={"far_dates": "keep"})

    return [
        name
        for name in {*old.cells, *new.cells}
        if name in new.columns.silver or others(old, name) == others(new, name)
    ]


def _with_action_names(panel: Panel) -> pd.DataFrame:
    return panel.rows.assign(action=np.array(panel.names.actions)[panel.rows["action_index"]])


def _keys(panel: Panel) -> pd.DataFrame:
    return panel.rows[["unit"]].assign(stage=np.array(panel.names.stages)[panel.rows["stage_index"]])


def _record_names(panel: Panel, spec: Spec) -> pd.MultiIndex:
    """Where stages count from entry, a later row would pass for the first, so its period stands for its stage."""
    keys = _keys(panel)
    if spec.stages_from == "entry":
        keys["stage"] = panel.rows["text"].str.extract(_PERIOD_AND_TEXT)[0]
    return pd.MultiIndex.from_frame(keys)


def _record_keys(spec: Spec) -> tuple[object, ...]:
    return spec.columns.unit, spec.columns.stage, spec.stages_from == "entry", spec.wide, spec.keep_stages, spec.log


def _end_moves(ledger: Ledger) -> list[list[str]]:
    return [details[END_MOVED] for details in ledger.history["details"] if END_MOVED in details]


def _with_log(spec: Spec, **changes: object) -> Spec:
    return spec.model_copy(update={"log": spec.log and spec.log.model_copy(update=changes)})


def judged_by_choosers(stored: Panel, panel: Panel, spec: Spec) -> list[RulesPolicy]:
    """The saved rules that some unit helped to choose in the `stored` rows, and would judge in the new ones."""
    mixed = []
    for policy in saved_rules(spec).values():
        if policy.chosen_on and policy.chosen_on.by == "cluster" and "cluster" in stored.rows:
            chose = stored.rows["unit"].drop_duplicates()[choosing_units(stored, policy.chosen_on)]
            judge = panel.rows["unit"].drop_duplicates()[~choosing_units(panel, policy.chosen_on)]
            if among(judge, chose).any():
                mixed.append(policy)
    return mixed
