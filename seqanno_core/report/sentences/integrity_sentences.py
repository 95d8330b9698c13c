"""The words of the checks on the stored draws and labels."""

from collections.abc import Sequence

from seqanno_core import phrases
from seqanno_core.vocabulary import PLAIN, Vocabulary

RESTORE = "Restore the study from a backup made before the change, and do not quote its results until then."
NOT_THE_FILE = (
    "The stored records match their fingerprints, so the likely cause is this installation, not the study file. Keep "
    "the file as it is. Audit it with the versions that its history lists for the draw, and report the difference to "
    "seqanno's maintainers."
)
AMENDED = "The study was amended, so a record may be newer than the labels of its later stages."
ANY_ORDER = "This study labels stages in any order, which is valid when labels give outcomes only."
CANNOT_REPLAY = "The draws could not be made again from the stored seeds and probabilities."


def stage_order(broken_units: int, words: Vocabulary = PLAIN) -> str:
    if not broken_units:
        return (
            f"{phrases.capitalised(words.a_unit)}'s later {words.stage} was drawn only along with its earlier "
            "ones, and never with a higher probability."
        )
    return (
        f"For {words.units_counted(broken_units)}, a later {words.stage} was drawn without an earlier one, or has a "
        "higher probability than it. This design never draws that way, so the weights cannot be trusted."
    )


def replayed(differing_batches: Sequence[str]) -> str:
    if not differing_batches:
        return "Drawing every batch again from its stored probabilities and seed picks exactly the same records."
    return (
        f"Drawing batch {phrases.listed(differing_batches)} again from the stored probabilities and seed picks other "
        "records than those on file."
    )


def stored_records(changed_places: int) -> str:
    if not changed_places:
        return "The stored rows, probabilities, labels and history match the fingerprints taken when they were written."
    return (
        "The study file was changed outside seqanno: its rows, probabilities, labels or history differ from "
        f"their fingerprints in {phrases.count(changed_places, 'place')}."
    )
