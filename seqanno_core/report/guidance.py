"""What guides a newcomer: the question in a sentence, the method's few terms, and the import's counts."""

import re
from collections.abc import Sequence

from seqanno_core import phrases
from seqanno_core.phrases import listed
from seqanno_core.spec import Spec
from seqanno_core.spec.naming import Naming
from seqanno_core.vocabulary import Vocabulary


def question(spec: Spec, words: Vocabulary) -> str:
    groups = f", also by {listed(spec.columns.groups)}" if spec.columns.groups else ""
    return f"The question: {words.estimand.question(spec, words)}{words.estimand.when(words)}{groups}."


# The method's name, and the few terms that a reader of the results needs.


def method_used(spec: Spec) -> str:
    if spec.method.estimator == "drl":
        return f"Method: {spec.estimand.method_name()}."
    return "Method: the plug-in estimator, which trusts its models and has no valid interval."


def definitions(words: Vocabulary) -> dict[str, str]:
    terms = {
        "Gold label": "An expert's reading of one record. It is trusted, and it takes time, so only some are bought.",
        "Silver label": "A cheap guess at the same thing, such as a language model's. It may be wrong in ways that "
        "mislead, so it helps to predict gold and is never taken as the truth.",
        "Uncertainty (σ)": "How far a record's gold label may be from its prediction, times how much that record "
        "counts in the estimate. A label teaches most where σ is large.",
    }
    return terms | words.estimand.method_defined(words)


# The import's routine counts in a study's own nouns. They are stored in general ones, since names can change.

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
