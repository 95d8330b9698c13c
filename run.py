"""Install seqanno into .venv and start the dashboard; `python run.py test` runs the tests instead.

Further arguments go to `seqanno app` or to pytest. This script must start on old Pythons too, to say which to use.
"""

import os
import platform
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = "constraints.txt"

OLDEST_PYTHON = (3, 11)
"""As in pyproject.toml."""
NEWEST_PINNED_PYTHON = (3, 14)
"""The last for which the dashboard's pinned libraries come ready-built. A later one gets their newest releases."""
ADVISED_PYTHON = "3.13"
"""The last for which the tests' pinned libraries come ready-built too."""

NO_CONNECTION = re.compile(r"Max retries exceeded|connection error|ReadTimeoutError|problem confirming the ssl")
NO_BUILD = re.compile(r"No matching distribution|ResolutionImpossible")


def python_to_use() -> str:
    """Which Python to install, and how to run this script with it."""
    if sysconfig.get_platform().startswith("win"):
        return (
            f'Install Python {ADVISED_PYTHON} with the "Windows installer (64-bit)" from python.org, which also runs '
            f"on ARM computers. Then run: py -V:{ADVISED_PYTHON} run.py"
        )
    return f"Install a 64-bit Python {ADVISED_PYTHON}, then run: python{ADVISED_PYTHON} run.py"


def require_suitable_python() -> None:
    if sys.version_info[:2] < OLDEST_PYTHON:
        sys.exit(f"seqanno needs Python 3.11 or later. {python_to_use()}")
    # This asks what Python was built for. `platform.machine` would also turn away an x64 Python on an ARM computer.
    kind = {"win-arm64": "ARM64", "win32": "32-bit"}.get(sysconfig.get_platform())
    if kind:
        sys.exit(f"seqanno needs pyarrow, which is not built for the {kind} Python on Windows. {python_to_use()}")


def made_by_another_python() -> bool:
    """Whether .venv is left from a Python of another version or build, which it would go on using."""
    if not (ENVIRONMENT / "pyvenv.cfg").exists():
        return False
    describe = "import sys, sysconfig as c; print(sys.version_info[:2], c.get_platform(), c.get_config_var('SOABI'))"
    try:
        theirs, ours = (subprocess.check_output([python, "-c", describe]) for python in (str(PYTHON), sys.executable))
    except (OSError, subprocess.CalledProcessError):
        return True
    return theirs != ours


def pip_options(extra: str) -> "list[str]":
    """Only ready-built libraries are taken, since compiling one is slow and mostly fails."""
    tests_on_intel_mac = extra and sys.platform == "darwin" and platform.machine() == "x86_64"
    ready_built = "numpy,scipy,pandas,pyarrow" if tests_on_intel_mac else ":all:"  # there, some tools have no build
    pins = ["--constraint", PINS] if sys.version_info[:2] <= NEWEST_PINNED_PYTHON else []
    return ["--only-binary", ready_built, *pins]


def explain_failure(log: Path) -> str:
    """The connection is blamed only if pip's log shows that it failed."""
    said = log.read_text(encoding="utf-8", errors="replace")
    version = "{}.{}".format(*sys.version_info)
    if NO_CONNECTION.search(said):
        return "pip could not reach the package index. Check the internet connection and any proxy, and try again."
    if NO_BUILD.search(said) and version == ADVISED_PYTHON:
        return (
            "The package index has no ready-built copy of the library named above for this computer. Use a 64-bit "
            "Python from python.org on an up-to-date system. If pip uses a mirror, ask whether it is up to date."
        )
    if NO_BUILD.search(said):
        return f"The library named above does not come ready-built for Python {version} here. {python_to_use()}"
    other_python = "" if version == ADVISED_PYTHON else f" If they blame Python {version}: {python_to_use()}"
    return f"The lines above say why, and {log} has more.{other_python}"


def install(extra: str) -> None:
    """Install the pinned versions once, and again whenever they or pyproject.toml change."""
    stamp = ENVIRONMENT / f"installed{extra}"
    wanted = (ROOT / "pyproject.toml").read_bytes() + (ROOT / PINS).read_bytes()
    for earlier in ENVIRONMENT.glob("installed*"):
        if earlier.read_bytes() != wanted or not PYTHON.exists():
            earlier.unlink()
    if stamp.exists():
        return
    print("Installing into .venv, which takes a few minutes the first time.", flush=True)
    if sys.version_info[:2] > NEWEST_PINNED_PYTHON:
        print("This Python is newer than the pinned libraries, so it gets their newest releases.", flush=True)
    try:
        venv.create(ENVIRONMENT, clear=made_by_another_python(), with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Could not make .venv: {error}. Close any seqanno that is running, and check that you may write to this "
            "folder. On Debian and Ubuntu, install python3-venv."
        )
    log = ENVIRONMENT / "pip.log"
    log.write_bytes(b"")  # pip adds to it, and an earlier failure must not explain this one
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--log", str(log)]
    if subprocess.call([*pip, *pip_options(extra), "-e", f".{extra}"], cwd=ROOT):
        sys.exit(f"The installation failed. {explain_failure(log)}")
    log.unlink()
    stamp.write_bytes(wanted)


def main(arguments: "list[str]") -> int:
    require_suitable_python()
    testing = arguments[:1] == ["test"]
    install("[test]" if testing else "")
    command = (
        ["pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", *arguments[1:]]
        if testing
        else ["seqanno_core", "app", *arguments]
    )
    if os.name != "nt":
        os.chdir(ROOT)
        os.execv(PYTHON, [str(PYTHON), "-m", *command])
    return subprocess.call([str(PYTHON), "-m", *command], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
