"""A first guess at a table's layout and at its columns' roles, for a person to confirm."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.dates import looks_dated
from seqanno_core.files.cells.levels import natural_order
from seqanno_core.files.cells.numbers import parse_numbers
from seqanno_core.files.cells.spelling import header_key, header_words, level_key
from seqanno_core.files.read.chats import CHAT, TURN
from seqanno_core.files.read.export_headers import (
    EVENT,
    INSTANCE,
    INSTRUMENT,
    PARENT_KEYS,
    header_among,
    header_like,
    is_bookkeeping,
)
from seqanno_core.files.read.messages_in_cells import side_of
from seqanno_core.files.read.table import Table

_ROWS = 20_000
_HINTS = {
    "unit": "unit client patient participant person subject student customer user member household case id",
    "stage": "stage period wave round visit month week quarter year term step session time",
    "action": "action treatment treated dose intervention outreach intensity arm exposure service level",
    "text": "text note notes narrative comment comments description transcript summary",
    "key": "id key number no ref code type date",
    "propensity": "propensity pscore probability prob p",
    "cost": "cost minutes",
    "cluster": "cluster",
    "held": "held",
    "silver": "silver judge llm gpt model ai predicted prediction pred proxy auto classifier self",
    "gold": "gold truth true expert human verified label outcome reward result placed progress success",
    "earlier": "before previous prev prior baseline last lag intake initial",
    "entry": "entry enrolled enrolment enrollment intake opened",
    "exit": "exit exited closed left discharged discharge",
    "chat": "conversation session thread dialogue id chat",
    "turn": "turn index position sequence seq step order",
    "speaker": "role speaker from sender author",
    "variant": "model variant arm version prompt policy",
    "private": "name surname email phone address ssn dob birth",
}
_WORDS = {role: words.split() for role, words in _HINTS.items()}
_NUMBERED = re.compile(r"(.*[^\W\d_])[\s_.-]*(\d{1,4})")


def guess_spec(table: Table) -> dict[str, Any]:
    """A spec without policies. Roles that nothing suggests are left out, and so is whatever looks like gold."""
    table = replace(table, frame=table.frame.head(_ROWS), rows=table.rows[:_ROWS])
    cells = {}
    for header in table.frame.columns:
        with suppress(SeqannoError):
            if (text := table.column(header).text).notna().any():
                cells[header] = text
    if not cells:
        return {"columns": {}}
    parent_key = next(filter(None, (header_like(pair.in_child, cells) for pair in PARENT_KEYS)), None)
    if parent_key:  # of a repeat group's bookkeeping, only its parent's key can stand for a person
        cells = {header: text for header, text in cells.items() if header == parent_key or not is_bookkeeping(header)}
    if conversation := _conversation(table, cells):
        return conversation
    short = {header: text for header, text in cells.items() if not _is_prose(text)}
    unit = _named(short, "unit") or parent_key or next(iter(cells))
    could_identify = _named(short, "unit") or any(text.nunique() > min(12, len(text) / 10) for text in short.values())
    if len(short) < len(cells) and not could_identify:  # each row is a note of its own
        roles = _roles(table, cells, {header: header for header in cells}, pd.Series(table.frame.index), {})
        return {"columns": roles}
    units = cells.pop(unit)
    occasion = _occasion(cells)
    unusable = (parent_key, header_among(INSTRUMENT, cells))
    cells = {header: text for header, text in cells.items() if header not in unusable}
    dates = [header for header, text in cells.items() if looks_dated(text.dropna())]
    draft: dict[str, Any] = {"columns": {"unit": unit}}
    free = {header: header for header in cells if header not in dates}
    if units.is_unique and (stages := _wide_stages(list(cells))):
        draft["wide"] = {"stages": stages}
        free = {stem: header for stem, header in _stems(list(cells), stages).items() if header in free}
    elif stage := occasion or _stage(cells, dates, units):
        draft["columns"]["stage"] = stage
        free.pop(stage, None)
    elif dates and not units.is_unique:
        draft["log"] = _log(cells, dates, units)
    draft["columns"] |= _roles(table, {name: cells[header] for name, header in free.items()}, free, units, draft)
    return draft


def column_choices(table: Table, draft: Mapping[str, Any]) -> list[str]:
    """The names that a spec can give its columns: headers, or their stems in a wide table."""
    return list(_stems(list(table.frame.columns), (draft.get("wide") or {}).get("stages", [])))


def _is_prose(text: pd.Series) -> bool:
    return bool(text.str.count(" ").mean() >= 4)


def _hints(header: str, role: str) -> bool:
    return not set(header_words(header)).isdisjoint(_WORDS[role])


def _named(headers: Mapping[str, Any], role: str) -> str | None:
    """The header that holds the role's most telling word, and fewest others."""
    for word in _WORDS[role]:
        if found := [header for header in headers if word in header_words(header)]:
            return min(found, key=lambda header: len(set(header_words(header)) - {"id"}))
    return None


