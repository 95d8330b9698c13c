"""Reading and writing a spec as TOML."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from seqanno_core.errors import SeqannoError
from seqanno_core.spec.model import Spec

SpecSource = Spec | Mapping[str, Any] | str | os.PathLike[str]


def load_spec(source: SpecSource) -> Spec:
    """A checked spec from a TOML file's path or from the same mapping."""
    if isinstance(source, Spec):
        return source
    name = "The spec" if isinstance(source, Mapping) else Path(source).name
    try:
        return Spec.model_validate(source if isinstance(source, Mapping) else tomllib.loads(Path(source).read_text()))
    except ValidationError as error:
        raise SeqannoError(f"{name}: {error}") from None


def spec_toml(spec: Spec) -> str:
    """The spec as TOML, leaving out what is at its default."""
    return tomli_w.dumps(spec.model_dump(mode="json", exclude_defaults=True))
