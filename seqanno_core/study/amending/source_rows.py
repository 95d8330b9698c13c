"""The imported table's own rows, which a study keeps so that an export of only new rows can be put below them.

Records cannot serve for that: a log's hold neither its single notes nor those of windows that were unfinished. Only the
columns that the spec needs are kept.
"""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.column import texts_of
from seqanno_core.files.cells.spelling import header_key, header_words
from seqanno_core.files.layouts.clocks import date_headers
from seqanno_core.files.layouts.declaring import apply_rules, expected_headers, headers_for, with_unit_column
from seqanno_core.files.layouts.import_files import ImportFiles
from seqanno_core.files.layouts.joining import with_childless
from seqanno_core.files.layouts.repeat_groups import as_one_table, borrowed_headers
from seqanno_core.files.read.export_headers import EPISODE, EVENT, INSTANCE, INSTRUMENT, header_among
from seqanno_core.files.read.records import PART_STEP, RowNames
from seqanno_core.files.read.scored_copies import ORIGIN_SUFFIX
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.phrases import count
from seqanno_core.spec import Spec
from seqanno_core.study.amending import wording as say
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger, frame
from seqanno_core.study.store.row_versions import SOURCES
from seqanno_core.study.store.schema import SOURCE_TABLE

_LAYOUT = "source_layout"
"""In an import's details: the stored table's headers, and the files that its rows came from."""
_WRITTEN_EITHER_WAY = r"(\.0+| 00:00:00)$"
"""Endings that one format gives a number or a date and another does not."""


@dataclass(frozen=True)
class SourceRows:
    """A table's cells as they were written, without the rows that the spec leaves out."""

    table: Table
    units: pd.Series
    """Whose each row is."""
    texts: frozenset[str]
    """The headers of the notes."""

    @classmethod
    def of(cls, files: ImportFiles, spec: Spec) -> Self:
        table = with_childless(apply_rules(files.table, spec, []), files, spec)
        units = with_unit_column(table, spec).column(spec.columns.unit_name).text
        needed = _needed_headers(files, spec)
        of_notes = {header_key(header) for name in spec.columns.text_parts for header in headers_for(spec, name)}
        texts = frozenset(header for header in needed if header_key(header) in of_notes)
        return cls(replace(table, frame=table.frame[needed], others=()), units, texts)

    def without(self, gone: Mask) -> Self:
        return replace(self, table=self.table.only(~gone), units=self.units[~gone].reset_index(drop=True))

    def added_to(self, change: Change) -> Change:
        """The same change, which now stores these rows too."""
        table, headers = self.table, dict[str, Any]()
        columns: dict[str, Any] = {"unit": self.units, "place": np.arange(len(self.units)), "row_number": table.rows}
        for header, cells in table.frame.items():
            kind = "text" if header in self.texts else "cell"
            name = f"{kind}_{sum(each.startswith(kind) for each in headers)}"
            plain_type = isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iufM"
            headers[name], columns[name] = header, cells if plain_type else texts_of(cells)
            if codes := table.value_codes.get(str(header)):
                columns[f"{name}_code"] = texts_of(cells).map(codes).astype("str")
            if header in table.percent_rows:
                columns[f"{name}_percent"] = np.isin(table.rows, table.percent_rows[str(header)])
        layout = {"name": table.name, "headers": headers, "detected": table.detected, **asdict(table.row_names)}
        rows = {**change.rows, SOURCE_TABLE: pd.DataFrame(columns, copy=False)}
        return replace(change, details={**change.details, _LAYOUT: layout}, rows=rows)


def stored_source(connection: Connection, ledger: Ledger) -> SourceRows | None:
    """None if the latest import or erasure was made by a release that kept no rows."""
    history = ledger.history
    writes = history[(history["event"] == "erased") | history["details"].map(lambda details: "sources" in details)]
    if writes.empty or not (layout := writes["details"].iloc[-1].get(_LAYOUT)) or not SOURCES.count(connection):
        return None
    stored = frame(connection, f"FROM {SOURCES.rows(connection, SOURCES.count(connection) - 1)} ORDER BY place")
    headers, rows = layout["headers"], stored["row_number"].to_numpy()
    table = Table(
        stored[list(headers)].rename(columns=headers),
        rows,
        layout["detected"],
        percent_rows={h: rows[stored[f"{n}_percent"]] for n, h in headers.items() if f"{n}_percent" in stored},
        value_codes={
            header: dict(stored[[name, f"{name}_code"]].dropna().drop_duplicates().to_numpy())
            for name, header in headers.items()
            if f"{name}_code" in stored
        },
        row_names=RowNames(layout["word"], tuple(layout["parts"]), tuple(layout["separators"])),
        name=layout["name"],
    )
    texts = frozenset(header for name, header in headers.items() if name.startswith("text"))
    return SourceRows(table, stored["unit"], texts)


