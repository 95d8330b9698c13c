"""Trying a version of the judge on the labelled notes, and the versions that were tried."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.trajectories import Progress
from seqanno_core.silver import wording as say
from seqanno_core.silver.scorer import Scorer
from seqanno_core.silver.scoring_run import score_notes
from seqanno_core.study.audit.silver_worth import FEWEST_LABELS, worth_of_candidate
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.scoring import development
from seqanno_core.study.scoring.scored_study import answers_for, locked_without_erasure, read_notes
from seqanno_core.study.scoring.stored_notes import silver_of, stored_notes
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.snapshot_loading import VERSION_TRIED, load_snapshot
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.large_tables import cells_of
from seqanno_core.study.store.study_file import StudyFile


@dataclass(frozen=True)
class JudgeVersion:
    """A model and prompt that were tried on the labelled notes. See docs/analysts/silver.md#improving-the-judge."""

    number: int
    """From 1, in the order in which versions were first tried."""
    model: str
    """The model's name."""
    fingerprint: str
    """A hash of the prompt, with its examples."""
    guide: str | None
    """What the model was told in place of the coding guide; None if nothing was, or if it quotes a note."""
    examples: tuple[str, ...]
    """The keys of the records that it was shown."""
    quotes_a_note: bool
    """Whether the guide was left out of the history for that reason."""
    labels: int
    """Those outside the development part, on which its worth was measured."""
    hours: float | None = None
    """The expert hours that it would have saved; None with too few labels."""
    hours_low: float | None = None
    """The lower end of their interval."""
    hours_high: float | None = None
    """The upper end."""
    present_hours: float | None = None
    """The same for the silver that counted then, on the same labels; None without any."""
    against: str = "unclear"
    """Whether it is clearly "better" or "worse" than that silver."""
    disagreements: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False, compare=False)
    """As `Study.disagreements` gives them, without the examples. Only a version that was just tried has them."""
    reasoning_effort: str | None = None
    """The effort that was set, if any."""
    adjustments: tuple[str, ...] = field(default=(), compare=False)
    """Sentences on what was turned off or changed to suit the server. Only a version that was just tried has them."""

    @property
    def name(self) -> str:
        """Its number, model and count of examples, in words."""
        return say.version(self.number, self.model, self.reasoning_effort, len(self.examples))

    @property
    def worth(self) -> str:
        """What it is worth, in words."""
        if self.hours is None or self.hours_low is None or self.hours_high is None:
            return say.too_few_kept_back(self.labels, FEWEST_LABELS)
        hours = self.hours, self.hours_low, self.hours_high
        return say.version_worth(self.labels, hours, self.present_hours, self.against)

    @property
    def summary(self) -> str:
        """Both together."""
        return " ".join([f"{self.name}.", self.worth, *self.adjustments, *[say.QUOTES_A_NOTE] * self.quotes_a_note])

    def as_json(self) -> dict[str, Any]:
        """As the history holds it, without any note."""
        return {key: value for key, value in vars(self).items() if key not in ("disagreements", "adjustments")}


def versions_in(history: pd.DataFrame) -> list[JudgeVersion]:
    """Each with the figures of its latest try."""
    latest = {}
    for details in history["details"][history["event"] == VERSION_TRIED]:
        stored = details["version"]
        latest[stored["number"]] = JudgeVersion(**stored | {"examples": tuple(stored["examples"])})
    return list(latest.values())


def stored_disagreements(file: StudyFile, column: str | None) -> pd.DataFrame:
    ledger, panel = read_notes(file)
    spec, columns = ledger.definition.spec, silver_of(panel)
    if column is not None and column not in columns:
        raise SeqannoError(f'The study has no silver column "{column}". It has {", ".join(columns) or "none"}.')
    scores = columns[column or panel.names.silver[-1]] if columns else np.full(len(panel.rows), np.nan)
    labelled = development.labelled_rows(ledger, panel, stored_notes(panel, spec))
    return development.disagreements(labelled, scores, spec.reward)


def try_version(file: StudyFile, actor: str, scorer: Scorer, progress: Progress | None) -> JudgeVersion:
    """The study is not locked while the model works. The scores do not join it."""
    with file.locked():
        (ledger, panel), snapshot = read_notes(file), load_snapshot(file)
    spec = ledger.definition.spec
    found = stored_notes(panel, spec)
    labelled = development.labelled_rows(ledger, panel, found)
    if labelled.empty:
        raise SeqannoError(say.NO_LABELS_TO_TRY_ON)
    prompt = development.prompt_for(scorer, ledger, panel, found)
    labelled = labelled[~labelled["item"].isin(scorer.examples)]
    asked = np.unique(found.windows.notes[np.isin(found.windows.home, labelled["row"])])
    with answers_for(file, ledger) as log:
        run = score_notes(found.notes[asked], scorer, prompt, "", log, progress)
    if run.ended_early:
        raise SeqannoError(run.ended_early)
    scores = found.by_record(run.answers["score"].set_axis(asked).reindex(found.notes.index).to_numpy(), spec)
    guide = development.own_guide(scorer, ledger)
    quotes = development.quotes_a_note(guide, found.notes)
    worth = _worth(snapshot, labelled[~labelled["development"]], scores)
    tried = JudgeVersion(
        0, scorer.model, prompt.fingerprint, None if quotes else guide, tuple(scorer.examples), quotes, **worth
    )
    with locked_without_erasure(file, ledger):
        tried = _recorded(file, actor, replace(tried, reasoning_effort=scorer.reasoning_effort))
    disagreements = development.disagreements(labelled, scores, spec.reward)
    return replace(tried, disagreements=disagreements, adjustments=run.adjustments)


def _worth(snapshot: Snapshot, kept_back: pd.DataFrame, scores: np.ndarray) -> dict[str, Any]:
    shape = snapshot.problem.data.shape
    judged, candidate = np.zeros(shape, bool), np.full(shape, np.nan)
    judged[cells_of(kept_back)], candidate[cells_of(kept_back)] = True, scores[kept_back["row"]]
    return worth_of_candidate(snapshot, candidate, judged)


def _recorded(file: StudyFile, actor: str, tried: JudgeVersion) -> JudgeVersion:
    """With its number. A second try that finds the same writes nothing."""
    earlier = versions_in(load_ledger(file).history)
    judge = tried.model, tried.fingerprint, tried.reasoning_effort
    same = (each.number for each in earlier if (each.model, each.fingerprint, each.reasoning_effort) == judge)
    tried = replace(tried, number=next(same, len(earlier) + 1))
    if tried not in earlier:
        summary = f"Tried a judge on the labelled notes. {tried.name}. {tried.worth}"
        file.commit(actor, Change(VERSION_TRIED, summary, {"version": tried.as_json()}))
    return tried
