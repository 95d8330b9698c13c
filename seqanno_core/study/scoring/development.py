"""The development part: the third of the units whose labels may be used to improve a prompt. The rest judge it."""

import hashlib
import re

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.silver import wording as say
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.scorer import Scorer
from seqanno_core.spec import Scale
from seqanno_core.study.scoring.stored_notes import StoredNotes
from seqanno_core.study.steps.double_coding import final_answers
from seqanno_core.study.steps.wording import answer_text
from seqanno_core.study.store.ledger import CELL, Ledger

ONE_IN = 3
"""With 100 labels, a third shows a judge's usual mistakes, and the rest are enough to measure its worth."""
_SAME_WITHIN = 0.25
"""Without levels, a score agrees with a label if it is within this many of the labels' standard deviations."""
_SHORTEST_QUOTE = 40
"""In characters. Shorter phrases are shared by a guide and a note without either quoting the other."""
_FEWEST_WORDS = 3
"""A whole note of fewer words, such as "No contact", is as likely to be the guide's own."""
DISAGREEMENT_COLUMNS = ["item", "unit", "stage", "text", "label", "gold", "silver", "differs", "can_be_example"]


def labelled_rows(ledger: Ledger, panel: Panel, found: StoredNotes) -> pd.DataFrame:
    """Each record with a label: its item, its `row` in the panel, and whether it is in the `development` part.

    That follows from a unit's identifier alone, so no draw, amendment or second try changes it.
    """
    keys = ledger.assignments.sort_values("copy").drop_duplicates(CELL)[[*CELL, "item"]]  # whichever reading counts
    answers = final_answers(ledger)[[*CELL, "gold"]].dropna().merge(keys)
    rows = answers.merge(panel.rows[[*CELL, "unit", "text"]].assign(row=np.arange(len(panel.rows))))
    hashes = (hashlib.sha256(f"development/{ledger.definition.study_id}/{unit}".encode()) for unit in rows["unit"])
    return rows.assign(
        stage=np.array(panel.names.stages)[rows["stage_index"]],
        development=np.array([int(each.hexdigest(), 16) % ONE_IN == 0 for each in hashes], bool),
        can_be_example=(found.windows.contacts[rows["row"]] == 1) & (rows["text"].fillna("") != ""),
    )


def disagreements(labelled: pd.DataFrame, scores: Floats, scale: Scale) -> pd.DataFrame:
    """The development part's records, the one whose score is furthest from its label first. `scores` are by row."""
    own = labelled[labelled["development"]]
    own = own.assign(silver=scores[own["row"]])
    own = own.iloc[np.argsort(-(own["silver"] - own["gold"]).abs().to_numpy(), kind="stable")]
    labels = pd.array([answer_text(gold, scale) for gold in own["gold"]], dtype="str")
    differs = _differs(own["silver"].to_numpy(), own["gold"].to_numpy(), scale)
    return own.assign(label=labels, differs=differs)[DISAGREEMENT_COLUMNS].reset_index(drop=True)


def _differs(silver: Floats, gold: Floats, scale: Scale) -> Mask:
    if levels := list(scale.choices.values()):
        nearest_to_silver, nearest_to_gold = (np.abs(each[:, None] - levels).argmin(1) for each in (silver, gold))
        return (nearest_to_silver != nearest_to_gold) & ~np.isnan(silver)
    return np.abs(silver - gold) > _SAME_WITHIN * (gold.std() if len(gold) else 0)


def prompt_for(scorer: Scorer, ledger: Ledger, panel: Panel, found: StoredNotes) -> Prompt:
    """Examples are looked up at each use and never stored as text, so an erasure leaves none behind."""
    examples = []
    if scorer.examples:
        allowed = labelled_rows(ledger, panel, found).query("development").set_index("item")
        note_of_row = found.windows.first_note()
        for item in scorer.examples:
            if item not in allowed.index:
                raise SeqannoError(say.not_an_example(item))
            if not allowed.loc[item, "can_be_example"]:
                raise SeqannoError(say.several_notes(item))
            examples.append((str(found.notes[note_of_row[allowed.loc[item, "row"]]]), float(allowed.loc[item, "gold"])))
    return Prompt.of(ledger.definition.spec, scorer.guide, examples)


def own_guide(scorer: Scorer, ledger: Ledger) -> str | None:
    """What the model is told in place of the coding guide, if anything."""
    guide = scorer.guide and scorer.guide.strip()
    return None if guide == ledger.definition.spec.annotation.guide.strip() else guide


def quotes_a_note(guide: str | None, notes: pd.Series) -> bool:
    """Whether a guide holds a long enough run of a note's words, or the whole of a short note, in any letter case."""
    words = (guide or "").lower().replace('"', " ").split()
    runs = {_first_run(words[start:]) for start in range(len(words))} - {""}
    if runs and notes.str.contains("|".join(sorted(runs)), case=False).any():
        return True
    short = (_bare(note) for note in notes[notes.str.len() < 2 * _SHORTEST_QUOTE].unique()) if words else ()
    bare_guide = f" {_bare(guide or '')} "
    return any(len(note.split()) >= _FEWEST_WORDS and f" {note} " in bare_guide for note in short)


def _bare(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.lower()))


def _first_run(words: list[str]) -> str:
    """A pattern for the fewest first words that make a quotation, however they are spaced; empty with too few."""
    length = -1
    for number, word in enumerate(words, 1):
        if (length := length + 1 + len(word)) >= _SHORTEST_QUOTE:
            return r'[\s"]+'.join(map(re.escape, words[:number]))
    return ""
