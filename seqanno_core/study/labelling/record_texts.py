"""The texts of the records that someone is about to read."""

from typing import NamedTuple

from seqanno_core.study.labelling.queues import Share
from seqanno_core.study.store.large_tables import read_unit_texts
from seqanno_core.study.store.ledger import Definition
from seqanno_core.study.store.study_file import StudyFile

UNITS_AHEAD = 50
"""How many units' texts are read at once. It affects only speed and memory."""


class Story(NamedTuple):
    """One unit's identifier and texts."""

    unit: str
    texts: dict[int, str]
    """By stage."""

    def before(self, stage: int) -> dict[int, str]:
        return {earlier: text for earlier, text in self.texts.items() if earlier < stage and text}


def stories_of(file: StudyFile, definition: Definition, units: list[int]) -> dict[int, Story]:
    with file.reading() as connection:
        rows = read_unit_texts(connection, units, definition.edition)
    stories: dict[int, Story] = {}
    for index, stage, unit, text in rows:
        stories.setdefault(index, Story(unit, {})).texts[stage] = text or ""
    return stories


class ReadAhead:
    """Opening the file takes a good part of the time allowed between two records, so several are read at once."""

    def __init__(self, file: StudyFile) -> None:
        self._file = file
        self._of: tuple[str, int] | None = None
        self._stories: dict[int, Story] = {}

    def story(self, definition: Definition, unit: int, share: Share) -> Story:
        if self._of != (definition.study_id, definition.edition) or unit not in self._stories:
            self._stories = stories_of(self._file, definition, [unit, *share.coming_units(UNITS_AHEAD)])
            self._of = definition.study_id, definition.edition
        return self._stories[unit]
