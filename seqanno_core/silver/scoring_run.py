"""A trial on a few notes, and a run over all of them that asks about each different note once.

Several threads ask at once, and the run ends early when the failures are the server's rather than the notes'.
"""

import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Progress
from seqanno_core.silver import wording as say
from seqanno_core.silver.answer import Answer, AnswerLog, Permit, Problem, question_key
from seqanno_core.silver.model_client import ModelClient
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.score_origin import ScoreOrigin
from seqanno_core.silver.scorer import Scorer
from seqanno_core.silver.wire import Wire

_TRIAL_NOTES = 10
_COLUMNS = {"label": "str", "score": float, "variance": float, "problem": "str", "date": "str"}

CANARY = "This is a test of the connection. It is not a record."
"""Sent after several failures in a row, to tell a failing server from notes that it cannot score."""
_FAILURES_IN_A_ROW = 3
_TICK_SECONDS = 0.2
_GRACE_SECONDS = 10.0
"""How long a stopped run waits for the answers that are under way, so that they need not be asked for again."""


@dataclass(frozen=True)
class Trial:
    """A model's answers on a few notes, and how long the rest would take."""

    model: str
    """The model's name."""
    prompt: str
    """What the model was told."""
    answers: pd.DataFrame = field(repr=False)
    """note, label, score, variance and problem."""
    remaining: int
    """The different notes that are still to be asked about."""
    projected_seconds: float
    """How long those would take."""

    @property
    def summary(self) -> str:
        """The trial in words."""
        problems = Counter(self.answers["problem"].dropna())
        return say.tried(self.model, len(self.answers), problems, self.remaining, self.projected_seconds)


@dataclass(frozen=True)
class Scored:
    """One silver column that a model has filled."""

    origin: ScoreOrigin
    """The model, prompt and dates behind it."""
    answers: pd.DataFrame = field(repr=False)
    """For each note, in order: label, score, variance, problem and date."""
    asked: int
    """The different notes that this run asked about. The others had been answered before."""
    ended_early: str = ""
    """Why the rest were not asked about; empty if all were."""
    entry: int | None = None
    """The history entry by which it joined a study; None for a table, and when nothing was different."""
    late: Message | None = None
    """Which of a study's records it does not count for, if its prompt is newer than their labels."""

    @property
    def column(self) -> str:
        """The silver column's name."""
        return self.origin.column

    @property
    def scored(self) -> int:
        """The number of notes with a score."""
        return int(self.answers["score"].notna().sum())

    @property
    def blanks(self) -> int:
        """The number of notes without one."""
        return len(self.answers) - self.scored

    @property
    def problems(self) -> dict[str, int]:
        """The blanks, counted by reason."""
        return dict(Counter(self.answers["problem"].dropna()).most_common())

    @property
    def summary(self) -> str:
        """The run in words."""
        ending = f"{self.late.cause} {self.late.advice}" if self.late else self.ended_early
        scored = say.scored(self.origin.model, self.column, self.scored, self.problems)
        return " ".join(filter(None, [scored, ending, say.QUOTES_A_NOTE * (self.origin.prompt is None)]))


def try_notes(notes: pd.Series, scorer: Scorer, prompt: Prompt, log: AnswerLog, progress: Progress | None) -> Trial:
    """Score a few notes: the same each time, spread over the table, and asked afresh so that they can be timed."""
    distinct = _distinct(notes)
    picked = [
        distinct[place] for place in np.unique(np.linspace(0, len(distinct) - 1, _TRIAL_NOTES).round().astype(int))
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
    """Score every note that the log has no answer for. Refuses if not one could be scored.

    `notes` is missing where there is no text.
    """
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
    return answers, _ask_all([note for note in notes if note not in known], scorer, prompt, keep, tick, log.permit)


def _table(notes: pd.Series, answers: dict[str, Answer]) -> pd.DataFrame:
    codes, distinct = pd.factorize(notes)
    found = [answers.get(note, Answer(problem=Problem.NOT_ASKED)) for note in distinct]
    found.append(Answer(problem=Problem.NO_TEXT))  # which the code −1 of a missing note picks
    rows = [(a.label, a.score, a.variance, a.problem and a.problem.value, a.date or None) for a in found]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS).take(codes).reset_index(drop=True)


def _ask_all(
    notes: Sequence[str],
    scorer: Scorer,
    prompt: Prompt,
    keep: Callable[[str, Answer], None],
    tick: Callable[[], None],
    permit: Permit = nullcontext,
) -> Problem | None:
    """Hand each answer to `keep` as it comes; returns why the run ended early, if it did.

    `tick` is called in this thread a few times a second, and stops the run by raising. So does `permit`, which is
    entered before each request.
    """
    if not notes:
        return None
    stop = threading.Event()
    with Wire(scorer.destination, scorer.key, scorer.timeout) as wire:
        workers = _Workers(ModelClient(wire, scorer.model, prompt, stop, permit), deque(notes), keep, stop)
        # Daemons, not a pool, which the interpreter would wait for however long the server takes. They are awaited by
        # events, since a thread whose `join` is interrupted by Ctrl-C passes for ended from then on.
        ended = [threading.Event() for _ in range(min(scorer.parallel, len(notes)))]
        try:
            for end in ended:
                threading.Thread(target=workers.work, args=(end,), daemon=True).start()
            for end in ended:
                while not end.is_set():
                    tick()
                    end.wait(_TICK_SECONDS)
        finally:
            stop.set()
            deadline = time.monotonic() + _GRACE_SECONDS
            for end in ended:
                end.wait(max(deadline - time.monotonic(), 0))
    if workers.crash:
        raise workers.crash
    return workers.halt


class _Workers:
    """What the threads of one run share: the notes still to ask about, and the count of failures in a row."""

    def __init__(
        self, client: ModelClient, waiting: deque[str], keep: Callable[[str, Answer], None], stop: threading.Event
    ) -> None:
        self._client, self._waiting, self._keep, self._stop = client, waiting, keep, stop
        self._failures = 0
        self._judging = threading.Lock()
        self.halt: Problem | None = None
        self.crash: Exception | None = None

    def work(self, ended: threading.Event) -> None:
        try:
            while (note := self._next()) is not None:
                answer = self._client.ask(note)
                self._keep(note, answer)
                self._judge(answer)
        except Exception as error:  # such as a full disk
            self.crash = error
            self._stop.set()
        finally:
            ended.set()

    def _next(self) -> str | None:
        with self._judging:
            return self._waiting.popleft() if self._waiting and not self._stop.is_set() else None

    def _judge(self, answer: Answer) -> None:
        """After several failures a made-up record is tried, so that no notes can end the run for the others."""
        with self._judging:
            self._failures = 0 if answer.server_worked else self._failures + 1
            if self._failures < _FAILURES_IN_A_ROW or self._stop.is_set() or not self._waiting:
                return
            self._failures, canary = 0, self._client.ask(CANARY)
            if not canary.server_worked:
                self.halt = canary.problem
                self._stop.set()
