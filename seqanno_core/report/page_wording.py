"""The core's sentences as a page words them.

The core speaks of the spec's keys and of commands, as a terminal and Python need. A page has fields and buttons in
their place. Whole phrases are replaced, so that a user's own text in a sentence stays as it is.
"""

import re

from seqanno_core.report.sentences.setup_sentences import IN_THE_OPTIONS
from seqanno_core.spec.loading import WITHOUT_A_FILE

_MORE_COLUMNS = "under “More columns and the order of levels”, with every option shown"
_LIST_ACTIONS = f"List them in “Actions, least to most”, {_MORE_COLUMNS}."
_FEWER_PERIODS = "choose longer periods, or follow fewer"
_WITHOUT_THE_CLUSTER = "Tell whoever runs this dashboard, or untick “Run on the cluster”."

_PHRASES = {
    IN_THE_OPTIONS: "on the Data page, under “Change the policies, coding guide or options”",
    "List them from least to most as actions at the top of the spec.": _LIST_ACTIONS,
    'List them from least to most at the top of the spec: actions = ["least", "more", "most"].': _LIST_ACTIONS,
    'list them in order at the top of the spec: stages = ["first", "second"].': (
        f"list them in “Stages, in order”, {_MORE_COLUMNS}."
    ),
    "is not among the spec's actions": "is not among the listed actions",
    "is not among the spec's stages": "is not among the listed stages",
    "or add it to actions.": "or add it to “Actions, least to most”.",
    "or add it to stages.": "or add it to “Stages, in order”.",
    'put stages_from = "entry" at the top of the spec.': "choose to count from each one's own first stage.",
    "or roll rows up with a [log] or [turns] section.": "or say that each row is a dated note or a message.",
    "Name the stage column in the spec.": "Choose the column that gives each row's stage.",
    "Correct the header, or the name in the spec.": "Correct the header, or choose another column.",
    "or leave propensity out of the spec to have it estimated.": "or choose to have it estimated.",
    "for which the spec has rules under [cells].": "for which codes or values to merge are set.",
    "List fewer values under leave_out.": "Leave fewer values out.",
    "left out as the spec says:": "left out as you chose:",
    "Correct the name, or list its header for each stage under [wide.columns].": (
        "Choose another column, or rename the headers so that each ends in its stage."
    ),
    "is not yet known where the spec uses it as": "is not yet known where it is used as",
    'Take it out, or give it to later stages only under [wide.columns], with "" for the earlier ones.': "Take it out.",
    "Check start, end, entry and exit under [log].": "Check the start, the export's last day, and the entry and exit.",
    "choose longer windows or only the first few (window_days and windows under [log])": _FEWER_PERIODS,
    "set window_days and windows under [log]": _FEWER_PERIODS,
    '(encoding = "cp1251" under [file], or --encoding)': "under “How the file is saved”",
    "confirm the corrections (--confirm-corrections)": "confirm the corrections",
    "Upload it first (seqanno gold)": "Upload it first",
    "Upload the missing labels (seqanno sheet, then seqanno gold), or close the batch unfinished (seqanno close).": (
        "On Annotate, upload the missing labels, or close the batch under “Stop early”."
    ),
    'In seqanno\'s folder, run: pip install ".[embeddings]"': "Ask whoever runs this dashboard to install it.",
    'In the checkout, run: pip install ".[dask]"': "Ask whoever runs this dashboard to install it.",
    "Check the address, or leave it out.": _WITHOUT_THE_CLUSTER,
    "Start some, and try again.": _WITHOUT_THE_CLUSTER,
    "Give the outcome's usual spread, or no": "Give its usual spread among the Data page's options, or no",
    "Someone changed the study's spec": "Someone changed the study",
}

