"""What a study is: importing its table, and changing its spec afterwards."""

import hashlib
import secrets
from dataclasses import replace
from operator import attrgetter

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel import expected_headers, prepare
from seqanno_core.files.read.table import Source, read_table
from seqanno_core.files.to_arrays import encode
from seqanno_core.report.sentences import step_summaries
from seqanno_core.spec import Spec
from seqanno_core.study.snapshot_loading import announce, load_problem
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Definition, Ledger
from seqanno_core.study.store.study_file import StudyFile

FIXED = [
    "columns",
    "reward",
    "actions",
    "stages",
    "file",
    "log",
    "wide",
    "annotation.state",
    "annotation.reward_in_state",
]
"""Parts of the spec that say what the stored rows and labels mean."""
FIXED_ONCE_DRAWN = ["method.protocol", "method.pilot_probability", "method.folds", "method.fold_seed"]
"""Parts that the stored probabilities rest on."""


def importing(
    table: Source,
    spec: Spec,
    name: str,
    baseline: Source | None,
    sample_name: str | None = None,
    gold: str | None = None,
) -> Change:
    """A study's first change. A sample names the `gold` column of its simulated truth."""
    announce(0.0, "Reading the table")
    source = read_table(table, spec.file, expected_headers(spec))
    second = None
    if baseline is not None:
        second = read_table(baseline, spec.file.model_copy(update={"sheet": None}), expected_headers(spec))
    announce(0.3, "Checking the rows")
    panel = prepare(source, spec, baseline=second, gold=gold)
    details = {
        "file": source.name if source.file_hash else "a DataFrame",
        "sha256": source.sha256,
        "spec_sha256": _sha256(spec),
    }
    details |= {"baseline": second.name, "baseline_sha256": second.sha256} if second else {}
    del source, second  # the unused columns may be large
    data = encode(panel, spec).data
    units, stages = data.shape
    definition = Definition(
        secrets.token_hex(16), name, sample_name, spec, panel.names, panel.warnings, units, stages, data.full_cost
    )
    announce(0.7, "Saving the study")
    summary = step_summaries.imported(len(panel.rows), units, details["file"], simulated=bool(sample_name))
    rows = {"definitions": definition.row(), "panel": panel.rows}
    return Change("created", summary, details | {"rows": len(panel.rows), "units": units}, rows)


def respecifying(file: StudyFile, ledger: Ledger, spec: Spec) -> Change | None:
    old = ledger.definition.spec
    changed = [part for part in Spec.model_fields if getattr(spec, part) != getattr(old, part)]
    if not changed:
        return None
    for part in [*FIXED, "leaving"] if old.reward.terminal else FIXED:  # it says who has a final outcome to label
        if attrgetter(part)(spec) != attrgetter(part)(old):
            raise SeqannoError(
                f'"{part}" cannot be changed, because it says what the stored rows and labels mean. Put it back, or '
                "create a new study."
            )
    for part in FIXED_ONCE_DRAWN if len(ledger.batches) else []:
        if attrgetter(part)(spec) != attrgetter(part)(old):
            raise SeqannoError(f'"{part}" cannot be changed after a draw, whose probabilities rest on it. Put it back.')
    definition = replace(ledger.definition, spec=spec)
    load_problem(file, definition)  # refuses a policy that the stored rows cannot support
    details = {"changed": changed, "spec_sha256": _sha256(spec), "labels_seen": len(ledger.answered)}
    return Change("respecified", step_summaries.respecified(changed), details, {"definitions": definition.row()})


def _sha256(spec: Spec) -> str:
    return hashlib.sha256(spec.model_dump_json().encode()).hexdigest()
