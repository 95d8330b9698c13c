"""Which models made a study's silver columns, as its history has it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.declaring import headers_for
from seqanno_core.files.read.scored_copies import MARK, ORIGIN_SUFFIX
from seqanno_core.files.read.table import Table
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.score_origin import ScoreOrigin
from seqanno_core.spec import Spec

ORIGINS = "score_origins"
"""In an entry's details: the origins of the columns that this entry stored."""
KEPT = "scores_kept"
"""In an entry's details: the columns that its table lacked, and that were carried over."""
BLANKS = "blanks_by_reason"
"""In an entry's details: how many notes its run left blank for each reason."""
_MOST_A_COLUMN = 10
"""The most origins that are kept for one column, so that a table cannot fill the history with them."""


def as_details(origins: Iterable[ScoreOrigin], kept: Iterable[str] = ()) -> dict[str, Any]:
    details = {ORIGINS: [asdict(origin) for origin in origins], KEPT: list(kept)}
    return {key: listed for key, listed in details.items() if listed}


def origins_in(details: Mapping[str, Any]) -> list[ScoreOrigin]:
    """Nothing where an entry was spoiled, so that a tampered study can still be audited."""
    with suppress(TypeError, AttributeError):
        return [
            ScoreOrigin(**each | {"examples": tuple(each.get("examples", ()))}) for each in details.get(ORIGINS, [])
        ]
    return []


def origin_sentences(details: Mapping[str, Any]) -> str:
    """To follow an entry's summary."""
    return "".join(f" {origin.sentence}" for origin in origins_in(details))


def present_origins(history: pd.DataFrame, spec: Spec) -> list[ScoreOrigin]:
    """Those of the silver columns as they are now. A table that brings a column anew replaces what was known of it."""
    origins: list[ScoreOrigin] = []
    for details in history["details"]:
        new = origins_in(details)
        if "sources" in details:  # an import
            origins = [origin for origin in origins if origin.column in details.get(KEPT, [])]
        origins = [origin for origin in origins if origin.column not in {each.column for each in new}] + new
    return [origin for column in spec.columns.silver for origin in origins if origin.column == column]


def blanks_of(history: pd.DataFrame, origin: ScoreOrigin) -> dict[str, int]:
    """The notes that the run which made a column left blank, counted by reason."""
    runs = [details for details in history["details"] if origin in origins_in(details)]
    return dict(runs[-1].get(BLANKS, {})) if runs else {}


def marked_origins(table: Table, spec: Spec) -> list[ScoreOrigin]:
    """What a scored copy says of its silver columns. Stacked copies may give one column several origins."""
    origins = []
    for column in spec.columns.silver:
        headers = filter(None, map(table.find, headers_for(spec, f"{column}_{ORIGIN_SUFFIX}")))
        cells = {str(cell) for header in headers for cell in table.frame[header].dropna().unique()}
        dates: dict[tuple[str, str], list[str]] = {}
        for mark in filter(None, map(MARK.fullmatch, sorted(cells))):
            dates.setdefault((mark["model"], mark["fingerprint"]), []).append(mark["date"])
        for (model, fingerprint), days in list(dates.items())[:_MOST_A_COLUMN]:
            origins.append(ScoreOrigin(column, model, fingerprint, min(days), max(days), _own(spec, fingerprint)))
    return origins


def _own(spec: Spec, fingerprint: str) -> str | None:
    """The prompt that the study's guide gives, if it is the one that was used."""
    with suppress(SeqannoError):
        if (prompt := Prompt.of(spec)).fingerprint == fingerprint:
            return prompt.instructions
    return None
