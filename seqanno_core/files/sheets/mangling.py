"""Whether a cell may be what a spreadsheet made of an identifier or a stage's name."""

import datetime
import re
from collections import Counter
from collections.abc import Container
from decimal import Decimal

from seqanno_core.files.cells.spelling import GAPS, answer_key, fold, month_number

_NUMBER = re.compile(r"[+-]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})(e[+-]?\d{1,4})?")
_ERROR = re.compile(r"#+|#[\w/]+[!?]|err:\d+|-?inf")
_DATE_PART = re.compile(r"\d{1,9}|[^\W\d_]+")
_CLOCK = re.compile(r"\d+:\d\d?(:\d\d?)?([.,]\d+)?( ?[ap]m)?")
_DAY_ZERO = datetime.date(1899, 12, 30)


def may_stand_for(found: str, sent: str, all_sent: Container[str] = ()) -> bool:
    """`sent` went out on a sheet, among `all_sent`, and `found` came back in its place.

    >>> may_stand_for("7", "007"), may_stand_for("4-Mar", "3/4"), may_stand_for("8", "007")
    (True, True, False)
    """
    names_another, recoded = found in all_sent, _recoded(found.casefold(), sent.casefold())
    found, sent = fold(found).lstrip("'"), fold(sent).lstrip("'")
    if found == sent or _same_number(found, sent):
        return True
    if names_another:
        return False
    lost = not found or found in GAPS or bool(_ERROR.fullmatch(found))
    translated = sent in ("true", "false") and answer_key(found) == answer_key(sent)
    return lost or translated or recoded or _computed(found, sent) or _same_date(found, sent)


def _same_number(found: str, sent: str) -> bool:
    return any(
        abs(ours - theirs) <= _rounding(theirs, found) for ours in _readings(sent) for theirs in _readings(found)
    )


def _readings(text: str) -> list[Decimal]:
    """The numbers that a text may be, with either decimal mark."""
    bare = re.sub(r"[$€£¥%' ]", "", re.sub(r"^\((.*)\)$", r"-\1", text))
    spellings = {bare.replace(",", ""), bare.replace(",", ".")}
    if re.fullmatch(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?", bare):
        spellings.add(bare.replace(".", "").replace(",", "."))
    numbers = [Decimal(spelling) for spelling in spellings if _NUMBER.fullmatch(spelling)]
    return numbers + [number / 100 for number in numbers if text.endswith("%")]


def _rounding(number: Decimal, text: str) -> Decimal:
    """How far a number may have moved: a spreadsheet keeps 15 digits, and saves only those that it shows."""
    last_place = int(number.as_tuple().exponent)
    if "e+" in text or "e-" in text or last_place <= -6:
        return Decimal(1).scaleb(last_place) / 2
    as_kept = (Decimal(f"{number:.15g}"), Decimal(float(number)), Decimal(repr(float(number))))
    rounded = len(number.as_tuple().digits) > 15 and number in as_kept
    return abs(number) * Decimal("1e-14") if rounded else Decimal(0)


def _computed(found: str, sent: str) -> bool:
    """A formula that was run, a fraction that was worked out, or a time of day in another form."""
    if _CLOCK.fullmatch(sent):
        return ":" in found or bool(_readings(found))
    if fraction := re.fullmatch(r"(?:(\d{1,9}) )?(\d{1,9})/([1-9]\d{0,8})", sent):
        value = int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3])
        return any(abs(float(number) - value) < 0.006 for number in _readings(found))
    formula = sent.startswith(tuple("=+-@")) and not _readings(sent)
    return formula and (bool(_readings(found)) or found.lstrip("=+@") == sent.lstrip("=+@"))


def _same_date(found: str, sent: str) -> bool:
    """Whether the day, month and year that `sent` gives are all in `found`, in whichever order and language."""
    ours = _date_parts(sent)
    if len(ours) < 2 or None in ours[:3]:
        return False
    if count := re.fullmatch(r"(\d{3,6})([.,]\d+)?", found):
        found = str(_DAY_ZERO + datetime.timedelta(int(count[1])))
    theirs = _date_parts(found)
    lacking = list((Counter(ours[:3]) - Counter(theirs)).elements())
    month_in_another_language = None in theirs and len(lacking) == 1 and lacking[0] in range(1, 13)
    return len(theirs) >= 2 and (not lacking or month_in_another_language)


def _date_parts(text: str) -> list[int | None]:
    """Numbers, years without their century, and months as numbers; None for any other word."""
    parts = _DATE_PART.findall(text)
    return [int(part[2:] if len(part) == 4 else part) if part.isdecimal() else month_number(part) for part in parts]


def _recoded(found: str, sent: str) -> bool:
    """Saving in another encoding spoils all but the ASCII characters."""
    if sent.isascii():
        return False
    if len(found) == len(sent):
        return all(ours == theirs or not ours.isascii() for ours, theirs in zip(sent, found, strict=True))
    return re.sub("[^a-z0-9]", "", found) == re.sub("[^a-z0-9]", "", sent)
