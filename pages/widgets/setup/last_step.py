"""Before anything is created: the timelines as they are understood, the verdict, and what could be asked instead."""

from pathlib import Path

import streamlit as st

from pages.widgets import navigation, results, show, sign_in, text, work
from pages.widgets.data.import_review import show_counts
from pages.widgets.forms.fields import Fields
from pages.widgets.setup.drafts import Draft, discard, files_of, rows_of, whole_spec
from seqanno_core import Spec, Study
from seqanno_core.guessing import Alternative, Outlook, Panel, merged, nearer_questions, panel_of, timelines, try_out
from seqanno_core.phrases import capitalised
from seqanno_core.report import guidance
from seqanno_core.report.policies import what_it_does
from seqanno_core.spec import load_spec, spec_toml
from seqanno_core.vocabulary import Vocabulary
from seqanno_core.workspace import reserved_path


def check_and_create(draft: Draft) -> bool:
    if (panel := rows_of(draft)) is None:
        return False
    files, spec = files_of(draft), load_spec(whole_spec(draft))
    reads_columns = any(policy.kind == "columns" for policy in spec.policy)

    def look() -> Outlook:
        return try_out(panel_of(files, spec) if reads_columns else panel, spec)

    outlook = work.once("outlook", (id(files), spec), "Checking the records", look, work.READING)
    verdict, words = outlook.verdict, Vocabulary.of_spec(spec, stage_count=len(panel.names.stages), some_leave=False)
    results.answer_with_verdict(verdict, f"{guidance.question(spec, words)} {outlook.margin}")
    for policy in spec.policy:
        text.defined(policy.name, what_it_does(policy, words, names_categories=True))
    doubtful = spec.policy and (verdict.status == "fail" or outlook.mendable)
    offered = doubtful and _offer_nearer(draft, outlook, len(panel.names.stages))
    draft.remedies.offer(panel.review.findings)
    _show_timelines(panel, words)
    show_counts(panel.review, spec.names)
    create_study(draft, spec, primary=not (offered or verdict.status == "fail"))
    return False


def _offer_nearer(draft: Draft, asked: Outlook, stages: int) -> bool:
    files = files_of(draft)
    label = "Looking for questions that these records can answer"
    found = work.once(
        "nearer", (id(files), asked.spec), label, lambda: nearer_questions(files, asked, stages), work.READING
    )
    if not found:
        text.plain("Neither other periods nor a gentler change would mend this. Go back to ask something else.")
        return False
    st.subheader("These records can answer a question close to yours", anchor=False)
    for place, alternative in enumerate(found):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            outlook = alternative.outlook
            doubt = " Its verdict has a warning." if outlook.verdict.status == "warn" else ""
            text.plain(f"{alternative.change} {outlook.margin}{doubt}")
            st.button(
                "Ask this instead",
                f"{draft.key}/nearer/{place}",
                on_click=_adopt,
                args=(draft, asked, alternative),
                type="secondary" if place else "primary",
            )
    return True


def _adopt(draft: Draft, asked: Outlook, alternative: Alternative) -> None:
    """Takes only what the alternative changes, so that the import review's choices can still be undone."""
    before, after = (each.spec.model_dump(mode="json", exclude_none=True) for each in (asked, alternative.outlook))
    draft.spec, _ = merged(before, after, draft.spec)
    draft.go(draft.step)


def _show_timelines(panel: Panel, words: Vocabulary) -> None:
    text.subheading(f"Three {words.units}, as the study would see them")
    headings = {"unit": words.unit, "stage": words.stage, "action": words.action, "silver": "cheap label"}
    headings["text"] = "what the expert reads"
    if not words.estimand.compares:
        del headings["action"]
    show.table(timelines(panel, words).round(2), {name: capitalised(title) for name, title in headings.items()})


# The last controls of a set-up: the study's name, and the button that creates it.


def create_study(draft: Draft, spec: Spec, *, primary: bool) -> None:
    tables, baselines = draft.tables, draft.baselines
    usual = Path(tables[0].name).stem
    with st.container(horizontal=True, vertical_alignment="bottom"):
        draft.name = Fields(draft.key, {"name": draft.name}).words("name", "Study name", placeholder=usual)
        clicked = st.button("Create the study", type="primary" if primary else "secondary")
        show.download("Export the spec", lambda: spec_toml(spec), "spec.toml")
    if not clicked:
        return
    actor, name = sign_in.actor(), draft.name.strip() or usual

    def create() -> Study:
        with reserved_path(name) as path:
            return Study.new(path, tables, spec, name=name, baseline=baselines, actor=actor, progress=work.report)

    study = work.once("creating", (tables, baselines, spec, name), "Importing the table", create)
    discard(draft)
    text.flash("The study is created.")
    navigation.go("data", study.path.stem)
