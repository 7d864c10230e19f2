"""Does one command with the engine, and turns its end into a result or an exception."""

from __future__ import annotations

import contextlib
import sys
import warnings
from collections.abc import Mapping
from typing import Any, NoReturn

from sa_exp._arguments import Arguments, refusal
from sa_exp._engine import Engine, Message
from sa_exp._errors import ModelTraceback, ResultWarning, RunError, SpecError
from sa_exp._progress import Progress
from sa_exp._result import Result
from sa_exp._server import Server


def converse(command: str, given: Mapping[str, object], executor: Any, quiet: bool) -> Result:
    end, doubts = carry_out(command, given, executor, quiet)
    result = Result(end["result"])
    result._call = ({}, None) if command in ("load", "what_if") else (given, executor)
    for text in [*result.warnings, *doubts]:
        warnings.warn(text, ResultWarning, stacklevel=4)
    return result


def carry_out(
    command: str, given: Mapping[str, object], executor: Any, quiet: bool
) -> tuple[Message, list[str]]:
    """The engine's last message, and the warnings that only this process knows of."""
    if command == "optimize" and not callable(given["function"]):
        raise refusal("`function`", given["function"], "pass it without calling it")
    # Dask's client looks like an executor, and is none.
    executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise refusal("`executor`", executor, "pass an instance of concurrent.futures.Executor")
    arguments = Arguments(given)
    request = {
        "command": command,
        "arguments": arguments.plain,
        "functions": list(arguments.functions),
        "python": sys.executable,
        "has_executor": executor is not None,
    }
    progress = Progress(quiet)
    engine = Engine(progress.show)
    server = Server(engine, arguments.functions, executor)
    try:
        try:
            engine.begin(request)
            server.serve()
        except BaseException:
            engine.stop()
            raise
        finally:
            engine.close()
            progress.close((engine.end or {}).get("last_line", ""))
    except KeyboardInterrupt as interrupt:
        raise_interrupted(interrupt, engine.end or {}, progress)
    end = engine.end or {}
    if end["error"] == "interrupted":
        raise_interrupted(KeyboardInterrupt(), end, progress)
    if end["error"] == "spec":
        raise SpecError(end["message"])
    if end["error"]:
        raise failure(end, server, progress)
    return end, list(server.warnings)


def raise_interrupted(interrupt: KeyboardInterrupt, end: Message, progress: Progress) -> NoReturn:
    advice = end.get("advice") or "Interrupted. Any stored calls are kept; resume=True goes on."
    progress.say(advice)
    interrupt.args = (" ".join(advice.split()),)
    raise interrupt


def failure(end: Message, server: Server, progress: Progress) -> BaseException:
    note = "\n".join(filter(None, [end["message"], end["advice"]]))
    error = server.exception(end["exception"])
    is_ours = error is None
    error = error or RunError(note)
    if error.__traceback__ is None and end["stderr"]:
        error.__cause__ = ModelTraceback("\n" + end["stderr"])
    if not is_ours:
        if sys.version_info >= (3, 11):
            # An exception that is frozen takes no note.
            with contextlib.suppress(AttributeError):
                error.add_note(f"sa-exp: {note}")
        else:
            progress.say(f"sa-exp: {note}")
    return error
