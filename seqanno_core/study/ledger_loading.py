"""Reading a study's ledger of draws, answers and history, and keeping it until the file changes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from pydantic import ValidationError

from seqanno_core.errors import SeqannoError
from seqanno_core.study.store.history import Change, find_tampering, read_history, record
from seqanno_core.study.store.ledger import Ledger, read_ledger
from seqanno_core.study.store.single_answers import ledger_after
from seqanno_core.study.store.study_file import StudyFile


@dataclass
class _Kept:
    """The last ledger read. `lineage` stays the same object while the file changes only by new history entries."""

    fingerprint: object = None
    lineage: object = field(default_factory=object)
    ledger: Ledger | None = None
    tampering: tuple[object, list[str]] | None = None
    """What was last found, with the file's fingerprint then."""


@lru_cache(maxsize=64)
def _kept_ledger(path: Path) -> _Kept:
    return _Kept()


def forget_ledgers() -> None:
    _kept_ledger.cache_clear()


def lineage_of(file: StudyFile) -> object:
    """A token that stays the same object while the file changes only by new history entries."""
    return _kept_ledger(file.path).lineage


def load_ledger(file: StudyFile) -> Ledger:
    with file.locked():
        kept, fingerprint = _kept_ledger(file.path), file.fingerprint()
        if kept.ledger is None or kept.fingerprint != fingerprint:
            with blaming_tampering(file), file.reading() as connection:
                ledger = read_ledger(connection)
            if kept.ledger is None or not _continues(ledger, kept.ledger):
                kept.lineage = object()
            kept.fingerprint, kept.ledger = fingerprint, ledger
        return kept.ledger


def known_tampering(file: StudyFile) -> list[str]:
    """Looked for again only when the file has changed, since that hashes every row."""
    with file.locked():
        kept, fingerprint = _kept_ledger(file.path), file.fingerprint()
        if kept.tampering is None or kept.tampering[0] != fingerprint:
            with file.reading() as connection:
                kept.tampering = fingerprint, find_tampering(connection)
        return kept.tampering[1]


def commit_answer(file: StudyFile, actor: str, change: Change) -> None:
    """Like `file.commit`, for one answer from the browser. The kept ledger follows it where it can."""
    with file.locked():
        before = load_ledger(file)
        with file.writing() as connection:
            entry = read_history(connection, only=record(connection, actor, change))
        if after := ledger_after(before, change, entry):
            kept = _kept_ledger(file.path)
            kept.fingerprint, kept.ledger = file.fingerprint(), after


def _continues(ledger: Ledger, earlier: Ledger) -> bool:
    known = list(earlier.history["hash"])
    return len(ledger.history) > len(known) and list(ledger.history["hash"][: len(known)]) == known


@contextmanager
def blaming_tampering(file: StudyFile) -> Iterator[None]:
    """Stored values that make no sense get a plain refusal when an outside change or a newer version explains them."""
    try:
        yield
    except SeqannoError:
        raise
    except (ValueError, TypeError, LookupError) as error:
        with file.reading() as connection:
            findings = find_tampering(connection)
        if isinstance(error, ValidationError) and not findings:
            raise SeqannoError(f"{file.name} has a spec that this version cannot read. Update seqanno.") from None
        if not findings:
            raise
        raise SeqannoError(f"{file.name} can no longer be read. {' '.join(findings)} Restore a backup.") from None
