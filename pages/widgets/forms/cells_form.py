"""What the user knows of a column's cells, without waiting for the import review to ask."""

from typing import Any

import streamlit as st

from pages.widgets.forms.fields import Fields, pairs


def ask_cells(form: Fields, names: list[str]) -> None:
    start = [{"column": name, **rules} for name, rules in (form.start.get("cells") or {}).items()]
    listing = Fields(f"{form.key}/cells", {"columns": start}, form.problems)
    with st.expander("Codes for “missing”, categories, and values to merge"):
        listing.repeated("columns", "column", 0, lambda rules: _ask_rules(rules, names))
    chosen: list[dict[str, Any]] = listing.values["columns"]
    if cells := {rules.pop("column"): rules for rules in chosen if "column" in rules}:
        form.put("cells", cells)
    form.keep("review")


def _ask_rules(rules: Fields, names: list[str]) -> None:
    rules.keep(*set(rules.start) - {"column", "missing", "replace", "categories"})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        rules.choice("column", "Column", names, "Choose a column")
        rules.listing("missing", "Values that mean “missing”", placeholder="99, -1, error")
        rules.listing("replace", "Values to rename or merge", _pairs, placeholder="Phone = Call, Text = Call")
        rules.flag("categories", "Its numbers are categories")


def _pairs(parts: list[str]) -> dict[str, str]:
    return pairs(parts, "Give each value to rename, then = and its new name, as in: Phone = Call, Text = Call")
