"""Naming the people who get work. Under sign-in, only those who can open the study are offered."""

from collections.abc import Iterable
from typing import Any

import streamlit as st

from pages.widgets import actions, navigation, sign_in, text
from seqanno_core import phrases


def several(label: str, names: Iterable[str], key: str, **options: Any) -> None:
    """A field for a team, which starts with `names`. `named_in` reads it."""
    known = _known()
    if known is None:
        st.text_area(f"{label}, one a line", "\n".join(names), key=key, **options)
    else:
        st.multiselect(label, known, able(names), key=key, placeholder="Choose people", **options)


def named_in(key: str) -> list[str]:
    given = st.session_state[key]
    return [name.strip() for name in given.splitlines() if name.strip()] if isinstance(given, str) else list(given)


def one(label: str, name: str, placeholder: str) -> str | None:
    known = _known()
    if known is None:
        return st.text_input(label, placeholder=placeholder, key=actions.field(name)).strip() or None
    return st.selectbox(label, known, None, placeholder=placeholder, key=actions.field(name))


def able(names: Iterable[str]) -> list[str]:
    """Those of `names` who can be given work, spelt as they sign in."""
    known = _known()
    if known is None:
        return list(names)
    spelling = {name.casefold(): name for name in known}
    return [spelling[name.casefold()] for name in names if name.casefold() in spelling]


def warn_of_unknown(names: Iterable[str]) -> None:
    """Work may have been given out on the command line, or to someone who has since left."""
    if unknown := [f"“{name}”" for name in names if not able([name])]:
        text.warning(
            f"Work is waiting for {phrases.listed(unknown)}, but nobody signs in to this study under that name. Send "
            "it out on a sheet, or split the batch afresh under Annotators."
        )


def _known() -> list[str] | None:
    return sign_in.people(navigation.study_key() or "")
