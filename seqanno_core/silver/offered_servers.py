"""The model servers that a dashboard's operator offers. Under sign-in, visitors can use no other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import scoring_sentences as say
from seqanno_core.silver.destination import Destination

SECTION = "model_server"
_KINDS = {"url": str, "key": str, "models": list, "allow_remote": bool}


@dataclass(frozen=True)
class Server:
    url: str
    key: str = field(default="", repr=False)
    models: tuple[str, ...] = ()
    """Those that may be used; any, if none is listed."""
    allow_remote: bool = False
    """Whether a visitor may consent that notes leave the computer."""


def offered_servers(secrets: Mapping[str, Any]) -> list[Server]:
    entries = secrets.get(SECTION, [])
    entries = [entries] if isinstance(entries, Mapping) else entries
    if not isinstance(entries, list | tuple):
        raise SeqannoError(say.servers_misconfigured(1))
    return [_server(entry, number) for number, entry in enumerate(entries, 1)]


def visitors_set_addresses(secrets: Mapping[str, Any]) -> bool:
    """Only on a dashboard of one's own. Without sign-in, it serves no other computer."""
    return not any(section in secrets for section in ("auth", "access", SECTION))


def _server(entry: Any, number: int) -> Server:
    typed = isinstance(entry, Mapping) and all(isinstance(value, _KINDS.get(key, ())) for key, value in entry.items())
    if not typed or not all(isinstance(model, str) for model in entry.get("models", [])):
        raise SeqannoError(say.servers_misconfigured(number))
    try:
        url = Destination.of(entry.get("url", "")).url
    except SeqannoError:
        raise SeqannoError(say.servers_misconfigured(number)) from None
    return Server(url, entry.get("key", ""), tuple(entry.get("models", ())), entry.get("allow_remote", False))
