"""Who is who in a later export, whose identifiers may have changed their letter case or lost their leading zeros."""

import hashlib
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, per_cell, texts_at
from seqanno_core.files.cells.declared import alike_key, case_sensitive, without_zeros
from seqanno_core.files.cells.spelling import counted, header_key, quoted
from seqanno_core.files.layouts.declaring import unit_parts_of
from seqanno_core.files.layouts.import_files import ImportFiles, Offered
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Mask
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import CellRules
from seqanno_core.study.membership import among
from seqanno_core.study.store.ledger import Ledger

ERASED_ALIKE = "erased_alike"
"""In an erasure's details: the marks of the unit's identifiers without their letter case and leading zeros."""


def mark_of(study_id: str, unit: str) -> str:
    """What is kept of an erased unit, so that a later export does not bring it back."""
    return hashlib.sha256(f"{study_id}/{unit}".encode(errors="replace")).hexdigest()[:16]


def erased_marks(ledger: Ledger, key: str = "erased") -> set[str]:
    return {mark for details in ledger.history["details"] for mark in details.get(key, [])}


def loosely(identifiers: pd.Series) -> pd.Series:
    """What all spellings of an identifier share."""
    return without_zeros(identifiers.str.lower())


def were_erased(units: pd.Series, ledger: Ledger, known: pd.Series) -> Mask:
    """Which of these were erased, in any spelling. One of the `known` units is never taken for another."""
    study_id, exact = ledger.definition.study_id, erased_marks(ledger)
    if not exact:
        return np.zeros(len(units), bool)
    codes, distinct = pd.factorize(units)
    names, marks = pd.Series(distinct, dtype="str"), exact | erased_marks(ledger, ERASED_ALIKE)
    erased = np.array([mark_of(study_id, name) in exact for name in names], bool)
    strangers = np.flatnonzero(~names.isin(known).to_numpy() & ~case_sensitive(names))
    for place, name in zip(strangers, loosely(names.iloc[strangers]), strict=True):
        # Earlier releases marked only the exact spelling, so the usual ones are tried too.
        erased[place] |= any(mark_of(study_id, each) in marks for each in (name, name.upper(), name.title()))
    return np.append(erased, False)[codes]


def spelled_as_before(files: ImportFiles, spec: Spec, known: pd.Series) -> ImportFiles:
    """The files, with identifiers written as the study's `known` units are, and a finding if any was not."""
    parts = unit_parts_of(known, len(spec.columns.unit_parts))
    rules = {header_key(name): (name, each) for name, each in spec.cells.items()}

    def respelled(table: Table, report: bool) -> Table:
        for name, before in zip(spec.columns.unit_parts, parts, strict=True):
            if table.find(name):
                column = replace(table, rules=rules).as_written(name)
                spellings, findings = _earlier_spellings(column, before.drop_duplicates())
                if not spellings.equals(column.distinct[1]):
                    table = table.with_column(column.header, pd.Series(texts_at(spellings, column.distinct[0])))
                table = table.with_remarks(*findings) if report and findings else table
        return table

    def offered(each: Offered) -> Offered:
        return replace(each, read=cache(lambda: respelled(each.read(), report=False)))

    return replace(files, table=respelled(files.table, report=True), offered=tuple(map(offered, files.offered)))


def _earlier_spellings(column: Column, known: pd.Series) -> tuple[pd.Series, list[Message]]:
    """Letter case is matched unless the spec says that it matters. Zeros are only if it says that they do not."""
    written, rules = column.distinct[1], column.rules
    spellings, findings = written, []
    if rules.letter_case != "matters":
        by_case = _twins(written, known, CellRules(letter_case="ignored"))
        if rules.letter_case is None:
            by_case = by_case.mask(case_sensitive(written) | among(by_case, written) | by_case.duplicated(keep=False))
            if by_case.notna().any():
                effect = "They are taken for the study's units, which is wrong if capitals tell people apart."
                same = column.remedy("Always ignore letter case", "letter_case", "ignored")
                apart = column.remedy("Keep them apart", "letter_case", "matters")
                cause = _differences(column, by_case, "letter case")
                findings.append(column.finding("letter case changed", cause, effect, same, apart))
        spellings = by_case.fillna(written)
    by_zeros = _twins(spellings, known, CellRules(leading_zeros="ignored"))
    if rules.leading_zeros == "ignored":
        return by_zeros.fillna(spellings), findings
    if (by_zeros := by_zeros.mask(among(by_zeros, written))).notna().any():
        effect = "They would count as other units, and the labels of the study's own would not be theirs."
        remedy = column.remedy("Take them for the same unit", "leading_zeros", "ignored")
        findings.append(column.finding("zeros changed", _differences(column, by_zeros, "zeros"), effect, remedy))
    return spellings, findings


def _twins(written: pd.Series, known: pd.Series, rules: CellRules) -> pd.Series:
    """For each identifier that the study lacks, the only known one that these rules take for the same."""
    strangers = written[~among(written, known)]
    by_key = known.set_axis(alike_key(known, rules))
    found = by_key[~by_key.index.duplicated(keep=False)].reindex(alike_key(strangers, rules))
    return found.set_axis(strangers.index).reindex(written.index)


def _differences(column: Column, twins: pd.Series, how: str) -> str:
    codes, written = column.distinct
    differs = twins.notna().to_numpy()
    first, how_many = int(differs.argmax()), counted(differs.sum(), "identifier differs", "identifiers differ")
    return (
        f"{how_many} from the study's only in {how}, such as {quoted(written[first])} for {quoted(twins[first])}, "
        f"in {column.rows_of(per_cell(differs, codes, False))}."
    )
