"""Comparing and quoting what people type: levels, headers and the names of months.

Letter case, spacing and the spelling of a number do not matter in a comparison. A message quotes a value only if it is
too short to be a note.
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

_YES = frozenset({"yes", "y", "true", "t", "ja", "oui", "sí", "si", "wahr", "vrai", "verdadero"})
_NO = frozenset({"no", "n", "false", "f", "nein", "non", "falsch", "faux", "falso"})
GAPS = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "nan", "<na>", "nat", "null", "\\n", "-", "--", "---", "----", "–", "—", ".", "?"}
    | {"(blank)", "(empty)", "(null)", "(not set)", "<null>", "[null]", "#null!", "undefined", "[not completed]"}
)
"""What exports write in place of a blank."""

BETWEEN_PARTS = " / "
"""In a key that is made of several columns."""

FIGURES = re.compile(r"[\d\s.,:/+-]+")
"""A number, a date or a time, and so probably a value rather than a header."""

_LIKE_AN_SSN = re.compile(r"\b(?!000|999)\d{3}-\d\d-\d{4}\b")
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d{0,14})([.,]\d+)?|[.,]\d+)")

# English, Spanish, French, German, Portuguese, Italian and Dutch.
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar/janner februar marz/mrz/maerz april mai juni juli august september oktober november dezember",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
)
_MONTH_NUMBERS = {
    name: number
    for language in _MONTH_NAMES
    for number, names in enumerate(language.split(), 1)
    for name in names.split("/")
}


def fold(text: str) -> str:
    """Text without its letter case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace("’", "'").split())


def number_text(number: float) -> str:
    """The shortest exact spelling: 3, not 3.0."""
    return str(int(number)) if math.isfinite(number) and number == int(number) else repr(float(number))


def level_key(text: str) -> str:
    """What two spellings of one level share: `High ` and `high`, `2.0` and `2`, but not `007` and `7`."""
    folded = fold(text)
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", folded):
        return folded.replace(",", "")
    return number_text(float(folded.replace(",", "."))) if _NUMBER.fullmatch(folded) else folded


def answer_key(text: str) -> str:
    """As `level_key`, with every yes as 1 and every no as 0."""
    key = level_key(text)
    return "1" if key in _YES else "0" if key in _NO else key


def header_key(text: str) -> str:
    """What two spellings of one header share: `Client ID` and `client_id`."""
    return re.sub(r"[\s_\-.\ufeff]+", "", fold(text))


def header_words(header: str) -> list[str]:
    """`ExitDate` and `exit_date` are both "exit" and "date"."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))


def find_level(text: str, levels: Sequence[str]) -> int | None:
    """The position of the level that the text names."""
    for key in (level_key, answer_key):
        keys = [key(level) for level in levels]
        if key(text) in keys:
            return keys.index(key(text))
    return None


@lru_cache(maxsize=1_000)
def month_number(word: str) -> int | None:
    """The month that a name in lower case stands for. Three or more first letters do, if they fit only one month."""
    plain = "".join(letter for letter in unicodedata.normalize("NFD", word) if not unicodedata.combining(letter))
    fitting = {number for name, number in _MONTH_NUMBERS.items() if len(plain) >= 3 and name.startswith(plain)}
    return fitting.pop() if len(fitting) == 1 else None


def showable(text: str) -> bool:
    """Whether a message may quote a text. A long one may be a note in the wrong column, and an SSN is never shown."""
    return len(text) <= 40 and len(text.split()) <= 4 and text.isprintable() and not _LIKE_AN_SSN.search(text)


def quoted(text: str) -> str:
    """A value for a message."""
    return f'"{text}"' if showable(text) else f"a text of {len(text):,} characters"


def counted(number: int, one: str, several: str) -> str:
    """A number with its singular or its plural.

    >>> counted(1, "unit has", "units have"), counted(1200, "unit has", "units have")
    ('1 unit has', '1,200 units have')
    """
    return f"{number:,} {one if number == 1 else several}"


def listed(texts: Iterable[str], most: int = 12) -> str:
    """The first few values, quoted, and how many more there are."""
    shown = list(texts)
    return ", ".join(map(quoted, shown[:most])) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def its_columns(headers: Iterable[str]) -> str:
    """A sentence that lists a table's headers, unless they are its first record, which may hold a name."""
    titles = list(headers)
    figures = [title for title in titles if FIGURES.fullmatch(title)]
    if any(len(title) > 5 for title in figures) or 3 * len(figures) >= len(titles) > 2:
        return "It seems to have no header row: add one."
    return f"Its columns are {listed(titles, 30)}."


def suggestion(text: str, choices: Sequence[str]) -> str:
    """A sentence that offers the nearest choice, or nothing."""
    folded = {fold(choice): choice for choice in choices}
    close = difflib.get_close_matches(fold(text), folded, n=1, cutoff=0.65)
    return f" Did you mean {quoted(folded[close[0]])}?" if close else ""
