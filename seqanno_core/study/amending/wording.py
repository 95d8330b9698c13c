"""What amendments and erasures say of themselves."""

from collections.abc import Mapping, Sequence
from typing import Any

from seqanno_core.messages import Message, Remedy
from seqanno_core.phrases import count, listed, percent
from seqanno_core.vocabulary import Vocabulary, plain_parts

UNCHANGED = "The study is already that. Nothing was changed."
CHANGED_MEANWHILE = Message.refusal(
    "changed meanwhile",
    "Someone changed the study's spec a moment ago.",
    "Look at it again, then repeat the amendment.",
)
SAME_QUESTIONS = "An amendment cannot change the sheet's extra questions. Put them back, or create a new study."
EARLIER_SAMPLE_FIXED = (
    "Records were drawn on top of the earlier random sample, so that sample, and the records that it came from, must "
    "stay as they were. Put them back, or give no chance for it: its labels then count as held, and a new draw follows."
)
BEYOND_THE_EARLIER_SAMPLE = "Some records had no chance to be in the earlier sample, so a result needs a draw."
LAST_UNIT_ERASED = "That was the study's last unit, so the whole study was deleted."
NOTHING_TO_ADD = "An addition needs a table of the new rows. Give one."
NO_EARLIER_ROWS = (
    "This study does not hold its table's own rows, so none can be added to them: an earlier version of seqanno last "
    "changed it. Give the whole export once. After that, new rows alone will do."
)
EARLIER_ROWS_MISSING = "earlier rows missing"
STAND_IN = "stand-in: every action equally often"


def needs_table(part: str) -> str:
    return (
        f"The study does not hold what this change needs ({plain_parts([part])}): it keeps only the columns that it "
        "uses, as they were read. Give the whole table again."
    )


def earlier_rows_lack(file: str, column: str) -> str:
    return (
        f'{file}, column "{column}": the study\'s earlier rows were imported without this column, so these cannot be '
        "added to them. Give the whole export, with the column filled in for the earlier rows too."
    )


def earlier_rows_missing(file: str, missing: int, records: int) -> Message:
    share = "all" if missing == records else f"{missing:,}"
    return Message(
        EARLIER_ROWS_MISSING,
        f"{file} seems to hold only new rows: it lacks {share} of the study's {count(records, 'record')}.",
        advice="To keep those, amend with it as an addition (--add, or add=True in Python).",
    )


def seems_whole(file: str, absent: int) -> Message:
    cause = f"{file} repeats most of the earlier rows, as a whole export does, but not {absent:,} of them."
    effect = "Those stay, beside any correction of them. If it is the whole export, do not give it as an addition."
    return Message.doubt("whole export added", cause, effect)


def respelled(column: str, name: str, earlier: str, replaced: Mapping[str, str]) -> Message:
    cause = f'Column "{column}": "{name}" is new, and is much like the earlier "{earlier}".'
    remedy = Remedy.for_cells("Count it as the earlier one", column, "replace", dict(replaced))
    return Message.doubt("group respelled", cause, "It would be a group of its own.", remedy, column=column)


def may_correct(file: str, rows: int, when: str) -> Message:
    cause = f"{file} has {count(rows, 'row')} with the same unit and {when} as an earlier row, but other contents."
    remedy = Remedy("They are corrections: replace the earlier rows", ("review",), "added_rows", "replace")
    return Message.doubt("possible corrections", cause, "Both are kept.", remedy)


def new_periods(names: Sequence[str]) -> str:
    return f"It adds {listed(names)}." if names else "It adds no finished period."


def end_moved(earlier: str, present: str) -> str:
    return f"The log now ends on {present}, not {earlier}."


def marked(parts: Sequence[str]) -> str:
    return f"The result will be marked: this changes the question ({plain_parts(parts)}) after a result could be seen."


def choosers_would_judge(rules: Sequence[str], words: Vocabulary) -> str:
    return (
        f"Some {words.units} who helped to choose {listed([f'“{name}”' for name in rules])} are in other clusters now, "
        "and would judge it too. The verdict will warn of that while the policy stays."
    )


