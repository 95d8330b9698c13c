"""The checks for a set-up that misleads: looking, leaving, hindsight, and staff who know the true outcome."""

import json
from collections.abc import Sequence

import numpy as np

from seqanno_core import phrases
from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.method.diagnostics.artefacts import FEW_EMPTY, Looks, Staying, Timing
from seqanno_core.method.diagnostics.feedback import BEYOND_CHANCE, Feedback
from seqanno_core.method.diagnostics.grades import Status
from seqanno_core.method.diagnostics.hindsight import Sign, Suspect
from seqanno_core.report.sentences.check import Check
from seqanno_core.spec import Spec
from seqanno_core.vocabulary import PLAIN, Vocabulary

IN_THE_OPTIONS = "a change of the study's options"
_ROLLUPS = {"max": "is the highest of its notes", "sum": "is the total of its notes"}
_SIGNS: dict[Sign, str] = {
    "like silver": "nearly reproduces the silver label of its own {words.stage}",
    "like gold": "nearly reproduces the expert label of its own {words.stage}",
    "rivals silver": "predicts the expert label at least about as well as silver does",
    "sums up": "never changes within {words.a_unit}, and behaves like a total over its {words.stages}",
    "late": "never changes within {words.a_unit}, and says far more about the last {words.stage} than about the first",
    "stay": "never changes within {words.a_unit}, and gives away how long the {words.unit} stayed",
    "same throughout": "is the same at all of {words.a_unit}'s {words.stages}, like a score of the whole case file, "
    "so it was kept out of the history",
    "foresees": "knows more about a later {words.stage}'s outcome than a reading of its own {words.stage} could",
}


def looks_check(looks: Looks | None, spec: Spec, words: Vocabulary) -> Check:
    name = "Placebo: more looks"
    if looks is None or spec.log is None:
        return Check.skipped(name, "No outcome here is seen to move with the number of notes alone.")
    carrying = spec.log.empty_windows == "carry"
    causes, remedies, settings = [], [], []
    window = spec.names.stage or "window"
    a_window = phrases.one(window)
    if looks.rollup in _ROLLUPS:
        causes.append(f"{a_window}'s outcome {_ROLLUPS[looks.rollup]}")
        remedies.append(f"{a_window}'s outcome as the mean or the last of its notes")
        settings.append('reward = "mean" or "last"')
    if looks.empty_share > FEW_EMPTY or (looks.empty_share and not (causes or looks.drifting)):
        which = f"before {words.a_unit}'s first note" if carrying else "without contact"
        causes.append(f"{a_window} {which} counts as {spec.empty_reward:g}")
        if carrying:
            remedies.append(f"each {words.unit}'s first {window} starting at its first note")
            settings.append("no entry or start")
        else:
            remedies.append(f"{a_window} without contact read from the last note before it")
            settings.append('empty_windows = "carry"')
    if looks.drifting and not looks.carried_share:
        causes.append(
            f"the number of {a_window}'s notes affects how late they lie, while {words.units} change with time"
        )
        remedies.append("the kind of service, rather than the number of contacts, as the action")
        settings.append("no cuts or quantiles, with action named under [columns]")
    elif looks.drifting or (looks.carried_share and looks.placebo is None):
        seen = "may" if looks.placebo is None else "are seen to"
        causes.append(
            f"{a_window} without contact is read from an older note, while {words.units} {seen} change with time"
        )
        remedies.append(f"{phrases.plural(window)} long enough that nearly all have a note")
        settings.append("a larger window_days")
    detail = (
        f"Here {' and '.join(causes)}, so more contact can move the outcome even if it helps nobody: it measures what "
        f"was seen, not how {words.units} fared. {_placebo(looks, words)}"
    )
    remedy = f"Set up or amend the study with {', and with '.join(remedies)}."
    return Check.of(name, looks.status, detail, remedy, setting=f"under [log], {', and '.join(settings)}")


def _placebo(looks: Looks, words: Vocabulary) -> str:
    if looks.placebo is None or looks.finding is None:
        return "How much is unknown, since this study has no silver labels by note to build a placebo from."
    row = int(np.argmax(looks.explains.astype(int) + looks.notable.astype(int)))
    placebo, finding = looks.placebo.iloc[row], looks.finding.iloc[row]
    size, whole = (words.gap(each["estimate"], finding["estimate"]) for each in (placebo, finding))
    return (
        f"A placebo made from each {words.unit}'s own notes, which keeps only that effect, still gives "
        f"“{placebo['policy']}” a difference of {size}{words.gap_unit}, against {whole} in the records."
    )


