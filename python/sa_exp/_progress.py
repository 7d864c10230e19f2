"""Shows the engine's remarks and progress: in a notebook, on a terminal, or in a log."""

from __future__ import annotations

import html
import json
import os
import sys
import textwrap
from importlib import import_module
from typing import Any

from sa_exp._engine import Message

CLEAR_BELOW, UP = "\x1b[J", "\x1b[A"
USUAL_WIDTH = 80


def notebook_display() -> Any:
    """An output of the running cell that can be replaced, or None outside a notebook."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return None
    return import_module("IPython.display").display({"text/plain": ""}, raw=True, display_id=True)


class Progress:
    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.cell: Any = None if quiet else notebook_display()
        self.stream = sys.stdout if self.cell else sys.stderr
        self.is_drawn = False
        self.said: set[str] = set()

    def show(self, line: str) -> None:
        """Takes a line of the engine's stderr."""
        if line.startswith('{"progress":'):
            self.update(json.loads(line)["progress"])
        elif line.strip() and line not in self.said:
            # A search that has just learnt its outputs begins again, and repeats its remarks.
            self.said.add(line)
            self.say(line)

    def say(self, text: str) -> None:
        self.draw([])
        self.write(text + "\n")

    def write(self, text: str) -> None:
        # There is no stream in a program without a console.
        if self.stream is not None:
            self.stream.write(text)
            self.stream.flush()

    def update(self, status: Message) -> None:
        texts = [status["state"], *filter(None, [status["best"]])]
        if self.cell:
            bar = f'<progress value="{status["share"]:.3f}"></progress> '
            self.replace("\n".join(texts), bar + "<br>".join(map(html.escape, texts)))
        elif self.stream and self.stream.isatty() and os.environ.get("TERM") != "dumb":
            width = (os.get_terminal_size(self.stream.fileno()).columns or USUAL_WIDTH) - 1
            texts[0] = f"{status['share']:.0%}  {texts[0]}"
            self.draw([line for text in texts for line in textwrap.wrap(text, width)])
        elif status["log"]:
            self.say(status["log"])

    def draw(self, lines: list[str]) -> None:
        """The cursor goes back to their start, so that what the model prints takes their place."""
        if lines or self.is_drawn:
            self.write(f"\r{CLEAR_BELOW}" + "\n".join(lines) + UP * (len(lines) - 1) + "\r")
        self.is_drawn = bool(lines)

    def replace(self, plain: str, markup: str) -> None:
        self.cell.update({"text/plain": plain, "text/html": markup}, raw=True)

    def close(self, last: str) -> None:
        if self.cell:
            self.replace(last, html.escape(last))
        elif last and not self.quiet:
            self.say(last)
        else:
            self.draw([])
