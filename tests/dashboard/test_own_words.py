"""Every page speaks in the study's own nouns, and of nothing that the study lacks."""

import json
import re

import pytest
import streamlit as st

from benchmarks.worlds.caseload import POLICIES, Caseload, comparing, counting
from pages.widgets import show
from seqanno_core import Study
from tests.dashboard.screen import PAGES, Screen
from tests.report.test_documents import report_of
from tests.study.helpers import finish, label

NAMES = {"unit": "tenant", "stage": "fortnight", "action": "kind of support"}
SETTINGS = {"names": NAMES, "method": {"learner": "linear", "folds": 2}}
PLAN_READOUT = {"figures", "sentence", "saving", "spoken", "note", "markup"}
GENERIC, TIME, POLICY = (
    "units?|stages?|actions?",
    "fortnights?|periods?",
    "polic(y|ies)|kind of support|current practice",
)
STUDIES = {
    "one stage": (1, comparing({"text": "note"}, policy=POLICIES[:1], **SETTINGS), "progress", [GENERIC, TIME]),
    "a description": (1, counting({"text": "note"}, **SETTINGS), "housed", [GENERIC, TIME, POLICY]),
    "two stages": (2, comparing({"text": "note"}, policy=POLICIES[:1], **SETTINGS), "progress", [GENERIC]),
}
"""The number of stages, the spec, its gold column, and the words that no page may use."""


def strings(value, keys, wanted=False):
    """Those that lie under any of these keys, at any depth of some JSON."""
    if isinstance(value, dict):
        return [found for key, each in value.items() for found in strings(each, keys, key in keys)]
    if isinstance(value, list):
        return [found for each in value for found in strings(each, keys, wanted)]
    return [value] if wanted and isinstance(value, str) else []


def shown_by(element):
    """An element's sentences, labels, tips and options, a table's headings, and a chart's captions."""
    proto = getattr(element, "proto", None)
    said = [getattr(proto, part, "") for part in ("body", "label", "help", "placeholder", "text")]
    said += getattr(proto, "options", [])
    if element.type == "plotly_chart":
        said += strings(json.loads(proto.spec), {"text", "name", "ticktext"})
    if element.type == "dataframe":
        said += strings(json.loads(proto.columns), {"label"}) + list(map(str, element.value.head(20).to_numpy().flat))
    if element.type == "bidi_component":
        said += strings(json.loads(proto.json or "{}"), {"about", "title", "heading", *PLAN_READOUT})
    return [re.sub(r"<style.*</style>|<[^>]*>", " ", each, flags=re.S) for each in said if isinstance(each, str)]


@pytest.fixture
def _all_unfolded(monkeypatch):
    """Tabs and folds are only computed while they are open."""

    def every_tab(views, key):
        for title, view in views.items():
            st.text(title)
            view()

    monkeypatch.setattr(show, "tabs", every_tab)
    expander = st.expander
    monkeypatch.setattr(st, "expander", lambda label, **options: expander(label, **options | {"expanded": True}))


@pytest.mark.usefixtures("_all_unfolded")
@pytest.mark.parametrize("kind", STUDIES)
def test_no_page_uses_a_generic_noun_or_names_what_the_study_lacks(home, kind):
    stages, spec, gold, unwanted = STUDIES[kind]
    table = Caseload(200, stages=stages).table(0).rename(columns={"month": "when"}).assign(note="Seen at home.")
    spec = spec | {"columns": spec["columns"] | {"stage": "when"}}
    study = Study.new(home / "own.duckdb", table.drop(columns=gold), spec)
    wrong, said = re.compile(rf"\b({'|'.join(unwanted)})\b", re.IGNORECASE), set()

    def read(pages):
        for page in (each for each in pages if each != "suggest" or spec.get("policy")):
            screen = Screen(page, "own", **{"own/annotator": "Ana"})
            assert not screen.sentences("refusal"), page
            said.update((page, line) for element in screen.app.main for line in shown_by(element))

    read(PAGES)
    study.draw(0.4, pilot=0, seed=1)
    read(["annotate", "label", "audit"])
    label(study, table, gold)
    finish(study, table, 0.4, gold, pilot=0, seed=1)
    read(PAGES)
    # The report's methods and its history as stored are for statisticians, and keep the general terms.
    report = re.sub(
        r"<(script|style)>.*?</\1>|<h2>Methods.*?</p>|<td[^>]*Counts.*?</td>", "", report_of(study), flags=re.S
    )
    said.update(("report", line) for line in re.sub(r"data-figure='[^\n]*|<[^>]*>", " ", report).splitlines())
    assert {"home", "data", "audit", "report"} <= {page for page, line in said if "tenants" in line}
    assert not (found := sorted((page, line) for page, line in said if wrong.search(line))), str(found)


@pytest.mark.parametrize("kind", ["one stage", "a description"])
def test_options_that_a_study_has_no_use_for_are_not_asked_and_keep_their_values(home, kind):
    _, spec, gold, _ = STUDIES[kind]
    table = Caseload(100, stages=1).table(0).assign(note="Seen at home.")
    hidden = {"discount": 0.9, "leaving": "lost", "method": SETTINGS["method"] | {"markov": True}}
    study = Study.new(home / "own.duckdb", table.drop(columns=gold), spec | hidden)
    screen = Screen("data", "own")
    screen.set("toggle", screen.app.toggle[0].label, True)
    asked = " ".join(getattr(element, "label", "") for element in screen.app.main)
    assert "Confidence level" in asked and not re.findall("Discount|Markov|leaves|earlier|later period", asked)
    screen.click("Save the changes")
    assert "Nothing was different" in screen.text and study.status().revision == 1
