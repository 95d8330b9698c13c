"""A returned sheet's way into the study: read, previewed, and saved all or none."""

from dataclasses import replace

from seqanno_core.files.read.table import Source
from seqanno_core.files.sheets.sheet_format import Returned, read_sheet
from seqanno_core.method.trajectories import Progress
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.snapshot_loading import load_ledger
from seqanno_core.study.steps.gold_upload import GoldPreview, compare, unconfirmed, with_plain_keys
from seqanno_core.study.steps.sheet_export import sent_items
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.study_file import StudyFile


def read(file: StudyFile, sheet: Source, options: FileOptions | None, announce: Progress) -> Returned:
    """The slow part, during which the study is not locked."""
    announce(0.0, "Reading the sheet")
    returned = read_sheet(sheet, load_ledger(file).definition.spec, options or FileOptions())
    announce(0.5, "Comparing it with the saved labels")
    return with_plain_keys(returned)


def preview(file: StudyFile, returned: Returned) -> GoldPreview:
    found, _ = _compare(file, returned)
    return found


def save(file: StudyFile, returned: Returned, actor: str, confirm_corrections: bool) -> GoldPreview:
    """Compare and save under one lock, so that a label saved in between cannot be overwritten unconfirmed."""
    with file.locked():
        found, change = _compare(file, returned)
        if len(found.corrections) and not confirm_corrections:
            raise unconfirmed(found)
        return replace(found, upload=file.commit(actor, change)) if change else found


def _compare(file: StudyFile, returned: Returned) -> tuple[GoldPreview, Change | None]:
    with file.locked():
        ledger = load_ledger(file)
        return compare(ledger, returned, sent_items(file, ledger, returned.rows["item"]))
