"""One of the few large figures that a page or a document opens with."""

from typing import NamedTuple


class HeadlineFigure(NamedTuple):
    label: str
    value: str
    note: str = ""
    """What must be read with the value, such as its interval."""

    @property
    def as_line(self) -> str:
        return f"{self.label}: {self.value}" + (f", {self.note}" if self.note else "")
