"""What the package raises, and warns with."""

from __future__ import annotations

import linecache
import re

# Only this process has the source of a notebook's cells.
FRAME_WITHOUT_SOURCE = r'  File "(.*)", line (\d+), in .*\n(?!    )'


class SpecError(ValueError):
    """An argument, a data file or a results folder is wrong."""

    __module__ = "sa_exp"


class RunError(RuntimeError):
    """The run failed, and the model has no exception of its own to show for it."""

    __module__ = "sa_exp"


class ResultWarning(UserWarning):
    """A reason to doubt a result."""

    __module__ = "sa_exp"


class ModelTraceback(Exception):
    """What a call printed in another process, and its traceback there."""

    __module__ = "sa_exp"

    def __init__(self, text: str) -> None:
        def with_source(frame: re.Match[str]) -> str:
            line = linecache.getline(frame[1], int(frame[2])).strip()
            return f"{frame[0]}    {line}\n" if line else frame[0]

        super().__init__(re.sub(FRAME_WITHOUT_SOURCE, with_source, text))
