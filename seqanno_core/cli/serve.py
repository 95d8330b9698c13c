"""Starting the dashboard."""

import os
import re
import socket
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from seqanno_core.access import (
    AUTH_KEYS,
    LOOPBACK_HOSTS,
    PROTECTIONS,
    TRUSTED_HEADERS,
    TRUSTED_ORIGINS,
    allow_list,
    email_warning,
)
from seqanno_core.errors import SeqannoError
from seqanno_core.installation import app_folder

__all__ = ["AUTH_KEYS", "LOOPBACK_HOSTS", "allow_list", "app_folder", "serve", "streamlit_command"]

PRIVACY = {
    "browser.gatherUsageStats": False,
    "server.showEmailPrompt": False,
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
}
"""The values that keep anything from being sent to an outside site."""


def serve(
    address: str = "127.0.0.1", port: int = 8501, home: str | os.PathLike[str] | None = None, open_browser: bool = True
) -> None:
    """Run the dashboard in place of this process, on the studies in the folder `home`."""
    command = streamlit_command(address, port, open_browser)
    _check_port(address, port)
    if warning := email_warning(allow_list(_read_secrets(), [address])):
        print(f"seqanno: warning: {warning}", file=sys.stderr, flush=True)
    environment = streamlit_environment()
    if home is not None:
        environment["SEQANNO_HOME"] = str(Path(home).expanduser().resolve())
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    sys.exit(subprocess.call(command, env=environment))


def streamlit_command(address: str, port: int, open_browser: bool) -> list[str]:
    """The command that serves the dashboard. Its options outrank a user's own settings and environment variables."""
    secrets = _read_secrets()
    if allow_list(secrets, [address]):
        public_host = urlsplit(secrets["auth"]["redirect_uri"]).hostname or address
    else:
        public_host = address
    options = [f"--server.address={address}", f"--server.port={port}"]
    options += [f"--server.allowedHosts={host}" for host in dict.fromkeys([public_host, *LOOPBACK_HOSTS])]
    # Without this, Streamlit asks an outside service for the machine's address.
    options.append(f"--browser.serverAddress={public_host}")
    options += [f"--{name}={str(value).lower()}" for name, value in (PROTECTIONS | PRIVACY).items()]
    if not open_browser:
        options.append("--server.headless=true")
    return [sys.executable, "-P", "-m", "streamlit", "run", str(app_folder() / "app.py"), *options]


def streamlit_environment() -> dict[str, str]:
    """This process's environment, less the variables for the lists that must stay empty, which no option can empty."""
    unwanted = {_variable_for(TRUSTED_ORIGINS), _variable_for(TRUSTED_HEADERS)}
    return {name: value for name, value in os.environ.items() if name not in unwanted}


def _variable_for(setting: str) -> str:
    """The environment variable from which Streamlit reads a setting.

    >>> _variable_for("server.corsAllowedOrigins")
    'STREAMLIT_SERVER_CORS_ALLOWED_ORIGINS'
    """
    return "STREAMLIT_" + re.sub(r"\.|(?=[A-Z])", "_", setting).upper()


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
