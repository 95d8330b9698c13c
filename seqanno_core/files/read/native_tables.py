"""Tables from the helper process of `native.py`."""

import io
import json
import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import seqanno_core
from seqanno_core.errors import SeqannoError
from seqanno_core.files.read import native
from seqanno_core.files.read.cell_formats import Formatted
from seqanno_core.files.read.margins import filled_rows
from seqanno_core.files.read.open_document import measure_ods
from seqanno_core.files.read.records import Records, text_columns, unique_headers
from seqanno_core.files.read.tabs import Tab

_LEAST_SECONDS, _BYTES_A_SECOND = 60, 100_000


def native_tabs(name: str, kind: str, content: bytes) -> list[Tab]:
    formatted = measure_ods(name, content) if kind == "ODS" else {}
    return [
        Tab(
            name,
            about["title"],
            kind,
            about["hidden"],
            partial(_rows, lines),
            formatted.get(about["title"], Formatted()),
        )
        for about, lines in _tables(name, kind, content)
    ]


def read_statistics(name: str, kind: str, content: bytes) -> Records:
    """An SPSS, Stata or SAS file. A column whose every value has a label holds the labels, in the codes' order."""
    [(about, lines)] = _tables(name, kind, content)
    if not about["headers"]:
        raise SeqannoError(f"{name} is empty. Save the table again with its variables.")
    frame = text_columns(name, len(about["headers"]), _rows(lines), 0)
    frame.columns = unique_headers(about["headers"])
    value_codes = {}
    for header, pairs in about["labels"].items():
        if header in frame:
            labels = _told_apart(pairs)
            value_codes[header] = {label: code for code, label in labels.items()}
            if frame[header].dropna().isin(labels).all():
                frame[header] = pd.Categorical(frame[header].map(labels), list(labels.values()), True)
    return Records(frame, np.arange(1, len(frame) + 1), {}, value_codes=value_codes).only(filled_rows(frame))


def _told_apart(pairs: list[list[str]]) -> dict[str, str]:
    """Each code's label, with the code added where two have the same."""
    labels = {code: label.strip() or code for code, label in pairs}
    uses = Counter(labels.values())
    return {code: label if uses[label] == 1 else f"{label} ({code})" for code, label in labels.items()}


def _tables(name: str, kind: str, content: bytes) -> list[tuple[dict[str, Any], bytes]]:
    """What is known of each table, and its rows as lines."""
    _, *pieces = re.split(rb"(?m)^(\{.*)\n", _run(name, kind, content))
    tables = [(json.loads(about), lines) for about, lines in zip(pieces[::2], pieces[1::2], strict=True)]
    if tables and "refusal" in tables[-1][0]:
        raise SeqannoError(tables[-1][0]["refusal"])
    return tables


def _run(name: str, kind: str, content: bytes) -> bytes:
    home = str(Path(seqanno_core.__file__).parents[1])
    paths = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
    try:
        return subprocess.run(
            [sys.executable, "-P", "-m", native.__name__, kind, name.replace("\0", "")],
            input=content,
            capture_output=True,  # its errors may quote the file, so they are dropped
            check=True,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            timeout=_LEAST_SECONDS + len(content) / _BYTES_A_SECOND,
        ).stdout
    except subprocess.SubprocessError:
        raise SeqannoError(
            f"{name} is a damaged {kind} file, or has a cell far out of range, or unpacks to more than the limit for "
            "its size. Save it again as CSV or XLSX, without a password."
        ) from None


def _rows(lines: bytes) -> Iterator[list[str]]:
    return map(json.loads, io.BytesIO(lines))
