"""Plan gold labels for trajectories and estimate policy values from them."""

import sys
from importlib import import_module
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.moved import MovedModules

__version__ = "0.1.0"
__all__ = ["SeqannoError", "Study", "rehearse", "rehearse_many"]

sys.meta_path.append(MovedModules())

# Loaded on first use, so that `seqanno --help` starts without the numerical stack.
_HOMES = {
    "Study": "seqanno_core.api",
    "rehearse": "seqanno_core.simulate.rehearsal",
    "rehearse_many": "seqanno_core.simulate.replication",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
