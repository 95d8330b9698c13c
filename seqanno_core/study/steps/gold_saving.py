"""A returned sheet's way into the study: read, previewed, and saved all or none."""

from dataclasses import replace

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.label_studio.export_reading import read_export
from seqanno_core.files.read.table import Source, Table, Upload, load
from seqanno_core.files.sheets.sheet_format import Returned, answers_in
from seqanno_core.files.sheets.sheet_tabs import SheetTables, sheet_tables
from seqanno_core.method.trajectories import Progress
from seqanno_core.report.sentences.amendment_sentences import mixed_scales
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.membership import among
from seqanno_core.study.steps.gold_upload import GoldPreview, compare, unconfirmed, with_plain_keys
from seqanno_core.study.steps.label_studio_upload import Annotations, compare_annotations
from seqanno_core.study.steps.sheet_export import sent_items
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.study_file import StudyFile


def read(file: StudyFile, sheet: Source, options: FileOptions | None, announce: Progress) -> Returned:
    """The slow part, during which the study is not locked."""
    announce(0.0, "Reading the sheet")
    ledger = load_ledger(file)
    spec, options = ledger.definition.spec, options or FileOptions()
    source = sheet if isinstance(sheet, pd.DataFrame | Table) else load(sheet)
    if isinstance(source, Upload) and (export := read_export(source, spec, options)):
        found = SheetTables(source.name, export.table.sha256, {"": export.table})
        returned: Returned = Annotations.of(_on_its_own_scale(found, ledger), export)
    else:
        returned = _on_its_own_scale(sheet_tables(source, spec, options), ledger)
    announce(0.5, "Comparing it with the saved labels")
    return with_plain_keys(returned)


def _on_its_own_scale(found: SheetTables, ledger: Ledger) -> Returned:
    """A sheet that went out before the scale was amended was filled in on the scale of that time."""
    spec = ledger.definition.spec
    cells = [table.column("item").text for table in found.tables.values() if table.find("item")]
    keys = pd.concat(cells).str.lower() if cells else pd.Series(dtype="str")
    sent = ledger.sent[among(ledger.sent["item"], keys)]
    then = [ledger.editions[edition].definition.spec for edition in sent["edition"].unique()]
    if not then or all(each.reward == spec.reward for each in then):
        return answers_in(found, spec)
    if not among(sent["item"], ledger.assignments["item"]).any():
        if any(each.reward != then[0].reward for each in then):
            raise SeqannoError(mixed_scales(found.name))
        return answers_in(found, then[0])
    try:
        return answers_in(found, spec)
    except SeqannoError:  # the levels may have been renamed since
        if spec.reward.choices and set(then[0].reward.choices.values()) == set(spec.reward.choices.values()):
            return answers_in(found, then[0])
        raise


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
        if isinstance(returned, Annotations):
            return compare_annotations(file, ledger, returned)
        return compare(ledger, returned, sent_items(file, ledger, returned.rows["item"]))
