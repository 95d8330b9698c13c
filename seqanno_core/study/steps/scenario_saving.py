"""Named planning settings that are kept with a study."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.assigning import checked_name
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger


def change_to_save_scenario(ledger: Ledger, name: str, settings: Mapping[str, Any]) -> Change | None:
    name = checked_name(name, "scenario")
    try:
        text = json.dumps(dict(settings), allow_nan=False)
    except (TypeError, ValueError):
        raise SeqannoError("A scenario's settings must be plain text, finite numbers, lists and mappings.") from None
    if ledger.scenarios.get(name) == json.loads(text):
        return None
    return _change("scenario saved", wording.scenario_saved(name), name, text)


def change_to_delete_scenario(ledger: Ledger, name: str) -> Change | None:
    if name not in ledger.scenarios:
        return None
    return _change("scenario deleted", wording.scenario_deleted(name), name, None)


def _change(event: str, summary: str, name: str, settings: str | None) -> Change:
    row = pd.DataFrame({"name": [name], "settings": [settings]}, dtype="str")
    return Change(event, summary, {"name": name}, {"scenarios": row})