def was_ever_imported(connection: Connection, unit: str) -> bool:
    """Whether any stored export has a row of this unit, though it may never have had a record."""
    tables = map(SOURCES.name, range(SOURCES.count(connection)))
    return any(
        connection.execute(f"SELECT 1 FROM {table} WHERE unit = ? LIMIT 1", [unit]).fetchall() for table in tables
    )


def below_the_earlier(earlier: Table, files: ImportFiles, spec: Spec, scored: Collection[str]) -> ImportFiles:
    """The files, with the `earlier` rows above those of their table. A row that is in both counts once.

    `scored` are the columns that a model filled in here, which either table may lack.
    """
    new = as_one_table(files.table)
    if not len(new.rows):
        raise SeqannoError(f"{new.name} has no rows under its header. Export it again with the data.")
    spared = {header_key(header) for name in scored for header in headers_for(spec, name)}
    required = set(map(header_key, expected_headers(spec))) - spared
    for header in earlier.frame.columns:
        if header_key(header) in required:
            new.as_written(header)  # refuses a column that is missing
    above: dict[str, pd.Series] = {}
    shared, codes, percents = [], {}, {}
    offset = PART_STEP * max(len(earlier.row_names.parts), 1)
    for header in _needed_headers(files, spec):
        if own := earlier.find(header):
            above[header] = earlier.frame[own]
            shared.append(header)
        elif header_key(header) in required:
            raise SeqannoError(say.earlier_rows_lack(new.name, header))
        elif header_key(header) in spared:
            continue
        else:
            above[header] = pd.Series(None, earlier.frame.index, dtype="str")
        codes[header] = earlier.value_codes.get(own or "", {}) | new.value_codes.get(header, {})
        none = np.zeros(0, np.int64)
        percents[header] = np.append(
            earlier.percent_rows.get(own or "", none), new.percent_rows.get(header, none) + offset
        )
    cells = pd.DataFrame({header: _stacked(top, new.frame[header]) for header, top in above.items()}, copy=False)
    repeated = _repeats_earlier(cells[shared], len(earlier.rows))
    undated = not (spec.log or spec.wide or spec.columns.stage) and (spec.horizon or not spec.columns.unit)
    if undated and 2 * repeated.sum() < min(len(new.rows), len(earlier.rows)):  # a few short notes match by chance
        repeated[:] = False
    formats = dict.fromkeys(f"{earlier.detected['format']}, {new.detected['format']}".split(", "))
    table = replace(
        new,
        name=f"{new.name} with the earlier rows",
        frame=cells,
        rows=np.append(earlier.rows, new.rows + offset),
        detected=new.detected | {"format": ", ".join(formats)},
        value_codes={header: labels for header, labels in codes.items() if labels},
        percent_rows={header: rows for header, rows in percents.items() if len(rows)},
        row_names=_row_names(earlier, new),
    )
    again = int(repeated.sum())
    said = f"Added {count(len(new.rows) - again, 'row')} of {new.name} to the earlier {len(earlier.rows):,}."
    said += f" Left out, as already in the study: {count(again, 'row')}." * bool(again)
    remarks = [Message.note("rows added", said)]
    if len(earlier.rows) / 2 < again < len(earlier.rows):
        remarks.append(say.seems_whole(new.name, len(earlier.rows) - again))
    corrected = _corrected(table, shared, repeated, len(earlier.rows), spec)
    if spec.review.added_rows == "replace":
        repeated |= corrected
        remarks += [Message.note("rows replaced", f"Replaced {count(corrected.sum(), 'earlier row')}.")] * bool(
            corrected.any()
        )
    elif corrected.any():
        remarks.append(say.may_correct(new.name, int(corrected.sum()), "date" if spec.log else "stage"))
    return replace(files, table=table.only(~repeated).with_remarks(*remarks))


