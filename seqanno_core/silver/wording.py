"""What scoring notes with a language model says of itself. No sentence quotes a note, a key or a server's reply."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from seqanno_core.phrases import capitalised, count, listed, number

_EXAMPLE = "such as http://127.0.0.1:11434/v1"
NO_ADDRESS = f"Give the model server's address, {_EXAMPLE}. There is no default."
BAD_ADDRESS = f"A model server's address starts with http:// or https:// and ends in /v1, {_EXAMPLE}. Correct it."
KEY_IN_ADDRESS = "The model server's address may hold no password, key or query. Take that out, and give a key apart."
BAD_KEY = "The model server's key has a character that no key has. Copy it again."
BAD_PROXY = (
    "This computer's proxy or certificate settings cannot be used. Correct them, or use a model on this computer."
)
BAD_MODEL_NAME = "The model's name is empty, too long or not on one line. Give it as the server lists it."
BAD_COLUMN_NAME = "The name for the scores is empty, too long or not on one line. Give a short one."
NO_GUIDE = "Nothing tells the model what to score. Write a coding guide that says what each label means."
NO_NOTES = "There is no text to score. Check that the right column is named as the text."
NO_TEXT_COLUMN = "This study holds no notes to score. Amend it with a table that has them, named as its text."
NO_SCORER = "No model was given. Give at least one."
CHANGED_MEANWHILE = (
    "Someone changed the study's notes or scale meanwhile, so nothing was joined. Score the notes again."
)
ERASED_MEANWHILE = (
    "Someone was erased from the study, so no more notes were sent and nothing was joined. Score the notes again."
)
DELETED_MEANWHILE = "The study was deleted, so no more notes were sent."
ANSWERS_KEPT = "The answers so far are kept, and the next run goes on from them."
SCORE_AGAIN = "Score the notes again to fill these in."
NO_SILVER_YET = (
    "This study has notes but no cheap (silver) labels. A language model can score them, so that fewer expert labels "
    "are needed."
)
ALREADY_JOINED = "The study already has these scores, so nothing was changed."

_REMEDIES = {
    "too long for the model": "Give the model a longer context, or use another model.",
    "the server read only part of it": "Give the model a longer context, or use another model.",
    "the model refused": "Try another model.",
    "the answer was cut off": "Raise the token limit for an answer, or lower the reasoning effort.",
    "the answer could not be read": "Use a server that holds answers to a JSON schema.",
    "the answer was off the scale": "Use a server that holds answers to a JSON schema.",
    "no answer in time": "Allow more time for an answer, or send fewer requests at once.",
    "the server stayed busy": "Try again later, or send fewer requests at once.",
    "the server failed": "Look at the server's own log.",
    "the server could not be reached": "Check that it is running, and the address.",
    "the reply was not from a model server": "Check the address.",
    "the server rejected the request": "Check the model's name, any token limit that you set, and the server's log.",
    "the server does not take that reasoning effort": "Choose another effort, or leave it unset.",
    "the server's certificate is not trusted": (
        "Check the address, and ask whoever runs the server which certificate this computer needs to have installed."
    ),
    "the proxy did not pass the request on": (
        "Check the address and this computer's proxy settings. A server on your own network may need to be listed "
        "among the proxy's exceptions (NO_PROXY)."
    ),
    "the server pointed to another address": "Notes never follow a redirect; give the final address.",
    "the server refused access": "Check the key.",
    "the server knows no such model or address": "Check the model's name and the address.",
    "the server's quota is used up": "Raise the quota, or use another server.",
}

_CONCESSIONS = {
    "room to reason": "The model reasons before it answers, so it may write up to {tokens:,} tokens for each note.",
    "renamed limit": "The server takes the token limit under its newer name, which changes no score.",
    "no seed": "The server takes no seed, so that was left out, and a second run may give slightly different scores.",
    "low effort": "The server would not turn reasoning off, so a low effort was asked for.",
    "no effort": "The server takes no reasoning effort, so that was left to the model.",
    "no limit": "The server would not allow {tokens:,} tokens for the model's reasoning, so its own limit holds.",
    "no temperature": "The server would not set the temperature to 0, so a second run may give different scores.",
    "no system role": "The model takes no system message, so the instructions went at the start of the first message.",
    "few probabilities": "The server gives log-probabilities for only 5 tokens, so less likely labels are left out.",
    "no probabilities": (
        "The server refused log-probabilities, so they were turned off: each score is the model's plain answer, "
        "with no measure of its doubt."
    ),
    "no schema": "The server takes no JSON schema, so that was turned off. An answer off the scale is left blank.",
    "no format": "The server cannot hold answers to JSON, so that was turned off. An unreadable one is left blank.",
}


def concession(name: str, reasoning_tokens: int) -> str:
    return _CONCESSIONS[name].format(tokens=reasoning_tokens)


def leaves_for_host(host: str, proxy: str | None, *, encrypted: bool) -> str:
    through = f", through the proxy {proxy}" if proxy else ""
    return f"The notes will leave this computer for {host}{through}{'' if encrypted else ', unencrypted'}."


def leaves_for_cloud(model: str) -> str:
    return f"The notes will leave this computer: “{model}” is called through a local port, but runs in the cloud."


def needs_consent(departure: str) -> str:
    return f"{departure} Nothing was sent. If they may go there, say so with --allow-remote (allow_remote in Python)."


def bad_parallel(given: object, most: int) -> str:
    return f"The number of requests at once is {given}. Give a whole number from 1 to {most}."


def bad_timeout(given: float) -> str:
    return f"The time allowed for an answer is {given:g}. Give a number of seconds above 0."


def bad_token_limit(given: object) -> str:
    return f"The token limit for an answer is {given!r}. Give a whole number above 0, or leave it unset."


def bad_effort(efforts: Sequence[str]) -> str:
    return f"That is no reasoning effort. Give one of {', '.join(efforts)}, or leave it unset."


def servers_misconfigured(number: int) -> str:
    return (
        f"Model server {number} is not set up correctly. Ask whoever runs this dashboard to see "
        "docs/operators/other-servers.md."
    )


def not_our_answers(path: Path) -> str:
    return f"{path} is where the model's answers would be kept, but it holds something else. Move it away."


def would_overwrite(path: Path) -> str:
    return f"{path} exists, and is not an unchanged result of an earlier run. Choose another name, or remove it."


def column_taken(place: str, column: str) -> str:
    return f'{place} already has a column "{column}", which was not scored here. Give the scores another name.'


def column_twice(column: str) -> str:
    return f'Two sets of scores would both be called "{column}". Give each a name of its own.'


def cannot_encode(encoding: str) -> str:
    return f"The copy has a character that {encoding} lacks. Save the table as UTF-8, and choose no encoding."


def other_tabs(file: str) -> str:
    return f"Only the table with the notes was copied. Give {file} as the baseline if the study needs its other tables."


def _duration(seconds: float) -> str:
    """A length of time in round words.

    >>> [_duration(seconds) for seconds in (20, 600, 9000)]
    ['under a minute', 'about 10 minutes', 'about 2.5 hours']
    """
    if seconds < 60:
        return "under a minute"
    if seconds < 5400:
        return f"about {count(seconds / 60, 'minute')}"
    return f"about {seconds / 3600:,.{int(seconds < 36_000)}f} hours"


def progress(done: int, total: int, seconds_left: float | None) -> str:
    left = "" if seconds_left is None else f", {_duration(seconds_left)} to go"
    return f"Asked about {done:,} of {count(total, 'different note')}{left}"


def failure(problem: str) -> str:
    return f"{capitalised(problem)}. {_REMEDIES.get(problem, '')}".strip()


def _reasons(problems: Mapping[str, int]) -> str:
    """Each reason with its count, and the remedy for the commonest that has one."""
    ranked = sorted(problems, key=lambda problem: -problems[problem])
    remedy = next((f" {_REMEDIES[problem]}" for problem in ranked if problem in _REMEDIES), "")
    return "; ".join(f"{problem} ({problems[problem]:,})" for problem in ranked) + f".{remedy}"


def nothing_scored(model: str, problems: Mapping[str, int]) -> str:
    return f"No note could be scored by “{model}”: {_reasons(problems)}"


def ended_early(problem: str) -> str:
    return f"The run ended early. {failure(problem)} {ANSWERS_KEPT}"


def tried(model: str, notes: int, problems: Mapping[str, int], remaining: int, seconds: float) -> str:
    blanks = f" Left blank: {_reasons(problems)}" if problems else ""
    rest = f"The {count(remaining, 'different note')} still to ask about would take {_duration(seconds)}."
    answered = f"“{model}” scored {notes - sum(problems.values())} of {count(notes, 'note')} in the trial."
    return f"{answered}{blanks} {rest if remaining else 'Every note has its answer already.'}"


def scored(model: str, column: str, notes: int, problems: Mapping[str, int]) -> str:
    blanks = count(sum(problems.values()), "blank")
    return f"“{model}” scored {count(notes, 'note')} as “{column}”, with {blanks}" + (
        f": {_reasons(problems)}" if problems else "."
    )


def left_blank(column: str, problems: Mapping[str, int]) -> str:
    return f"That run left {count(sum(problems.values()), 'note')} blank in “{column}”: {_reasons(problems)}"


def origin(column: str, model: str, fingerprint: str, first_date: str, last_date: str, left: bool | None) -> str:
    when = f"on {first_date}" if first_date == last_date else f"from {first_date} to {last_date}"
    where = {True: " The notes left the computer, with consent.", False: " The server was on the same computer."}
    made = f"“{column}” is model-labelled: scored by “{model}” {when}, with prompt {fingerprint}."
    return made + ("" if left is None else where[left])


def effort_set(effort: str | None) -> str:
    return f" Its reasoning effort was set to “{effort}”." if effort else ""


def unscored(columns: Sequence[str], records: int) -> str:
    return (
        f"The table has no {_quoted(columns)}, so the study's own scores were kept "
        f"wherever the text is the same. New or changed, and without a score: {count(records, 'record')}."
    )


def one_answer(label: str, score: float, variance: float, problem: object) -> tuple[str, str]:
    """A heading, and what there is to add to it."""
    if isinstance(problem, str):
        return "Blank", failure(problem)
    doubt = "" if math.isnan(variance) else f"Expected score {score:z.2f}, give or take {math.sqrt(variance):.2f}."
    return f"Label {label}", doubt


def opening(note: str, most: int = 400) -> str:
    """The start of a long note."""
    return note if len(note) <= most else f"{note[:most]}…"


def standing(columns: Sequence[str], covered: int, records: int) -> str:
    """How many of the records that an expert could be asked about have a silver label, and what would add to it."""
    has = f"Cheap (silver) labels cover {covered:,} of {count(records, 'record')}, in {_quoted(columns)}."
    if len(columns) > 1:
        return f"{has} Their disagreement shows where they are in doubt."
    return f"{has} A second model or prompt would show where they are in doubt."


def _quoted(columns: Sequence[str]) -> str:
    return listed([f"“{column}”" for column in columns])


# Silver that came after labels.

WHY_LATE_SILVER_WAITS = "Silver that may have seen the labels would bias the result."
LATE_SILVER_IN_USE = "Keep using it for later records, where it helps."
NEW_PROMPT_WAITS = (
    "A prompt that is newer than the labels counts only for later records, such as the next export's, so that it "
    "cannot bias the result."
)
TO_USE_LATE_SILVER = (
    "To benefit from it, bring in the next period's records with it before they are drawn. Scores that seqanno makes "
    "with a prompt from before the labels count for every record."
)


def came_late(column: str, batches: int, records: int, others: int, *, has_earlier: bool) -> str:
    """`batches` is 0 where the labels are those of an earlier sample. `others` are the records that it counts for."""
    labels = {0: "the earlier sample", 1: "batch 1"}.get(batches, f"batches 1 to {batches}")
    drawn_from = f"the {count(records, 'record')} that those were drawn from"
    kept = f"so {drawn_from} keep their earlier silver" if has_earlier else f"so it does not count for {drawn_from}"
    rest = f" It counts in full for {count(others, 'later record')}." if others else ""
    return f"“{column}” {'changed' if has_earlier else 'arrived'} after labels of {labels} came back, {kept}.{rest}"


# Improving the judge.

EXAMPLES_NEED_A_STUDY = "Examples are a study's labelled records, so they cannot be used on a table. Score the study."
NO_LABELS_TO_TRY_ON = "No expert label is back yet, so there is nothing to try a version on. Try it on ten notes."
EXAMPLES_GO_TOO = "So will the examples, with their expert labels."
QUOTES_A_NOTE = (
    "The prompt quotes a note, so its words are kept out of the history and the report, and you need your own copy. "
    "To show the model a note, choose it as an example."
)
_AGAINST = {
    "better": "That is clearly better than",
    "worse": "That is clearly worse than",
    "unclear": "That is not clearly different from",
}


def not_an_example(item: str) -> str:
    return (
        f'"{item}" cannot be an example: it is not a labelled record of the development part. It may have been erased, '
        "or its label undone. Choose another from the disagreements."
    )


def several_notes(item: str) -> str:
    return f'"{item}" cannot be an example, because its label is for several notes. Choose a record with one note.'


def shown_examples(examples: int) -> str:
    return f" The model was shown {count(examples, 'labelled note')}, which are not repeated here." * bool(examples)


def version(place: int, model: str, effort: str | None, examples: int) -> str:
    at_effort = f" at effort “{effort}”" if effort else ""
    return f"Version {place}: “{model}”{at_effort}" + f" with {count(examples, 'example')}" * bool(examples)


def version_worth(labels: int, hours: Sequence[float], present_hours: float | None, against: str) -> str:
    """`hours` are its worth, with the two ends of its interval."""
    worth, low, high = (number(max(each, 0.0)) for each in hours)
    said = f"On the {count(labels, 'label')} kept back, it is worth about {worth} expert hours ({low} to {high})."
    if present_hours is None:
        return said
    return f"{said} {_AGAINST[against]} the study's present silver, which is worth {number(max(present_hours, 0.0))}."


def too_few_kept_back(labels: int, fewest: int) -> str:
    return f"Its worth is measured once {fewest} labels are kept back from the development part. There are {labels}."


def disagreeing(name: str, differing: int, records: int) -> str:
    if not records:
        return "No record of the development part has both an expert's label and a score yet."
    return f"{name} differs from the expert on {differing:,} of {count(records, 'record')} in the development part."
