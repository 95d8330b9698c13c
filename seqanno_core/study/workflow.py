"""The steps of a study: plan, draw, sheet, gold, estimate."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from seqanno_core.files.read.table import Source, Upload
from seqanno_core.files.sheets.sheet_format import Returned, read_sheet, write_sheet
from seqanno_core.method.design.registry import Design
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.planning import Plan, make_plan
from seqanno_core.study.steps.assigning import reassignment, workload
from seqanno_core.study.steps.batch_drawing import Drawn, Request, is_due, latest_request, next_batch
from seqanno_core.study.steps.double_coding import DoubleCoding, settling
from seqanno_core.study.steps.estimating import Results, results_of
from seqanno_core.study.steps.gold_upload import GoldPreview, compare, unconfirmed, with_plain_keys
from seqanno_core.study.steps.sheet_export import (
    Format,
    format_of,
    sent_items,
    sheet_items,
    sheet_name,
    simulated_answers,
)
from seqanno_core.study.steps.undo_and_close import closing, undoing, upload_table
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.private_files import PathLike
from seqanno_core.study.stored import StoredStudy


class Workflow(StoredStudy):
    """Each step that writes is one transaction with one history entry. A step that refuses changes nothing."""

    def plan(
        self, budget: float, pilot: float | None = None, design: Design = "optimal", agreement: float | None = None
    ) -> Plan:
        """What a budget would buy. A preview: nothing is drawn or written."""
        return make_plan(self.snapshot(), budget, pilot, design, agreement)

    def draw(
        self,
        budget: float,
        pilot: float | None = None,
        design: Design = "optimal",
        seed: int | None = None,
        *,
        annotators: Iterable[str] = (),
        double_share: float = 0.0,
        revision: int | None = None,
    ) -> Drawn:
        """Draw the next batch: the pilot, the next stage of joint annotation, or else up to the budget.

        `budget` is a share of the cost of labelling everything, and caps all batches and second copies together.
        `double_share` of the drawn clients go to a second annotator. Given the `revision` that the user was looking
        at, nothing is drawn if a batch was drawn since.
        """
        return self._draw(Request.checked(budget, pilot, design, seed, annotators, double_share), revision)

    def draw_next(self, revision: int | None = None) -> Drawn:
        """Draw the next batch with the latest draw's budget, design, seed, annotators and double-coded share."""
        return self._draw(latest_request(self._ledger()), revision)

    def _draw(self, request: Request, revision: int | None) -> Drawn:
        if not len(self._ledger().outstanding):
            _ = self.snapshot().planner  # fitted before the lock is taken, so that other readers need not wait
        self._announce(0.9, "Drawing")
        with self._file.locked():
            if revision is not None and (self._ledger().batches["entry"] > revision).any():
                return Drawn(summary="A batch was drawn a moment ago, so nothing more was drawn.")
            while is_due(self._ledger(), request.budget):
                change = self._write(lambda ledger: next_batch(self.snapshot(), ledger, request))
                if change is None:
                    break
                if change.details["items"]:  # a stage may come up empty, and then the next one is due
                    return Drawn.of(change)
        return Drawn()

    def assign(self, annotators: Iterable[str]) -> dict[str, int]:
        """Share the outstanding items out afresh; returns how many each annotator has."""
        self._write(lambda ledger: reassignment(ledger, annotators))
        return self.status().annotators

    def progress_by_annotator(self) -> pd.DataFrame:
        """annotator, outstanding, returned, unclear, dropped."""
        return workload(self._ledger())

    def sheet(self, out: PathLike, annotator: str | None = None) -> int:
        """Write all that is drawn and not yet labelled, as CSV or XLSX by the name's ending; returns the items."""
        path = Path(out).expanduser()
        format, items = format_of(path), self._sheet_items(annotator)
        self._export(path, write_sheet(items, self.spec(), format))
        return len(items)

    def sheet_bytes(self, format: Format = "csv", annotator: str | None = None) -> bytes:
        return write_sheet(self._sheet_items(annotator), self.spec(), format)

    def sheet_name(self, format: Format = "csv", annotator: str | None = None) -> str:
        """A file name for the sheet, which differs from batch to batch and from annotator to annotator."""
        return sheet_name(self._ledger(), format, annotator)

    def simulated_sheet(self) -> Upload:
        """On a sample only: the outstanding sheet, filled in from the simulated truth."""
        return simulated_answers(self._file, self._ledger())

    def preview_gold(self, sheet: Source, *, options: FileOptions | None = None) -> GoldPreview:
        """What `gold` would save from a returned sheet."""
        returned = self._read_sheet(sheet, options)
        return self._compare(returned)[0]

    def gold(
        self, sheet: Source, *, confirm_corrections: bool = False, options: FileOptions | None = None
    ) -> GoldPreview:
        """Save a returned sheet's labels, all or none. Blank rows stay outstanding; the same file counts once."""
        returned = self._read_sheet(sheet, options)
        with self._file.locked():
            preview, change = self._compare(returned)
            if len(preview.corrections) and not confirm_corrections:
                raise unconfirmed(preview)
            return replace(preview, upload=self._file.commit(self.actor, change)) if change else preview

    def uploads(self) -> pd.DataFrame:
        """upload, at, actor, file, labels, corrections, undone."""
        return upload_table(self._ledger())

    def undo(self, upload: int | None = None) -> str:
        """Take back an upload, the latest by default; returns a sentence on what happened."""
        return self._write(lambda ledger: undoing(self._file, ledger, upload)).summary

    def close_batch(self) -> str:
        """Give up the outstanding items and correct the probabilities; returns the assumption that this makes."""
        return self._write(closing).summary

    def double_coding(self) -> DoubleCoding:
        """How well two annotators agree, and where they do not."""
        return self.snapshot().double_coding

    def settle(self, item: str, gold: float | str) -> None:
        """Decide the label of an item on which two annotators differ."""
        self._write(lambda ledger: settling(ledger, item, gold))

    def estimate(self, confidence: float | None = None) -> Results:
        """Each policy's value and its difference from current practice. Refuses while items are outstanding."""
        with self._file.locked():
            snapshot, ledger = self.snapshot(), self._ledger()
        return results_of(snapshot, ledger, confidence)

    def _read_sheet(self, sheet: Source, options: FileOptions | None) -> Returned:
        self._announce(0.0, "Reading the sheet")
        returned = read_sheet(sheet, self.spec(), options or FileOptions())
        self._announce(0.5, "Comparing it with the saved labels")
        return with_plain_keys(returned)

    def _compare(self, returned: Returned) -> tuple[GoldPreview, Change | None]:
        with self._file.locked():
            ledger = self._ledger()
            return compare(ledger, returned, sent_items(self._file, ledger, returned.rows["item"]))

    def _sheet_items(self, annotator: str | None) -> pd.DataFrame:
        self._announce(0.0, "Writing the sheet")
        return sheet_items(self._file, self._ledger(), annotator)
