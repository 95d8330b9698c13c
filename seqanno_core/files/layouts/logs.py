"""Logs with one row per dated note, rolled up into windows.

Each window gets its notes' text and labels, the state as it was known before the window opened, and an action: either
what a column of the log records, or the number of contacts.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import Values, read_identifiers
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.dates import read_dates
from seqanno_core.files.cells.levels import Levels, natural_order
from seqanno_core.files.cells.spelling import GAPS, counted, find_level, header_key, listed, number_text
from seqanno_core.files.layouts.baseline import Joined, unmatched_units
from seqanno_core.files.layouts.clocks import DAY, LATE_IN_THE_DAY, as_records, seconds_of
from seqanno_core.files.layouts.column_roles import (
    OF_THE_UNIT,
    Staged,
    no_actions,
    origins_of,
    outcome_of,
    read_actions,
    read_values,
    role_of,
)
from seqanno_core.files.layouts.placebo import placebo_columns
from seqanno_core.files.layouts.rollup import Windows, time_order
from seqanno_core.files.layouts.windows import Calendar, assign_windows
from seqanno_core.files.review.dates import read_and_review_dates
from seqanno_core.files.review.rows import find_repeated_notes
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import MONTHS, Log

_FILLED_AT_FIRST = 0.9
"""A column that never changes counts as known at entry only if this share of its units have it on their first note."""
_CHARACTERS_PER_COST = 1_000
"""With `cost = "length"`, a note of this many characters costs 1."""
_SHORTEST = 100
"""With `cost = "length"`, a shorter note costs as much as one of this many characters."""

_QUANTILES = 3


def stage_log(joined: Joined, spec: Spec, log: Log, gold: str | None, messages: list[Message]) -> Staged:
    """One entry for each unit and window. `gold` names a fully labelled column, for a rehearsal."""
    find, dated = joined.column, joined.column(log.date)
    origins = origins_of(find, spec, gold)
    action = find(spec.columns.action) if spec.columns.action else None
    unit, identifiers = read_identifiers(find(spec.columns.unit_name))
    moments = _moments(joined, dated, unit, [origins.get("text"), action], spec, messages)
    calendar = assign_windows(joined, log, dated, moments, unit, identifiers, messages, limits.stages(spec))
    notes = read_values(origins, spec, messages)
    # Gold never settles a tie: the order of notes decides which silver label and action come last.
    contents = [notes[s] for s in sorted(notes, key=lambda s: s != "text") if not s.startswith("truth")]
    order = time_order(unit, moments, contents + ([action.text.str.lower().array] if action else []))
    windows = _windows(calendar, unit, order)
    messages += _periods_without_notes(windows, calendar, dated)
    if log.empty_windows == "skip":
        windows = windows.with_contact()
    read = windows.carrying() if log.empty_windows == "carry" else windows
    actions = _actions(action, windows, spec, log, dated.file)
    messages += _mixed_actions(windows, action, log) if action else []
    messages += [*_cautions(windows, read, spec, log), *_tie_cautions(windows, moments, action, log)]
    values: dict[str, Values] = {}
    for stored, column in origins.items():
        if role_of(stored) == "state" and joined.has_dates(column.header):
            openings = _openings(joined, windows, calendar, moments, log)
            first_rows = np.unique(unit, return_index=True)[1]
            known = joined.as_of(column.header, first_rows[windows.unit], openings, messages)
            values |= read_values({stored: known}, spec, messages)
        elif role_of(stored) == "state":
            intake = header_key(column.header) in map(header_key, log.intake) or joined.known_at_entry(column.header)
            values[stored], caution = _known_before(notes[stored], windows, calendar, unit, order, intake)
            messages += (
                [Message.note("state timing", caution.format(column.header), column=column.header)] if caution else []
            )
        elif role_of(stored) in OF_THE_UNIT:  # a unit belongs where its first note puts it
            first = pd.Series(notes[stored].take(order)).groupby(unit[order]).first().take(windows.unit)
            values[stored] = first.to_numpy() if stored == "weight" else first.array
        elif stored != "text":
            if stored == "cost":
                column.refuse(notes[stored] < 0, "is not a cost. Write a number of 0 or more.")
            like = "held" if outcome_of(stored, spec) else stored
            values[stored] = _roll_up(like, notes[stored], windows if _about_action(stored) else read, log)
    values["text"] = read.dated_text(moments, notes.get("text"))
    _add_summaries(values, notes, read, spec, log)
    if not spec.describes:
        values |= _placebo_and_note_age(notes, windows, read, calendar, spec, log)
    if not spec.describes and calendar.entry is not None:
        values["calendar"] = calendar.entry[windows.unit] + windows.stage * calendar.window_days
    derived = _add_history(values, windows, spec) if log.history else []
    used = np.bincount(windows.stage) > 0
    names = [calendar.names[place] if log.period else str(place + 1) for place in np.flatnonzero(used)]
    stages = Levels((used.cumsum() - 1)[windows.stage], names)
    origins = read.origins(origins, notes)
    kept = np.bincount(windows.unit, minlength=len(identifiers)) > 0
    identifiers, units = identifiers[kept].reset_index(drop=True), (kept.cumsum() - 1)[windows.unit]
    return Staged(identifiers, units, stages, actions, values, origins, derived, read.contacts == 0)


def with_uncontacted(joined: Joined, spec: Spec) -> Joined:
    """Units that a baseline table enrols belong in the study though no note names them: each gets an undated row."""
    unit, table = spec.columns.unit_name, joined.table
    holders = joined.holders(spec.log.entry) if spec.log and spec.log.entry else []
    absent = [unmatched_units(table, link.baseline.table, unit) for link in holders if link.baseline.key == unit]
    if not any(map(len, absent)):
        return joined
    who, added = table.column(unit), pd.concat(absent).drop_duplicates()
    frame = pd.concat([table.frame.assign(**{who.header: who.text}), added.to_frame(who.header)], ignore_index=True)
    longer = replace(table, frame=frame, rows=np.append(table.rows, np.zeros(len(added), int)))
    return Joined.of(longer, [link.baseline for link in joined.links], spec, [])


def _moments(
    joined: Joined, dated: Column, unit: Ints, contents: list[Column | None], spec: Spec, messages: list[Message]
) -> np.ndarray:
    """When each note was written. One that the spec leaves out gets no date, and so falls in no window."""
    noted = joined.table.rows > 0
    blank = dated.values.isna() if dated.values.dtype.kind == "M" else dated.text.str.lower().fillna("-").isin(GAPS)
    leave_out = dated.leave_out_remedy(["", *_written(dated, blank)])
    dated.refuse(blank.to_numpy() & noted, "gives no date. Fill it in, or delete the row.", remedies=[leave_out])
    moments = read_and_review_dates(dated, "note", messages, unit)
    compared = [column for column in contents if column is not None] if spec.columns.text else []
    repeats = find_repeated_notes(joined.table, unit, moments, compared, spec, messages)
    return np.where(repeats, np.datetime64("NaT", "s"), moments)


def _written(column: Column, cells: pd.Series) -> list[str]:
    return column.values[cells].dropna().astype("str").unique().tolist()


def _windows(calendar: Calendar, unit: Ints, order: Ints) -> Windows:
    stop = calendar.first + calendar.stays
    offsets = calendar.stays.cumsum() - stop  # from a unit's window to its place among all windows
    owner = np.repeat(np.arange(len(stop)), calendar.stays)
    inside = (calendar.window >= 0) & (calendar.window < stop[unit]) & (calendar.stays[unit] > 0)
    notes = order[inside[order]]
    return Windows(owner, np.arange(len(owner)) - offsets[owner], notes, offsets[unit[notes]] + calendar.window[notes])


def _periods_without_notes(windows: Windows, calendar: Calendar, dated: Column) -> list[Message]:
    """A finding if nobody has a note in some calendar period before the latest, as when an export was skipped."""
    notes = np.bincount(windows.stage[windows.home])
    empty = [calendar.names[place] for place in np.flatnonzero(notes == 0)] if calendar.names else []
    effect = "If an export is missing, add its rows."
    return [dated.finding("period without notes", f"no note is from {listed(empty)}.", effect)] if empty else []


def _actions(column: Column | None, windows: Windows, spec: Spec, log: Log, file: str) -> Levels:
    if spec.describes:
        return no_actions(len(windows.unit))
    return _recorded_actions(column, windows, spec, log) if column else _counted_actions(windows, log, file)


def _counted_actions(windows: Windows, log: Log, file: str) -> Levels:
    """Bands of the contact count, named 0, 1-2, 3+. Each cut starts a band."""
    contacts = windows.contacts
    cuts = log.cuts
    if cuts is None:
        counts, frequency = np.unique(contacts, return_counts=True)
        if len(counts) < 2:
            raise SeqannoError(
                f"{file} has {counts[0]} contacts in every window, so their number cannot be the action. "
                "Name an action column, or choose longer windows."
            )
        below = frequency.cumsum()[:-1] / len(contacts)  # counts are whole, so each quantile takes the nearest cut
        shares = np.linspace(0, 1, (log.quantiles or _QUANTILES) + 1)[1:-1]
        cuts = sorted({int(counts[np.abs(below - share).argmin() + 1]) for share in shares})
    bands = zip([0, *cuts], cuts, strict=False)
    names = [str(low) if high == low + 1 else f"{low}-{high - 1}" for low, high in bands] + [f"{cuts[-1]}+"]
    return Levels(np.searchsorted(cuts, contacts, side="right"), names, True)


def _recorded_actions(column: Column, windows: Windows, spec: Spec, log: Log) -> Levels:
    """The first, last or highest action on each window's notes, and a level for windows without contact."""
    notes = read_actions(column, spec, needed=False)
    if log.action == "max" and not notes.ordered:
        raise SeqannoError(
            Message.refusal(
                "action order unclear",
                f"{column.title}: the order of {listed(notes.names)} is not evident, so none is the highest.",
                "List them from least to most as actions at the top of the spec.",
                actions=notes.names,
            )
        )
    chosen = windows.summary(np.where(notes.codes < 0, np.nan, notes.codes), log.action)
    empty = windows.contacts == 0
    column.take(windows.first_note()).refuse(
        np.isnan(chosen) & ~empty, "gives no action, nor does any other note in its window. Fill one in."
    )
    names, codes = notes.names, np.nan_to_num(chosen).astype(np.int64)
    if not empty.any():
        return Levels(codes, names, notes.ordered)
    name = log.empty_action or next((n for n in ("none", "0") if find_level(n, names) is not None), "no contact")
    if (place := find_level(name, names)) is not None:
        return Levels(np.where(empty, place, codes), names, notes.ordered)
    actions = Levels(np.where(empty, 0, codes + 1), [name, *names], notes.ordered)
    order = None if spec.actions else natural_order(actions.names)
    return actions.arranged(order) if order else actions


