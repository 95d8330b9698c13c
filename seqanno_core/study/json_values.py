"""Results in the types that JSON has."""

import math
from typing import Any

import numpy as np
import pandas as pd


def plain(value: Any) -> Any:
    """The same value in JSON's types: tables become lists of rows, and what is not a finite number becomes null."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def as_typed(stages: list[str]) -> list[str] | list[int]:
    """Stages that are all plain whole numbers, as numbers."""
    if all(stage.isdecimal() and str(int(stage)) == stage for stage in stages):
        return [int(stage) for stage in stages]
    return stages
