"""Windows' faults and a lack of memory, imitated."""

import errno
import io
import pickle
import runpy
import sys
import weakref
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pytest

from pages.widgets import text, work
from seqanno_core import SeqannoError, Study, Upload
from seqanno_core.cli import main
from seqanno_core.cli.output import spell_out_missing_characters
from seqanno_core.errors import refusing_lack_of_memory
from seqanno_core.study.store import connection, held_files, lifecycle, private_files, study_file
from seqanno_core.workspace import list_studies
from tests.study.helpers import SPEC, filled, refused, upload

GERMAN = "Der Prozess kann nicht auf die Datei zugreifen, da sie von einem anderen Prozess verwendet wird"


def windows_error(code):
    error = PermissionError(errno.EACCES, GERMAN)
    error.winerror = code
    return error


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.fixture
def hold(monkeypatch):
    """Make a method of Path fail for files with an ending, so many times."""
    monkeypatch.setattr(held_files, "PAUSES_SECONDS", (0, 0, 0))

    def hold(method, ending, times=1_000, code=32):
        real, tries = getattr(Path, method), iter(range(times))

        def held(path, *arguments, **options):
            if path.name.endswith(ending) and next(tries, None) is not None:
                raise windows_error(code)
            return real(path, *arguments, **options)

        monkeypatch.setattr(Path, method, held)

    return hold


@pytest.mark.parametrize(("system", "owner_only"), [("win32", False), ("linux", True)])
def test_a_folder_on_windows_takes_its_parents_permissions(monkeypatch, system, owner_only):
    monkeypatch.setattr(sys, "platform", system)
    assert (runpy.run_path(private_files.__file__)["FOLDER_MODE"] == 0o700) == owner_only


def test_a_folder_that_locks_the_user_out_is_not_shown_as_empty(study, hold):
    hold("iterdir", study.path.parent.name, code=5)
    with pytest.raises(SeqannoError, match="administrator"):
        list_studies(study.path.parent)


def test_a_virus_scanner_is_waited_for(study, hold, tmp_path):
    hold("rename", ".duckdb", times=2)
    hold("unlink", ".duckdb", times=2)
    study.backup(tmp_path / "copy.duckdb")
    study.delete()
    assert Study(tmp_path / "copy.duckdb").verify() == [] and not study.path.exists()


@pytest.mark.parametrize("code", [5, 32])
def test_a_file_that_stays_open_is_kept_and_named(drawn, hold, tmp_path, code):
    (tmp_path / "sheet.csv").touch()
    hold("replace", ".partial", code=code)
    hold("unlink", ".duckdb", code=code)
    with refused(drawn, r"sheet\.csv.*open in another program"):
        drawn.sheet(tmp_path / "sheet.csv")
    with refused(drawn, "open in another program"):
        drawn.delete()
    assert not list(tmp_path.glob(".*.partial"))


def test_a_held_log_does_not_turn_a_saved_change_into_a_refusal(study, hold):
    hold("unlink", ".wal")
    with connection.connect(study.path, "study", write=True):
        pass


@pytest.mark.parametrize(
    "error",
    [
        duckdb.IOException(f'IO Error: Cannot open file "C:\\s.duckdb": {GERMAN}.'),
        duckdb.IOException("IO Error: 別のプロセスが使用中です。\nFile is already open in \nC:\\viewer.exe (PID 4)"),
        UnicodeDecodeError("utf-8", 'IO Error: Cannot open file "s": accéder'.encode("cp1252"), 34, 35, "invalid"),
    ],
)
def test_a_lock_is_recognised_in_any_language(study, monkeypatch, error):
    class Locked:
        execute = failing(error)

    attach = connection._attach
    monkeypatch.setattr(connection, "_attach", lambda _, *rest, **named: attach(Locked(), *rest, **named))
    with pytest.raises(SeqannoError, match="open in another program"), connection.connect(study.path, "study"):
        pass


def test_redirected_output_keeps_its_signs():
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    spell_out_missing_characters(stream)
    print("−0.3 ≤ é σ Ł", file=stream, flush=True)
    assert stream.buffer.getvalue().decode("cp1252").strip() == "-0.3 <= é sigma \\u0141"


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        pa.ArrowMemoryError("malloc of size 64 failed"),
        duckdb.OutOfMemoryException("Private note"),
        duckdb.TransactionException("Failed to commit: could not allocate block of size 256 KiB"),
        OSError(errno.ENOMEM, "Nicht genug Speicher"),
        RuntimeError("can't start new thread"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_a_lack_of_memory_in_mid_write_changes_nothing(drawn, table, monkeypatch, error):
    sheet, record = upload(filled(drawn, table)), study_file.record
    monkeypatch.setattr(study_file, "record", lambda *given: record(*given) and failing(error)())
    with refused(drawn, "not enough memory"):
        drawn.gold(sheet)


def test_an_import_without_memory_leaves_no_file(tmp_path, table, monkeypatch):
    monkeypatch.setattr(lifecycle, "record", failing(MemoryError()))
    with pytest.raises(SeqannoError) as refusal:
        Study.new(tmp_path / "s.duckdb", table, SPEC)
    assert isinstance(refusal.value, MemoryError) and not list(tmp_path.iterdir())
    assert pickle.loads(pickle.dumps(refusal.value)).messages[0].code == "not enough memory"


def test_a_sound_file_is_not_called_damaged(tmp_path, table, monkeypatch):
    content = table.to_parquet()
    monkeypatch.setattr("pyarrow.parquet.ParquetFile.iter_batches", failing(pa.ArrowMemoryError("malloc")))
    with pytest.raises(SeqannoError, match="not enough memory"):
        Study.new(tmp_path / "s.duckdb", Upload("t.parquet", content), SPEC)


def test_the_command_line_and_the_pages_refuse_alike(study, monkeypatch, capsys):
    fail, shown = failing(duckdb.OutOfMemoryException("Private note")), []
    monkeypatch.setattr("seqanno_core.cli.output.Reply.write", fail)
    assert main(["status", str(study.path)]) == 1
    monkeypatch.setattr(text, "refusal", shown.append)
    with text.refusals():
        fail()
    for said in (capsys.readouterr().err, shown[0], work.Job("Reading", fail).future.exception()):
        assert "not enough memory" in str(said) and "Private" not in str(said)


def test_a_refusal_frees_the_steps_memory_and_does_not_explain_the_next_one():
    held = []

    @refusing_lack_of_memory()
    def step():
        large = np.ones(3)
        held.append(weakref.ref(large))
        raise MemoryError

    try:
        step()
    except SeqannoError:
        assert held[0]() is None
        with pytest.raises(SeqannoError, match="Another"), refusing_lack_of_memory():
            raise SeqannoError("Another reason.") from None
