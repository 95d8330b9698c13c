"""What a command prints: a reply as text or JSON, and progress while it works."""

import codecs
import io
import json
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TextIO

if TYPE_CHECKING:
    import pandas as pd


# Writing to a terminal or a file whose encoding lacks some characters, without losing a sign or a name.

PLAIN_SIGNS = {
    "−": "-",
    "–": "-",
    "±": "+/-",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "σ": "sigma",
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


# Replies and progress

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
CLEAR_LINE = "\r\x1b[K"


@dataclass(frozen=True)
class Reply:
    data: dict[str, Any]
    paragraphs: Sequence[str]
    toml: str | None = None
    """A document to print in place of the paragraphs, which must load back exactly."""

    def write(self, stream: TextIO, as_json: bool) -> None:
        if self.toml is not None and not as_json:
            write_toml(self.toml, stream)
        else:
            print(self.as_json() if as_json else self.as_text(), file=stream, flush=True)

    def as_text(self) -> str:
        return printable("\n\n".join(filter(None, self.paragraphs)))

    def as_json(self) -> str:
        from seqanno_core.study.json_values import plain  # loads pandas, which `--help` must not

        return json.dumps(plain(self.data), allow_nan=False, indent=2)


def printable(text: str) -> str:
    """Text that cannot steer the terminal, whatever a user's names hold."""
    return CONTROL_CHARACTERS.sub(lambda found: escaped(found[0]), text)


def table(frame: "pd.DataFrame", title: str = "") -> str:
    """A table in aligned columns, under its title; nothing when it has no rows."""
    if frame.empty:
        return ""
    body = frame.to_string(index=False, na_rep="", float_format=lambda x: f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.4g}")
    return f"{title}\n{body}" if title else body


@dataclass(frozen=True)
class ProgressLine:
    """One line that is rewritten as work goes on and removed at the end. Silent unless the stream is a terminal."""

    stream: TextIO

    def __call__(self, done: float, message: str) -> None:
        self._show(f"{done:4.0%} {printable(message)}"[: shutil.get_terminal_size().columns - 1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.clear()

    def clear(self) -> None:
        self._show("")

    def _show(self, line: str) -> None:
        if self.stream.isatty():
            self.stream.write(CLEAR_LINE + line)
            self.stream.flush()
