"""A benchmark rewrites its own block of the docs, and nothing else."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import (
    accuracy,
    amended,
    efficiency,
    exports,
    fourth_period,
    handover,
    late_silver,
    periods,
    public_questions,
    questions,
    ranking,
    real_judges,
    small_studies,
    speed,
    suggesting,
    summaries,
    tables,
    validity,
)
from benchmarks.runs import EVERY_LABEL
from benchmarks.scenarios import REAL, SCENARIOS
from benchmarks.tables import MarkerError, blocks, publish, replace_block

PUBLISHED = {
    speed.PAGE: [*speed.BLOCKS, exports.BLOCK],
    late_silver.PAGE: [late_silver.BLOCK, "text_models"],
    efficiency.PAGE: list(efficiency.BLOCKS),
    suggesting.PAGE: [suggesting.SUGGESTING.block, suggesting.BESIDE_ECONML.block, "ctn"],
    validity.PAGE: [
        *validity.BLOCKS,
        amended.BLOCK,
        questions.BLOCK,
        periods.BLOCK,
        fourth_period.BLOCK,
        handover.BLOCK,
        ranking.BLOCK,
        *small_studies.BENCHMARKS,
        *(each.block for each in real_judges.benchmarks(Path())),
        *public_questions.BLOCKS,
    ],
}
for block, its_page in summaries.PAGE_OF.items():
    PUBLISHED[its_page].append(block)
TWO_BLOCKS = "Before\n<!-- a -->\n{a}<!-- end -->\n\n## Between\n<!-- b -->\n{b}<!-- end -->\nAfter"
FAULTY = {
    "missing": ("<!-- b -->\n<!-- end -->\n", "has no <!-- a -->"),
    "doubled": ("<!-- a -->\n<!-- end -->\n" * 2, "stands twice"),
    "another doubled": ("<!-- a -->\n<!-- end -->\n" + "<!-- b -->\n<!-- end -->\n" * 2, "stands twice"),
    "unclosed": ("<!-- a -->\nProse\n", "is not closed"),
    "closed by the next block's end": ("<!-- a -->\nProse\n<!-- b -->\n<!-- end -->\n", "is not closed before"),
    "closed twice": ("<!-- a -->\n<!-- end -->\n<!-- end -->\n", "closes no block"),
    "inside a line": ("<!-- a -->\n1 s <!-- end -->\nProse\n<!-- end -->\n", "a line of its own"),
}


@pytest.fixture
def docs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """Copies of the real pages, which publishing rewrites in their place."""
    for page in PUBLISHED:
        (tmp_path / page).parent.mkdir(exist_ok=True)
        shutil.copy(tables.DOCS / page, tmp_path / page)
    monkeypatch.setattr(tables, "DOCS", tmp_path)
    return tmp_path


def texts(page: Path) -> dict[str, str]:
    content = page.read_text(encoding="utf-8")
    return {name: content[where] for name, where in blocks(content).items()}


def accuracy_texts(docs: Path) -> dict[str, str]:
    return texts(docs / summaries.PAGE) | texts(docs / summaries.EFFICIENCY_PAGE)


def made_up_results(scenarios: Iterable[str]) -> pd.DataFrame:
    """Three runs of each scenario, in the shape that the accuracy benchmark gives."""
    rows = pd.DataFrame(
        {"scenario": name, "seed": seed, **vars(cell), "contrast": contrast, "aimed": contrast == 1}
        for name in scenarios
        for cell in (EVERY_LABEL, *SCENARIOS[name].cells)
        for seed in range(3)
        for contrast in range(2)
    )
    estimate = np.random.default_rng(0).normal(size=len(rows))
    return rows.assign(truth=0, estimate=estimate, se=1, low=estimate - 2, high=estimate + 2, projected=1)


@pytest.mark.parametrize("old", ["", "\n", "old\n", "old\nlines\n"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_the_named_block_changes(docs: Path, old: str, newline: str) -> None:
    page = docs / "page.md"
    page.write_text(TWO_BLOCKS.format(a=old, b=old), encoding="utf-8", newline=newline)
    publish("page.md", "a", "1 × \\1\n2")
    assert page.read_bytes() == TWO_BLOCKS.format(a="1 × \\1\n2\n", b=old).replace("\n", newline).encode()


@given(st.text(st.characters(exclude_characters="<")))
def test_any_text_can_be_put_in_and_taken_out_again(text: str) -> None:
    empty = TWO_BLOCKS.format(a="", b="")
    filled = replace_block(empty, "a", text)
    assert replace_block(filled, "a", text) == filled
    assert replace_block(filled, "a", "") == empty


@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_marker_is_an_error_and_loses_nothing(docs: Path, capsys: pytest.CaptureFixture, fault: str) -> None:
    content, message = FAULTY[fault]
    (docs / "page.md").write_text(content)
    with pytest.raises(MarkerError, match=message):
        publish("page.md", "a", "42 s")
    assert (docs / "page.md").read_text() == content
    assert "42 s" in capsys.readouterr().out


def test_a_table_cannot_bring_a_marker_with_it() -> None:
    with pytest.raises(MarkerError, match="holds a marker"):
        replace_block(TWO_BLOCKS.format(a="", b=""), "a", "<!-- end -->")


@pytest.mark.parametrize("page", PUBLISHED)
def test_a_real_page_has_each_block_of_its_benchmark_and_no_doubled_line(page: str) -> None:
    found = texts(tables.DOCS / page)
    assert sorted(found) == sorted(PUBLISHED[page])
    for name, text in found.items():
        lines = text.splitlines()
        assert len(set(lines)) == len(lines), name


@pytest.mark.parametrize("page", PUBLISHED)
def test_publishing_twice_is_publishing_once_and_keeps_the_prose(docs: Path, page: str) -> None:
    original, figures = (docs / page).read_bytes(), texts(docs / page)
    for name in figures:
        publish(page, name, "")
    for _ in range(2):
        for name, text in figures.items():
            publish(page, name, text)
        assert (docs / page).read_bytes() == original


def test_full_results_fill_every_accuracy_block(docs: Path) -> None:
    before = accuracy_texts(docs)
    summaries.publish_all(made_up_results(SCENARIOS))
    after = accuracy_texts(docs)
    assert all(after[name].count("\n") > 2 and after[name] != before[name] for name in summaries.BLOCKS)


def test_partial_results_leave_the_other_accuracy_blocks_alone(docs: Path) -> None:
    before = accuracy_texts(docs)
    summaries.publish_all(made_up_results([REAL, "Outreach"]))
    after = accuracy_texts(docs)
    assert [name for name in before if after[name] != before[name]] == ["real"]


def test_a_benchmark_checks_its_page_before_it_measures(docs: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("sys.argv", ["benchmark"])
    monkeypatch.setitem(speed.BLOCKS, "allocation", lambda: pytest.fail("it measured"))
    monkeypatch.setattr(accuracy, "spread_out", lambda *_: pytest.fail("it measured"))
    for page, main in ((speed.PAGE, speed.main), (summaries.PAGE, accuracy.main)):
        (docs / page).write_text("No markers\n")
        with pytest.raises(MarkerError):
            main()


def test_a_misspelt_measurement_is_refused(monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture) -> None:
    monkeypatch.setattr("sys.argv", ["benchmark", "unit"])
    with pytest.raises(SystemExit):
        speed.main()
    assert "no measurement is called unit;" in capsys.readouterr().err
