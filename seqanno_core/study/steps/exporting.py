"""Writing a sheet, report, brief or table of scores without losing anybody's file."""

from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.steps.unsaved_work import require_nothing_unsaved
from seqanno_core.study.store.private_files import PathLike, export
from seqanno_core.study.store.study_file import StudyFile


def export_file(file: StudyFile, out: PathLike, content: bytes) -> None:
    """Refuses to replace a table that the study was imported from, or a file that may hold unsaved work."""
    imports = [each for each in load_ledger(file).history["details"] if "spec_sha256" in each]
    hashes = ((each.get("sha256"), each.get("baseline_sha256"), *each.get("sources", [])) for each in imports)
    sources = {sha256 for each in hashes for sha256 in each}
    export(out, content, sources, lambda path: require_nothing_unsaved(path, file, load_ledger(file)))
