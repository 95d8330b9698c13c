"""Where notes may go: whether an address is on this computer, and the servers that a dashboard's operator offers.

An address is judged from its text, the model's name and the proxy settings: nothing is connected to. Under sign-in,
visitors can use only the offered servers.
"""

import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wording as say
from seqanno_core.silver.proxies import proxy_for, proxy_name

# Narrower than any URL parser, so that the host which is judged here is the host which is connected to.
_ADDRESS = re.compile(
    r"(?P<scheme>https?)://(?P<host>[a-z0-9_][a-z0-9_.-]*|\[[0-9a-f:.]+\])(:(?P<port>[0-9]{1,5}))?(/[a-z0-9_.~-]+)*/v1",
    re.IGNORECASE | re.ASCII,
)
_CLOUD_MODEL = re.compile(r"[-:]cloud(:[\w.-]*)?$", re.IGNORECASE)
_HIGHEST_PORT = 65_535

_SECTION = "model_server"
_KINDS = {"url": str, "key": str, "models": list, "allow_remote": bool}


@dataclass(frozen=True)
class Destination:
    """A model server's address, checked."""

    url: str
    host: str
    encrypted: bool

    @classmethod
    def of(cls, url: str) -> Self:
        """A refusal does not repeat the address, which may have a key in it."""
        url = url.strip().rstrip("/")
        if not url:
            raise SeqannoError(say.NO_ADDRESS)
        if "@" in url or "?" in url:
            raise SeqannoError(say.KEY_IN_ADDRESS)
        found = _ADDRESS.fullmatch(url)
        if not found or not 0 < int(found["port"] or 80) <= _HIGHEST_PORT:
            raise SeqannoError(say.BAD_ADDRESS)
        return cls(url, found["host"].strip("[]").lower(), found["scheme"].lower() == "https")

    @property
    def is_loopback(self) -> bool:
        """Any name but localhost counts as another machine, whatever it resolves to today.

        >>> [Destination.of(f"http://{host}/v1").is_loopback for host in ("[::1]:8", "127.0.0.1.example.org")]
        [True, False]
        """
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def proxy(self) -> str | None:
        """The address of the proxy that requests go through. Those to this computer never use one."""
        return None if self.is_loopback else proxy_for(self.url)

    def departure(self, model: str) -> str:
        """The sentence that someone must agree to before this model gets notes; empty if they stay on this computer."""
        if not self.is_loopback:
            proxy = self.proxy
            return say.leaves_for_host(self.host, proxy and proxy_name(proxy), encrypted=self.encrypted)
        return say.leaves_for_cloud(model) if _CLOUD_MODEL.search(model.strip()) else ""


@dataclass(frozen=True)
class Server:
    """A model server that the operator lists in the dashboard's secrets."""

    url: str
    key: str = field(default="", repr=False)
    models: tuple[str, ...] = ()
    """Those that may be used; any, if none is listed."""
    allow_remote: bool = False
    """Whether a visitor may consent that notes leave the computer."""


def offered_servers(secrets: Mapping[str, Any]) -> list[Server]:
    """The servers in the dashboard's secrets. One that is set up wrongly is refused by its number."""
    entries = secrets.get(_SECTION, [])
    entries = [entries] if isinstance(entries, Mapping) else entries
    if not isinstance(entries, list | tuple):
        raise SeqannoError(say.servers_misconfigured(1))
    return [_server(entry, number) for number, entry in enumerate(entries, 1)]


def visitors_set_addresses(secrets: Mapping[str, Any]) -> bool:
    """Whether a visitor may type in any address: only on a dashboard without sign-in or offered servers.

    Such a dashboard serves no other computer.
    """
    return not any(section in secrets for section in ("auth", "access", _SECTION))


def _server(entry: Any, number: int) -> Server:
    typed = isinstance(entry, Mapping) and all(isinstance(value, _KINDS.get(key, ())) for key, value in entry.items())
    if not typed or not all(isinstance(model, str) for model in entry.get("models", [])):
        raise SeqannoError(say.servers_misconfigured(number))
    try:
        url = Destination.of(entry.get("url", "")).url
    except SeqannoError:
        raise SeqannoError(say.servers_misconfigured(number)) from None
    return Server(url, entry.get("key", ""), tuple(entry.get("models", ())), entry.get("allow_remote", False))
