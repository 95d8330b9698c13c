"""A file's bytes as text, a piece at a time, for every format that is text."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.records import Records
from seqanno_core.messages import Message, Remedy
from seqanno_core.spec.decoding import detect_encoding

_CHOOSE_ENCODING = 'Save it as "CSV UTF-8", or choose its encoding (encoding = "cp1251" under [file], or --encoding).'


class Decoded:
    """A text file in the encoding that the user chose, or else the one that its bytes suggest."""

    def __init__(self, name: str, content: bytes, chosen: str | None) -> None:
        self.name, self._content, self._chosen = name, content, chosen
        self.encoding = chosen or detect_encoding(name, content, _CHOOSE_ENCODING, "wrong encoding")

    @contextmanager
    def opened(self) -> Iterator[io.TextIOWrapper]:
        """The text from its start. Bytes that do not fit the encoding are refused when they are read."""
        try:
            yield io.TextIOWrapper(io.BytesIO(self._content), self.encoding)
        except UnicodeError:
            encoding = self.encoding.removesuffix("-sig")
            cause = f"{self.name} is not {encoding} text throughout."
            raise SeqannoError(Message.refusal("wrong encoding", cause, _CHOOSE_ENCODING, file=self.name)) from None

    def noted_in(self, records: Records) -> Records:
        """The records with their encoding, and a finding if that is only a guess."""
        records = replace(records, detected={"encoding": self.encoding, **records.detected})
        if self._chosen or self.encoding != "cp1252":
            return records
        remedies = (
            Remedy("The letters look right", ("file",), "encoding", "cp1252"),
            Remedy("Read it as Central European", ("file",), "encoding", "cp1250"),
        )
        cause = f"{self.name} is not UTF-8 and was read as Western European (cp1252)."
        return records.with_remarks(
            Message("encoding guessed", cause, "If that is wrong, annotators see wrong letters.", remedies)
        )
