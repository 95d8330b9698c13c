"""Erasing a unit that has withdrawn.

Its rows stay in earlier editions as blanks, with only their places and costs, since the draws cannot be replayed
without those. The history entry vouches afresh for every group of rows that was blanked.
"""

import json
from dataclasses import replace

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.files.findings import Review
from seqanno_core.files.layouts.panel_types import Names, Panel
from seqanno_core.files.policies import resolve_policies
from seqanno_core.files.to_arrays import encode
from seqanno_core.spec import Spec
from seqanno_core.spec.policies import FixedPolicy, PolicySpec, RandomPolicy
from seqanno_core.study.amending import wording as say
from seqanno_core.study.amending.amendment import Amendment, new_edition, stored_panel
from seqanno_core.study.amending.identities import ERASED_ALIKE, erased_marks, loosely, mark_of
from seqanno_core.study.amending.rearranging import with_actions_of, without_units
from seqanno_core.study.amending.source_rows import SourceRows, stored_source, was_ever_imported
from seqanno_core.study.amending.traces import Traces
from seqanno_core.study.amending.wording import STAND_IN
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.membership import among
from seqanno_core.study.snapshot_loading import forget
from seqanno_core.study.steps.defining import spec_hash
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.history import Change, digests_of, record, redact, vouched_digests
from seqanno_core.study.store.ledger import CELL, Ledger
from seqanno_core.study.store.leftovers import remove_leftovers
from seqanno_core.study.store.row_versions import RECORDS
from seqanno_core.study.store.schema import NOTE_MARK, SOURCE_TABLE, columns_of, panel_table, quoted, table_names
from seqanno_core.study.store.study_file import StudyFile

_NEEDED_TO_REPLAY = ("entry", *CELL, "cost", "held", "held_probability")
_REDACTED = "redacted"
"""In an erasure's details. One without it left the import review as it was, and may be repeated to clear that."""


def erase(file: StudyFile, actor: str, unit: str) -> Amendment:
    """Erase a unit, even if some of the study's policies cannot be judged without it."""
    with file.locked():
        ledger = load_ledger(file)
        with file.reading() as connection:
            places = _places(connection, ledger, unit)
            traces = Traces.of(connection, ledger, unit, places)
            source = stored_source(connection, ledger)
            if not places and not was_ever_imported(connection, unit):
                _require_known(file, ledger, traces)
            panel = stored_panel(connection, ledger)
        if (panel.rows["unit"] == unit).all():
            lifecycle.delete(file)
            forget()
            return Amendment(0, summary=say.LAST_UNIT_ERASED)
        items = _items_of(ledger, places)
        with file.reading() as connection:
            erased, change = _edition_without(connection, ledger, panel, traces, items)
            mentions = traces.notes_naming(connection, ledger)
        if source:
            change = _source_without(source, unit, panel).added_to(change)
            change = replace(change, details=traces.entry("", dict(change.details))[1])  # it names files

        def edit(copy: StudyFile) -> None:
            copy.migrate()
            with copy.writing() as connection:
                blanked = _blank(connection, ledger, traces, places, items)
                revised = [*_drop_sources(connection), *blanked, *redact(connection, traces.entry)]
                record(connection, actor, replace(change, details={**change.details, "revised": revised}))

        stuck = lifecycle.rewrite(file, edit)
        forget()
        remains = [lifecycle.not_removed(stuck)] * bool(stuck) + [say.named_by_others(mentions)] * bool(mentions)
        summary, warnings = " ".join([erased.summary, *remains]), (*erased.warnings, *remains)
        return replace(erased, summary=summary, warnings=warnings, entry=load_ledger(file).revision)


def _source_without(source: SourceRows, unit: str, panel: Panel) -> SourceRows:
    """Rows under another spelling of the identifier go too, unless that is another of the study's units."""
    alike = loosely(source.units) == loosely(pd.Series([unit])).iloc[0]
    return source.without(((source.units == unit) | (alike & ~among(source.units, panel.rows["unit"]))).to_numpy())


