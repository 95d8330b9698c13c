"""A file's bytes as text, a piece at a time, for every format that is text."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from seqanno_core.errors import SeqannoError
from seqanno_core.files.findings import ReviewError
from seqanno_core.files.read.mac_roman import is_mac_roman
from seqanno_core.files.read.records import Records
from seqanno_core.messages import Message, Remedy
from seqanno_core.spec.decoding import detect_encoding

_CHOOSE_ENCODING = 'Save it as "CSV UTF-8", or choose its encoding (encoding = "cp1251" under [file], or --encoding).'
_LATIN = {"cp1252": "Western European", "cp1250": "Central European", "mac_roman": "Mac Roman"}
"""The encodings that are guessed or offered where text in the Latin alphabet is not UTF-8."""


class Decoded:
    """A text file in the encoding that the user chose, or else the one that its bytes suggest."""

    def __init__(self, name: str, content: bytes, chosen: str | None) -> None:
        self.name, self._content, self._chosen = name, content, chosen
        self.encoding = chosen or guess_encoding(name, content)

    @contextmanager
    def opened(self) -> Iterator[io.TextIOWrapper]:
        """The text from its start. Bytes that do not fit the encoding are refused when they are read."""
        try:
            yield io.TextIOWrapper(io.BytesIO(self._content), self.encoding)
        except UnicodeError:
            raise wrong_encoding(self.name, self.encoding) from None

    def noted_in(self, records: Records) -> Records:
        """The records with their encoding, and a finding if that is only a guess."""
        return with_encoding(self.name, records, self.encoding, not self._chosen)


def guess_encoding(name: str, content: bytes, has_lines: bool = True) -> str:
    """The encoding that the bytes suggest. Without `has_lines`, they are a file's texts, and no line can be named."""
    try:
        encoding = detect_encoding(name, content, _CHOOSE_ENCODING, "wrong encoding")
    except SeqannoError:
        if has_lines:
            raise
        cause = f"{name} does not say its encoding, and is neither UTF-8 nor Western European throughout."
        raise SeqannoError(Message.refusal("wrong encoding", cause, _CHOOSE_ENCODING, file=name)) from None
    return "mac_roman" if encoding == "cp1252" and is_mac_roman(content) else encoding


def wrong_encoding(name: str, encoding: str) -> SeqannoError:
    """The refusal of bytes that do not fit an encoding."""
    cause = f"{name} is not {encoding.removesuffix('-sig')} text throughout."
    refusal = Message.refusal("wrong encoding", cause, _CHOOSE_ENCODING, file=name)
    if encoding not in _LATIN:
        return SeqannoError(refusal)
    return ReviewError(replace(refusal, remedies=_other_encodings(encoding)))


def with_encoding(name: str, records: Records, encoding: str, guessed: bool) -> Records:
    """The records with their encoding, and a finding if it was guessed and others would fit too."""
    records = replace(records, detected={"encoding": encoding, **records.detected})
    if not guessed or encoding not in _LATIN:
        return records
    remedies = Remedy("The letters look right", ("file",), "encoding", encoding), *_other_encodings(encoding)
    cause = f"{name} is not UTF-8 and was read as {_LATIN[encoding]} ({encoding})."
    return records.with_remarks(
        Message("encoding guessed", cause, "If that is wrong, annotators see wrong letters.", remedies)
    )


def _other_encodings(tried: str) -> tuple[Remedy, ...]:
    others = (encoding for encoding in _LATIN if encoding != tried)
    return tuple(Remedy(f"Read it as {_LATIN[encoding]}", ("file",), "encoding", encoding) for encoding in others)
