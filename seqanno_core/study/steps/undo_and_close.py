"""When labels do not all come back as planned: undoing an upload, and closing a batch unfinished."""

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import phrases, step_summaries
from seqanno_core.study.labelling.sittings import sittings
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger, count_held_elsewhere
from seqanno_core.study.store.study_file import StudyFile


def require_complete(ledger: Ledger, why: str) -> None:
    if outstanding := len(ledger.outstanding):
        raise SeqannoError(
            f"{why}, and {phrases.count(outstanding, 'item')} of the {len(ledger.assignments):,} drawn "
            f"{'is' if outstanding == 1 else 'are'} still outstanding. Upload the missing labels (seqanno sheet, then "
            "seqanno gold), or close the batch unfinished (seqanno close)."
        )


def upload_table(ledger: Ledger) -> pd.DataFrame:
    return _uploads(ledger).drop(columns="entries")


def _uploads(ledger: Ledger) -> pd.DataFrame:
    """Saved sheets and sittings in the browser, each with the history `entries` that hold its answers."""
    entries = ledger.history[ledger.history["event"] == "uploaded"].reset_index(drop=True)
    details = pd.DataFrame(list(entries["details"]), columns=["file", "labels", "corrections"])
    uploads = entries[["number", "at", "actor"]].rename(columns={"number": "upload"}).join(details)
    uploads = uploads.assign(undone=uploads["upload"].isin(ledger.undone), entries=uploads[["upload"]].values.tolist())
    if (in_browser := sittings(ledger)).empty:
        return uploads
    return pd.concat([uploads, in_browser] if len(uploads) else [in_browser[uploads.columns]]).sort_values(
        "upload", ignore_index=True
    )


def undoing(file: StudyFile, ledger: Ledger, upload: int | None) -> Change:
    """Take an upload back: its corrections revert, and labels that no other upload holds are outstanding again.

    Draws stand. Their stored probabilities are the ones that were used, whatever labels they were planned from.
    """
    uploads = _uploads(ledger).set_index("upload")
    standing = uploads.index[~uploads["undone"]]
    if standing.empty:
        raise SeqannoError("There is no upload to undo.")
    upload = int(standing[-1]) if upload is None else upload
    if upload not in standing:
        problem = "is already undone" if upload in uploads.index else "does not exist"
        raise SeqannoError(f"Upload {upload} {problem}. These can be undone: {', '.join(map(str, standing))}.")
    entries = [int(entry) for entry in uploads.loc[upload, "entries"]]
    with file.reading() as connection:
        held_elsewhere = count_held_elsewhere(connection, entries)
    drawn_since = (ledger.batches["entry"] > upload).any()
    summary = step_summaries.undone(upload, uploads.loc[upload, "file"], held_elsewhere, drawn_since)
    details = {"upload": int(upload), **({"entries": entries} if len(entries) > 1 else {})}
    return Change("undone", summary, details, {"undos": pd.DataFrame({"upload": entries})})


def closing(ledger: Ledger) -> Change:
    """Drop the latest batch's outstanding items."""
    if ledger.outstanding.empty:
        raise SeqannoError("No item is outstanding, so there is no batch to close.")
    number = len(ledger.batches)
    batch = ledger.assignments[ledger.assignments["batch"] == number]
    waiting = batch["status"] == "outstanding"
    if not waiting.any():
        raise SeqannoError(
            "The outstanding items lost their labels when an upload was undone. A later batch was drawn on top of "
            'them, so they cannot be dropped. Label them again; "cannot tell" is an answer too.'
        )
    last_answered = batch["place"].where(batch["upload"] > 0).groupby(batch["annotator"]).transform("max")
    skipped = int((waiting & (batch["place"] < last_answered)).sum())
    dropped = int(waiting.sum())
    summary = step_summaries.closed(number, len(batch), dropped, skipped)
    details = {"batch": number, "dropped": dropped, "skipped": skipped}
    return Change("closed", summary, details, {"drops": batch.loc[waiting, ["batch", "item"]]})
