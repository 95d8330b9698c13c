"""A set-up that is not yet a study. It lives in the server's memory, so its files are never written to disk.

The browser's address holds only a random token, and under sign-in a draft opens only for the person who began it.
"""

import secrets
import threading
import time
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from pages.widgets import sign_in, text, uploads, work
from pages.widgets.data.import_review import Remedies
from pages.widgets.forms.fields import Fields
from seqanno_core import FileOptions, SeqannoError, Upload
from seqanno_core.guessing import ImportFiles, Panel, ReviewError, panel_of, read_files, with_any_policy

KEPT_SECONDS = 12 * 3600
MOST_A_PERSON = 3
_PARAMETER = "draft"

_drafts: dict[str, "Draft"] = {}
_changing = threading.Lock()


@dataclass(eq=False)
class Draft:
    owner: str | None
    token: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    used_at: float = 0.0
    step: int = 0
    visit: int = 0
    """Counts the moves between steps, so that each starts its widgets from the spec."""
    question: str = "contact"
    one_page: bool = False
    tables: tuple[Upload, ...] = ()
    baselines: tuple[Upload, ...] = ()
    expected: tuple[str, ...] = ()
    """The headers of a spec that was loaded."""
    spec: dict[str, Any] = field(default_factory=dict)
    guess: dict[str, Any] = field(default_factory=dict)
    """What the table's columns seemed to be, whatever the question."""
    name: str = ""
    remedies: Remedies = field(default_factory=lambda: Remedies("draft/remedies"))

    @property
    def describes(self) -> bool:
        """Whether it only asks how many."""
        return self.spec["policy"] == [] if "policy" in self.spec else self.question == "count"

    @property
    def over_time(self) -> bool:
        """Whether anything says which period a row is from."""
        return bool({"log", "wide", "turns"} & set(self.spec)) or "stage" in self.spec["columns"]

    def go(self, step: int) -> None:
        self.step, self.visit = step, self.visit + 1

    @property
    def key(self) -> str:
        """For the widgets of this visit to a step."""
        return f"{self.token}/{self.visit}"

    def form(self) -> Fields:
        """Widgets that start from the spec as it was on arriving at this step."""
        return Fields(self.key, st.session_state.setdefault(f"{self.key}/start", deepcopy(self.spec)))

    def earlier_files(self, uploader: str) -> tuple[tuple[Upload, ...], tuple[Upload, ...]]:
        """The tables and baselines from before this step's uploaders were drawn, which therefore do not hold them."""
        if uploads.is_new(uploader) or f"{self.key}/files" not in st.session_state:
            st.session_state[f"{self.key}/files"] = self.tables, self.baselines
        return st.session_state[f"{self.key}/files"]

    def take(self, form: Fields, *paths: str) -> None:
        """Keep the form's answers for these keys, such as `columns.unit`. One that was left empty is dropped."""
        for path in paths:
            section, _, key = path.rpartition(".")
            answers = form.values.get(section, {}) if section else form.values
            if key in answers:
                (self.spec.setdefault(section, {}) if section else self.spec)[key] = deepcopy(answers[key])
            else:
                (self.spec.get(section, {}) if section else self.spec).pop(key, None)


def current() -> Draft:
    """The one that the address names, else this tab's, else a new one."""
    person, now = sign_in.actor(), time.monotonic()
    with _changing:
        for token in [token for token, draft in _drafts.items() if now - draft.used_at > KEPT_SECONDS]:
            del _drafts[token]
        named = (_drafts.get(token or "") for token in (st.query_params.get(_PARAMETER), st.session_state.get("draft")))
        draft = next((each for each in named if each and each.owner == person), None) or Draft(person)
        draft.used_at, _drafts[draft.token] = now, draft
        own = sorted((each for each in _drafts.values() if each.owner == person and each.tables), key=_age)
        for stale in own[MOST_A_PERSON:]:
            del _drafts[stale.token]
    st.session_state["draft"] = draft.token
    if st.query_params.get(_PARAMETER) != draft.token:
        st.query_params[_PARAMETER] = draft.token
    return draft


def discard(draft: Draft) -> None:
    with _changing:
        _drafts.pop(draft.token, None)
    for key in [key for key in st.session_state if str(key).startswith(draft.token)]:  # some hold its files
        del st.session_state[key]


def _age(draft: Draft) -> float:
    return -draft.used_at


# Reading a draft's files and rows in the background, with the import review where they cannot be read yet.

_NOT_READ = ("names", "annotation", "policy", "known_before", "aim", "target", "prices")
"""Parts of a spec that change no row."""


def whole_spec(draft: Draft) -> dict[str, Any]:
    spec = draft.remedies.applied(draft.spec)
    stands_for_others = spec.get("columns", {}).get("weight")
    return {name: part for name, part in spec.items() if not (name == "population" and stands_for_others)}


def files_of(draft: Draft) -> ImportFiles:
    options, tables, baselines = FileOptions(**whole_spec(draft).get("file", {})), draft.tables, draft.baselines
    inputs = (tables, baselines, options, draft.expected)
    return work.once(
        "table", inputs, "Reading the table", lambda: read_files(tables, baselines, *inputs[2:]), work.READING
    )


def rows_of(draft: Draft, without: tuple[str, ...] = ()) -> Panel | None:
    """The rows under the answers so far, `without` the roles that are asked for later. None if something is wrong."""
    files, spec, remedies = files_of(draft), whole_spec(draft), draft.remedies
    spec = {name: part for name, part in spec.items() if name not in _NOT_READ}
    spec |= {"policy": []} if draft.describes else {}
    spec["columns"] = {role: name for role, name in spec["columns"].items() if role not in without}
    remedies.show_chosen()
    try:
        return work.once(
            "levels",
            (id(files), repr(spec)),
            "Checking the rows",
            lambda: panel_of(files, with_any_policy(spec)),
            work.READING,
        )
    except ReviewError as refusal:
        remedies.offer(refusal.findings)
    except SeqannoError as refusal:
        text.refusal(refusal)
    return None
