"""What a study is: importing its table, and changing its spec afterwards."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

import pyarrow as pa

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.declaring import expected_headers
from seqanno_core.files.layouts.import_files import ImportFiles, read_files
from seqanno_core.files.layouts.panel import Panel, panel_of
from seqanno_core.files.read.table import Sources
from seqanno_core.files.to_arrays import encode
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Trajectories
from seqanno_core.spec import Spec
from seqanno_core.study.amending.continuing import with_present_end
from seqanno_core.study.amending.source_rows import SourceRows
from seqanno_core.study.amending.wording import needs_table
from seqanno_core.study.announcing import announce
from seqanno_core.study.scoring import origins
from seqanno_core.study.scoring.kept_scores import Lacking
from seqanno_core.study.snapshot_loading import load_problem
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.late_changes import guide_facts, late_sentences, narrowing_facts
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Definition, Ledger
from seqanno_core.study.store.study_file import StudyFile
from seqanno_core.vocabulary import Vocabulary

FIXED = [
    "columns",
    "reward",
    "outcome",
    "actions",
    "stages",
    "stages_from",
    "keep_stages",
    "file",
    "log",
    "wide",
    "turns",
    "cells",
    "review",
    "annotation.state",
    "annotation.reward_in_state",
]
"""Parts of the spec that say what the stored rows and labels mean."""
FIXED_ONCE_DRAWN = ["method.protocol", "method.pilot_probability", "method.folds", "method.fold_seed"]
"""Parts that the stored probabilities rest on."""


def change_to_import(
    table: Sources,
    spec: Spec,
    name: str,
    baseline: Sources | None,
    sample_name: str | None = None,
    gold: str | None = None,
) -> Change:
    """A study's first change. A sample names the `gold` column of its simulated truth."""
    panel, details, source = imported_panel(read_import(table, spec, baseline), spec, gold)
    data = encode(panel, spec).data
    units, stages = data.shape
    definition = Definition(
        secrets.token_hex(16), name, sample_name, spec, panel.names, panel.review, units, stages, data.full_cost
    )
    announce(0.7, "Saving the study")
    size = Vocabulary.of_spec(spec, stage_count=stages, some_leave=False).units_counted(units)
    summary = wording.imported(len(panel.rows), size, details["file"], simulated=bool(sample_name))
    summary += wording.import_choices(details["choices"]) + origins.origin_sentences(details)
    details |= earlier_sample_facts(data)
    rows = {"definitions": definition.row(), "panel": panel.rows}
    return source.added_to(Change("created", summary, details | {"rows": len(panel.rows), "units": units}, rows))


def earlier_sample_facts(data: Trajectories) -> dict[str, int]:
    """For the history: the size of an earlier sample, if it is enough for a result without a draw."""
    labels = int((data.open & ~data.buyable).sum())
    return {"earlier_labels": labels} if labels and (data.first_chance[data.open] > 0).all() else {}


def read_import(table: Sources, spec: Spec, baseline: Sources | None) -> ImportFiles:
    announce(0.0, "Reading the table")
    return read_files(table, baseline, spec.file, expected_headers(spec))


def imported_panel(
    files: ImportFiles, spec: Spec, gold: str | None = None, scored: Sequence[str] = ()
) -> tuple[Panel, dict[str, Any], SourceRows]:
    """The checked rows, what the history says of their files, and their source. The table may lack `scored` columns."""
    announce(0.3, "Checking the rows")
    lacking = Lacking.of(files, spec, scored)
    panel = panel_of(files, lacking.reduced(spec), gold)
    details = origin_of(files) | {"spec_sha256": spec_hash(spec), "choices": _choices(spec)}
    details |= origins.as_details(origins.marked_origins(files.table, spec), kept=lacking.silver)
    source = SourceRows.of(files, spec)
    del files  # its unused columns may be large
    pa.default_memory_pool().release_unused()
    return panel, details, source


