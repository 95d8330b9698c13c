"""The proxy through which this computer reaches a host, by the environment's settings or else the system's.

httpx would take the proxy of Windows or macOS without its exceptions, and would not say which it chose.
"""

import ipaddress
import urllib.request
from contextlib import suppress
from fnmatch import fnmatchcase
from urllib.parse import urlsplit

from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wording as say


def proxy_for(url: str) -> str | None:
    """The proxy's address, which may hold a password; None if the host is reached directly."""
    address, proxies = urlsplit(url), urllib.request.getproxies()
    proxy = proxies.get(address.scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(address.netloc):
        return None
    exceptions = proxies.get("no", "").lower().replace(",", " ").split()
    if any(_covers(exception, address.hostname or "") for exception in exceptions):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def proxy_name(proxy: str) -> str:
    """Its host and port, without any password.

    >>> proxy_name("http://ada:secret@proxy.example:3128/")
    'proxy.example:3128'
    """
    name = proxy.partition("://")[2].rpartition("@")[2].rstrip("/")
    if not name or not name.isprintable():
        raise SeqannoError(say.BAD_PROXY)
    return name


def _covers(exception: str, host: str) -> bool:
    """The forms of NO_PROXY that Python's own check lacks: a network, a wildcard, and a host with a scheme.

    >>> _covers("10.0.0.0/8", "10.1.2.3"), _covers("*.example", "a.example"), _covers("http://a.example", "a.example")
    (True, True, True)
    """
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(exception, strict=False)
    return fnmatchcase(host, exception.rpartition("://")[2].rstrip("/"))
