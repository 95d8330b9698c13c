"""`Study`: the public face of one study file. The work is done in study/steps.

Steps that need the statistics, the layouts or a model server are imported where they are used, and types that are
written `seqanno_core.Name` load on first use. So `status`, `sheet` and `gold` start without them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from copy import deepcopy
from pathlib import Path
from typing import Any, Self, TypeVar

import pandas as pd

import seqanno_core
from seqanno_core.errors import methods_refuse_lack_of_memory
from seqanno_core.files.read.table import Source, Sources, Upload
from seqanno_core.files.sheets.sheet_format import write_sheet
from seqanno_core.method.trajectories import Progress
from seqanno_core.spec import Spec, SpecSource, load_spec
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.announcing import listener
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.steps import creating, gold_upload, sheet_export
from seqanno_core.study.steps.assigning import change_to_reassign, workload
from seqanno_core.study.steps.exporting import export_file
from seqanno_core.study.steps.gold_upload import GoldPreview
from seqanno_core.study.steps.scenario_saving import change_to_delete_scenario, change_to_save_scenario
from seqanno_core.study.steps.sheet_export import Format
from seqanno_core.study.steps.status import Status, status_of
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.history import Change, find_tampering
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.private_files import PathLike
from seqanno_core.study.store.study_file import StudyFile

Outcome = TypeVar("Outcome", bound=Change | None)


@methods_refuse_lack_of_memory
class Study:
    """One study file, with a method for each step of the command line. Start one with `Study.new`.

    It holds no open file and no state of its own, so any number of these, in any process, may share one study. Each
    step that writes is one transaction with one history entry. A step that refuses raises `SeqannoError` and changes
    nothing. No export replaces a file that may hold unsaved work.

    `path` and `actor` are also attributes. See docs/operators/storage.md#writes.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        actor: str | None = None,
        learner: Any = None,
        propensity_learner: Any = None,
        progress: Progress | None = None,
    ) -> None:
        """Open a study that exists.

        Learners are not stored, so pass them each time. One that cannot be fitted on fewer than 100 rows, or on an
        action with fewer than 10, gives way there to a simple model.

        Args:
            path: The study file.
            actor: Who the history names; the login name by default.
            learner: A scikit-learn regressor to use in place of the built-in outcome models.
            propensity_learner: A scikit-learn classifier to use in place of the built-in model of current practice.
            progress: Called during long steps with the share that is done and a message.
        """
        self._file = StudyFile(path)
        self._file.require_study()
        self._learners = learner, propensity_learner
        self._progress = progress
        self.path = self._file.path
        self.actor = creating.actor_or_login(actor)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.path)!r})"

    # Starting a study

    @classmethod
    def new(
        cls,
        path: PathLike,
        table: Sources,
        spec: SpecSource,
        *,
        name: str | None = None,
        baseline: Sources | None = None,
        actor: str | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """Import a table into a new study file.

        See docs/analysts/spec.md, docs/analysts/files.md#several-files and docs/analysts/joins.md.

        Args:
            path: The file to make. An existing file is never overwritten.
            table: The records, as a path, an `Upload` or a DataFrame; or a list of them, which are stacked.
            spec: What the columns mean and which policies to evaluate: a `Spec`, a mapping or a TOML file's path.
            name: The study's title; the file's name by default.
            baseline: One or several further tables, which supply the columns that `table` lacks.
                `guessing.find_joins` shows beforehand how they would be joined.
            actor: Who the history names; the login name by default.
            progress: Called during long steps with the share that is done and a message.
        """
        creating.from_table(StudyFile(path), table, spec, name, baseline, actor, progress)
        return cls(path, actor=actor, progress=progress)

    @classmethod
    def from_sample(
        cls,
        path: PathLike,
        sample_name: str,
        *,
        name: str | None = None,
        actor: str | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """A new study of a simulated sample, which can fill in its own sheets.

        Args:
            path: The file to make. An existing file is never overwritten.
            sample_name: A key of `SAMPLES`: "outreach", "census", "placement", "arena", "notes" or "visits".
            name: The study's title; the sample's by default.
            actor: Who the history names; the login name by default.
            progress: Called during long steps with the share that is done and a message.
        """
        creating.from_sample(StudyFile(path), sample_name, name, actor, progress)
        return cls(path, actor=actor, progress=progress)

    @classmethod
    def restore(cls, backup: PathLike | Upload, path: PathLike, *, actor: str | None = None) -> Self:
        """A new study file from a backup. Sheets that were sent out before the backup still fit it.

        Args:
            backup: What `backup` wrote, as a path or an `Upload`.
            path: The file to make. An existing file is never overwritten.
            actor: Who the history names; the login name by default.
        """
        creating.restore(backup, path, creating.actor_or_login(actor))
        return cls(path, actor=actor)

    # Reading and changing the study

    def status(self) -> Status:
        """Where the study stands and the one next step. Nothing is fitted."""
        return status_of(self._ledger())

    def snapshot(self) -> seqanno_core.Snapshot:
        """The study as it is now, without note text."""
        from seqanno_core.study.snapshot_loading import load_snapshot

        listener.set(self._progress)
        return load_snapshot(self._file, *self._learners)

    def history(self) -> pd.DataFrame:
        """Who did what and when: number, at, actor, event, details, summary, hash."""
        return self._ledger().history.copy()

    def spec(self) -> Spec:
        """The spec that is in force."""
        return self._ledger().definition.spec

    def respecify(self, spec: SpecSource, *, meaning_changed: bool | None = None) -> bool:
        """Change the policies, target, method, guide or confidence; returns whether anything was different.

        See docs/analysts/spec.md#changing-the-spec.

        Args:
            spec: The whole new spec. Parts that say what the stored rows and labels mean must stay as they are.
            meaning_changed: Whether a guide that changed after labelling, now or earlier, means something else.
                The verdict warns unless this is False.
        """
        from seqanno_core.study.steps.defining import change_to_respecify

        new = load_spec(spec)
        answer = None if meaning_changed is None else bool(meaning_changed)
        return self._write(lambda ledger: change_to_respecify(self._file, ledger, new, answer)) is not None

    def amend(
        self,
        table: Sources | None = None,
        spec: SpecSource | None = None,
        *,
        baseline: Sources | None = None,
        add: bool = False,
    ) -> seqanno_core.Amendment:
        """Change the rows, or what they mean. No label is deleted, and sheets that are out can still come back.

        See docs/analysts/amending.md.

        Args:
            table: The new export. Without it, only the stored columns can be rearranged.
            spec: The whole new spec; the present one by default.
            baseline: The baseline tables that go with `table`.
            add: Whether `table` holds only new rows, which join the earlier ones.
        """
        return self._amend(table, spec, baseline, add, save=True)

    def preview_amend(
        self,
        table: Sources | None = None,
        spec: SpecSource | None = None,
        *,
        baseline: Sources | None = None,
        add: bool = False,
    ) -> seqanno_core.Amendment:
        """What `amend` would do to the labels, and what would still have to be drawn. Nothing is written.

        Args:
            table: The new export.
            spec: The whole new spec.
            baseline: The baseline tables that go with `table`.
            add: Whether `table` holds only new rows, which join the earlier ones.
        """
        return self._amend(table, spec, baseline, add, save=False)

    def erase(self, unit: str) -> seqanno_core.Amendment:
        """Remove a unit for good, with its notes and labels. Backups, sheets and exports are left alone.

        See docs/operators/storage.md#erasing-a-unit.

        Args:
            unit: Its identifier, as a sheet shows it.
        """
        from seqanno_core.study.amending.erasure import erase

        self._announce(0.0, "Erasing")
        return erase(self._file, self.actor, str(unit).strip())

    # Silver labels from a language model

    def try_scoring(self, scorer: seqanno_core.Scorer) -> seqanno_core.Trial:
        """Score ten notes, and project the time for the rest. The study is not changed.

        Args:
            scorer: The server, the model and the prompt.
        """
        from seqanno_core.study.scoring.scored_study import try_study

        return try_study(self._file, scorer, self._progress)

    def score(self, scorer: seqanno_core.Scorer) -> seqanno_core.Scored:
        """Score every note, and join the scores by amendment. A run that was stopped goes on where it was.

        See docs/analysts/silver.md#python.

        Args:
            scorer: The server, the model and the prompt. Another model or prompt gives another column.
        """
        from seqanno_core.study.scoring.scored_study import score_study

        return score_study(self._file, self.actor, scorer, self._progress)

    def disagreements(self, column: str | None = None) -> pd.DataFrame:
        """The development part's labelled records, with the furthest from its silver score first.

        The columns are item, unit, stage, text, label, gold, silver, differs and can_be_example.
        See docs/analysts/silver.md#improving-the-judge.

        Args:
            column: The silver column; by default the last.
        """
        from seqanno_core.study.scoring.judge_versions import stored_disagreements

        return stored_disagreements(self._file, column)

    def try_version(self, scorer: seqanno_core.Scorer) -> seqanno_core.JudgeVersion:
        """Score the labelled notes alone, and measure the judge's worth on those outside the development part.

        The history keeps the version and its worth. The scores do not join the study until you `score` with it.

        Args:
            scorer: The server, the model, the prompt and its examples.
        """
        from seqanno_core.study.scoring.judge_versions import try_version

        return try_version(self._file, self.actor, scorer, self._progress)

    def versions(self) -> list[seqanno_core.JudgeVersion]:
        """The versions of the judge that were tried, oldest first."""
        from seqanno_core.study.scoring.judge_versions import versions_in

        return versions_in(self._ledger().history)

    # Planning

    def plan(
        self,
        budget: float,
        pilot: float | None = None,
        design: seqanno_core.Design = "optimal",
        agreement: float | None = None,
        *,
        double_share: float | None = None,
        period: str | None = None,
        change: bool = False,
    ) -> seqanno_core.Plan:
        """What a budget would buy. A preview: nothing is drawn or written.

        See docs/analysts/planning.md#budgets and docs/analysts/planning.md#projections.

        Args:
            budget: A share of the cost of labelling everything, with what is already spent. Above 0 and at most 1, or
                more with second readings.
            pilot: The share of the full cost to spend first and learn from, or 0; the recommended share by default.
            design: How records are chosen.
            agreement: The correlation of silver with gold to assume until expert labels are back.
            double_share: The share of the units still to be drawn that is read twice; the latest draw's by default.
            period: The one calendar period to plan for, of whose cost the budget is then a share.
            change: Whether to project that period's change from the one before, and not its figure.
        """
        from seqanno_core.study.planning import make_plan

        return make_plan(self.snapshot().for_period(period, change), budget, pilot, design, agreement, double_share)

    def rehearse(
        self,
        budgets: Sequence[float] = (0.1, 0.2, 0.4),
        designs: Sequence[seqanno_core.Design] = ("optimal", "uniform"),
        runs: int = 50,
        *,
        difference: float | None = None,
        policy: str | None = None,
        agreement: float | None = None,
        pilot: float | None = None,
        seed: int = 0,
        jobs: int = -1,
        scheduler: str | None = None,
        planned: float | None = None,
        double_share: float | None = None,
        waves: int | None = None,
        stop_at: float | None = None,
    ) -> seqanno_core.Simulation:
        """Power, coverage and width at each budget, on a simulator fitted to this study. Nothing is drawn or written.

        See docs/analysts/rehearsing.md#your-own-study.

        Args:
            budgets: Shares of the cost of labelling everything. Each simulated study starts with nothing spent.
            designs: The ways of choosing records to compare. The sentence is about the first.
            runs: How many studies to simulate.
            difference: The true difference, on the scale of `estimate`; by default, what the labels suggest.
            policy: Whose difference to judge, or "A minus B" for two; by default, the one that a plan projects.
            agreement: The correlation of silver with gold to assume until enough expert labels are back.
            pilot: The share of the full cost to spend first and learn from, or 0; the recommended share by default.
            seed: Makes the runs repeatable.
            jobs: The number of local processes; -1 is one a core.
            scheduler: The address of a Dask scheduler to use instead.
            planned: The sentence is about the budget nearest this one; by default, the study's own.
            double_share: The share of the drawn units that is read twice; the latest draw's by default.
            waves: As in `draw`.
            stop_at: As in `draw`.
        """
        from seqanno_core.method.sampling.order import Waves
        from seqanno_core.study.planning.own_rehearsal import rehearse_study

        return rehearse_study(
            self.snapshot(),
            budgets,
            designs,
            runs,
            difference=difference,
            policy=policy,
            agreement=agreement,
            pilot=pilot,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            learners=dict(zip(("learner", "propensity_learner"), self._learners, strict=True)),
            progress=self._progress,
            planned=planned,
            double_share=double_share,
            waves=Waves(waves, stop_at),
        )

    def rates(self) -> seqanno_core.Rates:
        """The study's own rates, at which every page, document and command prices work unless it is given others.

        See docs/analysts/planning.md#what-a-draw-stores.
        """
        from seqanno_core.study.planning import measured_rates

        return measured_rates(self.snapshot())

    def set_rates(self, rates: seqanno_core.Rates) -> None:
        """Change the study's own rates between draws. What is drawn keeps its price.

        Args:
            rates: What an annotator's work costs from now on.
        """
        from seqanno_core.study.planning.rates import change_to_set_rates

        self._write(lambda ledger: change_to_set_rates(ledger, rates))

    def scenarios(self) -> dict[str, dict[str, Any]]:
        """The saved planning settings, by name."""
        return deepcopy(self._ledger().scenarios)

    def save_scenario(self, name: str, settings: Mapping[str, Any]) -> None:
        """Keep planning settings with the study.

        Args:
            name: What to call them. They replace any that had this name.
            settings: Values that JSON can hold, as from `Scenario.as_dict`.
        """
        self._write(lambda ledger: change_to_save_scenario(ledger, name, settings))

    def delete_scenario(self, name: str) -> None:
        """Forget saved planning settings.

        Args:
            name: The scenario. An unknown name changes nothing.
        """
        self._write(lambda ledger: change_to_delete_scenario(ledger, name))

    def brief(
        self,
        out: PathLike,
        budget: float,
        pilot: float | None = None,
        design: seqanno_core.Design = "optimal",
        agreement: float | None = None,
        rates: seqanno_core.Rates | None = None,
        *,
        double_share: float | None = None,
        period: str | None = None,
        change: bool = False,
    ) -> None:
        """Write a one-page HTML brief of a plan, beside the saved scenarios.

        Args:
            out: The file to write.
            budget: A share of the cost of labelling everything, with what is already spent.
            pilot: The share of the full cost to spend first and learn from, or 0; the recommended share by default.
            design: How records are chosen.
            agreement: The correlation of silver with gold to assume until expert labels are back.
            rates: What an annotator's work costs; the study's own rates by default.
            double_share: The share of the units still to be drawn that is read twice; the latest draw's by default.
            period: The one calendar period to plan for, of whose cost the budget is then a share.
            change: Whether to project that period's change from the one before, and not its figure.
        """
        from seqanno_core.report.documents import sealed_brief

        plan = self.plan(budget, pilot, design, agreement, double_share=double_share, period=period, change=change)
        snapshot, rates = self.snapshot().for_period(period, change), rates or self.rates()
        export_file(self._file, out, sealed_brief(snapshot, plan, rates, self.scenarios()))

    # Drawing, and the sheets that go out

    def draw(
        self,
        budget: float,
        pilot: float | None = None,
        design: seqanno_core.Design = "optimal",
        seed: int | None = None,
        *,
        annotators: Iterable[str] = (),
        double_share: float = 0.0,
        waves: int | None = None,
        stop_at: float | None = None,
        revision: int | None = None,
        rates: seqanno_core.Rates | None = None,
        period: str | None = None,
    ) -> seqanno_core.Drawn:
        """Draw the next batch: the pilot or next wave, the next stage of joint annotation, or else up to the budget.

        See docs/analysts/planning.md#batches and docs/analysts/planning.md#waves-and-stopping-at-a-precision.

        Args:
            budget: A share of the cost of labelling everything. It caps all batches and second copies together.
            pilot: The share of the full cost to spend first and learn from, or 0; the recommended share by default.
            design: How records are chosen.
            seed: Makes the draw repeatable. By default one is picked at random, and stored.
            annotators: The names to share the items among.
            double_share: The share of the drawn units that also go to a second annotator. It needs two `annotators`.
            waves: Into how many waves to split the budget. By default as the round under way began, or else a pilot
                if one pays and then the rest.
            stop_at: The half-width of the interval at which no further wave is drawn, as a total over the stages.
            revision: The `Status.revision` that the user was looking at. Nothing is drawn if a batch was drawn since.
            rates: What the work was priced at. They are stored with the draw, and become the study's own.
            period: The one calendar period to draw from, of whose cost the budget is then a share.
        """
        from seqanno_core.study.steps.batch_drawing import Request, draw_batch

        request = Request.checked(budget, pilot, design, seed, annotators, double_share, waves, stop_at, rates, period)
        return draw_batch(self._file, request, revision, self.snapshot, self._write, self._announce)

    def draw_next(self, revision: int | None = None) -> seqanno_core.Drawn:
        """Draw the next batch with the latest draw's budget, design, seed, waves, annotators and double-coded share.

        Args:
            revision: The `Status.revision` that the user was looking at. Nothing is drawn if a batch was drawn since.
        """
        from seqanno_core.study.steps.batch_drawing import draw_batch, latest_request

        request = latest_request(self._ledger(), self.snapshot)
        return draw_batch(self._file, request, revision, self.snapshot, self._write, self._announce)

    def assign(self, annotators: Iterable[str]) -> dict[str, int]:
        """Share the outstanding items out afresh; returns how many each annotator has.

        Args:
            annotators: The names to share them among.
        """
        self._write(lambda ledger: change_to_reassign(ledger, annotators, self.snapshot().problem))
        return self.status().annotators

    def progress_by_annotator(self) -> pd.DataFrame:
        """Items counted for each annotator: annotator, outstanding, returned, unclear, dropped."""
        return workload(self._ledger())

    def sheet(self, out: PathLike, annotator: str | None = None) -> int:
        """Write all that is drawn and not yet labelled; returns the number of items.

        See docs/analysts/sheets.md.

        Args:
            out: The file to write: XLSX if its name ends in .xlsx, else CSV.
            annotator: Whose items to write; everyone's by default.
        """
        path = Path(out).expanduser()
        format, items = sheet_export.format_of(path), self._sheet_items(annotator)
        export_file(self._file, path, write_sheet(items, self.spec(), format))
        return len(items)

    def sheet_bytes(self, format: Format = "csv", annotator: str | None = None) -> bytes:
        """What `sheet` would write.

        Args:
            format: "csv" or "xlsx".
            annotator: Whose items to include; everyone's by default.
        """
        return write_sheet(self._sheet_items(annotator), self.spec(), format)

    def sheet_name(self, format: Format = "csv", annotator: str | None = None) -> str:
        """A file name for the sheet, which differs from batch to batch and from annotator to annotator.

        Args:
            format: "csv" or "xlsx".
            annotator: Whose sheet it is; everyone's by default.
        """
        return sheet_export.sheet_name(self._ledger(), format, annotator)

    def label_studio(self, out: PathLike, annotator: str | None = None) -> None:
        """Write the outstanding items as Label Studio's tasks, or its labelling config. `gold` reads its exports.

        See docs/analysts/sheets.md#label-studio.

        Args:
            out: The file to write: the tasks if its name ends in .json, the config if it ends in .xml.
            annotator: Whose tasks to write; everyone's by default.
        """
        from seqanno_core.study.steps.label_studio_tasks import part_of

        export_file(self._file, out, self.label_studio_bytes(part_of(Path(out)), annotator))

    def label_studio_bytes(self, part: seqanno_core.StudioPart = "tasks", annotator: str | None = None) -> bytes:
        """What `label_studio` would write.

        Args:
            part: "tasks" or "config".
            annotator: Whose tasks to include; everyone's by default.
        """
        from seqanno_core.study.steps.label_studio_tasks import studio_bytes

        return studio_bytes(self._file, self._ledger(), part, annotator)

    def simulated_sheet(self) -> Upload:
        """On a sample only: the outstanding sheet, filled in from the simulated truth."""
        return sheet_export.simulated_answers(self._file, self._ledger())

    # The labels that come back

    def preview_gold(self, sheet: Source, *, options: FileOptions | None = None) -> GoldPreview:
        """What `gold` would save from a returned sheet.

        Args:
            sheet: The filled sheet or a Label Studio export, as a path, an `Upload` or a DataFrame; or a folder.
            options: How to read the file; detected by default.
        """
        return gold_upload.preview(self._file, gold_upload.read(self._file, sheet, options, self._announce))

    def gold(
        self, sheet: Source, *, confirm_corrections: bool = False, options: FileOptions | None = None
    ) -> GoldPreview:
        """Save a returned sheet's labels, all or none. Blank rows stay outstanding; the same file counts once.

        Args:
            sheet: The filled sheet or a Label Studio export, as a path, an `Upload` or a DataFrame; or a folder.
            confirm_corrections: Whether it may change saved labels. If not, a sheet that would is refused.
            options: How to read the file; detected by default.
        """
        returned = gold_upload.read(self._file, sheet, options, self._announce)
        return gold_upload.save(self._file, returned, self.actor, confirm_corrections)

    def desk(self, annotator: str) -> seqanno_core.Desk:
        """Label one record at a time, as “Read and label” does.

        Args:
            annotator: Whose queue it is. A new name takes items that were given to nobody.
        """
        return seqanno_core.Desk(self._file, self.actor, annotator)

    def note_labels(self) -> pd.DataFrame:
        """The labels on a log's single notes: item, unit, stage, note, each question, annotator and comment."""
        from seqanno_core.study.labelling.sittings import note_labels

        return note_labels(self._file, self._ledger())

    def uploads(self) -> pd.DataFrame:
        """Each saved sheet and browser sitting: upload, at, actor, file, labels, corrections, undone, redone."""
        from seqanno_core.study.steps.undo_and_close import upload_table

        return upload_table(self._ledger())

    def undo(self, upload: int | None = None) -> str:
        """Take back an upload; returns a sentence on what happened.

        See docs/analysts/annotation.md#corrections-and-undo.

        Args:
            upload: Its number in `uploads`; by default the latest that is not undone.
        """
        from seqanno_core.study.steps.undo_and_close import change_to_undo

        return self._write(lambda ledger: change_to_undo(self._file, ledger, upload)).summary

    def redo(self, upload: int | None = None) -> str:
        """Bring back an undone upload, as a new one; returns a sentence on it. Answers that were given later stay.

        Args:
            upload: Its number in `uploads`; by default the one that was undone last.
        """
        from seqanno_core.study.steps.undo_and_close import change_to_redo

        return self._write(lambda ledger: change_to_redo(self._file, ledger, upload)).summary

    def close_batch(self) -> str:
        """Give up the outstanding items and correct the probabilities; returns the assumption that this makes.

        See docs/analysts/annotation.md#when-work-stops-early.
        """
        from seqanno_core.study.steps.undo_and_close import change_to_close

        return self._write(change_to_close).summary

    def records(self) -> pd.DataFrame:
        """Each labelled record: item, unit, stage, text, gold, label, annotator, comment and readings."""
        from seqanno_core.study.steps.correcting import labelled_records

        return labelled_records(self._file, self._ledger())

    def readings(self, item: str) -> pd.DataFrame:
        """A record's answers: item, unit, stage, text, annotator, label, comment, corrected_by, counts, settled.

        `counts` is the label that counts for the record, and `settled` whether it was settled.

        Args:
            item: The key of either copy.
        """
        from seqanno_core.study.steps.correcting import readings_of

        with self._file.locked():
            return readings_of(self._file, self._ledger(), item)

    def correct(self, item: str, gold: float | str) -> str:
        """Change the label that counts for a record, however it was given; returns the history's sentence on it.

        Args:
            item: The key of either copy.
            gold: Anything that a sheet's gold column accepts, "cannot tell" included.
        """
        from seqanno_core.study.steps.correcting import change_to_correct

        with self._file.locked():
            self._write(lambda ledger: change_to_correct(self._file, ledger, item, gold))
            return str(self._ledger().history["summary"].iloc[-1])

    def second_reading(self, items: Iterable[str], annotator: str | None = None) -> str:
        """Put labelled records on the sheet once more, without their labels; returns a sentence on it.

        See docs/analysts/annotation.md#double-coding.

        Args:
            items: Their keys, as `records` gives them.
            annotator: Who is to read them; someone other than the first reader.
        """
        from seqanno_core.study.steps.rereading import change_to_reread

        return self._write(lambda ledger: change_to_reread(ledger, items, annotator)).summary

    def bridge(self, annotator: str, records: int = 30, seed: int | None = None) -> str:
        """Have a newcomer read some of the others' records again, to measure how they differ; returns a sentence on it.

        See docs/analysts/readers.md#when-someone-new-joins.

        Args:
            annotator: The newcomer's name.
            records: How many to send. They are drawn at random from the latest batches.
            seed: That draw's seed; a fresh one by default.
        """
        from seqanno_core.study.steps.rereading import change_to_bridge

        return self._write(lambda ledger: change_to_bridge(ledger, annotator, records, seed)).summary

    def recheck(self, annotators: Iterable[str] = (), seed: int | None = None) -> str:
        """Send a random part of a yes-or-no outcome's labels for a second reading; returns a sentence on it.

        Once their differences are settled, the result is corrected for readers' errors. See
        docs/analysts/readers.md#a-rare-outcome.

        Args:
            annotators: Who is to read them; nobody gets a record that they have read.
            seed: The draw's seed; a fresh one by default.
        """
        from seqanno_core.study.steps.rereading import change_to_recheck

        return self._write(lambda ledger: change_to_recheck(ledger, annotators, seed)).summary

    def readers(self) -> seqanno_core.Readers:
        """Each annotator's offset and agreement, Krippendorff's alpha, and how the judge compares."""
        return self.snapshot().readers

    def double_coding(self) -> seqanno_core.DoubleCoding:
        """How well two annotators agree, and where they do not."""
        return self.snapshot().double_coding

    def settle(self, item: str, gold: float | str) -> None:
        """Decide the label of an item on which two annotators differ.

        Args:
            item: The key of either copy.
            gold: Anything that a sheet's gold column accepts, "cannot tell" included.
        """
        from seqanno_core.study.steps.double_coding import change_to_settle

        self._write(lambda ledger: change_to_settle(ledger, item, gold))

    # Estimates, audit and exports

    def estimate(self, confidence: float | None = None) -> seqanno_core.Results:
        """Each policy's value and its difference from current practice. Refuses while items are outstanding.

        Args:
            confidence: The intervals' level, such as 0.9; the spec's by default.
        """
        from seqanno_core.study.steps.estimating import current_results

        return current_results(self._file, self.snapshot, confidence)

    def suggest(
        self,
        extra_cost: float = 0.0,
        seed: int | None = None,
        *,
        columns: Sequence[str] | None = None,
        horizon: int | None = None,
        saved: str | None = None,
    ) -> seqanno_core.Suggestion:
        """A short rule that puts today's spending to better use, with its gain. Nothing is written.

        See docs/analysts/suggesting.md.

        Args:
            extra_cost: The most that it may add to one unit's cost, over all stages. Without `[prices]`, no action
                above the lowest may be used more often than now.
            seed: Which units choose the rule, and which judge it. By default always the same ones: trying seeds until
                a gain shows would make that gain false.
            columns: The state columns that it may read. By default all, but for those kept from a saved rule.
            horizon: Ask about a change at one stage, judged over so many stages. By default, as the study asks.
            saved: The name of a rule that was saved, to get that one on today's records and labels without a search.
        """
        from seqanno_core.study.steps.suggesting import current_suggestion

        return current_suggestion(self._file, self.snapshot, extra_cost, seed, columns, horizon, saved)

    def export_served_differently(self, out: PathLike, suggestion: seqanno_core.Suggestion) -> int:
        """Write the units whom a rule would serve differently as CSV, marked as confidential; returns their number.

        Args:
            out: The file to write. It must not exist yet, since staff may have written in an earlier list.
            suggestion: What `suggest` returned.
        """
        from seqanno_core.report.suggestions import served_differently_csv
        from seqanno_core.study.steps.suggesting import require_still_in

        require_still_in(self.snapshot(), suggestion)
        export_file(self._file, out, served_differently_csv(suggestion))
        return len(suggestion.served_differently)

    def publish(self, period: str) -> str:
        """Record a calendar period's figures as reported; returns a sentence on it. They never move again.

        Args:
            period: The period's name. If it is published already, nothing changes.
        """
        from seqanno_core.study.steps.publishing import change_to_publish

        self.estimate()  # fitted before the lock is taken, so that other readers need not wait
        with self._file.locked():
            change = self._write(lambda _: change_to_publish(self.snapshot(), period, self.estimate().verdict))
        return change.summary if change else f"{period} is published already, and its figures stay as they were."

    def action_use(self) -> pd.DataFrame:
        """For each action and policy, at how many more stages a unit would get it. It takes no label.

        See docs/analysts/questions.md#at-what-price.
        """
        from seqanno_core.study.steps.estimating import action_use

        return action_use(self.snapshot())

    def extra_cost(self) -> pd.DataFrame:
        """What each policy adds to a unit's cost, at the spec's prices; empty without any. It takes no label."""
        from seqanno_core.study.steps.estimating import extra_cost

        return extra_cost(self.snapshot())

    def audit(self, rates: seqanno_core.Rates | None = None) -> seqanno_core.Audit:
        """Spend against plan, checks with verdicts, silver against gold, and the history.

        Args:
            rates: What an annotator's work costs; the study's own rates by default.
        """
        from seqanno_core.study.audit import run_audit

        return run_audit(self.snapshot(), self.verify(), rates)

    def report(self, out: PathLike, rates: seqanno_core.Rates | None = None, *, period: str | None = None) -> None:
        """Write the self-contained HTML report: a page for a funder and an appendix, without notes or identifiers.

        See docs/analysts/reports.md#the-report-and-the-brief.

        Args:
            out: The file to write.
            rates: What an annotator's work costs; the study's own rates by default.
            period: The calendar period that it leads with and ends at; the latest by default.
        """
        from seqanno_core.report.documents import sealed_report
        from seqanno_core.study.audit import run_audit

        snapshot = self.snapshot()
        export_file(self._file, out, sealed_report(snapshot, run_audit(snapshot, self.verify(), rates), period))

    def export_scores(self, out: PathLike, *, identifiers: bool = True) -> str:
        """Write each unit's probabilities, weights and scores as CSV, from which the estimate can be recomputed.

        Returns a notice on whom the file names, and on how to convert its figures to the report's scale.

        See docs/analysts/reports.md#the-scores-export.

        Args:
            out: The file to write.
            identifiers: Whether it names every unit, as it does by default. If not, its rows are shuffled, and its
                clusters and groups numbered.
        """
        from seqanno_core.study.audit import scores_csv, scores_notice

        snapshot = self.snapshot()
        export_file(self._file, out, scores_csv(snapshot, identifiers=identifiers))
        return scores_notice(snapshot, identifiers=identifiers)

    # Looking after the file

    def locked(self) -> AbstractContextManager[None]:
        """Keep everyone else out for a `with` block, so that a step acts on what was read just before it."""
        return self._file.locked()

    def verify(self) -> list[str]:
        """A sentence on each stored label, probability, row or history entry that was changed outside the product.

        The list is empty without any. See docs/operators/storage.md#what-tamper-evidence-shows.
        """
        self._announce(0.0, "Checking the stored records")
        with self._file.reading() as connection:
            return find_tampering(connection)

    def backup(self, out: PathLike) -> None:
        """Write a complete copy, notes included.

        See docs/operators/storage.md#backup-restore-and-delete.

        Args:
            out: The file to make. An existing file is never overwritten.
        """
        creating.back_up(self._file, out)

    def backup_bytes(self) -> bytes:
        """What `backup` would write."""
        return creating.backup_bytes(self._file)

    def delete(self) -> None:
        """Remove the study file and its cache, without asking. Backups, sheets and exports stay where they are."""
        from seqanno_core.study.snapshot_loading import forget

        lifecycle.delete(self._file)
        forget()

    def _ledger(self) -> Ledger:
        return load_ledger(self._file)

    def _announce(self, done: float, message: str) -> None:
        if self._progress:
            self._progress(done, message)

    def _amend(
        self, table: Sources | None, spec: SpecSource | None, baseline: Sources | None, add: bool, save: bool
    ) -> seqanno_core.Amendment:
        from seqanno_core.study.amending.amendment import amend

        listener.set(self._progress)
        checked = None if spec is None else load_spec(spec)
        return amend(self._file, self.actor, table, checked, baseline, save=save, add=add)

    def _sheet_items(self, annotator: str | None) -> pd.DataFrame:
        self._announce(0.0, "Writing the sheet")
        return sheet_export.sheet_items(self._file, self._ledger(), annotator)

    def _write(self, decide: Callable[[Ledger], Outcome]) -> Outcome:
        """Decide on a change and save it, with no other writer in between."""
        with self._file.locked():
            change = decide(self._ledger())
            if isinstance(change, Change):
                self._file.commit(self.actor, change)
            return change
