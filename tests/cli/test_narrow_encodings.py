"""Output keeps every sign and name, whatever the stream can encode."""

import io
import sys

import pytest

from seqanno_core import Study
from seqanno_core.cli import main
from seqanno_core.spec.loading import parse_spec
from tests.study.helpers import cohort, spec

NAME = "Łódź − café 訪問 😀 \\ \x85\x7f"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    named = spec(
        columns={"state": ["ż"]},
        policy=[{"name": NAME, "kind": "shift", "by": 1}],
        annotation={"guide": "Line one\r\nLine “two” ≥ 3"},
    )
    path = tmp_path_factory.mktemp("narrow") / "s.duckdb"
    return Study.new(path, cohort(30).rename(columns={"need": "ż"}), named, name="Łódź −0.70 to −0.38")


def printed(monkeypatch, encoding, *arguments, stream="stdout"):
    output = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, stream, output)
    main([*map(str, arguments)])
    output.flush()
    return output.buffer.getvalue()


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437", "cp1251", "shift_jis", "cp500", "utf-8", "utf-16"])
def test_a_redirected_spec_loads_back_identical(study, monkeypatch, encoding):
    assert parse_spec("spec.toml", printed(monkeypatch, encoding, "spec", study.path)) == study.spec()


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "Łódź −0.70 to −0.38"),
        ("cp1252", r"\u0141ód\u017a -0.70 to -0.38"),
        ("ascii", r"\u0141\u00f3d\u017a -0.70 to -0.38"),
    ],
)
def test_signs_and_names_survive(study, monkeypatch, encoding, expected):
    assert expected in printed(monkeypatch, encoding, "status", study.path).decode(encoding)


def test_a_refusal_keeps_the_name_too(monkeypatch):
    assert rb"\u0141.duckdb" in printed(monkeypatch, "cp1252", "status", "Ł.duckdb", stream="stderr")
