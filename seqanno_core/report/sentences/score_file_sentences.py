"""What is said with the file of scores."""

from seqanno_core.report.sentences.scale_notes import unconverted
from seqanno_core.report.sentences.vocabulary import Vocabulary


def names_everyone(words: Vocabulary) -> str:
    return f"The scores name every {words.unit}, beside their expert labels: guard that file as you do the records."


def names_nobody(words: Vocabulary) -> str:
    return f"The copy without identifiers is shuffled, but whoever knows {words.a_unit}'s history may find their row."


def conversion(words: Vocabulary) -> str:
    if step := unconverted(words, "The scores"):
        return f"{step} The column report_factor holds the exact multiplier."
    return "The scores are on the report's scale, so the column report_factor is 1."
