"""Which model and prompt made a silver column, and when: what the history and the report say of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count, product
from string import ascii_lowercase

from seqanno_core.files.cells.spelling import header_key
from seqanno_core.silver import wording as say

_FIRST_COLUMN = "llm_score"


@dataclass(frozen=True)
class ScoreOrigin:
    """How one silver column was made. It holds neither the server's address nor its key."""

    column: str
    """The silver column's name."""
    model: str
    """The model's name."""
    fingerprint: str
    """A hash of the prompt."""
    first_date: str
    """The day of the first answer."""
    last_date: str
    """The day of the last answer."""
    prompt: str | None = None
    """The prompt's text. None if it quotes a note, or if a table brought scores from an unknown prompt."""
    left: bool | None = None
    """Whether the notes left the computer; None if that is not known."""
    guide: str | None = None
    """What the model was told in place of the coding guide, unless that quotes a note."""
    examples: tuple[str, ...] = ()
    """The keys of the labelled records that it was shown."""
    reasoning_effort: str | None = None
    """The effort that was set, if any."""

    @property
    def sentence(self) -> str:
        """All this in words."""
        made = say.origin(self.column, self.model, self.fingerprint, self.first_date, self.last_date, self.left)
        return made + say.effort_set(self.reasoning_effort) + say.shown_examples(len(self.examples))


def free_column(taken: Iterable[str]) -> str:
    """A name for a new column of scores.

    Later ones end in letters, since a number there would name a stage of a wide table.

    >>> free_column([]), free_column(["LLM score"])
    ('llm_score', 'llm_score_b')
    """
    keys = set(map(header_key, taken))
    endings = ("".join(letters) for length in count(1) for letters in product(ascii_lowercase, repeat=length))
    names = (_FIRST_COLUMN if ending == "a" else f"{_FIRST_COLUMN}_{ending}" for ending in endings)
    return next(name for name in names if header_key(name) not in keys)
