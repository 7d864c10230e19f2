"""Calls on a `concurrent.futures.Executor`, whose workers may be threads, processes or machines."""

from __future__ import annotations

import contextlib
import os
import pickle
import random
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from sa_exp._call import Model, fault, packed
from sa_exp._engine import Message
from sa_exp._errors import SpecError
from sa_exp._pickling import pickled

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

# A worker keeps the models of so many runs.
KEPT_MODELS = 4
# Where both global generators stand after seeding, until something is drawn.
UNUSED_POSITION = 624

# In a worker: the models that it has been sent, and the calls that its threads are making.
models: dict[str, Model] = {}
running: set[int] = set()
# The originals, by process and label. Unpickling one where it came from would alter its classes.
originals: dict[tuple[int, str], Model] = {}


class Parcel:
    """A model on its way to a worker. A thread gets it as it is, and a process a `Delivery`."""

    def __init__(self, sender: Sender, is_full: bool) -> None:
        self.sender = sender
        self.is_full = is_full

    def open(self) -> Model:
        return self.sender.model

    def __reduce__(self) -> tuple[Any, ...]:
        sender = self.sender
        content = sender.content() if self.is_full else None
        return Delivery, (sender.label, content, sender.model.settings)


class Delivery:
    """The function may hold much data, so a worker that already has it is sent only its label."""

    def __init__(self, label: str, content: bytes | None, settings: Message) -> None:
        self.label = label
        self.content = content
        self.settings = settings

    def open(self) -> Model | None:
        model = originals.get((os.getpid(), self.label)) or models.get(self.label)
        if model is None and self.content is not None:
            model = models[self.label] = Model(pickle.loads(self.content), self.settings)
            for old in list(models)[:-KEPT_MODELS]:
                models.pop(old, None)
        return model


def has_drawn_globally() -> bool:
    positions = [random.getstate()[1][-1]]
    with contextlib.suppress(KeyError, AttributeError):
        positions.append(sys.modules["numpy.random"].get_state()[2])
    return any(position != UNUSED_POSITION for position in positions)


def simulate(parcel: Parcel | Delivery, number: int, given: Message, seed: int) -> Message | None:
    """Runs in a worker. The `number` keeps Dask from taking a repeat for the same task."""
    model = parcel.open()
    if model is None:
        return None
    running.add(threading.get_ident())
    try:
        reply = model.reply(dict(given), seed)
    finally:
        running.discard(threading.get_ident())
    if "error" in reply and isinstance(parcel, Delivery):
        reply["exception"] = packed(reply.pop("error"))
        # What it holds may be left in any state, so the next call gets a new copy.
        models.pop(parcel.label, None)
    if running and has_drawn_globally():
        reply["shares_generators"] = True
    return reply


class Sender:
    """Submits one model's calls, and gives each reply to `answer`, on any thread."""

    def __init__(
        self,
        model: Model,
        executor: Executor,
        answer: Callable[[int, Message], None],
        warnings: set[str],
    ):
        self.model = model
        self.executor = executor
        self.answer = answer
        self.warnings = warnings
        self.label = os.urandom(16).hex()
        originals[os.getpid(), self.label] = model
        self.pickle: bytes | None = None
        self.pickling = threading.Lock()
        self.refusal: SpecError | None = None
        self.has_arrived = False
        self.is_closed = False
        self.futures: set[Future[Message | None]] = set()

    def content(self) -> bytes:
        with self.pickling:
            try:
                self.pickle = self.pickle or pickled(self.model.function, self.warnings)
            except SpecError as refusal:
                # An executor may hide it behind an error of its own.
                self.refusal = refusal
                raise
            return self.pickle

    def submit(self, number: int, given: Message, seed: int, is_full: bool = False) -> None:
        def on_done(future: Future[Message | None]) -> None:
            self.futures.discard(future)
            if self.is_closed:
                return
            try:
                reply = future.result()
            except BaseException as error:
                reply = executor_fault(self.refusal or error)
            if reply is None:
                # This may be the executor's own thread, which must not wait for the executor.
                again = (number, given, seed, True)
                threading.Thread(target=self.submit, args=again, daemon=True).start()
            else:
                self.has_arrived = True
                self.answer(number, reply)

        parcel = Parcel(self, is_full or not self.has_arrived)
        try:
            future = self.executor.submit(simulate, parcel, number, given, seed)
        except Exception as error:
            return self.answer(number, executor_fault(self.refusal or error))
        self.futures.add(future)
        future.add_done_callback(on_done)

    def close(self) -> None:
        self.is_closed = True
        originals.pop((os.getpid(), self.label), None)
        for future in list(self.futures):
            future.cancel()


def executor_fault(error: BaseException) -> Message:
    """It is the executor's, so `on_failure` must not count it against the point.

    But Dask raises KilledWorker only for a call that has taken several workers with it.
    """
    found = fault(error)
    reason = str(found["what"])
    if type(error).__name__ == "KilledWorker":
        found["what"] = "ended each worker that the executor gave it to"
    else:
        found.update(what=f"could not be run, as the executor {reason}", is_fatal=True)
    return {"fault": found, "error": error}
