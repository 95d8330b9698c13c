"""Erasing a unit that has withdrawn.

Its rows stay in earlier editions as blanks, with only their places and costs, since the draws cannot be replayed
without those. The history entry vouches afresh for every group of rows that was blanked.
"""

import json
from dataclasses import replace

from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.files.findings import Review
from seqanno_core.report.sentences import amendment_sentences as say
from seqanno_core.study.amending.amendment import Amendment, mark_of, new_edition, stored_panel
from seqanno_core.study.amending.rearranging import without_units
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.snapshot_loading import forget
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.history import Change, digests_of, record, vouched_digests
from seqanno_core.study.store.ledger import CELL, Ledger, frame
from seqanno_core.study.store.schema import NOTE_MARK, columns_of, panel_table, quoted
from seqanno_core.study.store.study_file import StudyFile

_NEEDED_TO_REPLAY = ("entry", *CELL, "cost", "held", "held_probability")


def erase(file: StudyFile, actor: str, unit: str) -> Amendment:
    with file.locked():
        ledger = load_ledger(file)
        with file.reading() as connection:
            places = _places(connection, ledger, unit)
            if not places:
                raise SeqannoError(say.no_such_unit(unit))
            panel = stored_panel(connection, ledger)
            panel = replace(
                without_units(panel, panel.rows["unit"] == unit), review=panel.review.without_naming([unit])
            )
            marks = {"erased": [mark_of(ledger.definition.study_id, unit)]}
            amendment, change = new_edition(connection, ledger, panel, ledger.definition.spec, marks)
        items = _items_of(ledger, places)
        labels = ledger.answers["item"].isin(items) & (ledger.answers["gold"].notna() | ledger.answers["unclear"])
        set_aside = amendment.set_aside - int(labels.sum())
        summary = say.erased(int(labels.sum()), amendment.units)
        change = Change("erased", summary, {**change.details, "set_aside": set_aside}, change.rows)

        def edit(copy: StudyFile) -> None:
            copy.migrate()
            with copy.writing() as connection:
                revised = _blank(connection, ledger, unit, places, items)
                record(connection, actor, replace(change, details={**change.details, "revised": revised}))

        lifecycle.rewrite(file, edit)
        forget()
        return replace(amendment, set_aside=set_aside, summary=summary, entry=load_ledger(file).revision)


def _places(connection: Connection, ledger: Ledger, unit: str) -> dict[int, int]:
    """The unit's index in each edition that has it."""
    places: dict[int, int] = {}
    for edition in range(len(ledger.editions)):
        query = f"SELECT DISTINCT unit_index FROM {panel_table(edition)} WHERE unit = ?"
        if found := connection.execute(query, [unit]).fetchone():
            places[edition] = found[0]
    return places


def _items_of(ledger: Ledger, places: dict[int, int]) -> list[str]:
    return ledger.sent["item"][ledger.sent["unit_index"] == ledger.sent["edition"].map(places)].tolist()


def _blank(
    connection: Connection, ledger: Ledger, unit: str, places: dict[int, int], items: list[str]
) -> list[tuple[int, str, str]]:
    """Returns the entry, table and new digest of each changed group. One that was tampered with stays unvouched."""
    tables = ["answers", "settlements", "definitions", *map(panel_table, range(len(ledger.editions)))]
    vouched, before = vouched_digests(connection), {table: digests_of(connection, table) for table in tables}
    ends = [*(edition.entry for edition in ledger.editions[1:]), ledger.revision + 1]
    for edition, index in places.items():
        _blank_rows(connection, panel_table(edition), index)
        settled = "UPDATE settlements SET gold = NULL WHERE unit_index = ? AND entry >= ? AND entry < ?"
        connection.execute(settled, [index, ledger.editions[edition].entry, ends[edition]])
    for edition in range(len(ledger.editions)):
        _drop_unread_notes(connection, ledger, edition)
    answers = [name for name in columns_of(connection, "answers") if name.startswith(("gold", "state", "comment"))]
    blanks = ", ".join(f"{name} = NULL" for name in answers)
    theirs = f"list_contains(?::VARCHAR[], split_part(item, '{NOTE_MARK}', 1))"  # labels on single notes too
    connection.execute(f"UPDATE answers SET {blanks}, unclear = false WHERE {theirs}", [items])
    _drop_findings(connection, unit)
    return [
        (entry, table, digest)
        for table in tables
        for entry, digest in digests_of(connection, table).items()
        if digest != before[table][entry] == vouched.get(entry, {}).get(table)
    ]


def _blank_rows(connection: Connection, table: str, index: int) -> None:
    columns = columns_of(connection, table)
    blanks = [f"{quoted(name)} = NULL" for name in columns if name not in _NEEDED_TO_REPLAY]
    blanks += ["held = 0 * held"] * ("held" in columns)  # only whether it was held
    connection.execute(f"UPDATE {table} SET {', '.join(blanks)} WHERE unit_index = ?", [index])


def _drop_unread_notes(connection: Connection, ledger: Ledger, edition: int) -> None:
    """An earlier edition needs only the notes that went out, so each erasure need not add a copy of them all."""
    table = panel_table(edition)
    if "text" in columns_of(connection, table):
        connection.register("went_out", ledger.sent.loc[ledger.sent["edition"] == edition, CELL])
        connection.execute(f"UPDATE {table} SET text = NULL WHERE (unit_index, stage_index) NOT IN (FROM went_out)")


def _drop_findings(connection: Connection, unit: str) -> None:
    for entry, stored in frame(connection, "SELECT entry, warnings FROM definitions").itertuples(index=False):
        review = Review.from_json(json.loads(stored))
        if (kept := review.without_naming([unit])) != review:
            connection.execute(
                "UPDATE definitions SET warnings = ? WHERE entry = ?", [json.dumps(kept.as_json()), entry]
            )
