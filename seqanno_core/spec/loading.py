"""Reading and writing a spec as TOML."""

import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from seqanno_core.errors import SeqannoError
from seqanno_core.spec.decoding import detect_encoding
from seqanno_core.spec.messages import explain
from seqanno_core.spec.model import Spec

SpecSource = Spec | Mapping[str, Any] | str | os.PathLike[str]

MOST_BYTES = 1_000_000
WITHOUT_A_FILE = "The spec"
"""What a refusal calls a spec that was given as a mapping."""
Adapt = Callable[[Mapping[str, Any]], Mapping[str, Any]]


def load_spec(source: SpecSource, adapt: Adapt = dict) -> Spec:
    """A checked spec from a TOML file's path or from the same mapping, which `adapt` may first complete."""
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return _checked(WITHOUT_A_FILE, adapt(source))
    path = Path(source)
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise SeqannoError(f"{path} cannot be read: {error.strerror}. Check the spec's name and folder.") from None
    return parse_spec(path.name, content, adapt)


def parse_spec(name: str, content: bytes, adapt: Adapt = dict) -> Spec:
    """A checked spec from the bytes of a TOML file."""
    if len(content) > MOST_BYTES:
        raise SeqannoError(f"{name} is over the limit of {MOST_BYTES:,} bytes. Check that it is the spec.")
    try:
        text = content.decode(detect_encoding(name, content, "Save the spec as UTF-8."))
        mapping = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (UnicodeError, RecursionError):
        raise SeqannoError(f"{name} is not a TOML text file. Save the spec as plain text in UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SeqannoError(
            f'{name} is not valid TOML: {error}. Write each key once, with text in straight quotes: unit = "client".'
        ) from None
    return _checked(name, adapt(mapping))


def spec_toml(spec: Spec) -> str:
    """The spec as TOML, leaving out what is at its default."""
    return tomli_w.dumps(spec.model_dump(mode="json", exclude_defaults=True))


def _checked(name: str, mapping: Mapping[str, Any]) -> Spec:
    try:
        return Spec.model_validate(mapping)
    except ValidationError as error:
        raise SeqannoError(f"{name}: {explain(error)}") from None
