"""Taking a file from the user, with the choices for what it leaves ambiguous."""

import streamlit as st

from pages.widgets.forms.fields import Fields
from seqanno_core import FileOptions, Upload
from seqanno_core.guessing import DETECT

TABLES = None
"""Any name will do, since a file's format is told by its content."""
ENCODINGS = ["utf-8", "cp1252", "utf-16", "mac_roman", "cp1250", "cp1251"]
DECIMALS = {".": "Point: 1.5", ",": "Comma: 1,5"}
DATES = {"day-first": "Day first: 31/01", "month-first": "Month first: 01/31", "year-first": "Year first: 24-01-31"}
CHATS = {"turns": "A row for each reply", "speakers": "A row for each speaker", "whole": "One text"}


def uploader(label: str, key: str, types: list[str] | None) -> Upload | None:
    file = st.file_uploader(label, types, key=_widget(key))
    return Upload(file.name, file.getvalue()) if file else None


def several(label: str, key: str) -> tuple[Upload, ...]:
    files = st.file_uploader(label, accept_multiple_files=True, key=_widget(key))
    return tuple(Upload(file.name, file.getvalue()) for file in files)


def is_filled(key: str) -> bool:
    return st.session_state.get(_widget(key)) is not None


def is_new(key: str) -> bool:
    """Whether an uploader is about to start empty, as it does after a reload or a visit to another page."""
    return _widget(key) not in st.session_state


def clear(key: str) -> None:
    """Empty an uploader, which Streamlit allows only by replacing it."""
    st.session_state[f"{key}/cleared"] = st.session_state.get(f"{key}/cleared", 0) + 1


def file_options(key: str, start: FileOptions = DETECT, dates: bool = True) -> FileOptions:
    chosen = Fields(f"{key}/file", start.model_dump(exclude_none=True))
    with st.expander("How the file is saved"), st.container(horizontal=True):
        chosen.choice("encoding", "Encoding", ENCODINGS, "Detect")
        chosen.choice("decimal", "Decimal mark", DECIMALS, "Detect")
        if dates:
            chosen.choice("dates", "Dates", DATES, "Detect")
            chosen.choice("chats", "A list of messages is", CHATS, "Detect")
            chosen.keep("stack")
        chosen.words("sheet", "Workbook tab", placeholder="Detect")
    return FileOptions(**chosen.values)


def _widget(key: str) -> str:
    return f"{key}/{st.session_state.get(f'{key}/cleared', 0)}"
