"""Where notes would go, judged from the address and the model's name alone: nothing is looked up or connected to."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Self

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import scoring_sentences as say

# Narrower than any URL parser, so that the host which is judged here is the host which is connected to.
_ADDRESS = re.compile(
    r"(?P<scheme>https?)://(?P<host>[a-z0-9_][a-z0-9_.-]*|\[[0-9a-f:.]+\])(:(?P<port>[0-9]{1,5}))?(/[a-z0-9_.~-]+)*/v1",
    re.IGNORECASE | re.ASCII,
)
_CLOUD_MODEL = re.compile(r"[-:]cloud(:[\w.-]*)?$", re.IGNORECASE)
_HIGHEST_PORT = 65_535


@dataclass(frozen=True)
class Destination:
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

    def departure(self, model: str) -> str:
        """The sentence that someone must agree to before this model gets notes; empty if they stay on this computer."""
        if not self.is_loopback:
            return say.leaves_for_host(self.host, encrypted=self.encrypted)
        return say.leaves_for_cloud(model) if _CLOUD_MODEL.search(model.strip()) else ""
