"""A trial on a few notes, and a run over all of them that asks about each different note once.

Several threads ask at once, and the run ends early when the failures are the server's rather than the notes'.
"""

import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Progress
from seqanno_core.silver import wording as say
from seqanno_core.silver.answer import Answer, AnswerLog, Problem, question_key, server_key
from seqanno_core.silver.concessions import Concession, Concessions, in_force
from seqanno_core.silver.model_client import ModelClient
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.score_origin import ScoreOrigin
from seqanno_core.silver.scorer import REASONING_TOKENS, Scorer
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
    adjustments: tuple[str, ...] = ()
    """Sentences on what was turned off or changed to suit the server."""

    @property
    def scored(self) -> int:
        """The number of notes with a score. If there is none, a full run would be wasted."""
        return int(self.answers["score"].notna().sum())

    @property
    def summary(self) -> str:
        """The trial in words."""
        problems = Counter(self.answers["problem"].dropna())
        tried = say.tried(self.model, len(self.answers), problems, self.remaining, self.projected_seconds)
        return " ".join([tried if self.scored else say.nothing_scored(self.model, problems), *self.adjustments])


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
    adjustments: tuple[str, ...] = ()
    """Sentences on what this run turned off or changed to suit the server."""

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
        quotes = say.QUOTES_A_NOTE * (self.origin.prompt is None)
        return " ".join(filter(None, [scored, *self.adjustments, ending, quotes]))


@dataclass(frozen=True)
class _Asked:
    """What came of asking about some notes."""

    answers: dict[str, Answer]
    halt: Problem | None
    """Why the rest were not asked about."""
    concessions: Concessions


def try_notes(notes: pd.Series, scorer: Scorer, prompt: Prompt, log: AnswerLog, progress: Progress | None) -> Trial:
    """Score a few notes: the same each time, spread over the table, and asked afresh so that they can be timed.

    The server's concessions are found afresh too, and kept for the run that follows.
    """
    distinct = _distinct(notes)
    picked = [
        distinct[place] for place in np.unique(np.linspace(0, len(distinct) - 1, _TRIAL_NOTES).round().astype(int))
    ]
    started = time.monotonic()
    asked = _ask(picked, {}, scorer, prompt, log, progress, frozenset(), keep_blanks=False)
    answers, seconds_each = asked.answers, (time.monotonic() - started) / len(picked)
    log.note_concessions(server_key(scorer, prompt), asked.concessions)
    table = _table(pd.Series(picked), answers).drop(columns="date")
    if not any(answer.server_worked for answer in answers.values()):
        raise SeqannoError(say.nothing_scored(scorer.model, Counter(table["problem"])))
    table.insert(0, "note", picked)
    remaining = len(distinct) - len(_known(distinct, scorer, prompt, log))
    adjustments = _adjustments(scorer, prompt, asked.concessions)
    return Trial(scorer.model, prompt.instructions, table, remaining, remaining * seconds_each, adjustments)


def score_notes(
    notes: pd.Series, scorer: Scorer, prompt: Prompt, column: str, log: AnswerLog, progress: Progress | None
) -> Scored:
    """Score every note that the log has no answer for. Refuses if not one could be scored.

    `notes` is missing where there is no text.
    """
    distinct = _distinct(notes)
    known = _known(distinct, scorer, prompt, log)
    from_trial = log.concessions.get(server_key(scorer, prompt), [])
    concessions = frozenset(each for each in Concession if each in from_trial)
    asked = _ask(distinct, known, scorer, prompt, log, progress, concessions, keep_blanks=True)
    log.end_run()
    table = _table(notes, asked.answers)
    dates = table["date"][table["score"].notna()]
    if dates.empty:
        raise SeqannoError(say.nothing_scored(scorer.model, Counter(table["problem"])))
    origin = ScoreOrigin(
        column,
        scorer.model,
        prompt.fingerprint,
        dates.min(),
        dates.max(),
        prompt.instructions,
        scorer.leaves,
        reasoning_effort=scorer.reasoning_effort,
    )
    ending = say.ended_early(asked.halt) if asked.halt else ""
    adjustments = _adjustments(scorer, prompt, asked.concessions)
    return Scored(origin, table, len(asked.answers) - len(known), ending, adjustments=adjustments)


def _adjustments(scorer: Scorer, prompt: Prompt, given: Concessions) -> tuple[str, ...]:
    return tuple(say.concession(each, REASONING_TOKENS) for each in in_force(scorer, prompt, given))


def _distinct(notes: pd.Series) -> list[str]:
    if not (distinct := notes.dropna().unique().tolist()):
        raise SeqannoError(say.NO_NOTES)
    return distinct


def _known(notes: list[str], scorer: Scorer, prompt: Prompt, log: AnswerLog) -> dict[str, Answer]:
    found = ((note, log.answers.get(question_key(scorer, prompt, note))) for note in notes)
    return {note: answer for note, answer in found if answer}


def _ask(
    notes: list[str],
    known: dict[str, Answer],
    scorer: Scorer,
    prompt: Prompt,
    log: AnswerLog,
    progress: Progress | None,
    concessions: Concessions,
    *,
    keep_blanks: bool,
) -> _Asked:
    answers, started = dict(known), time.monotonic()

    def keep(note: str, answer: Answer) -> None:
        if not answer.problem or (keep_blanks and answer.server_worked):
            log.add(question_key(scorer, prompt, note), answer)
        if answer.problem != Problem.NOT_ASKED:
            answers[note] = answer

    def tick() -> None:
        done, fresh = len(answers), len(answers) - len(known)
        seconds_left = (time.monotonic() - started) / fresh * (len(notes) - done) if fresh else None
        if progress:
            progress(done / len(notes), say.progress(done, len(notes), seconds_left))

    log.open()
    if not (waiting := [note for note in notes if note not in known]):
        return _Asked(answers, None, concessions)
    stop = threading.Event()
    with Wire(scorer.destination, scorer.key, scorer.timeout) as wire:
        client = ModelClient(wire, scorer, prompt, stop, log.permit, concessions)
        halt = _ask_all(_Workers(client, deque(waiting), keep, stop), min(scorer.parallel, len(waiting)), tick, stop)
    return _Asked(answers, halt, client.concessions)


def _table(notes: pd.Series, answers: dict[str, Answer]) -> pd.DataFrame:
    codes, distinct = pd.factorize(notes)
    found = [answers.get(note, Answer(problem=Problem.NOT_ASKED)) for note in distinct]
    found.append(Answer(problem=Problem.NO_TEXT))  # which the code −1 of a missing note picks
    rows = [(a.label, a.score, a.variance, a.problem and a.problem.value, a.date or None) for a in found]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS).take(codes).reset_index(drop=True)


def _ask_all(workers: "_Workers", threads: int, tick: Callable[[], None], stop: threading.Event) -> Problem | None:
    """Returns why the run ended early, if it did.

    `tick` is called in this thread a few times a second, and stops the run by raising.
    """
    # Daemons, not a pool, which the interpreter would wait for however long the server takes. They are awaited by
    # events, since a thread whose `join` is interrupted by Ctrl-C passes for ended from then on.
    ended = [threading.Event() for _ in range(threads)]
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
