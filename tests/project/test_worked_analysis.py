"""The manual's worked analysis runs, and prints what the manual shows."""

import re

import pytest

from benchmarks.worked_analysis import PAGE, with_fresh_output

DECIMAL = re.compile(r"\d+\.(\d+)")
REMEDY = "Run `python -m benchmarks.worked_analysis`, then check that the page's prose still fits its output."


def test_the_worked_analysis_prints_what_the_page_shows() -> None:
    """A figure may differ by 1 in its last digit, since another processor can round it the other way."""
    shown = PAGE.read_text(encoding="utf-8")
    fresh = with_fresh_output(shown)
    assert shown.count("```text") > 5
    assert DECIMAL.sub("#", fresh) == DECIMAL.sub("#", shown), REMEDY
    for now, before in zip(DECIMAL.finditer(fresh), DECIMAL.finditer(shown), strict=True):
        assert float(now[0]) == pytest.approx(float(before[0]), abs=1.5 * 10 ** -len(before[1])), REMEDY
