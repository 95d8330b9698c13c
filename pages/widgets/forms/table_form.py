"""From an uploaded table to a checked spec: the whole form, for a new study or a rehearsal."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import text, uploads, work
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.method_form import ask_method, ask_setup
from pages.widgets.forms.outcome_form import ask_outcome
from pages.widgets.forms.policy_form import ask_policies
from pages.widgets.forms.role_form import ask_roles, settle_rollup
from seqanno_core import SeqannoError, Upload
from seqanno_core.guessing import (
    DETECT,
    Names,
    Table,
    column_choices,
    expected_headers,
    find_levels,
    guess_spec,
    read_table,
)
from seqanno_core.spec import Spec, load_spec, parse_spec

PREVIEW_ROWS = 5
WHERE_TO_CHOOSE = "Encoding, decimal mark and date order are chosen under “How the file is saved”, above."


@dataclass(frozen=True)
class Described:
    upload: Upload
    baseline: Upload | None
    spec: Spec
    columns: list[str]


def describe_table(key: str, upload: Upload) -> Described:
    """Raises a refusal while a choice is missing or does not fit the table."""
    with st.expander("Add a baseline table, or load a saved spec"):
        left, right = st.columns(2)
        with left:
            second = uploads.uploader("Baseline table: one row per client", f"{key}/baseline", uploads.TABLES)
        with right:
            saved = uploads.uploader("Saved spec (TOML)", f"{key}/spec", ["toml"])
    spec = parse_spec(saved.name, saved.content) if saved else None
    files = f"{key}/{hash((upload, saved))}"
    options = uploads.file_options(files, spec.file if spec else DETECT)

    def read() -> tuple[Table, Table | None, dict[str, Any]]:
        expect = expected_headers(spec) if spec else []
        table = read_table(upload, options, expect)
        baseline = read_table(second, options.model_copy(update={"sheet": None}), expect) if second else None
        return table, baseline, spec.model_dump(mode="json", exclude_none=True) if spec else guess_spec(table)

    table, baseline, start = work.once("table", (files, second, options), "Reading the table", read, work.READING)
    how = ", ".join(f"{name}: {value}" for name, value in table.detected.items())
    text.aside(f"{len(table.rows):,} rows and {table.frame.shape[1]:,} columns ({how}). The first rows:")
    st.dataframe(table.frame.head(PREVIEW_ROWS).astype("str"), hide_index=True, placeholder="", row_height=28)

    form = Fields(f"{files}/{hash(tuple(table.frame.columns))}", start)
    form.put("file", options.model_dump(exclude_none=True))
    st.subheader("1. Confirm what each column is", anchor=False)
    ask_roles(form, table, baseline)
    st.subheader("2. Say what annotators will label", anchor=False)
    ask_outcome(form)
    settle_rollup(form)
    names = _levels(form, table, baseline, second)
    st.subheader("3. Choose the policy to compare with current practice", anchor=False)
    columns = column_choices(table, form.values)
    ask_policies(form, names, columns)
    ask_setup(form, form.values["columns"].get("state", []))
    ask_method(form)
    return Described(upload, second, load_spec(form.values), columns)


def _levels(form: Fields, table: Table, baseline: Table | None, second: Upload | None) -> Names:
    draft, columns = dict(form.values), form.values["columns"]
    if "unit" not in columns or not ("action" in columns or "log" in draft):
        raise SeqannoError("Choose the client and the action columns, under “Confirm what each column is”.")
    inputs = (form.key, second, repr({name: part for name, part in draft.items() if name != "annotation"}))
    try:
        names = work.once(
            "levels", inputs, "Checking the rows", partial(find_levels, table, draft, baseline), work.READING
        )
    except SeqannoError as error:
        raise SeqannoError(f"{error} {WHERE_TO_CHOOSE}" if "[file]" in str(error) else str(error)) from None
    order = ", least to most" if names.actions_ordered else ", in no order"
    text.good(
        f"The table is understood. Stages: {', '.join(names.stages)}. Actions{order}: {', '.join(names.actions)}."
    )
    if not (names.state or "propensity" in columns):
        text.warning("No state is named, so the results will assume that staff chose the actions as if at random.")
    return names
