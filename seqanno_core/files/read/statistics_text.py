"""The encoding of the text in a Stata, SAS or SPSS file, which many such files do not state, or state wrongly.

The helper process passes each text on undecoded, as one character for each byte. It is decoded here, so that any
encoding that Python knows will do.
"""

import codecs
from collections.abc import Iterable
from contextlib import suppress

from seqanno_core.files.read.decoded import guess_encoding, with_encoding, wrong_encoding
from seqanno_core.files.read.native import BYTE_FOR_BYTE
from seqanno_core.files.read.records import Records


class StoredText:
    """Decodes one file's texts: as UTF-8 if they are that, else as chosen, else as stated, else by a guess.

    UTF-8 comes first since a chosen encoding holds for all of a study's files, and may be meant for another.
    """

    def __init__(self, name: str, texts: Iterable[str], chosen: str | None, stated: str | None) -> None:
        self.name, self.guessed = name, False
        stored = [text.encode(BYTE_FOR_BYTE) for text in texts if not text.isascii()]
        fitting_stated = [encoding for encoding in _known_as(stated) if _fits(stored, encoding)]
        if not stored or _fits(stored, "utf-8"):
            self.encoding = "utf-8"
        elif chosen and not (fitting_stated and codecs.lookup(chosen).name.startswith("utf")):
            self.encoding = chosen
        elif fitting_stated:
            self.encoding = fitting_stated[0]
        else:
            self.encoding, self.guessed = guess_encoding(name, b" ".join([b"", *stored, b""]), has_lines=False), True
        if stored and not _fits(stored, self.encoding):
            raise wrong_encoding(name, self.encoding)

    def decode(self, text: str) -> str:
        return text if text.isascii() else _decoded(text.encode(BYTE_FOR_BYTE), self.encoding)

    def noted_in(self, records: Records) -> Records:
        return with_encoding(self.name, records, self.encoding, self.guessed)


def _decoded(stored: bytes, encoding: str) -> str:
    """Without a last character that the variable's width cut in two."""
    return codecs.getincrementaldecoder(encoding)().decode(stored)


def _fits(stored: list[bytes], encoding: str) -> bool:
    """Some character must be whole, since the é that ends "José" in cp1252 looks like a cut one in UTF-8."""
    try:
        return sum(not _decoded(text, encoding).isascii() for text in stored) > 0
    except UnicodeError:
        return False


def _known_as(stated: str | None) -> list[str]:
    """Python's name for a stated encoding. Files that say Latin-1 often hold cp1252's quotation marks too."""
    for spelling in (stated, stated.replace("-", "")) if stated else ():
        with suppress(LookupError):
            name = codecs.lookup(spelling).name
            return ["cp1252", name] if name == "iso8859-1" else [name]
    return []
