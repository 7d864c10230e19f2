"""Answers the engine's requests: it prepares each function, and makes or submits its calls."""

from __future__ import annotations

import base64
import contextlib
import os
import random
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from types import FrameType
from typing import TYPE_CHECKING

from sa_exp._call import Mismatch, Model, unpacked
from sa_exp._engine import Engine, Message
from sa_exp._errors import SpecError
from sa_exp._executor import Sender
from sa_exp._pickling import pickled

if TYPE_CHECKING:
    from concurrent.futures import Executor

# An exception holds its frames, and they the model's data. The one that stops a run is among the
# last of each worker.
KEPT_PER_WORKER = 4
SHARED_GENERATORS = (
    "calls ran side by side in threads, which share `random` and NumPy's global generator. If the "
    "function draws from those, its results cannot be reproduced; make a generator from `seed`, or "
    "use processes"
)


@contextlib.contextmanager
def generators_restored() -> Iterator[None]:
    """Calls seed the global generators, which the caller's own code must not notice."""
    numpy = sys.modules.get("numpy.random")
    own, numpys = random.getstate(), numpy and numpy.get_state()
    try:
        yield
    finally:
        random.setstate(own)
        if numpy:
            numpy.set_state(numpys)
        elif "numpy.random" in sys.modules:
            sys.modules["numpy.random"].seed()


class Server:
    def __init__(
        self,
        engine: Engine,
        functions: Mapping[str, Callable[..., object]],
        executor: Executor | None,
    ) -> None:
        self.engine = engine
        self.functions = functions
        self.executor = executor
        self.models: dict[str, Model] = {}
        self.senders: dict[str, Sender] = {}
        self.pickles: dict[str, str] = {}
        self.errors: deque[tuple[int, BaseException]] = deque()
        self.warnings: set[str] = set()
        self.is_interrupted = False

    def serve(self) -> None:
        try:
            with generators_restored(), self.watching_for_ctrl_c():
                while request := self.engine.receive():
                    if "call" in request:
                        self.call(request["id"], *request["call"])
                    else:
                        self.answer(request["id"], self.prepare(request["prepare"]))
        finally:
            for sender in self.senders.values():
                sender.close()

    @contextlib.contextmanager
    def watching_for_ctrl_c(self) -> Iterator[None]:
        """A model with a bare `except:` swallows it, and returns a value that is not to be kept."""
        usual = signal.getsignal(signal.SIGINT)
        if not callable(usual) or threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(number: int, frame: FrameType | None) -> None:
            try:
                usual(number, frame)
            except KeyboardInterrupt:
                self.is_interrupted = True
                raise

        signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            if signal.getsignal(signal.SIGINT) is handle:
                signal.signal(signal.SIGINT, usual)

    def prepare(self, settings: Message) -> Message:
        name = settings["function"]
        try:
            model = self.models[name] = Model(self.functions[name], settings)
        except Mismatch as mismatch:
            raise SpecError(f"`function` {mismatch}") from None
        self.errors = deque(self.errors, maxlen=KEPT_PER_WORKER * settings["workers"])
        if self.executor is not None:
            if name in self.senders:
                self.senders[name].close()
            self.senders[name] = Sender(model, self.executor, self.answer, self.warnings)
        reply: Message = {"recipe": model.recipe()}
        if settings["in_workers"]:
            if name not in self.pickles:
                self.pickles[name] = base64.b64encode(
                    pickled(model.function, self.warnings)
                ).decode()
            path = [os.path.abspath(folder) for folder in sys.path]
            reply["value"] = {"pickle": self.pickles[name], "path": path}
        return reply

    def call(self, number: int, name: str, given: Message, seed: int) -> None:
        if self.executor is not None:
            return self.senders[name].submit(number, given, seed)
        self.answer(number, self.models[name].reply(given, seed))

    def answer(self, number: int, reply: Message) -> None:
        # Ctrl-C reaches an executor's processes too, and is no failure of their calls.
        if self.is_interrupted or isinstance(reply.get("error"), KeyboardInterrupt):
            return self.engine.send({"stop": True})
        reply["id"] = number
        if "error" in reply:
            self.errors.append((number, reply.pop("error")))
            reply["exception"] = number
        if reply.pop("shares_generators", False):
            self.warnings.add(SHARED_GENERATORS)
        self.engine.send(reply)

    def exception(self, mark: int | str | None) -> BaseException | None:
        """The one that a reply has marked so: by its number, or else as a pickle."""
        error = unpacked(mark) if isinstance(mark, str) else dict(self.errors).get(mark or 0)
        return None if isinstance(error, (Mismatch, SystemExit)) else error