_RULES = {
    'levels go with kind = "scale", and a scale needs them': "list the scale's levels, lowest first",
    "min must be below max": "the lowest value must be below the highest",
    "drop terminal, or the annotated state": "turn off either the final outcome or what labels reveal",
    'signal = "binary" needs a reward of kind "binary"': "judging by the chance of a yes needs a yes-or-no outcome",
    'signal = "disagreement" needs': "judging uncertainty by disagreement needs",
    'signal = "silver_variance" needs a log of notes or a silver_variance column': (
        "judging uncertainty by the spread of silver needs a log of notes, or a column that holds that spread"
    ),
    "a state column; add it to columns.state": "among those known before the action; add it there",
    "text_embeddings adds to text_features": "predicting from meaning adds to predicting from words",
    "text_features needs a text column": "predicting from words needs a text column",
    "a table is either a [log] or [wide] or in [turns]; keep one of these sections": "choose one layout",
    "a range is stretched onto the reward's; give min and max under [reward]": (
        "a range is stretched onto the outcome's; give the outcome's lowest and highest values"
    ),
    "the stages come from the [log] or [wide] section; drop columns.stage and stages": (
        "this layout makes its own stages; choose no stage column, and list no stages"
    ),
    "a log keeps its first windows by windows under [log]; use that": "for dated notes, use “Most windows”",
    "cuts and quantiles make the contact count the action; drop them, or columns.action": (
        "choose either an action column or levels of the contact count"
    ),
    "name themselves; drop actions": "name themselves; clear the list of actions",
    '"length" needs the notes; name columns.text': "a cost by length needs the notes; choose their column",
    'set kind = "number" under [reward]': "have annotators give a number, or take the last note",
    "is not on the reward's scale": "is not on the outcome's scale",
    "give at least one, each under a line [[policy]] with a name and a kind": "give at least one",
    "give start (one date for all) or entry (a column of dates)": "give one start date for all or an entry column",
    "end is before start": "the export's last day is before the start",
    "give cuts or quantiles": "give the counts that start a level or a number of groups",
    "cuts must rise, as in [1, 3, 6]": "the counts that start a level must rise, as in 1, 3, 6",
    "as in [1, 5]": "as in 1 and 5",
}
"""The spec's own rules, for a spec that a form made. Someone who loads a spec's file is told its keys."""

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
    "reward": "The outcome",
    "reward.levels": "Levels, lowest first",
    "reward.spread": "Usual spread",
    "stages": "Stages, in order",
    "wide.stages": "Stages, as the headers end",
}

_KEY = r"[a-z_]+(?: \d+)?(?:\.[^\s.:][^.:]*)*"
_KEY_OF_A_PROBLEM = re.compile(rf"(?:^|(?<=\. ))({_KEY}): ")
_FIXED_KEY = re.compile(rf'^"({_KEY})"(?= cannot be changed)')
_GOLD_IN_A_ROLE = re.compile(r"(Take it out of \w+) in the spec\.")


def for_a_page(sentence: str) -> str:
    """
    >>> for_a_page("The spec: log.window_days: should be greater than 0.")
    'Days in a window: should be greater than 0.'
    """
    if sentence.startswith(prefix := f"{WITHOUT_A_FILE}: "):
        problems = _replaced(sentence.removeprefix(prefix), _RULES)
        problems = _KEY_OF_A_PROBLEM.sub(lambda found: f"{_field(found[1])}: ", problems)
        return problems[:1].upper() + problems[1:]
    sentence = _FIXED_KEY.sub(lambda found: f"“{_field(found[1])}”", sentence)
    return _GOLD_IN_A_ROLE.sub(r"\1.", _replaced(sentence, _PHRASES))


def _replaced(sentence: str, phrases: dict[str, str]) -> str:
    for in_the_core, on_a_page in phrases.items():
        sentence = sentence.replace(in_the_core, on_a_page)
    return sentence


def _field(key: str) -> str:
    """What a form calls a key. One that is not listed is spelled out: policy 2.by is "Policy 2, by"."""
    section, _, inner = key.partition(".")
    if key in _FIELDS or not inner:
        return _FIELDS.get(key) or key.replace("_", " ").capitalize()
    return f"{_field(section)}, {inner if section == 'cells' else inner.replace('_', ' ').replace('.', ', ')}"
