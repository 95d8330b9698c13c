"""Starting the dashboard, and the rule for who may reach it."""

import ipaddress
import os
import socket
import subprocess
import sys
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from seqanno_core.errors import SeqannoError

AUTH_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
LOOPBACK_HOSTS = ("127.0.0.1", "localhost", "::1")


def serve(
    address: str = "127.0.0.1", port: int = 8501, home: str | os.PathLike[str] | None = None, open_browser: bool = True
) -> None:
    """Run the dashboard in place of this process, on the studies in the folder `home`."""
    command = streamlit_command(address, port, open_browser)
    _check_port(address, port)
    environment = dict(os.environ)
    if home is not None:
        environment["SEQANNO_HOME"] = str(Path(home).expanduser().resolve())
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    sys.exit(subprocess.call(command, env=environment))


def streamlit_command(address: str, port: int, open_browser: bool) -> list[str]:
    """The command that serves the dashboard; the settings that never vary are in .streamlit/config.toml."""
    secrets = _read_secrets()
    if allow_list(secrets, [address]):
        public_host = urlsplit(secrets["auth"]["redirect_uri"]).hostname or address
    else:
        public_host = address
    options = [f"--server.address={address}", f"--server.port={port}"]
    options += [f"--server.allowedHosts={host}" for host in dict.fromkeys([public_host, *LOOPBACK_HOSTS])]
    # Without this, Streamlit asks an outside service for the machine's address.
    options.append(f"--browser.serverAddress={public_host}")
    if not open_browser:
        options.append("--server.headless=true")
    return [sys.executable, "-P", "-m", "streamlit", "run", str(app_folder() / "app.py"), *options]


def app_folder() -> Path:
    """The folder that holds app.py: inside the installed package, else the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_app" if (package / "_app" / "app.py").is_file() else package.parent


def allow_list(secrets: Mapping[str, Any], hosts: Iterable[str]) -> frozenset[str]:
    """The e-mail addresses that may sign in; empty when a dashboard reached at `hosts` needs no sign-in.

    Sign-in that is half set up is refused, even on loopback, so that a slip never leaves the studies open.
    """
    if "auth" not in secrets and "access" not in secrets:
        if not all(map(_is_loopback, hosts)):
            raise SeqannoError(
                "Other machines could reach this dashboard, and sign-in is not set up. Serve it on 127.0.0.1, "
                "or add [auth] and [access] to .streamlit/secrets.toml, as docs/serving.md describes."
            )
        return frozenset()
    auth, access = (part if isinstance(part := secrets.get(name), Mapping) else {} for name in ("auth", "access"))
    if missing := [key for key in AUTH_KEYS if not (isinstance(auth.get(key), str) and auth[key])]:
        raise SeqannoError(f"Sign-in is not fully set up: add {', '.join(missing)} under [auth] in secrets.toml.")
    allowed = access.get("allow")
    if not (isinstance(allowed, list) and allowed and all(isinstance(one, str) and "@" in one for one in allowed)):
        raise SeqannoError(
            "Sign-in needs a list of the e-mail addresses that may enter: "
            'add allow = ["manager@example.org"] under [access] in secrets.toml.'
        )
    return frozenset(one.strip().lower() for one in allowed)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _read_secrets() -> dict[str, Any]:
    """The secrets as Streamlit will see them: a later file's sections replace an earlier one's."""
    secrets: dict[str, Any] = {}
    for folder in (Path.home(), Path.cwd(), app_folder()):
        path = folder / ".streamlit" / "secrets.toml"
        try:
            secrets |= tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
        except (OSError, ValueError) as error:
            raise SeqannoError(f"{path} cannot be read as TOML: {error}. Correct it or remove it.") from None
    return secrets


def _check_port(address: str, port: int) -> None:
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except (OSError, OverflowError):
        raise SeqannoError(
            f"Cannot listen on {address}, port {port}. The dashboard may be running already; "
            "otherwise choose another port with --port."
        ) from None
