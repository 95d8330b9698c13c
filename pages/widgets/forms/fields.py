"""Widgets that start from one section of a spec and collect its new values."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import streamlit as st

from seqanno_core import SeqannoError

EARLIEST, LATEST = datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)


class Fields:
    """`values` holds what was asked for and not left empty, so a hidden field leaves nothing stale in the spec.

    Labels are Markdown and never hold a user's text; the options of a drop-down are literal and may.
    """

    def __init__(self, key: str, start: Mapping[str, Any], problems: list[str] | None = None) -> None:
        self.key, self.start = key, start
        self.values: dict[str, Any] = {}
        self.defaults: Mapping[str, Any] = {}
        """What a field that must have a value starts from, and what it means when it is emptied."""
        self.problems = [] if problems is None else problems
        """Those of the whole form. They wait for `check`, so that the fields after a faulty one are still read."""

    def section(self, name: str, defaults: Mapping[str, Any] | None = None) -> "Fields":
        part = Fields(f"{self.key}/{name}", self.start.get(name) or {}, self.problems)
        part.set_defaults(defaults or {})
        self.values[name] = part.values
        return part

    def set_defaults(self, defaults: Mapping[str, Any]) -> None:
        self.defaults, self.start = defaults, {**defaults, **self.start}

    def check(self) -> None:
        if self.problems:
            raise SeqannoError(self.problems[0])

    def keep(self, *names: str) -> None:
        """Carry these values over as they are."""
        for name in names:
            self.put(name, self.start.get(name))

    def put(self, name: str, value: Any) -> Any:
        if value in (None, "", [], {}):
            self.values.pop(name, None)
        else:
            self.values[name] = value
        return value

    def widget(self, name: str) -> dict[str, Any]:
        """A widget's key. Its value outlasts a run that hides it, and a visit to another page."""
        return {"key": f"{self.key}/{name}", "persist_state": "session"}

    def choice(self, name: str, label: str, options: Iterable[Any], blank: str | None = None, **extra: Any) -> Any:
        """`options` may map each value to its wording. `blank` words the choice of none, where that is allowed."""
        wording = dict(options) if isinstance(options, Mapping) else {option: str(option) for option in options}
        if blank:
            wording = {"": blank} | wording
        key, start = self.widget(name)["key"], self.start.get(name)
        start = tuple(start) if isinstance(start, list) else start  # several columns that are read as one
        # Streamlit would replace a choice that is no longer offered by another, unsaid. It stays, to be refused.
        for chosen in (start, st.session_state.get(key)):
            if chosen not in (None, ""):
                wording.setdefault(chosen, " + ".join(chosen) if isinstance(chosen, tuple) else str(chosen))
        if st.session_state.get(f"{key}/blank", blank) != blank and st.session_state.get(key) == "":
            st.session_state[key] = ""  # the browser knows a choice by its wording, so it must be sent the new one
        st.session_state[f"{key}/blank"] = blank
        index = 0 if start is None else list(wording).index(start)
        chosen = st.selectbox(label, list(wording), index, wording.__getitem__, **self.widget(name), **extra)
        return self.put(name, list(chosen) if isinstance(chosen, tuple) else chosen)

    def radio(self, name: str, label: str, wording: Mapping[str, str], **extra: Any) -> str:
        options = list(wording)
        index = options.index(self.start[name]) if self.start.get(name) in options else 0
        return self.put(name, st.radio(label, options, index, wording.__getitem__, **self.widget(name), **extra))

    def several(self, name: str, label: str, options: Iterable[str], **extra: Any) -> list[str]:
        start = self.start.get(name) or []
        choices = list(dict.fromkeys([*options, *start, *st.session_state.get(self.widget(name)["key"], [])]))
        return self.put(name, st.multiselect(label, choices, start, wrap=True, **self.widget(name), **extra))

    def number(self, name: str, label: str, **extra: Any) -> Any:
        start = self.start.get(name)
        return self._number(name, label, None if start is None else float(start), format="%.10g", **extra)

    def whole(self, name: str, label: str, **extra: Any) -> Any:
        return self._number(name, label, self.start.get(name), step=1, **extra)

    def _number(self, name: str, label: str, start: float | None, **extra: Any) -> Any:
        if (default := self.defaults.get(name)) is not None:
            extra["placeholder"] = f"{default:g}"
        typed = st.number_input(label, **self._emptiable(name, start), **extra)
        return self.put(name, default if typed is None else typed)

    def _emptiable(self, name: str, start: object) -> dict[str, Any]:
        """Streamlit puts a number's or a date's `value` back when it is emptied, so the start goes in by its key."""
        widget = self.widget(name)
        st.session_state.setdefault(widget["key"], start)
        return widget | {"value": None}

    def flag(self, name: str, label: str, **extra: Any) -> bool:
        return self.put(name, st.checkbox(label, bool(self.start.get(name)), **self.widget(name), **extra))

    def words(self, name: str, label: str, *, long: bool = False, **extra: Any) -> str:
        ask: Any = st.text_area if long else st.text_input
        return self.put(name, ask(label, str(self.start.get(name, "")), **self.widget(name), **extra))

    def date(self, name: str, label: str, **extra: Any) -> None:
        start = datetime.date.fromisoformat(self.start[name]) if self.start.get(name) else None
        day = st.date_input(label, min_value=EARLIEST, max_value=LATEST, **self._emptiable(name, start), **extra)
        self.put(name, day and day.isoformat())

    def listing(self, name: str, label: str, read: Callable[[list[str]], Any] = list, **extra: Any) -> Any:
        """A list typed with commas. Left untouched it keeps its value, even where an entry holds a comma."""
        start = self.start.get(name) or []
        entries = [f"{k} = {_shown(v)}" for k, v in start.items()] if isinstance(start, Mapping) else start
        shown = ", ".join(map(_shown, entries))
        typed = st.text_input(label, shown, **self.widget(name), **extra) or ""
        parts = [part.strip() for part in typed.split(",") if part.strip()]
        try:
            return self.put(name, start if typed == shown else read(parts))
        except SeqannoError as problem:
            self.problems.append(str(problem))
            return self.put(name, start)

    def repeated(self, name: str, noun: str, least: int, ask: Callable[["Fields"], None]) -> None:
        """A list of sections, with buttons to add and remove one."""
        starts = self.start.get(name) or []
        shown = st.session_state.setdefault(f"{self.key}/{name}/shown", list(range(max(len(starts), least))))
        removed = st.session_state.setdefault(f"{self.key}/{name}/removed", [])
        self.values[name] = []
        for place in (kept := [place for place in shown if place not in removed]):
            part = Fields(f"{self.key}/{name}/{place}", starts[place] if place < len(starts) else {}, self.problems)
            with st.container(border=True):
                ask(part)
                if len(kept) > least:
                    st.button(f"Remove this {noun}", f"{part.key}/remove", on_click=removed.append, args=(place,))
            self.values[name].append(part.values)
        st.button(f"Add a {noun}", f"{self.key}/{name}/add", on_click=shown.append, args=(len(shown),))


def pairs(parts: list[str], how: str) -> dict[str, str]:
    """Reads a listing of entries such as `1 = phone call`. `how` tells the user what to type."""
    if not all("=" in part for part in parts):
        raise SeqannoError(how)
    return {left.strip(): right.strip() for left, _, right in (part.partition("=") for part in parts)}


def _shown(entry: object) -> str:
    return f"{entry:g}" if isinstance(entry, float) else str(entry)