def _require_known(file: StudyFile, ledger: Ledger, traces: Traces) -> None:
    """A unit without rows may still be quoted by the review of an import that left it out."""
    mark = mark_of(ledger.definition.study_id, traces.unit)
    if any(mark in details.get("erased", []) and _REDACTED in details for details in ledger.history["details"]):
        stuck = remove_leftovers(file)  # the first attempt may have failed to
        raise SeqannoError(f"{say.already_erased(traces.unit)} {lifecycle.not_removed(stuck) if stuck else ''}".strip())
    reviews = " ".join(warning for edition in ledger.editions for warning in edition.definition.review.warnings)
    if mark not in erased_marks(ledger) and traces.text(reviews) == reviews:
        raise SeqannoError(say.no_such_unit(traces.unit))


def _edition_without(
    connection: Connection, ledger: Ledger, before: Panel, traces: Traces, items: list[str]
) -> tuple[Amendment, Change]:
    definition = ledger.definition
    panel = without_units(before, before.rows["unit"] == traces.unit)
    panel = replace(panel, review=panel.review.without_naming([traces.unit]))
    asked = with_actions_of(panel, traces.spec(definition.spec, present=True))
    marks = [mark_of(definition.study_id, name) for name in traces.spellings]
    alike = [mark_of(definition.study_id, name) for name in loosely(pd.Series(traces.spellings))]

    def edition(spec: Spec) -> tuple[Amendment, Change]:
        details = {"erased": marks, ERASED_ALIKE: alike, _REDACTED: True, "spec_sha256": spec_hash(spec)}
        named = replace(definition, name=traces.text(definition.name), spec=asked)
        return new_edition(connection, replace(ledger, definition=named), panel, spec, details)

    spec = asked
    try:
        amendment, change = edition(spec)
    except SeqannoError:
        amendment, change = edition(spec := _answerable(panel, asked))
    answers = ledger.answers
    labels = int((answers["item"].isin(items) & (answers["gold"].notna() | answers["unclear"])).sum())
    set_aside = amendment.set_aside - int(ledger.answered["item"].isin(items).sum())
    kept = {policy.name for policy in spec.policy}
    losses = say.after_erasure(
        lost_actions=len(before.names.actions) - len(panel.names.actions),
        lost_stages=len(before.names.stages) - len(panel.names.stages),
        lost_policies=[policy.name for policy in asked.policy if policy.name not in kept],
        stand_in=bool(kept - {policy.name for policy in asked.policy}),
        too_few=amendment.units < spec.method.folds,
        by_period=spec.by_period,
    )
    summary = " ".join([say.erased(labels, amendment.units), *losses])
    change = Change(
        "erased", summary, {**change.details, "set_aside": change.details.get("set_aside", 0) - labels}, change.rows
    )
    return replace(amendment, set_aside=set_aside, summary=summary, warnings=losses), change


def _places(connection: Connection, ledger: Ledger, unit: str) -> dict[int, int]:
    """The unit's index in each edition that has it."""
    places: dict[int, int] = {}
    for edition in range(len(ledger.editions)):
        query = f"SELECT DISTINCT unit_index FROM {RECORDS.rows(connection, edition, ['unit'])} WHERE unit = ?"
        if found := connection.execute(query, [unit]).fetchone():
            places[edition] = found[0]
    return places


def _items_of(ledger: Ledger, places: dict[int, int]) -> list[str]:
    return ledger.sent["item"][ledger.sent["unit_index"] == ledger.sent["edition"].map(places)].tolist()


