"""The Audit page's tabs."""

from typing import Any

import streamlit as st

from pages.widgets import show, text
from pages.widgets.advice import for_a_page
from seqanno_core import Audit
from seqanno_core.checks.check import NO_ACTION
from seqanno_core.report import figures
from seqanno_core.study.audit.wording import SPEND_HEADINGS
from seqanno_core.vocabulary import Vocabulary

VERDICTS: dict[str, tuple[str, Any, str]] = {
    "fail": ("Fail", "red", ":material/close:"),
    "warn": ("Look", "orange", ":material/warning:"),
    "pass": ("Pass", "green", ":material/check:"),
    "n/a": ("N/A", "gray", ":material/remove:"),
}
"""Worst first."""


def checks(audit: Audit) -> None:
    verdicts, picture = st.columns([3, 2], gap="medium")
    with verdicts:
        for check in sorted(audit.checks, key=lambda check: (not check.applies, list(VERDICTS).index(check.status))):
            word, colour, icon = VERDICTS[check.status if check.applies else "n/a"]
            with st.container(horizontal=True, wrap=False):
                with st.container(width=70):
                    st.badge(word, color=colour, icon=icon)
                with st.container(gap=None):
                    text.plain(check.name)
                    text.aside("\n".join([check.detail, *check.examples]))
                    if check.status != "pass":
                        text.warning(f"What to do: {for_a_page(check.message).advice}")
    with picture:
        if len(audit.spend):
            show.chart(figures.spend(audit.spend), "spend")
        text.aside(audit.spend_sentence)


def spend(audit: Audit) -> None:
    text.plain(audit.spend_sentence)
    numbers = {column: (heading, show.WHOLE) for column, heading in SPEND_HEADINGS.items()}
    if len(audit.spend):
        show.table(audit.spend, {"batch": "Batch", "kind": "Kind", "stage": "Stage", **numbers})


def precision(audit: Audit, words: Vocabulary) -> None:
    projected, split = st.columns([2, 3], gap="medium")
    with projected:
        text.plain(audit.precision_sentence)
        if len(audit.precision):
            show.chart(figures.precision(audit.precision, words), "precision")
    with split:
        text.plain(audit.variance_sentence)
        if len(audit.variance):
            show.chart(figures.variance(audit.variance), "variance")


def silver(audit: Audit, words: Vocabulary) -> None:
    text.plain(f"{audit.silver_sentence} {audit.silver_worth_sentence}".strip())
    for origin in audit.silver_origins:
        text.aside(origin.sentence)
    if audit.silver.empty:
        return
    by: Any = st.radio(
        "Show the error by", ["action", "stage"] if words.estimand.compares else ["stage"], horizontal=True
    )
    show.chart(figures.silver_bias(audit.silver, by, words), "bias")
    measures = {"gold_mean": "Gold mean", "silver_mean": "Silver mean", "bias": "Bias", "bias_low": "From"}
    measures |= {"bias_high": "To", "correlation": "Correlation", "agreement": "Agreement"}
    numbers = {column: (heading, "%.3g") for column, heading in measures.items()}
    groups = audit.silver["group"]
    named = audit.silver.assign(group=groups.mask(audit.silver["by"] == "action", groups.map(words.action_called)))
    show.table(named, {"silver": "Silver column", "by": "By", "group": "Group", "labels": "Labels", **numbers})
    if audit.confusion:
        name = st.selectbox("Confusion table for", list(audit.confusion))
        show.chart(figures.confusion(audit.confusion[name]), "confusion")


def balance(audit: Audit, words: Vocabulary) -> None:
    if audit.balance.empty:
        text.plain(f"There is no column on which to compare {words.units}.")
        return
    text.plain(
        f"The {words.units} whose actions match a policy stand in for everyone. Weighting should make them like "
        "everyone, so each dot should lie well left of its square. In a small study, chance alone leaves some gap."
    )
    show.chart(figures.balance(audit.balance), "balance")


def diagnostics(audit: Audit, words: Vocabulary) -> None:
    overlap, calibration = st.columns(2, gap="medium")
    with overlap:
        if not words.estimand.compares:
            text.plain(NO_ACTION)
        else:
            text.plain("How much evidence the records hold on each policy.")
            show.chart(figures.overlap(audit.overlap, words), "overlap")
    with calibration:
        if len(audit.calibration):
            text.plain("Whether the records that looked uncertain were the ones that surprised.")
            show.chart(figures.calibration(audit.calibration), "calibration")
        else:
            text.plain("The uncertainty can be compared with real errors once enough labels are back.")


def history(audit: Audit) -> None:
    technical = st.toggle("Show each entry as it is stored: counts, seeds and file hashes")
    for entry in audit.history.iloc[::-1].itertuples():
        with st.container(gap=None):
            text.plain(f"{entry.number}. {entry.summary}")
            text.aside(f"{entry.actor}, {entry.at:%Y-%m-%d %H:%M} UTC." + (f" {entry.details}" if technical else ""))
