"""A trial on a few notes, and a run over all of them that asks about each different note once."""

import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.trajectories import Progress
from seqanno_core.report.sentences import scoring_sentences as say
from seqanno_core.silver.answer import Answer, Problem
from seqanno_core.silver.answer_log import AnswerLog, question_key
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.score_origin import ScoreOrigin
from seqanno_core.silver.scorer import Scorer
from seqanno_core.silver.side_by_side import ask_all

TRIAL_NOTES = 10
_COLUMNS = {"label": "str", "score": float, "variance": float, "problem": "str", "date": "str"}


@dataclass(frozen=True)
class Trial:
    """A model's answers on a few notes, and how long the rest would take."""

    model: str
    prompt: str
    answers: pd.DataFrame = field(repr=False)
    """note, label, score, variance and problem."""
    remaining: int
    """The different notes that are still to be asked about."""
    projected_seconds: float

    @property
    def summary(self) -> str:
        problems = Counter(self.answers["problem"].dropna())
        return say.tried(self.model, len(self.answers), problems, self.remaining, self.projected_seconds)


@dataclass(frozen=True)
class Scored:
    """One silver column that a model has filled."""

    origin: ScoreOrigin
    answers: pd.DataFrame = field(repr=False)
    """For each note, in order: label, score, variance, problem and date."""
    asked: int
    """The different notes that this run asked about. The others had been answered before."""
    ended_early: str = ""
    """Why the rest were not asked about; empty if all were."""
    entry: int | None = None
    """The history entry by which it joined a study; None for a table, and when nothing was different."""

    @property
    def column(self) -> str:
        return self.origin.column

    @property
    def scored(self) -> int:
        return int(self.answers["score"].notna().sum())

    @property
    def blanks(self) -> int:
        return len(self.answers) - self.scored

    @property
    def problems(self) -> dict[str, int]:
        """The blanks, counted by reason."""
        return dict(Counter(self.answers["problem"].dropna()).most_common())

    @property
    def summary(self) -> str:
        return f"{say.scored(self.origin.model, self.column, self.scored, self.problems)} {self.ended_early}".strip()


def try_notes(notes: pd.Series, scorer: Scorer, prompt: Prompt, log: AnswerLog, progress: Progress | None) -> Trial:
    """The same notes each time, spread over the table, and asked afresh so that they can be timed."""
    distinct = _distinct(notes)
    picked = [
        distinct[place] for place in np.unique(np.linspace(0, len(distinct) - 1, TRIAL_NOTES).round().astype(int))
    ]
    started = time.monotonic()
    answers, _ = _ask(picked, {}, scorer, prompt, log, progress, keep_blanks=False)
    seconds_each = (time.monotonic() - started) / len(picked)
    table = _table(pd.Series(picked), answers).drop(columns="date")
    if not any(answer.server_worked for answer in answers.values()):
        raise SeqannoError(say.nothing_scored(scorer.model, Counter(table["problem"])))
    table.insert(0, "note", picked)
    remaining = len(distinct) - len(_known(distinct, scorer, prompt, log))
    return Trial(scorer.model, prompt.instructions, table, remaining, remaining * seconds_each)


def score_notes(
    notes: pd.Series, scorer: Scorer, prompt: Prompt, column: str, log: AnswerLog, progress: Progress | None
) -> Scored:
    """`notes` is missing where there is no text. Refuses if not one could be scored."""
    distinct = _distinct(notes)
    known = _known(distinct, scorer, prompt, log)
    answers, halt = _ask(distinct, known, scorer, prompt, log, progress, keep_blanks=True)
    log.end_run()
    table = _table(notes, answers)
    dates = table["date"][table["score"].notna()]
    if dates.empty:
        raise SeqannoError(say.nothing_scored(scorer.model, Counter(table["problem"])))
    origin = ScoreOrigin(
        column, scorer.model, prompt.fingerprint, dates.min(), dates.max(), prompt.instructions, scorer.leaves
    )
    return Scored(origin, table, len(answers) - len(known), say.ended_early(halt) if halt else "")


def _distinct(notes: pd.Series) -> list[str]:
    if not (distinct := notes.dropna().unique().tolist()):
        raise SeqannoError(say.NO_NOTES)
    return distinct


def _known(notes: list[str], scorer: Scorer, prompt: Prompt, log: AnswerLog) -> dict[str, Answer]:
    found = ((note, log.answers.get(question_key(scorer.model, prompt, note))) for note in notes)
    return {note: answer for note, answer in found if answer}


def _ask(
    notes: list[str],
    known: dict[str, Answer],
    scorer: Scorer,
    prompt: Prompt,
    log: AnswerLog,
    progress: Progress | None,
    *,
    keep_blanks: bool,
) -> tuple[dict[str, Answer], Problem | None]:
    answers, started = dict(known), time.monotonic()

    def keep(note: str, answer: Answer) -> None:
        if not answer.problem or (keep_blanks and answer.server_worked):
            log.add(question_key(scorer.model, prompt, note), answer)
        if answer.problem != Problem.NOT_ASKED:
            answers[note] = answer

    def tick() -> None:
        done, fresh = len(answers), len(answers) - len(known)
        seconds_left = (time.monotonic() - started) / fresh * (len(notes) - done) if fresh else None
        if progress:
            progress(done / len(notes), say.progress(done, len(notes), seconds_left))

    log.open()
    return answers, ask_all([note for note in notes if note not in known], scorer, prompt, keep, tick, log.permit)


def _table(notes: pd.Series, answers: dict[str, Answer]) -> pd.DataFrame:
    codes, distinct = pd.factorize(notes)
    found = [answers.get(note, Answer(problem=Problem.NOT_ASKED)) for note in distinct]
    found.append(Answer(problem=Problem.NO_TEXT))  # which the code −1 of a missing note picks
    rows = [(a.label, a.score, a.variance, a.problem and a.problem.value, a.date or None) for a in found]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS).take(codes).reset_index(drop=True)
