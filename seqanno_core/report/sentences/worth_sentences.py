"""What each silver column is worth in expert hours."""

from seqanno_core.report.sentences.phrases import count, number

ALL_LABELLED = "Experts labelled every record, so silver saved none of their time."
_LEAST_HOURS = 0.05


def too_few(fewest: int) -> str:
    return f"What silver is worth in expert hours is measured once {count(fewest, 'label')} are back."


def worth(column: str, hours: float, low: float, high: float, added: float | None) -> str:
    """`added` is its worth beside the other silver columns, if there are any."""
    if low < _LEAST_HOURS:
        at_most = f" (at most {number(high)})" if high >= _LEAST_HOURS else ""
        return f"“{column}” is not clearly worth any expert hours{at_most}."
    alone = f"“{column}” is worth about {number(hours)} expert hours ({number(low)} to {number(high)})"
    if added is None:
        return f"{alone}."
    return f"{alone} alone, and adds {number(added) if added >= _LEAST_HOURS else 'nothing'} to the other silver."


def basis(labels: int, minutes_per_label: float) -> str:
    return (
        f"That is the further labelling which would be needed without silver, to be as precise as the "
        f"{count(labels, 'label')} so far, at {minutes_per_label:.3g} minutes a label."
    )