def require_same_folds(ledger: Ledger, spec: Spec) -> None:
    for part in FIXED_ONCE_DRAWN if len(ledger.batches) else []:
        if attrgetter(part)(spec) != attrgetter(part)(ledger.definition.spec):
            raise _fixed(part, " after a draw, whose probabilities rest on it", "Put it back.")
    into_turn = (ledger.definition.spec.annotation.order, spec.annotation.order) == ("any", "forward")
    if into_turn and not spec.annotation.joint and not ledger.batches["nested"].all():
        advice = "Put it back. Annotators can still be shown a record's earlier notes."
        raise _fixed("annotation.order", ", because stages have been drawn without their earlier ones", advice)


def _fixed(key: str, why: str, advice: str) -> SeqannoError:
    return SeqannoError(Message.refusal("fixed key", f'"{key}" cannot be changed{why}.', advice, key=key, why=why))


def origin_of(files: ImportFiles) -> dict[str, Any]:
    """The names and hashes of what was imported. `sources` has the hash of every file."""
    table, baselines = files.table, files.baseline_hashes
    origin = {"file": table.name if table.file_hashes else "a DataFrame", "sha256": table.sha256}
    if baselines:
        origin |= {"baseline": ", ".join(name for name, _ in baselines), "baseline_sha256": baselines[0][1]}
    return origin | {"sources": [*table.file_hashes, *(sha256 for _, sha256 in baselines)]}


def _choices(spec: Spec) -> dict[str, Any]:
    """What the spec settles about doubtful cells and rows, by its dotted keys."""
    chosen = spec.model_dump(mode="json", include={"file", "review", "cells"}, exclude_defaults=True)
    sections = {f"cells.{name}": rules for name, rules in chosen.pop("cells", {}).items()} | chosen
    return {f"{section}.{key}": value for section, keys in sections.items() for key, value in keys.items()}


def changed_parts(old: Spec, new: Spec) -> list[str]:
    return [part for part in Spec.model_fields if getattr(new, part) != getattr(old, part)]


def change_to_respecify(
    file: StudyFile, ledger: Ledger, spec: Spec, meaning_changed: bool | None = None
) -> Change | None:
    old, spec = ledger.definition.spec, with_present_end(spec, ledger)
    changed, of_guide = changed_parts(old, spec), guide_facts(ledger, spec, meaning_changed)
    if not (changed or of_guide):
        return None
    for part in [*FIXED, "leaving"] if old.reward.terminal else FIXED:  # it says who has a final outcome to label
        if _meaning(spec, part) != _meaning(old, part):
            why = ", because it says what the stored rows and labels mean"
            if part == "annotation.reward_in_state" and spec.reward.lasting != old.reward.lasting:
                part, why = "reward.lasting", ", because it decides whether earlier labels are part of the state"
            raise _fixed(part, why, "Put it back, or amend the study.")
    if spec.describes != old.describes:
        raise SeqannoError(needs_table("policy"))
    require_same_folds(ledger, spec)
    definition = replace(ledger.definition, spec=spec)
    load_problem(file, definition)  # refuses a policy that the stored rows cannot support
    details = {"changed": changed, "spec_sha256": spec_hash(spec), "labels_seen": len(ledger.answered)}
    details |= of_guide | narrowing_facts(ledger, spec)
    summary = " ".join([wording.respecified(changed)] * bool(changed) + late_sentences(details))
    return Change("respecified", summary, details, {"definitions": definition.row()})


def _meaning(spec: Spec, part: str) -> object:
    """A part of the spec without its settings that only word a result."""
    if part == "outcome":
        return [outcome.model_copy(update={"better": None}) for outcome in spec.outcome]
    return attrgetter("reward.unnamed" if part == "reward" else part)(spec)


def spec_hash(spec: Spec) -> str:
    return hashlib.sha256(spec.model_dump_json().encode()).hexdigest()