def _blank(
    connection: Connection, ledger: Ledger, traces: Traces, places: dict[int, int], items: list[str]
) -> list[tuple[int, str, str]]:
    """Returns the entry, table and new digest of each changed group. One that was tampered with stays unvouched."""
    tables = ["answers", "settlements", "definitions", "scenarios", *map(panel_table, range(len(ledger.editions)))]
    vouched, before = vouched_digests(connection), {table: digests_of(connection, table) for table in tables}
    ends = [*(edition.entry for edition in ledger.editions[1:]), ledger.revision + 1]
    for edition, index in places.items():
        _blank_rows(connection, panel_table(edition), traces.unit)
        settled = "UPDATE settlements SET gold = NULL WHERE unit_index = ? AND entry >= ? AND entry < ?"
        connection.execute(settled, [index, ledger.editions[edition].entry, ends[edition]])
    answers = [name for name in columns_of(connection, "answers") if name.startswith(("gold", "state", "comment"))]
    blanks = ", ".join(f"{name} = NULL" for name in answers)
    theirs = f"list_contains(?::VARCHAR[], split_part(item, '{NOTE_MARK}', 1))"  # labels on single notes too
    connection.execute(f"UPDATE answers SET {blanks}, unclear = false WHERE {theirs}", [items])
    traces.remove_mentions(connection, "answers", "comment")
    traces.remove_mentions(connection, "scenarios", "name")
    _redact_definitions(connection, traces)
    return [
        (entry, table, digest)
        for table in tables
        for entry, digest in digests_of(connection, table).items()
        if digest != before[table][entry] == vouched.get(entry, {}).get(table)
    ]


def _drop_sources(connection: Connection) -> list[tuple[int, str, None]]:
    """Earlier exports may hold the unit under any spelling, so they go whole. Returns the groups, as `_blank` does."""
    vouched, dropped = vouched_digests(connection), []
    for table in sorted(name for name in table_names(connection) if name.startswith(SOURCE_TABLE)):
        found = digests_of(connection, quoted(table)).items()
        dropped += [(entry, table, None) for entry, digest in found if digest == vouched.get(entry, {}).get(table)]
        connection.execute(f"DROP TABLE {quoted(table)}")
    return dropped


def _blank_rows(connection: Connection, table: str, unit: str) -> None:
    columns = columns_of(connection, table)
    blanks = [f"{quoted(name)} = NULL" for name in columns if name not in _NEEDED_TO_REPLAY]
    blanks += ["held = 0 * held"] * ("held" in columns)  # only whether it was held
    connection.execute(f"UPDATE {table} SET {', '.join(blanks)} WHERE unit = ?", [unit])


def _redact_definitions(connection: Connection, traces: Traces) -> None:
    traces.remove_mentions(connection, "definitions", "name")
    for entry, spec, names, review in connection.execute(
        "SELECT entry, spec, names, warnings FROM definitions"
    ).fetchall():
        redacted = [
            traces.spec(Spec.model_validate_json(spec), present=False).model_dump_json(),
            traces.names(Names.model_validate_json(names)).model_dump_json(),
            json.dumps(Review.from_json(json.loads(review)).without_naming([traces.unit]).as_json()),
        ]
        connection.execute(
            "UPDATE definitions SET spec = ?, names = ?, warnings = ? WHERE entry = ?", [*redacted, entry]
        )


def _answerable(panel: Panel, spec: Spec) -> Spec:
    """The spec within the stages that an erasure left, and with only the policies that the rows still support.

    A study with an action needs a policy. If none is left, the one that any rows support stands in.
    """
    if spec.describes:
        return spec
    stages, stand_in = len(panel.names.stages), [RandomPolicy(name=STAND_IN, kind="random")]
    spec = spec.model_copy(update={"horizon": spec.horizon and min(spec.horizon, stages)})
    data = encode(panel, spec.model_copy(update={"policy": stand_in})).data

    def is_supported(policy: PolicySpec) -> bool:
        try:
            resolve_policies(panel, spec.model_copy(update={"policy": [policy]}), data)
        except SeqannoError:
            return False
        return True

    kept = list(filter(is_supported, (_within(policy, stages) for policy in spec.policy)))
    lost_its_pair = spec.target == "contrast" and (
        len(kept) < 2 or [p.name for p in kept[:2]] != [p.name for p in spec.policy[:2]]
    )
    return spec.model_copy(
        update={"policy": kept or stand_in, "target": "difference" if lost_its_pair else spec.target}
    )


def _within(policy: PolicySpec, stages: int) -> PolicySpec:
    if isinstance(policy, FixedPolicy) and isinstance(policy.action, list):
        return policy.model_copy(update={"action": policy.action[:stages]})
    return policy
