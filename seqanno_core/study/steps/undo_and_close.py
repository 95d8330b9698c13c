"""When labels do not all come back as planned: undoing and redoing an upload, and closing a batch unfinished."""

import pandas as pd

from seqanno_core import phrases
from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.study.amending.carrying import keeps_labels
from seqanno_core.study.labelling.sittings import sittings
from seqanno_core.study.labelling.timing import summed_timing
from seqanno_core.study.steps import wording
from seqanno_core.study.store.changed_labels import REPLACES
from seqanno_core.study.store.history import Change, undone_by
from seqanno_core.study.store.ledger import REDOES, Ledger, count_held_elsewhere, read_answers_in, same_answer
from seqanno_core.study.store.schema import NOTE_MARK
from seqanno_core.study.store.study_file import StudyFile


def require_complete(ledger: Ledger, why: str) -> None:
    """Refuse while any item is outstanding. `why` starts the refusal's sentence."""
    if outstanding := len(ledger.outstanding):
        raise SeqannoError(
            Message.refusal(
                "items outstanding",
                f"{why}, and {phrases.count(outstanding, 'item')} of the {len(ledger.assignments):,} drawn "
                f"{'is' if outstanding == 1 else 'are'} still outstanding.",
                "Upload the missing labels (seqanno sheet, then seqanno gold), or close the batch unfinished "
                "(seqanno close).",
                outstanding=outstanding,
            )
        )


def upload_table(ledger: Ledger) -> pd.DataFrame:
    uploads = _uploads(ledger)
    return uploads.drop(columns="entries").assign(redone=uploads["upload"].isin(_redone(ledger)))


def _redone(ledger: Ledger) -> list[int]:
    return [entry for details in ledger.history["details"] for entry in details.get(REDOES, ())]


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


def change_to_undo(file: StudyFile, ledger: Ledger, upload: int | None) -> Change:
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
    summary = wording.undone(upload, uploads.loc[upload, "file"], held_elsewhere, drawn_since)
    corrections = ledger.history["details"][ledger.history["event"] == "corrected"]
    if corrected := [each["item"] for each in corrections if each[REPLACES][0][1] in entries]:
        summary += f" {wording.corrections_stay(corrected)}"
    details = {"upload": int(upload), **({"entries": entries} if len(entries) > 1 else {})}
    return Change("undone", summary, details, {"undos": pd.DataFrame({"upload": entries})})


def change_to_redo(file: StudyFile, ledger: Ledger, upload: int | None) -> Change:
    """Save an undone upload's answers again, as a new upload. An answer that was given after them stays."""
    uploads = _uploads(ledger).set_index("upload")
    open_to_redo = [number for number in uploads.index[uploads["undone"]] if number not in _redone(ledger)]
    if not open_to_redo:
        raise SeqannoError("There is no undone upload to bring back.")
    if upload is None:
        upload = max(open_to_redo, key=undone_by(ledger.history).__getitem__)
    if upload not in open_to_redo:
        raise SeqannoError(f"Upload {upload} cannot be brought back. These can: {', '.join(map(str, open_to_redo))}.")
    entries, name = [int(entry) for entry in uploads.loc[upload, "entries"]], uploads.loc[upload, "file"]
    with file.reading() as connection:
        answers = read_answers_in(connection, entries)
    for entry, given in answers.groupby("entry"):
        if not keeps_labels(
            ledger.definition_at(entry).spec.reward, ledger.definition.spec.reward, given["gold"].to_numpy()
        ):
            raise SeqannoError(f"Upload {upload} was on a scale that has since been amended. Label its items again.")
    first_given = _first_given(ledger)
    own_entry, standing_entry = (answers.pop(column).replace(first_given) for column in ("entry", "standing_entry"))
    overtaken, is_new = standing_entry > own_entry, standing_entry == 0
    differs = ~same_answer(answers["gold"], answers.pop("standing_gold"))
    whole = ~answers["item"].str.contains(NOTE_MARK, regex=False)  # not the labels on single notes
    if overtaken.all():
        raise SeqannoError(
            f"Nothing is left to bring back: every item of upload {upload} was answered again or erased."
        )
    corrections = int((whole & differs & ~is_new & ~overtaken).sum())
    their_details = ledger.history["details"][ledger.history["number"].isin(entries)]
    details = {"file": name, "labels": int((whole & is_new).sum()), "corrections": corrections, REDOES: entries}
    details |= summed_timing(ledger.definition.spec, their_details)
    summary = wording.redone(upload, name, int((whole & ~overtaken).sum()), int((whole & overtaken).sum()))
    return Change("uploaded", summary, details, {"answers": answers[~overtaken]})


def _first_given(ledger: Ledger) -> dict[int, int]:
    """For each upload that brought answers back, the entry that first saved them. Bringing back makes them no newer."""
    first: dict[int, int] = {}
    for number, details in zip(ledger.history["number"], ledger.history["details"], strict=True):
        if REDOES in details:
            first[number] = max(first.get(entry, entry) for entry in details[REDOES])
    return first


def change_to_close(ledger: Ledger) -> Change:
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
    summary = wording.closed(number, len(batch), dropped, skipped)
    details = {"batch": number, "dropped": dropped, "skipped": skipped}
    return Change("closed", summary, details, {"drops": batch.loc[waiting, ["batch", "item"]]})
