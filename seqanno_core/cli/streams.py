"""Writing to a terminal or a file whose encoding lacks some characters, without losing a sign or a name."""

import codecs
import io
import re
from typing import TextIO

PLAIN_SIGNS = {
    "−": "-",
    "–": "-",
    "±": "+/-",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "…": "...",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
}
_HANDLER = "seqanno.spell_out"
_BEYOND_ASCII = re.compile(r"[^\x00-\x7e]")
_UNPRINTABLE = re.compile(r"[\x7f-\x9f]")


def spell_out_missing_characters(stream: TextIO) -> None:
    """From now on, a sign that the stream lacks is written in its plain form, and a letter as its code."""
    if isinstance(stream, io.TextIOWrapper):
        codecs.register_error(_HANDLER, _spelled_out)
        stream.reconfigure(errors=_HANDLER)


def write_toml(toml: str, stream: TextIO) -> None:
    """Write TOML that loads back the same: as UTF-8 where the stream is that, else as ASCII with TOML's escapes."""
    unsafe = _UNPRINTABLE
    if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
        stream.reconfigure(encoding="ascii", errors=stream.errors)
        unsafe = _BEYOND_ASCII
    print(unsafe.sub(lambda found: escaped(found[0]), toml), file=stream, flush=True)


def escaped(character: str) -> str:
    r"""A character by its code, as TOML and Python write it.

    >>> print(escaped("Ł"))
    \u0141
    """
    code = ord(character)
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(PLAIN_SIGNS.get(character) or escaped(character) for character in missing), error.end
