"""Install seqanno into .venv and start the dashboard; `python run.py test` runs the tests instead.

Further arguments go to `seqanno app` or to pytest.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = "constraints.txt"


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
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--constraint", PINS, "-e", f".{extra}"], cwd=ROOT):
        sys.exit("The installation failed; the lines above say why. Check the internet connection and try again.")
    stamp.write_bytes(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  # this script runs before anything checks the version
        sys.exit("seqanno needs Python 3.11 or later.")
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
