"""Run the manual's worked analysis and rewrite its output: `python -m benchmarks.worked_analysis`.

The page's Python blocks are one program. The text block after each holds what that part prints.
"""

import re
import tempfile
from contextlib import chdir, redirect_stdout
from io import StringIO

from benchmarks.tables import DOCS

PAGE = DOCS / "analysts" / "worked-analysis.md"
_STEP = re.compile(r"```python\n(?P<code>.*?)```\n(?:\n```text\n.*?```\n)?", re.DOTALL)


def with_fresh_output(page: str) -> str:
    """The page, with what each block of code prints now in place of what it printed before."""
    names: dict[str, object] = {}

    def run(step: re.Match[str]) -> str:
        with redirect_stdout(StringIO()) as printed:
            exec(step["code"], names)
        output = "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        return f"```python\n{step['code']}```\n" + (f"\n```text\n{output}```\n" if output else "")

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return _STEP.sub(run, page)


def main() -> None:
    PAGE.write_text(with_fresh_output(PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
