"""Several files or tabs as one table, each below the one before."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seqanno_core.files import limits
from seqanno_core.files.cells.column import texts_of
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.read.messages_in_cells import messages_in
from seqanno_core.files.read.records import Records
from seqanno_core.files.read.row_names import PART_STEP, SOURCE, RowNames


def stacked(name: str, parts: Sequence[Records], called: Sequence[str], titles: Sequence[str]) -> Records:
    """Columns go by their headers. One that some part lacks is refused if the study uses it."""
    if len(parts) == 1:
        return parts[0]
    headers = {header_key(header): header for part in reversed(parts) for header in part.frame.columns}
    in_order = list(dict.fromkeys(headers[header_key(header)] for part in parts for header in part.frame.columns))
    limits.check_shape(name, sum(len(part.rows) for part in parts), len(in_order))
    limits.UNPACKED_BYTES.check(
        sum(part.frame.memory_usage(index=False).sum() - 8 * part.frame.size for part in parts), name
    )
    own = [{headers[header_key(header)]: header for header in reversed(part.frame.columns)} for part in parts]
    columns, unreadable = {}, {}
    value_codes: dict[str, dict[str, str]] = {}
    for header in in_order:
        pieces = []
        for part, names, place in zip(parts, own, called, strict=True):
            pieces.append(part.frame[names[header]] if header in names else pd.Series(None, part.frame.index, "str"))
            if header not in names and len(part.rows):
                unreadable[header] = f'{name}: {place} has no column "{header}". Add it there, under the same header.'
            elif names.get(header) in part.unreadable:
                unreadable[header] = part.unreadable[names[header]]
            if names.get(header) in part.value_codes:
                value_codes.setdefault(header, {}).update(part.value_codes[names[header]])
        columns[header] = _joined(pieces)
    if SOURCE not in headers:
        columns[SOURCE] = pd.Series(titles, dtype="str").repeat([len(part.rows) for part in parts]).array
    rows = np.concatenate([part.rows + number * PART_STEP for number, part in enumerate(parts)])
    separators = tuple(part.detected.get("separator", "") for part in parts)
    names_of_rows = RowNames(parts[0].row_names.word, tuple(called), separators * (len(set(separators)) > 1))
    detected = {key: value for key, value in parts[0].detected.items() if key in ("encoding", "separator")}
    remarks = tuple(remark for part in parts for remark in part.remarks)
    sizes = ", ".join(f"{len(part.rows):,} from {place}" for part, place in zip(parts, called, strict=True))
    records = Records(pd.DataFrame(columns, copy=False), rows, detected, unreadable, {}, value_codes, names_of_rows)
    return records.saying(*remarks, f"The rows are stacked: {sizes}.")


def _joined(pieces: list[pd.Series]) -> pd.Series:
    """As text where the types differ, so that no identifier turns into a rounded number."""
    alike = all(piece.dtype == pieces[0].dtype for piece in pieces)
    chats = any(messages_in(cell) for piece in pieces if piece.dtype == object for cell in piece.dropna().head(1))
    return pd.concat(pieces if alike or chats else list(map(texts_of, pieces)), ignore_index=True)
