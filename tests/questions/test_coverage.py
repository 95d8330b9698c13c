"""A short run of the benchmark of questions, and the two public data sets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import public_questions
from benchmarks.question_runs import RUNS
from seqanno_core.report.topics import RANKING, topics


@pytest.mark.parametrize(
    ("kind", "runs"), [("count", 10), ("earlier", 8), ("compare-idle", 3), ("groups-idle", 5), ("weights-idle", 10)]
)
def test_intervals_miss_no_more_often_than_chance_allows(kind, runs):
    """At most 4 of 20 may miss, which catches a gross error. A table's misses go together, doubling the variance."""
    right = [right for seed in range(runs) for _, _, right in RUNS[kind][1](seed)]
    expected, spread = 0.05 * len(right), np.sqrt(2 * 0.05 * 0.95 * len(right))
    assert len(right) - sum(right) <= expected + stats.norm.isf(0.01) * spread


def test_the_share_of_polite_requests_is_sharper_than_ppi_plus_plus(politeness):
    table = pd.read_csv(politeness / "requests.csv")
    runs = [row for seed in range(6) for row in public_questions.polite_intervals(table, seed)]
    runs = pd.DataFrame(runs, columns=["labels", "method", "low", "high"]).eval("width = high - low")
    for _, part in runs.groupby("labels"):
        widths = part.groupby("method")["width"].mean()
        assert widths.idxmin() == "seqanno"
        ours = part[part["method"] == "seqanno"]
        se_of_mean = widths["seqanno"] / 2 / 1.96 / np.sqrt(len(ours))
        assert ((ours["low"] + ours["high"]) / 2).mean() == pytest.approx(0.5, abs=3.5 * se_of_mean)


def test_four_models_are_compared_on_three_outcomes_from_one_set_of_sheets(halie, tmp_path):
    table = pd.read_csv(halie / "turns.csv")
    results = public_questions.chat_study(table, tmp_path / "chats.duckdb", 0.5).estimate()
    plain_means = table.query("turn <= 6").groupby("model")[public_questions.OUTCOMES].mean() * 6
    assert results.verdict.status != "fail" and results.cost <= 189 * 6 / 2
    for outcome, answers in {"sensibility": results.answers, **results.outcomes}.items():
        models = answers.estimates.set_index("policy").loc[plain_means.index]
        assert len(answers.contrasts) == 6
        assert ((models["estimate"] - plain_means[outcome]).abs() < 3 * models["se"]).all()
    assert "cannot tell" in topics(results.answers)[RANKING]().summary
    assert list(results.outcomes) == ["specificity", "interestingness"]
