"""A quarter's round on the command line."""

from benchmarks.worlds.quarters import counting
from seqanno_core import Study
from tests.questions.test_periods import Q1, Q2, QUICK, TABLE, export
from tests.study.helpers import label


def test_one_period_is_planned_drawn_published_and_reported(shell, tmp_path):
    study = Study.new("s.duckdb", export(Q2), counting(**QUICK))
    assert "change" in shell.text(["plan", "s.duckdb", "--period", Q2, "--change", "--half-width", "0.15"])
    shell.text(["draw", "s.duckdb", "--period", Q1, "--labels", "60", "--pilot", "0", "--seed", "0"])
    assert study.snapshot().assignments["stage_index"].tolist() == [0] * 60
    label(study, TABLE, "housed")
    assert [row["period"] for row in shell.json("estimate s.duckdb")["periods"]] == [Q1]
    assert "not finished" in shell.refusal(["publish", "s.duckdb", Q2])
    assert Q1 in shell.text(["publish", "s.duckdb", Q1])
    shell.text(["report", "s.duckdb", "out.html", "--period", Q1])
    assert "was published as" in (tmp_path / "out.html").read_text()
