"""Writing a sheet, report, brief or table of scores without losing anybody's file."""

from typing import Any

from seqanno_core.study.snapshot_loading import load_ledger
from seqanno_core.study.steps.unsaved_work import require_nothing_unsaved
from seqanno_core.study.store.private_files import PathLike, export
from seqanno_core.study.store.study_file import StudyFile


def export_file(file: StudyFile, out: PathLike, content: bytes) -> None:
    """Refuses to replace a table that the study was imported from, or a file that may hold unsaved work."""
    created: dict[str, Any] = next(iter(load_ledger(file).history["details"]), {})
    sources = {created.get("sha256"), created.get("baseline_sha256"), *created.get("sources", [])}
    export(out, content, sources, lambda path: require_nothing_unsaved(path, file, load_ledger(file)))
