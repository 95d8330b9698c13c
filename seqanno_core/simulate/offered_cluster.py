"""The Dask scheduler that a dashboard's operator offers. Visitors can use no other, and there is none by default."""

import re
from collections.abc import Mapping
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import simulation_sentences as say

SECTION = "rehearsal"
_ADDRESS = re.compile(r"(tcp|tls)://([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}")


def offered_scheduler(secrets: Mapping[str, Any]) -> str | None:
    """
    >>> offered_scheduler({}), offered_scheduler({"rehearsal": {"scheduler": "tcp://127.0.0.1:8786"}})
    (None, 'tcp://127.0.0.1:8786')
    """
    if SECTION not in secrets:
        return None
    section = secrets[SECTION]
    address = section.get("scheduler") if isinstance(section, Mapping) and len(section) == 1 else None
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise SeqannoError(say.CLUSTER_MISCONFIGURED)
    return address