def too_few_units(units: int) -> str:
    return f"Only {count(units, 'unit')} would be left, too few to fit models on. Delete the study instead."


def what_changed(file: str | None, parts: Sequence[str], *, added: bool = False) -> str:
    source = f" {'with the new rows of' if added else 'from'} {file}" if file else ""
    return f"Amended the study{source}" + (f", changing {plain_parts(parts)}." if parts else ".")


def outcome(
    words: Vocabulary,
    units: int,
    counts: Mapping[str, Any],
    *,
    equal_costs: bool = True,
    units_new: int = 0,
    units_gone: int = 0,
) -> str:
    """What becomes of the labels, and what must still be drawn. `counts` is empty before any draw."""
    size = f"It has {words.units_counted(units)}" + (f", {units_new:,} of them new." if units_new else ".")
    if units_gone:
        size += f" It loses {words.units_counted(units_gone)}."
    if not counts:
        return f"{size} Nothing was drawn yet, so no label is affected."
    counts = {**counts, "still_held": counts["held"] - counts["newly_held"]}
    fates = {
        "carried": "carried over as drawn",
        "newly_held": "kept as held labels, which stand only for their own records",
        "still_held": "held as before",
        "set_aside": "set aside but kept in the file, since their text, scale or record changed",
    }
    labels = "; ".join(f"{counts[fate]:,} {said}" for fate, said in fates.items() if counts[fate])
    parts = [size, f"Labels: {labels}." if labels else "No label is affected."]
    if counts["outstanding"] or counts["withdrawn"]:
        parts.append(
            f"Of the items that are out, {counts['outstanding']:,} still count and {counts['withdrawn']:,} do not."
        )
    if not counts["new_records"]:
        return " ".join([*parts, "The amendment calls for no further draw."])
    need = f"a budget of {percent(counts['budget'])} in all"
    if equal_costs:
        need = f"about {count(counts['new_labels'], 'label')}, for {need}"
    else:  # the count depends on which records the models favour, and no model is fitted for a preview
        need += ". Records differ in cost, so the plan will say how many labels that buys"
    return " ".join([*parts, f"A further draw must sample from {count(counts['new_records'], 'record')}: {need}."])


def erased(labels: int, left: int) -> str:
    return f"Erased one unit, with its notes and {count(labels, 'label')}. The study has {count(left, 'unit')} left."


def after_erasure(
    *, lost_actions: int, lost_stages: int, lost_policies: Sequence[str], stand_in: bool, too_few: bool, by_period: bool
) -> tuple[str, ...]:
    """What the study lost along with a unit."""
    parts = []
    if lost_actions:
        parts.append(
            f"{count(lost_actions, 'action')} that nobody else had went too. A policy that moves units up or down "
            "now uses only the other actions."
        )
    if lost_stages and by_period:
        parts.append(f"{count(lost_stages, 'period')} in which nobody else had a record went too.")
    elif lost_stages:
        parts.append(f"Nobody else stayed as long, so the study now ends {count(lost_stages, 'stage')} earlier.")
    if lost_policies:
        names = listed([f"“{name}”" for name in lost_policies])
        parts.append(f"Without them the records cannot judge {names}, so that was taken out of the policies.")
    if stand_in:
        parts.append("A stand-in is the only policy now: choose your own before you go on.")
    if too_few:
        parts.append("That is too few units for any result to be trusted: amend the study with more, or delete it.")
    return tuple(parts)


def named_by_others(notes: int) -> str:
    return (
        f"Their identifier is still written in {count(notes, 'record')} of other people, whose notes are left as they "
        "are."
    )


def already_erased(unit: str) -> str:
    return f'The study has no unit "{unit[:80]}", because it was erased earlier.'


def no_such_unit(unit: str) -> str:
    return f'The study has no unit "{unit[:80]}". Write the identifier exactly as a sheet shows it.'


def still_erased(units: int) -> str:
    return f"Left out, as erased earlier: {count(units, 'unit')}."
