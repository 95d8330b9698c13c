"""Scoring a study's own notes. The scores join it as an amendment, so every draw and label stands."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.declaring import named_columns
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.trajectories import Progress
from seqanno_core.silver import wording as say
from seqanno_core.silver.answer import AnswerLog
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.score_origin import free_column
from seqanno_core.silver.scorer import Scorer
from seqanno_core.silver.scoring_run import Scored, Trial, score_notes, try_notes
from seqanno_core.study.amending.amendment import new_edition, stored_panel
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.scoring.development import own_guide, prompt_for, quotes_a_note
from seqanno_core.study.scoring.kept_scores import UNSCORED
from seqanno_core.study.scoring.late_silver import late_column
from seqanno_core.study.scoring.origins import BLANKS, as_details, present_origins
from seqanno_core.study.scoring.stored_notes import stored_notes, with_scores
from seqanno_core.study.steps.defining import spec_hash
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.fit_cache import MODEL_ANSWERS
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.private_files import FOLDER_MODE, explained
from seqanno_core.study.store.study_file import StudyFile


def try_study(file: StudyFile, scorer: Scorer, progress: Progress | None) -> Trial:
    ledger, panel = read_notes(file)
    found = stored_notes(panel, ledger.definition.spec)
    prompt = prompt_for(scorer, ledger, panel, found)
    with answers_for(file, ledger) as log:
        return try_notes(found.notes, scorer, prompt, log, progress)


def score_study(file: StudyFile, actor: str, scorer: Scorer, progress: Progress | None) -> Scored:
    """The study is not locked while the model works. A run that ends early joins nothing."""
    ledger, panel = read_notes(file)
    spec = ledger.definition.spec
    found = stored_notes(panel, spec)
    prompt, notes = prompt_for(scorer, ledger, panel, found), found.notes
    with answers_for(file, ledger) as log:
        run = score_notes(notes, scorer, prompt, _column_for(ledger, scorer, prompt), log, progress)
    if run.ended_early:
        raise SeqannoError(run.ended_early)
    guide = own_guide(scorer, ledger)
    words: dict[str, Any] = {"prompt": None} if quotes_a_note(guide, notes) else {"guide": guide}
    run = replace(run, origin=replace(run.origin, examples=tuple(scorer.examples), **words))
    with locked_without_erasure(file, ledger):
        now, panel = read_notes(file)
        found = stored_notes(panel, now.definition.spec)
        if now.definition.spec.reward.unnamed != spec.reward.unnamed or not found.notes.equals(notes):
            raise SeqannoError(say.CHANGED_MEANWHILE)
        run = replace(run, origin=replace(run.origin, column=_column_for(now, scorer, prompt)))
        again = _origin_is_known(now, run)
        scored, spec = with_scores(panel, now.definition.spec, run.column, found, run.answers, again=again)
        scored = _without_the_reminder(scored)
        if again and scored.rows.equals(panel.rows):
            return _with_lateness(file, run)
        details = {"spec_sha256": spec_hash(spec), "scored": run.scored, "blanks": run.blanks, BLANKS: run.problems}
        with file.reading() as connection:
            _, change = new_edition(connection, now, scored, spec, details | as_details([run.origin]))
        lifecycle.bring_up_to_date(file)
        return _with_lateness(file, replace(run, entry=file.commit(actor, change)))


def _with_lateness(file: StudyFile, run: Scored) -> Scored:
    ledger = load_ledger(file)
    with file.reading() as connection:
        return replace(run, late=late_column(connection, ledger, run.column))


def read_notes(file: StudyFile) -> tuple[Ledger, Panel]:
    with file.locked():
        ledger = load_ledger(file)
        if not ledger.definition.spec.columns.text:
            raise SeqannoError(say.NO_TEXT_COLUMN)
        with file.reading() as connection:
            return ledger, stored_panel(connection, ledger)


@contextmanager
def answers_for(file: StudyFile, read: Ledger) -> Iterator[AnswerLog]:
    """They lie in the study's cache, and go with it when a unit is erased or the study deleted.

    From then on nothing more is sent or kept of the notes that were `read`, whichever process erased or deleted.
    """
    one_at_a_time = threading.Lock()  # quicker than polling for the study's lock

    @contextmanager
    def permit() -> Iterator[None]:
        with one_at_a_time, locked_without_erasure(file, read):
            yield

    with explained(f"Could not keep the model's answers in {file.cache_path}"):
        with permit():
            file.cache_path.mkdir(FOLDER_MODE, exist_ok=True)
        yield AnswerLog(file.cache_path / MODEL_ANSWERS, permit)


@contextmanager
def locked_without_erasure(file: StudyFile, read: Ledger) -> Iterator[None]:
    """Waits for an erasure that is under way, and refuses if there has been one, or a deletion, since `read`."""
    try:
        with file.locked():
            now = load_ledger(file)
            if now is not read and _erasures(now) != _erasures(read):
                raise SeqannoError(say.ERASED_MEANWHILE)
            yield
    except SeqannoError:
        if file.path.exists():
            raise
        file.remove_lock_file()
        raise SeqannoError(say.DELETED_MEANWHILE) from None


def _erasures(ledger: Ledger) -> tuple[str, int]:
    """With the study's own identity, since a deleted study's path may be used again."""
    return ledger.definition.study_id, int((ledger.history["event"] == "erased").sum())


def _column_for(ledger: Ledger, scorer: Scorer, prompt: Prompt) -> str:
    """The same model and prompt fill their own column again. A column that no model made here is never replaced."""
    spec = ledger.definition.spec
    origins, taken = present_origins(ledger.history, spec), named_columns(spec)
    if scorer.column is None:
        same = (each.column for each in origins if (each.model, each.fingerprint) == (scorer.model, prompt.fingerprint))
        return next(same, None) or free_column(taken)
    clash = next((name for name in taken if header_key(name) == header_key(scorer.column)), None)
    if clash and clash not in (origin.column for origin in origins):
        raise SeqannoError(say.column_taken("The study", clash))
    return clash or scorer.column


def _origin_is_known(ledger: Ledger, run: Scored) -> bool:
    origins = present_origins(ledger.history, ledger.definition.spec)
    made = run.column, run.origin.model, run.origin.fingerprint
    return made in ((origin.column, origin.model, origin.fingerprint) for origin in origins)


def _without_the_reminder(panel: Panel) -> Panel:
    findings = tuple(finding for finding in panel.review.findings if finding.name != UNSCORED)
    return replace(panel, review=replace(panel.review, findings=findings))
