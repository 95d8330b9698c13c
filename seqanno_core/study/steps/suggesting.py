"""A suggestion for a study as it stands. Nothing is written."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from seqanno_core.checks.check import Case
from seqanno_core.errors import SeqannoError
from seqanno_core.remembering import remembered
from seqanno_core.study import standing
from seqanno_core.study.announcing import announce
from seqanno_core.study.ledger_loading import known_tampering
from seqanno_core.study.membership import among
from seqanno_core.study.snapshot import Fitted, Snapshot
from seqanno_core.study.snapshot_loading import load_ledger
from seqanno_core.study.steps.undo_and_close import require_complete
from seqanno_core.study.store.study_file import StudyFile
from seqanno_core.study.suggesting.suggestion import Suggester, Suggestion


def current_suggestion(
    file: StudyFile,
    read: Callable[[], Snapshot],
    extra_cost: float,
    seed: int | None,
    columns: Sequence[str] | None,
    horizon: int | None,
    saved: str | None,
) -> Suggestion:
    if saved is not None and (extra_cost or (seed, columns, horizon) != (None, None, None)):
        raise SeqannoError("A saved rule is shown as it is. Leave out the settings of a search, or its name.")
    with file.locked():
        snapshot, ledger, tampering = read(), load_ledger(file), tuple(known_tampering(file))
    require_complete(ledger, "A suggestion needs an answer for every item that was drawn")
    announce(0.0, "Looking for a rule")
    kept, key = _latest(snapshot.fitted), repr((seed, columns, horizon))
    if (suggester := kept.get(key)) is None:
        records = snapshot.analysis, snapshot.sample, snapshot.labels, snapshot.panel
        suggester = Suggester.of(*records, seed, columns, horizon)
        kept.clear()
        kept[key] = suggester

    def with_paperwork(case: Case) -> Case:
        return replace(case, paperwork=snapshot, tampering=tampering)

    found = suggester.suggest(extra_cost, with_paperwork) if saved is None else suggester.review(saved, with_paperwork)
    return replace(found, interim=standing.interim_notice(snapshot))


def require_still_in(snapshot: Snapshot, suggestion: Suggestion) -> None:
    """A suggestion that was made before an erasure must not bring the erased unit's name back."""
    if not among(suggestion.served_differently["unit"], snapshot.panel.rows["unit"]).all():
        raise SeqannoError("The list would name someone who is not in this study now. Ask for a new suggestion.")


@remembered
def _latest(fitted: Fitted) -> dict[str, Suggester]:
    """Holds the last one made from these labels, so that another cap needs only another search."""
    return {}
