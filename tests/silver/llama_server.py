"""A real llama.cpp server on loopback, with a model that is big enough to test plumbing and not quality."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

CONTEXT = 512
_FOLDER = Path(sys.prefix) / "llama"  # where .ci/llama puts both
_PROGRAM, _MODEL = _FOLDER / "bin" / "llama-server", _FOLDER / "model.gguf"
_OPTIONS = f"--host 127.0.0.1 --port 0 --ctx-size {CONTEXT} --parallel 1 --threads 1 --offline --no-webui"
_SECONDS_TO_START = 120


def is_installed():
    return _PROGRAM.exists() and _MODEL.exists()


@contextmanager
def llama_server(log):
    """Yields its address."""
    command = [_PROGRAM, "--model", _MODEL, *_OPTIONS.split()]
    with log.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield _address(process, log)
        finally:
            process.kill()


def _address(process, log):
    deadline = time.monotonic() + _SECONDS_TO_START
    while process.poll() is None and time.monotonic() < deadline:
        if announced := re.search(r"server is listening on (\S+)\s", log.read_text(errors="replace")):
            return f"{announced[1]}/v1"
        time.sleep(0.1)
    raise RuntimeError(f"llama.cpp did not start. See {log}.")
