"""The names of the months in English, Spanish, French, German, Portuguese, Italian and Dutch."""

import unicodedata
from functools import lru_cache

_LANGUAGES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar/janner februar marz/mrz/maerz april mai juni juli august september oktober november dezember",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
)
_NUMBERS = {
    name: number
    for language in _LANGUAGES
    for number, names in enumerate(language.split(), 1)
    for name in names.split("/")
}


@lru_cache(maxsize=1_000)
def month_number(word: str) -> int | None:
    """Of a name in lower case, or of three or more of its first letters if they fit only one month."""
    plain = "".join(letter for letter in unicodedata.normalize("NFD", word) if not unicodedata.combining(letter))
    fitting = {number for name, number in _NUMBERS.items() if len(plain) >= 3 and name.startswith(plain)}
    return fitting.pop() if len(fitting) == 1 else None
