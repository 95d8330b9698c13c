"""An answer as it appears in messages and tables."""

import math

from seqanno_core.files.sheet_workbook import CANNOT_TELL
from seqanno_core.files.words import number_text
from seqanno_core.spec import Scale


def answer_text(value: float, scale: Scale) -> str:
    """As an annotator would write it. An answer without a value is "cannot tell"."""
    if math.isnan(value):
        return CANNOT_TELL
    return next((name for name, number in scale.choices.items() if number == value), number_text(value))
