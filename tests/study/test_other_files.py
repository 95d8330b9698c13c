"""Files that are not studies are left alone, and only known damage is called damage."""

import traceback

import duckdb
import pytest

from seqanno_core import SeqannoError, Study
from seqanno_core.study.store.connection import connect


@pytest.mark.parametrize("kind", ["", "some text", "CREATE TABLE t (x INT)", "CREATE TABLE format AS SELECT 1 version"])
def test_another_file_is_never_deleted_and_gets_nothing_beside_it(tmp_path, kind):
    path = tmp_path / "accounts.duckdb"
    if kind.startswith("CREATE"):
        with duckdb.connect(path) as connection:
            connection.execute(kind)
    else:
        path.write_text(kind)
    before, other = path.read_bytes(), Study(path)
    steps = {
        other.delete: "by hand",
        other.status: "not a seqanno study",
        other.verify: "not a seqanno study",
        lambda: other.backup(tmp_path / "copy"): "not a seqanno study",
        lambda: Study.restore(path, tmp_path / "restored"): "not a seqanno",
    }
    for step, message in steps.items():
        with pytest.raises(SeqannoError, match=message):
            step()
        assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize(
    ("query", "kind"),
    [
        ("SELECT CAST(text || ' corrupt database file, quota' AS INT) FROM panel", "ConversionException"),
        ("SELECT error(text) FROM panel", "InvalidInputException"),
        ("SELECT * FROM mistyped", "CatalogException"),
    ],
)
def test_an_unknown_error_is_named_without_its_text_or_advice_to_restore(study, query, kind):
    with pytest.raises(SeqannoError, match=kind) as refusal, connect(study.path, "s") as connection:
        connection.execute(query).fetchall()
    logged = "".join(traceback.format_exception(refusal.value))
    assert kind in str(refusal.value.__cause__)
    assert "backup" not in str(refusal.value)
    assert "Private note" not in logged
