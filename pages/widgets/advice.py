"""A message as a page words it.

The core's messages speak of the spec's keys and of commands, as a terminal and Python need. A page has fields and
buttons in their place, so such a message has its wording for pages here, under its code. A name in braces stands for
one of the message's fields.
"""

from dataclasses import replace

from seqanno_core import phrases
from seqanno_core.messages import Message
from seqanno_core.spec.loading import list_problems

_MORE_COLUMNS = "under “More columns and the order of levels”, with every option shown"
_FEWER_PERIODS = "choose longer periods, or follow fewer"
_WITHOUT_THE_CLUSTER = "Tell whoever runs this dashboard, or untick “Run on the cluster”."
_WHERE_THE_OPTIONS_ARE = "The options are at the foot of the Data page."
_ADVISE_AN_OPTION = {"hindsight", "leaving adds nothing"}

ADVICE = {
    "action order unclear": f"List them in “Actions, least to most”, {_MORE_COLUMNS}.",
    "all left out": "Leave fewer values out.",
    "column missing": "Correct the header, or choose another column.",
    "earlier rows missing": "To keep those, add its rows to the earlier ones.",
    "first stage missing": (
        "Add the missing row. If units enter at different times, choose to count from each one's own first stage."
    ),
    "gold in a role": "Take it out of {role}.",
    "holds unsaved labels": "Upload it first, or choose another name.",
    "items outstanding": "On “Send and collect”, upload the missing labels, or close the batch under “Stop early”.",
    "level not listed": "Correct it, or add it to “{key_called}”.",
    "no note in a window": "Check the start, the export's last day, and the entry and exit.",
    "no periods": "Amend it, and say that it goes on every period.",
    "no prices": "Enter the prices on Results.",
    "no stage column": "Choose the column that gives each row's stage.",
    "not a propensity": "Give the probability of the action that was taken, or choose to have it estimated.",
    "not installed": "Ask whoever runs this dashboard to install it.",
    "not yet known": "Take it out.",
    "note past last stage": f"Check the unit's dates, or {_FEWER_PERIODS}.",
    "scheduler idle": _WITHOUT_THE_CLUSTER,
    "scheduler silent": _WITHOUT_THE_CLUSTER,
    "scores in words": "Give each word its number, here or in the file.",
    "spread unknown": "Give its usual spread among the Data page's options, or no margin to stop at.",
    "stage order unclear": f"Number them, or list them in “Stages, in order”, {_MORE_COLUMNS}.",
    "stage twice": (
        "If both rows are real, choose a period that tells them apart, or say that each row is a dated note or a "
        "message. If one is a slip, correct it."
    ),
    "too many pooled stages": f"Use fewer, longer stages: for dated notes, {_FEWER_PERIODS}.",
    "too many stages": (
        f"Use fewer, longer stages: for dated notes, {_FEWER_PERIODS}. Or ask what a change at one stage does, which "
        "allows 500."
    ),
    "wide column missing": "Choose another column, or rename the headers so that each ends in its stage.",
    "would correct": "If that is meant, confirm the corrections; else clear those cells.",
    "wrong encoding": 'Save it as "CSV UTF-8", or choose its encoding under “How the file is saved”.',
}

