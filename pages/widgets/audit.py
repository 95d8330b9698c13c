"""The Audit page's tabs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import show, studies, text
from pages.widgets.advice import for_a_page
from seqanno_core import Audit
from seqanno_core.checks.check import Check
from seqanno_core.phrases import capitalised, count
from seqanno_core.report import audit_summary, figures
from seqanno_core.report.spending import Spending
from seqanno_core.study.audit import wording
from seqanno_core.vocabulary import Vocabulary

BADGES: dict[str, tuple[str, Any, str]] = {
    "fail": ("Fail", "red", ":material/close:"),
    "warn": ("Look", "orange", ":material/warning:"),
}


def checks(audit: Audit, words: Vocabulary, budgets: Sequence[Spending]) -> None:
    """What needs attention, beside the spending. The other checks are folded away."""
    has_spent = any(each.drawn for each in budgets)
    listed, picture = st.columns([3, 2], gap="medium") if has_spent else (st.container(), None)
    with listed:
        for check in audit_summary.needing_attention(audit.checks):
            _concern(check, words)
        passing, idle = audit_summary.passing(audit.checks), audit_summary.idle(audit.checks)
        _fold(f"{count(len(passing), 'check')} passed", passing, words)
        _fold(f"{count(len(idle), 'check')} had nothing to check", idle, words)
    if picture:
        with picture:
            show.chart(figures.budget(budgets), "budget")


def _concern(check: Check, words: Vocabulary) -> None:
    word, colour, icon = BADGES[check.status]
    with st.container(horizontal=True, wrap=False):
        with st.container(width=70):
            st.badge(word, color=colour, icon=icon)
        with st.container(gap="xsmall"):
            _describe(check, words)
            text.warning(f"What to do: {for_a_page(check.message).advice}")


def _fold(label: str, checks: Sequence[Check], words: Vocabulary) -> None:
    if checks:
        with st.expander(label):
            for check in checks:
                _describe(check, words)


def _describe(check: Check, words: Vocabulary) -> None:
    text.defined(audit_summary.title(check, words), "\n".join([check.detail, *check.examples]))


def spend(audit: Audit, words: Vocabulary, over_time: bool) -> None:
    text.plain(audit.spend_sentence)
    when = {"stage": capitalised(words.stage)} if over_time else {}
    numbers = {column: (heading, show.WHOLE) for column, heading in wording.SPEND_HEADINGS.items()}
    show.table(audit.spend, {"batch": "Batch", "kind": "Kind", **when, **numbers})
    show.chart(figures.spend(audit.spend), "spend")


def precision(audit: Audit, words: Vocabulary) -> None:
    projected, split = st.columns([2, 3], gap="medium")
    with projected:
        text.plain(audit.precision_sentence)
        if len(audit.precision):
            show.chart(figures.precision(audit.precision, words), "precision")
    with split:
        text.plain(audit.variance_sentence)
        if len(audit.variance):
            show.chart(figures.variance(audit.variance, words), "variance")


def silver(audit: Audit, words: Vocabulary, over_time: bool) -> None:
    text.plain(f"{audit.silver_sentence} {audit.silver_worth_sentence}".strip())
    for origin in audit.silver_origins:
        text.aside(origin.sentence)
    if audit.silver.empty:
        return
    splits = wording.silver_splits(words, over_time)
    if splits:
        by: Any = next(iter(splits))
        if len(splits) > 1:
            by = st.selectbox("Show the error by", list(splits), format_func=splits.__getitem__, width=260)
        show.chart(figures.silver_bias(audit.silver, by, words), "bias")
    measures = {"gold_mean": "Gold mean", "silver_mean": "Silver mean", "bias": "Bias", "bias_low": "From"}
    measures |= {"bias_high": "To", "correlation": "Correlation", "agreement": "Agreement"}
    numbers = {column: (heading, "%.3g") for column, heading in measures.items()}
    named = wording.silver_rows(audit.silver, words, over_time)
    show.table(named, {"silver": "Silver column", "records": "Records", "labels": "Labels", **numbers})
    if audit.confusion:
        name = st.selectbox("Confusion table for", list(audit.confusion))
        show.chart(figures.confusion(audit.confusion[name]), "confusion")


def balance(audit: Audit, words: Vocabulary) -> None:
    some = f"whose {words.action} matches a policy" if words.estimand.compares else "who stayed"
    text.plain(
        f"The {words.units} {some} stand in for everyone. Weighting should make them like everyone, so each dot "
        "should lie well left of its square. In a small study, chance alone leaves some gap."
    )
    show.chart(figures.balance(audit.balance, words), "balance")


def diagnostics(audit: Audit, words: Vocabulary) -> None:
    calibration = st.container()
    if words.estimand.compares:
        overlap, calibration = st.columns(2, gap="medium")
        with overlap:
            text.plain("How much evidence the records hold on each policy.")
            show.chart(figures.overlap(audit.overlap, words), "overlap")
    with calibration:
        if len(audit.calibration):
            text.plain("Whether the records that looked uncertain were the ones that surprised.")
            show.chart(figures.calibration(audit.calibration), "calibration")
        else:
            text.plain("The uncertainty can be compared with real errors once enough labels are back.")


def scores(make: Callable[[bool], bytes], words: Vocabulary) -> None:
    """`make` gives the file, with or without identifiers."""
    text.plain(f"With the scores, an analyst can work the estimate out again. {wording.conversion(words)}")
    text.warning(f"{wording.names_everyone(words)} {wording.names_nobody(words)}")
    with st.container(horizontal=True):
        show.download("Download the scores", partial(make, True), studies.file_name("scores.csv"))
        unnamed = studies.file_name("scores-without-identifiers.csv")
        show.download("Download the scores without identifiers", partial(make, False), unnamed)


def history(audit: Audit) -> None:
    technical = st.toggle("Show each entry as it is stored: counts, seeds and file hashes")
    for entry in audit.history.iloc[::-1].itertuples():
        with st.container(gap=None):
            text.plain(f"{entry.number}. {entry.summary}")
            text.aside(f"{entry.actor}, {entry.at:%Y-%m-%d %H:%M} UTC." + (f" {entry.details}" if technical else ""))
