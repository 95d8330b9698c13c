"""Widgets that start from one section of a spec and collect its new values."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import streamlit as st

EARLIEST, LATEST = datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)


class Fields:
    """`values` holds what was asked for and not left empty, so a hidden field leaves nothing stale in the spec.

    Labels are Markdown and never hold a user's text; the options of a drop-down are literal and may.
    """

    def __init__(self, key: str, start: Mapping[str, Any]) -> None:
        self.key, self.start = key, start
        self.values: dict[str, Any] = {}

    def section(self, name: str, defaults: Mapping[str, Any] | None = None) -> "Fields":
        part = Fields(f"{self.key}/{name}", {**(defaults or {}), **(self.start.get(name) or {})})
        self.values[name] = part.values
        return part

    def keep(self, *names: str) -> None:
        """Carry these values over as they are."""
        for name in names:
            self.put(name, self.start.get(name))

    def put(self, name: str, value: Any) -> Any:
        if value not in (None, "", [], {}):
            self.values[name] = value
        return value

    def widget(self, name: str) -> dict[str, Any]:
        """A widget's key. Its value outlasts a run in which a refusal hides it."""
        return {"key": f"{self.key}/{name}", "persist_state": "page"}

    def choice(self, name: str, label: str, options: Iterable[Any], blank: str | None = None, **extra: Any) -> Any:
        """`options` may map each value to its wording. `blank` words the choice of none, where that is allowed."""
        wording = dict(options) if isinstance(options, Mapping) else {option: str(option) for option in options}
        if blank:
            wording = {"": blank} | wording
        start = self.start.get(name)
        if start is not None:
            wording.setdefault(start, str(start))
        index = 0 if start is None else list(wording).index(start)
        return self.put(
            name, st.selectbox(label, list(wording), index, wording.__getitem__, **self.widget(name), **extra)
        )

    def radio(self, name: str, label: str, wording: Mapping[str, str], **extra: Any) -> str:
        options = list(wording)
        index = options.index(self.start[name]) if self.start.get(name) in options else 0
        return self.put(name, st.radio(label, options, index, wording.__getitem__, **self.widget(name), **extra))

    def several(self, name: str, label: str, options: Iterable[str], **extra: Any) -> list[str]:
        start = self.start.get(name) or []
        choices = list(dict.fromkeys([*options, *start]))
        return self.put(name, st.multiselect(label, choices, start, wrap=True, **self.widget(name), **extra))

    def number(self, name: str, label: str, **extra: Any) -> Any:
        start = self.start.get(name)
        value = None if start is None else float(start)
        return self.put(name, st.number_input(label, value=value, format="%.10g", **self.widget(name), **extra))

    def whole(self, name: str, label: str, **extra: Any) -> Any:
        return self.put(name, st.number_input(label, value=self.start.get(name), step=1, **self.widget(name), **extra))

    def flag(self, name: str, label: str, **extra: Any) -> bool:
        return self.put(name, st.checkbox(label, bool(self.start.get(name)), **self.widget(name), **extra))

    def words(self, name: str, label: str, *, long: bool = False, **extra: Any) -> str:
        ask: Any = st.text_area if long else st.text_input
        return self.put(name, ask(label, str(self.start.get(name, "")), **self.widget(name), **extra))

    def date(self, name: str, label: str, **extra: Any) -> None:
        day = st.date_input(label, self.start.get(name), EARLIEST, LATEST, **self.widget(name), **extra)
        self.put(name, day and day.isoformat())

    def listing(self, name: str, label: str, read: Callable[[list[str]], Any] = list, **extra: Any) -> Any:
        """A list typed with commas. Left untouched it keeps its value, even where an entry holds a comma."""
        start = self.start.get(name) or []
        entries = [f"{k} = {_shown(v)}" for k, v in start.items()] if isinstance(start, Mapping) else start
        shown = ", ".join(map(_shown, entries))
        typed = st.text_input(label, shown, **self.widget(name), **extra) or ""
        parts = [part.strip() for part in typed.split(",") if part.strip()]
        return self.put(name, start if typed == shown else read(parts))

    def repeated(self, name: str, noun: str, least: int, ask: Callable[["Fields"], None]) -> None:
        """A list of sections, with buttons to add and remove one."""
        starts = self.start.get(name) or [{}] * least
        shown = st.session_state.setdefault(f"{self.key}/{name}/shown", list(range(len(starts))))
        removed = st.session_state.setdefault(f"{self.key}/{name}/removed", [])
        self.values[name] = []
        for place in (kept := [place for place in shown if place not in removed]):
            part = Fields(f"{self.key}/{name}/{place}", starts[place] if place < len(starts) else {})
            with st.container(border=True):
                ask(part)
                if len(kept) > least:
                    st.button(f"Remove this {noun}", f"{part.key}/remove", on_click=removed.append, args=(place,))
            self.values[name].append(part.values)
        st.button(f"Add a {noun}", f"{self.key}/{name}/add", on_click=shown.append, args=(len(shown),))


def _shown(entry: object) -> str:
    return f"{entry:g}" if isinstance(entry, float) else str(entry)
