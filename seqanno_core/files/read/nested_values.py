"""Lists and objects in a cell, brought to one form whether JSON, Parquet, a DataFrame or a CSV file held them."""

import ast
import json
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.files import limits

_LONGEST_LITERAL = 200_000
"""Python's parser takes about a hundred times a text's size in memory, so longer texts must be JSON."""
_AS_NUMPY_PRINTS = re.compile(
    r"""(?P<quoted>'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")|(?P<gap>(?<=\})\s+(?=\{))|(?P<nan>\bnan\b)"""
    r"|\barray(?=\()|\bnp\.\w+(?=\()|,\s*dtype=\w+"
)


def plain(value: Any, depth: int = 0) -> Any:
    """As JSON would give it, without the keys that hold nothing: Parquet gives each object the keys of all the others.

    >>> plain(np.array([{"score": 4.0, "name": None}]))
    [{'score': 4}]
    """
    if isinstance(value, str) or value is None:
        return value
    if depth > limits.NESTING.most:
        return "…"
    if hasattr(value, "model_dump"):  # the message objects of LangChain and of the model makers' libraries
        value = value.model_dump()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): kept for key, part in value.items() if (kept := plain(part, depth + 1)) is not None}
    if isinstance(value, list | tuple):
        is_parquet_map = len(value) > 0 and all(isinstance(pair, tuple) and len(pair) == 2 for pair in value)
        if is_parquet_map:
            return plain({str(key): part for key, part in value}, depth)
        return [plain(part, depth + 1) for part in value]
    if isinstance(value, float) and value.is_integer():  # Parquet's whole numbers come as floats if one is missing
        return int(value)
    return None if value is pd.NA or value != value else value


def unpacked(cell: object) -> Any:
    """The cell as plain values. Text that spells a list or an object gives that; other text stays as it is."""
    if isinstance(cell, str):
        spelled = parse_literal(cell) if cell.lstrip().startswith(("[", "{")) else None
        return plain(spelled) if isinstance(spelled, list | dict) else cell
    return plain(cell)


def parse_literal(text: str) -> object:
    """What JSON or a Python literal holds; None if the text is neither.

    pandas writes a list that came from Parquet to CSV as NumPy prints it, which is read too.

    >>> parse_literal("[{'a': array([1], dtype=object)} {'a': nan}]")
    [{'a': [1]}, {'a': None}]
    """
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        pass
    if len(text) >= _LONGEST_LITERAL:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # a warning of a bad escape would quote the text
            return ast.literal_eval(_AS_NUMPY_PRINTS.sub(_as_python, text))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def _as_python(found: re.Match[str]) -> str:
    return found["quoted"] or (", " if found["gap"] else "None" if found["nan"] else "")