def _about_action(stored: str) -> bool:
    return role_of(stored) in ("propensity", "policy")


def _roll_up(stored: str, notes: Floats, windows: Windows, log: Log) -> Floats:
    """Each window's value of a column, summarised from its notes as the column's role demands."""
    role = role_of(stored)
    how = {"silver": log.silver, "held": log.reward, "truth": log.reward, "cost": "sum", "truth_state": "last"}
    summary = windows.summary(notes, how.get(role, "mean" if role == "silver_variance" else "first"))
    if role in ("held", "truth") and log.reward != "last":  # some labelled notes do not settle the window
        return np.where(windows.summary(np.isnan(notes).astype(float), "max") == 0, summary, np.nan)
    if role == "held":
        return np.where(windows.contacts > 0, notes[windows.notes[windows.contacts.cumsum() - 1]], np.nan)
    return summary


def _openings(joined: Joined, windows: Windows, calendar: Calendar, moments: np.ndarray, log: Log) -> Floats:
    """The last second at which a dated row counts as known before each window.

    That is before the window's first day. A unit's first window also gets its day of entry, up to its first note.
    """
    seconds = seconds_of(moments)
    first_note = pd.Series(as_records(seconds)).groupby(calendar.unit).min().to_numpy()
    if calendar.entry is not None:
        entry = calendar.entry * DAY
        opening = entry[windows.unit] + windows.stage * calendar.window_days * DAY
    else:
        first_month = np.datetime64(int(np.nanmin(seconds // DAY - calendar.day)), "D").astype("M8[M]")
        opening = seconds_of(first_month + (windows.stage * MONTHS[log.period or "month"]).astype("m8[M]"))
        entered = seconds_of(read_dates(joined.column(log.entry))) if log.entry else seconds
        entry = pd.Series(entered // DAY * DAY).groupby(calendar.unit).min().to_numpy()
    at_entry = np.fmin(entry + LATE_IN_THE_DAY, first_note)
    return np.fmax(opening - 1, at_entry[windows.unit])


def _known_before(
    values: Values, windows: Windows, calendar: Calendar, unit: Ints, order: Ints, intake: bool
) -> tuple[Values, str]:
    """A state column as it stood before each window opened, and a caution if that leaves first windows without it.

    The first note's value also stands for the time before it, if the column is an intake fact or never changes.
    """
    codes = pd.factorize(values)[0]
    first = order[np.flatnonzero(np.diff(unit[order], prepend=-1))]
    given = order[codes[order] >= 0]
    same_unit = np.diff(unit[given], prepend=-1) == 0
    changes = (same_unit & (np.diff(codes[given], prepend=-1) != 0)).any()
    fixed = intake or (not changes and (codes[first] >= 0).sum() >= _FILLED_AT_FIRST * (~same_unit).sum())
    span = calendar.window.max() + windows.stage.max() + 3
    known_from = unit[given] * span + np.maximum(calendar.window[given] + 1, 0)
    latest = np.append(given, -1)[np.searchsorted(known_from, windows.unit * span + windows.stage, side="right") - 1]
    source = np.where((latest >= 0) & (unit[latest] == windows.unit), latest, first[windows.unit] if fixed else -1)
    caution = (
        'Column "{}" changes from note to note, so each window uses its last value from before that window, and a '
        "first window may have none. If the first note's value was known at entry, name it as intake state."
    )
    return pd.api.extensions.take(values, source, allow_fill=True), "" if fixed or (source >= 0).all() else caution


def _add_summaries(values: dict[str, Values], notes: dict[str, Values], windows: Windows, spec: Spec, log: Log) -> None:
    """Add the free reward of empty windows, cost and silver variance."""
    empty = windows.contacts == 0
    for stored in {"held", "truth"} & {"held", *values}:
        values[stored] = np.where(empty, spec.empty_reward, values.get(stored, np.nan))
    for place, outcome in enumerate(spec.outcome):
        values[f"held_outcome_{place}"] = np.where(
            empty, outcome.when_empty, values.get(f"held_outcome_{place}", np.nan)
        )
    if (chance := spec.columns.held_probability) is not None:
        values["held_probability"] = np.where(empty, 1.0, values.get("held_probability", chance))
    if "cost" not in values and log.cost == "notes":
        values["cost"] = windows.contacts.astype(float)
    elif "cost" not in values and log.cost == "length":
        lengths = pd.Series(notes["text"]).str.len().fillna(0).clip(lower=_SHORTEST).to_numpy(float)
        values["cost"] = windows.summary(lengths, "sum") / _CHARACTERS_PER_COST
    silver = [stored for stored in notes if role_of(stored) == "silver"]
    if silver and "silver_variance" not in values:
        variances = {stored: windows.summary(notes[stored], "var") for stored in silver}
        values["silver_variance"] = pd.DataFrame(variances).mean(axis=1).to_numpy()


def _placebo_and_note_age(
    notes: dict[str, Values], windows: Windows, read: Windows, calendar: Calendar, spec: Spec, log: Log
) -> dict[str, Floats]:
    """The columns for checking whether the number of notes moves the outcome: the placebo, and each reading's age."""
    columns = {}
    if (windows.contacts == 0).any():
        columns["note_age"] = np.where(read.contacts > 0, windows.since_contact(), np.nan)
    if columns or log.reward in ("max", "sum") or not spec.columns.action:
        silver = [notes[stored] for stored in notes if role_of(stored) == "silver"]
        columns |= placebo_columns(silver, windows, read, spec, log.reward, calendar)
    return columns


def _add_history(values: dict[str, Values], windows: Windows, spec: Spec) -> list[str]:
    """Add earlier windows as state; return the new columns' names."""
    silver = [stored for stored in values if role_of(stored) == "silver"]
    before = pd.Series(windows.contacts).groupby(windows.unit).cumsum().to_numpy() - windows.contacts
    history = {"previous contacts": windows.previous(windows.contacts, 0.0), "earlier contacts": before.astype(float)}
    history |= {f"previous {n}": windows.previous(values[s]) for n, s in zip(spec.columns.silver, silver, strict=True)}
    values |= {f"state_{i}": summary for i, summary in enumerate(history.values(), len(spec.columns.state))}
    return list(history)


def _cautions(windows: Windows, read: Windows, spec: Spec, log: Log) -> list[Message]:
    """Notes on how windows without contact were treated."""
    cautions = []
    if carried := int((windows.contacts < read.contacts).sum()):
        how_many = counted(carried, "window has", "windows have")
        cautions.append(
            Message.note(
                "windows carried",
                f"{how_many} no contact. The last note before such a window is read for it.",
                windows=carried,
            )
        )
    if empty := int((read.contacts == 0).sum()):
        how_many, reward = counted(empty, "window has", "windows have"), number_text(spec.empty_reward)
        cautions.append(
            Message.note(
                "windows empty",
                f"{how_many} no contact. The reward there is taken as {reward} and needs no label.",
                windows=empty,
            )
        )
    if (
        not log.exit
        and log.leaves == "after-last-note"
        and log.empty_windows != "skip"
        and not (spec.columns.action or spec.describes)
    ):
        cautions.append(
            Message.note(
                "left after last note",
                "Units count as having left after their last note, so a final window without contact is never seen. If "
                "they stayed on the caseload, name a column of exit dates or say that they never leave.",
            )
        )
    return cautions


def _mixed_actions(windows: Windows, action: Column, log: Log) -> list[Message]:
    """A note if some windows record more than one action."""
    kinds = pd.Series(action.text.str.lower().array[windows.notes]).replace("", None).groupby(windows.home).nunique()
    if not (mixed := int((kinds > 1).sum())):
        return []
    which = "highest" if log.action == "max" else log.action
    return [
        Message.note(
            "actions mixed",
            f"{counted(mixed, 'window holds', 'windows hold')} more than one action. Only the {which} counts.",
            windows=mixed,
        )
    ]


def _tie_cautions(windows: Windows, moments: np.ndarray, action: Column | None, log: Log) -> list[Message]:
    """A caution if it matters which of two notes came first, and their dates do not tell."""
    tied = (np.diff(windows.home) == 0) & (np.diff(moments[windows.notes]) == np.timedelta64(0, "s"))
    if "last" not in (log.silver, log.reward):
        tied &= action is not None and log.action != "max" and np.diff(action.distinct[0][windows.notes]) != 0
    caution = Message.note(
        "dates tied",
        f"{tied.sum():,} notes share their date with another of the unit's. Add times to say which came last.",
        notes=tied.sum(),
    )
    return [caution] if tied.any() else []