def _corrected(table: Table, shared: list[str], repeated: Mask, earlier: int, spec: Spec) -> Mask:
    """The first `earlier` rows that alone have their unit and time, where one new row has both too."""
    when = spec.log.date if spec.log else None if spec.turns else spec.columns.stage
    headers = [table.find(name) for name in (*spec.columns.unit_parts, when or "")]
    forms = (header_among(keys, shared) for keys in (EVENT, INSTRUMENT))  # another form's row corrects nothing
    headers = list(dict.fromkeys([*headers, *filter(None, forms)]))
    if not set(headers) <= set(shared):
        return np.zeros(len(repeated), bool)
    key, is_new = _contents(table.frame[headers]), np.arange(len(repeated)) >= earlier
    before, fresh, again = (np.bincount(key, rows)[key] for rows in (~is_new, is_new & ~repeated, repeated))
    return ~is_new & (before == 1) & (fresh == 1) & (again == 0)


def _needed_headers(files: ImportFiles, spec: Spec) -> list[str]:
    """Those that the spec names or has rules for, and those that say how rows are joined or where scores are from."""
    named = [*spec.cells, *(f"{column}_{ORIGIN_SUFFIX}" for column in spec.columns.silver)]
    join_keys = [
        header
        for baseline in files.offered
        if not baseline.has(*spec.columns.unit_parts)
        for place, header in enumerate(baseline.headers)
        if place == 0 or header_words(header)[-1:] == ["id"]
    ]
    wanted = [*expected_headers(spec), *(header for name in named for header in headers_for(spec, name)), *join_keys]
    stays = EPISODE if any(header_among(EPISODE, each.headers) for each in files.offered) else ()
    keys = {*map(header_key, [*wanted, *_dates_of_forms(files, spec)]), *EVENT, *INSTRUMENT, *INSTANCE, *stays}
    return [header for header in files.table.frame.columns if header_key(header) in keys]


def _dates_of_forms(files: ImportFiles, spec: Spec) -> list[str]:
    """The dates by which repeating forms are joined to one another, though the spec does not name them."""
    table, names = files.table, expected_headers(spec)
    if instrument := header_among(INSTRUMENT, table.frame.columns):
        form = table.column(instrument).distinct[0]
        own = [table.find(name) for name in names if name not in (*spec.columns.unit_parts, spec.columns.stage)]
        filled = [table.frame[header].notna().to_numpy() for header in own if header]
        repeating = {int(code) for rows in filled for code in np.unique(form[rows]) if code >= 0}
        several_forms = len(repeating) > 1 or header_among(EVENT, table.frame.columns)
        return [header for rows in filled for header in date_headers(table, rows)] if several_forms else []
    lacking = [name for name in names if not table.find(name)]
    if any(each.same_form and each.has(name) for each in files.offered for name in lacking):
        return date_headers(table, np.ones(len(table.rows), bool), borrowed_headers(table))
    return []


def _stacked(top: pd.Series, bottom: pd.Series) -> pd.Series:
    """As text where the types differ, so that no identifier turns into a rounded number."""
    pieces = [top, bottom] if top.dtype == bottom.dtype else [texts_of(top), texts_of(bottom)]
    return pd.concat(pieces, ignore_index=True)


def _repeats_earlier(cells: pd.DataFrame, earlier: int) -> Mask:
    """The new rows that have a twin among the first `earlier`. Each of those is the twin of one new row at most."""
    content = _contents(cells)
    new = content[earlier:]
    twins = np.bincount(content[:earlier], minlength=len(cells))[new]
    return np.append(np.zeros(earlier, bool), pd.Series(new).groupby(new).cumcount().to_numpy() < twins)


def _contents(cells: pd.DataFrame) -> Ints:
    """A number for each row, which rows with the same cells share."""
    content = np.zeros(len(cells), np.int64)
    for _, values in cells.items():
        plain = texts_of(values).str.replace(_WRITTEN_EITHER_WAY, "", regex=True).replace("-0", "0")
        content = pd.factorize(content * (len(cells) + 1) + pd.factorize(plain)[0] + 1)[0]
    return content


def _row_names(*tables: Table) -> RowNames:
    """Every file stays a part of its own, since it may write dates and numbers in its own way."""
    parts: list[str] = []
    separators: list[str] = []
    for table in tables:
        own = table.row_names.parts or (table.name,)
        parts += own
        separators += table.row_names.separators or [table.detected.get("separator", "")] * len(own)
    return RowNames(tables[-1].row_names.word, tuple(parts), tuple(separators) * (len(set(separators)) > 1))
