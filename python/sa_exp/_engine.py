"""The `sa-exp pipe` process, and its lines. docs/pipe.md has the protocol."""

from __future__ import annotations

import contextlib
import json
import subprocess
import threading
from collections.abc import Callable
from typing import IO, Any, Dict, cast

from sa_exp._errors import RunError
from sa_exp._program import find_program

PROTOCOL = 1
# After its last line, the engine has only to exit.
EXIT_SECONDS = 5

Message = Dict[str, Any]
encode = json.JSONEncoder(ensure_ascii=False).encode


class Engine:
    """Another thread gives each line of its stderr to `show`, even during a long call."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self.program = find_program()
        pipe = subprocess.PIPE
        try:
            self.process = subprocess.Popen(
                [self.program, "pipe"], stdin=pipe, stdout=pipe, stderr=pipe
            )
        except OSError as error:
            raise RunError(f"cannot start {self.program}: {error}") from None
        self.input = cast("IO[bytes]", self.process.stdin)
        self.output = cast("IO[bytes]", self.process.stdout)
        self.sending = threading.Lock()
        self.end: Message | None = None
        self.reader = threading.Thread(target=self.read_stderr, args=[show], daemon=True)
        self.reader.start()

    def read_stderr(self, show: Callable[[str], None]) -> None:
        with cast("IO[bytes]", self.process.stderr) as stderr:
            for line in stderr:
                # The engine would wait for a pipe that nobody reads.
                with contextlib.suppress(Exception):
                    show(line.decode(errors="replace").rstrip("\n"))

    def begin(self, request: Message) -> None:
        try:
            theirs = json.loads(self.output.readline())["protocol"]
        except (ValueError, KeyError, TypeError):
            theirs = None
        if theirs != PROTOCOL:
            raise RunError(
                f"{self.program} is not the program of this package, which speaks protocol "
                f"{PROTOCOL}; install sa-exp again, or unset SA_EXP"
            )
        self.send(request)

    def send(self, message: Message) -> None:
        """Any thread may call it. If the engine has gone, `receive` says so."""
        line = (encode(message) + "\n").encode(errors="replace")
        with self.sending:
            try:
                self.input.write(line)
                self.input.flush()
            except (OSError, ValueError):
                pass

    def receive(self) -> Message | None:
        """The next request. None once the engine has ended, and `end` says how."""
        line = self.output.readline()
        if not line.endswith(b"\n"):
            raise RunError(
                f"{self.program} ended unexpectedly, with status {self.process.wait()}. "
                "The calls that it had stored are kept; go on with resume=True"
            )
        message: Message = json.loads(line.decode())
        self.end = message.get("end")
        return message if self.end is None else None

    def stop(self) -> None:
        """Lets it store what it has, and waits for its end."""
        self.send({"stop": True})
        while self.end is None and (line := self.output.readline()):
            # An interruption may have cut a line in two.
            with contextlib.suppress(ValueError, AttributeError):
                self.end = json.loads(line).get("end")

    def close(self) -> None:
        """The engine's own workers end with it, however it ends."""
        try:
            self.reader.join(EXIT_SECONDS if self.end else 0)
        finally:
            self.process.kill()
            self.process.wait()
            self.reader.join(EXIT_SECONDS)
            self.output.close()
            with self.sending, contextlib.suppress(OSError):
                self.input.close()