def _conversation(table: Table, cells: dict[str, pd.Series]) -> dict[str, Any] | None:
    """The spec of chats that were read by turn, or of a table with a row for each message."""
    few = {header: text for header, text in cells.items() if text.nunique() <= 12}
    speaker = next((h for h, text in few.items() if {"assistant", "user"} <= set(map(side_of, text.dropna()))), None)
    speaker = speaker if speaker and _hints(speaker, "speaker") else None
    by_turn = table.detected.get("chats") == "turns"
    dates = (header for header, text in cells.items() if looks_dated(text.dropna()))
    turn = TURN if by_turn and TURN in cells else _named(cells, "turn") or next(dates, None)
    if not (by_turn or speaker) or turn is None:
        return None
    chats = (cells[turn] == "1").sum()
    keys = {h: text for h, text in cells.items() if h != turn and (not by_turn or text.nunique() == chats)}
    unit = _named(keys, "chat") or _named(keys, "unit") or next(iter(keys), turn)
    free = {header: text for header, text in cells.items() if header not in (unit, turn, speaker, CHAT)}
    models = {header: text for header, text in free.items() if header in few and _numbers(table, header) is None}
    action = _named(models, "variant")
    text = max(free, key=lambda header: free[header].str.len().mean(), default=None)
    free = {header: column for header, column in free.items() if header not in (action, text)}
    roles = _roles(table, free, {header: header for header in free}, cells[unit], {})
    named = {"unit": unit, "stage": turn, "action": action, "text": text}
    draft: dict[str, Any] = {"columns": roles | {role: name for role, name in named.items() if name}}
    return draft | ({} if by_turn else {"turns": {"speaker": speaker}})


def _wide_stages(headers: list[str]) -> list[str]:
    """The numbers that most stems share, as in dose_1, dose_2, score_1, score_2."""
    numbers = defaultdict(list)
    for match in filter(None, map(_NUMBERED.fullmatch, headers)):
        numbers[header_key(match[1])].append(match[2])
    runs = Counter(tuple(sorted(set(run), key=int)) for run in numbers.values() if len(run) > 1)
    return list(max(runs, key=lambda run: (runs[run], len(run)))) if sum(runs.values()) > 1 else []


def _stems(headers: list[str], stages: list[Any]) -> dict[str, str]:
    """Each name, with the first header that it stands for."""
    endings = "|".join(re.escape(str(stage)) for stage in stages)
    stems: dict[str, tuple[str, str]] = {}
    for header in headers:
        match = re.fullmatch(rf"(.*?\D)[\s_.-]*(?:{endings})", header, re.IGNORECASE) if stages else None
        stem = match[1] if match else header
        stems.setdefault(header_key(stem), (stem, header))
    return dict(stems.values())


def _occasion(cells: dict[str, pd.Series]) -> str | None:
    """In a table of several forms, REDCap's event or instance: whichever differs between the rows with notes."""
    headers = list(filter(None, (header_among(keys, cells) for keys in (EVENT, INSTANCE))))
    notes = [text.notna() for text in cells.values() if headers and _is_prose(text)]
    if not notes or not header_among(INSTRUMENT, cells):
        return None
    varying = [header for header in headers if cells[header][max(notes, key=sum)].nunique() > 1]
    return varying[0] if len(varying) == 1 else None


