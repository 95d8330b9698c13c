"""The import's routine counts in a study's own nouns. They are stored in general ones, since names can change."""

import re
from collections.abc import Sequence

from seqanno_core.report.sentences import phrases
from seqanno_core.spec.naming import Naming

_USERS_TEXT = r'^.*?, column "[^"]*"|"[^"]*"|“[^”]*”|(?<=rows of ).*?\.\w+|\S+\.\w+'
"""Quoted values, and the names of files."""
_NOUN = r"(?P<article>\b[Aa] )?(?<![\w-])(?P<noun>[Uu]nit|[Ww]indow|[Ss]tage)(?P<plural>s)?(?![\w-])"
_EITHER = re.compile(f"{_USERS_TEXT}|{_NOUN}")


def in_own_nouns(counts: Sequence[str], names: Naming) -> str:
    """One count a line.

    >>> in_own_nouns(["2 units have a window without contact."], Naming(unit="family", stage="episode"))
    '2 families have an episode without contact.'
    """
    return "\n".join(_EITHER.sub(lambda found: _renamed(found, names), count) for count in counts)


def _renamed(found: re.Match[str], names: Naming) -> str:
    is_unit = (found["noun"] or "").lower() == "unit"
    own = names.unit if is_unit else names.stage
    if not (found["noun"] and own):
        return found[0]
    if found["plural"]:
        own = (is_unit and names.unit_plural) or phrases.plural(own)
    if found["article"]:
        own = phrases.one(own)
    return phrases.capitalised(own) if found[0][0].isupper() else own
