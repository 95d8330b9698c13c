"""Files that another program holds, which Windows will not delete, rename or replace.

Its messages come in the system's language, so errors are told apart by their codes.
"""

import sys
import time
from collections.abc import Callable

ACCESS_DENIED = 5
"""Windows' code for a lack of permission, and also for replacing a file that is open."""
IN_USE = (32, 33, 1224)
"""Its codes for a file that another program has opened, locked, or mapped into memory."""
PAUSES_SECONDS = (0.05, 0.15, 0.3, 0.5, 1.0)
"""Two seconds in all: a virus scanner or an indexer looks at each new file briefly, while Excel keeps hold of it."""


def patiently(change: Callable[..., object], *arguments: object) -> None:
    """Delete, rename or replace a file, waiting a little if another program holds it."""
    for pause in PAUSES_SECONDS:
        try:
            change(*arguments)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in (ACCESS_DENIED, *IN_USE):
                raise
        time.sleep(pause)
    change(*arguments)


def advice_for(error: OSError) -> str | None:
    """What to do, if the error may come of a file that another program holds."""
    code = getattr(error, "winerror", None)
    if code in IN_USE:
        return "It is open in another program, such as Excel or a database viewer. Close it there and try again."
    # Python's `open` gives no Windows code, and reports a held file as a lack of permission.
    if code == ACCESS_DENIED or (sys.platform == "win32" and isinstance(error, PermissionError)):
        return (
            "If it is open in another program, such as Excel or a database viewer, close it there and try again. "
            "Otherwise check that you may use its folder, which may have been made by a run as administrator."
        )
    return None