def _stage(cells: dict[str, pd.Series], dates: list[str], units: pd.Series) -> str | None:
    """A column of few values that tells a unit's rows apart."""
    if units.is_unique:
        return None
    fitting = {}
    for header, text in cells.items():
        few = 1 < text.nunique() <= min(60, 2 * units.value_counts().max())
        if few and pd.DataFrame({"unit": units, "stage": text}).duplicated().mean() < 0.05:
            fitting[header] = text
    orderly = (h for h, text in fitting.items() if h in dates or natural_order(text.dropna().unique().tolist()))
    return _named(fitting, "stage") or next(orderly, None)


def _log(cells: dict[str, pd.Series], dates: list[str], units: pd.Series) -> dict[str, Any]:
    date = max(dates, key=lambda header: cells[header].groupby(units).nunique().sum())
    others = {header: None for header in dates if header != date}
    named = {role: header for role in ("entry", "exit") if (header := _named(others, role))}
    return {"date": date, "window_days": 30, "unfinished": "wait"} | named


def _roles(
    table: Table, free: dict[str, pd.Series], headers: dict[str, str], units: pd.Series, draft: dict[str, Any]
) -> dict[str, Any]:
    """Guess the role of each column that has none yet, from its name, its values and its place."""
    roles: dict[str, Any] = {}
    place = {name: i for i, name in enumerate(free)}
    numbers = {name: _numbers(table, headers[name]) for name in free}
    earlier = {name for name in free if _hints(name, "earlier")}
    goldlike = {n for n in free if _hints(n, "gold") and ("gold" in header_words(n) or not _hints(n, "silver"))}
    free = {name: text for name, text in free.items() if name not in goldlike and not _hints(name, "private")}

    def assign(role: str, fitting: Mapping[str, Any], otherwise: str | None = None) -> None:
        if name := _named({n: None for n in fitting if n not in earlier}, role) or otherwise:
            roles[role] = name
            del free[name]

    prose = {name: text.str.count(" ").mean() for name, text in free.items() if numbers[name] is None}
    readable = {name: None for name in prose if not _hints(name, "key")}
    assign("text", readable, max((n for n in prose if _is_prose(free[n])), key=prose.__getitem__, default=None))
    silver = [
        n for n in free if _hints(n, "silver") and n not in earlier and (n not in prose or free[n].nunique() < 12)
    ]
    free = {name: text for name, text in free.items() if name not in silver}
    amounts = {name: values for name in free if (values := numbers[name]) is not None}
    assign("propensity", {n: v for n, v in amounts.items() if ((v > 0) & (v <= 1)).all() and (v < 1).any()})
    assign("cost", {n: v for n, v in amounts.items() if n in free and (v > 0).all()})
    assign("held", free)
    assign("cluster", free)
    assign(
        "action",
        {name: text for name, text in free.items() if 1 < len(set(map(level_key, text.dropna().unique()))) <= 12},
    )

    def precedes(name: str) -> bool:
        """Any column may be an outcome, so its name, its place or its never changing must say that it is not."""
        steady = not units.is_unique and (free[name].groupby(units).nunique() <= 1).mean() > 0.98
        shared = "wide" in draft and headers[name] == name
        if (steady or shared) and place[name] < min(map(place.__getitem__, silver), default=len(place)):
            return True
        return name in earlier or "age" in header_words(name) or place[name] < place.get(roles.get("action", ""), 0)

    usable = [name for name in free if name in amounts or free[name].nunique() <= max(20, units.nunique() // 10)]
    return roles | {"state": [name for name in usable if precedes(name)], "silver": silver}


def _numbers(table: Table, header: str) -> np.ndarray | None:
    with suppress(SeqannoError):
        values, other = parse_numbers(table.column(header))
        if not other.any() and not np.isnan(values).all():
            return values[~np.isnan(values)]
    return None
