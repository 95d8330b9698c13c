"""An engine that is kept between operations behaves like a new one."""

import multiprocessing
import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import pytest

from seqanno_core import SeqannoError
from seqanno_core.study.store import engines
from seqanno_core.study.store.connection import connect, transaction


def numbered(path, number):
    with duckdb.connect(path) as connection:
        connection.execute(f"CREATE TABLE t AS SELECT {number} AS n")
    return path


def numbers(path):
    with connect(path, path.name) as connection:
        return [n for (n,) in connection.execute("SELECT n FROM t ORDER BY n").fetchall()]


@pytest.fixture
def used(tmp_path):
    path = numbered(tmp_path / "s.duckdb", 1)
    assert numbers(path) == [1]
    return path


def test_later_reads_and_writes_start_no_engine(used, monkeypatch):
    monkeypatch.setattr(duckdb, "connect", None)
    with connect(used, used.name, write=True) as connection:
        connection.execute("INSERT INTO t VALUES (2)")
    assert numbers(used) == [1, 2]
    assert [path.name for path in used.parent.iterdir()] == [used.name]


def test_another_program_can_write_between_operations_and_is_seen(used):
    script = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute('INSERT INTO t VALUES (2)').close()"
    subprocess.run([sys.executable, "-c", script, used], check=True)
    assert numbers(used) == [1, 2]


def test_a_file_put_in_its_place_is_read_afresh(used, tmp_path):
    shutil.copyfile(numbered(tmp_path / "other.duckdb", 7), used)
    assert numbers(used) == [7]


@pytest.mark.parametrize("query", ["ATTACH '{other}' AS other", "FROM read_blob('{other}')", "COPY t TO '{other}.csv'"])
def test_it_reaches_no_other_file_not_even_a_study_that_was_just_open(used, tmp_path, query):
    other = numbered(tmp_path / "other.duckdb", 7)
    assert numbers(other) == [7]
    with pytest.raises(SeqannoError, match="PermissionException"), connect(used, used.name) as connection:
        connection.execute(query.format(other=other)).fetchall()


def test_a_read_after_a_write_cannot_write(used):
    with connect(used, used.name, write=True) as connection:
        connection.execute("INSERT INTO t VALUES (2)")
    with pytest.raises(SeqannoError), connect(used, used.name) as connection:
        connection.execute("INSERT INTO t VALUES (3)")
    assert numbers(used) == [1, 2]


def test_nothing_is_left_of_an_earlier_operation(used):
    with connect(used, used.name) as connection:
        connection.register("t", pd.DataFrame({"n": [5]}))
    assert numbers(used) == [1]

    def interrupted():
        with connect(used, used.name, write=True) as connection, transaction(connection):
            connection.execute("INSERT INTO t VALUES (2)")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert numbers(used) == [1]


def test_only_a_few_are_kept(tmp_path):
    for number in range(6):
        assert numbers(numbered(tmp_path / f"{number}.duckdb", number)) == [number]
    assert len(engines._idle) == 4


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_a_forked_worker_inherits_none(used):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert not engines._idle
        assert pool.apply_async(numbers, [used]).get(timeout=60) == [1]
