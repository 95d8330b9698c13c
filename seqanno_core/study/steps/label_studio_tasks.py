"""The outstanding items as tasks for Label Studio, as blind as a sheet and in the same order."""

from pathlib import Path
from typing import Literal

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.sheets.label_studio import write_config, write_tasks
from seqanno_core.study.labelling import wording
from seqanno_core.study.labelling.record_texts import stories_of
from seqanno_core.study.steps.sheet_export import outstanding_for
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.study_file import StudyFile

StudioPart = Literal["tasks", "config"]
"""Which file to make for Label Studio: the tasks, or the labelling config."""


def part_of(path: Path) -> StudioPart:
    if path.suffix.lower() not in (".json", ".xml"):
        raise SeqannoError(f"End the name {path.name} in .json for the tasks, or in .xml for the labelling config.")
    return "tasks" if path.suffix.lower() == ".json" else "config"


def studio_bytes(file: StudyFile, ledger: Ledger, part: StudioPart, annotator: str | None) -> bytes:
    if part == "config":
        return write_config(ledger.definition.spec)
    if part != "tasks":
        raise SeqannoError('Ask for "tasks" or for "config".')
    items = outstanding_for(ledger, annotator)
    if items.empty:
        raise SeqannoError("No item is waiting for a label, so there are no tasks. Draw a batch first.")
    return write_tasks(_tasks(file, ledger, items, named=annotator is not None))


def _tasks(file: StudyFile, ledger: Ledger, items: pd.DataFrame, named: bool) -> list[dict[str, str]]:
    """Anyone in a project may annotate any task, so only one person's own tasks say whose they are."""
    spec, stages = ledger.definition.spec, ledger.definition.names.stages
    stories = stories_of(file, ledger.definition, items["unit_index"].unique().tolist())
    guide = [wording.of_a_window(spec.log.reward) if spec.log else "", spec.annotation.guide]
    tasks = []
    for item in items.itertuples():
        story, stage = stories[item.unit_index], stages[item.stage_index]
        earlier = story.before(item.stage_index) if spec.annotation.earlier_notes else {}
        last = " (last)" if item.last_stage and spec.extra_questions else ""
        tasks.append(
            {
                "item": item.item,
                "unit": story.unit,
                "stage": stage,
                "about": wording.about(story.unit, stage, spec.names, ledger.definition.over_time) + last,
                "text": story.texts[item.stage_index] or wording.NO_TEXT,
                "earlier": "\n\n".join(
                    f"{wording.period(stages[index], spec.names)}\n{text}" for index, text in earlier.items()
                ),
                "guide": "\n".join(filter(None, guide)),
                "assigned_to": item.annotator if named else "",
            }
        )
    return tasks
