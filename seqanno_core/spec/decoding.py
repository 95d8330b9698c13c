"""Telling the encoding of a text file, for specs and tables alike."""

import codecs
import re

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_HEAD, _BLOCK = 400, 1 << 20
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2,3}")
_OTHER_SCRIPT = re.compile(rb"(?:[\x80-\x9f\xa1-\xff][\x40-\x7e]?){4,}")
_HIGH = bytes(range(0x80, 0x100))


def marked_encoding(content: bytes) -> str | None:
    """What a byte-order mark says, or UTF-16 by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return None


def detect_encoding(name: str, content: bytes, remedy: str, code: str = "unknown encoding") -> str:
    """As marked, else UTF-8 if it decodes, else cp1252 if that is plausible."""
    if encoding := marked_encoding(content):
        return encoding
    head = content[:_HEAD]
    fault = _first_fault(content)
    if fault is None:
        return "utf-8"
    near = content[max(fault - _BLOCK, 0) : fault + _BLOCK]
    line = content.count(b"\n", 0, fault) + 1
    high = max(_high_bytes(near), 1)
    in_utf8, in_runs = (_high_bytes(b"".join(sign.findall(near))) / high for sign in (_UTF8_LETTER, _OTHER_SCRIPT))
    if 0 not in head and in_utf8 > 0.75:
        raise SeqannoError(f"{name}, line {line}: a character is in another encoding than the rest. Type it again.")
    if 0 not in head and in_runs > 0.5:
        cause = f"{name}, line {line}: the encoding is neither UTF-8 nor Western European."
        raise SeqannoError(Message.refusal(code, cause, remedy, file=name, line=line))
    return "cp1252"


def _first_fault(content: bytes) -> int | None:
    """About where the content stops being UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, len(content), _BLOCK):
        try:
            decoder.decode(content[start : start + _BLOCK], final=start + _BLOCK >= len(content))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _high_bytes(content: bytes) -> int:
    return len(content) - len(content.translate(None, _HIGH))
