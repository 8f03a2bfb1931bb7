"""What code prints, with the run and the day that each line came from."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator

MOST_PRINTED = 4_000  # characters for one reply


class Printed(io.TextIOBase):
    """It keeps only the end, so that an endless loop cannot make it grow."""

    def __init__(self) -> None:
        self._text, self._label = "", ""
        self._unfinished: str | None = None  # the label of a line that has yet to end

    @contextlib.contextmanager
    def hearing(self, label: str = "") -> Iterator[None]:
        before, self._label = self._label, label
        try:
            with contextlib.redirect_stdout(self):
                yield
        finally:
            self._label = before

    def write(self, text: str) -> int:
        for line in text[-MOST_PRINTED:].splitlines(keepends=True):
            if self._unfinished != self._label:
                self._text += self._label if self._unfinished is None else f"\n{self._label}"
            self._text += line
            self._unfinished = None if line.endswith("\n") else self._label
        if len(self._text) > MOST_PRINTED:
            end = self._text[-MOST_PRINTED:]
            self._text = end.partition("\n")[2] or end  # half a line would have lost its label
        return len(text)

    def take(self) -> str:
        text, self._text = self._text, ""
        return text


def unheard() -> contextlib.AbstractContextManager[None]:
    return Printed().hearing()