CAUSES = {
    "changed meanwhile": "Someone changed the study a moment ago.",
    "fixed key": "“{key_called}” cannot be changed{why}.",
    "level not listed": "{subject} is not among the listed {key} ({levels}).",
    "not yet known": "{place} is not yet known where it is used as {role}.",
    "rules without column": '{file} has no column "{column}", for which codes or values to merge are set.{hint}',
    # The spec's own rules
    "bands named": "bands of the contact count name themselves; clear the list of actions",
    "binary signal": "judging by the chance of a yes needs a yes-or-no outcome",
    "bounds crossed": "the lowest value must be below the highest",
    "cuts and quantiles": "give the counts that start a level or a number of groups, not both",
    "cuts not rising": "the counts that start a level must rise, as in 1, 3, 6",
    "days and period": "choose windows of so many days or calendar periods, not both",
    "disagreement signal": "judging uncertainty by disagreement needs two or more silver columns",
    "embeddings alone": "predicting from meaning adds to predicting from words; turn that on too",
    "end before start": "the export's last day is before the start; swap them",
    "final outcome revealed": (
        "a terminal outcome has no later state to reveal: turn off either the final outcome or what labels reveal"
    ),
    "levels and kind": "list the scale's levels, lowest first",
    "no action or policy": "give at least one; or name no action, to ask only how many",
    "no bounds": "a range is stretched onto the outcome's; give the outcome's lowest and highest values",
    "no policy": "give at least one",
    "no text": "predicting from words needs a text column",
    "no text to measure": "a cost by length needs the notes; choose their column",
    "no window length": "say how many days make a window, or choose calendar periods",
    "not a state column": "names a column that is not among those known before the action; add it there",
    "off the scale": "is not on the outcome's scale; give one of its values",
    "off this scale": "what an empty period scores is not on this outcome's scale; give one of its values",
    "periods and stages": "dated notes need both months, quarters or years, and stages that follow the calendar",
    "periods only": "only calendar periods can be missed, or follow a fiscal year",
    "range incomplete": "range needs the two ends of the column's scale, as in 1 and 5",
    "roll-up off the scale": "a {rollup} falls off the scale; have annotators give a number, or take the last note",
    "stages kept in a log": "for dated notes, use “Most windows”",
    "stages made by layout": "this layout makes its own stages; choose no stage column, and list no stages",
    "start and entry": "give one start date for all or an entry column, not both",
    "two actions": "choose either an action column or levels of the contact count",
    "two layouts": "choose one layout",
    "variance signal": (
        "judging uncertainty by the spread of silver needs a log of notes, or a column that holds that spread"
    ),
}

_FIELDS = {
    "actions": "Actions, least to most",
    "annotation.order": "A later period can be labelled",
    "annotation.state": "Sheet questions",
    "cells": "Codes and values to merge",
    "columns": "Columns",
    "columns.action": "Action taken",
    "columns.stage": "Stage",
    "columns.unit": "Client",
    "confidence": "Confidence level",
    "discount": "Discount a stage",
    "keep_stages": "Periods to follow",
    "known_before": "Known before the action",
    "log": "Periods",
    "log.cost": "A window's cost",
    "log.cuts": "Contact counts that start a level",
    "log.date": "Date of the note",
    "log.empty_reward": "Outcome of a window with nothing to read",
    "log.intake": "State that was known at entry",
    "log.quantiles": "Equal-sized groups of counts",
    "log.reward": "A window's outcome",
    "log.window_days": "Days in a window",
    "log.windows": "Most windows",
    "method.floor": "Lowest chance of a label",
    "method.fold_seed": "Seed of the folds",
    "method.folds": "Folds",
    "method.pilot_probability": "Chance of a label within the pilot",
    "method.propensity_clip": "Lowest propensity",
    "method.protocol": "Weighting of batches",
    "policy": "Policy",
    "population": "Whom the result is about",
    "reward": "The outcome",
    "reward.levels": "Levels, lowest first",
    "reward.spread": "Usual spread",
    "stages": "Stages, in order",
    "stages_from": "Where periods are counted from",
    "wide.stages": "Stages, as the headers end",
}


def for_a_page(message: Message) -> Message:
    """The same message, in words that name no key and no command. A spec from a file is still told its keys."""
    if message.code == "bad spec" and message.fields["file"] is None:
        problems = [(_field(each.fields["key"]), for_a_page(each).cause) for each in message.fields["problems"]]
        return replace(message, cause=phrases.capitalised(list_problems(problems)))
    fields = {"key_called": _field(message.fields.get("key", "")), **message.fields}
    cause = CAUSES[message.code].format_map(fields) if message.code in CAUSES else message.cause
    advice = ADVICE[message.code].format_map(fields) if message.code in ADVICE else message.advice
    if _ADVISE_AN_OPTION & {message.code, *message.fields.get("codes", ())}:  # a further outcome sums up several
        advice = f"{advice} {_WHERE_THE_OPTIONS_ARE}"
    return replace(message, cause=cause, advice=advice)


def _field(key: str) -> str:
    """What a form calls a key. One that is not listed is spelled out: policy 2.by is "Policy 2, by"."""
    section, _, inner = key.partition(".")
    if key in _FIELDS or not inner:
        return _FIELDS.get(key) or key.replace("_", " ").capitalize()
    return f"{_field(section)}, {inner if section == 'cells' else inner.replace('_', ' ').replace('.', ', ')}"
