"""Charts, tables, folds and downloads, the same way on every page."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets import sign_in, text
from seqanno_core.report import figures
from seqanno_core.report.headline_figure import HeadlineFigure

NUMBER = "%.4g"
WHOLE = "%,.0f"
SHARE = "percent"
FIRST_ROWS = 5


def headline_figures(shown: Iterable[HeadlineFigure]) -> None:
    """The row of large figures that a page opens with."""
    st.html(figures_html(shown))


def figures_html(shown: Iterable[HeadlineFigure]) -> str:
    cells = "".join(
        f'<div><dt>{escape(each.label)}</dt><dd class="value">{escape(each.value)}</dd>'
        f'<dd class="note">{escape(each.note)}</dd></div>'
        for each in shown
    )
    return f'<dl class="seqanno figures">{cells}</dl>'


def chart(figure: go.Figure, key: str) -> None:
    st.plotly_chart(figure, theme=None, config=figures.CONFIG, key=key)


def table(frame: pd.DataFrame, headings: Mapping[str, Sequence[str]]) -> None:
    """The columns that `headings` names, each under its heading, or its (heading, number format)."""
    config: dict[str, Any] = {
        column: heading if isinstance(heading, str) else st.column_config.NumberColumn(heading[0], format=heading[1])
        for column, heading in headings.items()
    }
    st.dataframe(frame[list(headings)], column_config=config, hide_index=True, placeholder="")


def tabs(views: Mapping[str, Callable[[], None]], key: str) -> None:
    """Tabs of which only the open one is computed. It stays open when others come and go."""
    titles, default = st.session_state.get(f"{key}/offered", (None, None))
    if titles != list(views):  # to Streamlit these are new tabs, which open at their default
        default = opened if (opened := st.session_state.get(key)) in views else None
        st.session_state[f"{key}/offered"] = list(views), default
    shown = st.tabs(list(views), default=default, key=key, on_change="rerun")
    for tab, view in zip(shown, views.values(), strict=True):
        if tab.open:
            with tab:
                view()


def first_rows(frame: pd.DataFrame, detected: Mapping[str, object] | None = None) -> None:
    """A file's size and its first rows, with what was `detected` about how it is saved."""
    how = ", ".join(f"{name}: {value}" for name, value in (detected or {}).items())
    size = f"{len(frame):,} rows and {frame.shape[1]:,} columns"
    text.aside(f"{size} ({how}). The first rows:" if how else f"{size}. The first rows:")
    st.dataframe(frame.head(FIRST_ROWS).astype("str"), hide_index=True, placeholder="", row_height=28)


def card(heading: str) -> DeltaGenerator:
    box = st.container(border=True, height="stretch")
    box.subheader(heading, anchor=False)
    return box


def download(label: str, make: Callable[[], str | bytes], name: str, *, primary: bool = False, key: str = "") -> None:
    """A file that is made only when it is asked for."""
    kind: Any = "primary" if primary else "secondary"
    make = sign_in.deferred(make)
    st.download_button(label, make, name, type=kind, icon=":material/download:", on_click="ignore", key=key or None)