def staying_check(staying: Staying | Timing | None, words: Vocabulary) -> Check:
    name = "Leaving"
    if staying is None:
        return Check.skipped(name, "Nobody leaves here, or leavers count as lost.")
    if staying.status == "pass":
        return Check(
            name, "pass", f"No policy clearly changes how long {words.units} stay, by enough to move its result."
        )
    row = int(np.argmax(staying.notable))
    stages = staying.stages.iloc[row]
    if isinstance(staying, Timing):
        effect = _taken_on_leaving(staying, row, words)
    else:
        effect = _counted_as_nothing(staying, row, words)
    detail = (
        f"Under “{stages['policy']}” {words.units} would stay {phrases.number(abs(stages['estimate']))} {words.stages} "
        f"{'longer' if stages['estimate'] > 0 else 'less'}, and {effect}"
    )
    remedy = (
        f"If leaving only means that contact was lost, count leavers as lost ({IN_THE_OPTIONS}); the labels stay "
        "valid. If leaving is itself a bad outcome, say so with the result."
    )
    if isinstance(staying, Timing):
        remedy = (
            f"To compare all {words.units} at the last {words.stage}, set up or amend the study with leavers counted "
            "as lost."
        )
    return Check.of(name, staying.status, detail, remedy, setting='leaving = "lost" at the top')


def _counted_as_nothing(staying: Staying, row: int, words: Vocabulary) -> str:
    detail, part = f"{words.stages} after leaving count as 0.", staying.share_of_outcome.iloc[row]
    if staying.finding is not None:
        whole = staying.finding["estimate"].iloc[row]
        how_much = "all" if part * whole > whole**2 else f"about {words.gap(part, whole)}"
        detail += f" That alone makes {how_much} of the difference of {words.gap_in_full(whole)}."
    elif np.isfinite(part):
        detail += f" Going by silver, that alone would make a difference of about {words.gap_in_full(part)}."
    return detail


def _taken_on_leaving(timing: Timing, row: int, words: Vocabulary) -> str:
    detail = "the outcome is taken on leaving, so it includes whatever time alone changes."
    if timing.trend is None:
        return detail
    part = timing.trend * timing.stages["estimate"].iloc[row]
    return f"{detail} Going by silver, that alone would make a difference of about {words.gap_in_full(part)}."


def hindsight_check(suspects: Sequence[Suspect], names: Names, words: Vocabulary = PLAIN) -> Check:
    name = "Hindsight"
    if not suspects:
        return Check(name, "pass", "No column shows a sign of knowing what had not yet happened.")
    state = [names.state[suspect.column] for suspect in suspects if suspect.role == "state"]
    signs = [
        f"{'State' if suspect.role == 'state' else 'Silver'} column “{getattr(names, suspect.role)[suspect.column]}” "
        f"{_SIGNS[suspect.sign].format(words=words)}."
        for suspect in suspects
    ]
    remedies, settings = [], []
    if state:
        remedies.append(
            "If the column was filled in or overwritten afterwards, set up or amend the study without it. If it was "
            f"really known before the action, confirm that ({IN_THE_OPTIONS})."
        )
        confirmed = json.dumps(state, ensure_ascii=False)
        settings.append(f"take it out of state under [columns]; or, to confirm, known_before = {confirmed} at the top")
    if len(state) < len(suspects):
        remedies.append(
            f"Score each {words.stage} from its own notes, or stop allowing for earlier silver ({IN_THE_OPTIONS})."
        )
        settings.append("under [method], silver_in_history = false")
    detail = " ".join([*signs, "If it does know what came after the action, the result is wrong."])
    return Check.of(name, "warn", detail, " ".join(remedies), setting="; ".join(settings))


def feedback_check(feedback: Feedback | None, words: Vocabulary = PLAIN) -> Check:
    name = "Acting on the last outcome"
    if feedback is None:
        return Check.skipped(name, f"This needs labels that are followed by a later {words.stage}.")
    if feedback.unsupported is not None:
        return _overlap_given_outcome(name, feedback.status, feedback.unsupported, words)
    if feedback.status == "pass":
        return Check(name, "pass", "Beyond what is recorded, no expert label clearly predicts what happens next.")
    what = "the next action" if feedback.action > BEYOND_CHANCE else "who leaves"
    detail = (
        f"The expert labels predict {what} beyond all that is recorded, so it seems to depend on the true last "
        "outcome. The models see that only through silver, which biases the result."
    )
    remedy = (
        "Set up or amend the study with the last outcome as part of the state (joint annotation), or add the column "
        "that shows what staff knew."
    )
    setting = 'under [annotation], reward_in_state = true and order = "forward"'
    return Check.of(name, feedback.status, detail, remedy, setting=setting)


def _overlap_given_outcome(name: str, status: Status, unsupported: float, words: Vocabulary) -> Check:
    if status == "pass":
        return Check(name, "pass", "The last outcome is part of the state, and is not seen to settle the next action.")
    detail = (
        f"Poor overlap. The last outcome all but settles the next action: a policy would give "
        f"{phrases.percent(unsupported)} of {words.units} an action that is almost never given after an outcome "
        "like theirs."
    )
    return Check.of(
        name, status, detail, "More labels will not mend this. Evaluate a policy closer to current practice."
    )
